"""Tells the rows of a table that hold data from those that do not.

`table_body` goes by the cells alone: it takes out repeated headers and titles, page footers,
footnotes and the row of units. Once the columns are known, `unmerged` takes out merged titles, and
`without_totals` takes out the totals. A Log's typed totals are found in `export/totals.py`.
"""

import math
import re
from collections import Counter
from collections.abc import Container
from functools import lru_cache

from batchsolver.workbook.cells import Cell, Row, Sheet, own_cells
from batchsolver.workbook.fields import Coverage, SheetSchema
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import is_remark, key, key_without_currency
from batchsolver.workbook.parse.numerals import is_blank, is_numeric
from batchsolver.workbook.parse.units import is_currency, is_sign, words
from batchsolver.workbook.records import FilledCell, RawRow
from batchsolver.workbook.schema import STAGES
from batchsolver.workbook.tables.headings import is_only_unit

# A row with one of these names is a total.
_TOTAL = re.compile(
    r"(grand|sub|line)?(totals?|sum)(costs?)?(perunit)?|average|summe|gesamt|[合总]计|[σ∑]"
)
# A row with one of these words is a total only if its figures bear that out.
_SUM_WORD = re.compile(
    r"(sub|sous|sotto)?(totals?|totale|totaal|totalt)|sum|overall|(gesamt|zwischen)?(summe|ergebnis)"
    r"|gesamt(kosten)?|s[ou]mm?[ae]|razem|celkem|toplam|összesen|yhteensä|итого?|всего|\w*[合小总總集][计計]"
    r"|[합소총]계|รวม|tổng|jumlah"
)
# A last stage with one of these words is read, but gets a warning.
_SUMS = {"total", "totals", "sum", "overall"}
# What reports print between and under their rows. A page needs no other words in its cell.
_FOOTER = re.compile(
    r"[-–\s]*(page|seite|p[aá]gina|strona|sida)[ :]*\d+( ?(of|von|sur|de|di|z|av|/) ?\d+)?[-–\s]*$"
    r"|(no )?(applied filters|filters applied)|filters?:|angewendete filter"
    r"|(report )?(printed|generated|exported|created|run)( (on|by|at|date)\b|:)"
    r"|[-*\s]*end of (report|list)|[\d,.]+ (rows|records)( (selected|found|exported))?\.?$"
    r"|exported data (exceeded|limited)|[-=_*]{4,}$",
    re.IGNORECASE,
)
_PRINTED_DATE = re.compile(r"(\d+([-/.])\w+\2\d+|(\w+, )?\w+ \d\d?, \d{4})[\d:, APMapm]{0,16}")
_MOST_IN_FOOTER = 3  # cells: to the left, in the middle and to the right


def table_body(sheet: Sheet, top: int, messages: Messages) -> tuple[list[Cell], dict[int, Row]]:
    """Return the units under the header row `top`, and the rows that may hold data."""
    header = sheet.rows[top]
    below = {number: row for number, row in sheet.rows.items() if number > top}
    repeats = {number for number, row in below.items() if _repeats(row, header, sheet.columns)}
    titles = [row for number, row in sheet.rows.items() if number < top]
    skipped = repeats | _repeated_titles(below, repeats, titles, sheet.columns)
    body = {number: row for number, row in below.items() if number not in skipped}
    units = _take_units(body)
    return units, {
        number: row
        for number, row in body.items()
        if len(row) > _MOST_IN_FOOTER
        or not (_is_footnote(row, messages) or _is_footer(row, titles, messages))
    }


def _repeats(row: Row, header: Row, kept: set[int] | None) -> bool:
    """Tell whether a row repeats the header, as it does on each page of a printed routing.

    `kept` has the only columns that the rows further down were loaded with, if any were skipped.
    """
    for column, cell in row.items():
        if column not in header or header[column].content != cell.content:
            return False
    return len(row) == len(header) or (kept is not None and row.keys() == kept & header.keys())


def _repeated_titles(
    rows: dict[int, Row], headers: set[int], titles: list[Row], kept: set[int] | None
) -> set[int]:
    """Return the rows that repeat a title above a repeated header. Their figures may differ."""
    shapes = [_shape(row) for row in titles]
    shapes += [{c: text for c, text in shape.items() if c in kept} for shape in shapes if kept]
    found, room = set(), 0
    for number in reversed(rows) if headers and titles else ():
        if number in headers:
            room = len(titles)
        elif room and _shape(rows[number]) in shapes:
            found.add(number)
            room -= 1
        else:
            room = 0
    return found


def _shape(row: Row) -> dict[int, str]:
    return {column: re.sub(r"\d+", "0", cell.text) for column, cell in row.items()}


