"""What the what-if sheets add to a plain worksheet: headers, live cells and checked inputs.

Data validation stops a bad value as it is typed. It does not see one that is pasted, or one that
contradicts another cell, so the cell named Problem tests them all. While it holds a message, no
result shows a number.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from xlsxwriter.utility import xl_range, xl_rowcol_to_cell

from batchsolver.model.fields import MAX_MONEY, Declaration, Range, declarations
from batchsolver.model.scenario import Economics
from batchsolver.report.what_if.formulas import first_message
from batchsolver.report.what_if.layout import WHAT_IF, Region, defined_name
from batchsolver.report.worksheet import BOLD, CHOSEN, HEADER, NOTE, ResultSheet, range_check
from batchsolver.text import listed

COLUMN_WIDTH = 15
RIGHT = {"align": "right"}
PROBLEM = {"bold": True, "font_color": "#9C0006"}
BROKEN = PROBLEM | {"bg_color": "#FFC7CE"}
TYPE_HERE = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9DEE4"} | RIGHT

_UNITS = {"yearly money": " a year", "seconds": ", seconds"}
_NUMBER_FORMATS = {"share": "0.00####%", "volume": "#,##0", "lump sum": "#,##0"}
_ROWS_IN_VIEW = 20  # the header of a longer table may be out of sight


class FormulaSheet(ResultSheet):
    """A sheet of tables, one under the other, whose first column holds names."""

    def __init__(self, book: Any, name: str) -> None:
        super().__init__(book, name)
        self.widen(0, 34)
        self.width = 1  # in columns
        self.captions: dict[int, str] = {}  # by row

    def header(self, row: int, labels: Sequence[str], figures: Sequence[str]) -> None:
        """Write the titles of the columns of text, and then of the columns of figures."""
        titles = [*labels, *figures]
        is_long = max(map(len, titles[1:]), default=0) > 1.8 * COLUMN_WIDTH
        self.cells.set_row(row, 61 if is_long else 31)  # four lines, or two
        for column, title in enumerate(titles):
            self.text(row, column, title, HEADER if column < len(labels) else HEADER | RIGHT)
        if len(titles) > self.width:
            self.width = len(titles)
            self.cells.set_column(1, self.width - 1, COLUMN_WIDTH)

    def head(
        self, region: Region, caption: str, note: str, labels: Sequence[str], figures: Sequence[str]
    ) -> None:
        """Write a table's caption, note and header."""
        self.captions[region.caption] = caption
        self.text(region.caption, 0, caption, BOLD)
        self.text(region.caption, 1, note, NOTE)
        self.header(region.top - 1, labels, figures)


