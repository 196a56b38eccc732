"""`batchsolver watch` with its default settings, and `solve` on one core and on two.

These are clock times, so they need a quiet machine. Name some of the measures to run only those.
The flood is set beside the last release, which needs git and the project's history.
"""

import hashlib
import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import psutil

from batchsolver import Settings, Study
from batchsolver.processes import usable_cores
from batchsolver.service.intake.inbox import list_inbox
from batchsolver.service.ledger.database import Ledger
from batchsolver.service.ledger.jobs import Jobs, JobSummary
from batchsolver.service.ledger.workbooks import Workbooks
from benchmarks.release import RELEASE, ROOT, check_out
from tests.generated_lines import generate
from tools.starters import workbooks, write_example
from tools.writer import write_study

SAVES = 5
SCENARIOS = 100
FLOOD = 200
IDLE = 5_000
IDLE_SECONDS = 30

COMMAND = [sys.executable, "-m", "batchsolver"]

Row = tuple[str, str]


def main(names: tuple[str, ...] = ()) -> None:
    print("| work | measured |\n| --- | --- |")
    for measure in (saves, among_slow, two_cores, flood, idle):
        if not names or measure.__name__ in names:
            with tempfile.TemporaryDirectory() as scratch:
                folder = Path(scratch)
                (folder / "inbox").mkdir()
                write_example(folder / "paper-line.xlsx")
                for row in measure(folder):
                    print(f"| {' | '.join(row)} |", flush=True)


def saves(folder: Path) -> Iterator[Row]:
    for name, content in workbooks().items():
        (folder / name).write_bytes(content)
    with _watching(folder):
        for starter in sorted(set(folder.glob("*.xlsx")) - {folder / "blank.xlsx"}):
            seconds = [_to_report(starter, f"{starter.stem} {number}") for number in range(SAVES)]
            measured = f"{statistics.median(seconds):.1f} s; at most {max(seconds):.1f} s"
            yield f"`{starter.name}`, from save to report (median of {SAVES})", measured


def among_slow(folder: Path) -> Iterator[Row]:
    """Measure the worst case: the express worker has just begun a job that is not plainly slow."""
    slow = usable_cores() + 4
    settings = Settings(sa_cooling_rate=1 - 1e-9, time_limit=900)
    write_study(Study(scenarios=[generate(30, 0)], settings=settings), folder / "slow.xlsx")
    seconds = []
    with _watching(folder):
        for number in range(slow):
            shutil.copy(folder / "slow.xlsx", folder / f"inbox/slow {number}.xlsx")
        for number in range(SAVES):
            _wait(lambda: _running(folder) > usable_cores(), 0.1)
            seconds.append(_to_report(folder / "paper-line.xlsx", f"small {number}"))
    work = f"`paper-line.xlsx` behind {slow} endless workbooks (median of {SAVES})"
    yield work, f"{statistics.median(seconds):.1f} s; at most {max(seconds):.1f} s"


def two_cores(folder: Path) -> Iterator[Row]:
    base = generate(30, 0, max_stations=6)
    qualities = (replace(base.economics, incoming_quality=1 - n / 1000) for n in range(SCENARIOS))
    others = [replace(base, name=f"Lot {n}", economics=e) for n, e in enumerate(qualities) if n]
    write_study(Study(scenarios=[base, *others]), folder / "scenarios.xlsx")
    seconds, answers = {1: [], 2: []}, []
    for cores in (1, 2, 2, 1):
        started = time.perf_counter()
        printed = subprocess.check_output(
            [*COMMAND, "solve", folder / "scenarios.xlsx", "--json"],
            preexec_fn=partial(os.sched_setaffinity, 0, sorted(os.sched_getaffinity(0))[:cores]),
        )
        seconds[cores].append(time.perf_counter() - started)
        answers.append(json.loads(printed, object_hook=lambda keys: keys | {"seconds": None}))
    one, two = map(statistics.mean, seconds.values())
    same = "the same" if all(answer == answers[0] for answer in answers) else "DIFFERENT"
    measured = f"{one:.1f} s and {two:.1f} s, {one / two:.2f} times faster, with {same} results"
    yield f"`solve`, {SCENARIOS} scenarios of 30 stages, on one core and on two", measured


