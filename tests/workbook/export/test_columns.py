"""Log columns: an export's own headings, its conditions and its dates."""

from datetime import datetime

import pytest

from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.workbook.validate import estimates
from tests.workbook.books import LOGGED, Shown, changed, says, says_only

LINE = LOGGED | {
    "Defects": changed(LOGGED["Defects"], C2=0.1, C3=0.1, E2=0.9, E3=0.9),
    "Settings": [["Workbook format", 3], ["Inspection point", "after"]],
}
ONE_DEFECT = {"Defects": LINE["Defects"][:2]}
EXPORT = [
    ["Panel", "No.", "Part, rev.", "P+F", "Code", "Repair = OK?"],
    ["P1", 1, "A, 2", "Fail", "Bridge", "Mended"],
    ["P1", 2, "a, 2 ", "FAIL", "Glare", "No fault; x=1"],
    ["P2", 1, "B", "Pass", None, None],
    ["P2", 2, "B", "Fail", "open", "n/a"],
    ["P3", 1, "C", "Fail", "#REF!", "Mended"],
]
COLUMNS = {
    "Defect": "code",
    "Inspected": 1,
    "Serial": "Panel + No.",
    "Keep if": "Part, rev. = A, 2, B",
    "Reject if": "P+F = Fail",
    "Real if": "Repair = OK? <> No fault; x=1; Panel <> (blank)",
}


def book(log, columns=None, **sheets):
    own = {"Log columns": [*map(list, columns.items())]} if columns else {}
    return LINE | {"Log": log} | own | sheets


@pytest.fixture(autouse=True)
def tallies(monkeypatch):
    """Collect the tallies, and stand in for the fit."""
    found = []

    def fit(base, tally, messages):
        found.append(tally)
        return base, None

    monkeypatch.setattr(estimates, "with_estimates", fit)
    return found


def test_headings_and_values_may_hold_the_signs_that_part_them(desk, tallies):
    notes = desk.notes(**book(EXPORT, COLUMNS))
    says(notes, "Log!A1", "log-read", rows=5, kept=4, passes=1, false_calls=1, real=2)
    assert tallies[0].rows.to_dict("list") == {
        "row": [2, 3, 4, 5],
        "count": [1, 1, 0, 1],
        "verdict": ["real", "false call", "pass", "real"],
        "inspected": [1] * 4,
        "serial": ["P1 + 1", "P1 + 2", "P2 + 1", "P2 + 2"],
        "defect": ["Bridge", None, None, "Open"],
        "place": [("Test", None)] * 4,
    }
    assert tallies[0].counts == {LogCell(name, "Test", None): 1 for name in ("Bridge", "Open")}
    sources = {key: cell.address for key, cell in tallies[0].sources.items()}
    assert sources == {"inspected": "B2", "serial": "B3", "real_if": "B6"}


def test_a_long_export_keeps_the_columns_that_it_names(desk, tallies):
    desk.read(**book([EXPORT[0], *EXPORT[1:] * 60], COLUMNS))
    assert dict(tallies[0].rows["verdict"].value_counts()) == {
        "real": 120,
        "pass": 60,
        "false call": 60,
    }


def test_a_condition_may_name_a_stand_in_for_a_blank(desk, tallies):
    desk.read(**book(EXPORT, COLUMNS | {"Keep if": "Repair = OK? = N/A"}))
    assert [*tallies[0].rows["row"]] == [5]


def test_a_sum_gives_the_units_and_a_blank_count_is_then_0(desk, tallies):
    log = [["Order", "Good", "Scrap"], [Shown(7, "000"), 95, 5], [8, "40 EA", None], [None, 9, 1]]
    columns = {"Count": "Scrap", "Inspected": "Good+Scrap", "Lot": "Order"}
    says_only(desk.warnings(**book(log, columns, **ONE_DEFECT)), "Log!C3", "blank-count", rows=1)
    rows = tallies[0].rows[["lot", "inspected", "count"]].to_numpy().tolist()
    assert rows == [["007", 100, 5], ["8", 40, 0], [None, 10, 1]]


