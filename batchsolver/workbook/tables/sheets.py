"""Picks the known sheets out of a file, finds its format, and says which sheets are left alone."""

from collections.abc import Callable
from functools import partial

from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Sheet, UnreadableError
from batchsolver.workbook.export.layout import typed_columns
from batchsolver.workbook.export.table import keep_needed_columns
from batchsolver.workbook.fields import LATEST, SheetSchema, Version
from batchsolver.workbook.formats.loading import load
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import is_typo, key, key_without_currency, names_of
from batchsolver.workbook.parse.numerals import is_numeric, numeral
from batchsolver.workbook.schema import (
    CHOICES,
    GUIDE,
    LOG,
    LOG_COLUMNS,
    SETTINGS,
    SHEETS,
    STAGES,
    WORKBOOK_FORMAT,
)
from batchsolver.workbook.tables.headings import tell_unread
from batchsolver.workbook.tables.parameters import find_parameters
from batchsolver.workbook.tables.size_limits import empty_sheet, finish_sheets

_RESULT_SHEETS = {"Summary", "Solvers", "Inputs"}  # every release's result.xlsx has these sheets
# A sheet whose name contains one of these was probably meant to be read.
_SYNONYMS = {
    "Defects": ("failuremode",),
    "Constraints": ("limit", "restriction"),
    "Settings": ("option", "config"),
    "Scenarios": ("whatif",),
}
_LOGS = {"logs", "defectlog", "repairlog", "reworklog"}  # but not "changelog" or "catalog"


def known_sheets(data: bytes, messages: Messages) -> tuple[dict[SheetSchema, Sheet], Version]:
    """Load the known sheets, and return them in the file's order with the workbook's format.

    The sheets of a later format are loaded in a second pass, once Settings has asked for them. In
    an earlier format they are the engineer's own, and may be of any size. Log columns comes before
    them, as it says which of the Log's columns to keep.
    """
    found, names = _load(data, [schema for schema in SHEETS if schema.since == 1], messages)
    if STAGES not in found and _RESULT_SHEETS.issubset(names):
        raise UnreadableError(
            "This is a result that batchsolver wrote, and not the description of a line. To change "
            "the line, edit your own workbook; a copy of it lies beside report.html.",
            code="result-workbook",
        )
    version = _stated_version(found.get(SETTINGS))
    later = [schema for schema in SHEETS if schema.since > 1 and version.reads(schema)]
    if LOG_COLUMNS in later and any(_schema_for(name, [LOG_COLUMNS]) for name in names):
        found |= _load(data, [LOG_COLUMNS], messages)[0]
    later = [schema for schema in later if schema is not LOG_COLUMNS]
    if any(_schema_for(name, later) for name in names):
        typed = typed_columns(found.get(LOG_COLUMNS), version, Messages())
        narrow = partial(keep_needed_columns, typed=typed, version=version)
        found |= _load(data, later, messages, narrow)[0]
    told = {sheet.name for sheet in found.values()}
    told |= {name for name in names for schema in found if _is_named(name, schema)}
    others = [name for name in names if name not in told]
    _tell_of_others(others, found, version, messages)
    return dict(sorted(found.items(), key=lambda pair: names.index(pair[1].name))), version


def _load(
    data: bytes,
    schemas: list[SheetSchema],
    messages: Messages,
    narrow_log: Callable[[Sheet], None] | None = None,
) -> tuple[dict[SheetSchema, Sheet], list[str]]:
    """Load these sheets, and return them with the names of all the sheets in the file.

    A sheet with a misspelt name is refused, but it is read so that its other faults show too.
    """
    exact: list[tuple[SheetSchema, Sheet]] = []
    near: list[tuple[SheetSchema, Sheet]] = []
    names: list[str] = []

    def choose(name: str) -> Sheet | None:
        names.append(name)
        if (schema := _schema_for(name, schemas)) is None:
            return None
        is_exact = _is_named(name, schema)
        sheet = empty_sheet(name, schema, dict(exact).get(STAGES), is_exact)
        if schema is LOG:
            sheet.on_growth = narrow_log
        (exact if is_exact else near).append((schema, sheet))
        return sheet

    load(data, choose)
    found: dict[SheetSchema, Sheet] = {}
    for schema, sheet in exact:
        if (first := found.setdefault(schema, sheet)) is not sheet:
            text = f"The workbook already has a sheet {quoted(first.name)}. Rename one of the two."
            messages.error(Location(sheet.name), text, code="duplicate-sheet", first=first.name)
    for schema, sheet in near:
        if found.setdefault(schema, sheet) is sheet:
            text = f"Name it '{schema.name}', or if it is your own, give it a name less like that."
            messages.error(
                Location(sheet.name),
                f"{quoted(sheet.name)} is not a known sheet. {text}",
                code="misspelt-sheet",
                suggestion=schema.name,
            )
    finish_sheets(found)
    return found, names


