"""Writing a study as a workbook that reads back the same."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from batchsolver.analysis.study import Study
from batchsolver.model.equipment import owned, with_owned
from batchsolver.model.fields import Value
from batchsolver.model.line import Method, Stage
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import model_of
from batchsolver.workbook.fields import LATEST, Field, InspectionName, SheetSchema, Version
from batchsolver.workbook.parse.names import identity, names_of
from batchsolver.workbook.rows import (
    MAIN_KEYS,
    UNUSED_KEYS,
    Difference,
    FieldValues,
    changes,
    coverages,
    defect_values,
    method_values,
    parameter_values,
    stage_values,
)
from batchsolver.workbook.schema import (
    DEFECT,
    DEFECTS,
    EVERY_UNIT,
    INCOMING,
    INSPECTION_POINT,
    LOG,
    METHOD,
    METHOD_STAGE,
    METHODS,
    PARAMETER_SHEETS,
    SAMPLE_KEYS,
    SCENARIO,
    SCENARIOS,
    STAGE,
    STAGES,
    TESTER_KEYS,
    coverage_field,
)
from tools.forms import NOTES, Contents, TableContents, draw

# Written even at their defaults: the reader requires them, or guesses when they are blank.
_EXPLICIT = {"price", "basis", "inspection_point", "on_reject"}
# The columns that a newcomer sees even while they are empty. The others are then folded away.
_OPEN = {
    STAGES: {"name", *MAIN_KEYS, "rework_cost", "current"},
    METHODS: {"stage", "name", *MAIN_KEYS, "rework_cost"},
    DEFECTS: {"name", "stage", "defect_rate"},
    LOG: {"name", "found_at", "count"},
}
# What a scenario types to clear a value, where its blank would keep the base's.
_UNSET: dict[str, Value] = {"sample_size": EVERY_UNIT, "inspection_time": 0, "parts_per_unit": 1}
_METHODS_VARY_SINCE = 2  # the first format in which a scenario can change a row of Methods
_SPARE_INSPECTIONS = 6  # columns of Defects that are ready for a name


def write_study(study: Study, path: Path, about: str | None = None) -> None:
    """Write a study, in the lowest format that can say it all.

    Raise ValueError for what no workbook can say.
    """
    path.write_bytes(draw(contents(study), about or study.title))


def contents(study: Study) -> Contents:
    """Return all that a study's workbook says. What came from a log is given as if it was typed."""
    scenarios = (with_owned(scenario, study.scenarios[0]) for scenario in study.scenarios)
    study = replace(study, scenarios=[_as_in_rows(_with_one_quality_limit(s)) for s in scenarios])
    base, *others = study.scenarios
    changed = {scenario.name: list(changes(scenario, base)) for scenario in others}
    every = [change for found in changed.values() for change in found]
    varied = {(change.stage, change.field) for change in every if not change.method}
    methods = [
        _method_row(method, stage, base, varied)
        for stage in base.line.stages
        for method in stage.methods
        if method.name is not None
    ]
    variations = [
        {SCENARIO.name: name} | {change.label: _changed_to(change, name) for change in found}
        for name, found in changed.items()
    ]
    stages = [_given(stage_values(stage)) for stage in base.line.stages]
    unused = UNUSED_KEYS[model_of(base.line)]
    grids = {
        STAGES: grid(STAGES, stages, unused),
        METHODS: grid(METHODS, methods, unused),
        DEFECTS: defect_grid(study.scenarios),
        LOG: grid(LOG, []),
        SCENARIOS: TableContents(
            {SCENARIO.name: SCENARIO} | {c.label: c.field for c in every}, variations
        ),
    }
    parameters = {
        field: value
        for schema in PARAMETER_SHEETS
        for field, value in _given(parameter_values(study, schema)).items()
    }
    fields = [*parameters, *(change.field for change in every)]
    filled = {schema: table for schema, table in grids.items() if table.rows}
    fields += [field for table in filled.values() for field in table.columns.values()]
    needed = [*(field.since for field in fields), *(schema.since for schema in filled)]
    needed += [_METHODS_VARY_SINCE for change in every if change.method]
    number = max(needed)
    return Contents(Version(number, is_stated=number > 1), grids, parameters)


def grid(schema: SheetSchema, rows: list[FieldValues], unused: Iterable[str] = ()) -> TableContents:
    """Return a table whose empty columns are folded away if they are rare or `unused`."""
    named = [{field.name: value for field, value in row.items()} for row in rows]
    used = {field.key for row in rows for field, value in row.items() if value is not None}
    shown = used | _OPEN[schema].difference(unused)
    columns = {field.name: field for field in schema.fields if field.key in shown}
    rare = () if schema.is_export else schema.fields  # a folded column would hide what is pasted
    return TableContents(columns, named, {f.name: f for f in rare if f.key not in shown})


