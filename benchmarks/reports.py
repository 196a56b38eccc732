"""How long `solve --out` takes with every solver and analysis, and how large its report is."""

import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from batchsolver import Scenario, Study
from batchsolver.pipeline import answer
from benchmarks.limits import with_both_limits
from benchmarks.printing import table
from tests.generated_lines import generate, with_defects
from tools.starters import workbooks
from tools.writer import write_study


def main() -> None:
    table("line | `solve --out` | report.html | analyses cut short", _rows())


def _rows() -> Iterator[str]:
    with TemporaryDirectory() as folder:
        workbook = Path(folder, "line.xlsx")
        for name, content in workbooks().items():
            if name != "blank.xlsx":
                workbook.write_bytes(content)
                yield _measure(f"`{name}`", workbook, runs=5)
        for work, scenario in _large_lines():
            write_study(Study(scenarios=[_with_today(scenario)]), workbook)
            yield _measure(work, workbook, runs=1)


def _large_lines() -> Iterator[tuple[str, Scenario]]:
    yield "30 places, 40 defects", with_defects(30, 40, 100)
    yield "30 places, 40 defects, both limits", with_both_limits(with_defects(30, 40, 100))
    for stages, stations in ((100, 8), (1000, 20)):
        line = generate(stages, 1, max_stations=stations, max_outgoing_ppm=5000)
        yield f"{stages:,} stages, both limits", line


def _with_today(scenario: Scenario) -> Scenario:
    """Inspect ten stages today, evenly apart, so that the report has changes to weigh."""
    stages = scenario.line.stages
    today = (replace(stage, current=1) for stage in stages[:: -(len(stages) // 10)])
    return replace(scenario, line=scenario.line.with_stages(today))


def _measure(work: str, workbook: Path, runs: int) -> str:
    out = workbook.parent / "out"
    command = [sys.executable, "-m", "batchsolver", "solve", str(workbook), "--out", str(out)]
    seconds = []
    for _ in range(runs):
        started = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds.append(time.perf_counter() - started)
    size = (out / "report.html").stat().st_size
    # No file has this as a figure, so it comes from one more run.
    cut_short = answer(workbook, explain=True).insights.cut_short
    return f"{work} | {median(seconds):.1f} s | {size / 1000:,.0f} kB | {len(cut_short)}"


if __name__ == "__main__":
    main()
