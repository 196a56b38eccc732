"""Finds the typed totals and subtotals of a Log, which would count its finds a second time.

A total gives itself away by a label, by a blank where the other rows have a week or an order, or by
closing each group of rows. None of these is proof, so its figure must also be the sum of the rows
above it, or of those below it, and that must hold for all the rows that look like it.
"""

from collections.abc import Collection, Hashable, Iterable, Iterator
from itertools import groupby

from batchsolver.workbook.cells import Cell, Row
from batchsolver.workbook.export.layout import FIGURES, NAMING, Layout
from batchsolver.workbook.messages import Messages
from batchsolver.workbook.parse.names import key
from batchsolver.workbook.parse.numerals import numeral
from batchsolver.workbook.tables.data_rows import has_sum_word, is_total, note_total

_SURE = 3  # so many different sums, with no exception, are no chance
_MARKS = {"*", "**", "***", "result"}
_ZEROS = str.maketrans("123456789", "0" * 9)


def typed_totals(
    body: dict[int, Row],
    known: Collection[int],
    texts: Collection[str],
    layout: Layout,
    messages: Messages,
) -> set[int]:
    """Return the rows that are totals, with those that are `known` to be, and tell of them.

    `texts` has each different text of the body.
    """
    search = _TotalSearch(body, known, layout, messages)
    if labels := set(filter(is_label, texts)):
        search.find_labelled(labels)
    if search.figures:
        search.find_unlabelled()
        search.find_group_ends()
    return search.totals


def is_label(text: str) -> bool:
    """Tell whether a text could label a total. SAP marks one with stars or with "Result"."""
    # Without their digits, a column of serial numbers is one text.
    return has_sum_word(text.translate(_ZEROS)) or text.strip().lower() in _MARKS


class _TotalSearch:
    """One search through the rows of a Log."""

    def __init__(
        self, body: dict[int, Row], known: Collection[int], layout: Layout, messages: Messages
    ) -> None:
        self.body, self.messages, self.totals = body, messages, set(known)
        self.naming, self.figures, self.read = layout.of(*NAMING), layout.of(*FIGURES), layout.read
        self.columns = sorted(set().union(*body.values()).difference(self.figures))
        self.has_passes = layout.gives("inspected") or layout.gives("reject_if")

    def find_labelled(self, labels: set[str]) -> None:
        """Find the rows with a word such as Total in any column. A defect may be "Total runout"."""
        labelled: dict[int, dict[str, list[int]]] = {}
        for number, row in self.body.items():
            for column, cell in row.items():
                if cell.content.text in labels and column not in self.figures:
                    labelled.setdefault(column, {}).setdefault(cell.text, []).append(number)
        for column, by_label in sorted(labelled.items()):
            for label, numbers in list(by_label.items()) if column in self.naming else ():
                # A whole row with this name shows it to be a defect or a place.
                rows = (self.body[number] for number in numbers)
                if not is_total(label) and any(map(self._is_whole, rows)):
                    del by_label[label]
            suspects = {number for numbers in by_label.values() for number in numbers}
            runs = dict(self._runs(suspects, self.body)) if suspects and self.figures else {}
            is_telling = self._are_varied(runs) or any(length > 1 for length in runs.values())
            for numbers in by_label.values():
                is_sum = is_telling and all(number in runs for number in numbers)
                for number in numbers:
                    if number not in self.totals:
                        self._judge(number, self.body[number][column], is_sum)

    def _is_whole(self, row: Row) -> bool:
        return len(row.keys() - self.figures) > 1 and self.read <= row.keys()

    def _judge(self, number: int, label: Cell, is_sum: bool) -> None:
        """Decide on a labelled row. It `is_sum` if all the rows with its label add up."""
        row = self.body[number]
        is_alone = row.keys() <= {label.column, *self.figures}
        lacks_name = any(column not in row for column in self.naming)
        is_first = label.column == self.columns[0] and label.column not in self.naming
        if is_total(label.text):  # it says nothing else, but a customer may be named so
            is_last = number == next(reversed(self.body)) and not self.read <= row.keys()
            is_sure = is_sum or is_alone or is_last or (lacks_name and not self.has_passes)
            is_sure |= key(label.text).startswith(("sub", "grand"))
        else:
            is_sure = (is_sum and (is_first or lacks_name or is_alone)) or (is_alone and lacks_name)
        if is_sure:
            self.totals.add(number)
            note_total(label, self.messages, "sum")
        elif is_first or is_sum:
            self._doubt(label, f"it is marked {label.content}")

    def find_unlabelled(self) -> None:
        """Find the rows that are blank in a column that the rows which they sum have filled."""
        doubted: list[int] = []
        for column in self.columns:
            blank = {n for n, row in self.body.items() if column not in row} - self.totals
            if not blank or 3 * len(blank) > 2 * len(self.body):
                continue  # too many to be totals
            for rows in self._both_ways():
                runs = dict(self._runs(blank, rows))
                long = [number for number, length in runs.items() if length > 1]
                is_nameless = all(self._lacks_names(number) for number in blank)
                is_telling = self._are_varied(runs) or len(long) > (0 if is_nameless else 1)
                if len(runs) == len(blank) and is_telling:
                    self._leave_out(blank)
                    break
                if 2 * len(runs) > len(blank):
                    doubted += runs if len(runs) == len(blank) > 1 else long
        self._doubt_sums(doubted)

    def find_group_ends(self) -> None:
        """Find the rows that close each run of one defect at one place with the sum of that run."""
        if not self.naming:
            return
        for rows in self._both_ways():
            runs = dict(self._group_ends(rows))
            long = [number for number, length in runs.items() if length > 1]
            if self._are_varied(long):
                self._leave_out(runs)
                return
            if long and max(self._amount(number) for number in long) > _SURE:
                self._doubt_sums(long)

    def _are_varied(self, sums: Iterable[int]) -> bool:
        return len(set(map(self._amount, sums))) >= _SURE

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
                before = running - self._amount(number)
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
            running, length = running + self._amount(number), length + 1

    def _group_ends(self, rows: Iterator[int]) -> Iterator[tuple[int, int]]:
        """Yield the last row of each group with the rows that it sums, unless one does not."""
        ends = {}
        rows = (number for number in rows if number not in self.totals)
        for _, group in groupby(rows, lambda number: self._names(self.body[number])):
            *summed, last = group
            if summed and self._amount(last) != sum(self._amount(number) for number in summed):
                return
            if summed:
                ends[last] = len(summed)
        yield from ends.items()

    def _amount(self, number: int) -> float:
        """Return a row's figures as one number, well enough to check a sum."""
        amount, row = 0.0, self.body[number]
        for cell in filter(None, map(row.get, self.figures)):
            found = numeral(cell.text) if cell.text else None
            amount += float(max(found.readings.values())) if found else cell.content.number
        return amount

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
        for number in sorted(set(numbers) - self.totals):
            self._doubt(self._figure(number), "its figure is the sum of the rows next to it")

    def _doubt(self, cell: Cell, why: str) -> None:
        text = (
            f"This row is read like the others, but it may be a total, as {why}. A total counts "
            "its finds twice, so delete it if it is one."
        )
        self.messages.warn(cell, text, why, code="possible-total")
