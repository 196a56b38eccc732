"""The Defects sheet. Its names are written out, as they are promises."""

import pytest

from batchsolver.model.line import Defect
from batchsolver.workbook.validate import errors
from tests.workbook.books import (
    DEFECTS,
    ECONOMICS,
    FORMAT_2,
    KINDS,
    Shown,
    changed,
    says,
    says_only,
)


def defects(**cells):
    return KINDS | {"Defects": changed(DEFECTS, **cells)}


def stages(**cells):
    return {"Stages": changed(KINDS["Stages"], **cells)}


def test_blanks_and_marks_take_the_figures_of_the_other_sheets(desk):
    study = desk.read(**KINDS)
    (base,) = study.scenarios
    assert study.source.messages == ()
    assert base.line.defects == (
        Defect(name="Rust", stage=None, defect_rate=0.1),
        Defect(name="Burr", stage="Cut", defect_rate=0.02),
        Defect(name="Off centre", stage="Drill", defect_rate=0.01),
        Defect(name="Too deep", stage="Drill", defect_rate=0.005),
    )
    assert [method.coverage for stage in base.line.stages for method in stage.methods] == [
        {"Rust": 0.6, "Burr": 0.9},
        {"Off centre": 0.95, "Too deep": 0.85},
        {"Rust": 0.7, "Burr": 0.4, "Off centre": 0.5},
        {"Rust": 0.8},
    ]


def test_every_column(desk):
    header = ["Failure mode", "Stage", "DPMO", "Opportunities", "Penalty", "Rework cost"]
    header += ["Rework success", "Max outgoing ppm", *DEFECTS[0][3:]]
    rows = [header, ["Rust", "incoming", None, 2], ["Burr", "CUT", 30, 40, 5, 6, 0, 800]]
    rust, burr = desk.base(**KINDS | stages(C2=None) | {"Defects": rows}).line.defects
    assert (1 - rust.defect_rate) ** 2 == pytest.approx(0.9)
    figures = {"penalty": 5, "rework_cost": 6, "rework_success": 0, "max_outgoing_ppm": 800}
    assert burr == Defect(name="Burr", stage="Cut", defect_rate=3e-5, opportunities=40, **figures)


@pytest.mark.parametrize("header", ["DPMO", "Defect rate (DPMO)", "Defect rate dpmo", "DPMO (ppm)"])
def test_dpmo_is_in_ppm(desk, header):
    line = desk.base(**defects(C1=header, C4=0.5, C5=Shown(0.005, "0.0%"))).line
    assert [defect.defect_rate for defect in line.defects[2:]] == [5e-7, 0.005]


@pytest.mark.parametrize("name", ["Stage 1", "Penalty", "Operation", "f", 10, "010", "Saw (%)"])
def test_an_inspection_goes_before_any_other_reading_of_its_heading(desk, name):
    study = desk.read(**defects(D1=name, B3=name) | stages(A2=name))
    assert study.scenarios[0].line.stages[0].methods[0].coverage == {"Rust": 0.6, "Burr": 0.9}
    assert study.source.messages == ()


def test_a_stage_named_incoming_is_that_stage(desk):
    sheets = defects(D1="Incoming", B3="Drill", C3=0.1, D3=None) | stages(A2="Incoming")
    says_only(desk.errors(**sheets), "Economics!B1", "unused-rate")
    rust = desk.base(**sheets, Economics=ECONOMICS[1:]).line.defects[0]
    assert (rust.stage, rust.defect_rate) == ("Incoming", 0.02)


def test_a_mark_takes_the_escape_rate_that_its_method_inherits(desk):
    check = desk.base(**defects(G2="X") | stages(F4=0.25)).line.stages[2]
    assert check.method("Eye").coverage == {"Rust": 0.75}


def test_the_columns_of_a_pfmea_are_not_read(desk):
    sheets = defects(H1="S", H2=8, I1="r", I2=4, J1="Detection", J2=7, K1="Effect", K2="Leak")
    assert desk.base(**sheets) == desk.base(**KINDS)
    assert list(desk.warnings(**sheets)) == [f"Defects!{column}1" for column in "HIJK"]


def test_a_heading_over_the_inspections(desk):
    def merge(book):
        for cells in ("A1:A2", "B1:B2", "C1:C2", "D1:G1"):
            book["Defects"].merge_cells(cells)

    rows = [[*DEFECTS[0][:3], "Coverage"], [None] * 3 + DEFECTS[0][3:], *DEFECTS[1:]]
    assert desk.base(merge, **KINDS | {"Defects": rows}) == desk.base(**KINDS)


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (defects(E4=7), "Defects!E4", "rank-not-share", {}),
        (defects(E4="10"), "Defects!E4", "rank-not-share", {}),
        (defects(E4=Shown(7, "0%")), "Defects!E4", "rank-not-share", {}),
        (defects(E4=95), "Defects!E4", "share-over-one", {}),
        (defects(E4="high"), "Defects!E4", "not-a-number", {}),
        (defects(A4=None), "Defects!A4", "no-name", {}),
        (defects(A5="off  CENTRE"), "Defects!A5", "name-taken", {"first": "A4"}),
        (defects(A4="drill"), "Defects!A4", "defect-name-taken", {}),
        (defects(A4="Check:Eye"), "Defects!A4", "defect-name-taken", {}),
        (defects(B3="Cutt"), "Defects!B3", "unknown-stage", {"closest": "Cut"}),
        (defects(B4=None), "Defects!B4", "defect-without-stage", {}),
        (defects(C4=None), "Defects!C4", "no-defect-rate", {"made_there": 2}),
        (KINDS | stages(C2=None), "Defects!C3", "no-defect-rate", {"made_there": 1}),
        (KINDS | {"Economics": ECONOMICS[1:]}, "Defects!C2", "no-defect-rate", {"made_there": 1}),
        (defects(C3=0.02), "Stages!C2", "unused-rate", {"stage": "Cut"}),
        (KINDS | stages(C4=0.01), "Stages!C4", "unused-rate", {}),
        (defects(C2=0.1), "Economics!B1", "unused-rate", {}),
        (defects(H1="Opportunities", H4=1.5), "Defects!H4", "out-of-range", {}),
        (
            defects(G1=None, G2=None),
            "Defects!G1",
            "no-coverage-column",
            {"inspection": "Check: Eye"},
        ),
        (defects(E1="Dril"), "Defects!E1", "misspelt-name", {"suggestion": "Drill"}),
        (defects(G1="Eye"), "Defects!G1", "misspelt-name", {"suggestion": "Check: Eye"}),
        (defects(G1="Check (Eye)"), "Defects!G1", "misspelt-name", {"suggestion": "Check: Eye"}),
        (defects(C1="Defect rtae"), "Defects!C1", "misspelt-name", {"suggestion": "Defect rate"}),
        (defects(H1="cut", H2=0.5), "Defects!H2", "given-twice", {"first": "D2"}),
        (defects(B1="Where"), "Defects!A1", "missing-column", {"name": "Stage"}),
        (KINDS | stages(A5="Check: Eye", B5=1), "Stages!A5", "ambiguous-heading", {}),
    ],
)
def test_refusals(desk, sheets, place, code, fields):
    says_only(desk.errors(**sheets), place, code, **fields)


