"""The workbooks that ship."""

from dataclasses import replace
from io import BytesIO
from pathlib import Path

import openpyxl
import pytest

from batchsolver.analysis.solve import solve_study
from batchsolver.model.plan import cheapest
from batchsolver.search.settings import Settings
from batchsolver.workbook.reader import read
from tests.enumeration import every_outcome
from tests.workbook.books import errors
from tools import examples
from tools.__main__ import generated_files

ROOT = Path(__file__).parents[2]
SHIPPED = {
    "inbox/paper-line.xlsx": examples.paper_line,
    "inbox/board-line.xlsx": examples.board_line,
    "templates/machining-line.xlsx": examples.machining_line,
    "templates/receiving-inspection.xlsx": examples.receiving_inspection,
    "templates/board-line.xlsx": examples.board_line,
}


def contents(path):
    """Return all that a user sees. Another release of XlsxWriter may give other bytes for it."""
    return [
        (
            sheet.title,
            [
                (
                    cell.coordinate,
                    cell.value,
                    cell.number_format,
                    cell.comment and cell.comment.text,
                )
                for row in sheet.iter_rows()
                for cell in row
            ],
            [dict(check) | {"of": (check.formula1, check.formula2)} for check in checks(sheet)],
        )
        for sheet in openpyxl.load_workbook(path)
    ]


def checks(sheet):
    return sheet.data_validations.dataValidation


def test_no_generated_file_is_stale():
    generated = generated_files()
    for name, fresh in generated.items():
        stale = f"{name} is stale: run `python -m tools`"
        if name.endswith(".md"):
            assert (ROOT / name).read_text("utf-8") == fresh.decode(), stale
        elif (ROOT / name).read_bytes() != fresh:
            assert contents(ROOT / name) == contents(BytesIO(fresh)), stale
    shipped = {path.relative_to(ROOT).as_posix() for path in ROOT.glob("batchsolver/starters/*")}
    assert shipped <= generated.keys()


@pytest.mark.parametrize("name", SHIPPED)
def test_what_ships_reads_without_a_word(name):
    study = read(ROOT / name)
    assert (study, study.source.messages) == (SHIPPED[name](), ())


def test_the_blank_starter_asks_for_what_it_needs_and_teaches(tmp_path):
    assert list(errors(ROOT / "templates/blank.xlsx")) == [
        "Stages!A1",
        "Economics!B3",
        "Economics!B4",
    ]
    book = openpyxl.load_workbook(ROOT / "templates/blank.xlsx")
    stages = book["Stages"]
    assert all(cell.comment for cell in stages[1] if cell.value != "Notes")
    assert stages.column_dimensions["C"].number_format.endswith("%")
    by_cells = {str(check.sqref): check for check in checks(stages)}
    assert by_cells["C2:C5001"].formula1 == "AND(ISNUMBER(C2),C2>=0,C2<1)"
    assert by_cells["L2:L5001"].formula1 == '"scrap,rework,best"'
    folded = [column.min for column in stages.column_dimensions.values() if column.hidden]
    assert (stages["J1"].value, min(folded), stages["L1"].value) == ("Notes", 11, "On reject")
    stages["A2"], stages["C2"], stages["D2"], stages["F2"] = "010", 0.02, 1, 0.1
    book["Economics"]["B3"], book["Economics"]["B4"] = 10, 20
    book.save(tmp_path / "pump.xlsx")
    study = read(tmp_path / "pump.xlsx")
    assert (study.title, study.source.messages) == ("pump", ())
    assert study.scenarios[0].line.inspection_point == "after"


