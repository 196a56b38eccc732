"""Solving a variation, by costing every plan or by the exact search."""

import pytest

from batchsolver import Study
from batchsolver.analysis.insights import reoptimise
from batchsolver.analysis.insights.registry import explain
from batchsolver.analysis.insights.reoptimise import enumerated_optimum
from batchsolver.analysis.solve import solve_study
from batchsolver.model.options import Options
from batchsolver.search.run import TIME_LIMIT, Run
from tests.analysis.insights.scenarios import EXACT
from tests.enumeration import every_outcome
from tests.lines import paper_scenario, random_scenario


def test_costing_all_plans_at_once_finds_the_cheapest_within_the_limits():
    answers = []
    for seed in range(24):
        scenario = random_scenario(
            seed, stages=3, odd=seed % 3 == 0, defects=seed % 4 // 2 * 3, plant=seed % 2
        )
        if found := enumerated_optimum(Options.of(scenario)):
            costs = [outcome.cost for outcome in every_outcome(scenario) if outcome.meets_limits]
            assert (found.outcome and found.outcome.cost) == pytest.approx(min(costs, default=None))
            answers.append(found.outcome is None)
    assert len(answers) > 18
    assert set(answers) == {False, True}


def test_a_search_that_runs_out_of_time_adds_no_figure(monkeypatch):
    solved = solve_study(Study(scenarios=[paper_scenario()], settings=EXACT)).scenarios[0]
    unproven = Run(outcome=solved.best, seconds=1, stopped=TIME_LIMIT)
    monkeypatch.setattr(reoptimise, "enumerated_optimum", lambda _: None)
    monkeypatch.setattr(reoptimise.exact, "search_options", lambda *_: unproven)
    insights = explain(solved, EXACT)
    assert not insights.ranges
    assert {variation.optimum for variation in insights.dropped} == {None}
    assert {"ranges", "dropped", "by_ppm"} <= insights.cut_short.keys()
