"""Reads the seconds in a time such as 0:02:30, whether it is a value, a text or only shown so."""

import re
from decimal import Decimal
from fractions import Fraction

from batchsolver.workbook.cells import Cell, CellContent
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.cell_error import CellError
from batchsolver.workbook.parse.names import Heading, as_name
from batchsolver.workbook.parse.times import SECONDS_A_DAY
from batchsolver.workbook.parse.units import unit_for, words

# A time as a clock shows it, and any words after it.
_CLOCK = re.compile(r"([0-9]{1,6}(?::[0-5][0-9]){1,2}(?:[.,][0-9]{1,6})?) ?([^\W\d_]*)")
_SELDOM, _HARDLY_EVER = 0.01, 0.005  # a unit is made or inspected in fewer seconds than these


def time_in(cell: Cell, heading: Heading, messages: Messages) -> float | None:
    """Return the seconds in a cell that holds or shows a time, or None if it does neither."""
    content, unit = cell.content, heading.unit.factor
    if content.kind == "date":
        seconds = _stored_seconds(content)
    elif clock := _CLOCK.fullmatch(as_name(cell)):
        own = unit_for(words(clock[2]), heading.field)
        if own.unknown or own.misfits:
            return None
        seconds = _clock_seconds(clock[1], own.factor or unit)
    else:
        if content.kind == "number" and not content.caption and unit != 3600:
            _doubt_day_fraction(cell, heading, messages)
        return None
    if seconds is None:
        shown = f"It shows {as_name(cell)}. " if content.kind == "number" else ""
        raise CellError(
            f"{shown}A time such as 2:30 could be minutes or hours, and Excel takes it for "
            "hours. Set the cell's format to General, and type 0:02:30, the seconds, or a "
            "number with its unit, as in 2.5 min.",
            code="time-of-day",
        )
    if content.kind == "date" and seconds >= 3600 and seconds % 60 == 0:
        text = (
            f"{as_name(cell)} is read as {seconds / 3600:.6g} h. Excel takes 2:30 for hours "
            "and minutes, so if you mean minutes and seconds, type 0:02:30."
        )
        messages.warn(cell, text, code="time-in-hours", read_as=float(seconds))
    return float(seconds)


def _doubt_day_fraction(cell: Cell, heading: Heading, messages: Messages) -> None:
    """Refuse or warn of a number that looks like a time which has lost its format."""
    number = cell.content.number
    if heading.field.key == "time_limit" or not 0 < number < 1 / 24:
        return
    is_whole, in_seconds = _is_whole_seconds(number), heading.unit.factor in (None, 1)
    meant = round(number * SECONDS_A_DAY, 0 if is_whole else 1)
    text = (
        f"Excel holds a time as a fraction of a day, so this looks like {meant:g} s without its "
        f"format. Type the time with its unit, as in {meant:g} s or {number:.4g} "
        f"{'s' if in_seconds else 'min'}."
    )
    if is_whole and in_seconds and number < _HARDLY_EVER:
        raise CellError(text, code="fraction-of-day", seconds=meant)
    if is_whole or (in_seconds and number < _SELDOM):
        text = f"{heading.label} is read as {cell.content}. {text}"
        messages.warn(cell, text, code="fraction-of-day", seconds=meant)


def _clock_seconds(text: str, unit: Fraction | None) -> Decimal | None:
    """Return the seconds in a text such as 0:02:30, or None if it could be minutes or hours.

    `unit` is the seconds in its stated unit, which settles a text such as 2:30. So does a fraction.
    """
    parts = [Decimal(part) for part in text.replace(",", ".").split(":")]
    seconds = sum(part * 60**place for place, part in enumerate(reversed(parts)))
    if len(parts) == 3 or unit == 60 or not text[-3:].startswith(":"):
        return Decimal(seconds)
    return Decimal(seconds * 60) if unit == 3600 else None


def _stored_seconds(content: CellContent) -> Decimal | None:
    """Return the seconds in a time value, or None if they may not be what was meant.

    Excel takes 2:30 for hours and minutes, and 90 for days. So the format has to show the seconds,
    unless there are some, and must not hide any hours or days.
    """
    letters = set(content.picture)
    if letters & set("yda") or not 0 <= content.number < 1e9:
        return None
    seconds = round(content.number * SECONDS_A_DAY, 4)
    most = SECONDS_A_DAY if "h" in letters else 3600 if "m" in letters else 60
    if (seconds >= most and not content.is_duration) or ("s" not in letters and seconds % 60 == 0):
        return None
    return Decimal(f"{seconds:.15g}")


def _is_whole_seconds(days: float) -> bool:
    """Tell whether a fraction of a day makes whole seconds, to too many digits for chance."""
    _, digits, exponent = Decimal(f"{days:.12g}").as_tuple()
    rounding = 0.51 * 10.0 ** int(exponent) * SECONDS_A_DAY
    seconds = days * SECONDS_A_DAY
    return len(digits) > 3 and abs(seconds - round(seconds)) <= rounding < 0.1
