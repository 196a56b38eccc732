"""This tree side by side with a release. It needs git and the project's history.

`python -m benchmarks.release [REVISION] [--only WORDS]` takes another revision, or fewer rows.
The machine's speed drifts, so the two versions take turns, and each turn's CPU times are compared.
"""

import argparse
import compileall
import io
import os
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from batchsolver import Scenario, Study
from benchmarks.limits import with_both_limits
from benchmarks.printing import table
from tests.generated_lines import generate, in_a_plant, with_defects
from tools.writer import write_study

RELEASE = "a926f39"
ROOT = Path(__file__).parents[1]

# This runs in each version's tree, so it uses only what both have, and gets its lines as workbooks.
_WORKER = """
import functools, os, subprocess, sys, time
from pathlib import Path
from batchsolver import Settings, Study, evaluate, read, solve
from batchsolver.report.files import write_files
if Path("batchsolver/answer.py").exists():  # as it was called up to a926f39
    from batchsolver.answer import answer, read as read_quickly
else:
    from batchsolver.pipeline import answer, read_quickly

books, out = Path(sys.argv[1], "books"), Path(sys.argv[1], "out")

def book(name):
    return books / f"{name}.xlsx"

@functools.cache
def scenarios(name):
    return [s for path in sorted(books.glob(f"{name}.xlsx")) for s in read(path).scenarios]

def search(name, *solvers):
    for scenario in scenarios(name):
        solve(Study(scenarios=[scenario], settings=Settings(solvers=solvers)))

@functools.cache
def best_plan(name):
    study = Study(scenarios=scenarios(name)[:1], settings=Settings(solvers=["exact"]))
    return solve(study).scenarios[0].best.plan

def cost(name, times):
    for _ in range(times):
        evaluate(scenarios(name)[0], best_plan(name))

def report(name):
    write_files(answer(book(name), explain=True, cores=lambda: 1), out)

def command(*words):
    subprocess.run([sys.executable, "-m", "batchsolver", *words], check=True, capture_output=True)

def cpu():
    return time.process_time() + sum(os.times()[2:4])

for work in sys.stdin:
    started = cpu()
    exec(work)
    print(cpu() - started, flush=True)
"""
# Each piece of work has its code for the worker, and its number of turns.
_WORK = {
    "exact, 100 stages": ("search('hundred-?', 'exact')", 21),
    "exact, 1,000 stages": ("search('thousand', 'exact')", 11),
    "exact, 25 branches, every feature": ("search('branches', 'exact')", 11),
    "exact, 30 places, 40 defects": ("search('defects', 'exact')", 11),
    "exact, the same with both limits": ("search('limited', 'exact')", 7),
    "exact, the same with samples and testers": ("search('plant', 'exact')", 7),
    "GA and SA, the paper's line": ("search('paper-line', 'ga', 'sa')", 21),
    "GA and SA, 100 stages": ("search('hundred-0', 'ga', 'sa')", 7),
    "GA and SA, 30 places, 40 defects": ("search('defects', 'ga', 'sa')", 5),
    "`evaluate` 100 times, 100 stages": ("cost('hundred-0', 100)", 11),
    "`evaluate` 100 times, 40 defects": ("cost('defects', 100)", 11),
    "reading 5,000 stages, as the commands do": ("read_quickly(book('long'))", 11),
    "reading 5,000 stages, by `read`": ("read(book('long'))", 11),
    "three files in a worker, the paper's line": ("report('paper-line')", 21),
    "three files in a worker, the board line": ("report('board-line')", 7),
    "three files in a worker, the machining line": ("report('machining-line')", 5),
    "three files in a worker, receiving inspection": ("report('receiving-inspection')", 5),
    "three files in a worker, the repair log": ("report('repair-log')", 7),
    "three files in a worker, 100 stages": ("report('report')", 5),
    "`check`, the board line": ("command('check', book('board-line'))", 11),
    "`solve --out`, the paper's line": ("command('solve', book('paper-line'), '--out', out)", 11),
}


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.release")
    parser.add_argument("revision", nargs="?", default=RELEASE)
    parser.add_argument("--only", default="", metavar="WORDS", help="the rows with these words")
    options = parser.parse_args(arguments)
    table(f"work | {options.revision} | now | ratio", _rows(options.revision, options.only))


def check_out(revision: str, folder: Path) -> Path:
    """Put a revision's files in the folder, and return the folder."""
    archive = subprocess.check_output(["git", "archive", revision], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def _rows(revision: str, only: str) -> Iterator[str]:
    with TemporaryDirectory() as name, ExitStack() as stack:
        scratch = Path(name)
        release = check_out(revision, scratch / "release")
        for starters in ("inbox", "templates"):
            shutil.copytree(release / starters, scratch / "books", dirs_exist_ok=True)
        for book, scenario in _lines().items():
            write_study(Study(scenarios=[scenario]), scratch / f"books/{book}.xlsx")
        workers = []
        for tree in (release, ROOT):
            compileall.compile_dir(tree / "batchsolver", quiet=1)  # as an installation does
            workers.append(stack.enter_context(_worker(tree, scratch)))
        for label, (work, turns) in _WORK.items():
            if only in label:
                # The first pair loads libraries and lines, and does not count.
                _, *pairs = ([_seconds(w, work) for w in workers] for _ in range(turns + 1))
                before, now = (median(times) for times in zip(*pairs, strict=True))
                ratio = median(now / before for before, now in pairs)
                yield f"{label} | {before:.2f} s | {now:.2f} s | {ratio:.2f}"


def _lines() -> dict[str, Scenario]:
    ppm = {"max_outgoing_ppm": 100}
    every_feature = {"branches": 25, "methods_and_fixed_costs": True, "basis": "good"}
    defects = with_defects(30, 40, 100)
    return {
        **{f"hundred-{seed}": generate(100, seed, max_stations=6, **ppm) for seed in range(5)},
        "thousand": generate(1000, 0, max_stations=20, **ppm),
        "branches": generate(200, 0, max_stations=12, **ppm, **every_feature),
        "report": generate(100, 1, max_stations=8, max_outgoing_ppm=5000),
        "long": generate(5000, 1, max_stations=8, max_outgoing_ppm=5000),
        "defects": defects,
        "limited": with_both_limits(defects),
        "plant": in_a_plant(defects, 3, 100),
    }


def _worker(tree: Path, scratch: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, scratch],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _seconds(worker: subprocess.Popen[str], work: str) -> float:
    assert worker.stdin
    assert worker.stdout
    print(work, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())


if __name__ == "__main__":
    main(sys.argv[1:])
