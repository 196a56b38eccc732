"""Says what the fitting of the Log found, each thing at its cell and with its cure."""

from collections.abc import Sequence
from typing import Any, get_args

from batchsolver.analysis.estimation.estimates import FEW, FEWEST_LOTS, Finding, LogCell, LogRefusal
from batchsolver.analysis.study import Severity
from batchsolver.text import count, listed, quoted
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Located, Messages, worded
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.schema import CUSTOMER
from batchsolver.workbook.validate.log import Tally
from batchsolver.workbook.validate.raw_scenario import RawScenario

# For each kind of finding, the cell that it is about and what to say. See `worded` for the braces.
WORDING = {
    "no_plan": (
        "current",
        "The Log holds what today's inspections found, but nothing says which those are. Under "
        "Current, type 1 at each stage that was inspected in the period of the Log.",
    ),
    "no_station": (
        "log",
        "The Log has finds at {inspection}, but today's plan does not inspect there{instead:s}. "
        "Set Current and Current method in Stages to the plan under which the Log was kept, or "
        "mend this name.",
    ),
    "not_yet_made": (
        "log",
        "{defect} cannot have been found at {inspection}, as no unit has it there yet. Check the "
        "defect's Stage, the order of the stages, and Inspection point in Settings.",
    ),
    "no_escapes": (
        "coverage",
        "The Log has no row for " + CUSTOMER + ", so it cannot tell how much of {defect} got past "
        "{inspection}. Type that coverage here. Or add the returns to the Log; if there were none, "
        "one row with a Count of 0 will do.",
    ),
    "too_many": (
        "units",
        "The Log holds more finds of {defect} than this many units can have had. Check Units in "
        "log and Escapes reported; if one unit can have several, type its Opportunities.",
    ),
    "unsettled": (
        "units",
        "The Log could not be fitted, as today's plan would have to scrap nearly every unit. Check "
        "Units in log, On reject and the false reject rates, or type the figures and remove the "
        "Log.",
    ),
    "never_logged": (
        "rate",
        "The Log has no real find of {defect}, so its rate is taken as 0. It allows up to "
        "{expected:.3share}. If you know its Defect rate, type that.",
    ),
    "unobserved": (
        "rate",
        "The Log has no real find of {defect}, so its rate is taken as 0. But nothing is known to "
        "find it, so it may be shipping unseen. Type its Defect rate.",
    ),
    "blind": (
        "coverage",
        "The Log has {finds:s} of {defect} at {inspection}, but this coverage says that it cannot "
        "be seen there. The typed figure is used; clear it to have it estimated.",
    ),
    "sample_blind": (
        "log",
        "The Log has {finds:s} of {defect} at {inspection}, a sample check that cannot see it as "
        "the workbook stands. A sample sees only its own stage's defects, and its coverages are "
        "not estimated: type them in Defects.",
    ),
    "mismatch": (
        "log",
        "The Log has {finds:s} of {defect} at {inspection}, but the typed figures give about "
        "{expected:,.0f}. The typed figures are used. Check them, or clear them to have them "
        "estimated.",
    ),
    "bad_lots": (
        "rate",
        "The Log gives {defect} a rate of {count:.3share}, which does not fit its bad lots, so "
        "{expected:.3share} is used. Check Bad lots and Bad lot defect rate.",
    ),
    "scrap_assumed": (
        "on_reject",
        "On reject is best at {inspection}, so the Log is read as if its rejects were scrapped, "
        "which is cheaper. If they were reworked, set On reject to rework.",
    ),
    "rework_assumed": (
        "on_reject",
        "On reject is best at {inspection}, so the Log is read as if its rejects were reworked, "
        "which is cheaper. If they were scrapped, set On reject to scrap.",
    ),
    "high_rate": (
        "rate",
        "The Log gives {defect} a rate of {count:.3share}. Are false calls still in it? If so, "
        "take them out, or say under Real if in Log columns which rejects are real; that needs "
        "Workbook format 3. Else check the units, and the defect's Opportunities.",
    ),
    "no_units": (
        "inspected",
        "Inspected gives no Units in log, as the Log counts no units at an inspection of every "
        "unit on the main line. In Economics, type the units that were started in its period.",
    ),
    "inspected_differs": (
        "inspected",
        "Inspected adds up to {count:,.0f} units at {inspection}, but about {expected:,.0f} came "
        "there by Units in log and today's plan, and the rates go by that figure. Check that the "
        "Log and Units in log cover the same period and parts, and that no unit counts twice.",
    ),
    "serial_in_lots": (
        "serial",
        "{count:,.0f} serials stand in more than one lot, and each counts as one unit. If serials "
        "start anew in each lot, name both headings under Serial in Log columns, as in "
        "'Lot + Serial'.",
    ),
    "false_calls_scrapped": (
        "on_reject",
        "The Log has {count:,.0f} units with only false calls at {inspection}. Those were cleared, "
        "but as this row stands its rejects may be scrapped. Set On reject to rework, and type "
        "the cost of reviewing a reject as Rework cost. If units with a real defect are scrapped, "
        "type 0 as Rework success.",
    ),
    "false_calls_unused": (
        "real_if",
        "The Log's {count:,.0f} false calls at {inspection} are not used, as that is a "
        "destructive test or is not in today's plan. Type its False reject rate.",
    ),
    "too_many_rows": (
        "real_if",
        "The Log has {count:,.0f} rejects at {inspection}, and only {expected:,.0f} units came "
        "there. Each row counts as a unit. If a unit can have several, name the heading that "
        "tells units apart under Serial in Log columns. Else check Units in log.",
    ),
    "too_many_units": (
        "units",
        "The Log has {count:,.0f} rejected units at {inspection}, and only {expected:,.0f} came "
        "there. Check Units in log. If the Log lists only rejects, it cannot give Inspected: "
        "type Units in log in Economics.",
    ),
    "lots_uncounted": (
        "lot",
        "Lot gives no bad lots. That needs the units of each lot, under Inspected in Log columns, "
        "and finds of a defect that a stage makes, on that stage's own branch.",
    ),
    "few_lots": (
        "lot",
        f"Bad lots are not estimated for {{stages:and}}: that takes {FEWEST_LOTS} lots with "
        "inspected units, and the Log has {count:,.0f}. Use a longer Log, or type Bad lots and "
        "Bad lot defect rate.",
    ),
    "lots_alike": (
        "lot",
        "The defects of {stages:and} differ from lot to lot no more than chance allows, so the Log "
        "gives no bad lots there.",
    ),
    "lots_clash": (
        "bad_rate",
        "The lots in the Log differ, but this Bad lot defect rate does not fit them and the rate "
        "of {defect}, {count:.3share}. So its stage's lots are not estimated. Clear this cell "
        "to have them estimated, or type all their figures.",
    ),
    "smaller_lots": (
        "lot_size",
        "The bad lots come from the Log, whose lots average {count:,.0f} units. A lot of "
        "{expected:,.0f} mixes several of those, so a sample looks better than it is. Clear Lot "
        "size, or type Bad lots and Bad lot defect rate for lots of this size.",
    ),
}
_NOTES = {"lots_alike", "lots_uncounted"}
_BY_STAGE = {"few_lots", "lots_alike"}  # each is said once, for all its stages


