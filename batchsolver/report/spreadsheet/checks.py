"""The sheets of testers and of sample checks, each with its operating curve."""

from typing import Any

from batchsolver.report import table
from batchsolver.report.chart import Chart
from batchsolver.report.explanation import Explanation
from batchsolver.report.sections.samples import samples_table
from batchsolver.report.table import Cell, Table
from batchsolver.report.worksheet import AMBER, BLUE, GREY, Sheet

_MAX_CURVES = 20
_CHART_ROWS = 19


def write_checks(book: Any, explanation: Explanation) -> None:
    if explanation.testers:
        Sheet(book, "Testers").side_by_side([explanation.testers])
    if checks := explanation.samples:
        sheet = Sheet(book, "Samples")
        row = sheet.table(samples_table(checks), 0).end + 1
        for check in checks[:_MAX_CURVES]:
            row = _curve(sheet, check.chart, row) if check.chart else row


def _curve(sheet: Sheet, drawn: Chart, row: int) -> int:
    """Its marked lots and its points, with the chart beside them. Gives the next free row."""
    curve, *lots = drawn.series
    points = [*((lot.name, lot.points[0]) for lot in lots), *(("", xy) for xy in curve.points)]
    rows: list[list[Cell]] = [
        [name, table.number(x, 3), table.number(y, 1)] for name, (x, y) in points
    ]
    placed = sheet.table(Table(drawn.title, ["Lot", drawn.x.label, drawn.y.label], rows), row)

    def cells(first: int, last: int) -> dict[str, Any]:
        x, y = ([sheet.name, placed.top + first, i, placed.top + last, i] for i in (1, 2))
        return {"categories": x, "values": y}

    line = {"name": "Any lot", "line": {"color": GREY, "width": 2}, "marker": {"type": "none"}}
    series = [cells(len(lots), len(points) - 1) | line]
    for i, (lot, colour) in enumerate(zip(lots, (BLUE, AMBER), strict=False)):
        marker = {"type": "circle", "size": 9, "fill": {"color": colour}, "border": {"none": 1}}
        series.append(cells(i, i) | {"name": lot.name, "marker": marker})
    x_axis, y_axis = (
        {"name": axis.label, "min": axis.low, "max": axis.high, "num_format": "General"}
        for axis in (drawn.x, drawn.y)
    )
    chart = sheet.chart("scatter", "Operating curve", series, x_axis, y_axis)
    sheet.cells.insert_chart(row + 2, 4, chart)
    return max(placed.end, row + _CHART_ROWS) + 1
