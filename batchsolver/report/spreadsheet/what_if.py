"""The what-if sheet: change an input or a station, and cost and quality follow."""

from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from batchsolver.model.plan import Outcome
from batchsolver.model.ranges import RANGES
from batchsolver.model.scenario import QUALITY_TOLERANCE, Scenario
from batchsolver.report import figures, wording
from batchsolver.report.explanation import Explanation
from batchsolver.report.spreadsheet import grid
from batchsolver.report.spreadsheet.formulas import Formula, stage_rows
from batchsolver.report.spreadsheet.sheet import BOLD, CHOSEN, HEADER, NOTE, TITLE, Sheet
from batchsolver.report.wording import Measure

NAME = "What-if"
_TYPE_HERE = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9DEE4", "align": "right"}
_RIGHT = {"align": "right"}
_CHOICES = {"on_reject": ["scrap", "rework"], "basis": ["started", "good"]}
_RANGES = RANGES | {"repeats": RANGES["current"]}


def write_what_if(book: Any, explanation: Explanation) -> None:
    if explanation.shown is None:
        return
    label, outcome = explanation.shown
    sheet, scenario = Sheet(book, NAME), explanation.base.scenario
    for column in grid.COLUMNS.values():
        sheet.widen(column, 15 if column else 34)
    sheet.text(0, 0, "What if", TITLE)
    hint = (
        "Type over any yellow cell and the results follow. This costs a plan; it does not search."
    )
    sheet.text(0, 1, hint, NOTE)
    _economics(sheet, scenario)
    _results(sheet, scenario, label, outcome)
    _stages(sheet, explanation)
    sheet.cells.freeze_panes(grid.STAGES + 1, 1)
    sheet.cells.print_area(0, 0, grid.STAGES + len(explanation.flows), grid.COLUMNS["good_in"] - 1)


def _economics(sheet: Sheet, scenario: Scenario) -> None:
    economics = scenario.economics
    cells: dict[str, tuple[str | float | None, str]] = {
        "incoming_quality": (economics.incoming_quality, grid.SHARE),
        "price": (economics.price, grid.MONEY),
        "penalty": (economics.penalty, grid.MONEY),
        "basis": (economics.basis, "General"),
        "annual_volume": (economics.annual_volume, "#,##0"),
        "max_stations": (scenario.limits.max_stations, "0"),
        "max_outgoing_ppm": (wording.max_ppm(scenario), "General"),
    }
    row = grid.ECONOMICS + 1
    _header(sheet, grid.ECONOMICS, ["Economics and limits", *(_title(name) for name in cells)])
    for column, (name, (value, number_format)) in enumerate(cells.items(), 1):
        _write(sheet, row, column, value, _TYPE_HERE | {"num_format": number_format})
        _validate(sheet, name, row, row, column)
        _define(sheet, name.capitalize(), row, column)


def _results(sheet: Sheet, scenario: Scenario, label: str, outcome: Outcome) -> None:
    row, totals = grid.RESULTS + 1, _totals(scenario, outcome)
    _header(
        sheet, grid.RESULTS, ["Results", *totals, "Station and ppm limits", "Units of the basis"]
    )
    for offset, name in enumerate(["With your changes", label, "Difference"]):
        sheet.text(row + offset, 0, name, NOTE if offset else BOLD)
    for column, (formula, places) in enumerate(totals.values(), 1):
        pattern = f"#,##0.{'0' * places}".rstrip(".") + "%" * (column == grid.YIELD)
        style = _RIGHT | {"num_format": pattern}
        _write(sheet, row, column, formula, style | BOLD)
        if formula.value != "":
            now, was = (xl_rowcol_to_cell(r, column) for r in (row, row + 1))
            # Without the dust of floats, which would show as a change where there is none.
            change = Formula(f"IF(ABS({now}-{was})<=0.000000001*ABS({was}),0,{now}-{was})", 0)
            signed = {"num_format": f"+{pattern};-{pattern};0"}
            _write(sheet, row + 1, column, formula.value, style | NOTE)
            _write(sheet, row + 2, column, change, style | NOTE | signed)

    ppm, stations = grid.total(grid.PPM), grid.total(grid.STATIONS)
    over = (
        f"OR(AND(ISNUMBER(Max_stations),{stations}>Max_stations),"
        f"AND(ISNUMBER(Max_outgoing_ppm),{ppm}>Max_outgoing_ppm*(1+{QUALITY_TOLERANCE:.9f})))"
    )
    verdict = "BROKEN" if {"stations", "quality"} & set(outcome.broken_limits) else "met"
    _write(sheet, row, grid.LIMITS, Formula(f'IF({over},"BROKEN","met")', verdict), _RIGHT | BOLD)
    units = outcome.shipped * outcome.outgoing_quality if scenario.economics.basis == "good" else 1
    basis = Formula(f'IF(Basis="good",{grid.shipped(scenario.line, "good_out")},1)', units)
    _write(sheet, row, grid.BASIS, basis, {"num_format": grid.UNITS})
    _define(sheet, "Basis_units", row, grid.BASIS)


