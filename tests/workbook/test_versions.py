"""Format 2's names are read only where Settings asks for them."""

import pytest

from batchsolver.workbook import cells
from tests.workbook.books import DEFECTS, ECONOMICS, KINDS, LOGGED, changed, codes, says, says_only

REPAIR = [*ECONOMICS, ["On escape", "repair"]]


def stating(number):
    return [["Workbook format", number]]


@pytest.mark.parametrize(
    ("sheets", "place"),
    [
        ({"Defects": DEFECTS}, "Defects"),
        ({"Log": LOGGED["Log"]}, "Log"),
        ({"Stages": changed(G1="Lot size", G2=50)}, "Stages!G1"),
        ({"Settings": [["Seed", 0], ["Uncertainty", 0.2]]}, "Settings!A2"),
        ({"Economics": REPAIR}, "Economics!A4"),
        ({"Economics": REPAIR[::-1]}, "Economics!A1"),
        ({"Economics": list(zip(*REPAIR, strict=True))}, "Economics!D1"),
    ],
)
def test_new_names_are_left_alone_with_a_warning_unless_the_format_is_1(desk, clean, sheets, place):
    assert desk.base(**sheets) == clean
    says_only(desk.warnings(**sheets), place, "newer-format-unread", needs=2)
    stated = desk.read(**sheets | {"Settings": stating(1) + sheets.get("Settings", [])})
    assert stated.scenarios[0] == clean
    assert "newer-format-unread" not in {message.code for message in stated.source.messages}


@pytest.mark.parametrize(
    "sheets",
    [
        {"Defect": [["Part", "Count"], ["Pin", 3]]},
        {"Defects": [["#REF!", 3]], "defects ": [["Stage", "x"], [1, 2]]},
        {"Economics": [*ECONOMICS, ["On escap", "call Jo"]]},
        {"Economics": [*ECONOMICS, ["On escape: repair"]]},
        {"Economics": [*ECONOMICS, ["Workbook format", 2]]},
        {"Settings": [["Seed", 0], ["On escape", "repair"]]},
        {"Settings": [["Seed", 0], ["Workbok format", 2]], "Defects": DEFECTS},
        {"Settings": stating("A4 landscape"), "Defects": DEFECTS},
        {"Settings": stating(None), "Defects": DEFECTS},
    ],
)
def test_nothing_like_a_new_name_gets_a_format_1_workbook_refused(desk, clean, sheets):
    assert desk.base(**sheets) == clean


def test_a_format_that_is_not_read_is_told(desk):
    says_only(
        desk.warnings(Settings=[["Seed", 0], *stating("two")]), "Settings!A2", "format-not-stated"
    )
    says_only(
        desk.warnings(Settings=[["Seed", 0], ["Workbok format", 2]]),
        "Settings!A2",
        "format-not-stated",
    )


def test_a_mention_of_the_format_is_not_an_unread_part(desk):
    found = desk.warnings(Stages=changed(A5="Total", A6="Workbook format", B6=1))
    assert codes(found) == {"Stages!A6": "stage-under-total"}


def test_an_own_sheet_called_defects_is_never_loaded(desk, clean, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 50)
    assert desk.base(Defects=[[1] * 10] * 10) == clean


@pytest.mark.parametrize("number", [0, 4, 1.5, "4"])
def test_another_format_is_refused(desk, number):
    says_only(
        desk.errors(Settings=stating(number)),
        "Settings!B1",
        "out-of-range",
        allowed="a whole number from 1 to 3",
    )


@pytest.mark.parametrize("settings", [stating(2), stating("2"), [["workbook_format"], [2.0]]])
def test_format_2_without_new_names_is_format_1(desk, clean, settings):
    study = desk.read(Settings=settings, Defects=[["Our defects"], ["Defect", "Stage", "Cutt"]])
    assert study.scenarios[0] == clean
    assert study.source.messages == desk.read().source.messages
    assert desk.base(Settings=settings, Economics=REPAIR).economics.on_escape == "repair"


def test_format_2_refuses_near_misses_of_its_names(desk):
    says_only(
        desk.errors(**KINDS | {"Defects": None, "Defect": DEFECTS}),
        "Defect",
        "misspelt-sheet",
        suggestion="Defects",
    )
    economics = [*ECONOMICS, ["On escap", "repair"]]
    says_only(
        desk.errors(**KINDS, Economics=economics),
        "Economics!A4",
        "misspelt-name",
        suggestion="On escape",
    )


@pytest.mark.parametrize("settings", [None, stating(2)])
@pytest.mark.parametrize("value", [None, 4711, "Jo"])
def test_an_own_column_is_no_near_miss_of_a_new_name(desk, settings, value):
    stages = changed(G1="Owner", G2=value, H1="Inspection type", H2=value)
    found = desk.warnings(Stages=stages, Settings=settings)
    assert list(found) == (["Stages!G1", "Stages!H1"] if value else [])
    for place in found:
        says(found, place, "unknown-name", suggestion=None)


@pytest.mark.parametrize(("column", "value"), [("On escape", "repair"), ("Cut: Lot size", 50)])
def test_a_scenario_of_format_1_cannot_use_new_names(desk, column, value):
    scenarios = [["Scenario", column], ["Kept", value]]
    says_only(desk.errors(Scenarios=scenarios), "Scenarios!B1", "newer-format-unread", needs=2)
