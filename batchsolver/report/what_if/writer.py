"""Puts the what-if sheet together, for a line with one kind of defect or with a list of them."""

from typing import Any

from batchsolver.model.evaluation import by_stage
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import trace
from batchsolver.report.what_if import results
from batchsolver.report.what_if.defect_grid import WORKING, DefectGrid, excess
from batchsolver.report.what_if.defect_inputs import write_inputs
from batchsolver.report.what_if.defect_working import write_working
from batchsolver.report.what_if.input_sheet import InputSheet
from batchsolver.report.what_if.one_kind import OneKindGrid, write_stages
from batchsolver.report.what_if.samples import write_samples
from batchsolver.report.what_if.testers import write_testers
from batchsolver.report.worksheet import NOTE, TITLE

_HINT = "Type over any yellow cell and the results follow. This costs a plan; it does not search."


def write_what_if(book: Any, scenario: Scenario, label: str, outcome: Outcome) -> None:
    """Add the what-if sheet, starting from the plan of `outcome`, which `label` names."""
    sheet = InputSheet(book)
    sheet.widen(0, 34)
    sheet.text(0, 0, "What if", TITLE)
    if reason := excess(line := scenario.line):
        text = (
            f"This line is too large for live formulas: {reason}. "
            "To try a change, make it in your workbook and solve again."
        )
        sheet.text(1, 0, text, {})
        return
    sheet.text(0, 1, _HINT, NOTE)
    flows = trace(scenario, outcome.plan)
    stations = by_stage(line, outcome.plan)
    grid = DefectGrid(line, stations) if line.defects else OneKindGrid(line, stations)
    results.write_economics(sheet, scenario, grid.plant)
    hidden = grid.plant.hidden_sheets
    if isinstance(grid, DefectGrid):
        write_inputs(sheet, grid, label, outcome)
        totals = write_working(book, grid, scenario, outcome, flows)
        hidden = [WORKING, *hidden]
    else:
        totals = write_stages(sheet, grid, flows)
    write_samples(sheet, grid)
    write_testers(sheet, grid, scenario)
    results.write_results(sheet, scenario, label, outcome, totals, grid.plant)
    sheet.write_links(results.FIRST_FREE_ROW, hidden)
    sheet.write_problem(results.PROBLEM_ROW)
