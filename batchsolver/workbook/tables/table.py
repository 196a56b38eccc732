"""Finds the table on a sheet: its header, its columns and its rows."""

from collections import Counter
from dataclasses import dataclass
from functools import partial
from itertools import count, islice, pairwise

from batchsolver.text import listed
from batchsolver.workbook.cells import (
    Cell,
    Row,
    Sheet,
    UnreadableError,
    address,
    letters,
    own_cells,
)
from batchsolver.workbook.fields import Coverage, SheetSchema, Version
from batchsolver.workbook.limits import MAX_TITLE_TEXTS, MAX_UNKNOWN_COLUMNS
from batchsolver.workbook.messages import Messages, Place
from batchsolver.workbook.parse.names import Heading, Names, is_remark
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.parse.units import is_sign, unit, words
from batchsolver.workbook.records import Entries, Entry
from batchsolver.workbook.schema import DEFECTS, STAGES
from batchsolver.workbook.tables import totals
from batchsolver.workbook.tables.headings import (
    check_asides,
    home,
    is_only_unit,
    resolve,
    with_unit,
)

MAX_TITLE_ROWS = 100
# Comparing a text with the known names takes time, and looking for a slip takes ten times more.
_MAX_CHECKED_TITLES = 1_000
_MOVE = "Move your own data to another sheet."


@dataclass(frozen=True)
class Table:
    headers: list[Entry]
    rows: list[Entries]
    free_header: Place  # where another column's name could go
    struck_rows: set[int]  # left out, as their names are struck through


def find_table(sheet: Sheet, schema: SheetSchema, names: Names, messages: Messages) -> Table | None:
    """None if the sheet is empty, or so faulty that its rows cannot be told."""
    required = [field for field in schema.fields if field.blank == "required"]
    top = header_row(sheet, schema, names, messages)
    if top is None:
        if schema.required or any(len(own_cells(*row)) > 1 for row in sheet.rows.items()):
            examples = listed(f"'{field.name}'" for field in schema.fields[:3])
            messages.error(
                Place(sheet.name),
                f"This sheet has no row of column names. Put one above the data, with {examples}; "
                "if the sheet is your own, name it otherwise.",
                code="no-header",
            )
        return None
    _check_titles({n: row for n, row in sheet.rows.items() if n < top}, names.version, messages)
    header = sheet.rows[top]
    body = {n: row for n, row in sheet.rows.items() if n > top and not _repeats(row, header)}
    units = _take_units(body)
    body = {n: row for n, row in body.items() if not _is_footnote(row, messages)}
    columns = _columns(header, body, schema, names, messages)
    for cell in units:
        if cell.column in columns and columns[cell.column].field.is_number:
            columns[cell.column] = with_unit(columns[cell.column], cell, messages)
    places = {heading.field.key: column for column, heading in reversed(columns.items())}
    naming = {places.get(key) for key in (schema.fields[0].key, "name")}
    struck = {number for number, row in sheet.struck.items() if not naming.isdisjoint(row)}
    rows = {}
    for number, row in body.items():
        entries = [
            Entry(cell, columns[column])
            for column, cell in row.items()
            if column in columns and not (cell.content.text and is_blank(cell))
        ]
        entries = _unmerged(number, entries, messages) if sheet.merges else entries
        if entries and number not in struck:
            rows[number] = Entries(entries, partial(_place, sheet.name, number, places))
    for field in required:
        if field.key not in places and (rows or schema.required or schema is DEFECTS):
            messages.error(
                next(iter(header.values())),
                f"This row has no column '{field.name}'. Add one, or give that name to the "
                "column that you mean.",
                code="missing-column",
                name=field.name,
            )
            return None
    kept = _without_totals(rows, sheet, schema, messages)
    if len(kept) > schema.most_rows:
        messages.error(
            kept[schema.most_rows].where("name"), sheet.too_many_rows, code="too-many-rows"
        )
        return None
    headers = [Entry(header[column], heading) for column, heading in columns.items()]
    free = next(column for column in count(min(header)) if column not in header)
    return Table(headers, kept, Place(sheet.name, address(top, free)), struck)


def _without_totals(
    rows: dict[int, Entries], sheet: Sheet, schema: SheetSchema, messages: Messages
) -> list[Entries]:
    if schema is STAGES:
        return totals.without_totals(rows, sheet, messages)
    kept = list(totals.without_sums(rows, sheet, messages).values())
    if schema.is_export:
        kept = totals.without_group_totals(kept, messages)
    return totals.without_last_total(kept, messages)


def is_only_header(sheet: Sheet, schema: SheetSchema, names: Names) -> bool:
    """Whether it holds nothing but its row of names, with titles above that."""
    top = header_row(sheet, schema, names, Messages()) or 0
    others = ((number, row) for number, row in sheet.rows.items() if number != top)
    return all(number < top and len(own_cells(number, row)) < 2 for number, row in others)


