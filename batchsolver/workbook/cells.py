"""Sheets and cells, in a form that is the same for every file format."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal, NamedTuple

from batchsolver.text import quoted
from batchsolver.workbook.limits import MAX_CELLS, MAX_SHEET_CHARACTERS

ContentKind = Literal["text", "number", "percentage", "boolean", "date", "error", "uncalculated"]

LAST_COLUMN = 16_384  # of a sheet in Excel
DAY_ZERO = datetime(1899, 12, 30)  # the number of a date is its days since then
MOVE_OWN_DATA = "Move your own data to another sheet."


class UnreadableError(Exception):
    """Reading has to stop. The text says why and what to do, and becomes the only message."""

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


def sheet_too_full(
    sheet: str, limit: int, what: str, code: str = "sheet-too-full"
) -> UnreadableError:
    """Return the error for a sheet that has more than `limit` of `what`, such as "filled cells"."""
    text = f"This sheet has more than {limit:,} {what}, which is the limit. {MOVE_OWN_DATA}"
    return UnreadableError(text, sheet, code=code, limit=limit)


class Caption(NamedTuple):
    """A caption is what a number format shows besides the digits, such as "k€"."""

    before: str = ""
    after: str = ""
    currency: str = ""  # a currency that was picked from the spreadsheet's list
    is_scaled: bool = False  # the format shows 45000 as 45
    is_hidden: bool = False  # the format shows nothing at all


class CellContent(NamedTuple):
    """The value of a cell, with what its font and its number format add to it."""

    kind: ContentKind
    text: str = ""  # the text, or an error's code; a damaged cell is an error without a code
    number: float = 0.0  # 0.02 for a percentage that shows as 2%
    unit: str = ""  # %, ‰ or ppm, if its format shows that without scaling the number
    is_formula: bool = False
    caption: Caption | None = None
    oddity: Literal["", "struck", "partly struck", "too long"] = ""
    # How its format lays out a number: the places 0 # ? . and , or G for all its digits, and a
    # backslash before each other character. For a date it is the format's letters, as in [h]ms.
    picture: str = ""

    @property
    def is_number(self) -> bool:
        return self.kind in ("number", "percentage")

    @property
    def is_duration(self) -> bool:
        """Tell whether it is a time whose format counts on past a day, as [h]:mm does."""
        return self.kind == "date" and "[" in self.picture

    def __str__(self) -> str:
        """Return the content as a message quotes it."""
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


DAMAGED_CELL = CellContent("error")


class Cell(NamedTuple):
    """A filled cell. Rows and columns count from 1."""

    sheet: str
    row: int
    column: int
    content: CellContent

    @property
    def address(self) -> str:
        return address(self.row, self.column)

    @property
    def text(self) -> str:
        """Return the cell's text, or "" if it holds anything else."""
        return self.content.text if self.content.kind == "text" else ""


class TurnedCell(Cell):
    """A cell of a turned sheet has its row and column swapped, but keeps its address."""

    __slots__ = ()

    @property
    def address(self) -> str:
        return address(self.column, self.row)


class CellRange(NamedTuple):
    """A rectangle of cells."""

    rows: range
    columns: range

    @property
    def size(self) -> int:
        return len(self.rows) * len(self.columns)


class FormControl(NamedTuple):
    """A tick box, a list or the like lies over the sheet, and is in no cell."""

    row: int
    columns: range  # two columns if it begins at the right edge of the first
    is_ticked: bool | None  # None unless it is a tick box or an option button
    is_linked: bool = False  # it is linked to a cell, which then holds its state


Row = dict[int, Cell]  # the filled cells by their columns, from left to right
_new = tuple.__new__  # makes a named tuple in half the time


