import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest
from typer.testing import CliRunner

from batchsolver.cli import app, serving
from batchsolver.service.intake import changes, inbox
from batchsolver.service.ledger import database
from batchsolver.service.workers import pool
from tests.service import stand_in
from tests.service.mail_server import PASSWORD, PASSWORD_ENV, TEAM, MailServer
from tests.service.plant import InlinePool, Plant, wait_until
from tests.service.process import COMMAND, is_gone, logged, watching
from tests.service.workbooks import line_workbook

TEMPLATES = Path(__file__).parents[2] / "templates"
QUICK = "[watch]\nsettle_seconds = 0\n"


@pytest.fixture
def plant(tmp_path, monkeypatch):
    """The working folder. Commands that run in this process get a stand-in for the workers."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pool, "WorkerPool", lambda config, clock: InlinePool(stand_in.do))
    plant = Plant(tmp_path)
    plant.configure(QUICK)
    return plant


@pytest.fixture
def server(plant, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, PASSWORD)
    with closing(MailServer(plant.folder)) as server:
        plant.configure(QUICK + server.table())
        yield server


def command(*arguments, status=0):
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == status, done.output
    return done


def test_init_and_then_run_give_the_three_files_and_say_where(tmp_path):
    command("init", str(tmp_path / "new"))
    done = subprocess.run([*COMMAND, "run"], cwd=tmp_path / "new", capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    lines = done.stdout.splitlines()
    assert "Solved board-line.xlsx" in lines
    answer, report = lines[lines.index("Solved paper-line.xlsx") + 1 :][:2]
    assert "Stage 1 and Stage 3" in answer
    folder = (tmp_path / "new" / report.removeprefix("  Report: ")).parent
    names = {"report.html", "result.xlsx", "result.json", "paper-line.xlsx"}
    assert {path.name for path in folder.iterdir()} == names
    made = {"batchsolver.toml", "inbox", "outbox", "templates", ".batchsolver"}
    assert {path.name for path in (tmp_path / "new").iterdir()} == made


def test_init_keeps_the_users_files_and_follows_their_configuration(plant):
    plant.configure('templates = "forms"')
    plant.save("ours.xlsx")
    (plant.folder / "forms").mkdir()
    (plant.folder / "forms/blank.xlsx").write_bytes(b"ours")
    before = {path: path.read_bytes() for path in plant.folder.rglob("*.*")}
    assert "Kept batchsolver.toml" in command("init").stdout
    assert {path: path.read_bytes() for path in before} == before
    assert [path.name for path in plant.inbox.iterdir()] == ["ours.xlsx"]
    assert len(list(plant.folder.glob("forms/*.xlsx"))) == len(list(TEMPLATES.glob("*.xlsx")))


def test_run_answers_only_what_is_new_unless_all_is_asked(plant):
    plant.save("a.xlsx", study="[red]x", saving="Saves 5")
    plant.save("b.xlsx", study="C4 is wrong", status="rejected")
    said = command("run").stdout
    assert "Solved a.xlsx\n  [red]x\n  Saves 5\n" in said
    assert "Rejected b.xlsx\n  C4 is wrong\n" in said
    assert "Nothing new" in command("run").stdout
    assert len(plant.results()) == 2
    command("run", "--all")
    assert len(plant.results()) == 4


def test_a_failed_job_fails_the_run_and_stops_no_other(plant):
    plant.save("a.xlsx", bug=True)
    plant.save("b.xlsx")
    assert "Failed a.xlsx" in command("run", status=1).stdout
    assert [facts["status"] for facts in plant.facts()] == ["failed", "solved"]


def test_a_reader_that_stops_reading_is_no_fault_of_the_service(plant, monkeypatch):
    def closed_pipe(*_):
        raise BrokenPipeError

    monkeypatch.setattr(serving, "_print_result", closed_pipe)
    plant.save("a.xlsx")
    command("run")
    assert command("status").stdout.startswith("All is well")


def test_run_leaves_a_file_that_is_still_being_saved_for_the_next_pass(plant, monkeypatch):
    def saved_meanwhile(sighting, target):
        plant.save("a.xlsx", study="B")
        return inbox.copy_out(sighting, target)

    plant.save("a.xlsx", study="A")
    with monkeypatch.context() as patch:
        patch.setattr(changes, "copy_out", saved_meanwhile)
        assert "a.xlsx is still being saved" in command("run").stdout
    command("run")
    assert plant.studies() == ["B"]


def test_run_digest_sends_one_digest_after_the_pass(plant, server, monkeypatch):
    plant.save("a.xlsx")
    monkeypatch.chdir(plant.inbox)
    said = command("run", "--digest", "--config", "../batchsolver.toml").stdout
    [page] = plant.outbox.glob("digests/*.html")
    assert page.name in said
    result, digest = server.subjects()
    assert result == "a.xlsx: A"
    assert digest.endswith("1 solved")


def test_unsent_mail_fails_run_and_status_until_the_next_run_sends_it(plant, server):
    server.down = True
    plant.save("a.xlsx")
    assert "1 mail unsent" in command("run", status=1).stderr
    assert f"{TEAM}, “a.xlsx: A”" in command("status", status=1).stdout
    server.down = False
    command("run")
    assert server.subjects() == ["a.xlsx: A"]
    assert command("status").stdout.startswith("All is well")
    assert json.loads(command("status", "--json").stdout)["done"]["solved"] == 1


def test_run_fails_when_the_outbox_is_away(plant):
    command("run")
    plant.outbox.rename("away")
    plant.save("a.xlsx")
    done = command("run", status=1)
    assert "Cannot reach the outbox" in done.stderr
    assert "Nothing new" not in done.stdout


@pytest.mark.parametrize("name", ["init", "run", "watch", "status", "mail-test"])
def test_a_fault_in_the_configuration_is_one_line(plant, name):
    (plant.folder / "batchsolver.toml").write_text("worker = 2", encoding="utf-8")
    [line] = command(name, status=1).output.splitlines()
    assert line.endswith("the file has the unknown key worker; did you mean workers?")


def test_mail_test_says_what_the_server_said(plant, server, monkeypatch):
    assert f"{TEAM}: 127.0.0.1 accepted it" in command("mail-test").stdout
    assert server.subjects() == ["batchsolver: mail test"]
    server.refusals["x@plant.test"] = "550 No such user"
    assert "refused it: 550" in command("mail-test", "--to", "x@plant.test", status=1).stdout
    command("mail-test", "--to", "x", status=2)
    monkeypatch.setenv(PASSWORD_ENV, "wrong")
    assert "login was refused" in command("mail-test", status=1).output
    plant.configure()
    assert "no [mail]" in command("mail-test", status=1).output


@pytest.mark.skipif(sys.platform == "win32", reason="signals a process group")
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_watch_answers_a_saved_workbook_and_stops_cleanly(plant, stop):
    plant.configure("workers = 1\n" + QUICK)
    with watching(plant.folder) as service:
        wait_until(lambda: "Watching" in logged(plant.folder))
        if stop == signal.SIGTERM:
            plant.save("line.xlsx", line_workbook())
            assert "Another batchsolver is already running" in command("run", status=1).output
            assert [facts["status"] for facts in wait_until(plant.facts)] == ["solved"]
        # Otherwise the worker is still starting.
        wait_until(lambda: len(psutil.Process(service.pid).children()) == 1)
        children = [child.pid for child in psutil.Process(service.pid).children()]
        os.killpg(service.pid, stop)  # as a terminal and systemd do
        assert service.wait(120) == 0
    wait_until(lambda: all(map(is_gone, children)))
    assert "Traceback" not in logged(plant.folder)
    assert logged(plant.folder).endswith("Stopping\n")


def test_run_names_what_it_passed_over(plant):
    plant.save("line.csv")
    for name in ("run", "status"):
        assert command(name).output.count("line.csv: It holds one table") == 1


def says_everywhere(words):
    assert words in command("run", status=1).output
    assert words in command("status", status=1).stdout
    found = json.loads(command("status", "--json", status=1).stdout)
    assert words in found["problems"][0]
    return found


def test_a_ledger_with_any_page_zeroed_or_with_nothing_left_is_named_with_the_cure(plant):
    plant.save("a.xlsx")
    command("run")
    keys, ledger = plant.status().keys(), plant.config.state / "ledger.sqlite3"
    whole = ledger.read_bytes()
    zeroed = (whole[:at] + bytes(4096) + whole[at + 4096 :] for at in range(0, len(whole), 4096))
    for damaged in (*zeroed, whole[:5000], b""):
        ledger.write_bytes(damaged)
        found = says_everywhere("Restore it from a backup")
        assert (found.keys(), found["unsent"], found["done"]) == (keys, None, None)
        assert ledger.read_bytes() == damaged
    assert "Unsent mail" not in command("status", status=1).stdout
    assert len(plant.results()) == 1


def test_a_missing_ledger_beside_a_used_outbox_is_warned_of(plant):
    plant.save("a.xlsx")
    command("run")
    plant.config.state.rename("away")
    assert "is missing, though" in command("status", status=1).stdout
    assert "every workbook is answered and mailed again" in command("run").stderr
    assert not command("run").stderr


def test_a_viewer_holds_up_nothing_and_a_writer_is_named(plant, monkeypatch):
    monkeypatch.setattr(database, "BUSY_SECONDS", 0.01)
    command("run")
    with closing(sqlite3.connect(plant.config.state / "ledger.sqlite3")) as other:
        other.execute("BEGIN")
        other.execute("SELECT * FROM jobs").fetchall()
        plant.save("a.xlsx")
        assert "Solved a.xlsx" in command("run").stdout
        command("status")
        other.rollback()
        other.execute("BEGIN IMMEDIATE")
        says_everywhere("is locked by another program")
    command("status")
