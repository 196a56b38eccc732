"""Values, ranges and defaults as an engineer would type and say them."""

from dataclasses import replace
from decimal import Decimal

from batchsolver.model.fields import MAX_MONEY, Range
from batchsolver.text import listed
from batchsolver.workbook.fields import Field, SheetSchema, Value
from batchsolver.workbook.schema import METHOD_FIELDS, METHODS, SAMPLE_KEYS

_BLANK_IN_METHODS = {
    "inspection_cost": "the stage's; required if that is blank too",
    "investment": "it uses the stage's tester",
    "owned": "the stage's, if it uses the stage's tester; else as many as today's plan needs",
}


def shown(field: Field, value: Value) -> str:
    if value is None or isinstance(value, str):
        return value or ""
    if isinstance(value, tuple):
        return ", ".join(value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if field.kind == "share":
        return f"{_digits(value * 100)}%"
    return _digits(value)


def percent(share: float, digits: int = 6) -> str:
    """A share that was worked out, to so many significant digits."""
    return f"{Decimal(f'{share * 100:.{digits}g}'):f}%"


def allowed(field: Field, opposite: bool = False) -> str:
    """What may be typed, to follow "Type"."""
    if field.choices:
        return (
            f"any of {listed(field.choices)}"
            if field.kind == "list"
            else listed(field.choices, "or")
        )
    if not field.is_number:
        return "yes or no" if field.kind == "yes or no" else "text"
    return _numbers(field, opposite) + f", or {field.keyword}" * bool(field.keyword)


def blank(field: Field, sheet: SheetSchema | None = None) -> str:
    """What a blank means."""
    default = field.blank or shown(field, field.default)
    if sheet is METHODS and field in METHOD_FIELDS and field.key not in SAMPLE_KEYS:
        return _BLANK_IN_METHODS.get(field.key, f"the stage's; else {default}")
    return default


def _numbers(field: Field, opposite: bool) -> str:
    span = _turned(field.range) if opposite and field.kind == "share" else field.range
    noun = "a share" if field.kind == "share" else "a whole number" if span.whole else "a number"
    noun += f" of {field.kind}" * (field.kind in ("seconds", "years"))
    low, high = shown(field, span.low), shown(field, span.high)
    if span.low <= -MAX_MONEY:
        return noun
    if span.high >= MAX_MONEY:
        return f"{noun} above {low}" if span.low_open else f"{noun}, {low} or more"
    if not (span.low_open or span.high_open):
        return f"{noun} from {low} to {high}"
    lower = f"above {low}" if span.low_open else f"of at least {low}"
    return f"{noun} {lower} and {'below' if span.high_open else 'at most'} {high}"


def _turned(span: Range) -> Range:
    """Of 1 - x."""
    ends = {"low_open": span.high_open, "high_open": span.low_open}
    return replace(span, low=1 - span.high, high=1 - span.low, **ends)


def _digits(number: float) -> str:
    """With no thousands marks, so that it can be typed back, and no rounding noise."""
    return str(int(number)) if number % 1 == 0 else format(Decimal(f"{number:.12g}"), "f")
