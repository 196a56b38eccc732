"""Finds the typed totals and subtotals of a Log, which would count its finds a second time.

A total gives itself away by a label, by a blank where the other rows have a week or an order, or by
closing each group of rows. None of these is proof, so its figure must also be the sum of the rows
above it, or of those below it, and that must hold for all the rows that look like it.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import groupby

from batchsolver.text import count
from batchsolver.workbook.cells import Cell, Row
from batchsolver.workbook.export.layout import FIGURES, NAMING, Layout
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import key
from batchsolver.workbook.parse.numerals import numeral
from batchsolver.workbook.tables.data_rows import has_sum_word, is_total, note_total

_SURE = 3  # so many sums of several rows, with no exception, are no chance


def typed_totals(
    body: dict[int, Row], known: Collection[int], layout: Layout, messages: Messages
) -> set[int]:
    """Return the rows that are totals, with those that are `known` to be, and tell of them."""
    search = _TotalSearch(body, known, layout, messages)
    search.find_labelled()
    if search.figures:
        search.find_unlabelled()
        search.find_group_ends()
    return search.totals


class _TotalSearch:
    """One search through the rows of a Log."""

    def __init__(
        self, body: dict[int, Row], known: Collection[int], layout: Layout, messages: Messages
    ) -> None:
        self.body, self.messages, self.totals = body, messages, set(known)
        self.naming, self.figures = layout.of(*NAMING), layout.of(*FIGURES)
        self.columns = sorted(set().union(*body.values()).difference(self.figures))
        self.has_passes = layout.gives("inspected") or layout.gives("reject_if")
        self.amounts = {
            number: sum(_amount(row[column]) for column in self.figures if column in row)
            for number, row in (body.items() if self.figures else ())
        }

    def find_labelled(self) -> None:
        """Find the rows with a word such as Total in any column. A defect may be "Total runout"."""
        for column in self.columns:
            labelled: dict[str, list[int]] = {}
            for number, row in self.body.items():
                if (cell := row.get(column)) and has_sum_word(cell.text):
                    labelled.setdefault(cell.text, []).append(number)
            everywhere = {number for numbers in labelled.values() for number in numbers}
            runs = dict(self._runs(everywhere, self.body)) if labelled and self.figures else {}
            for label, numbers in labelled.items():
                lengths = [runs.get(number, 0) for number in numbers]
                is_sum = all(lengths) and max(runs.values()) > 1
                for number in numbers:
                    if number not in self.totals:
                        self._judge(number, self.body[number][column], is_total(label), is_sum)

    def _judge(self, number: int, label: Cell, is_plain: bool, is_sum: bool) -> None:
        """Decide on a labelled row. The label `is_plain` if it has no other word."""
        row = self.body[number]
        others = row.keys() - self.figures - {label.column}
        lacks_name = any(column not in row for column in self.naming)
        is_first = label.column == self.columns[0] and label.column not in self.naming
        is_bare = not others and (is_plain or lacks_name)
        is_certain = is_plain and key(label.text).startswith(("sub", "grand"))
        if is_plain:
            is_certain |= is_sum or (lacks_name and not self.has_passes)
        if is_bare or is_certain or (is_sum and (is_first or lacks_name or not others)):
            self.totals.add(number)
            note_total(label, self.messages, "sum")
        elif is_plain and is_first:
            self._doubt(label, 1, "says so, but its figure is not the sum of the rows above")

    def find_unlabelled(self) -> None:
        """Find the rows that are blank in a column that the rows which they sum have filled."""
        doubted: list[int] = []
        for column in self.columns:
            blank = {n for n, row in self.body.items() if column not in row} - self.totals
            if not blank or 3 * len(blank) > 2 * len(self.body):
                continue
            for rows in self._both_ways():
                runs = dict(self._runs(blank, rows))
                long = [number for number, length in runs.items() if length > 1]
                is_nameless = all(self._lacks_names(number) for number in blank)
                if len(runs) == len(blank) and len(long) > (0 if is_nameless else 1):
                    self._leave_out(blank)
                    break
                if 2 * len(runs) > len(blank):
                    doubted += long
        self._doubt_sums(doubted)

    def find_group_ends(self) -> None:
        """Find the rows that close each run of one defect at one place with the sum of that run."""
        if not self.naming or self.totals:
            return
        for rows in self._both_ways():
            runs = dict(self._group_ends(rows))
            long = [number for number, length in runs.items() if length > 1]
            if len({self.amounts[number] for number in long}) >= _SURE:
                self._leave_out(runs)
                return
            if long and max(self.amounts[number] for number in long) > _SURE:
                self._doubt_sums(long)

    def _both_ways(self) -> tuple[Iterator[int], Iterator[int]]:
        """Return the rows downward and upward, as a pivot table has its sums above their rows."""
        return iter(self.body), reversed(self.body)

    def _runs(self, suspects: set[int], rows: Iterable[int]) -> Iterator[tuple[int, int]]:
        """Yield each suspect that sums the rows before it, with the number of those rows.

        They reach back to an earlier total, to the start, or to a change of defect or place.
        """
        running, length = 0.0, 0
        starts = {0.0: 0}  # for each running sum at which a run may start, the rows before it
        group, names = starts.copy(), self._names({})
        for number in rows:
            row = self.body[number]
            if number in suspects:
                before = running - self.amounts[number]
                start = starts.get(before, group.get(before))
                is_alike = all(
                    name in (None, last) or has_sum_word(row[column].text)
                    for column, name, last in zip(self.naming, self._names(row), names, strict=True)
                )
                if start is not None and is_alike and length:
                    yield number, max(length - start, 1)
            if number in suspects or number in self.totals:
                starts[running] = length
                continue
            if (own := self._names(row)) != names:
                group, names = {running: length}, own
            running, length = running + self.amounts[number], length + 1

    def _group_ends(self, rows: Iterator[int]) -> Iterator[tuple[int, int]]:
        """Yield the last row of each group with the rows that it sums, unless one does not."""
        ends = {}
        for _, group in groupby(rows, lambda number: self._names(self.body[number])):
            *summed, last = group
            if summed and self.amounts[last] != sum(self.amounts[number] for number in summed):
                return
            if summed:
                ends[last] = len(summed)
        yield from ends.items()

    def _names(self, row: Row) -> list[Hashable]:
        return [row[column].content if column in row else None for column in self.naming]

    def _lacks_names(self, number: int) -> bool:
        """Tell whether a row could hardly be data: it has only figures, or a find lacks a name."""
        row = self.body[number]
        is_incomplete = not self.has_passes and None in self._names(row)
        return is_incomplete or row.keys() <= set(self.figures)

    def _figure(self, number: int) -> Cell:
        row = self.body[number]
        return next((row[c] for c in self.figures if c in row), next(iter(row.values())))

    def _leave_out(self, numbers: Collection[int]) -> None:
        self.totals.update(numbers)
        for number in sorted(numbers):
            self.messages.warn(
                self._figure(number),
                "This row is left out as a total, since its figure is the sum of the rows next to "
                "it. If it is no total, move it away from them. If it is one, export the log "
                "without totals.",
                "unlabelled total",
                code="total-row-assumed",
            )

    def _doubt_sums(self, numbers: list[int]) -> None:
        if left := sorted(set(numbers) - self.totals):
            self._doubt(self._figure(left[0]), len(left), "equals the sum of the rows next to it")

    def _doubt(self, cell: Cell, rows: int, why: str) -> None:
        others = f" So do {count(rows - 1, 'more row')}." if rows > 1 else ""
        text = (
            f"This row is read like the others, but it may be a total: {cell.content} {why}."
            f"{others} A total would count its finds twice, so delete any."
        )
        self.messages.warn(cell, text, why, code="possible-total", rows=rows)


def _amount(cell: Cell) -> float:
    """Return a figure well enough to check a sum. It is parsed in full later."""
    if found := numeral(cell.text) if cell.text else None:
        return float(max(found.readings.values()))
    return cell.content.number
