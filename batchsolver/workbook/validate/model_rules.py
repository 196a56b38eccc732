"""Runs the model's rules on the rows of a workbook, and reports each fault at its cell.

A rule is given stand-ins for the model's records, in which a blank or faulty cell has its field's
default. A fault that involves a faulty cell is dropped, since that cell has its message already.
"""

from collections.abc import Iterable
from functools import cache
from typing import Any

from batchsolver.model import rules
from batchsolver.model.fields import declarations
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.rules import AnyRecord, Fault, Rules
from batchsolver.model.sampling import SAMPLE_SIZES
from batchsolver.model.scenario import Economics
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Located, Messages, worded
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import BEST
from batchsolver.workbook.validate.raw_scenario import (
    METHOD_KEYS,
    RawScenario,
    StageRows,
    method_values,
    refuse_unknown_stage,
)

_NO_WAY = "but {stage} has no way to inspect. Type its Inspection cost, or add a row to Methods."
_NO_END = "and never reaches the main line. Type a stage that is further down the flow."

# By code, each fault in the workbook's names and with its cure. See `worded` for the braces.
WORDING = {
    "always-without-method": "Inspect is always, " + _NO_WAY,
    "current-without-method": "Current says that it is inspected today, " + _NO_WAY,
    "no-current-method": (
        "{stage} is inspected today, but has no method of its own. Type {methods:or} under Current "
        "method."
    ),
    "unknown-current-method": (
        "Methods has no {used} for {stage}. Type {methods:or}, or leave it blank for the row's own."
    ),
    "no-named-methods": (
        "Methods has no {used} for {stage}. Add it, or leave this blank for the row's own."
    ),
    "current-method-without-current": (
        "{stage} has a Current method, but Current is blank. Type its looks today, or 0."
    ),
    "destructive-without-sample": (
        "A destructive test of every unit leaves none. Type a Sample size, or best."
    ),
    "accept-without-sample": (
        "An Accept number belongs to a sample. Type a Sample size in this row, or clear this cell "
        "to inspect every unit."
    ),
    "sample-always-passes": (
        "A sample of {size:,} would always pass with an Accept number of {accept:,}. That is the "
        "most rejects that it may hold, so type a number below {size:,}."
    ),
    "sample-before-operation": (
        "A sample is taken from what the operation in its row has made. Set Inspection point to "
        "after in Settings, and check that each inspection is in the right row."
    ),
    "sample-without-lot": (
        "{stage} takes a sample, but has no Lot size. In Stages, type the units that one sample "
        "speaks for: a delivery, or the output between two checks."
    ),
    "sample-not-below-lot": (
        "A sample of {size:,} is not smaller than the lot of {lot:,} at {stage}. Type a smaller "
        "sample or a larger Lot size; to inspect every unit, clear Sample size."
    ),
    "accept-beyond-best": (
        "With an Accept number of {accept:,}, no sample that best tries can fail a lot of {lot:,}. "
        "Lower it, or clear it to have it chosen too."
    ),
    "best-sample-always": (
        "Inspect is always at {stage}, and with a Sample size of best a sample of two would meet "
        "that. Type the size that the rule demands, or clear Sample size for every unit."
    ),
    "best-sample-today": (
        "{inspection} is used today, so its Sample size must be today's, or blank for every unit. "
        "To search for a better one, add a row to Methods with a Sample size of best."
    ),
    "sample-repeated-today": (
        "Current counts the looks at one unit, and the sample at {inspection} gets one. Type 1 "
        "under Current; the number of units goes under Sample size."
    ),
    "bad-lot-rate-too-low": (
        "The Defect rate of {source} is {rate:share}, and a bad lot would be better than that with "
        "{bad_rate:share}. Type a Bad lot defect rate above the average, or leave it blank."
    ),
    "bad-lot-rate-too-high": (
        "The Defect rate of {source} is {rate:share}, the average over all lots. But "
        "{bad_lots:share} of the lots at {bad_rate:share} make {least:share} by themselves. Raise "
        "Defect rate to include them, or lower Bad lots or Bad lot defect rate."
    ),
    "join-without-branch": (
        "Joins at is filled in, but the stage is on the main line. Name its branch under Branch, "
        "or clear this cell."
    ),
    "parts-without-branch": (
        "Parts per unit belongs to a branch, but this stage is on the main line. Give the part a "
        "row of its own with Branch and Joins at, and type the number there."
    ),
    "no-main-line": "Every stage is on a branch. Leave Branch blank for the main line's stages.",
    "branch-joins-nothing": (
        "The branch {branch} joins nothing. Under Joins at, type the stage that takes its parts; "
        "if this is the main line, leave Branch blank."
    ),
    "branch-joins-twice": (
        "The branch {branch} already joins at {first}, and can join only one stage. Clear this "
        "cell, or give the row another branch."
    ),
    "branch-joins-itself": "The branch {branch} joins itself, " + _NO_END,
    "branch-ring": "The branch {branch} joins itself by way of {others:and}, " + _NO_END,
    "two-part-counts": (
        "The branch {branch} has Parts per unit of both {first:,} and {other:,}. Type the number "
        "on one of its rows only."
    ),
    "too-many-parts": (
        "A finished unit would hold {parts:,} of these parts, and {limit:,} is the limit. Count a "
        "group of them as one part."
    ),
}
_SAID_ONCE = {"sample-before-operation"}  # on each sheet, as one change in Settings cures all

