"""What was run: the scenarios side by side, and the searches compared."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

from batchsolver.analysis.instructions import instruction
from batchsolver.analysis.quality_cost import saving
from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.blocks import Block, Section, Subheading
from batchsolver.report.chart import Axis, Bar, BarChart, Chart, Series, SeriesStyle, stairs
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table, TableCell, TableRow
from batchsolver.report.wording import Measure
from batchsolver.search.registry import SEARCHES
from batchsolver.search.settings import Solver
from batchsolver.text import count, listed, sentence, shortened
from batchsolver.workbook.rows import changes

_MAX_DIGITS = 16  # a longer row of digits is no longer read at a glance
_MAX_ONE_BY_ONE, _ROWS_IF_MORE = 30, 12  # past the first, the page groups scenarios by their plan
_RUN = ("Behind the best", "Seconds", "Plans costed", "Stopped")
_CURVES: tuple[SeriesStyle, ...] = ("line", "dashed")


def scenarios(solved: SolvedStudy) -> Iterator[Section]:
    every, measure = solved.result.scenarios, solved.measure
    side_by_side = _side_by_side(every)
    if len(every) == 1:
        yield Section("Scenarios", [side_by_side], sheet="Scenarios")
        return
    blocks: list[Block] = [side_by_side]
    if len(every) > _MAX_ONE_BY_ONE:
        blocks = [
            _by_plan(every),
            replace(side_by_side, title="One by one", page_rows=_ROWS_IF_MORE),
        ]
    yield Section("Scenarios", blocks, part="appendix")

    blocks = [side_by_side]
    bars = [Bar(s.name, table.money(measure.of(s.best))) for s in every if s.best]
    if bars and all(Measure(s.scenario.economics).label == measure.label for s in every):
        blocks.append(BarChart(f"{measure.name} in each scenario", measure.label, bars))
    yield Section("Scenarios", blocks, sheet="Scenarios")
    if (plans := _every_plan(every)).rows:
        yield Section("The stations of every scenario", [plans], sheet="Scenario plans")


def _side_by_side(every: Sequence[ScenarioResult]) -> Table:
    base = every[0]
    # Basis and currency may differ between scenarios, and such figures must not share a unit.
    units = {Measure(solved.scenario.economics).money_unit for solved in every}
    all_proven = all(solved.status == "optimal" for solved in every)
    has_digits = len(base.scenario.line.stages) <= _MAX_DIGITS
    rows: list[TableRow] = []
    for solved in every:
        measure, best = Measure(solved.scenario.economics), solved.best
        value = table.money(measure.of(best)) if best else None
        each, a_year = wording.left_to_gain(solved) or (None, None)
        rows.append(
            [
                solved.name,
                _differences(base.scenario, solved.scenario),
                _digits(solved) if has_digits else None,
                table.number(best.stations) if best and not has_digits else None,
                value if measure.is_profit else None,
                None if measure.is_profit else value,
                measure.money_unit if len(units) > 1 else None,
                table.ppm(best.outgoing_ppm) if best else None,
                table.percent(best.shipped) if best else None,
                table.yearly(best.investment or None) if best else None,
                _against(base, solved) if best and solved is not base else None,
                None if all_proven else wording.status(solved),
                None if each is None else table.money(each),
                table.yearly(a_year),
            ]
        )
    header = ["Scenario", "Differs in", "Plan", "Stations", "Profit", "Cost", "Unit"]
    header += ["Outgoing ppm", "Yield", "Investment"]
    header += ["Against the base plan" if base.best else "Its stations", "Status"]
    header += ["Left to gain, at most", "A year, at most"]
    notes = [Measure(base.scenario.economics).note] if len(units) == 1 else []
    plans = [solved.best.plan for solved in every if solved.best]
    if has_digits and plans:
        any_sample = any(station.sample_size for plan in plans for station in plan)
        sample = " s for a sample," if any_sample else ""
        notes.append(f"A plan has a digit for each stage: its looks,{sample} or 0 for none.")
    if all_proven:
        notes.append("Each plan is proven best.")
    return Table("", header, rows, " ".join(notes), chosen=0).without_blank_columns()


def _by_plan(every: Sequence[ScenarioResult]) -> Table:
    """Put the scenarios that get the same plan in one row."""
    base = every[0]
    groups: dict[Plan | str, list[ScenarioResult]] = {}
    for solved in every:
        plan = solved.best.plan if solved.best else wording.status(solved)
        groups.setdefault(plan, []).append(solved)
    rows: list[TableRow] = [
        [
            plan if isinstance(plan, str) else _against(base, group[0]),
            table.number(len(group)),
            listed((shortened(solved.name) for solved in group), most=4),
        ]
        for plan, group in sorted(groups.items(), key=lambda pair: -len(pair[1]))
    ]
    header = ["Against the base plan" if base.best else "Plan", "Scenarios", "Which"]
    title = f"{len(every):,} scenarios by the plan that they get"
    return Table(title, header, rows, page_rows=_ROWS_IF_MORE)


def _every_plan(every: Sequence[ScenarioResult]) -> Table:
    rows: list[Sequence[TableCell]] = [
        (solved.name, s.stage, s.method, sys.intern(instruction(s, solved.scenario.line)))
        for solved in every
        if solved.best
        for s in solved.best.plan
    ]
    return Table("", ["Scenario", "Stage", "Method", "Instruction"], rows).without_blank_columns()


def _against(base: ScenarioResult, solved: ScenarioResult) -> str:
    plan, line = solved.best.plan if solved.best else (), solved.scenario.line
    if base.best is None:
        return plan_wording.stations(plan, line, 3)
    return sentence(plan_wording.changes(base.best.plan, plan, line, 3)) or "The same"


def _digits(solved: ScenarioResult) -> str:
    """Write a plan as the paper prints it."""
    if solved.best is None:
        return ""
    looks = {s.stage: "s" if s.sample_size else s.repeats for s in solved.best.plan}
    digits = [str(looks.get(stage.name, 0)) for stage in solved.scenario.line.stages]
    return ("" if all(len(digit) == 1 for digit in digits) else " ").join(digits)


def _differences(base: Scenario, other: Scenario) -> str:
    found = (
        f"{shortened(change.label)} {shortened(change.field.shown(change.after) or 'none')}"
        for change in changes(other, base)
    )
    return listed(found, most=4)


def searches(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the searches on the base scenario for the page, and every run for the sheet."""
    every, charts = solved.result.scenarios, _convergence(solved)
    blocks: list[Block] = [_compared(every), *(Subheading(c.title) for c in charts), *charts]
    yield Section("How it was solved", blocks, part="details")
    rows = [[s.name, _name(solver), *_run(s, solver)] for s in every for solver in s.solvers]
    runs = Table("", ["Scenario", "Search", *_RUN], rows).without_blank_columns()
    yield Section("Every run of a search", [runs, *charts], sheet="Solvers")


