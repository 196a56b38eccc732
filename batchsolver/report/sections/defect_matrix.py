"""The picture of defects against stations, folded to the size of a page or a mail."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from batchsolver.analysis.result import ScenarioResult
from batchsolver.report import formatting, wording
from batchsolver.report.sections.defect_counts import (
    UNIT,
    Counts,
    PlanCounts,
    by_weight,
    in_order_made,
    places,
)

_SHADES = (0.02, 0.2, 0.6)  # of the defects made, the shares caught at which a cell gets darker
_TRACE = "<1"


@dataclass(frozen=True)
class Column:
    """A station, or several that follow each other."""

    stages: tuple[str, ...]
    label: str
    detail: str
    used: bool  # else only the other plan has it


@dataclass(frozen=True)
class Catch:
    """`arrives` and `leaves` are percentages of the row's defects made."""

    text: str  # empty where nothing is caught
    shade: int  # from 0 to 3
    arrives: float
    leaves: float


@dataclass(frozen=True)
class Row:
    name: str
    detail: str  # where it is made
    remark: str  # that nothing sees it, or that it breaks its limit
    made: str
    catches: list[Catch]
    scrapped: str
    ships: float
    limit: str


@dataclass(frozen=True)
class Matrix:
    label: str
    columns: list[Column]
    rows: list[Row]
    total: Row


@dataclass(frozen=True)
class Matrices:
    plans: list[Matrix]  # with the same rows
    unit: str
    notes: list[str]
    any_scrapped: bool  # enough for a column
    most_shipped: float  # of any row


def matrices(
    base: ScenarioResult, plans: list[PlanCounts], *, rows: int, columns: int
) -> Matrices | None:
    """With at most so many rows of defects, and so many columns of stations."""
    if not plans:
        return None
    layout = _Layout(base, plans, rows, columns)
    drawn = [layout.matrix(plan) for plan in plans]
    scrapped = any(row.scrapped not in ("", _TRACE) for matrix in drawn for row in matrix.rows)
    return Matrices(
        plans=drawn,
        unit=UNIT,
        notes=list(_notes(plans, drawn, len(layout.folded), scrapped)),
        any_scrapped=scrapped,
        most_shipped=max(row.ships for matrix in drawn for row in matrix.rows),
    )


