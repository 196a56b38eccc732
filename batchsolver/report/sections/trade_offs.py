"""The best profit or cost against the number of stations, the investment and outgoing ppm."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from batchsolver.analysis.insights.findings import Insights, Point
from batchsolver.analysis.quality_cost import payback
from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting, table, wording
from batchsolver.report.chart import Axis, Chart, Series, stairs
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure


@dataclass(frozen=True)
class TradeOff:
    table: Table
    chart: Chart | None  # None with fewer than two plans to draw
    is_investment: bool = False


def trade_offs(base: ScenarioResult, insights: Insights) -> list[TradeOff]:
    found = (_by_investment(base, insights), _by_stations(base, insights), _by_ppm(base, insights))
    return [trade_off for trade_off in found if trade_off.table.has_content]


def _by_stations(base: ScenarioResult, insights: Insights) -> TradeOff:
    measure, points = Measure(base.scenario.economics), insights.by_stations
    title = f"Best {measure.name.lower()} by number of stations"
    rows: list[list[Cell]] = [
        [table.number(p.limit), table.money(measure.of(o)), table.ppm(o.outgoing_ppm)]
        for p in points
        if (o := p.outcome)
    ]
    notes = []
    if short := [round(point.limit) for point in points if point.outcome is None]:
        notes.append(
            f"No plan meets the other limits with {formatting.count(max(short), 'station')}."
        )
    if points and (unlimited := points[-1].outcome):
        notes.append(f"More than {formatting.count(unlimited.stations, 'station')} would not pay.")
    if "by_stations" in insights.cut_short:
        notes.append(wording.CUT_SHORT)
    header = ["Stations, at most", measure.name, "Outgoing ppm"]
    places = [(point.limit, point.outcome) for point in points if point.outcome]
    chosen = _chosen(points, base.best)
    return TradeOff(
        Table(title, header, rows, " ".join(notes), chosen),
        _chart(title, measure, places, chosen, lambda xs: Axis.linear(header[0], xs, whole=True)),
    )


def _by_investment(base: ScenarioResult, insights: Insights) -> TradeOff:
    measure, points = Measure(base.scenario.economics), insights.by_investment
    title = f"Best {measure.name.lower()} by investment"
    outcomes = [point.outcome for point in points if point.outcome]
    rows: list[list[Cell]] = []
    for point in points:
        if outcome := point.outcome:
            back = payback(base.scenario, outcome, outcomes[0])
            rows.append(
                [
                    table.limit(outcome.investment, point.limit),
                    table.money(measure.of(outcome)),
                    table.ppm(outcome.outgoing_ppm),
                    formatting.duration(back.years) if back and back.years else None,
                ]
            )
    notes = []
    if short := [point.limit for point in points if point.outcome is None]:
        most = formatting.yearly(math.floor(max(short)), base.scenario.economics.currency)
        notes.append(f"No plan meets the other limits with {most}.")
    if len(outcomes) > 1:
        notes.append("Payback is against the first row, so it is what the purchase itself earns.")
    elif outcomes and points[-1].limit == math.inf and not outcomes[0].investment:
        notes.append("No purchase would pay.")
        rows = []
    if "by_investment" in insights.cut_short:
        notes.append(wording.CUT_SHORT)
    header = ["Max investment", measure.name, "Outgoing ppm", "Payback"]
    places = [(outcome.investment, outcome) for outcome in outcomes]
    chosen, label = _chosen(points, base.best), measure.in_currency("Investment")
    return TradeOff(
        Table(title, header, rows, " ".join(notes), chosen).without_blank_columns(),
        _chart(title, measure, places, chosen, lambda xs: Axis.linear(label, xs, short=True)),
        is_investment=True,
    )


def _by_ppm(base: ScenarioResult, insights: Insights) -> TradeOff:
    measure, points = Measure(base.scenario.economics), insights.by_ppm
    title = f"Best {measure.name.lower()} by outgoing ppm"
    outcomes = [point.outcome for point in points if point.outcome]
    rows: list[list[Cell]] = [
        [table.limit(o.outgoing_ppm, p.limit), table.money(measure.of(o)), table.number(o.stations)]
        for p in points
        if (o := p.outcome)
    ]
    notes = []
    if short := [point.limit for point in points if point.outcome is None]:
        notes.append(f"No plan within the other limits reaches {formatting.exact(max(short))} ppm.")
    if base.scenario.limits.min_outgoing_quality is not None and rows:
        notes.append("To type one of these limits, clear Min outgoing quality.")
    if "by_ppm" in insights.cut_short:
        notes.append(wording.CUT_SHORT)
    header = ["Max outgoing ppm", measure.name, "Stations"]
    places = [(outcome.outgoing_ppm, outcome) for outcome in outcomes]
    chosen = _chosen(points, base.best)
    return TradeOff(
        Table(title, header, rows, " ".join(notes), chosen),
        _chart(title, measure, places, chosen, lambda xs: Axis.logarithmic("Outgoing ppm", xs)),
    )


def _chosen(points: Sequence[Point], best: Outcome | None) -> int | None:
    plans = [point.outcome.plan for point in points if point.outcome]
    return plans.index(best.plan) if best and best.plan in plans else None


def _chart(
    title: str,
    measure: Measure,
    places: Sequence[tuple[float, Outcome]],
    chosen: int | None,
    x_axis: Callable[[Sequence[float]], Axis],
) -> Chart | None:
    points = [(x, measure.of(outcome)) for x, outcome in places]
    if len(points) < 2:
        return None
    xs, ys = zip(*points, strict=True)
    series = [Series("line", stairs(points)), Series("dot", points, "Solved exactly")]
    if chosen is not None:
        series.append(Series("chosen", [points[chosen]], "This plan"))
    return Chart(title, x_axis(xs), Axis.linear(measure.label, ys), series)
