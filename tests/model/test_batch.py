"""The population evaluator agrees with `evaluate`, which follows one plan stage by stage."""

import math
from collections import Counter
from dataclasses import astuple, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.options import Options
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.model.vectorised import Evaluator
from tests.enumeration import choices
from tests.lines import random_scenario

GAUGE = Method(inspection_cost=1, false_reject_rate=0.01, escape_rate=0.1, scrap_cost=-1)


def random_plans(evaluator, densities, seed=0):
    rng = np.random.default_rng(seed)
    shape = (len(densities), evaluator.locations)
    plans = rng.integers(evaluator.first[:-1], evaluator.first[1:], size=shape)
    plans[rng.random(shape) >= np.array(densities)[:, None]] = evaluator.blank
    return np.sort(plans)


def assert_agrees(scenario, densities, seed=0):
    evaluator = Evaluator(Options.of(scenario))
    plans = random_plans(evaluator, densities, seed)
    figures = evaluator.figures(plans)
    for i, plan in enumerate(plans):
        try:
            outcome = evaluate(scenario, evaluator.plan(plan))
        except UncostableError:
            assert figures.cost[i] == math.inf
            continue
        money = sum(map(abs, astuple(outcome.breakdown)))
        assert figures.cost[i] == pytest.approx(outcome.cost, rel=0, abs=1e-11 * money)
        ppm = figures.defective_share[i] * 1e6
        assert ppm == pytest.approx(outcome.outgoing_ppm, rel=1e-11, abs=1e-100)
        assert figures.defects[:, i] * 1e6 == pytest.approx([*outcome.ppm_by_defect.values()])
        assert figures.uses[:, i] == pytest.approx([outcome.stations, outcome.investment])
        assert figures.looks[i] == outcome.looks
    return figures


def line_of(stages, basis="started"):
    return Scenario(
        line=Line(stages=stages), economics=Economics(price=90, penalty=40, basis=basis)
    )


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6), stages=st.sampled_from([1, 3, 6, 9, 30]), odd=st.booleans())
def test_agrees_with_evaluate(seed, stages, odd):
    assert_agrees(random_scenario(seed, stages, odd), [0, 0.2, 0.5, 1], seed)


@settings(max_examples=100)
@given(seed=st.integers(0, 10**6), stages=st.sampled_from([1, 3, 9, 20]), odd=st.booleans())
def test_agrees_with_evaluate_on_listed_defects(seed, stages, odd):
    assert_agrees(random_scenario(seed, stages, odd, defects=5), [0, 0.2, 0.5, 1], seed)


@settings(max_examples=150)
@given(seed=st.integers(0, 10**6), defects=st.sampled_from([0, 0, 5]), odd=st.booleans())
def test_agrees_with_evaluate_on_samples_parts_and_investment(seed, defects, odd):
    assert_agrees(random_scenario(seed, 9, odd, defects, plant=True), [0, 0.2, 0.5, 1], seed)


@pytest.mark.parametrize("seed", range(4))
def test_agrees_on_long_odd_lines_with_long_and_short_branches(seed):
    assert_agrees(random_scenario(seed, 700, odd=True), [0.01, 0.3, 1])


@pytest.mark.parametrize("seed", range(10))
def test_the_choices_are_all_that_the_scenario_allows(seed):
    scenario = random_scenario(seed, 8)
    evaluator = Evaluator(Options.of(scenario))
    offered = evaluator.plan(np.arange(evaluator.blank))
    assert Counter(offered) == Counter(s for some in choices(scenario) for s in some if s)


def test_quality_outlives_a_yield_that_underflows():
    harsh = replace(GAUGE, false_reject_rate=0.999, escape_rate=1e-4)
    stages = [Stage(name=str(i), defect_rate=0.1, methods=[harsh]) for i in range(300)]
    figures = assert_agrees(line_of(stages), [1])
    assert math.isfinite(figures.cost[0])
    assert 0.1 < figures.defective_share[0] < 0.2
    assert assert_agrees(line_of(stages, "good"), [1]).cost[0] == math.inf


def test_one_ppm_keeps_its_digits_after_great_losses():
    lossy = [Stage(name=str(i), defect_rate=0.9) for i in range(200)]
    perfect = Method(inspection_cost=0, on_reject="rework")
    last = Stage(name="Last", defect_rate=1e-6, methods=[perfect])
    figures = assert_agrees(line_of([*lossy, last]), [1])
    assert figures.defective_share[0] == pytest.approx(1e-6, rel=1e-13, abs=0)


def test_branches_may_nest_deeper_than_python_recurses():
    stage = Stage(name="0", process_cost=1, defect_rate=1e-4, methods=[GAUGE])
    nested = [
        replace(stage, name=str(i), branch=str(i), joins_at=str(i - 1)) for i in range(1, 1100)
    ]
    assert_agrees(line_of([stage, *nested]), [0.01])
