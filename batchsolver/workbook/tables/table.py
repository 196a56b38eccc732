"""Finds the table on a sheet: its header, its columns and its rows."""

from dataclasses import dataclass
from functools import partial
from itertools import count, islice, pairwise

from batchsolver.analysis.study import Severity
from batchsolver.text import listed
from batchsolver.workbook.cells import (
    Cell,
    Row,
    Sheet,
    TurnedCell,
    letters,
    own_cells,
    sheet_too_full,
)
from batchsolver.workbook.fields import REQUIRED, Coverage, SheetSchema, Version
from batchsolver.workbook.limits import MAX_TITLE_TEXTS, MAX_UNKNOWN_COLUMNS
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import Heading, Names, as_name
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.records import FilledCell, RawRow
from batchsolver.workbook.schema import DEFECTS
from batchsolver.workbook.tables.data_rows import table_body, unmerged, without_totals
from batchsolver.workbook.tables.headings import (
    find_parameter,
    resolve_headings,
    warn_of_unit_in_title,
    with_unit,
)
from batchsolver.workbook.tables.layout import join_header, turn_if_across

MAX_TITLE_ROWS = 100  # the header is looked for in this many filled rows
_MAX_CHECKED_TITLES = 1_000  # looking for a misspelt name in each title is slow


@dataclass(frozen=True)
class FoundTable:
    """The columns of a table that are read, and its rows of data."""

    headers: list[FilledCell]
    rows: list[RawRow]
    free_header: Location  # where another column's name could go
    struck_rows: set[int]  # the rows that are left out because their names are struck through

    @property
    def top(self) -> int:
        """Return the last row that has a column's name."""
        return max((cell.row for cell, _ in self.headers), default=0)


def find_table(
    sheet: Sheet, schema: SheetSchema, names: Names, messages: Messages
) -> FoundTable | None:
    """Find the table, or return None if the sheet is empty or too faulty to have rows."""
    required = [field for field in schema.fields if field.blank == REQUIRED]
    if schema is DEFECTS:
        turn_if_across(sheet, schema, names, messages)
    top = header_row(sheet, schema, names, messages)
    if top is None:
        if schema.required or any(len(own_cells(*row)) > 1 for row in sheet.rows.items()):
            examples = listed(f"'{field.name}'" for field in schema.fields[:3])
            messages.error(
                Location(sheet.name),
                f"This sheet has no row of column names. Put one above the data, with {examples}. "
                "If the sheet is your own, rename it.",
                code="no-header",
            )
        return None
    first = top
    if not schema.strict:  # in Scenarios, any title could pass for a stage's name
        first, top = join_header(sheet, top, names, messages)
    warn_of_titles({n: row for n, row in sheet.rows.items() if n < first}, names.version, messages)
    header = {column: _as_known(cell, names) for column, cell in sheet.rows[top].items()}
    units, body = table_body(sheet, top, messages)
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
            FilledCell(cell, columns[column])
            for column, cell in row.items()
            if column in columns and not (cell.content.text and is_blank(cell))
        ]
        entries = unmerged(number, entries, messages) if sheet.merges else entries
        if entries and number not in struck:
            rows[number] = RawRow(entries, partial(_location, sheet, number, places))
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
    kept = without_totals(rows, sheet, schema, messages)
    if len(kept) > schema.most_rows:
        messages.error(
            kept[schema.most_rows].where("name"),
            sheet.too_many_rows,
            code="too-many-rows",
            limit=schema.most_rows,
        )
        return None
    headers = [FilledCell(header[column], heading) for column, heading in columns.items()]
    free = next(column for column in count(min(header)) if column not in header)
    return FoundTable(headers, kept, Location(sheet.name, sheet.address(top, free)), struck)


def is_only_header(sheet: Sheet, schema: SheetSchema, names: Names) -> bool:
    """Tell whether a sheet holds nothing but its header, with at most titles above that."""
    top = header_row(sheet, schema, names, Messages()) or 0
    others = ((number, row) for number, row in sheet.rows.items() if number != top)
    return all(number < top and len(own_cells(number, row)) < 2 for number, row in others)


