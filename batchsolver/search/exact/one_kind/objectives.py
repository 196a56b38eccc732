"""The objective under each basis, in the form in which labels of the main line are compared.

What a label adds to the objective depends on the plan upstream of it, but only through two numbers,
and it is linear in each. So the corners of their ranges decide between two labels.

Below, v = good · cost_good + bad · cost_bad is a label's variable cost for each unit that enters
it, and F is its fixed cost. `incumbent` is the cost of the best plan so far.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.search.exact.one_kind.bounds import StateBounds
from batchsolver.search.exact.one_kind.steps import shares


class MainLineLabels(NamedTuple):
    """Each label is a plan for the rest of the main line, and one entry of each array."""

    cost_good: Floats  # variable cost for each conforming unit that enters
    cost_bad: Floats
    out_good: Floats  # units delivered for each conforming unit that enters
    out_bad: Floats
    fixed: Floats
    threshold: Floats  # the highest entering b/g that still meets the quality limit
    uses: Floats  # by label and resource
    rank: Ints


Corners = list[list[Floats]]  # by corner and term, each with a row for each end of `ratios`


@dataclass(frozen=True)
class PerUnitStarted:
    """Minimise n · v + F. The plan upstream sets the ratio and the units n that enter."""

    incumbent: float
    heuristic: bool  # suppose that no unit is lost upstream: quick, but no proof

    def linear_form(
        self, labels: MainLineLabels, ratios: Floats, bounds: StateBounds
    ) -> tuple[list[Floats], Corners]:
        """Return the terms and corners for `Candidates`. Without fixed costs, n cancels out."""
        good, bad = shares(ratios)
        if not labels.fixed.any():
            return [labels.cost_good, labels.cost_bad], [[good, bad]]
        one = np.ones_like(good)
        corners = [[n * good, n * bad, one] for n in self._units(labels, ratios, bounds)]
        return [labels.cost_good, labels.cost_bad, labels.fixed], corners

    def marginal_costs(
        self, labels: MainLineLabels, ratios: Floats, bounds: StateBounds
    ) -> tuple[Floats, Floats]:
        """Return the extremes of μ and w, as `Downstream` defines them, for each label."""
        return labels.cost_bad - labels.cost_good, 1 / self._units(labels, ratios, bounds)

    def _units(self, labels: MainLineLabels, ratios: Floats, bounds: StateBounds) -> Floats:
        """Return the most and the fewest units that enter each label in a plan that improves.

        A unit has cost at least `min_cost` so far, and no fixed cost is negative. So with margin =
        −(min_cost + the lowest v), a plan that beats the incumbent has

            F − n · margin ≤ its cost < incumbent,

        and where the margin is above 0, n > (F − incumbent) / margin. Always min_good ≤ n ≤ 1.
        """
        most = np.ones_like(labels.fixed)
        if self.heuristic:
            return most[None]
        good, bad = shares(ratios)
        margin = -bounds.min_cost - (good * labels.cost_good + bad * labels.cost_bad).min(axis=0)
        fewest = np.where(margin > 0, (labels.fixed - self.incumbent) / margin, 0)
        return np.array([most, np.clip(fewest, bounds.min_good, 1)])


@dataclass(frozen=True)
class PerGoodUnit:
    """Minimise variable cost + (fixed cost − incumbent) · units delivered.

    This is the subproblem of Dinkelbach's method: it is below 0 exactly for the plans that cost
    less than the incumbent for each unit delivered. For each unit that enters, a label adds

        v + (F + the fixed cost upstream − incumbent) · (good · out_good + bad · out_bad).

    The plan upstream sets the ratio and its own fixed cost.
    """

    incumbent: float
    heuristic: bool  # suppose that no fixed cost is spent upstream: quick, but no proof

    def linear_form(
        self, labels: MainLineLabels, ratios: Floats, bounds: StateBounds
    ) -> tuple[list[Floats], Corners]:
        """Return the terms and corners for `Candidates`."""
        good, bad = shares(ratios)
        out = [labels.out_good, labels.out_bad]
        terms = [labels.cost_good, labels.cost_bad, *(n * labels.fixed for n in out), *out]
        return terms, [[good, bad, good, bad, c * good, c * bad] for c in self._charges(bounds)]

    def marginal_costs(
        self, labels: MainLineLabels, ratios: Floats, bounds: StateBounds
    ) -> tuple[Floats, Floats]:
        """Return the extremes of μ and w, as `Downstream` defines them, for each label."""
        charges = np.add.outer(self._charges(bounds), labels.fixed)
        extra = labels.cost_bad - labels.cost_good + charges * (labels.out_bad - labels.out_good)
        good, bad = shares(ratios)
        return extra, good * labels.out_good + bad * labels.out_bad

    def _charges(self, bounds: StateBounds) -> list[float]:
        """Return the extremes of the fixed cost upstream, less the incumbent."""
        upstream = [0.0] if self.heuristic or not bounds.max_fixed else [0.0, bounds.max_fixed]
        return [fixed - self.incumbent for fixed in upstream]
