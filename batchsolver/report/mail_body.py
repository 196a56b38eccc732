"""The mail that carries a result: the report's first page, and where defects are caught."""

from dataclasses import dataclass
from pathlib import Path

from batchsolver.analysis.result import Result
from batchsolver.report import formatting
from batchsolver.report.page import opening
from batchsolver.report.sections.defect_matrix import matrices
from batchsolver.report.templating import environment


@dataclass(frozen=True)
class MailBody:
    subject: str
    html: str
    text: str


def render_mail(result: Result, templates: Path | None = None) -> MailBody:
    pages, context = environment(templates), opening(result)
    context["matrices"] = None
    if explanation := context["explanation"]:  # few enough columns for a phone
        context["matrices"] = matrices(explanation.base, explanation.defects, rows=10, columns=5)
    return MailBody(
        subject=f"{formatting.name(result.title)}: {context['headline']}",
        html=pages.get_template("mail.html").render(context),
        text=pages.get_template("mail.txt").render(context),
    )
