"""A scenario as the workbook gives it: rows of parsed cells, which may still be faulty.

Rows refer to each other by name, ignoring case and spacing, so they are kept by the `identity` of
their names. Each value keeps its cell, for the messages.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property
from typing import Any, NamedTuple

from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.model.line import OnReject
from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Coverage, InspectionName
from batchsolver.workbook.messages import Located, Location, Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.parse.values import ValueParser
from batchsolver.workbook.records import FilledCell, ParsedCell, RawRow, Record
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    ECONOMICS,
    INCOMING,
    LOG_COLUMNS,
    MARK,
    METHOD_FIELDS,
    SAMPLE_KEYS,
    SCENARIO,
    TESTER_KEYS,
)

MATERIAL = identity(INCOMING)  # the origin of a defect that comes with the material
METHOD_KEYS = frozenset(column.key for column in METHOD_FIELDS).difference(TESTER_KEYS)
QUALITY_LIMITS = ("min_outgoing_quality", "max_outgoing_ppm")  # two ways to give one limit
RATE_KEYS = ("defect_rate", "bad_lot_defect_rate")

_MAX_SUGGESTIONS = 50  # each compares a name with all others


@dataclass(slots=True)
class StageRows:
    """A stage's row in Stages, and its rows in Methods."""

    row: Record
    method_rows: Sequence[Record] = ()
    name: str = field(init=False)
    methods: dict[str | None, Record] = field(init=False)  # by name, with what the stage lends them

    def __post_init__(self) -> None:
        self.name = str(self.row.get("name"))
        own = self.row.only(METHOD_KEYS)
        self.methods = {None: own} if "inspection_cost" in own else {}
        if self.method_rows:
            lent = own.without(SAMPLE_KEYS)
            self.methods |= {method.get("name"): method.over(lent) for method in self.method_rows}

    @property
    def current_method(self) -> str | None:
        """Return Current method as Methods spells it, or as it is typed if Methods lacks it."""
        if (typed := self.row.get("current_method")) is None:
            return None
        return next((m for m in self.methods if m and identity(m) == identity(typed)), str(typed))

    @property
    def usable(self) -> dict[InspectionName, Record]:
        """Return the methods that a plan may use, today's included."""
        return {
            InspectionName(self.name, name): method
            for name, method in self.methods.items()
            if self.row.get("inspect") != "never"
            or (self.row.get("current") and name == self.current_method)
        }

    def over(self, base: "StageRows") -> "StageRows":
        """Return these changes with the base's values in their blanks."""
        changed = {row.get("name"): row for row in self.method_rows}
        rows = [
            changed[row.get("name")].over(row) if row.get("name") in changed else row
            for row in base.method_rows
        ]
        return StageRows(self.row.over(base.row), rows)


Routing = dict[str, StageRows]  # by the identity of each name, in order of flow


