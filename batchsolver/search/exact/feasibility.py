"""What the limits leave within reach, asked in the same way of both exact searches.

Each function works within the limits of the scenario that it is given, so a caller eases a limit by
passing a changed scenario. An answer is proven unless it says otherwise. A search that is cut short
raises one of `CUT_SHORT`.
"""

from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.changes import with_limits, with_max_ppm, without_own_limits
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Limits, Scenario
from batchsolver.model.sources import own_limits
from batchsolver.search.exact import any_plan, search_options
from batchsolver.search.exact.many_kinds.feasibility import quality_only
from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance, fewest_defects
from batchsolver.search.exact.one_kind.bounds import preprocess
from batchsolver.search.exact.one_kind.branches import best_quality_plan
from batchsolver.search.exact.one_kind.steps import ratio_of
from batchsolver.search.run import Budget, OutOfMemoryError, OutOfTimeError

CUT_SHORT = (OutOfTimeError, OutOfMemoryError, UncostableError)


class BestQuality(NamedTuple):
    """The plan with the best outgoing quality that was found."""

    plan: Plan
    is_proven: bool


def plan_within(scenario: Scenario, budget: Budget) -> Plan | None:
    """Return any plan within the limits, or None if there is none."""
    options, limits = Options.of(scenario), scenario.limits
    if scenario.line.defects or limits.max_investment is not None:
        return any_plan(options, budget)
    instance = preprocess(options, limits, budget)  # enough, with only stations to count
    stations = instance.fewest_stations(ratio_of(limits.tolerated_defective_share))
    return None if stations is None else instance.lowest_ratio_plan(stations)


def cheapest_or(known: Plan, scenario: Scenario, budget: Budget) -> Plan:
    """Return the cheapest plan within the limits that a share of the time finds, or `known`."""
    run = search_options(Options.of(scenario), _share(budget))
    return run.outcome.plan if run.outcome else known


def best_quality_is_quick(scenario: Scenario) -> bool:
    """Return whether `best_quality` takes one pass over the line, or a search of its own."""
    return not scenario.line.defects


@np.errstate(all="ignore")
def best_quality(scenario: Scenario, budget: Budget) -> BestQuality | None:
    """Find the plan that ships the fewest defective units, within all the other limits.

    Some plan must meet those. Return None if none was found in a share of the time.
    """
    scenario = with_max_ppm(scenario, None)
    options = Options.of(scenario)
    if scenario.line.defects:
        run = search_options(quality_only(options), _share(budget))
        return BestQuality(run.outcome.plan, run.proven) if run.outcome else None
    instance = preprocess(options, scenario.limits, budget)
    if scenario.limits.max_investment is not None:  # preprocessing counts only the stations
        return BestQuality(best_quality_plan(instance, budget)[0], is_proven=True)
    plan = instance.lowest_ratio_plan(-1)
    as_clean = with_max_ppm(scenario, evaluate(scenario, plan).outgoing_ppm)
    return BestQuality(cheapest_or(plan, as_clean, budget), is_proven=True)


@np.errstate(all="ignore")
def lowest_levels(scenario: Scenario, budget: Budget) -> Floats:
    """Return, for each listed defect, a count in each unit shipped that no plan gets below.

    It is what the stations could reach if all were chosen for that defect alone.
    """
    if not scenario.line.defects:
        return np.zeros(0)
    unlimited = without_own_limits(with_max_ppm(scenario, None), own_limits(scenario.line))
    return fewest_defects(ManyKindsInstance.of(Options.of(unlimited), budget))


def fewest_stations(scenario: Scenario, enough: Plan, budget: Budget) -> tuple[int, Plan]:
    """Return the lowest Max stations that would do, and a plan within it.

    No plan meets the scenario's own Max stations, `enough` meets its other limits, and it has no
    limit on investment.
    """
    if not scenario.line.defects:
        return _fewest_for_one_kind(scenario, enough, budget)
    required = sum(stage.inspect == "always" for stage in scenario.line.stages)
    for stations in range(max((scenario.limits.max_stations or 0) + 1, required), len(enough)):
        if (plan := plan_within(with_limits(scenario, max_stations=stations), budget)) is not None:
            return stations, plan
    return len(enough), enough


def _fewest_for_one_kind(scenario: Scenario, enough: Plan, budget: Budget) -> tuple[int, Plan]:
    """Read the answer from the lowest ratio that `preprocess` finds for each station count."""
    options, ratio = Options.of(scenario), ratio_of(scenario.limits.tolerated_defective_share)
    most = 8  # the work grows with the limit on stations, and a few usually do
    while True:
        instance = preprocess(options, Limits(max_stations=most), budget)
        if (stations := instance.fewest_stations(ratio)) is not None:
            return stations, instance.lowest_ratio_plan(stations)
        if most >= len(enough):  # only rounding can have ruled that plan out
            return len(enough), enough
        most *= 4


def _share(budget: Budget) -> Budget:
    """Return the time for a search whose answer is welcome, but not needed."""
    return Budget((budget.seconds - budget.elapsed) / 3)
