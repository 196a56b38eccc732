"""A row of a table or a sheet of parameters: first as cells, then as parsed values."""

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from batchsolver.model.fields import Value
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.messages import Located, Location
from batchsolver.workbook.parse.names import Heading


class FilledCell(NamedTuple):
    """A cell that holds something, and the name that it stands under or beside."""

    cell: Cell
    heading: Heading


@dataclass(frozen=True, slots=True)
class RawRow:
    """The filled cells of one row, or of one sheet of parameters, before they are parsed."""

    entries: list[FilledCell]
    where: Callable[[str], Location]  # where a field's value belongs, by its key


class ParsedCell(NamedTuple):
    """A cell's value in the model's terms.

    A faulty cell has the value None but counts as filled in, so that it is blamed only once.
    """

    value: Value
    cell: Cell
    is_faulty: bool = False
    is_change: bool = False  # a scenario gives it
    is_estimate: bool = False  # the Log gives it; its cell is blank, or has the defect's name


@dataclass(frozen=True, slots=True)
class Record:
    """The parsed cells of a row or a sheet of parameters, by the keys of their fields."""

    where: Callable[[str], Location]
    given: dict[str, ParsedCell] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.given

    def get(self, key: str) -> Any:
        """Return a field's value, or None if its cell is blank or faulty."""
        return self.given[key].value if key in self.given else None

    def place(self, key: str) -> Located:
        """Return a field's cell, or where its value belongs if it has none."""
        return self.given[key].cell if key in self.given else self.where(key)

    def values(self) -> dict[str, Any]:
        """Return the value of each cell that is filled and not faulty."""
        return {key: parsed.value for key, parsed in self.given.items() if not parsed.is_faulty}

    def is_faulty(self, *keys: str) -> bool:
        """Return whether any of these fields has a cell that was refused."""
        return any(self.given[key].is_faulty for key in keys if key in self.given)

    def without(self, keys: Container[str]) -> "Record":
        """Return the record with these fields left blank."""
        return Record(self.where, {k: parsed for k, parsed in self.given.items() if k not in keys})

    def only(self, keys: Container[str]) -> "Record":
        """Return the record with all other fields left blank."""
        return Record(self.where, {k: parsed for k, parsed in self.given.items() if k in keys})

    def over(self, other: "Record") -> "Record":
        """Return the record with its blanks filled from the other."""
        return Record(self.where, other.given | self.given)