# Why a field needs each figure of Economics.
_PURPOSES = {
    "annual_volume": ", to spread it over a year's units",
    "payback_years": ", to spread it over the years in which it must pay",
    "takt_time": ", the seconds from one unit to the next, to count the testers that keep up",
}


# Rules that only a workbook must keep. Python takes such values, but here they are surely slips.


def _idle_current_method(stage: AnyRecord) -> Fault | None:
    if stage.current or stage.current_method is None:
        return None
    fault = rules.current_method_exists(stage)
    if fault is None and stage.current is None:
        return Fault("current-method-without-current", ("current",))
    return fault


def _best_sample_can_fail(stage: AnyRecord, method: AnyRecord) -> Fault | None:
    accept, lot = method.accept_number, stage.lot_size or 0
    if method.sample_size != BEST or not accept or lot <= rules.SMALLEST_SAMPLE:
        return None
    if any(accept < size < lot for size in SAMPLE_SIZES):
        return None
    fields = ("accept_number", "sample_size", "lot_size")
    return Fault("accept-beyond-best", fields, figures={"accept": accept, "lot": lot})


def _demanded_sample_is_set(stage: AnyRecord, method: AnyRecord) -> Fault | None:
    if method.sample_size == BEST and stage.inspect == "always":
        return Fault("best-sample-always", ("sample_size", "inspect"))
    return None


_STAGE_RULES: Rules = (*rules.STAGE_RULES, _idle_current_method)
_SAMPLE_RULES: Rules = (*rules.SAMPLE_RULES, _best_sample_can_fail, _demanded_sample_is_set)


def check_stages(raw: RawScenario, messages: Messages) -> None:
    """Run the rules on each stage that the scenario touches, and on its methods."""
    line = _stand_in(Line, raw.settings.values())
    for rows in raw.touched.values():
        methods = [_stand_in(Method, method_values(method)) for method in rows.methods.values()]
        stage = _stand_in(Stage, raw.stage_values(rows) | {"methods": methods})
        for fault in _faults(_STAGE_RULES, stage):
            _report(fault, [rows.row], messages, stage=rows.name)
        for method in methods:
            faults = _faults(rules.METHOD_RULES, method)
            if method.sample_size is not None:
                faults += _faults(rules.SAMPLE_IN_LINE_RULES, line, method)
                faults += _faults(_SAMPLE_RULES, stage, method)
            # The Log cannot give the lot of today's sample, as it counts only what was inspected.
            is_todays = stage.current and method.name == stage.current_method
            if raw.awaits_lots and not is_todays:
                faults = [fault for fault in faults if fault.code != "sample-without-lot"]
            for fault in faults:
                cells = [rows.row.without(METHOD_KEYS), rows.methods[method.name], raw.settings]
                inspection = InspectionName(rows.name, method.name).heading
                _report(fault, cells, messages, stage=rows.name, inspection=inspection)


