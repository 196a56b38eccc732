"""From the rows of Log to a tally of what was found where.

This loads pandas, so import it only for a workbook that has a Log.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from batchsolver.analysis.estimation.estimates import LogCell
from batchsolver.text import count, listed, plural, quoted
from batchsolver.workbook.cells import Cell
from batchsolver.workbook.export import advice
from batchsolver.workbook.export.conditions import BLANK
from batchsolver.workbook.export.frame import FAULTY, PASS, REAL, FrameReader
from batchsolver.workbook.export.layout import NAMING
from batchsolver.workbook.export.table import Export
from batchsolver.workbook.fields import InspectionName, Version
from batchsolver.workbook.messages import Located, Messages
from batchsolver.workbook.parse.names import as_name, heading_identity, identity
from batchsolver.workbook.parse.values import ValueParser
from batchsolver.workbook.schema import CUSTOMER, LOG_COLUMNS
from batchsolver.workbook.validate.raw_scenario import RawScenario, Routing, closest, such_as

_LIKE_A_TALLY = 3  # rows; so many without a repeat are hardly an export of single defects
_SOURCES = ("inspected", "serial", "lot", "date", "real_if")

_Place = tuple[str | None, str | None]  # a stage and a method; the customer has neither
_WITHOUT_NAMES = (
    " If the Log names its defects, the marked copy lists them once it knows that column. If it "
    "does not, one row is enough, such as 'Reject'."
)
_MAX_UNKNOWN_PLACES = 3  # more are hardly slips, but rows of other work, and share one message


@dataclass(frozen=True, eq=False)
class Tally:
    """What a Log holds.

    Attributes:
        counts: The real finds of each defect at each place.
        cells: The Found at of the first row of each.
        rows: The rows that Keep if keeps, with the columns `row` (its number), `place`, `defect`,
            `verdict` ("real", "false call" or "pass") and `count`. A row that needs no place or no
            defect may have None. Where the Log gives them, it also has `inspected`, `serial`, `lot`
            and `date`.
        sources: The cell that puts each of those four to use, and "real_if".
    """

    counts: Counter[LogCell]
    cells: dict[LogCell, Cell]
    rows: pd.DataFrame
    sources: dict[str, Cell]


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


def tally(
    export: Export, version: Version, values: ValueParser, base: RawScenario, messages: Messages
) -> Tally | None:
    """Count the finds in a Log that has rows. If that fails, the messages say why."""
    return _Tallying(export, version, base, messages).tally(values)


class _Tallying:
    """One Log, on its way to a tally. An unknown name is refused once for all of its rows."""

    def __init__(
        self, export: Export, version: Version, base: RawScenario, messages: Messages
    ) -> None:
        self.export, self.layout, self.version = export, export.layout, version
        self.base, self.messages = base, messages
        self.reads_columns = version.reads(LOG_COLUMNS)
        self.places, self.inspections = _known_places(base.stages)
        self.defaults = self._defaults()

    def tally(self, values: ValueParser) -> Tally | None:
        layout, first = self.layout, self.export.place(next(iter(self.export.rows)), "name")
        is_understood = self._is_understood()
        if not self.base.defects:
            self.messages.error(
                first,
                "The Log fills blanks in Defects, but that lists no defect. Give each kind of "
                "defect a row there with its Stage, and each inspection a column of coverages."
                + (_WITHOUT_NAMES if self.reads_columns else ""),
                code="log-without-defects",
            )
        if not is_understood:
            return None
        self._check_units(first)
        reader = FrameReader(self.export, values, self.messages)
        if (rows := self._rows(reader)) is None:
            return None
        needs_place = (rows["figure"] > 0) & ((rows["verdict"] != PASS) | ("inspected" in rows))
        needs = {"name": rows["verdict"] == REAL, "found_at": needs_place}
        names = {key: reader.names(key, needs[key], self.defaults.get(key)) for key in NAMING}
        rows["defect"] = self._defects(names["name"], needs["name"] & (names["name"] != FAULTY))
        rows["place"] = self._places(names["found_at"], needs_place & (names["found_at"] != FAULTY))
        if not self.base.defects:
            return None
        self._warn_of_unplaced(rows, names["found_at"])
        self._warn_of_repeated_units(rows)
        sources = {key: layout.source(key) for key in _SOURCES if layout.gives(key)}
        # A count of 0 says that none were found there, which a pass does not.
        found = self._counted(rows[needs["name"] | (rows["figure"] == 0)], rows, sources)
        advice.warn_of_unread_names(self.export, self.messages)
        advice.warn_of_panels(layout, self.messages)
        real = rows.index[needs["name"]].tolist()
        advice.warn_of_unread_verdicts(self.export, real, self.version, self.messages)
        if not advice.warn_of_unread_counts(self.export, self.version, self.messages):
            self._warn_of_no_counts(found)
        verdicts = Counter(rows["verdict"].tolist())
        advice.note_reading(self.export, self.defaults, verdicts, self.messages)
        return found

    def _defaults(self) -> dict[str, str]:
        """Return the defect and the inspection that stand for all rows, where no column does."""
        layout, stages = self.layout, self.base.stages.values()
        today = [InspectionName(s.name, s.current_method) for s in stages if s.row.get("current")]
        choices = {"name": self.base.defects.names, "found_at": [i.heading for i in today]}
        if cell := layout.constants.get("found_at"):
            choices["found_at"] = [as_name(cell)]
        return {
            key: names[0]
            for key, names in choices.items()
            if self.reads_columns and key not in layout.columns and len(names) == 1
        }

    def _is_understood(self) -> bool:
        """Tell whether the Log says what was found and where. If not, refuse it."""
        layout, faults = self.layout, dict(self.layout.faults)
        place = self.defaults.get("found_at", "")
        if "found_at" in layout.constants and heading_identity(place) not in self.places:
            faults["found_at"] = place
        known = {*layout.columns, *self.defaults, *faults}
        lacking = [key for key in NAMING if key not in known]
        advice.refuse_layout(self.export, faults, self.messages)
        is_bare = not (layout.read or layout.typed)  # else any sheet at all would pass for a Log
        if lacking or is_bare:
            advice.refuse_lacking(self.export, lacking, self.version, self.messages)
        return not (faults or lacking or is_bare)

    def _check_units(self, first_row: Located) -> None:
        economics = self.base.economics
        if "units_in_log" not in economics and not self.layout.gives("inspected"):
            place = economics.place("units_in_log")
            text = (
                "The Log's counts give no rates without Units in log. In Economics, type the units "
                "that were started on the main line in the period of the Log."
            )
            if self.reads_columns:
                text += (
                    " If the Log has the units inspected, give Inspected in Log columns instead."
                )
            self.messages.error(place if place.sheet else first_row, text, code="no-units-in-log")

    def _rows(self, reader: FrameReader) -> pd.DataFrame | None:
        """Return the rows that are kept, or refuse the conditions."""
        rows = reader.frame()
        advice.refuse_layout(self.export, reader.faults, self.messages)
        if rows.empty and not reader.faults:
            self.messages.error(
                self.layout.typed["keep_if"],
                "Keep if keeps no row of the Log. Mend its values. To keep any of several, put "
                "commas between them; semicolons part conditions that must all hold.",
                code="log-nothing-kept",
            )
        return None if rows.empty or reader.faults else rows

    def _mentions(self, key: str, names: pd.Series, what: str) -> Iterator[_Mention]:
        """Yield each of these names once, and refuse the blanks."""
        texts = names.fillna("")
        alike = texts.map({text: heading_identity(text) for text in texts.unique()})
        for numbers in alike.groupby(alike, sort=False).groups.values():
            first = numbers[0]
            mention = _Mention(texts[first], self.export.place(first, key), len(numbers))
            if mention.name:
                yield mention
                continue
            text = f"This row does not say {what}. Fill that in, or delete the row."
            if self.reads_columns:
                heading = self.layout.title(self.layout.of(key)[0])
                condition = "Reject if" if key == "name" else "Keep if"
                text += (
                    f" To pass over such rows, type {quoted(f'{heading} <> {BLANK}')} beside "
                    f"{condition} in Log columns."
                )
            mention.refuse(text, "incomplete-log-row", self.messages, column=key)

    def _defects(self, names: pd.Series, needed: pd.Series) -> pd.Series:
        """Return each row's defect as Defects spells it, and refuse the needed ones it lacks."""
        defects = self.base.defects
        cure = "take it out of the Log"
        if self.reads_columns:
            cure = "say so with Reject if or Real if in Log columns"
        for mention in self._mentions("name", names[needed], "its Defect"):
            if identity(mention.name) not in defects.rows:
                close = closest(mention.name, defects.names, self.messages)
                text = (
                    f"Defects has no {quoted(mention.name)}. Give it a row there, or use a name "
                    f"from there{such_as(close)}. If it is a pass or a false call, {cure}."
                )
                mention.refuse(text, "unknown-defect", self.messages, closest=close)
        spelt = {key: row.get("name") for key, row in defects.rows.items()}
        return _looked_up(names, lambda name: spelt.get(identity(name)))

    def _places(self, names: pd.Series, needed: pd.Series) -> pd.Series:
        """Return each row's place, and refuse the needed ones that the line lacks."""
        mentions = self._mentions("found_at", names[needed], "where the defect was found")
        unknown = [m for m in mentions if heading_identity(m.name) not in self.places]
        if self.reads_columns and len(unknown) > _MAX_UNKNOWN_PLACES:
            self._refuse_other_work(unknown)
            unknown = []
        for mention in unknown:
            close = closest(mention.name, [CUSTOMER, *self.inspections], self.messages)
            text = (
                f"No inspection is named {quoted(mention.name)}. Type {CUSTOMER} for a defect that "
                f"came back, or an inspection as it heads its column in Defects{such_as(close)}."
            )
            if self.reads_columns:
                text += f" {self._ways_to_place()}"
            mention.refuse(text, "unknown-inspection", self.messages, closest=close)
        return _looked_up(names, lambda name: self.places.get(heading_identity(name)))

    def _refuse_other_work(self, unknown: list[_Mention]) -> None:
        names = tuple(mention.name for mention in sorted(unknown, key=lambda m: -m.rows))
        text = f"No inspection is named {listed(map(quoted, names), 'or', most=30)}."
        self.messages.error(
            unknown[0].place,
            f"{text} {self._ways_to_place()}",
            code="unknown-inspections",
            names=names,
        )

    def _ways_to_place(self) -> str:
        heading = self.layout.title(self.layout.of("found_at")[0])
        return (
            f"Stages has {listed(map(quoted, self.inspections), most=8) or 'none'}. To read only "
            f"some rows, type {quoted(f'{heading} = …')} beside Keep if in Log columns. If those "
            "are all of one inspection, type its name beside Found at."
        )

    def _counted(self, finds: pd.DataFrame, rows: pd.DataFrame, sources: dict[str, Cell]) -> Tally:
        """Sum the finds by defect and place."""
        kept = rows.drop(columns="figure").reset_index(drop=True)
        found = Tally(Counter(), {}, kept, sources)
        # That no defect came back needs no name, and any defect will say it.
        is_return = finds["place"].map(lambda place: place == (None, None)).astype(bool)
        defects = finds["defect"].mask(
            is_return & finds["defect"].isna(), self.base.defects.names[0]
        )
        places, known = finds["place"].factorize()
        groups = finds.groupby([defects, places], sort=False)
        sums = groups.agg(total=("count", "sum"), first=("row", "first"))
        for (defect, place), total, first in sums.itertuples():
            if place >= 0:
                find, row = LogCell(defect, *known[place]), self.export.rows[first]
                cells = (row[column] for column in self.layout.of("found_at") if column in row)
                found.counts[find] = int(total)
                found.cells[find] = next(cells, self.layout.typed.get("found_at") or row[min(row)])
        return found

    def _warn_of_unplaced(self, rows: pd.DataFrame, names: pd.Series) -> None:
        """Warn of units that count nowhere, as a slip in their place would raise the rates."""
        if "inspected" not in rows:
            return
        lost = names[rows["place"].isna() & (rows["figure"] == 0) & (rows["inspected"] > 0)]
        if not lost.empty:
            places = tuple(lost.fillna(BLANK).unique())
            self.messages.warn(
                self.export.place(lost.index[0], "found_at"),
                f"The units of {count(len(lost), 'row')} without defects are not counted, as no "
                f"inspection is named {listed(map(quoted, places), 'or')}. Mend the name, or leave "
                "out such rows with Keep if.",
                code="log-units-unplaced",
                names=places,
                rows=len(lost),
            )

    def _warn_of_repeated_units(self, rows: pd.DataFrame) -> None:
        """Warn if a lot's rows each give all of its units, as a report of defects by lot does."""
        # Without lots, a day's rows are one for each defect, if the Log names those.
        key = "date" if "lot" not in rows and self.layout.gives("name") else "lot"
        if key not in rows or len(self.layout.of("inspected")) != 1 or "serial" in rows:
            return
        rows = rows[rows["inspected"] > 0]
        lots = rows.groupby([rows["place"].factorize()[0], key], sort=False).agg(
            size=("row", "size"),
            first=("row", "first"),
            least=("inspected", "min"),
            most=("inspected", "max"),
        )
        several = lots[(lots["size"] > 1) & (lots["most"] > 1)]
        repeating = several[several["least"] == several["most"]]
        if 2 * len(repeating) > len(several):
            self.messages.warn(
                self.export.place(repeating["first"].iloc[0], "inspected"),
                f"In {count(len(repeating), key)}, all rows have the same Inspected. The rows are "
                f"added up, so if that is the figure of the whole {key}, the rates come out too "
                f"low. Keep it in one row of each {key}, and clear it in the others.",
                code="log-inspected-repeated",
                lots=len(repeating),
            )

    def _warn_of_no_counts(self, found: Tally) -> None:
        """Warn of what looks like a tally, but has no number that is read."""
        export, layout = self.export, self.layout
        has_counts = any(c in row for c in layout.of("count") for row in export.rows.values())
        is_like_a_tally = len(found.counts) == len(export.rows) >= _LIKE_A_TALLY
        if is_like_a_tally and not has_counts and "count" not in layout.typed:
            self.messages.warn(
                export.place(next(iter(export.rows)), "count"),
                "Each row counts as one defect, and no row repeats. If this is a tally, head the "
                "column of its numbers with Count.",
                code="log-without-counts",
            )


def _looked_up(names: pd.Series, find: Callable[[str], object]) -> pd.Series:
    """Return what `find` gives for each name, or None for a blank."""
    found = {name: find(name) for name in names.dropna().unique()}
    return pd.Series([found.get(name) for name in names.tolist()], names.index, object)


def _known_places(stages: Routing) -> tuple[dict[str, _Place], list[str]]:
    """Return the place for each name that Found at may hold, and the inspections' headings."""
    known: dict[str, _Place] = {}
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
    return known, headings
