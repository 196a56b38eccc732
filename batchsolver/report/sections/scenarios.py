"""The scenarios side by side."""

from collections.abc import Sequence

from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure
from batchsolver.workbook.display import shown
from batchsolver.workbook.rows import changes

_MAX_DIGITS = 16  # a longer row of digits is no longer read at a glance


def side_by_side(scenarios: Sequence[ScenarioResult]) -> Table:
    base = scenarios[0]
    # Basis and currency may differ between scenarios, and such figures must not share a unit.
    units = {Measure(solved.scenario.economics).money_unit for solved in scenarios}
    all_proven = all(solved.status == "optimal" for solved in scenarios)
    rows: list[list[Cell]] = []
    for solved in scenarios:
        measure, best = Measure(solved.scenario.economics), solved.best
        value = table.money(measure.of(best)) if best else None
        each, a_year = wording.left_to_gain(solved) or (None, None)
        rows.append(
            [
                solved.name,
                _differences(base.scenario, solved.scenario),
                _digits(solved),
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
    header = ["Scenario", "Differs in", "Plan", "Profit", "Cost", "Unit", "Outgoing ppm", "Yield"]
    header += ["Investment", "Against the base plan" if base.best else "Stations", "Status"]
    header += ["Left to gain, at most", "A year, at most"]
    notes = [Measure(base.scenario.economics).note] if len(units) == 1 else []
    if any(isinstance(row[2], str) for row in rows):
        sample = " s for a sample," * any("s" in str(row[2]) for row in rows)
        notes.append(f"A plan has a digit for each stage: its looks,{sample} or 0 for none.")
    elif base.best:
        header[2] = "Stations"
    if all_proven:
        notes.append("Each plan is proven best.")
    return Table("Scenarios", header, rows, " ".join(notes), chosen=0).without_blank_columns()


def by_plan(scenarios: Sequence[ScenarioResult]) -> Table:
    """Many scenarios in few rows: those that get the same plan stand together."""
    base = scenarios[0]
    groups: dict[Plan | str, list[ScenarioResult]] = {}
    for solved in scenarios:
        plan = solved.best.plan if solved.best else wording.status(solved)
        groups.setdefault(plan, []).append(solved)
    rows: list[list[Cell]] = [
        [
            plan if isinstance(plan, str) else _against(base, group[0]),
            table.number(len(group)),
            formatting.listing([formatting.name(solved.name) for solved in group], 4),
        ]
        for plan, group in sorted(groups.items(), key=lambda pair: -len(pair[1]))
    ]
    header = ["Against the base plan" if base.best else "Plan", "Scenarios", "Which"]
    return Table(f"{len(scenarios):,} scenarios by the plan that they get", header, rows)


def _against(base: ScenarioResult, solved: ScenarioResult) -> str:
    plan, line = solved.best.plan if solved.best else (), solved.scenario.line
    if base.best is None:
        return wording.sentence(plan_wording.stations(plan, line, 3))
    return wording.sentence(plan_wording.changes(base.best.plan, plan, line, 3)) or "The same"


def _digits(solved: ScenarioResult) -> Cell:
    """A plan as the paper prints it, or for a long line how many stations it has."""
    stages = solved.scenario.line.stages
    if solved.best is None:
        return None
    if len(stages) > _MAX_DIGITS:
        return table.number(solved.best.stations)
    looks = {s.stage: "s" if s.sample_size else s.repeats for s in solved.best.plan}
    digits = [str(looks.get(stage.name, 0)) for stage in stages]
    return ("" if all(len(digit) == 1 for digit in digits) else " ").join(digits)


def _differences(base: Scenario, other: Scenario) -> str:
    found = [
        f"{formatting.name(change.label)} {formatting.name(shown(change.field, change.after) or 'none')}"
        for change in changes(other, base)
    ]
    return formatting.listing(found, 4)