def _schema_for(name: str, schemas: list[SheetSchema]) -> SheetSchema | None:
    """Return the schema of the sheet that has this name, or nearly."""
    typed = key_without_currency(name)
    rights = ((schema, key(schema.name)) for schema in schemas)
    return next((s for s, right in rights if typed == right or is_typo(typed, right)), None)


def _is_named(name: str, schema: SheetSchema) -> bool:
    return key_without_currency(name) == key(schema.name)


def _resembles(name: str, schema: SheetSchema, version: Version) -> bool:
    """Tell whether a name such as "Line stages" or "Limits" suggests this sheet."""
    if version.reads(LOG) and key_without_currency(name) in _LOGS:
        return schema is LOG
    stems = (key(schema.name).removesuffix("s"), *_SYNONYMS.get(schema.name, ()))
    return schema is not LOG and any(stem in key_without_currency(name) for stem in stems)


def _tell_of_others(
    others: list[str], found: dict[SheetSchema, Sheet], version: Version, messages: Messages
) -> None:
    """Say which required sheets are missing, and which of the other sheets are not read."""
    own = [name for name in others if name not in (GUIDE, CHOICES)]
    for schema in SHEETS:
        if not version.reads(schema):
            # Beside a Log that is read, a sheet Log columns is hardly the engineer's own.
            is_meant = not version.is_stated or (schema is LOG_COLUMNS and LOG in found)
            for name in [name for name in own if _is_named(name, schema) and is_meant]:
                own.remove(name)
                tell_unread(Location(name), schema, messages)
            continue
        like = [name for name in own if _resembles(name, schema, version)]
        if schema.required and schema not in found:
            cure = (
                f"Rename {quoted(like[0])}" if like else "Add it, or rename the sheet that you mean"
            )
            text = f"The workbook has no sheet named '{schema.name}'. {cure}. {schema.help}"
            messages.error(
                Location(),
                text,
                code="missing-sheet",
                name=schema.name,
                rename=like[0] if like else None,
            )
        for name in like:
            own.remove(name)
            messages.warn(
                Location(name),
                f"This sheet is not read; only one named '{schema.name}' is.",
                code="similar-sheet-unread",
                suggestion=schema.name,
            )
    if own:
        messages.note(
            Location(),
            f"Your own sheets are left alone: {listed(map(quoted, own))}.",
            code="own-sheets",
            names=tuple(own),
        )


def _stated_version(settings: Sheet | None) -> Version:
    """Return the format that Settings states, or format 1.

    Only a number states a format, since words beside that name may be the engineer's own. An
    unknown number counts as the latest format here, and is refused when the values are parsed.
    """
    name = names_of((WORKBOOK_FORMAT,), LATEST)
    rows = settings.rows.values() if settings else ()
    texts = (cell.text for row in rows for cell in row.values() if "format" in cell.text.casefold())
    if settings is None or not any(map(name.find, texts)):
        return Version()
    found = find_parameters(settings, SETTINGS, LATEST, Messages())
    for cell, heading in found.entries:
        if heading.field is WORKBOOK_FORMAT and is_numeric(cell):
            typed = numeral(cell.text)
            numbers = typed.readings.values() if typed else [cell.content.number]
            known = (number for number in range(1, LATEST.number) if number in numbers)
            return Version(next(known, LATEST.number), is_stated=True)
    return Version()
