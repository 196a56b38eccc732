"""What the engineer should know about how the scenarios were solved."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from batchsolver.analysis.result import ScenarioResult
from batchsolver.analysis.study import Message
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import trace
from batchsolver.search.registry import SEARCHES
from batchsolver.search.run import MEMORY_LIMIT, REFUTED, TIME_LIMIT
from batchsolver.search.settings import Settings
from batchsolver.text import listed, plural, sentence

DEADLINE = "the job's time ran out"  # why a search stopped

_WARNINGS = {
    "search-time-limit": "The exact search ran out of time, so the plan is not proven the best. "
    "Raise Time limit in Settings.",
    "search-memory-limit": "The line has too many close plans for the exact search to hold, so "
    "the plan is not proven the best. For a proof, set Inspect to never or always where you have "
    "decided.",
    "proof-refuted": "A plan was found that is better than the exact search held possible. That "
    "plan is shown, and nothing is proven. This is a fault in batchsolver: please report it with "
    "the workbook.",
    "search-uncostable": "Under some plans so few units survive that they cannot be costed, so "
    "nothing is proven. Check the defect rates, false reject rates and scrap costs.",
    "gains-by-scrapping": "The best plan scraps units and makes no profit. With Basis = started, "
    "a line that loses money on each unit gains by scrapping them. If a set number of good units "
    "must be delivered, set Basis to good in Economics.",
    "today-cut-short": "Today's plan was not costed, so no saving is shown: the search for its "
    "cheapest mix of scrap and rework was cut short. Raise Time limit in Settings, or set On "
    "reject to scrap or rework at today's stations.",
    "today-uncostable": "So few units survive today's plan that it cannot be costed, so no saving "
    "is shown. Check the Current column, and the false reject rates of today's stations.",
}
_BY_STOP = {
    TIME_LIMIT: "search-time-limit",
    MEMORY_LIMIT: "search-memory-limit",
    REFUTED: "proof-refuted",
}
_BY_CURRENT_FAULT = {"cut_short": "today-cut-short", "uncostable": "today-uncostable"}


def deadline_warning(
    solved: Sequence[ScenarioResult], settings: Settings, seconds: float, is_explanation_cut: bool
) -> list[Message]:
    """Say what the job's deadline cut, if it cut anything."""
    unsolved = [result.name for result in solved if not result.solvers]
    searches: dict[str, list[str]] = {}
    parts = []
    for solver in settings.solvers:
        runs = {result.name: result.solvers.get(solver) for result in solved if result.solvers}
        if names := [name for name, run in runs.items() if not run or run.stopped == DEADLINE]:
            searches[solver] = names
            where = f" for {_scenarios(names)}" if len(solved) > 1 else ""
            parts.append(f"the {SEARCHES[solver].title}{where}")
    if is_explanation_cut:
        parts.append("some of the report's analyses")
    if not (unsolved or parts):
        return []

    is_proven = all(result.is_proven for result in solved)
    sentences = [f"The job reached its limit of {seconds:g} seconds."]
    if unsolved:
        sentences.append(f"Not solved at all: {_scenarios(unsolved)}.")
    if parts:
        sentences.append(f"Cut short or left out: {'; '.join(parts)}.")
    sentences += [
        "The answer is proven all the same."
        if is_proven
        else "A plan that is not marked as proven is only the best found in that time.",
        "For the rest, use fewer scenarios or a smaller search in Settings, or have job_seconds in "
        "batchsolver.toml raised.",
    ]
    fields = {
        "unsolved": unsolved,
        "searches": searches,
        "analyses": is_explanation_cut,
        "proven": is_proven,
    }
    return [Message("warning", " ".join(sentences), code="job-deadline", fields=fields)]


def scenario_warnings(solved: Sequence[ScenarioResult]) -> list[Message]:
    """Give each warning once, with the names of the scenarios that it holds for."""
    found: dict[Message, list[str]] = {}
    for result in solved:
        warnings = [Message("warning", _WARNINGS[code], code=code) for code in _codes(result)]
        if result.shortfall and result is not solved[0]:  # the base's reason is the answer itself
            warnings.append(Message("warning", result.shortfall.reason, code="infeasible"))
        for warning in warnings:
            found.setdefault(warning, []).append(result.name)
    if len(solved) == 1:
        return list(found)
    return [
        replace(m, text=f"{sentence(_scenarios(names))}: {m.text}", fields={"scenarios": names})
        for m, names in found.items()
    ]


def _scenarios(names: list[str]) -> str:
    quoted = (f'"{name}"' for name in names)
    return f"{plural(len(names), 'scenario')} {listed(quoted, most=4)}"


def _codes(result: ScenarioResult) -> Iterator[str]:
    exact = result.solvers.get("exact")
    if exact and not exact.proven and exact.stopped != DEADLINE:
        yield _BY_STOP.get(exact.stopped, "search-uncostable")
    if result.best and _gains_by_scrapping(result.scenario, result.best):
        yield "gains-by-scrapping"
    if result.current_fault:
        yield _BY_CURRENT_FAULT[result.current_fault]


def _gains_by_scrapping(scenario: Scenario, best: Outcome) -> bool:
    """Tell whether a plan that makes no profit scraps units where it is free not to.

    Without a price no plan can make a profit, so that is no sign of anything.
    """
    economics = scenario.economics
    if economics.basis != "started" or not economics.price or best.cost < 0:
        return False
    compulsory = {stage.name for stage in scenario.line.stages if stage.inspect == "always"}
    flows = trace(scenario, best.plan)
    return any(f.scrapped > 0 and f.station and f.station.stage not in compulsory for f in flows)
