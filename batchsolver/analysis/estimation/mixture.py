"""Two sorts of lot, usual and bad, fitted to the finds in each lot by the binomial likelihood.

The figures are those of the highest likelihood with the average held. Their ranges leave the
average free, since a few bad lots more or fewer would have moved it too.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import bdtr, expit, logit

from batchsolver.model.arrays import Floats

_EDGE = 1e-12  # keeps a chance from 0 and from 1
_STARTS = np.linspace(-7, 5, 13)  # log odds, from the best of which a search sets out
# Each row is a beta prior: for the share of bad lots, their chance, and usual over bad.
_PRIORS = np.array([[0.5, 1.0], [0.5, 0.5], [0.5, 1.0]])
_ROUNDS = (1000, 1000, 3000)  # draws; each round is aimed by the one before
_TAILS = 4  # degrees of freedom of the t from which they are drawn
_CELLS = 1_000_000  # worked on at once


class Sorts(NamedTuple):
    """The share of bad lots, and the chance of a find in a bad and in a usual lot.

    Each has a value for every set of figures that is asked about.
    """

    share: Floats
    bad: Floats
    usual: Floats

    @property
    def average(self) -> Floats:
        return self.share * self.bad + (1 - self.share) * self.usual


class Known(NamedTuple):
    """The figures of `Sorts` that need no fitting."""

    share: float | None = None
    bad: float | None = None


class Mixture:
    """Lots, each with its whole number of chances of a find and its finds."""

    def __init__(self, chances: Floats, finds: Floats) -> None:
        self.chances, self.finds = chances, finds
        self.average = float(np.clip(finds.sum() / chances.sum(), _EDGE, 1 - _EDGE))
        pairs = np.column_stack([finds, chances - finds])
        self._pairs, self._lots = np.unique(pairs, axis=0, return_counts=True)

    def gain(self, sorts: Sorts) -> float:
        """Return twice the log of how much likelier the finds are than with all lots alike."""
        alike = Sorts._make(np.full((3, 1), self.average))
        return 2 * (self._log_likelihood(sorts) - self._log_likelihood(alike)).item()

    def held(self, known: Known) -> Sorts:
        """Return the likeliest figures that have the lots' average."""
        mean = self.average

        def sorts(x: Floats) -> Sorts:
            first, last = expit(x[0]), expit(x[-1])
            share = first * mean / (known.bad or mean)
            if known.share:
                share = np.full_like(first, known.share)
            bad = mean + last * (np.minimum(mean / share, 1) - mean)
            if known.bad:
                bad = np.full_like(first, known.bad)
            return Sorts(share, bad, np.maximum(mean - share * bad, 0) / (1 - share))

        starts = np.array([*product(_STARTS, repeat=max(known.count(None), 1))]).T
        return sorts(_highest(lambda x: self._log_likelihood(sorts(x)), starts))

    def free(self, start: Sorts, known: Known) -> tuple[Sorts, Sorts]:
        """Return the likeliest figures with any average, and a sample of their posterior.

        The sample is by importance sampling, and is the same for the same lots.
        """
        is_free = np.array([known.share is None, known.bad is None, True])
        ratios = np.array([start.share, start.bad, start.usual / start.bad])
        first = logit(np.clip(ratios, np.where(is_free, 1e-4, 0)[:, None] * ratios[1], 1 - 1e-6))
        priors = _PRIORS[is_free].T

        def sorts(x: Floats) -> Sorts:
            every = np.repeat(first, x.shape[1], axis=1)
            every[is_free] = x
            share, bad, ratio = expit(every)
            return Sorts(share, bad, bad * ratio)

        def log_posterior(x: Floats) -> Floats:
            prior: Floats = priors[0] @ np.logaddexp(0, -x) + priors[1] @ np.logaddexp(0, x)
            return self._log_likelihood(sorts(x)) - prior

        peak = centre = _highest(log_posterior, first[is_free])
        size, step = len(peak), 1e-4
        nudged = self._by_pair(sorts(peak + step * np.eye(size, size + 1)))
        scores = (nudged[:, :-1] - nudged[:, -1:]) / step
        spread = 2 * np.linalg.inv((scores.T * self._lots) @ scores + np.eye(size) / 4)
        rng = np.random.default_rng(0)
        for draws in _ROUNDS:
            t = rng.standard_normal((size, draws)) / np.sqrt(rng.chisquare(_TAILS, draws) / _TAILS)
            x = centre + np.linalg.cholesky(spread) @ t
            logs = log_posterior(x) + (_TAILS + size) / 2 * np.log1p((t**2).sum(axis=0) / _TAILS)
            weights = np.exp(logs - logs.max())
            weights /= weights.sum()
            centre = x @ weights[:, None]
            spread = ((x - centre) * weights) @ (x - centre).T + spread / 20
        kept = weights.cumsum().searchsorted((np.arange(draws) + 0.5) / draws)
        return sorts(peak), sorts(x[:, kept])

    def is_bad(self, sorts: Sorts) -> Floats:
        """Return the chance that each lot is a bad one."""
        bad, usual = _log_terms(np.column_stack([self.finds, self.chances - self.finds]), sorts)
        chance: Floats = expit(bad - usual)[:, 0]
        return chance

    def expected(self, chance: float, most: int) -> Floats:
        """Return the lots with 0 to `most` finds at one chance. The last holds any with more."""
        sizes, lots = np.unique(self.chances.astype(np.int64), return_counts=True)
        at_most = [lots @ bdtr(np.minimum(finds, sizes), sizes, chance) for finds in range(most)]
        return np.diff([0, *at_most, lots.sum()]).clip(0).astype(float)

    def _by_pair(self, sorts: Sorts) -> Floats:
        both: Floats = np.logaddexp(*_log_terms(self._pairs, sorts))
        return both

    def _log_likelihood(self, sorts: Sorts) -> Floats:
        table, step = np.array(sorts), max(_CELLS // len(self._lots), 1)
        parts = (Sorts._make(table[:, i : i + step]) for i in range(0, table.shape[1], step))
        return np.concatenate([self._lots @ self._by_pair(part) for part in parts])


def _log_terms(pairs: Floats, sorts: Sorts) -> tuple[Floats, Floats]:
    """Return, by lot, the log chance of being bad and having its finds, and of being usual."""
    figures = np.clip(sorts, _EDGE, 1 - _EDGE)
    logs = np.stack([np.log(figures), np.log1p(-figures)], axis=1)
    return pairs @ logs[1] + logs[0, 0], pairs @ logs[2] + logs[0, 1]


def _highest(function: Callable[[Floats], Floats], starts: Floats) -> Floats:
    """Return, as a column, where a function of columns is highest near the best of these."""
    start = starts[:, function(starts).argmax()]
    simplex = start + np.eye(len(start) + 1, len(start)) / 2
    found = minimize(
        lambda x: -function(x[:, None]).item(),
        start,
        method="Nelder-Mead",
        bounds=[(-40, 20)] * len(start),
        options={"initial_simplex": simplex, "xatol": 1e-3, "fatol": 1e-5},
    )
    best: Floats = found.x[:, None]
    return best
