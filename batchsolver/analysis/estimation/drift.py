"""How far a rate from a log may move by the next period, beyond what chance explains.

The odds of a rate are multiplied by a lognormal factor, part of which all defects share.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from statistics import NormalDist
from typing import Literal

import numpy as np

from batchsolver.analysis.estimation.history import History, history_of
from batchsolver.model.arrays import Floats

__all__ = ["History", "history_of"]

DEFAULT_DRIFT = 2.0  # a factor of 3
NINE_IN_TEN = NormalDist().inv_cdf(0.95)  # standard deviations either way
_SHARED = 0.5
_DEFAULT_WEIGHT = 3  # the default counts as much as so many periods
_HALF_WEIGHT = 60  # with so many finds, a period counts half


@dataclass(frozen=True, kw_only=True)
class Drift:
    """Nine times in ten, drift leaves the odds of a rate within a factor either way."""

    origin: Literal["typed", "default", "dates"]
    factor: float  # from the dates, that of a typical defect
    by_defect: Mapping[str, float] = field(default_factory=dict, hash=False)  # from the dates
    shared: float = _SHARED  # the correlation between the logarithms of two defects' factors

    def deviations(self, defects: Sequence[str | None]) -> Floats:
        """Return the standard deviation of the logarithm of each one's factor."""
        return np.log([self.by_defect.get(d or "", self.factor) for d in defects]) / NINE_IN_TEN


def drift_of(history: History | None, typed: float | None) -> Drift:
    """Return the drift to use: the `typed` share, or else that of the dates, or the default."""
    if typed is not None:
        return Drift(origin="typed", factor=1 + typed)
    return Drift(origin="default", factor=1 + DEFAULT_DRIFT)
