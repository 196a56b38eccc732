"""Writes text, tables and charts to a worksheet. Users' text is only ever written as text."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any
from unicodedata import east_asian_width

from batchsolver.report import formatting
from batchsolver.report.table import Cell, Default, Figure, Table
from batchsolver.workbook.worksheet import MAX_ROWS, Worksheet

BLUE, GREY, AMBER = "#14569C", "#A9B4C0", "#A85400"
TITLE = {"bold": True, "font_size": 14}
BOLD = {"bold": True}
NOTE = {"font_color": "#566270"}
HEADER = {"bold": True, "font_color": "white", "bg_color": BLUE, "text_wrap": True}
WRAPPED = {"text_wrap": True, "valign": "top"}
CHOSEN = {"bold": True, "bg_color": "#E6EFFA"}
_RULED = {"bottom": 1, "bottom_color": "#D9DEE4"}
_DEFAULT = {"italic": True, "font_color": "#6B7683"}

_LONGEST_TEXT = 32_767 // 2  # Excel counts a character beyond U+FFFF twice
_WIDEST = 46
_LINE_HEIGHT = 15
_HEAD = 3  # the rows of a table's title, note and header


@dataclass(frozen=True)
class Placed:
    """Where a table's rows stand, for a chart to refer to."""

    sheet: str
    table: Table
    top: int  # the first row under the header
    left: int

    @property
    def end(self) -> int:
        return self.top + len(self.table.rows)

    @property
    def right(self) -> int:
        return self.left + len(self.table.header)

    def column(self, title: str) -> list[str | int]:
        column = self.left + list(self.table.header).index(title)
        return [self.sheet, self.top, column, self.end - 1, column]

    def row(self, number: int) -> list[str | int]:
        """Without its label. Row -1 is the header."""
        return [self.sheet, self.top + number, self.left + 1, self.top + number, self.right - 1]


