"""Tells where a cell that is read may not be what a person sees there."""

from collections.abc import Callable, Mapping
from itertools import chain

from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell, CellContent, FormControl, Sheet, address
from batchsolver.workbook.fields import Coverage, Field, SheetSchema
from batchsolver.workbook.limits import MAX_CELL_CHARACTERS
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.parse.captions import caption_words, said_by
from batchsolver.workbook.parse.names import Heading, as_name, key
from batchsolver.workbook.records import Entries
from batchsolver.workbook.tables.table import Table

_RECALCULATE = "Open the workbook in Excel, press Ctrl+Alt+F9 and save it."
_STALE = (
    "The workbook is set to manual calculation, and was saved without calculating, so this "
    f"formula's value may be out of date. {_RECALCULATE} To end this warning, set Calculation "
    "Options to Automatic."
)
_MAX_APART = 20  # messages; past that, struck cells share one
_NOES = {"", "0", "no", "n", "false", "never"}

FieldAt = Callable[[int, int], Field | None]


def check_appearance(
    sheets: Mapping[SheetSchema, Sheet],
    tables: Mapping[SheetSchema, Table],
    rows: Mapping[SheetSchema, list[Entries]],
    messages: Messages,
) -> None:
    """Check fonts, formats, stored values and controls, where they could change an answer."""
    for schema, sheet in sheets.items():
        _check_cells(sheet, rows[schema], messages)
        field_at = _fields(schema, tables.get(schema), rows[schema])
        _check_struck(sheet, tables.get(schema), field_at, messages)
        for control in sheet.controls:
            _check_control(control, sheet, field_at, messages)
        empty = [address(*spot) for spot in sheet.empty_results if field_at(*spot)]
        is_awaited = bool(empty) and sheet.awaits_calculation
        is_sure = is_awaited and not any(other.has_results for other in sheets.values())
        for place in (Place(sheet.name, name) for name in empty):
            if is_sure:
                messages.error(
                    place,
                    f"This formula was never calculated. {_RECALCULATE}",
                    code="never-calculated",
                )
            elif sheet.awaits_calculation:
                text = "This formula's stored value is empty, and counts as a blank. If it was "
                messages.warn(
                    place,
                    f"{text}never calculated: {_RECALCULATE}",
                    "empty",
                    code="maybe-never-calculated",
                )
            else:
                messages.warn(place, _STALE, "stale", code="stale-formula")


def _fields(schema: SheetSchema, table: Table | None, rows: list[Entries]) -> FieldAt:
    """What a value at a row and a column would be read as."""
    if table:
        columns = {cell.column: heading.field for cell, heading in table.headers}
        top = max((cell.row for cell, _ in table.headers), default=0)
        return lambda row, column: columns.get(column) if row > top else None
    places = {row.where(field.key).address: field for row in rows for field in schema.fields}
    return lambda row, column: places.get(address(row, column))


def _check_cells(sheet: Sheet, rows: list[Entries], messages: Messages) -> None:
    for cell, heading in chain.from_iterable(row.entries for row in rows):
        content = cell.content
        if content.oddity == "too long":
            text = f"{heading.label} is longer than {MAX_CELL_CHARACTERS:,} characters"
            messages.error(
                cell,
                f"{text}, which is the limit. Shorten it.",
                code="text-too-long",
                limit=MAX_CELL_CHARACTERS,
            )
        elif content.oddity:
            text = f"The part that is struck through is left out, so this is read as {content}."
            messages.note(cell, text, "partly struck", code="partly-struck")
        if content.caption and heading.field.is_number:
            _check_caption(cell, heading.field, messages)
        if sheet.may_be_stale and content.is_formula:
            messages.warn(cell, _STALE, "stale", code="stale-formula")
        if sheet.alternatives and (other := sheet.alternatives.get((cell.row, cell.column))):
            _check_alternative(cell, other, heading, messages)


