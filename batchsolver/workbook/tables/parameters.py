"""Finds the names and values on a sheet of parameters, whether they run down or across."""

import re
from collections import Counter
from functools import cached_property

from batchsolver.text import listed
from batchsolver.workbook.cells import Cell, Sheet, address, own_cells
from batchsolver.workbook.fields import SheetSchema, Version
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.parse.names import Heading, key, names_of
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.parse.units import is_unit, words
from batchsolver.workbook.records import Entries, Entry
from batchsolver.workbook.tables.headings import (
    check_asides,
    home,
    is_only_unit,
    resolve,
    tell_unread,
    with_unit,
)

_Spot = tuple[int, int]  # row, column


def find_parameters(
    sheet: Sheet, schema: SheetSchema, version: Version, messages: Messages
) -> Entries:
    return _Layout(sheet, schema, version, messages).entries()


class _Layout:
    def __init__(
        self, sheet: Sheet, schema: SheetSchema, version: Version, messages: Messages
    ) -> None:
        self.sheet, self.schema, self.messages = sheet, schema, messages
        self.fields = [field for field in schema.fields if version.reads(field)]
        self.names = names_of(schema.fields, version)
        self.rows = {number: own_cells(number, row) for number, row in sheet.rows.items()}
        self.cells = [cell for row in self.rows.values() for cell in row]

    def entries(self) -> Entries:
        spots = self._spots()
        values = {label: self.sheet.rows.get(row, {}).get(c) for label, (row, c) in spots.items()}
        labels = {
            label: value if value and value is not label and not is_blank(value) else None
            for label, value in values.items()
        }
        labels = {c: value for c, value in labels.items() if value or not self._holds_its_value(c)}
        resolved = resolve(labels, self.names, self.schema, self.messages)
        used = {*spots, *values.values()}
        rest = [cell for cell in self.cells if cell not in used]
        entries = [
            Entry(value, self._with_unit(label, heading, rest))
            for label, heading in resolved.items()
            if (value := labels[label])
        ]
        for label, heading in resolved.items():
            if values[label] is None and spots[label][0] == label.row:
                self._check_out_of_line(heading, spots[label], rest)
        self._check_rest(rest, resolved)
        places = {heading.field.key: address(*spots[label]) for label, heading in resolved.items()}
        return Entries(entries, lambda key: Place(self.sheet.name, places.get(key)))

    def _spots(self) -> dict[Cell, _Spot]:
        """Each name, known or not, with the place of its value."""
        named = [cell for cell in self.cells if self._is_name(cell)]
        rows, columns = Counter(c.row for c in named), Counter(c.column for c in named)
        first = max(  # of the longest run of names; one alone in its row may be a title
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
        while self._resembles_name(self.sheet.rows.get(top - 1, {}).get(first.column)):
            top -= 1
        starts = [cell.column for cell in map(self._value_beside, labels) if cell]
        return self._down(top, first.column, min(starts, default=first.column + 1))

    def _resembles_name(self, cell: Cell | None) -> bool:
        """Then "Station limit", with a value beside it, is no title even in the first row."""
        value = cell and self._right(cell)
        if not (cell and value and (is_numeric(value) or self._is_choice(value))):
            return False
        known = {word for field in self.fields for word in words(field.name)}
        stems = {word.removesuffix("s") for word in known if len(word) > 2}
        return any(word.removesuffix("s") in stems for word in words(cell.text))

    def _value_beside(self, label: Cell) -> Cell | None:
        """A number's unit or symbol may come first."""
        heading = self.names.find(label.text)
        cells = [cell for cell in self.rows[label.row] if cell.column > label.column]
        for cell in cells if heading and heading.field.is_number else ():
            again = self.names.find(cell.text)
            if not (is_only_unit(cell) or (again and heading and again.field is heading.field)):
                return cell
        return next(iter(cells), None)

    def _is_choice(self, cell: Cell) -> bool:
        return bool(cell.text) and any(key(cell.text) in field.choices for field in self.fields)

    def _down(self, top: int, column: int, value_column: int) -> dict[Cell, _Spot]:
        labels = (cell for cell in self.cells if cell.row >= top and cell.column == column)
        return {label: (label.row, value_column) for label in labels}

    def _runs_across(self, first: Cell) -> bool:
        right = self._right(first)
        below = self.sheet.rows.get(self._row_below(first), {}).get(first.column)
        if below and self._is_name(below):
            return False
        if right and self._is_name(right):
            return True
        if below is None or below is first or (right and is_numeric(right)):
            return False
        heading = self.names.find(first.text) or self.names.near(first.text)
        is_choice = heading is not None and key(below.text) in heading.field.choices
        return is_numeric(below) or is_choice or not (right or self._right(below))

    def _is_name(self, cell: Cell) -> bool:
        if not cell.text or is_numeric(cell):
            return False
        if self.names.find(cell.text) or self.names.near(cell.text) or "aoql" in words(cell.text):
            return True
        found = home(
            cell.text, self.names.version
        )  # on the wrong sheet, unless it is a label in a title
        return found is not None and found[1].field.kind != "text"

    def _right(self, cell: Cell) -> Cell | None:
        return next((other for other in self.rows[cell.row] if other.column > cell.column), None)

    def _row_below(self, cell: Cell) -> int:
        return next((number for number in self.rows if number > cell.row), cell.row + 1)

    def _with_unit(self, label: Cell, heading: Heading, rest: list[Cell]) -> Heading:
        """A unit may have a cell of its own in the row, which is then none of the rest."""
        for cell in self.rows[label.row]:
            if heading.field.is_number and is_only_unit(cell) and cell in rest:
                rest.remove(cell)
                heading = with_unit(heading, cell, self.messages)
        return heading

    def _check_out_of_line(self, heading: Heading, spot: _Spot, rest: list[Cell]) -> None:
        """A figure beside a name that has no value is meant for it, unless its column says not."""
        cell = next((c for c in rest if c.row == spot[0] and c.column > spot[1]), None)
        if cell is None or not (is_numeric(cell) or self._is_choice(cell)):
            return
        above = next(other for other in self.cells if other.column == cell.column)
        if not above.text or is_numeric(above) or self._is_choice(above):
            rest.remove(cell)
            self.messages.error(
                cell,
                f"{cell.content} is out of line with the other values. If it is {heading.label}, "
                f"move it to {address(*spot)}; if not, clear it.",
                code="value-out-of-line",
                move_to=address(*spot),
            )

    def _check_rest(self, rest: list[Cell], read: dict[Cell, Heading]) -> None:
        """Nothing that looks like a parameter or its value is passed over in silence."""
        by_row = {label.row: heading.field for label, heading in read.items()}
        fields = {heading.field for heading in read.values()}
        for cell in rest:
            heading = self.names.find(cell.text) or self.names.near(cell.text)
            if is_numeric(cell) or self._is_choice(cell):
                self._check_figure(cell, is_title=bool(read) and cell.row < min(by_row))
            elif self._holds_its_value(cell):
                continue
            elif heading is None or heading.is_letter:
                check_asides([cell], self.messages)
                if unread := self.names.unread(cell.text):
                    tell_unread(cell, unread, self.messages)
            elif heading.field is not by_row.get(cell.row) and (
                heading.field not in fields or self._right(cell)
            ):
                self.messages.error(
                    cell,
                    f"{cell.content} stands apart from the other names, where it is not read. "
                    f"Put '{heading.field.name}' in line with them.",
                    code="name-out-of-line",
                    name=heading.field.name,
                )

    @cached_property
    def _named_rows(self) -> set[int]:
        return {cell.row for cell in self.cells if cell.text and self.names.find(cell.text)}

    def _check_figure(self, cell: Cell, is_title: bool) -> None:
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
        """Refuses "Max stations: 2" in one cell."""
        parts = re.fullmatch(r"([^(\[]+?)(?:[:=]\s*|\s+(?=\d))(\S+(?: \S+)?)", cell.text[:200])
        heading = self.names.find(parts[1]) if parts else None
        if heading is None or heading.is_letter or heading.field.kind == "text":
            return False
        text = f"{cell.content} is not read. Keep the name here, and put its value to the right."
        self.messages.error(cell, text, code="value-in-name")
        return True


def _heads_values(cell: Cell) -> bool:
    first, *rest = words(cell.text) or [""]
    return first in ("value", "values") and all(map(is_unit, rest))
