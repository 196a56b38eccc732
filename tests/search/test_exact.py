"""The exact search against enumeration, and on lines too long to enumerate."""

import random
from dataclasses import astuple, replace

import pytest

from batchsolver.model.evaluation import evaluate
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.search.exact import search
from batchsolver.search.exact.one_kind import dominance
from batchsolver.search.run import TIME_LIMIT, Budget
from batchsolver.search.settings import Settings
from tests.enumeration import (
    best_outcome,
    enumerable_scenarios,
    random_plan,
    size_of,
)
from tests.generated_lines import generate
from tests.lines import TABLE_II, TABLE_IV, bits, paper_scenario, with_stages
from tests.search.ticking import Ticking


@pytest.fixture(autouse=True)
def _compare_even_a_few_labels(monkeypatch):
    monkeypatch.setattr(dominance, "_FEW", 0)


def exact(scenario, budget=None):
    return search(scenario, Settings(), budget or Budget(600))


def assert_agrees_with_enumeration(scenario):
    best, run = best_outcome(scenario), exact(scenario)
    assert run.proven, scenario.name
    if best is None:
        assert run.outcome is None, scenario.name
        return
    assert run.outcome.meets_limits
    size = sum(map(abs, astuple(best.breakdown)))
    assert run.outcome.cost == pytest.approx(best.cost, abs=1e-10 * size), scenario.name
    assert size_of(run.outcome) == size_of(best), scenario.name


@pytest.mark.parametrize(("table", "max_stations"), [(TABLE_II, None), (TABLE_IV, 1)])
def test_the_plans_of_tables_ii_and_iv(table, max_stations):
    for quality, published in table.items():
        scenario = paper_scenario(quality, max_stations=max_stations)
        assert bits(scenario, exact(scenario).outcome.plan) == published


@pytest.mark.parametrize("odd", [False, True], ids=["ordinary data", "odd data"])
@pytest.mark.parametrize("stages", [1, 3, 5, 7])
def test_every_mix_of_features(odd, stages, monkeypatch):
    for number, scenario in enumerate(enumerable_scenarios(40, stages, odd)):
        monkeypatch.setattr(dominance, "_FEW", 64 * (number % 2))
        assert_agrees_with_enumeration(scenario)


@pytest.mark.parametrize("odd", [False, True], ids=["ordinary data", "odd data"])
@pytest.mark.parametrize("stages", [1, 3, 5])
def test_samples_parts_and_investment_with_limits_that_some_plan_meets_exactly(odd, stages):
    for number, scenario in enumerate(enumerable_scenarios(20, stages, odd, 0, 2000, plant=True)):
        assert_agrees_with_enumeration(scenario)
        rng = random.Random(number)
        some, other = (evaluate(scenario, random_plan(scenario, rng)) for _ in range(2))
        ppm = rng.choice([some, other]).outgoing_ppm
        limits = replace(scenario.limits, max_investment=some.investment, max_outgoing_ppm=ppm)
        assert_agrees_with_enumeration(replace(scenario, limits=limits))


@pytest.mark.parametrize("odd", [False, True], ids=["ordinary data", "odd data"])
def test_a_quality_limit_that_some_plan_meets_exactly(odd):
    for number, scenario in enumerate(enumerable_scenarios(40, 6, odd)):
        rng = random.Random(number)
        level = min(evaluate(scenario, random_plan(scenario, rng)).outgoing_ppm for _ in range(3))
        limits = replace(scenario.limits, max_outgoing_ppm=level)
        assert_agrees_with_enumeration(replace(scenario, limits=limits))


@pytest.mark.parametrize("basis", ["started", "good"])
@pytest.mark.parametrize("salvage_on", ["main line", "branch"])
def test_a_worse_part_can_make_the_cheaper_line(basis, salvage_on):
    """Cheap rework would clean the part, but a defective sells for more than a good unit."""
    mend = Method(inspection_cost=0, rework_cost=0, on_reject="rework")
    sell = Method(inspection_cost=0.1, scrap_cost=-200)
    branch = "Part" if salvage_on == "branch" else None
    stages = [
        Stage(name="Assemble", process_cost=5),
        Stage(name="Buy", process_cost=2, defect_rate=0.3, branch="Part", joins_at="Assemble"),
        Stage(name="Mend", methods=[mend], branch="Part"),
        Stage(name="Sell", methods=[sell], branch=branch),
    ]
    economics = Economics(price=20, penalty=20, basis=basis)
    plan = exact(Scenario(line=Line(stages=stages), economics=economics)).outcome.plan
    assert [station.stage for station in plan] == ["Sell"]