def _check_caption(cell: Cell, field: Field, messages: Messages) -> None:
    caption = cell.content.caption
    if caption is None:
        return
    said = said_by(caption, field)
    if said.unknown:
        shown = quoted(" ".join(said.unknown))
        text = f"This cell's format shows {shown}, which is passed over: it is read as"
        cure = "If that is wrong, convert the figure."
        messages.warn(
            cell,
            f"{text} {cell.content}. {cure}",
            f"caption {shown}",
            code="caption-ignored",
            words=said.unknown,
        )
    if said.is_shrunk:
        text = (
            f"This cell's format shows it in thousands or more, but it is read as {cell.content}."
        )
        messages.warn(cell, text, "shrunk", code="scaled-format")
    if caption.is_hidden:
        text = f"This cell's format hides its value, {cell.content}, which is read all the same."
        messages.warn(cell, text, "hidden", code="hidden-value")


def _check_alternative(
    cell: Cell, other: CellContent, heading: Heading, messages: Messages
) -> None:
    """A conditional format whose rule was not worked out."""
    if other.oddity == "struck":
        text = "A conditional format may strike this cell through. It is read all the same."
        messages.warn(
            cell, f"{text} To leave it out, delete it.", "may be struck", code="maybe-struck"
        )
    elif heading.field.is_number and _meaning(other, heading) != _meaning(cell.content, heading):
        shown = " ".join([str(other), *caption_words(other.caption, heading.field)])
        messages.warn(
            cell,
            f"A conditional format may show this cell as {shown}, but it is read as {cell.content}"
            f" of {quoted(heading.label)}. If that is wrong, give the cell itself that format.",
            "may differ",
            code="conditional-format",
            shown=shown,
        )


def _meaning(content: CellContent, heading: Heading) -> object:
    """Equal for two looks of one number that are read alike."""
    is_bare_share = heading.field.kind == "share" and heading.unit.power is None
    kind = "number" if content.kind == "percentage" and is_bare_share else content.kind
    return kind, content.unit, caption_words(content.caption, heading.field)


def _check_struck(sheet: Sheet, table: Table | None, field_at: FieldAt, messages: Messages) -> None:
    """In a table, only its names and the columns that are read matter."""
    top = max((cell.row for cell, _ in table.headers), default=0) if table else 0
    for number, row in sheet.struck.items():
        cells = [
            c for c in row.values() if not table or number == top or field_at(number, c.column)
        ]
        is_whole = table and not any(field_at(number, c) for c in sheet.rows.get(number, ()))
        if cells and table and number != top and (is_whole or number in table.struck_rows):
            text = f"The row {cells[0].content} is struck through, so it is left out."
            messages.warn(cells[0], text, "struck row", code="struck-row")
            continue
        for cell in cells:
            text = f"{cell.content} is struck through, so the cell counts as blank."
            messages.warn(
                cell, text, "struck" if len(messages) > _MAX_APART else None, code="struck-cell"
            )


def _check_control(
    control: FormControl, sheet: Sheet, field_at: FieldAt, messages: Messages
) -> None:
    under = [(c, field) for c in control.columns if (field := field_at(control.row, c))]
    if not under:
        return
    column, field = max(under, key=lambda pair: _takes_a_tick(pair[1]))
    cell = sheet.rows.get(control.row, {}).get(column)
    place = Place(sheet.name, address(control.row, column))
    if control.is_ticked is None:
        text = "A list or another control lies over this cell, and only the cell itself is read."
        messages.warn(
            place,
            f"{text} Delete the control, and type the value.",
            "control",
            code="control-over-cell",
        )
        return
    agrees = (key(as_name(cell)) not in _NOES if cell else False) == control.is_ticked
    if (agrees and (cell or control.is_linked)) or (cell and not _takes_a_tick(field)):
        return
    state = "ticked" if control.is_ticked else "not ticked"
    text = (
        f"A tick box lies over this cell and is {state}, but only the cell itself is read, and it "
        f"is {cell.content if cell else 'empty'}. Delete the box, and type the answer in the cell."
    )
    if control.is_ticked and cell is None and _takes_a_tick(field):
        messages.error(place, text, code="tick-box", is_ticked=control.is_ticked)
    else:
        messages.warn(place, text, f"box {state}", code="tick-box", is_ticked=control.is_ticked)


def _takes_a_tick(field: Field) -> bool:
    is_choice = field.key in ("current", "inspect") or field.kind == "yes or no"
    return is_choice or isinstance(field, Coverage)
