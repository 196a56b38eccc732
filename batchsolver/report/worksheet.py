"""Writes text, tables and charts to a worksheet. Users' text is only ever written as text."""

import math
import re
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

from batchsolver.model.fields import MAX_MONEY, Range
from batchsolver.report.table import Default, Figure, Table, TableCell
from batchsolver.text import shortened, width
from batchsolver.workbook.limits import LAST_ROW


class Worksheet:
    """A new XlsxWriter worksheet, which raises ValueError for what it cannot hold.

    XlsxWriter's own drops a cell past the last row, or the end of a long text, and says so only
    by returning a negative number.
    """

    def __init__(self, book: Any, name: str) -> None:
        self._sheet = book.add_worksheet(name)

    def __getattr__(self, name: str) -> Any:
        method = getattr(self._sheet, name)

        def checked(*arguments: Any, **options: Any) -> None:
            if (method(*arguments, **options) or 0) < 0:
                what = f"{name}({', '.join(f'{argument!r:.40}' for argument in arguments[:3])})"
                raise ValueError(f"Sheet {self._sheet.name}: {what} is past what Excel can hold")

        setattr(self, name, checked)  # so that the next call does not come here
        return checked

    def write_text(self, row: int, column: int, text: str, look: Any) -> None:
        """Write text as text, whatever it looks like. An empty one leaves a formatted blank."""
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter 3.2 takes it for its XML
            self.write_rich_string(row, column, "<", "r", text[2:], look)
        elif text:
            self.write_string(row, column, text, look)
        else:
            self.write_blank(row, column, None, look)


def range_check(allowed: Range, cell: str) -> dict[str, Any]:
    """Return a data validation that admits just these numbers, for the cells from `cell` on."""
    low, high = allowed.low, min(allowed.high, MAX_MONEY)
    if allowed.whole:
        low, high = low + allowed.low_open, high - allowed.high_open
    elif allowed.low_open or allowed.high_open:  # Excel's "between" admits both ends
        above, below = ">" if allowed.low_open else ">=", "<" if allowed.high_open else "<="
        rule = f"=AND(ISNUMBER({cell}),{cell}{above}{low:.16G},{cell}{below}{high:.16G})"
        return {"validate": "custom", "value": rule}
    kind = "integer" if allowed.whole else "decimal"
    return {"validate": kind, "criteria": "between", "minimum": low, "maximum": high}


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
_NARROWEST, _WIDEST = 10, 46
_LINE_HEIGHT = 15
_SPARE_ROWS = 200  # more than the paragraphs and charts that follow a table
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

    def column(self, number: int) -> list[str | int]:
        """Return one column's cells, as XlsxWriter takes a range."""
        return [self.sheet, self.top, self.left + number, self.end - 1, self.left + number]


