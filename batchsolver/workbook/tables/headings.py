"""What to say about the names in a header or down a sheet of parameters, and about titles."""

from collections.abc import Container, Iterable
from dataclasses import replace

from batchsolver.analysis.study import Severity
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Field, SheetSchema, Version
from batchsolver.workbook.messages import NOT_A_RANK, Messages, Placed
from batchsolver.workbook.parse.names import (
    Heading,
    Names,
    as_name,
    identity,
    is_remark,
    names_of,
)
from batchsolver.workbook.parse.numerals import is_numeric
from batchsolver.workbook.parse.units import is_unit, mentions_scale, unit_for, words
from batchsolver.workbook.schema import PARAMETER_SHEETS, SCENARIOS, WORKBOOK_FORMAT

PARAMETERS = tuple(field for sheet in PARAMETER_SHEETS for field in sheet.fields)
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


def resolve(
    labels: dict[Cell, Cell | None], names: Names, schema: SheetSchema, messages: Messages
) -> dict[Cell, Heading]:
    """The labels whose values are to be read. Each comes with its first value, if it has one.

    A near miss is refused, and then read as the right name, so that its faults show as well.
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
                (messages.warn if heading.field.is_number else messages.note)(
                    cell, text, code="superseded-name", by=first.address
                )
        elif heading:
            resolved[cell] = heading
            if value and heading.field.is_number:
                _check_unit(cell, heading, messages)
            if value and is_worded and heading.is_letter and heading.spelling.isascii():
                text = f"{cell.content} is read as {heading.label}. If it is not, rename it."
                messages.warn(cell, text, code="letter-as-name", read_as=heading.label)
        elif (near := names.near(cell.text)) and (schema.strict or _could_be(near, value, best)):
            if _heads_ranks(cell, value):
                messages.error(
                    cell,
                    _why_no_rank(cell, "Remove this column, or name it 'D rank'."),
                    code="rank-column",
                )
                continue
            messages.error(
                cell,
                f"{cell.content} is not a known name. Type '{near.owner}{near.spelling}' if you "
                f"mean that; if not, {'remove it' if schema.strict else 'name it otherwise'}.",
                code="misspelt-name",
                suggestion=near.owner + near.spelling,
            )
            resolved[cell] = near
        elif _heads_ranks(cell, value) and not (schema.strict or schema.is_export):
            messages.warn(cell, _why_no_rank(cell, "It is not read."), code="rank-column")
        else:
            _unknown(cell, value is not None, names, schema, messages)
    return resolved


def is_only_unit(cell: Cell) -> bool:
    said = words(cell.text)
    return bool(said) and not is_numeric(cell) and all(map(is_unit, said))


def with_unit(heading: Heading, cell: Cell, messages: Messages) -> Heading:
    """With a unit that has a cell of its own."""
    own = unit_for(words(cell.text.replace("/", " per ")), heading.field)._replace(unknown=())
    if len({own.scale, heading.unit.scale} - {None}) > 1:
        messages.error(
            cell,
            f"{heading.label} has another unit in its name. Keep one of the two.",
            code="two-units",
        )
    _check_unit(cell, replace(heading, unit=own), messages)
    return replace(heading, unit=own) if heading.unit.scale is None else heading


def _could_be(near: Heading, value: Cell | None, given: Container[object]) -> bool:
    """Not if the right name is there too, nor "Scrap code" over words for "Scrap cost"."""
    field = near.field
    takes_words = not field.is_number or field.is_limit or field.key == "current"
    takes_words |= bool(field.keyword)
    is_words = value is not None and bool(value.text) and not is_numeric(value)
    return _subject(near) not in given and (takes_words or not is_words)


def _heads_ranks(cell: Cell, value: Cell | None) -> bool:
    """Whether it is a PFMEA's Detection or Occurrence, over a whole number from 1 to 10."""
    if value is None or not {"detection", "occurrence"} & {*words(cell.text)[:1]}:
        return False
    return as_name(value) in map(str, range(1, 11))


def _why_no_rank(cell: Cell, then: str) -> str:
    share = "the share of the defects that one look finds, as in 85%"
    if "occurrence" in words(cell.text):
        share = "the share of the units that get a defect, under Defect rate"
    return f"{cell.content} holds ranks. {NOT_A_RANK} {then} What counts here is {share}."


def _check_unit(cell: Cell, heading: Heading, messages: Messages) -> None:
    if misfits := heading.unit.misfits:
        messages.error(
            cell,
            f"{heading.label} is {_MEASURES[heading.field.kind]}, so {quoted(' '.join(misfits))} "
            f"in {cell.content} does not fit. Convert the figures, and take that out.",
            code="unit-misfit",
            words=misfits,
        )
    elif unknown := heading.unit.unknown:
        messages.warn(
            cell,
            f"{cell.content} is read as {heading.label}, which is "
            f"{_MEASURES[heading.field.kind]}; {quoted(' '.join(unknown))} is passed over.",
            code="unit-ignored",
            words=unknown,
        )


def check_asides(cells: Iterable[Cell], messages: Messages) -> None:
    """Titles and remarks are not read, so a unit in one of them would be lost."""
    for cell in cells:
        if mentions_scale(cell.text):
            messages.warn(
                cell,
                f"{cell.content} names a unit, which is not applied to any figure. A unit counts "
                "only in a cell, as in 2%, or after a name, as in 'Defect rate (%)'.",
                code="unit-in-title",
            )


def home(text: str, version: Version) -> tuple[SheetSchema, Heading] | None:
    """The sheet that has a parameter of this name, or nearly. A lone symbol is too little."""
    names = names_of(PARAMETERS, version)
    heading = names.find(text) or names.near(text)
    if heading is None or heading.is_letter:
        return None
    return next(sheet for sheet in PARAMETER_SHEETS if heading.field in sheet.fields), heading


def tell_unread(
    place: Placed, named: Field | SheetSchema, messages: Messages, severity: Severity = "warning"
) -> None:
    """Say that a name of a later format is not read, as the workbook does not state its format."""
    if named is WORKBOOK_FORMAT:
        text = (
            "This is not read. To state the format, type 'Workbook format' with 1 or 2 beside it."
        )
        messages.add(severity, place, text, code="format-not-stated")
        return
    what = named.name if isinstance(named, Field) else "This sheet"
    text = (
        f"{what} is not read, so it plays no part in the answer. To have it read, add "
        f"'Workbook format' to Settings with the value {named.since}; if it is your own, with 1."
    )
    messages.add(
        severity, place, text, code="newer-format-unread", name=named.name, needs=named.since
    )


def _unknown(
    cell: Cell, has_values: bool, names: Names, schema: SheetSchema, messages: Messages
) -> None:
    if schema.is_export:
        return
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
    found = home(cell.text, names.version) if has_values else None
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
    return heading.field, identity(heading.owner)


def _label(cell: Cell) -> str:
    """A number can head a column too: that of a stage which is named for its operation number."""
    return as_name(cell) if cell.content.kind == "number" else cell.text
