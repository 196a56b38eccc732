"""Faults that only a workbook can have: blanks that must be filled, and cells that nothing uses.

The faults that a study in Python can have too are in `model_rules`.
"""

from collections.abc import Iterator

from batchsolver.text import quoted
from batchsolver.workbook.fields import InspectionName, Version
from batchsolver.workbook.messages import Located, Messages
from batchsolver.workbook.parse.names import heading_identity, identity
from batchsolver.workbook.records import FilledCell, ParsedCell, Record
from batchsolver.workbook.schema import INCOMING, LOG_PARAMETERS, MAX_INSPECTIONS, MAX_METHODS
from batchsolver.workbook.validate.raw_scenario import (
    MATERIAL,
    QUALITY_LIMITS,
    RawScenario,
    ScenarioRow,
    StageRows,
    closest,
    origin,
    refuse_unknown_stage,
    such_as,
)

# Economics and Constraints.


def check_required(economics: Record, messages: Messages) -> None:
    """Ask for the figures of Economics that have no default."""
    if "penalty" not in economics:
        messages.error(
            economics.place("penalty"),
            "Penalty is missing. Type what a defective unit costs once it is shipped, on top of "
            "the lost price; 0 is allowed.",
            code="no-penalty",
        )
    if "basis" not in economics or economics.get("basis") == "started":
        check_price(economics, economics.place("price"), messages)


def check_price(economics: Record, place: Located, messages: Messages) -> None:
    """Ask for the Price of a scenario whose Basis is started."""
    if "price" not in economics:
        messages.error(
            place,
            "Price is missing, and Basis = started needs it. Type what a good unit earns in "
            "Economics, or set Basis to good.",
            code="no-price",
        )


def check_quality_limits(limits: Record, messages: Messages) -> None:
    """Refuse the two forms of the limit on quality where they disagree."""
    quality, ppm = map(limits.get, QUALITY_LIMITS)
    if None not in (quality, ppm) and abs((1 - quality) * 1e6 - ppm) > 1e-6:
        messages.error(
            limits.place("max_outgoing_ppm"),
            f"Max outgoing ppm is {ppm:.12g}, but Min outgoing quality makes it "
            f"{(1 - quality) * 1e6:.9g}. They are one limit, so keep one of the two.",
            code="two-quality-limits",
        )


# Stages and Methods.


def check_methods(stage: StageRows, messages: Messages) -> None:
    """Refuse a method with no Inspection cost, and more methods than a stage may have."""
    for method in stage.methods.values():
        if "inspection_cost" not in method:
            messages.error(
                method.place("inspection_cost"),
                f"This method has no Inspection cost, and {quoted(stage.name)} has none to lend "
                "it. Type one.",
                code="no-inspection-cost",
                stage=stage.name,
            )
    if len(stage.methods) > MAX_METHODS:
        messages.error(
            list(stage.methods.values())[MAX_METHODS].place("name"),
            f"{quoted(stage.name)} has {len(stage.methods)} methods, and {MAX_METHODS} is the "
            "limit. Remove some.",
            code="too-many-methods",
            limit=MAX_METHODS,
        )


def check_samples_have_work(stage: StageRows, raw: RawScenario, messages: Messages) -> None:
    """Refuse a sample at a stage that makes no defects."""
    samples = [method for method in stage.methods.values() if method.get("sample_size")]
    if not samples or _may_make_defects(stage, raw):
        return
    for method in samples:
        messages.error(
            method.place("sample_size"),
            f"A sample sees only the defects that its own operation adds, and {quoted(stage.name)} "
            "adds none. Put the sample on the row of the operation that it checks. To sample "
            "deliveries, give them a stage with their defects, in place of Incoming quality or "
            f"{INCOMING}.",
            code="sample-without-defects",
            stage=stage.name,
        )


def _may_make_defects(stage: StageRows, raw: RawScenario) -> bool:
    """Return False only if the base surely gives the stage no defects.

    A scenario may still ask what happens if the operation stops making them.
    """
    for row, rates in raw.sources(stage):
        rate = rates.given.get("defect_rate")
        if rate is None and row is not stage.row:
            return True  # the defect is refused for that, or gets its rate from the Log
        if rate is not None and (rate.value != 0 or rate.is_change or rate.is_estimate):
            return True
    defects = raw.defects.rows.values()
    return any(origin(row) == "" or row.given["stage"].is_change for row in defects)


