"""What the copy adds for a Log: the sheet Log columns, and rows in Defects."""

from itertools import zip_longest

import openpyxl
import pytest
from openpyxl.worksheet.table import Table

from batchsolver.workbook.marked_copy import defect_rows
from batchsolver.workbook.reader import read
from batchsolver.workbook.schema import LOG_COLUMNS
from tests.workbook.books import LOGGED, changed, errors
from tests.workbook.marking.copies import marked

NAMES = [field.name for field in LOG_COLUMNS.fields]
HEADINGS = ["Flaw seen", "=Where", 'Size, in "mm"', "Long " * 60 + "one", "Defect code", "Verdict"]
EXPORT = [
    HEADINGS,
    *[["Bridge", "Test", 1, "a", "B", "Real"]] * 18,
    *[["Open", "Test", 2, "a", "O", "Real"]] * 39,
    *[["Open", "Test", 2, "a", "O", "Fine"]] * 5,
    *[["Open", "Customer", 2, "a", "O", "Real"]] * 10,
    ["Bridge", "Customer", 1, "a", "B", "Real"],
]


def as_text(book):
    book["Log"]["B1"].data_type = "s"


def pasted(desk, number=3, **sheets):
    settings = changed(LOGGED["Settings"], B1=number)
    return desk.save(as_text, **LOGGED | {"Log": EXPORT, "Settings": settings} | sheets)


def typed(book):
    return {name: value for name, value, *_ in book["Log columns"].values if value}


def offered(book, cell):
    (check,) = (c for c in book["Log columns"].data_validations.dataValidation if cell in c)
    assert not check.showErrorMessage  # so a sum can be typed
    ((sheet, area),) = book.defined_names[check.formula1].destinations
    assert {choice.data_type for (choice,) in book[sheet][area]} == {"s"}
    return [choice.value for (choice,) in book[sheet][area]]


def test_log_columns_comes_ready_to_fill_in(desk):
    copy, said = marked(pasted(desk))
    book = openpyxl.load_workbook(copy)
    sheet, told = book.active, said["copy-adds-log-columns"]
    assert (sheet.title, told["is_new"], told["needs_format"]) == ("Log columns", True, False)
    assert [cell.value for cell in sheet["A"][1:]] == NAMES
    assert all(cell.value for cell in sheet["C"])
    assert typed(book) == {"Parameter": "Value", **told["guesses"]}
    assert offered(book, "B2") == [*HEADINGS, "none"]
    assert offered(book, "B3") == [*HEADINGS, "Solder", "Test", "none"]
    assert {"Verdict = Real", "Verdict <> Fine"} <= set(offered(book, "B11"))
    sheet["B2"], sheet["B3"], sheet["B11"] = "Flaw seen", "=Where", "Verdict = Real"
    sheet["B3"].data_type = "s"
    book.save(copy)
    study = read(copy)
    assert study.scenarios[0].line.defects[1].defect_rate == pytest.approx(0.049, rel=0.02)
    assert "own-sheets" not in [message.code for message in study.source.messages]


def test_the_format_is_left_to_the_engineer(desk):
    copy, said = marked(pasted(desk, 2))
    assert said["copy-adds-log-columns"]["needs_format"]
    assert openpyxl.load_workbook(copy)["Settings"]["B1"].value == 2
    again, said = marked(copy)
    assert said["copy-adds-log-columns"] == {"is_new": False, "guesses": {}, "needs_format": True}
    assert openpyxl.load_workbook(again).sheetnames == openpyxl.load_workbook(copy).sheetnames


def test_what_was_typed_stays_and_the_other_names_are_added(desk):
    own = [["Real if", "Verdict = Real"], ["Count", None]]
    copy, said = marked(pasted(desk, **{"Log columns": own}))
    for path in (copy, marked(copy)[0]):
        book = openpyxl.load_workbook(path)
        assert typed(book) == {"Real if": "Verdict = Real"}
        assert sorted(cell.value for cell in book["Log columns"]["A"]) == sorted(NAMES)
        assert offered(book, "B2") == [*HEADINGS, "none"]
    assert said["copy-adds-log-columns"]["guesses"] == {}


def test_names_that_run_across_get_only_their_lists(desk):
    own = [["Real if", "Defect"], ["Verdict = Real"]]
    book = openpyxl.load_workbook(marked(pasted(desk, **{"Log columns": own}))[0])
    assert list(book["Log columns"].values) == [("Real if", "Defect"), ("Verdict = Real", None)]
    assert offered(book, "B2") == [*HEADINGS, "none"]


UNKNOWN = ("=Void", "010")


def with_unknown(desk, edit=None, defects=LOGGED["Defects"]):
    def edited(book):
        book["Log"]["A6"].data_type = "s"
        if edit:
            edit(book["Defects"])

    log = [*LOGGED["Log"], *([name, "Test", 2] for name in UNKNOWN)]
    return desk.save(edited, **LOGGED | {"Log": log, "Defects": defects})


def test_each_unknown_defect_gets_a_row_that_still_needs_its_stage(desk):
    moved = [["Our defects"], [], *([None, row[1], row[0], *row[2:]] for row in LOGGED["Defects"])]

    def as_table(sheet):
        sheet.add_table(Table(displayName="Kinds", ref="B3:F5"))

    copy, said = marked(with_unknown(desk, as_table, moved))
    assert said == {"copy-adds-defects": {"names": UNKNOWN}}
    sheet = openpyxl.load_workbook(copy)["Defects"]
    assert (sheet["C6"].value, sheet["C7"].value) == UNKNOWN
    assert sheet.tables["Kinds"].ref == "B3:F7"
    assert list(errors(copy)) == ["Defects!B6", "Defects!B7"]


@pytest.mark.parametrize(
    "edit", [lambda sheet: sheet.cell(5, 1, "Total"), lambda sheet: sheet.merge_cells("A4:C4")]
)
def test_no_row_is_added_where_there_is_no_room(desk, edit):
    copy, said = marked(path := with_unknown(desk, edit))
    assert said == {"copy-adds-no-defects": {"names": UNKNOWN}}
    before, after = (list(openpyxl.load_workbook(p)["Defects"].values) for p in (path, copy))
    assert before == after


def test_no_row_is_added_past_the_limit(desk, monkeypatch):
    monkeypatch.setattr(defect_rows, "MAX_DEFECTS", 3)
    assert marked(with_unknown(desk))[1] == {"copy-adds-no-defects": {"names": UNKNOWN}}


def test_defects_that_run_across_get_columns(desk):
    across = list(zip_longest(*LOGGED["Defects"]))
    copy, said = marked(with_unknown(desk, defects=across))
    assert said == {"copy-adds-defects": {"names": UNKNOWN}}
    assert list(errors(copy)) == ["Defects!D2", "Defects!E2"]


def test_a_safe_guess_is_filled_in_and_shown_as_one(desk):
    log = [["Fault code", "Station", "Panel ID"], *(["Open", "Test", f"P{i}"] for i in range(9))]
    copy, said = marked(pasted(desk, Log=log))
    guesses, book = {"Defect": "Fault code", "Found at": "Station"}, openpyxl.load_workbook(copy)
    assert said["copy-adds-log-columns"]["guesses"] == guesses
    assert typed(book) == {"Parameter": "Value", **guesses}  # a panel may hold several units
    sheet = book["Log columns"]
    assert sheet["B2"].fill.fgColor == sheet["B3"].fill.fgColor != sheet["B4"].fill.fgColor
