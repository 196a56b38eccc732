"""Brings a table to the usual layout, which is one row of names above its rows of data."""

from collections import Counter
from collections.abc import Iterable
from itertools import islice

from batchsolver.workbook.cells import Cell, CellContent, Row, Sheet
from batchsolver.workbook.fields import REQUIRED, Coverage, Field, SheetSchema
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import Heading, Names, as_name
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.parse.ticks import as_tick
from batchsolver.workbook.parse.units import words
from batchsolver.workbook.tables.headings import is_only_unit

_CORNER = 30  # a table that runs across begins within this many filled rows and columns


def turn_if_across(sheet: Sheet, schema: SheetSchema, names: Names, messages: Messages) -> None:
    """Swap the sheet's rows and columns if its names stand down a column, and not along a row."""
    required = {field for field in schema.fields if field.blank == REQUIRED}
    columns: dict[int, dict[Field, Cell]] = {}
    most = 1
    for row in islice(sheet.rows.values(), _CORNER):
        fields = set()
        for column, cell in islice(row.items(), _CORNER):
            if (heading := names.find(cell.text)) and not isinstance(heading.field, Coverage):
                fields.add(heading.field)
                columns.setdefault(column, {}).setdefault(heading.field, cell)
        if required <= fields:
            return
        most = max(most, len(fields))
    best = max(columns.values(), key=len, default={})
    if len(best) > most:
        messages.note(
            next(iter(best.values())),
            "The defects run across this sheet, and are read so. Where a message speaks of a row "
            "of Defects, take it to mean a column, and the other way round.",
            code="defects-across",
        )
        sheet.turn()


def join_header(sheet: Sheet, top: int, names: Names, messages: Messages) -> tuple[int, int]:
    """Return the header's first and last row, and put each column's whole name into the last.

    The row above or below `top` belongs to the header if it has no figures, and if the two together
    name a column that `top` alone does not.
    """
    alone = _fields(sheet.rows[top].values(), names)
    for first in (top, top - 1):
        upper, lower = sheet.rows.get(first), sheet.rows.get(first + 1)
        if not (upper and lower) or _has_data(upper, lower, first == top, names):
            continue
        joined = _joined(upper, lower, first + 1, first == top, names)
        fields = _fields(joined.values(), names)
        if fields - alone and len(fields) >= len(alone):
            text = "The names here take two rows, which are read together."
            messages.note(next(iter(upper.values())), text, code="two-row-header")
            sheet.rows[first + 1] = joined
            return first, first + 1
        if first == top and (cell := _stray_name(upper, lower, names)):
            messages.error(
                cell,
                f"This row looks like a second row of names, but {cell.content} makes no known "
                "name with the one above it. Put each column's whole name in one cell, as in "
                "'Grind: Air gauge', and delete this row.",
                code="second-header-row",
            )
            sheet.rows[top + 1] = upper
            return top, top + 1
    return top, top


def _stray_name(upper: Row, lower: Row, names: Names) -> Cell | None:
    """Return a cell of the lower row that has words of its own where a figure belongs."""
    uses = Counter(lower.values())
    for column, cell in lower.items():
        heading = _heading(upper.get(column), names)
        if heading and heading.field.is_number and uses[cell] == 1 and cell != upper[column]:
            is_value = is_blank(cell) or is_only_unit(cell) or as_tick(cell) is not None
            if words(cell.text) and not is_value and ":" not in cell.text:
                return cell
    return None


def _fields(cells: Iterable[Cell], names: Names) -> set[Field]:
    return {heading.field for cell in cells if (heading := _heading(cell, names))}


def _heading(cell: Cell | None, names: Names) -> Heading | None:
    return names.find(as_name(cell)) if cell else None


def _has_data(upper: Row, lower: Row, is_upper_main: bool, names: Names) -> bool:
    """Tell whether the header's other row has a figure, or a name where each row has its own."""
    other = lower if is_upper_main else upper
    if any(is_numeric(cell) and not _heading(cell, names) for cell in other.values()):
        return True
    return is_upper_main and any(
        heading.field.blank == REQUIRED and not _together(upper[column], cell, names)
        for column, cell in lower.items()
        if cell is not upper.get(column) and (heading := _heading(upper.get(column), names))
    )


def _joined(upper: Row, lower: Row, number: int, is_upper_main: bool, names: Names) -> Row:
    """Return each column's name: its two cells together, or else the one that is a known name."""
    joined: Row = {}
    stage = None  # its name may stand only above the first of its methods
    for column in sorted(upper.keys() | lower.keys()):
        above, below = upper.get(column), lower.get(column)
        heading = _heading(above, names)
        is_stage = heading is not None and isinstance(heading.field, Coverage)
        if above:
            stage = above if is_stage else None
        first = above or stage
        if (
            first
            and below
            and first is not below
            and (text := _together(first, below, names, is_upper_main))
        ):
            joined[column] = below._replace(
                row=number, column=column, content=CellContent("text", text)
            )
        elif above and below and heading:
            is_band = above in (upper.get(column - 1), upper.get(column + 1)) and not is_stage
            keeps_own = _heading(below, names) and (is_band or not is_upper_main)
            joined[column] = below if keeps_own or not (is_upper_main or is_stage) else above
        else:
            joined[column] = below or upper[column]
    return joined


def _together(above: Cell, below: Cell, names: Names, is_sure: bool = False) -> str | None:
    """Return the known name that two cells make, as a stage and its method or as one phrase.

    If it `is_sure` that the upper cell is a name and no title, its unit may have unknown words.
    """
    for joint in (": ", " "):
        text = as_name(above) + joint + as_name(below)
        if (heading := names.find(text)) and (is_sure or not heading.unit.unknown):
            return text if isinstance(heading.field, Coverage) else text.replace(joint, " ", 1)
    return None
