"""Writes the results that follow what is typed, each stored with its value from the model."""

import math
from collections.abc import Callable
from typing import NamedTuple

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from batchsolver.model.equipment import equipment
from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.sampling import sample_effect
from batchsolver.model.trace import loads_with_retests
from batchsolver.report.formatting import decimals, percent_decimals
from batchsolver.report.what_if.formulas import DEFECT_LIMIT, TOLERANCE
from batchsolver.report.what_if.layout import LOTS, RESULTS_ROW, WHAT_IF, Layout, Region, fill
from batchsolver.report.what_if.sheet import BROKEN, RIGHT, InputSheet
from batchsolver.report.wording import Measure
from batchsolver.report.worksheet import BOLD, NOTE

_WHOLE, _PERCENT = "#,##0", "0.00%"
_UNUSED = "not in the plan"
_LIMITS_CHECKED = {"stations", "investment", "quality", "defects"}

# What each station shows: a title, and then a formula and its number format.
_SAMPLE_RESULTS = {
    "Share inspected": ("IF({sample.size}>0,{sample.looks},1)", _PERCENT),
    "Usual lots that pass": ('IF({sample.size}>0,{usual.passes},"")', _PERCENT),
    "Bad lots that pass": ('IF({sample.size}*{bad.share}>0,{bad.passes},"")', _PERCENT),
}
_TESTER_RESULTS = {
    "Testers": ("{inspection.testers}", _WHOLE),
    "Load": ('IF({method.inspection_time}>0,{inspection.busy}/{inspection.testers},"")', _PERCENT),
    "Load with retests": (
        "IF({method.inspection_time}>0,{inspection.busy}/{inspection.testers}"
        '*(1+IF({inspection.reworked}=0,0,{inspection.reworked}/{inspection.tested})),"")',
        _PERCENT,
    ),
    "To buy": ('IF({method.investment}>0,{inspection.to_buy},"")', _WHOLE),
    "To invest": ("{inspection.investment}", _WHOLE),
    "Cost a year": ("{inspection.cost_a_year}", _WHOLE),
}


class _Total(NamedTuple):
    """One of the results at the top of the sheet."""

    title: str
    formula: str
    value: float | None  # None is an amount a year that still waits for a volume
    number_format: str


def write_results(sheet: InputSheet, layout: Layout, label: str, outcome: Outcome) -> None:
    """Write the results, with those of `outcome` to compare. `label` names its plan."""
    _write_totals(sheet, layout, label, outcome)
    if layout.sample_results.rows:
        _write_samples(sheet, layout)
    if layout.tester_results.rows:
        _write_testers(sheet, layout, outcome)
    if layout.typed_defects.rows:
        _write_defects(sheet, layout, outcome)


def _totals(layout: Layout, outcome: Outcome) -> dict[str, _Total]:
    """Return the results at the top. One that has a limit has the same key as in the shipment."""
    measure, shipped = Measure(layout.scenario.economics), layout.shipped.row(None)
    costs, each, ppm = vars(outcome.breakdown), measure.of(outcome), outcome.outgoing_ppm
    money = _with_decimals(decimals(max(map(abs, costs.values())), 2, 7))
    cost = "+".join(getattr(shipped, kind) for kind in costs)
    per_unit = f"-({cost})" if measure.is_profit else cost
    a_year, in_ppm = _a_year(RESULTS_ROW), _with_decimals(decimals(ppm, 2))
    share = _with_decimals(max(percent_decimals(outcome.shipped), 4)) + "%"
    totals = {
        "each": _Total(f"{measure.name} per unit", per_unit, each, money),
        "a_year": _Total(f"{measure.name} a year", a_year, measure.a_year(each), _WHOLE),
        "outgoing_ppm": _Total("Outgoing ppm", shipped.outgoing_ppm, ppm, in_ppm),
        "units": _Total("Yield", shipped.units, outcome.shipped, share),
        "stations": _Total("Stations", shipped.stations, outcome.stations, _WHOLE),
    }
    if layout.has_testers:
        totals["investment"] = _Total("Investment", shipped.investment, outcome.investment, _WHOLE)
    for kind, amount in costs.items():
        title = "Revenue, as a negative cost" if kind == "revenue" else f"{kind.capitalize()} cost"
        totals[kind] = _Total(title, getattr(shipped, kind), amount, money)
    return totals