def test_candidates_taken_a_few_at_a_time_give_the_same_plan(monkeypatch):
    scenario = generate(40, 1, max_stations=6, branches=4, methods_and_fixed_costs=True)
    whole = exact(scenario).outcome
    monkeypatch.setattr(dominance, "_MAX_CANDIDATES", 7)
    monkeypatch.setattr(dominance, "_BLOCK", 3)
    assert exact(scenario).outcome == whole


def uniform_line(length, defect_rate, method, basis="started", **limits):
    stage = Stage(name="S", process_cost=1, defect_rate=defect_rate, methods=[method])
    stages = [replace(stage, name=f"S{i}") for i in range(length)]
    return Scenario(
        line=Line(stages=stages, inspection_point="after"),
        economics=Economics(price=2 * length, penalty=length, basis=basis),
        limits=Limits(**limits),
    )


def test_of_many_plans_that_cost_the_same_the_leanest_wins():
    free_and_perfect = Method(inspection_cost=0, on_reject="rework")
    scenario = uniform_line(200, 0.01, free_and_perfect, max_repeats=3, min_outgoing_quality=1)
    assert bits(scenario, exact(scenario).outcome.plan) == "0" * 199 + "1"


@pytest.mark.parametrize("basis", ["started", "good"])
def test_a_yield_below_what_a_float_holds_is_mended_by_one_rework(basis):
    mend = Method(inspection_cost=1, rework_cost=5, on_reject="rework")
    run = exact(uniform_line(400, 0.9, mend, basis))
    assert run.proven
    assert run.outcome.cost == pytest.approx(400 + 1 + 5 - 800)


def test_nothing_is_proven_where_the_best_cost_is_past_what_a_float_holds():
    sell_off = Method(inspection_cost=0, false_reject_rate=0.99, scrap_cost=-50)
    run = exact(uniform_line(200, 0.01, sell_off, "good"))
    assert not run.proven
    assert "too few units" in run.stopped


def test_branches_nested_deeper_than_python_recurses():
    stages = [Stage(name="S0", methods=[Method(inspection_cost=0.01)])]
    stages += [
        Stage(name=f"S{i}", defect_rate=1e-4, branch=f"B{i}", joins_at=f"S{i - 1}")
        for i in range(1, 1100)
    ]
    line = Line(stages=stages, inspection_point="after")
    outcome = exact(Scenario(line=line, economics=Economics(penalty=10))).outcome
    assert (outcome.stations, outcome.shipped) == (1, pytest.approx((1 - 1e-4) ** 1099))


def test_a_search_cut_short_at_any_point_says_so_and_keeps_to_the_limits():
    scenario = generate(12, 2, max_stations=3, max_outgoing_ppm=500, branches=2, basis="good")
    whole = exact(scenario, Ticking(10**6))
    runs = [exact(scenario, Ticking(ticks)) for ticks in range(0, whole.seconds, 5)]
    assert {(run.proven, run.stopped) for run in runs} == {(False, TIME_LIMIT)}
    assert runs[0].outcome is None
    assert runs[-1].outcome is not None
    assert all(run.outcome.meets_limits for run in runs if run.outcome)


def test_more_required_stations_than_the_limit_is_proven_infeasible():
    scenario = with_stages(paper_scenario(max_stations=5), lambda s: replace(s, inspect="always"))
    run = exact(scenario)
    assert (run.proven, run.outcome) == (True, None)


@pytest.mark.parametrize("defects", [0, 1])
def test_of_samples_that_cost_the_same_the_smallest_wins(defects):
    """Looks are free, and a bad lot is all bad. No other lot has a defect."""
    rates = {"defect_rate": 0.1, "bad_lot_defect_rate": 1}
    gauge = Method(inspection_cost=0, sample_size="best", coverage={"Crack": 1} if defects else {})
    own = {} if defects else rates
    stage = Stage(name="Buy", methods=[gauge], lot_size=500, bad_lots=0.1, **own)
    listed = [Defect(name="Crack", stage="Buy", **rates)] * defects
    line = Line(stages=[stage], inspection_point="after", defects=listed)
    (station,) = exact(Scenario(line=line, economics=Economics(penalty=10))).outcome.plan
    assert station.sample_size == 2