@dataclass(frozen=True)
class DefectRows:
    """The Defects sheet, or what a scenario changes in it. It is false if it has no row."""

    rows: dict[str, Record] = field(default_factory=dict)  # by the identity of each name
    coverage: dict[InspectionName, dict[str, ParsedCell]] = field(default_factory=dict)  # the same
    headers: dict[InspectionName, Cell] = field(default_factory=dict)
    free_header: Location = field(default_factory=Location)  # where another column would go
    has_log: bool = False  # which fills the blanks
    # Once the Log is fitted, this has the rate of each defect whose rate in bad lots it gave.
    lot_averages: dict[str, float] | None = None

    @classmethod
    def of(cls, rows: dict[str, Record], headers: Iterable[FilledCell]) -> "DefectRows":
        """Take the coverages out of the rows, and sort them by inspection."""
        columns = {h.field: cell for cell, h in headers if isinstance(h.field, Coverage)}
        coverage = {
            c.inspection: {name: row.given.pop(c.key) for name, row in rows.items() if c.key in row}
            for c in columns
        }
        return cls(rows, coverage, {column.inspection: cell for column, cell in columns.items()})

    def __bool__(self) -> bool:
        return bool(self.rows)

    @property
    def names(self) -> list[str]:
        return [row.get("name") for row in self.rows.values()]

    def made_at(self, stage: str) -> list[Record]:
        """Return the rows of the defects that a stage makes, given its identity."""
        return self._by_origin.get(stage, [])

    def shares(self, inspection: InspectionName, method: Record) -> dict[str, float]:
        """Return an inspection's coverages above 0, by the names of the defects."""
        marked = _complement(method.get("escape_rate") or 0)
        cells: dict[str, Any] = self.coverage.get(inspection, {})
        shares = ((name, marked if c.value == MARK else c.value) for name, c in cells.items())
        return {self.rows[name].get("name"): share for name, share in shares if share}

    def coverage_cell(self, find: LogCell) -> Cell:
        """Return the place of this coverage, even if it is blank."""
        name = self.rows[identity(find.defect)].given["name"].cell
        header = self.headers.get(InspectionName(find.stage or "", find.method), name)
        return name._replace(column=header.column)

    def over(self, base: "DefectRows") -> "DefectRows":
        """Return these changes with the base's values in their blanks."""
        if not self:
            return base
        rows = {name: row.over(base.rows[name]) for name, row in self.rows.items()}
        columns = {i: base.coverage.get(i, {}) | cells for i, cells in self.coverage.items()}
        return replace(base, rows=base.rows | rows, coverage=base.coverage | columns)

    @cached_property
    def _by_origin(self) -> dict[str, list[Record]]:
        made: dict[str, list[Record]] = {}
        for row in self.rows.values():
            made.setdefault(origin(row), []).append(row)
        return made


class RawSource(NamedTuple):
    """A source of defects: a row of Defects, or without that sheet a row of Stages."""

    row: Record
    rates: Record  # its defect_rate and bad_lot_defect_rate, wherever they are typed


@dataclass(frozen=True)
class RawScenario:
    """The base scenario or a variation of it, with every value that holds in it."""

    economics: Record
    limits: Record
    settings: Record
    stages: Routing
    defects: DefectRows
    touched: Routing  # the stages to check and build: all in the base, else those that may differ
    branch_names: dict[str, str] = field(default_factory=dict)  # each as it was first spelt

    @property
    def stage_names(self) -> Iterator[str]:
        return (stage.name for stage in self.stages.values())

    @property
    def awaits_lots(self) -> bool:
        """Return whether the Log may yet give Lot size and the figures of bad lots."""
        is_read = (self.settings.get("workbook_format") or 1) >= LOG_COLUMNS.since
        return is_read and self.defects.has_log and self.defects.lot_averages is None

    def stage_values(self, stage: StageRows) -> dict[str, Any]:
        """Return the arguments of a `Stage` but for its methods, with each name spelt one way."""
        cells = stage.row.given.items()
        values: dict[str, Any] = {
            key: c.value for key, c in cells if not (key in METHOD_KEYS or c.is_faulty)
        }
        if "current_method" in values:
            values["current_method"] = stage.current_method
        if "joins_at" in values and (host := self.stages.get(identity(values["joins_at"]))):
            values["joins_at"] = host.name
        if branch := values.get("branch"):
            values["branch"] = self.branch_names.setdefault(identity(branch), branch)
        return values

    def sources(self, stage: StageRows) -> list[RawSource]:
        """Return the sources of the defects that a stage makes."""
        if not self.defects:
            return [RawSource(stage.row, stage.row.only(RATE_KEYS))]
        made = self.defects.made_at(identity(stage.name))
        return [RawSource(row, self.rates(row)) for row in made]

    def rates(self, defect: Record) -> Record:
        """Return a defect's two rates.

        Where a scenario changes the average, a rate in bad lots that the Log gave changes in step.
        """
        rates = self._given_rates(defect)
        was = (self.defects.lot_averages or {}).get(identity(defect.get("name")))
        if was and (rate := rates.get("defect_rate")) is not None and rate != was:
            bad: Any = rates.given["bad_lot_defect_rate"]
            if bad.is_estimate:
                value = min(bad.value * rate / was, 1.0)
                rates.given["bad_lot_defect_rate"] = bad._replace(value=value)
        return rates

    def _given_rates(self, defect: Record) -> Record:
        """Return the two as given. The only defect of a stage takes the stage's for blanks."""
        own, stage = defect.only(RATE_KEYS), self.stages.get(origin(defect))
        if stage is None or len(self.defects.made_at(origin(defect))) > 1:
            return own
        lent = stage.row.only(RATE_KEYS)
        for key, share in lent.values().items():
            lent.given[key] = lent.given[key]._replace(value=_at_each_opportunity(share, defect))
        return own.over(lent)

    def lacks_rate(self, defect: Record) -> bool:
        """Return whether a defect has no rate, and none to take from Stages or Economics."""
        if "defect_rate" in self.rates(defect):
            return False
        made_with = self.defects.made_at(origin(defect))
        is_only_incoming = origin(defect) not in self.stages and len(made_with) == 1
        return not (is_only_incoming and "incoming_quality" in self.economics)

    def incoming_rate(self, defect: Record) -> float:
        """Return the rate that Incoming quality gives the material's only defect."""
        spoiled = _complement(self.economics.get("incoming_quality"))
        return _at_each_opportunity(min(spoiled, math.nextafter(1, 0)), defect)  # a rate is below 1


