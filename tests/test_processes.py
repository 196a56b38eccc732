"""The workers here are real processes. A first call that waits leaves the second to a worker."""

import os
import sys
from contextlib import closing
from functools import partial
from pathlib import Path

import psutil
import pytest

from batchsolver import processes
from batchsolver.processes import Call, Child, ProcessPool
from tests.waiting import wait_until


@pytest.fixture(autouse=True)
def no_time_alone(monkeypatch):
    monkeypatch.setattr(processes, "ALONE_SECONDS", 0)


def run(pool, *functions):
    return pool.run([Call("", function) for function in functions])


def test_a_worker_joins_while_a_core_is_free_and_leaves_when_it_is_not(tmp_path):
    free, mark = [2], tmp_path / "done"
    with closing(ProcessPool(lambda: free[0], lambda _: None)) as pool:
        assert run(pool, partial(wait_until, mark.exists), mark.touch) == [True, None]
        [worker] = pool._workers
        free[0] = 1
        is_gone = partial(wait_until, lambda: not psutil.pid_exists(worker.process.pid))
        assert run(pool, is_gone, os.getpid) == [True, os.getpid()]


def test_an_error_in_a_worker_is_raised_here(tmp_path):
    with closing(ProcessPool(lambda: 2, lambda _: None)) as pool, pytest.raises(ZeroDivisionError):
        run(pool, partial(wait_until, lambda: pool._has_failed), partial(divmod, 1, 0))


def test_a_child_runs_nothing_from_the_current_folder_and_does_not_need_it(tmp_path, monkeypatch):
    current = tmp_path / "current"
    current.mkdir()
    (current / "select.py").write_text("raise SystemExit", encoding="utf-8")
    monkeypatch.chdir(current)
    monkeypatch.setattr(sys, "path", ["", str(current), *sys.path])
    for _ in range(1 if sys.platform == "win32" else 2):
        with closing(Child(f"{processes.__name__}:_worker_main")) as child:
            assert child.receive() == "ready"
        if current.exists() and sys.platform != "win32":
            (current / "select.py").unlink()
            current.rmdir()


def test_a_child_keeps_the_current_folder_where_batchsolver_is_imported_from_it(monkeypatch):
    home = Path(processes.__file__).resolve().parent.parent
    monkeypatch.chdir(home)
    monkeypatch.setattr(sys, "path", [""])
    assert processes._import_path() == [str(home)]


@pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")
@pytest.mark.parametrize(
    ("own", "files", "usable"),
    [
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("2:cpu,cpuacct:/docker/1", {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, 1),
        ("2:cpu,cpuacct:/", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
    ],
)
def test_a_cpu_quota_counts(tmp_path, monkeypatch, own, files, usable):
    for name, text in {"own": own, "cpu,cpuacct/cpu.cfs_period_us": "100000", **files}.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.setattr(processes, "OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(processes, "CGROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda pid: range(64))
    assert processes.usable_cores() == usable