def check_bad_lots(rows: StageRows, raw: RawScenario, messages: Messages) -> None:
    """Run the rules on each source of a stage's defects."""
    if "bad_lots" not in rows.row:
        return
    stage = _stand_in(Stage, raw.stage_values(rows))
    for row, rates in raw.sources(rows):
        if "defect_rate" not in rates and row is not rows.row:
            continue  # a defect without a rate is refused for that, or gets one from the Log
        # A scenario may also cause the fault by moving the defect, or by its Opportunities.
        causes = tuple(key for key in ("stage", "opportunities") if row.get(key))
        cells = [rates, rows.row.only({"bad_lots"}), row.only(causes)]
        for fault in _faults(rules.SOURCE_RULES, stage, _stand_in(Stage, rates.values())):
            fault = fault._replace(fields=fault.fields + causes)
            _report(fault, cells, messages, source=row.get("name"))


def check_branches(raw: RawScenario, messages: Messages) -> None:
    """Run the rules on the branches of the whole line."""
    stages = raw.stages.values()
    on_branches = [_stand_in(Stage, raw.stage_values(s)) for s in stages if s.row.get("branch")]
    names = dict.fromkeys(raw.stage_names)
    for fault in rules.branch_faults(on_branches, names) if stages else ():
        rows = [raw.stages[identity(name)].row for name in fault.stages]
        if fault.code == "unknown-stage":
            place = rows[0].place("joins_at")
            refuse_unknown_stage(fault.figures["name"], place, names, messages)
        else:
            _report(fault, rows, messages)


def check_needs(raw: RawScenario, defects: Iterable[Record], messages: Messages) -> None:
    """Refuse each figure in the touched stages, or in these defects, that Economics cannot cost."""
    economics = _stand_in(Economics, raw.economics.values())
    rows = [row for stage in raw.touched.values() for row in (stage.row, *stage.method_rows)]
    for record_type, records in ((Method, rows), (Stage, rows), (Defect, list(defects))):
        for fault in rules.unmet_needs(record_type, economics):
            key, needed = fault.fields
            if raw.economics.is_faulty(needed):
                continue
            name, figure = declarations(record_type)[key].name, declarations(Economics)[needed].name
            text = f"{name} needs {figure}{_PURPOSES.get(needed, '')}. Type {figure} in Economics."
            for row in records:
                if row.get(key):
                    messages.error(row.place(key), text, text, code=fault.code, **fault.figures)


def blamed(rows: list[Record], keys: tuple[str, ...]) -> Located:
    """Return the cell to blame where these fields clash, in whichever of the rows they stand.

    That is the first that a scenario changed. Otherwise it is the first field's, even if blank.
    """
    for key in keys:
        for row in rows:
            if key in row and row.given[key].is_change:
                return row.place(key)
    return next((row for row in rows if keys[0] in row), rows[0]).place(keys[0])


def _report(fault: Fault, rows: list[Record], messages: Messages, **names: str) -> None:
    """Add a fault's message, unless one of its values was refused already."""
    if any(row.is_faulty(*fault.fields) for row in rows):
        return
    fields = {**names, **fault.figures}
    text = worded(WORDING[fault.code], fields)
    topic = fault.code if fault.code in _SAID_ONCE else None
    messages.error(blamed(rows, fault.fields), text, topic, code=fault.code, **fields)


def _faults(table: Rules, *records: AnyRecord) -> list[Fault]:
    return [fault for rule in table if (fault := rule(*records))]


def _stand_in(record_type: type, values: dict[str, Any]) -> AnyRecord:
    """Return an object with the attributes of such a record, but none of its checks."""
    stand_in = _with_defaults(record_type)()
    stand_in.__dict__ = values
    return stand_in


@cache
def _with_defaults(record_type: type) -> type:
    """Return a bare class whose attributes are the defaults of the record's fields."""
    defaults = {key: field.default for key, field in declarations(record_type).items()}
    return type(record_type.__name__, (), defaults)
