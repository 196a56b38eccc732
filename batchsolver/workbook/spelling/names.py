"""Tells a known name, however it is written, from a slip of the pen and from a stranger."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache

from batchsolver.workbook.schema import Field
from batchsolver.workbook.spelling.units import Unit, is_sign, is_unit, unit, words

_BRACKETED = re.compile(r"[(\[{]([^)\]}]*)[)\]}]?")
_REMARKS = {"note", "comment", "remark", "description", "source", "readme", "help"}
_INVISIBLE = dict.fromkeys([*range(9), *range(14, 28), 0xAD, 0x200B, 0x2060, 0xFEFF])


@dataclass(frozen=True)
class Heading:
    """A known name, as a workbook gives it."""

    field: Field
    spelling: str  # the name, alias or opposite that it matches
    unit: Unit = Unit()  # noqa: RUF009 (a tuple)
    stage: str | None = None  # of a scenario's column that is about one

    @property
    def is_opposite(self) -> bool:
        return self.spelling in self.field.opposites

    @property
    def label(self) -> str:
        name = self.spelling if self.is_opposite else self.field.name
        return name if self.stage is None else f"{self.stage}: {name}"

    @property
    def rank(self) -> int:
        """Of several headings for one field the lowest are read, and the others left alone."""
        if not self.field.is_number:
            return (self.field.name, *self.field.aliases).index(self.spelling)
        is_letter = len(self.spelling) == 1  # an engineer's own "n" may be a sample size
        return is_letter + 2 * bool(self.unit.unknown or self.unit.misfits)


class Names:
    """The names of some fields."""

    def __init__(self, fields: Iterable[Field]) -> None:
        self._known = {
            key(spelling): Heading(field, spelling)
            for field in fields
            for spelling in (field.name, *field.aliases, *field.opposites)
        }

    def find(self, text: str) -> Heading | None:
        """The name that the text gives, with nothing beside it but a unit or brackets."""
        if len(text) > 200:
            return None
        if known := self._known.get(key(text)):
            return known
        for name, rest, asides in _splits(text):
            if known := self._known.get("".join(name)):
                for aside in asides:  # "Defect rate (f)" only says the name again
                    again = self._known.get(key(aside))
                    same = again and again.field is known.field
                    if not (again and same and again.is_opposite == known.is_opposite):
                        rest += words(aside)
                return Heading(known.field, known.spelling, unit(tuple(rest), known.field.kind))
        return None

    def near(self, text: str) -> Heading | None:
        """The name that the text misses by a slip, by the order of its words or by "rate"."""
        for name, rest, asides in _splits(text) if len(text) <= 200 else ():
            typed, unordered = "".join(name), _unordered(name)
            for known in sorted(self._known.values(), key=lambda h: _slips(typed, key(h.spelling))):
                right = key(known.spelling)
                if (
                    is_slip(typed, right)
                    or is_slip(typed, right.removesuffix("rate"))
                    or is_slip(unordered, _unordered(words(known.spelling)))
                ):
                    said = (*rest, *words(" ".join(asides)))
                    return Heading(known.field, known.spelling, unit(said, known.field.kind))
        return None

    def suggest(self, text: str) -> str | None:
        """A name that it resembles more loosely."""
        typed = key(text[:200])
        spelt = [known for known in self._known if len(known) > 4]
        inside = sorted((known for known in spelt if known in typed), key=len, reverse=True)
        close = inside or get_close_matches(typed, spelt, 1, 0.75)
        return self._known[close[0]].spelling if close else None


@cache
def names_of(fields: tuple[Field, ...]) -> Names:
    return Names(fields)


def key(text: str) -> str:
    return "".join(words(text))


def tidy(text: str) -> str:
    """A name that the engineer chose, without stray spaces and invisible characters."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_INVISIBLE).split())


def identity(name: str) -> str:
    """Equal for two of the engineer's names that differ only in case or spacing."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def is_remark(text: str) -> bool:
    """Whether it heads remarks for people, which cannot change an answer."""
    return any(word.removesuffix("s") in _REMARKS for word in (key(text), *words(text)))


def is_slip(typed: str, right: str) -> bool:
    if len(right) < 5 or (len(right) == 5 and typed[:1] != right[0]):
        return False  # "Field" is no slip for "Yield"
    return _slips(typed, right) <= (1 if len(right) < 9 else 2)


def _splits(text: str) -> Iterable[tuple[list[str], list[str], list[str]]]:
    """The ways to read it as a name, the unit around that, and what stands in brackets."""
    text = unicodedata.normalize("NFKC", text)
    name, asides, rest = words(_BRACKETED.sub(" ", text)), _BRACKETED.findall(text), []
    if len(name) > 1 and is_sign(name[0]):
        rest.append(name.pop(0))
    while name:
        yield list(name), list(rest), asides
        if not (is_unit(name[-1]) or name[-1] == "*"):
            return
        rest.insert(0, name.pop())


def _unordered(name: list[str]) -> str:
    return "".join(sorted(word for word in name if word != "of"))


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
