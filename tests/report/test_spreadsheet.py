from functools import cache
from io import BytesIO
from itertools import takewhile
from zipfile import ZipFile

import pytest

from batchsolver.report.outline import Report
from batchsolver.report.render.xlsx import render_workbook
from batchsolver.workbook.echo import understood
from tests import generated_lines as lines
from tests.lines import TABLE_II, paper_scenario
from tests.report.results import (
    ODD_NAMES,
    book_of,
    oddly_named_result,
    paper_result,
    renamed,
    sentences,
    solved,
    unsolved,
)


@cache
def paper_book():
    return book_of(paper_result(), data_only=True)


def column(sheet, title):
    """The values under the first header of this title."""
    top = next(cell for row in sheet.iter_rows() for cell in row if cell.value == title)
    cells = next(sheet.iter_cols(top.column, top.column, top.row + 1))
    return [
        cell.value
        for cell in takewhile(lambda cell: cell.border.bottom.style or cell.font.b, cells)
        if cell.value is not None
    ]


def test_the_sheets_hold_the_result_unrounded():
    book, result = paper_book(), paper_result()
    best = result.scenarios[0].best
    summary = " ".join(str(cell.value) for cell in book["Summary"]["A"])
    assert all(sentence in summary for sentence in sentences(result))
    assert column(book["Best plan"], "Inspect before") == ["Stage 1", "Stage 3"]
    assert column(book["Changes"], "From today") == ["start", "start", "stop"]
    assert sum(column(book["Flow"], "Process cost")) == pytest.approx(best.breakdown.process)
    assert column(book["Scenarios"], "Plan")[1:] == list(TABLE_II.values())
    profits = [-scenario.best.cost for scenario in result.scenarios]
    assert column(book["Scenarios"], "Profit") == pytest.approx(profits, rel=1e-14)
    profits = [-point.outcome.cost for point in result.insights.by_stations]
    assert column(book["Trade-offs"], "Profit") == pytest.approx(profits, rel=1e-14)
    assert len(column(book["Solvers"], "Search")) == 21
    assert column(book["Inputs"], "Process cost") == [4, 5, 20, 8, 5, 0]
    assert book["What-if"]["B6"].value == pytest.approx(-best.cost)


def test_tables_have_frozen_headers_number_formats_and_charts():
    book = paper_book()
    for name in (
        "Control plan",
        "Best plan",
        "Flow",
        "Scenarios",
        "Solvers",
        "Inputs",
    ):
        assert book[name].freeze_panes in ("A4", "B4")
    assert {cell.number_format for cell in book["Scenarios"][4]} >= {"#,##0.00", "#,##0", "0.0%"}
    parts = ZipFile(BytesIO(render_workbook(Report(paper_result())))).namelist()
    assert sum(part.startswith("xl/charts/chart") for part in parts) == 6


def test_names_stay_text():
    book = book_of(oddly_named_result())
    assert column(book["Flow"], "Stage") == ODD_NAMES
    assert column(book["Scenarios"], "Scenario")[1:] == ODD_NAMES
    formulas = [c for sheet in book for row in sheet.iter_rows() for c in row if c.data_type == "f"]
    assert {cell.parent.title for cell in formulas} == {"What-if", "What-if working"}
    assert "=1+1" not in {cell.value for cell in formulas}


def test_control_characters_and_long_names_do_not_spoil_the_file():
    names = ["a\x00\x1bb", "c\ud800d", "e\uffff", "x" * 40_000, "😀" * 20_000, "{=1}"]
    result = solved(renamed(paper_scenario(), names), explain=False, title="\x07" + "t" * 999)
    stages = column(book_of(result)["Flow"], "Stage")
    assert stages[:3] + stages[5:] == ["a b", "c d", "e ", "{=1}"]
    assert all(0 < len(stage.encode("utf-16-le")) // 2 <= 32_767 for stage in stages)


def test_with_no_feasible_plan_the_what_if_starts_from_the_nearest():
    result = solved(paper_scenario(max_stations=1, max_outgoing_ppm=5000))
    sheet = book_of(result, data_only=True)["What-if"]
    nearest = result.scenarios[0].shortfall.best_within_stations
    assert sheet["A7"].value == "Best quality within the station limit"
    assert sheet["D6"].value == pytest.approx(nearest.outgoing_ppm)
    assert sheet["N6"].value == "BROKEN"


def test_the_inputs_keep_their_order():
    result = unsolved(lines.with_defects(12, 6, 1), [])
    titles = [cell.value for cell in book_of(result)["Other inputs"]["A"] if cell.font.sz == 14]
    assert titles == [table.title for table in understood(result.study)[1:]]
    assert sum(title.startswith("Coverage") for title in titles) > 1


def test_four_sheets_come_first_and_a_list_links_to_the_others():
    book = paper_book()
    shown = [sheet.title for sheet in book if sheet.sheet_state == "visible"]
    assert shown[:5] == ["Summary", "Control plan", "Best plan", "What-if", "Contents"]
    assert set(shown[5:]) == {
        *("Changes", "Other plans", "Flow", "Catches", "Why", "How sure", "Better process"),
        *("Trade-offs", "Scenarios", "Scenario plans", "Solvers", "Inputs", "Other inputs"),
        "Chart data",
    }
    links = [cell.hyperlink.location for cell in book["Contents"]["A"] if cell.hyperlink]
    assert links == [f"'{name}'!A1" for name in shown[5:]]
