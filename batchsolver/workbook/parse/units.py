"""The words that may stand beside a number or a name, and what they do to the number."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from batchsolver.workbook.fields import Field, Kind

_SIGNS = "$€£¥₹₩₽₺₪₫฿₱"
_WORD = re.compile(rf"[^\W_]+|[%‰¢*{_SIGNS}]")
_POWERS = {"%": -2, "percent": -2, "percentage": -2, "pct": -2, "‰": -3, "ppm": -6, "dppm": -6}
_PHRASES = {"per cent": "%", "per mille": "‰", "per million": "ppm", "p a": "year"}

# Each currency's spellings, with its sign where it shares one, so that $ and USD do not clash.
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
_WHICH = {"good", "defective", "defect", "shipped", "rejected", "negative", "income"}
_YEAR = {"year", "yr", "annum", "annual", "yearly"}
_SHARE = {*_POWERS, *_UNITS, "share", "fraction", "decimal", "probability", "0", "to", "1"}
_SECONDS = {"s", "sec", "secs", "second", "seconds"}
# By kind of quantity, what a word multiplies its number by.
_FACTORS: dict[Kind, dict[str, Fraction]] = {
    "seconds": dict.fromkeys(_SECONDS, Fraction(1))
    | dict.fromkeys(("min", "mins", "minute", "minutes"), Fraction(60))
    | dict.fromkeys(("h", "hr", "hrs", "hour", "hours"), Fraction(3600)),
    "years": dict.fromkeys(("y", "yr", "yrs", "year", "years"), Fraction(1))
    | dict.fromkeys(("mo", "month", "months"), Fraction(1, 12)),
}
_COUNTS = {"count", "times", "looks", "repeats", "stations", "yes", "no", "y", "n", "0", "1"}
_FITTING: dict[Kind, set[str]] = {
    "share": _SHARE,
    "ppm": _SHARE,
    "money": {*_CURRENCIES, *_EACH, *_WHICH},
    "yearly money": {*_CURRENCIES, *_YEAR, "station", "us"},
    "volume": {*_UNITS, *_YEAR, "boards"},
    "lump sum": {*_CURRENCIES, "each", "ea", "total", "us"},
    "seconds": {*_FACTORS["seconds"], *_EACH},
    "years": {*_FACTORS["years"]},
    "number": {*_UNITS, *_COUNTS},
}
# Words that would change a number's meaning wherever they do not fit.
_MEASURES = {*_POWERS, *_CURRENCIES, *_UNITS, *_YEAR, *_SECONDS, "each", "ea"}
_MEASURES |= {"mins", "yrs", "years"}
_SCALE = re.compile(
    r"[kmh¢]|ct|mio|mn|tsd|hr|hrs|mo|wk|ms|bps?|ppb|dpmo|kg|lb|x?10+s?|000+s?|[kmt](eur|usd|gbp|chf)"
    r"|(cent|hundred|thousand|million|lakh|crore|dozen|min|minute|hour|shift|day|week|month"
    r"|quarter|lot|batch|panel|pallet|box|ton|tonne)(e?s)?|pence|(dai|hour|week|month|quarter)ly"
    r"|[万千分]元?"
)
_MENTION = re.compile(
    rf"(?<!\d )(?<!\S)({'|'.join(_POWERS)}|thousands|cents|000s?|[kmt] ?([{_SIGNS}]|eur|usd))(?!\S)"
)


class Unit(NamedTuple):
    power: int | None = None  # of ten, that makes a share of the number
    currency: str | None = None
    misfits: tuple[str, ...] = ()  # a scale or a measure that the quantity does not have
    unknown: tuple[str, ...] = ()
    factor: Fraction | None = None  # that makes seconds of a time, or years of a period

    @property
    def scale(self) -> int | Fraction | None:
        """What it does to a number, if it says so."""
        return self.factor or self.power


def words(text: str) -> list[str]:
    """In lower case, without spacing and punctuation; a sign such as % is a word."""
    return _WORD.findall(unicodedata.normalize("NFKC", text).casefold())


def is_unit(word: str) -> bool:
    return any(word in known for known in (_FILLERS, _MEASURES, _EACH, _SHARE)) or bool(
        _SCALE.fullmatch(word)
    )


def is_sign(word: str) -> bool:
    return word in _POWERS or word in _SIGNS


def mentions_scale(text: str) -> bool:
    """Whether it reads like "rates in %" or "costs in k€", as opposed to "target 2%"."""
    return bool(_MENTION.search(" ".join(words(text))))


def unit_for(said: Sequence[str], field: Field) -> Unit:
    """What these words mean for this field."""
    return unit(tuple(word for word in said if word not in field.unit_words), field.kind)


@lru_cache(maxsize=1024)
def unit(said: Sequence[str], kind: Kind) -> Unit:
    """What these words mean for a quantity of this kind."""
    if kind not in _FITTING:
        return Unit(unknown=tuple(said))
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
    return Unit(
        power=next(iter(powers.values()), None),
        currency=next(filter(None, map(_CURRENCIES.get, fitting)), None),
        misfits=(*misfits, *(powers if len(set(powers.values())) > 1 else ())),
        unknown=tuple(word for word in others if word not in misfits),
        factor=next(iter(factors.values()), None),
    )


def _is_a_rate(phrase: str, times: Iterable[str]) -> bool:
    """Whether it reads like "units per hour", which is no time."""
    before = phrase.split()[: min(map(phrase.split().index, times))]
    return any(word in ("per", "a", "an", *_EACH) for word in before)
