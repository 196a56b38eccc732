"""Puts the what-if sheets together."""

import math
from typing import Any

from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.report.what_if.inputs import write_inputs
from batchsolver.report.what_if.layout import (
    LINKS_ROW,
    PROBLEM_ROW,
    SAMPLE_WORKING,
    WORKING,
    Layout,
    why_too_large,
)
from batchsolver.report.what_if.results import write_results
from batchsolver.report.what_if.sheet import PROBLEM, RIGHT, InputSheet, first_text
from batchsolver.report.what_if.working import write_working
from batchsolver.report.worksheet import BLUE, NOTE, TITLE

_HINT = "Type over any yellow cell and the results follow. This costs a plan; it does not search."
_LINK = {"font_color": BLUE, "underline": 1} | RIGHT
_COLUMNS_ON_A_PAGE = 24


def write_what_if(book: Any, scenario: Scenario, label: str, outcome: Outcome) -> None:
    """Add the what-if sheets, starting from the plan of `outcome`, which `label` names."""
    sheet = InputSheet(book)
    sheet.text(0, 0, "What if", TITLE)
    if reason := why_too_large(scenario.line):
        text = (
            f"This line is too large for live formulas: {reason}. "
            "To try a change, make it in your workbook and solve again."
        )
        sheet.text(1, 0, text, {})
        return
    sheet.text(0, 1, _HINT, NOTE)
    layout = Layout(scenario, outcome.plan)
    write_inputs(sheet, layout, label)
    write_results(sheet, layout, label, outcome)

    problems = layout.place(WORKING, range(len(sheet.checks)), ["message"])
    write_working(book, layout, problems, sheet.checks)
    messages = problems.whole("message")
    sheet.live(PROBLEM_ROW, 0, f'IFERROR(INDEX({messages},{first_text(messages)}),"")', "", PROBLEM)
    sheet.define("Problem", PROBLEM_ROW, 0)

    _write_links(sheet, f"{WORKING} and {SAMPLE_WORKING}" if layout.sources else WORKING)
    sheet.cells.freeze_panes(LINKS_ROW + 1, 1)
    sheet.cells.fit_to_pages(math.ceil(sheet.width / _COLUMNS_ON_A_PAGE), 0)


def _write_links(sheet: InputSheet, hidden: str) -> None:
    """Link to each table from the last row that stays in view."""
    sheet.text(LINKS_ROW, 0, "Go to", NOTE)
    for column, (row, caption) in enumerate(sorted(sheet.captions.items()), 1):
        target = f"internal:'{sheet.name}'!A{row + 1}:A{row + 3}"
        sheet.cells.write_url(LINKS_ROW, column, target, sheet.format(_LINK), caption)
    note = f"Do not sort the rows. More formulas are hidden on {hidden}."
    sheet.text(LINKS_ROW, len(sheet.captions) + 1, note, NOTE | {"indent": 2})
