"""Finds the rates and coverages under which today's plan reproduces the log."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.current import cheapest_handling
from batchsolver.analysis.estimation.counts import LogCounts, LogTable
from batchsolver.analysis.estimation.estimates import (
    FEW,
    HIGH_RATE,
    TAIL,
    CountComparison,
    Estimate,
    Estimates,
    Finding,
    Fit,
    Log,
    LogCaution,
    LogPlace,
)
from batchsolver.analysis.estimation.flow import TodaysFlow, TodaysStations
from batchsolver.model.arrays import Floats
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.line import Defect, Method, Stage
from batchsolver.model.plan import Plan, Station
from batchsolver.model.sampling import usual_rate
from batchsolver.model.scenario import Scenario
from batchsolver.model.steps import TINY
from batchsolver.search.run import Budget, OutOfTimeError

_SETTLED = 1e-9  # a round that changes no figure by more than this share of it is the last
_NEARLY_SETTLED = 1e-6  # will do in the last round that is allowed
_MAX_ROUNDS = 500  # a line needs about ten; a branch that scraps 19 parts in 20 needs 400
_HIGHEST_RATE = 1 - 1e-9
_HANDLING_SECONDS = 5.0


class PlanFit(NamedTuple):
    """A fit under one plan, with the flow of units that its estimates give."""

    fit: Fit
    flow: TodaysFlow | None = None


def estimate(
    base: Scenario, log: Log, fit_under: Callable[[Scenario, Plan, Log], PlanFit] | None = None
) -> Fit:
    """Fill the blanks of a line from its log.

    Args:
        base: A scenario that lists its defects. Where a rate is blank it may have any; a blank
            coverage is left out.
        log: The counts, with names that `base` has, and which figures are typed.
        fit_under: What fits the log under one plan, in place of `fit_plan`.

    Returns:
        The estimates with what to warn of, or no estimates with the reasons.
    """
    stages, fit_under = base.line.stages, fit_under or fit_plan
    if all(stage.current is None for stage in stages):
        return Fit(None, (Finding("no_plan"),))
    # Where today's handling is left to choose, it is the cheapest under the estimates, and those
    # depend on it. Rework comes first, as it fits every log that scrap fits on the main line.
    plan: Plan = tuple(
        replace(station, on_reject=stage.method(station.method).handlings[-1])
        for stage in stages
        if stage.current and (station := Station.today(stage))
    )
    is_open = {s.stage for s in plan if len(_handlings(base, s)) > 1}
    fit, tried, budget = fit_under(base, plan, log).fit, {plan}, Budget(_HANDLING_SECONDS)
    with suppress(OutOfTimeError, UncostableError):
        while is_open and fit.estimates:
            plan = cheapest_handling(with_estimates(base, fit.estimates), plan, budget).plan
            if plan in tried or not (again := fit_under(base, plan, log).fit).estimates:
                break
            fit, tried = again, tried | {plan}
    if fit.estimates is None:
        return fit
    return fit._replace(findings=(*fit.findings, *_assumed(fit.estimates.plan, is_open)))


def with_estimates(scenario: Scenario, estimates: Estimates) -> Scenario:
    """Return the scenario that was fitted, with each of its estimates in place."""
    line = scenario.line
    shares: defaultdict[LogPlace, dict[str, float]] = defaultdict(dict)
    for cell, found in estimates.coverage.items():
        shares[cell.stage, cell.method][cell.defect] = found.value

    def filled(stage: Stage, method: Method) -> Method:
        place = stage.name, method.name
        if calls := estimates.false_rejects.get(place):
            method = replace(method, false_reject_rate=calls.value)
        return replace(method, coverage={**method.coverage, **shares[place]})

    def with_lots(stage: Stage) -> Stage:
        if (lots := estimates.lots.get(stage.name)) is None:
            return stage
        share = lots.bad_lots.value if lots.bad_lots else stage.bad_lots
        return replace(stage, lot_size=lots.lot_size or stage.lot_size, bad_lots=share)

    def with_rates(defect: Defect) -> Defect:
        lots = estimates.lots.get(defect.stage or "")
        if lots and (bad := lots.bad_rates.get(defect.name)):
            defect = replace(defect, bad_lot_defect_rate=bad.value)
        rate = estimates.rates.get(defect.name)
        return replace(defect, defect_rate=rate.value) if rate else defect

    stages = [with_lots(replace(s, methods=[filled(s, m) for m in s.methods])) for s in line.stages]
    defects = [*map(with_rates, line.defects)]
    return replace(scenario, line=replace(line, stages=stages, defects=defects))


def _handlings(scenario: Scenario, station: Station) -> tuple[str, ...]:
    return scenario.line.stages[scenario.line.index[station.stage]].method(station.method).handlings


def _assumed(plan: Plan, stages: set[str]) -> Iterator[Finding]:
    """Yield the handling of rejects that was assumed at each of these stages."""
    for s in plan:
        if s.stage in stages:
            scraps = s.on_reject == "scrap"
            yield Finding("scrap_assumed" if scraps else "rework_assumed", None, s.stage, s.method)


@np.errstate(all="ignore")  # an impossible log gets a finding, not a warning
def fit_plan(base: Scenario, plan: Plan, log: Log) -> PlanFit:
    """Fit the log under this plan.

    The counts give the figures, and the figures give the flow of units, until both settle.
    """
    today = TodaysStations(base, plan)
    table = LogTable(today, log)
    if refusals := tuple(_refusals(table)):
        return PlanFit(Fit(None, refusals))
    typed = np.array([defect.defect_rate for defect in base.line.defects])
    rates, coverage = today.fitting_bad_lots(typed * ~table.blank_rates), today.coverage
    started = {branch: log.units * parts for branch, parts in base.line.parts.items()}
    first = None
    for _ in range(_MAX_ROUNDS):
        flow = today.follow(rates, coverage, started, table.reported)
        counts = LogCounts.of(table, flow)
        first = first or counts
        # What a sample check scraps unseen grows with the rate, so a full step could overshoot.
        step = (counts.rates - rates) / flow.found_weight.max(axis=1)
        step = np.minimum(step, (_HIGHEST_RATE - rates) / 2)
        before = np.concatenate([rates, coverage.ravel(), [*started.values()]])
        rates = np.where(table.blank_rates, today.fitting_bad_lots(rates + step), typed)
        coverage, started = np.where(table.blank, counts.coverage, today.coverage), flow.started
        after = np.concatenate([rates, coverage.ravel(), [*started.values()]])
        if (change := np.max(abs(after - before) / np.maximum(after, TINY))) <= _SETTLED:
            break
    if not (counts.rates < _HIGHEST_RATE).all():
        return PlanFit(Fit(None, (_too_many(table, first or counts),)))
    if not change <= _NEARLY_SETTLED:
        return PlanFit(Fit(None, (Finding("unsettled"),)))
    counts = _with_lots(table, rates, coverage, flow, counts)
    estimates = _estimates(table, plan, rates, flow, counts)
    return PlanFit(Fit(estimates, tuple(_cautions(table, estimates, counts))), flow)


def _with_lots(
    table: LogTable, rates: Floats, coverage: Floats, flow: TodaysFlow, counts: LogCounts
) -> LogCounts:
    """Add to the error of each rate what comes of whole lots, which are far fewer than units."""
    today, line, log = table.today, table.today.scenario.line, table.log
    variance = rates**2 * [log.variance.get(name, 0) for name in table.names]
    for k, (share, bad) in today.bad_lots.items():
        if (stage := today.makers[k]) and stage.lot_size and table.names[k] not in log.fitted_lots:
            lots = counts.opportunities[k] / line.defects[k].opportunities / stage.lot_size
            gap = bad - usual_rate(rates[k], bad, share)
            variance[k] += share * (1 - share) * gap**2 / lots
    for j, (i, station) in enumerate(today.stations.items()):
        stage = line.stages[i]
        if stage.method(station.method).destructive and stage.branch is None:
            # How many lots passed is not in the log, and every later count depends on it.
            passed = np.array([1 - stage.bad_lots, stage.bad_lots]) @ flow.sampled[j].accepted[:, 0]
            variance += rates**2 * (1 - passed) / passed * (stage.lot_size or 1) / flow.units[j]
    if not flow.sampled:
        return counts.with_lots(variance, np.ones(1))
    # A check that scraps more lots as the rate rises hides part of that rise from the log.
    nudge = 1.001
    nudged = today.follow(np.minimum(rates * nudge, _HIGHEST_RATE), coverage, flow.started, 0)
    shown = nudge * flow.found_weight.max(axis=1) / nudged.found_weight.max(axis=1)
    return counts.with_lots(variance, np.maximum((shown - 1) / (nudge - 1), 0.1) ** -2)


def _estimates(
    table: LogTable, plan: Plan, rates: Floats, flow: TodaysFlow, counts: LogCounts
) -> Estimates:
    today, names, logged = table.today, table.names, table.found.sum(axis=1)
    low, high = np.zeros((2, len(rates)))
    lows, highs = counts.quantiles(TAIL), counts.quantiles(1 - TAIL)
    first_cell = table.blank_rates.sum()
    low[table.blank_rates], high[table.blank_rates] = lows[:first_cell], highs[:first_cell]
    # Typed lots bound a rate. Fitted ones are no surer than it is.
    is_free = [name in table.log.fitted_lots for name in names]
    low, high = (
        np.where(is_free, end, today.fitting_bad_lots(end))
        for end in (low * (logged > 0), np.where(counts.observed, high, 1))
    )
    by_defect = _records(rates, low, high, logged, counts.opportunities)

    rows, columns = np.nonzero(table.blank)
    found, reached = table.found[table.blank], counts.reached[table.blank]
    low, high = lows[first_cell:] * (found > 0), np.where(reached > found, highs[first_cell:], 1)
    by_cell = _records(counts.coverage[table.blank], low, high, found, reached)

    modelled = flow.finds * (rates > 0)[:, None]
    shown = np.argwhere((table.found > 0) | (modelled > 0)).tolist()
    return Estimates(
        units=table.log.units,
        escapes_reported=table.reported or None,
        plan=plan,
        rates={names[k]: by_defect[k] for k in np.flatnonzero(table.blank_rates).tolist()},
        coverage=dict(zip(map(table.cell, rows.tolist(), columns.tolist()), by_cell, strict=True)),
        comparison={
            table.cell(k, j): CountComparison(table.found.item(k, j), modelled.item(k, j))
            for k, j in shown
        },
        error=counts,
    )


def _records(value: Floats, low: Floats, high: Floats, count: Floats, of: Floats) -> list[Estimate]:
    rows = np.column_stack([value, np.minimum(low, value), np.maximum(high, value), count, of])
    return [Estimate(*row) for row in rows.tolist()]


def _refusals(table: LogTable) -> Iterator[Finding]:
    """Yield the counts that today's plan cannot have given, and the defects left unsettled."""
    for cell, count in table.astray.items():
        yield Finding("no_station", *cell, count)
    too_early = (table.found > 0) & ~table.today.reaches
    for k, j in np.argwhere(too_early).tolist():
        yield Finding("not_yet_made", *table.cell(k, j), table.found.item(k, j))
    if not table.reported:
        for k in np.flatnonzero(table.has_blanks & table.found.any(axis=1)).tolist():
            j = int(np.flatnonzero(table.found[k])[-1])
            if table.untyped[k, j] and not too_early[k, j]:
                yield Finding("no_escapes", *table.cell(k, j), table.found.item(k, j))


