"""A study built in code is checked as strictly as a workbook."""

import math

import numpy as np
import pytest

from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.scenario import Economics, Limits, Scenario

MAIN = Stage(name="Main")
GAUGE = Method(inspection_cost=1)


def feeder(name, joins_at):
    return Stage(name=name, branch=f"Branch {name}", joins_at=joins_at)


@pytest.mark.parametrize(
    ("build", "says"),
    [
        (lambda: Stage(name="A", defect_rate=1), "'A': defect_rate is 1; .* below 1"),
        (lambda: Stage(name="A", process_cost=math.nan), "process_cost"),
        (lambda: Stage(name="A", process_cost="4"), "process_cost"),
        (lambda: Stage(name="A", process_cost=None), "process_cost"),
        (lambda: Stage(name=10), "must be text"),
        (lambda: Stage(name="A", inspect="always"), "needs a method"),
        (lambda: Stage(name="A", current=1), "no method of its own"),
        (lambda: Stage(name="A", methods=[GAUGE, GAUGE]), "share a name"),
        (lambda: Stage(name="A", joins_at="B"), "no branch"),
        (lambda: Method(inspection_cost=1, on_reject="sort"), "scrap, rework, best"),
        (lambda: Limits(max_repeats=1.5), "whole number"),
        (lambda: Economics(penalty=1, incoming_quality=0), "above 0"),
        (lambda: Line(stages=[]), "main line needs a stage"),
        (lambda: Line(stages=[MAIN, MAIN]), "Two stages are named 'Main'"),
        (lambda: Line(stages=[MAIN, feeder("A", None)]), "must join one stage"),
        (lambda: Line(stages=[MAIN, feeder("A", "Mian")]), "must join one stage"),
        (lambda: Line(stages=[MAIN, feeder("A", "A")]), "never reaches the main line"),
        (lambda: Line(stages=[MAIN, feeder("A", "B"), feeder("B", "A")]), "never reaches"),
    ],
)
def test_a_fault_is_refused_by_name(build, says):
    with pytest.raises(ValueError, match=says):
        build()


def test_a_fixed_cost_needs_a_volume():
    line = Line(stages=[Stage(name="A", methods=[Method(inspection_cost=1, fixed_cost=900)])])
    with pytest.raises(ValueError, match="annual_volume"):
        Scenario(line=line, economics=Economics(penalty=1))


def test_a_changed_stage_brings_its_needs_and_takes_them_away():
    plain = Stage(name="A", methods=[GAUGE])
    dear = Stage(name="A", methods=[Method(inspection_cost=1, fixed_cost=900)])
    line = Scenario(line=Line(stages=[plain]), economics=Economics(penalty=1)).line
    with pytest.raises(ValueError, match="annual_volume"):
        Scenario(line=line.with_stages([dear]), economics=Economics(penalty=1))
    again = line.with_stages([dear]).with_stages([plain])
    assert Scenario(line=again, economics=Economics(penalty=1)).line == line


def test_numbers_from_numpy_become_plain_ones():
    limits = Limits(max_stations=np.int64(3), max_repeats=2.0)
    assert repr((limits.max_stations, limits.max_repeats)) == "(3, 2)"


def test_each_branch_comes_before_the_one_it_feeds():
    line = Line(stages=[feeder("A", "Main"), MAIN, feeder("B", "A")])
    assert [branch.name for branch in line.branches] == ["Branch B", "Branch A", None]


def test_a_changed_stage_can_move_its_branch():
    line = Line(stages=[MAIN, Stage(name="Next"), feeder("A", "Main")])
    dearer = line.with_stages([Stage(name="Next", process_cost=2)])
    moved = line.with_stages([feeder("A", "Next")])
    assert [stage.process_cost for stage in dearer.stages] == [0, 2, 0]
    assert [list(each.feeders) for each in (line, dearer, moved)] == [[0], [0], [1]]
