"""The what-if sheet: change an input or a station, and cost and quality follow."""

from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_col_to_name, xl_rowcol_to_cell

from batchsolver.model.plan import Outcome
from batchsolver.model.ranges import RANGES
from batchsolver.model.scenario import QUALITY_TOLERANCE, Scenario
from batchsolver.report import figures, wording
from batchsolver.report.explanation import Explanation
from batchsolver.report.spreadsheet.formulas import Formula, stage_rows
from batchsolver.report.spreadsheet.sheet import BOLD, HEADER, NOTE, TITLE, Sheet
from batchsolver.report.wording import Measure

NAME = "What-if"
_ECONOMICS, _RESULTS, _STAGES = 1, 4, 9  # the header row of each block

_MONEY, _SHARE, _UNITS = "General", "0.00####%", "0.000000"
_TYPE_HERE = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9DEE4", "align": "right"}
_RIGHT = {"align": "right"}

_LABELS = {"stage": "Stage", "branch": "Branch", "joins_at": "Joins at", "method": "Method"}
_INPUTS = {
    "repeats": ("Repeats (0 = none)", "0"),
    "on_reject": ("On reject", "General"),
    "process_cost": ("Process cost", _MONEY),
    "defect_rate": ("Defect rate", _SHARE),
    "inspection_cost": ("Inspection cost", _MONEY),
    "false_reject_rate": ("False reject rate", _SHARE),
    "escape_rate": ("Escape rate", _SHARE),
    "scrap_cost": ("Scrap cost", _MONEY),
    "rework_cost": ("Rework cost", _MONEY),
    "rework_success": ("Rework success", _SHARE),
    "fixed_cost": ("Fixed cost a year", _MONEY),
}
_FLOWS = {
    "good_in": "Good in",
    "bad_in": "Defective in",
    "good_mid": "Good after {first}",
    "bad_mid": "Defective after {first}",
    "good_out": "Good out",
    "bad_out": "Defective out",
    "false_rejects": "False rejects",
    "caught": "Defects caught",
    "looks": "Looks",
    "reworked": "Reworked",
    "scrapped": "Scrapped",
    "parts": "Joining parts all good",
    "delivered": "Branch's good share",
    "rate": "Branch starts per main unit",
}
_COSTS = {kind: kind.capitalize() for kind in ("process", "inspection", "scrap", "rework", "fixed")}
_COLUMNS = {name: i for i, name in enumerate([*_LABELS, *_INPUTS, *_FLOWS, *_COSTS])}
_CHOICES = {"on_reject": ["scrap", "rework"], "basis": ["started", "good"]}
_RANGES = RANGES | {"repeats": RANGES["current"]}


@dataclass(slots=True)
class _Reference:
    """Fills a formula's placeholder: this row's cell, or with an index another row's."""

    letters: str
    row: int = 0

    def __format__(self, _: str) -> str:
        return self[self.row]

    def __getitem__(self, row: int) -> str:
        return f"{self.letters}{row + 1}"


def write_what_if(book: Any, explanation: Explanation) -> None:
    if explanation.shown is None:
        return
    label, outcome = explanation.shown
    sheet, scenario = Sheet(book, NAME), explanation.base.scenario
    for column in _COLUMNS.values():
        sheet.widen(column, 14 if column else 28)
    sheet.text(0, 0, "What if", TITLE)
    hint = (
        "Type over any yellow cell and the results follow. This costs a plan; it does not search."
    )
    sheet.text(0, 1, hint, NOTE)
    _economics(sheet, scenario)
    _results(sheet, scenario, label, outcome)
    _stages(sheet, explanation)
    sheet.cells.freeze_panes(_STAGES + 1, 1)
    sheet.cells.print_area(0, 0, _STAGES + len(explanation.flows), _COLUMNS["good_in"] - 1)


def _economics(sheet: Sheet, scenario: Scenario) -> None:
    economics = scenario.economics
    cells: dict[str, tuple[str | float | None, str]] = {
        "incoming_quality": (economics.incoming_quality, _SHARE),
        "price": (economics.price, _MONEY),
        "penalty": (economics.penalty, _MONEY),
        "basis": (economics.basis, "General"),
        "annual_volume": (economics.annual_volume, "#,##0"),
        "max_stations": (scenario.limits.max_stations, "0"),
        "max_outgoing_ppm": (wording.max_ppm(scenario), "General"),
    }
    row = _ECONOMICS + 1
    _header(sheet, _ECONOMICS, ["Economics and limits", *(_title(name) for name in cells)])
    for column, (name, (value, number_format)) in enumerate(cells.items(), 1):
        _write(sheet, row, column, value, _TYPE_HERE | {"num_format": number_format})
        _validate(sheet, name, row, row, column)
        _define(sheet, name.capitalize(), row, column)


