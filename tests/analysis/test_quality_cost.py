import random
from dataclasses import replace

import pytest

from batchsolver import Economics, Line, Method, Scenario, Stage, Station, evaluate
from batchsolver.analysis.quality_cost import extra_sales, quality_cost, unit_counts
from tests.enumeration import random_plan
from tests.lines import paper_scenario, random_scenario

# A tenth of the units is spoilt by work worth 20. The gauge finds 80% of them, before 30 more.
GAUGE = Method(inspection_cost=1, escape_rate=0.2, scrap_cost=-5, rework_cost=7, rework_success=0.5)
LINE = Line(
    stages=[
        Stage(name="Turn", process_cost=20, defect_rate=0.1, methods=[GAUGE]),
        Stage(name="Grind", process_cost=30),
    ],
    inspection_point="after",
)
SCRAP, REWORK = [Station(stage="Turn")], [Station(stage="Turn", on_reject="rework")]


def priced(**economics):
    return Scenario(line=LINE, economics=Economics(**{"price": 80, "penalty": 100} | economics))


@pytest.mark.parametrize(
    ("economics", "parts"),
    [
        ({}, (1, 0.08 * (20 - 5 + 30), 0, 0.02 * (100 + 80), 0)),
        ({"on_escape": "repair"}, (1, 0.08 * (20 - 5 + 30), 0, 0.02 * 100, 0)),
        ({"basis": "good"}, (1 / 0.9, 0.08 * (20 - 5) / 0.9, 0, 0.02 * (100 + 50) / 0.9, 0)),
        ({"price": 0}, (1, 0.08 * (20 - 5), 0, 0.02 * 100, -0.08 * 50)),
    ],
)
def test_each_part_by_hand(economics, parts):
    scenario = priced(**economics)
    assert quality_cost(scenario, evaluate(scenario, SCRAP)) == pytest.approx(parts)


@pytest.mark.parametrize("seed", range(40))
def test_the_parts_add_up_to_the_cost_above_a_perfect_line(seed):
    scenario = random_scenario(seed, defects=seed % 2 * 3, plant=seed % 4 > 1)
    line, outcome = scenario.line, evaluate(scenario, random_plan(scenario, random.Random(seed)))
    stages = [
        replace(s, defect_rate=0, bad_lot_defect_rate=None, methods=[], inspect="auto")
        for s in line.stages
    ]
    perfect = Scenario(
        line=Line(stages=stages), economics=replace(scenario.economics, incoming_quality=1)
    )
    above = outcome.cost - evaluate(perfect, ()).cost
    assert quality_cost(scenario, outcome).total == pytest.approx(above)


def test_scrap_with_salvage_is_a_loss():
    outcome = evaluate(paper_scenario(), [Station(stage="Stage 1")])
    assert outcome.breakdown.scrap < 0 < quality_cost(paper_scenario(), outcome).scrap


def test_units_by_hand():
    counts = unit_counts(priced(), evaluate(priced(), REWORK))
    assert (counts.reworked, counts.scrapped) == pytest.approx((0.08, 0.04))
    assert (counts.shipped_defective, counts.first_pass_yield) == pytest.approx((0.02, 0.92))
    for_each_good = unit_counts(priced(basis="good"), evaluate(priced(basis="good"), REWORK))
    assert for_each_good.scrapped == pytest.approx(0.04 / 0.94)


def test_without_extra_sales_fewer_units_are_started():
    scenario = priced()
    new, old = evaluate(scenario, REWORK), evaluate(scenario, SCRAP)
    sales = extra_sales(scenario, new, old)
    assert sales.units == pytest.approx(0.04)
    assert old.cost - new.cost - sales.saving == pytest.approx(old.cost - new.cost * 0.9 / 0.94)
    assert extra_sales(scenario, old, new) == (0, 0)
    assert extra_sales(priced(basis="good"), new, old) is None


@pytest.mark.parametrize("basis", ["started", "good"])
@pytest.mark.parametrize("on_escape", ["replace", "repair"])
@pytest.mark.parametrize("parts", [10_000, 1_000_000])
def test_first_pass_yield_does_not_depend_on_how_costs_are_counted(basis, on_escape, parts):
    """No unit is good before the test, so only the tenth that escapes it passes first time."""
    test = Method(inspection_cost=1, escape_rate=0.1, on_reject="rework")
    stages = [
        Stage(name="Pin", defect_rate=0.01, branch="Pins", joins_at="Fit", parts_per_unit=parts),
        Stage(name="Fit", methods=[test]),
    ]
    scenario = Scenario(
        line=Line(stages=stages, inspection_point="after"),
        economics=Economics(penalty=10, basis=basis, on_escape=on_escape),
    )
    outcome = evaluate(scenario, [Station(stage="Fit", on_reject="rework")])
    assert unit_counts(scenario, outcome).first_pass_yield == pytest.approx(0.1)
