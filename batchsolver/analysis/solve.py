"""Solves each scenario of a study with each solver.

What matters most comes first, in case a deadline cuts the rest: the exact search of every
scenario, the other searches where it proved nothing, the report's analyses, and last the searches
that only serve as a comparison.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial

from batchsolver.analysis.current import current_outcome
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.quality_cost import saving
from batchsolver.analysis.result import Result, ScenarioResult, ScenarioStatus
from batchsolver.analysis.study import Study
from batchsolver.analysis.warnings import DEADLINE, deadline_warning, scenario_warnings
from batchsolver.model.equipment import with_owned
from batchsolver.model.evaluation import UncostableError
from batchsolver.model.plan import Outcome, Station, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.model.tolerances import REFUTATION
from batchsolver.processes import Call, ProcessPool, return_freed_memory
from batchsolver.search.registry import SEARCHES
from batchsolver.search.run import REFUTED, TIME_LIMIT, Budget, OutOfTimeError, Run
from batchsolver.search.settings import Settings, Solver

# A short time limit is meant for the searches, and should not cost the user today's figures.
_LEAST_SECONDS_TO_COMPARE = 10.0
# Even past the deadline, the base scenario's first search and its analyses each get this long.
LAST_CHANCE_SECONDS = 3.0

Runs = dict[Solver, Run]


def solve_study(
    study: Study,
    *,
    explain: bool = False,
    progress: Callable[[str], None] | None = None,
    deadline: Budget | None = None,
    cores: Callable[[], int] | None = None,
) -> Result:
    """Find the best plan for each scenario.

    `explain` adds the report's analyses of the first scenario. `progress` is called with a few
    words before each piece of work. When `deadline` is spent, the result holds what has been found
    and a warning of what was cut. `cores` says how many processes the scenarios may use at the
    moment; without it, none is started.
    """
    settings, deadline = study.settings, deadline or Budget(math.inf)
    scenarios = [with_owned(scenario, study.scenarios[0]) for scenario in study.scenarios]
    pool = ProcessPool(cores if len(scenarios) > 1 else None, progress or (lambda _: None))
    shared = _SharedStations()
    with closing(pool):
        solved = pool.run(_first_searches(scenarios, settings, deadline, shared))
        proven = [result for result in solved if result.is_proven]
        unproven = [result for result in solved if not result.is_proven]
        solved = _merged(solved, pool.run(_other_searches(unproven, settings, deadline, shared)))
        base = solved[0]
        calls = _other_searches(proven, settings, deadline, shared)
        if explain:
            calls.insert(0, Call("explaining the plan", partial(_explain, base, study, deadline)))
        found = pool.run(calls)
    insights, is_explanation_cut = found.pop(0) if explain else (None, False)
    solved = _merged(solved, found)
    if explain and (solved[0].status, solved[0].best) != (base.status, base.best):
        insights, is_explanation_cut = _explain(solved[0], study, deadline)  # a refuted proof
    messages = deadline_warning(solved, settings, deadline.seconds, is_explanation_cut)
    messages += study.source.messages if study.source else ()
    messages += scenario_warnings(solved)
    return Result(
        status="solved",
        title=study.title,
        messages=tuple(messages),
        input_sha256=study.source.sha256 if study.source else None,
        email_to=tuple(study.email_to),
        study=study,
        scenarios=tuple(solved),
        insights=insights,
    )


class _SharedStations:
    """Holds each station once. Most recur in every solver's plan for every scenario."""

    def __init__(self) -> None:
        self._known: dict[Station, Station] = {}

    def in_result(self, scenario: Scenario, result: ScenarioResult) -> ScenarioResult:
        """Also drop the copy of the scenario that another process returns."""
        best, current = self._in_outcome(result.best), self._in_outcome(result.current)
        _, runs = self.in_runs((scenario.name, result.solvers))
        return replace(result, scenario=scenario, best=best, current=current, solvers=runs)

    def in_runs(self, found: tuple[str, Runs]) -> tuple[str, Runs]:
        name, runs = found
        return name, {s: replace(r, outcome=self._in_outcome(r.outcome)) for s, r in runs.items()}

    def _in_outcome(self, outcome: Outcome | None) -> Outcome | None:
        if outcome is None:
            return None
        plan = tuple(self._known.setdefault(station, station) for station in outcome.plan)
        testers = {station.stage: outcome.testers[station.stage] for station in plan}
        return replace(outcome, plan=plan, testers=testers)


def _first_searches(
    scenarios: Sequence[Scenario], settings: Settings, deadline: Budget, shared: _SharedStations
) -> list[Call]:
    """List the first solver for each scenario. It is the exact search where that is asked for."""
    return [
        Call(
            f"{scenario.name}: {settings.solvers[0]}",
            partial(_begin, scenario, settings, deadline if number else _extended(deadline)),
            partial(shared.in_result, scenario),
        )
        for number, scenario in enumerate(scenarios)
    ]


