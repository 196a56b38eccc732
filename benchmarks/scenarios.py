"""The memory and time of `solve --out` for many scenarios of a line that is inspected everywhere.

Such a workbook is small and its result is huge. `python -m benchmarks.scenarios [COUNT ...]
[--revision REVISION]` takes other numbers of scenarios, or measures an earlier revision.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from batchsolver import Economics, Line, Method, Scenario, Stage, Study
from benchmarks.printing import table
from benchmarks.release import ROOT, check_out
from tools.writer import write_study

STAGES = 1_000
COUNTS = (100, 400)
POLL_SECONDS = 0.1  # as the service does, when it holds a job to job_memory_mb


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scenarios")
    parser.add_argument("counts", nargs="*", type=int, metavar="COUNT")
    parser.add_argument("--revision")
    options = parser.parse_args(arguments)
    header = "scenarios | `solve --out` | largest process | all processes | result.json"
    table(header, _rows(options.counts or COUNTS, options.revision))


def _rows(counts: Sequence[int], revision: str | None) -> Iterator[str]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        tree = check_out(revision, folder / "release") if revision else ROOT
        workbook, out = folder / "line.xlsx", folder / "out"
        for count in counts:
            write_study(_study(count), workbook)
            started = time.perf_counter()
            largest, total = _peak_memory(tree, ["solve", str(workbook), "--out", str(out)])
            seconds = time.perf_counter() - started
            sizes = (largest, total, (out / "result.json").stat().st_size)
            megabytes = " | ".join(f"{size / 1e6:,.0f} MB" for size in sizes)
            yield f"{count:,} | {seconds:.0f} s | {megabytes}"


def _study(count: int) -> Study:
    """Return so many scenarios that differ in their penalty, each with a station at every stage."""
    gauge = Method(inspection_cost=0.1, false_reject_rate=0.0001, escape_rate=0.1)
    stages = [
        Stage(name=f"Op {i}", process_cost=1, defect_rate=0.0002, methods=[gauge], inspect="always")
        for i in range(STAGES)
    ]
    base = Scenario(line=Line(stages=stages), economics=Economics(price=3_000, penalty=1_000))
    others = [
        replace(base, name=f"Penalty {n}", economics=replace(base.economics, penalty=1_000 + n))
        for n in range(1, count)
    ]
    return Study(scenarios=[base, *others])


def _peak_memory(tree: Path, arguments: list[str]) -> tuple[int, int]:
    """Run a command, and return the peak bytes of its largest process and of all together."""
    command = [sys.executable, "-m", "batchsolver", *arguments]
    options = {"cwd": tree, "env": os.environ | {"PYTHONPATH": str(tree)}}
    largest = total = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL, **options) as run:
        while run.poll() is None:
            with suppress(psutil.Error):  # one of them has just ended
                sizes = [p.memory_info().rss for p in (run, *run.children(recursive=True))]
                largest, total = max(largest, *sizes), max(total, sum(sizes))
            time.sleep(POLL_SECONDS)
    if run.returncode:
        raise subprocess.CalledProcessError(run.returncode, command)
    return largest, total


if __name__ == "__main__":
    main(sys.argv[1:])
