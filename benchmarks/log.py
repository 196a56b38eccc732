"""How long the longest log takes to read and fit, as a pasted export."""

import json
import random
import subprocess
import sys
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

from xlsxwriter import Workbook

from batchsolver.workbook.schema import MAX_LOG_ROWS

_PLACES, _DEFECTS = 30, 40
_OWN_COLUMNS = ("Serial", "Time", "Order", "Line", "Shift", "Operator", "Part", "Action", "Remark")


def main() -> None:
    print("| work | measured |\n| --- | --- |")
    with TemporaryDirectory() as folder:
        path = Path(folder, "line.xlsx")
        for rows, own in ((MAX_LOG_ROWS, 0), (MAX_LOG_ROWS, 9), (5 * MAX_LOG_ROWS, 0)):
            _write(path, rows, own)
            command = [sys.executable, "-m", "benchmarks.reading", str(path)]
            run = subprocess.run(command, check=True, capture_output=True)
            verdict, seconds, megabytes = json.loads(run.stdout)
            work = f"a log of {rows:,} rows and {own + 2} columns, {_PLACES} places"
            print(
                f"| {work}, {_DEFECTS} defects | {verdict} in {seconds:.2f} s, {megabytes:.0f} MB |"
            )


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
    with Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, row)
        sheet = book.add_worksheet("Log")
        sheet.write_row(0, 0, ["Defect", "Found at", *_OWN_COLUMNS[:own_columns]])
        for number in range(1, rows + 1):
            k = rng.randrange(_DEFECTS)
            found_at = made_at[k] + int(rng.expovariate(0.4))
            place = stages[found_at] if found_at < _PLACES else "Customer"
            sheet.write_row(number, 0, [f"Fault {k}", place, *_own(number, rng)[:own_columns]])


def _own(number: int, rng: random.Random) -> list[object]:
    time = datetime(2025, 1, 1) + timedelta(minutes=5 * number)
    order, part = 70_000 + number // 500, f"R{rng.randrange(400)}"
    who = f"Operator {rng.randrange(30)}"
    return [f"SN{number:08}", time, order, 3, rng.choice("ABC"), who, part, "Mended", f"See {part}"]


if __name__ == "__main__":
    main()
