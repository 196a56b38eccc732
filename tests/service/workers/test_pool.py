"""Real worker processes, with a stand-in for the job."""

import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from batchsolver.service.workers import dispatch, pool
from tests.service.plant import wait_until
from tests.service.process import is_gone
from tests.service.stand_in import WORK


@pytest.fixture
def plant(plant):
    plant.configure(
        "workers = 2\njob_seconds = 50\njob_memory_mb = 250\n[watch]\nsettle_seconds = 0"
    )
    plant.tries = plant.folder / "tries"
    plant.tries.touch()
    return plant


def tries(plant):
    return [int(pid) for pid in plant.tries.read_text(encoding="utf-8").split()]


def test_a_job_that_hangs_is_killed_at_its_cap_and_holds_up_no_other(plant):
    plant.save("a.xlsx", wait_for=str(plant.folder / "never"), tell=str(plant.tries))
    for name in "bcd":
        plant.save(f"{name}.xlsx")
    threads = os.getenv("OPENBLAS_NUM_THREADS")
    plant.start(processes=WORK).turn_until(lambda: len(plant.results()) == 3 and tries(plant))
    assert len({facts["pid"] for facts in plant.facts()}) == 1  # a worker is kept
    assert {facts["threads"] for facts in plant.facts()} == {"1"}
    assert os.getenv("OPENBLAS_NUM_THREADS") == threads
    assert plant.status()["running"] == ["a.xlsx"]
    plant.let_pass(51)
    [facts] = plant.turn_until(lambda: plant.facts("a"))
    assert facts["status"] == "failed"
    assert "stopped after 50 seconds" in facts["study"]
    [pid] = tries(plant)
    assert not psutil.pid_exists(pid)


def test_a_job_past_the_memory_cap_is_killed(plant):
    plant.save("a.xlsx", megabytes=260, tell=str(plant.tries))
    [facts] = plant.start(processes=WORK).turn_until(plant.facts)
    assert "over 250 MB of memory" in facts["study"]
    assert not psutil.pid_exists(tries(plant)[0])


def test_a_job_that_has_read_its_workbook_gets_time_to_write_its_report(plant):
    plant.save("a.xlsx", readable=True, wait_for=str(plant.folder / "never"), tell=str(plant.tries))
    [pid] = plant.start(processes=WORK).turn_until(lambda: tries(plant))
    plant.jump(51)
    assert psutil.pid_exists(pid)
    plant.jump(pool.REPORT_SECONDS)
    assert not psutil.pid_exists(pid)


def test_a_job_gets_the_core_that_a_cancelled_one_frees(plant, monkeypatch):
    monkeypatch.setattr(pool, "usable_cores", lambda: 2)
    slow = plant.save("a.xlsx", wait_for=str(plant.folder / "never"), tell=str(plant.tries))
    [pid] = plant.start(processes=WORK).turn_until(lambda: tries(plant))
    plant.save("b.xlsx", study="B", cores=2)
    plant.jump(2)
    plant.turn_until(lambda: len(plant.pool.tasks) == 2)
    slow.unlink()
    plant.jump(2)
    assert not psutil.pid_exists(pid)
    assert plant.turn_until(plant.studies) == ["B"]


def test_a_job_that_dies_every_time_is_failed_and_not_tried_again(plant):
    plant.save("a.xlsx", die=True, tell=str(plant.tries))
    [facts] = plant.start(processes=WORK).turn_until(plant.facts)
    assert facts["status"] == "failed"
    assert "exit status 9" in facts["study"]
    plant.run_for(5)
    assert len(tries(plant)) == dispatch.DEATHS


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signals")
def test_a_job_whose_worker_the_system_kills_is_told_of_memory(plant, monkeypatch):
    monkeypatch.setattr(dispatch, "DEATHS", 1)
    plant.save("a.xlsx", wait_for=str(plant.folder / "never"), tell=str(plant.tries))
    [pid] = plant.start(processes=WORK).turn_until(lambda: tries(plant))
    psutil.Process(pid).kill()
    [reason] = plant.turn_until(plant.studies)
    assert "lack of memory" in reason
    assert "Save the workbook again" not in reason


def test_a_job_whose_worker_is_killed_once_is_still_solved(plant):
    plant.save("a.xlsx", wait_for=str(plant.folder / "go"), tell=str(plant.tries))
    [pid] = plant.start(processes=WORK).turn_until(lambda: tries(plant))
    psutil.Process(pid).kill()
    (plant.folder / "go").touch()
    assert plant.turn_until(plant.studies) == ["A"]


def test_a_bug_fails_the_job_at_once_and_its_traceback_is_logged(plant):
    plant.save("a.xlsx", bug=True, tell=str(plant.tries))
    [facts] = plant.start(processes=WORK).turn_until(plant.facts)
    assert "ZeroDivisionError: a bug" in facts["study"]
    assert len(tries(plant)) == 1
    assert "Traceback" in (plant.config.state / "batchsolver.log").read_text(encoding="utf-8")


def test_workers_that_cannot_start_are_no_fault_of_a_workbook(plant):
    plant.save("a.xlsx")
    plant.start(processes="no_such_module:do")
    [fault] = plant.turn_until(lambda: plant.context.faults.texts)
    assert "A worker did not start" in fault
    plant.start().run_for(2)
    assert plant.studies() == ["A"]


PARENT = """
import sys
from pathlib import Path
from tests.service.plant import Plant
from tests.service.stand_in import WORK

plant = Plant(Path(sys.argv[1]))
plant.save("a.xlsx", wait_for=str(plant.folder / "never"), tell=sys.argv[2])
plant.start(processes=WORK).run_for(2)
plant.turn_until(lambda: False)
"""


def test_a_busy_worker_ends_with_its_killed_parent(plant):
    (plant.folder / "other").mkdir()
    command = [sys.executable, "-c", PARENT, plant.folder / "other", plant.tries]
    with subprocess.Popen(command, cwd=Path(__file__).parents[2]) as parent:
        try:
            [pid] = wait_until(lambda: tries(plant))
            assert not is_gone(pid)
        finally:
            parent.kill()
    wait_until(lambda: is_gone(pid))
