"""LibreOffice recalculates the what-if sheet, and must agree with the evaluator."""

import random
from dataclasses import replace

import pytest

from batchsolver import Defect, Economics, Limits, Line, Method, Scenario, Stage, Station
from batchsolver.model.fields import declarations
from batchsolver.report.what_if.sheet import title_of
from tests.enumeration import random_plan
from tests.libreoffice import convert
from tests.lines import board_scenario, paper_scenario, random_scenario, with_stages
from tests.report.what_if_sheets import (
    RECORDS,
    assert_refused,
    assert_results,
    assert_same_values,
    assert_stored_values_hold,
    load,
    recalculated,
    table,
    type_scenario,
    under,
    with_close_limits,
    written,
)

ODD_NAMES = iter(["=1+1", "<b>x</b>", "{looks}", "'What-if'!A1", "检验", "<r>&</r>"])
ONE_KIND = [
    with_stages(paper_scenario(), lambda stage: replace(stage, name=next(ODD_NAMES))),
    *(random_scenario(n, stages=7) for n in (1, 6, 8, 12, 18, 38)),
]
WITH_DEFECTS = [
    random_scenario(n, 7, odd, defects=5) for n in range(3, 11) for odd in (False, True)
]


def with_new_figures(scenario, rng):
    """Give a line with one kind other figures and a method at each stage. Return a plan too."""
    economics = replace(
        scenario.economics,
        incoming_quality=rng.choice([1, rng.uniform(0.5, 1)]),
        price=rng.uniform(50, 300),
        penalty=rng.uniform(0, 300),
        basis=rng.choice(["started", "good"]),
        annual_volume=rng.randint(100, 9000),
        on_escape=rng.choice(["replace", "repair"]),
    )
    limits = Limits(max_stations=rng.randint(4, 7), max_outgoing_ppm=rng.choice([2e4, 9e5]))

    def method(name):
        return Method(
            name=name,
            inspection_cost=rng.uniform(0, 2),
            false_reject_rate=rng.choice([0, rng.uniform(0, 0.1)]),
            escape_rate=rng.choice([0, 1, rng.uniform(0, 0.4)]),
            scrap_cost=rng.uniform(-5, 5),
            rework_cost=rng.uniform(0, 20),
            rework_success=rng.choice([1, rng.uniform(0, 1)]),
            fixed_cost=rng.uniform(0, 900),
        )

    stages, plan = [], []
    for stage in scenario.line.stages:
        methods = [method(old.name) for old in stage.methods] or [method(None)]
        operation = {"process_cost": rng.uniform(0, 20), "defect_rate": rng.uniform(0, 0.1)}
        stages.append(replace(stage, methods=methods, **operation))
        if repeats := rng.randint(0, 3):
            name, handling = rng.choice(methods).name, rng.choice(["scrap", "rework"])
            plan.append(Station(stage=stage.name, method=name, repeats=repeats, on_reject=handling))
    line = replace(scenario.line, stages=stages)
    return Scenario(line=line, economics=economics, limits=limits), plan


def clear_defaults(sheet):
    """Blank each cell that holds a default of 1, which must mean the same."""
    cells = [under(sheet, 2).get("Incoming quality")]
    cells += [row["Rework success"] for row in table(sheet, "Methods")]
    cells += [row["Opportunities"] for row in table(sheet, "Defects")]
    for cell in cells:
        if cell and cell.value == 1:
            cell.value = None


def with_other_figures(scenario, donor, rng):
    """Keep the stages, methods and defects, but take the figures of the donor's."""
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


def test_the_hidden_formulas_are_worked_out_when_the_file_is_opened(tmp_path):
    """They have no stored values, and a result that is typed over must not find them empty."""
    scenario, path = random_scenario(1, 6, defects=6, plant=True), tmp_path / "as written.xlsx"
    path.write_bytes(written(scenario, random_plan(scenario, random.Random(0))))
    (opened,) = convert([path], "xlsx", tmp_path / "opened")
    (again,) = recalculated([load(path.read_bytes())], tmp_path)
    assert again.sheetnames == ["What-if", "What-if working", "What-if samples"]
    for sheet in load(opened.read_bytes(), data_only=True):
        assert_same_values(sheet, again[sheet.title])


