"""The trials against a plain loop over `evaluate`, and against how they are said to be drawn."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Settings, Station, evaluate
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.analysis.risk import trials as module
from batchsolver.analysis.risk.assessment import assess
from batchsolver.analysis.risk.results import UncertainInput
from batchsolver.analysis.risk.trials import Trials
from batchsolver.model.equipment import with_owned
from batchsolver.model.evaluation import UncostableError
from batchsolver.search.run import Budget
from tests.enumeration import random_plan
from tests.lines import board_scenario, paper_scenario, random_scenario, with_stages
from tests.simulated_logs import Plant, blanked, plant_line

BELOW_ONE = 1 - 2**-53


def drawn(trials, plans):
    """Each input's value in each trial."""
    found = {}
    for block in trials.blocks(plans):
        for key, rows in block.values.items():
            for figure, row in zip(trials.figures.groups[key].inputs, rows, strict=True):
                found.setdefault(figure, []).extend(row.tolist())
    return {figure: np.array(row) for figure, row in found.items()}


def varied(scenario, values):
    """The scenario of one trial, built by hand."""

    def rated(source, share, **where):
        rate = values[UncertainInput("defect_rate", **where)]
        if (bad := values.get(UncertainInput("bad_lot_defect_rate", **where))) is not None:
            rate = min((1 - share) * rate + share * bad, BELOW_ONE)
            return replace(source, defect_rate=rate, bad_lot_defect_rate=max(bad, rate))
        return replace(source, defect_rate=min(rate, BELOW_ONE))

    def method(stage, old):
        mine = {f: v for f, v in values.items() if (f.stage, f.method) == (stage.name, old.name)}
        changes = {f.quantity: v for f, v in mine.items() if hasattr(old, f.quantity)}
        seen = {f.defect: v for f, v in mine.items() if f.defect}
        return replace(old, **changes | {"coverage": {**old.coverage, **seen}})

    line, economics = (
        scenario.line,
        replace(scenario.economics, penalty=values[UncertainInput("penalty")]),
    )
    shares = {
        s.name: values.get(UncertainInput("bad_lots", s.name), s.bad_lots) for s in line.stages
    }
    stages = [
        replace(s, methods=[method(s, m) for m in s.methods], bad_lots=shares[s.name])
        for s in line.stages
    ]
    defects = [
        replace(
            rated(d, shares.get(d.stage), defect=d.name),
            penalty=values[UncertainInput("penalty", defect=d.name)],
            rework_success=values.get(UncertainInput("rework_success", defect=d.name)),
        )
        for d in line.defects
    ]
    if not defects:
        stages = [rated(stage, stage.bad_lots, stage=stage.name) for stage in stages]
        economics = replace(
            economics, incoming_quality=1 - values[UncertainInput("incoming_defect_rate")]
        )
    return replace(
        scenario, line=replace(line, stages=stages, defects=defects), economics=economics
    )


def plain_loop(trials, plans):
    """For each plan, its outcome in each trial."""
    values, base = drawn(trials, plans), with_owned(trials.scenario, trials.scenario)
    columns = zip(*(row.tolist() for row in values.values()), strict=True)
    scenarios = [varied(base, dict(zip(values, column, strict=True))) for column in columns]
    return [[evaluate(scenario, plan) for scenario in scenarios] for plan in plans]


def assert_matches_plain_loop(scenario, plans, settings, estimates=None):
    best, today = outcomes = [evaluate(scenario, plan) for plan in plans]
    trials = Trials(scenario, settings, estimates)
    ours, theirs = plain_loop(trials, [outcome.plan for outcome in outcomes])
    risk = assess(scenario, best, today, settings, Budget(0), estimates=estimates)
    rounding = 1e-7 * max(outcome.breakdown.turnover for outcome in (*ours, *theirs))
    costs = np.array([outcome.cost for outcome in ours])
    assert trials.results(best.plan, Budget(60)).cost == pytest.approx(costs, abs=rounding)
    savings = [outcome.cost for outcome in theirs] - costs
    assert risk.best.saving == pytest.approx(np.percentile(savings, [5, 50, 95]), abs=rounding)
    assert np.mean(savings > rounding) <= risk.best.beats_today <= np.mean(savings > -rounding)
    for odds, loop in ((risk.best, ours), (risk.today, theirs)):
        cost, ppm = np.percentile([(o.cost, o.outgoing_ppm) for o in loop], [5, 50, 95], axis=0).T
        assert odds.cost == pytest.approx(cost, abs=rounding)
        assert odds.outgoing_ppm == pytest.approx(ppm, rel=1e-6, abs=1e-6)
        assert odds.meets_limits == np.mean([outcome.meets_limits for outcome in loop])
        for limit, share in odds.meets.items():
            assert share == np.mean([limit not in outcome.broken_limits for outcome in loop])
        for name, share in odds.meets_by_defect.items():
            most = scenario.line.defects[scenario.line.defect_index[name]].max_outgoing_ppm
            assert share == np.mean([o.ppm_by_defect[name] <= most * (1 + 1e-9) for o in loop])
    return ours


