"""The plan beside today's and the usual ones, by kind of cost."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from batchsolver.analysis.difference import saving
from batchsolver.analysis.insights.findings import Baseline, Insights
from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.plan import Outcome
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure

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


@dataclass(frozen=True)
class Bar:
    """A plan's profit or cost; `start` and `length` are percentages of the chart's width."""

    label: str
    text: str
    start: float
    length: float
    breaks: str
    is_best: bool


@dataclass(frozen=True)
class Comparison:
    table: Table  # a column for each plan; the chosen row is the total
    bars: list[Bar]


def comparison(base: ScenarioResult, insights: Insights | None) -> Comparison | None:
    shown = wording.shown_plan(base)
    plans = dict([shown] if shown else []) | wording.nearest_plans(base)
    if base.current:
        plans["Today"] = base.current
    usual = insights.baselines if insights else {}
    plans |= {_BASELINES[kind]: outcome for kind, outcome in usual.items() if outcome}
    if not plans:
        return None
    measure = Measure(base.scenario.economics)
    outcomes = list(plans.values())
    rows = [
        [label, *cells]
        for label, cell in _rows(measure, outcomes, base.best)
        if any(cells := [cell(outcome) for outcome in outcomes])
    ]
    total = [row[0] for row in rows].index(measure.name)
    title = f"{measure.name} by kind, {measure.money_unit}"
    notes = list(_notes(base, insights)) if insights else []
    if any(outcome.shipped < 1 for outcome in outcomes):
        notes.append("The work lost in scrapped units is in Process.")
    if base.scenario.economics.on_escape == "repair":
        notes.append(
            "On escape is repair: a defective unit that ships is kept by the customer, "
            "and counts as delivered."
        )
    note = " ".join(notes)
    return Comparison(
        Table(title, ["", *plans], rows, note, chosen=total), _bars(plans, measure, base.best)
    )


def _rows(
    measure: Measure, outcomes: list[Outcome], best: Outcome | None
) -> Iterator[tuple[str, Callable[[Outcome], Cell]]]:
    def part(kind: str) -> Callable[[Outcome], Cell]:
        return lambda outcome: table.money(measure.signed(getattr(outcome.breakdown, kind)))

    def behind(outcome: Outcome) -> float:
        return measure.signed(saving(best or outcome, outcome))

    for kind, label in _KINDS.items():
        if any(getattr(outcome.breakdown, kind) for outcome in outcomes):
            yield label, part(kind)
    yield measure.name, lambda o: table.money(measure.of(o))
    if best:
        yield (
            "Against the best",
            lambda o: None if o is best else table.signed(table.money(behind(o))),
        )
    yield f"{measure.name} a year", lambda o: table.yearly(measure.a_year(measure.of(o)))
    if best:
        yield (
            "Against the best, a year",
            lambda o: None if o is best else table.signed(table.yearly(measure.a_year(behind(o)))),
        )
    yield "Stations", lambda o: table.number(o.stations)
    if any(outcome.investment for outcome in outcomes):
        yield "Investment", lambda o: table.yearly(o.investment)
    yield "Outgoing ppm", lambda o: table.ppm(o.outgoing_ppm)
    yield "Yield", lambda o: table.percent(o.shipped)
    if any(outcome.broken_limits for outcome in outcomes):
        yield "Limits", lambda o: wording.broken(o) or "Met"


def _notes(base: ScenarioResult, insights: Insights) -> Iterator[str]:
    if final := insights.baselines.get("final"):
        point = plan_wording.point(base.scenario.line, final.plan)
        station = plan_wording.station(final.plan[0], base.scenario.line)
        yield f"Final inspection only is {point} {station}."
    if full := insights.baselines.get("everywhere"):
        yield (
            "Inspection everywhere is one look at each stage that allows it"
            + ", or a sample where only that is on offer" * any(s.sample_size for s in full.plan)
            + "."
        )
    for kind, outcome in insights.baselines.items():
        if outcome is None:
            yield f"{_BASELINES[kind]} is left out: too few units would survive to be costed."
    if "baselines" in insights.cut_short:
        yield "Inspection everywhere is left out: its search was cut short."


def _bars(plans: dict[str, Outcome], measure: Measure, best: Outcome | None) -> list[Bar]:
    values = [measure.of(outcome) for outcome in plans.values()]
    low = min(0, *values)
    span = (max(0, *values) - low) or 1
    return [
        Bar(
            label=label,
            text=formatting.money(value),
            start=round(100 * ((min(value, 0) - low) / span), 2),
            length=round(100 * (abs(value) / span), 2),
            breaks=wording.breaks(outcome),
            is_best=outcome is best,
        )
        for (label, outcome), value in zip(plans.items(), values, strict=True)
    ]
