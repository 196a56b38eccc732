"""Where a plan's defects are made, caught and shipped, all in one unit so that they add up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.line import Defect, Line
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import parts_holding, unseen
from batchsolver.model.trace import trace_defects
from batchsolver.report import formatting, table
from batchsolver.report.blocks import Section
from batchsolver.report.pictures import TRACE, Catch, DefectMatrix, MatrixColumn, MatrixRow
from batchsolver.report.solved_study import LabelledPlan, SolvedStudy
from batchsolver.report.table import Figure
from batchsolver.text import count, sentence, shortened

_UNIT = "Defects for each million units shipped (ppm)"
_LEAST_YIELD = 1e-12  # below it, counts for each unit shipped say nothing and may overflow
_SHADES = (0.02, 0.2, 0.6)  # of the defects made, the shares caught at which a cell gets darker
_NEAR_ITS_LIMIT = 0.8


class Room(NamedTuple):
    """The most defects and stations that a medium shows. The rest share rows and columns."""

    rows: int
    columns: int


PAGE, MAIL, SHEET = Room(20, 10), Room(10, 5), Room(10**6, 10**6)


@dataclass(frozen=True)
class DefectCount:
    """One defect in a million units shipped. The dicts are by stage, and hold no zeros."""

    defect: Defect
    made: float
    at_its_rate: float  # what a million units would hold if none were scrapped
    caught: dict[str, float]
    scrapped: dict[str, float]  # unfound, in a unit that is scrapped for another reason
    ships: float
    over_limit: bool
    visible: bool  # to some inspection on offer


def where_caught(solved: SolvedStudy) -> Iterator[Section]:
    """Yield the matrix of the plan and of today's: folded for the page, and whole for sheets."""
    for number, section in enumerate(matrices(solved, PAGE)):
        yield replace(section, part="appendix" if number else "reasons", sheet=None)
    yield from matrices(solved, SHEET)


def matrices(solved: SolvedStudy, room: Room) -> Iterator[Section]:
    """Yield a section for the shown plan, and one for today's where that differs."""
    if (shown := solved.shown) is None:
        return
    today = solved.today
    plans = [shown, today] if today and today.outcome.plan != shown.outcome.plan else [shown]
    counted = [(plan, count_defects(solved.scenario, plan.outcome)) for plan in plans]
    if not (counted := [(plan, counts) for plan, counts in counted if counts]):
        return
    layout = _Layout(solved, counted, room)
    for plan, counts in counted:
        yield Section(
            f"{plan.label}: where each defect is caught",
            [layout.matrix(plan.outcome, counts)],
            lead=f"{_UNIT}. Each row runs with the flow: made, less caught, is what ships.",
            sheet="Defects today" if plan is today else "Defects",
        )


def count_defects(scenario: Scenario, outcome: Outcome) -> list[DefectCount]:
    """Follow each listed defect through a plan, unless next to no unit ships."""
    if outcome.shipped < _LEAST_YIELD or not (flows := trace_defects(scenario, outcome.plan)):
        return []
    scale, over = 1e6 / outcome.shipped, over_limit(scenario.line, outcome)
    invisible = {defect.name for defect in unseen(scenario.line)}
    return [
        DefectCount(
            defect=flow.defect,
            made=scale * flow.made,
            at_its_rate=1e6 * parts * flow.defect.opportunities * flow.defect.defect_rate,
            caught={stage: scale * n for stage, n in flow.caught.items() if n},
            scrapped={stage: scale * n for stage, n in flow.scrapped_unfound.items() if n},
            ships=outcome.ppm_by_defect[flow.defect.name],
            over_limit=flow.defect.name in over,
            visible=flow.defect.name not in invisible,
        )
        for flow, parts in zip(flows, parts_holding(scenario.line).tolist(), strict=True)
    ]


