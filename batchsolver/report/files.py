"""Writes the files of a result."""

from pathlib import Path

from batchsolver.analysis.result import Result
from batchsolver.report.outline import Report
from batchsolver.report.render.html import render_page
from batchsolver.report.render.result_json import write_json


def write_files(result: Result, folder: Path, templates: Path | None = None) -> None:
    """Write report.html and result.json, and result.xlsx if solved or marked.xlsx if rejected."""
    folder.mkdir(parents=True, exist_ok=True)
    report = Report(result)
    page = render_page(report, templates)
    # The workbook goes first: if Excel holds the old one open, no new file comes to stand by it.
    if report.solved:
        from batchsolver.report.render.xlsx import render_workbook

        (folder / "result.xlsx").write_bytes(render_workbook(report))
    else:
        (folder / "result.xlsx").unlink(missing_ok=True)
    if result.marked_copy:  # an older one stays, as the engineer may have mended it in place
        (folder / "marked.xlsx").write_bytes(result.marked_copy)
    with (folder / "result.json").open("w", encoding="utf-8") as file:
        write_json(result, file, report.solved)
    (folder / "report.html").write_text(page, encoding="utf-8")
