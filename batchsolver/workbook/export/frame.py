"""Turns the rows of a Log into a DataFrame: filtered, judged and parsed.

A long Log repeats a few values, so each different one is parsed once.
"""

from collections.abc import Callable, Iterable
from functools import reduce

import pandas as pd

from batchsolver.text import count, listed, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.export.conditions import (
    BLANK,
    Condition,
    UnknownHeadingError,
    folded,
    split_values,
)
from batchsolver.workbook.export.dates import read_dates
from batchsolver.workbook.export.layout import FIELDS
from batchsolver.workbook.export.table import Export
from batchsolver.workbook.messages import Location, Messages
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.parse.values import ValueParser
from batchsolver.workbook.records import FilledCell, RawRow
from batchsolver.workbook.schema import NO_COLUMN

REAL, FALSE_CALL, PASS = "real", "false call", "pass"
FAULTY = ""  # stands for a name whose cell has its error
_NO_VALUES = ("error", "uncalculated")
_MOST_FAULTS = 20  # in one column; a wrong column may have another in each row
_EXACT_DIGITS = 1e15  # a spreadsheet rounds a longer number


class FrameReader:
    """This reads the columns of one Log. Each series has the rows' numbers as its index."""

    def __init__(self, export: Export, values: ValueParser, messages: Messages) -> None:
        self.export, self.layout = export, export.layout
        self.values, self.messages = values, messages
        self.faults: dict[str, str | None] = {}  # of conditions, as in the layout

    def frame(self) -> pd.DataFrame:
        """Return the rows that Keep if keeps, with all but their defects and places.

        The column `figure` is a row's count before a pass has it set to 0.
        """
        layout, everything = self.layout, pd.Index(list(self.export.rows))
        rows = everything[self._meet("keep_if", everything).to_numpy()]
        is_reject = self._meet("reject_if", rows)
        is_real = self._meet("real_if", rows[is_reject.to_numpy()]).reindex(rows, fill_value=False)
        frame = pd.DataFrame({"row": rows, "figure": 1.0}, index=rows)
        if "count" in layout.columns:
            counts = self._parsed("count", rows, layout.of("count"), 0.0).astype(float)
            frame["figure"] = counts.fillna(0.0 if layout.gives("inspected") else 1.0)
            self._warn_of_blank_counts(counts[is_reject])
        frame["count"] = frame["figure"].where(is_reject, 0.0)
        verdicts = pd.Series(REAL, rows, object).where(is_real, FALSE_CALL)
        frame["verdict"] = verdicts.where(frame["count"] > 0, PASS)
        if layout.gives("inspected"):
            frame["inspected"] = self._inspected(rows)
        for key in ("serial", "lot"):
            if layout.gives(key):
                frame[key] = self._identifiers(key, rows)
        if layout.gives("date"):
            frame["date"] = self._dates(rows)
        return frame

    def names(self, key: str, needed: pd.Series, default: str | None) -> pd.Series:
        """Return each row's defect or place as it shows. Only `needed` ones can be faulty."""
        columns = self.layout.of(key)
        if not columns:
            return pd.Series(default, needed.index, object)
        sure = self._parsed(key, needed.index[needed], columns, FAULTY)
        others = self._parsed(key, needed.index[~needed], columns, None, is_needed=False)
        names: pd.Series = pd.concat([sure, others])
        return names.sort_index()

    def _parsed(
        self, key: str, rows: pd.Index, columns: list[int], faulty: object, is_needed: bool = True
    ) -> pd.Series:
        """Return a key's value in each row, or None for a blank. Its columns must agree."""
        faults = 0

        def parse(cells: list[Cell]) -> object:
            nonlocal faults
            if not is_needed:  # then what is no name is passed over, and not refused
                cells = [cell for cell in cells[:1] if cell.text or cell.content.is_number]
            if faults >= _MOST_FAULTS:
                return faulty
            entries = [FilledCell(c, self.layout.heading(key, c.column)) for c in cells]
            record = self.values.record(RawRow(entries, lambda _: Location()))
            faults += record.is_faulty(key)
            return faulty if record.is_faulty(key) else record.get(key)

        return self._map(rows, columns, lambda groups: map(parse, groups))

    def _map(
        self,
        rows: pd.Index,
        columns: list[int],
        read: Callable[[list[list[Cell]]], Iterable[object]],
    ) -> pd.Series:
        """Return a value for each row, or None for a blank. `read` gets each different one once."""
        body, numbers = self.export.rows, rows.tolist()
        contents = zip(
            *([(cell := body[n].get(c)) and cell.content for n in numbers] for c in columns),
            strict=True,
        )
        firsts: dict[object, int] = {}
        like = [firsts.setdefault(content, n) for content, n in zip(contents, numbers, strict=True)]
        filled = {
            n: found
            for n in firsts.values()
            if (found := [body[n][c] for c in columns if c in body[n]])
        }
        values = dict(zip(filled, read(list(filled.values())), strict=True))
        return pd.Series([values.get(number) for number in like], rows, object)

    def _meet(self, key: str, rows: pd.Index) -> pd.Series:
        """Return whether each row meets all the conditions under this key."""
        meets = pd.Series(True, rows)
        for condition in self.layout.conditions.get(key, ()):
            try:
                meets &= self._meet_one(key, condition, rows).loc[rows]
            except UnknownHeadingError as error:
                self.faults[key] = error.heading
        return meets

    def _meet_one(self, key: str, condition: Condition, rows: pd.Index) -> pd.Series:
        """Test all rows, as a value is no slip if only rows that are left out have it."""
        column, cell = condition.column, self.layout.typed[key]
        shown: dict[str, str] = {}
        faulty: list[str] = []

        def show(cells: list[Cell]) -> str:
            name = as_name(cells[0])
            if cells[0].content.kind in _NO_VALUES:
                faulty.append(folded(name))
            shown.setdefault(folded(name), name)
            return folded(name)

        everything = pd.Index(list(self.export.rows))
        texts = self._map(everything, [column], lambda groups: map(show, groups)).fillna("")
        for number in rows[texts.loc[rows].isin(faulty)][:1]:
            first = self.export.rows[number][column]
            text = f"This cell is {first.content}, so no condition can test it. Mend its column."
            self.messages.error(first, text, code="error-value")
        # A dash or an n/a counts as a blank, but a condition may also name it.
        stand_ins = self.export.stand_ins(column)
        values = split_values(condition, shown.keys() | stand_ins.keys())
        wanted = {folded(value) for value in values}
        if (texts == "").any():
            shown[""] = BLANK
        if absent := [v or BLANK for v in values if folded(v) not in shown.keys() | stand_ins]:
            self.messages.warn(
                cell,
                f"No row has {listed(map(quoted, absent), 'or')} under "
                f"{quoted(self.layout.title(column))}. That column has "
                f"{listed(map(quoted, shown.values()), most=20)}.",
                code="log-value-absent",
                heading=self.layout.title(column),
                values=tuple(absent),
            )
        named = [number for text in wanted for number in stand_ins.get(text, ())]
        return (texts.isin(wanted) | texts.index.isin(named)) != condition.is_negated

    def _inspected(self, rows: pd.Index) -> pd.Series:
        if "inspected" in self.layout.constants:
            return pd.Series(1.0, rows)
        terms = self._terms("inspected")
        parts = [self._parsed("inspected", rows, term, 0.0).astype(float) for term in terms]
        return pd.concat(parts, axis=1).sum(axis=1)

    def _identifiers(self, key: str, rows: pd.Index) -> pd.Series:
        """Return the serials or the lots. A row that lacks a part of one has none."""
        faults: list[Cell] = []

        def shown(cells: list[Cell]) -> str:
            content = cells[0].content
            if content.kind in _NO_VALUES or content.number >= _EXACT_DIGITS:
                faults.append(cells[0])
            return as_name(cells[0])

        parts = [
            self._map(rows, term, lambda groups: map(shown, groups)) for term in self._terms(key)
        ]
        joined = reduce(lambda left, right: left + " + " + right, parts)
        if faults:
            name, is_long = FIELDS[key].name, faults[0].content.is_number
            cure = (
                "A spreadsheet keeps only 15 digits of a number, so different ones may have become "
                "the same. Paste the column again into cells formatted as Text"
            )
            self.messages.error(
                faults[0],
                f"{name} is {faults[0].content}. {cure if is_long else 'Mend the cell'}, or type "
                f"{NO_COLUMN} beside {name} in Log columns.",
                code="digits-lost" if is_long else "error-value",
            )
        return joined.astype(object).where(joined.notna(), None)

    def _terms(self, key: str) -> list[list[int]]:
        """Return the columns of each term of a sum. Columns with a key's own name are one term."""
        columns = self.layout.of(key)
        return [[column] for column in columns] if key in self.layout.typed else [columns]

    def _dates(self, rows: pd.Index) -> pd.Series:
        def read(groups: list[list[Cell]]) -> Iterable[object]:
            return read_dates([cells[0] for cells in groups], self.messages)

        return pd.to_datetime(self._map(rows, self.layout.of("date"), read), errors="coerce")

    def _warn_of_blank_counts(self, counts: pd.Series) -> None:
        blank = counts.index[counts.isna()]
        if 0 < len(blank) < len(counts):
            meaning = "is one defect. If there were none, type 0"
            if self.layout.gives("inspected"):
                meaning = "has no defect. If it had some, type their number"
            self.messages.warn(
                self.export.place(blank[0], "count"),
                f"A row with no Count {meaning}. The Log has {count(len(blank), 'such row')}.",
                code="blank-count",
                rows=len(blank),
            )
