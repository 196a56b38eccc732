"""Puts the best plan, today's and the next best through the same trials."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.risk.drivers import Screen, criteria, drivers
from batchsolver.analysis.risk.results import TRIALS, Lead, Percentiles, PlanRisk, Risk
from batchsolver.analysis.risk.safer import safer_plan
from batchsolver.analysis.risk.trials import TrialResults, Trials, TriedPlan
from batchsolver.model.arrays import Floats
from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.plan import Outcome, Plan, Station, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.model.tolerances import TIE
from batchsolver.search.run import Budget, OutOfTimeError
from batchsolver.search.settings import Settings

# A short time limit is meant for the searches, and should not cost the user the trials.
_LEAST_SECONDS = 3.0


def assess(
    scenario: Scenario,
    best: Outcome,
    today: Outcome | None,
    settings: Settings,
    budget: Budget,
    *,
    estimates: Estimates | None = None,
    others: Iterable[Iterable[Station]] = (),
    beside: Sequence[Outcome] = (),
) -> Risk | None:
    """Work out how the best plan fares when the inputs are wrong.

    Args:
        scenario: The one that was solved.
        best: Its best plan.
        today: Today's plan, if there is one.
        settings: They give the seed, the uncertainty and any drift that was typed.
        budget: The trials may take three seconds whatever it says. What is left of it goes to the
            search for a safer plan, if one is needed.
        estimates: Of the figures that came from a log, whose error and drift are then added.
        others: Any other plans. The cheapest of them that meets the limits is the rival.
        beside: Plans over which to give the best plan's lead.

    Returns:
        The risk, or None if the trials ran out of time or some could not be costed.
    """
    for_trials = Budget(max(budget.seconds - budget.elapsed, _LEAST_SECONDS))
    trials = Trials(scenario, settings, estimates)
    rivals = [o for o in _within_limits(trials.scenario, others) if o.plan != best.plan]
    rival = cheapest(rivals) if rivals else None
    against: Literal["today", "rival"] | None = "rival" if rival else None
    if today and today.plan != best.plan:
        against = "today"
    other = today if against == "today" else rival

    outcomes = {outcome.plan: outcome for outcome in (*beside, rival, today, best) if outcome}
    blocks: dict[Plan, list[TrialResults]] = {plan: [] for plan in outcomes}
    screen = Screen(trials.figures.keys(outcome.plan for outcome in (best, other) if outcome))
    try:
        for block in trials.blocks(list(outcomes)):
            for plan, results in blocks.items():
                results.append(trials.cost(plan, block.values, for_trials))
            compared = blocks[other.plan][-1] if other else None
            screen.add(block, criteria(trials, blocks[best.plan][-1], compared))
        tried = {
            plan: TriedPlan(outcomes[plan], TrialResults.joined(blocks[plan])) for plan in outcomes
        }
        chosen, current = tried[best.plan], tried[today.plan] if today else None
        compared_with = tried[other.plan] if other else None
        worth_measuring = drivers(trials, chosen, compared_with, screen.likeliest(), for_trials)
    except (OutOfTimeError, UncostableError):
        return None
    risk = Risk(
        trials=TRIALS,
        uncertainty=settings.uncertainty,
        drift=trials.log.drift if trials.log else None,
        best=_plan_risk(trials, chosen, current),
        today=_plan_risk(trials, current, current) if current else None,
        rival=_plan_risk(trials, tried[rival.plan], current) if rival else None,
        beats_rival=_beats(chosen, tried[rival.plan]) if rival else None,
        leads={o.plan: _lead(chosen, tried[o.plan]) for o in beside},
        drivers=worth_measuring,
        against=against,
    )
    if not (risk.needs_safer and best.meets_limits):
        return risk
    known = [t for t in tried.values() if t.outcome.meets_limits]
    safer, is_cut_short = safer_plan(trials, chosen, known, budget)
    return replace(
        risk, safer=_plan_risk(trials, safer, current) if safer else None, cut_short=is_cut_short
    )


def _within_limits(scenario: Scenario, plans: Iterable[Iterable[Station]]) -> Iterator[Outcome]:
    for plan in dict.fromkeys(map(tuple, plans)):
        with suppress(UncostableError):
            if (outcome := evaluate(scenario, plan)).meets_limits:
                yield outcome


def _beats(tried: TriedPlan, other: TriedPlan) -> float:
    """Return the share of the trials in which the plan is cheaper, by more than rounding."""
    rounding = TIE * tried.outcome.breakdown.turnover
    return float(np.mean(other.results.cost - tried.results.cost > rounding))


def _lead(tried: TriedPlan, other: TriedPlan) -> Lead:
    """Return what the first plan saves against the other."""
    return Lead(_percentiles(other.results.cost - tried.results.cost), _beats(tried, other))


def _plan_risk(trials: Trials, tried: TriedPlan, today: TriedPlan | None) -> PlanRisk:
    """Sum up a plan's trials, beside those of today's plan."""
    results, defects = tried.results, trials.scenario.line.defects
    met = {limit: values <= most for limit, (values, most) in trials.capped(results).items()}
    by_defect = zip(trials.limited.tolist(), met.get("defects", ()), strict=True)
    return PlanRisk(
        outcome=tried.outcome,
        cost=_percentiles(results.cost),
        outgoing_ppm=_percentiles(1e6 * results.defective_share),
        saving=_percentiles(today.results.cost - results.cost) if today else None,
        beats_today=_beats(tried, today) if today else None,
        meets_limits=float(trials.meets_limits(tried).mean()),
        meets={limit: float(rows.all(axis=0).mean()) for limit, rows in met.items()},
        meets_by_defect={defects[k].name: float(row.mean()) for k, row in by_defect},
    )


def _percentiles(by_trial: Floats) -> Percentiles:
    """Return the percentiles of a figure that has a value for each trial."""
    return Percentiles._make(np.percentile(by_trial, [5, 50, 95]).tolist())
