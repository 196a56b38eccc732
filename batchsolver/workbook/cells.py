"""Sheets and cells, alike for every file format."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from batchsolver.text import quoted
from batchsolver.workbook.limits import MAX_CELLS, MAX_SHEET_CHARACTERS

Kind = Literal["text", "number", "percentage", "boolean", "date", "error", "uncalculated"]

LAST_COLUMN = 16_384  # of a sheet in Excel


class UnreadableError(Exception):
    """The file yields no cells. The text says why, and what to do."""

    def __init__(
        self,
        text: str,
        sheet: str | None = None,
        cell: str | None = None,
        *,
        code: str,
        **fields: Any,
    ) -> None:
        super().__init__(text)
        self.sheet, self.cell = sheet, cell
        self.code, self.fields = code, fields


class Caption(NamedTuple):
    """What a number format shows besides the digits."""

    before: str = ""
    after: str = ""
    currency: str = ""  # one that was picked from the spreadsheet's list
    is_scaled: bool = False  # it shows 45000 as 45
    is_hidden: bool = False  # it shows nothing at all


class Content(NamedTuple):
    """What a cell holds."""

    kind: Kind
    text: str = ""  # of text, or an error's code; a damaged cell is an error without one
    number: float = 0.0  # 0.02 for a percentage that shows as 2%
    unit: str = ""  # %, ‰ or ppm, if its format shows that without scaling the number
    is_formula: bool = False
    caption: Caption | None = None
    oddity: Literal["", "struck", "partly struck", "too long"] = ""

    def __str__(self) -> str:
        """As a message quotes it."""
        match self.kind:
            case "text":
                return quoted(self.text)
            case "number":
                return f"{self.number:.15g} {self.unit}".strip()
            case "percentage":
                return f"{self.number * 100:.13g}%"
            case "boolean":
                return "TRUE" if self.number else "FALSE"
            case "date":
                return "a date or time"
            case "error":
                return f"the error {self.text[:20]}" if self.text else "damaged in the file"
            case "uncalculated":
                return "a formula that was never calculated"


DAMAGED_CELL = Content("error")


class Cell(NamedTuple):
    """A filled cell. Rows and columns count from 1."""

    sheet: str
    row: int
    column: int
    content: Content

    @property
    def address(self) -> str:
        return address(self.row, self.column)

    @property
    def text(self) -> str:
        """What it says if it holds text, else nothing."""
        return self.content.text if self.content.kind == "text" else ""


class Area(NamedTuple):
    """A range of cells."""

    rows: range
    columns: range

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)


class Control(NamedTuple):
    """A tick box, a list or the like, which lies over the sheet and is in no cell."""

    row: int
    columns: range  # two if it begins at the edge of the first
    is_ticked: bool | None  # None unless it is a tick box or an option button
    is_linked: bool = False  # to a cell, which then holds its state


_new = tuple.__new__  # makes a named tuple in half the time
Row = dict[int, Cell]  # by column, from left to right


@dataclass
class Sheet:
    """The filled cells of a sheet. A merged cell stands at each place that it covers."""

    name: str
    most_rows: int
    too_long: str  # what to say when it has more filled rows than that
    spare_cells: int = 0  # allowed in further rows, which titles or a column of its owner may fill
    check: Callable[["Sheet"], None] | None = None  # called whenever the rows have doubled
    columns: set[int] | None = None  # if set, the others are neither kept nor counted

    rows: dict[int, Row] = field(default_factory=dict)
    struck: dict[int, Row] = field(default_factory=dict)  # through, and so not among the rows
    filled: int = 0
    merges: list[Area] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    controls: list[Control] = field(default_factory=list)
    # What a conditional format makes of a cell, where it is not known whether its rule holds.
    alternatives: dict[tuple[int, int], Content] = field(default_factory=dict)

    awaits_calculation: bool = False  # its writer left the formulas for a spreadsheet to work out
    may_be_stale: bool = False  # it was saved without calculating
    empty_results: list[tuple[int, int]] = field(default_factory=list)  # kept in those two cases
    totals_rows: list[Area] = field(default_factory=list)  # of Excel's tables
    aggregates: dict[tuple[int, int], str] = field(default_factory=dict)  # SUM of its own column
    _characters: int = 0

    def add(self, row: int, column: int, content: Content) -> None:
        cells = self.rows.get(row)
        if cells is None and self.check and len(self.rows).bit_count() == 1:
            self.check(self)
        if self.columns is not None and column not in self.columns:
            return
        if content.kind == "text":
            if not content.text.strip():
                if content.is_formula and (self.awaits_calculation or self.may_be_stale):
                    self.empty_results.append((row, column))
                return
            self._characters += len(content.text)
        if content.oddity == "struck":
            cells = self.struck.setdefault(row, {})
        elif cells is None:
            cells = self.rows[row] = {}
        cells[column] = _new(Cell, (self.name, row, column, content))
        self.filled += 1
        if self.filled > MAX_CELLS or self._characters > MAX_SHEET_CHARACTERS:
            self._refuse()
        if len(self.rows) > self.most_rows:
            self.spare_cells -= 1
            if self.spare_cells < 0:
                raise UnreadableError(self.too_long, self.name, code="too-many-rows")

    @property
    def has_results(self) -> bool:
        """Whether a formula has a stored value other than 0 or empty text."""
        contents = (cell.content for row in self.rows.values() for cell in row.values())
        return any(content.is_formula and (content.number or content.text) for content in contents)

    def finish(self) -> None:
        """Spread the merged cells, and put rows and columns in order."""
        numbers = sorted(self.rows)
        filled = sorted({c for row in self.rows.values() for c in row}) if self.merges else []
        for rows, columns in self.merges:
            corner = self.rows.get(rows.start, {}).get(columns.start)
            covered = within(filled, columns)
            for number in within(numbers, rows) if covered else ():
                self.filled += len(covered)
                self._characters += len(covered) * len(corner.text) if corner else 0
                if self.filled > MAX_CELLS or self._characters > MAX_SHEET_CHARACTERS:
                    self._refuse()
                for column in covered:  # a value left under a merge is one that nobody sees
                    if corner:
                        self.rows[number][column] = corner
                    else:
                        self.rows[number].pop(column, None)
        self.rows = {n: dict(sorted(self.rows[n].items())) for n in numbers if self.rows[n]}

    def _refuse(self) -> None:
        is_text = self._characters > MAX_SHEET_CHARACTERS
        limit = f"{MAX_SHEET_CHARACTERS:,} characters" if is_text else f"{MAX_CELLS:,} filled cells"
        text = f"This sheet has more than {limit}, which is the limit."
        raise UnreadableError(
            f"{text} Move your own data to another sheet.", self.name, code="sheet-too-full"
        )


def own_cells(number: int, row: Row) -> list[Cell]:
    """The cells of a row, without those that a merge has spread."""
    return [cell for column, cell in row.items() if (cell.row, cell.column) == (number, column)]


def letters(column: int) -> str:
    before, last = divmod(column - 1, 26)
    return (letters(before) if before > 0 else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row}"


def within(ordered: list[int], span: range) -> list[int]:
    """Those of the ordered numbers that are in the span."""
    return ordered[bisect_left(ordered, span.start) : bisect_right(ordered, span.stop - 1)]
