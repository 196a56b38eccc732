"""Reads references such as B2:C5, and the little that we need to know of formulas.

No formula is calculated. We only note whether one adds up its column, and where the arrays lie.
"""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache

from batchsolver.workbook.cells import LAST_COLUMN, Cell, CellRange, Sheet, within
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.limits import LAST_ROW

_LONGEST_SUM = 1_000  # characters
_CELL = r"[A-Z]{1,3}\d+"
_RANGE = rf"{_CELL}(?::{_CELL})?"
_CALL = re.compile(
    rf"(SUM|AVERAGE)\(({_CELL}[:,]{_RANGE}(?:,{_RANGE})*)\)"
    rf"|(?:_XLFN\.)?(SUBTOTAL|AGGREGATE)\((?:\d+,)+((?:{_RANGE},?)+|\w*\[.*\])\)"
)
_ADDITION = re.compile(rf"{_CELL}(\+{_CELL})+")


def position(place: str) -> tuple[int, int]:
    """Return the row and the column of an address such as B2."""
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


def cell_range(reference: str) -> CellRange:
    """Parse a reference to a cell or a range, which may be whole rows or whole columns."""
    first, _, last = reference.replace("$", "").partition(":")
    if first.isdigit():
        first, last = f"A{first}", f"XFD{last}"
    elif first.isalpha():
        first, last = f"{first}1", f"{last}{LAST_ROW}"
    (top, left), (bottom, right) = position(first), position(last or first)
    return CellRange(range(top, bottom + 1), range(left, right + 1))


def note_aggregate(sheet: Sheet, row: int, column: int, formula: str) -> str | None:
    """If the formula aggregates its own column, note and return SUM, AVERAGE, SUBTOTAL or +."""
    if len(formula) > _LONGEST_SUM or (sheet.columns and column not in sheet.columns):
        return None
    formula = formula.replace("$", "").replace(" ", "").upper().lstrip("=+")
    if call := _CALL.fullmatch(formula):
        name, operands = call[1] or "SUBTOTAL", call[2] or call[4]
    elif _ADDITION.fullmatch(formula):
        name, operands = "+", formula
    else:
        return None
    places = [] if "[" in operands else re.findall(_CELL, operands)  # a table's column has a name
    if any(position(place)[1] != column for place in places):
        return None
    sheet.aggregates[row, column] = name
    return name


def mark_arrays(sheet: Sheet, arrays: list[CellRange], budget: ReadingBudget) -> None:
    """Mark each cell of an array as a formula, since the file marks only the first."""
    for _, cell in cells_in(sheet, enumerate(arrays), budget):
        formula = cell.content._replace(is_formula=True)
        sheet.rows[cell.row][cell.column] = cell._replace(content=formula)


def cells_in(
    sheet: Sheet, areas: Iterable[tuple[int, CellRange]], budget: ReadingBudget
) -> Iterator[tuple[int, Cell]]:
    """Yield the filled cells of each numbered range, each with that number."""
    numbers: list[int] | None = None
    for index, (rows, columns) in areas:
        numbers = sorted(sheet.rows) if numbers is None else numbers
        for number in within(numbers, rows):
            row = sheet.rows[number]
            candidates = columns if len(columns) < len(row) else list(row)
            budget.spend(1 + len(candidates))
            yield from ((index, row[c]) for c in candidates if c in row and c in columns)
