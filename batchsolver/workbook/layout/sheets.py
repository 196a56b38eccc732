"""Picks the known sheets out of a file, and says what is hidden or left alone."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import partial

from batchsolver.workbook import formats
from batchsolver.workbook.cells import Cell, Sheet, letters, quoted
from batchsolver.workbook.layout import parameters
from batchsolver.workbook.layout.crowding import check_crowding
from batchsolver.workbook.messages import Messages, Place, listed
from batchsolver.workbook.schema import GUIDE, METHODS, MOST_METHODS, SHEETS, STAGES, SheetSchema
from batchsolver.workbook.spelling.names import is_slip
from batchsolver.workbook.spelling.units import unit, words

_SPARE_CELLS = 40_000
_SYNONYMS = {
    "Constraints": ("limit", "restriction"),
    "Settings": ("option", "config"),
    "Scenarios": ("whatif",),
}


def known_sheets(data: bytes, messages: Messages) -> dict[SheetSchema, Sheet]:
    """In the file's order. A near miss is refused, and then read so that its faults show too."""
    exact: list[tuple[SheetSchema, Sheet]] = []
    near: list[tuple[SheetSchema, Sheet]] = []
    others: list[str] = []

    def choose(name: str) -> Sheet | None:
        for schema in SHEETS:
            right, typed = schema.name.lower(), _bare(name)
            if typed == right or is_slip(typed, right):
                sheet = _empty(name, schema, dict(exact))
                if schema is METHODS and typed == right:
                    sheet.check = partial(check_crowding, stages=dict(exact).get(STAGES))
                (exact if typed == right else near).append((schema, sheet))
                return sheet
        others.append(name)
        return None

    formats.load(data, choose)
    found: dict[SheetSchema, Sheet] = {}
    for schema, sheet in exact:
        if (first := found.setdefault(schema, sheet)) is not sheet:
            text = f"The workbook already has a sheet {quoted(first.name)}. Rename one of the two."
            messages.error(Place(sheet.name), text)
    for schema, sheet in near:
        if found.setdefault(schema, sheet) is sheet:
            text = f"Name this sheet '{schema.name}'; if it is your own, name it quite otherwise."
            messages.error(Place(sheet.name), f"{quoted(sheet.name)} is not a known sheet. {text}")
        else:
            others.append(sheet.name)
    _tell_of_others(others, found, messages)
    if METHODS in found:
        check_crowding(found[METHODS], found.get(STAGES))
    for sheet in found.values():
        sheet.finish()
    return found


def tell_of_hidden(sheet: Sheet, cells: Iterable[Cell], messages: Messages) -> None:
    """Of those that were read. People expect a row that is filtered out to be left out."""
    if not (sheet.hidden or sheet.hidden_rows or sheet.hidden_columns):
        return
    read = [cell for cell in cells if cell.sheet == sheet.name]
    if sheet.hidden and read:
        messages.note(Place(sheet.name), "This sheet is hidden, and is read all the same.")
    if rows := _among({cell.row for cell in read}, sheet.hidden_rows):
        text = f"Hidden or filtered rows are read like the others: {listed(rows)}."
        messages.note(Place(sheet.name), f"{text} To leave one out, delete it.")
    if columns := _among({cell.column for cell in read}, sheet.hidden_columns):
        text = f"Hidden columns are read like the others: {listed(map(letters, columns))}."
        messages.note(Place(sheet.name), text)


def _among(numbers: set[int], spans: list[range]) -> list[int]:
    spans = sorted(spans, key=lambda span: span.start)
    starts = [span.start for span in spans]
    return [n for n in sorted(numbers) if spans and n in spans[bisect_right(starts, n) - 1]]


def _bare(name: str) -> str:
    """Without case, spacing, punctuation or a currency."""
    return "".join(word for word in words(name) if not unit((word,), "money").currency)


def _empty(name: str, schema: SheetSchema, earlier: dict[SheetSchema, Sheet]) -> Sheet:
    """With its limits, so that an endless sheet is refused long before its end."""
    if not schema.most_rows:
        text = f"This sheet has more than {parameters.MOST_ROWS:,} filled rows, which is the limit."
        return Sheet(name, parameters.MOST_ROWS, f"{text} Move your own data to another sheet.")
    rows, limit = schema.most_rows, f"{schema.most_rows:,} {schema.name.lower()}"
    if schema is METHODS:
        limit = f"{MOST_METHODS} methods at a stage"
        if STAGES in earlier:
            rows = min(rows, MOST_METHODS * len(earlier[STAGES].rows))
    cure = "Remove some, and move any long lists of your own to another sheet."
    return Sheet(name, rows, f"This sheet is too long: {limit} is the limit. {cure}", _SPARE_CELLS)


def _tell_of_others(others: list[str], found: dict[SheetSchema, Sheet], messages: Messages) -> None:
    own = [name for name in others if name != GUIDE]
    for schema in SHEETS:
        stems = (schema.name.lower().removesuffix("s"), *_SYNONYMS.get(schema.name, ()))
        like = [name for name in own if any(stem in _bare(name) for stem in stems)]
        if schema.required and schema not in found:
            cure = (
                f"Rename {quoted(like[0])}" if like else "Add it, or rename the sheet that you mean"
            )
            text = f"The workbook has no sheet named '{schema.name}'. {cure}. {schema.help}"
            messages.error(Place(), text)
        for name in like:
            own.remove(name)
            messages.warn(
                Place(name), f"This sheet is not read; only one named '{schema.name}' is."
            )
    if own:
        messages.note(Place(), f"Your own sheets are left alone: {listed(map(quoted, own))}.")
