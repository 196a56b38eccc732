"""Every figure of the analyses is held to a solve or a costing that the test sets up itself."""

import math
import random
from dataclasses import replace
from functools import cache
from itertools import product

import pytest

from batchsolver import (
    Defect,
    Economics,
    Limits,
    Line,
    Method,
    Scenario,
    Settings,
    Stage,
    Study,
    evaluate,
)
from batchsolver.analysis.insights import reoptimise
from batchsolver.analysis.insights.registry import explain
from batchsolver.analysis.insights.variations import halved, left_out
from batchsolver.analysis.solve import solve_study
from batchsolver.report import table
from batchsolver.search import exact
from batchsolver.search.run import TIME_LIMIT, Budget, Run
from tests.enumeration import choices, random_plan
from tests.generated_lines import generate
from tests.lines import bits, board_scenario, paper_scenario, random_scenario, with_stages


def with_defect(scenario, name, **changes):
    """`name` None changes every defect."""
    defects = [
        replace(d, **changes) if name in (None, d.name) else d for d in scenario.line.defects
    ]
    return replace(scenario, line=replace(scenario.line, defects=defects))


BOUGHT = with_defect(board_scenario(), "Bad part", stage=None)
LIMITED = with_defect(
    with_defect(BOUGHT, "Bad part", max_outgoing_ppm=1000), "Hidden joint", max_outgoing_ppm=2500
)


def gauged(listed):
    """Nearly all its defects come in bad lots, so that samples pay."""
    rates = {"defect_rate": 0.011, "bad_lot_defect_rate": 0.5}
    sees = {"coverage": {"Burr": 0.95, "Crack": 0.9}} if listed else {"escape_rate": 0.05}
    gauge = Method(inspection_cost=1, sample_size="best", accept_number=0, **sees)
    pull = replace(gauge, name="Pull", destructive=True)
    stages = [
        Stage(
            name=name,
            process_cost=2,
            lot_size=50,
            bad_lots=0.02,
            methods=[method],
            **({} if listed else rates),
        )
        for name, method in (("Mill", gauge), ("Weld", pull))
    ]
    defects = [
        Defect(name="Burr", stage="Mill", **rates),
        Defect(name="Crack", stage="Weld", **rates),
    ]
    line = Line(stages=stages, inspection_point="after", defects=defects * listed)
    return Scenario(line=line, economics=Economics(price=6, penalty=80))


PLANTS = (2, 3, 5, 9, 12, 18)
EXACT = Settings(solvers=["exact"])
SCENARIOS = {
    "paper": paper_scenario(),
    "limited": paper_scenario(max_stations=2, max_outgoing_ppm=5000, max_repeats=2),
    **{f"random {n}": random_scenario(n, stages=4, odd=n % 3 == 0) for n in range(1, 13)},
    "gauged": gauged(listed=False),
    "gauged, listed": gauged(listed=True),
    "board": board_scenario(),
    "board with bought parts": BOUGHT,
    "board with limits": LIMITED,
    **{f"kinds {n}": random_scenario(n, stages=4, odd=n % 3 == 0, defects=4) for n in range(1, 10)},
    **{f"plant {n}": random_scenario(n, stages=4, plant=True, defects=n % 2 * 3) for n in PLANTS},
}
each_scenario = pytest.mark.parametrize("name", SCENARIOS)


@cache
def explained(name):
    result = solve_study(Study(scenarios=[SCENARIOS[name]], settings=EXACT), explain=True)
    return SCENARIOS[name], result.scenarios[0].best, result.insights


def solved_directly(scenario):
    run = exact.search(scenario, EXACT, Budget(600))
    assert run.proven
    return run.outcome


def assert_optimum(outcome, scenario):
    direct = solved_directly(scenario)
    assert (outcome is None) == (direct is None)
    if direct:
        again = evaluate(scenario, outcome.plan)
        assert (outcome.cost, outcome.outgoing_ppm) == pytest.approx(
            (again.cost, again.outgoing_ppm)
        )
        assert outcome.meets_limits
        assert outcome.cost == pytest.approx(direct.cost, rel=1e-9)


def at_stage(scenario, name, **changes):
    return with_stages(scenario, lambda s: replace(s, **changes) if s.name == name else s)


