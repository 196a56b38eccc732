"""Draws result.xlsx: each section on its sheet, with native charts, and the what-if sheet."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from io import BytesIO
from typing import Any

from xlsxwriter import Workbook

from batchsolver.report import table
from batchsolver.report.blocks import (
    Block,
    KeyFigures,
    Masthead,
    MessageList,
    Remarks,
    Section,
    Signature,
    Subheading,
    Text,
    flattened,
)
from batchsolver.report.chart import Axis, BarChart, Chart, SeriesStyle
from batchsolver.report.outline import Report
from batchsolver.report.pictures import DefectMatrix
from batchsolver.report.render.plain_text import text_lines
from batchsolver.report.table import Figure, Table, TableRow
from batchsolver.report.what_if import write_what_if
from batchsolver.report.worksheet import AMBER, BLUE, BOLD, GREY, NOTE, TITLE, Placed, ResultSheet
from batchsolver.text import shortened
from batchsolver.workbook.cells import DAY_ZERO

_SUMMARY, _CONTENTS, _CHART_DATA = "Summary", "Contents", "Chart data"
# These come before the what-if sheet. A result has one of the last three.
_FIRST = (_SUMMARY, "Control plan", "Best plan", "Nearest plan", "Today")
_WIDEST = {"Control plan": 18}  # of a column, so that the sheet prints large enough to read
_SUMMARY_WIDTHS = (34, 46, 16, 16)
_LEAST_WIDTH = 90  # of the columns that a paragraph runs across
_CHART_ROWS = 17
_MAX_ROWS_OVER_A_CHART = 24

_WARNING = {"font_color": AMBER}
_TEXT_STYLES: dict[str, dict[str, Any]] = {
    "alert": BOLD | _WARNING,
    "strong": BOLD,
    "note": NOTE,
}
_HATCHED = {
    "pattern": {"pattern": "wide_upward_diagonal", "fg_color": "#566270", "bg_color": "white"},
    "border": {"color": GREY},
}


def _line(colour: str, **more: Any) -> dict[str, Any]:
    return {"line": {"color": colour, "width": 2, **more}, "marker": {"type": "none"}}


def _marker(shape: str, size: int, colour: str) -> dict[str, Any]:
    marker = {"type": shape, "size": size, "fill": {"color": colour}, "border": {"none": True}}
    return {"marker": marker}


_SERIES_STYLES: dict[SeriesStyle, dict[str, Any]] = {
    "line": _line(BLUE),
    "dashed": _line(AMBER, dash_type="dash"),
    "level": _line(GREY, dash_type="round_dot"),
    "dot": _marker("circle", 7, BLUE),
    "bad": _marker("square", 9, AMBER),
    "chosen": _marker("circle", 11, AMBER),
    "station": _marker("diamond", 9, BLUE),
    "join": _marker("triangle", 9, GREY),
}


def render_workbook(report: Report) -> bytes:
    """Return the file's bytes, for a result that is solved."""
    solved, file = report.solved, BytesIO()
    assert solved is not None
    provenance = [Text(f"{label}: {fact}", "note") for label, fact in report.provenance.items()]
    sheets = {_SUMMARY: [Section("", report.first_page)]}
    for section in report.sections:
        if section.sheet:
            sheets.setdefault(section.sheet, []).append(section)
    sheets[_SUMMARY].append(Section("How to get this result again", provenance))

    book = Workbook(file, {"in_memory": True})
    book.set_properties({"title": shortened(report.result.title, 200)})
    book.set_size(2400, 1500)
    first = {name: _sheet(book, name) for name in _FIRST if name in sheets}
    if solved.shown:
        write_what_if(book, solved.scenario, *solved.shown)
    contents = ResultSheet(book, _CONTENTS)
    others = {name: _sheet(book, name) for name in sheets if name not in first}
    chart_data = _ChartData(book)
    for name, sheet in (first | others).items():
        _SheetWriter(sheet, chart_data).write(sheets[name])
    holds = {name: "; ".join(section.title for section in sheets[name]) for name in others}
    _write_contents(contents, holds | chart_data.contents)
    book.close()
    return file.getvalue()


