"""Drawing a workbook that teaches: help on each name, drop-downs, range checks and formats."""

import dataclasses
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from io import BytesIO
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from batchsolver.model.fields import Value
from batchsolver.report.worksheet import Worksheet, range_check
from batchsolver.workbook.cells import address
from batchsolver.workbook.fields import Coverage, Field, SheetSchema, Version
from batchsolver.workbook.rows import FieldValues
from batchsolver.workbook.schema import (
    BEST,
    DEFECT_STAGE,
    EVERY_UNIT,
    GUIDE,
    INSPECTION_POINT,
    LOG,
    LOG_COLUMNS,
    MARK,
    MAX_STAGES,
    METHOD_STAGE,
    SHEETS,
    STAGES,
    WORKBOOK_FORMAT,
)
from tools.guide import Paragraph, blank, guide

_FORMATS = {
    "text": "@",  # keeps 010 from becoming 10, and 1-2 from becoming a date
    "share": "0.00##%",
    "money": "#,##0.00##",
    "yearly money": "#,##0",
    "lump sum": "#,##0",
    "volume": "#,##0",
}
_LEFT, _RIGHT = {"align": "left", "indent": 1}, {"align": "right", "indent": 1}
_BOX = {"bg_color": "#FFF9E5", "border": 1, "border_color": "#BFBFBF", "text_wrap": True}
NOTES = "Notes"


@dataclass(frozen=True)
class TableContents:
    """A table to write: its columns by their names, and a row of values for each of its rows."""

    columns: Mapping[str, Field]
    rows: Sequence[Mapping[str, Value | date]]
    folded: Mapping[str, Field] = dataclasses.field(default_factory=dict)  # empty, and out of sight
    spare: Sequence[Field] = ()  # empty columns for the engineer to name


class Contents(NamedTuple):
    """All that a workbook says."""

    version: Version
    grids: Mapping[SheetSchema, TableContents]
    parameters: FieldValues


def draw(contents: Contents, about: str) -> bytes:
    """Return the .xlsx file, with a Guide that opens with `about`."""
    version, grids, parameters = contents
    filled = {schema for schema, grid in grids.items() if grid.rows}
    point = str(parameters[INSPECTION_POINT])
    words = guide(about, version, point, filled)
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # the same study, the same bytes
        form = _Form(book)
        form.guide(words)
        for schema in filter(version.reads, SHEETS):
            if schema in grids:
                form.table(schema, grids[schema], version)
            else:
                values = parameters | {WORKBOOK_FORMAT: version.number}
                form.parameters(
                    schema, {f: values.get(f) for f in schema.fields if version.reads(f)}
                )
    return file.getvalue()


