"""A study as the rows of a workbook: the way back from the model."""

from collections.abc import Iterator
from typing import NamedTuple

from batchsolver.analysis.study import Study
from batchsolver.model.line import Method, Stage
from batchsolver.model.scenario import Scenario
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    ECONOMICS,
    INSPECTION_POINT,
    METHOD_FIELDS,
    SETTINGS,
    STAGE,
    STAGES,
    Field,
    SheetSchema,
    Value,
)

Cells = dict[Field, Value]


class Change(NamedTuple):
    """A value in which a scenario differs from the base."""

    field: Field
    before: Value
    after: Value
    stage: str | None = None
    method: str | None = None

    @property
    def label(self) -> str:
        method = f" ({self.method})" if self.method else ""
        return f"{self.stage}{method}: {self.field.name}" if self.stage else self.field.name


def method_cells(method: Method | None) -> Cells:
    return {field: getattr(method, field.key, None) for field in METHOD_FIELDS}


def stage_cells(stage: Stage) -> Cells:
    own = method_cells(next((method for method in stage.methods if method.name is None), None))
    return {f: own[f] if f in own else getattr(stage, f.key) for f in STAGES.fields}


def parameter_cells(study: Study, schema: SheetSchema) -> Cells:
    base = study.scenarios[0]
    sheets: dict[SheetSchema, list[object]] = {
        ECONOMICS: [base.economics],
        CONSTRAINTS: [base.limits],
        SETTINGS: [study.settings, study, base.line],
    }
    owners = sheets[schema]
    return {
        field: next(getattr(owner, field.key) for owner in owners if hasattr(owner, field.key))
        for field in schema.fields
    }


def changes(scenario: Scenario, base: Scenario) -> Iterator[Change]:
    """Also for a study built in code, whose scenarios may have other stages altogether."""
    for fields, old, new in (
        (ECONOMICS.fields, base.economics, scenario.economics),
        (CONSTRAINTS.fields, base.limits, scenario.limits),
        ((INSPECTION_POINT,), base.line, scenario.line),
    ):
        before, after = ({f: getattr(owner, f.key) for f in fields} for owner in (old, new))
        yield from _differences(before, after)
    if scenario.line.stages is base.line.stages:
        return
    if scenario.line.index is not base.line.index and scenario.line.index != base.line.index:
        yield Change(STAGE, tuple(base.line.index), tuple(scenario.line.index))
    for stage in scenario.line.stages:
        i = base.line.index.get(stage.name)
        if (was := Stage(name=stage.name) if i is None else base.line.stages[i]) is not stage:
            yield from _stage_changes(was, stage)


def _stage_changes(old: Stage, new: Stage) -> Iterator[Change]:
    yield from _differences(stage_cells(old), stage_cells(new), new.name)
    before, after = ({m.name: m for m in stage.methods if m.name} for stage in (old, new))
    for name in before | after:
        cells = method_cells(before.get(name)), method_cells(after.get(name))
        yield from _differences(*cells, new.name, name)


def _differences(
    before: Cells, after: Cells, stage: str | None = None, method: str | None = None
) -> Iterator[Change]:
    return (Change(f, before[f], after[f], stage, method) for f in after if before[f] != after[f])
