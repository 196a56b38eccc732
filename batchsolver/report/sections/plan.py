"""The plan as the floor needs it: the control plan, its stations, its samples and its testers."""

from collections.abc import Iterator
from dataclasses import replace

from batchsolver.analysis.decision import Change, Decision, compare
from batchsolver.analysis.instructions import destroys, instruction, instruction_of, only_reviews
from batchsolver.analysis.quality_cost import saving
from batchsolver.model.equipment import equipment
from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.sampling import Lot, SampleFlow, trace_sample
from batchsolver.model.sources import Sources
from batchsolver.model.trace import loads_with_retests
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.blocks import Block, Section, SideBySide, Signature, Subheading, Text
from batchsolver.report.chart import Axis, Chart, Series
from batchsolver.report.first_page.page import MAX_CHANGES, dateline, is_signed
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table, TableRow
from batchsolver.text import sentence, shortened

_TO_FILL_IN = ("Specification", "Gauge", "Owner", "Record")  # only the plant knows these
_CURVES_ON_PAGE, _CURVES_ON_SHEET = 4, 20
_NEARLY_NEVER = 0.05  # a curve reaches the lots that pass as seldom as this, or the bad lot
_LEAST_STEP = 0.04  # of the chart's width or height, between two points that are drawn


def control_plan(solved: SolvedStudy) -> Iterator[Section]:
    """Yield what to look for at each step, how often, and what to do about it."""
    if (decision := solved.decision) is None:
        return
    line, sources = solved.line, Sources.of(solved.scenario)
    rows = [_control(decision, sources, change) for change in decision.stations if change.new]
    header = ["Step", "Branch", "Characteristic or defect", "Method", "Sample size", "Frequency"]
    plan = Table("", [*header, "Reaction", "Testers", "From today"], rows).without_blank_columns()
    if rows:
        rows = [[*row, *(None for _ in _TO_FILL_IN)] for row in plan.rows]
        plan = replace(plan, header=[*plan.header, *_TO_FILL_IN], rows=rows)
    notes = [] if rows else ["No inspection."]
    if any(station.sample_size for station in decision.plan.plan):
        notes.append("Draw each sample at random, and hold its lot until it has passed.")
        notes.append("To sort a lot is to inspect every unit of it in the same way.")
    if stopped := [change.station for change in decision.changes if not change.new]:
        notes.append(f"No longer inspected: {plan_wording.places(stopped, line, 40)}.")
    blocks: list[Block] = [plan, Text(" ".join(notes), "note")]
    if is_signed(solved):
        blocks.append(Signature())
    lead = f"{shortened(solved.result.title, 120)} · {dateline(solved.result)}"
    yield Section("Control plan", blocks, lead=lead, sheet="Control plan")


def _control(decision: Decision, sources: Sources, change: Change) -> TableRow:
    line, station, testers = decision.line, change.station, decision.plan.testers
    stage = line.stages[line.index[station.stage]]
    method, sight = stage.method(station.method), sources.seen_by(station)
    sought = "; ".join(sight.coverage) or "None"
    if sight.any_defect is not None:
        upto = "before" if line.inspection_point == "before" else "at or before"
        sought = "Defects made at" if sight.only_from else f"Any defect made {upto}"
        sought += f" {stage.name}"
    technique = method.name or f"{stage.name} inspection"
    frequency = f"Each lot of {stage.lot_size:,}" if station.sample_size else "Every unit"
    if station.repeats > 1:
        frequency += f", {station.repeats} looks: reject on any that fails"
    reaction = sentence(instruction_of(station, line).reaction)
    chances = (sources.named(None, name).rework_success(method) for name in method.coverage)
    may_fail = station.on_reject == "rework" and min(method.rework_success, 1, *chances) < 1
    if may_fail and not only_reviews(station, line):
        reaction += "; scrap what cannot be mended"
    return [
        f"{sentence(plan_wording.point(line, stage.name))} {stage.name}",
        stage.branch,
        sought,
        f"{technique}, destructive" if destroys(station, line) else technique,
        table.number(station.sample_size) if station.sample_size else "100%",
        frequency,
        reaction,
        table.number(testers[stage.name]) if max(testers.values()) > 1 else None,
        _from_today(change, line) if decision.today else None,
    ]


def _from_today(change: Change, line: Line) -> str:
    if change.old is None:
        return "New"
    was = plan_wording.replaced(change, line)
    return f"Was {was}" if was else "The same"


