"""How each field of the model is declared, and what follows from that.

A field is declared once, beside its attribute and its default:

    fixed_cost: float = field(default=0.0, metadata=declare("Fixed cost", "yearly money"))

Everything else asks for that declaration, and lists no fields by hand:

    declarations(Method)                       all of a class's, by key and in order
    cost = declarations(Method)["fixed_cost"]
    cost.name, cost.kind, cost.default         "Fixed cost", "yearly money", 0.0
    cost.range, cost.choices                   the values that it may take
    cost.allowed()                             the same in words: "a number, 0 or more"
    cost.allowed(refused=1e300)                with the cap, if that is what the value broke
    cost.shown(1500.0)                         a value as an engineer would type it
    cost.is_money, cost.is_cost                True, True; an Investment is money but no cost
    cost.needs                                 what Economics must then give: ("annual_volume",)
    cost.since                                 the first workbook format that reads it

So a new field is checked in Python and in workbooks, and `scenario.without_costs` clears it if it
is a cost. `workbook/schema.py` adds its column, with the help text and its other names.
"""

import math
from collections.abc import Mapping
from dataclasses import KW_ONLY, MISSING, dataclass, fields, replace
from decimal import Decimal
from functools import cache, cached_property
from numbers import Real
from typing import Any, Literal

from batchsolver.text import listed

MAX_REPEATS = 20
MAX_SAMPLED = 100_000
MAX_PARTS = 1_000_000  # of one branch in a unit of the main line
MAX_MONEY = 1e15  # beyond this a float no longer holds the cents

# Plain "money" is for each unit or look, and a "lump sum" is the price of a tester.
FieldKind = Literal[
    "text", "choice", "list", "yes or no", "share", "ppm", "number", "volume", "seconds", "years",
    "money", "yearly money", "lump sum",
]  # fmt: skip
Value = str | float | int | tuple[str, ...] | None


@dataclass(frozen=True)
class Range:
    """An interval, which includes its ends unless it says otherwise."""

    low: float
    high: float = math.inf
    low_open: bool = False
    high_open: bool = False
    whole: bool = False

    def __contains__(self, value: object) -> bool:
        if type(value) is float and self.low < value < self.high:  # the usual case
            return not self.whole or value.is_integer()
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
        return self.in_words()

    def in_words(self, kind: FieldKind = "number", refused: object = None) -> str:
        """Describe the range, as in "a share from 0% to 100%".

        An end as far out as `MAX_MONEY` is named only if the `refused` value lies beyond it.
        """
        noun = "a share" if kind == "share" else "a whole number" if self.whole else "a number"
        if kind in ("seconds", "years"):
            noun += f" of {kind}"
        low, high = _as_typed(self.low, kind), _as_typed(self.high, kind)
        high = {"1000000": "a million", "1000000000": "a billion"}.get(high, high)
        is_huge = isinstance(refused, float | int | Decimal) and abs(float(refused)) > MAX_MONEY
        if self.high == math.inf or (self.high >= MAX_MONEY and not is_huge):
            if self.low <= -MAX_MONEY:
                return noun
            return f"{noun} above {low}" if self.low_open else f"{noun}, {low} or more"
        if not (self.low_open or self.high_open):
            return f"{noun} from {low} to {high}"
        lower = f"above {low}" if self.low_open else f"of at least {low}"
        return f"{noun} {lower} and {'below' if self.high_open else 'at most'} {high}"

    def complement(self) -> "Range":
        """Return the range of 1 - x."""
        ends = {"low_open": self.high_open, "high_open": self.low_open}
        return replace(self, low=1 - self.high, high=1 - self.low, **ends)


BELOW_ONE = Range(0, 1, high_open=True)
ABOVE_ZERO = Range(0, low_open=True)
ANY_COUNT = Range(0, whole=True)
REPEATS = Range(1, MAX_REPEATS, whole=True)
SAMPLE_SIZE = Range(1, MAX_SAMPLED, whole=True)
ACCEPT_NUMBER = Range(0, MAX_SAMPLED, whole=True, high_open=True)

_ANY_NUMBER = Range(-MAX_MONEY, MAX_MONEY)
_USUAL_RANGES: dict[FieldKind, Range] = {
    "share": Range(0, 1),
    "ppm": Range(0, 1e6),
    "money": Range(0, MAX_MONEY),
    "yearly money": Range(0, MAX_MONEY),
    "lump sum": Range(0, MAX_MONEY),
}