def defect_grid(scenarios: Sequence[Scenario]) -> TableContents:
    """Return the first scenario's defects, with a column for each inspection in any scenario."""
    spare = [coverage_field(InspectionName(""))] * _SPARE_INSPECTIONS
    defects = scenarios[0].line.defects if scenarios else ()
    if not defects:
        return replace(grid(DEFECTS, []), spare=spare)
    line = scenarios[0].line
    names = map(identity, line.index)
    if identity(INCOMING) in names and any(
        d.stage is None for s in scenarios for d in s.line.defects
    ):
        raise ValueError(f"A stage is named {INCOMING}, so no defect can come with the material")
    fields = [coverage_field(inspection) for s in scenarios for inspection in coverages(s.line)]
    for field in fields:
        if field.name == NOTES or names_of(DEFECTS.fields, LATEST).find(field.name):
            raise ValueError(f"{field.name!r} is the name of a column of Defects; rename the stage")
    shares = {coverage_field(inspection): seen for inspection, seen in coverages(line).items()}
    rows = [
        _given(defect_values(d)) | {f: seen[d.name] for f, seen in shares.items() if d.name in seen}
        for d in defects
    ]
    own = grid(DEFECTS, rows)
    return replace(own, columns={**own.columns, **{f.name: f for f in fields}}, spare=spare[:2])


def _given(values: FieldValues) -> FieldValues:
    """Return the values that have to be typed, as a blank would mean something else."""
    return {f: value for f, value in values.items() if value != f.default or f.key in _EXPLICIT}


def _method_row(
    method: Method, stage: Stage, base: Scenario, varied: set[tuple[str | None, Field]]
) -> FieldValues:
    """Return a method's row, blank where the stage lends a value that no scenario changes."""
    own = stage_values(stage)
    row: FieldValues = {METHOD_STAGE: stage.name, METHOD: method.name}
    for field, value in method_values(method).items():
        if field.key in TESTER_KEYS or field.key in SAMPLE_KEYS:
            row[field] = None if value is False else value
            continue
        lent = field.default if own[field] is None else own[field]
        if value != lent or field.key in _EXPLICIT or (stage.name, field) in varied:
            unset = base.limits.max_repeats if field.key == "max_repeats" else 0
            row[field] = unset if value is None else value
    return row


def _changed_to(change: Difference, scenario: str) -> Value:
    """Return what a scenario types for a change, or raise ValueError if it cannot be typed."""
    if change.after is None and change.field.key in _UNSET:
        return _UNSET[change.field.key]
    is_lifted = change.after is None and change.field.is_limit and change.stage is None
    adds_method = change.method and change.field.key == "inspection_cost" and change.before is None
    is_fixed = adds_method or change.field in (STAGE, DEFECT, INSPECTION_POINT)
    if is_fixed or (change.after is None and not is_lifted):
        raise ValueError(f"Scenario {scenario!r}: a workbook cannot change {change.label} this way")
    return "none" if is_lifted else change.after


def _as_in_rows(scenario: Scenario) -> Scenario:
    """Give the tester of each stage's own method to the stage, as its row has only one."""
    changed = []
    for stage in scenario.line.stages:
        own = next((method for method in stage.methods if method.name is None), None)
        if own is None or (own.investment is None and own.owned is None):
            continue
        price = {
            m: stage.investment if m.investment is None else m.investment for m in stage.methods
        }
        methods = [
            replace(m, investment=None, owned=None)
            if m is own
            else replace(m, investment=price[m], owned=owned(scenario, stage, m))
            for m in stage.methods
        ]
        count = owned(scenario, stage, own)
        changed.append(replace(stage, methods=methods, investment=price[own], owned=count))
    return replace(scenario, line=scenario.line.with_stages(changed)) if changed else scenario


def _with_one_quality_limit(scenario: Scenario) -> Scenario:
    """Keep the tighter of the two limits on quality, since a workbook may give only one."""
    limits = scenario.limits
    if limits.min_outgoing_quality is None or limits.max_outgoing_ppm is None:
        return scenario
    ppm = min(limits.max_outgoing_ppm, (1 - limits.min_outgoing_quality) * 1e6)
    limits = replace(limits, min_outgoing_quality=None, max_outgoing_ppm=ppm)
    return replace(scenario, limits=limits)