def limited(scenario, **limits):
    return replace(scenario, limits=replace(scenario.limits, **limits))


def priced(scenario, **economics):
    return replace(scenario, economics=replace(scenario.economics, **economics))


def scaled(source, factor):
    bad = source.bad_lot_defect_rate
    return {"defect_rate": source.defect_rate * factor, "bad_lot_defect_rate": bad and bad * factor}


def turned_method(method, which, factor):
    def times(chance):
        return chance if chance == 1 else 1 - 1 / (1 + factor * chance / (1 - chance))

    if which == "escapes":
        coverage = {name: 1 - times(1 - share) for name, share in method.coverage.items()}
        return replace(method, escape_rate=times(method.escape_rate), coverage=coverage)
    if which == "false_rejects":
        return replace(method, false_reject_rate=times(method.false_reject_rate))
    return replace(method, rework_success=min(method.rework_success * factor, 1))


def turned(scenario, which, value):
    line = scenario.line
    if which in ("escapes", "false_rejects", "rework_success"):
        for d in line.defects:
            if which == "rework_success" and d.rework_success:
                own = min(d.rework_success * value, 1)
                scenario = with_defect(scenario, d.name, rework_success=own)
        return with_stages(
            scenario,
            lambda s: replace(s, methods=[turned_method(m, which, value) for m in s.methods]),
        )
    if line.defects and which == "defect_rates":
        defects = [replace(d, **scaled(d, value)) for d in line.defects]
        return replace(scenario, line=replace(line, defects=defects))
    if line.defects and which == "incoming_quality":
        incoming = [d for d in line.defects if d.stage is None]
        quality = math.prod((1 - d.defect_rate) ** d.opportunities for d in incoming)
        for d in incoming:
            rate = 1 - (1 - d.defect_rate) ** (math.log(value) / math.log(quality))
            scenario = with_defect(scenario, d.name, defect_rate=rate)
        return scenario
    if which == "defect_rates":
        quality = 1 - (1 - scenario.economics.incoming_quality) * value
        scenario = priced(scenario, incoming_quality=quality)
        return with_stages(scenario, lambda s: replace(s, **scaled(s, value)))
    return priced(scenario, **{which: value})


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
def test_each_point_of_a_trade_off_is_an_optimum(name):
    scenario, best, insights = explained(name)
    for point in insights.by_stations:
        varied = limited(scenario, max_stations=point.limit)
        assert_optimum(point.outcome and evaluate(varied, point.outcome.plan), varied)
    for point in insights.by_ppm:
        varied = limited(scenario, max_outgoing_ppm=point.limit)
        assert_optimum(point.outcome and evaluate(varied, point.outcome.plan), varied)
    for point in insights.by_investment:
        varied = limited(scenario, max_investment=None if point.limit == math.inf else point.limit)
        assert_optimum(point.outcome and evaluate(varied, point.outcome.plan), varied)
    for points in filter(None, (insights.by_stations, insights.by_ppm, insights.by_investment)):
        outcomes = [point.outcome for point in points if point.outcome]
        assert all(o.cost == evaluate(scenario, o.plan).cost for o in outcomes)
        assert best is None or best.plan in [outcome.plan for outcome in outcomes]


@each_scenario
def test_a_limit_typed_as_it_is_printed_gives_the_plan_of_its_row(name):
    scenario, _, insights = explained(name)
    frontiers = {
        ("max_outgoing_ppm", "outgoing_ppm"): insights.by_ppm,
        ("max_investment", "investment"): insights.by_investment,
    }
    for (limit, figure), points in frontiers.items():
        for point in (point for point in points if point.outcome):
            printed = table.limit(getattr(point.outcome, figure), point.limit).text
            varied = limited(scenario, **{limit: float(printed.replace(",", ""))})
            assert evaluate(varied, point.outcome.plan).meets_limits
            assert getattr(varied.limits, limit) <= point.limit * (1 + 1e-9)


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


