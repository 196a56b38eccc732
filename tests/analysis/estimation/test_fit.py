import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import betaincinv

from batchsolver import Defect, Economics, Line, Method, Scenario, Stage, Station, Study
from batchsolver.analysis.estimation.estimates import Finding, Log, LogCell
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.model.trace import trace, trace_defects
from tests.enumeration import random_plan
from tests.lines import random_scenario, with_stages
from tests.simulated_logs import beside_truth, blanked, fit, plant_line


def line(*defects, first=(), last=(), solder=(), current=(1, 1)):
    """Solder, then AOI, then Pack, then Test. Both rework, unless told otherwise."""

    def tester(name, changes, repeats):
        method = Method(**{"inspection_cost": 1, "on_reject": "rework", **dict(changes)})
        return Stage(name=name, methods=[method], current=repeats)

    stages = [
        Stage(name="Solder", process_cost=5, **dict(solder)),
        tester("AOI", first, current[0]),
        Stage(name="Pack"),
        tester("Test", last, current[1]),
    ]
    defects = defects or [defect("Open")]
    return Scenario(
        line=Line(stages=stages, defects=defects, inspection_point="after"),
        economics=Economics(price=50, penalty=100),
    )


def defect(name, stage="Solder", defect_rate=0, **more):
    return Defect(name=name, stage=stage, defect_rate=defect_rate, **more)


def log(aoi=None, test=None, customer=None, units=1000, **more):
    counts = {
        LogCell("Open", "AOI"): aoi,
        LogCell("Open", "Test"): test,
        LogCell("Open", None): customer,
    }
    counts = {cell: count for cell, count in counts.items() if count is not None}
    return Log(counts=counts | more.pop("also", {}), units=units, **more)


AOI, TEST = LogCell("Open", "AOI"), LogCell("Open", "Test")


def test_plain_counts_give_jeffreys_estimates_and_ranges():
    estimates, findings = estimate(line(), log(60, 30, 10))
    assert not findings
    for found, count, of in [
        (estimates.rates["Open"], 100, 1000),
        (estimates.coverage[AOI], 60, 100),
        (estimates.coverage[TEST], 30, 40),
    ]:
        assert (found.count, found.out_of) == pytest.approx((count, of))
        expected = betaincinv(count + 0.5, of - count + 0.5, [0.05, 0.95])
        assert (found.low, found.high) == pytest.approx(expected, rel=1e-4)
    assert estimates.rates["Open"].value == pytest.approx(0.1)
    assert estimates.coverage[AOI].value == pytest.approx(60.5 / 101)
    assert estimates.comparison[AOI] == pytest.approx((60, 100 * 60.5 / 101))


def test_three_finds_and_no_return_make_no_perfect_tester_and_no_find_a_blind_one():
    estimates, findings = estimate(line(), log(0, 3, 0))
    blind, keen = estimates.coverage[AOI], estimates.coverage[TEST]
    assert (blind.value, blind.low, keen.value, keen.high) == pytest.approx((0, 0, 3.5 / 4, 1))
    assert blind.high == pytest.approx(betaincinv(0.5, 3.5, 0.95))
    assert [(f.kind, f.stage, f.count, round(f.expected)) for f in findings] == [
        ("few", "AOI", 0, 3),
        ("few", "Test", 3, 3),
    ]


def test_ten_that_reach_a_station_are_enough():
    assert not estimate(line(), log(0, 9, 1)).findings


def test_the_catch_is_over_all_looks():
    estimates, _ = estimate(line(current=(2, 1)), log(75, 20, 5))
    assert 1 - (1 - estimates.coverage[AOI].value) ** 2 == pytest.approx(75.5 / 101)


def test_returns_are_scaled_up_and_widen_the_range():
    every, _ = estimate(line(), log(60, 30, 10))
    tenth, _ = estimate(line(), log(60, 30, 1, escapes_reported=0.1))
    assert tenth.coverage[TEST].value == pytest.approx(every.coverage[TEST].value)
    assert tenth.coverage[TEST].low < 0.5 < 0.6 < every.coverage[TEST].low


def test_a_typed_defect_that_is_not_logged_still_scraps_units():
    crack = defect("Crack", defect_rate=0.5)
    scenario = line(defect("Open"), crack, first={"on_reject": "scrap", "coverage": {"Crack": 1}})
    typed = {"typed_rates": {"Crack"}, "typed_coverage": {LogCell("Crack", "AOI")}}
    estimates, findings = estimate(scenario, log(0, 40, 10, **typed))
    assert estimates.rates.keys() == {"Open"}
    assert estimates.rates["Open"].value == pytest.approx(0.1)
    assert Finding("mismatch", "Crack", "AOI", None, 0, pytest.approx(500)) in findings


def test_with_no_returns_the_last_typed_coverage_tells_what_escaped():
    scenario = line(last={"coverage": {"Open": 0.75}})
    estimates, findings = estimate(scenario, log(60, 30, typed_coverage={TEST}))
    assert (estimates.escapes_reported, findings) == (None, ())
    assert estimates.coverage.keys() == {AOI}
    assert estimates.rates["Open"].value == pytest.approx(0.1)
    assert estimates.coverage[AOI].out_of == pytest.approx(100)


