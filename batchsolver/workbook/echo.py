"""A study's inputs as they were understood, for people to check."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass

from batchsolver.analysis.estimation.estimates import Estimate, Estimates, LogCell
from batchsolver.analysis.study import Study
from batchsolver.model.fields import FieldKind, Value
from batchsolver.model.line import Line
from batchsolver.model.sources import DefectModel, model_of
from batchsolver.text import exact_percent, listed
from batchsolver.workbook.fields import Field, InspectionName, SheetSchema
from batchsolver.workbook.rows import (
    MAIN_KEYS,
    UNUSED_KEYS,
    FieldValues,
    changes,
    coverages,
    defect_values,
    method_values,
    parameter_values,
    stage_values,
)
from batchsolver.workbook.schema import (
    COUNT,
    CUSTOMER,
    DEFECT,
    DEFECTS,
    EVERY_UNIT,
    FOUND_AT,
    LOG,
    LOG_PARAMETERS,
    LOGGED_DEFECT,
    METHOD,
    METHOD_STAGE,
    METHODS,
    PARAMETER_SHEETS,
    SCENARIOS,
    STAGES,
    WORKBOOK_FORMAT,
    coverage_field,
)

_ALWAYS_SHOWN = MAIN_KEYS | {"on_reject"}
# A parameter of a later format is shown only where it is set, or where the model calls for it.
_LATER_PARAMETERS_SHOWN: dict[DefectModel, set[str]] = {
    "one_kind": set(),
    "many_kinds": {"on_escape"},
}
_WORKED_OUT = "owned"  # its default comes from today's plan, so people should see it
_COVERAGE = coverage_field(InspectionName(""))  # every inspection's is shown alike
_INSPECTIONS_IN_A_TABLE = 8  # more do not fit across a page


@dataclass(frozen=True, slots=True)
class InputValue:
    """One input, as a value and as people read it."""

    value: str | float | int | None
    text: str  # as shown to people
    kind: FieldKind = "text"
    is_default: bool = False  # nobody gave it


@dataclass(frozen=True)
class InputTable:
    """The inputs of one sheet."""

    title: str
    columns: tuple[str, ...]
    rows: tuple[tuple[InputValue, ...], ...]


_InputRow = dict[Field, InputValue]
_Typed = Container[tuple[str, ...]]  # the sheet, row names and key of each value that was typed
_Logged = Mapping[tuple[str, ...], InputValue]  # the same for each value that the Log gave


def understood(study: Study) -> tuple[InputTable, ...]:
    """Return a table for each sheet that has anything to show, in the order of the sheets."""
    line, estimates = study.scenarios[0].line, study.estimates
    typed = study.source.typed if study.source else frozenset()
    unused, logged = UNUSED_KEYS[model_of(line)], dict(_logged(estimates)) if estimates else {}
    tables = [
        _table(STAGES, _stage_rows(line, typed, logged), unused),
        _table(METHODS, _method_rows(line, typed, logged), unused),
        _table(DEFECTS, _defect_rows(line, typed, logged)),
        *_coverage_tables(line, estimates.coverage if estimates else {}),
        *(_parameter_table(study, schema, typed) for schema in PARAMETER_SHEETS),
        InputTable(SCENARIOS.name, ("Scenario", "Changes", "From", "To"), tuple(_changes(study))),
        InputTable(
            LOG.name, (LOGGED_DEFECT.name, FOUND_AT.name, COUNT.name), tuple(_tally(estimates))
        ),
    ]
    return tuple(table for table in tables if table.rows)


def _logged(estimates: Estimates) -> Iterator[tuple[tuple[str, ...], InputValue]]:
    """Yield each value that the Log gave in Stages, Methods and Defects, with its place."""
    for name, rate in estimates.rates.items():
        yield (DEFECTS.name, name, "defect_rate"), _from_log(rate)
    for (stage, method), share in estimates.false_rejects.items():
        row = (METHODS.name, stage, method) if method else (STAGES.name, stage)
        yield (*row, "false_reject_rate"), _from_log(share)
    for stage, fit in estimates.lots.items():
        if fit.lot_size:
            yield (STAGES.name, stage, "lot_size"), _text(f"{fit.lot_size} (Log)")
        if fit.bad_lots:
            yield (STAGES.name, stage, "bad_lots"), _from_log(fit.bad_lots)
        for name, rate in fit.bad_rates.items():
            yield (DEFECTS.name, name, "bad_lot_defect_rate"), _from_log(rate)


def _stage_rows(line: Line, typed: _Typed, logged: _Logged) -> list[_InputRow]:
    return [_row(stage_values(s), typed, logged, (STAGES.name, s.name)) for s in line.stages]


def _method_rows(line: Line, typed: _Typed, logged: _Logged) -> list[_InputRow]:
    """Return a row for each named method. What it takes from its stage's row counts as typed."""
    return [
        _row(
            {METHOD_STAGE: stage.name, METHOD: method.name} | method_values(method),
            typed,
            logged,
            (METHODS.name, stage.name, method.name),
            (STAGES.name, stage.name),
        )
        for stage in line.stages
        for method in stage.methods
        if method.name is not None
    ]


def _defect_rows(line: Line, typed: _Typed, logged: _Logged) -> list[_InputRow]:
    return [_row(defect_values(d), typed, logged, (DEFECTS.name, d.name)) for d in line.defects]


