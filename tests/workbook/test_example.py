"""The manual's worked example gives what it says, when its tables are typed as they stand."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from batchsolver.analysis.solve import solve_study
from batchsolver.search.settings import Settings
from tests.workbook.books import changed

PAGE = (Path(__file__).parents[2] / "docs/engineer/example.md").read_text(encoding="utf-8")
TABLE_OF_A_SHEET = re.compile(r"(?:sheet|to) `(\w+)`[^`|]*:\n\n((?:\|.*\n)+)")


def typed_before(heading):
    """The sheets so far. A later table adds columns to the rows that it names."""
    sheets = {}
    for name, table in TABLE_OF_A_SHEET.findall(PAGE.partition(heading)[0]):
        header, _, *rows = ([c.strip() for c in r.split("|")[1:-1]] for r in table.splitlines())
        sheet = sheets.setdefault(name, {})
        for row in (header, *rows):
            sheet.setdefault(row[0], []).extend(row[bool(sheet.get(row[0])) :])
    return {name: list(rows.values()) for name, rows in sheets.items()}


def solved(desk, heading):
    study = desk.read(**typed_before(heading))
    result = solve_study(replace(study, settings=Settings(solvers=["exact"])))
    assert result.messages == ()
    return result.scenarios


def plan(result):
    return {station.stage: station.sample_size for station in result.best.plan}


def yearly_saving(result):
    return f"{round((result.current.cost - result.best.cost) * 80_000, -3):,.0f} EUR a year"


def test_the_mistake_is_where_the_page_says(desk):
    sheets = typed_before("## 5.")
    (place,) = desk.errors(**sheets | {"Defects": changed(sheets["Defects"], C2=4)})
    assert f"`{place}`" in PAGE


def test_each_step_gives_the_plan_and_the_saving_on_the_page(desk):
    (first,) = solved(desk, "## 6.")
    base, limited, new_die = solved(desk, "## 8.")
    assert plan(first) == {"Cast": None, "Machine": None}
    assert plan(base) == plan(new_die) == {"Cast": None, "Machine": 8}
    assert "Final check" in plan(limited)
    assert limited.best.cost - base.best.cost == pytest.approx(0.97, abs=0.005)
    assert yearly_saving(first) in PAGE
    assert yearly_saving(base) in PAGE
