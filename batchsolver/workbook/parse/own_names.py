"""Settles the engineer's own names where they are numbers, which may show otherwise than stored.

A stage that is stored as 10 and shown as 010 is named 10, and other cells may call it either. Only
where that would merge two names, as it would 4.1 and 4.10, are they named as they show.
"""

from collections.abc import Iterable
from functools import cached_property

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Field
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import as_name, as_stored, identity, tidy
from batchsolver.workbook.records import FilledCell
from batchsolver.workbook.schema import DEFECT, LOGGED_DEFECT, METHOD, SCENARIO, STAGE

# The kind of thing that each field names: by the field where its key is "name", else by the key.
_KINDS: dict[Field | str, str] = {
    **dict.fromkeys([STAGE, "stage", "joins_at", "found_at"], "stage"),
    **dict.fromkeys([METHOD, "current_method"], "method"),
    **dict.fromkeys([DEFECT, LOGGED_DEFECT], "defect"),
    SCENARIO: "scenario",
    "branch": "branch",
}
_DEFINING = {STAGE, METHOD, DEFECT, SCENARIO, "branch"}  # the others refer to these


class _NamesOfKind:
    """The names of one kind of thing, such as the stages, from the cells that give them."""

    def __init__(self, cells: list[Cell], may_repeat: bool) -> None:
        """With `may_repeat`, several cells may give one name, so 1 and 01 are taken for one."""
        self._cells, self._may_repeat = cells, may_repeat
        names: dict[str, set[str]] = {}
        for cell in cells if any(cell.content.picture for cell in cells) else ():
            stored, shown = as_stored(cell), as_name(cell)
            name = stored if identity(stored) in self._unmerged else shown
            names.setdefault(identity(shown), set()).add(name)
        self._by_look = {look: name for look, (name, *others) in names.items() if not others}

    @cached_property
    def _unmerged(self) -> set[str]:
        """Return the identity of each stored name that shows in one way only."""
        looks: dict[str, set[str]] = {}
        for cell in self._cells:
            shown = as_name(cell).lstrip("0" if self._may_repeat else "")
            looks.setdefault(identity(as_stored(cell)), set()).add(identity(shown))
        return {stored for stored, alike in looks.items() if len(alike) == 1}

    def of(self, cell: Cell) -> str:
        """Return the name that a cell means: the one that looks the same, else the same number."""
        shown = as_name(cell)
        if cell.content.picture and identity(shown) not in self._by_look:
            stored = as_stored(cell)
            if identity(stored) in self._unmerged and identity(shown) not in self._unmerged:
                return stored
        return self.spelt(shown)

    def spelt(self, text: str) -> str:
        """Return the name that shows as this text, or else the text."""
        name = self._by_look.get(identity(text)) if self._by_look else None
        return text if name is None or identity(name) == identity(text) else name


class OwnNames:
    """The names of a workbook's stages, methods, defects, branches and scenarios."""

    def __init__(self, entries: Iterable[FilledCell]) -> None:
        cells: dict[str, list[Cell]] = {kind: [] for kind in _KINDS.values()}
        for cell, heading in entries:
            if (role := _role(heading.field)) in _DEFINING:
                cells[_KINDS[role]].append(cell)
        self._kinds = {
            kind: _NamesOfKind(given, kind in ("method", "branch")) for kind, given in cells.items()
        }
        self._first_looks: dict[tuple[Field, str], str] = {}

    def of(self, cell: Cell, field: Field) -> str:
        """Return the name that a cell of a text field gives."""
        if (kind := _KINDS.get(_role(field))) is None:
            return as_stored(cell)
        if field.key == "found_at" and cell.text:
            return self.inspection(tidy(cell.text))
        return self._kinds[kind].of(cell)

    def defect(self, text: str) -> str:
        return self._kinds["defect"].spelt(text)

    def inspection(self, heading: str) -> str:
        """Return a heading such as "010: 01" with the names that its stage and its method have."""
        stages, methods = self._kinds["stage"], self._kinds["method"]
        stage, colon, method = stages.spelt(heading).partition(":")
        return stages.spelt(stage) + colon + methods.spelt(method)

    def warn_if_merged(self, cell: Cell, field: Field, name: str, messages: Messages) -> None:
        """Warn where a column shows both 4.1 and 4.10, and the two are read as one name."""
        shown = as_name(cell)
        first = self._first_looks.setdefault((field, name), shown)
        if "." in name and first.lstrip("0") != shown.lstrip("0"):
            messages.warn(
                cell,
                f"This column shows both {first} and {shown}, which differ only in their format, "
                f"so both are read as {name}. If they are two, list each under its own name.",
                f"merged {name}",
                code="names-merged",
                read_as=name,
            )


def _role(field: Field) -> Field | str:
    return field if field.key == "name" else field.key
