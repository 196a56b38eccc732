"""Numbers as text for people.

Rounding never turns a figure into a claim: what is not nothing never reads 0, and what is not
all never reads 100%.
"""

import math
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal

from batchsolver.text import count, shortened

MINUS = "−"
_MAX_DECIMALS = 12
_MAX_TYPED_DIGITS = 7  # a longer figure came from a formula


def decimals(value: float, usual: int, digits: int = 2) -> int:
    """Return the usual decimals, or as many more as show this many digits of a small value."""
    if not value:
        return usual
    return min(max(usual, digits - 1 - math.floor(math.log10(abs(value)))), _MAX_DECIMALS)


def money_decimals(value: float) -> int:
    return 0 if abs(value) >= 100_000 else decimals(value, 2)


def percent_decimals(share: float) -> int:
    return 1 if _is_all(share) else decimals(100 * min(share, abs(1 - share)), 1)


def number(value: float, places: int = 0) -> str:
    size = abs(value)
    text = f"{size:,.{places}f}"
    if size >= 1e15 or (size and not text.strip("0.")):
        text = f"{size:.2e}"
    return MINUS + text if value < 0 else text


def exact(value: float) -> str:
    """Write a round value, such as a tick or a limit, with the digits that it has and no more."""
    return f"{value:,.10g}".replace("-", MINUS) if value else "0"


def given(value: float) -> str:
    """Write an input as it was typed, or rounded if a formula gave it: 351.428571… is ≈351.4."""
    if value % 1 == 0 or float(f"{value:.{_MAX_TYPED_DIGITS}g}") == float(f"{value:.12g}"):
        return exact(value)
    return f"≈{number(value, decimals(value, 0, 4))}"


def money(value: float, currency: str | None = None) -> str:
    """Write an amount for each unit."""
    return in_currency(number(value, money_decimals(value)), currency)


def yearly(value: float, currency: str | None = None) -> str:
    """Write an amount a year, where cents would claim too much."""
    return in_currency(number(value, decimals(value, 0)), currency)


def rough(value: float, currency: str | None = None, digits: int = 2) -> str:
    """Write a figure that rests on rough inputs, to so many digits."""
    value = float(f"{value:.{digits}g}")
    places = decimals(value, 0, digits)
    return in_currency(number(value, 2 if places == 1 and currency else places), currency)


def rough_apart(
    values: Sequence[float], limit: float | None = None, currency: str | None = None
) -> list[str]:
    """Write figures with as few digits as keep them apart, each on its own side of the limit."""

    def order(figures: Sequence[float]) -> tuple[int, list[bool]]:
        return len(set(figures)), [limit is not None and figure > limit for figure in figures]

    in_full = order([float(f"{value:.8g}") for value in values])
    enough = (n for n in range(2, 8) if order([float(f"{v:.{n}g}") for v in values]) == in_full)
    digits = next(enough, 8)
    return [rough(value, currency, digits) for value in values]


def duration(years: float) -> str:
    """Write a time in months or years. It is rounded up, since a payback is a promise."""
    if (months := math.ceil(12 * years - 1e-9)) < 24:
        return count(max(months, 1), "month")
    return f"{exact(math.ceil(10 * years - 1e-9) / 10)} years"


def rounded_up(value: float, places: int) -> float:
    """Round a bound up to three digits, or to as many fewer as so many decimals hold."""
    context = Context(prec=3, rounding=ROUND_CEILING)
    amount = context.create_decimal(repr(float(value)))
    if 0 < (digits := amount.adjusted() + 1 + places) < context.prec:
        context.prec = digits
    return float(context.plus(amount))


def limit(reached: float, loosest: float) -> tuple[float, int]:
    """Return a limit that the user can type to get a plan, and its decimals.

    The plan is best under any limit from what it has `reached` to `loosest`. So the figure is
    rounded up, and has more than the usual digits where it would otherwise pass `loosest`.
    """
    amount = Decimal(f"{reached:.11g}")  # within the tolerance of a limit
    for places in range(decimals(reached, 0), _MAX_DECIMALS + 1):
        value = math.ceil(amount.scaleb(places)) / 10**places
        if value <= max(loosest, float(amount)):
            return value, places
    return loosest, _MAX_DECIMALS


def percent(share: float, places: int | None = None) -> str:
    if not share or _is_all(share):
        return f"{share:.0%}"
    return f"{number(100 * share, places or percent_decimals(share))}%"


def share(value: float) -> str:
    """Write a percentage with two digits, for a sentence."""
    if value > 0.99:
        return percent(value)
    return f"{exact(float(f'{100 * value:.2g}'))}%"


def chance(value: float) -> str:
    """Write a whole percentage that never reads as certain."""
    if value > 0.99:
        return "over 99%"
    return "under 1%" if value < 0.01 else f"{value:.0%}"


def ppm(value: float) -> str:
    """Write parts per million, without the unit."""
    return number(value, decimals(value, 0))


def heading(stage: str | None, method: str | None) -> str:
    """Name an inspection as the workbook heads its column. With no stage it is the customer's."""
    if stage is None:
        return "Customer"
    return f"{stage}: {method}" if method else stage


def _is_all(share: float) -> bool:
    """Tell whether a share is 1 but for the rounding of floats."""
    return abs(1 - share) < 1e-12


def in_currency(amount: str, currency: str | None) -> str:
    """Put a currency's symbol before the amount, or any other label after it."""
    if not currency:
        return amount
    label = shortened(currency, 12)
    if label[-1] not in "$€£¥₹₩":
        return f"{amount} {label}"
    return MINUS + label + amount[1:] if amount.startswith(MINUS) else label + amount
