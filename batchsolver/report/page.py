"""report.html."""

from pathlib import Path

from batchsolver.analysis.result import Result
from batchsolver.report.findings import findings, headline
from batchsolver.report.pages import environment


def render_report(result: Result, templates: Path | None = None) -> str:
    page = environment(templates).get_template("report.html")
    return page.render(result=result, headline=headline(result), findings=findings(result))
