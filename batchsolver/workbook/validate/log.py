"""From the rows of Log to a tally of what was found where."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.text import quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import Inspection
from batchsolver.workbook.messages import Messages, Placed
from batchsolver.workbook.parse.names import heading_identity, identity
from batchsolver.workbook.parse.values import Values
from batchsolver.workbook.records import Entries, Record
from batchsolver.workbook.schema import CUSTOMER
from batchsolver.workbook.validate.defects import DefectRows
from batchsolver.workbook.validate.stages import Routing, such_as

_LIKE_A_TALLY = 3  # rows; so many without a repeat are hardly an export of single defects


@dataclass(frozen=True)
class Tally:
    """The count of each defect at each place, with the Found at of its first row."""

    counts: Counter[LogCell] = field(default_factory=Counter)
    cells: dict[LogCell, Cell] = field(default_factory=dict)


def tally(
    rows: list[Entries], values: Values, stages: Routing, defects: DefectRows, messages: Messages
) -> Tally:
    """Refuses each unknown name once, however many rows have it."""
    groups = _alike(rows, values)
    names = _column(groups, "name", "its Defect", messages)
    places = _column(groups, "found_at", "where the defect was found", messages)
    _check_defects(names, defects, messages)
    inspections = _inspections(places, stages, messages)
    found = Tally()
    for row, repeats in groups:
        defect = defects.rows.get(identity(row.get("name") or ""))
        place = inspections.get(heading_identity(row.get("found_at") or ""))
        if defect and place:
            find = LogCell(defect.get("name"), *place)
            found.counts[find] += repeats * ((row.get("count") or 0) if "count" in row else 1)
            found.cells.setdefault(find, row.given["found_at"].cell)
    if len(found.counts) == len(rows) >= _LIKE_A_TALLY:
        _warn_of_blank_counts([row for row, _ in groups], messages)
    return found


def _warn_of_blank_counts(rows: list[Record], messages: Messages) -> None:
    """In a tally, a blank or a dash is more likely a 0 than the 1 that it is read as."""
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


def check_log_parameters(economics: Record, first_row: Placed | None, messages: Messages) -> None:
    """`first_row` is that of the Log, if there is one."""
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


def _alike(rows: Iterable[Entries], values: Values) -> list[tuple[Record, int]]:
    """Each different row is read once, with the number of rows that are like it."""
    records: dict[object, Record] = {}
    repeats: Counter[object] = Counter()
    for row in rows:
        contents = tuple((cell.column, cell.content) for cell, _ in row.entries)
        if contents not in records:
            records[contents] = values.record(row)
        repeats[contents] += 1
    return [(record, repeats[contents]) for contents, record in records.items()]


def _column(
    groups: list[tuple[Record, int]], key: str, what: str, messages: Messages
) -> list[tuple[str, Placed, str]]:
    """Each name in a column, with its first cell and a remark on its other rows."""
    firsts: dict[str, Record] = {}
    repeats: Counter[str] = Counter()
    for row, count in groups:
        if key not in row or row.get(key):  # a faulty cell has its message
            name = heading_identity(row.get(key) or "")
            firsts.setdefault(name, row)
            repeats[name] += count
    named = []
    for name, row in firsts.items():
        others = repeats[name] - 1
        more = f" The same goes for {others:,} more row{'s' * (others > 1)}." if others else ""
        if key in row:
            named.append((row.get(key), row.place(key), more))
        else:
            text = f"This row does not say {what}. Fill that in, or delete the row.{more}"
            messages.error(row.place(key), text, code="incomplete-log-row")
    return named


def _check_defects(
    names: Iterable[tuple[str, Placed, str]], defects: DefectRows, messages: Messages
) -> None:
    for name, place, more in names:
        if identity(name) not in defects.rows:
            hint = such_as(name, (row.get("name") for row in defects.rows.values()), messages)
            messages.error(
                place,
                f"Defects has no {quoted(name)}. Give it a row there, or use a name from there"
                f"{hint}. If it is a false call and no defect, take it out of the Log.{more}",
                code="unknown-defect",
            )


def _inspections(
    places: Iterable[tuple[str, Placed, str]], stages: Routing, messages: Messages
) -> dict[str, tuple[str | None, str | None]]:
    """The stage and method that each name under Found at stands for, by its identity."""
    known: dict[str, tuple[str | None, str | None]] = {}
    headings = [CUSTOMER]
    for stage in stages.values():
        today = identity(stage.row.get("current_method") or "")
        known[heading_identity(stage.name)] = stage.name, None
        for method in stage.methods:
            headings.append(heading := Inspection(stage.name, method).heading)
            known[heading_identity(heading)] = stage.name, method
            if None not in stage.methods and identity(method or "") == today:
                known[heading_identity(stage.name)] = stage.name, method  # it can mean no other
    if identity(CUSTOMER) not in map(heading_identity, headings[1:]):
        known[identity(CUSTOMER)] = None, None
    for name, place, more in places:
        if heading_identity(name) not in known:
            messages.error(
                place,
                f"No inspection is named {quoted(name)}. Type {CUSTOMER} for a defect that came "
                "back, or an inspection as it heads its column in Defects"
                f"{such_as(name, headings, messages)}.{more}",
                code="unknown-inspection",
            )
    return known
