"""Sample checks and lots in Stages, Methods, Defects and Scenarios."""

import pytest

from tests.workbook.books import FORMAT_2, LOTS, SAMPLED, Shown, changed, codes, says_only

ANY = ["Stage", "Method", "Sample size", "Accept number", "Destructive"]
DEFECTS = [
    ["Defect", "Stage", "Defect rate", "Bad lot defect rate", "Cut", "Cut: Any", "Check"],
    ["Burr", "Cut", 0.02, 0.3, 0.9, 0.9, 0.8],
    ["Rust", "Incoming", 0.01, None, None, 0.7, 0.7],
]
WITH_DEFECTS = SAMPLED | {
    "Stages": changed(LOTS, C2=None, E2=None, E3=None, H2=None),
    "Economics": [["Price", 25], ["Penalty", 50]],
    "Defects": DEFECTS,
}


def stages(**cells):
    return {"Stages": changed(LOTS, **cells)}


def method(*cells):
    return {"Methods": [ANY, ["Cut", "Any", *cells]]}


def scenario(**changes):
    return {"Scenarios": [["Scenario", *changes], ["Odd", *changes.values()]]}


def test_a_method_takes_the_gauge_of_its_stage_but_not_the_sample(desk):
    methods = [ANY, ["Cut", "Any", "Best"], ["Cut", "All"], ["Cut", "Pull", "3 per lot", 0, True]]
    study = desk.read(**SAMPLED | {"Methods": methods})
    cut = study.scenarios[0].line.stages[0]
    assert (cut.lot_size, cut.bad_lots, cut.bad_lot_defect_rate) == (60, 0.05, 0.3)
    assert [
        (m.sample_size, m.accept_number, m.destructive, m.escape_rate) for m in cut.methods
    ] == [
        (5, 1, False, 0.1),
        ("best", None, False, 0.1),
        (None, None, False, 0.1),
        (3, 0, True, 0.1),
    ]
    assert study.source.messages == ()


@pytest.mark.parametrize("typed", ["100%", "100 %", Shown(1, "0%"), "all"])
def test_a_hundred_percent_is_every_unit(desk, typed):
    cut, check = desk.base(**SAMPLED | stages(I2=typed, J2=None, K3=typed)).line.stages
    assert (cut.methods[0].sample_size, check.current) == (None, 1)


@pytest.mark.parametrize("typed", ["5/hr", "10%", Shown(0.1, "0%"), "1 in 10", "hourly"])
def test_a_frequency_is_told_how_to_enter_a_sample(desk, typed):
    found = desk.errors(**SAMPLED | stages(I2=typed, K3=typed))
    assert codes(found) == {"Stages!I2": "sampling-frequency", "Stages!K3": "sampling-frequency"}


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (stages(I2=60), "Stages!I2", "sample-not-below-lot", {"size": 60, "lot": 60}),
        (stages(F2=None), "Stages!F2", "sample-without-lot", {}),
        (stages(F2=2, I2=1, J2=0), "Methods!C2", "sample-not-below-lot", {"size": 2, "lot": 2}),
        (stages(J2=5), "Stages!J2", "sample-always-passes", {"size": 5, "accept": 5}),
        (stages(I2=None), "Stages!J2", "accept-without-sample", {}),
        (stages(I2="best"), "Stages!I2", "best-sample-today", {}),
        (stages(K2=5), "Stages!K2", "sample-repeated-today", {}),
        (stages(L1="Inspect", L2="always"), "Methods!C2", "best-sample-always", {}),
        (stages(H2=0.01), "Stages!H2", "bad-lot-rate-too-low", {"rate": 0.02, "bad_rate": 0.01}),
        (stages(H2=0.5), "Stages!H2", "bad-lot-rate-too-high", {"rate": 0.02, "bad_rate": 0.5}),
        (stages(G2=Shown(1, "0%")), "Stages!G2", "out-of-range", {}),
        (stages(F3=50, I3=5), "Stages!I3", "sample-without-defects", {}),
        (method(None, None, "yes"), "Methods!E2", "destructive-without-sample", {}),
        (method(5, None, "maybe"), "Methods!E2", "not-yes-or-no", {}),
        (method("best", 50), "Methods!D2", "accept-beyond-best", {"accept": 50, "lot": 60}),
        ({"Settings": FORMAT_2[:1], "Methods": None}, "Stages!I2", "sample-before-operation", {}),
        (
            scenario(**{"Cut: Lot size": 4}),
            "Scenarios!B2",
            "sample-not-below-lot",
            {"size": 5, "lot": 4},
        ),
        (
            scenario(**{"Cut: Defect rate": 0.001}),
            "Scenarios!B2",
            "bad-lot-rate-too-high",
            {"rate": 0.001, "bad_rate": 0.3},
        ),
        (scenario(**{"Cut: Current method": "Any"}), "Scenarios!B2", "best-sample-today", {}),
        (
            WITH_DEFECTS | scenario(**{"Burr: Defect rate": 0.4}),
            "Scenarios!B2",
            "bad-lot-rate-too-low",
            {"rate": 0.4, "bad_rate": 0.3},
        ),
        (WITH_DEFECTS | stages(C2=None, E2=None, E3=None), "Stages!H2", "unused-bad-lot-rate", {}),
    ],
)
def test_refusals(desk, sheets, place, code, fields):
    says_only(desk.errors(**SAMPLED | sheets), place, code, **fields)


