"""Tables that the page, the mail and the workbook all draw, so that they cannot disagree."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from batchsolver.report import formatting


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


Cell = str | Figure | Default | None


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    chosen: int | None = None  # the row to stand out
    left_off: int = 0  # rows that a summary does not show

    def first(self, most: int) -> Self:
        return replace(self, rows=self.rows[:most], left_off=max(len(self.rows) - most, 0))

    def without_blank_columns(self) -> Self:
        return self._only([i for i in range(len(self.header)) if any(row[i] for row in self.rows)])

    def without(self, *titles: str) -> Self:
        """Without the columns of these titles."""
        return self._only([i for i, title in enumerate(self.header) if title not in titles])

    def _only(self, kept: list[int]) -> Self:
        rows = [[row[i] for i in kept] for row in self.rows]
        return replace(self, header=[self.header[i] for i in kept], rows=rows)

    def column(self, title: str) -> list[Cell]:
        i = self.header.index(title)
        return [row[i] for row in self.rows]

    @property
    def has_content(self) -> bool:
        return bool(self.rows or self.note)

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it holds numbers."""
        return [any(_is_number(row[i]) for row in self.rows) for i in range(len(self.header))]


def number(value: float, places: int = 0) -> Figure:
    return Figure(value, formatting.number(value, places), _pattern(value, places))


def exact(value: float) -> Figure:
    return Figure(value, formatting.exact(value), "General")


def money(value: float) -> Figure:
    return number(value, formatting.money_decimals(value))


def yearly(value: float | None) -> Figure | None:
    return None if value is None else number(value, formatting.decimals(value, 0))


def rough(value: float) -> Figure:
    """To two digits, in a sheet too."""
    value = float(f"{value:.2g}")
    return number(value, formatting.decimals(value, 0))


def ppm(value: float) -> Figure:
    return number(value, formatting.decimals(value, 0))


def limit(reached: float, loosest: float) -> Figure:
    """See `formatting.limit`. A sheet shows the same digits, as they may be typed from there."""
    value, places = formatting.limit(reached, loosest)
    return number(value, places)


def units(value: float) -> Figure:
    return number(value, formatting.decimals(value, 4))


def percent(share: float, least_places: int = 0) -> Figure:
    places = max(formatting.percent_decimals(share), least_places)
    return Figure(share, formatting.percent(share, places), f"0.{'0' * places}%")


def signed(figure: Figure | None) -> Figure | None:
    """A change, which shows its sign either way."""
    if figure is None or figure.value <= 0:
        return figure
    return Figure(figure.value, f"+{figure.text}", f"+{figure.number_format}")


def _pattern(value: float, places: int) -> str:
    if abs(value) >= 1e15 or (value and not round(value, places)):
        return "0.00E+00"
    return f"#,##0.{'0' * places}" if places else "#,##0"


def _is_number(cell: Cell) -> bool:
    return isinstance(cell.shown if isinstance(cell, Default) else cell, Figure)
