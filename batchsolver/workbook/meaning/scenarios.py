"""The base scenario and its variations: checks each, and builds it."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from batchsolver.model.line import InspectionPoint, Line
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.workbook.cells import quoted
from batchsolver.workbook.meaning.branches import check_branches
from batchsolver.workbook.meaning.doubts import doubt_parameters, doubt_stage
from batchsolver.workbook.meaning.stages import Routing, StageRows, build_stage, check_stage
from batchsolver.workbook.meaning.values import Values
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.records import Entries, Entry, Record
from batchsolver.workbook.schema import CONSTRAINTS, ECONOMICS, SCENARIO, STAGES
from batchsolver.workbook.spelling.names import Heading, Names, identity, names_of, tidy

_QUALITY_LIMITS = {"min_outgoing_quality", "max_outgoing_ppm"}
_JOINS = {"branch", "joins_at"}


class ScenarioNames(Names):
    """The columns of Scenarios: parameters, and `<stage>: <column>`."""

    def __init__(self) -> None:
        super().__init__((SCENARIO, *ECONOMICS.fields, *CONSTRAINTS.fields))
        self._columns = names_of(STAGES.fields[1:])

    def find(self, text: str) -> Heading | None:
        return self._of_stage(text, near=False) or super().find(text)

    def near(self, text: str) -> Heading | None:
        return self._of_stage(text, near=True) or super().near(text)

    def suggest(self, text: str) -> str | None:
        stage, colon, column = text.rstrip(": ").rpartition(":")
        if close := self._columns.suggest(column):
            return f"{tidy(stage) if colon else '<stage>'}: {close}"
        return super().suggest(text)

    def _of_stage(self, text: str, near: bool) -> Heading | None:
        for at in (i for i in reversed(range(len(text))) if text[i] in ":："):
            heading = (self._columns.near if near else self._columns.find)(text[at + 1 :])
            if heading and (stage := tidy(text[:at])):
                return replace(heading, stage=stage)
        return None


@dataclass(frozen=True)
class Sketch:
    """A scenario as the workbook gives it. A variation holds only what it changes."""

    economics: Record
    limits: Record
    stages: Routing


def variation(row: Entries, base: Sketch, values: Values) -> Sketch:
    def record(entries: Iterable[Entry]) -> Record:
        return values.record(Entries(list(entries), lambda _: row.where("name")))

    changed: dict[str, list[Entry]] = {}
    for entry in row.entries:
        if entry.heading.stage is not None and identity(entry.heading.stage) in base.stages:
            changed.setdefault(identity(entry.heading.stage), []).append(entry)
    economics = record(e for e in row.entries if e.heading.field in ECONOMICS.fields)
    limits = record(e for e in row.entries if e.heading.field in CONSTRAINTS.fields)
    stages = {name: StageRows(record(entries), []) for name, entries in changed.items()}
    return Sketch(economics, limits, stages)


def _applied(change: Sketch, base: Sketch) -> Sketch:
    """With the base's values in its blanks, but still only the stages that it changes."""
    kept = base.limits.given
    if _QUALITY_LIMITS & change.limits.given.keys():  # either replaces both
        kept = {key: given for key, given in kept.items() if key not in _QUALITY_LIMITS}
    return Sketch(
        change.economics.over(base.economics),
        change.limits.over(replace(base.limits, given=kept)),
        {
            name: StageRows(stage.row.over(base.stages[name].row), base.stages[name].method_rows)
            for name, stage in change.stages.items()
        },
    )


def check_required(economics: Record, messages: Messages) -> None:
    if "penalty" not in economics:
        messages.error(
            economics.place("penalty"),
            "Penalty is missing. Type what a defective unit costs once it is shipped, on top of "
            "the lost price; 0 is allowed.",
        )
    if "basis" not in economics or economics.get("basis") == "started":
        _check_price(economics, "price", messages)


def check_base(base: Sketch, messages: Messages) -> None:
    check_branches(base.stages, messages)
    _check_values(base, messages)


def check_variation(change: Sketch, base: Sketch, messages: Messages) -> None:
    """A fault that the base has too comes out word for word, and so is said once."""
    sketch = _applied(change, base)
    if change.economics.get("basis") == "started":
        _check_price(sketch.economics, "basis", messages)
    if _moves_branches(change):
        check_branches(base.stages | sketch.stages, messages)
    _check_values(sketch, messages)


def _check_price(economics: Record, blamed: str, messages: Messages) -> None:
    if "price" not in economics:
        messages.error(
            economics.place(blamed),
            "Price is missing, and Basis = started needs it. Type what a good unit earns in "
            "Economics, or set Basis to good.",
        )


def _check_values(sketch: Sketch, messages: Messages) -> None:
    for stage in sketch.stages.values():
        check_stage(stage, messages)
        doubt_stage(stage, messages)
        for row in (stage.row, *stage.method_rows):
            if row.get("fixed_cost") and "annual_volume" not in sketch.economics:
                messages.add(
                    "error",
                    row.place("fixed_cost"),
                    "A Fixed cost is spread over a year's units. Type Annual volume in Economics.",
                    "volume",
                )
    limits = sketch.limits
    if all(key in limits and not limits.given[key].is_faulty for key in _QUALITY_LIMITS):
        quality, ppm = limits.get("min_outgoing_quality"), limits.get("max_outgoing_ppm")
        if None not in (quality, ppm) and abs((1 - quality) * 1e6 - ppm) > 1e-6:
            messages.error(
                limits.place("max_outgoing_ppm"),
                f"Max outgoing ppm is {ppm:.12g}, but Min outgoing quality makes it "
                f"{(1 - quality) * 1e6:.9g}. They are one limit, so keep one of the two.",
            )
    doubt_parameters(sketch.economics, limits, messages)


class Builder:
    """Builds checked scenarios, which share all that they leave unchanged."""

    def __init__(self, sketch: Sketch, inspection_point: InspectionPoint) -> None:
        self._sketch = sketch
        self._branches: dict[str, str] = {}
        stages = [build_stage(s, sketch.stages, self._branches) for s in sketch.stages.values()]
        self.base = _scenario(
            "Base", Line(stages=stages, inspection_point=inspection_point), sketch
        )

    def vary(self, name: str, change: Sketch, messages: Messages) -> Scenario:
        sketch, line = _applied(change, self._sketch), self.base.line
        changed = []
        for key, rows in sketch.stages.items():
            stage = build_stage(rows, self._sketch.stages, self._branches)
            if stage != line.stages[line.index[rows.name]]:
                changed.append(stage)
            else:
                self._doubt_effect(change.stages[key].row, self._sketch.stages[key], messages)
        return _scenario(name, line.with_stages(changed) if changed else line, sketch)

    def _doubt_effect(self, change: Record, stage: StageRows, messages: Messages) -> None:
        for key, given in change.given.items():
            if None not in stage.methods and given.value and given.value != stage.row.get(key):
                messages.warn(
                    given.cell,
                    f"This changes nothing: {quoted(stage.name)} has no inspection of its own, "
                    "and no row of Methods takes this value from it.",
                )


def _scenario(name: str, line: Line, sketch: Sketch) -> Scenario:
    economics, limits = Economics(**sketch.economics.values()), Limits(**sketch.limits.values())
    return Scenario(name=name, line=line, economics=economics, limits=limits)


def _moves_branches(change: Sketch) -> bool:
    return any(_JOINS & stage.row.given.keys() for stage in change.stages.values())
