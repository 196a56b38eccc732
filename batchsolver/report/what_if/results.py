"""The top of the what-if sheet, which stays in view: the economics, the limits and the results."""

from typing import NamedTuple

from xlsxwriter.utility import xl_rowcol_to_cell

from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import LIMIT_TOLERANCE, Scenario
from batchsolver.report import formatting, wording
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.cells import RIGHT, Content, Formula, write
from batchsolver.report.what_if.input_sheet import InputSheet, unless_impossible
from batchsolver.report.what_if.plant_grid import PlantGrid
from batchsolver.report.wording import Measure
from batchsolver.report.worksheet import BOLD, NOTE

_ECONOMICS, PROBLEM_ROW, _RESULTS = 1, 3, 4  # for the blocks, the row of the header
FIRST_FREE_ROW = _RESULTS + 4
_EACH, _PPM, _YIELD, _STATIONS, _INVESTMENT = 1, 3, 4, 5, 6  # results' columns
_KINDS = 7  # of cost, which follow them. Then come the limits and the basis.
_CHECKED = {"stations", "investment", "quality", "defects"}


class Totals(NamedTuple):
    """What the results are made of, as terms for formulas. Units are for each unit started."""

    good: str  # units shipped
    defective: str
    defective_share: str
    repeats: str  # a range
    costs: dict[str, str]  # for each of COSTS, a range of amounts for each unit of the basis
    fixed_costs: str  # a range of those that are typed
    defect_penalties: str | None = None  # for each unit shipped
    defect_verdicts: str | None = None  # a range


def result_columns(plant: PlantGrid) -> int:
    """How far the results reach."""
    return _first_kind(plant) + _KINDS + 2


def over_limit(amount: str, limit: str) -> str:
    """The condition that it breaks a limit, which may be blank."""
    return f"AND(ISNUMBER({limit}),N({amount})>{limit}*(1+{LIMIT_TOLERANCE:.9f}))"


def write_economics(sheet: InputSheet, scenario: Scenario, plant: PlantGrid) -> None:
    """Formulas know each by its name, such as Annual_volume."""
    economics, row = scenario.economics, _ECONOMICS + 1
    values: dict[str, str | float | None] = {
        "incoming_quality": economics.incoming_quality,
        "price": economics.price,
        "penalty": economics.penalty,
        "basis": economics.basis,
        "annual_volume": economics.annual_volume,
        "max_stations": scenario.limits.max_stations,
        "max_outgoing_ppm": wording.max_ppm(scenario),
        "on_escape": economics.on_escape,
    }
    if scenario.line.defects:
        del values["incoming_quality"]
    if plant.testers.rows:
        values["takt_time"] = economics.takt_time
        values["payback_years"] = economics.payback_years
        values["max_investment"] = scenario.limits.max_investment
    cells.header(sheet, _ECONOMICS, ["Economics and limits"], map(cells.title, values))
    for column, (name, value) in enumerate(values.items(), 1):
        write(sheet, row, column, value, cells.input_style(name))
        sheet.admit(name, range(row, row + 1), column)
        cells.define(sheet, name.capitalize(), row, column)


def write_results(
    sheet: InputSheet,
    scenario: Scenario,
    label: str,
    outcome: Outcome,
    totals: Totals,
    plant: PlantGrid,
) -> None:
    """The live results, over those of the outcome that the sheet starts from."""
    row, results = _RESULTS + 1, _results(scenario, outcome, totals, plant)
    limits = "Limits" if plant.testers.rows else "Station and ppm limits"
    cells.header(sheet, _RESULTS, ["Results"], [*results, limits, "Units of the basis"])
    for offset, name in enumerate(["With your changes", label, "Difference"]):
        sheet.text(row + offset, 0, name, NOTE if offset else BOLD)
    for column, (formula, places) in enumerate(results.values(), 1):
        pattern = f"#,##0.{'0' * places}".rstrip(".") + "%" * (column == _YIELD)
        style = RIGHT | {"num_format": pattern}
        write(sheet, row, column, unless_impossible(formula), style | BOLD)
        before: Content = formula.value
        if before == "":  # the amount a year, which waits for a volume
            before = Formula(_a_year(xl_rowcol_to_cell(row + 1, _EACH)), "")
        change = Formula(_difference(row, column), "" if formula.value == "" else 0)
        write(sheet, row + 1, column, before, style | NOTE)
        write(
            sheet,
            row + 2,
            column,
            change,
            RIGHT | NOTE | {"num_format": f"+{pattern};-{pattern};0"},
        )
    _write_verdict(sheet, len(results) + 1, outcome, totals, plant)

    economics, column = scenario.economics, len(results) + 2
    delivered = outcome.shipped * (economics.escapes_delivered or outcome.outgoing_quality)
    units = delivered if economics.basis == "good" else 1
    basis = Formula(f'IF(Basis="good",{_delivered(totals)},1)', units)
    write(sheet, row, column, unless_impossible(basis), RIGHT | {"num_format": cells.UNITS})
    cells.define(sheet, "Basis_units", row, column)
    no_volume = f"AND(SUM({totals.fixed_costs})>0,ISBLANK(Annual_volume))"
    sheet.refuse(no_volume, "A Fixed cost needs an Annual volume.")


