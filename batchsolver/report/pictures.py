"""The report's two pictures as data: defects against stations, and the map of the line."""

from dataclasses import dataclass
from typing import Literal

from batchsolver.report.table import Figure, Table, TableRow

TRACE = "<1"  # stands for an amount that is too small to matter


@dataclass(frozen=True)
class MatrixColumn:
    """A station, or several that follow each other."""

    stages: tuple[str, ...]
    label: str  # short enough for a narrow column
    detail: str
    heading: str  # in full, for a table
    used: bool  # if not, only the other plan has it


@dataclass(frozen=True)
class Catch:
    """What one column does to one row. Its levels are percentages of the row's defects made."""

    caught: Figure | None
    shade: int  # from 0 to 3, by the share that is caught here
    arrives: float
    leaves: float


@dataclass(frozen=True)
class MatrixRow:
    """One defect, or the sum of several. What is made, less all that is taken out, ships."""

    name: str
    made: Figure
    catches: list[Catch]
    scrapped: Figure | None  # unfound, in units that are scrapped for another reason
    ships: Figure
    made_at: str = ""
    detail: str = ""  # where it is made, as a phrase under its name
    remark: str = ""  # that nothing sees it, or that it breaks its limit
    limit: Figure | None = None


@dataclass(frozen=True)
class DefectMatrix:
    """Where each defect is caught under one plan, in defects for each million units shipped."""

    columns: list[MatrixColumn]
    rows: list[MatrixRow]
    total: MatrixRow
    note: str
    # Of any cell under this plan or today's, so that the worse plan looks worse.
    most_caught: float
    most_shipped: float

    @property
    def shows_scrapped(self) -> bool:
        """Tell whether enough defects leave in scrap to be worth a column of a picture."""
        return any(row.scrapped and row.scrapped.text != TRACE for row in self.rows)

    @property
    def table(self) -> Table:
        """Return the same figures for a medium that cannot draw."""
        used = [i for i, column in enumerate(self.columns) if column.used]
        header = ["Defect", "Made at", "Made", *(self.columns[i].heading for i in used)]
        header += ["In scrap, unfound", "Ships", "Limit", "Remark"]
        rows: list[TableRow] = [
            [
                *(row.name, row.made_at, row.made),
                *(row.catches[i].caught for i in used),
                *(row.scrapped, row.ships, row.limit, row.remark),
            ]
            for row in (*self.rows, self.total)
        ]
        return Table("", header, rows, chosen=len(rows) - 1).without_blank_columns()


@dataclass(frozen=True)
class MapRow:
    """A step of the line. Its lane is 0 on the main line, and one more for each branch down."""

    kind: Literal["start", "operation", "operations", "station", "dropped", "merge", "end"]
    lane: int
    label: str = ""
    detail: str = ""
    ppm: float = 0.0  # as units leave
    step: str = ""  # from today's plan


@dataclass(frozen=True)
class LineMap:
    """The line in order of flow, with the level of defects after each step."""

    rows: list[MapRow]
