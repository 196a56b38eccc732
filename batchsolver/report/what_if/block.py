"""Where a table stands, so that formulas can name its cells. Rows and columns count from 0."""

from collections.abc import Iterable
from dataclasses import dataclass

from xlsxwriter.utility import xl_col_to_name

Terms = dict[str, str]  # for the placeholders of formulas, such as the address of a cell


@dataclass(frozen=True)
class Block:
    """A table, under a row for its caption and one for its header."""

    sheet: str
    rows: range
    columns: dict[str, int]

    @classmethod
    def at(cls, sheet: str, caption: int, length: int, columns: Iterable[str] = ()) -> "Block":
        rows = range(caption + 2, caption + 2 + length)
        return cls(sheet, rows, {name: i for i, name in enumerate(columns)})

    @property
    def next_caption(self) -> int:
        """The row for that of the next table. A table with no rows is left out."""
        return self.rows.stop + 1 if self.rows else self.rows.start - 2

    def cell(self, name: str, i: int) -> str:
        """The address of a cell on its own sheet."""
        return f"${xl_col_to_name(self.columns[name])}${self.rows[i] + 1}"

    def first(self, name: str) -> str:
        """The top cell of a column, for a rule that Excel then applies to each row."""
        return f"${xl_col_to_name(self.columns[name])}{self.rows[0] + 1}"

    def span(self, name: str, first: int = 0, last: int = -1) -> str:
        return f"{self.cell(name, first)}:{self.cell(name, last)}"

    def link(self, address: str) -> str:
        """The same address, from another sheet."""
        return f"'{self.sheet}'!{address}"

    def row(self, i: int) -> Terms:
        """The cells of a row, as any sheet can name them."""
        return {name: self.link(self.cell(name, i)) for name in self.columns}

    def spans(self, numbers: range) -> Terms:
        """The same for each column of a run of rows."""
        return {name: self.link(self.span(name, numbers[0], numbers[-1])) for name in self.columns}