def flood(folder: Path) -> Iterator[Row]:
    """Time many saves at once. The versions take turns, as the machine's speed drifts."""
    release = check_out(RELEASE, folder / "release")
    seconds, megabytes = {release: [], ROOT: []}, []
    for turn, tree in enumerate((release, ROOT, release, ROOT)):
        plant, megabytes = folder / str(turn), []
        (plant / "inbox").mkdir(parents=True)
        with _watching(plant, tree) as service:
            started = time.perf_counter()
            for number in range(FLOOD):
                shutil.copy(release / "inbox/paper-line.xlsx", plant / f"inbox/{number}.xlsx")
            for done in (FLOOD // 10, FLOOD // 2, FLOOD):
                _wait(partial(_has_solved, plant, done), 0.5)
                megabytes.append(sum(p.memory_info().rss for p in _family(service)) / 2**20)
            seconds[tree].append(time.perf_counter() - started)
    before, now = map(statistics.mean, seconds.values())
    measured = f"{now:.0f} s; {before:.0f} s with {RELEASE}, a ratio of {now / before:.2f}"
    yield f"{FLOOD} copies of `paper-line.xlsx` at once", measured
    work = f"Memory, workers included, after {FLOOD // 10}, {FLOOD // 2} and {FLOOD} of them"
    yield work, ", ".join(f"{size:.0f}" for size in megabytes) + " MB"


def idle(folder: Path) -> Iterator[Row]:
    example = (folder / "paper-line.xlsx").read_bytes()
    for number in range(IDLE):
        (folder / f"inbox/team {number % 50}").mkdir(exist_ok=True)
        (folder / f"inbox/team {number % 50}/line {number}.xlsx").write_bytes(example)
    _record_as_answered(folder, hashlib.sha256(example).hexdigest())
    with _watching(folder) as service:
        started, cpu, read = time.perf_counter(), _cpu(service), _bytes_read(service)
        time.sleep(IDLE_SECONDS)
        share = (_cpu(service) - cpu) / (time.perf_counter() - started)
        read = _bytes_read(service) - read
    yield f"An idle inbox of {IDLE:,} answered workbooks", f"{share:.1%} of a core"
    measured = f"{read / 1000:.0f} kB; the inbox has {IDLE * len(example) / 1000:,.0f} kB"
    yield f"Read meanwhile, in {IDLE_SECONDS} s, the ledger included", measured


def _to_report(workbook: Path, name: str) -> float:
    """Save a copy in the inbox beside the workbook, and return the seconds until its report."""
    folder, started = workbook.parent, time.perf_counter()
    shutil.copy(workbook, folder / f"inbox/{name}.xlsx")
    _wait(lambda: any(folder.glob(f"outbox/{name}/2*/result.xlsx")), 0.02)
    return time.perf_counter() - started


def _has_solved(folder: Path, count: int) -> bool:
    return len(list(folder.glob("outbox/*/2*/result.xlsx"))) >= count


def _running(folder: Path) -> int:
    with closing(Ledger(folder / ".batchsolver", in_use=True)) as ledger:
        return sum(job.state == "running" for job in Jobs(ledger).unfinished())


def _record_as_answered(folder: Path, sha256: str) -> None:
    """Write what the service would have written, without the hour of solving."""
    (folder / ".batchsolver").mkdir()
    summary = JobSummary(status="solved", headline="Inspect", saving=None, plans={})
    with closing(Ledger(folder / ".batchsolver")) as ledger, ledger.transaction():
        jobs = Jobs(ledger)
        for name, sighting in list_inbox(folder / "inbox").workbooks.items():
            Workbooks(ledger).note_read(name, sighting.signature)
            jobs.add(name, sha256, "2026-01-01_000000", time.time(), None)
        for job in jobs.unfinished():
            jobs.answer(job, summary)
            jobs.publish(job, time.time())
            (folder / "outbox" / job.folder).mkdir(parents=True)
            (folder / "outbox" / job.folder / "report.html").touch()


@contextmanager
def _watching(folder: Path, tree: Path = ROOT) -> Iterator[psutil.Process]:
    """Start a service, and yield it once it has come to rest."""
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(tree)}}
    with subprocess.Popen([*COMMAND, "watch"], stderr=subprocess.DEVNULL, **options) as run:
        try:
            service = psutil.Process(run.pid)
            _wait((folder / "outbox/index.html").exists, 0.1)
            _wait(lambda: all(p.cpu_percent(0.5) < 10 for p in _family(service)), 0)
            yield service
        finally:
            run.terminate()


def _wait(condition: Callable[[], bool], pause: float) -> None:
    deadline = time.monotonic() + 900
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("The service made no progress")
        time.sleep(pause)


def _family(service: psutil.Process) -> list[psutil.Process]:
    return [service, *service.children(recursive=True)]


def _cpu(service: psutil.Process) -> float:
    return sum(sum(process.cpu_times()[:2]) for process in _family(service))


def _bytes_read(service: psutil.Process) -> int:
    counters = service.io_counters()
    return int(getattr(counters, "read_chars", counters.read_bytes))


if __name__ == "__main__":
    main(tuple(sys.argv[1:]))
