"""Guesses what the Log's unread columns hold, to say so. A guess is never read."""

import re
from collections.abc import Collection, Iterable
from typing import NamedTuple

from batchsolver.workbook.cells import Cell, Row
from batchsolver.workbook.export.layout import Layout
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.parse.numerals import is_blank, is_numeric, numeral
from batchsolver.workbook.parse.times import as_date
from batchsolver.workbook.parse.units import words

MOST_VALUES = 20  # a column with no more different values has them listed

_BAD = (
    r"(defect|reject|rej|scrap|fail|fault|error|fehler|ausschuss|nonconform|rework)\w*"
    r"|ng|nok|nio|bad|nc|不良\w*"
)
_AMOUNT = r"qty|quantity|count|counts|cnt|pcs|pieces|total|sum|anzahl|\w*menge|cantidad|\w*数量?"
_AMOUNT += r"|quantité|qté|occurrences|frequency|freq|(no|number|num|nr) of"
_NO_AMOUNT = r"code|id|type|class|cost|price|rate|ppm|%|time|order|lot|batch|size|category"
# For each key, the words of a likely heading. The first pattern is plain, the second loose.
_WORDS = {
    "name": (r"(defect|failure|fault|fehler|symptom|nonconform)\w*", r"reason|label|cause|error"),
    "found_at": (r"station|found|detected", r"tester|inspection|activity|operation|step|process"),
    "inspected": (r"inspected|tested|checked|geprüft", r"produced|output|input"),
    "serial": (r"serial\w*|sn|s n|barcode", r"(unit|board|panel|pcb) id"),
    "date": (r"date|datum", r"\w*"),
    "lot": (r"lot|batch|charge", r"order|wo|job|case"),
}
_PANEL = r"panel\w*|nutzen\w*|array|tray|carrier"  # each of which holds several units
_POSITION = r"figure|position|pos|board|pcb|image|cavity|slot|nest|module|block"
_GOOD = r"good|ok|pass|passed|completed|yield|accepted"
_VERDICT = r"result|verdict|label|status|repair|disposition|judge?ment|decision|outcome|ergebnis"
_PASS, _FAIL = r"pass|passed|ok|good|io|p", r"fail|failed|ng|nok|nio|bad|reject|rejected|f"
_FALSE_CALL = (
    r"false ?(call|alarm|reject|fail|scrap)\w*|no (fault|defect|trouble)|nff|ntf|pseudo\w*"
)


class Guess(NamedTuple):
    """A likely value for Log columns. It is safe if its heading can hardly mean anything else."""

    value: str
    is_safe: bool


def likely_counts(layout: Layout, rows: Collection[Row]) -> list[int]:
    """Return the unread columns that look like a count of defects, the likeliest first."""
    if layout.gives("count") or ("count" in layout.typed and "count" not in layout.faults):
        return []
    ranks = {}
    for column, said in _unread(layout).items():
        is_bad, is_amount = _has(_BAD, said), _has(_AMOUNT, said)
        if (is_bad or is_amount) and not _has(f"{_NO_AMOUNT}|{_GOOD}", said):
            cells = _cells(column, rows)
            is_code = not is_amount and re.search(r"\b(no|nr|number)$", said)
            if _are_counts(cells) and not is_code and {*map(as_name, cells)} != {"1"}:
                ranks[column] = not is_bad, not is_amount
    return sorted(ranks, key=lambda column: ranks[column])


def guess(layout: Layout, rows: Collection[Row]) -> dict[str, Guess]:
    """Return what Log columns might say, by key, for what the layout has no column for."""
    unread = _unread(layout)
    cells = {column: filled for column in unread if (filled := _cells(column, rows))}
    counts = [column for column in cells if _are_counts(cells[column])]
    dates = [column for column in cells if _is_day(cells[column][0])]
    others = [column for column in cells if column not in dates]
    worded = [c for c in others if c not in counts or _has("code", unread[c])]
    among = {"name": worded, "found_at": worded, "inspected": counts, "date": dates}
    found: dict[str, int] = {}
    guesses = {}
    if likely := likely_counts(layout, rows):
        found["count"] = likely[0]
        is_safe = _has(_BAD, unread[likely[0]]) and not any(
            _has(_BAD, unread[c]) for c in likely[1:]
        )
        guesses["count"] = Guess(layout.title(likely[0]), is_safe)
    for key, (plain, loose) in _WORDS.items():
        free = [c for c in among.get(key, others) if c not in found.values()]
        likely = [c for c in free if _has(plain, unread[c])]
        is_safe = len(likely) == 1
        likely = likely or [c for c in free if _has(loose, unread[c])]
        if (
            likely
            and key not in layout.columns
            and (key not in layout.typed or key in layout.faults)
        ):
            found[key] = likely[0]
            guesses[key] = Guess(layout.title(likely[0]), is_safe)
    if "serial" in found and (position := place_in_panel(layout, found["serial"])):
        guesses["serial"] = Guess(f"{guesses['serial'].value} + {position}", False)
    rejected = [*layout.of("count"), found.get("count")][0]
    good = [column for column in counts if _has(_GOOD, unread[column])]
    if good and rejected and "inspected" not in found and not layout.gives("inspected"):
        guesses["inspected"] = Guess(f"{layout.title(good[0])} + {layout.title(rejected)}", False)
    return guesses