@pytest.mark.parametrize(
    ("number", "columns", "read"),
    [(3, None, {"serial", "lot"}), (3, {"Lot": "none"}, {"serial"}), (2, None, set())],
)
def test_the_new_names_are_read_where_they_stand_in_format_3(desk, tallies, number, columns, read):
    log = [["Defect", "Found at", "Serial", "Lot", "Inspector"], ["Open", "Test", "S1", "L1", 17]]
    desk.read(**book(log, columns, Settings=[["Workbook format", number], LINE["Settings"][1]]))
    assert tallies[0].sources.keys() == read


def test_a_count_of_0_needs_no_names_and_says_that_none_came_back(desk, tallies):
    log = [*LOGGED["Log"][:2], ["Dust", "Packing", 0], [None, "Customer", 0]]
    desk.read(**book(log))
    assert dict(tallies[0].counts) == {("Bridge", "Test", None): 18, ("Bridge", None, None): 0}


def test_a_column_that_is_named_for_one_thing_is_not_read_as_another(desk, tallies):
    desk.read(**book([["Defect", "Qty"], ["Open", 500]], {"Inspected": "Qty"}))
    assert tallies[0].counts.total() == 1


@pytest.mark.parametrize("number", [2, 3])
def test_a_bare_paste_gets_its_headings_values_and_safe_guesses(desk, number):
    log = [["Date:", "today"], ["Serial no", "Fault code", "Step"]]
    log += [[f"S{i}", "Open" if i < 290 else "Bridge", "Test"] for i in range(300)]
    found = desk.errors(**book(log, Settings=[["Workbook format", number], LINE["Settings"][1]]))
    says_only(
        found,
        "Log!A2",
        "log-not-understood",
        headings=("Serial no", "Fault code", "Step"),
        values={"Fault code": ("Open", "Bridge"), "Step": ("Test",)},
        guesses={"Defect": "Fault code", "Serial": "Serial no"},
    )


@pytest.mark.parametrize(
    ("columns", "place", "code"),
    [
        ({"Defect": "Kode"}, "B1", "log-not-understood"),
        ({"Serial": "Panel + Board"}, "B3", "log-not-understood"),
        ({"Keep if": "No. > 1"}, "B4", "log-not-understood"),
        ({"Keep if": "Panel = P1; Shift = A"}, "B4", "log-not-understood"),
        ({"Keep if": "Panel = P1; Panel = P2"}, "B4", "log-nothing-kept"),
        ({"Found at": "Tester"}, "B7", "log-not-understood"),
        ({"Skip if": "Panel = P1"}, "A7", "unknown-name"),
    ],
)
def test_a_value_that_does_not_fit_is_refused(desk, columns, place, code):
    says_only(desk.errors(**book(EXPORT, COLUMNS | columns)), f"Log columns!{place}", code)


@pytest.mark.parametrize(
    ("sheets", "place", "code"),
    [
        (book(changed(EXPORT, G1="Code"), COLUMNS), "Log!G1", "log-heading-twice"),
        (book(changed(EXPORT, A2=2.6e19), COLUMNS), "Log!A2", "digits-lost"),
        (book(changed(EXPORT, D2="#N/A"), COLUMNS), "Log!D2", "error-value"),
        (book(EXPORT[:2], {"Defect": "Code"}, Defects=None), "Log!E2", "log-without-defects"),
        (book([["A", "B"], [1, 2]], **ONE_DEFECT), "Log!A1", "log-not-understood"),
    ],
)
def test_refusals(desk, sheets, place, code):
    says_only(desk.errors(**sheets), place, code)


BY_LOT = [["Lot", "Defect", "Count", "Inspected"], [1, "Open", 2, 90], [1, "Bridge", 3, 90]]
STATIONS = [
    ["Station", "Defect", "Count", "Inspected"],
    ["Test", "Open", 1, 9],
    ["Tst", None, 0, 7],
]


