"""Builds checked scenarios, which share all that they leave unchanged."""

from dataclasses import replace

from batchsolver.model.equipment import with_owned
from batchsolver.model.line import Defect, Line, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.text import quoted
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import LOG_PARAMETERS
from batchsolver.workbook.validate.defect_warnings import warn_of_early_coverage
from batchsolver.workbook.validate.defects import DefectRows, build_defect, origin
from batchsolver.workbook.validate.scenarios import Sketch, applied
from batchsolver.workbook.validate.stages import StageRows, build_stage


class Builder:
    def __init__(self, sketch: Sketch) -> None:
        self._sketch = sketch
        self._branches: dict[str, str] = {}
        stages, defects = sketch.stages, sketch.defects
        self._stages = {key: self._stage(stage, defects) for key, stage in stages.items()}
        line = Line(
            stages=list(self._stages.values()),
            inspection_point=sketch.settings.get("inspection_point") or Line.inspection_point,
            defects=[
                build_defect(r, defects, stages, sketch.economics) for r in defects.rows.values()
            ],
        )
        base = _scenario("Base", line, sketch)
        self.base = with_owned(base, base)

    def vary(self, name: str, change: Sketch, messages: Messages) -> Scenario:
        sketch, line = applied(change, self._sketch), self.base.line
        stages = []
        for key, rows in sketch.stages.items():
            stage = self._stage(rows, sketch.defects)
            if stage != self._stages[key]:
                stages.append(stage)
            elif key in change.stages:
                self._warn_of_no_effect(change.stages[key].row, self._sketch.stages[key], messages)
        defects = self._changed_defects(change, sketch) if line.defects else []
        if stages and defects:  # whose old rates may not fit the new lots
            line = line.with_defects(replace(d, bad_lot_defect_rate=None) for d in defects)
        if stages:
            line = line.with_stages(stages)
        if defects:
            line = line.with_defects(defects)
        if change.defects.coverage:
            warn_of_early_coverage(line, change.defects, messages)
        scenario = _scenario(name, line, sketch)
        buys = any(s.investment or any(m.investment for m in s.methods) for s in stages)
        return with_owned(scenario, self.base) if buys else scenario

    def _stage(self, stage: StageRows, defects: DefectRows) -> Stage:
        coverage = None
        if defects:
            methods = stage.methods.items()
            coverage = {
                name: defects.shares(Inspection(stage.name, name), m) for name, m in methods
            }
        return build_stage(stage, self._sketch.stages, self._branches, coverage)

    def _changed_defects(self, change: Sketch, sketch: Sketch) -> list[Defect]:
        """A defect with no rates of its own follows its stage's, or Incoming quality."""
        stages, rows = self._sketch.stages | sketch.stages, sketch.defects.rows
        is_any = "incoming_quality" in change.economics
        is_any |= any("stage" in row for row in change.defects.rows.values())
        return [
            new
            for (name, row), old in zip(rows.items(), self.base.line.defects, strict=True)
            if is_any or name in change.defects.rows or origin(row) in change.stages
            if (new := build_defect(row, sketch.defects, stages, sketch.economics)) != old
        ]

    def _warn_of_no_effect(self, change: Record, stage: StageRows, messages: Messages) -> None:
        for key, given in change.given.items():
            is_new = given.value and given.value != stage.row.get(key)
            if is_new and None not in stage.methods and not key.endswith("defect_rate"):
                messages.warn(
                    given.cell,
                    f"This changes nothing: {quoted(stage.name)} has no inspection of its own, "
                    "and no row of Methods takes this value from it.",
                    code="change-without-effect",
                )


def _scenario(name: str, line: Line, sketch: Sketch) -> Scenario:
    economics = Economics(**sketch.economics.without(*(f.key for f in LOG_PARAMETERS)).values())
    if line.defects:  # one of which has taken its rate from there
        economics = replace(economics, incoming_quality=1)
    limits = Limits(**sketch.limits.values())
    return Scenario(name=name, line=line, economics=economics, limits=limits)