class _Layout:
    """The rows and columns that the plans share."""

    def __init__(
        self, base: ScenarioResult, plans: list[PlanCounts], rows: int, columns: int
    ) -> None:
        line = base.scenario.line
        self.inspected, self.operated = places(line, "inspect"), places(line, "operate")
        self.branches = {stage.name: stage.branch for stage in line.stages}
        self.most_columns = columns
        self.stations = {station.stage for plan in plans for station in plan.outcome.plan}
        causes = base.shortfall.defects if base.shortfall else ()
        ranked = sorted(by_weight(plans), key=lambda k: line.defects[k].name not in causes)
        self.folded = set(ranked[rows - 1 :] if len(ranked) > rows else ())
        self.shown = [k for k in in_order_made(line) if k not in self.folded]

    def matrix(self, plan: PlanCounts) -> Matrix:
        columns = self._columns(plan)
        rows = [self._defect(plan.counts[k], columns) for k in self.shown]
        if rest := [plan.counts[k] for k in sorted(self.folded)]:
            over = sum(counts.over_limit for counts in rest)
            remark = f"✗ {over:,} over their limits" if over else ""
            rows.append(self._row(rest, columns, f"{len(rest):,} other defects", remark=remark))
        return Matrix(plan.label, columns, rows, self._row(plan.counts, columns, "All defects"))

    def _columns(self, plan: PlanCounts) -> list[Column]:
        own = {station.stage: station for station in plan.outcome.plan}
        shared = len(self.stations) <= self.most_columns
        stages = [s for s in self.inspected if s in (self.stations if shared else own)]
        count = min(len(stages), self.most_columns)
        columns = []
        for start, end in pairwise(i * len(stages) // (count or 1) for i in range(count + 1)):
            group = tuple(stages[start:end])
            label, station = formatting.name(group[0], 28), own.get(group[0])
            if len(group) > 1:
                label = f"{formatting.name(group[0], 16)} to {formatting.name(group[-1], 16)}"
                detail = formatting.count(len(group), "station")
            elif station:
                method = formatting.name(station.method or "", 20)
                looks = f"{station.repeats} looks" if station.repeats > 1 else ""
                looks = f"sample of {station.sample_size:,}" if station.sample_size else looks
                detail = ", ".join(filter(None, [method, looks]))
            else:
                detail = "not used"
            if len(group) == 1 and (branch := self.branches[group[0]]):
                detail = ", ".join(filter(None, [f"on {formatting.name(branch, 20)}", detail]))
            columns.append(Column(group, label, detail, used=station is not None))
        return columns

    def _defect(self, counts: Counts, columns: list[Column]) -> Row:
        defect = counts.defect
        detail = f"made at {formatting.name(defect.stage, 30)}" if defect.stage else "incoming"
        if (most := counts.caught_most_at) and any(len(c.stages) > 1 for c in columns):
            detail += f"; caught most at {formatting.name(most, 30)}"
        limit = "" if (ppm := defect.max_outgoing_ppm) is None else f"limit {formatting.exact(ppm)}"
        return self._row(
            [counts], columns, formatting.name(defect.name), detail, counts.remark, limit
        )

    def _row(
        self,
        members: Sequence[Counts],
        columns: list[Column],
        name: str,
        detail: str = "",
        remark: str = "",
        limit: str = "",
    ) -> Row:
        made = sum(counts.made for counts in members)

        def made_before(stage: str) -> float:
            at = self.inspected[stage]
            return sum(c.made for c in members if self.operated.get(c.defect.stage or "", 0) < at)

        def percent(amount: float) -> float:
            # What is there at all keeps a hairline.
            return max(round(100 * amount / made, 1), 0.1) if amount > 1e-9 * made else 0

        catches, gone = [], 0.0
        for column in columns:
            arrives = made_before(column.stages[-1]) - gone
            caught = sum(c.caught.get(stage, 0) for c in members for stage in column.stages)
            removed = caught + sum(c.scrapped.get(s, 0) for c in members for s in column.stages)
            leaves, gone = arrives - removed, gone + removed
            shade = sum(caught > share * made for share in _SHADES)
            catches.append(Catch(_text(caught, made), shade, percent(arrives), percent(leaves)))
        scrapped = _text(sum(sum(counts.scrapped.values()) for counts in members), made)
        ships = sum(counts.ships for counts in members)
        return Row(name, detail, remark, formatting.ppm(made), catches, scrapped, ships, limit)


def _text(ppm: float, made: float) -> str:
    if not ppm:
        return ""
    return (
        _TRACE
        if ppm < min(1, made / 100)
        else formatting.number(ppm, formatting.decimals(ppm, 0, 1))
    )


def _notes(
    plans: list[PlanCounts], drawn: list[Matrix], folded: int, scrapped: bool
) -> Iterator[str]:
    if scrapped:
        yield "“In scrap” counts defects that nobody found, in units scrapped for another reason."
    every = [counts for plan in plans for counts in plan.counts]
    if any(c.made > c.at_its_rate + 0.5 for c in every):
        yield "“Made” includes the units that are scrapped later, so it can exceed the defect rate."
    if any(m.total.ships > p.outcome.outgoing_ppm + 0.5 for m, p in zip(drawn, plans, strict=True)):
        yield "A unit may have several defects, so more defects ship than defective units."
    grouped = any(len(column.stages) > 1 for matrix in drawn for column in matrix.columns)
    folds = [f"{folded:,} smaller defects share a row"] * bool(folded)
    folds += ["stations that follow each other in the flow share a column"] * grouped
    if folds:
        yield f"{wording.sentence(', and '.join(folds))}; result.xlsx has each one."