def test_a_blank_station_after_the_last_finder_is_blind():
    scenario = line(first={"coverage": {"Open": 0.6}})
    estimates, _ = estimate(scenario, log(60, typed_coverage={AOI}))
    blind = estimates.coverage[TEST]
    assert (blind.value, blind.out_of, estimates.rates["Open"].value) == pytest.approx((0, 40, 0.1))
    assert blind.high == pytest.approx(betaincinv(0.5, 40.5, 0.95), rel=0.05)


@pytest.mark.parametrize(
    ("scenario", "counts", "finding"),
    [
        (line(current=(None, None)), log(1, 1, 1), Finding("no_plan")),
        (line(current=(0, 1)), log(7, 1, 1), Finding("no_station", *AOI, 7)),
        (
            line(),
            log(1, 1, 1, also={LogCell("Open", "AOI", "Lens"): 2}),
            Finding("no_station", "Open", "AOI", "Lens", 2),
        ),
        (line(defect("Open", "Pack")), log(7, 1, 1), Finding("not_yet_made", *AOI, 7)),
        (line(), log(60, 30), Finding("no_escapes", *TEST, 30)),
        (line(), log(900, 90, 10), Finding("too_many", "Open", count=1000, expected=1000)),
        (
            line(first={"on_reject": "scrap"}),
            log(5000, 90, 10),
            Finding("too_many", "Open", count=5100, expected=1000),
        ),
    ],
    ids=lambda value: value.kind if isinstance(value, Finding) else "",
)
def test_a_log_that_cannot_be_or_cannot_tell_is_refused(scenario, counts, finding):
    assert estimate(scenario, counts) == (None, (finding,))


def test_a_fit_that_does_not_settle_is_refused(monkeypatch):
    monkeypatch.setattr("batchsolver.analysis.estimation.fit._MAX_ROUNDS", 50)
    sieve = Method(inspection_cost=1, false_reject_rate=0.999)
    cast = Stage(name="Cast", methods=[sieve], current=1, branch="Body", joins_at="Solder")
    scenario = replace(line(), line=replace(line().line, stages=[*line().line.stages, cast]))
    assert estimate(scenario, log(60, 30, 10)) == (None, (Finding("unsettled"),))


def test_a_count_of_0_may_stand_anywhere():
    assert estimate(line(current=(0, 1)), log(0, 30, 10)).estimates


BAD_LOTS = line(defect("Open", defect_rate=0.05, bad_lot_defect_rate=0.5), solder={"bad_lots": 0.1})
SAMPLE = {"lot_size": 50, "current": 1, "methods": [Method(inspection_cost=1, sample_size=5)]}


