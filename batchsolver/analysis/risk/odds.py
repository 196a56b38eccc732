"""Sums up one plan's trials."""

from typing import NamedTuple

import numpy as np

from batchsolver.analysis.risk.results import Lead, Odds, Percentiles
from batchsolver.analysis.risk.trials import Results, Trials
from batchsolver.model.arrays import Bools, Floats
from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.plan import Limit, Outcome
from batchsolver.model.scenario import RESOURCES, capacities
from batchsolver.model.tolerances import TIE

MOVED_BY_TRIALS: tuple[Limit, ...] = ("quality", "investment", "defects")


class Tried(NamedTuple):
    """A plan with its inputs as given, and in each trial."""

    outcome: Outcome
    results: Results


def limited(trials: Trials, results: Results) -> dict[Limit, tuple[Floats, Floats]]:
    """For each limit that is set, what it caps by row and trial, and the most for each row."""
    limits = trials.scenario.limits
    capped: dict[Limit, tuple[Floats, Floats]] = {}
    if limits.max_defective_share is not None:
        most = np.array([[limits.tolerated_defective_share]])
        capped["quality"] = results.defective_share[None], most
    if limits.max_investment is not None:
        most = capacities(limits)[[RESOURCES.index("investment")], None]
        capped["investment"] = results.investment[None], most
    if len(trials.limited):
        most = tolerated_defects(trials.scenario.line)[trials.limited, None]
        capped["defects"] = results.defects, most
    return capped


def meets_limits(trials: Trials, tried: Tried) -> Bools:
    """In each trial, whether the plan meets them all."""
    is_allowed = set(tried.outcome.broken_limits) <= set(MOVED_BY_TRIALS)
    meets = np.full(len(tried.results.cost), is_allowed)
    for values, most in limited(trials, tried.results).values():
        meets &= (values <= most).all(axis=0)
    return meets


def beats(tried: Tried, other: Tried) -> float:
    """The share of the trials in which the plan is cheaper, by more than rounding."""
    rounding = TIE * tried.outcome.breakdown.turnover
    return float(np.mean(other.results.cost - tried.results.cost > rounding))


def lead(tried: Tried, other: Tried) -> Lead:
    """What the first plan saves against the other."""
    return Lead(percentiles(other.results.cost - tried.results.cost), beats(tried, other))


def odds(trials: Trials, tried: Tried, today: Tried | None) -> Odds:
    """The record of a plan, beside today's."""
    results, defects = tried.results, trials.scenario.line.defects
    met = {limit: values <= most for limit, (values, most) in limited(trials, results).items()}
    by_defect = zip(trials.limited.tolist(), met.get("defects", ()), strict=True)
    return Odds(
        outcome=tried.outcome,
        cost=percentiles(results.cost),
        outgoing_ppm=percentiles(1e6 * results.defective_share),
        saving=percentiles(today.results.cost - results.cost) if today else None,
        beats_today=beats(tried, today) if today else None,
        meets_limits=float(meets_limits(trials, tried).mean()),
        meets={limit: float(rows.all(axis=0).mean()) for limit, rows in met.items()},
        meets_by_defect={defects[k].name: float(row.mean()) for k, row in by_defect},
    )


def percentiles(by_trial: Floats) -> Percentiles:
    """Of a figure with a value for each trial."""
    return Percentiles._make(np.percentile(by_trial, [5, 50, 95]).tolist())
