import re
from dataclasses import replace
from importlib import resources

import pytest

from batchsolver import Limits, Line, Message, Result, Stage, Station, Study, evaluate
from batchsolver.analysis.insights.registry import explain
from batchsolver.analysis.result import ScenarioResult
from batchsolver.report.files import write_files
from batchsolver.report.render.mail import render_mail
from batchsolver.report.wording import CUT_SHORT
from tests.generated_lines import generate
from tests.lines import TABLE_II, paper_scenario, random_scenario, with_stages
from tests.report.results import (
    ODD_NAMES,
    Page,
    board_result,
    book_of,
    every_medium,
    figures,
    html_of,
    map_of,
    oddly_named_result,
    page_of,
    paper_result,
    sentences,
    solved,
    with_economics,
    with_today,
)

REJECTED = Result(
    status="rejected",
    title="line",
    messages=(Message("error", "Found <b>2</b>; type 2%.", "Stages", "C4"),),
    input_sha256="ab" * 32,
)


def test_the_page_needs_nothing_else():
    html = html_of(paper_result())
    page = Page(html)
    assert not page.tags & {"script", "link", "img", "iframe", "object"}
    assert not page.attributes & {"src", "href"}
    assert "url(" not in html
    assert all(sentence in page.text for sentence in sentences(paper_result()))


def test_the_plan_stands_beside_the_others_by_kind_of_cost():
    page = page_of(paper_result())
    usual = ["No inspection", "Final inspection only", "Inspection everywhere"]
    assert page.row("") == ["Best plan", "Today", *usual]
    assert page.row("Profit") == ["43.79", "28.73", "7.95", "28.73", "36.87"]
    assert page.row("Process") == ["−24.43", "−42.00", "−42.00", "−42.00", "−23.69"]
    assert page.row("Against the best") == ["", "−15.06", "−35.84", "−15.06", "−6.91"]


def test_a_change_for_the_worse_lowers_profit_and_raises_cost():
    scenario = with_economics(paper_scenario(), price=0, basis="good")
    for result, sign in ((paper_result(), "−"), (solved(scenario), "+")):
        base = result.scenarios[0]
        loss = evaluate(base.scenario, base.best.plan[1:]).cost - base.best.cost
        assert ["Stage 1", f"{sign}{loss:.2f}"] in [row[:2] for row in page_of(result).rows]


def test_a_plan_that_breaks_a_limit_is_marked_in_words():
    page = page_of(solved(paper_scenario(max_stations=3, max_outgoing_ppm=5000)))
    assert page.row("Limits") == ["Met", *["✗\xa0Too many defects"] * 2, "✗\xa0Too many stations"]


def test_the_scenarios_read_as_table_ii():
    page = page_of(paper_result())
    assert {q: page.row(f"p = {q}")[1] for q in TABLE_II} == TABLE_II
    assert page.row("p = 0.4")[0] == "Incoming quality 40%"


def test_scenarios_in_other_units_say_so():
    other = replace(with_economics(paper_scenario(), basis="good", price=0), name="Other")
    page = page_of(solved(paper_scenario(), other, explain=False))
    assert page.row("Base")[2:5] == ["43.79", "", "per unit started"]
    assert page.row("Other")[2] == ""
    assert page.row("Other")[4] == "per good unit"


def test_a_range_is_claimed_only_with_a_proof_and_else_the_values_tried_are_listed():
    page = page_of(paper_result())
    rows = {row[0]: row for row in reversed(page.rows)}
    assert rows["Incoming quality"][2] == "From 44.5% to 78.8%, proven throughout"
    assert "At 78.9%: stop inspecting" in page.text
    rates = next(r for r in paper_result().insights.ranges if r.input == "defect_rates")
    held = rows["All defect rates, incoming material included"][2]
    assert held.startswith("At ")
    assert tuple(map(float, figures(held))) == rates.tried
    assert (rates.tried[0], rates.tried[-1]) == (0.9, 1.96)


def test_without_a_proof_the_page_claims_none():
    text = page_of(solved(paper_scenario(), solvers=["sa"])).text.lower()
    assert "proven" not in text.replace("not proven", "")
    assert "they need the exact search" in text


def test_analyses_that_were_cut_short_say_so():
    result = solved(paper_scenario(max_stations=2), explain=False)
    insights = explain(result.scenarios[0], replace(result.study.settings, time_limit=1e-12))
    text = page_of(replace(result, insights=insights)).text
    assert all(title in text for title in insights.cut_short.values())
    assert text.count(CUT_SHORT) == 9


def test_names_stay_text():
    page = page_of(oddly_named_result())
    assert not page.tags & {"script", "r", "u"}
    assert all(f"{name} stop" in page.text for name in ODD_NAMES[3:])
    assert "inspection before <b>x</b>" in page.text