@pytest.mark.parametrize(
    ("scenario", "counts", "kind", "rate"),
    [
        (line(), log(customer=0), "never_logged", 0),
        (line(), log(), "unobserved", 0),
        (line(), log(60, 30, 10, typed_coverage={AOI}), "blind", 0.1),
        (
            line(solder=SAMPLE),
            log(0, 30, 10, also={LogCell("Open", "Solder"): 5}),
            "sample_blind",
            0.045,
        ),
        (
            line(first={"coverage": {"Open": 0.1}}),
            log(60, 30, 10, typed_coverage={AOI}),
            "mismatch",
            0.1,
        ),
        (BAD_LOTS, log(0, 10, 10), "bad_lots", 0.05),
        (BAD_LOTS, log(0, 500, 100), "bad_lots", 0.5),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_each_caution(scenario, counts, kind, rate):
    estimates, findings = estimate(scenario, counts)
    assert {finding.kind for finding in findings} - {"few"} == {kind}
    assert with_estimates(scenario, estimates).line.defects[0].defect_rate == pytest.approx(rate)
    assert (estimates.rates["Open"].high == 1) == (kind == "unobserved")


@pytest.mark.parametrize(("cost", "kind", "units"), [(1, "rework", 1000), (900, "scrap", 500)])
def test_an_open_handling_of_today_is_the_cheapest_under_the_estimates(cost, kind, units):
    first = {"on_reject": "best", "rework_cost": cost, "false_reject_rate": 0.5}
    estimates, findings = estimate(line(defect("Open", "Pack"), first=first), log(None, 30, 10))
    assert findings == (Finding(f"{kind}_assumed", None, "AOI"),)
    assert estimates.rates["Open"].value == pytest.approx(40 / units)


def with_today(scenario, plan):
    """The scenario in which this plan is today's, with nothing left to choose."""
    stations = {station.stage: station for station in plan}

    def used(stage):
        if not (s := stations.get(stage.name)):
            return replace(stage, current=0)
        sample = {"sample_size": s.sample_size, "accept_number": s.accept_number}
        method = replace(stage.method(s.method), on_reject=s.on_reject, **sample)
        return replace(stage, methods=[method], current=s.repeats, current_method=s.method)

    return with_stages(scenario, used)


def expected_log(scenario, units, reported):
    """Free of chance, from the model's own trace."""
    plan = [Station.today(stage) for stage in scenario.line.stages if stage.current]
    stages, counts = {stage.name: stage for stage in scenario.line.stages}, {}
    for flow in trace_defects(scenario, plan):
        name = flow.defect.name
        counts[LogCell(name, None)] = units * flow.shipped * reported
        for place, caught in flow.caught.items():
            stage = stages[place]
            if (method := stage.methods[0]).destructive and flow.defect.stage == place:
                looked_at = flow.arriving[place] * method.sample_size / stage.lot_size
                caught = looked_at * method.coverage.get(name, 0)
            counts[LogCell(name, place, method.name)] = units * caught
    return Log(counts=counts, units=units, escapes_reported=reported)


@pytest.mark.parametrize("plant", [False, True], ids=["plain", "samples and parts"])
def test_a_log_free_of_chance_gives_back_the_figures_that_made_it(plant):
    for seed in range(25):
        rng, scenario = random.Random(seed), random_scenario(seed, 7, defects=4, plant=plant)
        truth = with_today(scenario, random_plan(scenario, rng))
        counts = expected_log(truth, 1e13, rng.choice([1, 0.3]))
        typed = frozenset(cell for cell in counts.counts if rng.random() < 0.3)
        estimates, findings = estimate(blanked(truth, typed), replace(counts, typed_coverage=typed))
        assert not findings, seed
        line = truth.line
        for known in line.defects:
            assert estimates.rates[known.name].value == pytest.approx(known.defect_rate, 1e-5), seed
        for (name, stage, method), found in estimates.coverage.items():
            true = line.stages[line.index[stage]].method(method).coverage.get(name, 0)
            assert found.value == pytest.approx(true, abs=1e-4), seed
        for both in estimates.comparison.values():
            assert both.modelled == pytest.approx(both.logged, 1e-4, abs=1), seed


@pytest.mark.parametrize("rate", [0.6, 0.95])
def test_a_branch_that_scraps_most_of_its_parts_is_fitted(rate):
    scenario = line(defect("Bridge", defect_rate=0.1))
    sieve = Method(inspection_cost=1, false_reject_rate=0.3, coverage={"Open": 0.99})
    cast = Stage(name="Cast", methods=[sieve], current=1, branch="Body", joins_at="Solder")
    aoi = Method(inspection_cost=1, coverage={"Open": 0.9, "Bridge": 0.5})
    stages = [replace(s, methods=[aoi]) if s.methods else s for s in scenario.line.stages]
    defects = [defect("Open", "Cast", rate), *scenario.line.defects]
    truth = replace(scenario, line=replace(scenario.line, stages=[*stages, cast], defects=defects))
    assert trace(truth, [Station(stage="Cast")])[-1].units_in > 3
    estimates, _ = estimate(blanked(truth), expected_log(truth, 1e9, 1))
    assert [found.value for found in estimates.rates.values()] == pytest.approx([rate, 0.1], 1e-5)


@pytest.mark.parametrize(
    ("features", "reported"),
    [({"tree": True}, 1), ({"samples": "sorting"}, 0.2), ({"samples": "destructive"}, None)],
    ids=["tree", "few returns", "no returns"],
)
def test_the_ranges_hold_the_truth_nine_times_in_ten(features, reported):
    """Each share is of some 300 figures, so its standard error is under 0.02."""
    held = []
    for seed in range(16):
        truth = plant_line(seed, scrap=True, **features)
        figures = beside_truth(truth, fit(truth, seed, 2000, reported).estimates)
        held += [found.low <= true <= found.high for _, true, found in figures if true]
    assert len(held) > 200
    assert 0.85 < np.mean(held) < 0.96


@pytest.mark.parametrize("reported", [1, 0.3, None])
def test_the_draws_for_the_trials_have_the_stated_ranges(reported):
    truth = plant_line(1, scrap=True, tree=True, samples="sorting")
    error = fit(truth, 0, 5000, reported).estimates.error
    drawn = error.draw(np.random.default_rng(0), 8000)
    for chance in (0.05, 0.5, 0.95):
        below = (drawn < error.quantiles(chance)[:, None]).mean(axis=1)
        assert below == pytest.approx(chance, abs=0.045)
        assert abs(below - chance).mean() < 0.008


def test_drawn_figures_keep_the_escapes_as_uncertain_as_the_returns_leave_them():
    estimates, _ = estimate(line(), log(60, 40, 10, units=10**6, escapes_reported=0.1))
    rate, aoi, test = estimates.error.draw(np.random.default_rng(0), 20_000)
    escapes = 10**6 * rate * (1 - aoi) * (1 - test)
    assert escapes.std() == pytest.approx(10.5**0.5 / 0.1, rel=0.03)


def test_a_study_with_estimates_can_go_to_another_process():
    study = Study(scenarios=[line()], estimates=estimate(line(), log(60, 30, 10)).estimates)
    assert {pickle.loads(pickle.dumps(study))} == {study}
