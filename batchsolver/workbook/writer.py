"""Writes a study as a workbook that reads back the same."""

from dataclasses import replace
from pathlib import Path

from batchsolver.analysis.study import Study
from batchsolver.model.line import Method, Stage
from batchsolver.model.scenario import Scenario
from batchsolver.workbook.forms import Grid, draw
from batchsolver.workbook.rows import (
    Cells,
    Change,
    changes,
    method_cells,
    parameter_cells,
    stage_cells,
)
from batchsolver.workbook.schema import (
    INSPECTION_POINT,
    METHOD,
    METHOD_STAGE,
    METHODS,
    PARAMETER_SHEETS,
    SCENARIO,
    SCENARIOS,
    STAGE,
    STAGES,
    Field,
    SheetSchema,
    Value,
)

# Written even at their defaults: the reader requires them, or guesses when they are blank.
_EXPLICIT = {"price", "basis", "inspection_point", "on_reject"}


def write_study(study: Study, path: Path, about: str | None = None) -> None:
    """Raises ValueError if a scenario differs from the base in a way that Scenarios cannot say."""
    study = replace(study, scenarios=[_with_one_quality_limit(s) for s in study.scenarios])
    base, *others = study.scenarios
    changed = {scenario.name: list(changes(scenario, base)) for scenario in others}
    varied = {(change.stage, change.field) for found in changed.values() for change in found}
    methods = [
        _method_row(method, stage, base, varied)
        for stage in base.line.stages
        for method in stage.methods
        if method.name is not None
    ]
    columns = {change.label: change.field for found in changed.values() for change in found}
    variations = [
        {SCENARIO.name: name} | {change.label: _changed_to(change, name) for change in found}
        for name, found in changed.items()
    ]
    grids = {
        STAGES: grid(STAGES, [_given(stage_cells(stage)) for stage in base.line.stages]),
        METHODS: grid(METHODS, methods),
        SCENARIOS: Grid({SCENARIO.name: SCENARIO} | columns, variations),
    }
    parameters = {
        field: value
        for schema in PARAMETER_SHEETS
        for field, value in _given(parameter_cells(study, schema)).items()
    }
    path.write_bytes(draw(about or study.title, grids, parameters))


def grid(schema: SheetSchema, rows: list[Cells]) -> Grid:
    named = [{field.name: value for field, value in row.items()} for row in rows]
    return Grid({field.name: field for field in schema.fields}, named)


def _given(cells: Cells) -> Cells:
    return {f: value for f, value in cells.items() if value != f.default or f.key in _EXPLICIT}


def _method_row(
    method: Method, stage: Stage, base: Scenario, varied: set[tuple[str | None, Field]]
) -> Cells:
    """Blank where the stage's row lends the same value, and no scenario changes it there."""
    own = stage_cells(stage)
    row: Cells = {METHOD_STAGE: stage.name, METHOD: method.name}
    for field, value in method_cells(method).items():
        lent = field.default if own[field] is None else own[field]
        if value != lent or field.key in _EXPLICIT or (stage.name, field) in varied:
            row[field] = base.limits.max_repeats if value is None else value
    return row


def _changed_to(change: Change, scenario: str) -> Value:
    is_lifted = change.after is None and change.field.is_limit and change.stage is None
    is_fixed = change.method or change.field in (STAGE, INSPECTION_POINT)
    if is_fixed or (change.after is None and not is_lifted):
        raise ValueError(f"Scenario {scenario!r}: a workbook cannot change {change.label} this way")
    return "none" if is_lifted else change.after


def _with_one_quality_limit(scenario: Scenario) -> Scenario:
    limits = scenario.limits
    if limits.min_outgoing_quality is None or limits.max_outgoing_ppm is None:
        return scenario
    ppm = min(limits.max_outgoing_ppm, (1 - limits.min_outgoing_quality) * 1e6)
    limits = replace(limits, min_outgoing_quality=None, max_outgoing_ppm=ppm)
    return replace(scenario, limits=limits)
