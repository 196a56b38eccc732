"""How far a rate from a log may move by the next period, beyond what chance explains.

The odds of each rate are multiplied by a lognormal factor, most of which all defects share. The
next period is taken to be as long as the log. `benchmarks/drift.py` measures the ranges.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np

from batchsolver.analysis.estimation.history import History
from batchsolver.model.arrays import Floats

NINE_IN_TEN = NormalDist().inv_cdf(0.95)  # standard deviations either way
_DEFAULT_FACTOR = 3.0
_DEFAULT_VARIANCE = (math.log(_DEFAULT_FACTOR) / NINE_IN_TEN) ** 2
_DEFAULT_SHARED = 0.8  # a public log of six defects on circuit boards gives 0.83 to 0.98
_DEFAULT_WEIGHT = 3  # the defaults count as much as so many periods
_HALF_WEIGHT = 60  # with so many finds in all, each period counts half
_PARTS = (2, 4, 8)  # a lasting move shows between so many parts of the log
# The mean of a random walk moves from one span to the next with 4 times its variance within a span.
# One span says little of that variance, so it takes 6 to hold nine times in ten.
_AHEAD = 6


@dataclass(frozen=True, kw_only=True)
class Drift:
    """Nine times in ten, drift leaves the odds of a rate within a factor either way."""

    origin: Literal["typed", "default", "dates"]
    factor: float  # from the dates, that of a typical defect
    by_defect: Mapping[str, float] = field(default_factory=dict, hash=False)  # from the dates
    shared: float = _DEFAULT_SHARED  # the correlation of the logarithms of two defects' factors

    def deviation(self, defect: str | None = None) -> float:
        """Return the standard deviation of the logarithm of a defect's factor, or a typical one."""
        return math.log(self.by_defect.get(defect or "", self.factor)) / NINE_IN_TEN


def drift_of(history: History | None, typed: float | None) -> Drift:
    """Return the drift to use: the `typed` share, or else that of the dates, or the default."""
    if typed is not None:
        return Drift(origin="typed", factor=1 + typed)
    if history is not None:
        units = np.array(history.units)
        finds = {name: np.array(row)[units > 0] for name, row in history.finds.items()}
        if finds := {name: row for name, row in finds.items() if row.any()}:
            return _from_dates(finds, units[units > 0])
    return Drift(origin="default", factor=_DEFAULT_FACTOR)


def _from_dates(by_defect: Mapping[str, Floats], units: Floats) -> Drift:
    """Weigh each defect's own moves, those of all defects and the default, by their evidence."""
    finds = np.array([*by_defect.values()])
    totals, moves = finds.sum(axis=1), _moves(finds, units)
    shares = totals / totals.sum()
    together = _variance(_moves(finds.sum(axis=0, keepdims=True), units)).item()
    # Defects that move apart cancel out in their sum, so a typical one may move more than that.
    typical = max(_variance(moves @ shares).item(), together)
    weight = (len(units) - 1) * totals.sum() / (totals.sum() + _HALF_WEIGHT)

    def with_default(default: float, found: Floats | float) -> Floats:
        return np.array((_DEFAULT_WEIGHT * default + weight * found) / (_DEFAULT_WEIGHT + weight))

    own = typical + totals / (totals + _HALF_WEIGHT) * (_variance(moves) - typical)
    variances = with_default(_DEFAULT_VARIANCE, np.append(own, typical))
    *factors, factor = np.exp(NINE_IN_TEN * np.sqrt(variances)).tolist()

    # What the defects do not share shrinks in their sum, by the sum of their squared shares.
    apart = min((typical - together) / (1 - shares @ shares), typical) if len(shares) > 1 else 0
    shared = 1 - with_default((1 - _DEFAULT_SHARED) * _DEFAULT_VARIANCE, apart) / variances[-1]
    return Drift(
        origin="dates",
        factor=factor,
        by_defect=dict(zip(by_defect, factors, strict=True)),
        shared=float(shared),
    )


def _moves(finds: Floats, units: Floats) -> Floats:
    """Return two relative variances beyond chance, with a column for each row of `finds`.

    The first is of lasting moves. The second is what good and bad periods that do not last leave
    in the mean of the whole log. Noise may make either negative.
    """
    expected = np.outer(finds.sum(axis=1), units / units.sum())
    # Neighbouring periods differ by what does not last. Each pair counts as far as chance allows.
    weights = 1 / (1 / expected[:, 1:] + 1 / expected[:, :-1])
    beyond_chance = (weights * np.diff(finds / expected) ** 2 - 1).sum(axis=1)
    passing = beyond_chance / (2 * weights.sum(axis=1)) / len(units)
    lasting = [
        _spread(finds, units, parts) - min(parts, len(units)) * passing.clip(0) for parts in _PARTS
    ]
    return np.array([np.mean(lasting, axis=0), passing])


def _variance(moves: Floats) -> Floats:
    """Return the variance of the logarithm of the next period's rate over the log's."""
    lasting, passing = np.log1p(moves.clip(0))
    variance = _AHEAD * lasting + 2 * passing  # both periods have their good and bad days
    # A plant mends its largest moves, so beyond the default we go only half of the way.
    return np.array(np.minimum(variance, np.sqrt(variance * _DEFAULT_VARIANCE)))


def _spread(finds: Floats, units: Floats, parts: int) -> Floats:
    """Return each row's relative variance beyond chance, between parts of about equal output."""
    middles = (units.cumsum() - units / 2) / units.sum()
    _, firsts = np.unique((parts * middles).astype(int), return_index=True)
    found = np.add.reduceat(finds, firsts, axis=1)
    share, total = np.add.reduceat(units, firsts) / units.sum(), finds.sum(axis=1)
    squares = ((found - np.outer(total, share)) ** 2).sum(axis=1)
    alike = share @ share
    by_chance, by_drift = total * (1 - alike), total**2 * (alike - 2 * share @ share**2 + alike**2)
    spread: Floats = (squares - by_chance) / by_drift
    return spread