def _sheet(book: Any, name: str) -> ResultSheet:
    sheet = ResultSheet(book, name, _WIDEST[name]) if name in _WIDEST else ResultSheet(book, name)
    if name in _WIDEST:
        sheet.cells.set_margins(left=0.3, right=0.3)
    if name == _SUMMARY:
        sheet.cells.set_portrait()
        for column, width in enumerate(_SUMMARY_WIDTHS):
            sheet.widen(column, width)
    return sheet


def _write_contents(sheet: ResultSheet, holds: dict[str, str]) -> None:
    rows = [[name, titles] for name, titles in holds.items()]
    note = "Click a name to go to its sheet."
    placed = sheet.table(Table("The other sheets", ["Sheet", "Holds"], rows, note), 0)
    for row, name in enumerate(holds, placed.top):
        sheet.link(row, 0, name)


class _ChartData:
    """The last sheet, which holds the points of every chart, side by side."""

    def __init__(self, book: Any) -> None:
        self._book, self._left = book, 0
        self._sheet: ResultSheet | None = None

    @property
    def contents(self) -> dict[str, str]:
        return {_CHART_DATA: "The figures behind the charts"} if self._sheet else {}

    def add(self, title: str, header: list[str], rows: list[TableRow]) -> Placed:
        self._sheet = self._sheet or ResultSheet(self._book, _CHART_DATA)
        placed = self._sheet.table(Table(title, header, rows), 0, self._left)
        self._left = placed.right + 1
        return placed


