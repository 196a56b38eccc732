"""The page that a manager signs."""

import random
import re
from dataclasses import replace
from datetime import date
from functools import cache
from itertools import starmap
from pathlib import Path

import openpyxl
import pytest

from batchsolver import Message, Station, Study, evaluate
from batchsolver.analysis.insights.registry import ANALYSES
from batchsolver.analysis.quality_cost import quality_cost
from batchsolver.analysis.risk.results import UncertainInput
from batchsolver.pipeline import answer
from batchsolver.report import formatting
from batchsolver.report.first_page.advice import subject
from batchsolver.report.first_page.costs import money
from batchsolver.report.render.mail import render_mail
from batchsolver.report.sections.risk import _uncertain_value
from batchsolver.report.solved_study import LabelledPlan
from batchsolver.report.table import Table
from tests.enumeration import random_plan
from tests.generated_lines import generate
from tests.lines import board_scenario, paper_scenario, random_scenario, with_stages
from tests.report.results import (
    alerts,
    board_result,
    book_of,
    caveats,
    decisive,
    figures,
    headline,
    json_of,
    on_page_one,
    page_of,
    paper_result,
    solved,
    tiles,
    unsolved,
    verdict,
    with_defects,
    with_economics,
    with_today,
)
from tools.writer import write_study

ROOT = Path(__file__).parents[2]
EXACT = {"solvers": ["exact"]}
YEARLY = {"annual_volume": 1000, "currency": "$"}


def printed(table):
    return [[str(cell or "") for cell in row] for row in table.rows]


@cache
def doubtful():
    """The paper's line at 80%, where inspecting Stage 3 as well, as today, is all but as good."""
    return solved(with_today(with_economics(paper_scenario(0.8), **YEARLY), "101000"))


@cache
def near_its_limit():
    scenario = with_economics(paper_scenario(max_outgoing_ppm=35_000, max_repeats=1), **YEARLY)
    return solved(with_today(scenario, "000001"))


def test_the_decision_is_about_inspection_and_a_single_change_is_priced_once():
    changes, costs, _ = on_page_one(board_result(), Table)
    assert headline(board_result()) == "Stop inspecting at Functional test"
    assert printed(changes) == [[headline(board_result()), "Today: every unit; rework rejects."]]
    assert "at SPI, AOI, X-ray and In-circuit test" in changes.note
    # Three a look on 100,000 units and 30,000 a year end; it gained 70,000 less than that.
    assert (printed(costs)[0][-1], printed(costs)[-1][-1]) == ("−330,000", "−70,000")


def test_each_of_several_changes_has_its_price():
    base = paper_result().scenarios[0]
    first, *_ = on_page_one(paper_result(), Table)[0].rows
    without = evaluate(base.scenario, base.best.plan[1:])
    gain = 1000 * (without.cost - base.best.cost)
    assert first[2].value + first[3].value == pytest.approx(-gain, rel=0.05)


def test_the_page_is_dated_and_names_its_workbook_before_the_reasons():
    text = page_of(replace(paper_result(), workbook="line-4.xlsx")).text
    first = text.partition("The reasons")[0]
    assert f"{date.today().year} · line-4.xlsx" in first
    assert "Approved by" in first
    before, appendix = text.split("Appendix")
    assert all(
        part in appendix and part not in before for part in ("101000", "Genetic", "Units in")
    )


def test_today_against_the_plan():
    _, costs, units = on_page_one(paper_result(), Table)
    # Today 41.7% of the units are scrapped when finished, each worth 125 less 12 of salvage.
    assert printed(costs)[1] == ["Internal failure: scrap", "47,200", "35,200", "−12,000"]
    assert printed(units) == [
        ["Units scrapped", "420", "430"],
        ["Units shipped defective", "34", "20"],
        ["First-pass yield", "58.3%", "57.4%"],
    ]


@pytest.mark.parametrize("seed", range(30))
def test_the_rounded_costs_add_up_and_stay_near_the_true_ones(seed):
    scenario, rng = random_scenario(seed, defects=seed % 2 * 3), random.Random(seed)
    plans = {name: evaluate(scenario, random_plan(scenario, rng)) for name in ("Today", "Plan")}
    *parts, total = (
        [cell.value for cell in row[1:]]
        for row in money(scenario, [*starmap(LabelledPlan, plans.items())]).rows
    )
    assert [sum(column) for column in zip(*parts, strict=True)] == pytest.approx(total)
    assert all(new - old == pytest.approx(change) for old, new, change in [*parts, total])
    true = [1000 * quality_cost(scenario, outcome).total for outcome in plans.values()]
    largest = max(abs(value) for row in [*parts, total] for value in row)
    assert total[:2] == pytest.approx(true, abs=0.01 * largest)
    assert total[2] == pytest.approx(true[1] - true[0], rel=0.05, abs=1e-3 * largest)