def _write_totals(sheet: InputSheet, layout: Layout, label: str, outcome: Outcome) -> None:
    """Write the live results, those that the sheet starts from, and the difference."""
    row, totals = RESULTS_ROW, _totals(layout, outcome)
    limits = "Limits" if layout.has_testers else "Station and ppm limits"
    titles = [*(total.title for total in totals.values()), limits, "Units of the basis"]
    sheet.header(row - 1, ["Results"], titles)
    sheet.text(row, 0, "With your changes", BOLD)
    sheet.text(row + 1, 0, label, NOTE)
    sheet.text(row + 2, 0, "Difference", NOTE)
    for column, (_, formula, value, pattern) in enumerate(totals.values(), 1):
        style = RIGHT | {"num_format": pattern}
        sheet.live(row, column, _unless_impossible(formula), value, style | BOLD)
        if value is None:
            sheet.live(row + 1, column, _a_year(row + 1), None, style | NOTE)
        else:
            sheet.cells.write_number(row + 1, column, value, sheet.format(style | NOTE))
        signed = RIGHT | NOTE | {"num_format": f"+{pattern};-{pattern};0"}
        sheet.live(row + 2, column, _difference(row, column), None if value is None else 0, signed)

    cells = {key: xl_rowcol_to_cell(row, column) for column, key in enumerate(totals, 1)}
    _write_verdict(sheet, layout, outcome, cells)
    economics = layout.scenario.economics
    delivered = outcome.shipped * (economics.escapes_delivered or outcome.outgoing_quality)
    basis = _unless_impossible(layout.shipped.row(None).basis)
    units = delivered if economics.basis == "good" else 1
    sheet.live(row, len(totals) + 2, basis, units, RIGHT | {"num_format": "0.000000"})


def _write_verdict(
    sheet: InputSheet, layout: Layout, outcome: Outcome, cells: dict[str, str]
) -> None:
    """Say whether the limits are met. A result over its limit turns red too."""
    broken, column = [], len(cells) + 1
    for key, limit in layout.limits.items():
        broken.append(_over_limit(cells[key], fill(limit, layout.everywhere, WHAT_IF)))
        sheet.highlight(cells[key], broken[-1], BROKEN)
    if layout.typed_defects.rows:
        broken.append(f'COUNTIF({layout.typed_defects.whole("verdict")},"BROKEN")>0')
    verdict = _unless_impossible(f'IF(OR({",".join(broken)}),"BROKEN","met")')
    stored = "BROKEN" if _LIMITS_CHECKED.intersection(outcome.broken_limits) else "met"
    sheet.live(RESULTS_ROW, column, verdict, stored, RIGHT | BOLD)
    cell = xl_rowcol_to_cell(RESULTS_ROW, column)
    sheet.highlight(cell, f'{cell}="BROKEN"', BROKEN)


def _write_samples(sheet: InputSheet, layout: Layout) -> None:
    def values(i: int, station: Station) -> list[float | None]:
        if not station.sample_size:
            return [1, None, None]
        found = sample_effect(layout.line, station)
        usual, bad = found.accepted[:, 0].tolist()
        return [found.looks.item(), usual, bad if layout.line.stages[i].bad_lots else None]

    note = (
        "A lot with more rejects in its sample than the Accept number is sorted, "
        "or scrapped if the test is destructive."
    )
    sheet.head(layout.sample_results, "Samples", note, ["Stage"], list(_SAMPLE_RESULTS))
    _write_by_stage(sheet, layout, layout.sample_results, _SAMPLE_RESULTS, values)


def _write_testers(sheet: InputSheet, layout: Layout, outcome: Outcome) -> None:
    scenario = layout.scenario
    retested = loads_with_retests(scenario, outcome.plan)

    def values(i: int, station: Station) -> list[float | None]:
        needs, price = equipment(scenario, station), layout.first_method(i).investment
        is_priced = layout.line.stages[i].investment if price is None else price
        return [
            needs.testers,
            needs.load,
            retested.get(station.stage),
            needs.to_buy if is_priced else None,
            needs.investment,
            needs.fixed_cost * (scenario.economics.annual_volume or 1),
        ]

    note = (
        "Testers are counted without the retests of reworked units. "
        "Cost a year includes To invest divided by Payback years."
    )
    sheet.head(layout.tester_results, "Testers", note, ["Stage"], list(_TESTER_RESULTS))
    _write_by_stage(sheet, layout, layout.tester_results, _TESTER_RESULTS, values)


