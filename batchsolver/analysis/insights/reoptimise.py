"""Costs and solves variations of a scenario, for as long as an analysis has time."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TypeVar

from batchsolver.analysis.insights import enumeration
from batchsolver.analysis.insights.findings import Optimum
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import Scenario
from batchsolver.search import exact
from batchsolver.search.run import TIME_LIMIT, Budget
from batchsolver.search.settings import Settings

T = TypeVar("T")


@dataclass
class Reoptimiser:
    """Solves again within the time of one analysis, and notes whether that was enough."""

    settings: Settings
    budget: Budget
    may_solve: bool
    cut_short: bool = False

    def in_time(self, items: Iterable[T]) -> Iterator[T]:
        for item in items:
            if self.budget.spent:
                self.cut_short = True
                return
            yield item

    def solve(self, scenario: Scenario) -> Optimum | None:
        """None unless the answer is proven."""
        if not self.may_solve:
            return None
        if self.budget.spent:
            self.cut_short = True
            return None
        options = Options.of(scenario)
        if found := enumeration.optimum(options):
            return found
        run = exact.search_options(options, self.budget)
        self.cut_short |= run.stopped == TIME_LIMIT
        return Optimum(run.outcome) if run.proven else None


def costed(scenario: Scenario, plan: Iterable[Station]) -> Outcome | None:
    """None where next to no unit survives the plan."""
    try:
        return evaluate(scenario, plan)
    except UncostableError:
        return None
