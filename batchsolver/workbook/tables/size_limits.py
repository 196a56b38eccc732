"""Looks at a long sheet while it is still being read, so that no time is spent in vain."""

from collections.abc import Iterator

from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell, Sheet, UnreadableError
from batchsolver.workbook.fields import LATEST, SheetSchema, Version
from batchsolver.workbook.limits import MAX_PARAMETER_CELLS, MAX_PARAMETER_TEXTS
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity, names_of
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.schema import MAX_METHODS, METHODS, STAGES
from batchsolver.workbook.tables.table import MAX_TITLE_ROWS, header_row

_LONG = 4_000  # rows; a shorter sheet is read to its end, so that all of its faults are told


def check_method_count(methods: Sheet, stages: Sheet | None) -> None:
    """Also for sheets that are half read: in doubt, it counts too few."""
    if len(methods.rows) < _LONG:
        return
    costs = _pairs(stages, STAGES, "name", "inspection_cost") if stages else ()
    found = {_name(stage): {""} for stage, cost in costs if is_numeric(cost)}  # the row's own
    for stage, method in _pairs(methods, METHODS, "stage", "name"):
        names = found.setdefault(_name(stage), set())
        names.add(_name(method))
        if len(names) > MAX_METHODS and not (is_blank(stage) or is_blank(method)):
            raise UnreadableError(
                f"{quoted(stage.text or str(stage.content))} has too many methods: "
                f"{MAX_METHODS} methods at a stage is the limit, its own included. Remove some.",
                methods.name,
                method.address,
                code="too-many-methods",
                limit=MAX_METHODS,
            )


def check_parameter_count(sheet: Sheet) -> None:
    """Any text on a sheet of parameters could be a name with a slip, which takes time to tell."""
    texts = sum(bool(cell.text) for row in sheet.rows.values() for cell in row.values())
    if texts > MAX_PARAMETER_TEXTS or sheet.filled > MAX_PARAMETER_CELLS:
        raise UnreadableError(
            f"This sheet is too full: {MAX_PARAMETER_CELLS:,} filled cells is the limit, "
            f"{MAX_PARAMETER_TEXTS:,} of them with text. Move your own data to another sheet.",
            sheet.name,
            code="sheet-too-full",
        )


def keep_known_columns(sheet: Sheet, schema: SheetSchema) -> None:
    """Once a half-read sheet is past its titles, drop the columns that have no known name."""
    if sheet.columns is not None or len(sheet.rows) <= MAX_TITLE_ROWS:
        return
    names = names_of(schema.fields, LATEST)
    if (top := header_row(sheet, schema, names, Messages())) is None:
        return
    header = sheet.rows[top]
    kept = {c for c, cell in header.items() if names.find(cell.text) or names.near(cell.text)}
    for number in [number for number in sheet.rows if number >= top]:
        sheet.rows[number] = {c: cell for c, cell in sheet.rows[number].items() if c in kept}
    sheet.columns = kept


def _pairs(sheet: Sheet, schema: SheetSchema, *keys: str) -> Iterator[tuple[Cell, Cell]]:
    """The cells under two names, from each row that has both."""
    names = names_of(schema.fields, Version())  # Settings may not have been read yet
    if (top := header_row(sheet, schema, names, Messages())) is None:
        return
    known = [(h.rank, c, h) for c, cell in sheet.rows[top].items() if (h := names.find(cell.text))]
    columns = {heading.field.key: column for _, column, heading in sorted(known, reverse=True)}
    first, second = (columns.get(key, 0) for key in keys)
    for number, row in sheet.rows.items():
        if number > top and first in row and second in row:
            yield row[first], row[second]


def _name(cell: Cell) -> str:
    return identity(cell.text or str(cell.content))
