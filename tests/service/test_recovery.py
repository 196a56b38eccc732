"""A kill, or a full disk, at each moment at which the service writes."""

import errno
import os
import shutil
import sqlite3
import sys
import threading
from dataclasses import replace
from itertools import count

import pytest

from batchsolver.service.context import open_context
from batchsolver.service.faults import SetupError
from batchsolver.service.ledger.database import Ledger
from batchsolver.service.ledger.spool import Draft
from batchsolver.service.workers import dispatch
from tests.service import stand_in
from tests.service.plant import Plant
from tests.service.stand_in import workbook


class Killed(BaseException):
    pass


class Disk:
    """Counts the writes, and fails from the chosen one on."""

    def __init__(self, monkeypatch):
        self.fail_from, self.kill, self.writes = None, False, 0
        execute, insert = Ledger.execute, Ledger.insert
        full = sqlite3.OperationalError("database or disk is full")

        def guarded_execute(ledger, sql, *values):
            if sql.startswith(("UPDATE", "INSERT", "DELETE", "COMMIT")):
                self._write(full)
            return execute(ledger, sql, *values)

        monkeypatch.setattr(Ledger, "execute", guarded_execute)
        monkeypatch.setattr(Ledger, "insert", self._guarded(insert, full))
        no_space = OSError(errno.ENOSPC, "No space left on device")
        monkeypatch.setattr(shutil, "copyfile", self._guarded(shutil.copyfile, no_space))
        monkeypatch.setattr(os, "fsync", self._guarded(os.fsync, no_space))

    def _guarded(self, function, error):
        return lambda *args, **keys: self._write(error) or function(*args, **keys)

    def _write(self, error):
        if self.kill and threading.current_thread() is not threading.main_thread():
            return  # a kill while mail goes out is the fault test's
        self.writes += 1
        if self.fail_from is not None and self.writes > self.fail_from:
            raise Killed if self.kill else error


@pytest.mark.parametrize("kill", [True, False], ids=["kill", "full disk"])
def test_whichever_write_fails_there_is_one_whole_result_and_one_mail(
    tmp_path, serve_mail, monkeypatch, kill
):
    server, disk = serve_mail(security="none"), Disk(monkeypatch)
    monkeypatch.setattr("batchsolver.service.intake.inbox.FileEvents.connect", lambda self: None)
    for moment in count():
        (tmp_path / str(moment)).mkdir()
        plant = Plant(tmp_path / str(moment))
        plant.configure(server.table(username=None))
        plant.start().save("line.xlsx")
        server.received.clear()
        disk.fail_from, disk.kill, disk.writes = moment, kill, 0
        try:
            plant.run_for(3)
            plant.jump(60)
        except Killed:
            plant.kill()
        reached = disk.writes > moment
        assert all(len(list(folder.iterdir())) == 4 for folder in plant.results())
        disk.fail_from = None
        (plant.start() if kill else plant).jump(60)
        plant.run_for(3)
        plant.stop()
        [folder] = (plant.outbox / "line").iterdir()
        assert (folder / "line.xlsx").read_bytes() == workbook()
        assert len(list(folder.iterdir())) == 4
        assert server.subjects() == ["line.xlsx: A"]
        assert not list(plant.config.state.glob("jobs/*"))
        if not reached:
            break
    assert moment > 30


def test_a_ledger_that_is_really_full_loses_nothing(plant, server):
    plant.start().run_for(1)
    plant.context.ledger.execute("PRAGMA max_page_count = 1")  # no more pages than it has
    plant.answer("line.xlsx", result_bytes=100_000)
    assert "disk is full" in plant.context.faults.texts[0]
    plant.context.ledger.execute("PRAGMA max_page_count = 100000")
    plant.run_for(3)
    assert plant.studies() == ["A"]
    assert server.subjects() == ["line.xlsx: A"]


def test_a_job_that_finds_the_disk_full_waits_and_is_not_failed(plant):
    full = plant.folder / "full"
    full.touch()
    plant.start().answer("line.xlsx", full_while=str(full))
    for _ in range(dispatch.INTERRUPTIONS + 1):
        plant.jump(dispatch.REST_SECONDS)
    assert plant.status()["problems"] == ["Cannot answer line.xlsx: No space left on device"]
    full.unlink()
    plant.jump(dispatch.REST_SECONDS)
    assert plant.studies() == ["A"]
    assert plant.status()["healthy"]


@pytest.mark.parametrize(("ending", "status"), [(Plant.kill, "failed"), (Plant.stop, "solved")])
def test_a_job_that_takes_the_service_down_each_time_is_given_up(plant, ending, status):
    plant.save("line.xlsx")
    for _ in range(dispatch.INTERRUPTIONS):
        plant.start().pool.hold = lambda task: True
        plant.run_for(2)
        ending(plant)
    plant.start().run_for(2)
    assert [facts["status"] for facts in plant.facts()] == [status]


@pytest.mark.parametrize("is_lock_deleted", [False] if sys.platform == "win32" else [False, True])
def test_a_second_instance_says_so_and_leaves(plant, monkeypatch, is_lock_deleted):
    monkeypatch.setattr("batchsolver.service.ledger.instance.PATIENCE_SECONDS", 0)
    plant.start()
    if is_lock_deleted:
        (plant.config.state / "lock").unlink()
    assert plant.status()["alive"]
    with pytest.raises(SetupError, match="Another batchsolver is already running"):
        open_context(plant.config, "run", plant.clock).__enter__()


@pytest.mark.parametrize("step", ["running", "answered"])
def test_a_job_whose_files_are_gone_as_after_a_restore_is_taken_in_again(plant, step):
    plant.start().run_for(1)
    plant.pool.hold = lambda task: step == "running"
    plant.outbox.rename(plant.folder / "away")
    plant.answer("line.xlsx")
    plant.kill()
    shutil.rmtree(plant.config.state / "jobs")
    (plant.folder / "away").rename(plant.outbox)
    plant.start().run_for(4)
    assert plant.studies() == ["A"]
    assert plant.status()["healthy"]


def test_half_a_character_in_a_workbook_stops_nothing(plant, server):
    def do(task):
        summary = stand_in.do(task)
        Draft(subject="\ud800", text="\ud800", html="\ud800", named=[], fingerprint="").save(
            task.files.draft
        )
        return replace(summary, headline="Weld \ud800")

    plant.start(do=do).answer("line.xlsx")
    assert "Weld ?" in plant.index()
    assert server.subjects() == ["?"]


def test_a_bug_in_one_step_is_logged_and_stops_no_other(plant, monkeypatch):
    monkeypatch.setattr("batchsolver.service.publish.index.IndexEntry", lambda **fields: 1 / 0)
    plant.start().answer("line.xlsx")
    assert plant.studies() == ["A"]
    assert "a fault in batchsolver (ZeroDivisionError" in plant.status()["problems"][0]
    assert (plant.config.state / "batchsolver.log").read_bytes().count(b"Traceback") == 1
