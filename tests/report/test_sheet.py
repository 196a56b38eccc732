"""Nothing that is written to a sheet vanishes, or turns into a formula."""

import re
from io import BytesIO
from zipfile import ZipFile

import openpyxl
import pytest
from xlsxwriter import Workbook

from batchsolver.report import table
from batchsolver.report import worksheet as sheets
from batchsolver.report.blocks import Section
from batchsolver.report.render.xlsx import _SheetWriter
from batchsolver.report.table import Table
from batchsolver.report.worksheet import ResultSheet, range_check
from batchsolver.workbook import schema
from batchsolver.workbook.cells import LAST_COLUMN
from batchsolver.workbook.limits import LAST_ROW


def written(write):
    file = BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        write(ResultSheet(book, "Plans"))
    return file


def counting(title, numbers):
    return Table(title, ["Number"], [[table.number(n)] for n in numbers])


def first_columns(file):
    book = openpyxl.load_workbook(file)
    return {s.title: [c.value for c in s._cells.values() if c.value is not None] for s in book}


def test_rows_past_the_last_go_on_another_sheet():
    file = written(lambda sheet: sheet.table(counting("T", range(1, 6)), LAST_ROW - 5))
    assert first_columns(file) == {
        "Plans": ["T (continued on the sheet Plans (2))", "Number", 1, 2],
        "Plans (2)": ["T", "Number", 3, 4, 5],
    }


def test_stacked_tables_fill_as_many_sheets_as_they_need(monkeypatch):
    monkeypatch.setattr(sheets, "LAST_ROW", 10)
    monkeypatch.setattr(sheets, "_SPARE_ROWS", 5)
    tables = [counting("A", range(2)), counting("B", range(2, 18)), counting("C", range(18, 20))]
    file = written(lambda sheet: _SheetWriter(sheet, None).write([Section("", tables)]))
    cells = [cell for column in first_columns(file).values() for cell in column]
    assert [cell for cell in cells if isinstance(cell, int)] == list(range(20))
    assert max(sheet.max_row for sheet in openpyxl.load_workbook(file)) == 10


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "write",
    [
        lambda sheet: sheet.text(LAST_ROW, 0, "x", {}),
        lambda sheet: sheet.cells.write_formula(0, LAST_COLUMN, "=1"),
        lambda sheet: sheet.cells.write_text(0, 0, "x" * 40_000, None),
        lambda sheet: sheet.cells.data_validation(
            0, 0, 0, 0, {"validate": "list", "source": ["x" * 300]}
        ),
    ],
)
def test_what_a_sheet_cannot_hold_is_an_error(write):
    with pytest.raises(ValueError, match=r"Sheet Plans: .* past what Excel can hold"):
        written(write)


@pytest.mark.parametrize("name", ["R$ !A1", "=Plans!$A$4", "a!b!C3"])
def test_the_names_in_a_chart_stay_text(name):
    def write(sheet):
        series = {"values": sheet.table(counting("T", range(3)), 0).column(0)}
        named = {"name": name}
        sheet.cells.insert_chart(9, 0, sheet.chart("line", name, [series | named], named, named))

    chart = ZipFile(written(write)).read("xl/charts/chart1.xml").decode()
    assert re.findall("<c:f>(.*?)</c:f>", chart) == ["Plans!$A$4:$A$6"]
    assert chart.replace("\N{ZERO WIDTH SPACE}", "").count(f">{name}<") == 4


def test_a_data_validation_leaves_out_the_open_end_of_a_range():
    ranges = {f.key: f.range for sheet in schema.SHEETS for f in sheet.fields}
    checks = {name: range_check(allowed, "F3") for name, allowed in ranges.items()}
    assert checks["annual_volume"]["value"] == "=AND(ISNUMBER(F3),F3>0,F3<=1000000000000000)"
    assert checks["defect_rate"]["value"] == "=AND(ISNUMBER(F3),F3>=0,F3<1)"
    for name, check in checks.items():
        ends = [check[end] for end in ("minimum", "maximum") if end in check]
        assert all(end in ranges[name] for end in ends), name
