"""The operators of the GA and SA, one by one."""

import math
from collections import Counter
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from batchsolver.model.evaluation import evaluate
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Limits
from batchsolver.search import genetic, stochastic
from batchsolver.search.annealing import Chains
from batchsolver.search.genetic import Population
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings
from batchsolver.search.stochastic import BitStrings, Moves, ScoredPlans, Scorer
from tests.enumeration import plan_count
from tests.lines import bits, paper_scenario, random_scenario


def scorer_for(scenario):
    return Scorer(scenario, Budget(600))


def test_populations_are_those_of_table_iii():
    assert [genetic.population_for(stages) for stages in (6, 10, 16, 20, 30)] == [4, 6, 8, 8, 10]


def test_selection_gives_each_string_its_expected_copies_rounded_by_lot():
    rng, fitness, expected = Random(0), [5, 0, 2, 1], [2.5, 0, 1, 0.5]
    draws = [Counter(genetic.select(fitness, rng)) for _ in range(1_000)]
    for i, copies in enumerate(expected):
        assert {draw[i] for draw in draws} == {math.floor(copies), math.ceil(copies)}
        assert np.mean([draw[i] for draw in draws]) == pytest.approx(copies, abs=0.05)


def test_crossover_swaps_the_bits_after_one_cut():
    rng = Random(0)
    children = {genetic.cross(0b1111, 0, 4, rng) for _ in range(50)}
    assert children == {(0b0001, 0b1110), (0b0011, 0b1100), (0b0111, 0b1000)}


@pytest.mark.parametrize("rate", [0, 5e-324, 0.015, 0.6, 1])
def test_mutation_flips_each_bit_at_its_rate(rate):
    rng = Random(0)
    masks = np.array([genetic.mutation_mask(5, rate, rng) for _ in range(10_000)])
    shares = [(masks >> bit & 1).mean() for bit in range(6)]
    spread = math.sqrt(rate * (1 - rate) / len(masks))
    assert shares == pytest.approx([rate] * 5 + [0], abs=4 * spread + 1e-12)


def test_the_papers_line_has_one_bit_a_stage_and_a_squared_penalty():
    scenario = paper_scenario(max_stations=1)
    scorer = scorer_for(scenario)
    coding, strings = BitStrings(scorer), [0b1, 0b101, 0b1101]
    plans = [scorer.evaluator.plan(row) for row in coding.plans(strings)]
    assert [bits(scenario, plan) for plan in plans] == ["100000", "101000", "101100"]
    weight = (125 + 50 + 42) / 20  # price, penalty and process cost
    added = np.subtract(
        coding.penalised_costs(strings), [evaluate(scenario, p).cost for p in plans]
    )
    assert added == pytest.approx([0, weight, 4 * weight], abs=1e-6)


@pytest.mark.parametrize("seed", range(2, 10))
def test_bit_strings_spell_every_plan(seed):
    scenario = random_scenario(seed, 4)
    coding = BitStrings(scorer_for(scenario))
    assert len(np.unique(coding.plans(range(2**coding.length)), axis=0)) == plan_count(scenario)


@pytest.mark.parametrize("seed", range(8))
def test_moves_keep_to_the_stations_required_and_allowed(seed):
    scorer = scorer_for(replace(random_scenario(seed, 20), limits=Limits(max_stations=6)))
    moves = Moves(scorer, np.random.default_rng(seed))
    mothers, fathers = moves.random(20, 1), moves.random(20, 30)
    for plans in (mothers, fathers, moves.cross(mothers, fathers), moves.neighbours(fathers)):
        assert (np.diff(plans) >= 0).all()
        for plan in plans:
            assert evaluate(scorer.scenario, scorer.evaluator.plan(plan)).meets_limits


def test_a_child_has_the_fathers_stations_on_one_stretch():
    scorer = scorer_for(paper_scenario())
    mothers, fathers = np.tile([0, 2, 4], (200, 1)), np.tile([1, 3, 5], (200, 1))
    children = Moves(scorer, np.random.default_rng(0)).cross(mothers, fathers)
    plans = {bits(scorer.scenario, scorer.evaluator.plan(child)) for child in children}
    assert {"101010", "110010", "010110"} <= plans  # the father's on none, 2 to 3, 1 to 4
    assert "111111" not in plans  # a stretch of the father's takes the mother's out


def test_the_population_holds_no_plan_twice():
    population = Population(scorer_for(paper_scenario()), Settings(ga_population=20))
    for _ in range(5):
        population.breed()
        assert len(np.unique(population.scored.plans, axis=0)) == len(population.scored) <= 20


@pytest.mark.parametrize("temperature", [0, 0.5, 5])
def test_a_chain_goes_uphill_with_the_metropolis_chance(temperature):
    scorer = scorer_for(paper_scenario())
    chains = Chains(scorer, seed=0, work=1e4)
    chains.scored = optimal = ScoredPlans.of(scorer, np.tile([0, 2], (5_000, 1)))
    rises = chains.step(temperature, trials=1).ravel()
    expected = np.exp(-rises[rises > 1e-9] / temperature).sum() if temperature else 0
    climbed = (chains.scored.cost > optimal.cost + 1e-9).sum()
    assert climbed == pytest.approx(expected, abs=4 * math.sqrt(expected))


def test_a_plan_that_evaluate_refuses_gives_way_to_the_one_before(monkeypatch):
    def stricter(scenario, plan):
        return evaluate(replace(scenario, limits=Limits(max_stations=1)), plan)

    monkeypatch.setattr(stochastic, "evaluate", stricter)
    scorer = scorer_for(paper_scenario())
    scorer.score(np.array([[0]]))
    scorer.score(np.array([[0, 2]]))
    run = scorer.result("done")
    assert run.outcome.plan == (Station(stage="Stage 1"),)
    assert [progress.cost for progress in run.convergence] == [pytest.approx(run.outcome.cost)]
