"""Raises the bound by moving its prices until the kinds agree on where to inspect.

Each kind chooses softly: an option's chance falls exponentially with its cost, at a temperature.
A sweep along the line then sets each site's prices so that all kinds use its options equally often
(iterative scaling, or soft min-marginal averaging). Nothing here can make the bound wrong.
"""

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.search.exact.many_kinds.relaxation import Relaxation
from batchsolver.search.exact.many_kinds.sites import Site

# Fitted for speed, on generated lines other than those that the benchmark times.
_MOMENTUM = 0.5  # the share of a price's last move that it makes again
_LIMIT_GAIN = 0.7  # a limit's price grows by its excess, as a factor, to this power
_RESOURCE_GAIN = 2.0  # times the Newton step for one site at a time, which falls short
_MAX_RESOURCE_MOVE = 0.15  # in a sweep, as a share of the loss for each unit of it allowed
_SMALLEST = 1e-200  # of a chance whose logarithm is taken


class Pricing:
    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation = relaxation
        self._moves = [np.zeros_like(prices) for prices in relaxation.prices]
        self._resource_prices = np.zeros_like(relaxation.line.capacity)

    def anneal(self, loss: float, hot: float, cold: float, sweeps: int) -> None:
        """The temperatures are shares of `loss`, which is about that of the best plan."""
        relaxation = self._relaxation
        for temperature in np.geomspace(hot, cold, sweeps).tolist():
            self._sweep(loss, temperature * loss)
        everything = [
            relaxation.limit_prices,
            self._resource_prices,
            *relaxation.prices,
            *self._moves,
        ]
        if not all(np.isfinite(prices).all() for prices in everything):
            for prices in everything:
                prices.fill(0)

    def _sweep(self, loss: float, temperature: float) -> None:
        relaxation, line = self._relaxation, self._relaxation.line
        table = relaxation.at_end()
        weights = np.sqrt(table[:, 0] + 1e-6 * loss)  # a kind with more at stake is hotter
        temperatures = temperature * weights / weights.sum()
        policies = [self._policy(site, table, temperatures) for site in reversed(line.sites)]

        flow = np.zeros_like(table)  # each kind's chance of being at each point
        flow[:, 0] = 1
        used, response = np.zeros((2, len(line.capacity)))  # expected, and its fall with the price
        for site in line.sites:
            relaxation.budget.check()
            own = temperatures[site.kinds]
            total = own.sum() + temperature / len(temperatures)
            shares = self._agree(site, policies.pop(), flow, own, total)
            used += (mean := shares @ site.uses)
            response += (shares @ site.uses**2 - mean**2) / total
        most = _MAX_RESOURCE_MOVE * loss / np.maximum(line.capacity, 1)
        move = _RESOURCE_GAIN * (used - line.capacity) / (abs(response) + _SMALLEST)
        self._resource_prices = np.maximum(self._resource_prices + np.clip(move, -most, most), 0)

        defects, hazard = (flow * relaxation.defects).sum(axis=1), (flow * relaxation.hazard).sum()
        least = loss / relaxation.hazard[:, 0].sum()  # lets a price of 0 grow
        factors = np.clip(np.append(defects, hazard) / relaxation.limits, 0.5, 2) ** _LIMIT_GAIN
        relaxation.limit_prices = np.maximum((relaxation.limit_prices + least) * factors - least, 0)

    def _policy(self, site: Site, table: Floats, temperatures: Floats) -> Floats:
        """Each choice's chance by kind and point. It carries the table back over the site."""
        self._relaxation.budget.check()
        chances, temperature = self._relaxation.choices(site, table), temperatures[site.kinds, None]
        lowest = chances.min(axis=0)
        chances -= lowest
        chances *= -1 / temperature
        np.exp(np.maximum(chances, -400, out=chances), out=chances)  # underflow is slow
        total = chances.sum(axis=0)
        chances /= total
        table[site.kinds] = lowest - temperature * np.log(total)
        return chances

    def _agree(
        self, site: Site, chances: Floats, flow: Floats, temperatures: Floats, total: float
    ) -> Floats:
        """Set the site's prices, carry the flow over it, and return the chance of each option."""
        relaxation, j, options = self._relaxation, site.number, len(site.rows)
        chances *= flow[site.kinds]
        by_kind = chances.sum(axis=2) + _SMALLEST
        logits = np.log(by_kind[:options] / (1 if site.required else by_kind[options]))
        unpaid = relaxation.unpaid(site) + site.uses @ self._resource_prices
        agreed = (logits @ temperatures - unpaid) / total
        self._moves[j] = (logits - agreed[:, None]) * temperatures + _MOMENTUM * self._moves[j]
        relaxation.prices[j] += self._moves[j]

        shares = agreed if site.required else np.append(agreed, 0)
        shares = np.exp(shares - shares.max())
        shares /= shares.sum()
        chances *= (shares[:, None] / by_kind)[:, :, None]
        moved = relaxation.after[j].spread(chances[:options], flow.shape)[site.kinds]
        moved += chances[options:].sum(axis=0)
        flow[site.kinds] = moved / (moved.sum(axis=1, keepdims=True) + _SMALLEST)
        chosen: Floats = shares[:options]
        return chosen
