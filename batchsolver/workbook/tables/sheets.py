"""Picks the known sheets out of a file, and says what is hidden or left alone."""

from bisect import bisect_right
from collections.abc import Iterable
from functools import lru_cache, partial

from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell, Sheet, UnreadableError, letters
from batchsolver.workbook.fields import SheetSchema, Version
from batchsolver.workbook.formats.loading import load
from batchsolver.workbook.limits import MAX_PARAMETER_ROWS, MAX_SPARE_CELLS
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.parse.names import is_slip
from batchsolver.workbook.parse.units import unit, words
from batchsolver.workbook.schema import GUIDE, LOG, MAX_METHODS, METHODS, SETTINGS, SHEETS, STAGES
from batchsolver.workbook.tables.headings import tell_unread
from batchsolver.workbook.tables.size_limits import (
    check_method_count,
    check_parameter_count,
    keep_known_columns,
)
from batchsolver.workbook.tables.versions import version_of

_RESULT_SHEETS = {"Summary", "Solvers", "Inputs"}  # every release's result.xlsx has these
_SYNONYMS = {
    "Defects": ("failuremode",),
    "Constraints": ("limit", "restriction"),
    "Settings": ("option", "config"),
    "Scenarios": ("whatif",),
}
_LOGS = {"logs", "defectlog", "repairlog", "reworklog"}  # not a change log, nor a catalog


def known_sheets(data: bytes, messages: Messages) -> tuple[dict[SheetSchema, Sheet], Version]:
    """The sheets in the file's order, and the format that Settings states.

    A later format's sheets wait for a second pass: in an earlier one, they are the engineer's
    own, and may be of any size.
    """
    found, names = _load(data, [schema for schema in SHEETS if schema.since == 1], messages)
    if STAGES not in found and _RESULT_SHEETS.issubset(names):
        raise UnreadableError(
            "This is a result that batchsolver wrote, and not the description of a line. To change "
            "the line, edit your own workbook; a copy of it lies beside report.html.",
            code="result-workbook",
        )
    version = version_of(found.get(SETTINGS))
    later = [schema for schema in SHEETS if schema.since > 1 and version.reads(schema)]
    if any(_meant(name, later) for name in names):
        found |= _load(data, later, messages)[0]
    told = {sheet.name for sheet in found.values()}
    told |= {name for name in names for schema in found if _is_named(name, schema)}
    others = [name for name in names if name not in told]
    _tell_of_others(others, found, version, messages)
    return dict(sorted(found.items(), key=lambda pair: names.index(pair[1].name))), version


def _load(
    data: bytes, schemas: list[SheetSchema], messages: Messages
) -> tuple[dict[SheetSchema, Sheet], list[str]]:
    """These sheets, and the names of all. A near miss is refused, and read to show its faults."""
    exact: list[tuple[SheetSchema, Sheet]] = []
    near: list[tuple[SheetSchema, Sheet]] = []
    names: list[str] = []

    def choose(name: str) -> Sheet | None:
        names.append(name)
        if (schema := _meant(name, schemas)) is None:
            return None
        sheet, is_exact = _empty(name, schema, dict(exact)), _is_named(name, schema)
        if schema is METHODS and is_exact:
            sheet.on_growth = partial(check_method_count, stages=dict(exact).get(STAGES))
        if schema.is_export:
            sheet.on_growth = partial(keep_known_columns, schema=schema)
        (exact if is_exact else near).append((schema, sheet))
        return sheet

    load(data, choose)
    found: dict[SheetSchema, Sheet] = {}
    for schema, sheet in exact:
        if (first := found.setdefault(schema, sheet)) is not sheet:
            text = f"The workbook already has a sheet {quoted(first.name)}. Rename one of the two."
            messages.error(Place(sheet.name), text, code="duplicate-sheet", first=first.name)
    for schema, sheet in near:
        if found.setdefault(schema, sheet) is sheet:
            text = f"Name this sheet '{schema.name}'; if it is your own, name it quite otherwise."
            messages.error(
                Place(sheet.name),
                f"{quoted(sheet.name)} is not a known sheet. {text}",
                code="misspelt-sheet",
                suggestion=schema.name,
            )
    if METHODS in found:
        check_method_count(found[METHODS], found.get(STAGES))
    for schema, sheet in found.items():
        sheet.finish()
        if not schema.most_rows:
            check_parameter_count(sheet)
    return found, names


