"""The exact search for listed defects, held to enumeration. test_many_kinds_bound has its parts."""

from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Limits, Line, Method, Scenario, Settings, Stage
from batchsolver.model.options import Options
from batchsolver.search.exact import any_plan, search
from batchsolver.search.exact.many_kinds import choices, labels, solver
from batchsolver.search.run import MEMORY_LIMIT, TIME_LIMIT, Budget
from tests.enumeration import best_outcome, enumerable_scenarios, every_outcome, size_of
from tests.generated_lines import in_a_plant, with_defects
from tests.lines import bits, board_scenario
from tests.search.ticking import Ticking

both_kinds_of_data = pytest.mark.parametrize("odd", [False, True], ids=["ordinary", "odd"])


@pytest.fixture
def narrow(monkeypatch):
    """A short line would fit in the first pass whole, and never need the bound."""
    monkeypatch.setattr(solver, "FIRST_WIDTH", 1)
    monkeypatch.setattr(solver, "_SCHEDULE", ((4, 0.2, 0.01),))
    monkeypatch.setattr(choices, "FIRST_GROUPS", 1)


def exact(scenario, budget=None):
    return search(scenario, Settings(), budget or Budget(600))


def assert_agrees_with_enumeration(scenario):
    best, run = best_outcome(scenario), exact(scenario)
    assert run.proven, scenario.name
    assert (run.outcome is None) == (best is None), scenario.name
    if best:
        found = run.outcome
        assert found.meets_limits, scenario.name
        rounding = 1e-10 * best.breakdown.turnover
        assert found.cost == pytest.approx(best.cost, abs=rounding), scenario.name
        assert size_of(found) == size_of(best), scenario.name
    return best


def with_own_limits(scenario, ppm):
    defects = [replace(d, max_outgoing_ppm=ppm.get(d.name)) for d in scenario.line.defects]
    return replace(scenario, line=replace(scenario.line, defects=defects))


def test_x_ray_is_not_replaced_by_a_second_look_of_aoi():
    outcome = exact(board_scenario(max_stations=3)).outcome
    assert [station.stage for station in outcome.plan] == ["AOI", "X-ray", "In-circuit test"]
    outcome = exact(board_scenario()).outcome
    assert bits(board_scenario(), outcome.plan) == "0010011100"
    assert outcome.ppm_by_defect["Hidden joint"] == pytest.approx(8000 * 0.05 * 0.5)


@both_kinds_of_data
@pytest.mark.parametrize(("stages", "defects"), [(1, 2), (3, 1), (5, 3), (8, 6)])
def test_every_mix_of_features(narrow, odd, stages, defects):
    scenarios = enumerable_scenarios(40, stages, odd, defects, most_plans=3000)
    assert sum(bool(assert_agrees_with_enumeration(scenario)) for scenario in scenarios) >= 12


@both_kinds_of_data
@pytest.mark.parametrize(("stages", "defects"), [(2, 3), (5, 5)])
def test_samples_parts_and_investment(narrow, odd, stages, defects):
    scenarios = enumerable_scenarios(25, stages, odd, defects, most_plans=3000, plant=True)
    assert sum(bool(assert_agrees_with_enumeration(scenario)) for scenario in scenarios) >= 6


def test_the_cleanest_plan_that_an_investment_buys_is_found_and_no_cleaner_one(narrow):
    for number, scenario in enumerate(enumerable_scenarios(70, 2, False, 3, 40, plant=True)):
        outcomes = every_outcome(scenario := scenario.without_limits())
        money = sorted(outcome.investment for outcome in outcomes)[number % len(outcomes)]
        ppm = min(outcome.outgoing_ppm for outcome in outcomes if outcome.investment <= money)
        for limit in (ppm, 0.999 * ppm):
            limits = replace(scenario.limits, max_investment=money, max_outgoing_ppm=limit)
            plan = any_plan(Options.of(replace(scenario, limits=limits)), Budget(600))
            assert (plan is not None) == (limit == ppm), scenario.name


@pytest.mark.parametrize("seed", range(2))
def test_two_stages_with_a_hundred_samples_each_under_tightening_limits(seed):
    scenario = in_a_plant(with_defects(3, 5, seed, basis=["started", "good"][seed % 2]), 2, seed)
    best = assert_agrees_with_enumeration(scenario)
    limits = Limits(max_investment=0.5 * best.investment)
    best = assert_agrees_with_enumeration(replace(scenario, limits=limits))
    limits = replace(limits, max_outgoing_ppm=0.9 * best.outgoing_ppm)
    assert_agrees_with_enumeration(replace(scenario, limits=limits))


@both_kinds_of_data
def test_lines_without_limits_on_quality(narrow, odd):
    for scenario in enumerable_scenarios(40, 7, odd, 4, most_plans=3000):
        assert_agrees_with_enumeration(scenario.without_limits())


