"""The least that a plan within the limits on resources can pay, given a cost for each option.

Resources are counted in whole steps, and what an option uses is rounded down, so the answer is
never too high. A station is one step.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.scenario import STATIONS
from batchsolver.search.exact.many_kinds.sites import Sites

_STEPS = 200  # of a resource that is not whole
_MAX_ENTRIES = 10**7  # a huge line gets fewer steps


@dataclass(frozen=True)
class Knapsack:
    step: Floats  # by resource
    least: Floats  # from each site on, by the steps that are left of each resource

    @classmethod
    def of(cls, line: Sites, costs: Sequence[Floats], at_end: float) -> Self:
        """`costs` is by site and option."""
        entries = (len(line.sites) + 1) * (line.capacity[STATIONS] + 1)
        step = np.maximum(line.capacity / np.clip(_MAX_ENTRIES // entries, 1, _STEPS), 1e-200)
        step[STATIONS] = 1
        shape = _steps_left(line.capacity, step) + 1
        least = np.full((len(line.sites) + 1, *shape), at_end)
        for site in reversed(line.sites):
            before, after = least[site.number], least[site.number + 1]
            before[...] = np.inf if site.required else after
            for uses, options in site.by_uses:
                used = np.minimum(uses / step, shape).astype(np.intp)
                fits = before[tuple(slice(steps, None) for steps in used)]
                left = after[tuple(map(slice, fits.shape))]
                np.minimum(fits, left + costs[site.number][options].min(), out=fits)
        least[np.isnan(least)] = -np.inf  # overflow has left no floor
        return cls(step, least)

    def from_site(self, site: int, left: Floats) -> Floats:
        """`left` is by resource and label."""
        steps = _steps_left(np.maximum(left, 0), self.step[:, None])
        least: Floats = self.least[site][tuple(steps)]
        return least


def _steps_left(left: Floats, step: Floats) -> Ints:
    return (left / step + 1e-9).astype(np.intp)
