"""How long `solve --out` takes with every solver and analysis, and how large its report is."""

import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from batchsolver.analysis.study import Study
from batchsolver.workbook.starters import write_example
from batchsolver.workbook.writer import write_study
from benchmarks.lines import generate

# By number of stages: the station limit, how many runs to take the median of, and the targets.
_LINES = {100: (8, 3, "15 s", "1,000 kB"), 1000: (20, 1, "none", "none")}


def main() -> None:
    print("| work | measured | target |\n| --- | --- | --- |")
    with TemporaryDirectory() as name:
        workbook = Path(name) / "line.xlsx"
        write_example(workbook)
        _measure("the paper's line, 7 scenarios", workbook, 3, "3 s", "none")
        for stages, (stations, *rest) in _LINES.items():
            line = generate(stages, 1, max_stations=stations, max_outgoing_ppm=5000)
            write_study(Study(scenarios=[line]), workbook)
            _measure(f"{stages:,} stages, both limits", workbook, *rest)


def _measure(work: str, workbook: Path, runs: int, most_time: str, most_size: str) -> None:
    out = workbook.parent / "out"
    command = [sys.executable, "-m", "batchsolver", "solve", str(workbook), "--out", str(out)]
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    report = (out / "report.html").read_bytes()
    cut = report.count(b"Cut short")
    note = f", {cut} of the analyses cut short" if cut else ""
    print(f"| `solve --out`, {work} | {sorted(seconds)[runs // 2]:.1f} s{note} | {most_time} |")
    print(f"| its report.html | {len(report) / 1000:,.0f} kB | {most_size} |")


if __name__ == "__main__":
    main()
