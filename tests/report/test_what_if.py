"""LibreOffice recalculates the what-if sheet, and must agree with the evaluator."""

import random
from dataclasses import replace

import pytest

from batchsolver import Limits, Line, Method, Stage, Station
from batchsolver.model.line import Defect
from tests.enumeration import random_plan
from tests.lines import board_scenario, paper_scenario, random_scenario
from tests.report.results import ODD_NAMES, renamed
from tests.report.what_if_sheets import (
    assert_refused,
    assert_results,
    assert_stored_values_hold,
    load,
    recalculated,
    table,
    title,
    type_in,
    under,
    with_close_limits,
    written,
)

ONE_KIND = [
    renamed(paper_scenario(), ODD_NAMES),
    *(random_scenario(n, stages=7) for n in (1, 6, 8, 12, 18, 38)),
]
WITH_DEFECTS = [
    random_scenario(n, 7, odd, defects=5) for n in range(3, 11) for odd in (False, True)
]
HEADER_ROW = 10


def type_changes(sheet, scenario, rng):
    """Type new values over every input. Returns the scenario and the plan that they describe."""
    economics = {
        "incoming_quality": rng.uniform(0.5, 1),
        "price": rng.uniform(50, 300),
        "penalty": rng.uniform(0, 300),
        "basis": rng.choice(["started", "good"]),
        "annual_volume": rng.randint(100, 9000),
        "on_escape": rng.choice(["replace", "repair"]),
    }
    limits = {"max_stations": rng.randint(4, 7), "max_outgoing_ppm": rng.choice([2e4, 9e5])}
    for name, value in (economics | limits).items():
        under(sheet, 2)[title(name)].value = value
    if rng.random() < 0.4:  # a blank is what it is in the workbook
        under(sheet, 2)["Incoming quality"].value, economics["incoming_quality"] = None, 1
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
            row[title(name)].value = value
        if rng.random() < 0.3:
            row["Rework success"].value, method["rework_success"] = None, 1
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


def with_other_figures(scenario, donor, rng):
    """The same stages, methods and defects, with the figures of the donor's."""
    line, methods = scenario.line, [m for stage in donor.line.stages for m in stage.methods]
    stages = [
        replace(
            stage,
            process_cost=other.process_cost,
            methods=[replace(rng.choice(methods), name=m.name) for m in stage.methods],
        )
        for stage, other in zip(line.stages, donor.line.stages, strict=False)
    ]
    defects = [
        replace(a, stage=b.stage) for a, b in zip(donor.line.defects, line.defects, strict=True)
    ]
    return replace(donor, line=replace(line, stages=stages, defects=defects))


def type_scenario(sheet, scenario, plan):
    """Type a line with defects and a plan over every yellow cell."""
    line, stations = scenario.line, {station.stage: station for station in plan}
    type_in(under(sheet, 2), scenario.economics)
    type_in(under(sheet, 2), scenario.limits)
    methods, coverage = iter(table(sheet, "Methods")), table(sheet, "Coverage")
    for row, defect in zip(table(sheet, "Defects"), line.defects, strict=True):
        type_in(row, defect)
    for row, stage in zip(table(sheet, "Plan"), line.stages, strict=True):
        type_in(row, stage)
        row["Repeats"].value = None
        for method, cells in zip(stage.methods, methods, strict=False):
            type_in(cells, method)
            heading = f"{stage.name}: {method.name}" if method.name else stage.name
            for shares, defect in zip(coverage, line.defects, strict=True):
                shares[heading].value = method.coverage.get(defect.name)
            if (station := stations.get(stage.name)) and station.method == method.name:
                type_in(row, replace(station, method=cells["Method"].value))


@pytest.mark.parametrize("scenarios", [ONE_KIND, WITH_DEFECTS], ids=["one kind", "defects"])
def test_the_lines_have_every_shape(scenarios):
    lines = [scenario.line for scenario in scenarios]
    nested = [
        line for line in lines if any(line.stages[join].branch is not None for join in line.feeders)
    ]
    assert {line.inspection_point for line in nested} == {"before", "after"}
    assert any(len(feeders) > 1 for line in lines for feeders in line.feeders.values())
    economics = {(s.economics.basis, s.economics.on_escape) for s in scenarios}
    assert {("good", "repair"), ("started", "replace")} <= economics


