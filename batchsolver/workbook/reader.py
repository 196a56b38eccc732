"""From a workbook to a study, or to the list of all that is wrong with it."""

import gc
import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.study import Message, Study, WorkbookSource
from batchsolver.model.scenario import Scenario
from batchsolver.search.settings import Settings
from batchsolver.workbook.cells import UnreadableError
from batchsolver.workbook.fields import SheetSchema
from batchsolver.workbook.formats.loading import MAX_BYTES
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.parse.names import Names, identity, names_of
from batchsolver.workbook.parse.values import Values
from batchsolver.workbook.records import Entries, Entry, Record
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECTS,
    ECONOMICS,
    LOG,
    METHODS,
    PARAMETER_SHEETS,
    SCENARIO,
    SCENARIOS,
    SETTINGS,
    SHEETS,
    STAGES,
)
from batchsolver.workbook.tables.appearance import check_appearance
from batchsolver.workbook.tables.columns import DefectNames, ScenarioNames
from batchsolver.workbook.tables.parameters import find_parameters
from batchsolver.workbook.tables.sheets import known_sheets, tell_of_hidden
from batchsolver.workbook.tables.table import Table, find_table, is_only_header
from batchsolver.workbook.validate.builder import Builder
from batchsolver.workbook.validate.defect_warnings import warn_of_unused
from batchsolver.workbook.validate.defects import DefectRows, defect_rows
from batchsolver.workbook.validate.estimates import with_estimates
from batchsolver.workbook.validate.log import check_log_parameters, tally
from batchsolver.workbook.validate.scenarios import (
    Sketch,
    applied,
    check_base,
    check_owner,
    check_required,
    check_variation,
    variation,
)
from batchsolver.workbook.validate.stages import by_name, routing
from batchsolver.workbook.validate.warnings import warn_of_line


class WorkbookError(Exception):
    """A workbook was rejected. Its `messages` hold every fault, and the warnings and notes."""

    def __init__(
        self,
        messages: Sequence[Message],
        title: str,
        sha256: str | None = None,  # None for a file too large to be read
        email_to: Sequence[str] = (),
    ) -> None:
        super().__init__(messages, title, sha256, email_to)
        self.messages, self.title = tuple(messages), title
        self.sha256, self.email_to = sha256, tuple(email_to)

    def __str__(self) -> str:
        return "\n".join(str(message) for message in self.messages if message.severity == "error")


def read(path: str | os.PathLike[str]) -> Study:
    """Read a workbook.

    Args:
        path: An .xlsx, .xlsm, .xlsb, .xls or .ods file.

    Returns:
        Its scenarios, with Base first, and its settings. `solve` passes its warnings on.

    Raises:
        WorkbookError: The workbook has faults. The error's `messages` list them all.
        OSError: The file cannot be opened.
    """
    path = Path(path)
    title = os.fsencode(path.stem).decode("utf-8", "replace")
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        text = (
            f"The file is larger than {MAX_BYTES // 10**6} MB, which is the limit. "
            "Copy the sheets that describe the line into a new workbook."
        )
        raise WorkbookError([Message("error", text, code="file-too-large")], title)
    sha256 = hashlib.sha256(data).hexdigest()
    was_collecting = gc.isenabled()
    gc.disable()  # a large sheet is a million new objects, which it would search again and again
    try:
        return _Reading(data).study(title, sha256)
    except UnreadableError as error:
        message = Message(
            "error", str(error), error.sheet, error.cell, code=error.code, fields=error.fields
        )
        raise WorkbookError([message], title, sha256) from error
    finally:
        if was_collecting:
            gc.enable()


