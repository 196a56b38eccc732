"""Where a table stands, and which of its rows and columns are read."""

import pytest

from tests.workbook.books import ECONOMICS, STAGES, changed, says, says_only


def test_titles_margins_blank_rows_and_any_order(desk, clean):
    header, *rows = ([None, *reversed(row)] for row in STAGES)
    titles = [["Stages"], ["Name", "Gearbox", "Step", 3], []]
    stages = [*titles, header, rows[0], [], header, *rows[1:]]
    study = desk.read(lambda book: book["Stages"].merge_cells("A1:G1"), Stages=stages)
    assert (study.scenarios[0], study.source.messages) == (clean, ())


def test_a_header_of_two_rows(desk, clean):
    def merge(book):
        book["Stages"].merge_cells("A1:A2")
        book["Stages"].merge_cells("D1:F1")

    stages = [["Stage", None, None, "Inspection"], [None, *STAGES[0][1:]], *STAGES[1:]]
    assert desk.base(merge, Stages=stages) == clean


def test_a_first_table_does_not_pass_for_titles(desk):
    stages = [["Stage", "Process cost"], ["Saw", 3], [], *STAGES]
    says_only(desk.errors(Stages=stages), "Stages!A1", "two-tables", other_row=4)


def test_a_row_of_units(desk, clean):
    stages = changed(C2=2, C3=1.5)
    stages.insert(1, ["-", "€/unit", "[%]"])
    assert desk.base(Stages=stages) == clean


@pytest.mark.parametrize(
    ("title", "code", "fields"),
    [
        (["All rates in %"], "unit-in-title", {}),
        (["Costs in k€"], "unit-in-title", {}),
        (["Max stations", 2], "parameter-above-table", {"belongs_in": "Constraints"}),
    ],
)
def test_a_title_that_was_meant_to_count(desk, title, code, fields):
    says_only(
        desk.warnings(Stages=[title, ["Target 200 ppm"], *STAGES]), "Stages!A1", code, **fields
    )


@pytest.mark.parametrize("name", ["Total", "TOTAL:", "Grand total", "Total for 3 stages"])
def test_a_total_row_is_passed_over(desk, clean, name):
    stages = [*STAGES, [name, 1254, "#DIV/0!"]]
    assert desk.base(Stages=stages) == clean
    says_only(desk.notes(Stages=stages), "Stages!A5", "total-row")


@pytest.mark.parametrize(
    ("rows", "code"),
    [
        ([["Total runout", 3]], "possible-total"),
        ([["Alles", 1254]], "possible-total"),
        ([["Total", 1254], ["Overhead", 5]], "stage-under-total"),
    ],
)
def test_what_only_looks_like_a_sum_is_a_stage_with_a_warning(desk, rows, code):
    stages = [*STAGES, *rows]
    assert desk.base(Stages=stages).line.stages[-1].name == rows[-1][0]
    says_only(desk.warnings(Stages=stages), f"Stages!A{len(stages)}", code)


def test_hidden_things_are_read_with_a_note(desk, clean):
    def hide(book):
        book["Stages"].row_dimensions[3].hidden = True
        book["Stages"].row_dimensions[9].hidden = True
        book["Stages"].column_dimensions["C"].hidden = True
        book["Economics"].sheet_state = "hidden"

    assert desk.base(hide) == clean
    notes = desk.notes(hide)
    says(notes, "Stages", "hidden-rows", rows=(3,))
    says(notes, "Stages", "hidden-columns", columns=("C",))
    says(notes, "Economics", "hidden-sheet")


def test_a_merged_cell_counts_for_each_row_and_a_merged_title_for_none(desk):
    def merge(book):
        for cells in ("F2:F3", "G2:G3", "A5:H5"):
            book["Stages"].merge_cells(cells)

    stages = changed(G1="Branch", G2="Side", H1="Joins at", H3="Check", A5="Packing hall")
    cut, drill, _ = desk.base(merge, Stages=stages).line.stages
    assert (cut.branch, drill.branch, drill.methods[0].escape_rate) == ("Side", "Side", 0.1)
    says(desk.warnings(merge, Stages=stages), "Stages!F2", "merged-figure")
    says_only(desk.notes(merge, Stages=stages), "Stages!A5", "title-row")


def test_faults_in_the_engineers_own_columns_and_sheets_do_not_count(desk, clean):
    own = ["Notes", "Operator", "Field", "S/N", "Scrap code", "Defect date", "n", "c (old)"]
    faults = ["#REF!", "=1+1", 7, 12, "B7", 3, 80, "?"]
    stages = [STAGES[0] + own, STAGES[1] + faults, *STAGES[2:], [None] * 6 + faults]
    sheets = {"Stages": stages, "Scratch": [["#REF!", "=A1"]], "Stages (2)": [["Stage"], [1], [1]]}
    assert desk.base(**sheets) == clean
    assert list(desk.warnings(**sheets)) == ["Stages (2)", *(f"Stages!{c}1" for c in "HIJKLMN")]


