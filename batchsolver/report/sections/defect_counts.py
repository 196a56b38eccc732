"""Where a plan's defects are made, caught and shipped, all in one unit so that they add up."""

from dataclasses import dataclass

from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.line import Defect, Line
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import parts_holding, unseen
from batchsolver.model.trace import trace_defects
from batchsolver.report import wording

UNIT = "Defects for each million units shipped (ppm)"
_LEAST_YIELD = 1e-12  # below it, counts for each unit shipped say nothing and may overflow


@dataclass(frozen=True)
class Counts:
    """One defect in a million units shipped. The dicts are by stage, and hold no zeros."""

    defect: Defect
    made: float
    at_its_rate: float  # what a million units would hold if none were scrapped
    caught: dict[str, float]
    scrapped: dict[str, float]  # unfound, in a unit that is scrapped for another reason
    ships: float
    over_limit: bool
    visible: bool  # to some inspection on offer

    @property
    def remark(self) -> str:
        remarks = []
        if self.made and not self.caught:
            remarks.append("unseen in this plan" if self.visible else "no inspection can see it")
        if self.over_limit:
            remarks.append("✗ over its limit")
        return wording.sentence("; ".join(remarks))

    @property
    def caught_most_at(self) -> str | None:
        return max(self.caught, key=self.caught.__getitem__, default=None)


@dataclass(frozen=True)
class PlanCounts:
    label: str
    outcome: Outcome
    counts: list[Counts]  # in the order of the line's defects


def compared_plans(solved: ScenarioResult) -> list[PlanCounts]:
    """The plan that the report shows, and today's where that differs."""
    shown = wording.shown_plan(solved)
    if shown is None:
        return []
    plans = [shown]
    if solved.current and solved.current.plan != shown[1].plan:
        plans.append(("Today", solved.current))
    found = [PlanCounts(label, plan, count(solved.scenario, plan)) for label, plan in plans]
    return [plan for plan in found if plan.counts]


def count(scenario: Scenario, outcome: Outcome) -> list[Counts]:
    """Empty where the line lists no defects, or next to no unit ships."""
    if not scenario.line.defects or outcome.shipped < _LEAST_YIELD:
        return []
    scale, over = 1e6 / outcome.shipped, over_limit(scenario.line, outcome)
    invisible = {defect.name for defect in unseen(scenario.line)}
    holding = parts_holding(scenario.line).tolist()
    return [
        Counts(
            defect=flow.defect,
            made=scale * flow.made,
            at_its_rate=1e6 * parts * flow.defect.opportunities * flow.defect.defect_rate,
            caught={stage: scale * n for stage, n in flow.caught.items() if n},
            scrapped={stage: scale * n for stage, n in flow.scrapped_unfound.items() if n},
            ships=outcome.ppm_by_defect[flow.defect.name],
            over_limit=flow.defect.name in over,
            visible=flow.defect.name not in invisible,
        )
        for flow, parts in zip(trace_defects(scenario, outcome.plan), holding, strict=True)
    ]


def over_limit(line: Line, outcome: Outcome) -> dict[str, float]:
    """The ppm of each defect that breaks its own limit."""
    if "defects" not in outcome.broken_limits:
        return {}
    limits = zip(outcome.ppm_by_defect.items(), tolerated_defects(line).tolist(), strict=True)
    return {name: ppm for (name, ppm), most in limits if ppm > 1e6 * most}


def places(line: Line, action: str) -> dict[str, int]:
    """Where on the route each stage operates, or inspects. In order of flow."""
    visits = enumerate(line.route)
    return {line.stages[visit.stage].name: at for at, visit in visits if visit.action == action}


def in_order_made(line: Line) -> list[int]:
    """The line's defects, as indexes."""
    operated = places(line, "operate")
    made = [operated.get(defect.stage or "", 0) for defect in line.defects]
    return sorted(range(len(made)), key=made.__getitem__)


def by_weight(plans: list[PlanCounts]) -> list[int]:
    """The defects as indexes: first those over or near a limit, then the most made or shipped."""
    weights = [0.0] * len(plans[0].counts)
    for plan in plans:
        made = sum(counts.made for counts in plan.counts) or 1
        ships = sum(counts.ships for counts in plan.counts) or 1
        for k, counts in enumerate(plan.counts):
            limit = counts.defect.max_outgoing_ppm
            near = limit is not None and counts.ships >= 0.8 * limit
            weight = max(counts.made / made, counts.ships / ships) + near + counts.over_limit
            weights[k] = max(weights[k], weight)
    return sorted(range(len(weights)), key=lambda k: -weights[k])
