"""Finds the best plan by backward passes over the main line.

A label is a plan for the rest of the line. Its cost is linear in the units that enter it, and it
meets the quality limit for every entering ratio up to a threshold.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, Plan, cheapest
from batchsolver.model.scenario import RESOURCES, STATIONS
from batchsolver.search.exact.one_kind.bounds import HUGE, OneKindInstance, StateBounds, preprocess
from batchsolver.search.exact.one_kind.branches import Downstream, best_quality_plan, solve_branch
from batchsolver.search.exact.one_kind.dominance import (
    Candidates,
    advance,
    are_few,
    take,
    undominated,
)
from batchsolver.search.exact.one_kind.objectives import MainLineLabels, PerGoodUnit, PerUnitStarted
from batchsolver.search.exact.one_kind.steps import Backpointers, LinearStep, ratio_of, shares
from batchsolver.search.run import Budget, Findings


def prove(options: Options, findings: Findings, budget: Budget) -> None:
    """Add ever better plans. On return the best is among them, if there is any."""
    scenario, found = options.scenario, findings.outcomes
    instance = preprocess(options, scenario.limits, budget)
    if instance.fewest_stations(ratio_of(scenario.limits.tolerated_defective_share)) is None:
        return
    first = None  # where only stations are limited, the bounds give a plan
    if scenario.limits.max_investment is not None and (first := any_plan(options, budget)) is None:
        return
    _improve(instance, first, found, budget)
    if scenario.line.feeders and abs(cheapest(found).cost) > HUGE**0.9:
        raise UncostableError  # the ranges over which branches' labels are compared end there


def _improve(
    instance: OneKindInstance, first: Plan | None, found: list[Outcome], budget: Budget
) -> None:
    """Make as many passes as the objective needs, and add their plans to `found`."""
    options, scenario = instance.options, instance.options.scenario
    max_ratio = ratio_of(scenario.limits.tolerated_defective_share)

    def record(plans: Iterable[Plan]) -> None:
        outcomes = (evaluate(scenario, plan) for plan in plans)
        found.extend(o for o in outcomes if not {"quality", *RESOURCES} & {*o.broken_limits})

    def record_first() -> None:
        with suppress(UncostableError):
            record([instance.lowest_ratio_plan(-1) if first is None else first])

    def one_pass(heuristic: bool) -> bool:
        """Make one pass, and say whether another might find a cheaper plan."""
        incumbent = cheapest(found).cost if found else None
        objective: PerUnitStarted | PerGoodUnit
        if scenario.economics.basis == "started":
            objective = PerUnitStarted(np.inf if incumbent is None else incumbent, heuristic)
        else:
            objective = PerGoodUnit(incumbent or 0, heuristic)
        record(BackwardPass(instance, objective, budget).plans(max_ratio))
        if not found:
            raise UncostableError
        # Dinkelbach's method has reached the optimum once a pass leaves the incumbent as it was.
        return isinstance(objective, PerGoodUnit) and cheapest(found).cost != incumbent

    if options.fixed.any() or scenario.economics.basis == "good":  # these need an incumbent
        record_first()
    try:
        if options.fixed.any():  # a cost near the best narrows what the proof must cover
            with suppress(UncostableError):
                one_pass(heuristic=True)
        while one_pass(heuristic=False):
            pass
    finally:
        if not found:  # a search that is cut short still has a plan within the limits
            record_first()


def any_plan(options: Options, budget: Budget) -> Plan | None:
    """Return a plan within the limits, or None as a proof that there is none."""
    limits, leanest = options.scenario.limits, options.leanest()
    if leanest is None or limits.max_defective_share is None:
        return leanest
    plan, ratio = best_quality_plan(preprocess(options, limits, budget), budget)
    return plan if ratio <= ratio_of(limits.tolerated_defective_share) else None


@dataclass(frozen=True)
class BackwardPass:
    """A pass extends labels from the end of the main line back to its start."""

    instance: OneKindInstance
    objective: PerUnitStarted | PerGoodUnit
    budget: Budget

    def plans(self, max_ratio: float) -> list[Plan]:
        """Return a few plans that meet the limits, among them the best by the objective."""
        economics = self.instance.options.scenario.economics
        sold = economics.escapes_delivered
        costs = -economics.price, economics.penalty - sold * economics.price
        shipping = np.array([[*costs, 1, sold, 0, max_ratio]]).T
        uses, rank = np.zeros((1, len(RESOURCES))), np.zeros(1, np.intp)
        labels = MainLineLabels._make([*shipping, uses, rank])
        pointers = Backpointers()
        route, bounds = self.instance.routes[None], self.instance.bounds[None]
        for i, step in reversed(list(enumerate(route))):
            if not isinstance(step, LinearStep):
                downstream = self._downstream(labels, bounds[i], bounds[i + 1])
                step = solve_branch(self.instance, step, downstream, self.budget)
            extend, select = partial(_extend, bounds[i]), partial(self._select, bounds[i], i)
            labels = advance(labels, step, extend, select, pointers)
        return [self.instance.options.plan(pointers.rows(i)) for i in range(len(labels.rank))]

    def _select(self, bounds: StateBounds, steps_left: int, labels: MainLineLabels) -> Ints:
        """Keep the labels that some plan upstream can complete, and that are not dominated."""
        ratios = self._ratios(labels, bounds)
        usable: Ints = (ratios[0] <= ratios[1] * (1 + 1e-12)).nonzero()[0]
        if steps_left and are_few(usable):
            return usable
        labels = take(labels, usable)
        terms, corners = self.objective.linear_form(labels, ratios.take(usable, 1), bounds)
        # Uses of at most capacity − max_uses fit every plan upstream, so they count as equal.
        spare = self.instance.capacity - bounds.max_uses
        candidates = Candidates(
            terms=np.array(terms),
            corners=np.concatenate(np.array(corners).swapaxes(1, 2)),
            uses=np.maximum(labels.uses, spare),
            quality_key=-labels.threshold,
            rank=labels.rank,
        )
        return usable[undominated(candidates, self.budget)]

    def _ratios(self, labels: MainLineLabels, bounds: StateBounds) -> Floats:
        """Return the range of the ratio that enters each label in a plan within the limits.

        The lowest is what the stations that the label leaves can achieve upstream. The highest is
        at most its threshold. Where lowest > highest, no such plan exists.
        """
        left = self.instance.capacity - labels.uses
        lowest = bounds.lowest_ratios.take(left[:, STATIONS].astype(np.intp), mode="clip")
        lowest[left.min(axis=1) < 0] = np.inf
        return np.array([lowest, np.minimum(labels.threshold, bounds.highest_ratio)])

    def _downstream(
        self, labels: MainLineLabels, before: StateBounds, after: StateBounds
    ) -> Downstream:
        """Return the ranges that these labels set for the parts that join just before them."""
        extra, weights = self.objective.marginal_costs(labels, self._ratios(labels, after), after)
        costs = np.multiply.outer(extra, shares(before.ratios)[0])  # only good units are spoilt
        return Downstream(
            defect_cost=(float(costs.min()), float(costs.max())),
            fixed_weight=(float(weights.min()), float(weights.max())),
            quality_matters=bool((labels.threshold < np.inf).any()),
            capacity=self.instance.capacity - labels.uses.min(axis=0),
        )


def _extend(bounds: StateBounds, labels: MainLineLabels, step: LinearStep) -> MainLineLabels:
    """Put each choice in front of its label.

    An entering ratio r keeps within the label's threshold t when gb + bb r ≤ t (gg + bg r), which
    is slope · r ≤ room. If room < 0 then r = 0 fails, and so does every higher r. A threshold that
    no plan upstream can pass becomes infinite, so that such labels compare as equal in quality.
    """
    room, slope = labels.threshold * step.gg - step.gb, step.bb - labels.threshold * step.bg
    threshold = np.where(slope > 0, room / slope, np.inf)
    threshold[threshold >= bounds.highest_ratio] = np.inf
    threshold[room < 0] = -np.inf
    return MainLineLabels(
        cost_good=step.cost_good + step.gg * labels.cost_good + step.gb * labels.cost_bad,
        cost_bad=step.cost_bad + step.bg * labels.cost_good + step.bb * labels.cost_bad,
        out_good=step.gg * labels.out_good + step.gb * labels.out_bad,
        out_bad=step.bg * labels.out_good + step.bb * labels.out_bad,
        fixed=labels.fixed + step.fixed,
        threshold=threshold,
        uses=labels.uses + step.uses,
        rank=labels.rank + step.rank,
    )
