"""How far each input may move, held to a solve at the values that are claimed."""

import math
import random
from dataclasses import replace

import pytest

from batchsolver import (
    evaluate,
)
from tests.analysis.insights.scenarios import (
    assert_optimum,
    each_scenario,
    explained,
    priced,
    scaled,
    with_defect,
)
from tests.enumeration import random_plan
from tests.lines import bits, random_scenario, with_stages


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


@each_scenario
def test_the_plan_is_best_up_to_each_edge_and_not_past_it(name):
    scenario, best, insights = explained(name)
    for stable in insights.ranges:
        low, high = stable.low.value, stable.high.value
        assert (stable.tried[0], stable.tried[-1]) == (low, high)
        assert stable.value in stable.tried
        assert list(stable.tried) == sorted(set(stable.tried))
        between = [low + (high - low) * share for share in (0.3, 0.7) if stable.throughout]
        for value in [*stable.tried, *between]:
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
