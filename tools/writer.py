"""Writes a study as a workbook that reads back the same."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from batchsolver.analysis.study import Study
from batchsolver.model.equipment import owned, with_owned
from batchsolver.model.line import Method, Stage
from batchsolver.model.scenario import Scenario
from batchsolver.workbook.fields import LATEST, Field, Inspection, SheetSchema, Value, Version
from batchsolver.workbook.parse.names import identity, names_of
from batchsolver.workbook.rows import (
    Cells,
    Change,
    changes,
    coverages,
    defect_cells,
    method_cells,
    parameter_cells,
    stage_cells,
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
from tools.forms import NOTES, Contents, Grid, draw

# Written even at their defaults: the reader requires them, or guesses when they are blank.
_EXPLICIT = {"price", "basis", "inspection_point", "on_reject"}
# The columns that a newcomer sees even while they are empty. The others are then folded away.
_LOOKS = {"inspection_cost", "false_reject_rate", "escape_rate", "scrap_cost", "rework_cost"}
_OPEN = {
    STAGES: {"name", "process_cost", "defect_rate", *_LOOKS, "current"},
    METHODS: {"stage", "name", *_LOOKS},
    DEFECTS: {"name", "stage", "defect_rate"},
    LOG: {"name", "found_at", "count"},
}
# What a scenario types to clear a value, where its blank would keep the base's.
_UNSET: dict[str, Value] = {"sample_size": EVERY_UNIT, "inspection_time": 0, "parts_per_unit": 1}
_SPARE_INSPECTIONS = 6  # columns of Defects that are ready for a name


def write_study(study: Study, path: Path, about: str | None = None) -> None:
    """In format 1 if that can say it all. Raises ValueError for what no workbook can say."""
    path.write_bytes(draw(contents(study), about or study.title))


def contents(study: Study) -> Contents:
    """What came from a log is given as if it had been typed."""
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
    stages = [_given(stage_cells(stage)) for stage in base.line.stages]
    on_defects = {"defect_rate", "escape_rate"} if base.line.defects else set()
    grids = {
        STAGES: grid(STAGES, stages, on_defects),
        METHODS: grid(METHODS, methods, on_defects),
        DEFECTS: defect_grid(study.scenarios if base.line.defects else []),
        LOG: grid(LOG, []),
        SCENARIOS: Grid({SCENARIO.name: SCENARIO} | {c.label: c.field for c in every}, variations),
    }
    parameters = {
        field: value
        for schema in PARAMETER_SHEETS
        for field, value in _given(parameter_cells(study, schema)).items()
    }
    fields = [*parameters, *(change.field for change in every)]
    fields += [field for schema in (STAGES, METHODS) for field in grids[schema].columns.values()]
    is_format_1 = all(field.since == 1 for field in fields) and not any(c.method for c in every)
    version = Version() if is_format_1 and not base.line.defects else LATEST
    return Contents(version, grids, parameters)


def grid(schema: SheetSchema, rows: list[Cells], needless: Iterable[str] = ()) -> Grid:
    """With the columns folded away that are empty, and either rare or `needless`."""
    named = [{field.name: value for field, value in row.items()} for row in rows]
    used = {field.key for row in rows for field, value in row.items() if value is not None}
    shown = used | _OPEN[schema].difference(needless)
    columns = {field.name: field for field in schema.fields if field.key in shown}
    return Grid(columns, named, {f.name: f for f in schema.fields if f.key not in shown})


def defect_grid(scenarios: Sequence[Scenario]) -> Grid:
    """The first scenario's defects, with a column for each inspection that any scenario has."""
    spare = [coverage_field(Inspection(""))] * _SPARE_INSPECTIONS
    if not scenarios:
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
        _given(defect_cells(d)) | {f: seen[d.name] for f, seen in shares.items() if d.name in seen}
        for d in line.defects
    ]
    own = grid(DEFECTS, rows)
    return replace(own, columns={**own.columns, **{f.name: f for f in fields}}, spare=spare[:2])


def _given(cells: Cells) -> Cells:
    return {f: value for f, value in cells.items() if value != f.default or f.key in _EXPLICIT}


def _method_row(
    method: Method, stage: Stage, base: Scenario, varied: set[tuple[str | None, Field]]
) -> Cells:
    """Blank where the stage's row lends the same value, and no scenario changes it there."""
    own = stage_cells(stage)
    row: Cells = {METHOD_STAGE: stage.name, METHOD: method.name}
    for field, value in method_cells(method).items():
        if field.key in TESTER_KEYS or field.key in SAMPLE_KEYS:
            row[field] = None if value is False else value
            continue
        lent = field.default if own[field] is None else own[field]
        if value != lent or field.key in _EXPLICIT or (stage.name, field) in varied:
            unset = base.limits.max_repeats if field.key == "max_repeats" else 0
            row[field] = unset if value is None else value
    return row


def _changed_to(change: Change, scenario: str) -> Value:
    if change.after is None and change.field.key in _UNSET:
        return _UNSET[change.field.key]
    is_lifted = change.after is None and change.field.is_limit and change.stage is None
    adds_method = change.method and change.field.key == "inspection_cost" and change.before is None
    is_fixed = adds_method or change.field in (STAGE, DEFECT, INSPECTION_POINT)
    if is_fixed or (change.after is None and not is_lifted):
        raise ValueError(f"Scenario {scenario!r}: a workbook cannot change {change.label} this way")
    return "none" if is_lifted else change.after


def _as_in_rows(scenario: Scenario) -> Scenario:
    """A stage's row has one Investment and Owned, so its own method uses the stage's tester."""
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
    limits = scenario.limits
    if limits.min_outgoing_quality is None or limits.max_outgoing_ppm is None:
        return scenario
    ppm = min(limits.max_outgoing_ppm, (1 - limits.min_outgoing_quality) * 1e6)
    limits = replace(limits, min_outgoing_quality=None, max_outgoing_ppm=ppm)
    return replace(scenario, limits=limits)
