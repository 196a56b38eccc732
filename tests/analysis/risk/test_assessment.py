import math
from dataclasses import replace
from statistics import NormalDist

import pytest

from batchsolver import (
    Economics,
    Limits,
    Line,
    Method,
    Scenario,
    Settings,
    Stage,
    Station,
    Study,
    evaluate,
    solve,
)
from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.analysis.risk import assessment
from batchsolver.analysis.risk.assessment import assess
from batchsolver.analysis.risk.results import SAFE_ENOUGH, UncertainInput
from batchsolver.analysis.risk.trials import Trials, TriedPlan
from batchsolver.analysis.solve import solve_study
from batchsolver.search.run import Budget
from tests.enumeration import every_outcome
from tests.generated_lines import generate
from tests.lines import board_scenario, paper_scenario, with_stages
from tests.simulated_logs import Plant, blanked


def risk_of(scenario, seconds=600, uncertainty=0.5, drift=None, **more):
    settings = Settings(solvers=["exact"], uncertainty=uncertainty, drift=drift)
    solved = solve(Study(scenarios=[scenario], settings=settings)).scenarios[0]
    return assess(scenario, solved.best, solved.current, settings, Budget(seconds), **more)


def at(*stages):
    return [Station(stage=f"Stage {number}") for number in stages]


def test_the_papers_plan_beats_the_next_best_only_half_the_time():
    risk = risk_of(paper_scenario(0.8), others=[at(1), at(6), at(1, 3), at(1, 3)])
    assert (risk.trials, risk.against) == (2000, "rival")
    assert risk.rival.outcome.plan == tuple(at(1, 3))
    assert risk.beats_rival == pytest.approx(0.5, abs=0.06)
    assert risk.today is risk.best.saving is risk.best.beats_today is risk.safer is None
    assert not risk.within_doubt


def test_a_rival_must_meet_the_limits_and_may_use_stations_of_its_own():
    scenario = with_stages(
        paper_scenario(0.8, max_stations=2), lambda s: replace(s, current=int(s.name == "Stage 6"))
    )
    risk = risk_of(scenario, others=[at(1, 2, 3), at(4, 5)])
    assert (risk.rival.outcome.plan, risk.against) == (tuple(at(4, 5)), "today")
    assert risk.drivers


@pytest.mark.parametrize(("uncertainty", "in_doubt"), [(0, False), (0.05, False), (0.5, True)])
def test_the_gain_is_within_the_doubt_once_a_trial_in_20_loses(uncertainty, in_doubt):
    risk = risk_of(board_scenario(), uncertainty=uncertainty)
    assert risk.within_doubt == in_doubt == (risk.best.beats_today < 0.95)
    if not uncertainty:
        assert risk.best.cost == pytest.approx([risk.best.outcome.cost] * 3)
        assert risk.drivers == ()


def test_todays_plan_does_not_beat_itself():
    risk = risk_of(board_scenario(max_outgoing_ppm=1400))
    assert risk.best.outcome.plan == risk.today.outcome.plan
    assert (risk.best.saving, risk.best.beats_today, risk.within_doubt) == ((0, 0, 0), 0, False)


@pytest.mark.parametrize(("inspect", "cost"), [("auto", 0.8), ("auto", 0.01), ("always", 0.8)])
def test_keeping_todays_only_station_has_odds_against_no_inspection(inspect, cost):
    method = Method(inspection_cost=cost, on_reject="rework", max_repeats=1)
    stage = Stage(name="Turn", defect_rate=0.01, methods=[method], current=1, inspect=inspect)
    line = Line(stages=[stage], inspection_point="after")
    study = Study(scenarios=[Scenario(line=line, economics=Economics(penalty=100))])
    risk = solve_study(study, explain=True).insights.risk
    assert risk.best.outcome.plan == risk.today.outcome.plan
    if inspect == "always":
        assert risk.rival is risk.beats_rival is None
    else:
        # Inspecting pays while the rate times the penalty, two lognormals, is above its cost.
        product = NormalDist(0, math.sqrt(2) * math.log(1.5) / 1.645)
        assert (risk.against, risk.rival.outcome.plan) == ("rival", ())
        assert risk.beats_rival == pytest.approx(1 - product.cdf(math.log(cost)), abs=0.03)


def test_a_driver_gives_the_plan_at_each_end_of_its_range():
    scenario = board_scenario()
    risk = risk_of(scenario)
    first, second, *_ = risk.drivers
    assert (first.input, first.matters_to, first.from_log) == (
        UncertainInput("penalty"),
        "saving",
        False,
    )
    assert second.input == UncertainInput("defect_rate", defect="Loose connector")
    for end, penalty in ((first.low, 400 / 1.5), (first.high, 600)):
        varied = replace(scenario, economics=replace(scenario.economics, penalty=penalty))
        best, today = (evaluate(varied, odds.outcome.plan) for odds in (risk.best, risk.today))
        expected = penalty, best.cost, today.cost - best.cost, best.outgoing_ppm, True
        assert end == pytest.approx(expected)