class _Reading:
    """Lays out every sheet first, as the text on one may settle the decimal mark on another."""

    def __init__(self, data: bytes) -> None:
        self.messages = Messages()
        self.sheets, self.version = known_sheets(data, self.messages)
        self.tables: dict[SheetSchema, Table] = {}
        self.rows: dict[SheetSchema, list[Entries]] = {schema: [] for schema in SHEETS}
        self._find_tables()
        for schema in PARAMETER_SHEETS:
            if sheet := self.sheets.get(schema):
                self.rows[schema] = [find_parameters(sheet, schema, self.version, self.messages)]
        self.values = Values(list(self.sheets.values()), self._entries(), self.messages)
        check_appearance(self.sheets, self.tables, self.rows, self.messages)
        for sheet in self.sheets.values():
            tell_of_hidden(sheet, (entry.cell for entry in self._entries()), self.messages)

    def study(self, title: str, sha256: str) -> Study:
        given = self._parameters(SETTINGS)
        settings = given.values()
        title, email_to = settings.pop("title", None) or title, settings.pop("email_to", None) or ()
        base = self._base(given)
        base, estimates = self._with_log(base)
        changes = self._variations(base)
        scenarios = [] if self.messages.has_errors else self._build(base, changes)
        messages = self.messages.sorted([sheet.name for sheet in self.sheets.values()])
        if self.messages.has_errors:
            raise WorkbookError(messages, title, sha256, email_to)
        typed = frozenset([*_typed(base), *((SETTINGS.name, key) for key in settings)])
        settings.pop("inspection_point", None)
        settings.pop("workbook_format", None)
        source = WorkbookSource(
            sha256=sha256, messages=messages, typed=typed, workbook_format=self.version.number
        )
        return Study(
            scenarios=scenarios,
            settings=Settings(**settings),
            title=title,
            email_to=email_to,
            estimates=estimates,
            source=source,
        )

    def _find_tables(self) -> None:
        """In this order, as the rows of each table name columns of the next."""
        for schema in (STAGES, METHODS):
            self._find_table(schema, names_of(schema.fields, self.version))
        if self.version.number == 1:
            self._find_table(SCENARIOS, ScenarioNames(self.version))
            return
        columns = DefectNames(self.rows[STAGES], self.rows[METHODS], self.version)
        if DEFECTS in self.sheets and not is_only_header(self.sheets[DEFECTS], DEFECTS, columns):
            self._find_table(DEFECTS, columns)
        self._find_table(SCENARIOS, ScenarioNames(self.version, columns, self.rows[DEFECTS]))
        self._find_table(LOG, names_of(LOG.fields, self.version))

    def _find_table(self, schema: SheetSchema, names: Names) -> None:
        sheet = self.sheets.get(schema)
        if table := sheet and find_table(sheet, schema, names, self.messages):
            self.tables[schema], self.rows[schema] = table, table.rows

    def _entries(self) -> Iterator[Entry]:
        return chain.from_iterable(row.entries for rows in self.rows.values() for row in rows)

    def _records(self, schema: SheetSchema) -> list[Record]:
        return [self.values.record(row) for row in self.rows[schema]]

    def _parameters(self, schema: SheetSchema) -> Record:
        return next(iter(self._records(schema)), Record(lambda _: Place()))

    def _base(self, settings: Record) -> Sketch:
        stages, methods = self._records(STAGES), self._records(METHODS)
        if (table := self.tables.get(STAGES)) and not any(
            row.given.keys() - {"name"} for row in stages
        ):
            self.messages.error(
                table.headers[0].cell,
                "No stage has any figures. Under this row of names, give each stage a row with its "
                "Process cost, Defect rate and Inspection cost.",
                code="no-figures",
            )
        # Without any stages, each mention of one would be blamed for it.
        found = routing(stages, methods if stages else [], self.messages)
        defects = self._defects() if stages else DefectRows()
        economics, limits = self._parameters(ECONOMICS), self._parameters(CONSTRAINTS)
        base = Sketch(economics, limits, found, defects, settings)
        if ECONOMICS in self.sheets:
            check_required(base.economics, self.messages)
        check_base(base, self.messages)
        return base

    def _defects(self) -> DefectRows:
        if (table := self.tables.get(DEFECTS)) is None:
            return DefectRows()
        rows = by_name(self._records(DEFECTS), "defect", self.messages)
        # A Log whose table is faulty has its message, and the blanks are not blamed as well.
        is_faulty = LOG in self.sheets and LOG not in self.tables and self.messages.has_errors
        has_log = is_faulty or bool(self.rows[LOG])
        return replace(defect_rows(rows, table.headers, table.free_header), has_log=has_log)

    def _with_log(self, base: Sketch) -> tuple[Sketch, Estimates | None]:
        """The base with the Log's estimates in the blanks of its Defects."""
        rows = self.rows[LOG]
        first = rows[0].where("name") if rows else None
        if first or not base.defects.has_log:
            check_log_parameters(base.economics, first, self.messages)
        if first is None or not base.stages:
            return base, None
        if not base.defects:
            self.messages.error(
                first,
                "The Log fills blanks in Defects, but that lists no defect. Give each kind of "
                "defect a row there with its Stage, and each inspection a column.",
                code="log-without-defects",
            )
            return base, None
        counts = tally(rows, self.values, base.stages, base.defects, self.messages)
        if self.messages.has_errors:
            return base, None
        return with_estimates(base, counts, self.messages)

    def _variations(self, base: Sketch) -> list[tuple[Record, Sketch]]:
        """Each row of Scenarios: its name, and what it changes."""
        table = self.tables.get(SCENARIOS)
        for header in table.headers if table and base.stages else ():
            check_owner(header, base, self.version, self.messages)
        changes = []
        for row in self.rows[SCENARIOS]:
            names = [entry for entry in row.entries if entry.heading.field is SCENARIO]
            change = variation(row, base, self.values)
            check_variation(change, base, self.messages)
            changes.append((self.values.record(Entries(names, row.where)), change))
        by_name((name for name, _ in changes), "scenario", self.messages)
        if base.defects:
            sketches = [base, *(applied(change, base) for _, change in changes)]
            warn_of_unused([(s.stages, s.defects) for s in sketches], self.messages)
        return changes

    def _build(self, base: Sketch, changes: Iterable[tuple[Record, Sketch]]) -> list[Scenario]:
        builder = Builder(base)
        warn_of_line(builder.base, base.stages, base.defects, self.messages)
        scenarios = [builder.base]
        for row, change in changes:
            scenario = builder.vary(row.get("name"), change, self.messages)
            if identity(scenario.name) != identity(builder.base.name):
                scenarios.append(scenario)
            elif replace(scenario, name=builder.base.name) != builder.base:
                text = (
                    "Base is the scenario that the other sheets describe. Name this one otherwise."
                )
                self.messages.error(row.place("name"), text, code="scenario-named-base")
        return scenarios


def _typed(base: Sketch) -> Iterator[tuple[str, ...]]:
    """As (sheet, key), (Stages or Defects, name, key) and (Methods, stage, method, key).

    Of the tables' many values only those are listed that could be taken for a default.
    """
    defaults = {field.key: field.default for field in (*DEFECTS.fields, *STAGES.fields)}

    def keys(row: Record) -> list[str]:
        given = row.given.items()
        return [key for key, typed in given if key == "owned" or typed.value == defaults.get(key)]

    yield from ((ECONOMICS.name, key) for key in base.economics.given)
    yield from ((CONSTRAINTS.name, key) for key in base.limits.given)
    for stage in base.stages.values():
        yield from ((STAGES.name, stage.name, key) for key in keys(stage.row))
        for row in stage.method_rows:
            yield from ((METHODS.name, stage.name, row.get("name"), key) for key in keys(row))
    for row in base.defects.rows.values():
        yield from ((DEFECTS.name, row.get("name"), key) for key in keys(row))
