"""The plans for a branch that are worth offering to the line it joins: a forward pass.

A label is a plan for the branch so far: the cost and ratio b/g of a unit still on it, its fixed
cost and its resources. A cleaner unit is not always the better one (salvage may exceed cost), so
labels are compared over the whole range of what a defective may cost further on.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.line import Branch
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import RESOURCES
from batchsolver.search.exact.one_kind.dominance import Contest, advance, are_few, take, undominated
from batchsolver.search.exact.one_kind.reach import HUGE, Reach, Survey, bounded
from batchsolver.search.exact.one_kind.routes import Step, Trail, join, shares
from batchsolver.search.run import Budget


class Demand(NamedTuple):
    """What the rest of the line makes of a unit, measured in that unit's variable cost."""

    defect_cost: tuple[float, float]  # the range of what a defective costs more than a good one
    fixed_weight: tuple[float, float]  # the range of what a fixed cost of 1 is worth
    quality_matters: bool  # whether a defective may also break the quality limit
    capacity: Floats  # the most that is left of each resource


class _Labels(NamedTuple):
    cost: Floats
    ratio: Floats
    fixed: Floats
    uses: Floats
    rank: Ints


def parts(survey: Survey, branch: Branch, demand: Demand, budget: Budget) -> Step:
    """The join of this branch, with a choice for each of its plans that may be the best."""
    # Demands go up the tree of feeders and parts come down it.
    pending = [(branch, demand)]
    demands: dict[Branch, list[Demand]] = {}
    while pending:
        feeder, on_all = pending.pop()
        reach = survey.reach[feeder.name]
        if reach[-1].cheapest <= -HUGE:  # salvage on next to no parts; the ranges cannot hold it
            raise UncostableError
        at_end = _on_each(on_all, feeder.parts_per_unit, reach[-1])
        demands[feeder] = _demands(survey, feeder.name, at_end, budget)
        for i, step in enumerate(survey.routes[feeder.name]):
            if isinstance(step, Branch):
                pending.append((step, _on_feeder(demands[feeder][i], reach[i])))
    joins: dict[Branch, Step] = {}
    for feeder in reversed(demands):
        steps = [s if isinstance(s, Step) else joins.pop(s) for s in survey.routes[feeder.name]]
        joins[feeder] = _run(feeder, 0, steps, demands[feeder], budget)
    return joins[branch]


def cleanest_plan(survey: Survey, budget: Budget) -> tuple[Plan, float]:
    """The cleanest plan within the limits on all resources, and its b/g. Some plan must fit them.

    It is the same pass with every cost at 0, over all branches and the main line.
    """
    demand = Demand((0, 0), (0, 0), quality_matters=True, capacity=survey.capacity)
    joins: dict[Branch, Step] = {}
    for branch in survey.options.scenario.line.branches:
        steps = [_free(s) if isinstance(s, Step) else joins[s] for s in survey.routes[branch.name]]
        ratio = survey.reach[branch.name][0].dirtiest
        joins[branch] = end = _run(branch, ratio, steps, [demand] * len(steps), budget)
    assert isinstance(end.source, Trail)
    best = int((ratios := end.gb / end.gg).argmin())
    return survey.options.plan(end.source.rows(best)), float(ratios[best])


def _free(step: Step) -> Step:
    none = np.zeros_like(step.fixed)
    return step._replace(cost_good=none, cost_bad=none, fixed=none, rank=0 * step.rank)


def _demands(survey: Survey, name: str | None, at_end: Demand, budget: Budget) -> list[Demand]:
    """The demand after each step of a branch."""
    route, reach = survey.routes[name], survey.reach[name]
    demands = [at_end]
    for i in range(len(route) - 1, 0, -1):
        budget.check()
        step = route[i]
        step = step if isinstance(step, Step) else survey.part_extremes(step)
        demands.append(_before(demands[-1], step, reach[i], reach[i + 1]))
    return demands[::-1]


