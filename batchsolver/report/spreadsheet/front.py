"""The sheets to print: the report's first page, and the control plan for the floor."""

from dataclasses import replace
from typing import Any

from batchsolver.report import formatting
from batchsolver.report.explanation import Explanation, provenance
from batchsolver.report.sections.control_plan import control_plan
from batchsolver.report.worksheet import AMBER, BOLD, NOTE, TITLE, Sheet

_MAX_WARNINGS = 50
_WIDTHS = (34, 46, 16, 16)
_WIDEST_ON_PAPER = 18  # of a column, so that the control plan prints large enough to read
_APPROVAL = "Approved by: ____________________    Date: ______________"


def write_summary(book: Any, explanation: Explanation) -> None:
    sheet, summary, columns = Sheet(book, "Summary"), explanation.summary, len(_WIDTHS)
    sheet.cells.set_portrait()
    for column, width in enumerate(_WIDTHS):
        sheet.widen(column, width)
    sheet.text(0, 0, _dateline(explanation), NOTE)
    sheet.text(1, 0, summary.headline, TITLE | {"valign": "vcenter"})
    sheet.cells.set_row(1, 30)
    row = 2

    def write(text: str, style: dict[str, Any]) -> None:
        nonlocal row
        if text:
            sheet.paragraph(row, text, columns, style)
            row += 1

    for text in summary.alerts:
        write(text, BOLD | {"font_color": AMBER})
    for text in summary.verdict:
        write(text, {})
    write("; ".join(map(str, summary.key_figures)), BOLD)
    for one in filter(None, (summary.changes, *summary.tables)):
        if one.rows:
            row = sheet.table(replace(one, note=""), row + 1).end
            write(one.note, NOTE)
    row += 1
    for warning in summary.warnings[:_MAX_WARNINGS]:
        write(f"Warning: {warning}", {"font_color": AMBER})
    write("More warnings are in result.json." * (len(summary.warnings) > _MAX_WARNINGS), BOLD)
    for caveat in summary.caveats:
        write(str(caveat), {})
    row += 1
    write(_APPROVAL * summary.can_be_approved, BOLD)
    for number, (label, fact) in enumerate(provenance(explanation.result).items(), row + 1):
        sheet.text(number, 0, label, NOTE)
        sheet.text(number, 1, fact, NOTE)


def write_control_plan(book: Any, explanation: Explanation) -> None:
    if explanation.decision is None:
        return
    sheet, plan = Sheet(book, "Control plan", _WIDEST_ON_PAPER), control_plan(explanation.decision)
    sheet.cells.set_margins(left=0.3, right=0.3)
    (placed,) = sheet.side_by_side([replace(plan, note=_dateline(explanation))])
    if plan.rows:
        sheet.paragraph(placed.end, plan.note, placed.right, NOTE)
    else:
        sheet.text(placed.end, 0, plan.note, {})
    sheet.text(placed.end + 2, 0, _APPROVAL * explanation.summary.can_be_approved, BOLD)


def _dateline(explanation: Explanation) -> str:
    return f"{formatting.name(explanation.result.title, 120)} · {explanation.summary.dateline}"
