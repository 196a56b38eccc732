"""Bounds the work on a file that the limits on its filled cells do not bound."""

from batchsolver.workbook.cells import Sheet, UnreadableError
from batchsolver.workbook.limits import MAX_ITEMS, MAX_SHEETS, MAX_WORKBOOK_CELLS

_ITEMS_OF_A_CELL = 8  # what the wordiest format, .ods, takes for a cell with a formula
_MAX_PASSED_OVER = 3_000_000  # cells that earn those items without being kept

CURE = "Copy the cells that describe the line into a new workbook."


class Budget:
    """Counts items. Each filled cell pays for its own, so only the others can use it up."""

    def __init__(self) -> None:
        self.passed_over = 0  # cells in the ignored columns of a log, and formulas that give ""
        self._spent = self._sheets = self._earlier_cells = 0
        self._sheet: Sheet | None = None

    def begin(self, sheet: Sheet | None) -> None:
        """Count another sheet of the file; None stands for one that is not read."""
        self._earlier_cells += self._sheet.filled if self._sheet else 0
        self._sheet = sheet
        self._sheets += 1
        if self._sheets > MAX_SHEETS:
            raise past_limit(f"has more than {MAX_SHEETS:,} sheets")

    def spend(self, items: int) -> None:
        self._spent += items
        cells = self._earlier_cells + (self._sheet.filled if self._sheet else 0)
        if cells > MAX_WORKBOOK_CELLS:
            raise past_limit(
                f"has more than {MAX_WORKBOOK_CELLS:,} filled cells on the known sheets"
            )
        cells += min(self.passed_over, _MAX_PASSED_OVER)
        if self._spent > MAX_ITEMS + _ITEMS_OF_A_CELL * cells:
            what = "empty rows, formats and other items besides the cells that are read"
            raise past_limit(f"has more than {MAX_ITEMS:,} {what}")


def past_limit(what: str) -> UnreadableError:
    """`what` follows "The file"."""
    return UnreadableError(f"The file {what}, which is the limit. {CURE}", code="file-too-large")