def _write_by_stage(
    sheet: InputSheet,
    layout: Layout,
    region: Region,
    columns: dict[str, tuple[str, str]],
    values: Callable[[int, Station], list[float | None]],
) -> None:
    """Write a row of results for each stage. One that the plan leaves out says only that."""
    for i, row in region.rows.items():
        terms, station = layout.terms(i), layout.stations.get(i)
        if i in layout.sources:
            terms |= {lot: layout.lots.row((i, lot)) for lot in LOTS}
        stored = values(i, station) if station else [_UNUSED, *[None] * (len(columns) - 1)]
        sheet.text(row, 0, layout.line.stages[i].name, {})
        for column, (formula, pattern) in enumerate(columns.values(), 1):
            if column == 1:
                formula = f'IF(Problem<>"","",IF({{plan.repeats}}=0,"{_UNUSED}",{formula}))'
            else:
                formula = f'IF(ISNUMBER(B{row + 1}),{formula},"")'
            style = RIGHT | {"num_format": pattern}
            sheet.live(row, column, fill(formula, terms, WHAT_IF), stored[column - 1], style)
    first = f"B{region.top + 1}"
    sheet.highlight(xl_range(region.top, 0, region.end - 1, 0), f"ISNUMBER({first})")
    sheet.highlight(xl_range(region.top, 1, region.end - 1, 1), f"ISTEXT({first})", NOTE)


def _write_defects(sheet: InputSheet, layout: Layout, outcome: Outcome) -> None:
    """Write each listed defect's outgoing ppm, and whether it meets its own limit."""
    region, tolerated = layout.typed_defects, tolerated_defects(layout.line)
    now, before, verdict = (region.columns[c] for c in ("outgoing_ppm", "ppm_at_first", "verdict"))
    for k, defect in enumerate(layout.line.defects):
        row, ppm = region.rows[k], outcome.ppm_by_defect[defect.name]
        style = RIGHT | {"num_format": _with_decimals(decimals(ppm, 1))}
        sheet.live(
            row, now, _unless_impossible(layout.kinds.row(k).outgoing_ppm), ppm, style | BOLD
        )
        sheet.cells.write_number(row, before, ppm, sheet.format(style | NOTE))
        limit = fill(DEFECT_LIMIT, {"defect": region.row(k)}, WHAT_IF)
        over = _over_limit(region.cell(k, "outgoing_ppm"), limit)
        formula = _unless_impossible(f'IF({over},"BROKEN",IF(ISNUMBER({limit}),"met","none"))')
        within = "met" if tolerated[k] < math.inf else "none"
        sheet.live(row, verdict, formula, "BROKEN" if ppm / 1e6 > tolerated[k] else within, RIGHT)
    verdicts = xl_range(region.top, verdict, region.end - 1, verdict)
    sheet.highlight(verdicts, f'{region.cell(0, "verdict")}="BROKEN"', BROKEN)


def _unless_impossible(formula: str) -> str:
    """Show a dash in place of a result while any entry is impossible."""
    return f'IF(Problem="",{formula},"–")'


def _over_limit(amount: str, limit: str) -> str:
    """Return the condition that an amount breaks a limit, which may be blank."""
    return f"AND(ISNUMBER({limit}),N({amount})>{limit}*(1+{TOLERANCE}))"


def _a_year(row: int) -> str:
    """Return the amount a year for the amount per unit, which is the first result of its row."""
    return f'IF(ISNUMBER(Annual_volume),B{row + 1}*Annual_volume,"")'


def _difference(row: int, column: int) -> str:
    """Subtract the cell below from a result, but show no change that is only rounding."""
    now, was = xl_rowcol_to_cell(row, column), xl_rowcol_to_cell(row + 1, column)
    change = f"IF(ABS({now}-{was})<=0.000000001*ABS({was})+1E-12,0,{now}-{was})"
    return f"IF(ISTEXT({now}),{now},{change})"


def _with_decimals(places: int) -> str:
    return f"{_WHOLE}.{'0' * places}" if places else _WHOLE
