"""Bounds the state before each step, over all plans upstream of it, in one forward pass.

The lowest ratio for each number of stations is exact. So unless investment is limited, this pass
also settles whether any plan meets the limits.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.line import Branch
from batchsolver.model.options import Options
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import RESOURCES, STATIONS, Limits, capacities
from batchsolver.search.exact.one_kind.steps import (
    TINY,
    Backpointers,
    LinearStep,
    Route,
    join,
    routes,
    shares,
)
from batchsolver.search.run import Budget

HUGE = 1e100  # stands in for an unbounded side of an interval, so that products stay finite


class StateBounds(NamedTuple):
    """Every plan upstream of a point of a branch keeps the units there within these bounds."""

    lowest_ratios: Floats  # with at most 0, 1, … stations; inf when more are required
    highest_ratio: float
    max_uses: Floats  # by resource
    # These four are worked out only for lines with branches or fixed costs, which use them.
    min_cost: float = -HUGE  # the variable cost so far, for each unit still on the line
    max_cost: float = HUGE
    min_good: float = 0.0
    max_fixed: float = 0.0

    @property
    def ratios(self) -> Floats:
        return np.array([self.lowest_ratios[-1], self.highest_ratio])


@dataclass(frozen=True)
class OneKindInstance:
    """An instance holds the steps of each branch, and the bounds before each and at the end."""

    options: Options
    capacity: Floats  # by resource; 0 also where there is no limit, as nothing is counted then
    routes: dict[str | None, Route]
    bounds: dict[str | None, list[StateBounds]]
    pointers: Backpointers  # to the plans that give the main line's lowest ratios

    def fewest_stations(self, max_ratio: float) -> int | None:
        """Return the fewest counted stations that keep the outgoing ratio within this, if any."""
        lowest = self.bounds[None][-1].lowest_ratios
        enough = np.flatnonzero((lowest <= max_ratio) & (lowest < np.inf))
        return int(enough[0]) if len(enough) else None

    def lowest_ratio_plan(self, stations: int) -> Plan:
        """Return the plan with the lowest outgoing ratio for so many stations, or with -1 the most.

        It may break the limit on investment.
        """
        return self.options.plan(self.pointers.rows(stations))

    def join_corners(self, branch: Branch) -> LinearStep:
        """Return a join whose choices are the corners of what the branch can deliver."""
        return _join_corners(branch, self.bounds[branch.name][-1])


@np.errstate(all="ignore")
def preprocess(options: Options, limits: Limits, budget: Budget) -> OneKindInstance:
    """Build the line's steps, and bound the state at each of them."""
    capacity = capacities(limits)
    line_routes = routes(options, capacity < np.inf, budget)
    capacity[capacity == np.inf] = 0
    limit = limits.max_stations or 0
    needs_costs = len(line_routes) > 1 or options.fixed.any()
    quality = options.scenario.economics.incoming_quality
    bounds: dict[str | None, list[StateBounds]] = {}
    pointers_of: dict[str | None, Backpointers] = {}
    for name, route in line_routes.items():
        ratio, good = (min((1 - quality) / quality, 1 / TINY), quality) if name is None else (0, 1)
        start = StateBounds(np.array([ratio], dtype=float), ratio, 0 * capacity, 0, 0, good, 0)
        points = bounds[name] = [start]
        pointers = pointers_of[name] = Backpointers()
        for step in route:
            budget.check()
            if isinstance(step, LinearStep):
                by_stations = corners = step
            else:
                end = bounds[step.name][-1]
                by_stations = _join_by_stations(step, end, pointers_of[step.name])
                corners = _join_corners(step, end)
            lowest = _lowest_ratios_after(points[-1].lowest_ratios, by_stations, limit, pointers)
            highest = max(corners.ratio_after(points[-1].highest_ratio).tolist())
            costs = _costs_after(points[-1], corners) if needs_costs else ()
            max_uses = points[-1].max_uses + corners.uses.max(axis=0)
            points.append(StateBounds(lowest, highest, max_uses, *costs))
    return OneKindInstance(options, capacity, line_routes, bounds, pointers_of[None])


def _lowest_ratios_after(
    lowest_ratios: Floats, step: LinearStep, limit: int, pointers: Backpointers
) -> Floats:
    """Return the lowest ratio after the step, for each number of stations.

    No step reverses two ratios, so only the lowest before it can lead to the lowest after it:

        lowest'[s] = min over the choices of ratio_after(lowest[s − the choice's stations])
    """
    added = step.uses[:, STATIONS].astype(np.intp)
    stations = np.arange(min(len(lowest_ratios) - 1 + max(added.tolist()), limit) + 1)
    parent = np.minimum(stations[:, None] - added, len(lowest_ratios) - 1)
    ratio = step.ratio_after(lowest_ratios.take(parent, mode="clip"))
    ratio[(parent < 0) | np.isnan(ratio)] = np.inf  # NaN comes of too few stations upstream
    choice = ratio.argmin(axis=1)
    pointers.add(step, choice, parent[stations, choice])
    lowest: Floats = ratio[stations, choice]
    return lowest


def _costs_after(before: StateBounds, step: LinearStep) -> tuple[float, ...]:
    """Return `min_cost`, `max_cost`, `min_good` and `max_fixed` after the step.

    A unit's cost becomes (c + spent) / left. That rises with c, and is a quotient of two linear
    functions of the defective share, so it is extreme at the ends of both ranges. The good units
    become gg · g + bg · b ≥ gg · g.
    """
    good, bad = shares(before.ratios[:, None])
    left, spent = step.left(good, bad), step.cost(good, bad)
    low, high = (before.min_cost + spent) / left, (before.max_cost + spent) / left
    return (
        *finite_interval(low.min(), high.max()),
        before.min_good * float(step.gg.min()),
        before.max_fixed + float(step.fixed.max()),
    )


def _join_by_stations(branch: Branch, end: StateBounds, pointers: Backpointers) -> LinearStep:
    """Return a free join with the branch's lowest ratio for each number of stations."""
    none, stations = np.zeros_like(end.lowest_ratios), np.arange(len(end.lowest_ratios))
    uses = np.zeros((len(stations), len(RESOURCES)))
    uses[:, STATIONS] = stations
    return join(branch.parts_per_unit, none, end.lowest_ratios, none, uses, stations, pointers)


def _join_corners(branch: Branch, end: StateBounds) -> LinearStep:
    cost, ratio = np.repeat([end.min_cost, end.max_cost], 2), np.tile(end.ratios, 2)
    fixed, uses = np.full(4, end.max_fixed), np.tile(end.max_uses, (4, 1))
    rank = np.zeros(4, np.intp)
    return join(branch.parts_per_unit, cost, ratio, fixed, uses, rank, Backpointers())


def finite_interval(low: float, high: float) -> tuple[float, float]:
    """Return the interval with finite ends. An end that overflow made NaN is taken as unbounded."""
    return (
        float(min(low, HUGE)) if low > -HUGE else -HUGE,
        float(max(high, -HUGE)) if high < HUGE else HUGE,
    )
