"""Tells the engineer where what is read may differ from what a person sees on the sheet."""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Mapping
from itertools import chain

from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell, CellContent, FormControl, Sheet, address, letters
from batchsolver.workbook.fields import Coverage, Field, SheetSchema
from batchsolver.workbook.limits import MAX_CELL_CHARACTERS
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import Heading, as_name, as_stored
from batchsolver.workbook.parse.pictures import hides_figure
from batchsolver.workbook.parse.ticks import as_tick
from batchsolver.workbook.parse.units import caption_meaning, caption_words
from batchsolver.workbook.parse.values import RECALCULATE, shows_a_tick
from batchsolver.workbook.records import RawRow
from batchsolver.workbook.tables.table import FoundTable

_STALE = (
    "The workbook is set to manual calculation, and was saved without calculating, so this "
    f"formula's value may be out of date. {RECALCULATE} To end this warning, set Calculation "
    "Options to Automatic."
)
_SHOW_IT = "To see the figure as it is read, set the cell's format to General."
_MAX_APART = 20  # once there are this many messages, the struck cells share one

_FieldAt = Callable[[int, int], Field | None]


def check_appearance(
    sheets: Mapping[SheetSchema, Sheet],
    tables: Mapping[SheetSchema, FoundTable],
    rows: Mapping[SheetSchema, list[RawRow]],
    messages: Messages,
) -> None:
    """Check fonts, formats, stored values and controls, where they could change an answer."""
    for schema, sheet in sheets.items():
        _tell_of_cells(sheet, rows[schema], messages)
        field_at = _fields(schema, tables.get(schema), rows[schema])
        _warn_of_struck(sheet, tables.get(schema), field_at, messages)
        for control in sheet.controls:
            _tell_of_control(control, sheet, field_at, messages)
        _tell_of_empty_results(sheet, sheets.values(), field_at, messages)


def _tell_of_empty_results(
    sheet: Sheet, sheets: Iterable[Sheet], field_at: _FieldAt, messages: Messages
) -> None:
    """Tell of formulas that look blank, perhaps only because they were not calculated."""
    empty = [sheet.address(*position) for position in sheet.empty_results if field_at(*position)]
    is_awaited = bool(empty) and sheet.awaits_calculation
    is_sure = is_awaited and not any(other.has_results for other in sheets)
    for place in (Location(sheet.name, name) for name in empty):
        if is_sure:
            text = f"This formula was never calculated. {RECALCULATE}"
            messages.error(place, text, code="never-calculated")
        elif is_awaited:
            text = (
                "This formula's stored value is empty, so it counts as a blank. It may never have "
                f"been calculated. {RECALCULATE}"
            )
            messages.warn(place, text, "empty", code="maybe-never-calculated")
        else:
            messages.warn(place, _STALE, "stale", code="stale-formula")


def _fields(schema: SheetSchema, table: FoundTable | None, rows: list[RawRow]) -> _FieldAt:
    """Return a function that gives the field, if any, that is read at a row and a column."""
    if table:
        columns = {cell.column: heading.field for cell, heading in table.headers}
        top = table.top
        return lambda row, column: columns.get(column) if row > top else None
    places = {row.where(field.key).address: field for row in rows for field in schema.fields}
    return lambda row, column: places.get(address(row, column))


def _tell_of_cells(sheet: Sheet, rows: list[RawRow], messages: Messages) -> None:
    """Tell of the cells that are read but are too long, partly struck, oddly formatted or stale."""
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
            messages.note(
                cell, text, "partly struck", code="partly-struck", read_as=content.text.strip()
            )
        if content.caption and heading.field.is_number:
            _warn_of_caption(cell, heading.field, messages)
        if content.picture and content.kind == "number" and heading.field.is_number:
            _warn_of_picture(cell, heading.field, messages)
        if sheet.may_be_stale and content.is_formula:
            messages.warn(cell, _STALE, "stale", code="stale-formula")
        if sheet.alternatives and (other := sheet.alternatives.get((cell.row, cell.column))):
            _warn_of_alternative(cell, other, heading, messages)


def _warn_of_caption(cell: Cell, field: Field, messages: Messages) -> None:
    """Warn of a number format that shows unknown words, scales the figure or hides it."""
    caption = cell.content.caption
    if caption is None:
        return
    said = caption_meaning(caption, field)
    if said.unknown:
        shown = quoted(" ".join(said.unknown))
        text = f"This cell's format shows {shown}, which is ignored. The cell is read as"
        cure = "If that is wrong, convert the figure."
        messages.warn(
            cell,
            f"{text} {cell.content}. {cure}",
            f"caption {shown}",
            code="caption-ignored",
            words=said.unknown,
        )
    if said.is_shrunk:
        text = f"This cell's format scales the figure down, but it is read as {cell.content}."
        messages.warn(cell, f"{text} {_SHOW_IT}", "shrunk", code="scaled-format")
    if caption.is_hidden:
        text = f"This cell's format hides its value, {cell.content}, which is read all the same."
        messages.warn(cell, f"{text} {_SHOW_IT}", "hidden", code="hidden-value")


