"""How long the longest log takes to read and fit, as a pasted export."""

import json
import random
import subprocess
import sys
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook

from batchsolver.workbook.schema import MAX_LOG_ROWS

_PLACES, _DEFECTS = 30, 40
_OWN_COLUMNS = ("Serial", "Time", "Order", "Line", "Shift", "Operator", "Part", "Action", "Remark")
_EXPORT = (
    *("Panel", "Board", "Tested", "Order", "Part", "Tester", "Result", "Code", "Faults", "Repair"),
    *("Shift", "Operator", "Remark"),  # these are not read
)
_LOG_COLUMNS = {
    "Defect": "Code",
    "Found at": "Tester",
    "Count": "Faults",
    "Inspected": 1,
    "Serial": "Panel + Board",
    "Date": "Tested",
    "Lot": "Order",
    "Keep if": "Part = A, B",
    "Reject if": "Result = Fail",
    "Real if": "Repair <> No fault",
}


def main() -> None:
    print("| work | measured |\n| --- | --- |")
    with TemporaryDirectory() as folder:
        path = Path(folder, "line.xlsx")
        for rows, own in ((MAX_LOG_ROWS, 0), (MAX_LOG_ROWS, 9), (5 * MAX_LOG_ROWS, 0)):
            _write(path, rows, own)
            work = f"a log of {rows:,} rows and {own + 2} columns, {_PLACES} places"
            _measure(path, f"{work}, {_DEFECTS} defects")
        _write_export(path, MAX_LOG_ROWS)
        work = f"an export of {MAX_LOG_ROWS:,} rows and {len(_EXPORT)} columns"
        _measure(path, f"{work}, with every name of Log columns")


def _measure(path: Path, work: str) -> None:
    command = [sys.executable, "-m", "benchmarks.reading", str(path)]
    run = subprocess.run(command, check=True, capture_output=True)
    verdict, seconds, megabytes = json.loads(run.stdout)
    print(f"| {work} | {verdict} in {seconds:.2f} s, {megabytes:.0f} MB |")


def _write(path: Path, rows: int, own_columns: int) -> None:
    """Write a line that inspects everywhere today, and leaves each rate and coverage to its log."""
    rng = random.Random(0)
    stages = [f"Op {i}" for i in range(_PLACES)]
    made_at = [rng.randrange(_PLACES) for _ in range(_DEFECTS)]
    tables = {
        "Stages": [
            ["Stage", "Process cost", "Inspection cost", "Rework cost", "On reject", "Current"],
            *([name, 2, 0.2, 5, ("rework", "scrap")[i % 2], 1] for i, name in enumerate(stages)),
        ],
        "Defects": [
            ["Defect", "Stage", *stages],
            *([f"Fault {k}", stages[i]] for k, i in enumerate(made_at)),
        ],
        "Economics": [["Price", "Penalty", "Units in log"], [100, 300, 20 * rows]],
        "Settings": [["Workbook format", 2], ["Inspection point", "after"]],
    }
    log = [["Defect", "Found at", *_OWN_COLUMNS[:own_columns]]]
    for number in range(1, rows + 1):
        k = rng.randrange(_DEFECTS)
        found_at = made_at[k] + int(rng.expovariate(0.4))
        place = stages[found_at] if found_at < _PLACES else "Customer"
        log.append([f"Fault {k}", place, *_own(number, rng)[:own_columns]])
    _save(path, tables | {"Log": log})


def _write_export(path: Path, rows: int) -> None:
    """Write a tester's export with a row for each board, in lots of which one in ten is bad."""
    rng = random.Random(0)
    rates = [rng.choices((0.02, 0.2), (9, 1))[0] for _ in range(rows // 200 + 1)]
    log = [_EXPORT]
    for number in range(rows):
        is_real, is_false = rng.random() < rates[number // 200], rng.random() < 0.1
        found = ["Pass", "None", 0, "None"]
        if is_real or is_false:
            repair = "Mended" if is_real else "No fault"
            found = ["Fail", f"Fault {rng.randrange(_DEFECTS)}", 1, repair]
        time = datetime(2025, 1, 1) + timedelta(minutes=5 * number)
        unit = [f"P{number // 2:08}", number % 2 + 1, time, 70_000 + number // 200]
        own = [rng.choice("ABC"), f"Operator {rng.randrange(30)}", f"See R{rng.randrange(400)}"]
        log.append([*unit, rng.choice("AAAAABBBBC"), "Test", *found, *own])
    tables = {
        "Stages": [
            ["Stage", "Process cost", "Inspection cost", "Rework cost", "Current"],
            ["Make", 20],
            ["Test", None, 0.2, 5, 1],
        ],
        "Defects": [
            ["Defect", "Stage", "Test"],
            *([f"Fault {k}", "Make", 0.9] for k in range(_DEFECTS)),
        ],
        "Economics": [["Price", "Penalty"], [100, 300]],
        "Settings": [["Workbook format", 3], ["Inspection point", "after"]],
        "Log columns": _LOG_COLUMNS.items(),
    }
    _save(path, tables | {"Log": log})


def _save(path: Path, tables: dict[str, Iterable[Sequence[object]]]) -> None:
    with Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)


def _own(number: int, rng: random.Random) -> list[object]:
    time = datetime(2025, 1, 1) + timedelta(minutes=5 * number)
    order, part = 70_000 + number // 500, f"R{rng.randrange(400)}"
    who = f"Operator {rng.randrange(30)}"
    return [f"SN{number:08}", time, order, 3, rng.choice("ABC"), who, part, "Mended", f"See {part}"]


if __name__ == "__main__":
    main()