def _too_many(table: LogTable, counts: LogCounts) -> Finding:
    """Blame the commonest defect, with its count and its opportunities."""
    k = int(counts.rates.argmax())
    count, most = float(table.found[k].sum()), counts.opportunities.item(k)
    return Finding("too_many", table.names[k], count=count, expected=most)


def _cautions(table: LogTable, estimates: Estimates, counts: LogCounts) -> Iterator[Finding]:
    """Yield what makes an estimate weak, and where a typed figure and the log disagree."""
    for k in np.flatnonzero(table.blank_rates).tolist():
        name, logged = table.names[k], counts.rates.item(k)
        rate = estimates.rates[name]
        if k in table.today.bad_lots and not math.isclose(logged, rate.value, rel_tol=1e-3):
            yield Finding("bad_lots", name, count=logged, expected=rate.value)
        elif not rate.count:
            kind: LogCaution = "never_logged" if counts.observed[k] else "unobserved"
            yield Finding(kind, name, expected=rate.high)
        elif rate.value > HIGH_RATE:
            yield Finding("high_rate", name, count=rate.value)
    for cell, coverage in estimates.coverage.items():
        if coverage.out_of < FEW * (1 - 1e-9):
            yield Finding("few", *cell, coverage.count, coverage.out_of)
    unexplained = table.untyped & ~table.blank
    for k, j in np.argwhere(unexplained).tolist():
        kind = "sample_blind" if table.today.samples[j] else "blind"
        yield Finding(kind, *table.cell(k, j), table.found.item(k, j))

    is_typed = ~table.blank_rates | (table.today.coverage > 0).any(axis=1)
    names = {table.names[k] for k in np.flatnonzero(is_typed & ~unexplained.any(axis=1)).tolist()}
    worst: dict[str, tuple[float, Finding]] = {}
    for cell, both in estimates.comparison.items():
        if cell.defect in names and both.mismatch > worst.get(cell.defect, (0,))[0]:
            worst[cell.defect] = both.mismatch, Finding("mismatch", *cell, *both)
    yield from (finding for _, finding in worst.values())
