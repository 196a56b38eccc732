"""The base scenario and its variations as the workbook gives them, and their checks."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from batchsolver.text import quoted
from batchsolver.workbook.fields import Inspection, Version
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.parse.values import Values
from batchsolver.workbook.records import Entries, Entry, Record
from batchsolver.workbook.schema import CONSTRAINTS, ECONOMICS, LOG_PARAMETERS
from batchsolver.workbook.validate.branches import check_branches
from batchsolver.workbook.validate.defect_warnings import warn_of_defects
from batchsolver.workbook.validate.defects import (
    DefectRows,
    check_columns,
    check_defects,
    check_moves,
    check_rates_are_used,
    defect_rows,
    origin,
)
from batchsolver.workbook.validate.equipment import check_equipment
from batchsolver.workbook.validate.lots import check_lots, warn_of_lots
from batchsolver.workbook.validate.samples import check_samples
from batchsolver.workbook.validate.stages import Routing, StageRows, check_stage, is_stage, such_as
from batchsolver.workbook.validate.warnings import (
    warn_of_missed_methods,
    warn_of_parameters,
    warn_of_stage,
)

_QUALITY_LIMITS = {"min_outgoing_quality", "max_outgoing_ppm"}
_JOINS = {"branch", "joins_at", "parts_per_unit"}


@dataclass(frozen=True)
class Sketch:
    """A scenario as the workbook gives it. A variation holds only what it changes."""

    economics: Record
    limits: Record
    stages: Routing
    defects: DefectRows
    settings: Record  # the same for all scenarios


def check_owner(header: Entry, base: Sketch, version: Version, messages: Messages) -> None:
    """Refuses a column of Scenarios that is about something that it cannot change."""
    cell, heading = header
    if heading.field in LOG_PARAMETERS:
        messages.error(
            cell,
            f"A scenario cannot change {heading.label}: the Log's estimates are made once, for "
            "Base. Delete this column, and change a defect's rate or coverage instead.",
            code="log-parameter-in-scenario",
        )
    name = heading.stage or heading.defect
    if name is None or identity(name) in (base.defects.rows if heading.defect else base.stages):
        return
    if version.number == 1:
        is_stage(name, base.stages, cell, messages)
        return
    names = [
        Inspection(s.name, m).heading for s in base.stages.values() for m in {None, *s.methods}
    ]
    names += [row.get("name") for row in base.defects.rows.values()]
    messages.error(
        cell,
        f"No stage, method or defect is named {quoted(name)}. Type a name from Stages, Methods or "
        f"Defects{such_as(name, names, messages)}, or delete this column.",
        code="unknown-owner",
    )


def variation(row: Entries, base: Sketch, values: Values) -> Sketch:
    def record(entries: Iterable[Entry]) -> Record:
        found = values.record(Entries(list(entries), lambda _: row.where("name")))
        return replace(found, given={k: g._replace(is_change=True) for k, g in found.given.items()})

    of_stages: dict[str, dict[str | None, list[Entry]]] = {}
    of_defects: dict[str, list[Entry]] = {}
    for entry in row.entries:
        heading = entry.heading
        if heading.stage is not None and (name := identity(heading.stage)) in base.stages:
            of_stages.setdefault(name, {}).setdefault(heading.method, []).append(entry)
        elif heading.defect is not None and identity(heading.defect) in base.defects.rows:
            of_defects.setdefault(identity(heading.defect), []).append(entry)
    economics = record(e for e in row.entries if e.heading.field in ECONOMICS.fields)
    limits = record(e for e in row.entries if e.heading.field in CONSTRAINTS.fields)
    stages = {}
    for name, entries in of_stages.items():
        changed = (m for m in base.stages[name].method_rows if m.get("name") in entries)
        methods = [record(entries[m.get("name")]).over(m.only("name")) for m in changed]
        stages[name] = StageRows(record(entries.get(None, ())), methods)
    rows = {name: record(entries) for name, entries in of_defects.items()}
    columns = (entry for entries in of_defects.values() for entry in entries)
    return Sketch(economics, limits, stages, defect_rows(rows, columns), base.settings)


def applied(change: Sketch, base: Sketch) -> Sketch:
    """With the base's values in its blanks, but only the stages that it or its coverages change."""
    kept = base.limits.given
    if _QUALITY_LIMITS & change.limits.given.keys():  # either replaces both
        kept = {key: given for key, given in kept.items() if key not in _QUALITY_LIMITS}
    covering = (identity(inspection.stage) for inspection in change.defects.coverage)
    stages = {name: base.stages[name] for name in covering if name in base.stages}
    return Sketch(
        change.economics.over(base.economics),
        change.limits.over(replace(base.limits, given=kept)),
        stages | {name: stage.over(base.stages[name]) for name, stage in change.stages.items()},
        change.defects.over(base.defects),
        base.settings,
    )


