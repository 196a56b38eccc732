"""How long the largest workbooks take to read, and how soon those past a limit are refused."""

import json
import os
import shutil
import subprocess
import sys
import time
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil
from xlsxwriter import Workbook

from batchsolver.analysis.study import Study
from batchsolver.pipeline import read_quickly
from batchsolver.workbook.reader import WorkbookError
from tests.generated_lines import generate
from tools.writer import write_study

_REFUSAL = "5 s, 500 MB"
_HEADER = ["Stage", "Process cost", "Defect rate", "Inspection cost", "Escape rate"]


def main() -> None:
    print("| work | measured | target |\n| --- | --- | --- |")
    with TemporaryDirectory() as name:
        for work, path, target in _workbooks(Path(name)):
            command = [sys.executable, "-m", "benchmarks.reading", str(path)]
            run = subprocess.run(command, check=True, capture_output=True)
            verdict, seconds, megabytes = json.loads(run.stdout)
            print(f"| {work} | {verdict} in {seconds:.2f} s, {megabytes:.0f} MB | {target} |")


def _workbooks(folder: Path) -> Iterator[tuple[str, Path, str]]:
    from benchmarks import oversize  # not in the process that is measured

    path = folder / "line.xlsx"
    base = generate(5000, 1, methods_and_fixed_costs=True)
    write_study(Study(scenarios=[base]), path)
    yield "5,000 stages, a third with a second method, .xlsx", path, "3 s"
    if office := shutil.which("soffice"):
        profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
        for extension in ("xls", "ods"):
            command = [office, profile, "--headless", "--convert-to", extension, path.name]
            subprocess.run(command, check=True, capture_output=True, cwd=folder)
            yield f"the same as .{extension}", path.with_suffix(f".{extension}"), "3 s"

    first, *rest = base.line.stages
    lines = ([replace(first, process_cost=i), *rest] for i in range(1000))
    varied = [
        replace(base, name=f"V{i}", line=replace(base.line, stages=s)) for i, s in enumerate(lines)
    ]
    write_study(Study(scenarios=[base, *varied]), path)
    yield "the same with 1,000 scenarios that each change a stage", path, "none"

    _write_plain(path, 5000, 20, by_stage=False)
    yield "5,000 stages whose 21st methods come after 95,000 other rows", path, _REFUSAL
    for stages, methods, work, target in (
        (100, 20, "100 stages with 21 methods each", _REFUSAL),
        (100, 2000, "100 stages with 2,001 methods each", _REFUSAL),
        (5000, 20, "5,000 stages with 21 methods each", _REFUSAL),
        (5001, 0, "5,001 stages", _REFUSAL),
        (200_000, 0, "200,000 stages", _REFUSAL),
    ):
        _write_plain(path, stages, methods)
        yield work, path, target
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as file, file.open("x", "w") as part:
        for _ in range(300):
            part.write(bytes(10**6))
    yield "over 300 MB unpacked", path, _REFUSAL
    path.write_bytes(os.urandom(51 * 10**6))
    yield "a file of 51 MB", path, _REFUSAL
    for work, extension, write in oversize.files():
        write(path.with_suffix(extension))
        yield f"{work}, {extension}", path.with_suffix(extension), _REFUSAL
    for extension in (".xlsx", ".xlsb", ".ods"):
        oversize.log(path.with_suffix(extension))
        yield f"a log of 100,000 rows, {extension}", path.with_suffix(extension), "10 s, 500 MB"


def _write_plain(path: Path, stages: int, methods: int, by_stage: bool = True) -> None:
    with Workbook(path, {"constant_memory": True}) as book:
        sheet = book.add_worksheet("Stages")
        sheet.write_row(0, 0, _HEADER)
        for i in range(stages):
            sheet.write_row(i + 1, 0, [f"Op {i}", 2, 0.0001, 0.5, 0.1])
        sheet = book.add_worksheet("Methods")
        sheet.write_row(0, 0, ["Stage", "Method", "Inspection cost", "Escape rate"])
        for i in range(stages * methods):
            stage, method = divmod(i, methods) if by_stage else (i % stages, i // stages)
            sheet.write_row(i + 1, 0, [f"Op {stage}", f"Gauge {method}", 1, 0.05])
        sheet = book.add_worksheet("Economics")
        sheet.write_row(0, 0, ["Price", "Penalty"])
        sheet.write_row(1, 0, [20_000, 20_000])


def _peak_bytes() -> int:
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset
    if sys.platform == "linux":  # getrusage would count the parent's peak too
        return 1024 * int(
            Path("/proc/self/status").read_text("ascii").split("VmHWM:")[1].split()[0]
        )
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def _measure(path: str) -> None:
    """Read one workbook. This runs in a process of its own, so the peak memory is the reading's."""
    started, verdict = time.perf_counter(), "read"
    try:
        read_quickly(path)
    except WorkbookError:
        verdict = "refused"
    print(json.dumps([verdict, time.perf_counter() - started, _peak_bytes() / 1e6]))


if __name__ == "__main__":
    _measure(sys.argv[1]) if sys.argv[1:] else main()
