"""The small pieces of English that every layer needs: counts, lists and users' own text."""

import re
from collections.abc import Iterable
from decimal import Decimal
from unicodedata import east_asian_width

# Control characters, halves of characters, non-characters, and marks that turn text round.
_UNPRINTABLE = re.compile(
    "[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff\u2028-\u202e\u2066-\u2069]+"
)


def plural(how_many: float, one: str, many: str | None = None) -> str:
    """Return the word that agrees with the number. Without `many`, the plural adds an s."""
    return one if how_many == 1 else many or f"{one}s"


def count(how_many: int, one: str, many: str | None = None) -> str:
    """Return the number with its noun, as in "1 stage" or "1,200 stages"."""
    return f"{how_many:,} {plural(how_many, one, many)}"


def listed(items: Iterable[object], last: str = "and", most: int = 8) -> str:
    """Join the items as a sentence does: "A, B and C", or "A, B and 7 more" past `most`."""
    words = [str(item) for item in items]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def printable(text: str) -> str:
    """Put users' text on one line, with nothing that a page, a sheet or a header cannot hold."""
    return _UNPRINTABLE.sub(" ", text)


def shortened(text: str, longest: int = 60) -> str:
    """Make a name printable. A long one loses its middle, as names often differ only at the end."""
    text = printable(text)
    if len(text) <= longest:
        return text
    return f"{text[: longest - longest // 3 - 1]}…{text[-(longest // 3) :]}"


def width(text: str) -> int:
    """Count the columns that text takes up. A Chinese letter, for one, takes two."""
    if text.isascii():
        return len(text)
    return sum(2 if east_asian_width(letter) in "WF" else 1 for letter in text[:1000])


def quoted(text: str) -> str:
    """Quote what a user typed, on one line and cut to 60 characters."""
    if not text.isprintable():
        text = "".join(c if c.isprintable() else " " for c in text[:200])
    text = " ".join(text.split())
    return f"'{text}'" if len(text) <= 60 else f"'{text[:59]}…'"


def sentence(text: str) -> str:
    """Give our own words a capital first letter. Never pass text that begins with a user's name."""
    return text[:1].upper() + text[1:]


def exact_percent(share: float, digits: int = 6) -> str:
    """Write a share as a percentage, to so many significant digits."""
    return f"{Decimal(f'{share * 100:.{digits}g}'):f}%"