def _is_footer(row: Row, titles: list[Row], messages: Messages) -> bool:
    """Tell whether a row holds only what a report prints around its data, and note it."""
    printed = [cell for cell in row.values() if _FOOTER.match(cell.text.strip())]
    if not printed:
        return False
    repeated = {cell.text for title in titles for cell in title.values() if cell.text}
    for cell in row.values():
        is_date = cell.content.kind == "date" or _PRINTED_DATE.fullmatch(cell.text)
        if not (cell in printed or is_date or cell.text in repeated):
            return False
    text = f"{printed[0].content} is left out, as it is no row of data."
    messages.note(printed[0], text, "footer", code="footer-row")
    return True


def _take_units(body: dict[int, Row]) -> list[Cell]:
    """Remove and return the row under the header, if it holds nothing but the columns' units."""
    number = next(iter(body), 0)
    filled = own_cells(number, body.get(number, {}))
    cells = [cell for cell in filled if not is_blank(cell) and cell.text not in ("[-]", "(-)")]
    said = tuple(word for cell in cells for word in words(cell.text))
    if not all(map(is_only_unit, cells)) or not (
        any(map(is_sign, said)) or (len(cells) > 1 and any(map(is_currency, said)))
    ):
        return []
    del body[number]
    return cells


def _is_footnote(row: Row, messages: Messages) -> bool:
    """Tell whether a row holds only a remark such as "Source: the audit of May", and note it."""
    if len(row) > 1:
        return False
    (cell,) = row.values()
    label, colon, _ = cell.text.partition(":")
    if not (colon and len(words(label)) == 1 and is_remark(label)):
        return False
    messages.note(cell, f"{cell.content} is left out as a remark.", "remark", code="remark-row")
    return True


def unmerged(number: int, entries: list[FilledCell], messages: Messages) -> list[FilledCell]:
    """Return a row's cells with each merged cell once, and warn of figures that are shared.

    Return none for a title that is merged across the table, or for the lower part of a merged row.
    """
    if not any(cell.row == number for cell, _ in entries):
        return []
    entries = list(dict.fromkeys(entries))
    first = entries[0].cell
    if len(entries) > 1 and all(cell is first for cell, _ in entries) and not is_numeric(first):
        text = f"{first.content} is merged across the table, so it is left out as a title."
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


def without_totals(
    table: dict[int, RawRow], sheet: Sheet, schema: SheetSchema, messages: Messages
) -> list[RawRow]:
    """Return the rows of a table without its totals and subtotals."""
    kept = without_formula_totals(table, sheet, messages)
    if schema is STAGES:
        return _stage_rows(table, kept, sheet, messages)
    for number, row in list(kept.items()):
        # A row with no name may have its label in a column that is not read.
        labels = (cell for cell in sheet.rows[number].values() if is_total(cell.text))
        is_nameless = not any(h.field.key in ("name", "stage") for _, h in row.entries)
        if is_nameless and (label := next(labels, None)):
            note_total(label, messages)
            del kept[number]
    return _without_last_total(list(kept.values()), messages)


def note_total(label: Cell, messages: Messages, topic: str | None = None) -> None:
    text = f"The row {label.content} is left out, as it is a total."
    messages.note(label, text, topic, code="total-row")


def without_formula_totals(
    table: dict[int, RawRow], sheet: Sheet, messages: Messages
) -> dict[int, RawRow]:
    """Leave out the rows that formulas or an Excel table show to be totals, whatever their name."""
    declared = {rows.start: columns for rows, columns in sheet.totals_rows}
    summing = {row for row, _ in sheet.aggregates}
    kept = dict(table)
    for number in sorted((declared.keys() | summing) & table.keys()):
        entries = table[number].entries
        label = next((cell for cell, _ in entries if cell.text), entries[0].cell)
        if all(cell.column in declared.get(number, ()) for cell, _ in entries):
            note_total(label, messages)
            del kept[number]
            continue
        figures = [c for c, h in entries if h.field.is_number and c.content.kind != "text"]
        sums = [cell for cell in figures if (cell.row, cell.column) in sheet.aggregates]
        if sums and _is_formula_total(label, figures, sums, sheet, messages):
            del kept[number]
    return kept


def _is_formula_total(
    label: Cell, figures: list[Cell], sums: list[Cell], sheet: Sheet, messages: Messages
) -> bool:
    """Tell whether a row is a total, given that its figures `sums` aggregate their columns.

    One such formula is not enough, as a stage may take a figure from the stages above it.
    """
    functions = {sheet.aggregates[cell.row, cell.column] for cell in sums}
    adds = bool(functions & {"SUM", "SUBTOTAL"})
    has_only_sums = sums == figures
    has_only_formulas = all(cell.content.is_formula for cell in figures)
    is_named = is_total(label.text) or has_sum_word(label.text)
    if (is_named and (adds or has_only_sums)) or (
        adds and has_only_formulas and ("SUBTOTAL" in functions or has_only_sums)
    ):
        note_total(label, messages, "sum")
        return True
    formula = sums[0].address
    if adds and has_only_formulas:
        text = (
            f"The row {label.content} is left out, as {formula} adds up its column. "
            "If the row is not a total, type that figure in place of the formula."
        )
        messages.warn(label, text, code="total-row-assumed", formula=formula)
        return True
    if adds or has_only_sums:
        text = (
            f"The row {label.content} is read like the others, though {formula} is worked out "
            "from its own column. If the row is a total, name it Total."
        )
        messages.warn(label, text, code="possible-total", formula=formula)
    return False


