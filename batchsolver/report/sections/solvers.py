"""The searches compared."""

from collections.abc import Sequence

from batchsolver.analysis.difference import saving
from batchsolver.analysis.result import ScenarioResult
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.chart import Axis, Chart, Series, Style, stairs
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure
from batchsolver.search.settings import Solver

_STYLES: dict[Solver, Style] = {"ga": "line", "sa": "dashed"}


def compared(scenarios: Sequence[ScenarioResult]) -> Table:
    """The searches on the base scenario, and how often each found the best in all of them."""
    base = scenarios[0]
    measure = Measure(base.scenario.economics)
    rows: list[list[Cell]] = []
    for solver, run in base.solvers.items():
        found = sum(_behind(solved, solver) == 0 for solved in scenarios)
        planned = sum(bool(solved.best) and solver in solved.solvers for solved in scenarios)
        plan = "None found"
        if run.outcome and base.best:
            steps = plan_wording.changes(base.best.plan, run.outcome.plan, base.scenario.line, 2)
            plan = f"Would {steps}" if steps else "The chosen plan"
        rows.append(
            [
                wording.SOLVERS[solver],
                table.money(measure.of(run.outcome)) if run.outcome else None,
                *_run(base, solver),
                plan,
                f"{found:,} of {formatting.count(planned, 'scenario')}" if planned > 1 else None,
            ]
        )
    header = ["Search", measure.name, *_RUN, "Plan", "Best in"]
    return Table("The searches compared", header, rows, measure.note).without_blank_columns()


def every_run(scenarios: Sequence[ScenarioResult]) -> Table:
    rows = [
        [solved.name, wording.SOLVERS[solver], *_run(solved, solver)]
        for solved in scenarios
        for solver in solved.solvers
    ]
    return Table("Every run", ["Scenario", "Search", *_RUN], rows).without_blank_columns()


def curves(base: ScenarioResult) -> dict[Solver, list[tuple[float, float]]]:
    """Each heuristic's best profit or cost after so many plans were costed, up to its last."""
    measure = Measure(base.scenario.economics)
    found: dict[Solver, list[tuple[float, float]]] = {}
    for solver, run in base.solvers.items():
        if solver in _STYLES and run.convergence:
            steps = [(float(p.evaluations), measure.signed(p.cost)) for p in run.convergence]
            found[solver] = [*steps, (max(run.evaluations, steps[-1][0]), steps[-1][1])]
    return found


def convergence(base: ScenarioResult) -> Chart | None:
    measure = Measure(base.scenario.economics)
    series = [
        Series(_STYLES[solver], stairs(points), wording.SOLVERS[solver])
        for solver, points in curves(base).items()
    ]
    if not series or base.best is None:
        return None
    xs, ys = zip(*(point for one in series for point in one.points), strict=True)
    if len(set(ys)) == 1:  # each began with its best plan
        return None
    x = Axis.logarithmic("Plans costed", xs, whole=True)
    best = measure.of(base.best)
    series.insert(
        0, Series("level", [(x.low, best), (x.high, best)], wording.STATUSES[base.status])
    )
    y = Axis.linear(measure.label, [*ys, best])
    return Chart("How the heuristic searches closed in", x, y, series)


_RUN = ["Behind the best", "Seconds", "Plans costed", "Stopped"]


def _run(solved: ScenarioResult, solver: Solver) -> list[Cell]:
    run, behind = solved.solvers[solver], _behind(solved, solver)
    return [
        table.money(behind) if behind else None,
        table.number(run.seconds, formatting.decimals(run.seconds, 3, 1)),
        table.number(run.evaluations) if run.evaluations else None,
        wording.sentence(run.stopped),
    ]


def _behind(solved: ScenarioResult, solver: Solver) -> float | None:
    outcome = solved.solvers[solver].outcome if solver in solved.solvers else None
    return saving(solved.best, outcome) if solved.best and outcome else None
