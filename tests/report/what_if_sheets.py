"""Writes what-if sheets, types on them, and compares LibreOffice's results with `evaluate`."""

from dataclasses import asdict, replace
from io import BytesIO
from itertools import takewhile

import openpyxl
import pytest
from xlsxwriter import Workbook

from batchsolver import Defect, Economics, Limits, Method, Stage, Station, evaluate
from batchsolver.model.fields import declarations
from batchsolver.report.what_if import write_what_if
from batchsolver.report.what_if.sheet import title_of
from tests.libreoffice import convert

RECORDS = (Economics, Limits, Stage, Method, Defect, Station)
TITLES = {key: title_of(f) for record in RECORDS for key, f in declarations(record).items()}


def written(scenario, plan):
    """Return a workbook with only the what-if sheets, which start from this plan."""
    today, file = evaluate(scenario, plan), BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        write_what_if(book, scenario, "Today", today)
    return file.getvalue()


def load(content, **options):
    return openpyxl.load_workbook(BytesIO(content), **options)


def recalculated(books, folder):
    """Have every formula worked out, which is certain since openpyxl stores no values."""
    paths = [folder / f"{number}.xlsx" for number in range(len(books))]
    for book, path in zip(books, paths, strict=True):
        book.save(path)
    return [load(p.read_bytes(), data_only=True) for p in convert(paths, "xlsx", folder / "out")]


def under(sheet, row):
    """Return the cells of the next row, by the titles in this one."""
    return {cell.value: sheet.cell(row + 1, cell.column) for cell in sheet[row]}


def table(sheet, caption):
    """Return the rows under a caption, each with its cells by title."""
    top = next((cell.row for cell in sheet["A"] if cell.value == caption), None)
    if top is None:
        return []
    titles, *rows = takewhile(lambda row: row[0].value, sheet.iter_rows(top + 1))
    return [{t.value: cell for t, cell in zip(titles, row, strict=True)} for row in rows]


def type_in(cells, record):
    """Type a record's figures over those of these cells that are yellow."""
    for key, field in declarations(type(record)).items():
        cell, value = cells.get(title_of(field)), getattr(record, key)
        if cell and cell.fill.fgColor.rgb == "FFFFF8DC" and field.kind != "text":
            cell.value = field.shown(value) if isinstance(value, bool) else value


def type_scenario(sheet, scenario, plan):
    """Type a scenario and a plan over every yellow cell. A stage may have fewer methods now."""
    line, stations = scenario.line, {station.stage: station for station in plan}
    type_in(under(sheet, 2), scenario.economics)
    type_in(under(sheet, 2), scenario.limits)
    methods, coverage = table(sheet, "Methods"), table(sheet, "Coverage")
    for row, defect in zip(table(sheet, "Defects"), line.defects, strict=True):
        type_in(row, defect)
    for row, stage in zip(table(sheet, "Plan"), line.stages, strict=True):
        type_in(row, stage)
        row["Repeats"].value = None
        offered = [cells for cells in methods if cells["Stage"].value == stage.name]
        for method, cells in zip(stage.methods, offered, strict=False):
            type_in(cells, method)
            heading = f"{stage.name}: {method.name}" if method.name else stage.name
            for shares, defect in zip(coverage, line.defects, strict=True):
                shares[heading].value = method.coverage.get(defect.name)
            if (station := stations.get(stage.name)) and station.method == method.name:
                type_in(row, station)
                row["Method"].value = cells["Method"].value


def with_close_limits(scenario, plan, rng):
    """Make each limit on ppm absent, just met or just broken."""
    outcome = evaluate(scenario, plan)

    def limit(ppm):
        return rng.choice([None, *(min(ppm * share, 1e6) for share in (1, 1, 1, 1, 1 - 1e-7))])

    ppm = outcome.ppm_by_defect
    defects = [replace(d, max_outgoing_ppm=limit(ppm[d.name])) for d in scenario.line.defects]
    limits = replace(scenario.limits, max_outgoing_ppm=limit(outcome.outgoing_ppm))
    return replace(scenario, line=replace(scenario.line, defects=defects), limits=limits)


def assert_results(sheet, scenario, plan):
    outcome, results = evaluate(scenario, plan), under(sheet, 5)
    assert not sheet["A4"].value
    name, sign = ("Profit", -1) if "Profit per unit" in results else ("Cost", 1)
    money = {f"{kind.capitalize()} cost": cost for kind, cost in asdict(outcome.breakdown).items()}
    money["Revenue, as a negative cost"] = money.pop("Revenue cost")
    money[f"{name} per unit"] = sign * outcome.cost
    rounding = 1e-12 * outcome.breakdown.turnover
    assert {t: results[t].value for t in money} == pytest.approx(money, rel=1e-9, abs=rounding)
    counts = {
        f"{name} a year": sheet["B6"].value * scenario.economics.annual_volume,
        "Outgoing ppm": outcome.outgoing_ppm,
        "Yield": outcome.shipped,
        "Stations": outcome.stations,
    }
    if outcome.investment or "Investment" in results:
        counts["Investment"] = outcome.investment
    assert {t: results[t].value for t in counts} == pytest.approx(counts, rel=1e-9, abs=0)
    broken = {"stations", "investment", "quality", "defects"} & set(outcome.broken_limits)
    verdict = results.get("Limits") or results["Station and ppm limits"]
    assert verdict.value == ("BROKEN" if broken else "met")
    assert sheet["B8"].value == pytest.approx(sheet["B6"].value - sheet["B7"].value, 1e-9, 1e-6)
    assert sheet["C8"].value == pytest.approx(sheet["C6"].value - sheet["C7"].value, 1e-9, 1e-2)
    rows = table(sheet, "Defects")
    for row, defect in zip(rows, scenario.line.defects, strict=True):
        ppm, limit = outcome.ppm_by_defect[defect.name], defect.max_outgoing_ppm
        assert row["Outgoing ppm"].value == pytest.approx(ppm, rel=1e-9, abs=0)
        verdict = "none" if limit is None else "BROKEN" if ppm > limit else "met"
        assert row["Own limit"].value == verdict


def close_to(value):
    return pytest.approx(value, rel=1e-9) if isinstance(value, float | int) else value


def assert_same_values(sheet, other):
    def filled(sheet):
        return {c.coordinate: c.value for row in sheet for c in row if c.value not in (None, "")}

    assert filled(sheet) == {cell: close_to(value) for cell, value in filled(other).items()}


def assert_stored_values_hold(contents, folder):
    books = recalculated([*map(load, contents)], folder)
    for content, again in zip(contents, books, strict=True):
        assert_same_values(again["What-if"], load(content, data_only=True)["What-if"])


def assert_refused(sheet, message):
    """Check that the sheet says why, and shows no result."""
    assert message in sheet["A4"].value
    live = [cell for title, cell in under(sheet, 5).items() if title and title != "Results"]
    live += [row[t] for row in table(sheet, "Defects") for t in ("Outgoing ppm", "Own limit")]
    assert {cell.value for cell in [*live, sheet["B8"]]} == {"–"}
    shown = [row["Share inspected"] for row in table(sheet, "Samples")]
    shown += [row["Testers"] for row in table(sheet, "Testers")]
    assert not any(cell.value for cell in shown)
