"""Defects may run across their sheet, and the names of columns may take two rows."""

from itertools import zip_longest

import pytest

from tests.workbook.books import DEFECTS, KINDS, STAGES, changed, codes, says, says_only

ACROSS = [list(column) for column in zip_longest(*DEFECTS)]
OWN = DEFECTS[0][:3]


def with_defects(rows):
    return KINDS | {"Defects": rows}


def test_defects_across(desk):
    sheets = with_defects([["Coverage by defect"], [], *([None, *row] for row in ACROSS)])
    assert desk.base(**sheets) == desk.base(**KINDS)
    says(desk.notes(**sheets), "Defects!B3", "defects-across")


def test_messages_about_defects_across_name_the_true_cells(desk):
    says_only(desk.errors(**with_defects(changed(ACROSS, B6=7))), "Defects!B6", "rank-not-share")
    assert list(desk.errors(**with_defects(changed(ACROSS, D3=None)))) == ["Defects!D3"]
    assert list(desk.errors(**with_defects(ACROSS[:-1]))) == ["Defects!A7"]

    def hide(book):
        book["Defects"].column_dimensions["C"].hidden = True

    says(desk.notes(hide, **with_defects(ACROSS)), "Defects", "hidden-columns", columns=("C",))


@pytest.mark.parametrize(
    ("upper", "lower", "merges"),
    [
        ([*OWN, "Found by"], [None] * 3 + DEFECTS[0][3:], []),
        ([*OWN, "Found by"], [None] * 3 + DEFECTS[0][3:], ["A1:A2", "B1:B2", "C1:C2", "D1:G1"]),
        ([*OWN, "Cut", "Drill", "Check"], [None] * 6 + ["Eye"], ["F1:G1"]),
        ([*OWN, "Cut", "Drill", "Check"], [None] * 6 + ["Eye"], []),
        ([None] * 3 + ["Cut", "Drill", "Check"], [*OWN, None, None, "Gauge", "Eye"], ["F1:G1"]),
    ],
)
def test_the_names_of_defects_in_two_rows(desk, upper, lower, merges):
    def merge(book):
        for cells in merges:
            book["Defects"].merge_cells(cells)

    assert desk.base(merge, **with_defects([upper, lower, *DEFECTS[1:]])) == desk.base(**KINDS)


def test_names_that_are_split_over_two_rows(desk, clean):
    upper = ["Stage", "Process", "Defect", "Inspection", "False reject", "Escape"]
    rows = [upper, [None, "cost", "rate", "cost", "rate", "rate"], *STAGES[1:]]
    assert desk.base(Stages=rows) == clean
    assert codes(desk.notes(Stages=rows)) == {"Stages!A1": "two-row-header"}


def test_a_title_or_a_first_row_is_no_part_of_the_header(desk, clean):
    titled = [[None] * 6 + ["Scrap cost"], [*STAGES[0], "Notes"], [*STAGES[1], 5], *STAGES[2:]]
    assert desk.base(Stages=titled) == clean
    first = [[*STAGES[0], "Notes"], ["Store", *[None] * 5, "Lot size"], *STAGES[1:]]
    assert len(desk.base(Stages=first).line.stages) == 4


def test_a_second_row_of_unknown_names_is_named_as_the_cause(desk):
    rows = [DEFECTS[0], [None] * 3 + ["Calliper", "Plug gauge"], *DEFECTS[1:]]
    says_only(desk.errors(**with_defects(rows)), "Defects!D2", "second-header-row")
