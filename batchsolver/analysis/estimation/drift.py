"""How far a rate from a log may move by the next period, beyond what chance explains.

The odds of each rate are multiplied by a lognormal factor, most of which all defects share. The
next period is taken to be as long as the log. `benchmarks/drift.py` measures the ranges.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np

from batchsolver.analysis.estimation.history import History
from batchsolver.model.arrays import Floats

NINE_IN_TEN = NormalDist().inv_cdf(0.95)  # standard deviations either way
_DEFAULT_FACTOR = 3.0
_DEFAULT_SHARED = 0.8  # a public log of six defects on circuit boards gives 0.83 to 0.98
_DEFAULT_WEIGHT = 4  # the defaults count as much as so many periods
_HALF_WEIGHT = 60  # with so many finds in all, each period counts half
# The log is cut into so many parts in turn. A bad week evens out in those, and a lasting move not.
_PARTS = (2, 4, 8)
# The mean of a random walk moves from one span to the next with 4 times its variance within a span.
_AHEAD = 4


@dataclass(frozen=True, kw_only=True)
class Drift:
    """Nine times in ten, drift leaves the odds of a rate within a factor either way."""

    origin: Literal["typed", "default", "dates"]
    factor: float  # from the dates, that of a typical defect
    by_defect: Mapping[str, float] = field(default_factory=dict, hash=False)  # from the dates
    shared: float = _DEFAULT_SHARED  # the correlation of the logarithms of two defects' factors

    def deviation(self, defect: str | None = None) -> float:
        """Return the standard deviation of the logarithm of a defect's factor, or a typical one."""
        return float(np.log(self.by_defect.get(defect or "", self.factor))) / NINE_IN_TEN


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
    """Weigh each defect's own spread, that of all defects and the default, by their evidence."""
    finds = np.array([*by_defect.values()])
    finds = np.vstack([finds, finds.sum(axis=0)])  # the last row is all defects as one
    totals = finds.sum(axis=1)
    spreads = np.mean([_spread(finds, units, parts) for parts in _PARTS], axis=0)
    periods = (len(units) - 1) * totals / (totals + _HALF_WEIGHT)
    shares, weight = totals[:-1] / totals[-1], periods[-1]
    # Defects that move apart cancel out in their sum, so the typical one is not read from that.
    typical = max(shares @ spreads[:-1], spreads[-1], 0)

    def with_default(default: float, found: Floats | float) -> Floats:
        return np.array(_DEFAULT_WEIGHT * default + weight * found) / (_DEFAULT_WEIGHT + weight)

    own = np.append(spreads[:-1].clip(0), typical)
    spread = typical + periods / weight * (own - typical)
    default = (np.log(_DEFAULT_FACTOR) / NINE_IN_TEN) ** 2
    variances = with_default(default, _AHEAD * np.log1p(spread))
    *factors, factor = np.exp(NINE_IN_TEN * np.sqrt(variances)).tolist()

    # Of the typical variance, the defects have this much apart from each other.
    pairs = 1 - shares @ shares
    apart = (1 - max(spreads[-1], 0) / typical) / pairs if typical and pairs else 0
    apart = min(apart, 1) * _AHEAD * np.log1p(typical)
    shared = 1 - with_default((1 - _DEFAULT_SHARED) * default, apart) / variances[-1]
    return Drift(
        origin="dates",
        factor=factor,
        by_defect=dict(zip(by_defect, factors, strict=True)),
        shared=float(shared),
    )


def _spread(finds: Floats, units: Floats, parts: int) -> Floats:
    """Return each row's relative variance beyond chance, between parts of about equal output.

    It is unbiased, and so may be negative.
    """
    middles = (units.cumsum() - units / 2) / units.sum()
    _, firsts = np.unique((parts * middles).astype(int), return_index=True)
    found = np.add.reduceat(finds, firsts, axis=1)
    share, total = np.add.reduceat(units, firsts) / units.sum(), finds.sum(axis=1)
    squares = ((found - np.outer(total, share)) ** 2).sum(axis=1)
    alike = share @ share
    by_chance, by_drift = total * (1 - alike), total**2 * (alike - 2 * share @ share**2 + alike**2)
    spread: Floats = (squares - by_chance) / by_drift
    return spread
