"""The tables that show how a study was understood."""

from batchsolver.analysis.study import Study
from batchsolver.workbook.echo import understood
from tests.lines import paper_scenario, random_scenario
from tests.workbook.books import DEFECTS, KINDS, changed


def shown(study):
    """Each table's texts under its columns, with the defaults in brackets."""
    return {
        table.title: [
            list(table.columns),
            *([f"[{v.text}]" if v.is_default else v.text for v in row] for row in table.rows),
        ]
        for table in understood(study)
    }


def test_understood_tells_a_typed_zero_from_a_default(desk):
    study = desk.read(
        Stages=changed(C1="Yield (%)", C2=98, C3=100),
        Methods=[["Stage", "Method", "Rework cost"], ["Cut", "Eye", 3]],
        Constraints=[["Max repeats", 1]],
        Scenarios=[["Scenario", "Cut: Escape rate", "Max stations"], ["Worn", "20%", 2], ["Same"]],
    )
    tables = shown(study)
    assert tables["Stages"][0][:3] == ["Stage", "Process cost", "Defect rate"]
    assert tables["Stages"][1:] == [
        ["Cut", "4", "2%", "0.5", "1%", "10%", "[0]", "[scrap]"],
        ["Drill", "1250", "0%", "0.25", "0.2%", "5%", "[0]", "[scrap]"],
        ["Check", "[0]", "[0%]", "1.5", "3%", "8%", "[0]", "[scrap]"],
    ]
    assert tables["Methods"][1] == ["Cut", "Eye", "0.5", "1%", "10%", "[0]", "3", "rework"]
    assert ["Basis", "[started]"] in tables["Economics"]
    assert ["Max stations", "[no limit]"] in tables["Constraints"]
    assert ["Max repeats", "1"] in tables["Constraints"]
    assert tables["Scenarios"][1:] == [
        ["Worn", "Max stations", "none", "2"],
        ["Worn", "Cut: Escape rate", "10%", "20%"],
        ["Worn", "Cut: Eye: Escape rate", "10%", "20%"],
        ["Same", "nothing", "", ""],
    ]
    rate = understood(study)[0].rows[0][2]
    assert (rate.value, rate.kind) == (0.02, "share")


def test_understood_for_a_study_built_in_code():
    tables = shown(Study(scenarios=[paper_scenario()]))
    assert list(tables) == ["Stages", "Economics", "Constraints", "Settings"]
    assert tables["Stages"][1] == ["Stage 1", "4", "0.2%", "0.2", "1%", "4%", "-1", "[scrap]"]


def test_rates_and_marks_are_shown_as_the_defects_and_coverages_that_they_became(desk):
    scenarios = [
        ["Scenario", "Incoming quality", "Cut: Escape rate", "Burr: Check: Eye", "Burr: Penalty"],
        ["Worse", "80%", "30%", "50%", 9],
    ]
    tables = shown(desk.read(**KINDS, Scenarios=scenarios))
    assert not {"Defect rate", "Escape rate"} & {*tables["Stages"][0], *tables["Methods"][0]}
    assert [row[0] for row in tables["Economics"][1:]] == ["Price", "Penalty", "Basis", "On escape"]
    assert tables["Defects"] == [
        ["Defect", "Stage", "Defect rate"],
        ["Rust", "Incoming", "10%"],
        ["Burr", "Cut", "2%"],
        ["Off centre", "Drill", "1%"],
        ["Too deep", "Drill", "0.5%"],
    ]
    assert tables["Coverage"][:3] == [
        [DEFECTS[0][0], *DEFECTS[0][3:]],
        ["Rust", "60%", "", "70%", "80%"],
        ["Burr", "90%", "", "40%", ""],
    ]
    assert [row[1:] for row in tables["Scenarios"][1:]] == [
        ["Rust: Defect rate", "10%", "20%"],
        ["Burr: Penalty", "0", "9"],
        ["Burr: Cut", "90%", "70%"],
        ["Burr: Check: Eye", "0%", "50%"],
    ]


def test_a_long_line_shows_each_coverage_once_in_tables_that_fit_a_page():
    scenario = random_scenario(1, stages=30, defects=6)
    tables = [t for t in understood(Study(scenarios=[scenario])) if t.title.startswith("Coverage")]
    assert max(len(table.columns) for table in tables) == 9
    listed = [cell.value for t in tables for row in t.rows for cell in row[1:] if cell.value]
    shares = [c for s in scenario.line.stages for m in s.methods for c in m.coverage.values()]
    assert sorted(listed) == sorted(shares)