def test_a_column_that_is_not_read_is_never_silent(desk):
    says_only(
        desk.warnings(Stages=changed(G1="Scrap cost 2024", G2=1)),
        "Stages!G1",
        "unknown-name",
        suggestion="Scrap cost",
    )
    says_only(
        desk.warnings(Stages=changed(G1="Source audit cost", G2=1)), "Stages!G1", "unknown-name"
    )
    says_only(desk.warnings(Stages=changed(G3=1)), "Stages!G3", "unnamed-column")
    says_only(
        desk.warnings(Stages=changed(G1="S", G2=8)),
        "Stages!G1",
        "letter-as-name",
        read_as="Scrap cost",
    )


@pytest.mark.parametrize(
    ("place", "typed", "right"),
    [
        ("A1", "Stgae", "Stage"),
        ("C1", "Defect rtae (%)", "Defect rate"),
        ("C1", "Defects", "Defect rate"),
        ("C1", "Yeild", "Yield"),
        ("D1", "Cost of inspection", "Inspection cost"),
        ("E1", "Type 1 error", "Type I error"),
        ("G1", "Joins ad", "Joins at"),
    ],
)
def test_a_near_miss_of_a_column(desk, place, typed, right):
    says_only(
        desk.errors(Stages=changed(**{place: typed})),
        f"Stages!{place}",
        "misspelt-name",
        suggestion=right,
    )


def test_a_main_name_beats_an_alias(desk, clean):
    stages = [["Operation", *STAGES[0]], *(["Mill", *row] for row in STAGES[1:])]
    assert desk.base(Stages=stages) == clean
    says_only(desk.notes(Stages=stages), "Stages!A1", "superseded-name", by="B1")


def test_two_columns_for_one_quantity(desk, clean):
    assert desk.base(Stages=changed(G1="Yield", G2=0.98, C3=None, G3=0.985)) == clean
    says_only(
        desk.errors(Stages=changed(G1="Yield", G2=0.97)),
        "Stages!G2",
        "given-twice",
        first="C2",
        values=(0.02, 0.03),
    )
    says_only(
        desk.errors(Stages=changed(G1="Test cost", G2=9)), "Stages!G2", "given-twice", first="D2"
    )


def test_sheets_by_any_spelling(desk, clean):
    sheets = {"Stages": None, "Economics": None, " STAGES_": STAGES, "economics (€)": ECONOMICS}
    assert desk.base(**sheets) == clean


def test_faulty_sheets(desk):
    says_only(
        desk.errors(Constraint=[["Max stations", 1]]),
        "Constraint",
        "misspelt-sheet",
        suggestion="Constraints",
    )
    says_only(desk.errors(Economics=None), "", "missing-sheet", name="Economics", rename=None)
    says_only(
        desk.errors(Stages=None, **{"Line stages": STAGES}),
        "",
        "missing-sheet",
        name="Stages",
        rename="Line stages",
    )
    says_only(desk.errors(**{"Stages ": STAGES}), "Stages ", "duplicate-sheet", first="Stages")
    says_only(
        desk.warnings(Limits=[["Max stations", 1]]),
        "Limits",
        "similar-sheet-unread",
        suggestion="Constraints",
    )


@pytest.mark.parametrize(
    ("stages", "place", "code"),
    [
        ([], "Stages", "no-header"),
        (STAGES[1:], "Stages", "no-header"),
        (STAGES[:1], "Stages!A1", "no-figures"),
        ([row[1:] for row in STAGES], "Stages!A1", "missing-column"),
        ([list(column) for column in zip(*STAGES, strict=True)], "Stages!A1", "no-figures"),
    ],
)
def test_a_sheet_with_no_stages(desk, stages, place, code):
    says_only(desk.errors(Stages=stages), place, code)


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("Maximum repeats", "Max repeats"),
        ("Reworking cost", "Rework cost"),
        ("Rework success rate", "Rework success"),
        ("Type 2 error", "Type II error"),
    ],
)
def test_other_endings_make_a_near_miss(desk, typed, meant):
    stages = changed(F1=typed, F2=1, F3=None, F4=None)
    says_only(desk.errors(Stages=stages), "Stages!F1", "misspelt-name", suggestion=meant)


def test_another_quantity_is_never_suggested(desk):
    found = desk.warnings(Stages=changed(G1="Scrap rate", G2=0.1))
    says_only(found, "Stages!G1", "unknown-name", suggestion=None)


@pytest.mark.parametrize(
    "rows",
    [[["Total (EUR)", 1254.01]], [["Σ", 1254]], [["Total"], ["Checked in May"]], [["Note: draft"]]],
)
def test_what_stands_under_the_stages_is_no_stage(desk, clean, rows):
    assert desk.base(Stages=[*STAGES, *rows]) == clean
    assert f"Stages!A{4 + len(rows)}" in desk.notes(Stages=[*STAGES, *rows])


def test_a_row_of_units_may_have_only_currencies(desk, clean):
    assert desk.base(Stages=[STAGES[0], [None, "EUR", "[-]", "EUR/pc"], *STAGES[1:]]) == clean
