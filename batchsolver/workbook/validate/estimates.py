"""Fills the blanks of the base scenario with the Log's estimates."""

from dataclasses import replace

from batchsolver.analysis.estimation.estimates import Estimates, Fit, Log, LogCell
from batchsolver.analysis.estimation.fit import estimate
from batchsolver.model.fields import declarations
from batchsolver.model.line import Stage
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity
from batchsolver.workbook.records import ParsedCell, Record
from batchsolver.workbook.validate.builder import Builder
from batchsolver.workbook.validate.findings import report
from batchsolver.workbook.validate.log import Tally
from batchsolver.workbook.validate.raw_scenario import RawScenario, StageRows, origin
from batchsolver.workbook.validate.scenarios import check_fitted


def with_estimates(
    base: RawScenario, tally: Tally, messages: Messages
) -> tuple[RawScenario, Estimates | None]:
    """Fit a base that has passed its checks to the Log. If that fails, the messages say why."""
    estimates, findings = _fit(base, tally)
    report(findings, base, tally, messages)
    if estimates is None:
        return base, None
    _warn_of_unreported(base.economics, tally, messages)
    filled = _filled(base, estimates)
    if base.awaits_lots:
        check_fitted(filled, messages)
    return filled, estimates


def _fit(base: RawScenario, tally: Tally) -> Fit:
    """Build the base with stand-ins for the blanks that the model needs, and fit it."""
    defects, economics, stages = base.defects, base.economics, base.stages
    rows = {
        name: _with(row, defect_rate=_least_rate(row, base))
        for name, row in defects.rows.items()
        if base.lacks_rate(row)
    }
    log = Log(
        counts=tally.counts,
        units=economics.get("units_in_log") or 0,
        escapes_reported=economics.get("escapes_reported") or 1.0,
        typed_rates=frozenset(
            r.get("name") for name, r in defects.rows.items() if name not in rows
        ),
        typed_coverage=frozenset(
            LogCell(defects.rows[name].get("name"), *inspection)
            for inspection, column in defects.coverage.items()
            for name in column
        ),
    )
    largest = int(declarations(Stage)["lot_size"].range.high)
    sized = {
        name: StageRows(_with(stage.row, lot_size=largest), stage.method_rows)
        for name, stage in stages.items()
        if "lot_size" not in stage.row and any(m.get("sample_size") for m in stage.methods.values())
    }
    stand_in = replace(
        base, stages=stages | sized, defects=replace(defects, rows=defects.rows | rows)
    )
    scenario = Builder(stand_in).base
    if not tally.sources:
        return estimate(scenario, log)

    # This loads SciPy's optimisers, which a plain log does not need.
    from batchsolver.analysis.estimation.rows import LogRows, estimate_from_rows

    export = LogRows(
        rows=tally.rows,
        tells_false_calls="real_if" in tally.sources,
        typed_false_rejects=frozenset(
            (stage.name, name)
            for stage in stages.values()
            for name, method in stage.methods.items()
            if "false_reject_rate" in method
        ),
        typed_lot_sizes=frozenset(s.name for s in stages.values() if "lot_size" in s.row),
        without_lots=frozenset(s.name for s in stages.values() if s.row.get("bad_lots") == 0),
    )
    return estimate_from_rows(scenario, log, export)


def _least_rate(defect: Record, base: RawScenario) -> float:
    """Return the rate that a defect's bad lots make by themselves. The model takes no lower one."""
    stage = base.stages.get(origin(defect))
    bad_lots = stage.row.get("bad_lots") if stage else None
    return (bad_lots or 0.0) * (base.rates(defect).get("bad_lot_defect_rate") or 0.0)


def _filled(base: RawScenario, estimates: Estimates) -> RawScenario:
    """Return the base with the estimates in its blanks, where each scenario finds them."""
    defects = base.defects
    rows = dict(defects.rows)
    for name, rate in estimates.rates.items():
        rows[identity(name)] = _with(rows[identity(name)], defect_rate=rate.value)
    averages = {}
    for name, rate in (item for lots in estimates.lots.values() for item in lots.bad_rates.items()):
        averages[identity(name)] = base.rates(row := rows[identity(name)]).get("defect_rate")
        rows[identity(name)] = _with(row, bad_lot_defect_rate=rate.value)
    columns = {inspection: dict(column) for inspection, column in defects.coverage.items()}
    for find, share in estimates.coverage.items():
        parsed = ParsedCell(share.value, defects.coverage_cell(find), is_estimate=True)
        columns[InspectionName(find.stage or "", find.method)][identity(find.defect)] = parsed
    defects = replace(defects, rows=rows, coverage=columns, lot_averages=averages)
    stages = {name: _filled_stage(stage, estimates) for name, stage in base.stages.items()}
    return replace(base, stages=stages, touched=stages, defects=defects)


def _filled_stage(stage: StageRows, estimates: Estimates) -> StageRows:
    """Return a stage with its lots and its false reject rate, which it lends as if typed."""

    def with_false_rejects(row: Record, method: str | None) -> Record:
        found = estimates.false_rejects.get((stage.name, method))
        return _with(row, false_reject_rate=found.value) if found else row

    row = with_false_rejects(stage.row, None)
    if lots := estimates.lots.get(stage.name):
        row = _with(
            row, lot_size=lots.lot_size, bad_lots=lots.bad_lots.value if lots.bad_lots else None
        )
    return StageRows(row, [with_false_rejects(m, m.get("name")) for m in stage.method_rows])


def _with(row: Record, **figures: float | None) -> Record:
    """Return the row with these figures marked as estimates, but for any that is None."""
    cell = row.given["name"].cell
    given = {k: ParsedCell(v, cell, is_estimate=True) for k, v in figures.items() if v is not None}
    return replace(row, given=row.given | given)


def _warn_of_unreported(economics: Record, tally: Tally, messages: Messages) -> None:
    if "escapes_reported" not in economics and any(find.stage is None for find in tally.counts):
        messages.warn(
            economics.place("escapes_reported"),
            "Escapes reported is blank, so every defect that shipped counts as having come back. "
            "Few do, and that makes the inspections look better than they are. In Economics, type "
            "the share that you hear of.",
            code="no-escapes-reported",
        )