def _results(
    scenario: Scenario, outcome: Outcome, totals: Totals, plant: PlantGrid
) -> dict[str, tuple[Formula, int]]:
    """By title, with the decimals to show."""
    measure, parts = Measure(scenario.economics), vars(outcome.breakdown)
    places, first = formatting.decimals(max(map(abs, parts.values())), 2, 7), _first_kind(plant)
    each = f"{'-' * measure.is_profit}SUM({_result(first)}:{_result(first + _KINDS - 1)})"
    a_year = _a_year(_result(_EACH))
    yearly = measure.a_year(measure.of(outcome))
    ppm = Formula(f"1000000*{totals.defective_share}", outcome.outgoing_ppm)
    shipped = Formula(f"{totals.good}+{totals.defective}", outcome.shipped)
    results = {
        f"{measure.name} per unit": (Formula(each, measure.of(outcome)), places),
        f"{measure.name} a year": (Formula(a_year, "" if yearly is None else yearly), 0),
        "Outgoing ppm": (ppm, formatting.decimals(outcome.outgoing_ppm, 2)),
        "Yield": (shipped, max(formatting.percent_decimals(outcome.shipped), 4)),
        "Stations": (Formula(f'COUNTIF({totals.repeats},">0")', outcome.stations), 0),
    }
    if plant.testers.rows:
        invested = f"SUM({plant.testers.span('to_invest')})"
        results["Investment"] = Formula(invested, outcome.investment), 0
    penalty = f"Penalty*{totals.defective}"
    if totals.defect_penalties:
        penalty = f"({penalty}+{_result(_YIELD)}*{totals.defect_penalties})"
    texts = {kind: f"SUM({span})" for kind, span in totals.costs.items()}
    texts["penalty"] = f"{penalty}/Basis_units"
    texts["revenue"] = f"-Price*{_delivered(totals)}/Basis_units"
    for kind, text in texts.items():
        title = "Revenue, as a negative cost" if kind == "revenue" else f"{kind.capitalize()} cost"
        results[title] = Formula(text, parts[kind]), places
    return results


def _a_year(each: str) -> str:
    return f'IF(ISNUMBER(Annual_volume),{each}*Annual_volume,"")'


def _difference(row: int, column: int) -> str:
    """Without the dust of floats, which would show as a change where there is none."""
    now, was = (xl_rowcol_to_cell(r, column) for r in (row, row + 1))
    change = f"IF(ABS({now}-{was})<=0.000000001*ABS({was})+1E-12,0,{now}-{was})"
    return f"IF(ISTEXT({now}),{now},{change})"


def _write_verdict(
    sheet: InputSheet, column: int, outcome: Outcome, totals: Totals, plant: PlantGrid
) -> None:
    """A result that is over its limit turns red too, as the verdict may be out of sight."""
    limits = {_STATIONS: "Max_stations", _PPM: "Max_outgoing_ppm"}
    if plant.testers.rows:
        limits[_INVESTMENT] = "Max_investment"
    over = {at: over_limit(_result(at), limit) for at, limit in limits.items()}
    conditions = list(over.values())
    if totals.defect_verdicts:
        conditions.append(f'COUNTIF({totals.defect_verdicts},"BROKEN")>0')
    stored = "BROKEN" if _CHECKED.intersection(outcome.broken_limits) else "met"
    verdict = Formula(f'IF(OR({",".join(conditions)}),"BROKEN","met")', stored)
    row = _RESULTS + 1
    write(sheet, row, column, unless_impossible(verdict), RIGHT | BOLD)
    for at, condition in (over | {column: f'{_result(column)}="BROKEN"'}).items():
        cells.mark_broken(sheet, range(row, row + 1), at, condition)


def _first_kind(plant: PlantGrid) -> int:
    return _INVESTMENT + bool(plant.testers.rows)


def _delivered(totals: Totals) -> str:
    return f'IF(On_escape="repair",{_result(_YIELD)},{totals.good})'


def _result(column: int) -> str:
    return str(xl_rowcol_to_cell(_RESULTS + 1, column))
