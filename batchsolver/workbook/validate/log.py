"""From the rows of Log to a tally of what was found where."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.text import plural, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import InspectionName
from batchsolver.workbook.messages import Located, Messages
from batchsolver.workbook.parse.names import heading_identity, identity
from batchsolver.workbook.parse.values import ValueParser
from batchsolver.workbook.records import RawRow, Record
from batchsolver.workbook.schema import CUSTOMER
from batchsolver.workbook.validate.raw_scenario import (
    DefectRows,
    RawScenario,
    Routing,
    closest,
    such_as,
)

_LIKE_A_TALLY = 3  # rows; so many without a repeat are hardly an export of single defects


@dataclass(frozen=True)
class Tally:
    """The count of each defect at each place, with the Found at of its first row."""

    counts: Counter[LogCell] = field(default_factory=Counter)
    cells: dict[LogCell, Cell] = field(default_factory=dict)


class _Mention(NamedTuple):
    """A name in a column of the Log, with its first cell and the number of rows that have it."""

    name: str  # empty for a blank
    place: Located
    rows: int

    def refuse(self, text: str, code: str, messages: Messages, **fields: object) -> None:
        """Add one error for all of its rows."""
        if others := self.rows - 1:
            text += f" The same goes for {others:,} more {plural(others, 'row')}."
        messages.error(self.place, text, None, code=code, name=self.name, rows=self.rows, **fields)


def check_log_parameters(economics: Record, first_row: Located | None, messages: Messages) -> None:
    """Check that Units in log and a Log come together. `first_row` is the Log's, if it has one."""
    if first_row and "units_in_log" not in economics:
        place = economics.place("units_in_log")
        messages.error(
            place if place.sheet else first_row,
            "The Log's counts give no rates without Units in log. In Economics, type the units "
            "that were started on the main line in the period of the Log.",
            code="no-units-in-log",
        )
    elif not first_row and "units_in_log" in economics:
        messages.warn(
            economics.place("units_in_log"),
            "Units in log is not used, as no sheet named 'Log' has any rows. Paste the log into a "
            "sheet of that name, or clear this cell.",
            code="unused-units-in-log",
        )


def tally(rows: list[RawRow], values: ValueParser, base: RawScenario, messages: Messages) -> Tally:
    """Count the finds in the Log. An unknown name is refused once, however many rows have it."""
    groups = _distinct(rows, values)
    names = _mentions(groups, "name", "its Defect", messages)
    places = _mentions(groups, "found_at", "where the defect was found", messages)
    _check_defects(names, base.defects, messages)
    inspections = _inspections(places, base.stages, messages)
    found = Tally()
    for row, repeats in groups:
        defect = base.defects.rows.get(identity(row.get("name") or ""))
        place = inspections.get(heading_identity(row.get("found_at") or ""))
        if defect and place:
            find = LogCell(defect.get("name"), *place)
            found.counts[find] += repeats * ((row.get("count") or 0) if "count" in row else 1)
            found.cells.setdefault(find, row.given["found_at"].cell)
    if len(found.counts) == len(rows) >= _LIKE_A_TALLY:
        _warn_of_blank_counts([row for row, _ in groups], messages)
    return found


def _distinct(rows: Iterable[RawRow], values: ValueParser) -> list[tuple[Record, int]]:
    """Parse each different row once, and return it with the number of rows that are like it."""
    records: dict[object, Record] = {}
    repeats: Counter[object] = Counter()
    for row in rows:
        contents = tuple((cell.column, cell.content) for cell, _ in row.entries)
        if contents not in records:
            records[contents] = values.record(row)
        repeats[contents] += 1
    return [(record, repeats[contents]) for contents, record in records.items()]


def _mentions(
    groups: list[tuple[Record, int]], key: str, what: str, messages: Messages
) -> list[_Mention]:
    """Return each name in a column, and refuse its blanks."""
    firsts: dict[str, Record] = {}
    repeats: Counter[str] = Counter()
    for row, count in groups:
        if key not in row or row.get(key):  # a faulty cell has its message
            name = heading_identity(row.get(key) or "")
            firsts.setdefault(name, row)
            repeats[name] += count
    mentions = []
    for name, row in firsts.items():
        mention = _Mention(row.get(key) or "", row.place(key), repeats[name])
        if key in row:
            mentions.append(mention)
        else:
            text = f"This row does not say {what}. Fill that in, or delete the row."
            mention.refuse(text, "incomplete-log-row", messages, column=key)
    return mentions


def _check_defects(mentions: Iterable[_Mention], defects: DefectRows, messages: Messages) -> None:
    """Refuse each name under Defect that the Defects sheet lacks."""
    for mention in mentions:
        if identity(mention.name) not in defects.rows:
            close = closest(mention.name, defects.names, messages)
            text = (
                f"Defects has no {quoted(mention.name)}. Give it a row there, or use a name from "
                f"there{such_as(close)}. If it is a false call and no defect, take it out of the "
                "Log."
            )
            mention.refuse(text, "unknown-defect", messages, closest=close)


def _inspections(
    mentions: Iterable[_Mention], stages: Routing, messages: Messages
) -> dict[str, tuple[str | None, str | None]]:
    """Return the stage and method for each name that Found at may hold, and refuse the others."""
    known: dict[str, tuple[str | None, str | None]] = {}
    headings = []
    for stage in stages.values():
        known[heading_identity(stage.name)] = stage.name, None
        for method in stage.methods:
            headings.append(heading := InspectionName(stage.name, method).heading)
            known[heading_identity(heading)] = stage.name, method
            if None not in stage.methods and method == stage.current_method:
                known[heading_identity(stage.name)] = stage.name, method  # it can mean no other
    if identity(CUSTOMER) not in map(heading_identity, headings):
        known[identity(CUSTOMER)] = None, None
    for mention in mentions:
        if heading_identity(mention.name) not in known:
            close = closest(mention.name, [CUSTOMER, *headings], messages)
            text = (
                f"No inspection is named {quoted(mention.name)}. Type {CUSTOMER} for a defect that "
                f"came back, or an inspection as it heads its column in Defects{such_as(close)}."
            )
            mention.refuse(text, "unknown-inspection", messages, closest=close)
    return known


def _warn_of_blank_counts(rows: list[Record], messages: Messages) -> None:
    """Warn that a blank counts 1. In a tally, a blank or a dash is more likely meant as 0."""
    blank = [row for row in rows if "count" not in row]
    if len(blank) == len(rows):
        messages.warn(
            rows[0].place("count"),
            "Each row counts as one defect, and no row repeats. If this is a tally, head the "
            "column of its numbers with Count.",
            code="log-without-counts",
        )
        return
    for row in blank:
        text = "A row with no Count is one defect. If there were none, type 0."
        messages.warn(row.place("count"), text, "blank count", code="blank-count")
