"""From a workbook to a study, or to the list of all that is wrong with it."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.study import Message, Study, WorkbookSource
from batchsolver.model.fields import declarations
from batchsolver.search.settings import Settings
from batchsolver.workbook.cells import Cell, UnreadableError
from batchsolver.workbook.export.advice import warn_of_no_log
from batchsolver.workbook.export.layout import typed_columns
from batchsolver.workbook.export.table import Export, find_export
from batchsolver.workbook.fields import SheetSchema
from batchsolver.workbook.limits import MAX_BYTES
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import Names, names_of
from batchsolver.workbook.parse.values import ValueParser
from batchsolver.workbook.records import RawRow, Record
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECTS,
    ECONOMICS,
    LOG,
    LOG_COLUMNS,
    METHODS,
    PARAMETER_SHEETS,
    SCENARIOS,
    SETTINGS,
    SHEETS,
    STAGES,
)
from batchsolver.workbook.tables.appearance import check_appearance, tell_of_hidden
from batchsolver.workbook.tables.columns import DefectNames, ScenarioNames
from batchsolver.workbook.tables.parameters import find_parameters
from batchsolver.workbook.tables.sheets import known_sheets
from batchsolver.workbook.tables.table import FoundTable, find_table, is_only_header
from batchsolver.workbook.validate.builder import build_scenarios
from batchsolver.workbook.validate.errors import check_owner, check_required
from batchsolver.workbook.validate.raw_scenario import (
    DefectRows,
    RawScenario,
    ScenarioRow,
    by_name,
    routing,
)
from batchsolver.workbook.validate.scenarios import check_base, check_variation
from batchsolver.workbook.validate.warnings import warn_of_unused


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
        limit = MAX_BYTES // 10**6
        text = (
            f"The file is larger than {limit} MB, which is the limit. "
            "Copy the sheets that describe the line into a new workbook."
        )
        message = Message("error", text, code="file-too-large", fields={"limit": limit})
        raise WorkbookError([message], title)
    sha256 = hashlib.sha256(data).hexdigest()
    try:
        return _Reading(data).study(title, sha256)
    except UnreadableError as error:
        place = error.sheet, error.cell
        message = Message("error", str(error), *place, code=error.code, fields=error.fields)
        raise WorkbookError([message], title, sha256) from error


class _Reading:
    """One workbook, on its way from bytes to a study.

    It finds the tables of every sheet before it parses any value, as the text on one sheet may
    settle the decimal mark on another.
    """

    def __init__(self, data: bytes) -> None:
        self.messages = Messages()
        self.sheets, self.version = known_sheets(data, self.messages)
        self.tables: dict[SheetSchema, FoundTable] = {}
        self.rows: dict[SheetSchema, list[RawRow]] = {schema: [] for schema in SHEETS}
        self.export: Export | None = None
        self._find_tables()
        for schema in (*PARAMETER_SHEETS, LOG_COLUMNS):
            if sheet := self.sheets.get(schema):
                self.rows[schema] = [find_parameters(sheet, schema, self.version, self.messages)]
        entries = chain.from_iterable(row.entries for rows in self.rows.values() for row in rows)
        self.values = ValueParser(list(self.sheets.values()), entries, self.messages)
        check_appearance(self.sheets, self.tables, self.rows, self.messages)
        for schema, sheet in self.sheets.items():
            cells: Iterator[Cell] = (cell for row in self.rows[schema] for cell, _ in row.entries)
            if schema is LOG and self.export:
                cells = self.export.cells()
            tell_of_hidden(sheet, cells, self.messages)

    def study(self, title: str, sha256: str) -> Study:
        """Return the study, or raise WorkbookError. `title` stands in for a blank Title."""
        settings = self._parameters(SETTINGS)
        title, email_to = settings.get("title") or title, settings.get("email_to") or ()
        base, estimates = self._with_log(self._base(settings))
        changes = self._scenario_rows(base)
        scenarios = []
        if not self.messages.has_errors:
            scenarios = build_scenarios(base, changes, self.messages)
        messages = self.messages.sorted([sheet.name for sheet in self.sheets.values()])
        if self.messages.has_errors:
            raise WorkbookError(messages, title, sha256, email_to)
        source = WorkbookSource(
            sha256=sha256,
            messages=messages,
            typed=frozenset(_typed(base)),
            workbook_format=self.version.number,
        )
        return Study(
            scenarios=scenarios,
            settings=Settings(**settings.only(declarations(Settings)).values()),
            title=title,
            email_to=email_to,
            estimates=estimates,
            source=source,
        )

    def _find_tables(self) -> None:
        """Find the tables in this order, as the rows of each name columns of the next."""
        for schema in (STAGES, METHODS):
            self._find_table(schema, names_of(schema.fields, self.version))
        if self.version.number == 1:
            self._find_table(SCENARIOS, ScenarioNames(self.version))
            return
        columns = DefectNames(self.rows[STAGES], self.rows[METHODS], self.version)
        if DEFECTS in self.sheets and not is_only_header(self.sheets[DEFECTS], DEFECTS, columns):
            self._find_table(DEFECTS, columns)
        self._find_table(SCENARIOS, ScenarioNames(self.version, columns, self.rows[DEFECTS]))
        if sheet := self.sheets.get(LOG):
            typed = typed_columns(self.sheets.get(LOG_COLUMNS), self.version, self.messages)
            self.export = find_export(sheet, typed, self.version, self.messages)
        if self.export:
            self.tables[LOG] = self.export.as_table()
            self.rows[LOG] = self.tables[LOG].rows

    def _find_table(self, schema: SheetSchema, names: Names) -> None:
        sheet = self.sheets.get(schema)
        if table := sheet and find_table(sheet, schema, names, self.messages):
            self.tables[schema], self.rows[schema] = table, table.rows

    def _records(self, schema: SheetSchema) -> list[Record]:
        """Parse the rows of a sheet, and empty them."""
        records = []
        for row in self.rows[schema]:
            records.append(self.values.record(row))
            row.entries.clear()  # or the garbage collector would search them again and again
        return records

    def _parameters(self, schema: SheetSchema) -> Record:
        return next(iter(self._records(schema)), Record(lambda _: Location()))

    def _base(self, settings: Record) -> RawScenario:
        """Parse and check the base scenario."""
        stage_rows, method_rows = self._records(STAGES), self._records(METHODS)
        table = self.tables.get(STAGES)
        if table and not any(row.given.keys() - {"name"} for row in stage_rows):
            self.messages.error(
                table.headers[0].cell,
                "No stage has any figures. Under this row of names, give each stage a row with its "
                "Process cost, Defect rate and Inspection cost.",
                code="no-figures",
            )
        # Without any stages, each mention of one would be blamed for it.
        stages = routing(stage_rows, method_rows if stage_rows else [], self.messages)
        defects = self._defects() if stage_rows else DefectRows()
        economics, limits = self._parameters(ECONOMICS), self._parameters(CONSTRAINTS)
        if ECONOMICS in self.sheets:
            check_required(economics, self.messages)
        base = RawScenario(economics, limits, settings, stages, defects, touched=stages)
        check_base(base, self.messages)
        return base

    def _defects(self) -> DefectRows:
        if (table := self.tables.get(DEFECTS)) is None:
            return DefectRows()
        rows = by_name(self._records(DEFECTS), "defect", self.messages)
        # A Log whose table is faulty has its message, and the blanks are not blamed as well.
        is_faulty = LOG in self.sheets and LOG not in self.tables and self.messages.has_errors
        has_log = is_faulty or bool(self.export and self.export.rows)
        defects = DefectRows.of(rows, table.headers)
        return replace(defects, free_header=table.free_header, has_log=has_log)

    def _with_log(self, base: RawScenario) -> tuple[RawScenario, Estimates | None]:
        """Return the base with the Log's estimates in the blanks of its Defects, and those."""
        if not (self.export and self.export.rows and base.stages):
            if not base.defects.has_log:
                warn_of_no_log(base.economics, self._parameters(LOG_COLUMNS), self.messages)
            return base, None
        # These load pandas and SciPy.
        from batchsolver.workbook.validate.estimates import with_estimates
        from batchsolver.workbook.validate.log import tally

        self._records(LOG_COLUMNS)  # this refuses an error value, and a name that is given twice
        counts = tally(self.export, self.version, self.values, base, self.messages)
        if counts is None or self.messages.has_errors:
            return base, None
        return with_estimates(base, counts, self.messages)

    def _scenario_rows(self, base: RawScenario) -> list[ScenarioRow]:
        """Parse and check the Scenarios sheet."""
        table = self.tables.get(SCENARIOS)
        for header in table.headers if table and base.stages else ():
            check_owner(header, base, self.version, self.messages)
        changes = []
        for row in self.rows[SCENARIOS]:
            changes.append(change := ScenarioRow.parse(row, base, self.values))
            check_variation(change, base, self.messages)
        by_name((change.row for change in changes), "scenario", self.messages)
        if base.defects:
            variations = (change.applied(base) for change in changes)
            warn_of_unused(chain([base], variations), self.messages)
        return changes


def _typed(base: RawScenario) -> Iterator[tuple[str, ...]]:
    """Yield where the base has a typed value, so that the echo can mark the others as defaults.

    Each is (sheet, key), (Stages or Defects, name, key) or (Methods, stage, method, key). Of the
    tables' many values, only those are listed that could be taken for a default.
    """
    defaults = {field.key: field.default for field in (*DEFECTS.fields, *STAGES.fields)}

    def keys(row: Record) -> list[str]:
        given = row.given.items()
        return [key for key, typed in given if key == "owned" or typed.value == defaults.get(key)]

    yield from ((ECONOMICS.name, key) for key in base.economics.given)
    yield from ((CONSTRAINTS.name, key) for key in base.limits.given)
    yield from ((SETTINGS.name, key) for key in base.settings.without({"title", "email_to"}).given)
    for stage in base.stages.values():
        yield from ((STAGES.name, stage.name, key) for key in keys(stage.row))
        for row in stage.method_rows:
            yield from ((METHODS.name, stage.name, row.get("name"), key) for key in keys(row))
    for row in base.defects.rows.values():
        yield from ((DEFECTS.name, row.get("name"), key) for key in keys(row))