def _row(
    values: FieldValues, typed: _Typed, logged: _Logged, *places: tuple[str, ...]
) -> _InputRow:
    """Return the values as inputs. One that was typed in any of the places is no default."""

    def is_default(field: Field, value: Value) -> bool:
        if value is None or (value != field.default and field.key != _WORKED_OUT):
            return False
        return not any((*place, field.key) in typed for place in places)

    return {
        f: logged.get((*places[0], f.key)) or _value(f, value, is_default(f, value))
        for f, value in values.items()
    }


def _value(field: Field, value: Value, is_default: bool = False) -> InputValue:
    text = field.shown(value)
    if isinstance(value, str | tuple | bool):
        return InputValue(text, text, "text", is_default)
    return InputValue(value, text, field.kind if field.is_number else "text", is_default)


def _table(schema: SheetSchema, rows: list[_InputRow], unused: Container[str] = ()) -> InputTable:
    fields = [
        field
        for field in schema.fields
        if field.key not in unused
        if field.key in _ALWAYS_SHOWN or any(_is_worth_showing(field, row[field]) for row in rows)
    ]
    cells = tuple(tuple(row[field] for field in fields) for row in rows)
    return InputTable(schema.name, tuple(field.name for field in fields), cells)


def _is_worth_showing(field: Field, value: InputValue) -> bool:
    """Say whether a value calls for its column."""
    return value.value is not None and (not value.is_default or field.key == _WORKED_OUT)


def _coverage_tables(line: Line, estimates: Mapping[LogCell, Estimate]) -> Iterator[InputTable]:
    """Yield tables of defects against inspections, with a blank where a defect is not seen.

    A long line gets several tables, each without the defects that none of its inspections sees.
    """

    def coverage(defect: str, inspection: InspectionName, seen: Mapping[str, float]) -> InputValue:
        estimate = estimates.get(LogCell(defect, *inspection))
        return _from_log(estimate) if estimate else _value(_COVERAGE, seen.get(defect))

    inspections = list(coverages(line).items())
    for start in range(0, len(inspections), _INSPECTIONS_IN_A_TABLE):
        some = dict(inspections[start : start + _INSPECTIONS_IN_A_TABLE])
        is_all = len(some) == len(inspections)
        rows = tuple(
            (_text(name), *(coverage(name, inspection, seen) for inspection, seen in some.items()))
            for name in line.defect_index
            if is_all or any(name in seen for seen in some.values())
        )
        which = "" if is_all else f" ({start + 1} to {start + len(some)} of {len(inspections)})"
        yield InputTable(f"Coverage{which}", (DEFECT.name, *(i.heading for i in some)), rows)


def _parameter_table(study: Study, schema: SheetSchema, typed: _Typed) -> InputTable:
    """Return the parameters that have a value, and the limits of format 1 that have none."""
    model = model_of(study.scenarios[0].line)
    values = _file_values(study, schema) | parameter_values(study, schema)
    rows = []
    for field, value in _row(values, typed, {}, (schema.name,)).items():
        is_usual = field.since == 1 or field.key in _LATER_PARAMETERS_SHOWN[model]
        if field.key in UNUSED_KEYS[model]:
            continue
        if value.text and (is_usual or not value.is_default or field in LOG_PARAMETERS):
            rows.append((_text(field.name), value))
        elif is_usual and field.is_limit:
            rows.append((_text(field.name), InputValue(None, field.blank, value.kind, True)))
    return InputTable(schema.name, ("Parameter", "Value"), tuple(rows))


def _file_values(study: Study, schema: SheetSchema) -> FieldValues:
    """Return the parameters that only a study from a workbook has."""
    values: FieldValues = {WORKBOOK_FORMAT: study.source.workbook_format} if study.source else {}
    if estimates := study.estimates:
        values |= zip(LOG_PARAMETERS, (estimates.units, estimates.escapes_reported), strict=True)
    return {field: value for field, value in values.items() if field in schema.fields}


def _from_log(estimate: Estimate) -> InputValue:
    return _text(f"{exact_percent(estimate.value, 3)} (Log)")


def _tally(estimates: Estimates | None) -> Iterator[tuple[InputValue, ...]]:
    """Yield the Log's count for each defect and each place where it was found."""
    for find, (logged, _) in estimates.comparison.items() if estimates else ():
        if logged:
            place = InspectionName(find.stage or CUSTOMER, find.method).heading
            yield _text(find.defect), _text(place), _value(COUNT, logged)


def _changes(study: Study) -> Iterator[tuple[InputValue, ...]]:
    """Yield a row for each change that a scenario makes."""
    base, *others = study.scenarios
    for scenario in others:
        found = list(changes(scenario, base))
        for change in found:
            ends = (_changed_value(change.field, value) for value in (change.before, change.after))
            yield (_text(scenario.name), _text(change.label), *ends)
        if not found:
            yield (_text(scenario.name), _text("nothing"), _text(""), _text(""))


def _changed_value(field: Field, value: Value) -> InputValue:
    if isinstance(value, tuple):
        return _text(listed(value))
    if value is None:
        return InputValue(None, EVERY_UNIT if field.key == "sample_size" else "none")
    return _value(field, value)


def _text(text: str) -> InputValue:
    return InputValue(text, text)
