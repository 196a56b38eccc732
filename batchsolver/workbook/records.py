"""A row of a table or a sheet of parameters: first as cells, then as values."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Value
from batchsolver.workbook.messages import Place, Placed
from batchsolver.workbook.parse.names import Heading


class Entry(NamedTuple):
    """A filled cell, and the name that it stands under or beside."""

    cell: Cell
    heading: Heading


@dataclass(frozen=True)
class Entries:
    entries: list[Entry]
    where: Callable[[str], Place]  # the place for a field's value, by its key


class Given(NamedTuple):
    """A value in the model's terms. A faulty one counts as filled in, so it is blamed only once."""

    value: Value
    cell: Cell
    is_faulty: bool = False
    is_change: bool = False  # a scenario gives it
    is_estimate: bool = False  # the Log gives it; its cell is blank, or has the defect's name

    @property
    def number(self) -> float:
        """0 for a faulty value."""
        return self.value if isinstance(self.value, int | float) else 0.0


@dataclass(frozen=True)
class Record:
    """The values that are filled in, by the keys of their fields."""

    where: Callable[[str], Place]
    given: dict[str, Given] = field(default_factory=dict)

    def __contains__(self, key: str) -> bool:
        return key in self.given

    def get(self, key: str) -> Any:
        """None for a blank, and for a faulty value."""
        return self.given[key].value if key in self.given else None

    def place(self, key: str) -> Placed:
        return self.given[key].cell if key in self.given else self.where(key)

    def values(self) -> dict[str, Any]:
        return {key: given.value for key, given in self.given.items()}

    def is_faulty(self, *keys: str) -> bool:
        return any(self.given[key].is_faulty for key in keys if key in self.given)

    def without(self, *keys: str) -> "Record":
        return Record(self.where, {k: given for k, given in self.given.items() if k not in keys})

    def only(self, key: str) -> "Record":
        return Record(self.where, {key: self.given[key]})

    def over(self, other: "Record") -> "Record":
        """With its blanks filled from the other."""
        return Record(self.where, other.given | self.given)


def blamed(*values: Given | None) -> Cell:
    """Of values that clash, the cell of the first that a scenario changed, else of the first."""
    filled = [given for given in values if given]
    return next((given for given in filled if given.is_change), filled[0]).cell
