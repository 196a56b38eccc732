"""Economics, Constraints and Settings, in the shapes that people give them."""

from datetime import date

import pytest

from batchsolver.model.scenario import Limits
from tests.workbook.books import ECONOMICS, changed, says_only

NAMES, VALUES = (list(column) for column in zip(*ECONOMICS, strict=True))


@pytest.mark.parametrize(
    "rows",
    [
        [NAMES, VALUES],
        [["Prices"], ["Updated", date(2025, 1, 2)], [], ["Name", *NAMES], [], ["Value", *VALUES]],
        [["Rev", "D", "draft"], ["Title", "Gearbox"], *ECONOMICS],
        [["Basis"], ["Currency", "-"], *ECONOMICS],
        [[None, name, None, value, "as agreed"] for name, value in ECONOMICS],
        [["Value", "Parameter"], *([value, name] for name, value in ECONOMICS)],
        [["Group", "Name", "Symbol", "Value"], *(["Market", n, None, v] for n, v in ECONOMICS)],
        [["Incoming quality", 90, "%"], ["Price", 2500, "$/unit"], ["Penalty", 50, "d"]],
        [["incoming_quality (%):", 90], ["PRICE per good unit", 2500], ["Penalty (d)*", 50]],
    ],
)
def test_layouts(desk, clean, rows):
    study = desk.read(Economics=rows)
    assert (study.scenarios[0], study.source.messages) == (clean, ())


@pytest.mark.parametrize("rows", [[["Max stations", 2]], [["Limits"], ["Max stations"], [2]]])
def test_a_lone_name_down_or_across(desk, rows):
    assert desk.base(Constraints=rows).limits == Limits(max_stations=2)


@pytest.mark.parametrize(
    "rows",
    [
        [["Inspection point"], ["after"]],
        [["Inspection point", "Title"], ["after", "Pump"]],
        [["Title", "Seed"], ["Inspection point", "after"]],
    ],
)
def test_a_choice_down_or_across(desk, rows):
    assert desk.base(Settings=rows).line.inspection_point == "after"


@pytest.mark.parametrize("typed", [None, "none", "No limit", "n/a"])
def test_no_limit(desk, typed):
    assert desk.base(Constraints=[["Max stations", typed], ["Max repeats", 1]]).limits == Limits()


@pytest.mark.parametrize(
    ("rows", "place", "code", "fields"),
    [
        (
            [["Max staions", 2], ["Max repeats", 2]],
            "A1",
            "misspelt-name",
            {"suggestion": "Max stations"},
        ),
        (
            [["Max repeats", 2], ["Maximum stations", 2]],
            "A2",
            "misspelt-name",
            {"suggestion": "Max stations"},
        ),
        ([["Parameter", "Value"], ["Budget", 2]], "A2", "unknown-name", {}),
        ([["Budget", 2]], "B1", "stray-value", {}),
        ([["Budget", "Max repeats"], [9, 2]], "A2", "stray-value", {}),
        ([["Max repeats", "Budget"], [2, 9]], "B1", "unknown-name", {}),
        ([["AOQL", 0.99]], "A1", "ambiguous-aoql", {}),
        ([["Max stations: 2"]], "A1", "value-in-name", {}),
        ([["Max stations 1"], ["Max repeats", 2]], "A1", "value-in-name", {}),
        ([["Min outgoing quality = 99 %"], ["Max repeats", 2]], "A1", "value-in-name", {}),
        ([["Max stations", 2], ["Lmax", 3]], "B2", "given-twice", {"first": "B1"}),
        ([["Max stations", 2], ["Penalty", 3]], "A2", "wrong-sheet", {"belongs_in": "Economics"}),
        (
            [["Min outgoing quality", 0.99], ["Max outgoing ppm", 50]],
            "B2",
            "two-quality-limits",
            {},
        ),
        ([["Min outgoing quality", 99.5]], "B1", "share-over-one", {"suggestion": "99.5%"}),
    ],
)
def test_no_limit_is_skipped(desk, rows, place, code, fields):
    says_only(desk.errors(Constraints=rows), f"Constraints!{place}", code, **fields)


def test_a_name_on_the_wrong_sheet_or_in_a_second_block(desk):
    says_only(
        desk.errors(Economics=[["Max stations", 2], *ECONOMICS]),
        "Economics!A1",
        "wrong-sheet",
        belongs_in="Constraints",
    )
    says_only(
        desk.errors(Economics=changed(ECONOMICS, D1="Basis", E1="good")),
        "Economics!D1",
        "name-out-of-line",
        name="Basis",
    )


@pytest.mark.parametrize(
    ("rows", "place", "code"),
    [
        ([*ECONOMICS, ["Margin", 0.2]], "A4", "unknown-name"),
        (changed(ECONOMICS, C2=2600), "C2", "stray-value"),
        ([NAMES, VALUES, [0.8]], "A3", "stray-value"),
        ([["Margin", 0.2], *ECONOMICS], "B1", "stray-value"),
        ([["Input quality", 0.2], *ECONOMICS], "A1", "unknown-name"),
        ([[None, None, "Example"], *ECONOMICS, ["Basis", None, "good"]], "C5", "stray-value"),
    ],
)
def test_what_is_not_read_gets_a_warning(desk, clean, rows, place, code):
    assert desk.base(Economics=rows) == clean
    says_only(desk.warnings(Economics=rows), f"Economics!{place}", code)


def test_a_limit_is_never_lost_for_its_place(desk):
    repeats = ["Max repeats", 2]
    says_only(
        desk.errors(Constraints=[["Station limit", 2], repeats]), "Constraints!A1", "unknown-name"
    )
    says_only(
        desk.errors(Constraints=[["Lmax", None, 2], repeats]),
        "Constraints!C1",
        "value-out-of-line",
        move_to="B1",
    )
    assert desk.base(Constraints=[["Quality plan", 2025], [], repeats]).limits.max_repeats == 2


def test_a_unit_or_symbol_may_stand_before_the_value(desk, clean):
    rows = [["Incoming quality", "%", 90], ["Price", "v", 2500], ["Penalty", "EUR", 50]]
    assert desk.base(Economics=rows) == clean


def test_required_values(desk):
    says_only(desk.errors(Economics=changed(ECONOMICS, B3=None)), "Economics!B3", "no-penalty")
    says_only(desk.errors(Economics=[["Penalty", 5]]), "Economics", "no-price")
    assert desk.base(Economics=[["Penalty", 5], ["Basis", "Good"]]).economics.price == 0


def test_faulty_settings(desk):
    found = desk.errors(
        Settings=[["Solvers", "exact, tabu"], ["Time limit", "2 days"], ["Seed", -1]]
    )
    assert list(found) == ["Settings!B1", "Settings!B2", "Settings!B3"]
