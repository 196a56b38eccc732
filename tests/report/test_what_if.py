"""LibreOffice recalculates the what-if sheet, and must agree with the evaluator."""

import random
from dataclasses import asdict, replace
from io import BytesIO

import openpyxl
import pytest

from batchsolver import Limits, Method, Station, evaluate
from batchsolver.report.spreadsheet import render_workbook
from tests.libreoffice import convert
from tests.lines import paper_scenario, random_scenario
from tests.report.results import ODD_NAMES, renamed, solved

SCENARIOS = [
    renamed(paper_scenario(), ODD_NAMES),
    *(
        replace(random_scenario(n, stages=7), limits=Limits(max_repeats=2))
        for n in (1, 6, 8, 12, 18, 38)
    ),
]
HEADER_ROW = 10


def load(content, **options):
    return openpyxl.load_workbook(BytesIO(content), **options)


def under(sheet, row):
    """The cells of the next row, by the titles in this one."""
    return {cell.value: sheet.cell(row + 1, cell.column) for cell in sheet[row]}


def type_changes(sheet, scenario, rng):
    """Type new values over every input. Returns the scenario and the plan that they describe."""
    economics = {
        "incoming_quality": rng.uniform(0.5, 1),
        "price": rng.uniform(50, 300),
        "penalty": rng.uniform(0, 300),
        "basis": rng.choice(["started", "good"]),
        "annual_volume": rng.randint(100, 9000),
    }
    limits = {"max_stations": rng.randint(4, 7), "max_outgoing_ppm": rng.choice([2e4, 9e5])}
    for name, value in (economics | limits).items():
        under(sheet, 2)[name.replace("_", " ").capitalize()].value = value
    titles = [cell.value for cell in sheet[HEADER_ROW]]
    rows = {
        row[0].value: dict(zip(titles, row, strict=True)) for row in sheet.iter_rows(HEADER_ROW + 1)
    }
    stages, plan = [], []
    for stage in scenario.line.stages:
        operation = {"process_cost": rng.uniform(0, 20), "defect_rate": rng.uniform(0, 0.1)}
        method = {
            "inspection_cost": rng.uniform(0, 2),
            "false_reject_rate": rng.choice([0, rng.uniform(0, 0.1)]),
            "escape_rate": rng.choice([0, 1, rng.uniform(0, 0.4)]),
            "scrap_cost": rng.uniform(-5, 5),
            "rework_cost": rng.uniform(0, 20),
            "rework_success": rng.uniform(0, 1),
            "on_reject": rng.choice(["scrap", "rework"]),
        }
        row, repeats, fixed = rows[stage.name], rng.randint(0, 3), rng.uniform(0, 900)
        for name, value in (operation | method).items():
            row[name.replace("_", " ").capitalize()].value = value
        row["Repeats"].value, row["Fixed cost a year"].value = repeats, fixed
        stages.append(replace(stage, methods=[Method(**method, fixed_cost=fixed)], **operation))
        if repeats:
            plan.append(Station(stage=stage.name, repeats=repeats, on_reject=method["on_reject"]))
    return replace(
        scenario,
        line=replace(scenario.line, stages=stages),
        economics=replace(scenario.economics, **economics),
        limits=Limits(**limits),
    ), plan


def recalculate(paths, folder):
    saved = convert(paths, "xlsx", folder)
    return {path.stem: load(path.read_bytes(), data_only=True) for path in saved}


def assert_results(sheet, scenario, plan):
    outcome = evaluate(scenario, plan)
    expected = {
        "Profit per unit": -outcome.cost,
        "Profit a year": -outcome.cost * scenario.economics.annual_volume,
        "Outgoing ppm": outcome.outgoing_ppm,
        "Yield": outcome.shipped,
        "Stations": outcome.stations,
        **{f"{kind.capitalize()} cost": cost for kind, cost in asdict(outcome.breakdown).items()},
    }
    expected["Revenue, as a negative cost"] = expected.pop("Revenue cost")
    results = under(sheet, 5)
    assert {title: results[title].value for title in expected} == pytest.approx(expected, rel=1e-9)
    broken = {"stations", "quality"} & set(outcome.broken_limits)
    assert results["Station and ppm limits"].value == ("BROKEN" if broken else "met")
    assert sheet["B8"].value == pytest.approx(sheet["B6"].value - sheet["B7"].value)


def test_the_lines_have_every_shape():
    lines = [scenario.line for scenario in SCENARIOS]
    nested = [
        line for line in lines if any(line.stages[join].branch is not None for join in line.feeders)
    ]
    assert {line.inspection_point for line in nested} == {"before", "after"}
    assert any(len(feeders) > 1 for line in lines for feeders in line.feeders.values())


def test_stored_values_and_changed_inputs_agree_with_a_recalculation(tmp_path):
    stored, changed = [], []
    for number, scenario in enumerate(SCENARIOS):
        content = render_workbook(solved(scenario, explain=False))
        stored.append(load(content, data_only=True)["What-if"])
        book = load(content)  # openpyxl saves no stored values, so every formula must be worked out
        for other in set(book.sheetnames) - {"What-if"}:
            del book[other]
        book.save(tmp_path / f"same {number}.xlsx")
        changed.append(type_changes(book["What-if"], scenario, random.Random(number)))
        book.save(tmp_path / f"changed {number}.xlsx")

    books = recalculate(sorted(tmp_path.glob("*.xlsx")), tmp_path / "recalculated")

    for number, (scenario, plan) in enumerate(changed):
        assert_results(books[f"changed {number}"]["What-if"], scenario, plan)
        again = books[f"same {number}"]["What-if"]
        for cell in (cell for row in stored[number].iter_rows() for cell in row):
            value = again[cell.coordinate].value
            if isinstance(cell.value, float | int):
                assert value == pytest.approx(cell.value, rel=1e-9), (number, cell.coordinate)
            else:
                assert (value or None) == (cell.value or None), (number, cell.coordinate)
