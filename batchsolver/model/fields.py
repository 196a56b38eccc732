"""The values that each number of the model may take."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

MAX_REPEATS = 20
MAX_SAMPLED = 100_000
MAX_PARTS = 1_000_000  # of one branch in a unit of the main line
MAX_MONEY = 1e15  # beyond this a float no longer holds the cents


@dataclass(frozen=True)
class Range:
    """An interval, closed unless it says otherwise."""

    low: float
    high: float = math.inf
    low_open: bool = False
    high_open: bool = False
    whole: bool = False

    def __contains__(self, value: object) -> bool:
        if isinstance(value, bool) or not isinstance(value, (float, int, Real)):
            return False
        number = float(value)
        return (
            math.isfinite(number)
            and (number > self.low if self.low_open else number >= self.low)
            and (number < self.high if self.high_open else number <= self.high)
            and (not self.whole or number.is_integer())
        )

    def __str__(self) -> str:
        text = "a whole number" if self.whole else "a number"
        text += f" {'above' if self.low_open else 'of at least'} {self.low:,.16g}"
        if self.high < math.inf:
            text += f" and {'below' if self.high_open else 'at most'} {self.high:,.16g}"
        return text


_COST = Range(0, MAX_MONEY)

# Keyed by the name of the field that holds the number.
RANGES = {
    "process_cost": _COST,
    "defect_rate": Range(0, 1, high_open=True),
    "opportunities": Range(1, 1e6, whole=True),
    "coverage": Range(0, 1),
    "inspection_cost": _COST,
    "false_reject_rate": Range(0, 1, high_open=True),
    "escape_rate": Range(0, 1),
    "scrap_cost": Range(-MAX_MONEY, MAX_MONEY),
    "rework_cost": _COST,
    "rework_success": Range(0, 1),
    "fixed_cost": _COST,
    "lot_size": Range(2, 1e9, whole=True),
    "bad_lots": Range(0, 1, high_open=True),
    "bad_lot_defect_rate": Range(0, 1),
    "sample_size": Range(1, MAX_SAMPLED, whole=True),
    "accept_number": Range(0, MAX_SAMPLED, whole=True, high_open=True),
    "parts_per_unit": Range(1, MAX_PARTS, whole=True),
    "inspection_time": Range(0, 1e9),
    "takt_time": Range(1e-6, 1e9),
    "investment": _COST,
    "owned": Range(0, whole=True),
    "payback_years": Range(0.01, 1e15),
    "max_investment": _COST,
    "max_repeats": Range(1, MAX_REPEATS, whole=True),
    "repeats": Range(1, MAX_REPEATS, whole=True),
    "current": Range(0, MAX_REPEATS, whole=True),
    "incoming_quality": Range(0, 1, low_open=True),
    "price": _COST,
    "penalty": _COST,
    "annual_volume": Range(0, 1e15, low_open=True),
    "max_stations": Range(0, whole=True),
    "min_outgoing_quality": Range(0, 1),
    "max_outgoing_ppm": Range(0, 1e6),
}


def check_numbers(
    record: Any, place: str, ranges: dict[str, Range] = RANGES, but: tuple[str, ...] = ()
) -> None:
    """Refuse a frozen dataclass with a number out of range, and store each as int or float."""
    values = vars(record)
    for name, value in values.items():
        if name not in ranges or name in but:
            continue
        if value is getattr(type(record), name, ...):  # its default, which may be None
            continue
        allowed = ranges[name]
        if type(value) is float and allowed.low < value < allowed.high and not allowed.whole:
            continue  # the usual case, and thousands of records are made for one report
        if value not in allowed:
            raise ValueError(f"{place}: {name} is {value!r}; it must be {allowed}")
        values[name] = int(value) if allowed.whole else float(value)


def check_shares(place: str, name: str, shares: object) -> dict[str, float]:
    """A copy of a share for each of some names, without the zeros."""
    if not isinstance(shares, Mapping) or not all(isinstance(key, str) for key in shares):
        raise ValueError(f"{place}: {name} is {shares!r}; it must map names to shares")
    for key, share in shares.items():
        if share not in RANGES[name]:
            raise ValueError(f"{place}: {name} of {key!r} is {share!r}; it must be {RANGES[name]}")
    return {key: float(share) for key, share in shares.items() if share}


def check_choice(place: str, name: str, value: object, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ValueError(f"{place}: {name} is {value!r}; it must be one of {', '.join(choices)}")