@dataclass(frozen=True, eq=False)
class Declaration:
    """All that is known of one field, apart from how the model computes with it.

    Attributes:
        key: The attribute that holds it.
        name: What the workbook and the report call it.
        kind: Its unit, or what else it holds.
        default: Its value where none is given. A required field has None here.
        is_required: Whether it has no default.
        range: The numbers that it may take.
        choices: The words that a choice or a list may take.
        keyword: A word that may stand in place of its number.
        is_by_defect: Whether it maps the names of defects to such numbers.
        is_limit: Whether it is a limit, which a scenario may lift.
        needs: The keys of Economics that must be given wherever this is above 0.
        since: The first workbook format that reads it, given that its sheet is read.
    """

    key: str
    name: str
    kind: FieldKind
    _: KW_ONLY
    default: Value = None
    is_required: bool = False
    range: Range = _ANY_NUMBER
    choices: tuple[str, ...] = ()
    keyword: str = ""
    is_by_defect: bool = False
    is_limit: bool = False
    needs: tuple[str, ...] = ()
    since: int = 1

    @cached_property
    def is_number(self) -> bool:
        """Whether it holds a number, and not words."""
        return self.kind not in ("text", "choice", "list", "yes or no")

    @property
    def is_cost(self) -> bool:
        """Whether it is money that only adds to a plan's cost, so that no limit depends on it."""
        return self.kind in ("money", "yearly money")

    @property
    def is_money(self) -> bool:
        """Whether it is a cost, or a lump sum such as Max investment limits."""
        return self.is_cost or self.kind == "lump sum"

    def allowed(self, opposite: bool = False, refused: object = None) -> str:
        """Say what may be typed, in words that follow "Type" or "must be".

        Args:
            opposite: Whether it is typed as its opposite, as a Yield is for a Defect rate.
            refused: The value that was out of range, if there is one.
        """
        if self.kind == "list" and self.choices:
            return f"any of {listed(self.choices)}"
        if self.choices:
            return listed(self.choices, "or")
        if not self.is_number:
            return "yes or no" if self.kind == "yes or no" else "text"
        span = self.range.complement() if opposite and self.kind == "share" else self.range
        numbers = span.in_words(self.kind, refused)
        return f"{numbers}, or {self.keyword}" if self.keyword else numbers

    def shown(self, value: Value) -> str:
        """Write a value of this field as an engineer would type it."""
        if value is None or isinstance(value, str):
            return value or ""
        if isinstance(value, tuple):
            return ", ".join(value)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return _as_typed(value, self.kind)


def declare(name: str, kind: FieldKind, range: Range | None = None, **more: Any) -> dict[str, Any]:
    """Return the metadata of a dataclass field. The arguments are those of `Declaration`.

    Shares, ppm and money have their usual range unless one is given. Money a year needs Annual
    volume without saying so.
    """
    if kind == "yearly money":
        more.setdefault("needs", ("annual_volume",))
    range = range or _USUAL_RANGES.get(kind, _ANY_NUMBER)
    return {"declaration": {"name": name, "kind": kind, "range": range, **more}}


def declarations(record_type: type) -> Mapping[str, Declaration]:
    """Return the declared fields of a dataclass, by key and in the order of its attributes."""
    return _declarations(record_type)


@cache  # kept apart, as type checkers do not take the class of a frozen dataclass for hashable
def _declarations(record_type: type) -> Mapping[str, Declaration]:
    return {
        field.name: Declaration(
            key=field.name,
            default=None if field.default is MISSING else field.default,
            is_required=field.default is MISSING and field.default_factory is MISSING,
            **field.metadata["declaration"],
        )
        for field in fields(record_type)
        if "declaration" in field.metadata
    }


def check_fields(record: Any, owner: str) -> None:
    """Refuse a frozen dataclass with a value that its field may not take.

    Each number is stored as a plain int or float. `owner` names the record in the error.
    """
    values = vars(record)
    for key, default, low, high, field in _checked_fields(record.__class__):
        value = values[key]
        # Thousands of records are made for one report, so the usual cases come first.
        if value is not default and not (type(value) is float and low < value < high):
            values[key] = _checked(field, value, owner)


@cache
def _checked_fields(record_type: type) -> list[tuple[str, object, float, float, Declaration]]:
    """List each field with its default, and the ends between which a float needs no more checks."""
    checked: list[tuple[str, object, float, float, Declaration]] = []
    for field in declarations(record_type).values():
        default = MISSING if field.is_required or field.is_by_defect else field.default
        takes_floats = field.is_number and not (field.range.whole or field.is_by_defect)
        low, high = (field.range.low, field.range.high) if takes_floats else (0, 0)
        if field.kind != "text":
            checked.append((field.key, default, low, high, field))
    return checked


def _checked(field: Declaration, value: Any, owner: str) -> object:
    """Return the value as it is to be stored, or raise ValueError."""
    if field.is_by_defect:
        if type(value) is dict and not value:  # the usual case
            return {}
        if isinstance(value, Mapping) and all(isinstance(name, str) for name in value):
            return _checked_shares(field, value, owner)
        wanted = "a mapping from names to shares"
    elif field.is_number:
        if value in field.range:
            return int(value) if field.range.whole else float(value)
        if field.keyword and value == field.keyword:
            return value
        wanted = field.range.in_words(refused=value)
    elif field.kind == "yes or no":
        if value in (True, False):
            return value
        wanted = "a bool"
    elif field.kind == "list":
        chosen = [] if isinstance(value, str) or not value else list(value)
        if chosen and all(choice in field.choices for choice in chosen):
            return tuple(choice for choice in field.choices if choice in chosen)
        wanted = f"a list of some of {', '.join(field.choices)}"
    elif value in field.choices:
        return value
    else:
        wanted = f"one of {', '.join(field.choices)}"
    raise ValueError(f"{owner}: {field.key} is {value!r}; it must be {wanted}")


def _checked_shares(field: Declaration, shares: Mapping[str, Any], owner: str) -> dict[str, float]:
    """Return a copy of the shares without the zeros, or raise ValueError."""
    for name, share in shares.items():
        if share not in field.range:
            fault = f"{field.key} of {name!r} is {share!r}; it must be {field.range}"
            raise ValueError(f"{owner}: {fault}")
    return {name: float(share) for name, share in shares.items() if share}


def _as_typed(number: float, kind: FieldKind) -> str:
    """Write a number without thousands marks or rounding noise, so that it can be typed back."""
    if kind == "share":
        return f"{_as_typed(number * 100, 'number')}%"
    return str(int(number)) if number % 1 == 0 else format(Decimal(f"{number:.12g}"), "f")
