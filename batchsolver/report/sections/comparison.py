"""The plan against others: today's, the usual ones, and the best under other limits."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from batchsolver.analysis.insights.findings import Baseline, Insights, Point
from batchsolver.analysis.quality_cost import payback, saving
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.blocks import Block, Section, SideBySide
from batchsolver.report.chart import Axis, Bar, BarChart, Chart, Series, stairs
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Figure, Table, TableCell, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import count

_BASELINES: dict[Baseline, str] = {
    "none": "No inspection",
    "final": "Final inspection only",
    "everywhere": "Inspection everywhere",
}
_KINDS = {
    "revenue": "Revenue",
    "process": "Process",
    "inspection": "Inspection",
    "scrap": "Salvage or disposal",
    "rework": "Rework",
    "fixed": "Fixed station costs",
    "penalty": "Penalty for defects",
}


def other_plans(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the plan beside today's and the usual ones, by kind of cost."""
    measure, best = solved.measure, solved.base.best
    plans = dict(filter(None, [solved.shown, *solved.nearest, solved.today]))
    usual = solved.insights.baselines if solved.insights else {}
    plans |= {_BASELINES[kind]: outcome for kind, outcome in usual.items() if outcome}
    if not plans:
        return
    outcomes = list(plans.values())
    cells = {label: [*map(cell, outcomes)] for label, cell in _rows(measure, outcomes, best)}
    cells = {label: row for label, row in cells.items() if any(row)}
    found = Table(
        f"{measure.name} by kind, {measure.money_unit}",
        ["", *plans],
        [[label, *row] for label, row in cells.items()],
        " ".join(_notes(solved, outcomes)),
        chosen=list(cells).index(measure.name),
        look="plans",
    )
    bars = [
        Bar(label, table.money(measure.of(outcome)), outcome is best, wording.breaks(outcome))
        for label, outcome in plans.items()
    ]
    chart = BarChart(f"{measure.name} of each plan", measure.label, bars)
    title = "Against the other plans" if best else "The plans side by side"
    yield Section(title, [found, chart], part="comparison", sheet="Other plans")


def _rows(
    measure: Measure, outcomes: list[Outcome], best: Outcome | None
) -> Iterator[tuple[str, Callable[[Outcome], TableCell]]]:
    def part(kind: str, outcome: Outcome) -> Figure:
        return table.money(measure.signed(getattr(outcome.breakdown, kind)))

    def behind(write: Callable[[float], Figure | None], outcome: Outcome) -> Figure | None:
        if best is None or outcome is best:
            return None
        return table.signed(write(measure.signed(saving(best, outcome))))

    def a_year(amount: float) -> Figure | None:
        return table.yearly(measure.a_year(amount))

    for kind, label in _KINDS.items():
        if any(getattr(outcome.breakdown, kind) for outcome in outcomes):
            yield label, partial(part, kind)
    yield measure.name, lambda o: table.money(measure.of(o))
    yield "Against the best", partial(behind, table.money)
    yield f"{measure.name} a year", lambda o: a_year(measure.of(o))
    yield "Against the best, a year", partial(behind, a_year)
    yield "Stations", lambda o: table.number(o.stations)
    if any(outcome.investment for outcome in outcomes):
        yield "Investment", lambda o: table.yearly(o.investment)
    yield "Outgoing ppm", lambda o: table.ppm(o.outgoing_ppm)
    yield "Yield", lambda o: table.percent(o.shipped)
    if any(outcome.broken_limits for outcome in outcomes):
        yield "Limits", lambda o: wording.faults(o) or "Met"


def _notes(solved: SolvedStudy, outcomes: list[Outcome]) -> Iterator[str]:
    baselines = solved.insights.baselines if solved.insights else {}
    if final := baselines.get("final"):
        how = [plan_wording.how(station, solved.line) for station in final.plan]
        yield f"Final inspection only is {plan_wording.places(final.plan, solved.line, 1, how)}."
    if full := baselines.get("everywhere"):
        samples = any(station.sample_size for station in full.plan)
        otherwise = ", or a sample where only that is on offer" if samples else ""
        yield f"Inspection everywhere is one look at each stage that allows it{otherwise}."
    for kind, outcome in baselines.items():
        if outcome is None:
            yield f"{_BASELINES[kind]} is left out: too few units would survive to be costed."
    if solved.note_if_cut_short("baselines"):
        yield "Inspection everywhere is left out: its search was cut short."
    if any(outcome.shipped < 1 for outcome in outcomes):
        yield "The work lost in scrapped units is in Process."
    if solved.scenario.economics.on_escape == "repair":
        yield "On escape is repair, so a defective unit that ships counts as delivered."


class _TradeOff(NamedTuple):
    table: Table
    charts: list[Chart]  # none with fewer than two plans to draw


