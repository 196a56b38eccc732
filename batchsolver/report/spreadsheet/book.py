"""Writes the sheets of result.xlsx."""

from dataclasses import replace
from io import BytesIO
from typing import Any

from xlsxwriter import Workbook

from batchsolver.analysis.result import Result
from batchsolver.report import formatting, table, wording
from batchsolver.report.chart import stairs
from batchsolver.report.explanation import Explanation
from batchsolver.report.sections import flow, scenarios, solvers
from batchsolver.report.spreadsheet.checks import write_checks
from batchsolver.report.spreadsheet.defects import write_defects
from batchsolver.report.spreadsheet.front import write_control_plan, write_summary
from batchsolver.report.table import Table
from batchsolver.report.what_if import write_what_if
from batchsolver.report.worksheet import AMBER, BLUE, GREY, NOTE, Placed, Sheet

_MAX_ROWS_OVER_A_CHART = 24
_HATCHED = {
    "pattern": {"pattern": "wide_upward_diagonal", "fg_color": "#566270", "bg_color": "white"},
    "border": {"color": GREY},
}
_MARKERS = {"marker": {"type": "circle", "size": 7, "fill": {"color": BLUE}, "border": {"none": 1}}}


def render_workbook(subject: Result | Explanation) -> bytes:
    """The file's bytes, for a result that is solved."""
    explanation = Explanation(subject) if isinstance(subject, Result) else subject
    file = BytesIO()
    book = Workbook(file, {"in_memory": True})
    book.set_properties({"title": formatting.name(explanation.result.title, 200)})
    book.set_size(2400, 1500)
    answers = write_summary, write_control_plan, _plan, write_checks, write_defects, _what_if
    reasons = _comparison, _flow, _why, _trade_offs
    for write in (*answers, *reasons, _scenarios, _solvers, _inputs):
        write(book, explanation)
    book.close()
    return file.getvalue()


def _plan(book: Any, explanation: Explanation) -> None:
    if (shown := explanation.shown) is None:
        return
    base, (label, outcome) = explanation.base, shown
    stations = flow.stations(base.scenario.line, explanation.flows, None)
    titled = replace(stations, title=label, note="" if outcome.plan else "No inspection.")
    name = "Best plan" if base.best else "Today" if outcome is base.current else "Nearest plan"
    Sheet(book, name).side_by_side([titled])
    if base.best and base.current and base.current.plan != base.best.plan:
        steps = flow.stations(base.scenario.line, explanation.flows, wording.stations_today(base))
        Sheet(book, "Changes").side_by_side([replace(steps, title="From today to the best plan")])


def _what_if(book: Any, explanation: Explanation) -> None:
    if explanation.shown:
        write_what_if(book, explanation.base.scenario, *explanation.shown)


def _comparison(book: Any, explanation: Explanation) -> None:
    if (comparison := explanation.comparison) is None:
        return
    sheet, measure = Sheet(book, "Other plans"), explanation.measure
    placed = sheet.table(replace(comparison.table, note=""), 0)
    sheet.paragraph(placed.end, comparison.table.note, placed.right, NOTE)
    total = comparison.table.chosen or 0
    fills = [
        _HATCHED if bar.breaks else {"fill": {"color": BLUE if bar.is_best else GREY}}
        for bar in comparison.bars
    ]
    series = {"categories": placed.row(-1), "values": placed.row(total), "points": fills}
    title = f"{measure.name} of each plan" + " (hatched: breaks a limit)" * (_HATCHED in fills)
    chart = sheet.columns(title, measure.label, series, comparison.table.rows[total])
    sheet.cells.insert_chart(placed.end + 2, 0, chart)


def _flow(book: Any, explanation: Explanation) -> None:
    if shown := explanation.shown:
        sheet = Sheet(book, "Flow")
        stages = flow.stage_by_stage(explanation.base.scenario, explanation.flows, in_full=True)
        (placed,) = sheet.side_by_side([replace(stages, note=f"{shown[0]}. {stages.note}")])
        what = "Defective units" if explanation.base.scenario.line.defects else "Defects"
        _columns(sheet, placed, "ppm out", f"{what} leaving each stage", "ppm")


def _why(book: Any, explanation: Explanation) -> None:
    if (reasons := explanation.reasons) is None:
        return
    note = explanation.measure.note
    *why, halved = (
        replace(one, note=f"{note} {one.note}") if one.has_content else None
        for one in (reasons.dropped, reasons.left_out, reasons.lifted, reasons.halved)
    )
    if explanation.catches:
        amounts = explanation.measure.rough_note
        noted = (replace(one, note=f"{amounts} {one.note}") for one in explanation.catches)
        Sheet(book, "Catches").stacked(noted)
    if any(why):
        Sheet(book, "Why").stacked(filter(None, why))
    if sure := [*explanation.risk, *filter(None, [explanation.ranges, explanation.alternatives])]:
        Sheet(book, "How sure").stacked(sure)
    if halved:
        Sheet(book, "Better process").side_by_side([halved])