def over_limit(line: Line, outcome: Outcome) -> list[str]:
    """Name the defects that break their own limits."""
    if "defects" not in outcome.broken_limits:
        return []
    limits = zip(outcome.ppm_by_defect.items(), tolerated_defects(line).tolist(), strict=True)
    return [name for (name, ppm), most in limits if ppm > 1e6 * most]


class _Layout:
    """The rows, the columns and the scale that the plans' matrices share."""

    def __init__(
        self, solved: SolvedStudy, plans: list[tuple[LabelledPlan, list[DefectCount]]], room: Room
    ) -> None:
        self.line = line = solved.line
        self.room = room
        self.inspected, self.operated = _on_route(line, "inspect"), _on_route(line, "operate")
        self.stations = {station.stage for plan, _ in plans for station in plan.outcome.plan}
        causes = solved.base.shortfall.defects if solved.base.shortfall else ()
        ranked = _by_weight([counts for _, counts in plans])
        ranked.sort(key=lambda k: line.defects[k].name not in causes)
        self.folded = sorted(ranked[room.rows - 1 :] if len(ranked) > room.rows else ())
        shown = set(ranked).difference(self.folded)
        self.shown = sorted(shown, key=lambda k: (self._made_at(line.defects[k]), k))
        every = [each for _, counts in plans for each in counts]
        self.most_caught = max((n for each in every for n in each.caught.values()), default=0)
        self.most_shipped = max(
            *(counts[k].ships for _, counts in plans for k in self.shown),
            *(sum(counts[k].ships for k in self.folded) for _, counts in plans),
        )

    def matrix(self, outcome: Outcome, counts: list[DefectCount]) -> DefectMatrix:
        columns = self._columns({station.stage: station for station in outcome.plan})
        rows = [self._defect(counts[k], columns) for k in self.shown]
        if rest := [counts[k] for k in self.folded]:
            over = sum(each.over_limit for each in rest)
            row = self._row(f"{len(rest):,} other defects", rest, columns)
            rows.append(replace(row, remark=f"✗ {over:,} over their limits" if over else ""))
        total = self._row("All defects", counts, columns)
        matrix = DefectMatrix(columns, rows, total, "", self.most_caught, self.most_shipped)
        return replace(matrix, note=" ".join(self._notes(matrix, outcome, counts)))

    def _made_at(self, defect: Defect) -> int:
        return self.operated.get(defect.stage or "", 0)

    def _columns(self, own: dict[str, Station]) -> list[MatrixColumn]:
        """Give the plans the same columns if there is room, and else each its own."""
        is_shared = len(self.stations) <= self.room.columns
        stages = [s for s in self.inspected if s in (self.stations if is_shared else own)]
        width = min(len(stages), self.room.columns)
        ends = (i * len(stages) // (width or 1) for i in range(width + 1))
        return [self._column(tuple(stages[a:b]), own.get(stages[a])) for a, b in pairwise(ends)]

    def _column(self, stages: tuple[str, ...], station: Station | None) -> MatrixColumn:
        if len(stages) > 1:
            label = f"{shortened(stages[0], 16)} to {shortened(stages[-1], 16)}"
            detail = count(len(stages), "station")
            return MatrixColumn(stages, label, detail, f"Caught at {label}", used=True)
        (stage,), method = stages, station.method if station else None
        branch = self.line.stages[self.line.index[stage]].branch
        details = [branch and f"on {shortened(branch, 20)}", method and shortened(method, 20)]
        if station is None:
            details.append("not used")
        elif station.sample_size:
            details.append(f"sample of {station.sample_size:,}")
        elif station.repeats > 1:
            details.append(f"{station.repeats} looks")
        heading = f"Caught at {formatting.heading(shortened(stage), method and shortened(method))}"
        detail = ", ".join(filter(None, details))
        return MatrixColumn(stages, shortened(stage, 28), detail, heading, station is not None)

    def _defect(self, counted: DefectCount, columns: list[MatrixColumn]) -> MatrixRow:
        defect, remarks = counted.defect, []
        detail = f"made at {shortened(defect.stage, 30)}" if defect.stage else "incoming"
        if counted.caught and any(len(column.stages) > 1 for column in columns):
            most = max(counted.caught, key=counted.caught.__getitem__)
            detail += f"; caught most at {shortened(most, 30)}"
        if counted.made and not counted.caught:
            remarks.append("unseen in this plan" if counted.visible else "no inspection can see it")
        if counted.over_limit:
            remarks.append("✗ over its limit")
        return replace(
            self._row(defect.name, [counted], columns),
            made_at=defect.stage or "Incoming",
            detail=detail,
            remark=sentence("; ".join(remarks)),
            limit=None if defect.max_outgoing_ppm is None else table.given(defect.max_outgoing_ppm),
        )

    def _row(
        self, name: str, members: Sequence[DefectCount], columns: list[MatrixColumn]
    ) -> MatrixRow:
        made = sum(each.made for each in members)

        def level(amount: float) -> float:
            # What is there at all keeps a hairline.
            return max(round(100 * amount / made, 1), 0.1) if amount > 1e-9 * made else 0

        catches, gone = [], 0.0
        for column in columns:
            here = self.inspected[column.stages[-1]]
            arrives = sum(c.made for c in members if self._made_at(c.defect) < here) - gone
            caught = sum(c.caught.get(stage, 0) for c in members for stage in column.stages)
            removed = caught + sum(c.scrapped.get(s, 0) for c in members for s in column.stages)
            gone += removed
            shade = sum(caught > share * made for share in _SHADES)
            levels = level(arrives), level(arrives - removed)
            catches.append(Catch(_removed(caught, made), shade, *levels))
        scrapped = _removed(sum(sum(each.scrapped.values()) for each in members), made)
        ships = table.ppm(sum(each.ships for each in members))
        return MatrixRow(name, table.ppm(made), catches, scrapped, ships)

    def _notes(
        self, matrix: DefectMatrix, outcome: Outcome, counts: list[DefectCount]
    ) -> Iterator[str]:
        if matrix.shows_scrapped:
            yield "“In scrap” is those that nobody found, in units scrapped for another reason."
        if any(each.made > each.at_its_rate + 0.5 for each in counts):
            yield "“Made” includes units that are scrapped later, so it can exceed the defect rate."
        if matrix.total.ships.value > outcome.outgoing_ppm + 0.5:
            yield "A unit may have several defects, so more defects ship than defective units."
        folds = [f"{len(self.folded):,} smaller defects share a row"] if self.folded else []
        if any(len(column.stages) > 1 for column in matrix.columns):
            folds.append("stations that follow each other in the flow share a column")
        if folds:
            yield f"{sentence(', and '.join(folds))}; result.xlsx has each one."


def _on_route(line: Line, action: str) -> dict[str, int]:
    """Return where on the route each stage operates, or inspects, in order of flow."""
    visits = enumerate(line.route)
    return {line.stages[visit.stage].name: at for at, visit in visits if visit.action == action}


def _by_weight(plans: list[list[DefectCount]]) -> list[int]:
    """Rank the defects: first those over or near a limit, then the most made or shipped."""
    weights = [0.0] * len(plans[0])
    for counts in plans:
        made = sum(each.made for each in counts) or 1
        ships = sum(each.ships for each in counts) or 1
        for k, each in enumerate(counts):
            limit = each.defect.max_outgoing_ppm
            near = limit is not None and each.ships >= _NEAR_ITS_LIMIT * limit
            weight = max(each.made / made, each.ships / ships) + near + each.over_limit
            weights[k] = max(weights[k], weight)
    return sorted(range(len(weights)), key=lambda k: -weights[k])


def _removed(ppm: float, made: float) -> Figure | None:
    """Write an amount that leaves a row, with no more digits than matter beside those made."""
    if not ppm:
        return None
    if ppm < min(1, made / 100):
        return replace(table.ppm(ppm), text=TRACE)
    return replace(table.ppm(ppm), text=formatting.number(ppm, formatting.decimals(ppm, 0, 1)))
