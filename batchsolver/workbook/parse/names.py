"""Tells a known name, however it is written, from a slip of the pen and from a stranger."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache, cached_property, lru_cache

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.fields import LATEST, Coverage, Field, Version
from batchsolver.workbook.parse.units import Unit, is_sign, is_unit, unit_for, words

_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_REMARKS = {"note", "comment", "remark", "description", "source", "readme", "help"}
# Columns of routings and control plans, which only look like a slip for one of ours.
_OWN_NAMES = {
    "owner",
    "owners",
    "tasktime",
    *(f"inspection{word}" for word in ("type", "types", "item", "line", "name", "site", "side")),
    *(f"sample{word}" for word in ("site", "side", "time")),
    *(f"test{word}" for word in ("type", "item", "line", "name", "site")),
}
_LONGEST_NAME = 40  # with its unit; help texts are longer, and are not worth comparing
_ROMAN = {"1": "i", "2": "ii"}
_INVISIBLE = dict.fromkeys(
    [
        *range(9),
        *range(14, 28),
        *range(0x7F, 0x85),
        *range(0x86, 0xA0),
        0xAD,
        0x200B,
        0x2060,
        0xFEFF,
    ]
)


@dataclass(frozen=True)
class Heading:
    """A known name, as a workbook gives it."""

    field: Field
    spelling: str  # the name, alias or opposite that it matches
    unit: Unit = Unit()  # noqa: RUF009 (a tuple)
    # What a scenario's column is about: a stage, a stage and a method, or a defect.
    stage: str | None = None
    method: str | None = None
    defect: str | None = None

    @property
    def owner(self) -> str:
        """What stands before the name in a scenario's column, with its colon."""
        return "".join(f"{name}: " for name in (self.stage, self.method, self.defect) if name)

    @property
    def is_opposite(self) -> bool:
        return self.spelling in self.field.opposites

    @cached_property
    def changes_numbers(self) -> bool:
        """Whether a number under it means more than it says."""
        return self.is_opposite or self.unit != Unit()

    @property
    def label(self) -> str:
        name = self.spelling if self.is_opposite else self.field.name
        if isinstance(self.field, Coverage) and not self.defect:
            return f"Coverage by {name}"
        return self.owner + name

    @property
    def is_letter(self) -> bool:
        """Such a name may well be the engineer's own: n for a sample size, S for a severity."""
        return len(self.spelling) == 1 and not isinstance(self.field, Coverage)

    @property
    def rank(self) -> tuple[bool, int]:
        """Of several headings for one field the lowest are read, and the others left alone."""
        is_qualified = bool(self.unit.unknown or self.unit.misfits)
        if self.field.is_number:
            return is_qualified, self.is_letter
        return is_qualified, (self.field.name, *self.field.aliases).index(self.spelling)


class Names:
    """The names of those of some fields that a format has."""

    def __init__(self, fields: tuple[Field, ...], version: Version) -> None:
        self.version = version
        self._nearest = lru_cache(maxsize=256)(self._search_near)  # a layout asks more than once
        self._unread = tuple(field for field in fields if not version.reads(field))
        self._known = {
            key(spelling): _heading(field, spelling, [])
            for field in filter(version.reads, fields)
            for spelling in (field.name, *field.aliases, *field.opposites, *field.in_ppm)
        }

    def find(self, text: str) -> Heading | None:
        """The name that the text gives, with nothing beside it but a unit or brackets."""
        if len(text) > 200:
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
        """The name that the text misses by a slip, by its words' order or endings, or by "rate"."""
        return self._nearest(text)

    def _search_near(self, text: str) -> Heading | None:
        for name, rest, asides in _splits(text) if len(text) <= 200 else ():
            if any(map(is_sign, name)):
                continue  # the % of "Defect %" is its unit, and no slip
            name = [_ROMAN.get(word, word) for word in name] if "type" in name else name
            typed, unordered = "".join(name), _unordered(name)
            if typed in _OWN_NAMES:
                return None
            for right in sorted(self._known, key=lambda right: _slips(typed, right)):
                known = self._known[right]
                spelt, spelt_unordered = _spelt(known.spelling)
                if (known.field.is_number or not rest) and (
                    is_slip(typed, right)
                    or is_slip(typed, right.removesuffix("rate"))
                    or is_slip(unordered, spelt_unordered)
                    or _same_stems(name, spelt)
                ):
                    return _heading(known.field, known.spelling, rest + words(" ".join(asides)))
        return None

    def suggest(self, text: str) -> str | None:
        """A name that it resembles more loosely."""
        typed = key(text[:200])
        if typed in _OWN_NAMES:
            return None
        spelt = [known for known in self._known if len(known) > 4]
        inside = sorted((known for known in spelt if known in typed), key=len, reverse=True)
        begun = [known for known in spelt if len(typed) > 4 and known.startswith(typed)]
        close = inside or get_close_matches(typed, spelt, 1, 0.85) or begun
        return self._known[close[0]].spelling if close else None

    def unread(self, text: str) -> Field | None:
        """The field that the text would name, had the workbook stated the latest format."""
        if self.version.is_stated or not self._unread or len(text) > _LONGEST_NAME:
            return None
        names = names_of(self._unread, LATEST)
        heading = names.find(text) or names.near(text)
        return heading.field if heading else None