def _totals(scenario: Scenario, outcome: Outcome) -> dict[str, tuple[Formula, int]]:
    """By title, with the decimals to show."""
    measure, parts = Measure(scenario.economics), vars(outcome.breakdown)
    good, bad = grid.shipped(scenario.line, "good_out"), grid.shipped(scenario.line, "bad_out")

    def span(name: str) -> str:
        rows = (grid.STAGES + 1, grid.STAGES + len(scenario.line.stages))
        return ":".join(xl_rowcol_to_cell(row, grid.COLUMNS[name]) for row in rows)

    places = figures.decimals(max(map(abs, parts.values())), 2, 7)
    each = f"{'-' * measure.is_profit}SUM({grid.total(grid.PARTS)}:{grid.total(grid.LIMITS - 1)})"
    a_year = f'IF(ISNUMBER(Annual_volume),{grid.total(grid.EACH)}*Annual_volume,"")'
    yearly = measure.a_year(measure.of(outcome))
    ppm = Formula(f"1000000*{bad}/({good}+{bad})", outcome.outgoing_ppm)
    shipped = Formula(f"{good}+{bad}", outcome.shipped)
    totals = {
        f"{measure.name} per unit": (Formula(each, measure.of(outcome)), places),
        f"{measure.name} a year": (Formula(a_year, "" if yearly is None else yearly), 0),
        "Outgoing ppm": (ppm, figures.decimals(outcome.outgoing_ppm, 2)),
        "Yield": (shipped, max(figures.percent_decimals(outcome.shipped), 4)),
        "Stations": (Formula(f'COUNTIF({span("repeats")},">0")', outcome.stations), 0),
    }
    texts = {kind: f"SUM({span(kind)})" for kind in grid.COSTS}
    texts |= {"penalty": f"Penalty*{bad}/Basis_units", "revenue": f"-Price*{good}/Basis_units"}
    for kind, text in texts.items():
        title = "Revenue, as a negative cost" if kind == "revenue" else f"{kind.capitalize()} cost"
        totals[title] = Formula(text, parts[kind]), places
    return totals


def _stages(sheet: Sheet, explanation: Explanation) -> None:
    line = explanation.base.scenario.line
    first = "inspection" if line.inspection_point == "before" else "operation"
    titles = [*grid.LABELS.values(), *(title for title, _ in grid.INPUTS.values())]
    titles += [*(title.format(first=first) for title in grid.FLOWS.values()), *grid.COSTS.values()]
    _header(sheet, grid.STAGES, titles)
    for name, text in {
        "repeats": f"Inputs. Repeats of 0 is no inspection. In each row the {first} comes first.",
        "good_in": "Units, for each unit started on the row's own branch",
        "process": "Costs, for each unit of the basis",
    }.items():
        sheet.text(grid.STAGES - 1, grid.COLUMNS[name], text, BOLD)

    styles: dict[str, dict[str, Any]] = {name: {} for name in grid.LABELS}
    styles |= {name: _TYPE_HERE | {"num_format": form} for name, (_, form) in grid.INPUTS.items()}
    styles |= {name: {"num_format": grid.UNITS} for name in grid.FLOWS}
    styles |= {name: {"num_format": "#,##0.0000"} for name in grid.COSTS}
    references = {
        name: grid.Reference(grid.LETTERS[column]) for name, column in grid.COLUMNS.items()
    }
    rows = stage_rows(line, explanation.flows, grid.STAGES + 1)
    for row, cells in enumerate(rows, grid.STAGES + 1):
        for reference in references.values():
            reference.row = row
        for name, cell in cells.items():
            if isinstance(cell, Formula):
                cell = Formula(cell.text.format_map(references), cell.value)
            _write(sheet, row, grid.COLUMNS[name], cell, styles[name])
    top, bottom, repeats = grid.STAGES + 1, grid.STAGES + len(rows), grid.COLUMNS["repeats"]
    for name in grid.INPUTS:
        _validate(sheet, name, top, bottom, grid.COLUMNS[name])
    inspected = f"={xl_rowcol_to_cell(top, repeats, col_abs=True)}>0"
    rule = {"type": "formula", "criteria": inspected, "format": sheet.format(CHOSEN)}
    sheet.cells.conditional_format(top, 0, bottom, repeats - 1, rule)


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _header(sheet: Sheet, row: int, titles: list[str]) -> None:
    sheet.cells.set_row(row, 31)
    for column, title in enumerate(titles):
        is_label = column == 0 or title in grid.LABELS.values()
        sheet.text(row, column, title, HEADER if is_label else HEADER | _RIGHT)


def _write(
    sheet: Sheet, row: int, column: int, cell: str | float | Formula | None, style: dict[str, Any]
) -> None:
    if isinstance(cell, Formula):
        sheet.cells.write_formula(row, column, cell.text, sheet.format(style), cell.value)
    elif isinstance(cell, float | int):
        sheet.cells.write_number(row, column, cell, sheet.format(style))
    else:
        sheet.text(row, column, cell or "", style)


def _define(sheet: Sheet, name: str, row: int, column: int) -> None:
    cell = xl_rowcol_to_cell(row, column, row_abs=True, col_abs=True)
    sheet.book.define_name(name, f"='{NAME}'!{cell}")


def _validate(sheet: Sheet, name: str, top: int, bottom: int, column: int) -> None:
    """Refuse what the workbook reader would, such as a rate of 2 meant as 2%."""
    rule: dict[str, Any]
    if name in _CHOICES:
        rule = {"validate": "list", "source": _CHOICES[name]}
    else:
        allowed = _RANGES[name]
        rule = {
            "validate": "integer" if allowed.whole else "decimal",
            "criteria": "between",
            "minimum": allowed.low,
            "maximum": min(allowed.high, 1e15),
            "error_message": f"Type {allowed}.",
        }
    sheet.cells.data_validation(top, column, bottom, column, rule)
