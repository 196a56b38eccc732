"""The line under the shown plan: its map, and the flow of units and defects stage by stage."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby, pairwise

from batchsolver.analysis.decision import Change
from batchsolver.analysis.instructions import destroys
from batchsolver.model.line import Line
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import model_of
from batchsolver.model.trace import StageFlow
from batchsolver.report import formatting, plan_wording, table
from batchsolver.report.blocks import Block, Section
from batchsolver.report.chart import Axis, Bar, BarChart, Chart, Series
from batchsolver.report.pictures import LineMap, MapRow
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Figure, Table, TableRow
from batchsolver.report.wording import Measure
from batchsolver.text import sentence, shortened

_MAX_UNFOLDED, _MAX_MAP_ROWS = 36, 64
_DEEPEST = 4  # branches within branches; more lanes leave a phone no room for names
_COSTS = ("process_cost", "inspection_cost", "scrap_cost", "rework_cost", "fixed_cost")
_MILLION = 1e6
_COUNTED = {"one_kind": "Defective", "many_kinds": "Defects"}  # what the trace counts


def line_map(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the map, which folds on a long line and then stands under a chart of the whole."""
    if solved.shown is None:
        return
    rows = list(_map_rows(solved))
    blocks: list[Block] = [LineMap(rows)]
    is_too_deep = max(row.lane for row in rows) > _DEEPEST
    if is_too_deep or len(rows) > _MAX_UNFOLDED:
        rows, blocks = list(_folded(rows)), [_profile(solved.line, solved.flows)]
        if len(rows) <= _MAX_MAP_ROWS and not is_too_deep:
            blocks.append(LineMap(rows))
    title = "The line" if solved.decision else f"The line: {solved.shown.label.lower()}"
    has_matrix = bool(solved.shown.outcome.ppm_by_defect)  # which then says more, and comes first
    yield Section(title, blocks, part="appendix" if has_matrix else "reasons")


def flow(solved: SolvedStudy) -> Iterator[Section]:
    if solved.shown is None:
        return
    title, lead, flows = "The flow, stage by stage", f"{solved.shown.label}.", solved.flows
    folded = len(flows) > Table.page_rows
    on_page = stage_by_stage(solved.scenario, flows, in_full=False, folded=folded)
    yield Section(title, [on_page], lead=lead, part="details")
    bars = [Bar(f.stage, table.ppm(f.defective_share_out * _MILLION)) for f in flows]
    chart = BarChart("Defective units leaving each stage", "ppm", bars)
    in_full = stage_by_stage(solved.scenario, flows, in_full=True)
    yield Section(title, [in_full, chart], lead=lead, sheet="Flow")


def _map_rows(solved: SolvedStudy) -> Iterator[MapRow]:
    line, flows, lane = solved.line, solved.flows, -1
    compared = solved.decision.stations if solved.decision and solved.today else []
    changes = {change.station.stage: change for change in compared}
    for action, branch, i in line.route:
        flow, stage = flows[i], line.stages[i]
        if action == "start":
            lane += 1
            if branch.joins_at is None:
                yield MapRow("start", lane, "Incoming", ppm=flow.defective_share_in * _MILLION)
            else:
                joins = f"branch, joins at {shortened(flows[branch.joins_at].stage)}"
                if branch.parts_per_unit > 1:
                    joins += f", {branch.parts_per_unit:,} for each unit"
                yield MapRow("start", lane, branch.name or "", joins)
        elif action == "operate" and not plan_wording.only_inspects(line, stage.name):
            yield MapRow(
                "operation", lane, stage.name, ppm=flow.defective_share_operated * _MILLION
            )
        elif action == "inspect":
            yield from _inspection(line, flow, changes.get(stage.name), lane)
        elif action == "join":
            yield MapRow("merge", lane)
            lane -= 1
        elif action == "ship":
            yield MapRow("end", lane, "Shipped", ppm=flow.defective_share_out * _MILLION)


def _inspection(line: Line, flow: StageFlow, change: Change | None, lane: int) -> Iterator[MapRow]:
    where = f"{plan_wording.point(line, flow.stage)} {shortened(flow.stage)}"
    ppm, step = flow.defective_share_passed * _MILLION, plan_wording.step(change) if change else ""
    if flow.station:
        how = plan_wording.how(flow.station, line)
        yield MapRow("station", lane, f"Inspect {where}", how, ppm, step)
    elif change or plan_wording.only_inspects(line, flow.stage):
        yield MapRow("dropped", lane, f"No inspection {where}", "", ppm, step)


def _folded(rows: list[MapRow]) -> Iterator[MapRow]:
    """Give operations that follow each other one row, and leave out testers that no plan uses."""
    kept = (row for row in rows if row.kind != "dropped" or row.step)
    for (kind, _), group in groupby(kept, key=lambda row: (row.kind, row.lane)):
        run = list(group)
        if kind == "operation" and len(run) > 1:
            label = f"{shortened(run[0].label, 28)} to {shortened(run[-1].label, 28)}"
            yield replace(run[-1], kind="operations", label=label, detail=f"{len(run):,} stages")
        else:
            yield from run


