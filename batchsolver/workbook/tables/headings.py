"""Decides which names in a header or on a sheet of parameters are read, and tells of the rest."""

from collections.abc import Container
from dataclasses import replace

from batchsolver.analysis.study import Severity
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import LATEST_FORMAT, Field, SheetSchema, Version
from batchsolver.workbook.messages import NOT_A_RANK, Located, Messages
from batchsolver.workbook.parse.names import (
    Heading,
    Names,
    as_name,
    as_stored,
    identity,
    is_remark,
    names_of,
)
from batchsolver.workbook.parse.numerals import is_numeric
from batchsolver.workbook.parse.units import is_unit, mentions_scale, unit_for, unit_words, words
from batchsolver.workbook.schema import PARAMETER_SHEETS, SCENARIOS, WORKBOOK_FORMAT

_PARAMETERS = tuple(field for sheet in PARAMETER_SHEETS for field in sheet.fields)
# What each kind of field is measured in, to follow "is".
_MEASURES = {
    "share": "a share, a percentage or ppm",
    "ppm": "ppm or a percentage",
    "money": "money for one unit",
    "yearly money": "money for one year",
    "volume": "units a year",
    "lump sum": "an amount of money",
    "seconds": "a time in s, min or h",
    "years": "years or months",
    "number": "a plain number",
}


def resolve_headings(
    labels: dict[Cell, Cell | None], names: Names, schema: SheetSchema, messages: Messages
) -> dict[Cell, Heading]:
    """Return the heading of each label whose values are to be read, and tell of the others.

    `labels` maps each label to its first value, if it has one. A misspelt name is refused, but it
    is then read as the right name, so that the faults under it show too.
    """
    known = {cell: heading for cell in labels if (heading := names.find(_label(cell)))}
    best: dict[object, Cell] = {}
    for cell in sorted(filter(labels.get, known), key=lambda cell: known[cell].rank):
        best.setdefault(_subject(known[cell]), cell)
    is_worded = any(h.field.is_number and h.spelling == h.field.name for h in known.values())
    resolved = {}
    for cell, value in labels.items():
        heading = known.get(cell)
        first = best.get(_subject(heading)) if heading else None
        if heading and first and heading.rank > known[first].rank:
            if value:
                text = f"{cell.content} is not read, as {first.address} gives {known[first].label}."
                severity: Severity = "warning" if heading.field.is_number else "note"
                messages.add(severity, cell, text, code="superseded-name", by=first.address)
        elif heading:
            resolved[cell] = heading
            if value and heading.field.is_number:
                _tell_of_unit(cell, heading, messages)
            if value and is_worded and heading.is_letter and heading.spelling.isascii():
                text = f"{cell.content} is read as {heading.label}. If it is not that, rename it."
                messages.warn(cell, text, code="letter-as-name", read_as=heading.label)
        elif (near := names.near(cell.text)) and (schema.strict or _could_be(near, value, best)):
            if _heads_ranks(cell, value):
                text = _why_no_rank(cell, "Remove this column, or name it 'D rank'.")
                messages.error(cell, text, code="rank-column")
                continue
            _refuse_misspelt(cell, near, schema, messages)
            resolved[cell] = near
        elif _heads_ranks(cell, value) and not (schema.strict or schema.is_export):
            messages.warn(cell, _why_no_rank(cell, "It is not read."), code="rank-column")
        elif not schema.is_export:
            _tell_of_unknown(cell, value is not None, names, schema, messages)
    return resolved


def _refuse_misspelt(cell: Cell, near: Heading, schema: SheetSchema, messages: Messages) -> None:
    meant = near.owner + near.spelling
    text = (
        f"{cell.content} is not a known name. Type '{meant}' if you mean that. "
        f"If not, {'remove it' if schema.strict else 'give it a name less like that'}."
    )
    messages.error(cell, text, code="misspelt-name", suggestion=meant)


def is_only_unit(cell: Cell) -> bool:
    """Tell whether a cell holds nothing but a unit, such as "%" or "EUR per piece"."""
    said = words(cell.text)
    return bool(said) and not is_numeric(cell) and all(map(is_unit, said))


def with_unit(heading: Heading, cell: Cell, messages: Messages) -> Heading:
    """Return the heading with the unit that stands in a cell of its own."""
    own = unit_for(unit_words(cell.text), heading.field)._replace(unknown=())
    if len({own.scale, heading.unit.scale} - {None}) > 1:
        messages.error(
            cell,
            f"{heading.label} has another unit in its name. Keep one of the two.",
            code="two-units",
        )
    _tell_of_unit(cell, replace(heading, unit=own), messages)
    return replace(heading, unit=own) if heading.unit.scale is None else heading


def _could_be(near: Heading, value: Cell | None, given: Container[object]) -> bool:
    """Tell whether a label could really be a misspelling of `near`.

    It cannot if the right name is there too. Nor can "Scrap code" mean "Scrap cost" if words stand
    under it.
    """
    field = near.field
    takes_words = not field.is_number or field.is_limit or field.key == "current"
    takes_words |= bool(field.keyword)
    is_words = value is not None and bool(value.text) and not is_numeric(value)
    return _subject(near) not in given and (takes_words or not is_words)


