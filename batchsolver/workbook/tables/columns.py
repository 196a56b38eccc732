"""Looks up the columns of Defects and Scenarios, whose names come from the rows of other sheets."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

from batchsolver.workbook.fields import Field, InspectionName, Version
from batchsolver.workbook.parse.names import (
    Heading,
    Names,
    heading_identity,
    identity,
    is_typo,
    key,
    names_of,
    tidy,
)
from batchsolver.workbook.parse.own_names import OwnNames
from batchsolver.workbook.parse.units import StatedUnit
from batchsolver.workbook.records import RawRow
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
_LONGEST_HEADING, _MAX_COLONS = 1_000, 10  # only so much is tried, as each try takes time
_MAX_COMPARISONS = 50_000  # to find typos; past this, the missing column is still refused


class DefectNames(Names):
    """Defects has a column for each inspection besides its own. An inspection's name wins."""

    def __init__(self, stages: list[RawRow], methods: list[RawRow], version: Version) -> None:
        super().__init__(DEFECTS.fields, version)
        self.stages: dict[str, InspectionName] = {}  # all, as a scenario may add an inspection
        self.inspections: dict[str, InspectionName] = {}
        self.own_names = own_names = _own_names([*stages, *methods])
        for row in stages:
            if name := _name(row, "name", own_names):
                own = self.stages.setdefault(heading_identity(name), InspectionName(name))
                if _name(row, "inspection_cost", own_names):
                    self.inspections.setdefault(heading_identity(name), own)
        for row in methods:
            stage = self.stages.get(heading_identity(_name(row, "stage", own_names)))
            if stage and (name := _name(row, "name", own_names)):
                method = InspectionName(stage.stage, name)
                self.inspections.setdefault(heading_identity(method.heading), method)
        self._comparisons = 0

    def find(self, text: str) -> Heading | None:
        return (
            self._column(text, self.inspections)
            or super().find(text)
            or self._column(text, self.stages)
        )

    def _column(self, text: str, known: dict[str, InspectionName]) -> Heading | None:
        """Return the heading of the inspection that the text names, with or without "(%)"."""
        typed = heading_identity(text)
        for name, unit in ((typed, StatedUnit()), (_IN_PERCENT.sub("", typed), _unit(text))):
            if found := known.get(heading_identity(self.own_names.inspection(name))):
                return Heading(coverage_field(found), found.heading, unit)
        return None

    def near(self, text: str) -> Heading | None:
        """Also match a method's name without its stage's, and a name with other punctuation."""
        self._comparisons += len(self.inspections)
        typed = key(_IN_PERCENT.sub("", heading_identity(text)))
        if typed and self._comparisons <= _MAX_COMPARISONS:
            known = self.inspections.values()
            alike = [i for i in known if typed in (key(i.heading), key(i.method or ""))]
            alike = alike or [i for i in known if is_typo(typed, key(i.heading))]
            if len(alike) == 1:
                return Heading(coverage_field(alike[0]), alike[0].heading, _unit(text))
        # "Stage 7" is not a typo for Stage, but a stage that is not there.
        return None if text.strip()[-1:].isdigit() else super().near(text)


class ScenarioNames(Names):
    """A column of Scenarios is a parameter, or a column of one stage, method or defect."""

    def __init__(
        self, version: Version, columns: DefectNames | None = None, defects: Sequence[RawRow] = ()
    ) -> None:
        super().__init__((SCENARIO, *ECONOMICS.fields, *CONSTRAINTS.fields), version)
        self._of_stages = names_of(STAGES.fields[1:], version)
        self._of_methods = names_of(METHOD_FIELDS, version)
        self._of_defects = columns
        self._own_names = _own_names(defects)
        self._defects = {identity(_name(row, "name", self._own_names)) for row in defects}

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
        """Look up a heading such as "Drill: Defect rate", using `search` after the colon.

        An owner that no sheet has is accepted here. It is refused later, with a suggestion.
        """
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
        """Return the columns of this stage, method or defect, and the Heading's fields for it."""
        if columns := self._of_defects:
            place, defect = columns.own_names.inspection(owner), self._own_names.defect(owner)
            if heading_identity(place) in columns.stages:
                return self._of_stages, {"stage": place}
            if method := columns.inspections.get(heading_identity(place)):
                return self._of_methods, method._asdict()
            if identity(defect) in self._defects:
                return columns, {"defect": defect}
        return None, {}


def _at_colons(text: str) -> Iterator[tuple[str, str]]:
    """Yield what stands before and after each colon, from the last colon to the first."""
    colons = [found.start() for found in re.finditer("[:：]", text[:_LONGEST_HEADING])]
    for at in reversed(colons[-_MAX_COLONS:]):
        if owner := tidy(text[:at]):
            yield owner, text[at + 1 :]


def _own_names(rows: Iterable[RawRow]) -> OwnNames:
    return OwnNames(entry for row in rows for entry in row.entries)


def _name(row: RawRow, field_key: str, names: OwnNames) -> str:
    return next((names.of(c, h.field) for c, h in row.entries if h.field.key == field_key), "")


def _unit(text: str) -> StatedUnit:
    return StatedUnit(power=-2 if _IN_PERCENT.search(heading_identity(text)) else None)
