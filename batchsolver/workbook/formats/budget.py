"""Bounds the work on a file that holds a great deal besides its filled cells."""

from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.formats.errors import file_too_large
from batchsolver.workbook.limits import MAX_ITEMS, MAX_SHEETS, MAX_WORKBOOK_CELLS

_ITEMS_OF_A_CELL = 8  # the wordiest format, .ods, takes this many for a cell with a formula
_MAX_SKIPPED_CELLS = 3_000_000  # skipped cells earn those items too, up to this many


class ReadingBudget:
    """A budget counts the items that are read, and refuses a file that has too many.

    An item is an XML element or a binary record, such as an empty row, a style or a text of another
    sheet. Slower work is charged as the number of items that would take as long. Each filled cell
    earns the items that it takes, so only the others can use the budget up.
    """

    def __init__(self) -> None:
        self.skipped_cells = 0  # cells in the ignored columns of a log, and formulas that give ""
        self._spent = self._sheets = self._earlier_cells = 0
        self._sheet: Sheet | None = None

    def begin(self, sheet: Sheet | None) -> None:
        """Count another sheet of the file. None stands for a sheet that is not read."""
        self._earlier_cells += self._sheet.filled if self._sheet else 0
        self._sheet = sheet
        self._sheets += 1
        if self._sheets > MAX_SHEETS:
            raise file_too_large(MAX_SHEETS, "sheets")

    def spend(self, items: int) -> None:
        self._spent += items
        cells = self._earlier_cells + (self._sheet.filled if self._sheet else 0)
        if cells > MAX_WORKBOOK_CELLS:
            raise file_too_large(MAX_WORKBOOK_CELLS, "filled cells on the known sheets")
        cells += min(self.skipped_cells, _MAX_SKIPPED_CELLS)
        if self._spent > MAX_ITEMS + _ITEMS_OF_A_CELL * cells:
            what = "empty rows, formats and other items besides the cells that are read"
            raise file_too_large(MAX_ITEMS, what)