def best_plan(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the shown plan station by station, alone and beside today's."""
    if (shown := solved.shown) is None:
        return
    decision, plan = solved.decision, shown.outcome.plan
    stations = _stations(solved, compare((), plan, solved.line), against_today=False)
    sheet = "Best plan" if decision else "Today" if shown is solved.today else "Nearest plan"
    yield Section(shown.label, [stations], lead="" if plan else "No inspection.", sheet=sheet)
    if decision and decision.today:
        stations = _stations(solved, decision.stations, against_today=True)
        yield Section("From today to the best plan", [stations], sheet="Changes")
    if len(stations.rows) > MAX_CHANGES:
        yield Section("Every station", [stations], part="appendix")


def _stations(solved: SolvedStudy, changes: list[Change], *, against_today: bool) -> Table:
    line, rows = solved.line, []
    for change in changes:
        new, flow = change.new, solved.flows[line.index[change.station.stage]]
        row: TableRow = [
            flow.stage,
            flow.branch,
            new.method if new else None,
            instruction(new, line) if new else None,
            plan_wording.step(change) if against_today else None,
            plan_wording.replaced(change, line),
            table.ppm(flow.defective_share_at_station * 1e6),
        ]
        rows.append(row)
    points = {plan_wording.point(line, change.station.stage) for change in changes}
    header = [f"Inspect {'at' if points == {'at'} else line.inspection_point}", "Branch", "Method"]
    header += ["Instruction", "From today", "Today", "Defective units arriving, ppm"]
    return Table("", header, rows, look="dense").without_blank_columns()


def samples(solved: SolvedStudy) -> Iterator[Section]:
    """Yield what each sample does to a usual and to a bad lot, and what it is worth."""
    line, plan = solved.line, solved.shown.outcome.plan if solved.shown else ()
    flows = {station: trace_sample(line, station) for station in plan if station.sample_size}
    if not flows:
        return
    every = _samples_table(line, flows)
    charts = {s: _operating_curve(_title(s, line), flows[s]) for s in [*flows][:_CURVES_ON_SHEET]}
    blocks: list[Block] = []
    for station in [*flows][:_CURVES_ON_PAGE]:
        account = [*_account(flows[station], destroys(station, line)), *_worth(solved, station)]
        words: list[Block] = [
            Subheading(_title(station, line)),
            Text(f"{sentence(instruction(station, line))}.", "strong"),
            Text(" ".join(account)),
        ]
        blocks.append(SideBySide([words, charts[station]], "small charts"))
    if len(flows) > _CURVES_ON_PAGE:
        blocks.append(every)
    title, sight = "What a sample stops", "It sees only the defects that its own stage adds."
    lead = "A sample is there to stop a bad lot, and lets the odd defect of a usual lot through."
    yield Section(title, blocks, lead=f"{lead} {sight}", part="checks")
    curves = [chart for found in charts.values() for chart in found]
    yield Section(title, [every, *curves], lead=f"{lead} {sight}", sheet="Samples")


def _title(station: Station, line: Line) -> str:
    place = sentence(plan_wording.place(station, line))
    return formatting.heading(place, station.method and shortened(station.method))


def _samples_table(line: Line, flows: dict[Station, SampleFlow]) -> Table:
    def cells(lot: Lot | None) -> TableRow:
        return (
            [table.percent(lot.defective_share), table.percent(lot.accepted)] if lot else [None] * 2
        )

    rows = [
        [
            *(_title(station, line), instruction(station, line)),
            *cells(flow.usual),
            *cells(flow.bad),
            *(table.percent(flow.failed), table.percent(flow.inspected)),
        ]
        for station, flow in flows.items()
    ]
    header = ["Check", "Instruction", "Usual lot: defective", "Usual lot: passes"]
    header += ["Bad lot: defective", "Bad lot: passes", "Lots that fail", "Units inspected"]
    return Table("Sample checks", header, rows, page_rows=30).without_blank_columns()


def _account(flow: SampleFlow, destructive: bool) -> Iterator[str]:
    share, chance, usual, bad = formatting.share, formatting.chance, flow.usual, flow.bad
    if bad:
        yield (
            f"A bad lot ({share(bad.defective_share)} defective, {share(bad.share)} of the lots) "
            f"is stopped {chance(1 - bad.accepted)} of the time."
        )
    yield (
        f"{'A usual lot' if bad else 'A lot'} ({share(usual.defective_share)} defective) passes "
        f"{chance(usual.accepted)} of the time."
    )
    lots, units = share(flow.failed), share(flow.inspected)
    if destructive:
        yield f"In all, {lots} of the lots are scrapped, and the test destroys {units} of units."
    else:
        yield f"In all, {lots} of the lots are sorted, and {units} of the units inspected."


def _worth(solved: SolvedStudy, station: Station) -> Iterator[str]:
    if not (solved.decision and solved.insights):
        return
    others = {
        "Doing without it": solved.insights.dropped,
        "Inspecting every unit": solved.insights.unsampled,
    }
    for label, variations in others.items():
        for other in (v.alone for v in variations if v.stage == station.stage):
            extra = saving(solved.decision.plan, other)
            worth = f"cost {solved.measure.rough(extra)} more" if extra > 0 else "cost the same"
            if extra < 0:
                worth = f"save {solved.measure.rough(-extra)}"
            if other.broken_limits:
                worth += f", {'and' if extra > 0 else 'but'} it {wording.breaks(other)}"
            yield f"{label} would {worth}."


def _operating_curve(title: str, flow: SampleFlow) -> list[Chart]:
    """Chart how often a lot passes by its quality. A stage that adds no defect has no chart."""
    if not flow.curve:
        return []
    lots = [Series("dot", [_percent(flow.usual)], "Usual lot" if flow.bad else "Its lots")]
    if flow.bad:
        lots.append(Series("bad", [_percent(flow.bad)], "Bad lot"))
    marks = [lot.points[0] for lot in lots]
    curve = [(100 * share, 100 * passes) for share, passes in flow.curve]
    tail = next((share for share, passes in curve if passes < 100 * _NEARLY_NEVER), 100.0)
    x = Axis.linear("Defective units in the lot, %", [0, tail, *(share for share, _ in marks)])
    y = Axis("Lots that pass, %", 0, 100, {0: "0", 50: "50", 100: "100"})
    points = sorted({*_thinned([point for point in curve if point[0] <= x.high], x.high), *marks})
    return [Chart(f"Operating curve. {title}", x, y, [Series("line", points), *lots])]


def _percent(lot: Lot) -> tuple[float, float]:
    return 100 * lot.defective_share, 100 * lot.accepted


def _thinned(curve: list[tuple[float, float]], width: float) -> list[tuple[float, float]]:
    kept = curve[:1]
    for share, passes in curve:
        if max((share - kept[-1][0]) / width, (kept[-1][1] - passes) / 100) >= _LEAST_STEP:
            kept.append((share, passes))
    return [*kept, *curve[-1:]]


def testers(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the testers of each station that has an inspection time, or something to buy."""
    scenario, line = solved.scenario, solved.line
    plan = solved.shown.outcome.plan if solved.shown else ()
    loads = loads_with_retests(scenario, plan)
    rows: list[TableRow] = []
    for station in plan:
        need, load = equipment(scenario, station), loads.get(station.stage)
        if load is None and not need.investment:
            continue
        seconds = line.stages[line.index[station.stage]].method(station.method).inspection_time
        rows.append(
            [
                formatting.heading(station.stage, station.method),
                table.given(seconds) if seconds else None,
                table.number(need.testers),
                None if need.load is None else table.percent(need.load),
                None if load is None or load == need.load else table.percent(load),
                table.number(need.owned),
                table.number(need.to_buy) if need.investment else None,
                table.yearly(need.investment or None),
                "No Investment is given" if need.to_buy and not need.investment else None,
            ]
        )
    header = ["Station", "Seconds a look", "Testers", "Load", "Load with retests", "Owned"]
    header += ["To buy", solved.measure.in_currency("Investment"), "Remark"]
    found = Table("", header, rows, page_rows=8).without_blank_columns()
    notes = []
    if takt := scenario.economics.takt_time:
        notes.append(f"Sized for a unit every {formatting.given(takt)} s.")
    if "Load with retests" in found.header:
        notes.append("A retest is one more test of each reworked unit. No tester is added for it.")
    if any(station.sample_size and station.stage in loads for station in plan):
        notes.append("A sample's load is its average: a failed lot takes time or more hands.")
    if rows:
        found = replace(found, note=" ".join(notes))
        yield Section("Testers and their load", [found], part="checks", sheet="Testers")
