"""What we advise. The page, the mail, the terminal, the index and the workbook all read it here.

The plan to use is always the scenario's `best`, which `result.json` gives too. A decision adds
what that plan is measured against, what changes, and what is in doubt.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.quality_cost import Payback, payback, saving
from batchsolver.analysis.result import Result, ScenarioResult
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.line import Line
from batchsolver.model.plan import Limit, Outcome, Plan, Station
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Lead, Risk


class Change(NamedTuple):
    """The station at one stage under two plans. At least one of them has a station there."""

    old: Station | None
    new: Station | None

    @property
    def station(self) -> Station:
        """Return the new station, or the old one where the inspection stops."""
        station = self.new or self.old
        assert station is not None
        return station


def compare(old: Plan, new: Plan, line: Line | None) -> list[Change]:
    """Pair the stations of two plans by stage, unchanged ones included, in order of flow."""
    before, after = ({station.stage: station for station in plan} for plan in (old, new))
    pairs = {stage: Change(before.get(stage), after.get(stage)) for stage in before | after}
    route = line.route if line else ()
    flow = [line.stages[visit.stage].name for visit in route if line and visit.action == "inspect"]
    return [*(pairs.pop(stage) for stage in flow if stage in pairs), *pairs.values()]


class Repayment(NamedTuple):
    """When a purchase pays back, and against which plan."""

    payback: Payback
    by_itself: bool  # against the best plan that buys nothing; otherwise against today's


@dataclass(frozen=True, kw_only=True)
class Decision:
    """The advice for the base scenario.

    Attributes:
        base: The scenario's result.
        plan: The plan to use, which may be today's.
        before: What it replaces: today's plan, or else no inspection. None if nothing changes.
        insights: The report's analyses of the plan, where they were run.
        risk: The trials, unless they were not run or the inputs are said to be certain.
        has_log: Whether some of the line's figures were estimated from a log.
    """

    base: ScenarioResult
    plan: Outcome
    before: Outcome | None
    insights: Insights | None
    risk: "Risk | None"
    has_log: bool

    @classmethod
    def of(cls, result: Result) -> Self | None:
        """Return the decision, or None unless the base scenario has a plan within its limits."""
        if not result.scenarios or (best := result.scenarios[0].best) is None:
            return None
        base, insights = result.scenarios[0], result.insights
        try:
            before: Outcome | None = base.current or evaluate(base.scenario, ())
        except UncostableError:
            before = None
        risk = insights.risk if insights else None
        has_log = bool(result.study and result.study.estimates)
        return cls(
            base=base,
            plan=best,
            before=before if before and before.plan != best.plan else None,
            insights=insights,
            risk=risk if risk and (risk.uncertainty or has_log) else None,
            has_log=has_log,
        )

    @property
    def scenario(self) -> Scenario:
        return self.base.scenario

    @property
    def line(self) -> Line:
        return self.scenario.line

    @property
    def today(self) -> Outcome | None:
        """Return today's plan if the advice is to leave it."""
        return self.before if self.base.current else None

    @property
    def keeps_today(self) -> bool:
        return self.base.current is not None and self.before is None

    @property
    def gain(self) -> float:
        """Return the saving against `before`, for each unit of the basis."""
        return saving(self.plan, self.before) if self.before else 0.0

    @cached_property
    def stations(self) -> list[Change]:
        """List each stage that is inspected today or in the plan."""
        today = self.base.current
        return compare(today.plan if today else (), self.plan.plan, self.line)

    @property
    def changes(self) -> list[Change]:
        return [change for change in self.stations if change.old != change.new]

    @cached_property
    def makes_defects(self) -> bool:
        """Tell whether the line has any defects. One without was surely misread or mistyped."""
        return any(source.rate for source in Sources.of(self.scenario))

    @property
    def rival(self) -> Outcome | None:
        """Return the cheapest other plan within the limits that the trials were given."""
        return self.risk.rival.outcome if self.risk and self.risk.rival else None

    @property
    def without_purchase(self) -> Outcome | None:
        """Return the best plan that buys nothing, if ours buys and that one is known."""
        found = self.insights.no_purchase if self.insights else None
        return found.outcome if found else None

    @property
    def has_free_alternative(self) -> bool:
        """Tell whether some plan that buys nothing, other than today's, could be taken instead."""
        frugal, today = self.without_purchase, self.today
        return frugal is not None and not (today and frugal.plan == today.plan)

    @property
    def purchase_lead(self) -> "Lead | None":
        """Return the plan's lead in the trials over the best plan that buys nothing."""
        frugal = self.without_purchase
        return self.risk.leads.get(frugal.plan) if self.risk and frugal else None

    @property
    def repayment(self) -> Repayment | None:
        """Return the one payback to judge a purchase by.

        A payback against today also counts the changes that need no purchase, and so flatters it.
        It is used only where the analyses found no plan that buys nothing. Without them, none is.
        """
        other = self.without_purchase or (self.today if self.insights else None)
        found = payback(self.scenario, self.plan, other) if other else None
        return Repayment(found, by_itself=other is self.without_purchase) if found else None

    @property
    def halves_agree(self) -> bool | None:
        """Tell whether the plan is the best on each half of the log, or None if that is unknown."""
        halves = self.insights.halves if self.insights else ()
        return not any(half.differs for half in halves) if halves else None

    @property
    def is_gain_in_doubt(self) -> bool:
        """Tell whether one trial in twenty, or more, saves nothing against today."""
        return bool(self.today and self.risk and self.risk.within_doubt)

    @property
    def is_purchase_in_doubt(self) -> bool:
        """Tell the same of the purchase, where that is another question than the whole gain."""
        lead = self.purchase_lead
        return bool(lead and self.has_free_alternative and lead.saving.low <= 0)

    @property
    def limit_odds(self) -> dict[Limit, float]:
        """Return the share of the trials that meets each limit which a trial can break."""
        meets = self.risk.best.meets if self.risk else {}
        return {
            limit: share for limit, share in meets.items() if limit != "investment" or share < 1
        }
