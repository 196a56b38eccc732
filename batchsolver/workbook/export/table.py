"""Finds the rows of data in a Log, and keeps a long one small while it is loaded."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import islice

from batchsolver.text import count
from batchsolver.workbook.cells import Cell, Row, Sheet, address
from batchsolver.workbook.export.conditions import folded
from batchsolver.workbook.export.guesses import MOST_VALUES, likely_counts, may_be_verdicts
from batchsolver.workbook.export.layout import FIELDS, FIGURES, NAMING, Layout, Typed, find_layout
from batchsolver.workbook.export.totals import is_label, typed_totals
from batchsolver.workbook.fields import Version
from batchsolver.workbook.limits import MAX_CELLS
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import Heading
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.records import FilledCell, RawRow
from batchsolver.workbook.schema import LOG
from batchsolver.workbook.tables.data_rows import (
    table_body,
    unmerged,
    without_formula_totals,
)
from batchsolver.workbook.tables.table import MAX_TITLE_ROWS, FoundTable, warn_of_titles

_MOST_COLUMNS = MAX_CELLS // LOG.most_rows - 1  # so many fit, even in the longest Log


@dataclass(frozen=True)
class Export:
    """The rows of data in a Log, by their numbers, and what its columns hold."""

    sheet: Sheet
    layout: Layout
    rows: dict[int, Row]
    struck_rows: set[int]

    def place(self, number: int, key: str) -> Location:
        """Return a row's cell for this key, or its first cell if the key has no column."""
        column = min(self.layout.of(key) or self.layout.of("name") or self.rows[number])
        return Location(self.sheet.name, address(number, column))

    def cells(self) -> Iterator[Cell]:
        """Yield the filled cells that are read."""
        read = self.layout.read
        return (cell for row in self.rows.values() for c, cell in row.items() if c in read)

    def stand_ins(self, column: int) -> dict[str, list[int]]:
        """Return the rows that have a dash or the like in this column, by its folded text."""
        found: dict[str, list[int]] = {}
        for number, row in self.rows.items():
            if column not in row and (cell := self.sheet.cell(number, column)):
                found.setdefault(folded(cell.text), []).append(number)
        return found

    def as_table(self) -> FoundTable:
        """Return a table of only those cells that are more than a plain number or name.

        The checks of appearance need no others, and a long Log has a million.
        """
        layout, alternatives = self.layout, self.sheet.alternatives
        headings, figures = _headings(layout), set(layout.of(*FIGURES))
        entries = [
            FilledCell(cell, headings[column])
            for number, row in self.rows.items()
            for column, cell in row.items()
            if column in headings
            and (
                (content := cell.content).oddity
                or content.is_formula
                or (column in figures and (content.text or content.caption))
                or (alternatives and (number, column) in alternatives)
            )
        ]
        headers = [FilledCell(layout.header[column], h) for column, h in headings.items()]
        whole = Location(self.sheet.name)
        return FoundTable(headers, [RawRow(entries, lambda _: whole)], whole, self.struck_rows)


def find_export(sheet: Sheet, typed: Typed, version: Version, messages: Messages) -> Export | None:
    """Return the Log's rows of data, or None if it has no table or one that is too long."""
    if (layout := find_layout(sheet, typed, version, messages)) is None:
        return None
    warn_of_titles({n: row for n, row in sheet.rows.items() if n < layout.top}, version, messages)
    naming = set(layout.of("name") or layout.read)
    struck = {number for number, row in sheet.struck.items() if not naming.isdisjoint(row)}
    body = table_body(sheet, layout.top, messages)[1]
    rows = {number: row for number, row in body.items() if number not in struck}
    texts = {cell.content.text: cell for row in rows.values() for cell in row.values()}
    if stand_ins := {text for text, cell in texts.items() if len(text) < 20 and is_blank(cell)}:
        rows = {
            number: filled for number, row in rows.items() if (filled := _without(row, stand_ins))
        }
    if sheet.merges:
        merged = _raw_rows(rows, rows, layout).items()
        titles = {n for n, row in merged if not unmerged(n, row.entries, messages)}
        rows = {number: row for number, row in rows.items() if number not in titles}
    _drop_later_headers(rows, texts, layout, messages)
    _drop_second_header(rows, layout, messages)
    summing = {row for row, _ in sheet.aggregates} | {r.start for r, _ in sheet.totals_rows}
    suspects = _raw_rows(summing & rows.keys(), rows, layout)
    formulas = suspects.keys() - without_formula_totals(suspects, sheet, messages).keys()
    for number in typed_totals(rows, formulas, texts, layout, messages):
        del rows[number]
    _drop_unread_rows(rows, layout, messages)
    export = Export(sheet, layout, rows, struck)
    if len(rows) > LOG.most_rows:
        place = export.place(next(islice(rows, LOG.most_rows, None)), "name")
        messages.error(place, sheet.too_many_rows, code="too-many-rows", limit=LOG.most_rows)
        return None
    return export


