"""Works out how a number format shows a number: as a percentage, as a date, or with a unit."""

import operator
import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import Any, NamedTuple

from batchsolver.workbook.cells import Caption, ContentKind

COMPARISONS: dict[str, Callable[[Any, Any], bool]] = {
    "<=": operator.le,
    ">=": operator.ge,
    "<>": operator.ne,
    "<": operator.lt,
    ">": operator.gt,
    "=": operator.eq,
}
CODE_ITEMS = 20  # parsing a short code takes as long as this many items of the budget
_LONGEST_CODE = 500  # Excel allows 255 characters

_BUILT_IN_PERCENTAGES = {9, 10, 67, 68}
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(50, 59), *range(71, 82)}
_BUILT_IN_CODES = {2: "0.00", 3: "#,##0", 4: "#,##0.00", 20: "h:mm", 21: "h:mm:ss", 45: "mm:ss"}
_BUILT_IN_CODES |= {46: "[h]:mm:ss", 47: "mm:ss.0", 32: "h:mm", 33: "h:mm:ss"}
_TOKEN = re.compile(
    r'"(?P<quoted>[^"]*)"|[\\!](?P<escaped>.)|\[\$(?P<currency>[^\]-]*)[^\]]*\]'
    r"|\[(?P<condition>(?:[<>]=?|<>|=) ?-?\d*\.?\d+(?:e[+-]?\d+)?)\]"
    r"|[_*].|\[(?![hms]+\])[^\]]*\]"  # padding, and colours
    r"|(?P<digits>general|@|[0#?](?:[0#?.,]|e[+-])*)|(?P<other>.)",
    re.DOTALL | re.IGNORECASE,
)
_SHARE = re.compile("%|‰|ppm")


class FormatSection(NamedTuple):
    """A section is one part of a format, and says how a number is shown."""

    kind: ContentKind = "number"
    unit: str = ""
    caption: Caption | None = None
    picture: str = ""


class NumberFormat(NamedTuple):
    """A format shows a number by the first of its cases that holds, and else in the usual way."""

    usual: FormatSection = FormatSection()
    cases: tuple[tuple[str, float, FormatSection], ...] = ()  # a sign, a bound and a section

    def section(self, number: float) -> FormatSection:
        for sign, bound, section in self.cases:
            if COMPARISONS[sign](number, bound):
                return section
        return self.usual


PLAIN = NumberFormat()
PERCENTAGE = NumberFormat(FormatSection("percentage"))
DATE = NumberFormat(FormatSection("date", picture="ymd"))


def numbered_format(number: int, codes: dict[int, str]) -> NumberFormat:
    """Return the format with this number: one of the workbook's own `codes`, or a built-in one."""
    if (code := codes.get(number, _BUILT_IN_CODES.get(number))) is not None:
        return format_of_code(code)
    if number in _BUILT_IN_PERCENTAGES:
        return PERCENTAGE
    return DATE if number in _BUILT_IN_DATES else PLAIN


def format_of_code(code: str) -> NumberFormat:
    """Parse a code such as `0.0" k€"`, or one with sections such as `[<1]0%;0"%"`."""
    return _parsed(code[:_LONGEST_CODE])


@lru_cache(maxsize=1024)
def _parsed(code: str) -> NumberFormat:
    parts: list[list[tuple[str, str]]] = [[]]
    for token in _TOKEN.finditer(code):
        if token["other"] == ";":
            parts.append([])
        elif token.lastgroup:
            parts[-1].append((token.lastgroup, token[token.lastgroup]))
    del parts[3:]  # the fourth is for text
    sections = [_section([(kind, text.lower()) for kind, text in tokens]) for tokens in parts]
    if len(parts) > 1 and all(kind == "condition" for tokens in parts for kind, _ in tokens):
        return NumberFormat(FormatSection(caption=Caption(is_hidden=True)))
    # A section without digits, such as a dash for zero, says nothing of the number's unit.
    first = next((section for section in sections if section is not None), FormatSection())
    *cases, usual = (
        _with_picture(section or first, tokens)
        for section, tokens in zip(sections, parts, strict=True)
    )
    if all(section == usual for section in cases):
        return NumberFormat(usual)
    conditions = [">=0"] if len(cases) == 1 else [">0", "<0"]
    tests = (dict(tokens).get("condition", c) for tokens, c in zip(parts, conditions, strict=False))
    signs = [(test.rstrip("0123456789.eE+- "), test.lstrip("<>= ")) for test in tests]
    return NumberFormat(
        usual, tuple((s, float(n), c) for (s, n), c in zip(signs, cases, strict=True))
    )


def _section(tokens: list[tuple[str, str]]) -> FormatSection | None:
    """Return the section that these tokens describe, or None if it shows no digits."""
    pattern = "".join(text for kind, text in tokens if kind in ("digits", "other"))
    has_digits = re.search("[0#?@]|general", re.sub(r"s\]?[.,]0+", "", pattern))
    if not has_digits and "%" not in pattern:
        letters = "".join(dict.fromkeys(re.findall(r"[][ymdhsa]", pattern)))
        return FormatSection("date", picture=letters) if re.search("[ymdhs]", pattern) else None
    places = [at for at, (kind, _) in enumerate(tokens) if kind == "digits"] or [0]
    first, last = places[0], places[-1]
    before, inside, after = map(_shown, (tokens[:first], tokens[first:last], tokens[last + 1 :]))
    unit = _SHARE.search(f"{before} {inside} {after}")
    before, after = (_SHARE.sub(" ", text).strip(" ()+-.,") for text in (before, after))
    # A comma after the digits divides by 1,000. A literal point between them also shrinks the
    # number that is seen, as `0"."000` shows 45000 as 45.000.
    is_scaled = bool(re.search(r",(\.|$)", tokens[last][1])) or inside.strip() == "."
    caption = Caption(before, after, dict(tokens).get("currency", "").strip(), is_scaled)
    shown = None if caption == Caption() else caption
    if "%" in pattern:
        return FormatSection("percentage", "", shown)
    return FormatSection("number", unit[0] if unit else "", shown)


def _with_picture(section: FormatSection, tokens: list[tuple[str, str]]) -> FormatSection:
    """Add the picture that these tokens draw, unless it is a plain one, a fraction or a power."""
    if section.kind != "number" or section.unit or (section.caption and section.caption.is_scaled):
        return section
    picture = ""
    for kind, text in tokens:
        if (kind, text) == ("other", "/") or (kind == "digits" and re.search("[+-]", text)):
            return section
        if kind == "digits":
            picture += "G" if text.lower() in ("general", "@") else text
        elif kind != "condition":
            picture += "".join(f"\\{character}" for character in text)
    return section._replace(picture="" if picture in ("G", "0") else picture)


def _shown(tokens: list[tuple[str, str]]) -> str:
    """Return the literal text that these tokens show."""
    text = "".join(text for kind, text in tokens if kind in ("quoted", "escaped", "other"))
    signs = "".join(text for kind, text in tokens if kind == "currency" and _SHARE.fullmatch(text))
    return unicodedata.normalize("NFKC", text + signs).replace("٪", "%")
