"""What a station has an operator do, in words."""

from typing import NamedTuple

from batchsolver.model.line import Line
from batchsolver.model.plan import Station


class Instruction(NamedTuple):
    """The clauses of a station's instruction. One that does not apply is empty."""

    extent: str  # which units are looked at
    on_lot: str  # what is done with a lot whose sample fails
    on_reject: str

    @property
    def reaction(self) -> str:
        return "; ".join(filter(None, (self.on_lot, self.on_reject)))

    def __str__(self) -> str:
        return f"{self.extent}; {self.reaction}"


def instruction_of(station: Station, line: Line | None) -> Instruction:
    """Word a station. Without its line, as in the ledger, say only what is true on any line."""
    rejects = f"{station.on_reject} rejects"
    if line and only_reviews(station, line):
        rejects = "review rejects, and scrap those that are really defective"
    if not station.sample_size:
        looks = f", {station.repeats} looks" if station.repeats > 1 else ""
        return Instruction(f"every unit{looks}", "", rejects)
    sample = f"{station.sample_size:,} from each lot"
    fail = f"{station.accept_number + 1:,} or more fail" if station.accept_number else "any fails"
    if line is None:
        return Instruction(sample, f"reject the lot if {fail}", rejects)
    sample += f" of {line.stages[line.index[station.stage]].lot_size:,}"
    if destroys(station, line):
        return Instruction(f"{sample}, tested to destruction", f"scrap the lot if {fail}", "")
    return Instruction(sample, f"sort the lot if {fail}", rejects)


def instruction(station: Station, line: Line | None) -> str:
    """Word it in full, as in "5 from each lot of 60; sort the lot if any fails; scrap rejects"."""
    return str(instruction_of(station, line))


def destroys(station: Station, line: Line) -> bool:
    """Tell whether the station tests a sample to destruction."""
    stage = line.stages[line.index[station.stage]]
    return bool(station.sample_size) and stage.method(station.method).destructive


def only_reviews(station: Station, line: Line) -> bool:
    """Tell whether the station's rework mends nothing, and so only clears its false calls."""
    method = line.stages[line.index[station.stage]].method(station.method)
    if station.on_reject != "rework" or method.rework_success:
        return False
    return not any(line.defects[line.defect_index[n]].rework_success for n in method.coverage)