def test_a_cost_that_does_not_change_is_not_rounded_into_a_change():
    board = with_defects(board_scenario(), {"Loose connector": {"rework_success": 0.5}})
    names = "SPI", "AOI", "X-ray", "In-circuit test", "Functional test"
    full = [Station(stage=name, on_reject="rework") for name in names]
    for volume in range(100_000, 120_000, 1000):
        scenario = with_economics(board, annual_volume=volume)
        plans = {"Today": evaluate(scenario, full[1:]), "Plan": evaluate(scenario, full)}
        assert money(scenario, [*starmap(LabelledPlan, plans.items())]).rows[1][-1].value == 0


def test_a_saving_made_by_shipping_more_defects_is_called_so():
    said = caveats(board_result())["more-defects"]
    assert figures(said) == ["6,300", "610", "150", "3,000"]
    assert "Loose connector" in said
    assert "more-defects" in decisive(board_result())
    assert "more-defects" not in caveats(paper_result())


def test_a_defect_that_rises_is_named_though_fewer_units_are_defective():
    stations = [
        Station(stage=name, on_reject="rework") for name in ("AOI", "X-ray", "In-circuit test")
    ]
    today = [Station(stage="Functional test", on_reject="rework")]
    said = caveats(unsolved(board_scenario(), stations, today))["some-defects-rise"]
    assert figures(said) == ["150", "3,000"]
    assert said.endswith("Bad part and Loose connector.")


def test_the_limit_that_gives_the_plan_no_worse_than_today_can_be_typed():
    scenario = with_today(paper_scenario(), "000011")
    said = caveats(solved(scenario))["more-defects"]
    typed = float(said.partition("Max outgoing ppm = ")[2].split()[0].replace(",", ""))
    other = solved(
        replace(scenario, limits=replace(scenario.limits, max_outgoing_ppm=typed)), explain=False
    ).scenarios[0]
    assert other.best.outgoing_ppm <= other.current.outgoing_ppm
    assert f"saves {formatting.rough(other.current.cost - other.best.cost)} per unit" in said


def test_the_saving_that_needs_extra_sales():
    # 554.1 good units in 1,000 instead of 548.3, at a margin of 43.79 / 0.5541 each.
    assert figures(caveats(paper_result())["sales"]) == ["460", "5.8"]
    per_good_unit = with_today(with_economics(paper_scenario(), basis="good"), "000001")
    assert "sales" not in caveats(solved(per_good_unit, explain=False))


def test_sales_are_on_page_one_only_if_most_of_the_saving_rests_on_them():
    assert "sales" not in decisive(paper_result())
    # Inspecting everywhere rejects many good units, and stopping that is the whole saving.
    assert "sales" in decisive(solved(with_today(paper_scenario(0.95), "111111"), explain=False))


def test_the_machining_starter_s_page_says_what_changes_with_one_payback():
    result = answer(ROOT / "templates/machining-line.xlsx", explain=True, overrides=EXACT)
    assert headline(result) == (
        "Take larger samples after 020 Turn and 040 Harden; inspect every unit after 050 Grind; "
        "switch to “Visual only” at 080 Final check; buy 1 tester"
    )
    codes = decisive(result)
    assert codes == ["some-defects-rise"]
    first, rest = page_of(result).text.split("The reasons")
    assert len(re.findall(r"\d months", first)) == 1
    assert {"sales", "limits"} <= caveats(result).keys()
    assert all(text in rest for code, text in caveats(result).items() if code not in codes)


def test_a_gain_within_the_doubt_is_said_first():
    risk, text = doubtful().insights.risk, page_of(doubtful()).text
    said = alerts(doubtful())["gain-in-doubt"]
    assert 0.3 < risk.best.beats_today < 0.7
    assert figures(said)[0] == f"{risk.best.beats_today:.0%}"
    assert 0 < text.index(said) < text.index("Saving")
    assert subject(doubtful()).endswith("Stage 3, but the saving is uncertain")
    assert not alerts(paper_result())


def test_with_no_plan_of_today_a_close_rival_is_named():
    assert "start inspecting before Stage 3" in caveats(solved(paper_scenario(0.8)))["close-call"]


