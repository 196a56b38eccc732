"""What every form of the answer says when the exact search gave no proof."""

from dataclasses import replace

import pytest

from batchsolver.report import formatting
from batchsolver.search.run import REFUTED, TIME_LIMIT, Run
from tests.report.results import (
    every_medium,
    page_of,
    paper_result,
    with_base,
)


def stopped(reason, gap=None):
    best = paper_result().scenarios[0].best
    run = Run(outcome=best, seconds=1, stopped=reason, bound=gap and best.cost - gap)
    solvers = paper_result().scenarios[0].solvers | {"exact": run}
    result = with_base(paper_result(), status="feasible", solvers=solvers)
    return replace(result, insights=None)


def test_a_search_cut_short_says_the_most_that_is_left_to_gain(capsys):
    forms = every_medium(stopped(TIME_LIMIT, gap=0.12301), capsys)
    assert all("at most $0.13 per unit started ($124 a year) is left to gain" in f for f in forms)


def test_a_refuted_proof_is_named_and_gives_no_bound(capsys):
    for form in every_medium(stopped(REFUTED), capsys):
        assert "proof was refuted" in form
        assert "is left to gain." not in form.replace("how much is left to gain.", "")


def test_another_scenario_that_was_cut_short_has_its_bound_too():
    other = stopped(TIME_LIMIT, gap=2.001).scenarios[0]
    other = replace(other, scenario=replace(other.scenario, name="Other"))
    result = replace(paper_result(), scenarios=(paper_result().scenarios[0], other))
    assert page_of(result).row("Other")[-3:] == [
        "Best found, not proven",
        "2.01",
        "2,010",
    ]


@pytest.mark.parametrize(
    ("gap", "text"),
    [(0, "0.00"), (0.5, "0.50"), (0.012001, "0.013"), (0.09991, "0.10"), (123_001, "124,000")],
)
def test_a_bound_is_never_printed_lower_than_it_is(gap, text):
    assert formatting.money(formatting.rounded_up(gap, formatting.money_decimals(gap))) == text
