"""Recognises a known name however it is written, and tells a misspelt name from an unknown one."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import LATEST, Coverage, Field, Version
from batchsolver.workbook.parse.pictures import pictured
from batchsolver.workbook.parse.times import SECONDS_A_DAY, as_date
from batchsolver.workbook.parse.units import (
    StatedUnit,
    is_currency,
    is_sign,
    is_unit,
    unit_for,
    words,
)

_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_REMARKS = {"note", "comment", "remark", "description", "source", "readme", "help"}
# Routings and control plans have these columns, which only look like misspellings of ours.
_OWN_NAMES = {
    "owner",
    "owners",
    "tasktime",
    *(f"inspection{word}" for word in ("type", "types", "item", "line", "name", "site", "side")),
    *(f"sample{word}" for word in ("site", "side", "time")),
    *(f"test{word}" for word in ("type", "item", "line", "name", "site")),
}
_LONGEST_NAME = 40  # characters with its unit; help texts are longer, and not worth comparing
_LONGEST_HEADING = 200  # characters, with any remarks in brackets
_ROMAN = {"1": "i", "2": "ii"}
_CONTROLS = [*range(9), *range(14, 28), *range(0x7F, 0x85), *range(0x86, 0xA0)]  # but not spaces
_INVISIBLE = dict.fromkeys([*_CONTROLS, 0xAD, 0x200B, 0x2060, 0xFEFF])


@dataclass(frozen=True)
class Heading:
    """A heading is a known name as a workbook gives it, with its unit."""

    field: Field
    spelling: str  # the field's name, alias or opposite that was matched
    unit: StatedUnit = StatedUnit()  # noqa: RUF009 (a tuple)
    # A scenario's column may be about a stage, a stage and a method, or a defect.
    stage: str | None = None
    method: str | None = None
    defect: str | None = None

    @property
    def owner(self) -> str:
        """Return what stands before the name in a scenario's column, with its colon."""
        return "".join(f"{name}: " for name in (self.stage, self.method, self.defect) if name)

    @property
    def is_opposite(self) -> bool:
        return self.spelling in self.field.opposites

    @cached_property
    def changes_numbers(self) -> bool:
        """Tell whether a number under this heading has to be converted or checked for its unit."""
        return self.is_opposite or self.unit != StatedUnit()

    @property
    def label(self) -> str:
        """Return the name by which messages call it."""
        name = self.spelling if self.is_opposite else self.field.name
        if isinstance(self.field, Coverage) and not self.defect:
            return f"Coverage by {name}"
        return self.owner + name

    @property
    def is_letter(self) -> bool:
        """Tell whether the name is one letter, which may well be the engineer's own symbol."""
        return len(self.spelling) == 1 and not isinstance(self.field, Coverage)

    @property
    def rank(self) -> tuple[bool, int]:
        """Rank it among the headings for one field. Only those of the lowest rank are read."""
        is_qualified = bool(self.unit.unknown or self.unit.misfits)
        if self.field.is_number:
            return is_qualified, self.is_letter
        return is_qualified, (self.field.name, *self.field.aliases).index(self.spelling)


class Names:
    """This looks up the names of some fields, as far as the workbook's format has them."""

    def __init__(self, fields: tuple[Field, ...], version: Version) -> None:
        self.version = version
        self._nearest = lru_cache(maxsize=256)(self._search_near)  # it is asked more than once
        self._unread = tuple(field for field in fields if not version.reads(field))
        self._known = {
            key(spelling): _heading(field, spelling, [])
            for field in filter(version.reads, fields)
            for spelling in (field.name, *field.aliases, *field.opposites, *field.in_ppm)
        }

    def find(self, text: str) -> Heading | None:
        """Return the heading that the text names, with nothing beside it but a unit or brackets."""
        if len(text) > _LONGEST_HEADING:
            return None
        if known := self._known.get(key(text)):
            return known
        for name, rest, asides in _splits(text):
            known = self._known.get("".join(name))
            if known is None or (set(rest) - {"*"} and not known.field.is_number):
                continue
            for aside in asides:  # "Defect rate (f)" only says the name again
                again = self._known.get(key(aside))
                is_same = again and again.field is known.field and not again.unit.power
                if not (again and is_same and again.is_opposite == known.is_opposite):
                    rest += words(aside)
            heading = _heading(known.field, known.spelling, rest)
            return None if heading.is_letter and heading.unit.unknown else heading  # as in "S/N"
        return None

    def near(self, text: str) -> Heading | None:
        """Return the heading that the text misses by a typo, by word order or by an ending."""
        return self._nearest(text)

    def find_or_near(self, text: str) -> Heading | None:
        return self.find(text) or self.near(text)

    def _search_near(self, text: str) -> Heading | None:
        for name, rest, asides in _splits(text) if len(text) <= _LONGEST_HEADING else ():
            if any(map(is_sign, name)):
                continue  # the % of "Defect %" is its unit, and not a typo
            name = [_ROMAN.get(word, word) for word in name] if "type" in name else name
            typed, unordered = "".join(name), _unordered(name)
            if typed in _OWN_NAMES:
                return None
            for right in sorted(self._known, key=lambda right: _edit_distance(typed, right)):
                known = self._known[right]
                spelt, spelt_unordered = _spelt(known.spelling)
                if (known.field.is_number or not rest) and (
                    is_typo(typed, right)
                    or is_typo(typed, right.removesuffix("rate"))
                    or is_typo(unordered, spelt_unordered)
                    or _same_stems(name, spelt)
                ):
                    return _heading(known.field, known.spelling, rest + words(" ".join(asides)))
        return None

    def suggest(self, text: str) -> str | None:
        """Return a known name that the text resembles more loosely than `near` allows."""
        typed = key(text[:_LONGEST_HEADING])
        if typed in _OWN_NAMES:
            return None
        spelt = [known for known in self._known if len(known) > 4]
        inside = sorted((known for known in spelt if known in typed), key=len, reverse=True)
        begun = [known for known in spelt if len(typed) > 4 and known.startswith(typed)]
        close = inside or get_close_matches(typed, spelt, 1, 0.85) or begun
        return self._known[close[0]].spelling if close else None

    def unread(self, text: str) -> Field | None:
        """Return the field that the text would name if the workbook stated the latest format."""
        if self.version.is_stated or not self._unread or len(text) > _LONGEST_NAME:
            return None
        heading = names_of(self._unread, LATEST).find_or_near(text)
        return heading.field if heading else None


