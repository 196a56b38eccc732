"""Format 1, side by side with the first release. It needs git and the project's history.

The machine's speed drifts, so the two versions take turns, and each turn's CPU times are compared.
"""

import compileall
import io
import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

RELEASE = "b5ac1a8"
ROOT = Path(__file__).parents[1]

# Run in each version's tree, so it uses only what both have.
_WORKER = """
import os, subprocess, sys, time
from pathlib import Path
from batchsolver import Settings, Study, read, solve
from batchsolver.pipeline import answer
from batchsolver.report.files import write_files
from tools.writer import write_study
from tests.generated_lines import generate

scratch, paper = Path(sys.argv[1]), Path(sys.argv[2])
limited = {"max_stations": 6, "max_outgoing_ppm": 100}
every_feature = {"max_stations": 12, "methods_and_fixed_costs": True, "basis": "good"}
lines = {
    "paper": read(paper).scenarios,
    100: [generate(100, seed, **limited) for seed in range(5)],
    1000: [generate(1000, 0, **limited | {"max_stations": 20})],
    "branches": [generate(200, 0, branches=25, **limited | every_feature)],
}
for stages in (100, 5000):
    if not (path := scratch / f"{stages}.xlsx").exists():
        line = generate(stages, 1, max_stations=8, max_outgoing_ppm=5000)
        write_study(Study(scenarios=[line]), path)

def search(line, *solvers, count=None):
    for scenario in lines[line][:count]:
        solve(Study(scenarios=[scenario], settings=Settings(solvers=solvers)))

def report(path):
    write_files(answer(path, explain=True), scratch / "out")

def command(*words):
    subprocess.run([sys.executable, "-m", "batchsolver", *words], check=True, capture_output=True)

def cpu():
    return time.process_time() + sum(os.times()[2:4])

for work in sys.stdin:
    started = cpu()
    exec(work)
    print(cpu() - started, flush=True)
"""
# Each with its turns.
_WORK = {
    "exact, 100 stages": ("search(100, 'exact')", 21),
    "exact, 1,000 stages": ("search(1000, 'exact')", 11),
    "exact, 25 branches, every feature": ("search('branches', 'exact')", 11),
    "GA and SA, the paper's line": ("search('paper', 'ga', 'sa')", 21),
    "GA and SA, 100 stages": ("search(100, 'ga', 'sa', count=1)", 7),
    "reading 5,000 stages": ("read(scratch / '5000.xlsx')", 7),
    "the paper's workbook to its three files, in a worker": ("report(paper)", 21),
    "the same by `solve --out`": ("command('solve', paper, '--out', scratch / 'out')", 11),
    "100 stages to the three files": ("report(scratch / '100.xlsx')", 5),
}


def main() -> None:
    print(f"| work | {RELEASE} | now | ratio |\n| --- | --- | --- | --- |")
    with TemporaryDirectory() as name, ExitStack() as stack:
        scratch = Path(name)
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(scratch / "release", filter="data")
        workers = []
        for tree in (scratch / "release", ROOT):
            compileall.compile_dir(tree / "batchsolver", quiet=1)  # as an installation does
            workers.append(stack.enter_context(_worker(tree, scratch)))
            _seconds(workers[-1], "report(paper)")
        for label, (work, turns) in _WORK.items():
            pairs = [[_seconds(worker, work) for worker in workers] for _ in range(turns)]
            before, now = (median(times) for times in zip(*pairs, strict=True))
            ratio = median(now / before for before, now in pairs)
            print(f"| {label} | {before:.2f} s | {now:.2f} s | {ratio:.2f} |", flush=True)


def _worker(tree: Path, scratch: Path) -> subprocess.Popen[str]:
    return subprocess.Popen(
        [sys.executable, "-c", _WORKER, scratch, scratch / "release/inbox/paper-line.xlsx"],
        cwd=tree,
        env=os.environ | {"PYTHONPATH": str(tree)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def _seconds(worker: subprocess.Popen[str], work: str) -> float:
    assert worker.stdin
    assert worker.stdout
    print(work, file=worker.stdin, flush=True)
    return float(worker.stdout.readline())
