"""The sorts of cell on the what-if sheets. Rows and columns count from 0."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from xlsxwriter.utility import xl_rowcol_to_cell

from batchsolver.model.line import Method, Stage
from batchsolver.model.plan import Station
from batchsolver.report.what_if.block import Block, Terms
from batchsolver.report.worksheet import CHOSEN, HEADER, NOTE, Sheet

NAME = "What-if"
WIDTH = 15
SHARE, UNITS, COST = "0.00####%", "0.000000", "#,##0.0000"
COSTS = ("process", "inspection", "scrap", "rework", "fixed")
RIGHT = {"align": "right"}
PERCENT = RIGHT | {"num_format": "0.00%"}
WHOLE = RIGHT | {"num_format": "#,##0"}
PROBLEM = {"bold": True, "font_color": "#9C0006"}
_TYPE_HERE = {"bg_color": "#FFF8DC", "border": 1, "border_color": "#D9DEE4"} | RIGHT
_BROKEN = PROBLEM | {"bg_color": "#FFC7CE"}

_FORMATS = {
    "repeats": "0",
    "max_stations": "0",
    "annual_volume": "#,##0",
    "method": "@",  # or a name such as 1/2 would be read as a date when it is picked
    "incoming_quality": SHARE,
    "defect_rate": SHARE,
    "false_reject_rate": SHARE,
    "escape_rate": SHARE,
    "rework_success": SHARE,
    "coverage": SHARE,
    "bad_lots": SHARE,
    "bad_lot_defect_rate": SHARE,
    "lot_size": "#,##0",
    "investment": "#,##0",
    "max_investment": "#,##0",
}
_TITLES = {
    "fixed_cost": "Fixed cost a year",
    "takt_time": "Takt time, seconds",
    "inspection_time": "Inspection time, seconds",
}


@dataclass(frozen=True)
class Formula:
    """With its value, for viewers that do not calculate."""

    text: str
    value: float | str


Content = str | float | Formula | None


@dataclass(slots=True)
class Reference:
    """Fills a formula's placeholder: `{name}` with this row's cell, `{name[7]}` with row 7's."""

    letters: str
    row: int = 0

    def __format__(self, _: str) -> str:
        return f"{self.letters}{self.row + 1}"

    def __getitem__(self, row: int) -> str:
        return f"{self.letters}{row + 1}"


def title(name: str) -> str:
    return _TITLES.get(name) or name.replace("_", " ").capitalize()


def shown_method(stage: Stage, station: Station | None) -> Method:
    """The one that a stage with methods starts with."""
    return stage.method(station.method) if station else stage.methods[0]


def fill(sheet: Sheet, template: str, terms: Terms) -> str:
    """A formula for this sheet, in which its own cells go without its name."""
    return template.format_map(terms).replace(f"'{sheet.name}'!", "")


def input_style(name: str) -> dict[str, Any]:
    return _TYPE_HERE | {"num_format": _FORMATS.get(name, "General")}


def header(sheet: Sheet, row: int, labels: list[str], figures: Iterable[str]) -> None:
    """The titles of the columns of text, and then of those of figures."""
    sheet.cells.set_row(row, 31)
    for column, text in enumerate([*labels, *figures]):
        sheet.text(row, column, text, HEADER if column < len(labels) else HEADER | RIGHT)


def write(sheet: Sheet, row: int, column: int, cell: Content, style: dict[str, Any]) -> None:
    if isinstance(cell, Formula):
        sheet.cells.write_formula(row, column, cell.text, sheet.format(style), cell.value)
    elif isinstance(cell, float | int):
        sheet.cells.write_number(row, column, cell, sheet.format(style))
    else:
        sheet.text(row, column, cell or "", style)


def define(sheet: Sheet, name: str, row: int, column: int) -> None:
    cell = xl_rowcol_to_cell(row, column, row_abs=True, col_abs=True)
    sheet.book.define_name(name, f"='{sheet.name}'!{cell}")


def mark_rows(sheet: Sheet, rows: range, labels: int, condition: str) -> None:
    """Shade the first columns of each row that the plan uses. The condition is the top row's."""
    rule = {"type": "formula", "criteria": f"={condition}", "format": sheet.format(CHOSEN)}
    sheet.cells.conditional_format(rows[0], 0, rows[-1], labels - 1, rule)


def mark_used(sheet: Sheet, block: Block, result: str) -> None:
    """Shade the names of each row with a number for this result. A word there is grey."""
    mark_rows(sheet, block.rows, 2, f"ISNUMBER({block.first(result)})")
    _mark(sheet, block.rows, block.columns[result], f"ISTEXT({block.first(result)})", NOTE)


def mark_broken(sheet: Sheet, rows: range, column: int, condition: str) -> None:
    _mark(sheet, rows, column, condition, _BROKEN)


def _mark(sheet: Sheet, rows: range, column: int, condition: str, style: dict[str, Any]) -> None:
    rule = {"type": "formula", "criteria": f"={condition}", "format": sheet.format(style)}
    sheet.cells.conditional_format(rows[0], column, rows[-1], column, rule)
