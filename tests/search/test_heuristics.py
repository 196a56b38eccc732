"""What the GA and SA both promise, under both presets."""

from dataclasses import replace
from itertools import pairwise

import pytest

from batchsolver.model.evaluation import evaluate
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.search import annealing, exact, genetic
from batchsolver.search.run import TIME_LIMIT, Budget
from batchsolver.search.settings import Settings
from tests.enumeration import best_outcome, plan_count
from tests.lines import (
    TABLE_II,
    TABLE_IV,
    bits,
    board_scenario,
    paper_scenario,
    random_scenario,
    with_stages,
)
from tests.search.ticking import Ticking

SOLVERS = {"ga": genetic, "sa": annealing}
both_searches = pytest.mark.parametrize("solver", SOLVERS.values(), ids=list(SOLVERS))
both_presets = pytest.mark.parametrize("preset", ["tuned", "paper"])
SHORT = {"ga_generations": 15, "sa_cooling_rate": 0.3, "sa_moves_per_temperature": 12}


def run(solver, scenario, budget=None, **settings):
    return solver.search(scenario, Settings(**settings), budget or Budget(600))


def course(run):
    return run.outcome, run.evaluations, [(p.evaluations, p.cost) for p in run.convergence]


@both_searches
@both_presets
def test_finds_every_plan_of_tables_ii_and_iv(solver, preset):
    rows = [(None, *row) for row in TABLE_II.items()] + [(1, *row) for row in TABLE_IV.items()]
    for seed, (stations, quality, printed) in enumerate(rows):
        scenario = paper_scenario(quality, max_stations=stations)
        assert (
            bits(scenario, run(solver, scenario, preset=preset, seed=seed).outcome.plan) == printed
        )


@pytest.mark.parametrize("defects", [0, 4], ids=["one kind", "listed defects"])
@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("seed", range(25))
def test_tuned_searches_find_what_enumeration_finds(seed, odd, defects):
    scenario = random_scenario(seed, 4, odd, defects, plant=seed % 3 == 0)
    if plan_count(scenario) > 300:
        scenario = replace(scenario, limits=replace(scenario.limits, max_repeats=1))
    best = best_outcome(scenario)
    for solver in SOLVERS.values():
        found = run(solver, scenario).outcome
        if best is None:
            assert found is None
            continue
        assert found.cost == pytest.approx(best.cost, rel=1e-9)
        assert (found.stations, found.looks) == (best.stations, best.looks)


