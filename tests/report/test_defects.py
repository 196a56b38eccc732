"""The report on a line that lists its defects. The board line's figures are worked by hand."""

import re
from dataclasses import replace

import pytest

from batchsolver import Defect, Line, Method, Stage, Station
from batchsolver.report.files import write_files
from batchsolver.report.render.mail import render_mail
from batchsolver.report.sections.defects import PAGE, matrices
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.wording import REPEATED_LOOKS
from tests import generated_lines as lines
from tests.lines import board_scenario, random_scenario
from tests.report.results import (
    ODD_NAMES,
    Page,
    board_result,
    book_of,
    caveats,
    figures,
    html_of,
    map_of,
    page_of,
    sentences,
    solved,
    unsolved,
    verdict,
    with_defects,
)

HIDDEN = "Hidden joint made at Reflow"
CRACK = Defect(name="Crack", stage="Reflow", defect_rate=0.001)
LIMITS = {"Loose connector": {"max_outgoing_ppm": 200}, "Hidden joint": {"max_outgoing_ppm": 3000}}


def rows(page, label):
    return [row[1:] for row in page.rows if row and row[0] == label]


def drawn(result):
    return [section.blocks[0] for section in matrices(SolvedStudy(result), PAGE)]


def test_the_page_shows_where_each_defect_is_caught_in_the_best_plan_and_today():
    page = page_of(board_result())
    assert rows(page, HIDDEN) == [
        ["8,000", "", "", "7,600", "200", "", "200", ""],
        ["8,000", "", "", "7,600", "200", "100", "100", ""],
    ]
    assert page.row("Defect")[4:6] == ["caught at In-circuit test", "Functional test not used"]
    assert page.row("Loose connector made at Box build Unseen in this plan")[-2] == "3,000"
    assert page.row("All defects")[:2] == ["70,000", "23,750"]


def test_a_band_starts_where_the_defect_is_made_and_thins_as_it_is_caught():
    catches = drawn(board_result())[0].rows[4].catches
    levels = [(catch.arrives, catch.leaves) for catch in catches]
    assert levels == [(0, 0), (100, 100), (100, 5), (5, 2.5), (2.5, 2.5)]


def test_the_mail_has_the_picture_in_tables_and_in_plain_text():
    mail = render_mail(board_result())
    page = Page(mail.html)
    assert not page.tags & {"svg", "img", "style", "script", "div"}
    assert [row[-2:] for row in rows(page, "Hidden jointmade at Reflow")] == [
        ["", "200"],
        ["100"] * 2,
    ]
    lines = re.findall(r"- Hidden joint\n.*\n(.*)", mail.text)
    assert [figures(line) for line in lines] == [
        ["8,000", "7,600", "200", "200"],
        ["8,000", "7,600", "200", "100", "100"],
    ]


@pytest.mark.parametrize("seed", range(12))
def test_in_the_workbook_every_row_adds_up_to_the_ppm_that_ships(seed):
    scenario = random_scenario(seed, stages=6, defects=5)
    stages = [stage for stage in scenario.line.stages if stage.methods]
    plan = [
        Station(stage=s.name, method=s.methods[0].name, on_reject=s.methods[0].handlings[0])
        for s in stages
    ]
    result = unsolved(scenario, plan, today=plan[:1])
    base, book = result.scenarios[0], book_of(result)
    for name, outcome in (("Defects", base.best), ("Defects today", base.current)):
        header, *body, total = (row for row in [*book[name].values][2:] if row[2] is not None)
        ships = header.index("Ships")
        assert {row[0]: row[ships] for row in body} == pytest.approx(outcome.ppm_by_defect)
        assert total[ships] == pytest.approx(sum(outcome.ppm_by_defect.values()))
        for row in (*body, total):
            assert row[2] == pytest.approx(sum(filter(None, row[3 : ships + 1])))


def test_defects_that_nothing_sees_are_said_with_the_answer():
    result = solved(with_defects(board_scenario(), more=[CRACK]), explain=False)
    said = caveats(result)["not-caught"]
    assert figures(said) == ["1,000", "13.7%", "3,000", "41.0%"]
    assert said.index("Crack") < said.index("Loose connector") < said.index("Functional test")


@pytest.mark.parametrize(("penalty", "is_said"), [(0, False), (1e5, True)])
def test_a_rare_unseen_defect_is_said_only_if_it_is_singled_out(penalty, is_said):
    rare = replace(CRACK, defect_rate=1e-6, penalty=penalty)
    result = solved(with_defects(board_scenario(), more=[rare]), explain=False)
    assert ("Crack" in caveats(result)["not-caught"]) == is_said
    assert "Crack made at Reflow No inspection can see it" in page_of(result).text


def test_each_defect_stands_against_its_own_limit():
    scenario = with_defects(board_scenario(), LIMITS)
    today, best = board_result().scenarios[0].best, board_result().scenarios[0].current
    result = unsolved(scenario, best.plan, today.plan)
    # The plan's two defects, each before its limit, and then the one that today's plan breaks.
    said = caveats(result)["defect-limits"]
    assert figures(said) == ["150", "200", "100", "3,000", "3,000", "200"]
    loose = [matrix.rows[5] for matrix in drawn(result)]
    assert [row.remark for row in loose] == ["", "Unseen in this plan; ✗ over its limit"]
    assert {row.limit.value for row in loose} == {200}


