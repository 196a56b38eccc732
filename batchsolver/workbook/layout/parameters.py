"""Finds the names and values on a sheet of parameters, whether they run down or across."""

import re
from dataclasses import replace

from batchsolver.workbook.cells import Cell, Sheet, address, own_cells
from batchsolver.workbook.layout.headings import check_asides, check_unit, home, resolve
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.records import Entries, Entry
from batchsolver.workbook.schema import SheetSchema
from batchsolver.workbook.spelling.names import Heading, key, names_of
from batchsolver.workbook.spelling.numerals import is_blank, is_numeric
from batchsolver.workbook.spelling.units import is_unit, unit, words

MOST_ROWS = 1_000
_Spot = tuple[int, int]  # row, column


def find_parameters(sheet: Sheet, schema: SheetSchema, messages: Messages) -> Entries:
    return _Layout(sheet, schema, messages).entries()


class _Layout:
    def __init__(self, sheet: Sheet, schema: SheetSchema, messages: Messages) -> None:
        self.sheet, self.schema, self.messages = sheet, schema, messages
        self.names = names_of(schema.fields)
        self.rows = {number: own_cells(number, row) for number, row in sheet.rows.items()}
        self.cells = [cell for row in self.rows.values() for cell in row]

    def entries(self) -> Entries:
        spots = self._spots()
        values = {
            label: cell
            for label, (row, column) in spots.items()
            if (cell := self.sheet.rows.get(row, {}).get(column)) and cell is not label
        }
        used = {*spots, *values.values()}
        labels = {label: label in values and not is_blank(values[label]) for label in spots}
        resolved = resolve(labels, self.names, self.schema, self.messages)
        entries = [
            Entry(values[label], self._with_unit(label, heading, used))
            for label, heading in resolved.items()
            if labels[label]
        ]
        self._check_rest([cell for cell in self.cells if cell not in used], resolved)
        for label in spots.keys() - resolved.keys():
            self._check_one_cell(label)
        places = {heading.field.key: address(*spots[label]) for label, heading in resolved.items()}
        return Entries(entries, lambda key: Place(self.sheet.name, places.get(key)))

    def _spots(self) -> dict[Cell, _Spot]:
        """Each name, known or not, with the place of its value."""
        named = [cell for cell in self.cells if self._is_name(cell)]
        # A name that is alone in its row may be a title, such as "Price" or "Prices".
        first = next(filter(self._right, named), named[0] if named else None)
        above = [cell for cell in self.cells if first is None or cell.row < first.row]
        if header := next((c for c in above if words(c.text)[:1] in (["value"], ["values"])), None):
            left = [cell.column for cell in self.rows[header.row] if cell.column < header.column]
            column = first.column if first else max(left, default=header.column - 1)
            if column < header.column:
                return self._down(header.row + 1, column, header.column)
        if first is None:
            return {}
        if self._runs_across(first):
            return {cell: (self._row_below(first), cell.column) for cell in self.rows[first.row]}
        beside = (self._right(cell) for cell in named if cell.column == first.column)
        starts = [cell.column for cell in beside if cell]
        return self._down(first.row, first.column, min(starts, default=first.column + 1))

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
        found = home(cell.text)  # on the wrong sheet, unless it is a label in a title
        return found is not None and found[1].field.kind != "text"

    def _right(self, cell: Cell) -> Cell | None:
        return next((other for other in self.rows[cell.row] if other.column > cell.column), None)

    def _row_below(self, cell: Cell) -> int:
        return next((number for number in self.rows if number > cell.row), cell.row + 1)

    def _with_unit(self, label: Cell, heading: Heading, used: set[Cell]) -> Heading:
        """A unit may have a cell of its own in the row."""
        for cell in self.rows[label.row] if heading.field.is_number else ():
            said = words(cell.text)
            if said and cell not in used and not is_numeric(cell) and all(map(is_unit, said)):
                used.add(cell)
                own = replace(
                    heading, unit=unit(tuple(said), heading.field.kind)._replace(unknown=())
                )
                check_unit(cell, own, self.messages)
                heading = heading if heading.unit.power else own
        return heading

    def _check_rest(self, rest: list[Cell], read: dict[Cell, Heading]) -> None:
        """Nothing that looks like a parameter or a figure is passed over in silence."""
        by_row = {label.row: heading.field for label, heading in read.items()}
        fields = {heading.field for heading in read.values()}
        for cell in rest:
            heading = self.names.find(cell.text) or self.names.near(cell.text)
            if heading and heading.field is not by_row.get(cell.row):
                if heading.field not in fields or self._right(cell):
                    self.messages.error(
                        cell,
                        f"{cell.content} stands apart from the other names, where it is not read. "
                        f"Put '{heading.field.name}' in line with them.",
                    )
            elif is_numeric(cell):
                self._check_figure(cell, is_title=bool(read) and cell.row < min(by_row))
            elif not heading:
                check_asides([cell], self.messages)
                self._check_one_cell(cell)

    def _check_figure(self, cell: Cell, is_title: bool) -> None:
        is_error = (
            self.schema.strict
            and not is_title
            and not any(self.names.find(other.text) for other in self.rows[cell.row])
        )
        names = ", ".join(field.name for field in self.schema.fields[:4])
        self.messages.add(
            "error" if is_error else "warning",
            cell,
            f"{cell.content} is not read, as it is not the value of a known name such as {names}.",
            None if is_error else "figure",
        )

    def _check_one_cell(self, cell: Cell) -> None:
        name, *value = re.split("[:=]", cell.text, maxsplit=1)
        heading = self.names.find(name) if value and value[0].strip() else None
        if heading and heading.field.kind != "text" and len(value[0].split()) <= 2:
            text = (
                f"{cell.content} is not read. Keep the name here, and put its value to the right."
            )
            self.messages.error(cell, text)
