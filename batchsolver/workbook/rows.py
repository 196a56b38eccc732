"""A study as the values in a workbook's rows, which is the way back from the model."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from batchsolver.analysis.study import Study
from batchsolver.model.fields import Value
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import DefectModel
from batchsolver.workbook.fields import Field, InspectionName, SheetSchema
from batchsolver.workbook.schema import (
    CONSTRAINTS,
    DEFECT,
    DEFECT_STAGE,
    DEFECTS,
    ECONOMICS,
    INCOMING,
    INSPECTION_POINT,
    LOG_PARAMETERS,
    METHOD_FIELDS,
    SETTINGS,
    STAGE,
    STAGES,
    TESTER_KEYS,
    WORKBOOK_FORMAT,
    coverage_field,
)

FieldValues = dict[Field, Value]

# The columns that are shown even where nobody filled them in, since their defaults decide much.
# Any other is shown once it is used.
MAIN_KEYS = frozenset(
    {
        "process_cost",
        "defect_rate",
        "inspection_cost",
        "false_reject_rate",
        "escape_rate",
        "scrap_cost",
    }
)
# The fields of stages, methods and Economics that a model has no use for. With many kinds of
# defect, each defect has its own rates and coverages.
UNUSED_KEYS: dict[DefectModel, frozenset[str]] = {
    "one_kind": frozenset(),
    "many_kinds": frozenset(
        {"defect_rate", "bad_lot_defect_rate", "escape_rate", "incoming_quality"}
    ),
}

_SCENARIO_ECONOMICS = tuple(field for field in ECONOMICS.fields if field not in LOG_PARAMETERS)


class Difference(NamedTuple):
    """A value in which a scenario differs from the base."""

    field: Field
    before: Value
    after: Value
    stage: str | None = None
    method: str | None = None
    defect: str | None = None

    @property
    def label(self) -> str:
        """Return the heading of the column that makes this change in Scenarios."""
        return ": ".join(filter(None, (self.stage, self.method, self.defect, self.field.name)))


def method_values(method: Method | None) -> FieldValues:
    """Return a method's columns, all of them blank for None."""
    return {field: getattr(method, field.key, None) for field in METHOD_FIELDS}


def stage_values(stage: Stage) -> FieldValues:
    """Return a stage's row, with the columns of its own method."""
    own = method_values(next((method for method in stage.methods if method.name is None), None))
    own = {f: value for f, value in own.items() if value is not None or f.key not in TESTER_KEYS}
    return {f: own[f] if f in own else getattr(stage, f.key) for f in STAGES.fields}


def defect_values(defect: Defect) -> FieldValues:
    values = {field: getattr(defect, field.key) for field in DEFECTS.fields}
    return values | {DEFECT_STAGE: defect.stage or INCOMING}


def coverages(line: Line) -> dict[InspectionName, Mapping[str, float]]:
    """Return each inspection in the line's order, with its coverage by the name of a defect."""
    return {InspectionName(s.name, m.name): m.coverage for s in line.stages for m in s.methods}


def parameter_values(study: Study, schema: SheetSchema) -> FieldValues:
    """Return a sheet's parameters, but for Workbook format and the Log's, which are a file's."""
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
        if field not in (WORKBOOK_FORMAT, *LOG_PARAMETERS)
    }


def changes(scenario: Scenario, base: Scenario) -> Iterator[Difference]:
    """Yield each value in which a scenario differs from the base.

    A study that was built in code may even have other stages or defects in a scenario.
    """
    for fields, old, new in (
        (_SCENARIO_ECONOMICS, base.economics, scenario.economics),
        (CONSTRAINTS.fields, base.limits, scenario.limits),
        ((INSPECTION_POINT,), base.line, scenario.line),
    ):
        before, after = ({f: getattr(owner, f.key) for f in fields} for owner in (old, new))
        yield from _differences(before, after)
    yield from _defect_changes(base.line, scenario.line)
    if scenario.line.stages is base.line.stages:
        return
    if scenario.line.index is not base.line.index and scenario.line.index != base.line.index:
        yield Difference(STAGE, tuple(base.line.index), tuple(scenario.line.index))
    for stage in scenario.line.stages:
        i = base.line.index.get(stage.name)
        if (was := Stage(name=stage.name) if i is None else base.line.stages[i]) is not stage:
            yield from _stage_changes(was, stage)


def _defect_changes(old: Line, new: Line) -> Iterator[Difference]:
    if new.defects is old.defects:
        return
    if new.defect_index != old.defect_index:
        yield Difference(DEFECT, tuple(old.defect_index), tuple(new.defect_index))
    for defect in new.defects:
        k = old.defect_index.get(defect.name)
        if k is None or old.defects[k] is not defect:
            before = dict.fromkeys(DEFECTS.fields) if k is None else defect_values(old.defects[k])
            after = defect_values(defect)
            yield from _differences(before | {DEFECT: defect.name}, after, defect=defect.name)


def _stage_changes(old: Stage, new: Stage) -> Iterator[Difference]:
    yield from _differences(stage_values(old), stage_values(new), stage=new.name)
    before, after = ({method.name: method for method in stage.methods} for stage in (old, new))
    for name in before | after:
        pair = before.get(name), after.get(name)
        if name is not None:
            yield from _differences(
                method_values(pair[0]), method_values(pair[1]), stage=new.name, method=name
            )
        was, now = (dict(method.coverage) if method else {} for method in pair)
        for defect in was | now:
            ends = was.get(defect, 0.0), now.get(defect, 0.0)
            if ends[0] != ends[1]:
                yield Difference(
                    coverage_field(InspectionName(new.name, name)), *ends, defect=defect
                )


def _differences(before: FieldValues, after: FieldValues, **owner: str) -> Iterator[Difference]:
    return (Difference(f, before[f], after[f], **owner) for f in after if before[f] != after[f])
