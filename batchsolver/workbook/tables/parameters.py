"""Finds the names and values on a sheet of parameters, whether they run down or across."""

import re
from collections import Counter
from functools import cached_property

from batchsolver.text import listed
from batchsolver.workbook.cells import Cell, Sheet, address, own_cells
from batchsolver.workbook.fields import SheetSchema, Version
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import Heading, key, names_of
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.parse.units import is_unit, words
from batchsolver.workbook.records import FilledCell, RawRow
from batchsolver.workbook.tables.headings import (
    find_parameter,
    is_only_unit,
    resolve_headings,
    tell_unread,
    warn_of_unit_in_title,
    with_unit,
)

_Position = tuple[int, int]  # row, column


def find_parameters(
    sheet: Sheet, schema: SheetSchema, version: Version, messages: Messages
) -> RawRow:
    """Return the value of each parameter on the sheet, and tell of what is not read."""
    return _ParameterSheet(sheet, schema, version, messages).entries()


class _ParameterSheet:
    """This works out how one sheet of parameters is laid out."""

    def __init__(
        self, sheet: Sheet, schema: SheetSchema, version: Version, messages: Messages
    ) -> None:
        self.sheet, self.schema, self.messages = sheet, schema, messages
        self.fields = [field for field in schema.fields if version.reads(field)]
        self.names = names_of(schema.fields, version)
        self.rows = {number: own_cells(number, row) for number, row in sheet.rows.items()}
        self.cells = [cell for row in self.rows.values() for cell in row]

    def entries(self) -> RawRow:
        positions = self._value_positions()
        values = {label: self.sheet.cell(row, c) for label, (row, c) in positions.items()}
        labels = {
            label: value if value and value is not label and not is_blank(value) else None
            for label, value in values.items()
        }
        labels = {c: value for c, value in labels.items() if value or not self._holds_its_value(c)}
        resolved = resolve_headings(labels, self.names, self.schema, self.messages)
        used = {*positions, *values.values()}
        rest = [cell for cell in self.cells if cell not in used]
        entries = [
            FilledCell(value, self._with_unit(label, heading, rest))
            for label, heading in resolved.items()
            if (value := labels[label])
        ]
        for label, heading in resolved.items():
            if values[label] is None and positions[label][0] == label.row:
                self._refuse_out_of_line(heading, positions[label], rest)
        self._tell_of_rest(rest, resolved)
        places = {
            heading.field.key: address(*positions[label]) for label, heading in resolved.items()
        }
        return RawRow(entries, lambda key: Location(self.sheet.name, places.get(key)))

    def _value_positions(self) -> dict[Cell, _Position]:
        """Return each name, known or not, with the position of its value."""
        named = [cell for cell in self.cells if self._is_name(cell)]
        rows, columns = Counter(c.row for c in named), Counter(c.column for c in named)
        # Take the first of the longest run of names. A name alone in its row may be a title.
        first = max(
            named,
            key=lambda cell: (max(rows[cell.row], columns[cell.column]), bool(self._right(cell))),
            default=None,
        )
        above = [cell for cell in self.cells if first is None or cell.row < first.row]
        if header := next(filter(_heads_values, reversed(above)), None):
            left = [cell.column for cell in self.rows[header.row] if cell.column < header.column]
            column = first.column if first else max(left, default=header.column - 1)
            if column != header.column:
                return self._down(header.row + 1, column, header.column)
        if first is None:
            return {}
        if self._runs_across(first):
            labels = [cell for cell in self.rows[first.row] if cell.column >= first.column]
            return {label: (self._row_below(first), label.column) for label in labels}
        labels = [cell for cell in named if cell.column == first.column]
        top = min(cell.row for cell in labels if cell is first or self.names.find(cell.text))
        while self._resembles_name(self.sheet.cell(top - 1, first.column)):
            top -= 1
        starts = [cell.column for cell in map(self._value_beside, labels) if cell]
        return self._down(top, first.column, min(starts, default=first.column + 1))

    def _resembles_name(self, cell: Cell | None) -> bool:
        """Tell whether a text such as "Station limit", with a value beside it, is a name."""
        value = cell and self._right(cell)
        if not (cell and value and (is_numeric(value) or self._is_choice(value))):
            return False
        known = {word for field in self.fields for word in words(field.name)}
        stems = {word.removesuffix("s") for word in known if len(word) > 2}
        return any(word.removesuffix("s") in stems for word in words(cell.text))

    def _value_beside(self, label: Cell) -> Cell | None:
        """Return the value to the right of a name, past any unit or symbol."""
        heading = self.names.find(label.text)
        cells = [cell for cell in self.rows[label.row] if cell.column > label.column]
        for cell in cells if heading and heading.field.is_number else ():
            again = self.names.find(cell.text)
            if not (is_only_unit(cell) or (again and heading and again.field is heading.field)):
                return cell
        return next(iter(cells), None)

    def _is_choice(self, cell: Cell) -> bool:
        return bool(cell.text) and any(key(cell.text) in field.choices for field in self.fields)

    def _down(self, top: int, column: int, value_column: int) -> dict[Cell, _Position]:
        """Return the positions for names that run down a column, from row `top` on."""
        labels = (cell for cell in self.cells if cell.row >= top and cell.column == column)
        return {label: (label.row, value_column) for label in labels}

    def _runs_across(self, first: Cell) -> bool:
        """Tell whether the names stand in a row, with their values below them."""
        right = self._right(first)
        below = self.sheet.cell(self._row_below(first), first.column)
        if below and self._is_name(below):
            return False
        if right and self._is_name(right):
            return True
        if below is None or below is first or (right and is_numeric(right)):
            return False
        heading = self.names.find_or_near(first.text)
        is_choice = heading is not None and key(below.text) in heading.field.choices
        return is_numeric(below) or is_choice or not (right or self._right(below))

    def _is_name(self, cell: Cell) -> bool:
        if not cell.text or is_numeric(cell):
            return False
        if self.names.find_or_near(cell.text) or "aoql" in words(cell.text):
            return True
        # A parameter of another sheet counts, but "Title" may be a mere label above the rest.
        found = find_parameter(cell.text, self.names.version)
        return found is not None and found[1].field.kind != "text"

    def _right(self, cell: Cell) -> Cell | None:
        return next((other for other in self.rows[cell.row] if other.column > cell.column), None)

    def _row_below(self, cell: Cell) -> int:
        return next((number for number in self.rows if number > cell.row), cell.row + 1)

    def _with_unit(self, label: Cell, heading: Heading, rest: list[Cell]) -> Heading:
        """Add to the heading any unit that has its own cell, and take that cell from `rest`."""
        for cell in self.rows[label.row]:
            if heading.field.is_number and is_only_unit(cell) and cell in rest:
                rest.remove(cell)
                heading = with_unit(heading, cell, self.messages)
        return heading

    def _refuse_out_of_line(self, heading: Heading, position: _Position, rest: list[Cell]) -> None:
        """Refuse a figure beside a name that has no value, unless its column has a title."""
        cell = next((c for c in rest if c.row == position[0] and c.column > position[1]), None)
        if cell is None or not (is_numeric(cell) or self._is_choice(cell)):
            return
        above = next(other for other in self.cells if other.column == cell.column)
        if not above.text or is_numeric(above) or self._is_choice(above):
            rest.remove(cell)
            self.messages.error(
                cell,
                f"{cell.content} is out of line with the other values. If it is {heading.label}, "
                f"move it to {address(*position)}; if not, clear it.",
                code="value-out-of-line",
                move_to=address(*position),
            )

    def _tell_of_rest(self, rest: list[Cell], read: dict[Cell, Heading]) -> None:
        """Tell of each unread cell that looks like a parameter or like a value."""
        by_row = {label.row: heading.field for label, heading in read.items()}
        fields = {heading.field for heading in read.values()}
        for cell in rest:
            heading = self.names.find_or_near(cell.text)
            if is_numeric(cell) or self._is_choice(cell):
                self._tell_of_stray_value(cell, is_title=bool(read) and cell.row < min(by_row))
            elif self._holds_its_value(cell):
                continue
            elif heading is None or heading.is_letter:
                warn_of_unit_in_title(cell, self.messages)
                if unread := self.names.unread(cell.text):
                    tell_unread(cell, unread, self.messages)
            elif heading.field is not by_row.get(cell.row) and (
                heading.field not in fields or self._right(cell)
            ):
                self.messages.error(
                    cell,
                    f"{cell.content} stands apart from the other names, so it is not read. "
                    f"Put '{heading.field.name}' in line with them.",
                    code="name-out-of-line",
                    name=heading.field.name,
                )

    @cached_property
    def _named_rows(self) -> set[int]:
        return {cell.row for cell in self.cells if cell.text and self.names.find(cell.text)}

    def _tell_of_stray_value(self, cell: Cell, is_title: bool) -> None:
        is_error = self.schema.strict and not is_title and cell.row not in self._named_rows
        names = listed((field.name for field in self.fields[:2]), "or")
        self.messages.add(
            "error" if is_error else "warning",
            cell,
            f"{cell.content} is not read. Put a value right beside its name, such as {names}.",
            None if is_error else "figure",
            code="stray-value",
        )

    def _holds_its_value(self, cell: Cell) -> bool:
        """Tell whether a cell holds both name and value, as "Max stations: 2", and refuse it."""
        parts = re.fullmatch(r"([^(\[]+?)(?:[:=]\s*|\s+(?=\d))(\S+(?: \S+)?)", cell.text[:200])
        heading = self.names.find(parts[1]) if parts else None
        if heading is None or heading.is_letter or heading.field.kind == "text":
            return False
        text = f"{cell.content} is not read. Keep the name here, and put its value to the right."
        self.messages.error(cell, text, code="value-in-name")
        return True


def _heads_values(cell: Cell) -> bool:
    """Tell whether a cell is the title "Value" of a column, with at most a unit."""
    first, *rest = words(cell.text) or [""]
    return first in ("value", "values") and all(map(is_unit, rest))
