"""Where the tables of samples and of testers stand, with or without a list of defects."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, Protocol

from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.report.what_if import cells
from batchsolver.report.what_if.block import Block, Terms
from batchsolver.report.what_if.sample_formulas import formulas_for

SAMPLE_WORKING = "What-if samples"
UNUSED = "not in the plan"

LOT_INPUTS = ("lot_size", "bad_lots")
SAMPLE_INPUTS = ("sample_size", "accept_number", "destructive")
SAMPLE_RESULTS = {
    "looks": "Share inspected",
    "usual_passes": "Usual lots that pass",
    "bad_passes": "Bad lots that pass",
}
TESTER_INPUTS = ("inspection_time", "investment", "owned")
TESTER_RESULTS = {
    "testers": "Testers",
    "load": "Load",
    "to_buy": "To buy",
    "to_invest": "To invest",
    "a_year": "Cost a year",
}

Source = Stage | Defect  # of a rate that a sample sees: a listed defect, or else the operation


class Features(NamedTuple):
    """What a line has. Its sheet has no cell for the rest."""

    samples: bool
    parts: bool
    testers: bool

    @classmethod
    def of(cls, line: Line) -> "Features":
        places = [stage for stage in line.stages if stage.methods]
        has_lots = line.inspection_point == "after" and any(stage.lot_size for stage in places)
        has_testers = any(
            method.inspection_time or method.investment or stage.investment
            for stage in places
            for method in stage.methods
        )
        return cls(has_lots, max(line.parts.values()) > 1, has_testers)


class Entry(NamedTuple):
    """What a row of Samples or Testers is about."""

    stage: int
    number: int  # among the methods that the sheet has for the stage, from 1
    method: Method
    station: Station | None  # if the plan that the sheet starts from uses the method

    def is_used(self, station: Terms) -> str:
        """The condition that the plan uses it; false, and no error, for an unknown method."""
        return f"IFERROR(AND({station['repeats']}>0,{station['picked']}={self.number}),FALSE)"


def if_used(text: str) -> str:
    """The template for the first result in an entry's row, with the placeholder `{used}`."""
    return f'IF(Problem<>"","",IF({{used}},{text},"{UNUSED}"))'


class PlantGrid:
    """Each table has a row for each method; with one kind of defect a stage shows only one."""

    def __init__(
        self, line: Line, stations: Mapping[int, Station], order: Sequence[int], caption: int
    ) -> None:
        """For the stages in this order, from the row `caption` down."""
        self.line, self.stations, features = line, stations, Features.of(line)
        self.sources = _sources(line, order) if features.samples else {}  # by stage that may sample
        places = [i for i in order if features.testers and line.stages[i].methods]
        self.sample_entries, self.sample_rows = self._entries(list(self.sources))
        self.tester_entries, self.tester_rows = self._entries(places)

        lots = [*LOT_INPUTS, *["bad_lot_defect_rate"] * (not line.defects)]
        columns = ["stage", "method", *SAMPLE_INPUTS, *lots, *SAMPLE_RESULTS, "problem"]
        self.samples = Block.at(cells.NAME, caption, len(self.sample_entries), columns)
        columns = ["stage", "method", *TESTER_INPUTS, *TESTER_RESULTS]
        caption = self.samples.next_caption
        self.testers = Block.at(cells.NAME, caption, len(self.tester_entries), columns)

        # The hidden working: a row for each stage that may sample, and one for each source.
        of_check, of_source = formulas_for(bool(line.defects))
        self.check_row = {i: number for number, i in enumerate(self.sources)}
        self.checks = Block.at(SAMPLE_WORKING, 2, len(self.sources), ["stage", *of_check])
        self.source_rows = _runs({i: len(sources) for i, sources in self.sources.items()})
        length, columns = sum(map(len, self.sources.values())), ["name", *of_source, "problem"]
        self.rates = Block.at(SAMPLE_WORKING, self.checks.next_caption, length, columns)

    @property
    def hidden_sheets(self) -> list[str]:
        return [SAMPLE_WORKING] if self.sources else []

    def check(self, i: int) -> Terms:
        """What a stage's sample does to each unit, as `check_…`; empty where none may be taken."""
        row = self.checks.row(self.check_row[i]) if i in self.sources else {}
        return {f"check_{name}": cell for name, cell in row.items()}

    def rates_after(self, i: int) -> dict[str, str]:
        """By the name of each of a stage's sources, its rate among the units that pass a sample."""
        pairs = zip(self.sources.get(i, ()), self.source_rows.get(i, ()), strict=True)
        return {source.name: self.rates.link(self.rates.cell("after", n)) for source, n in pairs}

    def fixed_cost(self, i: int) -> str | None:
        """The formula for a stage's testers, for each unit of the basis; None if it has no row."""
        if (rows := self.tester_rows.get(i)) is None:
            return None
        a_year = f"SUM({self.testers.link(self.testers.span('a_year', rows[0], rows[-1]))})"
        return f'IF(Problem<>"",NA(),IF({a_year}=0,0,{a_year}/Annual_volume))'

    def _entries(self, places: list[int]) -> tuple[list[Entry], dict[int, range]]:
        by_stage = {}
        for i in places:
            stage, station = self.line.stages[i], self.stations.get(i)
            used = cells.shown_method(stage, station)
            by_stage[i] = [
                Entry(i, number, method, station if method is used else None)
                for number, method in enumerate(stage.methods if self.line.defects else [used], 1)
            ]
        entries = [entry for entries in by_stage.values() for entry in entries]
        return entries, _runs({i: len(entries) for i, entries in by_stage.items()})


class Grid(Protocol):
    """The rest of the sheet, as the formulas for samples and testers name it from any sheet."""

    plant: PlantGrid

    def station(self, i: int) -> Terms:
        """Of the method that is picked at a stage.

        `repeats`, `picked` (its number), `reworks` (1 or 0), `parts` (in a unit of the main line),
        `false_reject_rate`, `rework_cost` and `fixed_cost`.
        """

    def source(self, i: int, source: Source) -> Terms:
        """At the stage's station: `rate`, `bad_lot_rate`, `missed_once` and `unmended`.

        A line that lists its defects adds `opportunities` and `own_rework_cost`.
        """

    def method_name(self, entry: Entry) -> str:
        """As the plan shows it."""


def _sources(line: Line, order: Sequence[int]) -> dict[int, list[Source]]:
    made: dict[str | None, list[Source]] = {}
    for defect in line.defects:
        made.setdefault(defect.stage, []).append(defect)
    return {
        i: made.get(stage.name, [stage])
        for i, stage in ((i, line.stages[i]) for i in order)
        if any(stage.defect_rate or stage.name in made or m.sample_size for m in stage.methods)
    }


def _runs(lengths: dict[int, int]) -> dict[int, range]:
    runs, start = {}, 0
    for key, length in lengths.items():
        runs[key] = range(start, start := start + length)
    return runs
