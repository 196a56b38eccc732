"""The usual plans get their best choices."""

from dataclasses import replace
from itertools import product

import pytest

from batchsolver import Limits, Settings, Study, evaluate
from batchsolver.analysis.solve import solve_study
from tests.analysis.insights.scenarios import (
    each_scenario,
    explained,
    priced,
)
from tests.enumeration import choices
from tests.lines import paper_scenario, with_stages


@each_scenario
def test_baselines_get_their_best_choices(name):
    scenario, _, insights = explained(name)
    assert insights.baselines["none"] == evaluate(scenario, ())
    places = [s for s in scenario.line.stages if s.methods and s.inspect != "never"]
    whole = {s.name: [m for m in s.methods if m.takes_every_unit] for s in places}
    if main := [s.name for s in places if s.branch is None]:
        last = ([name for name in main if whole[name]] or main)[-1]
        ways = [way for ways in choices(scenario) for way in ways if way and way.stage == last]
        ways = [way for way in ways if not (way.sample_size and whole[last])]
        outcomes = [evaluate(scenario, [way]) for way in ways]
        allowed = [outcome for outcome in outcomes if outcome.meets_limits] or outcomes
        assert insights.baselines["final"].cost == pytest.approx(min(o.cost for o in allowed))
    if places:
        everywhere = insights.baselines["everywhere"]
        each = []
        for stage, station in zip(places, everywhere.plan, strict=True):
            if methods := whole[stage.name]:
                assert (station.method, station.sample_size) == (methods[0].name, None)
            handlings = stage.method(station.method).handlings
            each.append([replace(station, repeats=1, on_reject=way) for way in handlings])
        cheapest = min(evaluate(scenario, plan).cost for plan in product(*each))
        assert everywhere.cost == pytest.approx(cheapest)


def test_a_baseline_that_no_unit_survives_is_left_out():
    def ruinous(stage):
        return replace(stage, methods=[replace(stage.methods[0], false_reject_rate=1 - 1e-12)])

    scenario = priced(with_stages(paper_scenario(), ruinous), basis="good")
    stages = [replace(scenario.line.stages[0], name=str(i)) for i in range(30)]
    scenario = replace(scenario, line=replace(scenario.line, stages=stages), limits=Limits())
    settings = Settings(solvers=["ga"], ga_generations=2)
    baselines = solve_study(
        Study(scenarios=[scenario], settings=settings), explain=True
    ).insights.baselines
    assert baselines["everywhere"] is None
    assert baselines["none"] == evaluate(scenario, ())
