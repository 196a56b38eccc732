"""Reads the words that stand beside a number or a name, and works out what they do to the number.

The words may be typed, as in "2%" or "Defect rate (ppm)", or shown by a cell's number format.
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from batchsolver.model.fields import FieldKind
from batchsolver.workbook.cells import Caption
from batchsolver.workbook.fields import Field

CURRENCY_SIGNS = "$€£¥₹₩₽₺₪₫฿₱"
_WORD = re.compile(rf"[^\W_]+|[%‰¢*{CURRENCY_SIGNS}]")
_POWERS = {"%": -2, "percent": -2, "percentage": -2, "pct": -2, "‰": -3, "ppm": -6, "dppm": -6}
_SCALED_MONEY = "[kmt](eur|usd|gbp|chf)"  # such as kEUR
_PHRASES = {"per cent": "%", "per mille": "‰", "per million": "ppm", "p a": "year"}

# Each spelling of a currency maps to the first of its group, so that $ and USD do not clash.
_CURRENCIES = {
    spelling: spellings.split()[0]
    for spellings in (
        "$ usd cad aud nzd sgd hkd mxn twd brl dollar dollars",
        "€ eur euro euros",
        "£ gbp",
        "¥ jpy cny rmb yen yuan 元 円",
        "₹ inr rs",
        "₩ krw",
        "kr sek nok dkk",
        "zł pln",
        "kč czk",
        *["chf", "huf", "ron", "zar", "myr", "idr", "aed", "sar", "₽", "₺", "₪", "₫", "฿", "₱"],
    )
    for spelling in spellings.split()
}
_FILLERS = {"in", "per", "a", "an", "of", "as", "for", "the"}
_UNITS = {"unit", "units", "piece", "pieces", "pc", "pcs", "part", "parts", "item", "items"}
_EACH = {*_UNITS, "each", "ea", "board", "look", "test", "inspection", "reject", "us"}
_WHICH_UNITS = {"good", "defective", "defect", "shipped", "rejected", "negative", "income"}
_YEAR = {"year", "yr", "annum", "annual", "yearly"}
_SHARE = {*_POWERS, *_UNITS, "share", "fraction", "decimal", "probability", "0", "to", "1"}
_SECONDS = {"s", "sec", "secs", "second", "seconds"}
# What each word multiplies a number by, for each kind of field.
_FACTORS: dict[FieldKind, dict[str, Fraction]] = {
    "seconds": dict.fromkeys(_SECONDS, Fraction(1))
    | dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(60))
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Fraction(3600)),
    "years": dict.fromkeys(("y", "yr", "yrs", "year", "years"), Fraction(1))
    | dict.fromkeys(("mo", "month", "months"), Fraction(1, 12)),
}
# Exports write a count with such a unit, as in 31 EA.
_PIECES = {
    "each",
    "ea",
    "pce",
    "pces",
    "nos",
    "st",
    "stk",
    "stck",
    "stück",
    "pz",
    "pza",
    "szt",
    "ks",
}
_PIECES |= {"un", "ud", "uds", "шт", "个", "個", "件", "개"}
_COUNTS = {"count", "times", "looks", "repeats", "stations", "yes", "no", "y", "n", "0", "1"}
# The words that may stand beside a number, for each kind of field.
_FITTING: dict[FieldKind, set[str]] = {
    "share": _SHARE,
    "ppm": _SHARE,
    "money": {*_CURRENCIES, *_EACH, *_WHICH_UNITS},
    "yearly money": {*_CURRENCIES, *_YEAR, "station", "us"},
    "volume": {*_UNITS, *_PIECES, *_YEAR, "boards"},
    "lump sum": {*_CURRENCIES, "each", "ea", "total", "us"},
    "seconds": {*_FACTORS["seconds"], *_EACH},
    "years": {*_FACTORS["years"]},
    "number": {*_UNITS, *_PIECES, *_COUNTS, "board", "boards"},
}
# Where these words do not fit, they are refused, since they would change the number's meaning.
_MEASURES = {*_POWERS, *_CURRENCIES, *_UNITS, *_YEAR, *_SECONDS, "each", "ea"}
_MEASURES |= {"mins", "yrs", "years"}
_SCALE = re.compile(
    r"[kmh¢]|ct|mio|mn|tsd|hr|hrs|mo|wk|ms|bps?|ppb|dpmo|kg|lb|x?10+s?|000+s?"
    rf"|{_SCALED_MONEY}"
    r"|(cent|hundred|thousand|million|lakh|crore|dozen|min|minute|hour|shift|day|week|month"
    r"|quarter|lot|batch|panel|pallet|box|ton|tonne)(e?s)?|pence|(dai|hour|week|month|quarter)ly"
    r"|[万千分]元?"
)
_MENTION = re.compile(
    rf"(?<!\d )(?<!\S)({'|'.join(_POWERS)}|thousands|cents|000s?"
    rf"|[kmt] ?([{CURRENCY_SIGNS}]|eur|usd))(?!\S)"
)

# The rest are words that only number formats show.
_MULTIPLE = re.compile(
    rf"[kmb]|bn|mn|mi[ol]|mill?|ml[nd]|mrd|mila|tsd|tis|tys|tkr|mkr|тыс|млн|{_SCALED_MONEY}"
    r"|(thousand|million|billion|lakh|crore)s?|[百千]?[千万萬亿億][元円]?|[천만억]원?"
)
_SUBUNITS = {"c", "p", "rp", "öre", "øre", "gr", "коп"}  # cents, pence and the like
_CURRENCY_CODES = {"ft": "huf", "lei": "ron", "rm": "myr", "fr": "chf", "sfr": "chf", "tl": "₺"}
_CURRENCY_CODES |= {"руб": "₽", "р": "₽", "원": "₩", "r": "zar"}
# These need no warning: "pieces" and "times" in other languages, and some rare currencies.
_HARMLESS = re.compile("x|stk?|stück|pza?|szt|ks|шт|[个個件台回次개]|лв|грн|kn|din")


class StatedUnit(NamedTuple):
    """The unit that some words state for one field."""

    power: int | None = None  # the power of ten that turns the number into a share
    currency: str | None = None
    misfits: tuple[str, ...] = ()  # words for a scale or measure that the field does not have
    unknown: tuple[str, ...] = ()
    factor: Fraction | None = None  # turns a time into seconds, or a period into years

    @property
    def scale(self) -> int | Fraction | None:
        """Return the factor or the power of ten, if the words state one."""
        return self.factor or self.power


def words(text: str) -> list[str]:
    """Split a text into lower-case words, without punctuation. A sign such as % is a word."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


