"""A study's inputs as they were understood, for people to check."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from batchsolver.analysis.estimation.estimates import Estimate, Estimates
from batchsolver.analysis.estimation.estimates import LogCell as Find
from batchsolver.analysis.study import Study
from batchsolver.model.line import Line
from batchsolver.text import listed
from batchsolver.workbook.display import percent, shown
from batchsolver.workbook.fields import Coverage, Field, Inspection, SheetSchema, Value
from batchsolver.workbook.rows import (
    Cells,
    changes,
    coverages,
    defect_cells,
    method_cells,
    parameter_cells,
    stage_cells,
)
from batchsolver.workbook.schema import (
    COUNT,
    CUSTOMER,
    DEFECT,
    DEFECT_FIELDS,
    DEFECTS,
    EVERY_UNIT,
    LOG,
    LOG_PARAMETERS,
    METHOD,
    METHOD_STAGE,
    METHODS,
    PARAMETER_SHEETS,
    SCENARIOS,
    STAGES,
    WORKBOOK_FORMAT,
    coverage_field,
)

InputKind = Literal["text", "share", "money", "number"]

_KINDS: dict[str, InputKind] = {
    "share": "share",
    "money": "money",
    "yearly money": "money",
    "lump sum": "money",
}
# Shown even where nobody filled them in, since their defaults decide much.
_ALWAYS = ("process_cost", "defect_rate", "inspection_cost", "false_reject_rate", "escape_rate")
_ALWAYS_SHOWN = {*_ALWAYS, "scrap_cost", "on_reject"}
# Where the line lists its defects, these have become their rates and coverages.
_ON_DEFECTS = {"defect_rate", "bad_lot_defect_rate", "escape_rate", "incoming_quality"}
_DEFECT_RATE = next(field for field in DEFECT_FIELDS if field.key == "defect_rate")
_INSPECTIONS_IN_A_TABLE = 8  # more do not fit across a page


@dataclass(frozen=True, slots=True)
class InputValue:
    value: str | float | int | None
    text: str  # as shown to people
    kind: InputKind = "text"
    is_default: bool = False  # nobody gave it


@dataclass(frozen=True)
class InputTable:
    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[InputValue, ...], ...]


def understood(study: Study) -> tuple[InputTable, ...]:
    """A table for each sheet that has anything to show. Scenarios has a row for each change."""
    typed = study.source.typed if study.source else frozenset()
    line = study.scenarios[0].line
    stages = line.stages

    def values(cells: Cells, *places: tuple[str, ...]) -> dict[Field, InputValue]:
        left_out = _ON_DEFECTS if line.defects and DEFECT not in cells else ()
        return {
            field: _value(field, value, any((*place, field.key) in typed for place in places))
            for field, value in cells.items()
            if field.key not in left_out
        }

    def parameters(schema: SheetSchema) -> InputTable:
        """Those of format 2 only where they are set, but for On escape on a line with defects."""
        found = values(_of_file(study, schema) | parameter_cells(study, schema), (schema.name,))
        kept = {
            field: value
            for field, value in found.items()
            if field.since == 1
            or (value.text and not value.is_default)
            or (value.text and field in LOG_PARAMETERS)
            or (line.defects and field.key == "on_escape")
        }
        return _parameters(schema, kept)

    stage_rows = [values(stage_cells(stage), (STAGES.name, stage.name)) for stage in stages]
    method_rows = [
        values(
            {METHOD_STAGE: stage.name, METHOD: method.name} | method_cells(method),
            (METHODS.name, stage.name, method.name),
            (STAGES.name, stage.name),
        )
        for stage in stages
        for method in stage.methods
        if method.name is not None
    ]
    estimates = study.estimates
    defect_rows = [values(defect_cells(d), (DEFECTS.name, d.name)) for d in line.defects]
    for row, name in zip(defect_rows, line.defect_index, strict=True):
        if estimates and name in estimates.rates:
            row[_DEFECT_RATE] = _from_log(estimates.rates[name])
    tables = [
        _table(STAGES, stage_rows),
        _table(METHODS, method_rows),
        _table(DEFECTS, defect_rows),
        *_coverage_tables(line, estimates.coverage if estimates else {}),
        *map(parameters, PARAMETER_SHEETS),
        InputTable(SCENARIOS.name, ("Scenario", "Changes", "From", "To"), tuple(_changes(study))),
        InputTable(LOG.name, tuple(field.name for field in LOG.fields), tuple(_tally(estimates))),
    ]
    return tuple(table for table in tables if table.rows)


def _value(field: Field, value: Value, is_typed: bool = True) -> InputValue:
    kind = _KINDS.get(field.kind, "number") if field.is_number else "text"
    text = shown(field, value)
    if value is None:
        return InputValue(None, text, kind)
    is_default = not is_typed and (value == field.default or field.key == "owned")
    if isinstance(value, str | tuple | bool):
        return InputValue(text, text, "text", is_default)
    return InputValue(value, text, kind, is_default)


def _table(schema: SheetSchema, rows: list[dict[Field, InputValue]]) -> InputTable:
    fields = [
        field
        for field in schema.fields
        if rows and field in rows[0]
        if field.key in _ALWAYS_SHOWN or any(_is_worth_showing(field, row[field]) for row in rows)
    ]
    cells = tuple(tuple(row[field] for field in fields) for row in rows)
    return InputTable(schema.name, tuple(field.name for field in fields), cells)


def _is_worth_showing(field: Field, value: InputValue) -> bool:
    """A blank Owned is worked out from today's plan, so it is shown although it is a default."""
    return value.value is not None and (not value.is_default or field.key == "owned")


