"""Tells a difference between two plans from the rounding of floats."""

from batchsolver.model.plan import Outcome
from batchsolver.model.tolerances import LIMIT_TOLERANCE
from batchsolver.model.tolerances import ROUNDING as ROUNDING


def saving(outcome: Outcome, instead_of: Outcome) -> float:
    """Return how much less the first plan costs, or exactly 0 if only rounding parts them."""
    difference = instead_of.cost - outcome.cost
    return difference if abs(difference) > ROUNDING * outcome.breakdown.turnover else 0.0


def ships_more(outcome: Outcome, today: Outcome) -> bool:
    """Return whether more of the plan's units are defective than of today's."""
    return outcome.outgoing_ppm > today.outgoing_ppm * (1 + LIMIT_TOLERANCE)
