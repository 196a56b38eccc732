"""A plan station by station, and the flow of units and defects stage by stage."""

from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise

from batchsolver.analysis.instructions import destroys, instruction
from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import StageFlow
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.table import Cell, Figure, Table
from batchsolver.report.wording import Measure

_COSTS = ("process_cost", "inspection_cost", "scrap_cost", "rework_cost", "fixed_cost")
_MILLION = 1e6


def stations(line: Line, flows: Sequence[StageFlow], today: dict[str, Station] | None) -> Table:
    """The stations of the traced plan; with `today`, also those of today's that it stops."""
    rows: list[list[Cell]] = []
    for flow in flows:
        new, old = flow.station, (today or {}).get(flow.stage)
        if new or old:
            rows.append(
                [
                    flow.stage,
                    flow.branch,
                    new.method if new else None,
                    instruction(new, line) if new else None,
                    None if today is None else plan_wording.step(old, new),
                    plan_wording.in_full(old, line) if old and old != new else None,
                    table.ppm(flow.defective_share_at_station * _MILLION),
                ]
            )
    every = *(flow.station for flow in flows if flow.station), *(today or {}).values()
    header = [f"Inspect {plan_wording.point(line, every)}", "Branch", "Method", "Instruction"]
    header += ["From today", "Today", "Defective units arriving, ppm"]
    return Table("Every station", header, rows).without_blank_columns()


def every_plan(scenarios: Sequence[ScenarioResult]) -> Table:
    rows: list[list[Cell]] = [
        [solved.name, s.stage, s.method, instruction(s, solved.scenario.line)]
        for solved in scenarios
        if solved.best
        for s in solved.best.plan
    ]
    header = ["Scenario", "Stage", "Method", "Instruction"]
    return Table("The stations of every scenario", header, rows).without_blank_columns()


def stage_by_stage(
    scenario: Scenario, flows: Sequence[StageFlow], *, in_full: bool, folded: bool = False
) -> Table:
    """Counts that add up across each row, and from one row to the next.

    `in_full` adds the ppm and each kind of cost. `folded` gives the stages between two stations
    one row instead.
    """
    line, rows = scenario.line, []
    shipped = next(flow for flow in reversed(flows) if flow.branch is None).defects_out
    places = min(formatting.decimals(shipped * _MILLION, 0), 3)
    for run in _runs(flows) if folded else ([flow] for flow in flows):
        first, last, parts = run[0], run[-1], line.parts[run[0].branch]
        name = first.stage
        if len(run) > 1:
            name = f"{formatting.name(first.stage, 24)} to {formatting.name(last.stage, 24)}"
        row: list[Cell] = [name, first.branch, table.number(parts) if parts > 1 else None]
        row += _steps([first.units_in, last.units_out], 0)
        false_rejects = (
            0 if first.station and destroys(first.station, line) else first.false_rejects
        )
        row += [_count(count) for count in (first.looks, false_rejects, first.reworked)]
        joined = first.defects_in + sum(flow.defects_joined for flow in run)
        made = last.defects_out + first.defects_removed
        row += _steps([first.defects_in, joined, made, last.defects_out], places)
        if in_full:
            row.append(table.ppm(last.defective_share_out * _MILLION))
            row += [table.money(cost) if (cost := getattr(first, k)) else None for k in _COSTS]
        rows.append(row)
    what = "Defects" if line.defects else "Defective"
    header = ["Stage", "Branch", "Parts per unit", "Units in", "Scrapped", "Units out", "Looks"]
    header += ["False rejects", "Reworked", f"{what} in", "+ From parts", "+ Made", "− Caught"]
    header.append(f"{what} out")
    if in_full:
        header += ["ppm out", *(wording.sentence(kind.replace("_", " ")) for kind in _COSTS)]
    note = " ".join(_notes(scenario, in_full=in_full))
    if any(flow.station and destroys(flow.station, line) for flow in flows):
        note += " A destructive test scraps its sample and each failed lot, good units included."
    return Table("The flow, stage by stage", header, rows, note).without_blank_columns()


def _notes(scenario: Scenario, *, in_full: bool) -> Iterator[str]:
    yield "Every count is for a million units started on the main line."
    if scenario.line.feeders:
        yield "A branch's rows count its parts."
    yield "Caught means mended or scrapped, also where the unit was scrapped for another reason."
    if scenario.line.defects:
        yield "A false reject is a unit rejected with no defect found."
    if in_full:
        yield f"ppm out is of the units that leave. {Measure(scenario.economics).note}"


def _runs(flows: Sequence[StageFlow]) -> Iterator[list[StageFlow]]:
    for (has_station, _), group in groupby(flows, lambda flow: (bool(flow.station), flow.branch)):
        run = list(group)
        yield from ([flow] for flow in run) if has_station else [run]


def _count(share: float) -> Figure | None:
    return table.ppm(share * _MILLION) if share else None


def _steps(levels: list[float], places: int) -> list[Cell]:
    """The first level, the size of each step to the next, and the last level.

    A step prints as the difference of the rounded levels, so that the printed row adds up.
    """
    levels = [level * _MILLION for level in levels]

    def figure(value: float, rounded: float) -> Figure:
        shown = table.number(round(rounded, places), places)
        return Figure(value, shown.text, shown.number_format)

    cells: list[Cell] = [figure(levels[0], levels[0])]
    for start, end in pairwise(levels):
        size, printed = abs(end - start), abs(round(end, places) - round(start, places))
        cells.append(figure(size, printed) if printed or size > 1e-9 * max(levels) else None)
    return [*cells, figure(levels[-1], levels[-1])]