def _meant(name: str, schemas: list[SheetSchema]) -> SheetSchema | None:
    """The sheet that has this name, or nearly."""
    typed = _bare(name)
    rights = ((schema, schema.name.lower()) for schema in schemas)
    return next((s for s, right in rights if typed == right or is_slip(typed, right)), None)


def _is_named(name: str, schema: SheetSchema) -> bool:
    return _bare(name) == schema.name.lower()


def tell_of_hidden(sheet: Sheet, cells: Iterable[Cell], messages: Messages) -> None:
    """Of those that were read. People expect a row that is filtered out to be left out."""
    if not (sheet.hidden or sheet.hidden_rows or sheet.hidden_columns):
        return
    read = [cell for cell in cells if cell.sheet == sheet.name]
    if sheet.hidden and read:
        messages.note(
            Place(sheet.name),
            "This sheet is hidden, and is read all the same.",
            code="hidden-sheet",
        )
    if rows := _among({cell.row for cell in read}, sheet.hidden_rows):
        text = f"Hidden or filtered rows are read like the others: {listed(rows)}."
        messages.note(
            Place(sheet.name),
            f"{text} To leave one out, delete it.",
            code="hidden-rows",
            rows=tuple(rows),
        )
    if columns := _among({cell.column for cell in read}, sheet.hidden_columns):
        text = f"Hidden columns are read like the others: {listed(map(letters, columns))}."
        messages.note(
            Place(sheet.name), text, code="hidden-columns", columns=tuple(map(letters, columns))
        )


def _among(numbers: set[int], spans: list[range]) -> list[int]:
    spans = sorted(spans, key=lambda span: span.start)
    starts = [span.start for span in spans]
    return [n for n in sorted(numbers) if spans and n in spans[bisect_right(starts, n) - 1]]


@lru_cache(maxsize=256)
def _bare(name: str) -> str:
    """Without case, spacing, punctuation or a currency."""
    return "".join(word for word in words(name) if not unit((word,), "money").currency)


def _empty(name: str, schema: SheetSchema, earlier: dict[SheetSchema, Sheet]) -> Sheet:
    """With its limits, so that an endless sheet is refused long before its end."""
    if not schema.most_rows:
        text = f"This sheet has more than {MAX_PARAMETER_ROWS:,} filled rows, which is the limit."
        return Sheet(name, MAX_PARAMETER_ROWS, f"{text} Move your own data to another sheet.")
    rows, limit = schema.most_rows, f"{schema.most_rows:,} {schema.name.lower()}"
    if schema is METHODS:
        limit = f"{MAX_METHODS} methods at a stage"
        if STAGES in earlier:
            rows = min(rows, MAX_METHODS * len(earlier[STAGES].rows))
    cure = "Remove some, and move any long lists of your own to another sheet."
    if schema is LOG:
        limit, cure = f"{rows:,} rows", "Paste a tally in its place, with a column Count."
    return Sheet(
        name, rows, f"This sheet is too long: {limit} is the limit. {cure}", MAX_SPARE_CELLS
    )


def _resembles(name: str, schema: SheetSchema, version: Version) -> bool:
    if version.reads(LOG) and _bare(name) in _LOGS:
        return schema is LOG
    stems = (schema.name.lower().removesuffix("s"), *_SYNONYMS.get(schema.name, ()))
    return schema is not LOG and any(stem in _bare(name) for stem in stems)


def _tell_of_others(
    others: list[str], found: dict[SheetSchema, Sheet], version: Version, messages: Messages
) -> None:
    own = [name for name in others if name != GUIDE]
    for schema in SHEETS:
        if not version.reads(schema):
            for name in [name for name in own if _is_named(name, schema) and not version.is_stated]:
                own.remove(name)
                tell_unread(Place(name), schema, messages)
            continue
        like = [name for name in own if _resembles(name, schema, version)]
        if schema.required and schema not in found:
            cure = (
                f"Rename {quoted(like[0])}" if like else "Add it, or rename the sheet that you mean"
            )
            text = f"The workbook has no sheet named '{schema.name}'. {cure}. {schema.help}"
            messages.error(
                Place(),
                text,
                code="missing-sheet",
                name=schema.name,
                rename=like[0] if like else None,
            )
        for name in like:
            own.remove(name)
            messages.warn(
                Place(name),
                f"This sheet is not read; only one named '{schema.name}' is.",
                code="similar-sheet-unread",
                suggestion=schema.name,
            )
    if own:
        messages.note(
            Place(),
            f"Your own sheets are left alone: {listed(map(quoted, own))}.",
            code="own-sheets",
            names=tuple(own),
        )
