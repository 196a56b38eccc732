"""Writes what-if sheets, types on them, and holds what LibreOffice makes of them to `evaluate`."""

from dataclasses import asdict, replace
from io import BytesIO
from itertools import takewhile

import openpyxl
import pytest
from xlsxwriter import Workbook

from batchsolver import evaluate
from batchsolver.report.what_if import write_what_if
from tests.libreoffice import convert


def written(scenario, plan):
    """A workbook with only the what-if sheets, which start from this plan."""
    today, file = evaluate(scenario, plan), BytesIO()
    with Workbook(file, {"in_memory": True}) as book:
        write_what_if(book, scenario, "Today", today)
    return file.getvalue()


def load(content, **options):
    return openpyxl.load_workbook(BytesIO(content), **options)


def recalculated(books, folder):
    """openpyxl saves no stored values, so every formula must be worked out."""
    paths = [folder / f"{number}.xlsx" for number in range(len(books))]
    for book, path in zip(books, paths, strict=True):
        book.save(path)
    return [load(p.read_bytes(), data_only=True) for p in convert(paths, "xlsx", folder / "out")]


def title(name):
    unit = {"fixed_cost": " a year", "takt_time": ", seconds", "inspection_time": ", seconds"}
    return name.replace("_", " ").capitalize() + unit.get(name, "")


def under(sheet, row):
    """The cells of the next row, by the titles in this one."""
    return {cell.value: sheet.cell(row + 1, cell.column) for cell in sheet[row]}


def table(sheet, caption):
    """The rows under a caption, each with its cells by title."""
    top = next((cell.row for cell in sheet["A"] if cell.value == caption), None)
    if top is None:
        return []
    titles, *rows = takewhile(lambda row: row[0].value, sheet.iter_rows(top + 1))
    return [{t.value: cell for t, cell in zip(titles, row, strict=True)} for row in rows]


def type_in(cells, record):
    for name, value in vars(record).items():
        if (cell := cells.get(title(name))) and cell.fill.fgColor.rgb == "FFFFF8DC":
            cell.value = {False: "no", True: "yes"}[value] if name == "destructive" else value


def with_close_limits(scenario, plan, rng):
    """Each limit on ppm is absent, just met or just broken."""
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


def assert_stored_values_hold(contents, folder):
    books = recalculated([*map(load, contents)], folder)
    for number, (content, again) in enumerate(zip(contents, books, strict=True)):
        for sheet in load(content, data_only=True):
            values = {c.coordinate: c.value for row in again[sheet.title].iter_rows() for c in row}
            for cell in (cell for row in sheet.iter_rows() for cell in row):
                value, place = values.get(cell.coordinate), (number, sheet.title, cell.coordinate)
                if isinstance(cell.value, float | int):
                    assert value == pytest.approx(cell.value, rel=1e-9), place
                else:
                    assert (value or None) == (cell.value or None), place


def assert_refused(sheet, message):
    """It says why, and shows no result."""
    assert message in sheet["A4"].value
    live = [cell for title, cell in under(sheet, 5).items() if title and title != "Results"]
    live += [row[t] for row in table(sheet, "Defects") for t in ("Outgoing ppm", "Own limit")]
    assert {cell.value for cell in [*live, sheet["B8"]]} == {"–"}
    shown = [row["Share inspected"] for row in table(sheet, "Samples")]
    shown += [row["Testers"] for row in table(sheet, "Testers")]
    assert not any(cell.value for cell in shown)
