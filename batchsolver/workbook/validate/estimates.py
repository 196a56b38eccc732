"""Fills the blanks of Defects with the Log's estimates, and says what the fitting found."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from batchsolver.analysis.estimation.estimates import FEW, Estimates, Finding, Log, LogCell
from batchsolver.analysis.study import Severity
from batchsolver.text import count, listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Located, Messages, worded
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import ParsedCell, Record
from batchsolver.workbook.schema import CUSTOMER
from batchsolver.workbook.validate.builder import Builder
from batchsolver.workbook.validate.log import Tally
from batchsolver.workbook.validate.raw_scenario import DefectRows, RawScenario, origin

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
        "{inspection}. Type that coverage here, or add the returns to the Log. If there were none, "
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
        "{defect} is never in the Log, so its rate is taken as 0. The Log allows up to "
        "{expected:.3share}. If you know its Defect rate, type that.",
    ),
    "unobserved": (
        "rate",
        "{defect} is never in the Log, so its rate is taken as 0. But nothing is known to find it, "
        "so it may be shipping unseen. Type its Defect rate.",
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
}


def with_estimates(
    base: RawScenario, tally: Tally, messages: Messages
) -> tuple[RawScenario, Estimates | None]:
    """Fit a base that has passed its checks to the Log. If that fails, the messages say why."""
    from batchsolver.analysis.estimation.fit import estimate

    defects, economics = base.defects, base.economics
    blank = [row for row in defects.rows.values() if base.lacks_rate(row)]
    stand_ins = {row.get("name"): _least_rate(row, base) for row in blank}
    log = Log(
        counts=tally.counts,
        units=economics.get("units_in_log"),
        escapes_reported=economics.get("escapes_reported") or 1.0,
        typed_rates=frozenset(defects.names).difference(stand_ins),
        typed_coverage=frozenset(
            LogCell(defects.rows[name].get("name"), *inspection)
            for inspection, column in defects.coverage.items()
            for name in column
        ),
    )
    estimates, findings = estimate(Builder(_filled(base, stand_ins, {})).base, log)
    _report(findings, "error" if estimates is None else "warning", base, tally, messages)
    if estimates is None:
        return base, None
    _warn_of_unreported(economics, tally, messages)
    rates = {name: found.value for name, found in estimates.rates.items()}
    coverage = {find: found.value for find, found in estimates.coverage.items()}
    return _filled(base, rates, coverage), estimates


def _least_rate(defect: Record, base: RawScenario) -> float:
    """Return the rate that a defect's bad lots make by themselves. The model takes no lower one."""
    stage = base.stages.get(origin(defect))
    bad_lots = stage.row.get("bad_lots") if stage else None
    return (bad_lots or 0.0) * (base.rates(defect).get("bad_lot_defect_rate") or 0.0)


def _filled(
    base: RawScenario, rates: Mapping[str, float], coverage: Mapping[LogCell, float]
) -> RawScenario:
    """Return the base with these figures in its Defects, marked as estimates."""
    defects = base.defects
    rows = dict(defects.rows)
    for name, rate in rates.items():
        row = rows[identity(name)]
        parsed = ParsedCell(rate, row.given["name"].cell, is_estimate=True)
        rows[identity(name)] = replace(row, given=row.given | {"defect_rate": parsed})
    columns = {inspection: dict(column) for inspection, column in defects.coverage.items()}
    for find, share in coverage.items():
        parsed = ParsedCell(share, _coverage_cell(find, defects), is_estimate=True)
        columns[InspectionName(find.stage or "", find.method)][identity(find.defect)] = parsed
    return replace(base, defects=replace(defects, rows=rows, coverage=columns))


def _coverage_cell(find: LogCell, defects: DefectRows) -> Cell:
    """Return the place of this coverage in Defects, even if it is blank."""
    name = defects.rows[identity(find.defect)].given["name"].cell
    header = defects.headers.get(InspectionName(find.stage or "", find.method), name)
    return name._replace(column=header.column)


def _warn_of_unreported(economics: Record, tally: Tally, messages: Messages) -> None:
    if "escapes_reported" not in economics and any(find.stage is None for find in tally.counts):
        messages.warn(
            economics.place("escapes_reported"),
            "Escapes reported is blank, so every defect that shipped counts as having come back. "
            "Few do, and that makes the inspections look better than they are. In Economics, type "
            "the share that you hear of.",
            code="no-escapes-reported",
        )


def _report(
    findings: Iterable[Finding],
    severity: Severity,
    base: RawScenario,
    tally: Tally,
    messages: Messages,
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
        about, template = WORDING[finding.kind]
        phrases = {
            "finds": count(round(finding.count), "find"),
            "instead": _method_of_today(finding, base),
        }
        text = worded(template, fields | phrases)
        topic = text if finding.kind == "no_station" else None  # once for all of its defects
        code = f"log-{finding.kind.replace('_', '-')}"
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
        case "units":
            return base.economics.place("units_in_log")
        case "on_reject":
            return base.stages[identity(find.stage or "")].methods[find.method].place("on_reject")
        case "rate":
            return base.defects.rows[identity(find.defect)].place("defect_rate")
        case "log" if find in tally.cells:
            return tally.cells[find]
        case "log" if not find.defect:
            return next(cell for other, cell in tally.cells.items() if other[1:] == find[1:])
    return _coverage_cell(find, base.defects)
