"""Backward passes over the main line, as many as the basis needs."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Plan, cheapest
from batchsolver.model.scenario import RESOURCES
from batchsolver.search.exact.one_kind.bases import PerGoodUnit, PerUnitStarted
from batchsolver.search.exact.one_kind.branches import cleanest_plan
from batchsolver.search.exact.one_kind.main_line import BackwardPass
from batchsolver.search.exact.one_kind.reach import HUGE, Survey, survey
from batchsolver.search.exact.one_kind.routes import ratio_of
from batchsolver.search.run import Budget, Findings


def prove(options: Options, findings: Findings, budget: Budget) -> None:
    """Add ever better plans. On return the best is among them, if there is any."""
    scenario, found = options.scenario, findings.outcomes
    line = survey(options, scenario.limits, budget)
    if line.fewest_stations(ratio_of(scenario.limits.tolerated_defective_share)) is None:
        return
    first = None  # where only stations are limited, the survey has a plan
    if scenario.limits.max_investment is not None and (first := any_plan(options, budget)) is None:
        return
    _improve(line, first, found, budget)
    if scenario.line.feeders and abs(cheapest(found).cost) > HUGE**0.9:
        raise UncostableError  # the ranges over which parts are compared end there


def _improve(line: Survey, first: Plan | None, found: list[Outcome], budget: Budget) -> None:
    options, scenario = line.options, line.options.scenario
    max_ratio = ratio_of(scenario.limits.tolerated_defective_share)

    def record(plans: Iterable[Plan]) -> None:
        outcomes = (evaluate(scenario, plan) for plan in plans)
        found.extend(o for o in outcomes if not {"quality", *RESOURCES} & {*o.broken_limits})

    def record_first() -> None:
        with suppress(UncostableError):
            record([line.cleanest_plan(-1) if first is None else first])

    def sweep(rough: bool) -> bool:
        """Make one pass, and say whether another might find a cheaper plan."""
        to_beat = cheapest(found).cost if found else None
        basis: PerUnitStarted | PerGoodUnit
        if scenario.economics.basis == "started":
            basis = PerUnitStarted(np.inf if to_beat is None else to_beat, rough)
        else:
            basis = PerGoodUnit(to_beat or 0, rough)
        record(BackwardPass(line, basis, budget).plans(max_ratio))
        if not found:
            raise UncostableError
        # A cost for each good unit is a ratio, which Dinkelbach's rounds bring down to its least.
        return isinstance(basis, PerGoodUnit) and cheapest(found).cost != to_beat

    if options.fixed.any() or scenario.economics.basis == "good":  # these use a cost to beat
        record_first()
    try:
        if options.fixed.any():  # a cost near the best narrows what the proof must cover
            with suppress(UncostableError):
                sweep(rough=True)
        while sweep(rough=False):
            pass
    finally:
        if not found:  # a search that is cut short still has a plan within the limits
            record_first()


def any_plan(options: Options, budget: Budget) -> Plan | None:
    """A plan within the limits, or None as a proof that there is none."""
    limits, leanest = options.scenario.limits, options.leanest()
    if leanest is None or limits.max_defective_share is None:
        return leanest
    plan, ratio = cleanest_plan(survey(options, limits, budget), budget)
    return plan if ratio <= ratio_of(limits.tolerated_defective_share) else None