def trade_offs(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the best profit or cost against the investment, the stations and outgoing ppm."""
    if (insights := solved.insights) is None:
        return
    by_investment = _by_investment(solved, insights)
    if by_investment.table.has_content:
        untitled = replace(by_investment.table, title="")
        blocks = [SideBySide([[untitled], by_investment.charts], "small charts")]
        yield Section(by_investment.table.title, blocks, part="checks", sheet="Trade-offs")
    others = (_by_stations(solved, insights), _by_ppm(solved, insights))
    lead = (
        "Each point is the proven best plan when one limit is moved and the others hold: type the "
        "limit in its row to get that plan. Other plans may lie between two points."
    )
    columns: list[list[Block]] = [[found, *charts] for found, charts in others if found.has_content]
    if columns:
        blocks = [SideBySide(columns)]
        yield Section("Trade-offs", blocks, lead=lead, part="analyses", sheet="Trade-offs")


def _by_stations(solved: SolvedStudy, insights: Insights) -> _TradeOff:
    measure, points = solved.measure, insights.by_stations
    plans = [(point.limit, point.outcome) for point in points if point.outcome]
    rows: list[TableRow] = [
        [table.number(limit), table.money(measure.of(o)), table.ppm(o.outgoing_ppm)]
        for limit, o in plans
    ]
    notes = []
    if (short := _too_tight(points)) is not None:
        notes.append(f"No plan meets the other limits with {count(round(short), 'station')}.")
    if points and (unlimited := points[-1].outcome):
        notes.append(f"More than {count(unlimited.stations, 'station')} would not pay.")
    notes.append(solved.note_if_cut_short("by_stations"))
    header = ["Stations, at most", measure.name, "Outgoing ppm"]
    axis = partial(Axis.linear, header[0], whole=True)
    return _trade_off(solved, "number of stations", Table("", header, rows), notes, plans, axis)


def _by_investment(solved: SolvedStudy, insights: Insights) -> _TradeOff:
    measure, points = solved.measure, insights.by_investment
    found = [(point.limit, point.outcome) for point in points if point.outcome]
    rows: list[TableRow] = []
    for limit, outcome in found:
        back = payback(solved.scenario, outcome, found[0][1])
        rows.append(
            [
                table.limit(outcome.investment, limit),
                table.money(measure.of(outcome)),
                table.ppm(outcome.outgoing_ppm),
                formatting.duration(back.years) if back and back.years else None,
            ]
        )
    notes = []
    if (short := _too_tight(points)) is not None:
        notes.append(f"No plan meets the other limits with {measure.price(math.floor(short))}.")
    if len(found) > 1:
        notes.append("Payback is against the first row, so it is what the purchase itself earns.")
    elif found and points[-1].limit == math.inf and not found[0][1].investment:
        notes.append("No purchase would pay.")
        rows = []
    notes.append(solved.note_if_cut_short("by_investment"))
    amounts = Table("", ["Max investment", measure.name, "Outgoing ppm", "Payback"], rows)
    plans = [(outcome.investment, outcome) for _, outcome in found]
    axis = partial(Axis.linear, measure.in_currency("Investment"), short=True)
    return _trade_off(solved, "investment", amounts.without_blank_columns(), notes, plans, axis)


def _by_ppm(solved: SolvedStudy, insights: Insights) -> _TradeOff:
    measure, points = solved.measure, insights.by_ppm
    found = [(point.limit, point.outcome) for point in points if point.outcome]
    rows: list[TableRow] = [
        [table.limit(o.outgoing_ppm, limit), table.money(measure.of(o)), table.number(o.stations)]
        for limit, o in found
    ]
    notes = []
    if (short := _too_tight(points)) is not None:
        notes.append(f"No plan within the other limits reaches {formatting.exact(short)} ppm.")
    if solved.scenario.limits.min_outgoing_quality is not None and rows:
        notes.append("To type one of these limits, clear Min outgoing quality.")
    notes.append(solved.note_if_cut_short("by_ppm"))
    amounts = Table("", ["Max outgoing ppm", measure.name, "Stations"], rows)
    plans = [(outcome.outgoing_ppm, outcome) for _, outcome in found]
    axis = partial(Axis.logarithmic, "Outgoing ppm")
    return _trade_off(solved, "outgoing ppm", amounts, notes, plans, axis)


def _too_tight(points: Sequence[Point]) -> float | None:
    """Return the loosest limit under which no plan was possible, if there was any."""
    return max((point.limit for point in points if point.outcome is None), default=None)


def _trade_off(
    solved: SolvedStudy,
    against: str,
    amounts: Table,
    notes: list[str],
    plans: Sequence[tuple[float, Outcome]],
    x_axis: Callable[[Sequence[float]], Axis],
) -> _TradeOff:
    """Title the table, mark our plan in it, and chart each plan at its place."""
    measure, best = solved.measure, solved.base.best
    title = f"Best {measure.name.lower()} by {against}"
    chosen = next((i for i, (_, o) in enumerate(plans) if best and o.plan == best.plan), None)
    found = replace(
        amounts, title=title, note=" ".join(notes).strip(), chosen=chosen, look="points"
    )
    points = [(x, measure.of(outcome)) for x, outcome in plans]
    if len(points) < 2:
        return _TradeOff(found, [])
    xs, ys = zip(*points, strict=True)
    series = [Series("line", stairs(points)), Series("dot", points, "Solved exactly")]
    if chosen is not None:
        series.append(Series("chosen", [points[chosen]], "This plan"))
    return _TradeOff(found, [Chart(title, x_axis(xs), Axis.linear(measure.label, ys), series)])