def _profile(line: Line, flows: Sequence[StageFlow]) -> Chart:
    level, stations, joins, operated = [], [], [], 0
    for action, branch, i in line.route:
        flow = flows[i]
        if branch.name is not None:
            continue
        if action == "start":
            level.append((0, flow.defective_share_in * _MILLION))
        elif action == "operate":
            operated += 1
            level.append((operated, flow.defective_share_operated * _MILLION))
            if i in line.feeders:
                joins.append((operated, 0.0))
        elif action == "inspect" and flow.station:
            level.append((operated, flow.defective_share_passed * _MILLION))
            stations.append((operated, flow.defective_share_at_station * _MILLION))
    series = [
        Series("line", level),
        Series("station", stations, "Station"),
        Series("join", joins, "A branch joins"),
    ]
    x = Axis.linear("Stages along the main line", [0, operated], whole=True)
    y = Axis.linear("Defective, ppm", [0, *(ppm for _, ppm in level)])
    return Chart("Defects along the main line", x, y, [s for s in series if s.points])


def stage_by_stage(
    scenario: Scenario, flows: Sequence[StageFlow], *, in_full: bool, folded: bool = False
) -> Table:
    """Tabulate counts that add up across each row, and from one row to the next.

    `in_full` adds the ppm and each kind of cost. `folded` gives the stages between two stations
    one row.
    """
    line, rows = scenario.line, []
    shipped = next(flow for flow in reversed(flows) if flow.branch is None).defects_out
    places = min(formatting.decimals(shipped * _MILLION, 0), 3)
    destructive = {f.stage for f in flows if f.station and destroys(f.station, line)}
    for run in _runs(flows) if folded else ([flow] for flow in flows):
        first, last, parts = run[0], run[-1], line.parts[run[0].branch]
        name = first.stage
        if len(run) > 1:
            name = f"{shortened(first.stage, 24)} to {shortened(last.stage, 24)}"
        row: TableRow = [name, first.branch, table.number(parts) if parts > 1 else None]
        row += _steps([first.units_in, last.units_out], 0)
        false_rejects = 0 if first.stage in destructive else first.false_rejects
        counts = first.looks, false_rejects, first.reworked
        row += [table.ppm(share * _MILLION) if share else None for share in counts]
        joined = first.defects_in + sum(flow.defects_joined for flow in run)
        made = last.defects_out + first.defects_removed
        row += _steps([first.defects_in, joined, made, last.defects_out], places)
        if in_full:
            row.append(table.ppm(last.defective_share_out * _MILLION))
            row += [table.money(cost) if (cost := getattr(first, k)) else None for k in _COSTS]
        rows.append(row)
    what = _COUNTED[model_of(line)]
    header = ["Stage", "Branch", "Parts per unit", "Units in", "Scrapped", "Units out", "Looks"]
    header += ["False rejects", "Reworked", f"{what} in", "+ From parts", "+ Made", "− Caught"]
    header.append(f"{what} out")
    notes = ["Every count is for a million units started on the main line."]
    if line.feeders:
        notes.append("A branch's rows count its parts.")
    notes.append("Caught means mended or scrapped, also with a unit scrapped for another reason.")
    if destructive:
        notes.append(
            "A destructive test scraps its sample and each failed lot, good units included."
        )
    if any(flow.false_rejects and flow.stage not in destructive for flow in flows):
        notes.append("A false reject is a unit rejected with no defect found.")
    if in_full:
        header += ["ppm out", *(sentence(kind.replace("_", " ")) for kind in _COSTS)]
        notes.append(f"ppm out is of the units that leave. {Measure(scenario.economics).note}")
    return Table("", header, rows, " ".join(notes), look="dense").without_blank_columns()


def _runs(flows: Sequence[StageFlow]) -> Iterator[list[StageFlow]]:
    for (has_station, _), group in groupby(flows, lambda flow: (bool(flow.station), flow.branch)):
        run = list(group)
        yield from ([flow] for flow in run) if has_station else [run]


def _steps(levels: list[float], places: int) -> TableRow:
    """Return the first level, the size of each step to the next, and the last level.

    A step prints as the difference of the rounded levels, so that the printed row adds up.
    """
    levels = [level * _MILLION for level in levels]

    def figure(value: float, rounded: float) -> Figure:
        return replace(table.number(round(rounded, places), places), value=value)

    cells: TableRow = [figure(levels[0], levels[0])]
    for start, end in pairwise(levels):
        size, printed = abs(end - start), abs(round(end, places) - round(start, places))
        cells.append(figure(size, printed) if printed or size > 1e-9 * max(levels) else None)
    return [*cells, figure(levels[-1], levels[-1])]