def _without_last_total(rows: list[RawRow], messages: Messages) -> list[RawRow]:
    """Leave out a last row named Total, which Excel's tables and pivots offer to add."""
    names = [c for c, _ in rows[-1].entries if c.text] if len(rows) > 1 else []
    if len(names) != 1 or key(names[0].text) not in ("total", "grandtotal"):
        return rows
    note_total(names[0], messages)
    return rows[:-1]


def _stage_rows(
    table: dict[int, RawRow], kept: Container[int], sheet: Sheet, messages: Messages
) -> list[RawRow]:
    """Leave out the typed totals of Stages, and the rows that are not among those `kept` so far.

    A stage may be called "Total runout", so such a word counts only if the figures bear it out.
    """
    rows: list[RawRow] = []
    running, is_under_total = _RunningSums(), False
    declared = {rows.start for rows, _ in sheet.totals_rows}
    for number, row in table.items():
        cells = {heading.field.key: cell for cell, heading in row.entries}
        labels = [cells["name"]] if "name" in cells else list(sheet.rows[number].values())
        sums = running.sums(cells)
        total = next((cell for cell in labels if is_total(cell.text)), None)
        if not total and ("process_cost" in sums or len(sums) >= len(cells) - 1 > 0):
            total = next((cell for cell in labels if has_sum_word(cell.text)), None)
        if total or number not in kept:
            if total and number in kept:
                note_total(total, messages)
            is_final = total is not None and is_total(total.text) and "sub" not in key(total.text)
            is_under_total = is_final or number in declared
            running.begin_group()
            continue
        name = cells.get("name")
        if name and is_under_total:
            if len(cells) == 1:
                text = f"{name.content} is left out, as it stands under a total and has no figures."
                messages.note(name, text, "under total", code="text-under-total")
                continue
            text = (
                f"{name.content} stands under a total, and is read as a stage. "
                "If it is not one, move it to another sheet."
            )
            messages.warn(name, text, "under", code="stage-under-total")
        is_last = number == next(reversed(table))
        if (
            name
            and (sums or is_last)
            and _may_be_total(cells, sums if len(rows) > 2 else [], is_last)
        ):
            text = f"{name.content} is read as a stage. If it is a total, name it Total."
            messages.warn(name, text, code="possible-total")
        rows.append(row)
        running.add(cells)
    return rows


class _RunningSums:
    """The sums of the stages' figures so far, over all rows and since the last subtotal."""

    _KEYS = ("process_cost", "defect_rate", "inspection_cost", "fixed_cost")

    def __init__(self) -> None:
        self._all: dict[str, float] = dict.fromkeys(self._KEYS, 0.0)
        self._group = dict(self._all)
        self._rows = 0

    def add(self, cells: dict[str, Cell]) -> None:
        self._rows += 1
        for name in self._all.keys() & cells.keys():
            number = cells[name].content.number
            self._all[name] += number
            self._group[name] += number

    def begin_group(self) -> None:
        self._group = dict.fromkeys(self._KEYS, 0.0)

    def sums(self, cells: dict[str, Cell]) -> list[str]:
        """Return the keys of those figures that equal a sum of their column.

        An inspection cost alone does not count. It is all that a final inspection has, so the match
        may be chance.
        """
        found = [
            name
            for name, group in self._group.items()
            if name in cells
            and 0 < (number := cells[name].content.number) > 0.99 * group  # rules out most
            and (math.isclose(number, self._all[name]) or math.isclose(number, group))
        ]
        return found if self._rows > 1 and found != ["inspection_cost"] else []


def _may_be_total(cells: dict[str, Cell], sums: list[str], is_last: bool) -> bool:
    """Tell whether a row that is read as a stage looks enough like a total to warn of it."""
    has_only_sums = len(sums) == len(cells) - 1 > 0
    if not is_last:
        return has_only_sums and len(sums) > 1
    return has_only_sums or "process_cost" in sums or bool(_SUMS & set(words(cells["name"].text)))


@lru_cache(maxsize=4096)
def has_sum_word(text: str) -> bool:
    """Tell whether a text has a word such as "total", in any of many languages."""
    if not _SUM_WORD.search(text[:100].casefold()):  # a short cut for most texts
        return False
    return any(map(_SUM_WORD.fullmatch, words(text[:100])))


def is_total(text: str) -> bool:
    """Tell whether a text says nothing but "total", with at most a currency."""
    if len(text) > 100 or not _TOTAL.search(key(text) or text):  # a short cut for most names
        return False
    return bool(_TOTAL.fullmatch(key_without_currency(text) or text.strip()))
