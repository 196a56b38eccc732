"""Why no plan meets the limits on a line that lists its defects."""

import re
from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Limits, Line, Method, Scenario, Stage
from batchsolver.analysis.infeasibility import shortfall
from batchsolver.search.run import Budget
from tests.enumeration import best_outcome, enumerable_scenarios, every_outcome
from tests.lines import board_scenario, with_stages


def explained(scenario):
    assert best_outcome(scenario) is None
    return shortfall(scenario, Budget(600))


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


def test_with_no_time_it_claims_no_cause():
    found = shortfall(board_scenario(max_stations=1, max_outgoing_ppm=1000), Budget(0))
    assert found.defects == ()
    assert "cut short" in found.reason


@pytest.mark.parametrize(("stations", "ppm"), [(0, 1e5), (1, 1e5), (2, 4e4)])
def test_the_nearest_plans_are_those_of_enumeration(stations, ppm):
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
