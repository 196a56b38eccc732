"""The marked copy is the engineer's own workbook, with marks that come off again."""

import io
import zipfile
from datetime import datetime

import openpyxl
import pytest
import xlsxwriter
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.comments import Comment
from openpyxl.styles import Color, PatternFill

from batchsolver.workbook.marked_copy import copy as copying
from batchsolver.workbook.marked_copy.copy import marked_copy
from batchsolver.workbook.reader import read
from tests.workbook.books import ECONOMICS, STAGES, changed, errors, rezipped
from tests.workbook.formats.writers import xlsb
from tests.workbook.marking.copies import RED, cells, filled, marked, notes, rejection

FAULTY = changed(B2="tbd", C3=7)


def test_each_faulty_cell_is_filled_and_carries_its_message(desk):
    path = desk.save(Stages=changed(FAULTY, A4=None), Economics=changed(ECONOMICS, B3=-1))
    copy, said = marked(path)
    assert said == {}
    assert filled(copy) == {"Stages!B2", "Stages!C3", "Stages!A4", "Economics!B3"}
    assert notes(copy) == {place: f"batchsolver: {text}" for place, text in errors(path).items()}
    assert errors(copy) == errors(path)


def test_the_rest_is_the_engineers_own(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "line.xlsx") as book:
        own = book.add_worksheet("Own")
        own.write_formula("A1", '="a"&"<b"', None, "a<b")
        own.write_formula("A2", "=1/0", None, "#DIV/0!")
        own.write("A3", 0.1 + 0.2, book.add_format({"bold": True, "num_format": "0.0%"}))
        own.write("A4", 5e6, book.add_format({"num_format": "d.m.yy"}))  # past the last date
        own.write_string("A5", "=no formula")
        own.write("A6", datetime(2026, 1, 2), book.add_format({"num_format": "d.m.yy"}))
        for name, rows in {"Stages": FAULTY, "Economics": ECONOMICS}.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                sheet.write_row(r, 0, row)
        sheet.write_formula("B3", "=5*10", None, 50)
        sheet.data_validation("B3", {"validate": "decimal", "criteria": ">", "value": 0})
    copy, said = marked(path)
    assert said == {}
    assert errors(copy) == errors(path)  # so Penalty still has its value
    assert b"<v>5000000</v>" in zipfile.ZipFile(copy).read("xl/worksheets/sheet1.xml")
    with pytest.warns(UserWarning, match="outside the limits for dates"):
        books = [openpyxl.load_workbook(p, data_only=d) for p in (path, copy) for d in (0, 1)]
    values = [[list(sheet.values) for sheet in book] for book in books]
    assert values[:2] == values[2:]
    book = books[2]
    assert (book["Own"]["A3"].font.b, book["Own"]["A3"].number_format) == (True, "0.0%")
    assert book["Economics"].data_validations.count == 1
    assert [sheet.title for sheet in book if sheet.sheet_view.tabSelected] == ["Stages"]
    assert (book.active.title, book.active.active_cell) == ("Stages", "B2")


def test_parts_of_a_text_keep_their_font(desk):
    def strike(book):
        book["Economics"]["B3"] = CellRichText(TextBlock(InlineFont(strike=True), "40"), " 50")

    copy, _ = marked(desk.save(strike, Stages=FAULTY))
    assert openpyxl.load_workbook(copy, rich_text=True)["Economics"]["B3"].value[0].font.strike


@pytest.mark.parametrize("colour", [Color("FFFFF2CC"), Color(theme=4, tint=0.8), Color(indexed=13)])
def test_marking_again_leaves_only_the_faults_that_remain(desk, clean, colour):
    def annotate(book):
        for place in ("B2", "D2"):
            book["Stages"][place].comment = Comment("Ask Jo\nby Friday", "Sam")
        book["Stages"]["B2"].fill = PatternFill("solid", fgColor=colour)

    copy, _ = marked(desk.save(annotate, Stages=changed(FAULTY, E2="?")))
    assert notes(copy)["Stages!B2"].startswith("batchsolver: Process cost is 'tbd'.")
    assert notes(copy)["Stages!B2"].endswith("\n\nAsk Jo\nby Friday")
    book = openpyxl.load_workbook(copy)
    sheet = book["Stages"]
    sheet["B2"], sheet["C3"], sheet["E2"], sheet["E2"].comment = 4, 8, 0.01, None
    sheet.insert_rows(1)
    book.save(copy)
    again, _ = marked(copy)
    assert filled(again) == {"Stages!C4"}
    own = dict.fromkeys(["Stages!B3", "Stages!D3"], "Ask Jo\nby Friday")
    assert notes(again) == own | {"Stages!C4": f"batchsolver: {errors(copy)['Stages!C4']}"}
    assert cells(again)["Stages!B3"].fill.fgColor == colour
    assert cells(again)["Stages!B3"].comment.author == "Sam"
    sheet["C4"] = 0.015
    book.save(copy)
    assert (read(copy).scenarios[0], read(copy).source.messages) == (clean, ())


