"""A solved result as the sections see it, with what several of them need worked out once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.result import Result, ScenarioResult
from batchsolver.model.line import Line
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import StageFlow, trace
from batchsolver.report import wording
from batchsolver.report.wording import Measure
from batchsolver.text import plural


class LabelledPlan(NamedTuple):
    label: str
    outcome: Outcome


@dataclass(frozen=True)
class SolvedStudy:
    result: Result

    @property
    def base(self) -> ScenarioResult:
        return self.result.scenarios[0]

    @cached_property
    def rate_ranges(self) -> Mapping[str, tuple[float, float]]:
        """Return the range of each rate from the log that holds nine trials in ten."""
        study = self.result.study
        if study is None or study.estimates is None:
            return {}
        from batchsolver.analysis.risk.trials import rate_ranges

        return rate_ranges(self.scenario, study.estimates, study.settings)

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
    def insights(self) -> Insights | None:
        return self.result.insights

    @cached_property
    def decision(self) -> Decision | None:
        return Decision.of(self.result)

    @cached_property
    def nearest(self) -> list[LabelledPlan]:
        """List the plans that come closest where none meets the limits, by what each is good at."""
        if (shortfall := self.base.shortfall) is None:
            return []
        within, limits = shortfall.best_within_stations, self.scenario.limits
        kept = [] if limits.max_stations is None else ["station"]
        most = limits.max_investment
        if within and most is not None and within.investment <= most:
            kept.append("investment")
        plans = {
            f"Best quality within the {' and '.join(kept)} {plural(len(kept), 'limit')}": within,
            "Fewest stations that reach the quality": shortfall.fewest_stations,
            "Best quality of any plan": shortfall.best_possible,
        }
        return [LabelledPlan(label, outcome) for label, outcome in plans.items() if outcome]

    @cached_property
    def today(self) -> LabelledPlan | None:
        return LabelledPlan("Today", self.base.current) if self.base.current else None

    @cached_property
    def shown(self) -> LabelledPlan | None:
        """Return the plan to draw and to trace: the advised one, else the nearest, else today's."""
        if self.decision is None:
            return self.nearest[0] if self.nearest else self.today
        label = "Best plan" if self.base.status == "optimal" else "Best plan found"
        return LabelledPlan(label, self.decision.plan)

    @cached_property
    def flows(self) -> list[StageFlow]:
        """Trace the shown plan."""
        return trace(self.scenario, self.shown.outcome.plan) if self.shown else []

    def note_if_cut_short(self, *analyses: str) -> str:
        cut_short = self.insights.cut_short if self.insights else {}
        return wording.CUT_SHORT if cut_short.keys() & analyses else ""
