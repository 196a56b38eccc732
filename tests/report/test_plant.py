"""Samples, testers and parts in every form of the answer. The figures are worked by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Economics, Limits, Line, Method, Scenario, Stage, Station
from batchsolver.analysis.insights.findings import Insights
from batchsolver.model.sampling import trace_sample
from batchsolver.report import formatting
from batchsolver.report.render.mail import render_mail
from tests.enumeration import random_plan
from tests.lines import random_scenario
from tests.report.results import (
    Page,
    alerts,
    book_of,
    caveats,
    decisive,
    every_medium,
    figures,
    headline,
    html_of,
    page_of,
    solved,
    tiles,
    unsolved,
    verdict,
)

GAUGE = Method(name="Gauge", inspection_cost=1, sample_size=5)
SCAN = Method(inspection_cost=1, inspection_time=100, investment=15_000, owned=1)
PLANT = Scenario(
    line=Line(
        stages=[
            Stage(
                name="Mill",
                process_cost=10,
                defect_rate=0.0149,
                lot_size=60,
                bad_lots=0.01,
                bad_lot_defect_rate=0.5,
                methods=[GAUGE],
            ),
            Stage(name="Bolt", defect_rate=0.01, branch="Bolts", joins_at="Fit", parts_per_unit=4),
            Stage(name="Fit", methods=[SCAN]),
        ],
        inspection_point="after",
    ),
    economics=Economics(
        penalty=100, annual_volume=10_000, takt_time=40, payback_years=3, currency="$"
    ),
)
SAMPLE, SCANNED = Station(stage="Mill", method="Gauge"), Station(stage="Fit")
WORDS = "5 from each lot of 60; sort the lot if any fails"


def test_a_check_reads_the_same_everywhere(capsys):
    result = unsolved(PLANT, [SAMPLE, SCANNED], today=[])
    cells = " ".join(str(value) for row in book_of(result)["Samples"].values for value in row)
    for text in (*every_medium(result, capsys), cells, result.plan.instruction[0]):
        assert WORDS in text


def test_a_check_says_what_it_does_to_each_sort_of_lot():
    # A usual lot has 1% defective and passes with 0.99^5; a bad lot passes with 0.5^5.
    assert (
        "A bad lot (50% defective, 1% of the lots) is stopped 97% of the time. A usual lot "
        "(1% defective) passes 95% of the time. In all, 5.8% of the lots are sorted, and 14% of "
        "the units inspected."
    ) in page_of(unsolved(PLANT, [SAMPLE])).text


def test_the_operating_curve_is_the_binomial_one():
    shares, passes = np.transpose(trace_sample(PLANT.line, SAMPLE.at(PLANT.line.stages[0])).curve)
    assert passes == pytest.approx((1 - shares) ** 5)
    assert (shares[0], shares[-1]) == pytest.approx((0, 1))


@pytest.mark.parametrize("seed", range(20))
def test_both_lots_lie_on_the_operating_curve(seed):
    scenario = random_scenario(seed, plant=True, defects=seed % 2 * 6)
    stages = [s for s in scenario.line.stages if s.methods and s.methods[-1].sample_size]
    for stage in stages:
        station = Station(stage=stage.name, method=stage.methods[-1].name, sample_size=3)
        flow = trace_sample(scenario.line, station.at(stage))
        for lot in filter(None, (flow.usual, flow.bad)):
            drawn = np.interp(lot.defective_share, *np.transpose(flow.curve))
            assert drawn == pytest.approx(lot.accepted, abs=2e-3)


def test_testers_their_load_and_the_payback_against_today():
    result = unsolved(PLANT, [SCANNED], today=[], insights=Insights(exact=False))
    page = page_of(result)
    # 100 s of every 40 s keep 2.5 testers busy.
    assert ["Fit", "100", "3", "83.3%", "1", "2", "30,000"] in page.rows
    # The scan stops 5.37% of the units from costing 100 each, for 1 a look: 43,700 a year.
    assert figures(caveats(result)["purchase"]) == ["2", "30,000", "43,700"]
    assert tiles(result)["Investment"][1:] == ("$30,000", "pays back in 9 months, against today")
    assert headline(result) == "Start inspecting after Fit; buy 2 testers"
    assert result.plan.loc[0, "testers":"investment"].tolist() == pytest.approx([3, 2.5 / 3, 3e4])


def test_a_purchase_is_also_set_against_the_best_plan_that_buys_nothing():
    today = PLANT.line.with_stages([replace(PLANT.line.stages[0], current=0)])
    result = solved(replace(PLANT, line=today))
    free, bought = (point.outcome for point in result.insights.by_investment)
    years = 30_000 / (10_000 * (free.cost - bought.cost) + 30_000 / 3)
    assert (free.plan[0].stage, free.investment) == ("Mill", 0)
    when = tiles(result)["Investment"].detail
    assert when == f"pays back in {formatting.duration(years)}, against buying nothing"
    assert page_of(result).row("30,000")[-1] == formatting.duration(years)
    adds = formatting.rough(10_000 * (free.cost - bought.cost), "$")
    assert f"it adds {adds} a year to the best plan that buys nothing" in " ".join(
        [*verdict(result), *alerts(result).values()]
    )


def priced_at(investment, **limits):
    """Today nothing is inspected, so the sample alone makes a saving."""
    mill, _, fit = PLANT.line.stages
    scan = replace(SCAN, investment=investment)
    line = PLANT.line.with_stages([replace(mill, current=0), replace(fit, methods=[scan])])
    return solved(replace(PLANT, line=line, limits=Limits(**limits)))


def test_a_purchase_that_is_a_toss_up_is_said_first_however_sure_the_whole_saving():
    result = priced_at(50_000)
    assert figures(alerts(result)["purchase-in-doubt"])[0] == "100,000"
    assert not alerts(priced_at(1000))


def test_what_a_limit_on_investment_holds_back_is_on_the_first_page():
    result = priced_at(15_000, max_investment=0)
    assert "held-back-by-investment" in decisive(result)
    assert figures(caveats(result)["held-back-by-investment"])[0] == "30,000"
    assert "limits" not in caveats(result)


def test_a_destructive_test_has_no_false_rejects_in_the_flow():
    pull = replace(PLANT.line.stages[0], methods=[replace(GAUGE, destructive=True)])
    result = unsolved(replace(PLANT, line=PLANT.line.with_stages([pull])), [SAMPLE])
    text = page_of(result).text
    assert "False rejects" not in text
    assert "scraps its sample and each failed lot, good units included" in text


def test_a_check_that_stops_is_weighed_as_it_is_today():
    big = Method(inspection_cost=50, sample_size=30)
    best = replace(big, name="Best", sample_size="best")
    mill = replace(PLANT.line.stages[0], methods=[big, best], current=1)
    result = solved(replace(PLANT, line=PLANT.line.with_stages([mill])))
    (added,) = (v.alone.plan[0] for v in result.insights.left_out if v.stage == "Mill")
    assert added == result.scenarios[0].current.plan[0]


def test_a_purchase_that_saves_nothing_never_pays_back():
    cheap = replace(PLANT.economics, penalty=1)
    scenario = replace(PLANT, economics=cheap, limits=Limits(max_outgoing_ppm=100))
    result = unsolved(scenario, [SCANNED], today=[], insights=Insights(exact=False))
    assert "never" in tiles(result)["Investment"].detail


def test_no_payback_is_given_until_the_plan_that_buys_nothing_has_been_sought():
    assert tiles(unsolved(PLANT, [SCANNED], today=[]))["Investment"].detail == "once"


def test_testers_with_no_price_are_not_passed_over():
    stage = replace(PLANT.line.stages[2], methods=[replace(SCAN, investment=None)])
    result = unsolved(replace(PLANT, line=PLANT.line.with_stages([stage])), [SCANNED])
    assert "2 testers after Fit" in caveats(result)["unpriced-testers"]
    assert "unpriced-testers" in decisive(result)


@pytest.mark.parametrize(("handling", "load"), [("scrap", None), ("rework", "102.0%")])
def test_a_tester_that_retests_push_over_its_capacity_is_an_alert(handling, load):
    # 38 s of every 40 s is 95%, and 7.4% of the units come back to be tested again.
    test = Method(inspection_cost=1, inspection_time=38, on_reject=handling)
    stage = Stage(name="Test", defect_rate=0.074, methods=[test])
    scenario = replace(PLANT, line=Line(stages=[stage], inspection_point="after"))
    result = unsolved(scenario, [Station(stage="Test", on_reject=handling)])
    row = next(row for row in page_of(result).rows if row[:2] == ["Test", "38"])
    assert row[3:-2] == (["95.0%", load] if load else ["95.0%"])
    assert figures(alerts(result).get("overload", ""))[1:] == ([load] if load else [])


def test_a_takt_from_a_formula_is_rounded():
    scenario = replace(PLANT, economics=replace(PLANT.economics, takt_time=2460 / 7))
    text = page_of(unsolved(scenario, [SCANNED])).text
    assert "≈351.4 s" in text
    assert "351.42" not in text


def test_a_branch_says_how_many_parts_a_unit_takes():
    result = unsolved(PLANT, [])
    assert "Bolts branch, joins at Fit, 4 for each unit" in page_of(result).text
    assert result.flow.loc[1, ["parts_per_unit", "units_in"]].tolist() == [4, 4]


@pytest.mark.parametrize(
    ("years", "words"), [(0.01, "1 month"), (1, "12 months"), (2.01, "2.1 years")]
)
def test_a_payback_is_rounded_up(years, words):
    assert formatting.duration(years) == words


@pytest.mark.parametrize("seed", range(8))
def test_any_plan_of_a_plant_gets_its_pages(seed):
    scenario = random_scenario(seed, stages=4, odd=seed % 4 == 3, plant=True, defects=seed % 2 * 3)
    rng = random.Random(seed)
    result = unsolved(scenario, random_plan(scenario, rng), random_plan(scenario, rng))
    assert "Summary" in book_of(result)
    for html in (html_of(result), render_mail(result).html):
        assert not {"nan", "inf", "nan%", "−0.00"} & set(Page(html).text.split())