def test_a_plan_that_often_misses_a_limit_gets_a_safer_one_beside_it():
    risk, said = near_its_limit().insights.risk, caveats(near_its_limit())
    assert figures(said["limits"]) == ["35,000", f"{risk.best.meets_limits:.0%}"]
    assert {"limits", "safer-plan"} <= set(decisive(near_its_limit()))
    assert (
        tiles(near_its_limit())["Chance it meets the limits"].text
        == f"{risk.best.meets_limits:.0%}"
    )
    price = formatting.rough(1000 * (risk.safer.outcome.cost - risk.best.outcome.cost), "$")
    assert price in said["safer-plan"]
    rows = [row[1] for row in page_of(near_its_limit()).rows if row[0] == "Safer"]
    assert rows[1:] == [station.stage for station in risk.safer.outcome.plan]
    assert "safer-plan" not in caveats(paper_result())


def test_a_repeated_look_says_what_is_left_if_it_sees_nothing_new():
    result = solved(with_economics(board_scenario(max_repeats=2), currency="$"))
    blind = result.insights.second_looks
    left = 100_000 * (result.scenarios[0].current.cost - blind.best.cost)
    words = "is" if left > 0 else "turns into a loss of"
    said = f"the saving {words} {formatting.rough(abs(left), '$')}"
    assert said in caveats(result)["repeated-looks"]


def test_only_the_assumptions_that_the_plan_leans_on_are_named():
    board, paper = (caveats(result)["assumptions"] for result in (board_result(), paper_result()))
    assert "rework adds no defect" in board
    assert "rework" not in paper
    assert "bad lots" not in board + paper


def test_inputs_said_to_be_certain_give_no_odds():
    result = solved(with_today(paper_scenario(), "000001"), uncertainty=0)
    assert "trials" not in page_of(result).text


def test_with_no_plan_within_the_limits_there_is_nothing_to_sign():
    result = solved(with_today(paper_scenario(max_stations=1, max_outgoing_ppm=5000), "100000"))
    assert verdict(result)[0] == result.scenarios[0].shortfall.reason
    assert on_page_one(result, Table)[0].header[1:] == [
        "Today",
        "Best quality within the station limit",
        "Change",
    ]
    assert "Approved by" not in page_of(result).text


def test_the_risk_in_result_json():
    base, other, *_ = json_of(paper_result())["scenarios"]
    risk, odds = base["risk"], paper_result().insights.risk.best
    assert risk == {
        "trials": 2000,
        "cost": list(odds.cost),
        "outgoing_ppm": list(odds.outgoing_ppm),
        "saving": list(odds.saving),
        "beats_today": odds.beats_today,
        "beats_next_best": paper_result().insights.risk.beats_rival,
        "meets_limits": 1,
    }
    assert risk["cost"][0] < base["best"]["cost"] < risk["cost"][2]
    assert "risk" not in other


def test_of_many_changes_the_first_page_shows_a_few():
    scenario = generate(200, 1)
    plan = [Station(stage=stage.name) for stage in scenario.line.stages]
    result = unsolved(scenario, plan[::10], plan)
    changes = on_page_one(result, Table)[0]
    assert headline(result) == "Stop inspecting at 180 stations"
    assert (len(changes.rows), figures(changes.note)[0]) == (7, "173")


def test_every_analysis_that_is_cut_short_is_named():
    titles = {analysis.name: analysis.title for analysis in ANALYSES}
    insights = replace(paper_result().insights, cut_short=titles)
    said = caveats(replace(paper_result(), insights=insights))["cut-short"]
    assert figures(said) == [str(len(titles))]
    assert all(title in said for title in titles.values())


def test_the_sentence_and_the_key_figures_use_the_table_s_amounts():
    changes = [row[-1] for row in printed(on_page_one(paper_result(), Table)[1])]
    assert changes == ["−500", "−12,000", "−2,600", "−15,100"]
    assert figures(verdict(paper_result())[0])[:4] == ["15,100", "500", "12,000", "2,600"]
    assert tiles(paper_result())["Saving"].text == "$15,100"


def test_with_no_plan_of_today_the_range_is_of_the_saving_against_no_inspection():
    result = solved(paper_scenario())
    low, _, high = result.insights.risk.leads[()].saving
    assert low < 43.79 - 7.95 < high
    said = f"save from {low:.0f} to {high:.0f} per unit started."
    assert said in verdict(result)[0]
    assert json_of(result)["scenarios"][0]["risk"]["saving"] is None


