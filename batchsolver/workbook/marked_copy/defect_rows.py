"""Gives each name in the Log that Defects lacks a row there.

The row has only the name. Its blank Stage is refused, so no defect is added unseen.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

from openpyxl import Workbook
from openpyxl.worksheet.cell_range import CellRange

from batchsolver.analysis.study import Message
from batchsolver.text import listed, quoted
from batchsolver.workbook.marked_copy.layout import Layout, is_free, write_text
from batchsolver.workbook.schema import DEFECTS, MAX_DEFECTS


def add_defects(book: Workbook, layout: Layout, names: Sequence[str]) -> Message:
    """Add the names under the last defect if that is safe, and return a message that tells."""
    known, shown = layout.defect_cells(), listed(map(quoted, names))
    if len(known) - 1 + len(names) > MAX_DEFECTS:
        why = (
            f"{MAX_DEFECTS:,} defects is the limit. Is the right column of the Log read as Defect?"
        )
    elif len({cell.column for cell in known}) != 1:
        why = "it has no column of names to add to. Add what it lacks by hand."
    elif not _append(book[known[-1].sheet], known[-1].row, known[-1].column, names):
        why = "the rows under its last defect are not free. Insert the rows by hand."
    else:
        text = (
            f"In the marked copy, {DEFECTS.name} has a new row for {shown}. Fill in the Stage of "
            "each real defect. Delete the row of a false call, or of another spelling."
        )
        return Message("note", text, code="copy-adds-defects", fields={"names": tuple(names)})
    text = f"The marked copy does not add {shown} to {DEFECTS.name}, as {why}"
    return Message("note", text, code="copy-adds-no-defects", fields={"names": tuple(names)})


def _append(sheet: Any, last: int, column: int, names: Sequence[str]) -> bool:
    """Write the names into the rows after `last`, and tell whether those were free.

    No row is inserted, since openpyxl would not move the references of formulas along.
    """
    rows = range(last + 1, last + 1 + len(names))
    if not all(is_free(cell) for (row, _), cell in sheet._cells.items() if row in rows):
        return False
    for row, name in zip(rows, names, strict=True):
        cell = sheet.cell(row, column)
        if not cell.has_style:
            cell.alignment = copy(sheet.cell(last, column).alignment)
        write_text(cell, name)
        sheet.row_dimensions[row].hidden = False
    for table in sheet.tables.values():
        area = CellRange(table.ref)
        if area.min_col <= column <= area.max_col and last <= area.max_row < rows[-1]:
            area.expand(down=rows[-1] - area.max_row)
            table.ref = area.coord
            if table.autoFilter:
                table.autoFilter.ref = area.coord
    return True