def _results(sheet: Sheet, scenario: Scenario, label: str, outcome: Outcome) -> None:
    measure, row = Measure(scenario.economics), _RESULTS + 1
    top, bottom = _STAGES + 1, _STAGES + len(scenario.line.stages)
    end = _STAGES + len(scenario.line.branches[-1].stages)
    good, bad = (xl_rowcol_to_cell(end, _COLUMNS[name]) for name in ("good_out", "bad_out"))

    def span(name: str) -> str:
        return ":".join(xl_rowcol_to_cell(r, _COLUMNS[name]) for r in (top, bottom))

    parts = {kind: f"SUM({span(kind)})" for kind in _COSTS}
    parts |= {"penalty": f"Penalty*{bad}/Basis_units", "revenue": f"-Price*{good}/Basis_units"}
    total, _, ppm, _, stations, *kinds = (xl_rowcol_to_cell(row, c) for c in range(1, 13))
    sign = "-" * measure.is_profit
    each = f"#,##0.{'0' * figures.decimals(outcome.cost, 2, 6)}"
    results: dict[str, tuple[str, float | None, str]] = {
        f"{measure.name} per unit": (
            f"{sign}SUM({kinds[0]}:{kinds[-1]})",
            measure.of(outcome),
            each,
        ),
        f"{measure.name} a year": (
            f'IF(ISNUMBER(Annual_volume),{total}*Annual_volume,"")',
            measure.a_year(measure.of(outcome)),
            "#,##0",
        ),
        "Outgoing ppm": (f"1000000*{bad}/({good}+{bad})", outcome.outgoing_ppm, "#,##0.00"),
        "Yield": (f"{good}+{bad}", outcome.shipped, "0.0000%"),
        "Stations": (f'COUNTIF({span("repeats")},">0")', outcome.stations, "0"),
    }
    for kind, text in parts.items():
        title = "Revenue, as a negative cost" if kind == "revenue" else f"{kind.capitalize()} cost"
        results[title] = (text, getattr(outcome.breakdown, kind), each)
    _header(sheet, _RESULTS, ["Results", *results, "Station and ppm limits", "Units of the basis"])
    for offset, name in enumerate(["With your changes", label, "Difference"]):
        sheet.text(row + offset, 0, name, NOTE if offset else BOLD)
    for column, (text, value, number_format) in enumerate(results.values(), 1):
        style = _RIGHT | {"num_format": number_format}
        _write(sheet, row, column, Formula(text, "" if value is None else value), style | BOLD)
        if value is not None:
            now, was = (xl_rowcol_to_cell(r, column) for r in (row, row + 1))
            change = {"num_format": f"+{number_format};-{number_format};0"}
            _write(sheet, row + 1, column, value, style | NOTE)
            _write(sheet, row + 2, column, Formula(_difference(now, was), 0), style | NOTE | change)

    over = (
        f"OR(AND(ISNUMBER(Max_stations),{stations}>Max_stations),"
        f"AND(ISNUMBER(Max_outgoing_ppm),{ppm}>Max_outgoing_ppm*(1+{QUALITY_TOLERANCE:.9f})))"
    )
    verdict = "BROKEN" if {"stations", "quality"} & set(outcome.broken_limits) else "met"
    _write(sheet, row, 13, Formula(f'IF({over},"BROKEN","met")', verdict), _RIGHT | BOLD)
    units = outcome.shipped * outcome.outgoing_quality if scenario.economics.basis == "good" else 1
    _write(sheet, row, 14, Formula(f'IF(Basis="good",{good},1)', units), {"num_format": _UNITS})
    _define(sheet, "Basis_units", row, 14)


def _stages(sheet: Sheet, explanation: Explanation) -> None:
    line = explanation.base.scenario.line
    first = "inspection" if line.inspection_point == "before" else "operation"
    titles = [*_LABELS.values(), *(title for title, _ in _INPUTS.values())]
    titles += [*(title.format(first=first) for title in _FLOWS.values()), *_COSTS.values()]
    _header(sheet, _STAGES, titles)
    for name, text in {
        "repeats": f"Inputs; in each row the {first} comes first",
        "good_in": "Units, for each unit started on the row's own branch",
        "process": "Costs, for each unit of the basis",
    }.items():
        sheet.text(_STAGES - 1, _COLUMNS[name], text, BOLD)

    styles: dict[str, dict[str, Any]] = {name: {} for name in _LABELS}
    styles |= {name: _TYPE_HERE | {"num_format": form} for name, (_, form) in _INPUTS.items()}
    styles |= {name: {"num_format": _UNITS} for name in _FLOWS}
    styles |= {name: {"num_format": "#,##0.0000"} for name in _COSTS}
    references = {name: _Reference(xl_col_to_name(column)) for name, column in _COLUMNS.items()}
    rows = stage_rows(line, explanation.flows, _STAGES + 1)
    for row, cells in enumerate(rows, _STAGES + 1):
        for reference in references.values():
            reference.row = row
        for name, cell in cells.items():
            if isinstance(cell, Formula):
                cell = Formula(cell.text.format_map(references), cell.value)
            _write(sheet, row, _COLUMNS[name], cell, styles[name])
    for name in _INPUTS:
        _validate(sheet, name, _STAGES + 1, _STAGES + len(rows), _COLUMNS[name])


def _difference(now: str, was: str) -> str:
    """Without the dust of floats, which would show as a change where there is none."""
    return f"IF(ABS({now}-{was})<=0.000000001*ABS({was}),0,{now}-{was})"


def _title(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _header(sheet: Sheet, row: int, titles: list[str]) -> None:
    sheet.cells.set_row(row, 31)
    for column, title in enumerate(titles):
        is_label = column == 0 or title in _LABELS.values()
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
