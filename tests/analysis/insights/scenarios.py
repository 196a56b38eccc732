"""The scenarios that the analyses are tested on, and a plain solve to hold them to."""

from dataclasses import replace
from functools import cache

import pytest

from batchsolver import Defect, Economics, Line, Method, Scenario, Settings, Stage, Study, evaluate
from batchsolver.analysis.solve import solve_study
from batchsolver.search import exact
from batchsolver.search.run import Budget
from tests.lines import board_scenario, paper_scenario, random_scenario, with_stages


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