@pytest.mark.parametrize("name", sorted(path.stem for path in ROOT.glob("templates/*.xlsx")))
def test_following_the_guide_gives_a_line_without_a_warning(tmp_path, name):
    book = openpyxl.load_workbook(ROOT / f"templates/{name}.xlsx")

    def type_over(sheet, *rows):
        sheet.delete_rows(2, sheet.max_row)
        columns = {cell.value: cell.column for cell in sheet[1]}
        for number, row in enumerate(rows, 2):
            for header, value in row.items():
                if header not in columns:
                    free = next(cell for cell in sheet[1] if cell.value is None)
                    free.value, columns[header] = header, free.column
                sheet.cell(number, columns[header], value)

    names = tuple(
        filter(None, (cell.value for s in ("Stages", "Defects") for cell in book[s]["A"][1:]))
    )
    type_over(
        book["Stages"], {"Stage": "Cast", "Process cost": 5, "Inspection cost": 1, "Current": 1}
    )
    type_over(book["Defects"], {"Defect": "Pore", "Stage": "Cast", "Defect rate": 0.1, "Cast": 0.9})
    book["Economics"]["B3"], book["Economics"]["B4"] = 10, 20
    if name == "repair-log":
        book["Defects"]["C2"] = None
        book["Log"].delete_rows(1, book["Log"].max_row)
        finds = [["Pore", place] for place in ["Cast"] * 90 + ["Customer"] * 6]
        for row, values in enumerate([["Flaw", "Where"], *finds], 1):
            for column, value in enumerate(values, 1):
                book["Log"].cell(row, column, value)
        for name, value, _ in book["Log columns"].iter_rows(min_row=2):
            value.value = {"Defect": "Flaw", "Found at": "Where"}.get(name.value)
    type_over(book["Methods"])
    type_over(book["Scenarios"])
    for sheet in (book["Defects"], book["Scenarios"]):
        for cell in reversed(sheet[1]):
            if (cell.value or "").startswith(names):
                sheet.delete_cols(cell.column)
    book.save(tmp_path / "own.xlsx")
    study = read(tmp_path / "own.xlsx")
    assert {message.code for message in study.source.messages} <= {"log-read"}
    assert study.scenarios[0].line.stages[0].methods[0].coverage == {"Pore": 0.9}


def best_plans(study):
    """Return each scenario's best methods by enumeration, or their stages if they have no name."""
    allowed = ([o for o in every_outcome(s) if o.meets_limits] for s in study.scenarios)
    return [{s.method or s.stage for s in cheapest(outcomes).plan} for outcomes in allowed]


def test_the_board_line_adds_spi_and_needs_a_reason_for_x_ray():
    base, warped, limited, low_volume = best_plans(examples.board_line())
    assert base == {"SPI", "AOI", "In-circuit test", "Functional test"}
    assert warped == limited == base | {"X-ray"}
    assert low_volume == {"SPI", "Flying probe", "Functional test"}


def advice(study):
    """Return each scenario's proven best plan, as the method or the sample size by stage."""
    result = solve_study(replace(study, settings=Settings(solvers=["exact"])))
    assert {message.severity for message in result.messages} <= {"note"}
    assert all(each.status == "optimal" for each in result.scenarios)
    return [{s.stage: s.sample_size or s.method for s in r.best.plan} for r in result.scenarios]


def test_the_machining_line_gauges_most_where_tools_fail_most():
    base, no_money, stricter = advice(examples.machining_line())
    assert (base["020 Turn"], base["030 Mill keyway"], base["040 Harden"]) == (10, 5, 10)
    assert (base["050 Grind"], base["080 Final check"]) == ("Air gauge", "Visual only")
    assert no_money["050 Grind"] != "Air gauge"
    assert stricter["080 Final check"] is None  # the full check


def test_receiving_trusts_the_good_supplier_and_pulls_bolts():
    base, new_supplier = advice(examples.receiving_inspection())
    assert base.keys() == {"Housing", "Shaft seal", "Bolt", "Run test"}
    assert base["Housing"] < 50
    assert new_supplier.keys() == {*base, "Bearing"}


def test_the_repair_log_gives_every_rate_and_favours_the_camera():
    study = read(ROOT / "templates/repair-log.xlsx")
    assert [message.code for message in study.source.messages] == ["log-read"]
    assert list(study.estimates.rates) == list(study.scenarios[0].line.defect_index)
    assert advice(study) == [{"Visual check": "Camera", "Final test": None}]


def test_the_repair_log_shows_what_dates_serials_and_false_calls_give():
    study = read(ROOT / "templates/repair-log.xlsx")
    false_rejects = [
        stage.methods[0].false_reject_rate for stage in study.scenarios[0].line.stages[2::2]
    ]
    assert false_rejects == pytest.approx([236 / 24_000, 71 / 24_000], rel=0.03)
    assert study.source.workbook_format == 3
    assert study.estimates.clusters
    assert len(study.estimates.history.starts) > 1


def test_the_next_export_needs_only_pasting(tmp_path):
    book = openpyxl.load_workbook(ROOT / "templates/repair-log.xlsx")
    header, *rows = book["Log"].values
    book["Log"].delete_rows(1, book["Log"].max_row)
    for row in [header, *rows[: len(rows) // 4]]:
        book["Log"].append(row[::-1])
    next(row for row in book["Economics"] if row[0].value == "Units in log")[1].value = 6_000
    book.save(tmp_path / "next.xlsx")
    before, after = (
        read(p).scenarios[0].line
        for p in (ROOT / "templates/repair-log.xlsx", tmp_path / "next.xlsx")
    )
    total = [sum(defect.defect_rate for defect in line.defects) for line in (before, after)]
    assert total[1] == pytest.approx(total[0], rel=0.1)
