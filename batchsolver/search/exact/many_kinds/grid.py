"""Holds functions of each kind's odds at a few points, and interpolates linearly between them.

The premise is that each function f is concave and rising. Then its interpolant is concave and
rising too, and interpolant ≤ f, so a lower bound stays one.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance

_POINTS = 24
_LOWEST = 2e-4  # the last point above 0, as a share of the odds with which a kind is made
_MAX_ENTRIES = 10**7  # of options, kinds and points; a huge line gets fewer points

Segments = tuple[Floats, Floats]  # intercepts and slopes, by kind and segment


class Interpolation(NamedTuple):
    """Each entry is a place between two points of a table by kind and point."""

    upper: Ints  # the higher odds, as an index into the flattened table; the lower comes next
    weight: Floats  # of the lower

    def read(self, table: Floats) -> Floats:
        values = table.take(self.upper)
        values += self.weight * (table.take(self.upper + 1) - values)
        return values

    def spread(self, amounts: Floats, shape: tuple[int, ...]) -> Floats:
        """Return a table with an amount at each place, shared between its two points."""
        upper, lower = self.upper.ravel(), (amounts * self.weight).ravel()
        table = np.zeros(math.prod(shape))
        table += np.bincount(upper, amounts.ravel() - lower, len(table))
        table += np.bincount(upper + 1, lower, len(table))
        return table.reshape(shape)


@dataclass(frozen=True)
class OddsGrid:
    """A kind's points fall geometrically from the odds with which it is made, and end at 0."""

    shares: Floats
    scale: Floats  # by kind: 1 / those odds
    odds: Floats  # by kind and point
    steps_per_log: float

    @classmethod
    def of(cls, instance: ManyKindsInstance) -> Self:
        pairs = sum(len(location.rows) * len(location.kinds) for location in instance.locations)
        points = min(max(_MAX_ENTRIES // (pairs + 1), 3), _POINTS)
        shares = np.append(np.geomspace(1, _LOWEST, points - 1), 0)
        scale = 1 / np.maximum(instance.odds, 1e-300)
        return cls(shares, scale, np.outer(instance.odds, shares), 1 / math.log(shares[1]))

    def between(self, kinds: Ints, odds: Floats) -> Interpolation:
        """Locate these odds, which have the kinds along their last axis but one."""
        share = odds * self.scale[kinds, None]
        point = self._point(share)
        high, low = self.shares[point], self.shares[point + 1]
        weight = np.clip((high - share) / (high - low), 0, 1)
        return Interpolation(point + kinds[:, None] * len(self.shares), weight)

    def segments(self, table: Floats) -> Segments:
        """Return the intercept and the slope in the share, from each point to the next."""
        slope = np.diff(table) / np.diff(self.shares)
        return table[:, :-1] - slope * self.shares[:-1], slope

    def read(self, segments: Segments, kinds: Ints, odds: Floats) -> Floats:
        """Interpolate at these odds, which have the kinds along their last axis but one."""
        share = odds * self.scale[kinds, None]
        at = self._point(share)
        at += kinds[:, None] * (len(self.shares) - 1)
        share *= segments[1].take(at)
        share += segments[0].take(at)
        return share

    def _point(self, share: Floats) -> Ints:
        """Return the point at the upper end of the segment that holds each share."""
        steps: Floats = np.log(np.maximum(share, _LOWEST * self.shares[1] ** 0.5))
        steps *= self.steps_per_log
        return steps.astype(np.intp)
