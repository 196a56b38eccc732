"""How long `solve --out` takes with every solver and analysis, and how large its report is."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from batchsolver import Scenario, Study
from benchmarks.limits import with_both_limits
from benchmarks.printing import table
from tests.generated_lines import generate, with_defects
from tools.starters import write_example, write_starters
from tools.writer import write_study


def main() -> None:
    table("line | `solve --out` | report.html | analyses cut short", _rows())


def _rows() -> Iterator[str]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        workbook = folder / "line.xlsx"
        write_example(workbook)
        yield _measure("the paper's line, 7 scenarios", workbook, runs=5)
        write_starters(folder / "starters")
        for starter in sorted((folder / "starters").glob("*.xlsx")):
            if starter.stem != "blank":
                yield _measure(f"the starter {starter.name}", starter, runs=5)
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
    """Ten stations evenly apart, so that the report has changes to weigh."""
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
    report = (out / "report.html").read_text(encoding="utf-8")
    cut = re.search(r"The time ran out for (\d+) of the analyses", report)
    size = f"{len(report.encode()) / 1000:,.0f} kB"
    return f"{work} | {median(seconds):.1f} s | {size} | {cut[1] if cut else 0}"


if __name__ == "__main__":
    main()
