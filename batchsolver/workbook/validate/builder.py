"""Builds the model's scenarios from raw ones that have passed their checks."""

from dataclasses import replace

from batchsolver.model.equipment import with_owned
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import LOG_PARAMETERS
from batchsolver.workbook.validate import warnings
from batchsolver.workbook.validate.raw_scenario import (
    RATE_KEYS,
    RawScenario,
    ScenarioRow,
    StageRows,
    method_values,
    origin,
)

_LOG_KEYS = [field.key for field in LOG_PARAMETERS]


def build_scenarios(
    raw: RawScenario, changes: list[ScenarioRow], messages: Messages
) -> list[Scenario]:
    """Return the base and its variations, and warn of what shows only in the built line."""
    builder = Builder(raw)
    base = builder.base
    warnings.warn_of_line(base, raw, messages)
    scenarios = [base]
    for change in changes:
        scenario = builder.variation(change, messages)
        if identity(scenario.name) != identity(base.name):
            scenarios.append(scenario)
        elif replace(scenario, name=base.name) != base:
            text = "Base is the scenario that the other sheets describe. Name this one otherwise."
            messages.error(change.row.place("name"), text, code="scenario-named-base")
    return scenarios


class Builder:
    """The base scenario, from which it builds variations that share all that they leave alone."""

    def __init__(self, raw: RawScenario) -> None:
        self._raw = raw
        self._stages = {name: _stage(stage, raw) for name, stage in raw.stages.items()}
        line = Line(
            stages=list(self._stages.values()),
            inspection_point=raw.settings.get("inspection_point") or Line.inspection_point,
            defects=[_defect(row, raw) for row in raw.defects.rows.values()],
        )
        base = _scenario(Scenario.name, line, raw)
        self.base = with_owned(base, base)

    def variation(self, change: ScenarioRow, messages: Messages) -> Scenario:
        """Return the scenario that a row of Scenarios describes."""
        raw, line = change.applied(self._raw), self.base.line
        stages = []
        for name, rows in raw.touched.items():
            if (stage := _stage(rows, raw)) != self._stages[name]:
                stages.append(stage)
            elif name in change.stages:
                warnings.warn_of_no_effect(change.stages[name], self._raw.stages[name], messages)
        defects = self._changed_defects(change, raw)
        if stages and defects:  # whose old rates may not fit the new lots
            line = line.with_defects(replace(d, bad_lot_defect_rate=None) for d in defects)
        if stages:
            line = line.with_stages(stages)
        if defects:
            line = line.with_defects(defects)
        if change.defects.coverage:
            warnings.warn_of_early_coverage(line, change.defects, messages)
        scenario = _scenario(change.row.get("name"), line, raw)
        buys = any(s.investment or any(m.investment for m in s.methods) for s in stages)
        return with_owned(scenario, self.base) if buys else scenario

    def _changed_defects(self, change: ScenarioRow, raw: RawScenario) -> list[Defect]:
        """Return the defects that differ, also through a rate that they take from another sheet."""
        any_may_differ = "incoming_quality" in change.economics or any(
            "stage" in row for row in change.defects.rows.values()
        )
        return [
            new
            for (name, row), old in zip(
                raw.defects.rows.items(), self.base.line.defects, strict=True
            )
            if any_may_differ or name in change.defects.rows or origin(row) in change.stages
            if (new := _defect(row, raw)) != old
        ]


def _scenario(name: str, line: Line, raw: RawScenario) -> Scenario:
    economics = raw.economics.without(_LOG_KEYS).values()
    if raw.defects:  # one of which has taken its rate from there
        economics.pop("incoming_quality", None)
    limits = Limits(**raw.limits.values())
    return Scenario(name=name, line=line, economics=Economics(**economics), limits=limits)


def _stage(stage: StageRows, raw: RawScenario) -> Stage:
    values = raw.stage_values(stage)
    if raw.defects:  # which have taken the rates
        for key in RATE_KEYS:
            values.pop(key, None)
    return Stage(**values, methods=[_method(stage, name, raw) for name in stage.methods])


def _method(stage: StageRows, name: str | None, raw: RawScenario) -> Method:
    values = method_values(row := stage.methods[name])
    if raw.defects:  # whose marks have taken the Escape rate
        values.pop("escape_rate", None)
        values["coverage"] = raw.defects.shares(InspectionName(stage.name, name), row)
    return Method(**values)


def _defect(row: Record, raw: RawScenario) -> Defect:
    values, stage = row.values() | raw.rates(row).values(), raw.stages.get(origin(row))
    values["stage"] = stage.name if stage else None
    if "defect_rate" not in values:
        values["defect_rate"] = raw.incoming_rate(row)
    return Defect(**values)
