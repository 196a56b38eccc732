"""The steps in filling a sheet that are the same for every file format."""

from collections.abc import Callable

from batchsolver.workbook.cells import CellRange, Sheet
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.conditional_formats import ConditionalRule, apply_rules
from batchsolver.workbook.formats.formulas import mark_arrays

# Takes a sheet's name, and returns an empty sheet to fill, or None if that sheet is not wanted.
ChooseSheet = Callable[[str], Sheet | None]


class SheetFiller:
    """A filler adds what a file holds to one sheet. Each file format has its own subclass."""

    def __init__(self, sheet: Sheet, budget: ReadingBudget, day_zero: float) -> None:
        self.sheet, self.budget = sheet, budget
        self.day_zero = day_zero  # from which the workbook counts its dates, in days after ours
        self.arrays: list[CellRange] = []  # the ranges of array formulas
        self.rules: list[ConditionalRule] = []

    def skips(self, column: int) -> bool:
        """Tell whether the sheet does without this column, and if so count one skipped cell."""
        columns = self.sheet.columns
        if columns is None or column in columns:
            return False
        self.budget.skipped_cells += 1
        return True

    def hide_row(self, row: int) -> None:
        self.sheet.hidden_rows.append(range(row, row + 1))

    def add_merge(self, cells: CellRange) -> None:
        self.budget.spend(3)
        self.sheet.merges.append(cells)

    def add_totals_row(self, table: CellRange) -> None:
        """Note that the last row of this Excel table holds its totals."""
        last = table.rows.stop - 1
        self.sheet.totals_rows.append(CellRange(range(last, last + 1), table.columns))

    def finish(self) -> None:
        """Apply the array formulas and the conditional formats, once all cells are there."""
        mark_arrays(self.sheet, self.arrays, self.budget)
        apply_rules(self.sheet, self.rules, self.budget)
        if self.day_zero:
            self._move_dates()

    def _move_dates(self) -> None:
        """Count the dates from our day zero. A time of day or a duration stays as it is."""
        for row in self.sheet.rows.values():
            for column, cell in row.items():
                content = cell.content
                if content.kind == "date" and content.number >= 1 and not content.is_duration:
                    moved = content._replace(number=content.number + self.day_zero)
                    row[column] = cell._replace(content=moved)