def unit_words(text: str) -> list[str]:
    """Split a unit into its words, reading a slash as "per"."""
    return words(text.replace("/", " per "))


def is_unit(word: str) -> bool:
    return any(word in known for known in (_FILLERS, _MEASURES, _EACH, _SHARE)) or bool(
        _SCALE.fullmatch(word)
    )


def is_unit_of_figure(word: str) -> bool:
    """Tell whether a word is a unit where it follows a figure. In a name, "st" is none."""
    return is_unit(word) or word in _PIECES


def is_currency(word: str) -> bool:
    return _unit((word,), "money").currency is not None


def is_in_ppm(said: Sequence[str]) -> bool:
    return _unit(tuple(said), "share").power == -6


def is_sign(word: str) -> bool:
    return word in _POWERS or word in CURRENCY_SIGNS


def mentions_scale(text: str) -> bool:
    """Tell whether a text reads like "rates in %" or "costs in k€", and not like "target 2%"."""
    return bool(_MENTION.search(" ".join(words(text))))


def unit_for(said: Sequence[str], field: Field) -> StatedUnit:
    """Return the unit that these words state for this field."""
    return _unit(tuple(word for word in said if word not in field.unit_words), field.kind)


@lru_cache(maxsize=1024)
def _unit(said: Sequence[str], kind: FieldKind) -> StatedUnit:
    if kind not in _FITTING:
        return StatedUnit(unknown=tuple(said))
    phrase = f" {' '.join(said)} "
    for long, short in _PHRASES.items():
        phrase = phrase.replace(f" {long} ", f" {short} ")
    said = [word for word in phrase.split() if word not in _FILLERS and word != "*"]
    fitting = [word for word in said if word in _FITTING[kind]]
    others = [word for word in said if word not in fitting]
    misfits = [word for word in others if word in _MEASURES or _SCALE.fullmatch(word)]
    powers = {word: _POWERS[word] for word in fitting if word in _POWERS}
    factors = {word: _FACTORS[kind][word] for word in fitting if word in _FACTORS.get(kind, ())}
    if factors and _is_a_rate(phrase, factors):
        misfits += ["per", *factors]
    elif len(set(factors.values())) > 1:
        misfits += factors
    return StatedUnit(
        power=next(iter(powers.values()), None),
        currency=next(filter(None, map(_CURRENCIES.get, fitting)), None),
        misfits=(*misfits, *(powers if len(set(powers.values())) > 1 else ())),
        unknown=tuple(word for word in others if word not in misfits),
        factor=next(iter(factors.values()), None),
    )