def check_required(economics: Record, messages: Messages) -> None:
    if "penalty" not in economics:
        messages.error(
            economics.place("penalty"),
            "Penalty is missing. Type what a defective unit costs once it is shipped, on top of "
            "the lost price; 0 is allowed.",
            code="no-penalty",
        )
    if "basis" not in economics or economics.get("basis") == "started":
        _check_price(economics, "price", messages)


def check_base(base: Sketch, messages: Messages) -> None:
    check_branches(base.stages, messages)
    _check_values(base, messages)
    check_lots(base.stages, base.stages, base.defects, messages)
    warn_of_lots(base.stages, base.defects, messages)
    if base.defects:
        check_defects(base.defects, base.stages, base.economics, messages)
        check_rates_are_used(base.stages, base.economics, base.defects, base.stages, messages)
        check_columns(base.stages, base.defects, messages)
        warn_of_defects(base.defects.rows.values(), messages)


def check_variation(change: Sketch, base: Sketch, messages: Messages) -> None:
    """A fault that the base has too comes out word for word, and so is said once."""
    sketch = applied(change, base)
    if change.economics.get("basis") == "started":
        _check_price(sketch.economics, "basis", messages)
    if _moves_branches(change):
        check_branches(base.stages | sketch.stages, messages)
    _check_values(sketch, messages)
    for name, stage in change.stages.items():
        warn_of_missed_methods(stage, base.stages[name], messages)
    stages = base.stages | sketch.stages if base.defects else sketch.stages
    makers = {origin(sketch.defects.rows[name]) for name in change.defects.rows}
    makers |= {origin(base.defects.rows[name]) for name in change.defects.rows}
    touched = {name: stages[name] for name in (*sketch.stages, *sorted(makers)) if name in stages}
    check_lots(touched, stages, sketch.defects, messages)
    if base.defects:
        check_moves(change.defects, sketch.defects, stages, sketch.economics, messages)
        check_rates_are_used(change.stages, change.economics, sketch.defects, stages, messages)
        check_columns(sketch.stages, base.defects, messages)
        warn_of_defects((sketch.defects.rows[name] for name in change.defects.rows), messages)


def _check_price(economics: Record, blamed: str, messages: Messages) -> None:
    if "price" not in economics:
        messages.error(
            economics.place(blamed),
            "Price is missing, and Basis = started needs it. Type what a good unit earns in "
            "Economics, or set Basis to good.",
            code="no-price",
        )


def _check_values(sketch: Sketch, messages: Messages) -> None:
    for stage in sketch.stages.values():
        check_stage(stage, messages)
        warn_of_stage(stage, sketch.defects, messages)
        check_samples(stage, sketch.settings, messages)
        check_equipment(stage, sketch.economics, messages)
    limits = sketch.limits
    if all(key in limits and not limits.given[key].is_faulty for key in _QUALITY_LIMITS):
        quality, ppm = limits.get("min_outgoing_quality"), limits.get("max_outgoing_ppm")
        if None not in (quality, ppm) and abs((1 - quality) * 1e6 - ppm) > 1e-6:
            messages.error(
                limits.place("max_outgoing_ppm"),
                f"Max outgoing ppm is {ppm:.12g}, but Min outgoing quality makes it "
                f"{(1 - quality) * 1e6:.9g}. They are one limit, so keep one of the two.",
                code="two-quality-limits",
            )
    warn_of_parameters(sketch.economics, limits, messages)


def _moves_branches(change: Sketch) -> bool:
    return any(_JOINS & stage.row.given.keys() for stage in change.stages.values())
