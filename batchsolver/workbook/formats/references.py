"""Addresses of cells and ranges, as in B2 and B2:C5."""

import re
from functools import lru_cache

from batchsolver.workbook.cells import LAST_COLUMN, Area
from batchsolver.workbook.limits import LAST_ROW


def position(place: str) -> tuple[int, int]:
    """The row and the column."""
    name = place.rstrip("0123456789")
    return int(place[len(name) :]), column_number(name)


@lru_cache(maxsize=LAST_COLUMN)
def column_number(name: str) -> int:
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?", name):
        raise ValueError(f"{name!r} is no column")
    number = 0
    for letter in name.strip("$").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number


def area(reference: str) -> Area:
    """Of a cell or a range, which may be whole rows or columns."""
    first, _, last = reference.replace("$", "").partition(":")
    if first.isdigit():
        first, last = f"A{first}", f"XFD{last}"
    elif first.isalpha():
        first, last = f"{first}1", f"{last}{LAST_ROW}"
    (top, left), (bottom, right) = position(first), position(last or first)
    return Area(range(top, bottom + 1), range(left, right + 1))