class _Form:
    def __init__(self, book: Any) -> None:
        self.book = book
        look = {"text_wrap": True, "valign": "vcenter"}
        header = look | {"bold": True, "font_color": "white", "bg_color": "#1F4E79"}
        header |= {"num_format": _FORMATS["text"]}
        self.header = book.add_format(header | _LEFT)
        self.header_of_numbers = book.add_format(header | _RIGHT)
        self.header_to_type = book.add_format(header | _RIGHT | _BOX | {"font_color": "#1F4E79"})
        self.title = book.add_format({"bold": True, "font_size": 16, "font_color": "#1F4E79"})
        self.name = book.add_format(look | _LEFT | {"bold": True})
        self.prose = book.add_format(look)
        self.help = book.add_format(look | _LEFT | {"font_color": "#595959"})

    def guide(self, groups: list[list[Paragraph]]) -> None:
        sheet = self._sheet(GUIDE)
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 1)
        sheet.set_column(0, 0, 18)
        sheet.set_column(1, 1, 100)
        sheet.write_string(0, 0, "Where should the line be inspected?", self.title)
        row = 1
        for group in groups:
            for name, text in group:
                row += 1
                sheet.write_text(row, 0, name, self.name)
                sheet.write_text(row, 1, text, self.prose)
                sheet.set_row(row, _height(text, 100))
            row += 1

    def table(self, schema: SheetSchema, grid: TableContents, version: Version) -> None:
        sheet = self._sheet(schema.name)
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.set_row(0, 48 if any(":" in name for name in grid.columns) else 33)
        columns = [*grid.columns.items(), *(("", field) for field in grid.spare)]
        for column, (name, field) in enumerate(columns):
            self._column(sheet, schema, column, name, field, [row.get(name) for row in grid.rows])
        sheet.ignore_errors({"number_stored_as_text": f"A1:XFD{schema.most_rows + 1}"})
        if schema.is_export:
            return
        sheet.set_column(len(columns), len(columns), 24, None, {"collapsed": bool(grid.folded)})
        sheet.write_string(0, len(columns), NOTES, self.header)
        folded = [(name, field) for name, field in grid.folded.items() if version.reads(field)]
        for column, (name, field) in enumerate(folded, len(columns) + 1):
            self._column(sheet, schema, column, name, field, None)
        sheet.outline_settings(symbols_right=False)  # so that the + stands above Notes

    def _column(
        self,
        sheet: Any,
        schema: SheetSchema,
        column: int,
        name: str,
        field: Field,
        values: list[Value | date] | None,  # None folds the column away
    ) -> None:
        texts = [len(value) + 3 for value in values or () if isinstance(value, str)]
        width = min(max(14, len(name) // 2 + 5, *texts, 0 if column else 24), 40)
        look = self._look(field, _RIGHT if field.is_number else _LEFT)
        if any(isinstance(value, date) for value in values or ()):
            look = self.book.add_format(_LEFT | {"num_format": "yyyy-mm-dd"})
        folded = {"level": 1, "hidden": True} if values is None else {}
        sheet.set_column(column, column, width, look, folded)
        in_scenarios = schema.strict and column > 0
        means = "the base value" if in_scenarios else blank(field, schema)
        help = f"{field.help}\n\nBlank: {means}." if means else field.help
        if name:
            header = self.header_of_numbers if field.is_number else self.header
            sheet.write_text(0, column, name, header)
        else:
            sheet.write_blank(0, column, None, self.header_to_type)
            help = f"Type the name of an inspection here.\n\n{help}"
        if column == 0:
            help += f"\n\n{schema.help}"
        size = {"width": 320, "height": 60 + len(help) // 2, "font_size": 10}
        sheet.write_comment(0, column, help, size)
        if validation := _validation(field, address(2, column + 1)):
            sheet.data_validation(1, column, schema.most_rows, column, validation)
        for row, value in enumerate(values or (), 1):
            _write(sheet, row, column, field, value, look)

    def parameters(self, schema: SheetSchema, values: FieldValues) -> None:
        sheet = self._sheet(schema.name)
        sheet.hide_gridlines(2)
        for column, (name, width) in enumerate([("Parameter", 26), ("Value", 28), ("Help", 85)]):
            sheet.set_column(column, column, width)
            sheet.write_string(0, column, name, self.header)
        for row, (field, value) in enumerate(values.items(), 1):
            help = f"{field.help} Blank: {blank(field)}."
            look = self._look(field, _BOX | _LEFT | {"valign": "vcenter"})
            sheet.set_row(row, max(_height(help, 85), _height(field.shown(value), 26)))
            sheet.write_string(row, 0, field.name, self.name)
            _write(sheet, row, 1, field, value, look)
            sheet.write_string(row, 2, help, self.help)
            if validation := _validation(field, address(row + 1, 2)):
                sheet.data_validation(row, 1, row, 1, validation)

    def _sheet(self, name: str) -> Any:
        sheet = Worksheet(self.book, name)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        return sheet

    def _look(self, field: Field, look: dict[str, Any]) -> Any:
        pattern = "0.0##%" if isinstance(field, Coverage) else _FORMATS.get(field.kind, "General")
        return self.book.add_format(look | {"num_format": pattern})


def _write(sheet: Any, row: int, column: int, field: Field, value: Value | date, look: Any) -> None:
    if isinstance(value, date):
        sheet.write_datetime(row, column, value, look)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        sheet.write_number(row, column, value, look)
    else:
        sheet.write_text(row, column, field.shown(value), look)


def _validation(field: Field, cell: str) -> dict[str, Any] | None:
    """Return the data validation for the cells from `cell` on.

    For a limit it only warns, since the word none is right there too.
    """
    rule: dict[str, Any]
    if field in (METHOD_STAGE, DEFECT_STAGE) or field.key == "joins_at":
        rule = {"validate": "list", "source": f"={STAGES.name}!$A$2:$A${MAX_STAGES + 1}"}
        is_whole_list = field is not DEFECT_STAGE  # which also takes Incoming
        return rule | {"error_message": "Choose a stage.", "show_error": is_whole_list}
    if field in LOG_COLUMNS.fields and field.key in {column.key for column in LOG.fields}:
        # A plain reference would break when the last export's rows or columns are deleted.
        return {
            "validate": "list",
            "source": f'=INDIRECT("{LOG.name}!A1:AZ1")',
            "show_error": False,
        }
    if isinstance(field, Coverage):
        formula = f'=OR({cell}="{MARK}",AND(ISNUMBER({cell}),{cell}>=0,{cell}<=1))'
        rule = {"validate": "custom", "value": formula}
    elif field.kind == "choice":
        rule = {"validate": "list", "source": list(field.choices)}
    elif field.kind == "yes or no":
        rule = {"validate": "list", "source": ["no", "yes"]}
    elif field.keyword == BEST:
        words = f'{cell}="{BEST}",{cell}="{EVERY_UNIT}"'
        formula = f"=IF(ISNUMBER({cell}),AND({cell}>=1,{cell}=INT({cell})),OR({words}))"
        rule = {"validate": "custom", "value": formula}
    elif field.kind in ("seconds", "years"):
        return None  # it may be typed with a unit, as in 2 min
    elif field.key == "current":
        looks = map(str, range(2, int(field.range.high) + 1))
        rule = {"validate": "list", "source": ["no", "yes", "0", "1", *looks]}
    elif field.is_number:
        rule = range_check(field.range, cell)
        rule["error_type"] = "warning" if field.is_limit else "stop"
    else:
        return None
    title = "Coverage" if isinstance(field, Coverage) else field.name
    return rule | {"error_title": title, "error_message": f"Type {field.allowed()}."}


def _height(text: str, width: int) -> int:
    return 8 + 15 * (len(text) // width + 1)