def test_a_station_is_explained_by_what_it_catches_and_what_that_is_worth():
    rows = {row[0]: row[1:] for row in book_of(board_result())["Catches"].values}
    caught, stopped, costs, gains, net, why = rows["SPI"]
    # What SPI finds would pass AOI, X-ray and the in-circuit test with 0.4 · 0.15 · 0.4.
    assert (caught, stopped) == ("Paste volume (23,750)", "Paste volume (570)")
    assert (costs, gains) == ("inspection\xa025,000", "escapes\xa031,000; rework\xa012,000")
    assert (net, why) == (18_000, "It pays")
    caught, *_, net, why = rows["Functional test (rework rejects)"]
    assert caught == "Loose connector (2,850), Bad part (2,700), Hidden joint (100) and 3 more (69)"
    assert (net, why) == (-70_000, "It does not pay")
    assert page_of(board_result()).row("SPI")[-2:] == ["+18,000", "It pays"]


def test_a_station_that_a_limit_keeps_in_or_out_says_so():
    page = page_of(solved(with_defects(board_scenario(), LIMITS)))
    assert page.row("Functional test")[-1].endswith("; no plan meets the limits without it")
    assert page.row("Without the limit of 200 ppm on Loose connector")[0] == "+0.052"
    assert "would be the same" in page.text.partition("without the limit of 3,000 ppm on Hid")[0]
    page = page_of(solved(board_scenario(max_stations=2)))
    assert page.row("SPI (rework rejects)")[-1] == "It would pay, but breaks the station limit"


def test_halving_a_defect_gains_what_its_escapes_cost():
    # 1,500 ppm fewer lose the price and pay the penalty, but for those with another defect too.
    gain = 0.0015 * (140 + 400) * (1 - 0.003325)
    sheet = book_of(board_result())["Better process"]
    row = next(row for row in sheet.values if row[0] == "Loose connector")
    assert row[1:4] == ("Box build", 0.003, pytest.approx(gain, rel=1e-5))


def test_a_repeated_look_comes_with_its_assumption():
    said = caveats(solved(board_scenario(max_repeats=2), explain=False))["repeated-looks"]
    assert "In-circuit test" in said
    assert said.endswith(REPEATED_LOOKS)
    assert REPEATED_LOOKS in page_of(board_result()).text  # of a raised limit


def test_with_no_feasible_plan_the_reason_leads_and_the_cause_is_marked():
    result = solved(with_defects(board_scenario(), {"Hidden joint": {"max_outgoing_ppm": 50}}))
    page = page_of(result)
    assert verdict(result)[0] == result.scenarios[0].shortfall.reason
    assert page.row(f"{HIDDEN} ✗ over its limit")[-2] == "100 limit 50"


def test_the_map_shows_a_tester_once_and_an_operation_that_only_makes_defects():
    stages = [
        Stage(name="Solder", methods=[Method(inspection_cost=0, coverage={"Bridge": 0.5})]),
        Stage(name="X-ray", methods=[Method(inspection_cost=9)]),
    ]
    bridge = Defect(name="Bridge", stage="Solder", defect_rate=0.2)
    line = Line(stages=stages, defects=[bridge], inspection_point="after")
    stops = map_of(unsolved(replace(board_scenario(), line=line), [Station(stage="Solder")]))
    assert [(stop.label, round(stop.ppm)) for stop in stops] == [
        *[("Incoming", 0), ("Solder", 200_000), ("Inspect after Solder", 111_111)],
        *[("No inspection at X-ray", 111_111), ("Shipped", 111_111)],
    ]


def test_a_large_line_is_folded_without_losing_a_defect_or_a_limit():
    scenario = lines.with_defects(40, 300, 1, branches=2)
    rarest = min(scenario.line.defects, key=lambda defect: defect.defect_rate).name
    scenario = with_defects(scenario, {rarest: {"max_outgoing_ppm": 0}})
    plan = [Station(stage=stage.name) for stage in scenario.line.stages]
    result = unsolved(scenario, plan[::2], plan)
    best, ships = drawn(result)[0], result.scenarios[0].best.ppm_by_defect
    assert (len(best.rows), len(best.columns), best.rows[-1].name) == (20, 10, "281 other defects")
    assert sum(row.ships.value for row in best.rows) == pytest.approx(sum(ships.values()))
    assert {rarest, max(ships, key=ships.get)} <= {row.name for row in best.rows}
    assert sorted(s for c in best.columns for s in c.stages) == sorted(s.stage for s in plan[::2])
    assert "281" in figures(best.note)
    assert len(render_mail(result).html.encode()) < 100_000
    assert book_of(result)["Defects"].cell(3 + 300 + 1, 1).value == "All defects"


def test_the_names_of_defects_stay_text():
    odd = [replace(CRACK, name=name, max_outgoing_ppm=2000) for name in ODD_NAMES]
    result = solved(with_defects(board_scenario(), more=odd))
    for html in (html_of(result), render_mail(result).html):
        assert "r" not in Page(html).tags
        assert "<b>x</b>" in Page(html).text
    book = book_of(result)
    assert set(ODD_NAMES) <= {cell.value for cell in book["Defects"]["A"] if cell.data_type == "s"}


@pytest.mark.parametrize("seed", range(16))
def test_any_line_with_defects_gets_its_files_and_its_mail(seed, tmp_path):
    result = solved(random_scenario(seed, stages=1 + seed % 4, odd=True, defects=1 + seed % 3))
    write_files(result, tmp_path)
    for html in ((tmp_path / "report.html").read_text(encoding="utf-8"), render_mail(result).html):
        text = Page(html).text
        assert all(sentence in text for sentence in sentences(result))
        assert not {"nan", "inf", "−0.00"} & set(text.split())
