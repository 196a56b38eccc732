"""Which analyses run, and what they say when the time runs out."""

from dataclasses import fields, replace

from batchsolver import (
    Settings,
    Study,
)
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.insights.registry import ANALYSES, explain
from batchsolver.analysis.solve import solve_study
from tests.analysis.insights.scenarios import (
    EXACT,
    SCENARIOS,
    explained,
)
from tests.lines import paper_scenario


def test_the_scenarios_reach_every_kind_of_finding():
    found = [explained(name)[2] for name in SCENARIOS]
    assert not any(insights.cut_short for insights in found)
    assert {limit for i in found for limit in i.lifted} == {
        *("stations", "investment", "quality", "defects", "repeats", "always", "never")
    }
    takeovers = [e.takeover for i in found for r in i.ranges for e in (r.low, r.high) if e.takeover]
    assert {(bool(t.broken_limits), t.outcome is None) for t in takeovers} == {
        *((False, False), (True, False), (True, True))
    }
    assert any("defects" in takeover.broken_limits for takeover in takeovers)
    assert any(point.outcome is None for i in found for point in i.by_stations)
    assert any(len(i.by_investment) > 2 for i in found)
    assert any(i.unsampled for i in found)


def test_without_a_proof_nothing_is_solved_anew():
    settings = Settings(solvers=["ga"], ga_generations=5)
    insights = solve_study(
        Study(scenarios=[paper_scenario()], settings=settings), explain=True
    ).insights
    assert not insights.exact
    assert not any([insights.ranges, insights.by_ppm, insights.by_stations, insights.lifted])
    assert {variation.optimum for variation in insights.dropped + insights.halved} == {None}


def test_with_no_time_every_analysis_says_that_it_was_cut_short():
    solved = solve_study(Study(scenarios=[SCENARIOS["limited"]], settings=EXACT)).scenarios[0]
    insights = explain(solved, replace(EXACT, time_limit=1e-12))
    assert insights.cut_short.keys() == {
        *("lifted", "dropped", "left_out", "halved", "by_stations", "by_ppm", "ranges"),
        *("undone", "swapped", "risk"),
    }
    assert insights.cut_short["dropped"] == "stations dropped"
    assert not insights.ranges


def test_each_analysis_is_entered_once_and_has_a_field_for_its_result():
    results = {field.name for field in fields(Insights)} - {"exact", "cut_short"}
    assert sorted(analysis.name for analysis in ANALYSES) == sorted(results)
