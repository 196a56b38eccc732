"""Tells a row of sums from the rows that it sums."""

import math
import re

from batchsolver.workbook.cells import Cell, Sheet
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import key
from batchsolver.workbook.parse.units import unit, words
from batchsolver.workbook.records import Entries

_TOTAL = re.compile(
    r"(grand|sub|line)?(totals?|sum)(costs?)?(perunit)?|average|summe|gesamt|[合总]计|[σ∑]"
)
# Words that name a sum only if the row's figures bear that out.
_SUM_WORD = re.compile(
    r"(sub|sous|sotto)?(totals?|totale|totaal|totalt)|sum|overall|(gesamt|zwischen)?(summe|ergebnis)"
    r"|gesamt(kosten)?|s[ou]mm?[ae]|razem|celkem|toplam|összesen|yhteensä|итого?|всего|\w*[合小总總集][计計]"
    r"|[합소총]계|รวม|tổng|jumlah"
)
_SUMS = {"total", "totals", "sum", "overall"}


def without_sums(table: dict[int, Entries], sheet: Sheet, messages: Messages) -> dict[int, Entries]:
    """Without the rows that the file itself shows to be sums, whatever they are called."""
    declared = {rows.start: columns for rows, columns in sheet.totals_rows}
    summing = {row for row, _ in sheet.aggregates}
    kept = dict(table)
    for number in sorted((declared.keys() | summing) & table.keys()):
        entries = table[number].entries
        first = next((cell for cell, _ in entries if cell.text), entries[0].cell)
        if all(cell.column in declared.get(number, ()) for cell, _ in entries):
            messages.note(
                first,
                f"The row {first.content} is passed over, as its table's total.",
                code="total-row",
            )
            del kept[number]
            continue
        figures = [c for c, h in entries if h.field.is_number and c.content.kind != "text"]
        sums = [cell for cell in figures if (cell.row, cell.column) in sheet.aggregates]
        if sums and _is_a_sum(first, figures, sums, sheet, messages):
            del kept[number]
    return kept


def _is_a_sum(
    label: Cell, figures: list[Cell], sums: list[Cell], sheet: Sheet, messages: Messages
) -> bool:
    """A stage may take one figure from those above it, so it takes more than one such formula."""
    functions = {sheet.aggregates[cell.row, cell.column] for cell in sums}
    is_typed = not all(cell.content.is_formula for cell in figures)
    is_named = _is_total(label.text) or _has_sum_word(label)
    adds = functions & {"SUM", "SUBTOTAL"}
    what = f"The row {label.content}"
    if (is_named and (adds or sums == figures)) or (
        adds and not is_typed and ("SUBTOTAL" in adds or sums == figures)
    ):
        messages.note(label, f"{what} is passed over, as it is a sum.", "sum", code="total-row")
        return True
    if adds and not is_typed:
        text = f"{what} is passed over, as {sums[0].address} adds up its column."
        messages.warn(
            label,
            f"{text} If the row is no sum, type that figure.",
            code="total-row-assumed",
            formula=sums[0].address,
        )
        return True
    if adds or sums == figures:
        text = f"{what} is read like the others, though {sums[0].address} is made of its column."
        messages.warn(label, f"{text} If the row is a sum, name it Total.", code="possible-total")
    return False


def without_totals(table: dict[int, Entries], sheet: Sheet, messages: Messages) -> list[Entries]:
    """A stage may be called "Total runout", so it takes more than the word to be passed over."""
    rows: list[Entries] = []
    running, ended = _Running(), False
    declared = {rows.start for rows, _ in sheet.totals_rows}
    summed = without_sums(table, sheet, messages)
    for number, row in table.items():
        cells = {heading.field.key: cell for cell, heading in row.entries}
        labels = [cells["name"]] if "name" in cells else list(sheet.rows[number].values())
        sums = running.sums(cells)
        total = next((cell for cell in labels if _is_total(cell.text)), None)
        if not total and ("process_cost" in sums or len(sums) >= len(cells) - 1 > 0):
            total = next(filter(_has_sum_word, labels), None)
        if total or number not in summed:
            if total and number in summed:
                messages.note(
                    total,
                    f"The row {total.content} is passed over, as it is no stage.",
                    code="total-row",
                )
            is_final = total is not None and _is_total(total.text) and "sub" not in key(total.text)
            ended = is_final or number in declared
            running.begin_group()
            continue
        if ended and cells.keys() == {"name"}:
            text = (
                f"{labels[0].content} has no figures and stands under a total, so it is no stage."
            )
            messages.note(labels[0], text, "under total", code="text-under-total")
            continue
        if ended and "name" in cells:
            text = f"{labels[0].content} stands under a total, and is read as a stage."
            messages.warn(
                labels[0],
                f"{text} If it is none, move it to another sheet.",
                "under",
                code="stage-under-total",
            )
        is_last = number == next(reversed(table))
        if (
            (sums or is_last)
            and "name" in cells
            and _may_be_a_sum(cells, sums if len(rows) > 2 else [], is_last)
        ):
            text = f"{labels[0].content} is read as a stage. If it is a sum, name it Total."
            messages.warn(labels[0], text, code="possible-total")
        rows.append(row)
        running.add(cells)
    return rows


class _Running:
    """The sums of the figures so far: of all rows, and of those since the last subtotal."""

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
        """The keys of those figures that equal a sum of their column.

        Not an inspection cost alone: that is all that a final check has, and may be chance.
        """
        found = [
            name
            for name, group in self._group.items()
            if name in cells
            and 0 < (number := cells[name].content.number) > 0.99 * group  # which few are
            and (math.isclose(number, self._all[name]) or math.isclose(number, group))
        ]
        return found if self._rows > 1 and found != ["inspection_cost"] else []


def _may_be_a_sum(cells: dict[str, Cell], sums: list[str], is_last: bool) -> bool:
    has_only_sums = len(sums) == len(cells) - 1 > 0
    if not is_last:
        return has_only_sums and len(sums) > 1
    return has_only_sums or "process_cost" in sums or bool(_SUMS & set(words(cells["name"].text)))


def _has_sum_word(label: Cell) -> bool:
    return any(map(_SUM_WORD.fullmatch, words(label.text[:100])))


def _is_total(text: str) -> bool:
    """Also with a currency, as in "Total (EUR)"."""
    if len(text) > 100 or not _TOTAL.search(key(text) or text):  # a short cut for most names
        return False
    bare = "".join(word for word in words(text) if not unit((word,), "money").currency)
    return bool(_TOTAL.fullmatch(bare or text.strip()))


def without_last_total(rows: list[Entries], messages: Messages) -> list[Entries]:
    """For the other tables, where a sum means nothing but Excel's tables and pivots offer one."""
    names = [c for c, _ in rows[-1].entries if c.text] if len(rows) > 1 else []
    if len(names) != 1 or key(names[0].text) not in ("total", "grandtotal"):
        return rows
    messages.note(
        names[0], f"The row {names[0].content} is passed over, as it is a sum.", code="total-row"
    )
    return rows[:-1]


def without_group_totals(rows: list[Entries], messages: Messages) -> list[Entries]:
    """Those of a pasted pivot table: "Bridge Total" and a figure, under the rows of Bridge."""
    kept = []
    for row in rows:
        if len(row.entries) == 2 and not row.entries[1].cell.text:
            label = row.entries[0].cell
            if _has_sum_word(label):
                messages.note(
                    label,
                    f"The row {label.content} is passed over, as it is a sum.",
                    "sum",
                    code="total-row",
                )
                continue
        kept.append(row)
    return kept
