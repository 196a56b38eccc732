"""Finds the rates and coverages under which today's plan reproduces the log."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from batchsolver.analysis.current import cheapest_handling
from batchsolver.analysis.estimation import diagnosis
from batchsolver.analysis.estimation.counts import Counts
from batchsolver.analysis.estimation.estimates import (
    Comparison,
    Estimate,
    Estimates,
    Finding,
    Fit,
    Log,
)
from batchsolver.analysis.estimation.flow import Flow, Today
from batchsolver.analysis.estimation.log_table import LogTable
from batchsolver.model.arrays import Floats
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.inputs import usual_rate
from batchsolver.model.plan import Plan, Station
from batchsolver.model.scenario import Scenario
from batchsolver.model.steps import TINY
from batchsolver.search.run import Budget, OutOfTimeError

_TAIL = 0.05  # on each side of a range
_SETTLED = 1e-9  # a round that changes no figure by more than this share of it is the last
_NEARLY_SETTLED = 1e-6  # will do in the last round that is allowed
_MAX_ROUNDS = 500  # a line needs about ten; a branch that scraps 19 parts in 20 needs 400
_HIGHEST_RATE = 1 - 1e-9
_HANDLING_SECONDS = 5.0


def estimate(base: Scenario, log: Log) -> Fit:
    """Fill the blanks of a line from its log.

    Args:
        base: A scenario that lists its defects. Where a rate is blank it may have any; a blank
            coverage is left out.
        log: The counts, with names that `base` has, and which figures are typed.

    Returns:
        The estimates with what to warn of, or no estimates with the reasons.
    """
    stages = base.line.stages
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
    fit, tried, budget = _fit(base, plan, log), {plan}, Budget(_HANDLING_SECONDS)
    with suppress(OutOfTimeError, UncostableError):
        while is_open and fit.estimates:
            plan = cheapest_handling(with_estimates(base, fit.estimates), plan, budget).plan
            if plan in tried or not (again := _fit(base, plan, log)).estimates:
                break
            fit, tried = again, tried | {plan}
    if fit.estimates is None:
        return fit
    return fit._replace(findings=(*fit.findings, *_assumed(fit.estimates.plan, is_open)))


def with_estimates(scenario: Scenario, estimates: Estimates) -> Scenario:
    """A copy of the scenario that was fitted, with each of its estimates in place."""
    line, rates = scenario.line, estimates.rates
    shares: defaultdict[tuple[str | None, str | None], dict[str, float]] = defaultdict(dict)
    for cell, found in estimates.coverage.items():
        shares[cell.stage, cell.method][cell.defect] = found.value
    stages = [
        replace(
            s,
            methods=[
                replace(m, coverage={**m.coverage, **shares[s.name, m.name]}) for m in s.methods
            ],
        )
        for s in line.stages
    ]
    defects = [
        replace(d, defect_rate=rates[d.name].value) if d.name in rates else d for d in line.defects
    ]
    return replace(scenario, line=replace(line, stages=stages, defects=defects))


def _handlings(scenario: Scenario, station: Station) -> tuple[str, ...]:
    return scenario.line.stages[scenario.line.index[station.stage]].method(station.method).handlings


def _assumed(plan: Plan, stages: set[str]) -> Iterator[Finding]:
    for s in plan:
        if s.stage in stages:
            scraps = s.on_reject == "scrap"
            yield Finding("scrap_assumed" if scraps else "rework_assumed", None, s.stage, s.method)


@np.errstate(all="ignore")  # a log that cannot be is refused by name
def _fit(base: Scenario, plan: Plan, log: Log) -> Fit:
    """Under this plan. The counts give the figures and those the flow of units, round by round."""
    today = Today(base, plan)
    table = LogTable(today, log)
    if refusals := tuple(diagnosis.refusals(table)):
        return Fit(None, refusals)
    typed = np.array([defect.defect_rate for defect in base.line.defects])
    rates, coverage = today.fitting_bad_lots(typed * ~table.blank_rates), today.coverage
    started = {branch: log.units * parts for branch, parts in base.line.parts.items()}
    first = None
    for _ in range(_MAX_ROUNDS):
        flow = today.follow(rates, coverage, started, table.reported)
        counts = Counts.of(table, flow)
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
        return Fit(None, (diagnosis.too_many(table, first or counts),))
    if not change <= _NEARLY_SETTLED:
        return Fit(None, (Finding("unsettled"),))
    counts = _with_lots(today, rates, coverage, flow, counts)
    estimates = _estimates(table, plan, rates, flow, counts)
    return Fit(estimates, tuple(diagnosis.cautions(table, estimates, counts)))


def _with_lots(today: Today, rates: Floats, coverage: Floats, flow: Flow, counts: Counts) -> Counts:
    """Lots are few beside units, so what happens to whole lots adds to the error of a rate."""
    line, variance = today.scenario.line, np.zeros(len(rates))
    for k, (share, bad) in today.bad_lots.items():
        if (stage := today.makers[k]) and stage.lot_size:
            lots = counts.opportunities[k] / line.defects[k].opportunities / stage.lot_size
            variance[k] = share * (1 - share) * (bad - usual_rate(rates[k], bad, share)) ** 2 / lots
    for j, (i, station) in enumerate(today.stations.items()):
        stage = line.stages[i]
        if stage.method(station.method).destructive and stage.branch is None:
            # How many lots passed is not in the log, and every later count depends on it.
            passed = np.array([1 - stage.bad_lots, stage.bad_lots]) @ flow.checks[j].accepted[:, 0]
            variance += rates**2 * (1 - passed) / passed * (stage.lot_size or 1) / flow.units[j]
    if not flow.checks:
        return counts.with_lots(variance, np.ones(1))
    # A check that scraps more lots as the rate rises hides part of that rise from the log.
    nudge = 1.001
    nudged = today.follow(np.minimum(rates * nudge, _HIGHEST_RATE), coverage, flow.started, 0)
    shown = nudge * flow.found_weight.max(axis=1) / nudged.found_weight.max(axis=1)
    return counts.with_lots(variance, np.maximum((shown - 1) / (nudge - 1), 0.1) ** -2)


def _estimates(table: LogTable, plan: Plan, rates: Floats, flow: Flow, counts: Counts) -> Estimates:
    today, names, logged = table.today, table.names, table.found.sum(axis=1)
    low, high = np.zeros((2, len(rates)))
    lows, highs = counts.quantiles(_TAIL), counts.quantiles(1 - _TAIL)
    first_cell = table.blank_rates.sum()
    low[table.blank_rates], high[table.blank_rates] = lows[:first_cell], highs[:first_cell]
    low = today.fitting_bad_lots(low * (logged > 0))
    high = today.fitting_bad_lots(np.where(counts.observed, high, 1))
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
            table.cell(k, j): Comparison(table.found.item(k, j), modelled.item(k, j))
            for k, j in shown
        },
        error=counts,
    )


def _records(value: Floats, low: Floats, high: Floats, count: Floats, of: Floats) -> list[Estimate]:
    rows = np.column_stack([value, np.minimum(low, value), np.maximum(high, value), count, of])
    return [Estimate(*row) for row in rows.tolist()]