def defects(**cells):
    return WITH_DEFECTS | {"Defects": changed(DEFECTS, **cells)}


@pytest.mark.parametrize(
    ("sheets", "place", "code", "fields"),
    [
        (stages(G2=None), "Stages!I2", "lots-alike", {"has_bad_lots": False}),
        (stages(H2=None), "Stages!I2", "lots-alike", {"has_bad_lots": True}),
        (stages(C3=0.01, H3=0.2), "Stages!H3", "no-bad-lots", {}),
        (stages(D2=None, K2=None) | {"Methods": [[*ANY[:2], "Test cost"], ["Cut", "A", 1]]},
         "Stages!I2", "unused-sample-size", {}),
        (defects(E3=0.5), "Defects!E3", "coverage-outside-lot", {}),
        (defects(D3=0.2), "Defects!D3", "incoming-lots", {}),
        (defects(H1="Opportunities", H2=2), "Stages!G2", "shared-bad-lots", {}),
        (defects(B3="Cut", D3=0.1), "Stages!G2", "shared-bad-lots", {}),
    ],
)  # fmt: skip
def test_warnings(desk, sheets, place, code, fields):
    says_only(desk.warnings(**SAMPLED | sheets), place, code, **fields)


def test_the_only_defect_of_a_stage_takes_both_of_its_rates_in_each_scenario(desk):
    sheets = defects(C2=None, D2=None, H1="Opportunities", H2=2)
    sheets |= stages(C2=0.19, H2=0.75, E2=None, E3=None)
    sheets |= scenario(**{"Cut: Bad lot defect rate": 0.36, "Cut: Bad lots": 0.4})
    base, odd = (s.line.defects[0] for s in desk.read(**sheets).scenarios)
    assert (base.defect_rate, base.bad_lot_defect_rate) == pytest.approx((0.1, 0.5))
    assert (odd.defect_rate, odd.bad_lot_defect_rate) == pytest.approx((0.1, 0.2))


def test_a_scenario_can_inspect_every_unit_or_stop_the_defects(desk):
    changes = {"Cut: Sample size": "all", "Cut: Defect rate": 0, "Cut: Bad lots": 0}
    cut = desk.read(**SAMPLED | scenario(**changes)).scenarios[1].line.stages[0]
    assert (cut.methods[0].sample_size, cut.methods[0].accept_number) == (None, None)


def test_a_count_as_text_is_read_where_only_one_reading_is_whole(desk):
    assert desk.base(**SAMPLED | stages(F2="1,250")).line.stages[0].lot_size == 1250
    says_only(desk.errors(**SAMPLED | stages(F2="2,000")), "Stages!F2", "ambiguous-number")