def test_the_one_rate_that_threatens_the_limit_is_found_among_hundreds():
    scenario = with_stages(
        generate(300, 1),
        lambda s: replace(s, defect_rate=0.3 if s.name == "Op 1230" else s.defect_rate, methods=[]),
    )
    limit = Limits(max_outgoing_ppm=1.02 * evaluate(scenario, []).outgoing_ppm)
    first = risk_of(replace(scenario, limits=limit)).drivers[0]
    assert (first.input, first.matters_to) == (UncertainInput("defect_rate", "Op 1230"), "limits")
    assert (first.low.meets_limits, first.high.meets_limits) == (True, False)


def test_a_station_that_few_defects_reached_is_worth_measuring():
    truth = with_stages(board_scenario(), lambda s: replace(s, current=s.current and 1))
    log = Plant(truth, 0).log(300)
    estimates, _ = estimate(blanked(truth), log)
    scenario = with_estimates(blanked(truth), estimates)
    risk = risk_of(scenario, uncertainty=0, drift=0, estimates=estimates)
    assert risk.drivers
    for driver in risk.drivers:
        _, stage, method, defect = driver.input
        stated = (
            estimates.coverage[LogCell(defect, stage, method)] if stage else estimates.rates[defect]
        )
        assert driver.from_log
        assert driver.low.value <= stated.value <= driver.high.value
        assert driver.high.value == pytest.approx(stated.high, rel=0.1)


def gauges(**limits):
    """Ten gauges for one stage, each dearer and keener than the last."""
    methods = [
        Method(name=f"Gauge {n}", inspection_cost=n, escape_rate=0.1 * 0.85**n) for n in range(10)
    ]
    line = Line(
        stages=[Stage(name="Turn", defect_rate=0.01, methods=methods)], inspection_point="after"
    )
    return Scenario(line=line, economics=Economics(penalty=1), limits=Limits(**limits))


def with_own_limit(scenario, name, ppm):
    defect = scenario.line.defects[scenario.line.defect_index[name]]
    line = scenario.line.with_defects([replace(defect, max_outgoing_ppm=ppm)])
    return with_stages(replace(scenario, line=line), lambda stage: replace(stage, current=None))


@pytest.mark.parametrize(
    "scenario",
    [
        gauges(max_outgoing_ppm=900),
        gauges(max_outgoing_ppm=400),
        paper_scenario(0.8, max_outgoing_ppm=35_000),
        with_own_limit(board_scenario(max_outgoing_ppm=7000), "Hidden joint", 230),
    ],
    ids=["many steps", "near the keenest", "the paper's", "two limits"],
)
def test_the_safer_plan_is_the_cheapest_that_meets_the_limits_four_times_in_five(scenario):
    risk, trials = risk_of(scenario), Trials(scenario, Settings())
    assert (risk.needs_safer, risk.cut_short) == (True, False)
    for outcome in sorted(every_outcome(scenario), key=lambda outcome: outcome.cost):
        if outcome.meets_limits:
            tried = TriedPlan(outcome, trials.results(outcome.plan, Budget(600)))
            if (share := trials.meets_limits(tried).mean()) >= SAFE_ENOUGH:
                break
    assert (risk.safer.outcome, risk.safer.meets_limits) == (outcome, share)
    assert outcome.cost > risk.best.outcome.cost


def test_where_no_plan_is_safe_enough_the_safest_is_offered_if_there_is_a_safer():
    risk = risk_of(gauges(max_outgoing_ppm=290))
    assert risk.safer.outcome.plan[0].method == "Gauge 9"
    assert risk.best.meets_limits < risk.safer.meets_limits < SAFE_ENOUGH
    risk = risk_of(gauges(max_outgoing_ppm=240))
    assert (risk.needs_safer, risk.safer, risk.cut_short) == (True, None, False)


def test_with_no_time_the_trials_are_run_and_the_safer_plan_is_cut_short():
    risk = risk_of(gauges(max_outgoing_ppm=900), seconds=0)
    assert (risk.needs_safer, risk.safer, risk.cut_short) == (True, None, True)


def test_trials_that_run_out_of_time_give_no_risk(monkeypatch):
    monkeypatch.setattr(assessment, "_LEAST_SECONDS", 0)
    assert risk_of(paper_scenario(), seconds=0) is None


def test_trials_that_cannot_be_costed_give_no_risk():
    gauge = Method(inspection_cost=1, false_reject_rate=0.9)
    line = Line(stages=[Stage(name=f"S{i}", methods=[gauge]) for i in range(290)])
    scenario = Scenario(line=line, economics=Economics(penalty=1, basis="good"))
    outcome = evaluate(scenario, [Station(stage=stage.name) for stage in line.stages])
    assert assess(scenario, outcome, None, Settings(), Budget(600)) is None