class Sheet:
    def __init__(self, book: Any, name: str, widest: int = _WIDEST) -> None:
        """A table's text wraps past `widest` letters."""
        self.book, self.name, self._widest = book, name, widest
        self.cells = Worksheet(book, name)
        self.cells.hide_gridlines(2)
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, float] = {}
        self._heights: dict[int, int] = {}

    def format(self, style: dict[str, Any]) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(style)
        return self._formats[key]

    def text(self, row: int, column: int, text: str, style: dict[str, Any]) -> None:
        """A text too long for a cell loses its middle, and shows that it has."""
        self.cells.write_text(row, column, formatting.name(text, _LONGEST_TEXT), self.format(style))

    def paragraph(self, row: int, text: str, columns: int, style: dict[str, Any]) -> None:
        """Across the first columns, whose widths must be set by now."""
        style = style | WRAPPED
        self.cells.merge_range(row, 0, row, columns - 1, "", self.format(style))
        self.text(row, 0, text, style)
        # A column's width counts digits, and running text is narrower.
        self._make_room(row, text, 1.05 * sum(self._widths[column] for column in range(columns)))

    def widen(self, column: int, width: float) -> None:
        self._widths[column] = max(self._widths.get(column, 0), width)
        self.cells.set_column(column, column, self._widths[column])

    def table(self, table: Table, row: int, left: int = 0) -> Placed:
        """Its title, note, header and rows. Rows for which there is no room go on a new sheet."""
        if len(table.rows) > (room := MAX_ROWS - row - _HEAD):
            more = self._another()
            more.side_by_side([replace(table, rows=table.rows[room:], chosen=None)])
            title = f"{table.title} (continued on the sheet {more.name})"
            table = replace(table, rows=table.rows[:room], title=title)
        self.text(row, left, table.title, TITLE)
        self.text(row + 1, left, table.note, NOTE)
        placed = Placed(self.name, table, row + _HEAD, left)
        for i, (title, numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
            cells = [row[i] for row in table.rows]
            fitted = (c for c in cells if c and not (numeric and isinstance(c, str)))  # words wrap
            longest = max((_width(str(cell)) for cell in fitted), default=0)
            self.widen(left + i, min(max(longest, _width(title) / 2 + 3, 10), self._widest) + 4)
            align = {"align": "right"} if numeric else {"align": "left", "indent": 1}
            self.text(row + 2, left + i, title, HEADER | align)
            self._make_room(row + 2, title, self._widths[left + i] - 4)
            for number, cell in enumerate(cells):
                style = align | (CHOSEN if number == table.chosen else _RULED)
                self._cell(placed.top + number, left + i, cell, style)
        return placed

    def stacked(self, tables: Iterable[Table]) -> None:
        """One under the other. A table for which no room is left starts a new sheet."""
        sheet, row = self, 0
        for table in tables:
            if row and row + _HEAD + len(table.rows) > MAX_ROWS:
                sheet, row = self._another(), 0
            row = sheet.table(table, row).end + 1

    def side_by_side(self, tables: Sequence[Table]) -> list[Placed]:
        """Each table has columns of its own, and all headers stay in view."""
        placed: list[Placed] = []
        for table in tables:
            placed.append(self.table(table, 0, placed[-1].right + 1 if placed else 0))
        self.cells.freeze_panes(_HEAD, int(len(tables) == 1))
        self.cells.repeat_rows(2)
        return placed

    def chart(
        self,
        kind: str,
        title: str,
        series: list[dict[str, Any]],
        x_axis: dict[str, Any],
        y_axis: dict[str, Any],
    ) -> Any:
        chart = self.book.add_chart({"type": kind})
        for one in series:
            chart.add_series(_named_as_text(one))
        plain = {"name_font": {"bold": False}, "line": {"color": GREY}, "label_position": "low"}
        grid = {"visible": True, "line": {"color": "#D9DEE4"}}
        chart.set_title(_named_as_text({"name": title, "name_font": {"size": 12}}))
        chart.set_x_axis(plain | _named_as_text(x_axis))
        chart.set_y_axis(plain | {"major_gridlines": grid} | _named_as_text(y_axis))
        chart.set_legend({"position": "bottom"} if len(series) > 1 else {"none": True})
        chart.set_size({"width": 620, "height": 320})
        return chart

    def columns(self, title: str, unit: str, series: dict[str, Any], cells: Iterable[Cell]) -> Any:
        """A column chart of these cells. Left alone, Excel may cut the columns' feet off."""
        values = [cell.value for cell in cells if isinstance(cell, Figure)]
        y_axis: dict[str, Any] = {"name": unit}
        if min(values) >= 0:
            y_axis["min"] = 0
        elif max(values) <= 0:
            y_axis["max"] = 0
        return self.chart(
            "column", title, [series | {"fill": {"color": BLUE}, "gap": 60}], {}, y_axis
        )

    def _another(self) -> "Sheet":
        """A new sheet of this name, with the next number."""
        stem = self.name.partition(" (")[0]
        names = (f"{stem} ({number})" for number in count(2))
        return Sheet(self.book, next(n for n in names if not self.book.get_worksheet_by_name(n)))

    def _cell(self, row: int, column: int, cell: Cell, style: dict[str, Any]) -> None:
        if isinstance(cell, Default):
            cell, style = cell.shown, style | _DEFAULT
        if isinstance(cell, Figure):
            look = self.format(style | {"num_format": cell.number_format, "valign": "top"})
            self.cells.write_number(row, column, cell.value, look)
        else:
            self.text(row, column, cell or "", style | WRAPPED)
            self._make_room(row, cell or "", self._widths[column] - 3)

    def _make_room(self, row: int, text: str, width: float) -> None:
        """Excel fits no merged row to its text, and previews fit none at all."""
        lines = min(math.ceil(_width(text) / width), 12)
        if lines > self._heights.get(row, 1):
            self._heights[row] = lines
            self.cells.set_row(row, _LINE_HEIGHT * lines)


def _named_as_text(options: dict[str, Any]) -> dict[str, Any]:
    """XlsxWriter takes a name such as `R$ !A1` for an address, and has no way to quote it."""
    if not isinstance(name := options.get("name"), str):
        return options
    return options | {
        "name": re.sub(r"!(?=[$A-Z])", "!\N{ZERO WIDTH SPACE}", formatting.name(name, 200))
    }


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text[:1000])
