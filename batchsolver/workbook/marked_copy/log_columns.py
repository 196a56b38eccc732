"""Gives the copy a sheet Log columns that is ready to fill in.

The choices of its drop-down lists stand on a hidden sheet, since a list that is typed out takes 255
characters and no commas. Each list goes by a defined name: Excel stores a plain reference to
another sheet in a form that openpyxl would lose in the next copy.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Border, Font, PatternFill, Side
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.datavalidation import DataValidation

from batchsolver.analysis.study import Message
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import letters
from batchsolver.workbook.fields import Field
from batchsolver.workbook.marked_copy.marks import open_at
from batchsolver.workbook.marked_copy.places import Places, is_free, write_text
from batchsolver.workbook.parse.names import key
from batchsolver.workbook.schema import (
    CHOICES,
    FOUND_AT,
    INSPECTED,
    LOG,
    LOG_COLUMNS,
    NO_COLUMN,
    WORKBOOK_FORMAT,
)

_MAX_CONDITIONS = 1_000  # in a list; nobody scrolls further
_WIDTHS = {"Parameter": 16, "Value": 44, "Help": 85}
_EDGE = Side("thin", "BFBFBF")


def add_log_columns(book: Workbook, places: Places, error: Message) -> Message:
    """Make Log columns ready for the Log that `error` describes, and return what to say of it."""
    own = next((s for s in book.worksheets if key(s.title) == key(LOG_COLUMNS.name)), None)
    cells: dict[Field, Any] = {}
    guesses = error.fields["guesses"]
    if LOG_COLUMNS in places.sheets:
        cells = _own_cells(book, places)
        if places.log_columns().entries:  # a blank among typed values may be meant
            guesses = {}
        text = f"In the marked copy, {LOG_COLUMNS.name} keeps what you typed."
    elif own is None:
        cells = _new_cells(book, places)
        text = f"The marked copy has a new sheet, {LOG_COLUMNS.name}, to fill in."
    else:  # an earlier format leaves it alone as the engineer's own
        text = f"The marked copy leaves your sheet {quoted(own.title)} as it is."
    if cells:
        _offer(book, cells, _choices(error.fields, places.inspections()))
        open_at(book, next(iter(cells.values())))
        text += (
            " Pick from its drop-down lists, or type. Every row counts as a real defect, unless "
            "you say otherwise there."
        )
    filled = _write_guesses(cells, guesses)
    if filled:
        pairs = (f"{quoted(heading)} as {name}" for name, heading in filled.items())
        text += f" Check what is filled in as a guess: {listed(pairs)}."
    needs_format = not places.version.reads(LOG_COLUMNS)
    if needs_format:
        text += (
            f" That sheet is read only once you set {WORKBOOK_FORMAT.name} to {LOG_COLUMNS.since} "
            "in Settings, which the copy leaves to you."
        )
    fields = {"is_new": own is None, "guesses": filled, "needs_format": needs_format}
    return Message("note", text, code="copy-adds-log-columns", fields=fields)


def _new_cells(book: Workbook, places: Places) -> dict[Field, Any]:
    """Add the sheet after the Log, and return the cell for each value."""
    sheet = book.create_sheet(LOG_COLUMNS.name, book.sheetnames.index(places.sheets[LOG].name) + 1)
    sheet.sheet_view.showGridLines = False
    sheet.page_setup.orientation = "landscape"
    sheet.page_setup.fitToHeight, sheet.sheet_properties.pageSetUpPr.fitToPage = 0, True
    for column, (title, width) in enumerate(_WIDTHS.items(), 1):
        cell = sheet.cell(1, column, title)
        cell.font = Font("Calibri", 11, b=True, color="FFFFFF")
        cell.fill = PatternFill("solid", fgColor="1F4E79")
        cell.alignment = Alignment("left", indent=1)
        sheet.column_dimensions[letters(column)].width = width
    return {f: _add_row(sheet, row, 2, f) for row, f in enumerate(LOG_COLUMNS.fields, 2)}


def _own_cells(book: Workbook, places: Places) -> dict[Field, Any]:
    """Return the cell for each value on the engineer's sheet, and add the names that it lacks.

    They are added only where its names run down one column, with the values in the next.
    """
    found, where = places.sheets[LOG_COLUMNS], places.log_columns().where
    sheet: Any = book[found.name]
    cells = {f: sheet[place] for f in LOG_COLUMNS.fields if (place := where(f.key).address)}
    columns = {cell.column for cell in cells.values()}
    column, row = max(columns, default=2), max(found.rows, default=0)
    beside = [found.cell(cell.row, column - 1) for cell in cells.values()]
    if len(columns) > 1 or not all(beside):
        return cells
    for field in LOG_COLUMNS.fields:
        if field not in cells and all(is_free(sheet.cell(row + 1, column + i)) for i in (-1, 0, 1)):
            row += 1
            cells[field] = _add_row(sheet, row, column, field)
    return cells


def _add_row(sheet: Any, row: int, column: int, field: Field) -> Any:
    """Write a name and its help on either side of this cell, and return the cell."""
    name, value = sheet.cell(row, column - 1, field.name), sheet.cell(row, column)
    help = sheet.cell(row, column + 1, _help(field))
    name.font, help.font = Font("Calibri", 11, b=True), Font("Calibri", 11, color="595959")
    value.fill, value.number_format = PatternFill("solid", fgColor="FFF9E5"), "@"
    value.border = Border(_EDGE, _EDGE, _EDGE, _EDGE)
    has_room = sheet.column_dimensions[help.column_letter].width >= _WIDTHS["Help"]
    for cell in (name, value, help):
        cell.alignment = Alignment("left", "center", indent=1, wrap_text=has_room)
    if has_room:
        sheet.row_dimensions[row].height = 48
    return value


def _write_guesses(cells: Mapping[Field, Any], guesses: Mapping[str, str]) -> dict[str, str]:
    """Fill in each guess, show that it is one, and return those that had a free cell."""
    filled = {}
    for field, cell in cells.items():
        if field.name in guesses and is_free(cell):
            filled[field.name] = guesses[field.name]
            write_text(cell, guesses[field.name])
            cell.fill = PatternFill("solid", fgColor="FFD966")
            if (beside := cell.offset(column=1)).value == _help(field):
                beside.value = f"This is a guess, so check it. {beside.value}"
    return filled


def _help(field: Field) -> str:
    return f"{field.help} Blank: {field.blank}."


def _choices(log: Mapping[str, Any], inspections: Sequence[str]) -> dict[Field, list[str]]:
    """Return what the list of each name offers."""
    headings = list(log["headings"])
    conditions = [
        f"{heading} {sign} {value}"
        for heading, values in log["values"].items()
        for sign in ("=", "<>")
        for value in values
        if value
    ]
    columns = {field.key for field in LOG.fields}
    more = {FOUND_AT.key: list(inspections), INSPECTED.key: ["1"]}
    return {
        field: [*headings, *more.get(field.key, ()), NO_COLUMN]
        if field.key in columns
        else conditions[:_MAX_CONDITIONS]
        for field in LOG_COLUMNS.fields
    }


def _offer(book: Workbook, cells: Mapping[Field, Any], choices: Mapping[Field, list[str]]) -> None:
    """Give each cell a drop-down list that refuses nothing, so that sums can be typed."""
    if CHOICES in book:
        book.remove(book[CHOICES])
    lists = book.create_sheet(CHOICES)
    lists.sheet_state = "hidden"
    for column, (field, offered) in enumerate(choices.items(), 1):
        for row, choice in enumerate(offered, 1):
            write_text(lists.cell(row, column), choice)
        name, letter = f"batchsolver_{field.key}", letters(column)
        area = f"'{CHOICES}'!${letter}$1:${letter}${max(len(offered), 1)}"
        book.defined_names[name] = DefinedName(name, attr_text=area)
        if (cell := cells.get(field)) is None:
            continue
        checks = cell.parent.data_validations
        checks.dataValidation = [c for c in checks.dataValidation if c.sqref != cell.coordinate]
        if offered and not any(cell.coordinate in check for check in checks.dataValidation):
            checks.append(
                DataValidation(type="list", formula1=name, allow_blank=True, sqref=cell.coordinate)
            )
        if is_free(cell):
            cell.number_format = "@"  # or a chosen "=A" would become a formula, and 010 a number
