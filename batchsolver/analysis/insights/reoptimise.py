"""Costs and solves variations of a scenario, for as long as an analysis has time."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from batchsolver.analysis.insights import enumeration
from batchsolver.analysis.insights.findings import Optimum
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.line import Defect, Stage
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


def with_limits(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, limits=replace(scenario.limits, **changes))


def with_max_ppm(scenario: Scenario, ppm: float | None) -> Scenario:
    return with_limits(scenario, min_outgoing_quality=None, max_outgoing_ppm=ppm)


def with_economics(scenario: Scenario, **changes: Any) -> Scenario:
    return replace(scenario, economics=replace(scenario.economics, **changes))


def with_stages(scenario: Scenario, changes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """`changes` gives new fields by the name of the stage."""
    line = scenario.line
    changed = (replace(line.stages[line.index[name]], **new) for name, new in changes.items())
    return replace(scenario, line=line.with_stages(changed))


def with_defects(scenario: Scenario, changes: Mapping[str, Mapping[str, Any]]) -> Scenario:
    """`changes` gives new fields by the name of the defect."""
    line = scenario.line
    changed = (replace(line.defects[line.defect_index[n]], **new) for n, new in changes.items())
    return replace(scenario, line=line.with_defects(changed))


def without_own_limits(scenario: Scenario, defects: Iterable[str]) -> Scenario:
    return with_defects(scenario, {name: {"max_outgoing_ppm": None} for name in defects})


def with_scaled_rates(
    scenario: Scenario, sources: Iterable[Stage | Defect], factor: float
) -> Scenario:
    """With these defect rates so many times as high, in usual and in bad lots alike."""
    changes = {}
    for source in sources:
        bad = source.bad_lot_defect_rate
        changes[source.name] = {
            "defect_rate": source.defect_rate * factor,
            "bad_lot_defect_rate": bad and min(bad * factor, 1.0),
        }
    return (with_defects if scenario.line.defects else with_stages)(scenario, changes)
