"""Reads numbers that are typed as text, in the ways of many countries."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from batchsolver.workbook.cells import Cell
from batchsolver.workbook.parse.names import tidy
from batchsolver.workbook.parse.units import CURRENCY_SIGNS, is_unit_of_figure, words

_BLANKS = {"", "-", "--", "---", "–", "—", "−", "n/a", "n.a."}
_PLAIN = str.maketrans("−–—‐‑‒’", "------'", "\u200b\u200e\u200f\u202a\u202c\u2060\ufeff")
_AROUND = rf"((?:[^\W\d_]|[\s/%‰¢()+\-{CURRENCY_SIGNS}]|(?<=[^\W\d_])\.)*?)"
_DIGITS = r"((?:(?<![^\W\d_])[.,])?[0-9](?:[0-9.,' ]*[0-9])?)"  # "Rs.50" is 50, not .50
_SHAPE = re.compile(rf"{_AROUND}{_DIGITS}(e[+-]?[0-9]{{1,3}})?{_AROUND}")
_SIGNS = {("", ""): 1, ("+", ""): 1, ("-", ""): -1, ("", "-"): -1, ("(", ")"): -1}


class Numeral(NamedTuple):
    """A number that is typed as text. "1,250" has two readings, and "1,25" has one."""

    readings: dict[str, Decimal]  # its value by each decimal mark that makes sense of its digits
    words: tuple[str, ...]  # the words before and after the number

    @property
    def is_ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1


def is_blank(cell: Cell) -> bool:
    """Tell whether a cell holds only a stand-in for a blank, such as a dash or "n/a"."""
    return cell.content.kind == "text" and _says_nothing(cell.content.text)


@lru_cache(maxsize=8192)
def _says_nothing(text: str) -> bool:
    return len(text) < 100 and tidy(text).lower() in _BLANKS


def is_numeric(cell: Cell) -> bool:
    """Tell whether a cell holds a number with at most a unit, which "p1" and "Rev 2" do not."""
    if cell.content.kind != "text":
        return cell.content.is_number
    found = numeral(cell.text)
    return found is not None and all(map(is_unit_of_figure, found.words))


def has_raised_digits(text: str) -> bool:
    """Tell whether a text has raised or lowered digits, as a footnote or an exponent does."""
    return any("script" in unicodedata.name(c, "").lower() for c in text[:80] if c.isdigit())


@lru_cache(maxsize=4096)
def numeral(text: str) -> Numeral | None:
    """Parse a text that is one number with at most a sign and words around it, or return None."""
    if len(text) > 80 or any(unicodedata.category(c) == "No" for c in text):
        return None  # 10² and 1½ must not become 102 and 11/2
    shape = _SHAPE.fullmatch(unicodedata.normalize("NFKC", text).translate(_PLAIN).strip().lower())
    if shape is None or shape[0].endswith("1st"):  # which is the first, and not 1 ST
        return None
    before, digits, exponent, after = shape.groups("")
    signs = re.sub(r"[^()+-]", "", before), re.sub(r"[^()+-]", "", after)
    readings = {
        mark: _SIGNS[signs] * Decimal(plain + exponent)
        for mark in ".,"
        if signs in _SIGNS and (plain := _ungrouped(digits, mark, grouping=not exponent))
    }
    return Numeral(readings, (*words(before), *words(after))) if readings else None


def _ungrouped(digits: str, mark: str, grouping: bool) -> str | None:
    """Return the digits with a decimal point, or None if `mark` cannot be their decimal mark."""
    whole, _, fraction = digits.partition(mark)
    grouped = r"[1-9]\d{0,2}([.,' ])(\d{3}\1)*\d{3}|[1-9]\d?(,\d\d)+,\d{3}"  # the second is India's
    if not re.fullmatch(r"\d*", fraction):
        return None
    if not re.fullmatch(r"\d*", whole) and not (grouping and re.fullmatch(grouped, whole)):
        return None
    return f"{re.sub(r'[^0-9]', '', whole)}.{fraction}"
