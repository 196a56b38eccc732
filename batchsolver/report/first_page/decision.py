"""The plan to take up, and the one that it is measured against."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from batchsolver.analysis.difference import saving
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.result import Result, ScenarioResult
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.line import Line
from batchsolver.model.plan import Limit, Outcome, Station
from batchsolver.model.scenario import Scenario
from batchsolver.report.wording import Measure

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Odds, Risk


@dataclass(frozen=True)
class Decision:
    """`chosen` is the best plan, unless today's meets the limits and is no dearer."""

    result: Result
    chosen: Outcome
    before: Outcome | None  # today's plan, or else no inspection; None where that is the chosen

    @classmethod
    def of(cls, result: Result) -> Self | None:
        """None unless the base scenario has a plan within its limits."""
        base = result.scenarios[0] if result.scenarios else None
        if base is None or base.best is None:
            return None
        best, today = base.best, base.current
        if today and (today.plan == best.plan or (today.meets_limits and saving(best, today) <= 0)):
            return cls(result, best if today.plan == best.plan else today, None)
        try:
            return cls(result, best, today or (evaluate(base.scenario, ()) if best.plan else None))
        except UncostableError:
            return cls(result, best, None)

    @property
    def base(self) -> ScenarioResult:
        return self.result.scenarios[0]

    @property
    def scenario(self) -> Scenario:
        return self.base.scenario

    @property
    def line(self) -> Line:
        return self.scenario.line

    @property
    def measure(self) -> Measure:
        return Measure(self.scenario.economics)

    @property
    def today(self) -> Outcome | None:
        """Today's plan, where the decision is to leave it."""
        return self.before if self.base.current else None

    @property
    def keeps_today(self) -> bool:
        return self.base.current is not None and self.before is None

    @property
    def against(self) -> str:
        return "today" if self.today else "no inspection"

    @property
    def gain(self) -> float:
        """For each unit of the basis."""
        return saving(self.chosen, self.before) if self.before else 0.0

    @property
    def insights(self) -> Insights | None:
        """They are about the best plan, so there are none where another is chosen."""
        return self.result.insights if self.chosen is self.base.best else None

    @property
    def risk(self) -> "Risk | None":
        """None also where the inputs are said to be certain."""
        risk = self.insights.risk if self.insights else None
        has_log = bool(self.result.study and self.result.study.estimates)
        return risk if risk and (risk.uncertainty or has_log) else None

    @property
    def odds(self) -> "Odds | None":
        return self.risk.best if self.risk else None

    @property
    def limit_odds(self) -> dict[Limit, float]:
        """The share of trials that meets each limit. Investment counts only if a trial moves it."""
        meets = self.odds.meets if self.odds else {}
        return {
            limit: share for limit, share in meets.items() if limit != "investment" or share < 1
        }

    @property
    def without_purchase(self) -> Outcome | None:
        """The best plan that buys nothing, where the chosen one buys and that one is known."""
        found = self.insights.no_purchase if self.insights else None
        return found.outcome if found else None

    @property
    def makes_defects(self) -> bool:
        sources = self.line.defects or self.line.stages
        return self.scenario.economics.incoming_quality < 1 or any(s.defect_rate for s in sources)

    @property
    def steps(self) -> list[tuple[Station | None, Station | None]]:
        """In order of flow, the station before and after at each stage that has either."""
        was = self.before or (self.chosen if self.keeps_today else None)
        old, new = ({s.stage: s for s in o.plan} if o else {} for o in (was, self.chosen))
        route = (self.line.stages[v.stage].name for v in self.line.route if v.action == "inspect")
        return [(old.get(name), new.get(name)) for name in route if name in old or name in new]