def test_a_line_that_makes_no_defects_has_nothing_to_sign():
    perfect = with_stages(paper_scenario(1), lambda stage: replace(stage, defect_rate=0, current=1))
    result = solved(perfect)
    for text in (
        page_of(result).text.partition("The reasons")[0],
        render_mail(result).text,
    ):
        assert "this line makes no defects at all" in text
        assert not any(words in text for words in ("Approved by", "proven", "Saving"))
    assert "Approved by" not in str(list(book_of(result)["Control plan"].values))


def test_what_went_unread_for_want_of_the_format_is_said_first(tmp_path):
    write_study(Study(scenarios=[paper_scenario()]), tmp_path / "line.xlsx")
    book = openpyxl.load_workbook(tmp_path / "line.xlsx")
    book.create_sheet("Defects").append(["Defect", "Stage", "Defect rate"])
    book["Defects"].append(["Burr", "Stage 1", 0.01])
    for row in book["Settings"].iter_rows():
        if row[0].value == "Workbook format":
            row[0].value = row[1].value = None
    book.save(tmp_path / "line.xlsx")
    result = answer(tmp_path / "line.xlsx", explain=False, overrides={"solvers": ["exact"]})
    mail = render_mail(result)
    assert mail.subject.endswith("but part of the workbook was not read")
    said = alerts(result)["unread"]
    assert mail.text.split("\n\n")[1] == said
    assert "Defects" in said
    assert figures(said) == ["2"]


def test_the_alert_goes_by_a_message_s_code_and_not_by_its_words():
    lookalike = Message("warning", "'Workbook format' cannot be inspected.", "Stages", "A2")
    assert not alerts(replace(paper_result(), messages=(lookalike,)))
    newer = replace(lookalike, code="newer-format-unread", fields={"needs": 7})
    assert figures(alerts(replace(paper_result(), messages=(newer,)))["unread"])[-1] == "7"


def test_a_station_is_needed_only_if_no_plan_meets_the_limits_without_it():
    result = solved(with_today(paper_scenario(max_outgoing_ppm=40_000), "110000"))
    assert printed(on_page_one(result, Table)[0])[1][1].endswith(
        "the rest of the plan breaks the quality limit."
    )
    why = {row[0]: row[-1] for row in book_of(result)["Catches"].values}
    assert why["Stage 3"] == "It pays; without it the rest would break the quality limit"


def test_a_station_that_spares_later_looks_still_shows_its_own_cost():
    rows = {row[0]: row for row in book_of(paper_result())["Catches"].values}
    assert "inspection\xa0200" in rows["Stage 1"][2]
    assert "other inspection\xa0230" in rows["Stage 1"][3]


def test_a_rival_that_is_as_good_as_the_plan_is_no_close_call():
    risk = paper_result().insights.risk
    assert risk.beats_rival < 0.8
    assert "close-call" not in caveats(paper_result())


def test_a_rate_at_many_opportunities_is_given_in_dpmo():
    scenario = with_defects(board_scenario(), {"Bad part": {"opportunities": 500}})
    assert (
        _uncertain_value(UncertainInput("defect_rate", defect="Bad part"), 16e-6, scenario)
        == "16 DPMO"
    )
    assert (
        _uncertain_value(UncertainInput("defect_rate", defect="Hidden joint"), 0.008, scenario)
        == "0.8%"
    )


def with_risk(result, **changes):
    risk = replace(result.insights.risk, **changes)
    return replace(result, insights=replace(result.insights, risk=risk))


@pytest.mark.parametrize(("share", "said"), [(0.36, ["36%"]), (0.6, [])])
def test_a_plan_that_breaks_a_limit_more_often_than_not_is_an_alert(share, said):
    best = replace(near_its_limit().insights.risk.best, meets_limits=share)
    result = with_risk(near_its_limit(), best=best)
    assert figures(alerts(result).get("limits-in-doubt", "")) == said


def test_a_cheaper_plan_that_the_searches_missed_is_named_on_page_one():
    result = solved(with_economics(paper_scenario(0.8), **YEARLY))
    base, risk = result.scenarios[0], result.insights.risk
    assert "cheaper-plan" not in caveats(result)
    missed = replace(base, status="feasible", best=risk.rival.outcome)
    result = replace(with_risk(result, best=risk.rival, rival=risk.best), scenarios=(missed,))
    gain = formatting.rough(1000 * (missed.best.cost - base.best.cost), "$")
    assert f"{gain} a year less" in caveats(result)["cheaper-plan"]
    assert "cheaper-plan" in decisive(result)
    assert "close-call" not in caveats(result)
