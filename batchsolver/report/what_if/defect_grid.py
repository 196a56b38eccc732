"""Where things stand on the what-if sheets of a line that lists its defects."""

from collections.abc import Mapping
from itertools import accumulate

from xlsxwriter.utility import xl_col_to_name

from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.line import Defect, Line, Stage
from batchsolver.model.plan import Station
from batchsolver.model.sources import reaching
from batchsolver.report.what_if.block import Block, Terms
from batchsolver.report.what_if.cells import COSTS, NAME
from batchsolver.report.what_if.defect_formulas import UNMENDED
from batchsolver.report.what_if.plant_grid import Entry, Features, PlantGrid, Source
from batchsolver.report.what_if.results import FIRST_FREE_ROW
from batchsolver.text import shortened

WORKING = "What-if working"

PLAN_INPUTS = ("method", "repeats", "on_reject", "process_cost")
DEFECT_INPUTS = (
    *("defect_rate", "opportunities", "penalty", "rework_cost", "rework_success"),
    "max_outgoing_ppm",
)
METHOD_INPUTS = (
    *("inspection_cost", "false_reject_rate", "scrap_cost", "rework_cost", "rework_success"),
    "fixed_cost",
)
STAGE_WORKING = {
    "stage": "Stage",
    "repeats": "Repeats",
    "picked": "Number of the method",
    "no_false_call": "No false reject in one look",
    "reworks": "1 if rejects are reworked",
    "success": "Method's rework success",
    "units_in": "Units in",
    "looks": "Looks",
    "reworked": "Reworked",
    "units_out": "Units out",
    "rate": "Branch starts per main unit",
    **{kind: f"{kind.capitalize()} cost" for kind in COSTS},
    **{f"passes_{j}": f"Share that passes look {j}" for j in range(1, MAX_REPEATS)},
}
DEFECT_WORKING = {
    "copies": "Opportunities on a main unit",
    "rework_cost": "Rework cost",
    "own_success": "Own rework success",
    "inherits": "1 if it takes the method's",
    "shipped": "Chance at an opportunity, as shipped",
    "hazard": "−ln of the chance of none",
}


class DefectGrid:
    """The tables of inputs, one under the other, and the working on a sheet of its own."""

    def __init__(self, line: Line, stations: Mapping[int, Station]) -> None:
        self.line, stages, defects = line, len(line.stages), len(line.defects)
        # By the stages that have a method, in order of flow: the defects that can be there.
        there = reaching(line)
        self.places: dict[int, list[int]] = {
            stage: there[stage].tolist()
            for action, _, stage in line.route
            if action == "inspect" and line.stages[stage].methods
        }
        self._first = [0, *accumulate(len(stage.methods) for stage in line.stages)]

        self.has_parts = Features.of(line).parts
        columns = [
            "stage",
            *PLAN_INPUTS,
            "branch",
            "joins_at",
            *["parts_per_unit"] * self.has_parts,
        ]
        self.plan = Block.at(NAME, FIRST_FREE_ROW + 2, stages, columns)
        self.plant = PlantGrid(line, stations, range(stages), self.plan.next_caption)
        lots = ["bad_lot_defect_rate"] if self.plant.sources else []
        columns = ["defect", "stage", "defect_rate", *lots, *DEFECT_INPUTS[1:]]
        columns += ["ppm", "ppm_before", "verdict"]
        self.defects = Block.at(NAME, self.plant.testers.next_caption, defects, columns)
        self.coverage = Block.at(NAME, self.defects.next_caption, defects)
        columns = ["stage", "method", *METHOD_INPUTS]
        self.methods = Block.at(NAME, self.coverage.next_caption, self._first[-1], columns)

        # The working has two runs of a column for each defect, to the right of the named ones.
        self.by_defect = dict(zip(DEFECT_WORKING, range(2, 2 + len(DEFECT_WORKING)), strict=True))
        self.titles = STAGE_WORKING | ({"parts": "Parts in a main unit"} if self.has_parts else {})
        self.working = Block.at(WORKING, len(DEFECT_WORKING) + 3, stages, self.titles)
        self.chances = range(len(self.titles), len(self.titles) + defects)
        self.misses = range(self.chances.stop, self.chances.stop + defects)

    def methods_of(self, stage: int) -> range:
        """Their numbers: each has that row of `methods`, and that column after the names."""
        return range(self._first[stage], self._first[stage + 1])

    def of_defect(self, name: str, k: int) -> str:
        """The address of a cell in one of the working's rows for the defects."""
        return f"{xl_col_to_name(self.chances[k])}${self.by_defect[name] + 1}"

    def station(self, i: int) -> Terms:
        working, numbers = self.working, self.methods_of(i)
        names = ("repeats", "picked", "reworks", "success", *["parts"] * self.has_parts)
        terms = {"parts": "1"} | {name: working.link(working.cell(name, i)) for name in names}
        spans = self.methods.spans(numbers)
        return terms | {name: f"INDEX({spans[name]},{terms['picked']})" for name in METHOD_INPUTS}

    def source(self, i: int, source: Source) -> Terms:
        if not isinstance(source, Defect):  # the stage makes none
            none = dict.fromkeys(("rate", "bad_lot_rate", "unmended", "own_rework_cost"), "0")
            return none | {"missed_once": "1", "opportunities": "1"}
        k, link = self.line.defect_index[source.name], self.working.link
        typed, own = self.defects.row(k), {n: link(self.of_defect(n, k)) for n in DEFECT_WORKING}
        return {
            "rate": typed["defect_rate"],
            "bad_lot_rate": typed["bad_lot_defect_rate"],
            "missed_once": link(f"{xl_col_to_name(self.misses[k])}{self.working.rows[i] + 1}"),
            "unmended": UNMENDED.format_map(self.station(i) | own),
            "opportunities": f"MAX(1,{typed['opportunities']})",
            "own_rework_cost": own["rework_cost"],
        }

    def method_name(self, entry: Entry) -> str:
        return method_names(self.line.stages[entry.stage])[entry.number - 1]


def method_names(stage: Stage) -> list[str]:
    """As the plan picks them, so no two may read the same."""
    names = [shortened(method.name or "its own") for method in stage.methods]
    if len({name.strip().casefold() for name in names}) < len(names):
        return [f"{number}: {name}" for number, name in enumerate(names, 1)]
    return names


def excess(line: Line) -> str | None:
    """What makes the line too large, for Excel's columns or to be written in a few seconds."""
    if not (defects := len(line.defects)):
        return None
    places = sum(bool(stage.methods) for stage in line.stages)
    methods = sum(len(stage.methods) for stage in line.stages)
    for name, size, most in (
        ("defects", defects, 2_000),
        ("places to inspect", places, 500),
        ("methods", methods, 5_000),
        ("places to inspect × defects", places * defects, 50_000),
        ("methods × defects", methods * defects, 300_000),
    ):
        if size > most:
            return f"its {name} come to {size:,}, and the limit is {most:,}"
    return None
