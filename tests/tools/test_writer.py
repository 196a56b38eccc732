"""From a study back to a workbook."""

import random
from dataclasses import replace

import openpyxl
import pytest

from batchsolver.analysis.study import Study
from batchsolver.model.evaluation import evaluate
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.options import Options, transitions
from batchsolver.model.scenario import Limits
from batchsolver.workbook.reader import read
from batchsolver.workbook.rows import changes
from tests.enumeration import choices, random_plan
from tests.lines import paper_scenario, random_scenario, with_stages
from tools import examples
from tools.writer import write_study


@pytest.mark.parametrize("seed", range(16))
def test_any_line_with_defects_and_any_change_to_it_reads_back(tmp_path, seed):
    rng = random.Random(seed)
    base = random_scenario(seed, stages=6, odd=seed % 2, defects=1 + seed % 5)
    names = list(base.line.defect_index)

    def method(old):
        coverage = {name: rng.random() for name in names if rng.random() < 0.5}
        return replace(old, coverage=coverage, inspection_cost=rng.choice([old.inspection_cost, 3]))

    def defect(old):
        stage, limit = rng.choice([None, *base.line.index]), rng.choice([None, 50])
        return replace(old, stage=stage, defect_rate=0.01, opportunities=2, max_outgoing_ppm=limit)

    others = [
        with_stages(base, lambda stage: replace(stage, methods=map(method, stage.methods))),
        replace(base, line=replace(base.line, defects=map(defect, base.line.defects))),
        replace(base, economics=replace(base.economics, on_escape="repair")),
    ]
    study = Study(scenarios=[base, *(replace(s, name=f"V{i}") for i, s in enumerate(others))])
    write_study(study, tmp_path / "line.xlsx")
    for written, back in zip(study.scenarios, read(tmp_path / "line.xlsx").scenarios, strict=True):
        assert [list(each) for each in choices(back)] == [list(each) for each in choices(written)]
        for _ in range(5):
            plan = random_plan(written, rng)
            wanted, got = evaluate(written, plan), evaluate(back, plan)
            assert got.cost == pytest.approx(wanted.cost, rel=1e-8)
            assert got.ppm_by_defect == pytest.approx(wanted.ppm_by_defect, rel=1e-8)
            assert got.broken_limits == wanted.broken_limits


@pytest.mark.parametrize("seed", range(12))
def test_any_line_in_a_plant_reads_back(tmp_path, seed):
    rng = random.Random(seed)
    base = random_scenario(seed, stages=6, defects=seed % 3, plant=True)
    slower = with_stages(base, lambda stage: replace(stage, lot_size=stage.lot_size + 1))
    slower = replace(slower, name="Slower", economics=replace(base.economics, takt_time=90))
    write_study(Study(scenarios=[base, slower]), tmp_path / "line.xlsx")
    for written, back in zip((base, slower), read(tmp_path / "line.xlsx").scenarios, strict=True):
        assert [list(each) for each in choices(back)] == [list(each) for each in choices(written)]
        for plan in [random_plan(written, rng) for _ in range(5)]:
            wanted, got = evaluate(written, plan), evaluate(back, plan)
            assert (got.cost, got.investment) == pytest.approx((wanted.cost, wanted.investment))
            assert (got.testers, got.broken_limits) == (wanted.testers, wanted.broken_limits)


def test_format_1_is_written_where_it_says_all(tmp_path):
    write_study(examples.paper_line(), tmp_path / "line.xlsx")
    book = openpyxl.load_workbook(tmp_path / "line.xlsx")
    assert "Defects" not in book
    assert not {"Workbook format", "On escape"} & {c.value for sheet in book for c in sheet["A"]}


def test_format_2_is_written_where_it_says_all(tmp_path):
    for line in (examples.paper_line(), examples.board_line()):
        study = replace(line, settings=replace(line.settings, drift=0.5))
        write_study(study, tmp_path / "line.xlsx")
        back = read(tmp_path / "line.xlsx")
        assert (back, back.source.workbook_format) == (study, 2)
        assert "Log columns" not in openpyxl.load_workbook(tmp_path / "line.xlsx")


@pytest.mark.parametrize("name", ["Incoming", "Penalty"])
def test_a_stage_name_that_defects_would_misread_is_refused(tmp_path, name):
    line = Line(
        stages=[Stage(name=name, methods=[Method(inspection_cost=1)])],
        defects=[Defect(name="Rust", stage=None, defect_rate=0.1)],
    )
    with pytest.raises(ValueError, match=name):
        write_study(Study(scenarios=[replace(paper_scenario(1), line=line)]), tmp_path / "a.xlsx")


@pytest.mark.parametrize("seed", range(12))
def test_any_line_costs_the_same_when_read_back(tmp_path, seed):
    written = random_scenario(seed, stages=8, odd=seed % 2)
    write_study(Study(scenarios=[written]), tmp_path / "line.xlsx")
    (back,) = read(tmp_path / "line.xlsx").scenarios
    options, same = Options.of(written), Options.of(back)
    assert same.first.tolist() == options.first.tolist()
    assert same.fixed == pytest.approx(options.fixed, rel=1e-9)
    for column, wanted in zip(transitions(same), transitions(options), strict=True):
        assert column == pytest.approx(wanted, rel=1e-9)
    assert evaluate(back, []).cost == pytest.approx(evaluate(written, []).cost, rel=1e-8)


def test_text_stays_text_and_limits_can_be_lifted(tmp_path):
    limits = Limits(max_stations=2, min_outgoing_quality=0.9)
    base = replace(examples.paper_line().scenarios[0], limits=limits)
    base = with_stages(base, lambda stage: replace(stage, name=f"={stage.name[-1]}+1"))
    study = Study(scenarios=[base, replace(base, name="<b>", limits=Limits())], title="=A1")
    write_study(study, tmp_path / "line.xlsx")
    assert read(tmp_path / "line.xlsx") == study


def test_what_a_workbook_cannot_say_is_refused(tmp_path):
    base = paper_scenario()
    short = replace(base, name="Short", line=replace(base.line, stages=base.line.stages[1:]))
    with pytest.raises(ValueError, match="'Short'"):
        write_study(Study(scenarios=[base, short]), tmp_path / "line.xlsx")
    assert next(changes(short, base)).label == "Stage"
