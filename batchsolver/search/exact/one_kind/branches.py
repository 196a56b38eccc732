"""Finds the plans for a branch that may be part of the best plan, in a forward pass.

A label is a plan for the branch so far: the cost c and defective share d of a unit still on it, its
fixed cost F and its resources. Fewer defects are not always better, since salvage may exceed cost.
So labels are compared over the whole range of what a defective may cost downstream.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.line import Branch
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import RESOURCES
from batchsolver.search.exact.one_kind.bounds import (
    HUGE,
    OneKindInstance,
    StateBounds,
    finite_interval,
)
from batchsolver.search.exact.one_kind.dominance import (
    Candidates,
    advance,
    are_few,
    take,
    undominated,
)
from batchsolver.search.exact.one_kind.steps import Backpointers, LinearStep, join, shares
from batchsolver.search.run import Budget


class Downstream(NamedTuple):
    """These ranges say what the rest of the plan makes of a unit at one point of a branch.

    They hold in every plan that may be the best. With Z the objective, which rises with c:

        μ = (∂Z/∂d) / (∂Z/∂c) is what a defective costs more than a good unit;
        w = (∂Z/∂F) / (∂Z/∂c) is what a fixed cost of 1 is worth.
    """

    defect_cost: tuple[float, float]  # μ
    fixed_weight: tuple[float, float]  # w
    quality_matters: bool  # whether a defective may also break the quality limit
    capacity: Floats  # the most that is left of each resource


class _BranchLabels(NamedTuple):
    cost: Floats
    ratio: Floats
    fixed: Floats
    uses: Floats
    rank: Ints


def solve_branch(
    instance: OneKindInstance, branch: Branch, downstream: Downstream, budget: Budget
) -> LinearStep:
    """Return the join of this branch, with a choice for each plan that may be the best."""
    # The ranges go up the tree of feeders, and the plans come down it.
    pending = [(branch, downstream)]
    downstreams: dict[Branch, list[Downstream]] = {}
    while pending:
        feeder, on_all = pending.pop()
        bounds = instance.bounds[feeder.name]
        if bounds[-1].min_cost <= -HUGE:  # salvage on next to no parts; the ranges cannot hold it
            raise UncostableError
        at_end = _for_each_part(on_all, feeder.parts_per_unit, bounds[-1])
        downstreams[feeder] = _downstream_by_step(instance, feeder.name, at_end, budget)
        for i, step in enumerate(instance.routes[feeder.name]):
            if isinstance(step, Branch):
                pending.append((step, _for_feeder(downstreams[feeder][i], bounds[i])))
    joins: dict[Branch, LinearStep] = {}
    for feeder in reversed(downstreams):
        route = instance.routes[feeder.name]
        steps = [s if isinstance(s, LinearStep) else joins.pop(s) for s in route]
        joins[feeder] = _forward_pass(feeder, 0, steps, downstreams[feeder], budget)
    return joins[branch]


def best_quality_plan(instance: OneKindInstance, budget: Budget) -> tuple[Plan, float]:
    """Return the plan with the lowest ratio within the limits on resources, and that ratio.

    Some plan must fit those limits. This is the same forward pass with every cost at 0, over all
    branches and the main line.
    """
    downstream = Downstream((0, 0), (0, 0), quality_matters=True, capacity=instance.capacity)
    joins: dict[Branch, LinearStep] = {}
    for branch in instance.options.scenario.line.branches:
        route = instance.routes[branch.name]
        steps = [_without_costs(s) if isinstance(s, LinearStep) else joins[s] for s in route]
        ratio = instance.bounds[branch.name][0].highest_ratio
        joins[branch] = end = _forward_pass(branch, ratio, steps, [downstream] * len(steps), budget)
    assert isinstance(end.source, Backpointers)
    best = int((ratios := end.gb / end.gg).argmin())
    return instance.options.plan(end.source.rows(best)), float(ratios[best])


def _without_costs(step: LinearStep) -> LinearStep:
    none = np.zeros_like(step.fixed)
    return step._replace(cost_good=none, cost_bad=none, fixed=none, rank=0 * step.rank)


def _downstream_by_step(
    instance: OneKindInstance, name: str | None, at_end: Downstream, budget: Budget
) -> list[Downstream]:
    """Return the ranges after each step of a branch."""
    route, bounds = instance.routes[name], instance.bounds[name]
    downstreams = [at_end]
    for i in range(len(route) - 1, 0, -1):
        budget.check()
        step = route[i]
        step = step if isinstance(step, LinearStep) else instance.join_corners(step)
        downstreams.append(_before(downstreams[-1], step, bounds[i], bounds[i + 1]))
    return downstreams[::-1]


def _before(
    after: Downstream, step: LinearStep, entering: StateBounds, leaving: StateBounds
) -> Downstream:
    """Carry the ranges back over a step, by the chain rule in interval arithmetic.

    The step gives c' = (c + its cost) / left, and a d' whose slope in d is determinant / left². So

        μ = (cost_bad − cost_good) + c' · (left(1, 0) − left(0, 1)) + μ' · determinant / left
        w = w' · left, where left ≤ 1

    Each term is monotone in c', μ' and d, so it is extreme at the ends of their ranges.
    """
    left = step.left(*shares(entering.ratios[:, None]))
    more_scrap = step.left(1, 0) - step.left(0, 1)
    lost = np.multiply.outer([leaving.min_cost, leaving.max_cost], more_scrap)
    carried = np.multiply.outer(after.defect_cost, (step.gg * step.bb - step.bg * step.gb) / left)
    own = step.cost_bad - step.cost_good
    low = (own + lost.min(axis=0) + carried.min(axis=(0, 1))).min()
    high = (own + lost.max(axis=0) + carried.max(axis=(0, 1))).max()
    return after._replace(
        defect_cost=finite_interval(low, high),
        fixed_weight=(after.fixed_weight[0] * float(left.min()), after.fixed_weight[1]),
    )


def _for_feeder(after_join: Downstream, before_join: StateBounds) -> Downstream:
    """Return the ranges for all of a unit's parts. They spoil only good units: μ = μ' (1 − d)."""
    costs = np.multiply.outer(after_join.defect_cost, shares(before_join.ratios)[0])
    return after_join._replace(defect_cost=(float(costs.min()), float(costs.max())))


def _for_each_part(on_all: Downstream, parts: int, end: StateBounds) -> Downstream:
    """Return the ranges for one of a unit's n parts.

    Together they cost n c and are defective with the chance 1 − (1 − d)^n. So

        μ = μ' (1 − d)^(n − 1), and w = w' / n.
    """
    costs = np.multiply.outer(on_all.defect_cost, shares(end.ratios)[0] ** (parts - 1))
    return on_all._replace(
        defect_cost=(float(costs.min()), float(costs.max())),
        fixed_weight=(on_all.fixed_weight[0] / parts, on_all.fixed_weight[1] / parts),
    )


def _forward_pass(
    branch: Branch,
    ratio: float,
    steps: list[LinearStep],
    downstreams: list[Downstream],
    budget: Budget,
) -> LinearStep:
    """Extend labels along a branch from this entering ratio, and return its join."""
    none, uses = np.zeros(1), np.zeros((1, len(RESOURCES)))
    labels = _BranchLabels(none, none + ratio, none, uses, np.zeros(1, np.intp))
    pointers = Backpointers()
    for i, (step, downstream) in enumerate(zip(steps, downstreams, strict=True), 1):
        select = partial(_select, downstream, len(steps) - i, budget)
        labels = advance(labels, step, _extend, select, pointers)
    return join(branch.parts_per_unit, *labels, pointers)


def _extend(labels: _BranchLabels, step: LinearStep) -> _BranchLabels:
    good, bad = shares(labels.ratio)
    return _BranchLabels(
        cost=(labels.cost + step.cost(good, bad)) / step.left(good, bad),
        ratio=step.ratio_after(labels.ratio),
        fixed=labels.fixed + step.fixed,
        uses=labels.uses + step.uses,
        rank=labels.rank + step.rank,
    )


def _select(downstream: Downstream, steps_left: int, budget: Budget, labels: _BranchLabels) -> Ints:
    """Keep the labels that fit the resources and are not dominated."""
    fits = (labels.uses <= downstream.capacity).all(axis=1)
    usable = np.flatnonzero(fits & (labels.cost != np.inf))
    if steps_left and are_few(usable):
        return usable
    return usable[undominated(_candidates(take(labels, usable), downstream), budget)]


def _candidates(labels: _BranchLabels, downstream: Downstream) -> Candidates:
    """Set up the comparison of c + μ d + w F at the corners of the ranges of μ and w.

    By the mean value theorem, A is no worse than B if Δc + μ Δd + w ΔF ≤ 0 throughout those ranges,
    where Δ is A less B. If quality matters, Δd ≤ 0 is required as well, and then only the lowest μ
    needs a test.
    """
    good, bad = shares(labels.ratio)
    low, high = finite_interval(*downstream.defect_cost)
    # A corner at 0 keeps a wide range's large rounding tolerance away from its middle.
    defect_costs = [low] if downstream.quality_matters else [low, high]
    defect_costs += [0.0] if low < 0 and (high > 0 or downstream.quality_matters) else []
    weights = finite_interval(*downstream.fixed_weight) if labels.fixed.any() else [0.0]
    # Either share tells two labels apart, and the smaller one does so without losing digits.
    mostly_bad, one = labels.ratio > 1, np.ones_like(good)
    corners = [
        [one, cost * ~mostly_bad, -cost * mostly_bad, weight * one]
        for cost in defect_costs
        for weight in weights
    ]
    return Candidates(
        terms=np.array([labels.cost, bad, good, labels.fixed]),
        corners=np.array(corners),
        uses=labels.uses,
        quality_key=labels.ratio * downstream.quality_matters,
        rank=labels.rank,
    )
