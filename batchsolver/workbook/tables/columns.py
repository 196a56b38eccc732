"""The columns of Defects and Scenarios, whose names come from the rows of other sheets."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from batchsolver.workbook.fields import Field, Inspection, Version
from batchsolver.workbook.parse.names import (
    Heading,
    Names,
    as_name,
    heading_identity,
    identity,
    is_slip,
    key,
    names_of,
    tidy,
)
from batchsolver.workbook.parse.units import Unit
from batchsolver.workbook.records import Entries
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECT,
    DEFECTS,
    ECONOMICS,
    METHOD_FIELDS,
    SCENARIO,
    STAGES,
    coverage_field,
)

_IN_PERCENT = re.compile(r"[(\[]? ?(in )?(%|percent|pct) ?[)\]]?$")
_LONGEST_HEADING, _MAX_COLONS = 1_000, 10  # that are tried, as each try takes time
_MAX_COMPARISONS = 50_000  # in search of slips; the column that is then missing is refused anyway


class DefectNames(Names):
    """The columns of Defects: one for each inspection, which goes first, and the sheet's own."""

    def __init__(self, stages: list[Entries], methods: list[Entries], version: Version) -> None:
        super().__init__(DEFECTS.fields, version)
        self.stages: dict[str, Inspection] = {}  # also those that only a scenario lets inspect
        self.inspections: dict[str, Inspection] = {}
        for row in stages:
            if name := _name(row, "name"):
                own = self.stages.setdefault(heading_identity(name), Inspection(name))
                if _name(row, "inspection_cost"):
                    self.inspections.setdefault(heading_identity(name), own)
        for row in methods:
            stage = self.stages.get(heading_identity(_name(row, "stage")))
            if stage and (name := _name(row, "name")):
                method = Inspection(stage.stage, name)
                self.inspections.setdefault(heading_identity(method.heading), method)
        self._comparisons = 0

    def find(self, text: str) -> Heading | None:
        return _column(text, self.inspections) or super().find(text) or _column(text, self.stages)

    def near(self, text: str) -> Heading | None:
        """Also a method's name without its stage's, and other punctuation."""
        self._comparisons += len(self.inspections)
        typed = key(_IN_PERCENT.sub("", heading_identity(text)))
        if typed and self._comparisons <= _MAX_COMPARISONS:
            known = self.inspections.values()
            alike = [i for i in known if typed in (key(i.heading), key(i.method or ""))]
            alike = alike or [i for i in known if is_slip(typed, key(i.heading))]
            if len(alike) == 1:
                return Heading(coverage_field(alike[0]), alike[0].heading, _unit(text))
        # "Stage 7" is no slip for Stage, but a stage that is not there.
        return None if text.strip()[-1:].isdigit() else super().near(text)


class ScenarioNames(Names):
    """The columns of Scenarios: parameters, and a column of a stage, a method or a defect."""

    def __init__(
        self, version: Version, columns: DefectNames | None = None, defects: Iterable[Entries] = ()
    ) -> None:
        super().__init__((SCENARIO, *ECONOMICS.fields, *CONSTRAINTS.fields), version)
        self._of_stages = names_of(STAGES.fields[1:], version)
        self._of_methods = names_of(METHOD_FIELDS, version)
        self._of_defects = columns
        self._defects = {identity(_name(row, "name")) for row in defects}

    def find(self, text: str) -> Heading | None:
        return self._owned(text, lambda names: names.find) or super().find(text)

    def near(self, text: str) -> Heading | None:
        return self._owned(text, lambda names: names.near) or super().near(text)

    def suggest(self, text: str) -> str | None:
        owner, colon, column = text.rstrip(": ").rpartition(":")
        names = self._of_defects if identity(tidy(owner)) in self._defects else None
        if close := (names or self._of_stages).suggest(column):
            return f"{tidy(owner) if colon else '<stage>'}: {close}"
        return super().suggest(text)

    def unread(self, text: str) -> Field | None:
        _, colon, column = text.rstrip(": ").rpartition(":")
        return self._of_stages.unread(column) if colon else super().unread(text)

    def _owned(
        self, text: str, search: Callable[[Names], Callable[[str], Heading | None]]
    ) -> Heading | None:
        """A name after a colon. An owner that no sheet has is refused later, with a suggestion."""
        splits = [(owner, rest, *self._columns_of(owner)) for owner, rest in _at_colons(text)]
        for _, rest, names, owner_names in splits:
            if names and (heading := search(names)(rest)) and heading.field is not DEFECT:
                return replace(heading, **owner_names)
        for owner, rest, names, _ in splits:
            if names is None and (heading := search(self._of_stages)(rest)):
                return replace(heading, stage=owner)
        if self._of_defects and self._defects and not any(names for _, _, names, _ in splits):
            for owner, rest, _, _ in splits:
                if heading := search(self._of_defects)(rest):
                    return replace(heading, defect=owner)
        return None

    def _columns_of(self, owner: str) -> tuple[Names | None, dict[str, Any]]:
        """The columns that this stage, method or defect has, and the way to say whose they are."""
        if columns := self._of_defects:
            if heading_identity(owner) in columns.stages:
                return self._of_stages, {"stage": owner}
            if method := columns.inspections.get(heading_identity(owner)):
                return self._of_methods, method._asdict()
            if identity(owner) in self._defects:
                return columns, {"defect": owner}
        return None, {}


def _at_colons(text: str) -> Iterator[tuple[str, str]]:
    """What stands before and after each colon, from the last to the first."""
    colons = [found.start() for found in re.finditer("[:：]", text[:_LONGEST_HEADING])]
    for at in reversed(colons[-_MAX_COLONS:]):
        if owner := tidy(text[:at]):
            yield owner, text[at + 1 :]


def _name(row: Entries, field_key: str) -> str:
    return next((as_name(cell) for cell, h in row.entries if h.field.key == field_key), "")


def _column(text: str, known: dict[str, Inspection]) -> Heading | None:
    typed = heading_identity(text)
    if found := known.get(typed):
        return Heading(coverage_field(found), found.heading)
    if found := known.get(heading_identity(_IN_PERCENT.sub("", typed))):
        return Heading(coverage_field(found), found.heading, _unit(text))
    return None


def _unit(text: str) -> Unit:
    return Unit(power=-2 if _IN_PERCENT.search(heading_identity(text)) else None)