def test_results_follow_changes_to_a_line_with_one_kind(tmp_path):
    books, rng = [load(written(scenario, ())) for scenario in ONE_KIND], random.Random(1)
    typed = [with_new_figures(scenario, rng) for scenario in ONE_KIND]
    for book, case in zip(books, typed, strict=True):
        type_scenario(book["What-if"], *case)
        clear_defaults(book["What-if"])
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
        clear_defaults(books[-1]["What-if"])
    for book, (scenario, plan) in zip(recalculated(books, tmp_path), typed, strict=True):
        assert_results(book["What-if"], scenario, plan)


def with_every_amount(listed, rng):
    """Return a scenario in which each declared amount of money is set and counts, and its plan."""

    def priced(record, **figures):
        amounts = {key: rng.uniform(1, 9) for key, f in declarations(record).items() if f.is_money}
        return record(**amounts | figures)

    rates = {"defect_rate": 0.02, "bad_lot_defect_rate": 0.1}
    stages, defects, plan = [], [], []
    for name, on_reject, size in [("A", "scrap", None), ("B", "rework", None), ("C", "rework", 5)]:
        method = priced(
            Method,
            false_reject_rate=0.01,
            coverage={f"{name} wrong": 0.8} if listed else {},
            rework_success=0.9,
            sample_size=size,
            inspection_time=100,
            owned=0,
        )
        lots = {"lot_size": 50, "bad_lots": 0.1} | ({} if listed else rates)
        stages.append(priced(Stage, name=name, methods=[method], **lots))
        if listed:
            defects.append(priced(Defect, name=f"{name} wrong", stage=name, **rates))
        plan.append(Station(stage=name, on_reject=on_reject))
    line = Line(stages=stages, inspection_point="after", defects=defects)
    economics = priced(Economics, annual_volume=100, takt_time=60, payback_years=3)
    return Scenario(line=line, economics=economics, limits=priced(Limits)), plan


def test_the_result_follows_every_declared_amount_of_money(tmp_path):
    """A new cost fails this test until a formula of each model names it."""
    books, typed, rng = [], [], random.Random(3)
    for listed in (False, True):
        books.append(load(written(*with_every_amount(listed, rng))))
        typed.append(with_every_amount(listed, rng))
        type_scenario(books[-1]["What-if"], *typed[-1])
    sheet = books[-1]["What-if"]
    # A stage's Investment is that of its methods' tester, so it stands in Methods.
    rows = {Stage: table(sheet, "Plan")[0] | {"Investment": None}}
    rows |= {Method: table(sheet, "Methods")[0], Defect: table(sheet, "Defects")[0]}
    for record in RECORDS:
        money = {title_of(field) for field in declarations(record).values() if field.is_money}
        assert money <= rows.get(record, under(sheet, 2)).keys(), "no formula names it"
    for book, case in zip(recalculated(books, tmp_path), typed, strict=True):
        assert_results(book["What-if"], *case)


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


def test_repeats_at_a_stage_with_no_method_give_no_number(tmp_path):
    book = load(written(board_scenario(), ()))
    table(book["What-if"], "Plan")[0]["Repeats"].value = 1
    (book,) = recalculated([book], tmp_path)
    assert_refused(book["What-if"], "has no method")


def test_with_very_many_methods_each_stage_shows_the_one_that_it_starts_with():
    methods = [Method(name=f"M{n}", inspection_cost=n) for n in range(20)]
    line = Line(stages=[Stage(name=f"S{i}", methods=methods) for i in range(251)])
    plan = [Station(stage="S1", method="M7")]
    rows = table(load(written(replace(paper_scenario(), line=line), plan))["What-if"], "Methods")
    assert [row["Inspection cost"].value for row in rows] == [0, 7, *[0] * 249]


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
