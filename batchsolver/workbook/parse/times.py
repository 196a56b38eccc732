"""Reads dates, whether they are stored as values or typed as text."""

import re
from datetime import datetime, timedelta

from batchsolver.workbook.cells import DAY_ZERO, Cell

SECONDS_A_DAY = 86_400

# Only a year that comes first settles the order of day and month.
_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d.{0,20})?")
_FIRST_DAY = 61  # 1 March 1900; Excel's earlier dates are a day out, and are mostly times
_LAST_DAY = (datetime.max - DAY_ZERO).days


def as_date(cell: Cell) -> datetime | None:
    """Return the moment in a date cell or in ISO text, by the plant's own clock, or else None."""
    content = cell.content
    if content.kind == "date":
        if content.is_duration or not _FIRST_DAY <= content.number < _LAST_DAY:
            return None
        return DAY_ZERO + timedelta(seconds=round(content.number * SECONDS_A_DAY, 3))
    if not _ISO_DATE.fullmatch(text := cell.text.strip()):
        return None
    try:
        return datetime.fromisoformat(text).replace(tzinfo=None)
    except ValueError:
        return None