@cache
def names_of(fields: tuple[Field, ...], version: Version) -> Names:
    return Names(fields, version)


def as_name(cell: Cell) -> str:
    """A name that the engineer chose, which may be a number."""
    return tidy(cell.text) if cell.content.kind == "text" else str(cell.content)


def key(text: str) -> str:
    return "".join(words(text))


@lru_cache(maxsize=8192)
def tidy(text: str) -> str:
    """A name that the engineer chose, without stray spaces and invisible characters."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


@lru_cache(maxsize=8192)
def identity(name: str) -> str:
    """Equal for two of the engineer's names that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


@lru_cache(maxsize=8192)
def heading_identity(heading: str) -> str:
    """The same for an inspection's heading, in which the spaces around a colon do not matter."""
    return ":".join(part.strip() for part in identity(tidy(heading)).split(":")).rstrip(":")


def is_remark(text: str) -> bool:
    """Whether it heads remarks for people, which cannot change an answer."""
    return any(word.removesuffix("s") in _REMARKS for word in (key(text), *words(text)[-1:]))


def is_slip(typed: str, right: str) -> bool:
    if len(right) < 5 or (len(right) == 5 and typed[:1] != right[0]):
        return False  # "Field" is no slip for "Yield"
    return _slips(typed, right) <= (1 if len(right) < 9 else 2)


def _heading(field: Field, spelling: str, beside: list[str]) -> Heading:
    """With the unit that these words give. A name such as DPMO is itself a unit."""
    if ppm_names := {key(name) for name in field.in_ppm}:
        beside = ["ppm" if word in ppm_names else word for word in beside]
        beside += ["ppm"] * (spelling in field.in_ppm)
    return Heading(field, spelling, unit_for(beside, field) if beside else Unit())


def _splits(text: str) -> Iterator[tuple[list[str], list[str], list[str]]]:
    """The ways to read it as a name, the unit around that, and what stands in brackets."""
    text = unicodedata.normalize("NFKC", text)
    text = text.replace("/", " per ")
    said, asides = words(_BRACKETED.sub(" ", text)), _BRACKETED.findall(text)
    before = [said.pop(0)] if len(said) > 1 and is_sign(said[0]) else []
    for end in range(len(said), 0, -1):
        after = said[end:]
        if all(is_unit(word) or word == "*" for word in after) or after[0] in ("per", "in"):
            yield said[:end], before + after, asides


@cache
def _spelt(spelling: str) -> tuple[list[str], str]:
    """A known name's words, in their order and without it."""
    return words(spelling), _unordered(words(spelling))


def _unordered(name: list[str]) -> str:
    return "".join(sorted(word for word in name if word != "of"))


def _same_stems(typed: list[str], right: list[str]) -> bool:
    """As in "Maximum stations", "Insp. cost" and "False rejection rate"."""
    if len(right) < 2:
        return False
    typed, right = (name[:-1] if name[-1] == "rate" else name for name in (typed, right))
    return len(typed) == len(right) and all(
        a == b or (min(len(a), len(b)) > 2 and (a.startswith(b) or b.startswith(a)))
        for a, b in zip(typed, right, strict=True)
    )


@lru_cache(maxsize=8192)  # the help texts of the starters come again in every workbook
def _slips(a: str, b: str) -> int:
    """Letters added, dropped, changed or swapped to make one of the other; 3 stands for more."""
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
