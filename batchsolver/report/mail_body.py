"""The mail that carries a result: the answer, and the plan beside the others."""

from dataclasses import dataclass
from pathlib import Path

from batchsolver.analysis.result import Result
from batchsolver.report import figures
from batchsolver.report.findings import findings, headline
from batchsolver.report.pages import environment


@dataclass(frozen=True)
class MailBody:
    subject: str
    html: str
    text: str


def render_mail(result: Result, templates: Path | None = None) -> MailBody:
    pages = environment(templates)
    context = {"result": result, "headline": headline(result), "findings": findings(result)}
    return MailBody(
        subject=f"{figures.name(result.title)}: {headline(result)}",
        html=pages.get_template("mail.html").render(context),
        text=pages.get_template("mail.txt").render(context),
    )
