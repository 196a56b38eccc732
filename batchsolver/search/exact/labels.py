"""The best plans for the main line: a backward pass.

A label is a plan for the rest of the line. Its cost is linear in the units that enter it, and it
meets the quality limit for every entering ratio b/g up to a threshold.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from batchsolver.model.inspection import Floats, Ints
from batchsolver.model.plan import Plan
from batchsolver.search.exact.dominance import Contest, best_pairs, undominated
from batchsolver.search.exact.parts import Demand, parts
from batchsolver.search.exact.reach import Reach, Survey
from batchsolver.search.exact.steps import Step, Trail, shares
from batchsolver.search.run import Budget


class _Labels(NamedTuple):
    cost_good: Floats  # variable cost for each conforming unit that enters
    cost_bad: Floats
    out_good: Floats  # good units shipped for each conforming unit that enters
    out_bad: Floats
    fixed: Floats
    threshold: Floats
    stations: Ints
    rank: Ints


@dataclass(frozen=True)
class BackwardPass:
    survey: Survey
    max_ratio: float
    target: float | None  # a cost to beat
    budget: Budget
    rough: bool = False

    @property
    def per_good_unit(self) -> bool:
        return self.survey.options.scenario.economics.basis == "good"

    def plans(self) -> list[Plan]:
        economics = self.survey.options.scenario.economics
        end = np.array([[-economics.price], [economics.penalty], [1], [0], [0], [self.max_ratio]])
        labels = _Labels._make([*end, *np.zeros((2, 1), dtype=np.intp)])
        trail = Trail()
        route, reach = self.survey.routes[None], self.survey.reach[None]
        for i in reversed(range(len(route))):
            step = route[i]
            if not isinstance(step, Step):
                demand = self._demand(labels, reach[i], reach[i + 1])
                step = parts(self.survey, step, demand, self.budget)
            labels = self._retreat(labels, step, reach[i], trail)
            STATS.append((len(step.gg), len(labels.fixed)))
            if not len(labels.fixed):
                return []
        return [self.survey.options.plan(trail.rows(i)) for i in range(len(labels.fixed))]

    def _retreat(self, labels: _Labels, step: Step, reach: Reach, trail: Trail) -> _Labels:
        def keep(parent: Ints, choice: Ints) -> Ints:
            new = _extend(labels, step, parent, choice, reach)
            cleanest = self._cleanest(new, reach)
            usable = np.flatnonzero((cleanest < np.inf) & (cleanest <= new.threshold))
            new = _Labels._make(column[usable] for column in new)
            return usable[undominated(self._contest(new, reach), self.budget)]

        parent, choice = best_pairs(len(labels.fixed), len(step.gg), keep)
        trail.add(step, choice, parent)
        return _extend(labels, step, parent, choice, reach)

    def _cleanest(self, labels: _Labels, reach: Reach) -> Floats:
        left = self.survey.max_stations - labels.stations
        return np.where(left < 0, np.inf, reach.cleanest.take(left, mode="clip"))

    def _contest(self, labels: _Labels, reach: Reach) -> Contest:
        ratios = np.array(
            [self._cleanest(labels, reach), np.minimum(labels.threshold, reach.dirtiest)]
        )
        good, bad = shares(ratios)
        terms = [labels.cost_good, labels.cost_bad]
        if self.per_good_unit:
            out = [labels.out_good, labels.out_bad]
            terms += [*out, out[0] * labels.fixed, out[1] * labels.fixed]
            prices = {
                -(self.target or 0),
                (0 if self.rough else reach.most_fixed) - (self.target or 0),
            }
            corners = [[good, bad, price * good, price * bad, good, bad] for price in prices]
        elif labels.fixed.any():
            terms.append(labels.fixed)
            one = np.ones_like(good)
            corners = [[good, bad, one]]
            if not self.rough:
                units = self._fewest_units(labels, reach, good, bad)
                corners.append([units * good, units * bad, one])
        else:
            corners = [[good, bad]]
        return Contest(
            terms=np.array(terms),
            corners=np.array(corners).swapaxes(1, 2).reshape(2 * len(corners), len(terms), -1),
            stations=np.maximum(
                labels.stations, self.survey.max_stations + 1 - len(reach.cleanest)
            ),
            handicap=-labels.threshold,
            rank=labels.rank,
        )

    def _fewest_units(self, labels: _Labels, reach: Reach, good: Floats, bad: Floats) -> Floats:
        margin = -reach.cheapest - (good * labels.cost_good + bad * labels.cost_bad).min(axis=0)
        needed = np.where(
            margin > 0,
            (labels.fixed - (np.inf if self.target is None else self.target)) / margin,
            0,
        )
        return np.clip(needed, reach.fewest_good, 1)

    def _demand(self, labels: _Labels, before: Reach, after: Reach) -> Demand:
        extra = (labels.cost_bad - labels.cost_good)[None]
        ratios = np.array(
            [self._cleanest(labels, after), np.minimum(labels.threshold, after.dirtiest)]
        )
        good, bad = shares(ratios)
        if self.per_good_unit:
            prices = np.array([[0], [after.most_fixed]]) + labels.fixed - (self.target or 0)
            extra = extra + prices * (labels.out_bad - labels.out_good)
            good, bad = shares(after.ratios[:, None])
            weights = good * labels.out_good + bad * labels.out_bad
        else:
            weights = np.append(1 / self._fewest_units(labels, after, good, bad), 1)
        if self.rough:
            weights = np.ones(1)
        costs = np.multiply.outer(extra, shares(before.ratios)[0])
        return Demand(
            defect_cost=(float(costs.min()), float(costs.max())),
            fixed_weight=(float(weights.min()), float(weights.max())),
            quality_matters=bool((labels.threshold < np.inf).any()),
            stations=self.survey.max_stations - int(labels.stations.min()),
        )


STATS: list[tuple[int, int]] = []


def _extend(labels: _Labels, step: Step, parent: Ints, choice: Ints, reach: Reach) -> _Labels:
    step = step.take(choice)
    cost_good, cost_bad, out_good, out_bad, fixed, limit, stations, rank = (
        column[parent] for column in labels
    )
    # The entering ratio r keeps within the limit when slope · r ≤ room.
    room, slope = limit * step.gg - step.gb, step.bb - limit * step.bg
    threshold = np.where(slope > 0, room / slope, np.inf)
    threshold[threshold >= reach.dirtiest] = np.inf
    threshold[room < 0] = -np.inf
    return _Labels(
        cost_good=step.cost_good + step.gg * cost_good + step.gb * cost_bad,
        cost_bad=step.cost_bad + step.bg * cost_good + step.bb * cost_bad,
        out_good=step.gg * out_good + step.gb * out_bad,
        out_bad=step.bg * out_good + step.bb * out_bad,
        fixed=fixed + step.fixed,
        threshold=threshold,
        stations=stations + step.stations,
        rank=rank + step.rank,
    )
