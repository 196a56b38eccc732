"""The analyses that explain an answer, and how they share the time.

To add one, write its function, give its result a field in `Insights`, and enter it in `ANALYSES`
under the name of that field.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.insights import (
    against_today,
    baselines,
    sensitivity,
    trade_offs,
    variations,
)
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.insights.reoptimise import Reoptimiser
from batchsolver.analysis.quality_cost import ships_more
from batchsolver.analysis.result import ScenarioResult
from batchsolver.analysis.risk.assessment import assess
from batchsolver.analysis.risk.results import Risk
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import own_limits
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings

_LEAST_SECONDS = 10.0  # a short time limit is not divided further
_OVERDRAFT = 1.3  # an analysis may take a little more than its share, since some need less


@dataclass(frozen=True)
class _Answer:
    """The answer that is to be explained, with what the analyses have found so far."""

    scenario: Scenario
    best: Outcome | None
    today: Outcome | None
    is_proven: bool
    estimates: Estimates | None
    found: dict[str, Any] = field(default_factory=dict)

    @property
    def chosen(self) -> Outcome:
        """Return the best plan, to an analysis that applies only where there is one."""
        assert self.best is not None
        return self.best


class _Analysis(NamedTuple):
    """An entry of the registry."""

    name: str  # its field in `Insights`
    title: str  # for a reader, as in "The time ran out for …"
    weight: int  # about how much of the work it is
    applies: Callable[[_Answer], object]
    run: Callable[[_Answer, Reoptimiser], object]


def _risk(answer: _Answer, reoptimiser: Reoptimiser) -> Risk | None:
    """Run the trials. The plans that the earlier analyses have met are the best plan's rivals."""
    found = answer.found
    rivals = [
        outcome.plan
        for name in ("undone", "swapped", "dropped", "left_out")
        for variation in found[name]
        for outcome in (variation.alone, variation.optimum and variation.optimum.outcome)
        if outcome and outcome.meets_limits
    ]
    no_purchase = found.get("no_purchase")
    no_inspection = None if answer.today else found["baselines"]["none"]
    risk = assess(
        answer.scenario,
        answer.chosen,
        answer.today,
        reoptimiser.settings,
        reoptimiser.budget,
        estimates=answer.estimates,
        others=rivals,
        beside=[plan for plan in (no_purchase and no_purchase.outcome, no_inspection) if plan],
    )
    reoptimiser.cut_short = risk is None or risk.cut_short
    return risk


# They run in this order. Those that decide the most come first, in case the time runs out.
ANALYSES = (
    _Analysis(
        "second_looks",
        "what a repeated look is worth",
        weight=0,
        applies=lambda a: a.best and a.best.looks > a.best.stations,
        run=lambda a, _: against_today.second_looks(a.scenario, a.chosen, a.today),
    ),
    _Analysis(
        "undone",
        "what each change is worth",
        weight=2,
        applies=lambda a: a.best,
        run=lambda a, r: against_today.undone(a.scenario, a.chosen, a.today, r),
    ),
    _Analysis(
        "no_worse",
        "the plan no worse than today",
        weight=5,
        applies=lambda a: a.best and a.today and ships_more(a.best, a.today),
        run=lambda a, r: a.today and against_today.no_worse(a.scenario, a.today, r),
    ),
    _Analysis(
        "no_purchase",
        "the plan that buys nothing",
        weight=3,
        applies=lambda a: a.best and a.best.investment,
        run=lambda a, r: against_today.no_purchase(a.scenario, r),
    ),
    _Analysis(
        "halves",
        "each half of the log",
        weight=4,
        applies=lambda a: a.is_proven and a.best and a.estimates and a.estimates.history,
        run=lambda a, r: a.estimates and sensitivity.halves(a.estimates, a.chosen, r),
    ),
    _Analysis(
        "lifted",
        "what the limits cost",
        weight=3,
        applies=lambda a: a.best,
        run=lambda a, r: variations.lifted(a.scenario, r),
    ),
    _Analysis(
        "baselines",
        "the usual plans",
        weight=2,
        applies=lambda _: True,
        run=lambda a, r: baselines.usual_plans(a.scenario, r),
    ),
    _Analysis(
        "unsampled",
        "every unit in place of a sample",
        weight=1,
        applies=lambda a: a.best and any(station.sample_size for station in a.best.plan),
        run=lambda a, r: variations.unsampled(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "swapped",
        "the next best plan",
        weight=1,
        applies=lambda a: a.best,
        run=lambda a, r: variations.swapped(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "dropped",
        "stations dropped",
        weight=4,
        applies=lambda a: a.best,
        run=lambda a, r: variations.dropped(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "left_out",
        "stations added",
        weight=3,
        applies=lambda a: a.best,
        run=lambda a, r: variations.left_out(a.scenario, a.chosen, r, a.today),
    ),
    _Analysis(
        "risk",
        "the risk or a safer plan",
        weight=16,
        applies=lambda a: a.best,
        run=_risk,
    ),
    _Analysis(
        "lifted_defects",
        "what the defects' limits cost",
        weight=2,
        applies=lambda a: a.best and own_limits(a.scenario.line),
        run=lambda a, r: variations.lifted_defects(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "by_investment",
        "cost by investment",
        weight=3,
        applies=lambda a: a.is_proven and trade_offs.has_prices(a.scenario),
        run=lambda a, r: trade_offs.by_investment(a.scenario, a.best, r),
    ),
    _Analysis(
        "halved",
        "a better process",
        weight=3,
        applies=lambda a: a.best,
        run=lambda a, r: variations.halved(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "ranges",
        "how far one input may be wrong",
        weight=8,
        applies=lambda a: a.is_proven and a.best,
        run=lambda a, r: sensitivity.stable_ranges(a.scenario, a.chosen, r),
    ),
    _Analysis(
        "by_stations",
        "cost by stations",
        weight=3,
        applies=lambda a: a.is_proven,
        run=lambda a, r: trade_offs.by_stations(a.scenario, a.best, r),
    ),
    _Analysis(
        "by_ppm",
        "cost by ppm",
        weight=4,
        applies=lambda a: a.is_proven,
        run=lambda a, r: trade_offs.by_ppm(a.scenario, a.best, r),
    ),
)


def allowance(settings: Settings) -> float:
    """Return the seconds that the analyses share: a third of one search's, so nobody waits long."""
    return max(settings.time_limit / 3, min(settings.time_limit, _LEAST_SECONDS))


def explain(
    solved: ScenarioResult,
    settings: Settings,
    estimates: Estimates | None = None,
    seconds: float = math.inf,
) -> Insights:
    """Run the analyses that apply, within their `allowance` and within `seconds`."""
    is_proven = solved.status in ("optimal", "infeasible")
    answer = _Answer(solved.scenario, solved.best, solved.current, is_proven, estimates)
    budget = Budget(min(allowance(settings), seconds))
    agenda = [analysis for analysis in ANALYSES if analysis.applies(answer)]
    cut_short = {}
    for done, analysis in enumerate(agenda):
        share = min(_OVERDRAFT * analysis.weight / sum(left.weight for left in agenda[done:]), 1)
        its_budget = Budget(share * (budget.seconds - budget.elapsed))
        reoptimiser = Reoptimiser(settings, its_budget, may_solve=is_proven)
        answer.found[analysis.name] = analysis.run(answer, reoptimiser)
        if reoptimiser.cut_short:
            cut_short[analysis.name] = analysis.title
    return Insights(exact=is_proven, cut_short=cut_short, **answer.found)