def test_stored_values_agree_with_a_recalculation(tmp_path):
    board, rng = board_scenario(), random.Random(0)
    unseen = replace(board.line, stages=[s for s in board.line.stages if not s.methods])
    scenarios = [*ONE_KIND, *WITH_DEFECTS, board, replace(board, line=unseen)]
    contents = [written(scenario, random_plan(scenario, rng)) for scenario in scenarios]
    assert_stored_values_hold(contents, tmp_path)


def test_results_follow_changes_to_a_line_with_one_kind(tmp_path):
    books, rng = [load(written(scenario, ())) for scenario in ONE_KIND], random.Random(1)
    typed = [type_changes(b["What-if"], s, rng) for b, s in zip(books, ONE_KIND, strict=True)]
    for book, (scenario, plan) in zip(recalculated(books, tmp_path), typed, strict=True):
        assert_results(book["What-if"], scenario, plan)


def test_results_follow_changes_to_a_line_with_defects(tmp_path):
    books, typed, rng = [], [], random.Random(2)
    for number, scenario in enumerate(WITH_DEFECTS):
        books.append(load(written(scenario, random_plan(scenario, rng))))
        donor = random_scenario(100 + number, 7, odd=number % 2, defects=5)
        scenario = with_other_figures(scenario, donor, rng)
        plan = [
            replace(
                s,
                repeats=rng.choice([s.repeats] * 5 + [20])
                if s.on_reject == "rework"
                else s.repeats,
            )
            for s in random_plan(scenario, rng)
        ]
        typed.append((with_close_limits(scenario, plan, rng), plan))
        type_scenario(books[-1]["What-if"], *typed[-1])
    for book, (scenario, plan) in zip(recalculated(books, tmp_path), typed, strict=True):
        assert_results(book["What-if"], scenario, plan)


def test_each_method_can_be_picked_whatever_its_name_and_an_unknown_one_gives_no_number(tmp_path):
    names = [None, "its own", "*", "a", "A", "1", "=1+1", "<r>&</r>", "a\tb", "a b"]

    def methods(stage):  # each stage's choice is one digit of the cost
        return [Method(name=name, inspection_cost=n * 10**stage) for n, name in enumerate(names)]

    stages = [Stage(name=f"=A{i}", methods=methods(i)) for i in range(len(names))]
    stages.append(Stage(name="'\"{x}", methods=methods(len(names))[2:4][::-1]))
    line = Line(stages=stages, defects=[Defect(name="=B2", stage=None, defect_rate=0.1)])
    scenario = replace(board_scenario(), line=line)
    picked = zip(stages, [*names, "*"], strict=True)
    plan = [Station(stage=stage.name, method=name) for stage, name in picked]
    books = [load(written(scenario, plan)) for _ in range(2)]
    assert not {"=A1", "=B2"} & {c.value for c in books[0]["What-if"]["A"] if c.data_type == "f"}
    table(books[1]["What-if"], "Plan")[0]["Method"].value = "Gauge"
    known, unknown = recalculated(books, tmp_path)
    assert under(known["What-if"], 5)["Inspection cost"].value == 29_876_543_210
    assert_refused(unknown["What-if"], "Pick it from the cell's list")


def serial_line(places, defects):
    method = Method(inspection_cost=1, coverage={"D0": 0.9})
    stages = [Stage(name=f"S{i}", methods=[method]) for i in range(places)]
    kinds = [Defect(name=f"D{k}", stage=f"S{k % places}", defect_rate=1e-4) for k in range(defects)]
    return replace(board_scenario(), line=Line(stages=stages, defects=kinds))


def test_a_hundred_places_get_formulas_and_a_far_larger_line_gets_a_sentence():
    book = load(written(serial_line(100, 150), ()), read_only=True)
    assert [sheet.sheet_state for sheet in book] == ["visible", "hidden"]
    assert book["What-if"]["B6"].data_type == "f"
    (sheet,) = load(written(serial_line(300, 200), ()))
    assert "too large" in sheet["A2"].value
    assert sheet.max_row == 2
