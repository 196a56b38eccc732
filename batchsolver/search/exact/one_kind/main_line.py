"""The best plans for the main line: a backward pass.

A label is a plan for the rest of the line. Its cost is linear in the units that enter it, and it
meets the quality limit for every entering ratio b/g up to a threshold.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import RESOURCES, STATIONS
from batchsolver.search.exact.one_kind.bases import Labels, PerGoodUnit, PerUnitStarted
from batchsolver.search.exact.one_kind.branches import Demand, parts
from batchsolver.search.exact.one_kind.dominance import Contest, advance, are_few, take, undominated
from batchsolver.search.exact.one_kind.reach import Reach, Survey
from batchsolver.search.exact.one_kind.routes import Step, Trail, shares
from batchsolver.search.run import Budget


@dataclass(frozen=True)
class BackwardPass:
    survey: Survey
    basis: PerUnitStarted | PerGoodUnit
    budget: Budget

    def plans(self, max_ratio: float) -> list[Plan]:
        """A few plans that meet the limits, with the best by the basis's measure among them."""
        economics = self.survey.options.scenario.economics
        kept = economics.escapes_delivered
        costs = -economics.price, economics.penalty - kept * economics.price
        shipping = np.array([[*costs, 1, kept, 0, max_ratio]]).T
        labels = Labels._make([*shipping, np.zeros((1, len(RESOURCES))), np.zeros(1, np.intp)])
        trail = Trail()
        route, reach = self.survey.routes[None], self.survey.reach[None]
        for i, step in reversed(list(enumerate(route))):
            if not isinstance(step, Step):
                demand = self._demand(labels, reach[i], reach[i + 1])
                step = parts(self.survey, step, demand, self.budget)
            extend, select = partial(_extend, reach[i]), partial(self._select, reach[i], i)
            labels = advance(labels, step, extend, select, trail)
        return [self.survey.options.plan(trail.rows(i)) for i in range(len(labels.rank))]

    def _select(self, reach: Reach, steps_left: int, labels: Labels) -> Ints:
        ratios = self._ratios(labels, reach)
        usable: Ints = (ratios[0] <= ratios[1] * (1 + 1e-12)).nonzero()[0]
        if steps_left and are_few(usable):
            return usable
        labels = take(labels, usable)
        terms, corners = self.basis.worth(labels, ratios.take(usable, 1), reach)
        spare = self.survey.capacity - reach.most_used  # upstream cannot use it, so it is free
        contest = Contest(
            terms=np.array(terms),
            corners=np.concatenate(np.array(corners).swapaxes(1, 2)),
            uses=np.maximum(labels.uses, spare),
            quality_key=-labels.threshold,
            rank=labels.rank,
        )
        return usable[undominated(contest, self.budget)]

    def _ratios(self, labels: Labels, reach: Reach) -> Floats:
        """The lowest and the highest b/g that can enter each label in a plan within the limits."""
        left = self.survey.capacity - labels.uses
        lowest = reach.cleanest.take(left[:, STATIONS].astype(np.intp), mode="clip")
        lowest[left.min(axis=1) < 0] = np.inf
        return np.array([lowest, np.minimum(labels.threshold, reach.dirtiest)])

    def _demand(self, labels: Labels, before: Reach, after: Reach) -> Demand:
        extra, weights = self.basis.prices(labels, self._ratios(labels, after), after)
        costs = np.multiply.outer(extra, shares(before.ratios)[0])  # only good units are spoilt
        return Demand(
            defect_cost=(float(costs.min()), float(costs.max())),
            fixed_weight=(float(weights.min()), float(weights.max())),
            quality_matters=bool((labels.threshold < np.inf).any()),
            capacity=self.survey.capacity - labels.uses.min(axis=0),
        )


def _extend(reach: Reach, labels: Labels, step: Step) -> Labels:
    """Put each choice in front of its label."""
    # An entering ratio r keeps within the label's threshold when slope · r ≤ room.
    room, slope = labels.threshold * step.gg - step.gb, step.bb - labels.threshold * step.bg
    threshold = np.where(slope > 0, room / slope, np.inf)
    threshold[threshold >= reach.dirtiest] = np.inf
    threshold[room < 0] = -np.inf
    return Labels(
        cost_good=step.cost_good + step.gg * labels.cost_good + step.gb * labels.cost_bad,
        cost_bad=step.cost_bad + step.bg * labels.cost_good + step.bb * labels.cost_bad,
        out_good=step.gg * labels.out_good + step.gb * labels.out_bad,
        out_bad=step.bg * labels.out_good + step.bb * labels.out_bad,
        fixed=labels.fixed + step.fixed,
        threshold=threshold,
        uses=labels.uses + step.uses,
        rank=labels.rank + step.rank,
    )
