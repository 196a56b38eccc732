"""Raises the bound by moving the multipliers until the kinds agree on where to inspect.

This is coordinate ascent on the dual, smoothed by entropy. Each kind chooses softly: an option's
chance falls exponentially with its cost, at a temperature. A sweep along the line then sets each
location's multipliers so that all kinds use its options equally often (iterative scaling, or soft
min-marginal averaging). As long as ν stays at least 0, nothing here can make the bound wrong.
"""

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.search.exact.many_kinds.instance import InspectionLocation
from batchsolver.search.exact.many_kinds.relaxation import Relaxation

# Fitted for speed, on generated lines other than those that the benchmark times.
_MOMENTUM = 0.5  # the share of a multiplier's last move that it makes again
_LIMIT_GAIN = 0.7  # a limit's multiplier grows by the factor (level / limit) to this power
_RESOURCE_GAIN = 2.0  # times the Newton step for one location at a time, which falls short
_MAX_RESOURCE_MOVE = 0.15  # in a sweep, as a share of the loss for each unit of it allowed
_SMALLEST = 1e-200  # of a chance whose logarithm is taken


class DualAscent:
    """The ascent changes a relaxation's multipliers in place.

    Its own multipliers on the resources stand in for the knapsack, and are no part of the bound.
    """

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._moves = [np.zeros_like(multipliers) for multipliers in relaxation.multipliers]
        self._resource_multipliers = np.zeros_like(relaxation.instance.capacity)

    def improve(self, loss: float, hot: float, cold: float, sweeps: int) -> None:
        """Sweep at falling temperatures, and start afresh from 0 if a multiplier has overflowed.

        The temperatures are shares of `loss`, which is about that of the best plan.
        """
        relaxation = self._relaxation
        for temperature in np.geomspace(hot, cold, sweeps).tolist():
            self._sweep(loss, temperature * loss)
        everything = [
            relaxation.limit_multipliers,
            self._resource_multipliers,
            *relaxation.multipliers,
            *self._moves,
        ]
        if not all(np.isfinite(multipliers).all() for multipliers in everything):
            for multipliers in everything:
                multipliers.fill(0)

    def _sweep(self, loss: float, temperature: float) -> None:
        """Update the multipliers of each location, then of the resources and the quality limits."""
        relaxation, instance = self._relaxation, self._relaxation.instance
        table = relaxation.at_end()
        weights = np.sqrt(table[:, 0] + 1e-6 * loss)  # a kind with more at stake is hotter
        temperatures = temperature * weights / weights.sum()
        policies = [self._policy(at, table, temperatures) for at in reversed(instance.locations)]

        flow = np.zeros_like(table)  # each kind's chance of being at each point
        flow[:, 0] = 1
        # The expected use of each resource, and how fast that falls as its multiplier rises.
        used, response = np.zeros((2, len(instance.capacity)))
        for location in instance.locations:
            relaxation.budget.check()
            own = temperatures[location.kinds]
            total = own.sum() + temperature / len(temperatures)
            shares = self._update_multipliers(location, policies.pop(), flow, own, total)
            used += (mean := shares @ location.uses)
            response += (shares @ location.uses**2 - mean**2) / total
        most = _MAX_RESOURCE_MOVE * loss / np.maximum(instance.capacity, 1)
        move = _RESOURCE_GAIN * (used - instance.capacity) / (abs(response) + _SMALLEST)
        moved = self._resource_multipliers + np.clip(move, -most, most)
        self._resource_multipliers = np.maximum(moved, 0)

        defects, hazard = (flow * relaxation.defects).sum(axis=1), (flow * relaxation.hazard).sum()
        least = loss / relaxation.hazard[:, 0].sum()  # lets a multiplier of 0 grow
        factors = np.clip(np.append(defects, hazard) / relaxation.limits, 0.5, 2) ** _LIMIT_GAIN
        moved = (relaxation.limit_multipliers + least) * factors - least
        relaxation.limit_multipliers = np.maximum(moved, 0)

    def _policy(self, location: InspectionLocation, table: Floats, temperatures: Floats) -> Floats:
        """Return each choice's chance by kind and point, and carry the table back in place."""
        self._relaxation.budget.check()
        chances = self._relaxation.choices(location, table)
        temperature = temperatures[location.kinds, None]
        lowest = chances.min(axis=0)
        chances -= lowest
        chances *= -1 / temperature
        np.exp(np.maximum(chances, -400, out=chances), out=chances)  # underflow is slow
        total = chances.sum(axis=0)
        chances /= total
        table[location.kinds] = lowest - temperature * np.log(total)
        return chances

    def _update_multipliers(
        self,
        location: InspectionLocation,
        chances: Floats,
        flow: Floats,
        temperatures: Floats,
        total: float,
    ) -> Floats:
        """Set the location's multipliers, move the flow on, and return its options' chances."""
        relaxation, j, options = self._relaxation, location.number, len(location.rows)
        chances *= flow[location.kinds]
        by_kind = chances.sum(axis=2) + _SMALLEST
        logits = np.log(by_kind[:options] / (1 if location.required else by_kind[options]))
        reduced = relaxation.reduced_losses(location) + location.uses @ self._resource_multipliers
        agreed = (logits @ temperatures - reduced) / total
        self._moves[j] = (logits - agreed[:, None]) * temperatures + _MOMENTUM * self._moves[j]
        relaxation.multipliers[j] += self._moves[j]

        shares = agreed if location.required else np.append(agreed, 0)
        shares = np.exp(shares - shares.max())
        shares /= shares.sum()
        chances *= (shares[:, None] / by_kind)[:, :, None]
        moved = relaxation.after[j].spread(chances[:options], flow.shape)[location.kinds]
        moved += chances[options:].sum(axis=0)
        flow[location.kinds] = moved / (moved.sum(axis=1, keepdims=True) + _SMALLEST)
        chosen: Floats = shares[:options]
        return chosen