@both_kinds_of_data
@pytest.mark.parametrize("limit", ["units", "defects"])
def test_limits_that_some_plan_meets_exactly(narrow, odd, limit):
    for number, scenario in enumerate(enumerable_scenarios(25, 6, odd, 4, most_plans=100)):
        outcomes = sorted(every_outcome(scenario), key=lambda outcome: outcome.outgoing_ppm)
        on_it = outcomes[number * len(outcomes) // 50]
        limits = Limits(max_stations=on_it.stations, max_repeats=scenario.limits.max_repeats)
        own = {name: ppm for name, ppm in on_it.ppm_by_defect.items() if ppm <= 1e6}
        if limit == "units":
            limits, own = replace(limits, max_outgoing_ppm=on_it.outgoing_ppm), {}
        assert assert_agrees_with_enumeration(
            with_own_limits(replace(scenario, limits=limits), own)
        )


@pytest.mark.parametrize("basis", ["started", "good"])
@pytest.mark.parametrize("price", [1, 0.52, 0.3], ids=["profit", "thin margin", "loss"])
def test_lines_with_branches_whose_plans_are_close(narrow, basis, price):
    for seed in range(3):
        scenario = with_defects(9, 8, seed, branches=seed, basis=basis)
        economics = replace(scenario.economics, price=price * scenario.economics.price)
        assert_agrees_with_enumeration(replace(scenario, economics=economics, name=str(seed)))


def test_labels_taken_a_few_at_a_time_give_the_same_plan(narrow, monkeypatch):
    monkeypatch.setattr(labels, "_ODDS_AT_ONCE", 40)
    assert_agrees_with_enumeration(with_defects(9, 8, 4))


@both_kinds_of_data
def test_cut_short_at_any_point_the_bound_holds_and_the_plan_meets_the_limits(narrow, odd):
    bounds = 0
    plants = enumerable_scenarios(3, 4, odd, 4, most_plans=3000, plant=True)
    for scenario in [*enumerable_scenarios(6, 7, odd, 4, most_plans=3000), *plants]:
        best, whole = best_outcome(scenario), exact(scenario, Ticking(10**6))
        for ticks in range(0, whole.seconds, whole.seconds // 6 + 1):
            run = exact(scenario, Ticking(ticks))
            assert (run.proven, run.stopped) == (False, TIME_LIMIT)
            assert run.outcome is None or run.outcome.meets_limits
            if run.bound is not None:
                assert run.bound <= best.cost + 1e-10 * best.breakdown.turnover, scenario.name
                bounds += 1
    assert bounds >= 5


def test_out_of_memory_it_gives_a_good_plan_and_a_close_bound(narrow, monkeypatch):
    scenario = with_defects(14, 20, 1)
    best = exact(scenario).outcome
    monkeypatch.setattr(solver, "_MAX_NUMBERS", 4 * 30)
    run = exact(scenario)
    assert (run.proven, run.stopped) == (False, MEMORY_LIMIT)
    assert best.cost - 4 < run.bound < best.cost <= run.outcome.cost < best.cost + 4


def uniform_line(length, method, **economics):
    stages = [Stage(name=f"S{i}", process_cost=1, methods=[method]) for i in range(length)]
    defects = [Defect(name="Crack", stage=None, defect_rate=0.1)]
    line = Line(stages=stages, defects=defects)
    return Scenario(line=line, economics=Economics(**economics), limits=Limits(max_repeats=3))


@pytest.mark.parametrize(("coverage", "stations"), [(0, 0), (1, 1)], ids=["useless", "perfect"])
def test_of_very_many_free_looks_only_those_that_help_are_taken(coverage, stations):
    free = Method(inspection_cost=0, on_reject="rework", coverage={"Crack": coverage})
    run = exact(uniform_line(60, free, price=100, penalty=10))
    assert (run.proven, run.outcome.stations, run.outcome.looks) == (True, stations, stations)


def test_nothing_is_proven_where_the_best_cost_is_past_what_a_float_holds():
    sell_off = Method(inspection_cost=0, false_reject_rate=0.99, scrap_cost=-50)
    run = exact(uniform_line(80, sell_off, penalty=10, basis="good"))
    assert (run.proven, run.bound) == (False, None)
    assert "too few units" in run.stopped


def test_a_line_that_no_plan_can_cost_is_not_called_infeasible():
    harsh = Method(inspection_cost=1, false_reject_rate=0.999999)
    scenario = uniform_line(60, harsh, penalty=1, basis="good")
    stages = [replace(stage, inspect="always") for stage in scenario.line.stages]
    run = exact(replace(scenario, line=replace(scenario.line, stages=stages)))
    assert (run.proven, run.outcome) == (False, None)


def test_branches_nested_deeper_than_python_recurses():
    stages = [Stage(name="S0", methods=[Method(inspection_cost=0.01, coverage={"Crack": 1})])]
    stages += [Stage(name=f"S{i}", branch=f"B{i}", joins_at=f"S{i - 1}") for i in range(1, 1100)]
    defects = [Defect(name="Crack", stage="S1099", defect_rate=0.1)]
    line = Line(stages=stages, inspection_point="after", defects=defects)
    outcome = exact(Scenario(line=line, economics=Economics(penalty=10))).outcome
    assert (outcome.stations, outcome.shipped) == (1, pytest.approx(0.9))
