"""The blanks that Inspected, Serial, Real if and Lot fill, and what is said of them."""

import pytest

from tests.workbook.books import changed, codes, said, says, says_only

STAGES = [
    ["Stage", "Process cost", "Inspection cost", "Current", "On reject", "Rework cost", "Lot size"],
    ["Make", 6],
    ["Check", None, 0.25, 1, "rework", 0.05],
]
BOOK = {
    "Stages": STAGES,
    "Defects": [["Defect", "Stage", "Defect rate", "Check"], ["Burr", "Make", None, 0.8]],
    "Economics": [["Price", 10], ["Penalty", 40]],
    "Settings": [["Workbook format", 3], ["Inspection point", "after"]],
    "Log": [["Lot", "Inspected", "Count"], *([n, 100, 0 if n % 5 else 16] for n in range(40))],
}
SAMPLED = BOOK | {
    "Methods": [["Stage", "Method", "Inspection cost", "Sample size"], ["Make", "Few", 0.25, 13]],
    "Defects": changed(BOOK["Defects"], E1="Make: Few", E2=0.8),
}
ALIKE = [["Lot", "Inspected", "Count"], *([n, 100, 2] for n in range(40))]
CALLED = BOOK | {
    "Economics": [*BOOK["Economics"], ["Units in log", 100]],
    "Log columns": [["Real if", "Review = bad"]],
    "Log": [["Serial", "Review"], *([f"S{n // 2}", "bad" if n < 20 else "ok"] for n in range(56))],
}


def test_lots_fill_the_base_and_a_scenario_that_halves_a_rate_halves_it_in_bad_lots(desk):
    changes = [["Scenario", "Burr: Defect rate", "Price"], ["Half", 0.02], ["Dear", None, 12]]
    study = desk.read(**SAMPLED, Scenarios=changes)
    base, half, dear = (scenario.line for scenario in study.scenarios)
    make, burr = base.stages[0], base.defects[0]
    assert (study.estimates.units, make.lot_size) == (4000, 100)
    figures = make.bad_lots, burr.defect_rate, burr.bad_lot_defect_rate
    assert figures == pytest.approx((0.2, 0.04, 0.2), rel=1e-3)
    assert half.defects[0].bad_lot_defect_rate == pytest.approx(0.1, rel=1e-3)
    assert dear == base
    assert not said(study.source.messages, "warning")


def test_typed_lots_win(desk):
    assert desk.base(**BOOK | {"Stages": changed(STAGES, G2=80)}).line.stages[0].lot_size == 80
    none = desk.read(**BOOK | {"Stages": changed(STAGES, H1="Bad lots", H2=0)})
    assert none.estimates.lots == {}


def test_a_sample_is_checked_against_the_lot_that_the_log_gives_or_fails_to_give(desk):
    large = changed(SAMPLED["Methods"], D2=150)
    says_only(desk.errors(**SAMPLED | {"Methods": large}), "Methods!D2", "sample-not-below-lot")
    says_only(desk.errors(**SAMPLED | {"Log": ALIKE}), "Stages!G2", "sample-without-lot")


def test_lots_that_give_no_fit_say_why(desk):
    says(desk.notes(**BOOK | {"Log": ALIKE}), "Log!A1", "log-lots-alike", stages=["Make"])
    says_only(desk.warnings(**BOOK | {"Log": BOOK["Log"][:20]}), "Log!A1", "log-few-lots", count=19)
    low = changed(BOOK["Defects"], E1="Bad lot defect rate", E2=0.001)
    says(desk.warnings(**BOOK | {"Defects": low}), "Defects!E2", "log-lots-clash")
    large = changed(STAGES, G2=1000)
    says_only(desk.warnings(**BOOK | {"Stages": large}), "Stages!G2", "log-smaller-lots", count=100)


def test_false_calls_fill_a_blank_false_reject_rate_only(desk):
    assert desk.base(**CALLED).line.stages[1].methods[0].false_reject_rate == pytest.approx(0.2)
    typed = changed(STAGES, H1="False reject rate", H3=0.01, E3="scrap")
    study = desk.read(**CALLED | {"Stages": typed})
    assert study.scenarios[0].line.stages[1].methods[0].false_reject_rate == 0.01
    assert study.estimates.false_rejects == {}


def test_false_calls_are_refused_at_the_cell_that_cures_them(desk):
    found = desk.errors(**CALLED | {"Stages": changed(STAGES, E3="scrap")})
    says_only(found, "Stages!E3", "log-false-calls-scrapped", count=18)
    few = CALLED | {"Economics": changed(CALLED["Economics"], B3=27)}
    says_only(desk.errors(**few), "Economics!B3", "log-too-many-units", count=28)
    unnamed = few | {"Log": changed(CALLED["Log"], A1="Board")}
    assert [*codes(desk.errors(**unnamed)).values()] == ["log-too-many-rows"]


def test_a_rate_above_a_quarter_is_doubted(desk):
    log = [["Inspected", "Count"], [100, 21]]
    says_only(desk.warnings(**BOOK | {"Log": log}), "Defects!C2", "log-high-rate", defect="Burr")
