"""Each change of one thing is held to a solve or a costing of its own."""

from dataclasses import replace

import pytest

from batchsolver import Defect, Method, Stage, evaluate
from batchsolver.analysis.insights import reoptimise
from batchsolver.analysis.insights.variations import halved, left_out
from batchsolver.search.run import Budget
from tests.analysis.insights.scenarios import (
    EXACT,
    assert_optimum,
    at_stage,
    each_scenario,
    explained,
    limited,
    priced,
    scaled,
    solved_directly,
    with_defect,
)
from tests.enumeration import choices
from tests.generated_lines import generate
from tests.lines import board_scenario, with_stages


@each_scenario
def test_dropping_and_adding_a_station(name):
    scenario, best, insights = explained(name)
    plan = best.plan if best else ()
    used = {station.stage for station in plan}
    assert {variation.stage for variation in insights.dropped} == used
    for variation in insights.dropped:
        assert variation.alone == evaluate(
            scenario, [s for s in plan if s.stage != variation.stage]
        )
        assert_optimum(
            variation.optimum.outcome, at_stage(scenario, variation.stage, inspect="never")
        )
    added = {}
    for way in (way for ways in choices(scenario) for way in ways if best and way):
        if way.stage not in used:
            added.setdefault(way.stage, []).append(evaluate(scenario, [*plan, way]).cost)
    assert [v.alone.cost for v in insights.left_out] == pytest.approx(
        sorted(map(min, added.values()))
    )
    for variation in insights.left_out:
        assert variation.alone.cost == pytest.approx(min(added[variation.stage]))
        assert_optimum(
            variation.optimum.outcome, at_stage(scenario, variation.stage, inspect="always")
        )


@each_scenario
def test_halving_a_defect_rate(name):
    scenario, best, insights = explained(name)
    line = scenario.line

    def half(source, stage):
        """Bad lots that no other defect shares come half as often; else they are half as bad."""
        varied, changes = scenario, scaled(source, 0.5)
        in_bad_lots = [d for d in line.defects if d.stage == stage and d.bad_lot_defect_rate]
        if stage and source.bad_lot_defect_rate and len(in_bad_lots) < 2:
            varied = at_stage(scenario, stage, bad_lots=line.stages[line.index[stage]].bad_lots / 2)
            del changes["bad_lot_defect_rate"]
        return (with_defect if line.defects else at_stage)(varied, source.name, **changes)

    halves = {stage.name: half(stage, stage.name) for stage in line.stages if stage.defect_rate}
    if (quality := scenario.economics.incoming_quality) < 1:
        halves[None] = priced(scenario, incoming_quality=1 - (1 - quality) / 2)
    for defect in scenario.line.defects:
        if defect.defect_rate:
            halves[defect.name] = half(defect, defect.stage)
    assert {v.defect or v.stage for v in insights.halved} == set(halves if best else ())
    for variation in insights.halved:
        varied = halves[variation.defect or variation.stage]
        assert variation.alone == evaluate(varied, best.plan)
        assert_optimum(variation.optimum.outcome, varied)


@pytest.mark.parametrize("name", ["gauged", "gauged, listed"])
def test_halving_a_rate_that_a_sample_guards_is_a_gain(name):
    _, best, insights = explained(name)
    assert [variation.alone.cost < best.cost for variation in insights.halved] == [True, True]


def test_every_listed_defect_is_halved_and_the_largest_gains_are_replanned():
    scenario = board_scenario()
    more = [Defect(name=f"Scratch {n}", stage="Reflow", defect_rate=n * 1e-6) for n in range(1, 6)]
    line = replace(scenario.line, defects=[*more, *scenario.line.defects])
    scenario = replace(scenario, line=line)
    found = halved(
        scenario, solved_directly(scenario), reoptimise.Reoptimiser(EXACT, Budget(600), True)
    )
    assert [v.defect for v in found[6:]] == [f"Scratch {n}" for n in (5, 4, 3, 2, 1)]
    assert [v.optimum is not None for v in found] == [True] * 8 + [False] * 3


def test_a_tester_of_today_that_the_plan_drops_is_among_those_left_out():
    scenario = board_scenario()
    idle = [Stage(name=f"Idle {n}", methods=[Method(inspection_cost=0.01)]) for n in range(6)]
    scenario = replace(scenario, line=replace(scenario.line, stages=[*scenario.line.stages, *idle]))
    found = left_out(
        scenario, solved_directly(scenario), reoptimise.Reoptimiser(EXACT, Budget(600), False)
    )
    assert [variation.stage for variation in found[5:]] == ["Functional test"]


@pytest.mark.parametrize("point", ["before", "after"])
def test_on_a_long_line_no_larger_gain_from_halving_is_missed(point):
    scenario = generate(70, 2, max_stations=2, branches=2)
    scenario = replace(scenario, line=replace(scenario.line, inspection_point=point))
    best = solved_directly(scenario)
    costs = [evaluate(priced(scenario, incoming_quality=0.975), best.plan).cost] + [
        evaluate(at_stage(scenario, s.name, defect_rate=s.defect_rate / 2), best.plan).cost
        for s in scenario.line.stages
    ]
    found = halved(scenario, best, reoptimise.Reoptimiser(EXACT, Budget(600), may_solve=False))
    assert [variation.alone.cost for variation in found] == pytest.approx(sorted(costs)[:8])


@each_scenario
def test_lifting_a_limit(name):
    scenario, _, insights = explained(name)

    def without(rule):
        return with_stages(
            scenario, lambda s: replace(s, inspect="auto") if s.inspect == rule else s
        )

    freer = {
        "stations": limited(scenario, max_stations=None),
        "investment": limited(scenario, max_investment=None),
        "quality": limited(scenario, max_outgoing_ppm=None),
        "defects": with_defect(scenario, None, max_outgoing_ppm=None),
        "repeats": limited(scenario, max_repeats=scenario.limits.max_repeats + 1),
        "always": without("always"),
        "never": without("never"),
    }
    for limit, outcome in insights.lifted.items():
        assert_optimum(outcome, freer[limit])
    own = {d.name for d in scenario.line.defects if d.max_outgoing_ppm is not None}
    assert set(insights.lifted_defects) == (own if explained(name)[1] else set())
    for defect, outcome in insights.lifted_defects.items():
        assert_optimum(outcome, with_defect(scenario, defect, max_outgoing_ppm=None))


@each_scenario
def test_other_ways_to_inspect_at_a_station(name):
    scenario, best, insights = explained(name)
    swapped, unsampled = {}, {}
    for station in best.plan if best else ():
        rest = [other for other in best.plan if other is not station]
        ways = [w for ways in choices(scenario) for w in ways if w and w.stage == station.stage]
        outcomes = [evaluate(scenario, [*rest, way]) for way in ways]
        if costs := [o.cost for o in outcomes if o.meets_limits and o.plan != best.plan]:
            swapped[station.stage] = min(costs)
        once = [
            o.cost
            for o, w in zip(outcomes, ways, strict=True)
            if (w.sample_size, w.repeats) == (None, 1)
        ]
        if station.sample_size and once:
            unsampled[station.stage] = min(once)
    assert {v.stage: v.alone.cost for v in insights.swapped} == pytest.approx(swapped)
    assert {v.stage: v.alone.cost for v in insights.unsampled} == pytest.approx(unsampled)
