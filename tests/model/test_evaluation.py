import random
from dataclasses import replace

import pytest

from batchsolver.model.evaluation import UncostableError, evaluate
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Economics, Limits, Scenario
from batchsolver.model.trace import trace
from tests.enumeration import random_plan
from tests.lines import paper_scenario, random_scenario, with_stages


def test_board_test_cost_of_the_six_sigma_textbook():
    """Six Sigma for Electronics Design and Manufacturing (McGraw-Hill, 2002), Table 4.7."""
    stages = [
        Stage(name=name, methods=[Method(inspection_cost=n, escape_rate=beta, rework_cost=r)])
        for name, n, beta, r in [("First test", 3, 0.25, 6), ("Second test", 10, 0.002, 50)]
    ]
    economics = Economics(penalty=500, incoming_quality=0.8)
    plan = [Station(stage=stage.name, on_reject="rework") for stage in stages]
    outcome = evaluate(Scenario(line=Line(stages=stages), economics=economics), plan)
    assert (outcome.cost, outcome.outgoing_ppm) == pytest.approx((16.445, 100))


@pytest.mark.parametrize("seed", range(30))
def test_flow_loses_no_units_and_each_branch_supplies_its_join(seed):
    scenario = random_scenario(seed, stages=8)
    line = scenario.line
    flows = trace(scenario, random_plan(scenario, random.Random(seed)))
    for flow in flows:
        assert flow.units_in - flow.scrapped == pytest.approx(flow.units_out)
    for branch in line.branches[:-1]:
        host = flows[branch.joins_at]
        taken = host.units_out if line.inspection_point == "before" else host.units_in
        assert flows[branch.stages[-1]].units_out == pytest.approx(taken)


def test_each_broken_limit_is_named():
    rules = {"Stage 1": "never", "Stage 2": "always"}
    scenario = with_stages(
        paper_scenario(max_stations=0, max_outgoing_ppm=10),
        lambda stage: replace(stage, inspect=rules.get(stage.name, "auto")),
    )
    outcome = evaluate(scenario, [Station(stage="Stage 1", repeats=2)])
    assert outcome.broken_limits == ("stations", "quality", "repeats", "always", "never")


@pytest.mark.parametrize(("limit", "meets"), [(0.81, True), (0.81000001, False)])
def test_a_plan_exactly_on_the_quality_limit_meets_it(limit, meets):
    line = Line(stages=[Stage(name=name, defect_rate=0.1) for name in "AB"])
    limits = Limits(min_outgoing_quality=limit)
    scenario = Scenario(line=line, economics=Economics(penalty=1), limits=limits)
    assert evaluate(scenario, []).meets_limits is meets


def test_a_yield_that_underflows_is_costed_as_started_and_refused_as_good():
    gauge = Method(inspection_cost=1, false_reject_rate=0.9)
    line = Line(stages=[Stage(name=f"S{i}", methods=[gauge]) for i in range(400)])
    plan = [Station(stage=stage.name) for stage in line.stages]
    outcome = evaluate(Scenario(line=line, economics=Economics(penalty=1)), plan)
    assert (outcome.cost, outcome.outgoing_quality) == pytest.approx((1 / 0.9, 1))
    with pytest.raises(UncostableError):
        evaluate(Scenario(line=line, economics=Economics(penalty=1, basis="good")), plan)


@pytest.mark.parametrize(
    ("plan", "says"),
    [
        ([Station(stage="Stage 9")], "Stage 9"),
        ([Station(stage="Stage 1")] * 2, "once"),
        ([Station(stage="Stage 1", method="X-ray")], "no method 'X-ray'"),
    ],
)
def test_a_plan_that_does_not_fit_the_line_is_refused(plan, says):
    with pytest.raises(ValueError, match=says):
        evaluate(paper_scenario(), plan)