def keep_needed_columns(sheet: Sheet, typed: Typed, version: Version) -> None:
    """Once a half-read Log is past its titles, let it skip the columns that are not needed.

    The rows that it has by then stay whole, as a sample of the other columns.
    """
    if len(sheet.rows) <= MAX_TITLE_ROWS:
        return
    if (layout := find_layout(sheet, typed, version, Messages())) is None:
        return
    if sheet.columns is not None and (typed or _has_names(layout)) and not layout.faults:
        return
    sample = [row for number, row in sheet.rows.items() if number > layout.top]
    spare = max(_MOST_COLUMNS - len(layout.read), 0)
    useful = dict.fromkeys(
        [
            *likely_counts(layout, sample),
            *_telling_columns(layout, sample),
            *may_be_verdicts(layout, sample),
        ]
    )
    kept = layout.read | {*[column for column in useful if column not in layout.read][:spare]}
    if (layout.faults or not (typed or _has_names(layout))) and sheet.filled < MAX_CELLS / 4:
        # If the Log is not understood, these columns' values are offered to choose from.
        candidates = layout.header if sheet.columns is None else sheet.columns
        values = {c: {row[c].content for row in sample if c in row} for c in candidates}
        kept |= {column for column in values if len(values[column]) <= MOST_VALUES}
    sheet.columns = kept


def _has_names(layout: Layout) -> bool:
    return all(map(layout.gives, NAMING))


def _telling_columns(layout: Layout, sample: list[Row]) -> list[int]:
    """Return the columns that would show a row to be a total, by a label or by a blank."""
    unread = layout.header.keys() - layout.read
    cells = {c: [row[c] for row in sample if c in row] for c in sorted(unread)}
    labelled = [c for c in cells if any(is_label(cell.text) for cell in cells[c])]
    telling = [min(layout.header), *labelled]
    if layout.of(*FIGURES):
        # Subtotals keep the columns that they are grouped by, which stand at the left.
        full = [c for c in cells if cells[c] and 2 * len(cells[c]) >= len(sample)]
        worded = [c for c in full if not is_numeric(cells[c][0])]
        telling += [*[c for c in full if len(cells[c]) < len(sample)][:2], *(worded or full)[-1:]]
    return telling


def _without(row: Row, stand_ins: set[str]) -> Row:
    """Return a row without the dashes and the like that stand for blanks."""
    kept = {column: cell for column, cell in row.items() if cell.content.text not in stand_ins}
    return row if len(kept) == len(row) else kept


def _headings(layout: Layout) -> dict[int, Heading]:
    """Return a heading for each column that is read. One that is only tested holds text."""
    tested = {column: Heading(FIELDS["name"], layout.title(column)) for column in layout.read}
    taken = {c: layout.heading(key, c) for key, columns in layout.columns.items() for c in columns}
    return tested | taken


def _raw_rows(numbers: Iterable[int], rows: dict[int, Row], layout: Layout) -> dict[int, RawRow]:
    """Return those of these rows that have a cell that is read, as the rows of any table."""
    headings, found = _headings(layout), {}
    for number in numbers:
        if entries := [
            FilledCell(x, headings[c]) for c, x in rows[number].items() if c in headings
        ]:
            found[number] = RawRow(entries, lambda _: Location())
    return found


def _drop_later_headers(
    rows: dict[int, Row], texts: Iterable[str], layout: Layout, messages: Messages
) -> None:
    """Drop the header of each further export, and refuse one with its columns in another order."""
    read = layout.read
    titles = {layout.title(column).casefold(): column for column in read}
    known = {text: titles[name] for text in texts if (name := text.strip().casefold()) in titles}
    for number, row in list(rows.items()) if known else ():
        named = {c: known[cell.text] for c, cell in row.items() if cell.text in known}
        if len(set(named.values())) < min(2, len(read)) or any(map(is_numeric, row.values())):
            continue
        del rows[number]
        if any(column != right for column, right in named.items()):
            text = (
                f"This row heads a second table, whose columns stand otherwise than in row "
                f"{layout.top}. Put them in the same order, or paste one export only."
            )
            messages.error(row[min(named)], text, code="two-tables", other_row=layout.top)


def _drop_second_header(rows: dict[int, Row], layout: Layout, messages: Messages) -> None:
    """Drop a row of words under the header, such as a system's own names for the columns."""
    figures = layout.of(*FIGURES)
    first, second = [*islice(rows.values(), 2), {}, {}][:2]
    if figures and all(c in first and c in second and is_numeric(second[c]) for c in figures):
        is_words = all(
            cell.text and not any(map(str.isdigit, cell.text)) for cell in first.values()
        )
        others = islice(rows.values(), 1, None)
        if is_words and not any(
            c in row and row[c].text == cell.text for row in others for c, cell in first.items()
        ):
            cell = first[figures[0]]
            text = f"The row with {cell.content} is left out, as a second row of headings."
            messages.warn(cell, f"{text} If it is data, type its figure.", code="second-header")
            del rows[next(iter(rows))]


def _drop_unread_rows(rows: dict[int, Row], layout: Layout, messages: Messages) -> None:
    """Drop the rows that have nothing in a column that is read, unless every row counts."""
    read = layout.read
    if not read or "inspected" in layout.constants:
        return
    empty = [rows.pop(number) for number, row in list(rows.items()) if read.isdisjoint(row)]
    if empty:
        text = (
            "This row has nothing in the columns that are read, so it is left out. The Log has "
            f"{count(len(empty), 'such row')}."
        )
        messages.note(next(iter(empty[0].values())), text, code="log-empty-rows", rows=len(empty))
