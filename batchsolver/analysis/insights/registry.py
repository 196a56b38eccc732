"""Which analyses explain an answer, and how they share the time."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from batchsolver.analysis.difference import ships_more
from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.insights import (
    against_today,
    baselines,
    sensitivity,
    trade_offs,
    variations,
)
from batchsolver.analysis.insights.findings import Analysis, Insights
from batchsolver.analysis.insights.reoptimise import Reoptimiser
from batchsolver.analysis.result import ScenarioResult
from batchsolver.analysis.risk.assessment import assess
from batchsolver.analysis.risk.results import Risk
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings

# About how much of the work each is. Those that decide most come first, should the time run out.
_WEIGHTS: dict[Analysis, int] = {
    "undone": 2,
    "no_worse": 5,
    "no_purchase": 3,
    "lifted": 3,
    "baselines": 2,
    "unsampled": 1,
    "swapped": 1,
    "dropped": 4,
    "left_out": 3,
    "risk": 16,
    "lifted_defects": 2,
    "by_investment": 3,
    "halved": 3,
    "ranges": 8,
    "by_stations": 3,
    "by_ppm": 4,
}
_TITLES: dict[Analysis, str] = {
    "undone": "what each change is worth",
    "no_worse": "the plan no worse than today",
    "no_purchase": "the plan that buys nothing",
    "risk": "the risk or a safer plan",
    "swapped": "the next best plan",
    "baselines": "the usual plans",
    "unsampled": "every unit in place of a sample",
    "dropped": "stations dropped",
    "left_out": "stations added",
    "lifted": "what the limits cost",
    "lifted_defects": "what the defects' limits cost",
    "halved": "a better process",
    "ranges": "how far one input may be wrong",
    "by_investment": "cost by investment",
    "by_stations": "cost by stations",
    "by_ppm": "cost by ppm",
}
_LEAST_SECONDS = 10.0  # a short time limit is not divided further


def allowance(settings: Settings) -> float:
    """The seconds that the analyses share: a third of one search's, so that nobody waits long."""
    return max(settings.time_limit / 3, min(settings.time_limit, _LEAST_SECONDS))


def explain(
    solved: ScenarioResult,
    settings: Settings,
    estimates: Estimates | None = None,
    seconds: float = math.inf,
) -> Insights:
    """Run the analyses, within their `allowance` and within `seconds`."""
    exact = solved.status in ("optimal", "infeasible")
    budget = Budget(min(allowance(settings), seconds))
    found: dict[str, Any] = {}
    agenda = _agenda(solved, exact=exact)
    if solved.best:
        agenda["risk"] = partial(_risk, solved, estimates, found)
    if solved.best and solved.best.looks > solved.best.stations:
        found["second_looks"] = against_today.second_looks(
            solved.scenario, solved.best, solved.current
        )
    cut_short = {}
    for name in [name for name in _WEIGHTS if name in agenda]:
        # A little more than its share of what is left, since some need less than theirs.
        share = min(1.3 * _WEIGHTS[name] / sum(_WEIGHTS[left] for left in agenda), 1)
        reoptimiser = Reoptimiser(
            settings, Budget(share * (budget.seconds - budget.elapsed)), exact
        )
        found[name] = agenda.pop(name)(reoptimiser)
        if reoptimiser.cut_short:
            cut_short[name] = _TITLES[name]
    return Insights(exact=exact, cut_short=cut_short, **found)


def _agenda(solved: ScenarioResult, *, exact: bool) -> dict[Analysis, Callable[[Reoptimiser], Any]]:
    scenario, best, today = solved.scenario, solved.best, solved.current
    agenda: dict[Analysis, Callable[[Reoptimiser], Any]] = {
        "baselines": partial(baselines.usual_plans, scenario)
    }
    if exact:
        agenda["by_stations"] = partial(trade_offs.by_stations, scenario, best)
        agenda["by_ppm"] = partial(trade_offs.by_ppm, scenario, best)
    if exact and trade_offs.has_prices(scenario):
        agenda["by_investment"] = partial(trade_offs.by_investment, scenario, best)
    if best is None:
        return agenda
    agenda["undone"] = partial(against_today.undone, scenario, best, today)
    agenda["lifted"] = partial(variations.lifted, scenario)
    agenda["dropped"] = partial(variations.dropped, scenario, best)
    agenda["left_out"] = partial(variations.left_out, scenario, best, today=today)
    agenda["swapped"] = partial(variations.swapped, scenario, best)
    agenda["halved"] = partial(variations.halved, scenario, best)
    if today and ships_more(best, today):
        agenda["no_worse"] = partial(against_today.no_worse, scenario, today)
    if best.investment:
        agenda["no_purchase"] = partial(against_today.no_purchase, scenario)
    if any(station.sample_size for station in best.plan):
        agenda["unsampled"] = partial(variations.unsampled, scenario, best)
    if any(defect.max_outgoing_ppm is not None for defect in scenario.line.defects):
        agenda["lifted_defects"] = partial(variations.lifted_defects, scenario, best)
    if exact:
        agenda["ranges"] = partial(sensitivity.stable_ranges, scenario, best)
    return agenda


def _risk(
    solved: ScenarioResult,
    estimates: Estimates | None,
    found: dict[str, Any],
    reoptimiser: Reoptimiser,
) -> Risk | None:
    """The plans that the analyses so far have met are the best plan's rivals."""
    assert solved.best is not None
    met = [v for name in ("undone", "swapped", "dropped", "left_out") for v in found.get(name, ())]
    others = [
        o.plan
        for v in met
        for o in (v.alone, v.optimum and v.optimum.outcome)
        if o and o.meets_limits
    ]
    frugal = found.get("no_purchase")
    beside = [frugal and frugal.outcome, solved.current is None and found["baselines"]["none"]]
    risk = assess(
        solved.scenario,
        solved.best,
        solved.current,
        reoptimiser.settings,
        reoptimiser.budget,
        estimates=estimates,
        others=others,
        beside=[outcome for outcome in beside if outcome],
    )
    reoptimiser.cut_short = risk is None or risk.cut_short
    return risk