@dataclass(frozen=True)
class ScenarioRow:
    """A row of Scenarios, which holds only what it changes."""

    row: Record  # its name
    economics: Record
    limits: Record
    stages: Routing
    defects: DefectRows

    @classmethod
    def parse(cls, row: RawRow, base: RawScenario, values: ValueParser) -> "ScenarioRow":
        """Sort a row's cells by what they change. Those of an unknown owner are left out."""

        def changes(entries: Iterable[FilledCell]) -> Record:
            found = values.record(RawRow(list(entries), lambda _: row.where("name")))
            given = {key: parsed._replace(is_change=True) for key, parsed in found.given.items()}
            return Record(found.where, given)

        by_stage: dict[str, dict[str | None, list[FilledCell]]] = {}
        by_defect: dict[str, list[FilledCell]] = {}
        for entry in row.entries:
            heading = entry.heading
            if heading.stage is not None and (name := identity(heading.stage)) in base.stages:
                by_stage.setdefault(name, {}).setdefault(heading.method, []).append(entry)
            elif heading.defect is not None and identity(heading.defect) in base.defects.rows:
                by_defect.setdefault(identity(heading.defect), []).append(entry)
        economics = changes(e for e in row.entries if e.heading.field in ECONOMICS.fields)
        limits = changes(e for e in row.entries if e.heading.field in CONSTRAINTS.fields)
        stages = {}
        for name, by_method in by_stage.items():
            methods = [
                changes(by_method[method.get("name")]).over(method.only({"name"}))
                for method in base.stages[name].method_rows
                if method.get("name") in by_method
            ]
            stages[name] = StageRows(changes(by_method.get(None, ())), methods)
        defects = DefectRows.of(
            {name: changes(entries) for name, entries in by_defect.items()},
            (entry for entries in by_defect.values() for entry in entries),
        )
        names = [entry for entry in row.entries if entry.heading.field is SCENARIO]
        return cls(values.record(RawRow(names, row.where)), economics, limits, stages, defects)

    def applied(self, base: RawScenario) -> RawScenario:
        """Return the base with these changes."""
        limits = base.limits
        if any(key in self.limits for key in QUALITY_LIMITS):  # either replaces both
            limits = limits.without(QUALITY_LIMITS)
        covering = (identity(inspection.stage) for inspection in self.defects.coverage)
        touched = {name: base.stages[name] for name in covering if name in base.stages}
        touched |= {name: stage.over(base.stages[name]) for name, stage in self.stages.items()}
        return replace(
            base,
            economics=self.economics.over(base.economics),
            limits=self.limits.over(limits),
            stages=base.stages | touched,
            defects=self.defects.over(base.defects),
            touched=touched,
        )


