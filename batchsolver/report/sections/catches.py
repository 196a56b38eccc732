"""Why each station is in the plan or out of it: what it catches, costs and gains."""

from batchsolver.analysis.difference import ROUNDING, saving
from batchsolver.analysis.insights.findings import Analysis, Insights, Variation
from batchsolver.analysis.quality_cost import quality_cost
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import trace
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.sections.defect_counts import Counts, count, over_limit
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure

CATCHES = ("Catches, ppm", "Would catch, ppm")  # only where the line lists its defects
_KINDS = ("inspection", "scrap", "rework", "escapes", "unfinished units")  # of a QualityCost
_SLIGHT = 0.01  # of the largest amount: a smaller one is lost in its rounding


def catches(scenario: Scenario, best: Outcome, insights: Insights) -> list[Table]:
    """A table of the stations of the plan, and one of those that came nearest to it."""
    counts, own = count(scenario, best), _own_costs(scenario, best)
    kept = [
        [
            variation.stage,
            *_effects(scenario, variation.stage, counts, own, best, variation.alone),
            _why_kept(scenario, best, variation),
        ]
        for variation in insights.dropped
    ]
    left_out = [
        [
            plan_wording.station(station, scenario.line),
            *_effects(
                scenario, stage, count(scenario, added), _own_costs(scenario, added), added, best
            ),
            _why_left_out(best, added),
        ]
        for stage, added in ((variation.stage, variation.alone) for variation in insights.left_out)
        for station in added.plan
        if station.stage == stage
    ]

    def note(analysis: Analysis) -> str:
        return wording.CUT_SHORT if analysis in insights.cut_short else ""

    header = ["In the plan", CATCHES[0], "Keeps from shipping, ppm", "Costs", "Gains", "Net"]
    would = ["Left out", CATCHES[1], "Would keep from shipping, ppm", "Would cost", "Would gain"]
    tables = [
        Table("What each station does", [*header, "Why"], kept, note("dropped")),
        Table("What those left out would do", [*would, "Net", "Why"], left_out, note("left_out")),
    ]
    return [one.without_blank_columns() for one in tables if one.has_content]


def _own_costs(scenario: Scenario, outcome: Outcome) -> dict[str, float]:
    """What the looks and the testers cost at each stage."""
    flows = trace(scenario, outcome.plan)
    return {flow.stage: flow.inspection_cost + flow.fixed_cost for flow in flows}


def _effects(
    scenario: Scenario,
    stage: str | None,
    counts: list[Counts],
    own: dict[str, float],
    having: Outcome,
    lacking: Outcome,
) -> list[Cell]:
    """What one station changes: `counts` and `own` are of the plan that has it."""
    measure, rounding = Measure(scenario.economics), ROUNDING * having.breakdown.turnover
    pairs = zip(quality_cost(scenario, having), quality_cost(scenario, lacking), strict=True)
    changes = {kind: new - old for kind, (new, old) in zip(_KINDS, pairs, strict=True)}
    cost = own[stage or ""]
    changes |= {"inspection": cost, "other inspection": changes["inspection"] - cost}
    shipping: list[Cell] = [None, table.ppm(lacking.outgoing_ppm - having.outgoing_ppm)]
    if counts:
        caught = {c.defect.name: c.caught[stage] for c in counts if stage in c.caught}
        fewer = {name: lacking.ppm_by_defect[name] - having.ppm_by_defect[name] for name in caught}
        stopped = {name: ppm for name, ppm in fewer.items() if ppm > 0}
        shipping = [wording.defects(caught) or "Nothing", wording.defects(stopped, 2) or "Nothing"]
    return [
        *shipping,
        _parts(measure, {kind: cost for kind, cost in changes.items() if cost > rounding}),
        _parts(measure, {kind: -cost for kind, cost in changes.items() if cost < -rounding}),
        table.signed(measure.rough_figure(saving(having, lacking))),
    ]


def _parts(measure: Measure, amounts: dict[str, float]) -> str:
    """Such as "inspection 25,000; scrap 4,100", the largest first."""
    least = _SLIGHT * max(amounts.values(), default=0)
    ranked = sorted((k for k in amounts if amounts[k] > least), key=lambda kind: -amounts[kind])
    parts = (f"{kind}\N{NO-BREAK SPACE}{measure.rough_figure(amounts[kind])}" for kind in ranked)
    return "; ".join(parts) or "Nothing"


def _why_kept(scenario: Scenario, best: Outcome, dropped: Variation) -> str:
    without, replanned = dropped.alone, dropped.optimum
    reasons = ["it pays"] * (saving(best, without) > 0)
    limits = ["the quality limit"] * ("quality" in without.broken_limits)
    if over := [formatting.name(name) for name in over_limit(scenario.line, without)]:
        limits.append(f"the limit on {formatting.listing(over, 3)}")
    if limits and replanned and replanned.outcome is None:
        reasons.append("no plan meets the limits without it")
    elif limits:
        reasons.append(f"without it the rest would break {formatting.listing(limits)}")
    if "always" in without.broken_limits:
        reasons.append("Inspect is always")
    return wording.sentence("; ".join(reasons) or "it is not needed")


def _why_left_out(best: Outcome, added: Outcome) -> str:
    if saving(added, best) <= 0:
        return "It does not pay"
    if broken := wording.breaks(added):
        return f"It would pay, but {broken}"
    return "It would pay: the search missed it"
