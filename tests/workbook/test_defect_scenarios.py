"""The columns that format 2 adds to Scenarios."""

import pytest

from tests.workbook.books import DEFECTS, FORMAT_2, KINDS, changed, says_only


def varying(*columns, **sheets):
    """Return the workbook with defects, and one scenario of these (header, value) pairs."""
    rows = list(zip(("Scenario", "Other"), *columns, strict=True))
    return KINDS | sheets | {"Scenarios": rows}


def with_defects(**cells):
    return {"Defects": changed(DEFECTS, **cells)}


def with_stages(**cells):
    return {"Stages": changed(KINDS["Stages"], **cells)}


@pytest.mark.parametrize(
    ("columns", "sheets"),
    [
        ([("Cut: Defect rate", 0.05)], with_stages(C2=0.05)),
        ([("Cut: Yield", 0.95)], with_stages(C2=0.05)),
        ([("Cut: Escape rate", 0.3)], with_stages(F2=0.3)),
        ([("Incoming quality", 0.8)], {"Economics": [["p1", 0.8], ["Price", 2500], ["d", 50]]}),
        ([("Burr: Opportunities", 4)], with_defects(H1="Opportunities", H3=4)),
        ([("burr: Defect rate", 0.07)], with_stages(C2=0.07)),
        ([("Too deep: DPMO", 40)], with_defects(C5=4e-5)),
        ([("Too deep: Stage", "Check"), ("Too deep: Drill", 0)], with_defects(B5="Check", E5=0)),
        ([("Rust: Penalty", 7)], with_defects(H1="Penalty", H2=7)),
        ([("Rust: Cut", "x")], with_defects(D2="x")),
        ([("Rust: Drill (%)", 30)], with_defects(E2=0.3)),
        ([("Burr:check:eye", 0.5)], with_defects(G3=0.5)),
        ([("Check: Eye: Escape rate", 0.4), ("Rust: Check: Eye", "x")], with_defects(G2=0.6)),
        (
            [("Check: Eye: Inspection cost", 2)],
            {"Methods": changed(KINDS["Methods"], C2=2)},
        ),
    ],
)
def test_a_scenario_is_the_workbook_with_that_change(desk, columns, sheets):
    study = desk.read(**varying(*columns))
    base, other = study.scenarios
    wanted = desk.base(**KINDS | sheets)
    assert (other.line, other.economics) == (wanted.line, wanted.economics)
    assert base == desk.base(**KINDS)
    assert other.line != base.line
    assert study.source.messages == ()


def test_a_defects_limit_can_be_lifted(desk):
    sheets = varying(
        ("Rust: Max outgoing ppm", "none"), **with_defects(H1="Max outgoing ppm", H2=9)
    )
    assert [s.line.defects[0].max_outgoing_ppm for s in desk.read(**sheets).scenarios] == [9, None]


def test_a_method_changes_without_a_defects_sheet(desk):
    scenarios = [
        ["Scenario", "Check: Eye: Escape rate", "Check: Escape rate", "On escape"],
        ["Tired", 0.5, 0.2, "repair"],
    ]
    study = desk.read(Settings=FORMAT_2, Methods=KINDS["Methods"], Scenarios=scenarios)
    tired = study.scenarios[1]
    assert [method.escape_rate for method in tired.line.stages[2].methods] == [0.2, 0.5]
    assert tired.economics.on_escape == "repair"


def test_a_scenario_may_open_a_station_whose_column_is_ready(desk):
    sheets = with_stages(A5="Wash", B5=1) | with_defects(H1="Wash", H2=0.5)
    study = desk.read(**varying(("Wash: Inspection cost", 1), **sheets))
    assert study.scenarios[1].line.stages[3].methods[0].coverage == {"Rust": 0.5}
    assert study.source.messages == ()


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (varying(("Drill: Defect rate", 0.1)), "Scenarios!B2", "unused-rate", {}),
        (varying(("Cut: f", 0.1), ("Burr: Defect rate", 0.2)), "Scenarios!B2", "unused-rate", {}),
        (varying(("Rust: Defect rate", 0.2), ("p1", 0.5)), "Scenarios!C2", "unused-rate", {}),
        (varying(("Bur: Defect rate", 0.1)), "Scenarios!B1", "unknown-owner", {"closest": "Burr"}),
        (varying(("Bur: Cut", 0.1)), "Scenarios!B1", "unknown-owner", {"closest": "Burr"}),
        (
            varying(("Check: Eyes: Test cost", 1)),
            "Scenarios!B1",
            "unknown-owner",
            {"closest": "Check: Eye"},
        ),
        (
            varying(("Burr: Dril", 0.1)),
            "Scenarios!B1",
            "misspelt-name",
            {"suggestion": "Burr: Drill"},
        ),
        (varying(("Burr: Process cost", 1)), "Scenarios!B1", "unknown-name", {}),
        (varying(("Burr: Defect", "Edge")), "Scenarios!B1", "unknown-name", {}),
        (varying(("Check: Eye: Process cost", 1)), "Scenarios!B1", "unknown-name", {}),
        (varying(("Cut: Opportunities", 2)), "Scenarios!B1", "unknown-name", {}),
        (varying(("Burr: Drill", 7)), "Scenarios!B2", "rank-not-share", {}),
        (varying(("Burr: Stage", "Saw")), "Scenarios!B2", "unknown-stage", {"name": "Saw"}),
        (
            varying(("Too deep: Stage", "Cut")),
            "Scenarios!B2",
            "no-defect-rate",
            {"defect": "Burr", "made_there": 2},
        ),
        (
            varying(("Check: Eye: Fixed cost", 5)),
            "Scenarios!B2",
            "needs-parameter",
            {"needed": "annual_volume"},
        ),
        (
            varying(("Wash: Inspection cost", 1), **with_stages(A5="Wash", B5=1)),
            "Defects!H1",
            "no-coverage-column",
            {"inspection": "Wash"},
        ),
    ],
)
def test_refusals(desk, sheets, place, code, fields):
    says_only(desk.errors(**sheets), place, code, **fields)


@pytest.mark.parametrize(
    ("column", "code", "fields"),
    [
        (("Drill: Escape rate", 0.1), "unused-escape-rate", {}),
        (("Drill: Defect rate", 0), "unused-rate", {}),
        (("Too deep: Cut", 0.5), "coverage-too-early", {}),
        (("Too deep: Defect rate", 0.98), "high-defect-rate", {"opportunities": 1}),
    ],
)
def test_warnings(desk, column, code, fields):
    says_only(desk.warnings(**varying(column)), "Scenarios!B2", code, **fields)