@pytest.mark.parametrize(
    ("record", "colour"),
    [
        ("#FFF2CC", Color("FFFFF2CC")),
        ("theme colour 4, tint 0.800", Color(theme=4, tint=0.8)),
        ("indexed colour 13", Color(indexed=13)),
    ],
)
def test_the_marks_of_an_earlier_release_come_off(desk, record, colour):
    """This spells out the stored form of a mark, which must not change."""

    def mark(book):
        note = f"batchsolver: Any words at all.\nbatchsolver: the fill was {record}.\n\nAsk Jo"
        book["Stages"]["D2"].comment = Comment(note, "Sam")
        book["Stages"]["D2"].fill = PatternFill("solid", fgColor=RED)

    copy, _ = marked(desk.save(mark, Stages=FAULTY))
    assert notes(copy)["Stages!D2"] == "Ask Jo"
    assert cells(copy)["Stages!D2"].fill.fgColor == colour


def test_a_fault_is_never_out_of_sight(desk):
    def hide(book):
        sheet = book["Stages"]
        sheet.row_dimensions[3].hidden = sheet.row_dimensions[4].hidden = True
        sheet.column_dimensions.group("B", "D", hidden=True)
        book.active, sheet.sheet_state = 1, "hidden"

    sheet = openpyxl.load_workbook(marked(desk.save(hide, Stages=FAULTY))[0])["Stages"]
    assert (sheet.sheet_state, sheet.column_dimensions["B"].hidden) == ("visible", False)
    assert [sheet.row_dimensions[row].hidden for row in (3, 4)] == [False, True]


def test_a_fault_without_a_cell_is_noted_at_the_top(desk):
    copy, _ = marked(path := desk.save(Economics=None))
    assert notes(copy) == {"Stages!A1": f"batchsolver: {errors(path)['']}"}
    assert filled(copy) == set()


def test_strict_ooxml(desk):
    def strict(_, part):
        for name in (b"spreadsheetml", b"officeDocument"):
            usual = b"schemas.openxmlformats.org/%s/2006" % name
            part = part.replace(usual, b"purl.oclc.org/ooxml/%s" % name)
        return part

    copy, _ = marked(rezipped(desk.save(Stages=FAULTY), strict))
    assert filled(copy) == {"Stages!B2", "Stages!C3"}


def test_what_the_copy_loses_is_said(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "line.xlsm") as book:
        book.add_vba_project(io.BytesIO(b"macros"), is_stream=True)
        sheet = book.add_worksheet("Stages")
        for r, row in enumerate(STAGES):
            sheet.write_row(r, 0, row)
        sheet.insert_textbox("J1", "Draft")
        sheet.insert_button("J9", {"caption": "Print"})
        sheet.add_sparkline("J20", {"range": "B2:B3"})
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Stages!$B$2:$B$3"})
        sheet.insert_chart("J30", chart)
    copy, said = marked(path)
    lost = "macros", "shapes and text boxes", "tick boxes and other controls", "sparklines"
    assert said == {"copy-lacks": {"lost": (*lost, "charts' finer formatting")}}
    assert b"macroEnabled" not in zipfile.ZipFile(copy).read("[Content_Types].xml")


def test_another_format_has_no_copy(tmp_path):
    copy, said = marked(xlsb.write(tmp_path / "line.xlsb", []))
    assert copy is None
    assert said == {"no-copy-format": {}}
    (tmp_path / "line.xlsx").write_bytes(b"PK\x03\x04 and no more")
    assert marked(tmp_path / "line.xlsx") == (None, {})


@pytest.mark.parametrize(
    ("old", "new", "why"),
    [
        (b"<fill><patternFill", b"<fill/><fill><patternFill", "failed"),
        (b"<pageM", b'<mergeCells><mergeCell ref="K9:XFD999999"/></mergeCells><pageM', "too-large"),
        (b"<pageM", b'<hyperlinks><hyperlink ref="K9:XFD999999"/></hyperlinks><pageM', "too-large"),
        (b"<a:theme ", b'<!DOCTYPE a [<!ENTITY b "c">]><a:theme ', "failed"),
    ],
)
def test_where_it_cannot_be_made_the_messages_still_come(desk, old, new, why):
    path = rezipped(desk.save(Stages=FAULTY), lambda _, part: part.replace(old, new))
    copy, said = marked(path)
    assert copy is None
    assert list(said) == [f"no-copy-{why}"]


def test_the_limits_of_a_copy(desk, monkeypatch):
    path = desk.save(Stages=FAULTY)
    monkeypatch.setattr(copying, "MAX_COPY_CELLS", 20)
    assert marked(path)[1] == {"no-copy-too-large": {"limit": 20}}
    monkeypatch.setattr(copying, "MAX_COPY_BYTES", 1000)
    assert marked(path)[1] == {"no-copy-too-large": {"limit": 0}}  # in whole MB


def test_a_far_cell_costs_nothing(desk):
    path = desk.save(
        lambda book: book.create_sheet("Own").cell(1_048_576, 16_384, 1), Stages=FAULTY
    )
    assert errors(marked(path)[0]) == errors(path)


def test_a_file_that_was_saved_meanwhile_is_not_marked(desk):
    error = rejection(desk.save(Stages=FAULTY))
    content, messages = marked_copy(desk.save(), error)
    assert content is None
    assert messages[-1].code == "no-copy-changed"
