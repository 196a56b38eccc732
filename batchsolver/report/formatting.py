"""Numbers and names as text for people.

Rounding never turns a figure into a claim: what is not nothing never reads 0, and what is not
all never reads 100%.
"""

import math
import re
from collections.abc import Sequence
from decimal import ROUND_CEILING, Context, Decimal

MINUS = "−"
_MAX_DECIMALS = 12
# Control characters, halves of characters, non-characters, and marks that turn text round.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u2028-\u202e\u2066-\u2069]+"
)


def decimals(value: float, usual: int, digits: int = 2) -> int:
    """The usual decimals, or as many more as show this many digits of a small value."""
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
    """A value that somebody chose, with the digits that it has and no more."""
    return f"{value:,.10g}".replace("-", MINUS) if value else "0"


def money(value: float, currency: str | None = None) -> str:
    """An amount for each unit."""
    return in_currency(number(value, money_decimals(value)), currency)


def yearly(value: float, currency: str | None = None) -> str:
    """An amount a year, where cents would claim too much."""
    return in_currency(number(value, decimals(value, 0)), currency)


def rough(value: float, currency: str | None = None, digits: int = 2) -> str:
    """A figure that rests on rough inputs, to so many digits."""
    value = float(f"{value:.{digits}g}")
    places = decimals(value, 0, digits)
    return in_currency(number(value, 2 if places == 1 and currency else places), currency)


def rough_apart(
    values: Sequence[float], limit: float | None = None, currency: str | None = None
) -> list[str]:
    """With as few digits as keep them apart, and each on its own side of the limit."""

    def order(figures: Sequence[float]) -> tuple[int, list[bool]]:
        return len(set(figures)), [limit is not None and figure > limit for figure in figures]

    exact = order([float(f"{value:.8g}") for value in values])
    enough = (n for n in range(2, 8) if order([float(f"{v:.{n}g}") for v in values]) == exact)
    digits = next(enough, 8)
    return [rough(value, currency, digits) for value in values]


def duration(years: float) -> str:
    """Rounded up, as a payback that is promised."""
    if (months := math.ceil(12 * years - 1e-9)) < 24:
        return count(max(months, 1), "month")
    return f"{exact(math.ceil(10 * years - 1e-9) / 10)} years"


def payback(years: float | None) -> str:
    return "never pays back" if years is None else f"pays back in {duration(years)}"


def rounded_up(value: float, places: int) -> float:
    """To three digits, or as many fewer as so many decimals hold: for a figure that is a limit."""
    context = Context(prec=3, rounding=ROUND_CEILING)
    amount = context.create_decimal(repr(float(value)))
    if 0 < (digits := amount.adjusted() + 1 + places) < context.prec:
        context.prec = digits
    return float(context.plus(amount))


def limit(reached: float, loosest: float) -> tuple[float, int]:
    """A limit to type for a plan that is best from what it reaches to `loosest`, and its decimals.

    It is rounded up, and has more than the usual digits where it would else pass `loosest`.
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
    """A percentage with two digits, for a sentence."""
    if value > 0.99:
        return percent(value)
    return f"{exact(float(f'{100 * value:.2g}'))}%"


def chance(value: float) -> str:
    """A whole percentage, which is never read as certain."""
    if value > 0.99:
        return "over 99%"
    return "under 1%" if value < 0.01 else f"{value:.0%}"


def ppm(value: float) -> str:
    """Parts per million, without the unit."""
    return number(value, decimals(value, 0))


def count(how_many: int, noun: str) -> str:
    return f"{how_many:,} {noun}{'' if how_many == 1 else 's'}"


def printable(text: str) -> str:
    """Users' text on one line, with nothing that a page, a sheet or a header cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def name(text: str, longest: int = 60) -> str:
    """A long name loses its middle, since names often differ only at the end."""
    text = printable(text)
    if len(text) <= longest:
        return text
    return f"{text[: longest - longest // 3 - 1]}…{text[-(longest // 3) :]}"


def heading(stage: str | None, method: str | None) -> str:
    """An inspection as the workbook heads its column. With no stage it is the customer's."""
    if stage is None:
        return "Customer"
    return f"{stage}: {method}" if method else stage


def listing(items: Sequence[str], most: int = 6) -> str:
    """A, B and C; or the first few and how many more."""
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def _is_all(share: float) -> bool:
    """A line that loses no unit has a yield of 1, but for the rounding of floats."""
    return abs(1 - share) < 1e-12


def in_currency(amount: str, currency: str | None) -> str:
    """A symbol goes before the amount, and any other label after it."""
    if not currency:
        return amount
    label = name(currency, 12)
    if label[-1] not in "$€£¥₹₩":
        return f"{amount} {label}"
    return MINUS + label + amount[1:] if amount.startswith(MINUS) else label + amount