@pytest.mark.parametrize(
    ("sheets", "place", "code"),
    [
        (
            book(EXPORT, COLUMNS | {"Keep if": "Panel = P1, P9"}),
            "Log columns!B4",
            "log-value-absent",
        ),
        (
            book(changed(EXPORT[:3], D3="Pass", E3="Open"), {"Defect": "Code"}),
            "Log!D1",
            "log-verdict-unread",
        ),
        (book(changed(EXPORT[:3], E3="Open"), {"Defect": "Code"}), "Log!F1", "log-verdict-unread"),
        (book(BY_LOT), "Log!D2", "log-inspected-repeated"),
        (book(STATIONS), "Log!A1", "log-column-unread"),
        (book(STATIONS, {"Found at": "Station"}), "Log!A3", "log-units-unplaced"),
        (book(None, COLUMNS), "Log columns!B1", "unused-log-columns"),
        (
            book(LOGGED["Log"], COLUMNS, Settings=LOGGED["Settings"]),
            "Log columns",
            "newer-format-unread",
        ),
    ],
)
def test_warnings(desk, sheets, place, code):
    says(desk.warnings(**sheets), place, code)


def test_false_calls_far_down_a_long_export_get_a_warning(desk):
    log = [["Defect", "Repair"], *[["Open", "Mended"]] * 300, ["Open", "NFF"]]
    says_only(desk.warnings(**book(log)), "Log!B1", "log-verdict-unread", value="NFF")
    assert not desk.warnings(**book(log, {"Real if": "none"}))


@pytest.mark.parametrize("heading", ["Rejected Qty", "No. of defects", "Sum of Qty", "NGCount"])
def test_a_count_under_another_name_gets_a_warning(desk, heading):
    found = desk.warnings(**book(changed(LOGGED["Log"], C1=heading), Settings=LOGGED["Settings"]))
    says_only(found, "Log!C1", "log-count-unread", heading=heading)


def dated(*dates):
    return book([["Defect", "Date"], *(["Open", date] for date in dates)])


@pytest.mark.parametrize(
    "dates",
    [
        (datetime(2026, 3, 4), "2026-03-14"),
        ("04/03/2026", "14/03/2026"),
        ("3/4/2026 12:00 AM", "3/14/2026"),
        ("04.03.2026 00:00:00", "14.03.2026"),
        ("4-Mar-26", "March 14, 2026"),
        (20260304, "2026/3/14"),
    ],
)
def test_dates(desk, tallies, dates):
    desk.read(**dated(*dates, None))
    *days, blank = tallies[0].rows["date"]
    assert (days, str(blank)) == ([datetime(2026, 3, 4), datetime(2026, 3, 14)], "NaT")


@pytest.mark.parametrize("form", ["{:02}/03/26", "03/{:02}/26", "26/03/{:02}"])
def test_a_short_year_is_the_part_that_hardly_changes(desk, tallies, form):
    desk.read(**dated(*map(form.format, range(10, 20))))
    assert tallies[0].rows["date"][0] == datetime(2026, 3, 10)


@pytest.mark.parametrize(
    ("dates", "code"),
    [
        (("04/03/2026", "05/03/2026"), "ambiguous-date"),
        (("14/03/2026", "03/14/2026"), "ambiguous-date"),
        (("14/03/2026", datetime(2026, 4, 3)), "swapped-dates"),
        (("24:00.0",), "not-a-date"),
        ((46100,), "not-a-date"),
    ],
)
def test_a_date_is_never_guessed(desk, dates, code):
    says_only(desk.errors(**dated(*dates)), "Log!B2", code)


def test_the_rows_of_much_other_work_get_one_message(desk):
    log = [["Defect", "Activity"], *(["Bridge", name] for name in ["Test", *"ABCD", "D"])]
    found = desk.errors(**book(log, {"Found at": "Activity"}))
    says_only(found, "Log!B3", "unknown-inspections", names=("D", "A", "B", "C"))