def _coverage_tables(line: Line, estimates: Mapping[Find, Estimate]) -> Iterator[InputTable]:
    """Defects against inspections, with a blank where one cannot see the other.

    A long line gets several tables, each without the defects that none of its inspections sees.
    """

    def coverage(defect: str, field: Coverage, seen: Mapping[str, float]) -> InputValue:
        estimate = estimates.get(Find(defect, *field.inspection))
        return _from_log(estimate) if estimate else _value(field, seen.get(defect))

    columns = [(coverage_field(i), seen) for i, seen in coverages(line).items() if line.defects]
    for start in range(0, len(columns), _INSPECTIONS_IN_A_TABLE):
        some = columns[start : start + _INSPECTIONS_IN_A_TABLE]
        is_all = len(some) == len(columns)
        rows = tuple(
            (_text(name), *(coverage(name, field, seen) for field, seen in some))
            for name in line.defect_index
            if is_all or any(name in seen for _, seen in some)
        )
        which = "" if is_all else f" ({start + 1} to {start + len(some)} of {len(columns)})"
        yield InputTable(f"Coverage{which}", (DEFECT.name, *(f.name for f, _ in some)), rows)


def _from_log(estimate: Estimate) -> InputValue:
    return _text(f"{percent(estimate.value, 3)} (Log)")


def _tally(estimates: Estimates | None) -> Iterator[tuple[InputValue, ...]]:
    for find, (logged, _) in estimates.comparison.items() if estimates else ():
        if logged:
            place = Inspection(find.stage or CUSTOMER, find.method).heading
            yield _text(find.defect), _text(place), _value(COUNT, logged)


def _of_file(study: Study, schema: SheetSchema) -> Cells:
    """The parameters that only a study from a workbook has."""
    cells: Cells = {WORKBOOK_FORMAT: study.source.workbook_format} if study.source else {}
    if estimates := study.estimates:
        cells |= zip(LOG_PARAMETERS, (estimates.units, estimates.escapes_reported), strict=True)
    return {field: value for field, value in cells.items() if field in schema.fields}


def _parameters(schema: SheetSchema, values: dict[Field, InputValue]) -> InputTable:
    rows = [
        (
            _text(field.name),
            value if value.text else InputValue(None, field.blank, value.kind, True),
        )
        for field, value in values.items()
        if value.text or field.is_limit
    ]
    return InputTable(schema.name, ("Parameter", "Value"), tuple(rows))


def _changes(study: Study) -> Iterator[tuple[InputValue, ...]]:
    base, *others = study.scenarios
    for scenario in others:
        found = list(changes(scenario, base))
        for change in found:
            ends = (_end(change.field, value) for value in (change.before, change.after))
            yield (_text(scenario.name), _text(change.label), *ends)
        if not found:
            yield (_text(scenario.name), _text("nothing"), _text(""), _text(""))


def _end(field: Field, value: Value) -> InputValue:
    if isinstance(value, tuple):
        return _text(listed(value))
    if value is None:
        return InputValue(None, EVERY_UNIT if field.key == "sample_size" else "none")
    return _value(field, value)


def _text(text: str) -> InputValue:
    return InputValue(text, text)
