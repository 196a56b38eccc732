"""Holds each sheet to its limits while it is loaded, so that a huge one is refused early."""

from collections.abc import Iterator
from functools import partial

from batchsolver.text import quoted
from batchsolver.workbook.cells import MOVE_OWN_DATA, Cell, Sheet, UnreadableError, sheet_too_full
from batchsolver.workbook.fields import SheetSchema, Version
from batchsolver.workbook.limits import (
    MAX_PARAMETER_CELLS,
    MAX_PARAMETER_ROWS,
    MAX_PARAMETER_TEXTS,
    MAX_SPARE_CELLS,
)
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import identity, names_of
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.schema import LOG, MAX_METHODS, METHODS, STAGES
from batchsolver.workbook.tables.table import header_row

_LONG = 4_000  # rows; a shorter sheet is read to its end, so that all its faults are listed


def empty_sheet(name: str, schema: SheetSchema, stages: Sheet | None, is_exact: bool) -> Sheet:
    """Return a sheet to load, which refuses to grow past its limits.

    `stages` is the Stages sheet, if that is loaded already. `is_exact` tells whether `name` is the
    schema's own name, and not a misspelling of it.
    """
    if not schema.most_rows:
        text = f"This sheet has more than {MAX_PARAMETER_ROWS:,} filled rows, which is the limit."
        return Sheet(name, MAX_PARAMETER_ROWS, f"{text} {MOVE_OWN_DATA}")
    rows, limit = schema.most_rows, f"{schema.most_rows:,} {schema.name.lower()}"
    cure = "Remove some, and move any long lists of your own to another sheet."
    if schema is METHODS:
        limit = f"{MAX_METHODS} methods at a stage"
        if stages:
            rows = min(rows, MAX_METHODS * len(stages.rows))
    elif schema is LOG:
        limit, cure = f"{rows:,} rows", "Paste a tally in its place, with a column Count."
    text = f"This sheet is too long: {limit} is the limit. {cure}"
    sheet = Sheet(name, rows, text, MAX_SPARE_CELLS)
    if schema is METHODS and is_exact:
        sheet.on_growth = partial(_refuse_too_many_methods, stages=stages)
    return sheet


def finish_sheets(sheets: dict[SheetSchema, Sheet]) -> None:
    """Finish the loaded sheets, and apply the limits that need a whole sheet."""
    if METHODS in sheets:
        _refuse_too_many_methods(sheets[METHODS], sheets.get(STAGES))
    for schema, sheet in sheets.items():
        sheet.finish()
        if not schema.most_rows:
            _refuse_too_many_parameters(sheet)


def _refuse_too_many_methods(methods: Sheet, stages: Sheet | None) -> None:
    """Refuse a stage with too many methods. In doubt, as on half a sheet, count too few."""
    if len(methods.rows) < _LONG:
        return
    costs = _pairs(stages, STAGES, "name", "inspection_cost") if stages else ()
    found = {_name(stage): {""} for stage, cost in costs if is_numeric(cost)}  # own methods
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


def _refuse_too_many_parameters(sheet: Sheet) -> None:
    """Refuse a sheet that is too full. Each text could be a typo, and finding that out is slow."""
    if sheet.filled > MAX_PARAMETER_CELLS:
        raise sheet_too_full(sheet.name, MAX_PARAMETER_CELLS, "filled cells")
    texts = sum(bool(cell.text) for row in sheet.rows.values() for cell in row.values())
    if texts > MAX_PARAMETER_TEXTS:
        raise sheet_too_full(sheet.name, MAX_PARAMETER_TEXTS, "cells with text")


def _pairs(sheet: Sheet, schema: SheetSchema, *keys: str) -> Iterator[tuple[Cell, Cell]]:
    """Yield the cells in the columns of two fields, from each row that has both."""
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
