"""Tells a difference in cost from the rounding of floats."""

from batchsolver.model.plan import Outcome


def saving(outcome: Outcome, instead_of: Outcome) -> float:
    """How much less the first costs; exactly 0 where only rounding parts them."""
    difference = instead_of.cost - outcome.cost
    return difference if abs(difference) > 1e-11 * outcome.breakdown.turnover else 0.0
