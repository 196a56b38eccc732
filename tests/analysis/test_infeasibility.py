"""Why no plan meets the limits, for one kind of defect and then for listed defects."""

import re
from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Limits, Line, Method, Scenario, Stage
from batchsolver.analysis.infeasibility import shortfall
from batchsolver.search.run import Budget
from tests.enumeration import best_outcome, enumerable_scenarios, every_outcome
from tests.lines import board_scenario, paper_scenario, with_stages


def explained(scenario):
    assert best_outcome(scenario) is None
    return shortfall(scenario, Budget(600))


def test_too_few_stations_names_the_number_that_would_do():
    found = explained(paper_scenario(max_stations=1, min_outgoing_quality=0.998))
    assert "With at most 1 station, the best" in found.reason
    assert "the limit is 2,000 ppm" in found.reason
    assert "Raising Max stations to 3 would do" in found.reason
    assert found.fewest_stations.broken_limits == ("stations",)


def test_the_best_quality_that_is_quoted_can_be_met():
    found = explained(paper_scenario(max_outgoing_ppm=1))
    quoted = re.search(r"best outgoing quality is ([\d,.]+) ppm", found.reason)[1].replace(",", "")
    assert 1 <= float(quoted) / found.best_possible.outgoing_ppm < 1.01
    assert found.best_possible.stations == 6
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


def limited(scenario, **ppm):
    defects = [
        replace(defect, max_outgoing_ppm=ppm.get(defect.name.replace(" ", "_")))
        for defect in scenario.line.defects
    ]
    return replace(scenario, line=replace(scenario.line, defects=defects))


def test_a_defect_that_no_plan_brings_within_its_own_limit():
    found = explained(limited(board_scenario(), Hidden_joint=50, Bad_part=400))
    assert found.defects == ("Hidden joint",)
    assert (
        'With any number of stations, "Hidden joint" cannot be brought below 100 ppm (rounded up), '
        "and its limit is 50 ppm."
    ) in found.reason
    assert best_outcome(limited(board_scenario(), Hidden_joint=100)).stations >= 3


def test_a_defect_that_nothing_sees_is_called_so():
    def no_final_test(stage):
        return replace(stage, inspect="never") if stage.name == "Functional test" else stage

    found = explained(with_stages(board_scenario(max_outgoing_ppm=5000), no_final_test))
    assert found.defects[:2] in (("Bad part", "Loose connector"), ("Loose connector", "Bad part"))
    assert '"Loose connector" (which no inspection can see) at 3,000 ppm' in found.reason
    quoted = float(re.search(r"quality is ([\d,]+) ppm", found.reason)[1].replace(",", ""))
    assert 0 <= quoted - found.best_possible.outgoing_ppm < 1


def test_limits_that_conflict_only_for_want_of_stations():
    scenario = board_scenario(max_stations=1)
    found = explained(limited(scenario, Hidden_joint=500, Loose_connector=200, Paste_volume=30_000))
    assert found.defects == ("Hidden joint", "Loose connector")
    assert found.reason.endswith(
        'With at most 1 station, the limits on "Hidden joint" and "Loose connector" can each be '
        "met, but not together. Raising Max stations to 2 would do."
    )
    assert [station.stage for station in found.fewest_stations.plan] == ["X-ray", "Functional test"]


def test_limits_that_need_two_methods_at_one_stage():
    methods = [Method(name=name, inspection_cost=1, coverage={name: 0.99}) for name in "AB"]
    defects = [Defect(name=n, stage=None, defect_rate=0.01, max_outgoing_ppm=200) for n in "AB"]
    line = Line(stages=[Stage(name="Test", methods=methods)], defects=defects)
    found = explained(Scenario(line=line, economics=Economics(penalty=1)))
    assert 'any number of stations, the limits on "A" and "B" can each be met' in found.reason
    assert found.fewest_stations is None


@pytest.mark.parametrize("line", [paper_scenario, board_scenario])
def test_with_no_time_it_claims_no_cause(line):
    found = shortfall(line(max_stations=1, max_outgoing_ppm=1000), Budget(0))
    assert (found.defects, found.best_within_stations, found.fewest_stations) == ((), None, None)
    assert "cut short" in found.reason


@pytest.mark.parametrize(("stations", "ppm"), [(0, 1e5), (1, 1e5), (2, 4e4)])
def test_with_listed_defects_the_nearest_plans_are_those_of_enumeration(stations, ppm):
    seen = set()
    for scenario in enumerable_scenarios(25, 5, defects=3):
        scenario = replace(scenario, limits=Limits(max_stations=stations, max_outgoing_ppm=ppm))
        outcomes = every_outcome(scenario)
        if any(outcome.meets_limits for outcome in outcomes):
            continue
        found = explained(scenario)
        clean = [(o.stations, o.cost) for o in outcomes if set(o.broken_limits) <= {"stations"}]
        fewest = found.fewest_stations
        assert (fewest and (fewest.stations, fewest.cost)) == (
            pytest.approx(min(clean)) if clean else None
        )
        for nearest, most in ((found.best_within_stations, stations), (found.best_possible, 5)):
            if nearest:
                allowed = [o for o in outcomes if "defects" not in o.broken_limits]
                least = min(o.outgoing_ppm for o in allowed if o.stations <= most)
                assert nearest.outgoing_ppm == pytest.approx(least)
                seen.add(most)
    assert seen == {stations, 5}
