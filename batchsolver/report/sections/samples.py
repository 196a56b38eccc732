"""Each sample check of a plan: what it does to a usual and to a bad lot, and what it is worth."""

from collections.abc import Iterator
from dataclasses import dataclass

from batchsolver.analysis.difference import saving
from batchsolver.analysis.insights.findings import Insights, Variation
from batchsolver.analysis.instructions import destroys, instruction
from batchsolver.model.operating_curve import Lot, SampleFlow, trace_sample
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, plan_wording, table, wording
from batchsolver.report.chart import Axis, Chart, Series
from batchsolver.report.table import Cell, Table

_NEARLY_NEVER = 0.05  # the chart reaches the lots that pass as seldom as this, or the bad lot
_LEAST_STEP = 0.04  # of the chart's width or height, between two points that are drawn


@dataclass(frozen=True)
class SampleCheck:
    title: str
    instruction: str
    account: str  # what comes of it, in sentences
    chart: Chart | None  # its operating curve; None where its stage adds no defect
    station: Station
    flow: SampleFlow


def sample_checks(
    scenario: Scenario, outcome: Outcome, insights: Insights | None
) -> list[SampleCheck]:
    """`insights` must be about this outcome."""
    line, checks = scenario.line, []
    for station in outcome.plan:
        if station.sample_size:
            flow = trace_sample(line, station)
            title = wording.sentence(plan_wording.place(station, line))
            title += f": {formatting.name(station.method)}" if station.method else ""
            account = [*_account(flow, destroys(station, line))]
            account += _worth(scenario, outcome, station, insights) if insights else ()
            words = instruction(station, line)
            checks.append(
                SampleCheck(title, words, " ".join(account), _chart(title, flow), station, flow)
            )
    return checks


def samples_table(checks: list[SampleCheck]) -> Table:
    def cells(lot: Lot | None) -> list[Cell]:
        return [*map(table.percent, lot[1:])] if lot else [None, None]

    rows = [
        [
            check.title,
            check.instruction,
            *cells(check.flow.usual),
            *cells(check.flow.bad),
            table.percent(check.flow.failed),
            table.percent(check.flow.inspected),
        ]
        for check in checks
    ]
    header = ["Check", "Instruction", "Usual lot: defective", "Usual lot: passes"]
    header += ["Bad lot: defective", "Bad lot: passes", "Lots that fail", "Units inspected"]
    note = "A check sees only the defects that its own stage adds."
    return Table("Sample checks", header, rows, note).without_blank_columns()


def _account(flow: SampleFlow, destructive: bool) -> Iterator[str]:
    if flow.bad:
        yield (
            f"A bad lot ({formatting.share(flow.bad.defective_share)} defective, "
            f"{formatting.share(flow.bad.share)} of the lots) is stopped "
            f"{formatting.chance(1 - flow.bad.accepted)} of the time."
        )
    yield (
        f"A{' usual' * bool(flow.bad)} lot ({formatting.share(flow.usual.defective_share)} defective) "
        f"passes {formatting.chance(flow.usual.accepted)} of the time."
    )
    lots, units = formatting.share(flow.failed), formatting.share(flow.inspected)
    if destructive:
        yield f"In all, {lots} of the lots are scrapped, and the test destroys {units} of units."
    else:
        yield f"In all, {lots} of the lots are sorted, and {units} of the units inspected."


def _worth(
    scenario: Scenario, best: Outcome, station: Station, insights: Insights
) -> Iterator[str]:
    measure = wording.Measure(scenario.economics)
    others: dict[str, tuple[Variation, ...]] = {
        "Doing without it": insights.dropped,
        "Inspecting every unit": insights.unsampled,
    }
    for label, variations in others.items():
        for other in (v.alone for v in variations if v.stage == station.stage):
            extra, broken = saving(best, other), wording.breaks(other)
            worth = f"cost {measure.rough(extra)} more" if extra > 0 else "cost the same"
            worth = f"save {measure.rough(-extra)}" if extra < 0 else worth
            link = "and" if extra > 0 else "but"
            yield f"{label} would {worth}{f', {link} it {broken}' * bool(broken)}."


def _chart(title: str, flow: SampleFlow) -> Chart | None:
    if not flow.curve:
        return None
    lots = {"Usual lot": flow.usual, "Bad lot": flow.bad} if flow.bad else {"Its lots": flow.usual}
    marks = {name: (lot.defective_share, lot.accepted) for name, lot in lots.items() if lot}
    tail = next((share for share, passes in flow.curve if passes < _NEARLY_NEVER), 1.0)
    reach = max(tail, *(share for share, _ in marks.values()))
    x = Axis.linear("Defective units in the lot, %", [0, 100 * reach])
    within = [point for point in flow.curve if 100 * point[0] <= x.high]
    points = sorted({*_thinned(within, x.high / 100), *marks.values()})
    series = [Series("line", [(100 * share, 100 * passes) for share, passes in points])]
    for name, (share, passes) in marks.items():
        series.append(
            Series("bad" if name == "Bad lot" else "dot", [(100 * share, 100 * passes)], name)
        )
    y = Axis("Lots that pass, %", 0, 100, {0: "0", 50: "50", 100: "100"})
    return Chart(f"Operating curve. {title}", x, y, series)


def _thinned(curve: list[tuple[float, float]], width: float) -> list[tuple[float, float]]:
    kept = curve[:1]
    for share, passes in curve:
        if max((share - kept[-1][0]) / width, kept[-1][1] - passes) >= _LEAST_STEP:
            kept.append((share, passes))
    return [*kept, *curve[-1:]]