def routing(stages: Iterable[Record], methods: Iterable[Record], messages: Messages) -> Routing:
    """Return the rows of Stages, each with its rows in Methods."""
    found = by_name(stages, "stage", messages)
    by_stage: dict[str, list[Record]] = {}
    for method in methods:
        name = method.get("stage")
        if "stage" not in method:
            text = "This method has no stage. Type the stage's name."
            messages.error(method.where("stage"), text, code="method-without-stage")
        elif name and identity(name) in found:
            by_stage.setdefault(identity(name), []).append(method)
        elif name:
            names = (row.get("name") for row in found.values())
            refuse_unknown_stage(name, method.place("stage"), names, messages)
    named = {
        stage: tuple(by_name(rows, "method of a stage", messages).values())
        for stage, rows in by_stage.items()
    }
    return {name: StageRows(row, named.get(name, ())) for name, row in found.items()}


def by_name(rows: Iterable[Record], what: str, messages: Messages) -> dict[str, Record]:
    """Return the rows by the identity of their names. Refuse one with no name, or a used one."""
    named: dict[str, Record] = {}
    for row in rows:
        if "name" not in row:
            text = f"This row has values, but the {what} has no name. Type one, or clear the row."
            messages.error(row.where("name"), text, code="no-name")
        elif (name := row.get("name")) and named.setdefault(identity(name), row) is not row:
            first = named[identity(name)].where("name").address
            messages.error(
                row.where("name"),
                f"The name {quoted(name)} is already used in {first}. "
                f"Give each {what} a row and a name of its own.",
                code="name-taken",
                first=first,
            )
    return named


def refuse_unknown_stage(
    name: str, place: Located, names: Iterable[str], messages: Messages, wanted: str = "a name"
) -> None:
    """Say that no stage has this name, and offer the closest that one has."""
    close = closest(name, names, messages)
    text = f"No stage is named {quoted(name)}. Type {wanted} from Stages{such_as(close)}."
    messages.error(place, text, code="unknown-stage", name=name, closest=close)


def closest(name: str, names: Iterable[str], messages: Messages) -> str | None:
    """Return the name that was probably meant, if one is close."""
    if len(messages) >= _MAX_SUGGESTIONS:
        return None
    known = {identity(other): other for other in names}
    return next((known[close] for close in get_close_matches(identity(name), known, 1)), None)


def such_as(name: str | None) -> str:
    """Return the end of a sentence that offers this name, if there is one."""
    return "" if name is None else f", such as {quoted(name)}"


def method_values(method: Record) -> dict[str, Any]:
    """Return the arguments of a `Method`, but for its coverage."""
    values = method.values()
    values.pop("stage", None)
    values["on_reject"] = on_reject(method)
    if "sample_size" in method and values.get("sample_size") is None:  # "all" ends the sample
        values.pop("accept_number", None)
    return values


def on_reject(method: Record) -> OnReject:
    """Return a method's On reject. Where that is blank, the costs that are filled in decide."""
    if "on_reject" in method:
        chosen: OnReject = method.get("on_reject")
        return chosen
    if "rework_cost" in method:
        return "best" if "scrap_cost" in method else "rework"
    return "scrap"


def origin(defect: Record) -> str:
    """Return the identity of the stage that makes a defect."""
    return identity(defect.get("stage") or "")


def _at_each_opportunity(share_of_units: float, defect: Record) -> float:
    """Return the rate at which this share of the units gets the defect at least once."""
    opportunities: int = defect.get("opportunities") or 1
    if opportunities == 1 or share_of_units == 1:
        return share_of_units
    return -math.expm1(math.log1p(-share_of_units) / opportunities)


def _complement(share: float) -> float:
    """Return 1 - share as it would be typed, without the noise of binary fractions."""
    return float(1 - Decimal(repr(share)))