def report(
    findings: Sequence[Finding], base: RawScenario, tally: Tally, messages: Messages
) -> None:
    """Add a message for each finding, and one for all of an inspection's scarce defects."""
    few: dict[InspectionName, list[Finding]] = {}
    for finding in findings:
        inspection = InspectionName(finding.stage or CUSTOMER, finding.method)
        if finding.kind == "few":
            few.setdefault(inspection, []).append(finding)
            continue
        fields: dict[str, Any] = {
            "defect": finding.defect or "",
            "inspection": inspection.heading,
            "count": finding.count,
            "expected": finding.expected,
        }
        if finding.kind in _BY_STAGE:
            alike = [other for other in findings if other.kind == finding.kind]
            most = max(other.count for other in alike)
            fields = {"stages": [other.stage for other in alike], "count": most}
        about, template = WORDING[finding.kind]
        phrases = {
            "finds": count(round(finding.count), "find"),
            "instead": _method_of_today(finding, base),
        }
        text = worded(template, fields | phrases)
        topic = text if finding.kind == "no_station" else None  # once for all of its defects
        code = f"log-{finding.kind.replace('_', '-')}"
        severity: Severity = "note" if finding.kind in _NOTES else "warning"
        if finding.kind in get_args(LogRefusal):
            severity = "error"
        messages.add(
            severity, _place(about, finding, base, tally), text, topic, code=code, **fields
        )
    for inspection, found in few.items():
        _warn_of_few(inspection, found, _place("coverage", found[0], base, tally), messages)


def _warn_of_few(
    inspection: InspectionName, findings: list[Finding], place: Located, messages: Messages
) -> None:
    counts = (
        f"{quoted(f.defect or '')} ({f.count:.0f} of {f.expected:.0f} found)" for f in findings
    )
    text = (
        f"Fewer than {FEW} of a kind reached {quoted(inspection.heading)} in the Log, so its "
        f"coverage is a guess for {listed(counts)}."
    )
    if not all(finding.count for finding in findings):
        text += " With no finds it counts as blind."
    messages.warn(
        place,
        f"{text} Use a longer Log, or type the coverage.",
        code="log-few",
        inspection=inspection.heading,
        counts={finding.defect: finding.count for finding in findings},
    )


def _method_of_today(finding: Finding, base: RawScenario) -> str:
    """Return the words that name today's method at the finding's stage, if it has one."""
    stage = base.stages.get(identity(finding.stage or ""))
    if not (stage and stage.row.get("current")):
        return ""
    used = InspectionName(stage.name, stage.current_method)
    return f" by that method: it uses {quoted(used.heading)}"


def _place(about: str, finding: Finding, base: RawScenario, tally: Tally) -> Located:
    """Return the cell that a finding is about."""
    find = LogCell(finding.defect or "", finding.stage, finding.method)
    match about:
        case "current":
            return next(iter(base.stages.values())).row.place("current")
        case "inspected" | "serial" | "lot" | "real_if" if about in tally.sources:
            return tally.sources[about]
        case "units" if "units_in_log" not in base.economics:
            return tally.sources["inspected"]
        case "units" | "inspected":
            return base.economics.place("units_in_log")
        case "on_reject":
            return base.stages[identity(find.stage or "")].methods[find.method].place("on_reject")
        case "rate":
            return base.defects.rows[identity(find.defect)].place("defect_rate")
        case "bad_rate":
            return base.rates(base.defects.rows[identity(find.defect)]).place("bad_lot_defect_rate")
        case "lot_size":
            return base.stages[identity(find.stage or "")].row.place("lot_size")
        case "log" if find in tally.cells:
            return tally.cells[find]
        case "log" if not find.defect:
            return next(cell for other, cell in tally.cells.items() if other[1:] == find[1:])
    return base.defects.coverage_cell(find)