def _other_searches(
    solved: Sequence[ScenarioResult], settings: Settings, deadline: Budget, shared: _SharedStations
) -> list[Call]:
    others = settings.solvers[1:]
    return [
        Call(
            f"{result.name}: {', '.join(others)}",
            partial(_continue, result.scenario, settings, deadline),
            shared.in_runs,
        )
        for result in (solved if others else ())
    ]


def _continue(scenario: Scenario, settings: Settings, deadline: Budget) -> tuple[str, Runs]:
    return scenario.name, _search(scenario, settings.solvers[1:], settings, deadline)


def _merged(
    solved: list[ScenarioResult], found: Iterable[tuple[str, Runs]]
) -> list[ScenarioResult]:
    runs = dict(found)
    return [_with_runs(r, runs[r.name]) if r.name in runs else r for r in solved]


def _begin(scenario: Scenario, settings: Settings, deadline: Budget) -> ScenarioResult:
    """Run the first search, cost today's plan, and explain why no plan meets the limits."""
    blank = ScenarioResult(scenario=scenario, status="unknown", best=None, current=None, solvers={})
    result = _with_runs(blank, _search(scenario, settings.solvers[:1], settings, deadline))
    if not result.solvers:
        return result
    seconds = max(min(settings.time_limit, _left(deadline)), _LEAST_SECONDS_TO_COMPARE)
    try:
        today = current_outcome(scenario, Budget(seconds))
        result = _with_runs(replace(result, current=today), {})
    except OutOfTimeError:
        result = replace(result, current_fault="cut_short")
    except UncostableError:
        result = replace(result, current_fault="uncostable")
    if result.status == "infeasible":
        from batchsolver.analysis.infeasibility import shortfall  # loads both exact searches

        result = replace(result, shortfall=shortfall(scenario, Budget(seconds)))
    return result


def _search(
    scenario: Scenario, solvers: Sequence[Solver], settings: Settings, deadline: Budget
) -> Runs:
    """Run these solvers, but for those that the deadline leaves no time for."""
    runs: Runs = {}
    for solver in solvers:
        if (left := _left(deadline)) > 0:
            run = SEARCHES[solver].run(scenario, settings, Budget(min(settings.time_limit, left)))
            is_cut = run.stopped == TIME_LIMIT and left < settings.time_limit
            runs[solver] = replace(run, stopped=DEADLINE) if is_cut else run
    return runs


def _with_runs(result: ScenarioResult, more: Runs) -> ScenarioResult:
    """Choose the best of all plans that are known to meet the limits, today's among them."""
    runs = result.solvers | more
    outcomes = [run.outcome for run in runs.values() if run.outcome]
    best, today = cheapest(outcomes) if outcomes else None, result.current
    if today and today.meets_limits:
        outcomes.append(today)
        if best is None or (best.plan != today.plan and saving(best, today) <= 0):
            best = today  # a change that gains nothing is not worth making
    if (exact := runs.get("exact")) and any(_refutes(outcome, exact) for outcome in outcomes):
        runs["exact"] = replace(exact, proven=False, bound=None, stopped=REFUTED)
    status: ScenarioStatus
    if any(run.proven for run in runs.values()):
        status = "optimal" if outcomes else "infeasible"
    else:
        status = "feasible" if outcomes else "unknown"
    return replace(
        result,
        status=status,
        best=best,
        solvers=runs,
        shortfall=result.shortfall if status == "infeasible" else None,
    )


def _refutes(outcome: Outcome, exact: Run) -> bool:
    """Tell whether a plan within the limits beats what the exact search has proven possible."""
    bound = exact.bound
    if exact.proven:
        bound = exact.outcome.cost if exact.outcome else math.inf
    return bound is not None and outcome.cost < bound - REFUTATION * outcome.breakdown.turnover


def _explain(base: ScenarioResult, study: Study, deadline: Budget) -> tuple[Insights, bool]:
    """Run the analyses, and tell whether the deadline cut them."""
    from batchsolver.analysis.insights import registry

    seconds = _extended(deadline).seconds
    insights = registry.explain(base, study.settings, study.estimates, seconds)
    return_freed_memory()  # of the trials, before the report needs its own
    return insights, bool(insights.cut_short) and seconds < registry.allowance(study.settings)


def _left(deadline: Budget) -> float:
    return deadline.seconds - deadline.elapsed


def _extended(deadline: Budget) -> Budget:
    return Budget(max(_left(deadline), LAST_CHANCE_SECONDS))