@both_searches
@both_presets
def test_a_run_on_odd_data_is_true_to_the_model(solver, preset):
    runs = {}
    for seed in range(16):
        scenario = random_scenario(seed, 12, odd=True, defects=seed % 3 // 2 * 5, plant=seed >= 12)
        runs[scenario] = run(solver, scenario, preset=preset, **SHORT)
    assert sum(found.outcome is not None for found in runs.values()) >= 6
    for scenario, found in runs.items():
        assert not found.proven
        assert bool(found.convergence) == bool(found.outcome)
        if found.outcome:
            assert found.outcome == evaluate(scenario, found.outcome.plan)
            assert found.outcome.meets_limits
            assert found.convergence[-1].cost == pytest.approx(found.outcome.cost)
            assert found.convergence[-1].evaluations <= found.evaluations
        for earlier, later in pairwise(found.convergence):
            assert earlier.evaluations < later.evaluations
            assert later.cost <= earlier.cost + 1e-9 * max(1, abs(earlier.cost))


@both_searches
@both_presets
def test_keeps_to_a_defects_own_limit(solver, preset):
    scenario = board_scenario()
    *others, connector = scenario.line.defects
    line = replace(scenario.line, defects=[*others, replace(connector, max_outgoing_ppm=200)])
    plan = run(solver, replace(scenario, line=line), preset=preset).outcome.plan
    assert [station.stage for station in plan] == ["SPI", "AOI", "X-ray", "Functional test"]


@both_searches
@pytest.mark.parametrize("inspection_cost", [2, 0.001], ids=["few stations", "many stations"])
def test_tuned_searches_reach_the_optimum_of_a_longer_line(solver, inspection_cost):
    def stage(i):
        method = Method(inspection_cost=inspection_cost * (1 + i * 7 % 5), escape_rate=0.1)
        return Stage(name=str(i), process_cost=5, defect_rate=0.004, methods=[method])

    scenario = Scenario(
        line=Line(stages=[stage(i) for i in range(40)]),
        economics=Economics(price=400, penalty=400),
        limits=Limits(max_outgoing_ppm=5_000, max_repeats=2),
    )
    best = run(exact, scenario).outcome
    assert best.stations > 30 if inspection_cost < 1 else best.stations < 8
    assert run(solver, scenario).outcome.cost == pytest.approx(best.cost, rel=1e-4)


@both_searches
@both_presets
def test_the_seed_settles_the_run_whatever_the_clock_says(solver, preset):
    scenario = random_scenario(3, 12)
    first = course(run(solver, scenario, preset=preset, seed=1, **SHORT))
    assert first == course(run(solver, scenario, Ticking(1e9), preset=preset, seed=1, **SHORT))
    assert first != course(run(solver, scenario, preset=preset, seed=2, **SHORT))


@both_presets
@pytest.mark.parametrize(
    ("solver", "name", "low", "high"),
    [
        (genetic, "ga_population", 2, 31),
        (genetic, "ga_generations", 1, 10),
        (genetic, "ga_crossover_rate", 0, 1),
        (genetic, "ga_mutation_rate", 0, 1),
        (annealing, "sa_start_temperature", 5e-324, 1e4),
        (annealing, "sa_cooling_rate", 1e-300, 0.6),
        (annealing, "sa_moves_per_temperature", 1, 30),
    ],
)
def test_each_parameter_changes_the_run(solver, name, low, high, preset):
    scenario = replace(random_scenario(3, 12), limits=Limits())
    one, other = (run(solver, scenario, preset=preset, **SHORT | {name: v}) for v in (low, high))
    assert course(one) != course(other)


@both_searches
@both_presets
def test_the_time_limit_ends_an_endless_search_and_keeps_its_plan(solver, preset):
    endless = {"ga_generations": 10**12, "sa_moves_per_temperature": 10**12}
    found = run(solver, paper_scenario(), Ticking(60), preset=preset, **endless)
    assert found.stopped == TIME_LIMIT
    assert found.outcome.meets_limits


@both_searches
def test_a_budget_spent_before_the_start_gives_no_plan(solver):
    found = run(solver, paper_scenario(), Budget(0))
    assert (found.outcome, found.stopped, found.evaluations) == (None, TIME_LIMIT, 0)


@both_searches
@both_presets
def test_lines_that_leave_no_choice(solver, preset):
    def outcome(inspect, **limits):
        scenario = with_stages(paper_scenario(**limits), lambda s: replace(s, inspect=inspect))
        return run(solver, scenario, preset=preset, **SHORT).outcome

    assert outcome("never").plan == ()
    assert outcome("auto", max_stations=0).plan == ()
    assert outcome("always").stations == 6
    assert outcome("always", max_stations=5) is None
    assert outcome("never", max_outgoing_ppm=1) is None


@both_searches
@both_presets
def test_stations_and_looks_that_change_nothing_are_left_out(solver, preset):
    blind = Stage(name="0", process_cost=1, methods=[Method(inspection_cost=0, escape_rate=1)])
    perfect = Stage(name="Test", methods=[Method(inspection_cost=0, max_repeats=4)])
    scenario = Scenario(
        line=Line(stages=[*(replace(blind, name=str(i)) for i in range(7)), perfect]),
        economics=Economics(price=100, penalty=1e15, incoming_quality=0.9),
    )
    assert bits(scenario, run(solver, scenario, preset=preset).outcome.plan) == "00000001"


@both_searches
@both_presets
def test_a_line_that_cannot_be_costed_has_no_plan(solver, preset):
    harsh = Method(inspection_cost=1, false_reject_rate=0.999999, escape_rate=0)
    stages = [Stage(name=str(i), methods=[harsh], inspect="always") for i in range(60)]
    scenario = Scenario(line=Line(stages=stages), economics=Economics(penalty=1, basis="good"))
    assert run(solver, scenario, preset=preset, **SHORT).outcome is None
