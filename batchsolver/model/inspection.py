"""What an inspection does to a unit and what it costs: the one place that says so."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from batchsolver.model.line import Method

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]


@dataclass(frozen=True)
class Fate:
    """The expected fate of one unit that enters a station; one entry for each station asked."""

    looks: Floats
    rejected: Floats
    scrapped: Floats
    reworked: Floats  # sent to rework, whether or not it succeeds
    leaves_good: Floats
    leaves_defective: Floats
    inspection_cost: Floats
    scrap_cost: Floats
    rework_cost: Floats

    @property
    def cost(self) -> Floats:
        return self.inspection_cost + self.scrap_cost + self.rework_cost


def fates(
    methods: Sequence[Method], which: Ints, repeats: Ints, rework: Bools
) -> tuple[Fate, Fate]:
    """The fates of a conforming and of a defective unit at stations using `methods[which]`."""
    rates = [(m.false_reject_rate, m.escape_rate, m.rework_success) for m in methods]
    costs = [(m.inspection_cost, m.scrap_cost, m.rework_cost) for m in methods]
    alpha, beta, success = np.reshape(rates, (-1, 3)).T
    look_cost, scrap_cost, rework_cost = np.reshape(costs, (-1, 3)).T
    exponents = np.arange(repeats.max(initial=0) + 1)

    def fate(passes: Floats, fails: Floats, mended: Floats, conforming: bool) -> Fate:
        # Sums (4) and (6), since the closed form (5) divides by zero at α = 0 and β = 1.
        powers = passes[:, None] ** exponents
        looks = powers.cumsum(axis=1)[which, repeats - 1]
        accepted = powers[which, repeats]
        rejected = fails[which] * looks
        reworked = rejected * rework
        returned = reworked * mended[which]
        scrapped = rejected - returned
        return Fate(
            looks=looks,
            rejected=rejected,
            scrapped=scrapped,
            reworked=reworked,
            leaves_good=np.where(rework, 1.0, accepted) if conforming else returned,
            leaves_defective=np.zeros_like(accepted) if conforming else accepted,
            inspection_cost=look_cost[which] * looks,
            scrap_cost=scrap_cost[which] * scrapped,
            rework_cost=rework_cost[which] * reworked,
        )

    return fate(1 - alpha, alpha, np.ones_like(alpha), True), fate(beta, 1 - beta, success, False)
