from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Line, Method, Scenario, Stage, Station, evaluate
from batchsolver.analysis.insights.against_today import second_looks
from tests.enumeration import every_outcome
from tests.lines import board_scenario
from tests.report.results import board_result

TESTER = Method(inspection_cost=2, false_reject_rate=0.1, scrap_cost=3)
THRICE = [Station(stage="A", repeats=3)]


@pytest.mark.parametrize("listed", [False, True])
def test_later_looks_that_see_nothing_new_still_cost_and_reject(listed):
    """A fifth of the units is defective, and the first look finds three quarters of those."""
    method = replace(TESTER, **{"coverage": {"D": 0.75}} if listed else {"escape_rate": 0.25})
    line = Line(
        stages=[Stage(name="A", defect_rate=0 if listed else 0.2, methods=[method])],
        defects=[Defect(name="D", stage="A", defect_rate=0.2)] * listed,
        inspection_point="after",
    )
    scenario = Scenario(line=line, economics=Economics(penalty=100))
    good = [0.8 * 0.9**looks for looks in (1, 2, 3)]
    missed = [0.05 * (0.9 if listed else 1) ** looks for looks in (1, 2, 3)]
    looks = 1 + sum(good[:2]) + sum(missed[:2])
    cost = 2 * looks + 3 * (1 - good[2] - missed[2]) + 100 * missed[2]
    plan, once = evaluate(scenario, THRICE), evaluate(scenario, [Station(stage="A")])
    blind = second_looks(scenario, plan, once)
    assert blind.best.cost == pytest.approx(cost)
    assert blind.today == once
    assert second_looks(scenario, once, plan).today.cost == pytest.approx(cost)


def test_the_best_plan_that_ships_no_more_than_today():
    base, insights = board_result().scenarios[0], board_result().insights
    outcomes = every_outcome(board_scenario())
    no_worse = [o.cost for o in outcomes if o.outgoing_ppm <= base.current.outgoing_ppm]
    assert insights.no_worse.outcome.cost == pytest.approx(min(no_worse))
    assert [(v.stage, v.alone.plan) for v in insights.undone] == [
        ("Functional test", base.current.plan)
    ]
