"""From the rows of Defects to the defects and coverages of the model."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

from batchsolver.model.line import Defect
from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Coverage, Inspection
from batchsolver.workbook.messages import Messages, Place, Placed
from batchsolver.workbook.parse.names import heading_identity, identity
from batchsolver.workbook.records import Entry, Given, Record
from batchsolver.workbook.schema import DEFECT_FIELDS, INCOMING, MARK, MAX_INSPECTIONS
from batchsolver.workbook.validate.stages import Routing, such_as

_INCOMING = identity(INCOMING)


@dataclass(frozen=True)
class DefectRows:
    """The Defects sheet, or what a scenario changes in it. It is false if it lists no defect."""

    rows: dict[str, Record] = field(default_factory=dict)  # by the identity of each name
    coverage: dict[Inspection, dict[str, Given]] = field(default_factory=dict)  # by those too
    headers: dict[Inspection, Cell] = field(default_factory=dict)
    free_header: Place = field(default_factory=Place)
    has_log: bool = False  # which fills the blanks

    def __bool__(self) -> bool:
        return bool(self.rows)

    @cached_property
    def _by_stage(self) -> dict[str, list[Record]]:
        made: dict[str, list[Record]] = {}
        for row in self.rows.values():
            made.setdefault(origin(row), []).append(row)
        return made

    def made_at(self, stage: str) -> list[Record]:
        """The rows of the defects that a stage makes, by its identity."""
        return self._by_stage.get(stage, [])

    def given_rate(self, row: Record, key: str, stages: Routing) -> Given | None:
        """A defect's own rate or bad lot rate; else its stage's, if it is the only defect there."""
        if key in row or origin(row) not in stages or len(self.made_at(origin(row))) > 1:
            return row.given.get(key)
        given = stages[origin(row)].row.given.get(key)
        if given and isinstance(given.value, float):
            return given._replace(value=_at_each_opportunity(given.value, row))
        return given

    def over(self, base: "DefectRows") -> "DefectRows":
        """A scenario's changes, with the base's values in their blanks."""
        if not self:
            return base
        rows = {name: row.over(base.rows[name]) for name, row in self.rows.items()}
        columns = {i: base.coverage.get(i, {}) | cells for i, cells in self.coverage.items()}
        return replace(base, rows=base.rows | rows, coverage=base.coverage | columns)

    def shares(self, inspection: Inspection, method: Record) -> dict[str, float]:
        """The coverages above 0, by the names of the defects."""
        marked = _complement(method.get("escape_rate") or 0)
        cells: dict[str, Any] = self.coverage.get(inspection, {})
        shares = ((name, marked if c.value == MARK else c.value) for name, c in cells.items())
        return {self.rows[name].get("name"): share for name, share in shares if share}


def defect_rows(
    rows: dict[str, Record], headers: Iterable[Entry], free_header: Place | None = None
) -> DefectRows:
    """Takes the coverages out of the rows, and sorts them by inspection."""
    fields = {h.field: cell for cell, h in headers if isinstance(h.field, Coverage)}
    coverage = {
        f.inspection: {name: row.given.pop(f.key) for name, row in rows.items() if f.key in row}
        for f in fields
    }
    cells = {f.inspection: cell for f, cell in fields.items()}
    return DefectRows(rows, coverage, cells, free_header or Place())


def check_defects(
    defects: DefectRows, stages: Routing, economics: Record, messages: Messages
) -> None:
    """Each has a name of its own, a stage and a rate."""
    taken = _check_headings(stages, messages)
    for row in defects.rows.values():
        if heading_identity(row.get("name")) in taken:
            text = f"{quoted(row.get('name'))} is the name of a stage or a method."
            messages.error(
                row.place("name"),
                f"{text} Give the defect a name of its own.",
                code="defect-name-taken",
            )
        if _check_stage(row, stages, messages):
            _check_rate(row, row.place("defect_rate"), defects, stages, economics, messages)
    if len(defects.headers) > MAX_INSPECTIONS:
        messages.error(
            list(defects.headers.values())[MAX_INSPECTIONS],
            f"This sheet has too many columns: {MAX_INSPECTIONS:,} inspections is the limit. "
            "Remove some, and set their Inspect to never in Stages.",
            code="too-many-inspections",
        )


def check_moves(
    change: DefectRows, defects: DefectRows, stages: Routing, economics: Record, messages: Messages
) -> None:
    """A scenario that moves a defect to another stage may leave one there without a rate."""
    for moved in change.rows.values():
        if "stage" in moved and _check_stage(moved, stages, messages):
            for row in defects.rows.values():
                if origin(row) == origin(moved):
                    _check_rate(row, moved.place("stage"), defects, stages, economics, messages)


def check_rates_are_used(
    typed: Routing, economics: Record, defects: DefectRows, stages: Routing, messages: Messages
) -> None:
    """Refuses a rate in `typed` or `economics` that no defect takes: it would count for nothing."""
    if not (rates := list(_stage_rates(typed, economics))):
        return
    blank = [origin(row) for row in defects.rows.values() if "defect_rate" not in row]
    takers = {name for name in blank if not defects.has_log or len(defects.made_at(name)) == 1}
    if takers - stages.keys() - {_INCOMING}:
        return  # a defect whose stage is misspelt may be meant to take any of them
    for name, given, is_above_0 in rates:
        source = _INCOMING if name is None else name
        if source in takers and (name is not None or source not in stages):
            continue
        where = INCOMING if name is None else quoted(stages[name].name)
        what = "Incoming quality" if name is None else f"the Defect rate of {where}"
        text = f"No row of Defects uses {what}, and that sheet must list every defect."
        if typed is stages:
            cure = f"Clear this cell, and give each defect of {where} a row with its own rate."
        else:
            cure = "Head the column with a defect instead, as in 'Burr: Defect rate'."
        if is_above_0:
            messages.error(given.cell, f"{text} {cure}", code="unused-rate")
        elif typed is not stages and defects.made_at(source):
            messages.warn(given.cell, f"This changes nothing. {text} {cure}", code="unused-rate")


def check_columns(stages: Routing, defects: DefectRows, messages: Messages) -> None:
    for stage in stages.values():
        for inspection in [usable for usable in stage.usable if usable not in defects.headers]:
            messages.error(
                defects.free_header,
                f"The inspection {quoted(inspection.heading)} has no column, so nothing says which "
                "defects it sees. If its column has another heading, such as the tester's name, "
                "change that. Else head a column with this name and type its coverages, or take "
                f"the inspection out of {'Methods' if inspection.method else 'Stages'}.",
                code="no-coverage-column",
            )


def lacks_rate(row: Record, defects: DefectRows, stages: Routing, economics: Record) -> bool:
    """Whether it has no rate of its own, and none to take from Stages or Economics."""
    if defects.given_rate(row, "defect_rate", stages):
        return False
    is_incoming = origin(row) not in stages and len(defects.made_at(origin(row))) == 1
    return not (is_incoming and "incoming_quality" in economics)


def build_defect(row: Record, defects: DefectRows, stages: Routing, economics: Record) -> Defect:
    """For a row that has passed its checks."""
    values = {f.key: row.get(f.key) for f in DEFECT_FIELDS if f.key in row}
    stage = stages.get(origin(row))
    for key in ("defect_rate", "bad_lot_defect_rate"):
        if given := defects.given_rate(row, key, stages):
            values[key] = given.value
    if "defect_rate" not in values:
        values["defect_rate"] = _at_each_opportunity(_spoiled(economics), row)
    return Defect(name=row.get("name"), stage=stage.name if stage else None, **values)


def _at_each_opportunity(share_of_units: float, row: Record) -> float:
    opportunities: int = row.get("opportunities") or 1
    if opportunities == 1 or share_of_units == 1:
        return share_of_units
    return -math.expm1(math.log1p(-share_of_units) / opportunities)


def _check_headings(stages: Routing, messages: Messages) -> set[str]:
    """The names that head columns, each of which must mean one thing."""
    taken: set[str] = set()
    for stage in stages.values():
        named = [(None, stage.row), *((row.get("name"), row) for row in stage.method_rows)]
        for method, row in named:
            heading = Inspection(stage.name, method).heading
            if heading_identity(heading) in taken:
                text = f"{quoted(heading)} would head two columns in Defects. Rename this one."
                messages.error(row.place("name"), text, code="ambiguous-heading")
            taken.add(heading_identity(heading))
    return taken


def _check_stage(row: Record, stages: Routing, messages: Messages) -> bool:
    if origin(row) in stages or origin(row) == _INCOMING:
        return True
    cure = f"Type {INCOMING}, or a name from Stages"
    if name := row.get("stage"):
        hint = such_as(name, (stage.name for stage in stages.values()), messages)
        messages.error(
            row.place("stage"),
            f"No stage is named {quoted(name)}. {cure}{hint}.",
            code="unknown-stage",
        )
    elif "stage" not in row:
        messages.error(
            row.place("stage"),
            f"Nothing says which stage makes this defect. {cure}.",
            code="defect-without-stage",
        )
    return False


def _check_rate(
    row: Record,
    place: Placed,
    defects: DefectRows,
    stages: Routing,
    economics: Record,
    messages: Messages,
) -> None:
    if defects.has_log or not lacks_rate(row, defects, stages, economics):
        return
    stage = stages.get(origin(row))
    where = quoted(stage.name) if stage else INCOMING
    if (count := len(defects.made_at(origin(row)))) > 1:
        why = f"it is one of {count} defects of {where}, which cannot share one"
    else:
        why = f"{where} has none in Stages" if stage else "Economics has no Incoming quality"
    text = f"{quoted(row.get('name'))} has no Defect rate, and {why}."
    messages.error(
        place,
        f"{text} Type this defect's own rate, or fill in the sheet Log.",
        code="no-defect-rate",
    )


def _stage_rates(stages: Routing, economics: Record) -> Iterator[tuple[str | None, Given, bool]]:
    """Each with its stage's identity, or None for Incoming quality, and whether it spoils any."""
    for name, stage in stages.items():
        if (rate := stage.row.get("defect_rate")) is not None:
            yield name, stage.row.given["defect_rate"], rate > 0
    if (quality := economics.get("incoming_quality")) is not None:
        yield None, economics.given["incoming_quality"], quality < 1


def origin(row: Record) -> str:
    """The identity of the stage that makes a defect."""
    return identity(row.get("stage") or "")


def _spoiled(economics: Record) -> float:
    """The share of incoming units that are defective, which must not round to 1."""
    return min(_complement(economics.get("incoming_quality")), math.nextafter(1, 0))


def _complement(share: float) -> float:
    """1 - share as it would be typed, without the noise of binary fractions."""
    return float(1 - Decimal(repr(share)))
