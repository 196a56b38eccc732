"""Recognises a tick, whether it is typed, shown by a number format, or an in-cell checkbox."""

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.schema import MARK

# The font Wingdings draws the last four as ticks.
_TICKS = {*"✓✔☑✅√🗸🗹üþ\uf0fc\uf0fe"}
_EMPTY_BOXES = {*"☐□"}
_CROSSES = {MARK, MARK.upper(), "×"}
_EMOJI_STYLES = "\ufe0e\ufe0f"


def as_tick(cell: Cell) -> bool | None:
    """Return True for a tick or an x, False for an empty box, and None for anything else."""
    if cell.content.kind == "boolean":
        return bool(cell.content.number)
    sign = _sign(cell)
    return True if sign in _TICKS or sign in _CROSSES else False if sign in _EMPTY_BOXES else None


def is_cross(cell: Cell) -> bool:
    """Tell whether a cell shows an x, which beside ticks may be meant as a no."""
    return _sign(cell) in _CROSSES


def _sign(cell: Cell) -> str:
    content = cell.content
    if content.kind == "text" or (content.picture and content.number == 1):
        return as_name(cell).rstrip(_EMOJI_STYLES)
    return ""