def _before(after: Demand, step: Step, entering: Reach, leaving: Reach) -> Demand:
    """Carry a demand back over a step, by the chain rule on intervals.

    With cost c and defective share d, a step gives c' = (c + its cost) / left and a d' whose
    slope in d is determinant / left². Dividing the slope in d by that in c gives the sum below.
    """
    left = step.left(*shares(entering.ratios[:, None]))
    lost = np.multiply.outer([leaving.cheapest, leaving.dearest], step.left(1, 0) - step.left(0, 1))
    carried = np.multiply.outer(after.defect_cost, (step.gg * step.bb - step.bg * step.gb) / left)
    own = step.cost_bad - step.cost_good
    low = (own + lost.min(axis=0) + carried.min(axis=(0, 1))).min()
    high = (own + lost.max(axis=0) + carried.max(axis=(0, 1))).max()
    return after._replace(
        defect_cost=bounded(low, high),
        fixed_weight=(after.fixed_weight[0] * float(left.min()), after.fixed_weight[1]),
    )


def _on_feeder(after_join: Demand, before_join: Reach) -> Demand:
    """A defective part spoils only the units that were good."""
    costs = np.multiply.outer(after_join.defect_cost, shares(before_join.ratios)[0])
    return after_join._replace(defect_cost=(float(costs.min()), float(costs.max())))


def _on_each(on_all: Demand, parts: int, end: Reach) -> Demand:
    """A part's cost counts so many times, and its defect only where the other parts are good."""
    costs = np.multiply.outer(on_all.defect_cost, shares(end.ratios)[0] ** (parts - 1))
    return on_all._replace(
        defect_cost=(float(costs.min()), float(costs.max())),
        fixed_weight=(on_all.fixed_weight[0] / parts, on_all.fixed_weight[1] / parts),
    )


def _run(
    branch: Branch, ratio: float, steps: list[Step], demands: list[Demand], budget: Budget
) -> Step:
    none, uses = np.zeros(1), np.zeros((1, len(RESOURCES)))
    labels, trail = _Labels(none, none + ratio, none, uses, np.zeros(1, np.intp)), Trail()
    for steps_left, step, demand in zip(reversed(range(len(steps))), steps, demands, strict=True):
        labels = advance(labels, step, _extend, partial(_select, demand, steps_left, budget), trail)
    return join(branch.parts_per_unit, *labels, trail)


def _extend(labels: _Labels, step: Step) -> _Labels:
    good, bad = shares(labels.ratio)
    return _Labels(
        cost=(labels.cost + step.cost(good, bad)) / step.left(good, bad),
        ratio=step.ratio_after(labels.ratio),
        fixed=labels.fixed + step.fixed,
        uses=labels.uses + step.uses,
        rank=labels.rank + step.rank,
    )


def _select(demand: Demand, steps_left: int, budget: Budget, labels: _Labels) -> Ints:
    usable = np.flatnonzero((labels.uses <= demand.capacity).all(axis=1) & (labels.cost != np.inf))
    if steps_left and are_few(usable):
        return usable
    return usable[undominated(_contest(take(labels, usable), demand), budget)]


def _contest(labels: _Labels, demand: Demand) -> Contest:
    good, bad = shares(labels.ratio)
    low, high = bounded(*demand.defect_cost)
    # A corner at 0 keeps a wide range's large rounding tolerance away from its middle.
    defect_costs = [low] if demand.quality_matters else [low, high]
    defect_costs += [0.0] if low < 0 and (high > 0 or demand.quality_matters) else []
    weights = bounded(*demand.fixed_weight) if labels.fixed.any() else [0.0]
    # Either share tells two labels apart, and the smaller one does so without losing digits.
    dirty, one = labels.ratio > 1, np.ones_like(good)
    corners = [
        [one, cost * ~dirty, -cost * dirty, weight * one]
        for cost in defect_costs
        for weight in weights
    ]
    return Contest(
        terms=np.array([labels.cost, bad, good, labels.fixed]),
        corners=np.array(corners),
        uses=labels.uses,
        quality_key=labels.ratio * demand.quality_matters,
        rank=labels.rank,
    )
