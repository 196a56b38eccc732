"""What the report and result.json say of a log."""

from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import openpyxl
import pytest

from batchsolver import Station
from batchsolver.analysis.estimation.estimates import CountComparison, Estimate, LogCell
from batchsolver.model.changes import with_stages
from batchsolver.pipeline import answer
from batchsolver.report import formatting
from batchsolver.report.blocks import flattened
from batchsolver.report.chart import Chart
from batchsolver.report.outline import Report
from batchsolver.workbook.echo import understood
from tests.report.results import (
    alerts,
    board_result,
    book_of,
    caveats,
    decisive,
    figures,
    json_of,
    page_of,
    tiles,
    unsolved,
    verdict,
)

MONDAY = date(2026, 1, 5)


def logged(log, *parameters, stage=(), defects=("Crack",), columns=()):
    """Solve a line whose one check finds nine in ten, and pays above a rate of about 0.6%."""
    sheets = {
        "Stages": [
            ["Stage", "Process cost", "Inspection cost", "Current", *dict(stage)],
            ["Make", 6],
            ["Check", None, 0.25, 1, *dict(stage).values()],
        ],
        "Defects": [["Defect", "Stage", "Check"], *([name, "Make", 0.9] for name in defects)],
        "Economics": [["Price", 10], ["Penalty", 40], ["Annual volume", 100_000], *parameters],
        "Settings": [["Workbook format", 3], ["Inspection point", "after"], ["Solvers", "exact"]],
        "Log columns": columns,
        "Log": log,
    }
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    with TemporaryDirectory() as folder:
        book.save(path := Path(folder, "line.xlsx"))
        result = answer(path, explain=True)
    assert result.status == "solved", result.messages
    return result


@cache
def weekly(earlier, later):
    """Twelve weeks of 1,000 units, with so many finds in each of the first six and of the rest."""
    rows = [[MONDAY + timedelta(weeks=n), 1000, earlier if n < 6 else later] for n in range(12)]
    return logged([["Date", "Inspected", "Count"], *rows])


@cache
def by_lot():
    rows = [[f"L{n}", 100, 18 if n % 10 == 0 else n % 2] for n in range(60)]
    return logged([["Lot", "Inspected", "Count"], *rows])


@cache
def by_serial():
    """Of 2,000 units, 40 have both defects, and 100 have only a false call."""
    rows = [[f"U{n}", name, "yes"] for n in range(40) for name in ("Bridge", "Open")]
    rows += [[f"F{n}", "Open", "no"] for n in range(100)]
    return logged(
        [["Serial", "Defect", "Real"], *rows],
        ["Units in log", 2000],
        stage={"On reject": "rework", "Rework cost": 0.05, "Rework success": 0}.items(),
        defects=("Bridge", "Open"),
        columns=[["Real if", "Real = yes"]],
    )


def charts(result):
    section = next(s for s in Report(result).sections if s.title == "What the log shows")
    return [block for block in flattened(section.blocks) if isinstance(block, Chart)]


def test_a_rate_is_drawn_over_time_within_the_range_that_result_json_gives():
    (chart,) = charts(weekly(27, 9))
    used, low, high, dots = ([y for _, y in series.points] for series in chart.series)
    crack = json_of(weekly(27, 9))["estimates"]["Crack"]
    assert dots == pytest.approx([3] * 6 + [1] * 6, rel=1e-3)
    assert used[0] == pytest.approx(100 * crack["rate"]) == pytest.approx(2, rel=1e-3)
    assert [low[0], high[0]] == pytest.approx([100 * end for end in crack["rate_range"]])
    assert low[0] < 1 < 3 < high[0]
    assert [*chart.x.ticks.values()][::4] == ["5 Jan", "30 Mar"]


def test_the_sheet_holds_the_chart_s_dates_as_dates():
    values = [cell for row in book_of(weekly(27, 9))["Chart data"].values for cell in row]
    assert MONDAY in [value.date() for value in values if hasattr(value, "date")]


def test_page_one_says_so_where_the_halves_of_the_log_give_different_plans():
    result = weekly(27, 1)
    earlier, later = result.insights.halves
    assert (earlier.differs, later.differs, later.best.plan) == (False, True, ())
    gain = formatting.rough(100_000 * (later.ours.cost - later.best.cost))
    assert figures(caveats(result)["halves-differ"]) == [gain]
    assert "halves-differ" in decisive(result)


def test_halves_that_agree_and_a_log_without_dates_get_no_caution():
    assert [half.differs for half in weekly(27, 9).insights.halves] == [False, False]
    assert by_lot().insights.halves == ()
    assert "halves-differ" not in caveats(weekly(27, 9)) | caveats(by_lot())


def test_keeping_today_s_plan_has_odds_against_the_next_best():
    result = weekly(27, 1)
    share, rival = json_of(result)["scenarios"][0]["risk"]["beats_next_best"], result.insights.risk
    assert 0.5 < share == rival.beats_rival < 0.99
    assert tiles(result)["Chance it beats the next best"].text == f"{share:.0%}"
    assert "The next best would stop inspecting at Check" in " ".join(verdict(result))


def test_lots_are_drawn_beside_their_fit():
    (chart,) = charts(by_lot())
    fitted, alike, dots = (dict(series.points) for series in chart.series)
    assert dots == {0: 24, 1: 30, 18: 6}
    assert sum(fitted.values()) == pytest.approx(57, abs=1)  # half the bad lots have more finds
    assert fitted[18] > 0.5 > alike[18] == 0
    assert json_of(by_lot())["log"] == {
        "units": 6000,
        "false_reject_rate": {},
        "lots": {
            "Make": {
                "lot_size": 100,
                "bad_lots": pytest.approx(0.1, rel=0.02),
                "bad_lot_defect_rate": {"Crack": pytest.approx(0.2, rel=0.02)},
            }
        },
    }


