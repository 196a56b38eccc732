"""Samples, testers and parts in every form of the answer. The figures are worked by hand."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Economics, Limits, Line, Method, Scenario, Stage, Station
from batchsolver.cli.terminal import print_result
from batchsolver.model.operating_curve import trace_sample
from batchsolver.report import formatting
from batchsolver.report.findings import findings, headline
from batchsolver.report.first_page.summary import Summary
from batchsolver.report.mail_body import render_mail
from batchsolver.report.page import render_report
from tests.enumeration import random_plan
from tests.lines import random_scenario
from tests.report.results import Page, book_of, caveats, solved, unsolved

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
    print_result(result)
    mail, book = render_mail(result), book_of(result)
    cells = " ".join(str(value) for row in book["Samples"].values for value in row)
    pages = [Page(html).text for html in (render_report(result), mail.html)]
    for text in (*pages, mail.text, cells, capsys.readouterr().out, result.plan.instruction[0]):
        assert WORDS in text


def test_the_terminal_tells_the_plans_of_scenarios_apart(capsys):
    result = unsolved(PLANT, [SAMPLE])
    other = replace(result.scenarios[0], scenario=replace(PLANT, name="Other"))
    print_result(replace(result, scenarios=(*result.scenarios, other)))
    assert "Mill (Gauge, 5 a lot, accept 0)" in capsys.readouterr().out.partition("Scenarios")[2]


def test_a_check_says_what_it_does_to_each_sort_of_lot():
    # A usual lot has 1% defective and passes with 0.99^5; a bad lot passes with 0.5^5.
    assert (
        "A bad lot (50% defective, 1% of the lots) is stopped 97% of the time. A usual lot "
        "(1% defective) passes 95% of the time. In all, 5.8% of the lots are sorted, and 14% of "
        "the units inspected."
    ) in Page(render_report(unsolved(PLANT, [SAMPLE]))).text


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
    result = unsolved(PLANT, [SCANNED], today=[])
    page = Page(render_report(result))
    # 100 s of every 40 s keep 2.5 testers busy.
    assert ["Fit", "100", "3", "83.3%", "1", "2", "30,000"] in page.rows
    # The scan stops 5.37% of the units from costing 100 each, for 1 a look: 43,700 a year.
    assert caveats(result)["To buy"] == (
        "Buy 2 testers after Fit, for $30,000. The costs above spread that over 3 years. Before "
        "that the plan saves $43,700 a year against today, and so pays back in 9 months."
    )
    assert headline(result) == "Start inspecting after Fit; buy 2 testers"
    assert result.plan.loc[0, "testers":"investment"].tolist() == pytest.approx([3, 2.5 / 3, 3e4])


def test_a_purchase_is_also_set_against_the_best_plan_that_buys_nothing():
    today = PLANT.line.with_stages([replace(PLANT.line.stages[0], current=0)])
    result = solved(replace(PLANT, line=today))
    free, bought = (point.outcome for point in result.insights.by_investment)
    years = 30_000 / (10_000 * (free.cost - bought.cost) + 30_000 / 3)
    assert (free.plan[0].stage, free.investment) == ("Mill", 0)
    assert (
        f"the purchase pays back in {formatting.duration(years)}, and wins"
        in caveats(result)["To buy"]
    )
    assert Summary.of(result).key_figures[-1].detail == f"by itself {formatting.payback(years)}"
    assert Page(render_report(result)).row("30,000")[-1] == formatting.duration(years)


def priced_at(investment, **limits):
    """Today nothing is inspected, so the sample alone makes a saving."""
    mill, _, fit = PLANT.line.stages
    scan = replace(SCAN, investment=investment)
    line = PLANT.line.with_stages([replace(mill, current=0), replace(fit, methods=[scan])])
    return solved(replace(PLANT, line=line, limits=Limits(**limits)))


def test_a_purchase_that_is_a_toss_up_is_said_first_however_sure_the_whole_saving():
    result = priced_at(50_000)
    assert "The purchase is a close call. For $100,000 it adds" in Summary.of(result).alerts[-1]
    assert not Summary.of(priced_at(1000)).alerts


def test_what_a_limit_on_investment_holds_back_is_on_the_first_page():
    said = caveats(priced_at(15_000, max_investment=0))
    assert said["Held back"].startswith(
        "Without the limit on investment, a plan with an investment of $30,000 would gain $"
    )
    assert "Limits" not in said


def test_a_destructive_test_has_no_false_rejects_in_the_flow():
    pull = replace(PLANT.line.stages[0], methods=[replace(GAUGE, destructive=True)])
    result = unsolved(replace(PLANT, line=PLANT.line.with_stages([pull])), [SAMPLE])
    text = Page(render_report(result)).text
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
    assert "never pays back" in " ".join(findings(unsolved(scenario, [SCANNED], today=[])))


def test_testers_with_no_price_are_not_passed_over():
    stage = replace(PLANT.line.stages[2], methods=[replace(SCAN, investment=None)])
    result = unsolved(replace(PLANT, line=PLANT.line.with_stages([stage])), [SCANNED])
    assert "lacks 2 testers after Fit, costed here with no" in " ".join(findings(result))


def test_a_branch_says_how_many_parts_a_unit_takes():
    result = unsolved(PLANT, [])
    assert "Bolts branch, joins at Fit, 4 for each unit" in Page(render_report(result)).text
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
    for html in (render_report(result), render_mail(result).html):
        assert not {"nan", "inf", "nan%", "−0.00"} & set(Page(html).text.split())
