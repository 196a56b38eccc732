"""Reads a column of dates, some or all of which may be text. It never guesses day and month."""

import re
from collections.abc import Sequence
from datetime import datetime
from typing import NamedTuple

from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.parse.times import as_date
from batchsolver.workbook.schema import NO_COLUMN

_MONTHS = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
]
_PART = r"(\d{1,4}|[a-z]{3,9})"
_DATE = re.compile(
    rf"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    rf"(?:(\d{{4}})(\d\d)(\d\d)|{_PART}[-/., 年]+{_PART}[-/., 月]+(\d{{1,4}})[.日]?)"
    r"(?:[ ,t]+(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? ?([ap]m)?(?: ?(?:z|utc|[+-]\d\d:?\d\d))?)?"
)
_YEARS = range(1950, 2100)
_MOST_YEARS = 3
_CONVERT = (
    "Export the dates as in 2026-03-31, or convert the column with Data, Text to Columns, Date."
)


class _Readings(NamedTuple):
    """What a cell means in each order of day, month and year, if it is a date in that order."""

    day_first: datetime | None
    month_first: datetime | None
    year_first: datetime | None


def read_dates(cells: Sequence[Cell], messages: Messages) -> list[datetime | None]:
    """Return the moment in each cell of one column. If they cannot be told, refuse the column."""
    moments = [as_date(cell) for cell in cells]
    texts = {i: _readings(cell) for i, cell in enumerate(cells) if moments[i] is None}
    if faulty := [cells[i] for i, readings in texts.items() if not any(readings)]:
        messages.error(
            faulty[0],
            f"Date is {quoted(as_name(faulty[0]))}, which is no date. If it is a number, give the "
            f"column a date format. {_CONVERT} To do without dates, type {NO_COLUMN} beside Date "
            "in Log columns.",
            code="not-a-date",
        )
        return moments
    unsure = [i for i, readings in texts.items() if len(set(readings)) > 1]
    orders = _orders([texts[i] for i in unsure])
    if unsure and len(orders) != 1:
        why = "no other date settles it" if orders else "the column has several"
        cell = cells[unsure[0]]
        text = f"The order of day, month and year is not sure, as {why}. {_CONVERT}"
        messages.error(cell, f"Date is {cell.content}. {text}", code="ambiguous-date")
        return moments
    converted = [m for m, cell in zip(moments, cells, strict=True) if m and not cell.text]
    if unsure and _are_swapped(converted, [texts[i] for i in unsure]):
        messages.error(
            cells[unsure[0]],
            "Only the dates past the 12th are text in this column, so Excel has swapped day and "
            f"month in the others. Paste the column again into cells formatted as Text. {_CONVERT}",
            code="swapped-dates",
        )
    for i, readings in texts.items():
        moments[i] = readings[orders[0]]
    return moments


def _orders(texts: list[_Readings]) -> list[int]:
    """Return the orders that make a date of every text, each with another result.

    In 26/03/14 the year may come first or last. Days run through more values than a log has years,
    so an order that spreads it over many years gives way to one that does not.
    """
    columns = {tuple(readings[order] for readings in texts): order for order in (2, 1, 0)}
    years = {
        order: {m.year for m in column if m} for column, order in columns.items() if all(column)
    }
    likely = [order for order in years if len(years[order]) <= _MOST_YEARS]
    return likely or list(years)


def _are_swapped(converted: list[datetime], texts: list[_Readings]) -> bool:
    """Tell whether a spreadsheet took the dates in the wrong order, and left those that failed."""
    is_early = all(moment.day <= 12 for moment in converted)
    return bool(converted) and is_early and not any(all(readings[:2]) for readings in texts)


def _readings(cell: Cell) -> _Readings:
    found = _DATE.fullmatch(as_name(cell).lower()) if cell.content.kind != "date" else None
    if found is None:
        return _Readings(None, None, None)
    first, second, third = filter(None, found.groups()[:6])
    hour, minute, second_of_minute = (int(part or 0) for part in found.group(7, 8, 9))
    if half := found[10]:
        hour = hour % 12 + (12 if half == "pm" else 0)

    def moment(year: str, month: str, day: str) -> datetime | None:
        named = (str(i) for i, name in enumerate(_MONTHS, 1) if name.startswith(month))
        try:
            number = int(year) + (2000 if len(year) == 2 else 0)
            parts = number, int(next(named, month)), int(day), hour, minute, second_of_minute
            return datetime(*parts) if number in _YEARS else None
        except ValueError:
            return None

    if first.isdigit() and len(first) == 4:
        return _Readings(*[moment(first, second, third)] * 3)
    day_first, month_first = moment(third, second, first), moment(third, first, second)
    if first.isalpha() or second.isalpha():
        return _Readings(*[day_first or month_first] * 3)
    return _Readings(
        day_first, month_first, moment(first, second, third) if len(third) < 3 else None
    )
