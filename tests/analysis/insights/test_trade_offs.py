"""Each point of a trade-off is held to a solve of its own."""

import math

from batchsolver import (
    evaluate,
)
from batchsolver.report import table
from tests.analysis.insights.scenarios import (
    assert_optimum,
    each_scenario,
    explained,
    limited,
)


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
