"""The rows of the Log are carried into the copy as they are, however many there are."""

import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter

from batchsolver.workbook.marked_copy import copy as copying
from batchsolver.workbook.marked_copy import log_rows
from tests.workbook.books import LOGGED, errors, rezipped
from tests.workbook.marking.copies import filled, marked, notes

LOG = "xl/worksheets/sheet5.xml"


@pytest.fixture
def path(tmp_path, monkeypatch):
    """Return a workbook with shared texts, whose Log alone is past the limit of a copy."""
    monkeypatch.setattr(copying, "MAX_COPY_CELLS", 200)
    with xlsxwriter.Workbook(
        path := tmp_path / "line.xlsx", {"default_date_format": "d.m.yy"}
    ) as book:
        for name, rows in LOGGED.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                sheet.write_row(r, 0, row)
        for r in range(5, 100):
            sheet.write_row(r, 0, ["Open", "Test", 1, datetime(2026, 1, 2), f" <a & {r}> "])
            sheet.write_formula(r, 5, f"=C{r + 1}*2", None, 2)
        sheet.write("C50", "many", book.add_format({"bg_color": "#FFF2CC", "bold": True}))
        sheet.set_row(49, options={"hidden": True})
        sheet.write_comment("E60", "Ask Jo")
        sheet.merge_range("G70:H71", "Trial")
    return path


def log_of(path):
    books = (openpyxl.load_workbook(path, data_only=stored) for stored in (False, True))
    return [[(c.value, c.number_format, c.font.b) for row in b["Log"] for c in row] for b in books]


def test_a_long_log_is_marked_and_otherwise_as_it_was(path):
    copy, said = marked(path)
    assert (said, filled(copy)) == ({}, {"Log!C50"})
    assert log_of(copy) == log_of(path)
    assert errors(copy) == errors(path)
    assert notes(copy)["Log!E60"] == "Ask Jo"
    sheet = openpyxl.load_workbook(copy)["Log"]
    assert (sheet.row_dimensions[50].hidden, str(sheet.merged_cells)) == (False, "G70:H71")


@pytest.mark.parametrize("keeps_note", [True, False])
def test_an_earlier_mark_comes_off_a_row_that_is_now_right(path, keeps_note):
    book = openpyxl.load_workbook(copy := marked(path)[0])
    book["Log"]["C50"], book["Log"]["C90"] = 1, -1
    if not keeps_note:
        book["Log"]["C50"].comment = None
    book.save(copy)
    again, _ = marked(copy)
    assert (filled(again), set(notes(again))) == ({"Log!C90"}, {"Log!C90", "Log!E60"})
    assert openpyxl.load_workbook(again)["Log"]["C50"].value == 1


def test_rows_as_excel_writes_them(path):
    def as_excel(name, part):
        if name != LOG:
            return part
        part = part.replace(b"<worksheet ", b'<worksheet xmlns:x14ac="urn:x" ')
        part = part.replace(b" spans=", b' x14ac:dyDescent="0.25" spans=')
        part = part.replace(b"<f>C50*2", b'<f t="shared" ref="F50:F51" si="0">C50*2')
        return part.replace(b"<f>C51*2</f>", b'<f t="shared" si="0"/>')

    copy, said = marked(rezipped(path, as_excel))
    assert (said, openpyxl.load_workbook(copy)["Log"]["F51"].value) == ({}, "=C51*2")
    assert b"x14ac" not in zipfile.ZipFile(copy).read(LOG)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<row r="80"', b"<row"),
        (b'<c r="E80"', b"<c"),
        (b'<row r="80"', b'<!-- <row r="1"/> --><row r="80"'),
        (b'<mergeCell ref="G70:H71"', b'<mergeCell ref="K200:XFD999999"'),
    ],
)
def test_what_cannot_be_carried_counts_against_the_limit(path, old, new):
    odd = rezipped(path, lambda name, part: part.replace(old, new) if name == LOG else part)
    assert marked(odd) == (None, {"no-copy-too-large": {"limit": 200}})


@pytest.mark.parametrize("limit", ["MAX_COPY_BYTES", "MAX_WORKBOOK_CELLS", "LAST_ROW"])
def test_what_is_carried_has_limits_too(path, monkeypatch, limit):
    monkeypatch.setattr(log_rows, limit, 50)
    assert marked(path) == (None, {"no-copy-too-large": {"limit": 200}})
