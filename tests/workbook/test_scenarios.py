from dataclasses import replace

import pytest

from batchsolver.model.scenario import Limits
from tests.workbook.books import changed, says_only

LIMITS = [["Max stations", 2], ["Min outgoing quality", 0.99]]


def test_a_blank_keeps_and_none_lifts(desk):
    rows = [
        ["Scenario", "Max stations", "Max outgoing ppm", "Max repeats", "Penalty ($)", "Notes"],
        ["Free", "none", "None", "none", None, "#REF!"],
        ["Loose", None, 50_000, None, 7],
        [2030],
    ]
    base, free, loose, same = desk.read(Constraints=LIMITS, Scenarios=rows).scenarios
    assert free.limits == Limits(max_repeats=20)
    assert loose.limits == Limits(max_stations=2, max_outgoing_ppm=50_000)
    assert (free.economics.penalty, loose.economics.penalty) == (50, 7)
    assert same == replace(base, name="2030")


def test_a_stages_column_reaches_the_methods_that_borrow_it(desk):
    study = desk.read(
        Stages=changed(A3="Op 20: Drill (rough)"),
        Methods=[["Stage", "Method", "Escape rate"], ["Cut", "Eye"], ["Cut", "Rig", 0.01]],
        Scenarios=[
            ["Scenario", "cut: Detection rate (%)", "Op 20: Drill (rough): f", "Cut: Repair cost"],
            ["Worn", 70, "4%", 3],
        ],
    )
    cut, drill, _ = study.scenarios[1].line.stages
    assert [method.escape_rate for method in cut.methods] == [0.3, 0.3, 0.01]
    assert {method.on_reject for method in cut.methods} == {"rework"}
    assert drill.defect_rate == 0.04


def test_scenarios_share_what_they_leave_unchanged(desk):
    rows = [
        ["Scenario", "Price", "Cut: Process cost", "Cut: Branch", "Cut: Joins at"],
        ["Dear", 3000],
        ["Slow", None, 9],
        ["Bought", None, None, "Side", "Check"],
    ]
    base, dear, slow, bought = desk.read(Scenarios=rows).scenarios
    assert dear.line is base.line
    assert slow.line.stages[1] is base.line.stages[1]
    assert slow.line.index is base.line.index
    for line in (slow.line, bought.line):  # nothing that a line remembers has gone stale
        fresh = replace(line)
        assert vars(line) == {name: getattr(fresh, name) for name in vars(line)}


def test_a_row_named_base(desk):
    assert len(desk.read(Scenarios=[["Scenario", "Penalty"], ["base", 50]]).scenarios) == 1
    says_only(
        desk.errors(Scenarios=[["Scenario", "Penalty"], ["Base", 9]]),
        "Scenarios!A2",
        "scenario-named-base",
    )


@pytest.mark.parametrize(
    ("header", "value", "place", "code", "fields"),
    [
        ("Penalti", 1, "B1", "misspelt-name", {"suggestion": "Penalty"}),
        ("Weather", 1, "B1", "unknown-name", {}),
        (None, 1, "B2", "unnamed-column", {}),
        ("Defect rate", 0.1, "B1", "unknown-name", {"suggestion": "<stage>: Defect rate"}),
        ("Cut: Defect rat", 0.1, "B1", "misspelt-name", {"suggestion": "Cut: Defect rate"}),
        ("Cutt: Defect rate", 0.1, "B1", "unknown-stage", {"closest": "Cut"}),
        ("Inspection point", "after", "B1", "wrong-sheet", {}),
        ("Cut: Defect rate", 3, "B2", "share-over-one", {}),
        ("Price", "none", "B2", "not-a-number", {}),
        ("Basis", "started", "B2", "no-price", {}),
        ("Cut: Fixed cost", 5, "B2", "needs-parameter", {"needed": "annual_volume"}),
        ("Drill: Inspect", "always", "B2", "always-without-method", {}),
        ("Drill: Current", 1, "B2", "current-without-method", {}),
        ("Cut: Joins at", "Check", "B2", "join-without-branch", {}),
        ("Cut: Branch", "Side", "A2", "branch-joins-nothing", {}),
    ],
)
def test_faults_in_a_value_or_in_what_it_makes_of_the_base(
    desk, header, value, place, code, fields
):
    found = desk.errors(
        Stages=changed(D3=None),
        Economics=[["Penalty", 5], ["Basis", "good"]],
        Scenarios=[["Scenario", header], ["Odd", value]],
    )
    says_only(found, f"Scenarios!{place}", code, **fields)


def test_names_and_number(desk):
    header = ["Scenario", "Price"]
    says_only(
        desk.errors(Scenarios=[header, ["A", 1], ["a", 2]]),
        "Scenarios!A3",
        "name-taken",
        first="A2",
    )
    says_only(desk.errors(Scenarios=[header, [None, 1]]), "Scenarios!A2", "no-name")
    rows = [header, *([i, i] for i in range(1001))]
    assert len(desk.read(Scenarios=rows[:-1]).scenarios) == 1001
    says_only(desk.errors(Scenarios=rows), "Scenarios!A1002", "too-many-rows", limit=1000)


def test_a_change_without_effect(desk):
    sheets = {
        "Stages": changed(D3=None, E3=None, F3=None),
        "Scenarios": [["Scenario", "Drill: Scrap cost"], ["Odd", 4]],
    }
    says_only(desk.warnings(**sheets), "Scenarios!B2", "change-without-effect")


def test_a_change_that_misses_a_method_names_the_column_that_reaches_it(desk):
    sheets = {
        "Methods": [["Stage", "Method", "Escape rate"], ["Cut", "Eye", 0.3], ["Cut", "Hand"]],
        "Settings": [["Workbook format", 2]],
    }
    scenarios = [["Scenario", "Cut: Escape rate"], ["Tired", 0.5]]
    found = desk.warnings(**sheets, Scenarios=scenarios)
    says_only(found, "Scenarios!B2", "change-misses-methods", missed=["Cut: Eye"])
    mended = changed(scenarios, C1="Cut: Eye: Escape rate", C2=0.6)
    assert desk.warnings(**sheets, Scenarios=mended) == {}
