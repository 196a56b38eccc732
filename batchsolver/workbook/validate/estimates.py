"""Fills the blanks of Defects with the Log's estimates, and says what the fitting found."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from batchsolver.analysis.estimation.estimates import FEW, Estimates, Finding, Log, LogCell
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.display import percent
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages, Placed
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import Given, Record
from batchsolver.workbook.schema import CUSTOMER
from batchsolver.workbook.validate.builder import Builder
from batchsolver.workbook.validate.defects import DefectRows, lacks_rate, origin
from batchsolver.workbook.validate.log import Tally
from batchsolver.workbook.validate.scenarios import Sketch

# What to say for each kind of finding, and the cell that it is about.
_TEXTS = {
    "no_plan": (
        "current",
        "The Log holds what today's inspections found, but nothing says which those are. Under "
        "Current, type 1 at each stage that was inspected in the period of the Log.",
    ),
    "no_station": (
        "log",
        "The Log has finds at {inspection}, but today's plan does not inspect there{instead}. Set "
        "Current and Current method in Stages to the plan under which the Log was kept, or mend "
        "this name.",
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
        "{expected_share}. If you know its Defect rate, type that.",
    ),
    "unobserved": (
        "rate",
        "{defect} is never in the Log, so its rate is taken as 0. But nothing is known to find it, "
        "so it may be shipping unseen. Type its Defect rate.",
    ),
    "blind": (
        "coverage",
        "The Log has {count} of {defect} at {inspection}, but this coverage says that it cannot be "
        "seen there. The typed figure is used; clear it to have it estimated.",
    ),
    "sample_blind": (
        "log",
        "The Log has {count} of {defect} at {inspection}, a sample check that cannot see it as the "
        "workbook stands. A sample sees only its own stage's defects, and its coverages are not "
        "estimated: type them in Defects.",
    ),
    "mismatch": (
        "log",
        "The Log has {count} of {defect} at {inspection}, but the typed figures give about "
        "{expected}. The typed figures are used. Check them, or clear them to have them estimated.",
    ),
    "bad_lots": (
        "rate",
        "The Log gives {defect} a rate of {count_share}, which does not fit its bad lots, so "
        "{expected_share} is used. Check Bad lots and Bad lot defect rate.",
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
    base: Sketch, tally: Tally, messages: Messages
) -> tuple[Sketch, Estimates | None]:
    """For a base that has passed its checks. Without estimates, the messages say why."""
    from batchsolver.analysis.estimation.fit import estimate

    defects, economics = base.defects, base.economics
    blank = [
        row for row in defects.rows.values() if lacks_rate(row, defects, base.stages, economics)
    ]
    stand_ins = {row.get("name"): _least_rate(row, base) for row in blank}
    log = Log(
        counts=tally.counts,
        units=economics.get("units_in_log"),
        escapes_reported=economics.get("escapes_reported") or 1.0,
        typed_rates=frozenset(row.get("name") for row in defects.rows.values()).difference(
            stand_ins
        ),
        typed_coverage=frozenset(
            LogCell(defects.rows[name].get("name"), *inspection)
            for inspection, column in defects.coverage.items()
            for name in column
        ),
    )
    estimates, findings = estimate(Builder(_filled(base, stand_ins, {})).base, log)
    _tell(findings, base, tally, messages, is_refused=estimates is None)
    if estimates is None:
        return base, None
    _warn_of_unreported(economics, tally, messages)
    rates = {name: found.value for name, found in estimates.rates.items()}
    coverage = {find: found.value for find, found in estimates.coverage.items()}
    return _filled(base, rates, coverage), estimates


def _least_rate(row: Record, base: Sketch) -> float:
    """What its bad lots make by themselves; the model takes no rate below that."""
    stage = base.stages.get(origin(row))
    bad = base.defects.given_rate(row, "bad_lot_defect_rate", base.stages)
    return (stage.row.get("bad_lots") or 0.0) * float(str(bad.value)) if stage and bad else 0.0


def _filled(base: Sketch, rates: Mapping[str, float], coverage: Mapping[LogCell, float]) -> Sketch:
    defects = base.defects
    rows = dict(defects.rows)
    for name, rate in rates.items():
        row = rows[identity(name)]
        given = Given(rate, row.given["name"].cell, is_estimate=True)
        rows[identity(name)] = replace(row, given=row.given | {"defect_rate": given})
    columns = {inspection: dict(column) for inspection, column in defects.coverage.items()}
    for find, share in coverage.items():
        given = Given(share, _coverage_cell(find, defects), is_estimate=True)
        columns[Inspection(find.stage or "", find.method)][identity(find.defect)] = given
    return replace(base, defects=replace(defects, rows=rows, coverage=columns))


def _coverage_cell(find: LogCell, defects: DefectRows) -> Cell:
    """The place of this coverage in Defects, even if it is blank."""
    name = defects.rows[identity(find.defect)].given["name"].cell
    header = defects.headers.get(Inspection(find.stage or "", find.method), name)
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


def _tell(
    findings: Iterable[Finding], base: Sketch, tally: Tally, messages: Messages, is_refused: bool
) -> None:
    few: dict[Inspection, list[Finding]] = {}
    for finding in findings:
        inspection = Inspection(finding.stage or CUSTOMER, finding.method)
        if finding.kind == "few":
            few.setdefault(inspection, []).append(finding)
            continue
        about, text = _TEXTS[finding.kind]
        said = text.format(
            defect=quoted(finding.defect or ""),
            inspection=quoted(inspection.heading),
            instead=_method_of_today(finding, base),
            count=f"{finding.count:,.0f} find{'s' * (finding.count != 1)}",
            expected=f"{finding.expected:,.0f}",
            count_share=percent(finding.count, 3),
            expected_share=percent(finding.expected, 3),
        )
        topic = said if finding.kind == "no_station" else None  # once for all of its defects
        place = _place(about, finding, base, tally)
        messages.add(
            "error" if is_refused else "warning",
            place,
            said,
            topic,
            code=f"log-{finding.kind.replace('_', '-')}",
        )
    for inspection, found in few.items():
        messages.warn(
            _place("coverage", found[0], base, tally), _too_few(inspection, found), code="log-few"
        )


def _too_few(inspection: Inspection, findings: list[Finding]) -> str:
    counts = (
        f"{quoted(f.defect or '')} ({f.count:.0f} of {f.expected:.0f} found)" for f in findings
    )
    blind = " With no finds it counts as blind." * any(not f.count for f in findings)
    return (
        f"Fewer than {FEW} of a kind reached {quoted(inspection.heading)} in the Log, so its "
        f"coverage is a guess for {listed(counts)}.{blind} Use a longer Log, or type the coverage."
    )


def _method_of_today(finding: Finding, base: Sketch) -> str:
    stage = base.stages.get(identity(finding.stage or ""))
    if not (stage and stage.row.get("current")):
        return ""
    used = Inspection(stage.name, stage.row.get("current_method"))
    return f" by that method: it uses {quoted(used.heading)}"


def _place(about: str, finding: Finding, base: Sketch, tally: Tally) -> Placed:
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