# Defects. These checks are for a workbook in which that sheet has rows.


def check_defects(raw: RawScenario, messages: Messages) -> None:
    """Check that each defect has a name of its own, a stage and a rate."""
    taken = _check_headings(raw, messages)
    for row in raw.defects.rows.values():
        if heading_identity(name := row.get("name")) in taken:
            text = f"{quoted(name)} is the name of a stage or a method. Rename the defect."
            messages.error(row.place("name"), text, code="defect-name-taken", defect=name)
        if _check_origin(row, raw, messages):
            _check_rate(row, row.place("defect_rate"), raw, messages)
    if len(raw.defects.headers) > MAX_INSPECTIONS:
        messages.error(
            list(raw.defects.headers.values())[MAX_INSPECTIONS],
            f"This sheet has too many columns: {MAX_INSPECTIONS:,} inspections is the limit. "
            "Remove some, and set their Inspect to never in Stages.",
            code="too-many-inspections",
            limit=MAX_INSPECTIONS,
        )


def check_moves(change: ScenarioRow, raw: RawScenario, messages: Messages) -> None:
    """Check each defect that a scenario moves, as it may leave one there without a rate."""
    for moved in change.defects.rows.values():
        if "stage" in moved and _check_origin(moved, raw, messages):
            for row in raw.defects.made_at(origin(moved)):
                _check_rate(row, moved.place("stage"), raw, messages)


def check_columns(raw: RawScenario, messages: Messages) -> None:
    """Ask for a column in Defects for each inspection that a plan may use."""
    usable = (inspection for stage in raw.touched.values() for inspection in stage.usable)
    for inspection in usable:
        if inspection not in raw.defects.headers:
            messages.error(
                raw.defects.free_header,
                f"The inspection {quoted(inspection.heading)} has no column, so nothing says which "
                "defects it sees. If its column has another heading, such as the tester's name, "
                "change that. Else head a column with this name and type its coverages, or take "
                f"the inspection out of {'Methods' if inspection.method else 'Stages'}.",
                code="no-coverage-column",
                inspection=inspection.heading,
            )


def check_rates_are_used(
    typed: RawScenario | ScenarioRow, raw: RawScenario, messages: Messages
) -> None:
    """Refuse a rate that `typed` has outside Defects and that no defect takes from there."""
    if not (rates := list(_rates_outside_defects(typed))):
        return
    defects = raw.defects
    blank = [origin(row) for row in defects.rows.values() if "defect_rate" not in row]
    takers = {name for name in blank if not defects.has_log or len(defects.made_at(name)) == 1}
    if takers - raw.stages.keys() - {MATERIAL}:
        return  # a defect whose stage is misspelt may be meant to take any of them
    for stage, rate, spoils_any in rates:
        source = MATERIAL if stage is None else stage
        # A stage that is named Incoming lends its own rate, in place of Incoming quality.
        if source in takers and (stage is not None or MATERIAL not in raw.stages):
            continue
        name = None if stage is None else raw.stages[stage].name
        where = INCOMING if name is None else quoted(name)
        what = "Incoming quality" if name is None else f"the Defect rate of {where}"
        text = f"No row of Defects uses {what}, and that sheet must list every defect. "
        if rate.is_change:
            text += "Head the column with a defect instead, as in 'Burr: Defect rate'."
        else:
            text += f"Clear this cell, and give each defect of {where} a row with its own rate."
        if spoils_any:
            messages.error(rate.cell, text, code="unused-rate", stage=name)
        elif rate.is_change and defects.made_at(source):
            text = f"This changes nothing. {text}"
            messages.warn(rate.cell, text, code="unused-rate", stage=name)


