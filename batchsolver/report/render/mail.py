"""Draws the mail that carries a result: page one, and where each defect is caught."""

from dataclasses import dataclass
from pathlib import Path

from batchsolver.analysis.result import Result
from batchsolver.report.blocks import MessageList, flattened
from batchsolver.report.first_page import advice, page
from batchsolver.report.outline import Report
from batchsolver.report.render import plain_text
from batchsolver.report.render.templating import environment
from batchsolver.report.sections import defects
from batchsolver.text import shortened

_MAX_MESSAGES = 30  # of one list, since mail programs clip a long body


@dataclass(frozen=True)
class MailBody:
    subject: str
    html: str
    text: str


def render_mail(result: Result, templates: Path | None = None) -> MailBody:
    report, headline = Report(result), advice.subject(result)
    solved, blocks = report.solved, flattened(report.first_page)
    if solved:
        blocks += page.further_warnings(solved)
    context = {
        "result": result,
        "headline": headline,
        "first_page": [
            b._replace(most=min(b.most, _MAX_MESSAGES)) if isinstance(b, MessageList) else b
            for b in blocks
        ],
        "defects": list(defects.matrices(solved, defects.MAIL)) if solved else [],
        "has_plan": bool(solved and solved.decision),
        "as_text": plain_text.render_text,
    }
    pages = environment(templates)
    return MailBody(
        subject=f"{shortened(result.title)}: {headline}",
        html=pages.get_template("mail.html").render(context),
        text=pages.get_template("mail.txt").render(context),
    )