def place_in_panel(layout: Layout, serial: int) -> str | None:
    """If this column seems to name a whole panel, return the heading of the place within it."""
    if not _has(_PANEL, _said(layout.title(serial))):
        return None
    places = (c for c, said in _unread(layout).items() if c != serial and _has(_POSITION, said))
    return next(map(layout.title, places), None)


def may_be_verdicts(layout: Layout, rows: Collection[Row]) -> list[int]:
    """Return the unread columns that may mark passes or false calls, by heading or by value."""
    headed = [column for column, said in _unread(layout).items() if _has(_VERDICT, said)]
    return [*likely_verdicts(layout, rows), *headed]


def likely_verdicts(layout: Layout, rows: Collection[Row]) -> dict[int, str]:
    """Return each unread column that seems to mark passes or false calls, with that value."""
    found = {}
    is_judged = bool({"reject_if", "real_if"} & layout.typed.keys())
    is_waived = "real_if" in layout.typed and not layout.gives("real_if")
    for column in () if is_waived else layout.header.keys() - layout.read:
        texts = dict.fromkeys(row[column].text for row in rows if column in row)
        said = {text: " ".join(words(text)) for text in texts if len(texts) <= MOST_VALUES}
        marks = [text for text in said if _has(_FALSE_CALL, said[text])]
        if not is_judged and any(re.fullmatch(_FAIL, text) for text in said.values()):
            marks += [text for text in said if re.fullmatch(_PASS, said[text])]
        if marks:
            found[column] = marks[0]
    return found


def few_values(layout: Layout, rows: Collection[Row]) -> dict[str, tuple[str, ...]]:
    """Return the values that each column shows, by its heading, if it shows only a few."""
    found = {}
    for column in layout.header:
        distinct = {cell.content: cell for cell in _cells(column, rows)}
        if 0 < len(distinct) <= 5 * MOST_VALUES:  # several contents may show alike
            cells = (cell for cell in distinct.values() if cell.content.kind != "date")
            if 0 < len(shown := tuple(dict.fromkeys(map(as_name, cells)))) <= MOST_VALUES:
                found[layout.title(column)] = shown
    return found


def _unread(layout: Layout) -> dict[int, str]:
    """Return the words of each heading that no key takes."""
    taken = layout.of(*layout.columns)
    return {column: _said(layout.title(column)) for column in layout.header if column not in taken}


def _said(heading: str) -> str:
    """Return a heading's words. "RejectQty" has two."""
    seams = r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])"
    return " ".join(words(re.sub(seams, " ", heading.replace("#", " qty "))))


def _has(pattern: str, said: str) -> bool:
    return bool(re.search(rf"(^| )({pattern})( |$)", said))


def _cells(column: int, rows: Iterable[Row]) -> list[Cell]:
    return [row[column] for row in rows if column in row and not is_blank(row[column])]


def _is_day(cell: Cell) -> bool:
    return bool(as_date(cell) or re.match(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}( |$)", cell.text))


def _are_counts(cells: list[Cell]) -> bool:
    """Tell whether most of these cells hold whole numbers."""

    def is_count(cell: Cell) -> bool:
        found = numeral(cell.text) if cell.text else None
        readings = found.readings.values() if found else [cell.content.number]
        return is_numeric(cell) and any(number >= 0 and number % 1 == 0 for number in readings)

    sample = cells[:200]
    return 2 * sum(map(is_count, sample)) > len(sample)
