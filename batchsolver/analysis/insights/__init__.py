"""Explains an answer: what it is worth, why it is best, and how far the inputs may be wrong."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from batchsolver.analysis.insights import baselines, ranges, trade_offs, variations
from batchsolver.analysis.insights.inquiry import Inquiry
from batchsolver.analysis.insights.records import Analysis, Insights
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings

if TYPE_CHECKING:
    from batchsolver.analysis.result import ScenarioResult


def explain(solved: "ScenarioResult", settings: Settings) -> Insights:
    """Run the analyses. Their work is bounded, and together they get one solver's time limit."""
    scenario, best = solved.scenario, solved.best
    exact = solved.status in ("optimal", "infeasible")
    agenda: dict[Analysis, Callable[[Inquiry], Any]] = {
        "baselines": partial(baselines.usual_plans, scenario)
    }
    if best:
        agenda["lifted"] = partial(variations.lifted, scenario)
        agenda["dropped"] = partial(variations.dropped, scenario, best)
        agenda["left_out"] = partial(variations.left_out, scenario, best)
        agenda["halved"] = partial(variations.halved, scenario, best)
    if exact:
        agenda["by_stations"] = partial(trade_offs.by_stations, scenario, best)
        agenda["by_ppm"] = partial(trade_offs.by_ppm, scenario, best)
    if exact and best:
        agenda["ranges"] = partial(ranges.stable_ranges, scenario, best)

    budget = Budget(settings.time_limit)
    found: dict[str, Any] = {}
    cut_short = set()
    for done, (name, analysis) in enumerate(agenda.items()):
        # Up to twice an even share of what is left, since most need less than theirs.
        seconds = (budget.seconds - budget.elapsed) * 2 / (len(agenda) - done + 1)
        inquiry = Inquiry(settings, Budget(seconds), may_solve=exact)
        found[name] = analysis(inquiry)
        if inquiry.cut_short:
            cut_short.add(name)
    return Insights(exact=exact, cut_short=frozenset(cut_short), **found)
