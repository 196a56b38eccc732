"""Puts marks on a workbook's faulty cells, and takes them off again.

A mark is a red fill and some lines in the cell's note. The last of these lines records the cell's
own fill. All that is needed to undo a mark thus moves with the cell, wherever the engineer puts it.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell, MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import Color, PatternFill
from openpyxl.worksheet.worksheet import Worksheet

from batchsolver.analysis.study import Message

# Copies that earlier releases marked come back to us, so these four must not change.
_AUTHOR = "batchsolver"
_PREFIX = f"{_AUTHOR}: "  # starts each line that we add to a note
RED = "FFFFB3B1"  # no palette offers this colour, so only our marks have it
_FILL_RECORD = re.compile(
    rf"{_PREFIX}the fill was (?:#([0-9A-F]{{6}})|(theme|indexed) colour (\d\d?))"
    r"(?:, tint (-?[01]\.\d+))?\."
)
_MAX_LINES = 12  # messages in one note
_WIDTH, _LINE_HEIGHT, _LINE_LENGTH = 380, 18, 52  # a note's box, in pixels and in characters


def mark(book: Workbook, messages: Sequence[Message]) -> None:
    """Fill each cell that has an error, note its messages, and open the workbook at the first.

    An error without a cell is noted at the top left of its sheet, which is not filled.
    """
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    shown = next(sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    notes: dict[Cell, list[Message]] = defaultdict(list)
    for message in messages:
        sheet = sheets.get(message.sheet or "")
        if message.severity == "error" or (sheet and message.cell):
            cell = _cell(sheet or shown, message.cell if sheet and message.cell else "A1")
            if message.severity == "error" or cell in notes:
                notes[cell].append(message)
    for cell, said in notes.items():
        lines = [_PREFIX + " ".join(message.text.split()) for message in said[:_MAX_LINES]]
        if any(message.severity == "error" and message.cell for message in said):
            lines += _fill_record(cell)
            cell.fill = PatternFill("solid", fgColor=RED)
            unhide(cell)
        own = cell.comment
        text = ILLEGAL_CHARACTERS_RE.sub(" ", "\n".join(lines))
        _set_note(cell, f"{text}\n\n{own.text}" if own else text, own.author if own else _AUTHOR)
    open_at(book, next(iter(notes)))


def unmark(book: Workbook) -> None:
    """Take off the marks of an earlier copy, and give back the fills and notes under them."""
    for cell in (cell for sheet in book.worksheets for cell in _stored_cells(sheet)):
        note = cell.comment
        if cell.has_style and _colour(cell) and _colour(cell).rgb == RED:
            cell.fill = _recorded_fill(note.text if note else "")
        if note:
            own = [line for line in note.text.splitlines() if not line.startswith(_PREFIX)]
            _set_note(cell, "\n".join(own).strip("\n"), note.author)


def _stored_cells(sheet: Any) -> list[Cell]:
    """Return the cells that exist, where `iter_rows` could make 17 billion empty ones."""
    return [cell for cell in sheet._cells.values() if isinstance(cell, Cell)]


def _cell(sheet: Worksheet, address: str) -> Cell:
    """Return the cell at this address, or the one that shows there if it is merged."""
    cell: Cell | MergedCell = sheet[address]
    if isinstance(cell, Cell):
        return cell
    merge = next(merge for merge in sheet.merged_cells.ranges if address in merge)
    return _cell(sheet, merge.coord.partition(":")[0])


def _set_note(cell: Cell, text: str, author: str) -> None:
    """Set a cell's note, in a box that fits it, since openpyxl does not keep the box's size."""
    lines = sum(1 + len(line) // _LINE_LENGTH for line in text.splitlines())
    height = _LINE_HEIGHT * (lines + 1)
    cell.comment = Comment(text, author, height, _WIDTH) if text.strip() else None


def _colour(cell: Cell) -> Any:
    """Return the colour of a cell's solid fill, if it has one."""
    fill: Any = cell.fill
    return fill.fgColor if getattr(fill, "patternType", None) == "solid" else None


def _fill_record(cell: Cell) -> list[str]:
    """Return the line that records a cell's own fill, or no line if it has none."""
    if (colour := _colour(cell)) is None:
        return []
    is_rgb = colour.type == "rgb"
    name = f"#{colour.rgb[-6:].upper()}" if is_rgb else f"{colour.type} colour {colour.value}"
    tint = f", tint {colour.tint:.3f}" if colour.tint else ""
    return [f"{_PREFIX}the fill was {name}{tint}."]


def _recorded_fill(note: str) -> PatternFill:
    """Return the fill that a note records, or an empty fill."""
    if (found := _FILL_RECORD.search(note)) is None:
        return PatternFill()
    rgb, palette, index, tint = found.groups()
    value: dict[str, Any] = {"rgb": f"FF{rgb}"} if rgb else {palette: int(index)}
    return PatternFill("solid", fgColor=Color(**value, tint=float(tint or 0)))


def unhide(cell: Cell) -> None:
    """Show the sheet, the row and the column of a cell."""
    sheet: Any = cell.parent
    sheet.sheet_state = "visible"
    if cell.row in sheet.row_dimensions:
        sheet.row_dimensions[cell.row].hidden = False
    for columns in sheet.column_dimensions.values():
        if columns.hidden and columns.min <= cell.column <= columns.max:
            columns.hidden = False


def open_at(book: Workbook, cell: Cell) -> None:
    """Make the workbook open with this cell selected."""
    first: Any = cell.parent
    first.sheet_state = "visible"
    book.active = first
    for sheet in book.worksheets:  # two selected sheets would both take whatever is typed
        sheet.sheet_view.tabSelected = sheet is first
    for selection in first.sheet_view.selection:
        selection.activeCell, selection.activeCellId = cell.coordinate, None
        selection.sqref = cell.coordinate
