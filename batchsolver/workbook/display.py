"""Figures that were worked out, as the reader's messages show them."""

from decimal import Decimal

from batchsolver.model.fields import Declaration

# Old names of two methods, kept until their last users have moved.
allowed, shown = Declaration.allowed, Declaration.shown


def percent(share: float, digits: int = 6) -> str:
    """Write a share as a percentage, to so many significant digits."""
    return f"{Decimal(f'{share * 100:.{digits}g}'):f}%"
