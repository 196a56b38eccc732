"""The flow table, and the control plan for the floor."""

import random
from dataclasses import replace
from itertools import pairwise

import pytest

from batchsolver import Station, evaluate
from batchsolver.model.trace import trace, trace_defects
from batchsolver.report.sections.line import stage_by_stage
from tests.enumeration import random_plan
from tests.lines import paper_scenario, random_scenario
from tests.report.results import (
    board_result,
    book_of,
    unsolved,
)
from tests.report.test_plant import PLANT, SAMPLE, SCANNED


def printed(table):
    """Each row by column, as the numbers that a reader sees."""
    return [
        {
            title.replace("Defective", "Defects"): float(cell.text.replace(",", ""))
            if hasattr(cell, "text")
            else cell
            for title, cell in zip(table.header, row, strict=True)
            if cell
        }
        for row in table.rows
    ]


def test_the_paper_line_by_hand():
    flows = trace(paper_scenario(), [Station(stage="Stage 1")])
    first = printed(stage_by_stage(paper_scenario(), flows, in_full=False))[0]
    # 96% of 400,000 are caught and 1% of 600,000 falsely rejected; 0.2% of the rest are spoilt.
    assert (first["Defects in"], first["− Caught"], first["+ Made"]) == (400_000, 384_000, 1188)
    assert (first["Scrapped"], first["Defects out"]) == (390_000, 17_188)


@pytest.mark.parametrize("seed", range(32))
def test_the_printed_flow_adds_up_across_and_down(seed):
    scenario = random_scenario(seed, stages=7, defects=seed % 2 * 4, plant=seed % 4 > 1)
    outcome = evaluate(scenario, random_plan(scenario, random.Random(seed)))
    flows = trace(scenario, outcome.plan)
    rows = printed(stage_by_stage(scenario, flows, in_full=False, folded=seed % 8 > 3))
    for row in rows:
        added = row["Defects in"] + row.get("+ From parts", 0) + row.get("+ Made", 0)
        assert added - row.get("− Caught", 0) == pytest.approx(row["Defects out"], abs=1e-6)
        assert row["Units in"] - row.get("Scrapped", 0) == row["Units out"]
    main = [row for row in rows if "Branch" not in row]
    for row, following in pairwise(main):
        assert (row["Units out"], row["Defects out"]) == (
            following["Units in"],
            following["Defects in"],
        )
    ppm = sum(outcome.ppm_by_defect.values()) or outcome.outgoing_ppm
    assert main[-1]["Defects out"] == pytest.approx(ppm * outcome.shipped, abs=0.5)
    if defects := trace_defects(scenario, outcome.plan):
        gone = sum(d.made - d.shipped for d in defects)
        assert sum(row.get("− Caught", 0) for row in rows) == pytest.approx(
            1e6 * gone, abs=len(rows)
        )


def test_the_control_plan_says_what_to_look_for_how_often_and_what_then():
    sheet = book_of(unsolved(PLANT, [SAMPLE, SCANNED]))["Control plan"]
    header, sample, every_unit = list(sheet.values)[2:5]
    assert header == (
        *("Step", "Characteristic or defect", "Method", "Sample size", "Frequency"),
        *("Reaction", "Testers", "Specification", "Gauge", "Owner", "Record"),
    )
    assert sample[:7] == (
        *("After Mill", "Defects made at Mill", "Gauge", 5, "Each lot of 60"),
        *("Sort the lot if any fails; scrap rejects", 1),
    )
    assert every_unit[1] == "Any defect made at or before Fit"
    assert every_unit[3:7] == ("100%", "Every unit", "Scrap rejects", 3)


def test_the_control_plan_gives_today_s_instruction_where_it_changes():
    twice = replace(SCANNED, repeats=2)
    rows = list(book_of(unsolved(PLANT, [SAMPLE, SCANNED], [twice]))["Control plan"].values)
    column = rows[2].index("From today")
    assert [row[column] for row in rows[3:5]] == ["New", "Was every unit, 2 looks; scrap rejects"]


def test_the_control_plan_names_only_defects_that_a_station_can_meet_and_see():
    rows = {row[0]: row for row in book_of(board_result())["Control plan"].values}
    assert rows["At AOI"][1] == "Paste volume; Misplaced part; Visible joint"
    assert "At Functional test" not in rows
    assert any(str(label).endswith("at Functional test.") for label in rows)
