"""The tables that the engineer types in, for a line that lists its defects."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any

from xlsxwriter.utility import xl_range

from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting, plan_wording
from batchsolver.report.what_if import cells, results
from batchsolver.report.what_if.block import Block
from batchsolver.report.what_if.cells import RIGHT, Content, Formula, write
from batchsolver.report.what_if.defect_grid import (
    DEFECT_INPUTS,
    METHOD_INPUTS,
    PLAN_INPUTS,
    DefectGrid,
    method_names,
)
from batchsolver.report.what_if.input_sheet import InputSheet, unless_impossible
from batchsolver.report.worksheet import BOLD, NOTE
from batchsolver.text import shortened

_PRINTED_COLUMNS = 24  # on a page


def write_inputs(sheet: InputSheet, grid: DefectGrid, label: str, outcome: Outcome) -> None:
    """The plan, which starts as this outcome's, the defects, their coverage and the methods."""
    note = "Pick a method from the cell's list. Repeats of 0 is no inspection."
    sheet.caption(grid.plan, "Plan", note)
    _plan(sheet, grid, label)
    sheet.caption(grid.defects, "Defects", "A blank Rework success takes the method's.")
    _defects(sheet, grid, outcome)
    if grid.places:
        chance = "The chance that one look finds the defect. In a white cell it cannot be there."
        chance += " A sample sees only those made at its own stage." * bool(grid.plant.sources)
        sheet.caption(grid.coverage, "Coverage", chance)
        _coverage(sheet, grid)
        sheet.caption(grid.methods, "Methods", "A method counts only where the plan uses it.")
        _methods(sheet, grid)
    columns = max(results.result_columns(grid.plant), 1 + len(grid.methods.rows))
    sheet.cells.set_column(1, columns - 1, cells.WIDTH)
    sheet.cells.fit_to_pages(math.ceil(columns / _PRINTED_COLUMNS), 0)


def _plan(sheet: InputSheet, grid: DefectGrid, label: str) -> None:
    line, block, stations = grid.line, grid.plan, grid.plant.stations
    names = list(block.columns if line.feeders else ["stage", *PLAN_INPUTS])
    cells.header(sheet, block.rows[0] - 1, ["Stage"], map(cells.title, names[1:]))
    sheet.text(block.rows[0] - 1, len(names), label, NOTE | BOLD | {"indent": 1})
    for i, (row, stage) in enumerate(zip(block.rows, line.stages, strict=True)):
        sheet.text(row, 0, stage.name, {})
        sheet.text(row, block.columns["branch"], stage.branch or "", RIGHT)
        inputs: dict[str, Content] = {}
        if station := stations.get(i):
            sheet.text(row, len(names), plan_wording.how(station, line), NOTE | {"indent": 1})
        if numbers := grid.methods_of(i):
            method = cells.shown_method(stage, station)
            inputs["method"] = method_names(stage)[stage.methods.index(method)]
            inputs["repeats"] = station.repeats if station else 0
            inputs["on_reject"] = station.on_reject if station else method.handlings[0]
            rule = {"source": "=" + grid.methods.span("method", numbers[0], numbers[-1])}
            first = last = block.columns["method"]
        else:
            rule = {"value": "=FALSE", "error_message": "This stage has no method to inspect with."}
            first, last = block.columns["method"], block.columns["on_reject"]
        rule["validate"] = "list" if numbers else "custom"
        sheet.cells.data_validation(row, first, row, last, rule)
        for name, value in inputs.items():
            write(sheet, row, block.columns[name], value, cells.input_style(name))
    by_methods = groupby(range(len(line.stages)), lambda i: i in grid.places)
    runs = [list(run) for has, run in by_methods if has]
    for name in ("repeats", "on_reject"):
        for run in runs:
            sheet.check_typed(name, block.rows[run[0] : run[-1] + 1], block.columns[name])
        sheet.check_pasted(name, block.span(name).replace("$", ""))
    sheet.refuse(
        f"ISERROR(SUM({grid.working.link(grid.working.span('picked'))}))",
        "A Method in the Plan is not one of its stage's. Pick it from the cell's list.",
    )
    sheet.inputs(block, "process_cost", (stage.process_cost for stage in line.stages))
    _joins(sheet, grid)
    cells.mark_rows(sheet, block.rows, 1, f"{block.first('repeats')}>0")


def _joins(sheet: InputSheet, grid: DefectGrid) -> None:
    """In the last row of each branch."""
    line, block, name = grid.line, grid.plan, "parts_per_unit"
    for branch in line.branches:
        if branch.joins_at is not None:
            row, joins = block.rows[branch.stages[-1]], line.stages[branch.joins_at].name
            sheet.text(row, block.columns["joins_at"], joins, RIGHT)
            if grid.has_parts:
                write(
                    sheet, row, block.columns[name], branch.parts_per_unit, cells.input_style(name)
                )
    if grid.has_parts:
        sheet.admit(name, block.rows, block.columns[name])