class _SheetWriter:
    """Writes sections down one sheet."""

    def __init__(self, sheet: ResultSheet, chart_data: _ChartData) -> None:
        self._sheet, self._chart_data, self._row = sheet, chart_data, 0
        self._tables: list[Placed] = []
        # These wait until the tables have set the widths that they run across.
        self._paragraphs: list[tuple[ResultSheet, int, str, dict[str, Any]]] = []

    def write(self, sections: Sequence[Section]) -> None:
        for section in sections:
            blocks = flattened(section.blocks)
            if section.title and not isinstance(blocks[0], Table | DefectMatrix):
                self._block(Subheading(section.title), section)
            for block in blocks:
                self._block(block, section)
        columns = max([4, *(placed.right for placed in self._tables)])
        for sheet, row, text, style in self._paragraphs:
            sheet.widen_to(columns, _LEAST_WIDTH)
            sheet.paragraph(row, text, columns, style)
        if len(self._tables) == 1 and self._sheet.name != _SUMMARY:
            self._sheet.keep_header_in_view(self._tables[0])

    def _block(self, block: Block, section: Section) -> None:
        match block:
            case Table():
                self._table(block, section)
            case DefectMatrix():
                self._shade(block, self._table(replace(block.table, note=block.note), section))
            case Chart():
                self._insert(self._scatter(block))
            case BarChart():
                self._insert(self._bars(block))
            case _:
                if isinstance(block, Subheading | Signature):
                    self._row += 1
                for text, style in _paragraphs(block):
                    self._paragraph(text, style)

    def _paragraph(self, text: str, style: dict[str, Any]) -> None:
        if text:
            self._paragraphs.append((self._sheet, self._row, text, style))
            self._row += 1

    def _table(self, one: Table, section: Section) -> Placed:
        """Write the section's lead above the table, and the table's own note under it."""
        titled = replace(one, title=one.title or section.title, note=section.lead)
        placed = self._sheet.table(titled, self._row)
        self._tables.append(placed)
        self._sheet, self._row = self._sheet.after(placed)
        self._paragraph(one.note, NOTE)
        self._row += 1
        return placed

    def _shade(self, matrix: DefectMatrix, placed: Placed) -> None:
        caught = {column.heading for column in matrix.columns}
        for i, title in enumerate(placed.table.header):
            if title in caught or title == "Ships":
                is_caught = title in caught
                scale = {
                    "type": "2_color_scale",
                    "min_color": "#FFFFFF",
                    "min_type": "num",
                    "min_value": 0,
                    "max_color": "#7FB0E6" if is_caught else "#F0B46E",
                    "max_type": "num",
                    "max_value": max(1, matrix.most_caught if is_caught else matrix.most_shipped),
                }
                self._sheet.cells.conditional_format(placed.top, i, placed.end - 2, i, scale)

    def _scatter(self, chart: Chart) -> Any:
        series = []
        for one in chart.series:
            rows: list[TableRow] = [
                [_figure(x, chart.x), _figure(y, chart.y)] for x, y in one.points
            ]
            title = f"{chart.title}: {one.name}" if one.name else chart.title
            placed = self._chart_data.add(title, [chart.x.name, chart.y.name], rows)
            cells = {"name": one.name, "categories": placed.column(0), "values": placed.column(1)}
            series.append(cells | _SERIES_STYLES[one.style])
        xs = [x for one in chart.series for x, _ in one.points]
        return self._sheet.chart("scatter", chart.title, series, _axis(chart.x, xs), _axis(chart.y))

    def _bars(self, chart: BarChart) -> Any:
        rows: list[TableRow] = [[bar.label, bar.figure] for bar in chart.bars]
        placed = self._chart_data.add(chart.title, ["", chart.unit], rows)
        series = {"categories": placed.column(0), "values": placed.column(1), "gap": 60}
        series["fill"], title = {"color": BLUE}, chart.title
        if any(bar.is_chosen or bar.fault for bar in chart.bars):
            series["points"] = [
                _HATCHED if bar.fault else {"fill": {"color": BLUE if bar.is_chosen else GREY}}
                for bar in chart.bars
            ]
        if any(bar.fault for bar in chart.bars):
            title += " (hatched: breaks a limit)"
        # Left alone, Excel may cut the columns' feet off.
        values = [bar.figure.value for bar in chart.bars]
        foot = {"min": 0} if min(values) >= 0 else {"max": 0} if max(values) <= 0 else {}
        return self._sheet.chart("column", title, [series], {}, {"name": chart.unit, **foot})

    def _insert(self, chart: Any) -> None:
        """Put a chart under a short table, and the first chart beside a long one."""
        last = self._tables[-1]
        if len(last.table.rows) > _MAX_ROWS_OVER_A_CHART and self._row <= last.end + 2:
            self._sheet.cells.insert_chart(last.top, last.right + 1, chart)
            self._row += 2
        else:
            self._sheet.cells.insert_chart(self._row, 0, chart)
            self._row += _CHART_ROWS


def _paragraphs(block: Block) -> list[tuple[str, dict[str, Any]]]:
    """Return the text of a block that has only words, with the style of each paragraph."""
    match block:
        case Masthead():
            return [(f"{block.title} · {block.dateline}", NOTE), (block.headline, TITLE)]
        case Text():
            return [(block.text, _TEXT_STYLES.get(block.style, {}))]
        case KeyFigures():
            return [(str(figure), BOLD) for figure in block.figures]
        case Remarks():
            remarks = [(str(r), _WARNING if r.is_warning else {}) for r in block.remarks]
            return [(block.title, BOLD), *remarks]
        case MessageList():
            return [(line, _WARNING) for line in text_lines(block)]
        case _:
            return [(line, BOLD) for line in text_lines(block)]


def _figure(value: float, axis: Axis) -> Figure:
    if axis.is_date:
        return table.date(DAY_ZERO + timedelta(value))
    return table.number(value) if value % 1 == 0 else table.money(value)


def _axis(axis: Axis, values: Sequence[float] = ()) -> dict[str, Any]:
    options: dict[str, Any] = {"name": axis.name, "min": axis.low, "max": axis.high}
    if not axis.log:
        options["major_unit"] = (axis.high - axis.low) / (len(axis.ticks) - 1)
    elif all(values):
        options["log_base"] = 10
    else:  # Excel has no place for 0 on a log scale
        options["min"] = 0
    return options | {"num_format": table.DATE_FORMAT if axis.is_date else "General"}
