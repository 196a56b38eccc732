"""A table of the report, and the figures in its cells."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from datetime import datetime, timedelta
from typing import Literal, Self

from batchsolver.report import formatting
from batchsolver.workbook.cells import DAY_ZERO

DATE_FORMAT = "d mmm yyyy"


@dataclass(frozen=True, slots=True)
class Figure:
    """A number, as a page prints it and as a spreadsheet formats it."""

    value: float
    text: str
    number_format: str

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True, slots=True)
class Default:
    """An input that the user left blank."""

    shown: str | Figure

    def __str__(self) -> str:
        return str(self.shown)


TableCell = str | Figure | Default | None
TableRow = list[TableCell]
# How a page draws a table. On a phone, "cards" and "changes" give each row a card of its own.
Look = Literal["plain", "cards", "changes", "dense", "plans", "points"]


@dataclass(frozen=True)
class Table:
    """A table as data. A sheet gets all of it, and a page what it has room for.

    Attributes:
        title: May be empty where the section's title says it.
        chosen: The row to stand out.
        page_rows: The most rows that a page shows.
        sheet_only: The titles of the columns that a page leaves out.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[TableCell]]
    note: str = ""
    _: KW_ONLY
    chosen: int | None = None
    look: Look = "cards"
    page_rows: int = 120
    sheet_only: Sequence[str] = ()

    def on_page(self) -> Self:
        """Return the part that a page shows, with a note of what is left off."""
        kept = [i for i, title in enumerate(self.header) if title not in self.sheet_only]
        note, left_off = self.note, len(self.rows) - self.page_rows
        if left_off > 0:
            note = f"{note} Another {left_off:,} are in result.xlsx.".lstrip()
        return replace(self, rows=self.rows[: self.page_rows], note=note)._only(kept)

    def without_blank_columns(self) -> Self:
        return self._only([i for i in range(len(self.header)) if any(row[i] for row in self.rows)])

    def _only(self, kept: list[int]) -> Self:
        if len(kept) == len(self.header):
            return self
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)

    @property
    def has_content(self) -> bool:
        return bool(self.rows or self.note)

    @property
    def numeric(self) -> list[bool]:
        """Tell for each column whether it holds numbers."""
        return [any(_is_number(row[i]) for row in self.rows) for i in range(len(self.header))]


def number(value: float, places: int = 0) -> Figure:
    return Figure(value, formatting.number(value, places), _pattern(value, places))


def given(value: float) -> Figure:
    return Figure(value, formatting.given(value), "General")


def money(value: float) -> Figure:
    return number(value, formatting.money_decimals(value))


def yearly(value: float | None) -> Figure | None:
    return None if value is None else number(value, formatting.decimals(value, 0))


def rough(value: float) -> Figure:
    """Round to two digits, in a sheet too."""
    value = float(f"{value:.2g}")
    return number(value, formatting.decimals(value, 0))


def ppm(value: float) -> Figure:
    return number(value, formatting.decimals(value, 0))


def limit(reached: float, loosest: float) -> Figure:
    """Round as `formatting.limit` does. A sheet gets the same digits, to be typed from there."""
    value, places = formatting.limit(reached, loosest)
    return number(value, places)


def percent(share: float, least_places: int = 0) -> Figure:
    places = max(formatting.percent_decimals(share), least_places)
    return Figure(share, formatting.percent(share, places), f"0.{'0' * places}%")


def date(day: datetime) -> Figure:
    """Return a date as a sheet holds it, which is in days since `DAY_ZERO`."""
    return Figure((day - DAY_ZERO) / timedelta(1), f"{day.day} {day:%b %Y}", DATE_FORMAT)


def signed(figure: Figure | None) -> Figure | None:
    """Show the sign of a change either way."""
    if figure is None or figure.value <= 0:
        return figure
    return Figure(figure.value, f"+{figure.text}", f"+{figure.number_format}")


def _pattern(value: float, places: int) -> str:
    if abs(value) >= 1e15 or (value and not round(value, places)):
        return "0.00E+00"
    return f"#,##0.{'0' * places}" if places else "#,##0"


def _is_number(cell: TableCell) -> bool:
    return isinstance(cell.shown if isinstance(cell, Default) else cell, Figure)
