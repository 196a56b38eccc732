"""The lower bound on the loss to go: a Lagrangian decomposition by kind of defect.

`bounds.py` gives, for a plan with the option x_j at location j,

    loss ≥ Σ_j own(x_j) + Σ_k loss_k(x) + a constant.

Add a multiplier λ[j, x_j, k] to kind k's loss, and take it from own(x_j). Add ν · (level − limit)
for each limit on quality, which is at most 0 within the limits if ν ≥ 0. Now let each kind choose
its own plan, and let one more plan, the `Knapsack`, pay the reduced losses own − Σ_k λ. A sum of
minima is at most the minimum of the sum, so any λ and any ν ≥ 0 give a valid bound.
`multipliers.py` looks for those that give a high one.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.scenario import STATIONS
from batchsolver.model.steps import defects_per_unit
from batchsolver.model.tolerances import LOWER_BOUND
from batchsolver.search.exact.many_kinds.bounds import MarginalLosses, SeparableBounds
from batchsolver.search.exact.many_kinds.grid import OddsGrid
from batchsolver.search.exact.many_kinds.instance import InspectionLocation, ManyKindsInstance
from batchsolver.search.run import Budget

_STEPS = 200  # of a resource that is not whole
_MAX_ENTRIES = 10**7  # a huge line gets fewer steps


@dataclass(frozen=True)
class Knapsack:
    """The knapsack gives the least that a plan can pay within the limits on resources.

    Resources are counted in whole steps, and a station is one step. Uses are rounded down, so a
    plan that fits still fits, as ⌊a⌋ + ⌊b⌋ ≤ ⌊a + b⌋. The answer is therefore never too high.
    """

    step: Floats  # by resource
    least: Floats  # from each location on, by the steps that are left of each resource

    @classmethod
    def of(cls, instance: ManyKindsInstance, costs: Sequence[Floats], at_end: float) -> Self:
        """Solve it for these costs by location and option, and a constant at the end."""
        entries = (len(instance.locations) + 1) * (instance.capacity[STATIONS] + 1)
        step = np.maximum(instance.capacity / np.clip(_MAX_ENTRIES // entries, 1, _STEPS), 1e-200)
        step[STATIONS] = 1
        shape = _steps_left(instance.capacity, step) + 1
        least = np.full((len(instance.locations) + 1, *shape), at_end)
        for location in reversed(instance.locations):
            before, after = least[location.number], least[location.number + 1]
            before[...] = np.inf if location.required else after
            for uses, options in location.by_uses:
                used = np.minimum(uses / step, shape).astype(np.intp)
                fits = before[tuple(slice(steps, None) for steps in used)]
                left = after[tuple(map(slice, fits.shape))]
                np.minimum(fits, left + costs[location.number][options].min(), out=fits)
        least[np.isnan(least)] = -np.inf  # overflow has left no bound
        return cls(step, least)

    def from_location(self, location: int, left: Floats) -> Floats:
        """Return the least from this location on, given what is left by resource and label."""
        steps = _steps_left(np.maximum(left, 0), self.step[:, None])
        least: Floats = self.least[location][tuple(steps)]
        return least


def _steps_left(left: Floats, step: Floats) -> Ints:
    return (left / step + 1e-9).astype(np.intp)


@dataclass(frozen=True)
class CompletionBound:
    """Before each location and at the end, the loss to go is at least Σ `by_kind` + `rest`."""

    grid: OddsGrid
    by_kind: list[Floats]  # by kind and point
    rest: Knapsack
    marginals: MarginalLosses

    @property
    def at_start(self) -> float:
        """This bounds the loss of a whole plan."""
        return float(self.by_kind[0][:, 0].sum() + self.rest.least[0].flat[-1])


class Relaxation:
    """The relaxation holds the multipliers, and solves the subproblems for them."""

    def __init__(self, instance: ManyKindsInstance, incumbent: float, budget: Budget) -> None:
        self.instance, self.budget = instance, budget
        self.grid = grid = OddsGrid.of(instance)
        self._bounds = SeparableBounds.of(instance, grid, budget)
        self.after = [
            grid.between(at.kinds, at.odds_after(grid.odds[at.kinds])) for at in instance.locations
        ]
        self.defects = defects_per_unit(instance.ship.copies, grid.odds)
        self.hazard = instance.ship.copies[:, None] * np.log1p(grid.odds)
        self.limits = np.append(instance.max_defects, instance.hazard_limit)
        self.limit_multipliers = np.zeros(len(self.limits))  # ν
        self.multipliers = [np.zeros((len(at.rows), len(at.kinds))) for at in instance.locations]
        self.tighten(incumbent)

    def tighten(self, incumbent: float) -> None:
        """Use a new incumbent. A lower one leaves fewer plans to bound, so the bound rises."""
        self._at_locations, self._shipping, self._constant = self._bounds.terms_for(incumbent)
        self._marginals = self._bounds.marginals(incumbent)

    def solve(self) -> CompletionBound:
        """Return the bound for the present multipliers.

        A kind's subproblem is a backward recursion in its odds o:

            table_j(o) = min over the options of λ + by_kind(o) + table_j+1(odds_after(o))

        Each part is concave and rising in o, and so is their minimum, as the grid requires.
        """
        instance, tables = self.instance, [self.at_end()]
        allowance = self.limit_multipliers @ np.where(self.limit_multipliers > 0, self.limits, 0)
        size = tables[0][:, 0].sum() + abs(self._constant) + allowance
        reduced = [self.reduced_losses(location) for location in instance.locations]
        for location in reversed(instance.locations):
            self.budget.check()
            j, table = location.number, tables[-1].copy()
            table[location.kinds] = self.choices(location, table).min(axis=0)
            tables.append(table)
            size += abs(reduced[j].min()) + np.abs(self.multipliers[j]).max(axis=0).sum()
        # The bound is lowered a little, so that rounding in its sums cannot lift it too high.
        rest = Knapsack.of(instance, reduced, self._constant - allowance - LOWER_BOUND * size)
        return CompletionBound(self.grid, tables[::-1], rest, self._marginals)

    def at_end(self) -> Floats:
        """Return the loss of shipping plus ν · level, by kind and point."""
        multipliers = self.limit_multipliers
        on_levels: Floats = multipliers[:-1, None] * self.defects + multipliers[-1] * self.hazard
        return self._shipping + on_levels

    def choices(self, location: InspectionLocation, table: Floats) -> Floats:
        """Return the terms of the minimum in `solve`, by option, kind and point.

        No inspection comes last, if it is allowed.
        """
        j, options = location.number, len(location.rows)
        values = np.empty((options + (not location.required), len(location.kinds), table.shape[1]))
        np.add(self.after[j].read(table), self._at_locations[j].by_kind, out=values[:options])
        values[:options] += self.multipliers[j][:, :, None]
        values[options:] = table[location.kinds]
        return values

    def reduced_losses(self, location: InspectionLocation) -> Floats:
        """Return own − Σ_k λ for each option."""
        j = location.number
        reduced: Floats = self._at_locations[j].own - self.multipliers[j].sum(axis=1)
        return reduced