class InputSheet(FormulaSheet):
    """The sheet that the engineer types on. It gathers the checks of all that may be typed."""

    def __init__(self, book: Any) -> None:
        super().__init__(book, WHAT_IF)
        self._range_checks: list[str] = []
        self._rule_checks: list[str] = []

    @property
    def checks(self) -> list[str]:
        """Return formulas that each give a message or an empty text, with the ranges first."""
        return [*self._range_checks, *self._rule_checks]

    def live(
        self, row: int, column: int, formula: str, value: float | str | None, style: dict[str, Any]
    ) -> None:
        """Write a formula with its value, which a viewer that does not calculate will show."""
        stored = "" if value is None else value
        self.cells.write_formula(row, column, formula, self.format(style), stored)

    def define(self, name: str, row: int, column: int) -> None:
        """Give a cell a name by which formulas know it."""
        cell = xl_rowcol_to_cell(row, column, row_abs=True, col_abs=True)
        self.book.define_name(name, f"='{self.name}'!{cell}")

    def highlight(self, cells: str, condition: str, style: dict[str, Any] = CHOSEN) -> None:
        """Style each of these cells while a condition holds, which is written for the first."""
        rule = {"type": "formula", "criteria": f"={condition}", "format": self.format(style)}
        self.cells.conditional_format(cells, rule)

    def inputs(self, region: Region, field: Declaration, values: Mapping[Any, Any]) -> None:
        """Write a field's column, with a yellow cell in each row that has a key in `values`."""
        column = region.columns[field.key]
        self.yellow(field, column, {region.rows[key]: value for key, value in values.items()})
        hint = title_of(field) if len(region.rows) > _ROWS_IN_VIEW else ""
        self.validate(field, range(region.top, region.end), column, hint)
        self.check(field, xl_range(region.top, column, region.end - 1, column))

    def yellow(self, field: Declaration, column: int, values: Mapping[int, Any]) -> None:
        """Write cells to type in, by their rows."""
        usual = "#,##0" if field.range.whole else "General"
        look = self.format(TYPE_HERE | {"num_format": _NUMBER_FORMATS.get(field.kind, usual)})
        for row, value in values.items():
            if field.is_number and value is not None:
                self.cells.write_number(row, column, value, look)
            else:
                self.cells.write_text(row, column, field.shown(value), look)

    def validate(self, field: Declaration, rows: range, column: int, hint: str = "") -> None:
        """Stop a value out of range as it is typed, such as a rate of 2 that was meant as 2%."""
        rule: dict[str, Any] = {"input_message": hint} if hint else {}
        if field.is_number:
            rule |= range_check(field.range, xl_rowcol_to_cell(rows[0], column))
            rule["error_message"] = f"Type {_allowed(field)}."
        else:
            rule |= {"validate": "list", "source": _choices(field)}
        self.cells.data_validation(rows[0], column, rows[-1], column, rule)

    def check(self, field: Declaration, cells: str) -> None:
        """Refuse a pasted value out of range in these cells, and one that lacks what it needs."""
        span = f"'{self.name}'!{cells}"
        if field.is_number:
            right = _count_within(field.range, span)
        else:
            right = "+".join(f'COUNTIF({span},"{choice}")' for choice in _choices(field))
        message = f"{title_of(field)} ({cells}) must be {_allowed(field)}."
        self._range_checks.append(first_message({f"COUNTA({span})>{right}": message}))
        if field.needs:
            needed = ",".join(map(defined_name, field.needs))
            names = listed(declarations(Economics)[key].name for key in field.needs)
            lacks = f"AND(SUM({span})>0,COUNT({needed})<{len(field.needs)})"
            self.refuse(lacks, f"{field.name} needs {names}, at the top.")

    def refuse(self, condition: str, message: str) -> None:
        """Refuse the entries for which a condition holds."""
        self._rule_checks.append(first_message({condition: message}))

    def refuse_rows(self, names: str, messages: str) -> None:
        """Refuse entries that put a text in the range `messages`, and show it with its name."""
        row = first_text(messages)
        message = f'LEFT(INDEX({names},{row}),60)&": "&INDEX({messages},{row})'
        self._rule_checks.append(f'IFERROR({message},"")')


def title_of(field: Declaration) -> str:
    """Return a field's name, with its unit where the name leaves it open."""
    return field.name + _UNITS.get(field.kind, "")


def first_text(cells: str) -> str:
    """Return a formula for the position of the first text in a range that is not empty."""
    return f'MATCH("?*",{cells},0)'


def _choices(field: Declaration) -> list[str]:
    return list(field.choices or ("no", "yes"))


def _allowed(field: Declaration) -> str:
    """Say what may be typed. A keyword such as best asks for a search, which the sheet lacks."""
    return replace(field, keyword="").allowed()


def _count_within(allowed: Range, span: str) -> str:
    """Return a formula that counts the numbers in range, and falls short if one must be whole.

    No criterion holds a decimal mark, which would depend on the reader's locale.
    """
    criteria = f'{span},"{">" if allowed.low_open else ">="}"&{allowed.low:.15G}'
    if allowed.high < MAX_MONEY:
        criteria += f',{span},"{"<" if allowed.high_open else "<="}"&{allowed.high:.15G}'
    fractions = f"-IFERROR(SUMPRODUCT({span}-INT({span})),1)" if allowed.whole else ""
    return f"COUNTIFS({criteria}){fractions}"