def _compared(every: Sequence[ScenarioResult]) -> Table:
    base = every[0]
    measure = Measure(base.scenario.economics)
    rows: list[TableRow] = []
    for solver, run in base.solvers.items():
        found = sum(_behind(solved, solver) == 0 for solved in every)
        planned = sum(bool(solved.best) and solver in solved.solvers for solved in every)
        plan = "None found"
        if run.outcome and base.best:
            steps = plan_wording.changes(base.best.plan, run.outcome.plan, base.scenario.line, 2)
            plan = f"Would {steps}" if steps else "The chosen plan"
        rows.append(
            [
                _name(solver),
                table.money(measure.of(run.outcome)) if run.outcome else None,
                *_run(base, solver),
                plan,
                f"{found:,} of {count(planned, 'scenario')}" if planned > 1 else None,
            ]
        )
    header = ["Search", measure.name, *_RUN, "Plan", "Best in"]
    return Table("", header, rows, measure.note).without_blank_columns()


def _convergence(solved: SolvedStudy) -> list[Chart]:
    """Chart each heuristic's best so far against the plans costed, unless none ever improved."""
    base, measure = solved.base, solved.measure
    series = []
    runs = {solver: run for solver, run in base.solvers.items() if run.convergence}
    for (solver, run), style in zip(runs.items(), cycle(_CURVES), strict=False):
        steps = [(float(p.evaluations), measure.signed(p.cost)) for p in run.convergence]
        steps.append((max(run.evaluations, steps[-1][0]), steps[-1][1]))
        series.append(Series(style, stairs(steps), _name(solver)))
    xs = [x for one in series for x, _ in one.points]
    ys = [y for one in series for _, y in one.points]
    if base.best is None or len(set(ys)) < 2:
        return []
    x, best = Axis.logarithmic("Plans costed", xs, whole=True), measure.of(base.best)
    level = Series("level", [(x.low, best), (x.high, best)], wording.STATUSES[base.status])
    y = Axis.linear(measure.label, [*ys, best])
    return [Chart("How the heuristic searches closed in", x, y, [level, *series])]


def _name(solver: Solver) -> str:
    return sentence(SEARCHES[solver].title)


def _run(solved: ScenarioResult, solver: Solver) -> TableRow:
    run, behind = solved.solvers[solver], _behind(solved, solver)
    return [
        table.money(behind) if behind else None,
        table.number(run.seconds, formatting.decimals(run.seconds, 3, 1)),
        table.number(run.evaluations) if run.evaluations else None,
        sentence(run.stopped),
    ]


def _behind(solved: ScenarioResult, solver: Solver) -> float | None:
    outcome = solved.solvers[solver].outcome if solver in solved.solvers else None
    return saving(solved.best, outcome) if solved.best and outcome else None