def test_every_fault_comes_in_one_pass(desk):
    sheets = defects(B2="Goods in", C2=0.1, E4=8, C5=None, G1=None, G2=None) | stages(C4=0.1)
    places = ["Stages!C4", "Economics!B1", "Defects!G1", "Defects!B2", "Defects!E4", "Defects!C5"]
    assert list(desk.errors(**sheets)) == places


def test_only_an_inspection_that_may_be_used_needs_a_column(desk):
    sheets = defects(G1=None, G2=None)
    assert desk.warnings(**sheets | stages(G1="Inspect", G4="never", H1="Current", H4=1)) == {}
    today = stages(G1="Inspect", G4="never", H1="Current", H4=1, I1="Current method", I4="eye")
    says_only(
        desk.errors(**sheets | today), "Defects!G1", "no-coverage-column", inspection="Check: Eye"
    )


def test_limits(desk, monkeypatch):
    rows = [*DEFECTS, *([f"D{k}", "Drill", 0, None, 0.5] for k in range(996))]
    assert len(desk.base(**KINDS | {"Defects": rows}).line.defects) == 1000
    rows.append(["One more", "Drill", 0])
    says_only(
        desk.errors(**KINDS | {"Defects": rows}), "Defects!A1002", "too-many-rows", limit=1000
    )
    monkeypatch.setattr(errors, "MAX_INSPECTIONS", 3)
    says_only(desk.errors(**KINDS), "Defects!G1", "too-many-inspections", limit=3)


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (defects(D3=0.9), "Stages!F2", "unused-escape-rate", {}),
        (defects(D4=0.5), "Defects!D4", "coverage-too-early", {"stage": "Cut"}),
        (defects(E5=None), "Defects!A5", "unseen-defect", {"defect": "Too deep"}),
        (
            KINDS | stages(G1="Inspect", G3="never"),
            "Defects!A5",
            "unseen-defect",
            {"defect": "Too deep"},
        ),
        (defects(G2=None), "Methods!C2", "covers-nothing", {"inspection": "Check: Eye"}),
        (KINDS | stages(F2=None), "Stages!F2", "perfect-mark", {}),
        (defects(E4=1, E5=1) | stages(E3=None), "Defects!E4", "perfect-inspection", {}),
        (defects(G2=0.02), "Defects!G2", "backward-inspection", {}),
        (defects(E4=Shown(0.07, "0%"), E5=Shown(0.03, "0%")), "Defects!E4", "like-a-rank", {}),
        (defects(C4=0.99), "Defects!C4", "high-defect-rate", {"opportunities": 1}),
        (
            defects(H1="Opportunities", H4=900),
            "Defects!C4",
            "high-defect-rate",
            {"opportunities": 900},
        ),
        (defects(H1="Max outgoing ppm", H4=0.01), "Defects!H4", "odd-ppm-limit", {}),
        (defects(H1="Rework cost", H4=3), "Defects!H4", "unused-rework", {}),
        (
            defects(H1="Wash", H2=0.5) | stages(A5="Wash", B5=1),
            "Defects!H2",
            "coverage-without-method",
            {},
        ),
        (KINDS | stages(G1="On reject", G3="rework"), "Stages!A3", "free-rework", {}),
    ],
)
def test_warnings(desk, sheets, place, code, fields):
    says_only(desk.warnings(**sheets), place, code, **fields)


def test_rework_is_not_free_where_the_defects_have_its_cost(desk):
    sheets = defects(H1="Rework cost", H4=3, H5=4) | stages(G1="On reject", G3="rework")
    assert desk.warnings(**sheets) == {}


def test_inspection_point_the_wrong_way_round(desk):
    warnings = desk.warnings(**KINDS | {"Settings": FORMAT_2[:1]})
    says(warnings, "Defects!D3", "coverage-too-early", stage="Cut")
    says(warnings, "Stages!D3", "covers-nothing", inspection="Drill")


def test_a_branch_cannot_have_the_main_lines_defects(desk):
    side = stages(G1="Branch", G3="Side", H1="Joins at", H3="Check")
    says_only(desk.warnings(**defects(E2=0.5) | side), "Defects!E2", "coverage-too-early")