@cache
def names_of(fields: tuple[Field, ...], version: Version) -> Names:
    return Names(fields, version)


def as_name(cell: Cell) -> str:
    """Return what a cell shows, such as 4.10 or 0010, as a name.

    A format that rounds is passed over, lest two names become one. A date is given as ISO text.
    """
    content = cell.content
    if content.kind == "date" and (moment := as_date(cell)):
        return moment.isoformat(" ").removesuffix(" 00:00:00")
    if content.kind == "date" and 0 <= content.number < 10_000:
        minutes, seconds = divmod(round(content.number * SECONDS_A_DAY), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    if content.kind == "number" and content.picture:
        return tidy(pictured(content.number, content.picture) or "") or as_stored(cell)
    return as_stored(cell)


def as_stored(cell: Cell) -> str:
    """Return a cell's text, or its number without the zeros and words that its format adds."""
    return tidy(cell.text) if cell.content.kind == "text" else str(cell.content)


def key(text: str) -> str:
    """Reduce a text to its letters, digits and signs, for comparing it with a known name."""
    return "".join(words(text))


@lru_cache(maxsize=256)
def key_without_currency(text: str) -> str:
    """Return the same without any currency, so that "Total (EUR)" gives "total"."""
    return "".join(word for word in words(text) if not is_currency(word))


@lru_cache(maxsize=8192)
def tidy(text: str) -> str:
    """Return a name that the engineer chose, without stray spaces and invisible characters."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@lru_cache(maxsize=8192)
def identity(name: str) -> str:
    """Return a form in which two names are equal if they differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


@lru_cache(maxsize=8192)
def heading_identity(heading: str) -> str:
    """Return the same for an inspection's heading, where spaces around a colon do not matter."""
    return ":".join(part.strip() for part in identity(tidy(heading)).split(":")).rstrip(":")


def is_remark(text: str) -> bool:
    """Tell whether a text heads remarks for people, which cannot change an answer."""
    return any(word.removesuffix("s") in _REMARKS for word in (key(text), *words(text)[-1:]))


def is_typo(typed: str, right: str) -> bool:
    if len(right) < 5 or (len(right) == 5 and typed[:1] != right[0]):
        return False  # "Field" is not a typo for "Yield"
    return _edit_distance(typed, right) <= (1 if len(right) < 9 else 2)


def _heading(field: Field, spelling: str, beside: list[str]) -> Heading:
    """Return a heading with the unit that the words beside it state. DPMO is itself a unit."""
    if ppm_names := {key(name) for name in field.in_ppm}:
        beside = ["ppm" if word in ppm_names else word for word in beside]
        if spelling in field.in_ppm:
            beside.append("ppm")
    return Heading(field, spelling, unit_for(beside, field) if beside else StatedUnit())


def _splits(text: str) -> Iterator[tuple[list[str], list[str], list[str]]]:
    """Yield each way to split a text into a name, the unit around it, and what is in brackets."""
    text = unicodedata.normalize("NFKC", text).replace("/", " per ")
    said, asides = words(_BRACKETED.sub(" ", text)), _BRACKETED.findall(text)
    before = [said.pop(0)] if len(said) > 1 and is_sign(said[0]) else []
    for end in range(len(said), 0, -1):
        after = said[end:]
        if all(is_unit(word) or word == "*" for word in after) or after[0] in ("per", "in"):
            yield said[:end], before + after, asides


@cache
def _spelt(spelling: str) -> tuple[list[str], str]:
    """Return a known name's words, and the same words joined in alphabetical order."""
    return words(spelling), _unordered(words(spelling))


def _unordered(name: list[str]) -> str:
    return "".join(sorted(word for word in name if word != "of"))


def _same_stems(typed: list[str], right: list[str]) -> bool:
    """Tell whether two names differ only in endings, as "Insp. cost" and "Inspection cost" do."""
    if len(right) < 2:
        return False
    typed, right = (name[:-1] if name[-1] == "rate" else name for name in (typed, right))
    return len(typed) == len(right) and all(
        a == b or (min(len(a), len(b)) > 2 and (a.startswith(b) or b.startswith(a)))
        for a, b in zip(typed, right, strict=True)
    )


@lru_cache(maxsize=8192)  # the starters' help texts turn up in every workbook
def _edit_distance(a: str, b: str) -> int:
    """Count the letters added, dropped, changed or swapped between two words, up to 3."""
    if abs(len(a) - len(b)) > 2 or len(set(a) ^ set(b)) > 4:
        return 3
    rows = [list(range(len(b) + 1))]
    for i, x in enumerate(a, 1):
        row = [i]
        for j, y in enumerate(b, 1):
            row.append(min(rows[-1][j] + 1, row[-1] + 1, rows[-1][j - 1] + (x != y)))
            if i > 1 and j > 1 and x == b[j - 2] and y == a[i - 2]:
                row[-1] = min(row[-1], rows[-2][j - 2] + 1)
        rows.append(row)
    return min(rows[-1][-1], 3)
