"""Parts per unit, times, testers and investment."""

import pytest

from batchsolver.model.evaluation import evaluate
from batchsolver.model.plan import Station
from batchsolver.workbook.echo import understood
from tests.workbook.books import ECONOMICS, FORMAT_2, Shown, changed, says_only

# fmt: off
STAGES = [
    ["Stage", "Defect rate", "Inspection cost", "Escape rate", "Inspection time",  # A to E
     "Investment", "Owned", "Current", "Branch", "Joins at", "Parts per unit"],
    ["Pin", 0.01, 0.1, 0.1, None, None, None, None, "Pins", "Fit", 4],
    ["Fit", 0.02, 0.5, 0.1, 150, 9000, None, 1],
]
# fmt: on
PLANT = {
    "Stages": STAGES,
    "Methods": [["Stage", "Method", "Investment"], ["Fit", "Shared"], ["Fit", "Own", 500]],
    "Economics": [*ECONOMICS, ["Annual volume", 1000], ["Takt time", 60], ["Payback years", 2]],
    "Settings": FORMAT_2,
}


def stages(**cells):
    return {"Stages": changed(STAGES, **cells)}


def economics(**cells):
    return {"Economics": changed(PLANT["Economics"], **cells)}


def test_the_plant_owns_what_today_needs_in_base_whatever_a_scenario_changes(desk):
    scenarios = [["Scenario", "Takt time", "Fit: Escape rate"], ["Fast", 30], ["Worn", 30, 0.2]]
    study = desk.read(**PLANT, Scenarios=scenarios)
    bought = [
        [evaluate(s, [Station(stage="Fit", method=m)]).investment for m in (None, "Shared", "Own")]
        for s in study.scenarios
    ]
    assert bought == [[0, 0, 3 * 500], *[[2 * 9000, 2 * 9000, 5 * 500]] * 2]
    assert study.source.messages == ()
    assert study.scenarios[0].line.parts["Pins"] == 4
    table = understood(study)[0]
    owned = table.rows[1][table.columns.index("Owned")]
    assert (owned.value, owned.is_default) == (3, True)


@pytest.mark.parametrize(
    "cells",
    [
        {"E3": "150 s"},
        {"E3": "2.5 min"},
        {"E3": "2,5 minutes per unit"},
        {"E1": "Inspection time (min)", "E3": 2.5},
        {"E1": "Inspection time [h]", "E3": "150 sec"},
    ],
)
def test_times_may_be_typed_in_any_unit(desk, cells):
    assert desk.base(**PLANT | stages(**cells)) == desk.base(**PLANT)


def test_a_parameter_takes_its_unit_from_its_name_or_its_row(desk):
    typed = economics(B5=0.05, C5="h", A6="Payback (months)", B6=18)
    found = desk.base(**PLANT | typed).economics
    assert (found.takt_time, found.payback_years) == (180, 1.5)


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (economics(B5=None), "Stages!E3", "needs-parameter", {"needed": "takt_time"}),
        (
            economics(B6=None) | {"Methods": None},
            "Stages!F3",
            "needs-parameter",
            {"needed": "payback_years"},
        ),
        (
            economics(B4=None) | {"Methods": None},
            "Stages!F3",
            "needs-parameter",
            {"needed": "annual_volume"},
        ),
        (economics(B5="60/h"), "Economics!B5", "rate-not-time", {}),
        (economics(B5="60 units per hour"), "Economics!B5", "unit-misfit", {}),
        (economics(A5="Takt time (/h)"), "Economics!A5", "unit-misfit", {}),
        (economics(C5="/h"), "Economics!C5", "unit-misfit", {}),
        (economics(A5="Takt time (s)", C5="min"), "Economics!C5", "two-units", {}),
        (stages(E3=Shown(0.0625, "h:mm")), "Stages!E3", "time-of-day", {}),
        (stages(E3="2 m"), "Stages!E3", "unit-misfit", {}),
        (stages(F3="9 k€"), "Stages!F3", "unit-misfit", {}),
        (stages(K3=2), "Stages!K3", "parts-without-branch", {}),
        (
            stages(A4="Cap", B4=0.1, I4="Pins", K4=5),
            "Stages!K4",
            "two-part-counts",
            {"first": 4, "other": 5},
        ),
        (
            stages(A4="Wire", I4="Wires", J4="Pin", K4=300_000),
            "Stages!K4",
            "too-many-parts",
            {"parts": 1200000, "limit": 1000000},
        ),
        (
            {"Scenarios": [["Scenario", "Fit: Parts per unit"], ["A", 2]]},
            "Scenarios!B2",
            "parts-without-branch",
            {},
        ),
    ],
)
def test_refusals(desk, sheets, place, code, fields):
    says_only(desk.errors(**PLANT | sheets), place, code, **fields)


def test_owned_without_a_price_gets_a_warning(desk):
    says_only(desk.warnings(**PLANT | stages(G2=1)), "Stages!G2", "owned-without-investment")
