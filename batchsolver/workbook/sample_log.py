"""The starter whose rates and coverages come from a pasted export. Its figures are made up."""

from datetime import date, timedelta

from batchsolver.analysis.study import Study
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.workbook.fields import Field, Value
from batchsolver.workbook.schema import CUSTOMER, FOUND_AT, LOGGED_DEFECT

UNITS = 24_000  # in one quarter
ESCAPES_REPORTED = 0.6
_FIRST_DAY, _DAYS = date(2025, 1, 6), 84

# For each defect its stage, and its count at Visual check, at Final test and from customers.
_COUNTS = {
    "Wrong part": ("Insert parts", 31, 58, 6),
    "Reversed part": ("Insert parts", 64, 71, 5),
    "Solder bridge": ("Wave solder", 262, 118, 8),
    "Cold joint": ("Wave solder", 74, 83, 67),
    "Loose screw": ("Fit case", 0, 12, 22),
}
_NOT_READ = "A column of the plant's own export. It is not read."
COLUMNS = (
    Field("serial", "Serial", "text", _NOT_READ),
    Field("date", "Date", "text", _NOT_READ),
    LOGGED_DEFECT,
    FOUND_AT,
    Field("shift", "Shift", "text", _NOT_READ),
)


def power_supply_line() -> Study:
    """Without what the log gives: every rate is 0, and today's stations have no coverage."""
    visual = Method(inspection_cost=0.45, false_reject_rate=0.01, rework_cost=4, on_reject="rework")
    camera = Method(
        name="Camera",
        inspection_cost=0.12,
        false_reject_rate=0.03,
        rework_cost=4,
        on_reject="rework",
        fixed_cost=30_000,
        coverage={
            "Wrong part": 0.7,
            "Reversed part": 0.9,
            "Solder bridge": 0.95,
            "Cold joint": 0.7,
        },
    )
    test = Method(inspection_cost=1.6, false_reject_rate=0.003, rework_cost=26, on_reject="rework")
    stages = [
        Stage(name="Insert parts", process_cost=31),
        Stage(name="Wave solder", process_cost=2.2),
        Stage(name="Visual check", methods=[visual, camera], current=1),
        Stage(name="Fit case", process_cost=9),
        Stage(name="Final test", methods=[test], inspect="always", current=1),
    ]
    defects = [Defect(name=name, stage=row[0], defect_rate=0) for name, row in _COUNTS.items()]
    economics = Economics(
        price=68, penalty=190, annual_volume=4 * UNITS, currency="USD", on_escape="repair"
    )
    line = Line(stages=stages, inspection_point="after", defects=defects)
    base = Scenario(line=line, economics=economics)
    return Study(scenarios=[base], title="Power supply line (made-up figures)")


def repair_log() -> list[dict[str, Value]]:
    """One row for each defect found, with each kind spread over the quarter."""
    finds: list[tuple[int, str, str]] = []
    for name, (_, *counts) in _COUNTS.items():
        for place, count in zip(("Visual check", "Final test", CUSTOMER), counts, strict=True):
            offset = (len(finds) % 89 + 1) / 90  # so that the kinds do not fall on the same units
            finds += [(int((i + offset) * UNITS / count), name, place) for i in range(count)]
    return [
        {
            "Serial": f"PS-{unit:05}",
            "Date": str(_FIRST_DAY + timedelta(unit * _DAYS // UNITS)),
            LOGGED_DEFECT.name: name,
            FOUND_AT.name: place,
            "Shift": "AB"[unit * 2 * _DAYS // UNITS % 2],
        }
        for unit, name, place in sorted(finds)
    ]
