"""What every workbook that we write needs on top of XlsxWriter."""

from typing import Any

from batchsolver.model.fields import MAX_MONEY, Range
from batchsolver.workbook.limits import LAST_ROW

MAX_ROWS, MAX_COLUMNS = LAST_ROW, 16_384  # of a sheet in Excel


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