@each_scenario
def test_the_plan_is_best_up_to_each_edge_and_not_past_it(name):
    scenario, best, insights = explained(name)
    for stable in insights.ranges:
        low, high = stable.low.value, stable.high.value
        assert low <= stable.value <= high
        between = [low + (high - low) * share for share in (0.3, 0.7) if stable.throughout]
        for value in [low, high, *between]:
            varied = turned(scenario, stable.input, value)
            assert_optimum(evaluate(varied, best.plan), varied)
        for takeover in filter(None, (stable.low.takeover, stable.high.takeover)):
            varied = turned(scenario, stable.input, takeover.value)
            ours = evaluate(varied, best.plan)
            assert_optimum(takeover.outcome, varied)
            assert takeover.broken_limits == ours.broken_limits
            assert takeover.broken_limits or takeover.outcome.cost < ours.cost


def test_the_range_of_incoming_quality_lies_between_the_rows_of_table_ii():
    scenario, _, insights = explained("paper")
    low, high = insights.ranges[0].low, insights.ranges[0].high
    assert (low.takeover.value, low.value, high.value, high.takeover.value) == (
        0.444,
        0.445,
        0.788,
        0.789,
    )
    assert [bits(scenario, e.takeover.outcome.plan) for e in (low, high)] == ["110000", "100000"]


@each_scenario
def test_a_whole_range_is_claimed_only_where_costs_are_linear_and_limits_do_not_move(name):
    scenario, _, insights = explained(name)
    plain = scenario.economics.basis == "started" and scenario.limits.max_outgoing_ppm is None
    if scenario.line.defects:
        incoming = [d for d in scenario.line.defects if d.stage is None and d.defect_rate]
        plain &= [(d.opportunities, d.max_outgoing_ppm) for d in incoming] == [(1, None)]
    claimed = {"incoming_quality": plain, "penalty": True}
    assert all(stable.throughout == claimed.get(stable.input, False) for stable in insights.ranges)


def test_incoming_quality_is_that_of_the_incoming_defects():
    assert [stable.input for stable in explained("board")[2].ranges] == [
        *("penalty", "defect_rates", "escapes", "false_rejects", "rework_success")
    ]
    stable = explained("board with bought parts")[2].ranges[0]
    assert (stable.input, stable.value, stable.throughout) == ("incoming_quality", 0.99, True)
    assert stable.low.takeover.value < 0.99 < stable.high.takeover.value


@pytest.mark.parametrize("seed", range(10))
def test_samples_leave_cost_linear_in_incoming_quality(seed):
    scenario = priced(random_scenario(seed, plant=True), basis="started")
    plan = random_plan(scenario, random.Random(seed))
    low, middle, high = (
        evaluate(priced(scenario, incoming_quality=quality), plan) for quality in (0.2, 0.6, 1)
    )
    assert middle.cost == pytest.approx((low.cost + high.cost) / 2)
    assert low.investment == high.investment


@pytest.mark.parametrize("seed", range(20))
def test_cost_is_linear_in_the_rate_of_a_defect_with_one_opportunity(seed):
    """The premise of a whole range of incoming quality on a line that lists its defects."""
    scenario = priced(random_scenario(seed, defects=3, plant=seed % 2), basis="started")
    plan = random_plan(scenario, random.Random(seed))
    incoming = {"stage": None, "opportunities": 1, "bad_lot_defect_rate": None}
    low, middle, high = (
        evaluate(with_defect(scenario, "D0", **incoming, defect_rate=rate), plan)
        for rate in (0, 0.4, 0.8)
    )
    assert middle.cost == pytest.approx((low.cost + high.cost) / 2)
    assert low.ppm_by_defect["D1"] == pytest.approx(high.ppm_by_defect["D1"])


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
    assert not insights.ranges


def test_a_search_that_runs_out_of_time_adds_no_figure(monkeypatch):
    solved = solve_study(Study(scenarios=[paper_scenario()], settings=EXACT)).scenarios[0]
    unproven = Run(outcome=solved.best, seconds=1, stopped=TIME_LIMIT)
    monkeypatch.setattr(reoptimise, "enumerated_optimum", lambda _: None)
    monkeypatch.setattr(reoptimise.exact, "search_options", lambda *_: unproven)
    insights = explain(solved, EXACT)
    assert not insights.ranges
    assert {variation.optimum for variation in insights.dropped} == {None}
    assert {"ranges", "dropped", "by_ppm"} <= insights.cut_short.keys()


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