def _heads_ranks(cell: Cell, value: Cell | None) -> bool:
    """Tell whether a label is a PFMEA's Detection or Occurrence, over a rank from 1 to 10."""
    if value is None or not {"detection", "occurrence"} & {*words(cell.text)[:1]}:
        return False
    return as_stored(value) in map(str, range(1, 11))


def _why_no_rank(cell: Cell, then: str) -> str:
    share = "the share of the defects that one look finds, as in 85%"
    if "occurrence" in words(cell.text):
        share = "the share of the units that get a defect, under Defect rate"
    return f"{cell.content} holds ranks. {NOT_A_RANK} {then} What is needed is {share}."


def _tell_of_unit(cell: Cell, heading: Heading, messages: Messages) -> None:
    """Refuse a unit that does not fit the heading's field, and warn of words that are ignored."""
    if misfits := heading.unit.misfits:
        messages.error(
            cell,
            f"{heading.label} is {_MEASURES[heading.field.kind]}, so {quoted(' '.join(misfits))} "
            f"in {cell.content} does not fit. Convert the figures, and correct the name.",
            code="unit-misfit",
            words=misfits,
        )
    elif unknown := heading.unit.unknown:
        messages.warn(
            cell,
            f"{cell.content} is read as {heading.label}, which is "
            f"{_MEASURES[heading.field.kind]}; {quoted(' '.join(unknown))} is ignored.",
            code="unit-ignored",
            words=unknown,
        )


def warn_of_unit_in_title(cell: Cell, messages: Messages) -> None:
    """Warn of a unit in a title or a remark, which is not read."""
    if mentions_scale(cell.text):
        text = (
            f"{cell.content} names a unit, which is not applied to any figure. A unit counts "
            "only in a cell, as in 2%, or after a name, as in 'Defect rate (%)'."
        )
        messages.warn(cell, text, code="unit-in-title")


def find_parameter(text: str, version: Version) -> tuple[SheetSchema, Heading] | None:
    """Return the sheet and the heading of the parameter with this name, or nearly this name.

    A lone symbol does not count.
    """
    names = names_of(_PARAMETERS, version)
    heading = names.find_or_near(text)
    if heading is None or heading.is_letter:
        return None
    return next(sheet for sheet in PARAMETER_SHEETS if heading.field in sheet.fields), heading


def tell_unread(
    place: Located, named: Field | SheetSchema, messages: Messages, severity: Severity = "warning"
) -> None:
    """Say that a name of a later format is not read, as the workbook does not state its format."""
    if named is WORKBOOK_FORMAT:
        formats = listed(range(1, LATEST_FORMAT + 1), "or")
        text = (
            f"This is not read. To state the format, type '{named.name}' with {formats} beside it."
        )
        messages.add(severity, place, text, code="format-not-stated")
        return
    what = named.name if isinstance(named, Field) else "This sheet"
    text = (
        f"{what} is not read, so it plays no part in the answer. To have it read, give "
        f"'Workbook format' in Settings the value {named.since}. If it is your own, "
        + ("use the value 1." if named.since == 2 else "rename it.")
    )
    messages.add(
        severity, place, text, code="newer-format-unread", name=named.name, needs=named.since
    )


def _tell_of_unknown(
    cell: Cell, has_values: bool, names: Names, schema: SheetSchema, messages: Messages
) -> None:
    """Tell of a name that this sheet does not have. On a strict sheet, that is an error."""
    is_table = bool(schema.most_rows)
    if "aoql" in words(cell.text) and (schema.strict or not is_table):
        messages.error(
            cell,
            "AOQL means the good share to some and the defective share to others. In "
            "Constraints, type 'Min outgoing quality' for the one or 'Max outgoing ppm' for the "
            "other.",
            code="ambiguous-aoql",
        )
        return
    found = find_parameter(cell.text, names.version) if has_values else None
    if found and found[0] is not schema and (schema.strict or not is_table):
        text = f"{found[1].label} is not read on this sheet. Move it to {found[0].name}."
        messages.error(cell, text, code="wrong-sheet", belongs_in=found[0].name)
        return
    if is_remark(cell.text):
        return
    is_refused = schema.strict and (has_values or is_table)
    if (has_values or is_refused) and (field := names.unread(cell.text)):
        tell_unread(cell, field, messages, "error" if is_refused else "warning")
        return
    suggestion = names.suggest(cell.text)
    hint = f" If you mean '{suggestion}', type that." if suggestion else ""
    if is_refused:
        owner = "a stage" if names.version.number == 1 else "a stage, a method or a defect"
        choices = (
            f"a name from Economics or Constraints, or {owner} and a column, as in "
            "'Drill: Defect rate'"
            if schema is SCENARIOS
            else listed((field.name for field in schema.fields), "or")
        )
        messages.error(
            cell,
            f"{cell.content} is not a known name.{hint or f' Type {choices}.'}",
            code="unknown-name",
            suggestion=suggestion,
        )
    elif has_values or suggestion:
        messages.warn(
            cell,
            f"{cell.content} is not a known name, so it is not read.{hint}",
            code="unknown-name",
            suggestion=suggestion,
        )


def _subject(heading: Heading) -> object:
    """Return what a heading gives a value for, which two headings may share."""
    return heading.field, identity(heading.owner)


def _label(cell: Cell) -> str:
    """Return a label's text. A stage that is named by a number has a number as its label."""
    return as_name(cell) if cell.content.kind == "number" else cell.text