class ResultSheet:
    """A sheet of the result workbook. A table's text wraps past `widest` letters."""

    def __init__(self, book: Any, name: str, widest: int = _WIDEST) -> None:
        self.book, self.name, self._widest = book, name, widest
        self.cells = Worksheet(book, name)
        self.cells.hide_gridlines(2)
        self.cells.set_landscape()
        self.cells.fit_to_pages(1, 0)
        self._formats: dict[tuple[Any, ...], Any] = {}
        self._widths: dict[int, float] = {}
        self._heights: dict[int, float] = {}

    def format(self, style: dict[str, Any]) -> Any:
        key = tuple(style.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(style)
        return self._formats[key]

    def text(self, row: int, column: int, text: str, style: dict[str, Any]) -> None:
        """Write text. One that is too long for a cell loses its middle, and shows that it has."""
        self.cells.write_text(row, column, shortened(text, _LONGEST_TEXT), self.format(style))

    def paragraph(self, row: int, text: str, columns: int, style: dict[str, Any]) -> None:
        """Write wrapped text across the first columns, whose widths must be set by now."""
        size, style = style.get("font_size", 11), style | WRAPPED
        self.cells.merge_range(row, 0, row, columns - 1, "", self.format(style))
        self.text(row, 0, text, style)
        # A column's width counts digits, and running text is narrower.
        letters = 1.05 * sum(self._widths[column] for column in range(columns))
        self._make_room(row, text, letters, size)

    def widen(self, column: int, letters: float) -> None:
        self._widths[column] = max(self._widths.get(column, 0), letters)
        self.cells.set_column(column, column, self._widths[column])

    def widen_to(self, columns: int, letters: float) -> None:
        """Make the first columns together at least so wide, by widening the last of them."""
        for column in range(columns):
            self.widen(column, _NARROWEST)
        self.widen(columns - 1, letters - sum(self._widths[i] for i in range(columns - 1)))

    def table(self, table: Table, row: int, left: int = 0) -> Placed:
        """Write a table with its title and note. Rows that do not fit go on a new sheet."""
        if len(table.rows) > (room := LAST_ROW - row - _HEAD):
            more = self._another()
            more.keep_header_in_view(
                more.table(replace(table, rows=table.rows[room:], chosen=None), 0)
            )
            title = f"{table.title} (continued on the sheet {more.name})"
            table = replace(table, rows=table.rows[:room], title=title)
        self.text(row, left, table.title, TITLE)
        self.text(row + 1, left, table.note, NOTE)
        placed = Placed(self.name, table, row + _HEAD, left)
        for i, (title, numeric) in enumerate(zip(table.header, table.numeric, strict=True)):
            cells = [row[i] for row in table.rows]
            fitted = (c for c in cells if c and not (numeric and isinstance(c, str)))  # words wrap
            longest = max((width(str(cell)) for cell in fitted), default=0)
            self.widen(
                left + i, min(max(longest, width(title) / 2 + 3, _NARROWEST), self._widest) + 4
            )
            align = {"align": "right"} if numeric else {"align": "left", "indent": 1}
            self.text(row + 2, left + i, title, HEADER | align)
            self._make_room(row + 2, title, self._widths[left + i] - 4)
            for number, cell in enumerate(cells):
                style = align | (CHOSEN if number == table.chosen else _RULED)
                self._cell(placed.top + number, left + i, cell, style)
        return placed

    def after(self, placed: Placed) -> tuple["ResultSheet", int]:
        """Return where to go on under a table, which is a new sheet if this one is nearly full."""
        return (self._another(), 0) if placed.end + _SPARE_ROWS > LAST_ROW else (self, placed.end)

    def keep_header_in_view(self, placed: Placed) -> None:
        self.cells.freeze_panes(placed.top, 1)
        self.cells.repeat_rows(placed.top - 1)

    def link(self, row: int, column: int, sheet: str) -> None:
        """Write the name of one of our own sheets, as a link to it."""
        style = {"font_color": BLUE, "underline": 1, "indent": 1, "valign": "top", **_RULED}
        self.cells.write_url(row, column, f"internal:'{sheet}'!A1", self.format(style), sheet)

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
        unnamed = [i for i, one in enumerate(series) if not one.get("name")]
        legend = {"position": "bottom", "delete_series": unnamed}
        chart.set_legend(legend if len(unnamed) < len(series) else {"none": True})
        chart.set_size({"width": 620, "height": 320})
        return chart

    def _another(self) -> "ResultSheet":
        """Add a sheet of this name, with the next number."""
        stem = self.name.partition(" (")[0]
        names = (f"{stem} ({number})" for number in count(2))
        return ResultSheet(
            self.book, next(n for n in names if not self.book.get_worksheet_by_name(n))
        )

    def _cell(self, row: int, column: int, cell: TableCell, style: dict[str, Any]) -> None:
        if isinstance(cell, Default):
            cell, style = cell.shown, style | _DEFAULT
        if isinstance(cell, Figure):
            look = self.format(style | {"num_format": cell.number_format, "valign": "top"})
            self.cells.write_number(row, column, cell.value, look)
        else:
            self.text(row, column, cell or "", style | WRAPPED)
            self._make_room(row, cell or "", self._widths[column] - 3)

    def _make_room(self, row: int, text: str, letters: float, size: float = 11) -> None:
        """Fit a row to its text, as Excel does not for a merged row, and previews never do."""
        letters, height = letters * 11 / size, _LINE_HEIGHT * size / 11
        lines = min(math.ceil(width(text) / letters), 12)
        if height * lines > self._heights.get(row, _LINE_HEIGHT):
            self._heights[row] = height * lines
            self.cells.set_row(row, height * lines)


def _named_as_text(options: dict[str, Any]) -> dict[str, Any]:
    """Break a name such as `R$ !A1`, which XlsxWriter takes for an address and cannot quote."""
    if not isinstance(name := options.get("name"), str):
        return options
    return options | {"name": re.sub(r"!(?=[$A-Z])", "!\N{ZERO WIDTH SPACE}", shortened(name, 200))}
