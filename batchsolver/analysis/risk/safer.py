"""Looks for a plan that meets the limits in most trials, by solving under tighter limits.

Each plan that the exact search returns is the cheapest under those limits. The trials then say how
safe it is. That the plan is the cheapest of all safe ones is not proven, nor that there is none.
"""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from batchsolver.analysis.risk.results import SAFE_ENOUGH
from batchsolver.analysis.risk.trials import TrialResults, Trials, TriedPlan
from batchsolver.model.arrays import Floats
from batchsolver.model.changes import with_defects
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import own_limits
from batchsolver.search import exact
from batchsolver.search.run import MEMORY_LIMIT, TIME_LIMIT, Budget, OutOfTimeError

_MAX_SOLVES = 8
_CLOSE = 0.98  # limits nearer to each other than this are not told apart
_WORTH_OFFERING = 0.05  # the gain in the share of trials, for a plan that is still not safe enough


def safer_plan(
    trials: Trials, best: TriedPlan, known: Iterable[TriedPlan], budget: Budget
) -> tuple[TriedPlan | None, bool]:
    """Search, by halving the gap between limits that are too loose and limits that are not.

    Args:
        trials: Those in which `best` misses a limit too often.
        best: The cheapest plan.
        known: Other plans within the limits that have been through the trials, such as today's.
        budget: For all the searches and their trials.

    Returns:
        The cheapest plan found that is safe enough, or else the safest if it is clearly safer than
        the best, or None; and whether time or memory cut the search short.
    """
    found, is_cut_short = {tried.outcome.plan: tried for tried in (best, *known)}, False
    unsafe, loose, tight = best, _rows(trials, best.results)[1][:, 0], None
    try:
        for _ in range(_MAX_SOLVES):
            if (limits := _next(trials, unsafe, loose, tight)) is None:
                break
            budget.check()
            seconds = (budget.seconds - budget.elapsed) / 2  # so that its plan can still be tried
            run = exact.search(_under(trials, limits), trials.settings, Budget(seconds))
            is_cut_short |= run.stopped in (TIME_LIMIT, MEMORY_LIMIT)
            tried = found.get(run.outcome.plan) if run.outcome else None
            if run.outcome and not tried:
                with suppress(UncostableError):
                    outcome = evaluate(trials.scenario, run.outcome.plan)
                    tried = found[outcome.plan] = TriedPlan(
                        outcome, trials.results(outcome.plan, budget)
                    )
            if tried and _safety(trials, tried) < SAFE_ENOUGH:
                unsafe, loose = tried, limits
            else:
                # The same plan is the best under any limits from these to what it uses.
                tight = np.maximum(limits, _used(trials, tried.outcome)) if tried else limits
    except OutOfTimeError:
        is_cut_short = True
    if safe := [tried for tried in found.values() if _safety(trials, tried) >= SAFE_ENOUGH]:
        return min(safe, key=lambda tried: tried.outcome.cost), is_cut_short
    safest = max(found.values(), key=lambda tried: _safety(trials, tried))
    is_safer = _safety(trials, safest) >= _safety(trials, best) + _WORTH_OFFERING
    return safest if is_safer else None, is_cut_short


def _safety(trials: Trials, tried: TriedPlan) -> float:
    """Return the share of the trials in which the plan meets all the limits."""
    return float(trials.meets_limits(tried).mean())


def _next(trials: Trials, unsafe: TriedPlan, loose: Floats, tight: Floats | None) -> Floats | None:
    """Return the next limits to try, which rule out the unsafe plan, or None if none are left."""
    used = _used(trials, unsafe.outcome)
    if tight is None:
        limits = _with_margins(trials, unsafe, loose)
        return limits if (limits < used).any() else None
    is_beyond = tight < _CLOSE * used
    return np.sqrt(np.where(is_beyond, used, loose) * tight) if is_beyond.any() else None


def _with_margins(trials: Trials, tried: TriedPlan, limits: Floats) -> Floats:
    """Tighten these limits to where a plan that varies as this one does is safe enough."""
    values, most = _rows(trials, tried.results)
    missed = np.flatnonzero((values > most).any(axis=1))
    # Find the lowest rank such that enough trials are within it on every missed limit at once.
    ordered = np.sort(values[missed])
    ranks = [row.searchsorted(values[n]) for row, n in zip(ordered, missed, strict=True)]
    rank = int(np.quantile(np.max(ranks, axis=0), SAFE_ENOUGH, method="higher"))
    needed = np.zeros(len(values))
    needed[missed] = ordered[:, rank]
    over = needed > most[:, 0]
    margins = most[over, 0] / needed[over] * _used(trials, tried.outcome)[over]
    tighter = limits.copy()
    tighter[over] = np.minimum(limits[over], margins)
    return tighter


def _rows(trials: Trials, results: TrialResults) -> tuple[Floats, Floats]:
    """Return a row for each single limit: what it caps in each trial, and what it allows."""
    values, most = zip(*trials.capped(results).values(), strict=True)
    return np.vstack(values), np.vstack(most)


def _used(trials: Trials, outcome: Outcome) -> Floats:
    """Return what the plan uses of each single limit, with the inputs as given."""
    ppm = np.array([*outcome.ppm_by_defect.values()])[trials.limited, None]
    figures = np.array([[outcome.cost], [outcome.outgoing_ppm / 1e6], [outcome.investment]])
    return _rows(trials, TrialResults(figures[0], figures[1], figures[2], ppm / 1e6))[0][:, 0]


def _under(trials: Trials, rows: Floats) -> Scenario:
    """Return the scenario with these in place of its limits, where they are tighter."""
    scenario, most = trials.scenario, iter(rows.tolist())
    limits = scenario.limits
    if (share := limits.max_defective_share) is not None:
        limits = replace(limits, max_outgoing_ppm=1e6 * min(next(most), share))
    if limits.max_investment is not None:
        limits = replace(limits, max_investment=min(next(most), limits.max_investment))
    own = {
        name: {"max_outgoing_ppm": min(1e6 * share, ppm)}
        for (name, ppm), share in zip(own_limits(scenario.line).items(), most, strict=True)
    }
    return with_defects(replace(scenario, limits=limits), own)
