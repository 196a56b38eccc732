"""The words that a number format shows beside a number, as in 45 k€.

They count as if they were typed, with two exceptions, since formats spread by copying and often
say more than their owner meant. A currency on a figure that is no money is passed over, and an
unknown word gets a warning where typing it would be refused.
"""

import re
from functools import lru_cache
from typing import NamedTuple

from batchsolver.workbook.cells import Caption
from batchsolver.workbook.fields import Field
from batchsolver.workbook.parse.units import Unit, unit, unit_for, words

_MULTIPLE = re.compile(
    r"[kmb]|bn|mn|mi[ol]|mill?|ml[nd]|mrd|mila|tsd|tis|tys|tkr|mkr|тыс|млн|[kmt](eur|usd|gbp|chf)"
    r"|(thousand|million|billion|lakh|crore)s?|[百千]?[千万萬亿億][元円]?|[천만억]원?"
)
_FRACTION = {"c", "p", "rp", "öre", "øre", "gr", "коп"}  # of a currency, after the number
_CURRENCY_CODES = {"ft": "huf", "lei": "ron", "rm": "myr", "fr": "chf", "sfr": "chf", "tl": "₺"}
_CURRENCY_CODES |= {"руб": "₽", "р": "₽", "원": "₩", "r": "zar"}
# Pieces and times in other languages, and currencies that can clash with none that is known.
_HARMLESS = re.compile("x|stk?|stück|pza?|szt|ks|шт|[个個件台回次개]|лв|грн|kn|din")


class Said(NamedTuple):
    words: tuple[str, ...] = ()  # to be read like typed ones
    unknown: tuple[str, ...] = ()  # passed over
    is_shrunk: bool = False  # it shows 45000 as 45, and no word makes up for that
    currency: str | None = None
    changes_numbers: bool = False  # whether its words say more than that currency


NOTHING = Said()


def caption_words(caption: Caption | None, field: Field) -> tuple[str, ...]:
    """Those that bear on a number in this field."""
    return said_by(caption, field).words if caption else ()


@lru_cache(maxsize=1024)
def said_by(caption: Caption, field: Field) -> Said:
    found = [*_before(caption.before), *_before(caption.currency), *_after(caption.after)]
    multiples = [word for word in found if _MULTIPLE.fullmatch(word)]
    if caption.is_scaled:  # then "45 k€" is 45000 in the cell as well
        found = [word for word in found if word not in multiples]
    if not unit_for(["€"], field).currency:
        found = [word for word in found if not _is_currency(word)]
    unknown = [w for w in unit_for(found, field).unknown if w not in (*multiples, *_FRACTION)]
    kept = tuple(word for word in found if word not in unknown)
    own = unit_for(kept, field)
    return Said(
        kept,
        tuple(word for word in unknown if not _HARMLESS.fullmatch(word)),
        caption.is_scaled and not multiples,
        own.currency,
        own != Unit(currency=own.currency),
    )


def _after(text: str) -> list[str]:
    found = [_CURRENCY_CODES.get(word, word) for word in words(text.replace("/", " per "))]
    return ["k", *found[1:]] if found[:1] == ["t"] and any(map(_is_currency, found)) else found


def _before(text: str) -> list[str]:
    """Only money: other words there are labels, as in "Lot 5", or name a dollar, as in "S$"."""
    found = _after(text)
    if not any(
        _is_currency(word) or re.fullmatch("[kmt](eur|usd|gbp|chf)", word) for word in found
    ):
        return []
    money = [word for word in found if _is_currency(word) or _MULTIPLE.fullmatch(word)]
    return [word for word in money if word not in ("zar", "b")] if "$" in money else money


def _is_currency(word: str) -> bool:
    return unit((word,), "money").currency is not None
