"""The scenarios side by side."""

from collections.abc import Iterator, Sequence
from dataclasses import fields
from typing import Any

from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Scenario
from batchsolver.report import figures, table, wording
from batchsolver.report.table import Cell, Table
from batchsolver.report.wording import Measure

_MOST_DIGITS = 16  # a longer row of digits is no longer read at a glance
_SHARES = ("quality", "rate", "success")


def side_by_side(scenarios: Sequence[ScenarioResult]) -> Table:
    base = scenarios[0]
    # Basis and currency may differ between scenarios, and such figures must not share a unit.
    units = {Measure(solved.scenario.economics).money_unit for solved in scenarios}
    all_proven = all(solved.status == "optimal" for solved in scenarios)
    rows: list[list[Cell]] = []
    for solved in scenarios:
        measure, best = Measure(solved.scenario.economics), solved.best
        value = table.money(measure.of(best)) if best else None
        rows.append(
            [
                solved.name,
                figures.listing(list(_differences(base.scenario, solved.scenario)), 4),
                _digits(solved),
                value if measure.is_profit else None,
                None if measure.is_profit else value,
                measure.money_unit if len(units) > 1 else None,
                table.ppm(best.outgoing_ppm) if best else None,
                table.percent(best.shipped) if best else None,
                _against(base, best.plan) if best and solved is not base else None,
                None if all_proven else wording.STATUSES[solved.status],
            ]
        )
    header = ["Scenario", "Differs in", "Plan", "Profit", "Cost", "Unit", "Outgoing ppm", "Yield"]
    header += ["Against the base plan" if base.best else "Stations", "Status"]
    notes = [f"Money is {units.pop()}."] if len(units) == 1 else []
    if any(isinstance(row[2], str) for row in rows):
        notes.append("A plan has a digit for each stage: its looks, or 0 for no inspection.")
    elif base.best:
        header[2] = "Stations"
    if all_proven:
        notes.append("Each plan is proven best.")
    return Table("Scenarios", header, rows, " ".join(notes), chosen=0).without_blank_columns()


def by_plan(scenarios: Sequence[ScenarioResult]) -> Table:
    """Many scenarios in few rows: those that get the same plan stand together."""
    base = scenarios[0]
    groups: dict[Plan | str, list[str]] = {}
    for solved in scenarios:
        plan = solved.best.plan if solved.best else wording.STATUSES[solved.status]
        groups.setdefault(plan, []).append(figures.name(solved.name))
    rows: list[list[Cell]] = [
        [
            plan if isinstance(plan, str) else _against(base, plan),
            table.number(len(names)),
            figures.listing(names, 4),
        ]
        for plan, names in sorted(groups.items(), key=lambda group: -len(group[1]))
    ]
    header = ["Against the base plan" if base.best else "Plan", "Scenarios", "Which"]
    return Table(f"{len(scenarios):,} scenarios by the plan that they get", header, rows)


def _against(base: ScenarioResult, plan: Plan) -> str:
    if base.best is None:
        return wording.sentence(wording.stations(plan, 3))
    return wording.sentence(wording.changes(base.best.plan, plan, 3)) or "The same"


def _digits(solved: ScenarioResult) -> Cell:
    """A plan as the paper prints it, or for a long line how many stations it has."""
    stages = solved.scenario.line.stages
    if solved.best is None:
        return None
    if len(stages) > _MOST_DIGITS:
        return table.number(solved.best.stations)
    looks = {station.stage: station.repeats for station in solved.best.plan}
    digits = [str(looks.get(stage.name, 0)) for stage in stages]
    return ("" if all(len(digit) == 1 for digit in digits) else " ").join(digits)


def _differences(base: Scenario, other: Scenario) -> Iterator[str]:
    yield from _changed(base.economics, other.economics)
    yield from _changed(base.limits, other.limits)
    if other.line is base.line:
        return
    if [s.name for s in other.line.stages] != [s.name for s in base.line.stages]:
        yield "its stages"
        return
    yield from _changed(base.line, other.line)
    for old, new in zip(base.line.stages, other.line.stages, strict=True):
        if old is not new and old != new:
            changes = list(_changed(old, new))
            if len(old.methods) != len(new.methods):
                changes.append("its methods")
            else:
                changes += [
                    c
                    for pair in zip(old.methods, new.methods, strict=True)
                    for c in _changed(*pair)
                ]
            yield from (f"{figures.name(new.name)}: {c}" for c in dict.fromkeys(changes))


def _changed(old: Any, new: Any) -> Iterator[str]:
    for field in fields(new):
        value = getattr(new, field.name)
        if not isinstance(value, tuple) and value != getattr(old, field.name):
            yield f"{field.name.replace('_', ' ')} {_text(field.name, value)}"


def _text(field: str, value: str | float | None) -> str:
    if value is None or isinstance(value, str):
        return figures.name(value or "none")
    return f"{figures.exact(100 * value)}%" if field.endswith(_SHARES) else figures.exact(value)
