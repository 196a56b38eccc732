"""Tells a difference between two plans from the rounding of floats."""

from batchsolver.model.plan import Outcome
from batchsolver.model.tolerances import LIMIT_TOLERANCE
from batchsolver.model.tolerances import ROUNDING as ROUNDING


def saving(outcome: Outcome, instead_of: Outcome) -> float:
    """How much less the first costs; exactly 0 where only rounding parts them."""
    difference = instead_of.cost - outcome.cost
    return difference if abs(difference) > ROUNDING * outcome.breakdown.turnover else 0.0


def ships_more(outcome: Outcome, today: Outcome) -> bool:
    """Whether more of its units are defective."""
    return outcome.outgoing_ppm > today.outgoing_ppm * (1 + LIMIT_TOLERANCE)
