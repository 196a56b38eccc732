"""What any plan can make of the units that arrive at each step: one forward pass.

No step reverses the order of two ratios b/g. So the cleanest plan for each number of stations
follows greedily. Unless investment is limited, that settles whether any plan meets the limits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.line import Branch
from batchsolver.model.options import Options
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import RESOURCES, STATIONS, Limits, capacities
from batchsolver.search.exact.one_kind.routes import TINY, Route, Step, Trail, join, routes, shares
from batchsolver.search.run import Budget

HUGE = 1e100  # stands in for an unbounded side of an interval, so that products stay finite


class Reach(NamedTuple):
    """Bounds on the units at one point of a branch, over all plans upstream of it."""

    cleanest: Floats  # the lowest b/g with at most 0, 1, … stations; inf when more are required
    dirtiest: float  # the highest b/g
    most_used: Floats  # by resource
    # These four are worked out only for lines with branches or fixed costs, which use them.
    cheapest: float = -HUGE  # the lowest variable cost for each unit still on the line
    dearest: float = HUGE
    fewest_good: float = 0.0  # the lowest g
    most_fixed: float = 0.0

    @property
    def ratios(self) -> Floats:
        return np.array([self.cleanest[-1], self.dirtiest])


@dataclass(frozen=True)
class Survey:
    """The steps of each branch, and the reach before each of them and at the end."""

    options: Options
    capacity: Floats  # by resource; 0 also where there is no limit, as nothing is counted then
    routes: dict[str | None, Route]
    reach: dict[str | None, list[Reach]]
    trail: Trail

    @property
    def cleanest(self) -> Floats:
        """The lowest outgoing b/g with at most 0, 1, … stations."""
        return self.reach[None][-1].cleanest

    def fewest_stations(self, max_ratio: float) -> int | None:
        """The fewest counted stations that keep the outgoing b/g within this, if any do."""
        enough = np.flatnonzero((self.cleanest <= max_ratio) & (self.cleanest < np.inf))
        return int(enough[0]) if len(enough) else None

    def cleanest_plan(self, stations: int) -> Plan:
        return self.options.plan(self.trail.rows(stations))

    def part_extremes(self, branch: Branch) -> Step:
        """A join whose choices are the corners of what the branch can deliver."""
        return _part_extremes(branch, self.reach[branch.name][-1])


@np.errstate(all="ignore")
def survey(options: Options, limits: Limits, budget: Budget) -> Survey:
    capacity = capacities(limits)
    line_routes = routes(options, capacity < np.inf, budget)
    capacity[capacity == np.inf] = 0
    limit = limits.max_stations or 0
    needs_costs = len(line_routes) > 1 or options.fixed.any()
    quality = options.scenario.economics.incoming_quality
    reach: dict[str | None, list[Reach]] = {}
    trails: dict[str | None, Trail] = {}
    for name, route in line_routes.items():
        ratio, good = (min((1 - quality) / quality, 1 / TINY), quality) if name is None else (0, 1)
        start = Reach(np.array([ratio], dtype=float), ratio, 0 * capacity, 0, 0, good, 0)
        points = reach[name] = [start]
        trail = trails[name] = Trail()
        for step in route:
            budget.check()
            if isinstance(step, Step):
                by_stations = extremes = step
            else:
                end = reach[step.name][-1]
                by_stations = _cleanest_parts(step, end, trails[step.name])
                extremes = _part_extremes(step, end)
            cleanest = _cleanest_after(points[-1].cleanest, by_stations, limit, trail)
            dirtiest = max(extremes.ratio_after(points[-1].dirtiest).tolist())
            costs = _costs_after(points[-1], extremes) if needs_costs else ()
            most_used = points[-1].most_used + extremes.uses.max(axis=0)
            points.append(Reach(cleanest, dirtiest, most_used, *costs))
    return Survey(options, capacity, line_routes, reach, trails[None])


def _cleanest_after(cleanest: Floats, step: Step, limit: int, trail: Trail) -> Floats:
    added = step.uses[:, STATIONS].astype(np.intp)
    stations = np.arange(min(len(cleanest) - 1 + max(added.tolist()), limit) + 1)
    parent = np.minimum(stations[:, None] - added, len(cleanest) - 1)
    ratio = step.ratio_after(cleanest.take(parent, mode="clip"))
    ratio[(parent < 0) | np.isnan(ratio)] = np.inf  # NaN comes of too few stations upstream
    choice = ratio.argmin(axis=1)
    trail.add(step, choice, parent[stations, choice])
    lowest: Floats = ratio[stations, choice]
    return lowest


def _costs_after(before: Reach, step: Step) -> tuple[float, ...]:
    # Each bound is monotone in the ratio and in the cost, so the ends of their ranges suffice.
    good, bad = shares(before.ratios[:, None])
    left, spent = step.left(good, bad), step.cost(good, bad)
    return (
        *bounded(((before.cheapest + spent) / left).min(), ((before.dearest + spent) / left).max()),
        before.fewest_good * float(step.gg.min()),
        before.most_fixed + float(step.fixed.max()),
    )


def _cleanest_parts(branch: Branch, end: Reach, trail: Trail) -> Step:
    none, stations = np.zeros_like(end.cleanest), np.arange(len(end.cleanest))
    uses = np.zeros((len(stations), len(RESOURCES)))
    uses[:, STATIONS] = stations
    return join(branch.parts_per_unit, none, end.cleanest, none, uses, stations, trail)


def _part_extremes(branch: Branch, end: Reach) -> Step:
    cost, ratio = np.repeat([end.cheapest, end.dearest], 2), np.tile(end.ratios, 2)
    fixed, uses = np.full(4, end.most_fixed), np.tile(end.most_used, (4, 1))
    return join(branch.parts_per_unit, cost, ratio, fixed, uses, np.zeros(4, np.intp), Trail())


def bounded(low: float, high: float) -> tuple[float, float]:
    """An interval with finite ends. An end that overflow has made NaN is taken as unbounded."""
    return (
        float(min(low, HUGE)) if low > -HUGE else -HUGE,
        float(max(high, -HUGE)) if high < HUGE else HUGE,
    )
