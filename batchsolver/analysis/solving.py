"""Solves each scenario of a study with each solver."""

from collections.abc import Callable
from importlib import import_module

from batchsolver.analysis.current import current_outcome
from batchsolver.analysis.result import Result, ScenarioResult, ScenarioStatus
from batchsolver.analysis.shortfall import shortfall
from batchsolver.analysis.study import Message, Study
from batchsolver.model.evaluation import UncostableError, trace
from batchsolver.model.plan import Outcome, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import TIME_LIMIT, Budget, OutOfTimeError, Run
from batchsolver.search.settings import Settings, Solver

_MODULES = {"exact": "exact", "ga": "genetic", "sa": "annealing"}

# A short time limit is meant for the searches, and should not cost the user today's figures.
_LEAST_SECONDS_TO_COMPARE = 10.0


def solve(
    study: Study, *, explain: bool = False, progress: Callable[[str], None] | None = None
) -> Result:
    """Find the best plan for each scenario.

    `explain` adds the report's analyses of the first scenario. `progress` is called with a few
    words before each piece of work.
    """
    tell = progress or (lambda _: None)
    solved = tuple(_solve_scenario(scenario, study.settings, tell) for scenario in study.scenarios)
    messages = list(study.source.messages) if study.source else []
    messages += _warnings(solved)
    insights = None
    if explain:
        from batchsolver.analysis import insights as analyses

        tell("explaining the plan")
        insights = analyses.explain(solved[0], study.settings)
    return Result(
        status="solved",
        title=study.title,
        messages=tuple(messages),
        input_sha256=study.source.sha256 if study.source else None,
        email_to=tuple(study.email_to),
        study=study,
        scenarios=solved,
        insights=insights,
    )


def _solve_scenario(
    scenario: Scenario, settings: Settings, tell: Callable[[str], None]
) -> ScenarioResult:
    runs: dict[Solver, Run] = {}
    for solver in settings.solvers:
        tell(f"{scenario.name}: {solver}")
        search = import_module("batchsolver.search." + _MODULES[solver]).search
        runs[solver] = search(scenario, settings, Budget(settings.time_limit))
    outcomes = [run.outcome for run in runs.values() if run.outcome]
    status: ScenarioStatus
    if any(run.proven for run in runs.values()):
        status = "optimal" if outcomes else "infeasible"
    else:
        status = "feasible" if outcomes else "unknown"
    seconds = max(settings.time_limit, _LEAST_SECONDS_TO_COMPARE)
    try:
        current = current_outcome(scenario, Budget(seconds))
    except (OutOfTimeError, UncostableError):
        current = None
    return ScenarioResult(
        scenario=scenario,
        status=status,
        best=cheapest(outcomes) if outcomes else None,
        current=current,
        solvers=runs,
        shortfall=shortfall(scenario, Budget(seconds)) if status == "infeasible" else None,
    )


def _warnings(solved: tuple[ScenarioResult, ...]) -> list[Message]:
    """Each warning once, naming the scenarios that it holds for."""
    names: dict[str, list[str]] = {}
    for result in solved:
        for text in _doubts(result):
            names.setdefault(text, []).append(result.name)
        if result.shortfall and result is not solved[0]:  # the base's reason is the answer itself
            names.setdefault(result.shortfall.reason, []).append(result.name)
    if len(solved) == 1:
        return [Message("warning", text) for text in names]
    return [Message("warning", f"{_listed(where)}: {text}") for text, where in names.items()]


def _listed(names: list[str]) -> str:
    quoted = ", ".join(f'"{name}"' for name in names[:3])
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return f"Scenario{'s' * (len(names) > 1)} {quoted}{more}"


def _doubts(result: ScenarioResult) -> list[str]:
    doubts = []
    exact = result.solvers.get("exact")
    if exact and not exact.proven:
        cause = (
            "The exact search ran out of time, so nothing is proven. Raise Time limit in Settings."
            if exact.stopped == TIME_LIMIT
            else "Under some plans so few units survive that they cannot be costed, so nothing is "
            "proven. Check the defect rates, false reject rates and scrap costs."
        )
        doubts.append(cause)
    if result.best and _gains_by_scrapping(result.scenario, result.best):
        doubts.append(
            "The best plan scraps units and makes no profit. With Basis = started, a line that "
            "loses money on each unit gains by scrapping them. If a set number of good units "
            "must be delivered, set Basis to good in Economics."
        )
    if result.current is None and any(s.current is not None for s in result.scenario.line.stages):
        doubts.append(
            "Today's plan could not be costed, so no saving is shown. Check the Current column, "
            "or set On reject to scrap or rework at today's stations."
        )
    return doubts


def _gains_by_scrapping(scenario: Scenario, best: Outcome) -> bool:
    if scenario.economics.basis != "started" or best.cost < 0:
        return False
    return any(flow.scrapped > 0 for flow in trace(scenario, best.plan))
