"""One decision, in every medium."""

from dataclasses import replace

import pytest

from batchsolver import Limits, evaluate
from batchsolver.analysis.decision import Decision
from batchsolver.report.outline import Report
from batchsolver.report.render.mail import render_mail
from batchsolver.report.table import Table
from batchsolver.search.registry import SEARCHES
from batchsolver.search.run import TIME_LIMIT, Run
from batchsolver.service.workers import job
from tests.lines import paper_scenario
from tests.report.results import (
    book_of,
    caveats,
    decisive,
    every_medium,
    figures,
    headline,
    json_of,
    on_page_one,
    page_of,
    paper_result,
    solved,
    tiles,
    verdict,
    with_base,
    with_economics,
    with_today,
)
from tests.report.test_plant import PLANT


def test_every_medium_gives_the_same_advice_and_the_same_saving(capsys):
    result = paper_result()
    advice = "Start inspecting before Stage 1 and Stage 3; stop inspecting at Stage 6"
    index = f"{job._headline(result)} {job._saving(result)}"
    for text in (*every_medium(result, capsys), index):
        assert advice in text
        assert "$15,100 a year" in text
    assert render_mail(result).subject == f"Line 4: {advice}"


@pytest.mark.parametrize("found", [(), None], ids=["a worse plan", "no plan"])
def test_today_is_kept_everywhere_when_a_search_runs_out_of_time(found, monkeypatch, capsys):
    def cut_short(scenario, settings, budget):
        outcome = None if found is None else evaluate(scenario, found)
        return Run(outcome=outcome, seconds=1, stopped=TIME_LIMIT)

    monkeypatch.setitem(SEARCHES, "exact", SEARCHES["exact"]._replace(run=cut_short))
    result = solved(with_today(paper_scenario(), "101000"))
    assert Decision.of(result).keeps_today
    assert all("Keep today's plan" in text for text in every_medium(result, capsys))
    assert job._saving(result) is None
    (base,) = json_of(result)["scenarios"]
    assert (base["status"], base["best"]) == ("feasible", base["current"])
    stages = [row[0] for row in book_of(result)["Best plan"].values][3:]
    assert stages == ["Stage 1", "Stage 3"]


@pytest.mark.parametrize(
    ("economics", "noun", "unit"),
    [
        ({"price": 0, "basis": "good"}, "cost", "per good unit"),
        ({"basis": "good", "on_escape": "repair"}, "profit", "per unit shipped"),
        ({"price": 5}, "loss", "per unit started"),
    ],
)
def test_the_last_tile_says_what_its_money_is(economics, noun, unit):
    result = solved(with_economics(paper_scenario(), **economics), explain=False)
    tile = tiles(result)[f"The whole line's {noun}"]
    assert tile.text == f"{abs(result.scenarios[0].best.cost):.2f}"
    assert tile.detail.startswith(unit)


def test_today_may_be_cheaper_because_it_breaks_a_limit():
    result = solved(with_today(paper_scenario(max_outgoing_ppm=5000), "101000"), explain=False)
    assert tiles(result)["Extra cost"].text == "1.66"
    assert "Saving" not in tiles(result)
    for text in (verdict(result)[0], job._saving(result)):
        assert "1.66" in figures(text)
        assert "the quality limit" in text


def test_today_may_be_the_best():
    result = solved(with_today(paper_scenario(), "101000"), explain=False)
    assert headline(result) == "Keep today's plan"
    assert Decision.of(result).changes == []


def test_only_a_proof_is_called_proven(capsys):
    result = solved(paper_scenario(), solvers=["ga"], ga_generations=5)
    assert "unproven" in decisive(result)
    for text in every_medium(result, capsys):
        assert "proven" not in text.lower().replace("not proven", "")
    assert "unproven" not in caveats(paper_result())


def test_no_plan_found_is_not_no_plan():
    out_of_time = {"exact": Run(outcome=None, seconds=1, stopped=TIME_LIMIT)}
    result = with_base(paper_result(), status="unknown", best=None, solvers=out_of_time)
    assert headline(result) == "No plan found"
    assert "Time limit" in verdict(result)[0]


def test_with_no_feasible_plan_the_reason_and_the_nearest_plans_lead():
    result = solved(paper_scenario(max_stations=1, max_outgoing_ppm=5000), explain=False)
    reason, within, fewest = verdict(result)
    assert reason == result.scenarios[0].shortfall.reason
    assert within.startswith("Best quality within the station limit: Stage 6 (scrap rejects), at")
    assert fewest.startswith("Fewest stations that reach the quality: Stage 1 (scrap rejects), ")


def on_scenarios(result):
    (remarks,) = Report(result).sections[0].blocks
    return remarks.remarks[-1].text


def test_each_scenario_with_another_plan_is_named_or_counted():
    named = [
        f"“p = {quality}”" in on_scenarios(paper_result()) for quality in (0.4, 0.8, 0.9, 0.95)
    ]
    assert named == [True, True, True, False]
    assert on_scenarios(paper_result()).endswith("the other one.")
    three = replace(paper_result(), scenarios=[paper_result().scenarios[i] for i in (0, 1, 4, 5)])
    assert on_scenarios(three).count("” would ") == 3
    assert "appendix" not in on_scenarios(three)


def test_another_scenario_with_no_plan_is_named():
    impossible = replace(paper_scenario(max_outgoing_ppm=1), name="1 ppm")
    result = solved(paper_scenario(), impossible, explain=False)
    assert on_scenarios(result) == "No plan meets the limits in scenario 1 ppm."


def test_a_scenario_that_a_deadline_left_out_is_not_solved():
    base = paper_result().scenarios[0]
    skipped = replace(paper_result().scenarios[1], status="unknown", best=None, solvers={})
    result = replace(paper_result(), scenarios=(base, skipped, paper_result().scenarios[2]))
    assert on_scenarios(result).endswith("Not solved in scenario p = 0.4.")
    page = page_of(result)
    assert page.row("p = 0.4")[-1] == "Not solved"
    assert page.row("Exact search")[-1] == "2 of 2 scenarios"


def test_the_nearest_plan_is_named_for_the_limit_that_binds_and_not_set_against_itself():
    today = PLANT.line.with_stages(
        [replace(PLANT.line.stages[0], current=1, current_method="Gauge")]
    )
    limits = Limits(max_investment=0, max_outgoing_ppm=100)
    result = solved(replace(PLANT, line=today, limits=limits), explain=False)
    _, nearest, same = verdict(result)
    assert nearest.startswith("Best quality within the investment limit: Mill (Gauge")
    assert same == "That is today's plan."
    assert on_page_one(result, Table)[0].header[1:] == ["Today"]
