"""Works out which column of the Log holds what, from its header and from Log columns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import islice

from batchsolver.workbook.cells import Cell, Row, Sheet, own_cells
from batchsolver.workbook.export.conditions import (
    Condition,
    UnknownHeadingError,
    folded,
    mentions,
    split_conditions,
    split_sum,
)
from batchsolver.workbook.fields import Field, Version
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import Heading, Names, as_name, names_of
from batchsolver.workbook.parse.numerals import is_numeric
from batchsolver.workbook.schema import LOG, LOG_COLUMNS, NO_COLUMN
from batchsolver.workbook.tables.headings import resolve_headings
from batchsolver.workbook.tables.parameters import find_parameters
from batchsolver.workbook.tables.table import MAX_TITLE_ROWS, header_row

FIELDS = {column.key: column for column in LOG.fields}
NAMING = ("name", "found_at")  # the columns that say what was found, and where
FIGURES = ("count", "inspected")
_SUMS = ("inspected", "serial")  # these may take several headings

Typed = Mapping[str, Cell]  # the values of Log columns, by their keys


@dataclass
class Layout:
    """What the columns of one Log hold. All but `headings` go by the keys of Log columns."""

    top: int  # the header's row
    header: Row
    typed: Typed
    columns: dict[str, list[int]] = field(default_factory=dict)
    conditions: dict[str, list[Condition]] = field(default_factory=dict)
    headings: dict[int, Heading] = field(default_factory=dict)  # of those found by their names
    # What Log columns gives for all rows: one inspection, or 1 as the units inspected.
    constants: dict[str, Cell] = field(default_factory=dict)
    faults: dict[str, str | None] = field(default_factory=dict)  # each with the heading it lacks

    @property
    def read(self) -> set[int]:
        """Return all the columns that are read."""
        tested = {c.column for conditions in self.conditions.values() for c in conditions}
        return tested.union(*self.columns.values())

    def of(self, *keys: str) -> list[int]:
        """Return the columns that these keys take, each once."""
        return list(dict.fromkeys(c for key in keys for c in self.columns.get(key, ())))

    def gives(self, key: str) -> bool:
        return key in self.columns or key in self.conditions or key in self.constants

    def source(self, key: str) -> Cell:
        """Return the cell that puts a key to use: its value in Log columns, or its heading."""
        return self.typed.get(key) or self.header[self.columns[key][0]]

    def title(self, column: int) -> str:
        """Return a column's heading as the Log shows it."""
        return as_name(self.header[column])

    def heading(self, key: str, column: int) -> Heading:
        """Return the heading under which a column's cells are parsed for this key."""
        known = self.headings.get(column)
        return known if known and known.field.key == key else Heading(FIELDS[key], FIELDS[key].name)


class _ExportNames(Names):
    """This knows the Log's own names, and any heading that Log columns mentions."""

    def __init__(self, typed: Typed, version: Version) -> None:
        super().__init__(LOG.fields, version)
        self._texts = [as_name(cell) for cell in typed.values()]

    def find(self, text: str) -> Heading | None:
        if any(mentions(typed, text) for typed in self._texts):
            return Heading(Field(text, text, "text", ""), text)
        return super().find(text)


def typed_columns(sheet: Sheet | None, version: Version, messages: Messages) -> Typed:
    """Return the values on the sheet Log columns, if there is one."""
    entries = find_parameters(sheet, LOG_COLUMNS, version, messages).entries if sheet else []
    return {heading.field.key: cell for cell, heading in entries}


def find_layout(sheet: Sheet, typed: Typed, version: Version, messages: Messages) -> Layout | None:
    """Return the layout, or None if the sheet holds no table."""
    if (top := _header_row(sheet, _ExportNames(typed, version), messages)) is None:
        return None
    header = {cell.column: cell for cell in own_cells(top, sheet.rows[top])} or sheet.rows[top]
    layout = Layout(top, header, typed)
    columns = {folded(layout.title(column)): column for column in reversed(header)}
    for key, cell in typed.items():
        try:
            _take(layout, key, cell, columns)
        except UnknownHeadingError as error:
            layout.faults[key] = error.heading
    _refuse_twins(layout, messages)
    _take_named(layout, sheet, version, messages)
    return layout


def _header_row(sheet: Sheet, names: Names, messages: Messages) -> int | None:
    """Return the row with the most known names, or failing those the first full row of texts.

    One known name is too little to go by, as a title may say "Date".
    """
    top = header_row(sheet, LOG, names, messages)
    if top and sum(bool(names.find(cell.text)) for cell in sheet.rows[top].values()) > 1:
        return top
    rows = {n: own_cells(n, row) for n, row in islice(sheet.rows.items(), MAX_TITLE_ROWS)}
    widths = {
        number: len(cells)
        for number, cells in rows.items()
        if number == top or all(cell.text and not is_numeric(cell) for cell in cells)
    }
    widest = max(widths, key=lambda number: widths[number], default=None)
    if top and widest and widths[top] == widths[widest]:
        return top
    if widest and widths[widest] > 1:
        return widest
    return next((number for number, cells in rows.items() if len(cells) > 1), None)


def _take(layout: Layout, key: str, cell: Cell, columns: Mapping[str, int]) -> None:
    """Enter one value of Log columns in the layout."""
    text = as_name(cell)
    if key in FIELDS and folded(text) in columns:
        layout.columns[key] = [columns[folded(text)]]
    elif folded(text) == NO_COLUMN:
        return
    elif key not in FIELDS:
        layout.conditions[key] = split_conditions(text, columns)
    elif key == "found_at" or (key, text) == ("inspected", "1"):
        layout.constants[key] = cell
    elif key in _SUMS:
        layout.columns[key] = split_sum(text, columns)
    else:
        raise UnknownHeadingError(text)


def _refuse_twins(layout: Layout, messages: Messages) -> None:
    """Refuse a heading of Log columns that stands over two columns."""
    named = {folded(layout.title(column)): column for column in layout.read}
    for column, cell in layout.header.items():
        if (first := named.get(folded(layout.title(column)), column)) != column:
            other = layout.header[first].address
            text = (
                f"Log columns names {cell.content}, which heads this column and {other} too. "
                "Rename the one that you do not mean."
            )
            messages.error(cell, text, code="log-heading-twice", first=other)


def _take_named(layout: Layout, sheet: Sheet, version: Version, messages: Messages) -> None:
    """Look for each name that Log columns leaves out among the headings that it leaves free."""
    free = [column for column in LOG.fields if column.key not in layout.typed]
    taken = {columns[0] for columns in layout.columns.values() if len(columns) == 1}
    names = names_of(tuple(free), version)
    # An export's "Inspector" is no slip for Inspected, so the newer names must be exact.
    older = names_of(tuple(column for column in free if column.since <= LOG.since), version)
    labels = {
        cell: next((row[c] for n, row in sheet.rows.items() if n > layout.top and c in row), None)
        for c, cell in layout.header.items()
        if c not in taken
        and (names.find(cell.text) or (c not in layout.read and older.near(cell.text)))
    }
    for cell, heading in resolve_headings(labels, names, LOG, messages).items():
        layout.headings[cell.column] = heading
        if labels[cell] or heading.field.since <= LOG.since:
            layout.columns.setdefault(heading.field.key, []).append(cell.column)
