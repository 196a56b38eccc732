"""Gives each name in the Log that Defects lacks a row there, or a column if they run across.

It has only the name. Its blank Stage is refused, so no defect is added unseen.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

from openpyxl import Workbook
from openpyxl.worksheet.cell_range import CellRange

from batchsolver.analysis.study import Message
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.marked_copy.marks import unhide
from batchsolver.workbook.marked_copy.places import Places, is_free, write_text
from batchsolver.workbook.schema import DEFECTS, MAX_DEFECTS


def add_defects(book: Workbook, places: Places, names: Sequence[str]) -> Message:
    """Add the names after the last defect if that is safe, and return a message that tells."""
    known, shown = places.defect_cells(), listed(map(quoted, names))
    runs_down = len({cell.column for cell in known}) == 1
    runs_across = len({cell.row for cell in known}) == 1
    append = _append_rows if runs_down else _append_columns
    if len(known) - 1 + len(names) > MAX_DEFECTS:
        why = f"{MAX_DEFECTS:,} defects is the limit. Is the right column read as Defect?"
    elif not ((runs_down or runs_across) and append(book[known[-1].sheet], known[-1], names)):
        why = "there is no free room right after its last defect. Insert what it lacks by hand."
    else:
        text = (
            f"In the marked copy, {DEFECTS.name} now lists {shown}. Give each real defect its "
            "Stage there. Take out any that is a false call, or only another spelling."
        )
        return Message("note", text, code="copy-adds-defects", fields={"names": tuple(names)})
    text = f"The marked copy does not add {shown} to {DEFECTS.name}, as {why}"
    return Message("note", text, code="copy-adds-no-defects", fields={"names": tuple(names)})


def _append_rows(sheet: Any, last: Cell, names: Sequence[str]) -> bool:
    """Write the names into the rows under the last one, and tell whether those were free.

    No row is inserted, since openpyxl would not move the references of formulas along.
    """
    rows = range(last.row + 1, last.row + 1 + len(names))
    if not all(is_free(cell) for (row, _), cell in sheet._cells.items() if row in rows):
        return False
    for row, name in zip(rows, names, strict=True):
        _write_like(last, sheet.cell(row, last.column), name)
    for table in sheet.tables.values():
        area = CellRange(table.ref)
        if area.min_col <= last.column <= area.max_col and last.row <= area.max_row < rows[-1]:
            area.expand(down=rows[-1] - area.max_row)
            table.ref = area.coord
            if table.autoFilter:
                table.autoFilter.ref = area.coord
    return True


def _append_columns(sheet: Any, last: Cell, names: Sequence[str]) -> bool:
    """Write the names into the columns beside the last one, and tell whether those were free."""
    columns = range(last.column + 1, last.column + 1 + len(names))
    if not all(is_free(cell) for (_, column), cell in sheet._cells.items() if column in columns):
        return False
    for column, name in zip(columns, names, strict=True):
        _write_like(last, sheet.cell(last.row, column), name)
    return True


def _write_like(last: Cell, cell: Any, name: str) -> None:
    """Write a name in sight, and in line with the last one."""
    cell.alignment = copy(cell.parent[last.address].alignment)
    write_text(cell, name)
    unhide(cell)