def header_row(sheet: Sheet, schema: SheetSchema, names: Names, messages: Messages) -> int | None:
    """Return the row with the most known names, or None if no row has any.

    Of rows with equally many, one that names the table's first field wins, and then the fuller one.
    """
    scores: dict[int, tuple[int, bool, int]] = {}
    headings: dict[str, Heading | None] = {}
    for number, row in islice(sheet.rows.items(), MAX_TITLE_ROWS):
        if len(headings) > MAX_TITLE_TEXTS:
            if scores:
                break
            what = "texts above its column names"
            raise sheet_too_full(sheet.name, MAX_TITLE_TEXTS, what, "too-many-titles")
        texts = [cell.text for cell in row.values() if cell.text and not is_numeric(cell)]
        headings |= {text: names.find(text) for text in set(texts) - headings.keys()}
        found = [heading for text in texts if (heading := headings[text])]
        # A stage's name heads a column of Defects, but also stands in its rows.
        if any(h.defect or not isinstance(h.field, Coverage) for h in found):
            has_main = any(heading.spelling == schema.fields[0].name for heading in found)
            scores[number] = len({(h.field, h.owner) for h in found}), has_main, len(set(texts))
    if not scores:
        return None
    top = max(scores, key=lambda number: scores[number])
    unknown = [c for c in sheet.rows[top].values() if c.text and not headings.get(c.text)]
    if len(unknown) > MAX_UNKNOWN_COLUMNS:
        what = "columns with unknown names"
        raise sheet_too_full(sheet.name, MAX_UNKNOWN_COLUMNS, what, "too-many-columns")
    rivals = {number for number, (known, _, _) in scores.items() if known > 1}
    _refuse_tables_above(sheet, top, rivals, names, messages)
    return top


def _refuse_tables_above(
    sheet: Sheet, top: int, rivals: set[int], names: Names, messages: Messages
) -> None:
    """Refuse any of the rival headers that stands above `top` and has figures under its names."""
    for number, below in pairwise(n for n in sheet.rows if n < top):
        row, values = sheet.rows[number], sheet.rows[below].values()
        named = (row[cell.column] for cell in values if is_numeric(cell) and cell.column in row)
        if number in rivals and any(names.find(cell.text) for cell in named):
            text = (
                f"This row heads one table, and row {top} heads another. "
                "Move one of the two to a sheet of your own."
            )
            messages.error(next(iter(row.values())), text, code="two-tables", other_row=top)


def warn_of_titles(rows: dict[int, Row], version: Version, messages: Messages) -> None:
    """Warn of units and parameters above the table, since they are not read there."""
    texts = (cell for number, row in rows.items() for cell in own_cells(number, row) if cell.text)
    for cell in list(texts)[-_MAX_CHECKED_TITLES:]:
        warn_of_unit_in_title(cell, messages)
        is_last = next(reversed(rows[cell.row].values())) is cell
        if (
            not is_last
            and (found := find_parameter(cell.text, version))
            and found[1].field.kind != "text"
        ):
            text = f"{found[1].label} is not read above a table. Put it in {found[0].name}."
            messages.warn(cell, text, code="parameter-above-table", belongs_in=found[0].name)


def _columns(
    header: Row, body: dict[int, Row], schema: SheetSchema, names: Names, messages: Messages
) -> dict[int, Heading]:
    """Return the heading of each column that is read, and tell of the other columns."""
    filled: dict[int, Cell] = {}  # the first cell with a value in each column
    for number, row in body.items():
        for cell in own_cells(number, row) if row.keys() - filled.keys() else ():
            if not is_blank(cell):
                filled.setdefault(cell.column, cell)
    labels: dict[Cell, Cell | None] = {}
    for column, cell in header.items():
        labels[cell] = labels.get(cell) or filled.get(column)
    for column, cell in filled.items():
        if column not in header:
            text = f"Column {letters(column)} has no name above it, so it is not read."
            if isinstance(cell, TurnedCell):
                text = f"Row {column} has no name before it, so it is not read."
            for_figures: Severity = "error" if schema.strict else "warning"
            severity = for_figures if is_numeric(cell) else "note"
            messages.add(severity, cell, f"{text} To have it read, name it.", code="unnamed-column")
    resolved = resolve_headings(labels, names, schema, messages)
    return {
        column: resolved[cell]
        for column, cell in header.items()
        if cell in resolved and (cell.column == column or resolved[cell].field.is_number)
    }


def _as_known(cell: Cell, names: Names) -> Cell:
    """Return a heading that shows 010 without its format, if only the number 10 names a stage."""
    if cell.content.picture and not names.find(as_name(cell)):
        return cell._replace(content=cell.content._replace(picture=""))
    return cell


def _location(sheet: Sheet, row: int, columns: dict[str, int], key: str) -> Location:
    """Return the cell for a field in this row, or the row's name if it has no such column."""
    return Location(sheet.name, sheet.address(row, columns.get(key) or columns["name"]))