def header_row(sheet: Sheet, schema: SheetSchema, names: Names, messages: Messages) -> int | None:
    """The row with the most known names; of equals, the first that has the table's main one."""
    scores: dict[int, tuple[int, bool, int]] = {}
    headings: dict[str, Heading | None] = {}
    for number, row in islice(sheet.rows.items(), MAX_TITLE_ROWS):
        if len(headings) > MAX_TITLE_TEXTS:
            if scores:
                break
            text = f"This sheet has more than {MAX_TITLE_TEXTS:,} texts above its column names"
            raise UnreadableError(
                f"{text}, which is the limit. {_MOVE}", sheet.name, code="too-many-titles"
            )
        texts = [cell.text for cell in row.values() if cell.text and not is_numeric(cell)]
        headings |= {text: names.find(text) for text in set(texts) - headings.keys()}
        found = [heading for text in texts if (heading := headings[text])]
        # A stage's name heads a column of Defects, but also stands in its rows.
        if any(h.defect or not isinstance(h.field, Coverage) for h in found):
            has_main = any(heading.spelling == schema.fields[0].name for heading in found)
            scores[number] = len({(h.field, h.owner) for h in found}), has_main, len(set(texts))
    top = max(scores, key=lambda number: scores[number], default=None)
    own = [c for c in sheet.rows.get(top or 0, {}).values() if c.text and not headings.get(c.text)]
    if len(own) > MAX_UNKNOWN_COLUMNS:
        text = f"This sheet has more than {MAX_UNKNOWN_COLUMNS:,} columns with unknown names"
        raise UnreadableError(
            f"{text}, which is the limit. {_MOVE}", sheet.name, code="too-many-columns"
        )
    for number, below in pairwise(n for n in sheet.rows if n < (top or 0)):
        row, values = sheet.rows[number], sheet.rows[below].values()
        named = (row[cell.column] for cell in values if is_numeric(cell) and cell.column in row)
        if scores.get(number, (0,))[0] > 1 and any(names.find(cell.text) for cell in named):
            text = (
                f"This row heads one table and row {top} another. Move one to a sheet of your own."
            )
            messages.error(next(iter(row.values())), text, code="two-tables", other_row=top)
    return top


def _check_titles(rows: dict[int, Row], version: Version, messages: Messages) -> None:
    texts = (cell for number, row in rows.items() for cell in own_cells(number, row) if cell.text)
    for cell in list(texts)[-_MAX_CHECKED_TITLES:]:
        check_asides([cell], messages)
        is_last = next(reversed(rows[cell.row].values())) is cell
        if not is_last and (found := home(cell.text, version)) and found[1].field.kind != "text":
            text = f"{found[1].label} is not read above a table. Put it in {found[0].name}."
            messages.warn(cell, text, code="parameter-above-table", belongs_in=found[0].name)


def _repeats(row: Row, header: Row) -> bool:
    """As on each page of a printed routing."""
    return len(row) == len(header) and all(
        column in row and row[column].content == cell.content for column, cell in header.items()
    )


def _is_footnote(row: Row, messages: Messages) -> bool:
    """Such as "Source: the audit of May", alone in its row."""
    if len(row) > 1:
        return False
    (cell,) = row.values()
    label, colon, _ = cell.text.partition(":")
    if not (colon and len(words(label)) == 1 and is_remark(label)):
        return False
    messages.note(cell, f"{cell.content} is passed over as a remark.", "remark", code="remark-row")
    return True


def _take_units(body: dict[int, Row]) -> list[Cell]:
    """Takes out the row under the header, if it holds nothing but the columns' units."""
    number = next(iter(body), 0)
    filled = own_cells(number, body.get(number, {}))
    cells = [cell for cell in filled if not is_blank(cell) and cell.text not in ("[-]", "(-)")]
    said = tuple(word for cell in cells for word in words(cell.text))
    if not all(map(is_only_unit, cells)) or not (
        any(map(is_sign, said)) or (len(cells) > 1 and unit(said, "money").currency)
    ):
        return []
    del body[number]
    return cells


def _columns(
    header: Row, body: dict[int, Row], schema: SheetSchema, names: Names, messages: Messages
) -> dict[int, Heading]:
    filled: dict[int, Cell] = {}  # the first cell with a value in each column
    for number, row in body.items():
        for cell in own_cells(number, row) if row.keys() - filled.keys() else ():
            if not is_blank(cell):
                filled.setdefault(cell.column, cell)
    labels: dict[Cell, Cell | None] = {}
    for column, cell in header.items():
        labels[cell] = labels.get(cell) or filled.get(column)
    for column, cell in filled.items():
        if column not in header and not schema.is_export:
            text = f"Column {letters(column)} has no name above it, so it is not read."
            say = messages.error if schema.strict else messages.warn
            (say if is_numeric(cell) else messages.note)(cell, text, code="unnamed-column")
    resolved = resolve(labels, names, schema, messages)
    return {
        column: resolved[cell]
        for column, cell in header.items()
        if cell in resolved and (cell.column == column or resolved[cell].field.is_number)
    }


def _unmerged(number: int, entries: list[Entry], messages: Messages) -> list[Entry]:
    """Nothing for a row that is only a title, or only the lower part of the row above."""
    if not any(cell.row == number for cell, _ in entries):
        return []
    entries = list(dict.fromkeys(entries))
    first = entries[0].cell
    if len(entries) > 1 and all(cell is first for cell, _ in entries) and not is_numeric(first):
        text = f"{first.content} is merged across the table, so it is passed over as a title."
        messages.note(first, text, "title", code="title-row")
        return []
    uses = Counter(id(cell) for cell, _ in entries)
    for cell, heading in entries:
        shared = cell.row != number or uses[id(cell)] > 1
        if shared and heading.field.is_number and not isinstance(heading.field, Coverage):
            text = "This merged figure counts in full for each cell that it covers."
            messages.warn(
                cell,
                f"{text} If they share it, give each its part.",
                "merged",
                code="merged-figure",
            )
    return entries


def _place(sheet: str, row: int, columns: dict[str, int], key: str) -> Place:
    return Place(sheet, address(row, columns.get(key) or columns["name"]))
