"""Brings the dates and times of every file format to one count of days, that from `DAY_ZERO`."""

import re
from datetime import datetime, time, timedelta

from batchsolver.workbook.cells import DAY_ZERO

DAY_ZERO_OF_1904 = (datetime(1904, 1, 1) - DAY_ZERO).days  # some workbooks count from here

_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:(\d+\.?\d*)S)?")


def days_of(text: str, day_zero: float = 0) -> float:
    """Return an ISO 8601 date, time or duration as a workbook with this day zero would store it.

    Raises ValueError if the text is none of these.
    """
    if found := _DURATION.fullmatch(text):
        days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
        days += (3600 * hours + 60 * minutes + seconds) / 86_400
        return -days if found[1] else days
    if ":" in text[:4]:
        moment = datetime.combine(DAY_ZERO, time.fromisoformat(text))
    else:
        moment = datetime.fromisoformat(text)
    days = (moment.replace(tzinfo=None) - DAY_ZERO) / timedelta(days=1)
    return days - day_zero if days >= 1 else days