def check_bad_lot_rate_is_used(stage: StageRows, raw: RawScenario, messages: Messages) -> None:
    """Refuse a stage's Bad lot defect rate that no defect takes from it."""
    key = "bad_lot_defect_rate"
    if not stage.row.get(key):
        return
    made = raw.defects.made_at(identity(stage.name))
    if len(made) == 1 and key not in made[0]:
        return
    if stage.row.given[key].is_change:
        cure = "Head the column with a defect instead, as in 'Burr: Bad lot defect rate'."
    else:
        cure = "Clear this cell, and type the rate of each defect under that name in Defects."
    messages.error(
        stage.row.place(key),
        f"No row of Defects uses the Bad lot defect rate of {quoted(stage.name)}: only a stage's "
        f"one defect can, and only if it has none of its own. {cure}",
        code="unused-bad-lot-rate",
        stage=stage.name,
    )


def _check_headings(raw: RawScenario, messages: Messages) -> set[str]:
    """Refuse two inspections that would head the same column, and return all such headings."""
    taken: set[str] = set()
    for stage in raw.stages.values():
        named = [(None, stage.row), *((row.get("name"), row) for row in stage.method_rows)]
        for method, row in named:
            heading = InspectionName(stage.name, method).heading
            if heading_identity(heading) in taken:
                text = f"{quoted(heading)} would head two columns in Defects. Rename this one."
                messages.error(row.place("name"), text, code="ambiguous-heading", heading=heading)
            taken.add(heading_identity(heading))
    return taken


def _check_origin(defect: Record, raw: RawScenario, messages: Messages) -> bool:
    """Refuse a defect with no known stage, and return whether it has one."""
    if origin(defect) in raw.stages or origin(defect) == MATERIAL:
        return True
    wanted = f"{INCOMING}, or a name"
    if name := defect.get("stage"):
        refuse_unknown_stage(name, defect.place("stage"), raw.stage_names, messages, wanted)
    elif "stage" not in defect:
        text = f"Nothing says which stage makes this defect. Type {wanted} from Stages."
        messages.error(defect.place("stage"), text, code="defect-without-stage")
    return False


def _check_rate(defect: Record, place: Located, raw: RawScenario, messages: Messages) -> None:
    """Refuse a defect that gets a rate from nowhere."""
    if raw.defects.has_log or not raw.lacks_rate(defect):
        return
    stage = raw.stages.get(origin(defect))
    where = quoted(stage.name) if stage else INCOMING
    if (made_there := len(raw.defects.made_at(origin(defect)))) > 1:
        why = f"it is one of {made_there} defects of {where}, which cannot share one"
    else:
        why = f"{where} has none in Stages" if stage else "Economics has no Incoming quality"
    messages.error(
        place,
        f"{quoted(defect.get('name'))} has no Defect rate, and {why}. Type this defect's own "
        "rate, or fill in the sheet Log.",
        code="no-defect-rate",
        defect=defect.get("name"),
        made_there=made_there,
    )


def _rates_outside_defects(
    typed: RawScenario | ScenarioRow,
) -> Iterator[tuple[str | None, ParsedCell, bool]]:
    """Yield each rate's stage (None for Incoming quality), its cell, and whether it is above 0."""
    for name, stage in typed.stages.items():
        if (rate := stage.row.get("defect_rate")) is not None:
            yield name, stage.row.given["defect_rate"], rate > 0
    if (quality := typed.economics.get("incoming_quality")) is not None:
        yield None, typed.economics.given["incoming_quality"], quality < 1


# Scenarios.


def check_owner(
    header: FilledCell, base: RawScenario, version: Version, messages: Messages
) -> None:
    """Refuse a column of Scenarios that is about something that it cannot change."""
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
        refuse_unknown_stage(name, cell, base.stage_names, messages)
        return
    inspections = (
        InspectionName(stage.name, method).heading
        for stage in base.stages.values()
        for method in {None, *stage.methods}
    )
    close = closest(name, [*inspections, *base.defects.names], messages)
    messages.error(
        cell,
        f"No stage, method or defect is named {quoted(name)}. Type a name from Stages, Methods or "
        f"Defects{such_as(close)}, or delete this column.",
        code="unknown-owner",
        name=name,
        closest=close,
    )
