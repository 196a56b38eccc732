import hashlib
import json
import os
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from typer.testing import CliRunner

from batchsolver import Settings, Study
from batchsolver.cli import app
from tests.generated_lines import generate
from tests.lines import paper_scenario, with_stages
from tests.workbook.books import Desk, changed
from tools.writer import write_study


def run(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def in_a_process(*words, **environment):
    command = [sys.executable, "-m", "batchsolver", *map(str, words)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | environment)


@pytest.fixture
def workbook(tmp_path):
    def write(scenario=None, name="line.xlsx", **settings):
        study = Study(scenarios=[scenario or paper_scenario()], settings=Settings(**settings))
        write_study(study, tmp_path / name)
        return tmp_path / name

    return write


def test_solve_prints_the_plan_and_writes_nothing(workbook, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = run("solve", workbook())
    assert result.exit_code == 0
    assert "Stage 1 and Stage 3" in result.stdout
    assert "profit 43.79" in result.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["line.xlsx"]


def test_result_json_keeps_format_1(workbook, tmp_path):
    path = workbook()
    result = run("solve", path, "--json", "--out", tmp_path / "new" / "folder")
    document = json.loads(result.stdout)
    written = tmp_path / "new" / "folder"
    assert {file.name for file in written.iterdir()} == {
        "report.html",
        "result.xlsx",
        "result.json",
    }
    assert json.loads((written / "result.json").read_text(encoding="utf-8")) == document
    assert document.keys() >= {"version", "seed", "messages"}
    assert (document["format"], document["status"]) == (1, "solved")
    assert document["input_sha256"] == hashlib.sha256(path.read_bytes()).hexdigest()
    (base,) = document["scenarios"]
    assert (base["name"], base["status"]) == ("Base", "optimal")
    assert (base["current"], base["shortfall"]) == (None, None)
    assert list(base["solvers"]) == ["exact", "ga", "sa"]
    assert base["solvers"]["ga"].keys() >= {"outcome", "seconds", "stopped", "gap"}
    best = base["best"]
    assert [best[key] for key in ("cost", "outgoing_quality", "yield")] == pytest.approx(
        [-43.78779409, 0.96569314, 0.57380623]
    )
    assert (best["stations"], best["meets_limits"]) == (2, True)
    assert best["plan"][1] == {
        "stage": "Stage 3",
        "method": None,
        "repeats": 1,
        "on_reject": "scrap",
        "sample_size": None,
        "accept_number": None,
        "testers": 1,
    }
    kinds = ["process", "inspection", "scrap", "rework", "fixed", "penalty", "revenue"]
    assert sum(best["breakdown"][kind] for kind in kinds) == pytest.approx(best["cost"])


def test_flags_beat_settings(workbook):
    path = workbook(solvers=["exact"], seed=3)
    plain = json.loads(run("solve", path, "--json").stdout)
    flagged = json.loads(run("solve", path, "--json", "--solvers", "SA, ga", "--seed", 0).stdout)
    assert (plain["seed"], list(plain["scenarios"][0]["solvers"])) == (3, ["exact"])
    assert (flagged["seed"], list(flagged["scenarios"][0]["solvers"])) == (0, ["ga", "sa"])


@pytest.mark.parametrize(
    "flag",
    [
        "--solvers=tabu",
        "--solvers=",
        "--preset=fast",
        "--seed=-1",
        "--time-limit=0",
        "--time-limit=nan",
    ],
)
def test_a_bad_flag_is_a_usage_error_that_names_it(workbook, flag):
    result = run("solve", workbook(), flag)
    assert result.exit_code == 2
    assert flag.partition("=")[0] in result.stderr


def test_no_plan_exits_with_4_and_says_why(workbook):
    result = run("solve", workbook(paper_scenario(max_outgoing_ppm=1)), "--json")
    (base,) = json.loads(result.stdout)["scenarios"]
    assert (result.exit_code, base["status"], base["best"]) == (4, "infeasible", None)
    assert base["shortfall"]["best_possible"]["meets_limits"] is False


@pytest.mark.parametrize("command", ["solve", "check"])
def test_a_rejection_exits_with_3(tmp_path, command):
    (tmp_path / "notes.xlsx").write_text("not a workbook")
    result = run(command, tmp_path / "notes.xlsx")
    assert result.exit_code == 3
    assert "1 thing to mend" in result.stdout


def test_a_rejection_leaves_no_earlier_plan_beside_its_report(workbook, tmp_path):
    path, out = workbook(solvers=["exact"]), tmp_path / "out"
    run("solve", path, "--out", out)
    path.write_text("not a workbook")
    assert run("solve", path, "--out", out).exit_code == 3
    assert {file.name for file in out.iterdir()} == {"report.html", "result.json"}


def test_the_result_never_replaces_the_workbook(workbook, tmp_path):
    path = workbook(name="result.xlsx")
    before = path.read_bytes()
    assert run("solve", path, "--out", tmp_path).exit_code == 2
    assert path.read_bytes() == before


def test_a_missing_file_is_one_line_and_exit_1(tmp_path):
    result = in_a_process("solve", tmp_path / "gone.xlsx")
    assert (result.returncode, result.stdout) == (1, "")
    assert "gone.xlsx" in result.stderr
    assert len(result.stderr.splitlines()) == 1


def test_check_shows_the_values_as_understood(workbook):
    result = run("check", workbook())
    assert result.exit_code == 0
    assert "1.5%" in result.stdout
    assert "no limit*" in result.stdout


NAMES = {"Stage 1": "[red]a[/red] :smile:", "Stage 3": "检验\x9b2J"}


@pytest.fixture
def oddly_named(workbook):
    scenario = with_stages(paper_scenario(), lambda s: replace(s, name=NAMES.get(s.name, s.name)))
    return workbook(scenario, solvers=["exact"])


@pytest.mark.parametrize("command", ["solve", "check"])
def test_names_are_printed_as_text(oddly_named, command):
    printed = run(command, oddly_named).stdout
    assert NAMES["Stage 1"] in printed
    assert "检验" in printed
    assert "\x9b" not in printed


def test_a_console_that_lacks_the_script_still_gets_the_plan(oddly_named):
    result = in_a_process("solve", oddly_named, PYTHONIOENCODING="cp1252")
    assert result.returncode == 0
    assert "\\u68c0\\u9a8c" in result.stdout
    assert "43.79" in result.stdout


@pytest.mark.parametrize("command", ["check", "solve"])
def test_a_rejected_workbook_gets_a_marked_copy_that_is_never_replaced(command, tmp_path):
    path, out = Desk(tmp_path).save(Stages=changed(B2="tbd")), tmp_path / "out"
    result = run(command, path, "--out", out)
    assert result.exit_code == 3
    assert f"Marked copy: {out / 'marked.xlsx'}" in result.stderr
    book = openpyxl.load_workbook(out / "marked.xlsx")
    assert "Process cost is 'tbd'" in book["Stages"]["B2"].comment.text
    for value, status in (("soon", 3), (4, 0)):
        book["Stages"]["B2"] = value
        book.save(out / "marked.xlsx")
        mended = (out / "marked.xlsx").read_bytes()
        result = run(command, out / "marked.xlsx", "--out", out)
        assert (result.exit_code, (out / "marked.xlsx").read_bytes()) == (status, mended)
        assert ("no new marked copy" in result.stdout) == bool(status)


@pytest.mark.parametrize(
    "name", ["board-line", "machining-line", "receiving-inspection", "repair-log"]
)
def test_a_starter_s_answer_fits_one_screen_and_says_where_the_rest_is(name):
    starter = Path(__file__).parents[2] / "templates" / f"{name}.xlsx"
    lines = run("solve", starter, "--solvers", "exact").stdout.splitlines()
    assert len(lines) <= 30
    assert max(map(len, lines)) <= 100
    assert "--out" in lines[-1]


def test_a_long_plan_fits_one_screen_too(workbook):
    scenario = with_stages(generate(60, 1), lambda stage: replace(stage, inspect="always"))
    lines = run("solve", workbook(scenario, solvers=["exact"])).stdout.splitlines()
    assert len(lines) <= 40
    assert max(map(len, lines)) <= 100
    assert "And 50 more stations." in lines