def _trade_offs(book: Any, explanation: Explanation) -> None:
    if not explanation.trade_offs:
        return
    sheet, measure = Sheet(book, "Trade-offs"), explanation.measure
    tables = sheet.side_by_side([trade_off.table for trade_off in explanation.trade_offs])
    for placed in tables:
        for column in range(placed.left, placed.right):
            sheet.widen(column, 88 / len(placed.table.header))  # so that a chart fits under it
    for placed, trade_off in zip(tables, explanation.trade_offs, strict=True):
        if drawn := trade_off.chart:
            x = placed.table.header[0]
            series = {"categories": placed.column(x), "values": placed.column(measure.name)}
            x_axis: dict[str, Any] = {"name": x, "min": drawn.x.low, "max": drawn.x.high}
            if not drawn.x.log:
                x_axis["major_unit"] = (drawn.x.high - drawn.x.low) / (len(drawn.x.ticks) - 1)
            elif all(ppm for ppm, _ in drawn.series[0].points):
                x_axis["log_base"] = 10
            else:  # Excel has no place for 0 on a log scale
                x_axis["min"] = 0
            y_axis = {"name": drawn.y.label, "min": drawn.y.low, "max": drawn.y.high}
            chart = sheet.chart("scatter", drawn.title, [series | _MARKERS], x_axis, y_axis)
            sheet.cells.insert_chart(max(t.end for t in tables) + 1, placed.left, chart)


def _scenarios(book: Any, explanation: Explanation) -> None:
    sheet, solved = Sheet(book, "Scenarios"), explanation.result.scenarios
    (placed,) = sheet.side_by_side([scenarios.side_by_side(solved)])
    if len(solved) == 1:
        return
    header, measure = placed.table.header, explanation.measure
    if measure.name in header and "Unit" not in header:
        _columns(sheet, placed, measure.name, f"{measure.name} in each scenario", measure.label)
    if (plans := flow.every_plan(solved)).rows:
        Sheet(book, "Scenario plans").side_by_side([plans])


def _solvers(book: Any, explanation: Explanation) -> None:
    sheet, measure = Sheet(book, "Solvers"), explanation.measure
    curves = [
        Table(
            wording.SOLVERS[solver],
            ["Plans costed", measure.name],
            [[table.number(x), table.money(y)] for x, y in stairs(points)],
            "In the base scenario.",
        )
        for solver, points in solvers.curves(explanation.base).items()
    ]
    runs, *placed = sheet.side_by_side([solvers.every_run(explanation.result.scenarios), *curves])
    lines = ({"color": BLUE, "width": 2}, {"color": AMBER, "width": 2, "dash_type": "dash"})
    series = [
        {
            "name": curve.table.title,
            "categories": curve.column("Plans costed"),
            "values": curve.column(measure.name),
            "line": line,
            "marker": {"type": "none"},
        }
        for curve, line in zip(placed, lines, strict=False)
    ]
    if series:
        x_axis, y_axis = {"name": "Plans costed", "log_base": 10}, {"name": measure.label}
        chart = sheet.chart("scatter", "Convergence", series, x_axis, y_axis)
        _insert(sheet, runs, chart, placed[-1].right)


def _inputs(book: Any, explanation: Explanation) -> None:
    if explanation.estimates:
        Sheet(book, "Log estimates").stacked(explanation.estimates)
    note = "Grey italics are defaults."
    stages, *others = (replace(one, note=note) for one in explanation.inputs)
    Sheet(book, "Inputs").side_by_side([stages])
    Sheet(book, "Other inputs").stacked(others)


def _columns(sheet: Sheet, placed: Placed, column: str, title: str, unit: str) -> None:
    series = {"categories": placed.column(placed.table.header[0]), "values": placed.column(column)}
    _insert(sheet, placed, sheet.columns(title, unit, series, placed.table.column(column)))


def _insert(sheet: Sheet, placed: Placed, chart: Any, right: int = 0) -> None:
    """Under a short table, and beside a long one."""
    if len(placed.table.rows) <= _MAX_ROWS_OVER_A_CHART:
        sheet.cells.insert_chart(placed.end + 1, 0, chart)
    else:
        sheet.cells.insert_chart(placed.top, max(placed.right, right) + 1, chart)