@dataclass
class Sheet:
    """The filled cells of one sheet.

    A sheet is made empty, with its limits. The reader of a file format adds the cells, and `finish`
    then puts a merged cell at each place that it covers.
    """

    name: str
    max_rows: int
    too_many_rows: str  # the message for a sheet with more filled rows than that
    spare_cells: int = 0  # cells allowed in further rows, for titles and the engineer's own columns
    on_growth: Callable[["Sheet"], None] | None = None  # called whenever the rows have doubled
    columns: set[int] | None = None  # if set, other columns are neither kept nor counted

    rows: dict[int, Row] = field(default_factory=dict)
    struck: dict[int, Row] = field(default_factory=dict)  # struck cells, which `rows` leaves out
    filled: int = 0  # the number of cells in both
    merges: list[CellRange] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: list[range] = field(default_factory=list)
    hidden_columns: list[range] = field(default_factory=list)
    controls: list[FormControl] = field(default_factory=list)
    # How a cell would read under a conditional format whose rule we cannot work out.
    alternatives: dict[tuple[int, int], CellContent] = field(default_factory=dict)

    awaits_calculation: bool = False  # its writer left the formulas for a spreadsheet to work out
    may_be_stale: bool = False  # it was saved without calculating
    # In those two cases, the formulas whose stored value is empty text.
    empty_results: list[tuple[int, int]] = field(default_factory=list)
    totals_rows: list[CellRange] = field(default_factory=list)  # as Excel's tables declare them
    # The cells that add up their own column, each with its function, such as SUM.
    aggregates: dict[tuple[int, int], str] = field(default_factory=dict)
    is_turned: bool = False  # its rows here are its columns in the file
    _characters: int = 0

    def add(self, row: int, column: int, content: CellContent) -> None:
        """Keep a cell, or raise UnreadableError if the sheet has grown past a limit."""
        cells = self.rows.get(row)
        if cells is None and self.on_growth and len(self.rows).bit_count() == 1:
            self.on_growth(self)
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
            raise self._too_full()
        if len(self.rows) > self.max_rows:
            self.spare_cells -= 1
            if self.spare_cells < 0:
                raise UnreadableError(
                    self.too_many_rows, self.name, code="too-many-rows", limit=self.max_rows
                )

    def cell(self, row: int, column: int) -> Cell | None:
        return self.rows.get(row, {}).get(column)

    def address(self, row: int, column: int) -> str:
        """Return the address that a place has in the file."""
        return address(column, row) if self.is_turned else address(row, column)

    def turn(self) -> None:
        """Swap the rows and columns of a finished sheet. What is hidden stays as in the file."""
        self.is_turned = True
        self.rows, self.struck = _turned(self.rows), _turned(self.struck)
        self.merges = [CellRange(columns, rows) for rows, columns in self.merges]
        self.controls = [
            control._replace(row=control.columns[-1], columns=range(control.row, control.row + 1))
            for control in self.controls
        ]
        self.alternatives = {(c, r): other for (r, c), other in self.alternatives.items()}
        self.empty_results = [(column, row) for row, column in self.empty_results]
        self.totals_rows, self.aggregates = [], {}

    @property
    def has_results(self) -> bool:
        """Tell whether any formula has a stored value other than 0 or empty text."""
        contents = (cell.content for row in self.rows.values() for cell in row.values())
        return any(content.is_formula and (content.number or content.text) for content in contents)

    def finish(self) -> None:
        """Spread the merged cells, and put rows and columns in order."""
        numbers = sorted(self.rows)
        filled = sorted({c for row in self.rows.values() for c in row}) if self.merges else []
        for rows, columns in self.merges:
            corner = self.cell(rows.start, columns.start)
            covered = within(filled, columns)
            for number in within(numbers, rows) if covered else ():
                self.filled += len(covered)
                self._characters += len(covered) * len(corner.text) if corner else 0
                if self.filled > MAX_CELLS or self._characters > MAX_SHEET_CHARACTERS:
                    raise self._too_full()
                for column in covered:  # nobody sees a value that was left under a merge
                    if corner:
                        self.rows[number][column] = corner
                    else:
                        self.rows[number].pop(column, None)
        self.rows = {n: dict(sorted(self.rows[n].items())) for n in numbers if self.rows[n]}

    def _too_full(self) -> UnreadableError:
        if self._characters > MAX_SHEET_CHARACTERS:
            return sheet_too_full(self.name, MAX_SHEET_CHARACTERS, "characters")
        return sheet_too_full(self.name, MAX_CELLS, "filled cells")


def _turned(rows: dict[int, Row]) -> dict[int, Row]:
    turned: dict[int, Row] = {}
    made: dict[Cell, Cell] = {}  # a merged cell stays one cell
    for number, row in sorted(rows.items()):
        for column, cell in row.items():
            new = TurnedCell(cell.sheet, cell.column, cell.row, cell.content)
            turned.setdefault(column, {})[number] = made.setdefault(cell, new)
    return dict(sorted(turned.items()))


def own_cells(number: int, row: Row) -> list[Cell]:
    """Return the cells of a row, without those that a merge has spread into it."""
    return [cell for column, cell in row.items() if (cell.row, cell.column) == (number, column)]


def letters(column: int) -> str:
    """Return a column's name, such as "AB" for 28."""
    before, last = divmod(column - 1, 26)
    return (letters(before) if before > 0 else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    return f"{letters(column)}{row}"


def within(ordered: list[int], span: range) -> list[int]:
    """Return those of the sorted numbers that lie in the span."""
    return ordered[bisect_left(ordered, span.start) : bisect_right(ordered, span.stop - 1)]