def _defects(sheet: InputSheet, grid: DefectGrid, outcome: Outcome) -> None:
    block, defects = grid.defects, grid.line.defects
    titles = [*map(cells.title, list(block.columns)[2:-3])]
    titles += ["Outgoing ppm", "Before your changes", "Own limit"]
    cells.header(sheet, block.rows[0] - 1, ["Defect", "Stage"], titles)
    _figures(sheet, block, DEFECT_INPUTS, defects)
    if grid.plant.sources:
        _bad_lot_rates(sheet, grid)
    tolerated = tolerated_defects(grid.line)
    for k, (row, defect) in enumerate(zip(block.rows, defects, strict=True)):
        sheet.text(row, 0, defect.name, {})
        sheet.text(row, 1, defect.stage or "Incoming", {})
        ppm = outcome.ppm_by_defect[defect.name]
        copies, chance = (grid.working.link(grid.of_defect(n, k)) for n in ("copies", "shipped"))
        style = RIGHT | {"num_format": f"#,##0.{'0' * formatting.decimals(ppm, 1)}"}
        live = unless_impossible(Formula(f"1000000*{copies}*{chance}", ppm))
        write(sheet, row, block.columns["ppm"], live, style | BOLD)
        write(sheet, row, block.columns["ppm_before"], ppm, style | NOTE)
        limit = block.cell("max_outgoing_ppm", k)
        over = results.over_limit(block.cell("ppm", k), limit)
        verdict = Formula(
            f'IF({over},"BROKEN",IF(ISNUMBER({limit}),"met","none"))',
            "BROKEN" if ppm / 1e6 > tolerated[k] else "met" if tolerated[k] < math.inf else "none",
        )
        write(sheet, row, block.columns["verdict"], unless_impossible(verdict), RIGHT)
    broken = f'{block.first("verdict")}="BROKEN"'
    cells.mark_broken(sheet, block.rows, block.columns["verdict"], broken)


def _bad_lot_rates(sheet: InputSheet, grid: DefectGrid) -> None:
    """Only a sample sees lots, so the other defects have no such cell."""
    block, name = grid.defects, "bad_lot_defect_rate"
    sheet.admit(name, block.rows, block.columns[name])
    sampled = {grid.line.stages[i].name for i in grid.plant.sources}
    for row, defect in zip(block.rows, grid.line.defects, strict=True):
        if defect.stage in sampled:
            rate = defect.bad_lot_defect_rate
            write(sheet, row, block.columns[name], rate, cells.input_style(name))


def _coverage(sheet: InputSheet, grid: DefectGrid) -> None:
    line, rows, headings = grid.line, grid.coverage.rows, []
    style = sheet.format(cells.input_style("coverage"))
    for row, defect in zip(rows, line.defects, strict=True):
        sheet.text(row, 0, defect.name, {})
    for i, stage in enumerate(line.stages):
        for number, method in zip(grid.methods_of(i), stage.methods, strict=True):
            headings.append(stage.name if method.name is None else f"{stage.name}: {method.name}")
            for k in grid.places[i]:
                if share := method.coverage.get(line.defects[k].name):
                    sheet.cells.write_number(rows[k], 1 + number, share, style)
                else:
                    sheet.cells.write_blank(rows[k], 1 + number, None, style)
            # Shown at the cell, as the heading of a long table scrolls out of view.
            sheet.check_typed("coverage", rows, 1 + number, shortened(headings[-1], 100))
    sheet.check_pasted("coverage", xl_range(rows[0], 1, rows[-1], len(headings)))
    cells.header(sheet, rows[0] - 1, ["Defect"], headings)
    if max(map(len, headings)) > 1.5 * cells.WIDTH:
        sheet.cells.set_row(rows[0] - 1, 61)  # four lines


def _methods(sheet: InputSheet, grid: DefectGrid) -> None:
    block, stages = grid.methods, grid.line.stages
    cells.header(sheet, block.rows[0] - 1, ["Stage", "Method"], map(cells.title, METHOD_INPUTS))
    _figures(sheet, block, METHOD_INPUTS, [method for stage in stages for method in stage.methods])
    for i, stage in enumerate(stages):
        for number, name in zip(grid.methods_of(i), method_names(stage), strict=True):
            sheet.text(block.rows[number], 0, stage.name, {})
            sheet.text(block.rows[number], 1, name, {})


def _figures(sheet: InputSheet, block: Block, names: Iterable[str], records: Sequence[Any]) -> None:
    """A column of inputs for each of these fields, with a row for each record."""
    for name in names:
        sheet.inputs(block, name, (getattr(record, name) for record in records))
