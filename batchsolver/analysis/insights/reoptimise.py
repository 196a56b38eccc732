"""Costs and solves variations of a scenario, for as long as an analysis has time."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from batchsolver.analysis.insights.findings import Optimum
from batchsolver.model.evaluation import UncostableError, evaluate, tolerated_defects
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Station, cheapest
from batchsolver.model.scenario import Scenario, capacities
from batchsolver.model.sources import DefectModel, model_of
from batchsolver.model.tolerances import SCREENING
from batchsolver.model.vectorised import Evaluator
from batchsolver.search import exact
from batchsolver.search.run import TIME_LIMIT, Budget
from batchsolver.search.settings import Settings

T = TypeVar("T")

# Up to so many plans, costing them all at once is quicker than setting up the exact search.
_MAX_ENUMERATED: dict[DefectModel, int] = {"one_kind": 1024, "many_kinds": 4096}
_MAX_TIES = 16


@dataclass
class Reoptimiser:
    """A reoptimiser solves within the time of one analysis, and notes whether that was enough."""

    settings: Settings
    budget: Budget
    may_solve: bool
    cut_short: bool = False

    def in_time(self, items: Iterable[T]) -> Iterator[T]:
        """Yield the items until the time runs out."""
        for item in items:
            if self.budget.spent:
                self.cut_short = True
                return
            yield item

    def solve(self, scenario: Scenario) -> Optimum | None:
        """Return the scenario's optimum, or None unless it can be proven in the time left."""
        if not self.may_solve:
            return None
        if self.budget.spent:
            self.cut_short = True
            return None
        options = Options.of(scenario)
        if found := enumerated_optimum(options):
            return found
        run = exact.search_options(options, self.budget)
        self.cut_short |= run.stopped == TIME_LIMIT
        return Optimum(run.outcome) if run.proven else None


def costed(scenario: Scenario, plan: Iterable[Station]) -> Outcome | None:
    """Cost the plan, or return None where next to no unit survives it."""
    try:
        return evaluate(scenario, plan)
    except UncostableError:
        return None


def enumerated_optimum(options: Options) -> Optimum | None:
    """Solve a small line by costing all its plans at once.

    Return None where the plans are too many, tie too often or cannot all be costed.
    """
    most = _MAX_ENUMERATED[model_of(options.scenario.line)]
    if not 1 < math.prod(np.diff(options.first).tolist()) <= most:
        return None
    scenario, evaluator = options.scenario, Evaluator(options)
    by_location = [
        [*range(first, end)] if evaluator.required[first] else [*range(first, end), evaluator.blank]
        for first, end in pairwise(evaluator.first.tolist())
    ]
    plans = np.sort(np.stack(np.meshgrid(*by_location), axis=-1).reshape(-1, len(by_location)))
    figures, loose = evaluator.figures(plans), 1 + SCREENING
    if not np.isfinite(figures.cost).all():
        return None
    may_meet = (
        (figures.defective_share <= loose * scenario.limits.tolerated_defective_share)
        & (figures.uses <= loose * capacities(scenario.limits)[:, None]).all(axis=0)
        & (figures.defects <= loose * tolerated_defects(scenario.line)[:, None]).all(axis=0)
    )
    # `evaluate` has the last word on limits and ties, as it has in every search.
    found: list[Outcome] = []
    candidates = np.flatnonzero(may_meet)
    for tried, i in enumerate(candidates[figures.cost[candidates].argsort(kind="stable")]):
        if found and figures.cost[i] > found[0].cost + SCREENING * found[0].breakdown.turnover:
            break
        if tried == _MAX_TIES:
            return None
        if (outcome := evaluate(scenario, evaluator.plan(plans[i]))).meets_limits:
            found.append(outcome)
    return Optimum(cheapest(found) if found else None)