def _warn_of_picture(cell: Cell, field: Field, messages: Messages) -> None:
    """Warn of a format that shows a sign or a time in place of the figure that is read."""
    if not (cell.content.number and hides_figure(cell.content.picture)):
        return
    shown = as_name(cell)
    is_tick = cell.content.number == 1 and _takes_a_tick(field)
    is_read = as_tick(cell) if isinstance(field, Coverage) else is_tick
    if is_read or shown == as_stored(cell) or (field.kind == "seconds" and ":" in shown):
        return
    text = f"This cell shows {quoted(shown)}, but it holds {cell.content}, which is what is read."
    messages.warn(cell, f"{text} {_SHOW_IT}", "picture", code="shown-otherwise", shown=shown)


def _warn_of_alternative(
    cell: Cell, other: CellContent, heading: Heading, messages: Messages
) -> None:
    """Warn if a conditional format that we could not work out would change the reading."""
    if other.oddity == "struck":
        text = "A conditional format may strike this cell through. It is read all the same."
        messages.warn(
            cell, f"{text} To leave it out, delete it.", "may be struck", code="maybe-struck"
        )
    elif heading.field.is_number and _meaning(other, heading) != _meaning(cell.content, heading):
        shown = " ".join([str(other), *caption_words(other.caption, heading.field)])
        messages.warn(
            cell,
            f"A conditional format may show this cell as {shown}, but {heading.label} is read as "
            f"{cell.content}. If that is wrong, give the cell itself that format.",
            "may differ",
            code="conditional-format",
            shown=shown,
        )


def _meaning(content: CellContent, heading: Heading) -> object:
    """Return a value that is equal for two formats of one number if both are read alike."""
    is_bare_share = heading.field.kind == "share" and heading.unit.power is None
    kind = "number" if content.kind == "percentage" and is_bare_share else content.kind
    sign = content.picture if hides_figure(content.picture) else ""
    is_sign_read = isinstance(heading.field, Coverage) and content.number == 1
    return kind, content.unit, caption_words(content.caption, heading.field), sign * is_sign_read


def _warn_of_struck(
    sheet: Sheet, table: FoundTable | None, field_at: _FieldAt, messages: Messages
) -> None:
    """Warn of struck cells. In a table, only the header and the columns that are read matter."""
    top = table.top if table else 0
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


def _tell_of_control(
    control: FormControl, sheet: Sheet, field_at: _FieldAt, messages: Messages
) -> None:
    """Tell of a control that lies over a cell that is read, and may disagree with it."""
    under = [(c, field) for c in control.columns if (field := field_at(control.row, c))]
    if not under:
        return
    column, field = max(under, key=lambda pair: _takes_a_tick(pair[1]))
    cell = sheet.cell(control.row, column)
    place = Location(sheet.name, sheet.address(control.row, column))
    if control.is_ticked is None:
        text = "A list or another control lies over this cell, and only the cell itself is read."
        messages.warn(
            place,
            f"{text} Delete the control, and type the value.",
            "control",
            code="control-over-cell",
        )
        return
    agrees = (cell is not None and shows_a_tick(cell)) == control.is_ticked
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


def tell_of_hidden(sheet: Sheet, cells: Iterable[Cell], messages: Messages) -> None:
    """Note which of the cells that were read are hidden. People expect those to be left out."""
    if not (sheet.hidden or sheet.hidden_rows or sheet.hidden_columns):
        return
    read = [(cell.row, cell.column) for cell in cells if cell.sheet == sheet.name]
    if sheet.is_turned:
        read = [(row, column) for column, row in read]
    if sheet.hidden and read:
        messages.note(
            Location(sheet.name),
            "This sheet is hidden, and is read all the same.",
            code="hidden-sheet",
        )
    if rows := _among({row for row, _ in read}, sheet.hidden_rows):
        text = f"Hidden or filtered rows are read like the others: {listed(rows)}."
        messages.note(
            Location(sheet.name),
            f"{text} To leave one out, delete it.",
            code="hidden-rows",
            rows=tuple(rows),
        )
    if columns := _among({column for _, column in read}, sheet.hidden_columns):
        text = f"Hidden columns are read like the others: {listed(map(letters, columns))}."
        messages.note(
            Location(sheet.name), text, code="hidden-columns", columns=tuple(map(letters, columns))
        )


def _among(numbers: set[int], spans: list[range]) -> list[int]:
    """Return those of the numbers that lie in any of the spans, in order."""
    spans = sorted(spans, key=lambda span: span.start)
    starts = [span.start for span in spans]
    return [n for n in sorted(numbers) if spans and n in spans[bisect_right(starts, n) - 1]]