def test_the_rows_of_a_log_stand_beside_its_units():
    rows = page_of(by_serial()).rows
    assert ["Check", "80", "40", "40"] in rows
    said = next(m.text for m in by_serial().messages if m.code == "log-read")
    shown = next(s for s in Report(by_serial()).sections if s.title == "What the log shows")
    assert shown.blocks[0].text == said
    assert ["Check", "5.1%", "100", "1,960"] in [[*row[:2], *row[4:]] for row in rows]
    share = json_of(by_serial())["log"]["false_reject_rate"]
    assert share == {"Check": pytest.approx(100 / 1960, rel=0.01)}


@pytest.mark.parametrize(
    ("result", "marked"),
    [
        (by_lot, {"Lot size", "Bad lots", "Defect rate", "Bad lot defect rate"}),
        (by_serial, {"False reject rate", "Defect rate"}),
    ],
)
def test_the_inputs_mark_all_that_the_log_gave(result, marked):
    assert marked == {
        column
        for table in understood(result().study)
        for row in table.rows
        for column, value in zip(table.columns, row, strict=True)
        if value.text.endswith("(Log)")
    }


@pytest.mark.parametrize(
    ("log", "place"),
    [
        ([["Defect", "Rejected Qty"], *(["Crack", n % 3 + 1] for n in range(20))], "Log!B1"),
        ([["Defect", "Result"], *(["Crack", word] for word in ["Pass", "Fail"] * 9)], "Log!B1"),
        ([["Defect", "Count"], ["Crack", 400]], "Defects!A2"),
        ([["Lot", "Inspected"], *([f"L{n // 4}", 50 + n // 4] for n in range(20))], "Log!B"),
    ],
)
def test_a_log_that_may_be_misread_is_an_alert(log, place):
    assert place in alerts(logged(log, ["Units in log", 1000]))["log-in-doubt"]
    assert "log-in-doubt" not in alerts(by_serial())


@pytest.mark.parametrize(("serial", "warns"), [("PanelID", True), ("PanelID + FigureID", False)])
def test_a_serial_that_names_a_panel_is_an_alert(serial, warns):
    log = [["PanelID", "FigureID"], *([f"P{n // 4}", n % 4] for n in range(20))]
    result = logged(log, ["Units in log", 1000], columns=[["Serial", serial]])
    said = [m.fields["suggestion"] for m in result.messages if m.code == "log-serial-of-panel"]
    assert said == ["PanelID + FigureID"] * warns
    assert ("log-in-doubt" in alerts(result)) == warns


def test_a_station_that_mends_nothing_is_said_to_review_its_rejects():
    assert by_serial().plan.loc[0, "instruction"].startswith("every unit; review rejects")


@pytest.mark.parametrize(("false_calls", "repeats", "warns"), [(0.8, 2, 1), (0.8, 1, 0), (0, 2, 0)])
def test_a_repeated_look_among_many_false_calls_is_said_to_be_flattered(
    false_calls, repeats, warns
):
    scenario = by_serial().scenarios[0].scenario
    method = replace(scenario.line.stages[1].methods[0], false_reject_rate=false_calls)
    station = Station(stage="Check", repeats=repeats, on_reject="rework")
    result = unsolved(with_stages(scenario, {"Check": {"methods": [method]}}), [station])
    assert ("unpaid-looks" in decisive(result)) == warns


def with_coverage():
    """The weekly log, as if it had also given these figures."""
    study = weekly(27, 9).study
    estimates = replace(
        study.estimates,
        coverage={
            LogCell("Bad part", "AOI"): Estimate(0, 0, 0.4, 0, 4.2),
            LogCell("Hidden joint", "X-ray", "3D"): Estimate(0.95, 0.9, 0.98, 76, 80),
        },
        comparison={
            LogCell("Bad part", None): CountComparison(3, 2.6),
            LogCell("Hidden joint", "X-ray"): CountComparison(76, 7.6),
        },
    )
    return replace(weekly(27, 9), study=replace(study, estimates=estimates))


def test_each_estimate_has_its_count_and_its_range():
    rows = page_of(with_coverage()).rows
    assert ["Crack", "2.0%", "1.8%", "2.2%", "216", "12,000"] in [row[:6] for row in rows]
    assert ["Hidden joint", "X-ray: 3D", "95.0%", "90.0%", "98.0%", "76", "80", ""] in rows
    blind = next(row for row in rows if row[:2] == ["Bad part", "AOI"])
    assert blind[-1] == "Never found: counted as blind; too few to tell"


def test_the_log_stands_beside_the_model():
    rows = page_of(with_coverage()).rows
    assert ["Bad part", "Customer", "3", "2.6", ""] in rows
    assert ["Hidden joint", "X-ray", "76", "7.6", "✗ Far apart"] in rows
    assert "Log estimates" in book_of(with_coverage())


def test_result_json_gives_only_what_the_log_gave():
    estimates = json_of(with_coverage())["estimates"]
    assert list(estimates) == ["Crack", "Bad part", "Hidden joint"]
    typed = {"rate": None, "rate_range": None, "coverage": {"X-ray: 3D": 0.95}}
    assert estimates["Hidden joint"] == typed
    assert (json_of(board_result())["estimates"], json_of(board_result())["log"]) == ({}, None)
