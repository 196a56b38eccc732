import re
from dataclasses import replace

import pytest

from batchsolver import Economics, Limits, Line, Method, Scenario, Stage
from batchsolver.analysis.infeasibility import shortfall
from batchsolver.search.run import Budget
from tests.enumeration import enumerable_scenarios, every_outcome
from tests.lines import paper_scenario, with_stages


def explained(scenario):
    return shortfall(scenario, Budget(600))


def test_too_few_stations_names_the_number_that_would_do():
    found = explained(paper_scenario(max_stations=1, min_outgoing_quality=0.998))
    assert "With at most 1 station the best" in found.reason
    assert "the limit is 2,000 ppm" in found.reason
    assert "Raising Max stations to 3 would do" in found.reason
    assert found.fewest_stations.broken_limits == ("stations",)


def test_the_best_quality_that_is_quoted_can_be_met():
    found = explained(paper_scenario(max_outgoing_ppm=1))
    quoted = re.search(r"best of any plan is ([\d,.]+) ppm", found.reason)[1].replace(",", "")
    assert 1 <= float(quoted) / found.best_possible.outgoing_ppm < 1.01
    assert "with 6 stations" in found.reason
    assert (found.best_within_stations, found.fewest_stations) == (None, None)


@pytest.mark.parametrize(("size", "hints"), [(5, True), ("best", False)])
def test_it_says_where_only_a_set_sample_was_tried(size, hints):
    gauge = Method(inspection_cost=1, escape_rate=0.1, sample_size=size)
    stage = Stage(name="Mould", defect_rate=0.01, lot_size=200, methods=[gauge])
    line, limits = Line(stages=[stage], inspection_point="after"), Limits(max_outgoing_ppm=1)
    reason = explained(Scenario(line=line, economics=Economics(penalty=9), limits=limits)).reason
    assert ('At "Mould" only the samples that you typed were tried' in reason) == hints


def test_more_required_stations_than_allowed():
    scenario = with_stages(paper_scenario(max_stations=2), lambda s: replace(s, inspect="always"))
    reason = explained(scenario).reason
    assert "asks for 6 stations, but Max stations is 2. Raising Max stations to 6" in reason


@pytest.mark.parametrize(("stations", "ppm"), [(0, 1e5), (1, 3e4), (2, 1e3)])
def test_the_nearest_plans_are_those_of_enumeration(stations, ppm):
    infeasible = 0
    for scenario in enumerable_scenarios(25, 5):
        limits = replace(scenario.limits, max_stations=stations, max_outgoing_ppm=ppm)
        scenario = replace(scenario, limits=limits)
        outcomes = every_outcome(scenario)
        if not any(outcome.meets_limits for outcome in outcomes):
            assert_nearest(explained(scenario), outcomes, stations)
            infeasible += 1
    assert infeasible >= 10


@pytest.mark.parametrize("defects", [0, 3])
def test_too_little_investment_names_about_the_least_that_would_do(defects):
    causes = []
    for scenario in enumerable_scenarios(40, 3, False, defects, most_plans=30, plant=True):
        outcomes = every_outcome(scenario)
        ppm = min(outcome.outgoing_ppm for outcome in outcomes) * 1.2
        limits = replace(scenario.limits, max_outgoing_ppm=min(ppm, 1e6), max_investment=0)
        outcomes = every_outcome(scenario := replace(scenario, limits=limits))
        if any(outcome.meets_limits for outcome in outcomes):
            continue
        found = explained(scenario)
        enough = [o.investment for o in outcomes if o.broken_limits == ("investment",)]
        quoted = re.search(r"Raising Max investment to ([\d,]+) would do", found.reason)
        assert bool(quoted) == bool(enough), scenario.name
        if quoted:
            assert min(enough) <= float(quoted[1].replace(",", "")) < 1.003 * min(enough) + 1
        if quoted and (within := found.best_within_stations):
            fit = [o for o in outcomes if {*o.broken_limits} <= {"quality"}]
            assert within.outgoing_ppm == pytest.approx(min(o.outgoing_ppm for o in fit))
        nearest = None if quoted else found.fewest_stations or found.best_possible
        assert ("also needs" in found.reason) == bool(nearest and nearest.investment)
        causes.append(found.reason)
    assert any("With an investment of at most 0, the best outgoing" in text for text in causes)
    assert any("Inspect = always cost more than 0" in text for text in causes)


def assert_nearest(found, outcomes, stations):
    if few := [o.outgoing_ppm for o in outcomes if o.stations <= stations]:
        assert found.best_within_stations.outgoing_ppm == pytest.approx(min(few))
        assert found.best_within_stations.stations <= stations
    else:
        assert found.best_within_stations is None
    if clean := [(o.stations, o.cost) for o in outcomes if "quality" not in o.broken_limits]:
        fewest = found.fewest_stations
        assert (fewest.stations, fewest.cost) == pytest.approx(min(clean))
    else:
        best = min(outcome.outgoing_ppm for outcome in outcomes)
        assert found.fewest_stations is None
        assert found.best_possible.outgoing_ppm == pytest.approx(best)