def _is_a_rate(phrase: str, times: Iterable[str]) -> bool:
    """Tell whether the phrase reads like "units per hour", which is a rate and not a time."""
    before = phrase.split()[: min(map(phrase.split().index, times))]
    return any(word in ("per", "a", "an", *_EACH) for word in before)


class CaptionMeaning(NamedTuple):
    """What the words of a number format mean for one field."""

    words: tuple[str, ...] = ()  # these are read as if they were typed
    unknown: tuple[str, ...] = ()  # these are ignored
    is_shrunk: bool = False  # the format shows 45000 as 45, and no word makes up for that
    currency: str | None = None
    changes_numbers: bool = False  # the words say more than just the currency


NO_CAPTION = CaptionMeaning()


def caption_words(caption: Caption | None, field: Field) -> tuple[str, ...]:
    """Return those words of a number format that bear on a number in this field."""
    return caption_meaning(caption, field).words if caption else ()


@lru_cache(maxsize=1024)
def caption_meaning(caption: Caption, field: Field) -> CaptionMeaning:
    """Work out what a number format such as 45 k€ says about a number in this field.

    Its words count as if they were typed, with two exceptions, since formats spread by copying and
    often say more than their owner meant. A currency is ignored on a figure that is not money. An
    unknown word gets a warning, where typing it would be refused.
    """
    found = [
        *_words_before(caption.before),
        *_words_before(caption.currency),
        *_words_after(caption.after),
    ]
    multiples = [word for word in found if _MULTIPLE.fullmatch(word)]
    if caption.is_scaled:  # a cell that shows "45 k€" then already holds 45000
        found = [word for word in found if word not in multiples]
    if not unit_for(["€"], field).currency:
        found = [word for word in found if not is_currency(word)]
    unknown = [w for w in unit_for(found, field).unknown if w not in (*multiples, *_SUBUNITS)]
    kept = tuple(word for word in found if word not in unknown)
    own = unit_for(kept, field)
    return CaptionMeaning(
        kept,
        tuple(word for word in unknown if not _HARMLESS.fullmatch(word)),
        caption.is_scaled and not multiples,
        own.currency,
        own != StatedUnit(currency=own.currency),
    )


def _words_after(text: str) -> list[str]:
    found = [_CURRENCY_CODES.get(word, word) for word in unit_words(text)]
    return ["k", *found[1:]] if found[:1] == ["t"] and any(map(is_currency, found)) else found


def _words_before(text: str) -> list[str]:
    """Return the words before a number that are about money.

    Other words there are labels, as in "Lot 5", or say which dollar it is, as in "S$".
    """
    found = _words_after(text)
    if not any(is_currency(word) or re.fullmatch(_SCALED_MONEY, word) for word in found):
        return []
    money = [word for word in found if is_currency(word) or _MULTIPLE.fullmatch(word)]
    return [word for word in money if word not in ("zar", "b")] if "$" in money else money
