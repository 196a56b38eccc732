"""The sheet that the engineer types on, and what it does about an entry that is impossible.

Data validation stops a bad value as it is typed. It does not see one that is pasted, or one that
contradicts another cell, so the cell named Problem tests them all. While it holds a message, no
result shows a number.
"""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from batchsolver.model.fields import MAX_MONEY, RANGES, Range
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.block import Block
from batchsolver.report.what_if.cells import Content, Formula
from batchsolver.report.worksheet import BLUE, BOLD, NOTE, Sheet
from batchsolver.workbook.worksheet import range_check

_CHOICES = {
    "on_reject": ["scrap", "rework"],
    "basis": ["started", "good"],
    "on_escape": ["replace", "repair"],
    "destructive": ["no", "yes"],
}
_RANGES = RANGES | {"repeats": RANGES["current"]}
_LINK = {"font_color": BLUE, "underline": 1} | cells.RIGHT


def unless_impossible(formula: Formula) -> Formula:
    """For a result: a dash while any entry is impossible."""
    return Formula(f'IF(Problem="",{formula.text},"–")', formula.value)


def first_message(cases: Iterable[tuple[str, str]]) -> str:
    """A formula that gives the message of the first condition that holds, or an empty text."""
    heads = [f"IF({condition},{message}," for condition, message in cases]
    return "".join(heads) + '""' + ")" * len(heads)


class InputSheet(Sheet):
    def __init__(self, book: Any) -> None:
        super().__init__(book, cells.NAME)
        # Each is a condition and a message. Conflicts are tested once all values are in range.
        self._out_of_range: list[tuple[str, str]] = []
        self._conflicts: list[tuple[str, str]] = []
        self._captions: dict[int, str] = {}

    def inputs(self, block: Block, name: str, values: Iterable[Content]) -> None:
        """A column of yellow cells."""
        style, column = cells.input_style(name), block.columns[name]
        self.admit(name, block.rows, column)
        for row, value in zip(block.rows, values, strict=True):
            cells.write(self, row, column, value, style)

    def admit(self, name: str, rows: range, column: int, hint: str = "") -> None:
        """Only what the workbook reader would, and so not a rate of 2 meant as 2%."""
        self.check_typed(name, rows, column, hint)
        self.check_pasted(name, xl_range(rows[0], column, rows[-1], column))

    def check_typed(self, name: str, rows: range, column: int, hint: str = "") -> None:
        rule: dict[str, Any] = {"input_message": hint} if hint else {}
        if name in _CHOICES:
            rule |= {"validate": "list", "source": _CHOICES[name]}
        else:
            rule |= range_check(_RANGES[name], xl_rowcol_to_cell(rows[0], column))
            rule["error_message"] = f"Type {_in_words(name)}."
        self.cells.data_validation(rows[0], column, rows[-1], column, rule)

    def check_pasted(self, name: str, span: str) -> None:
        if name in _CHOICES:
            right = "+".join(f'COUNTIF({span},"{choice}")' for choice in _CHOICES[name])
        else:
            right = _count_within(_RANGES[name], span)
        message = f'"{cells.title(name)} ({span}) must be {_in_words(name)}."'
        self._out_of_range.append((f"COUNTA({span})>{right}", message))

    def refuse(self, condition: str, message: str) -> None:
        """Entries for which the condition holds."""
        self._conflicts.append((condition, f'"{message}"'))

    def refuse_rows(self, names: str, messages: str) -> None:
        """Entries that put any text in the range `messages`. The first is shown with its name."""
        row = f'MATCH("?*",{messages},0)'
        message = f'LEFT(INDEX({names},{row}),60)&": "&INDEX({messages},{row})'
        self._conflicts.append((f"ISNUMBER({row})", message))

    def write_problem(self, row: int) -> None:
        """Last of all, when every table has said what it refuses."""
        text = first_message([*self._out_of_range, *self._conflicts])
        cells.write(self, row, 0, Formula(text, ""), cells.PROBLEM)
        cells.define(self, "Problem", row, 0)

    def caption(self, block: Block, name: str, note: str) -> None:
        row = block.rows[0] - 2
        self._captions[row] = name
        self.text(row, 0, name, BOLD)
        self.text(row, 1, note, NOTE)

    def write_links(self, row: int, hidden: Iterable[str]) -> None:
        """To each table with a caption, in the last row that stays in view."""
        if not self._captions:
            return
        self.text(row, 0, "Go to", NOTE)
        for column, (top, name) in enumerate(sorted(self._captions.items()), 1):
            target = f"internal:'{self.name}'!A{top + 1}:A{top + 3}"
            self.cells.write_url(row, column, target, self.format(_LINK), name)
        note = "Do not sort the rows."
        if sheets := " and ".join(hidden):
            note += f" More formulas are hidden on {sheets}."
        self.text(row, len(self._captions) + 1, note, NOTE | {"indent": 2})
        self.cells.freeze_panes(row + 1, 1)


def _count_within(allowed: Range, span: str) -> str:
    """The cells that hold such a number, less any fractions. No criterion has a decimal mark."""
    criteria = f'{span},"{">" if allowed.low_open else ">="}"&{allowed.low:.15G}'
    if allowed.high < MAX_MONEY:
        criteria += f',{span},"{"<" if allowed.high_open else "<="}"&{allowed.high:.15G}'
    fractions = f"-IFERROR(SUMPRODUCT({span}-INT({span})),1)" * allowed.whole
    return f"COUNTIFS({criteria}){fractions}"


def _in_words(name: str) -> str:
    if name in _CHOICES:
        return " or ".join(_CHOICES[name])
    allowed = _RANGES[name]
    if allowed.low <= -MAX_MONEY:
        return "a number"
    if allowed.high == 1:
        low, high = "above" if allowed.low_open else "at least", "at most"
        return f"{low} 0% and {'below' if allowed.high_open else high} 100%"
    return str(allowed if allowed.high < MAX_MONEY else replace(allowed, high=math.inf))