@pytest.fixture
def few_trials(monkeypatch):
    """Six, in blocks of a few."""
    monkeypatch.setattr(module, "TRIALS", 6)
    monkeypatch.setattr(Trials, "_numbers_in_a_trial", lambda _: module._NUMBERS_AT_ONCE // 4)


@pytest.mark.usefixtures("few_trials")
@pytest.mark.parametrize("odd", [False, True], ids=["usual", "odd"])
@pytest.mark.parametrize("plant", [False, True], ids=["plain", "plant"])
@pytest.mark.parametrize("defects", [0, 4])
def test_the_risk_matches_a_plain_loop(defects, plant, odd):
    compared = 0
    for seed in range(10):
        rng, scenario = random.Random(seed), random_scenario(seed, 5, odd, defects, plant)
        plans = [random_plan(scenario, rng) for _ in range(2)]
        try:
            assert_matches_plain_loop(scenario, plans, Settings(seed=seed, uncertainty=1))
            compared += 1
        except UncostableError:
            assert odd
    assert compared > 5


def logged(units=2000):
    truth = plant_line(3, scrap=True, tree=True, samples="sorting")
    estimates, _ = estimate(blanked(truth), Plant(truth, 0).log(units))
    return with_estimates(blanked(truth), estimates), estimates


@pytest.mark.usefixtures("few_trials")
def test_the_risk_of_figures_from_a_log_matches_a_plain_loop():
    scenario, estimates = logged()
    assert_matches_plain_loop(
        scenario, [estimates.plan[::2], estimates.plan], Settings(), estimates
    )


def test_a_sample_check_buys_testers_in_the_trials_in_which_more_lots_fail(monkeypatch):
    monkeypatch.setattr(module, "TRIALS", 40)
    paper = paper_scenario(max_investment=1000)
    first = paper.line.stages[1]
    timed = replace(first.methods[0], sample_size=10, inspection_time=320, fixed_cost=500)
    first = replace(first, methods=[timed], lot_size=100, investment=1000, current=1)
    scenario = replace(
        paper,
        line=replace(paper.line, stages=[first], inspection_point="after"),
        economics=replace(paper.economics, takt_time=30, payback_years=2, annual_volume=1000),
    )
    loop = assert_matches_plain_loop(
        scenario, [[Station.today(first)], []], Settings(uncertainty=1)
    )
    assert {0, 1000, 2000} <= {outcome.investment for outcome in loop}


def log_odds(rates):
    return np.log(rates / (1 - rates))


def test_factors_are_within_the_uncertainty_nine_times_in_ten_and_share_half_their_variance():
    values = drawn(Trials(paper_scenario(), Settings()), [[Station(stage="Stage 1")]])
    factors = [
        log_odds(values[UncertainInput("incoming_defect_rate")]) - log_odds(0.4),
        log_odds(values[UncertainInput("defect_rate", "Stage 2")]) - log_odds(0.015),
        log_odds(values[UncertainInput("escape_rate", "Stage 1")]) - log_odds(0.04),
        log_odds(values[UncertainInput("false_reject_rate", "Stage 1")]) - log_odds(0.01),
        np.log(values[UncertainInput("penalty")] / 50),
    ]
    assert np.shape(factors) == (5, 2000)
    ends = np.exp(np.percentile(factors, [5, 95], axis=1)).T
    assert ends == pytest.approx(np.tile([1 / 1.5, 1.5], (5, 1)), rel=0.04)
    expected = np.eye(5)
    expected[0, 1] = expected[1, 0] = 0.5
    assert np.corrcoef(factors) == pytest.approx(expected, abs=0.07)
    assert set(values[UncertainInput("defect_rate", "Stage 6")]) == {0}
    assert set(values[UncertainInput("rework_success", "Stage 1")]) == {1}


def test_a_trial_follows_the_seed_and_not_the_plans():
    scenario, figure = board_scenario(), UncertainInput("coverage", "AOI", None, "Visible joint")
    aoi, spi = [Station(stage="AOI")], [Station(stage="SPI")]
    alone = drawn(Trials(scenario, Settings()), [aoi])[figure]
    assert (drawn(Trials(scenario, Settings()), [spi, aoi])[figure] == alone).all()
    assert (drawn(Trials(scenario, Settings(seed=1)), [aoi])[figure] != alone).all()


def test_the_error_of_the_log_and_its_drift_come_on_top_of_the_uncertainty():
    scenario, estimates = logged()
    name, figure = "Defect 2", UncertainInput("defect_rate", defect="Defect 2")

    def rates(uncertainty, estimates, drift=0):
        settings = Settings(uncertainty=uncertainty, drift=drift)
        return drawn(Trials(scenario, settings, estimates), [])[figure]

    stated = estimates.rates[name]
    assert np.percentile(rates(0, estimates), [5, 95]) == pytest.approx(
        [stated.low, stated.high], 0.03
    )
    parts = log_odds(rates(0, estimates)).var() + log_odds(rates(0.3, None)).var()
    assert log_odds(rates(0.3, estimates)).var() == pytest.approx(parts, rel=0.1)
    parts += (np.log(3) / 1.645) ** 2
    assert log_odds(rates(0.3, estimates, None)).var() == pytest.approx(parts, rel=0.1)


def test_a_blind_station_may_see_in_the_trials_unless_its_coverage_was_typed_since():
    scenario, estimates = logged(200)
    cell, blind = next((c, e) for c, e in estimates.coverage.items() if not e.value and e.out_of)
    figure, settings = UncertainInput("coverage", *cell[1:], cell.defect), Settings(uncertainty=0)
    values = drawn(Trials(scenario, settings, estimates), [estimates.plan])[figure]
    assert np.percentile(values, 95) == pytest.approx(blind.high, rel=0.15)

    def typed(stage):
        methods = [replace(m, coverage={cell.defect: 0.25}) for m in stage.methods]
        return replace(stage, methods=methods) if stage.name == cell.stage else stage

    trials = Trials(with_stages(scenario, typed), settings, estimates)
    assert set(drawn(trials, [estimates.plan])[figure]) == {0.25}
