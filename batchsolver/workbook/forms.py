"""Draws a workbook that teaches: help on each name, drop-downs, range checks and formats."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from io import BytesIO
from typing import Any

from batchsolver.model.ranges import MOST_MONEY
from batchsolver.workbook.rows import Cells
from batchsolver.workbook.schema import (
    GUIDE,
    INSPECTION_POINT,
    METHOD_STAGE,
    MOST_STAGES,
    SHEETS,
    STAGES,
    Field,
    SheetSchema,
    Value,
)
from batchsolver.workbook.wording import allowed, blank, shown

_FORMATS = {
    "text": "@",  # keeps 010 from becoming 10, and 1-2 from becoming a date
    "share": "0.00##%",
    "money": "#,##0.00##",
    "yearly money": "#,##0",
    "volume": "#,##0",
}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right", "indent": 1}
_STEPS = (
    "Save a copy under the name of your line, and fill in Stages and Economics. The other sheets "
    "may stay as they are. Point at a column's name to see what it means.",
    "Put the file in the inbox. The report appears in the outbox, and comes by mail if your "
    "plant has set that up and Settings has your address under Email to.",
    "Check 'The inputs as understood' in the report. To try a change, save the file again.",
)
_POINTS = {
    "after": "Inspection point is set to after: an inspection follows the operation in its row, "
    "and sees that operation's defects. To inspect incoming goods, give that a first row with no "
    "operation.",
    "before": "Inspection point is set to before: an inspection comes ahead of the operation in "
    "its row, so a final inspection has a last row with no operation.",
}
_OWN = (
    "Add sheets of your own, and remarks under Notes, as you like. Rates may be typed as 2%, and "
    "any cell may hold a formula."
)


@dataclass(frozen=True)
class Grid:
    """A table to write: its columns by their names, and a row of values for each of its rows."""

    columns: Mapping[str, Field]
    rows: Sequence[Mapping[str, Value]]


def draw(about: str, grids: Mapping[SheetSchema, Grid], parameters: Cells) -> bytes:
    from xlsxwriter import Workbook

    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same study, the same bytes
        form = _Form(book)
        form.guide(about, _POINTS[str(parameters[INSPECTION_POINT])])
        for schema in SHEETS:
            if schema in grids:
                form.table(schema, grids[schema])
            else:
                form.parameters(schema, parameters)
    return file.getvalue()


class _Form:
    def __init__(self, book: Any) -> None:
        self.book = book
        look = {"text_wrap": True, "valign": "vcenter"}
        header = look | {"bold": True, "font_color": "white", "bg_color": "#1F4E79"}
        self.header = book.add_format(header | _LEFT)
        self.header_of_numbers = book.add_format(header | _RIGHT)
        self.title = book.add_format({"bold": True, "font_size": 16, "font_color": "#1F4E79"})
        self.name = book.add_format(look | _LEFT | {"bold": True})
        self.prose = book.add_format(look)
        self.help = book.add_format(look | _LEFT | {"font_color": "#595959"})

    def guide(self, about: str, point: str) -> None:
        sheet = self._sheet(GUIDE)
        sheet.hide_gridlines(2)
        sheet.set_column(0, 0, 18)
        sheet.set_column(1, 1, 100)
        sheet.write_string(0, 0, "Where should the line be inspected?", self.title)
        lines = [
            [("This workbook", about)],
            [(f"Step {i}", step) for i, step in enumerate(_STEPS, 1)],
            [("Order in a row", point), ("Your own things", _OWN)],
            [(schema.name, schema.help) for schema in SHEETS],
        ]
        row = 1
        for group in lines:
            for name, text in group:
                row += 1
                sheet.write_string(row, 0, name, self.name)
                sheet.write_string(row, 1, text, self.prose)
                sheet.set_row(row, _height(text, 100))
            row += 1

    def table(self, schema: SheetSchema, grid: Grid) -> None:
        sheet = self._sheet(schema.name)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_row(0, 48 if any(":" in name for name in grid.columns) else 33)
        for column, (name, field) in enumerate(grid.columns.items()):
            values = [row.get(name) for row in grid.rows]
            texts = [len(value) + 3 for value in values if isinstance(value, str)]
            width = min(max(14, len(name) // 2 + 5, *texts, 0 if column else 24), 40)
            look = self._look(field, _RIGHT if field.is_number else _LEFT)
            sheet.set_column(column, column, width, look)
            sheet.write_string(
                0, column, name, self.header_of_numbers if field.is_number else self.header
            )
            in_scenarios = schema.strict and column > 0
            help = f"{field.help}\n\nBlank: {'the base value' if in_scenarios else blank(field)}."
            help += f"\n\n{schema.help}" if column == 0 else ""
            size = {"width": 320, "height": 60 + len(help) // 2, "font_size": 10}
            sheet.write_comment(0, column, help, size)
            if check := _check(field):
                sheet.data_validation(1, column, schema.most_rows, column, check)
            for row, value in enumerate(values, 1):
                _write(sheet, row, column, field, value, look)
        sheet.set_column(len(grid.columns), len(grid.columns), 24)
        sheet.write_string(0, len(grid.columns), "Notes", self.header)
        sheet.ignore_errors({"number_stored_as_text": f"A2:XFD{schema.most_rows + 1}"})

    def parameters(self, schema: SheetSchema, values: Cells) -> None:
        sheet = self._sheet(schema.name)
        sheet.hide_gridlines(2)
        for column, (name, width) in enumerate([("Parameter", 26), ("Value", 28), ("Help", 85)]):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, name, self.header)
        box = {"bg_color": "#FFF9E5", "border": 1, "border_color": "#BFBFBF", "text_wrap": True}
        for row, field in enumerate(schema.fields, 1):
            help = f"{field.help} Blank: {blank(field)}."
            look = self._look(field, box | _LEFT | {"valign": "vcenter"})
            value = values.get(field)
            sheet.set_row(row, max(_height(help, 85), _height(shown(field, value), 26)))
            sheet.write_string(row, 0, field.name, self.name)
            _write(sheet, row, 1, field, value, look)
            sheet.write_string(row, 2, help, self.help)
            if check := _check(field):
                sheet.data_validation(row, 1, row, 1, check)

    def _sheet(self, name: str) -> Any:
        sheet = self.book.add_worksheet(name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _look(self, field: Field, look: dict[str, Any]) -> Any:
        return self.book.add_format(look | {"num_format": _FORMATS.get(field.kind, "General")})


def _write(sheet: Any, row: int, column: int, field: Field, value: Value, look: Any) -> None:
    if isinstance(value, int | float):
        sheet.write_number(row, column, value, look)
    elif not (text := shown(field, value)):
        sheet.write_blank(row, column, None, look)
    elif sheet.write_string(row, column, text, look):
        raise ValueError(f"{field.name} is too long for a cell: {text[:40]!r}…")


def _check(field: Field) -> dict[str, Any] | None:
    """Where words such as none or yes are right as well, Excel asks instead of refusing."""
    check: dict[str, Any]
    if field is METHOD_STAGE or field.key == "joins_at":
        source = f"={STAGES.name}!$A$2:$A${MOST_STAGES + 1}"
        return {"validate": "list", "source": source, "error_message": "Choose a stage."}
    if field.kind == "choice":
        check = {"validate": "list", "source": list(field.choices)}
    elif field.key == "current":
        looks = map(str, range(2, int(field.range.high) + 1))
        check = {"validate": "list", "source": ["no", "yes", "0", "1", *looks]}
    elif field.is_number:
        span = field.range
        check = {
            "validate": "integer" if span.whole else "decimal",
            "criteria": "between",
            "minimum": span.low,
            "maximum": min(span.high, MOST_MONEY),
            "error_type": "warning" if field.is_limit else "stop",
        }
    else:
        return None
    return check | {"error_title": field.name, "error_message": f"Type {allowed(field)}."}


def _height(text: str, width: int) -> int:
    return 8 + 15 * (len(text) // width + 1)
