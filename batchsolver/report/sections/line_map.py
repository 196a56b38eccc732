"""The picture of the line: a map that runs down the page, and for a long line a profile."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Literal

from batchsolver.analysis.result import ScenarioResult
from batchsolver.model.line import Line
from batchsolver.model.trace import StageFlow
from batchsolver.report import formatting, plan_wording, wording
from batchsolver.report.chart import Axis, Chart, Series

_MAX_UNFOLDED = 36
_MAX_STOPS = 64
_DEEPEST = 4  # branches within branches; more lanes leave a phone no room for names


@dataclass(frozen=True)
class Stop:
    """A row of the map. Its lane is 0 on the main line, and one more for each branch down."""

    kind: Literal["start", "operation", "operations", "station", "dropped", "merge", "end"]
    lane: int
    label: str = ""
    detail: str = ""
    ppm: float = 0.0  # as units leave
    step: str = ""  # from today's plan


@dataclass(frozen=True)
class Picture:
    stops: list[Stop]  # empty where even a folded map would be too long
    profile: Chart | None  # only where the map does not show every stage


def picture(base: ScenarioResult, flows: Sequence[StageFlow]) -> Picture:
    stops = list(_stops(base, flows))
    if max(stop.lane for stop in stops) > _DEEPEST:
        stops = []
    elif len(stops) <= _MAX_UNFOLDED:
        return Picture(stops, None)
    stops = list(_folded(stops))
    return Picture(stops if len(stops) <= _MAX_STOPS else [], _profile(base.scenario.line, flows))


def _stops(base: ScenarioResult, flows: Sequence[StageFlow]) -> Iterator[Stop]:
    line, today, lane = base.scenario.line, wording.stations_today(base), -1
    testers, makers = plan_wording.testers(line, line.index), {d.stage for d in line.defects}
    for action, branch, i in line.route:
        flow, stage = flows[i], line.stages[i]
        if action == "start":
            lane += 1
            if branch.joins_at is None:
                yield Stop("start", lane, "Incoming", ppm=flow.defective_share_in * 1e6)
            else:
                joins = f"branch, joins at {formatting.name(flows[branch.joins_at].stage)}"
                joins += f", {branch.parts_per_unit:,} for each unit" * (branch.parts_per_unit > 1)
                yield Stop("start", lane, branch.name or "", joins)
        elif action == "operate" and stage.name not in testers:
            acts = stage.process_cost or stage.defect_rate or stage.name in makers
            if acts or i in line.feeders or not flow.station:
                yield Stop("operation", lane, stage.name, ppm=flow.defective_share_operated * 1e6)
        elif action == "inspect":
            old, new, is_tester = (today or {}).get(stage.name), flow.station, stage.name in testers
            if old or new or is_tester:
                where = (
                    f"{'at' if is_tester else line.inspection_point} {formatting.name(stage.name)}"
                )
                step = plan_wording.step(old, new) if today is not None and (old or new) else ""
                ppm = flow.defective_share_passed * 1e6
                if new:
                    how = plan_wording.how(new, line)
                    yield Stop("station", lane, f"Inspect {where}", how, ppm, step)
                else:
                    yield Stop("dropped", lane, f"No inspection {where}", "", ppm, step)
        elif action == "join":
            yield Stop("merge", lane)
            lane -= 1
        elif action == "ship":
            yield Stop("end", lane, "Shipped", ppm=flow.defective_share_out * 1e6)


def _profile(line: Line, flows: Sequence[StageFlow]) -> Chart:
    level, stations, joins, operated = [], [], [], 0
    for action, branch, i in line.route:
        flow = flows[i]
        if branch.name is not None:
            continue
        if action == "start":
            level.append((0, flow.defective_share_in * 1e6))
        elif action == "operate":
            operated += 1
            level.append((operated, flow.defective_share_operated * 1e6))
            if i in line.feeders:
                joins.append((operated, 0.0))
        elif action == "inspect" and flow.station:
            level.append((operated, flow.defective_share_passed * 1e6))
            stations.append((operated, flow.defective_share_at_station * 1e6))
    series = [
        Series("line", level),
        Series("station", stations, "Station"),
        Series("join", joins, "A branch joins"),
    ]
    x = Axis.linear("Stages along the main line", [0, operated], whole=True)
    y = Axis.linear("Defective, ppm", [0, *(ppm for _, ppm in level)])
    return Chart("Defects along the main line", x, y, [s for s in series if s.points])


def _folded(stops: list[Stop]) -> Iterator[Stop]:
    """Operations that follow each other become one row, and testers that no plan uses go."""
    kept = (stop for stop in stops if stop.kind != "dropped" or stop.step)
    for (kind, _), group in groupby(kept, key=lambda stop: (stop.kind, stop.lane)):
        run = list(group)
        if kind == "operation" and len(run) > 1:
            label = f"{formatting.name(run[0].label, 28)} to {formatting.name(run[-1].label, 28)}"
            yield replace(run[-1], kind="operations", label=label, detail=f"{len(run):,} stages")
        else:
            yield from run