def test_the_map_follows_the_flow_through_branches():
    stages = [
        Stage(name="Fit", defect_rate=0.1),
        Stage(name="Buy", defect_rate=0.2, branch="Part", joins_at="Fit"),
        paper_scenario().line.stages[5],
    ]
    scenario = with_economics(
        replace(paper_scenario(), line=Line(stages=stages)), incoming_quality=1
    )
    stops = map_of(solved(scenario, explain=False))
    passed = 0.28 * 0.08 / (0.28 * 0.08 + 0.72 * 0.96)
    assert [(stop.kind, stop.lane, round(stop.ppm)) for stop in stops] == [
        *[("start", 0, 0), ("start", 1, 0), ("operation", 1, 200_000), ("merge", 1, 0)],
        *[("operation", 0, 280_000), ("station", 0, round(passed * 1e6))],
        ("end", 0, round(passed * 1e6)),
    ]


def test_long_lines_and_many_scenarios_are_summarised():
    line = generate(1000, 1, branches=3)
    plan = [Station(stage=s.name, on_reject="scrap") for s in line.line.stages[:990:25]]
    base = ScenarioResult(
        scenario=line, status="feasible", best=evaluate(line, plan), current=None, solvers={}
    )
    result = Result(status="solved", title="Long", study=Study(scenarios=[line]))
    many = [replace(base, scenario=replace(line, name=f"S{i}")) for i in range(100)]
    html = html_of(replace(result, scenarios=tuple(many)))
    page = Page(html)
    assert len(html.encode()) < 300_000
    assert len(page.rows) < 250
    assert page.row("The same")[0] == "100"
    assert "Another 88 are in result.xlsx" in page.text


def test_a_rejection_lists_the_cells_to_mend(tmp_path):
    write_files(REJECTED, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"report.html", "result.json"}
    text = Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert "Stages!C4 Found <b>2</b>; type 2%." in text
    assert "ab" * 32 in text


def test_a_marked_copy_is_written_and_named(tmp_path):
    write_files(replace(REJECTED, marked_copy=b"PK"), tmp_path)
    assert (tmp_path / "marked.xlsx").read_bytes() == b"PK"
    assert '<a href="marked.xlsx">' in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_failure_says_what_went_wrong():
    failed = Result(status="failed", title="line", messages=(Message("error", "Out of memory."),))
    assert "What went wrong Out of memory." in page_of(failed).text


def test_a_template_put_in_the_folder_replaces_one_part(tmp_path):
    assert "Against the other plans" in html_of(paper_result(), tmp_path)
    (tmp_path / "report-comparison.html").write_text("Ours: {{ 1234.5|money }}", encoding="utf-8")
    html = html_of(paper_result(), tmp_path)
    assert "Ours: 1,234.50" in html
    assert "Against the other plans" not in html


RELEASED_TEMPLATES = """
    report.html report-answer.html report-reasons.html report-checks.html report-appendix.html
    report-comparison.html report-analyses.html report-details.html report-line.html
    report-defects.html report.css report-first-page.css report-defects.css mail.html mail.txt
    mail-summary.html mail-summary.txt mail-defects.html mail-defects.txt mail-closing.txt
"""


@pytest.mark.parametrize("name", RELEASED_TEMPLATES.split())
def test_each_released_name_of_a_template_still_replaces_its_part(name, tmp_path):
    (tmp_path / name).write_text("Our own words")
    mail = render_mail(board_result(), tmp_path)
    assert "Our own words" in html_of(board_result(), tmp_path) + mail.html + mail.text


@pytest.mark.parametrize("name", ["report-tables.html", "report-charts.html"])
def test_the_released_files_of_macros_can_still_be_replaced(name, tmp_path):
    ours = (resources.files("batchsolver.report") / "templates" / name).read_text("utf-8")
    (tmp_path / name).write_text(ours.replace(' class="', ' data-ours class="'), "utf-8")
    assert "data-ours" in html_of(paper_result(), tmp_path)


def test_a_name_keeps_its_small_first_letter(capsys):
    def small(stage):
        method = replace(stage.methods[0], name="n8")
        return replace(stage, name=f"zq{stage.name}", methods=[method])

    line = with_stages(paper_scenario(), small)
    tight = replace(line, name="Tight", limits=Limits(max_outgoing_ppm=1))
    for result in (solved(line), solved(tight, line)):
        cells = [str(cell) for sheet in book_of(result) for row in sheet.values for cell in row]
        text = " ".join([*every_medium(result, capsys), *cells])
        assert "n8" in text
        assert not re.search("N8|Zq", text)


@pytest.mark.parametrize("seed", range(16))
def test_any_line_gets_its_three_files(seed, tmp_path):
    scenario = random_scenario(seed, stages=1 + seed % 4, odd=True)
    if all(stage.methods and not stage.methods[0].name for stage in scenario.line.stages):
        scenario = with_today(scenario, "2010")
    result = solved(scenario, explain=seed < 12)
    write_files(result, tmp_path)
    assert len(list(tmp_path.iterdir())) == 3
    text = Page((tmp_path / "report.html").read_text(encoding="utf-8")).text
    assert all(sentence in text for sentence in sentences(result))
    assert not {"nan", "inf", "−0.00"} & set(text.split())
