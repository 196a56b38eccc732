"""Writes an .xlsx with XlsxWriter, and patches in what that cannot write."""

from functools import cache

import xlsxwriter

from tests.workbook.books import rezipped
from tests.workbook.formats.writers.traits import DAMAGED, Formula, Runs, drawing, edges

_FONTS = {"": {}, "struck": {"font_strikeout": True}, "raised": {"font_script": 1}}


def save(path, book):
    with xlsxwriter.Workbook(path, {"in_memory": True, "date_1904": book.is_1904}) as file:
        for name, page in book.pages.items():
            _write_page(file, file.add_worksheet(name), page)

    def patch(name, part):
        if name.endswith(".vml"):
            return drawing([box for page in book.pages.values() for box in page.boxes])
        calculation = b'calcMode="manual" calcOnSave="0"' * book.is_manual
        part = part if book.awaits else part.replace(b'fullCalcOnLoad="1"', calculation)
        return part.replace(b"<v>-987</v>", b"<v>undefined</v>").replace(b"<v>empty</v>", b"<v/>")

    return rezipped(path, patch)


def _write_page(file, sheet, page):
    if page.table:
        top, bottom, left, right = edges(page.table)
        names = [{"header": name} for name in page.rows[top][left : right + 1]]
        sheet.add_table(top, left, bottom, right, {"total_row": True, "columns": names})
    styled = cache(
        lambda code, struck: file.add_format({"num_format": code, "font_strikeout": struck})
    )
    for r, c, value, (code, is_struck) in page.cells():
        style = styled(code or 0, is_struck)
        if isinstance(value, Runs):
            parts = [x for part, font in value for x in (file.add_format(_FONTS[font]), part)]
            sheet.write_rich_string(r, c, *parts, style)
        elif not isinstance(value, Formula):
            sheet.write(r, c, -987 if value is DAMAGED else value, style)
        elif value.array and value.text:
            sheet.write_array_formula(value.array, value.text, style, value.value)
        elif value.text:
            sheet.write_formula(r, c, value.text, style, "empty" if value[1] == "" else value[1])
        else:
            sheet.write(r, c, value.value, style)
    for cells, condition, code in page.rules:
        style = file.add_format({"num_format": code} if code else _FONTS["struck"])
        rule = {"type": "formula", "criteria": condition}
        if condition.startswith(">"):
            rule = {"type": "cell", "criteria": ">", "value": condition[1:]}
        sheet.conditional_format(cells, rule | {"format": style})
    if page.boxes:
        sheet.insert_button("A1", {})
