from dataclasses import replace

import pytest

from batchsolver import Line, Method, Stage, Station
from batchsolver.report import plan_wording
from tests.lines import paper_scenario

METHODS = [
    Method(inspection_cost=1, sample_size="best"),
    Method(name="Pull test", inspection_cost=1, sample_size="best", destructive=True),
    Method(name="X-ray", inspection_cost=1),
]
LINE = Line(
    stages=[Stage(name=name, defect_rate=0.01, lot_size=2000, methods=METHODS) for name in "AB"],
    inspection_point="after",
)
EVERY = Station(stage="A")
FIVE = Station(stage="A", sample_size=5, accept_number=0)


@pytest.mark.parametrize(
    ("station", "words"),
    [
        (replace(EVERY, method="X-ray", repeats=2), "X-ray, 2 looks, scrap rejects"),
        (FIVE, "5 from each lot of 2,000; sort the lot if any fails; scrap rejects"),
        (
            replace(FIVE, sample_size=89, accept_number=2, on_reject="rework"),
            "89 from each lot of 2,000; sort the lot if 3 or more fail; rework rejects",
        ),
        (
            replace(FIVE, method="Pull test"),
            "Pull test: 5 from each lot of 2,000, tested to destruction; "
            "scrap the lot if any fails",
        ),
    ],
)
def test_an_operator_can_follow_each_check(station, words):
    assert plan_wording.how(station, LINE) == words


@pytest.mark.parametrize(
    ("old", "new", "action", "details"),
    [
        (
            EVERY,
            replace(EVERY, method="X-ray", repeats=2, on_reject="rework"),
            "switch to “X-ray”",
            "from the stage's own method, 2 looks instead of 1, rework instead of scrap",
        ),
        (FIVE, EVERY, "inspect every unit", "every unit instead of 5"),
        (
            EVERY,
            replace(FIVE, accept_number=1),
            "inspect only a sample",
            "5 from each lot instead of every unit, stop the lot if 2 or more fail",
        ),
        (
            FIVE,
            replace(FIVE, method="Pull test", sample_size=8),
            "take larger samples",
            "with “Pull test”, 8 from each lot instead of 5",
        ),
        (
            FIVE,
            replace(FIVE, sample_size=2),
            "take smaller samples",
            "2 from each lot instead of 5",
        ),
        (
            FIVE,
            replace(FIVE, accept_number=1),
            "allow more rejects in the sample",
            "stop the lot if 2 or more fail",
        ),
        (EVERY, replace(EVERY, repeats=2), "look twice", "2 looks instead of 1"),
        (replace(EVERY, repeats=3), EVERY, "look only once", "1 look instead of 3"),
        (
            EVERY,
            replace(EVERY, on_reject="rework"),
            "rework the rejects",
            "rework instead of scrap",
        ),
    ],
)
def test_a_change_says_what_to_do_and_what_differs(old, new, action, details):
    assert plan_wording.outline((old,), (new,), LINE, 100) == f"{action} after A"
    assert plan_wording.changes((old,), (new,), LINE) == f"{action} after A ({details})"


@pytest.mark.parametrize(
    ("longest", "words"),
    [
        (80, "start inspecting before Stage 1 and Stage 2; look twice before Stage 3"),
        (60, "start inspecting at 2 stations; look twice before Stage 3"),
        (50, "start inspecting at 2 stations; make 1 more change"),
    ],
)
def test_an_outline_that_is_too_long_counts_what_it_cannot_name(longest, words):
    first, second, third = (Station(stage=f"Stage {n}") for n in (1, 2, 3))
    new = first, second, replace(third, repeats=2)
    assert plan_wording.outline((third,), new, paper_scenario().line, longest) == words


def test_a_step_is_about_the_inspection_and_not_the_operation():
    old, new = (Station(stage="B"),), (FIVE,)
    assert plan_wording.changes(old, new) == (
        "start sampling at A (5 from each lot; reject the lot if any fails; scrap rejects); "
        "stop inspecting at B"
    )
    assert plan_wording.changes(old, (), LINE) == "stop inspecting after B"
