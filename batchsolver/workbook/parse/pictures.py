"""Writes a number as its format shows it, such as 10 as 0010."""

import re
from functools import lru_cache

_PART = re.compile(r"\\(.)|(.)", re.DOTALL)


@lru_cache(maxsize=4096)
def pictured(number: float, picture: str) -> str | None:
    """Return the number in a `CellContent.picture`, or None if that would round it."""
    parts = _PART.findall(picture)
    places = "".join(place for _, place in parts)
    if not places:
        return "".join(literal for literal, _ in parts)
    if "G" in places:
        return "".join(literal or f"{number:.15g}" for literal, _ in parts)
    point = next((at for at, (_, place) in enumerate(parts) if place == "."), len(parts))
    whole, _, fraction = f"{abs(number):.15g}".partition(".")
    if not (whole + fraction).isdecimal() or len(fraction) > len(places.partition(".")[2]):
        return None
    before = [part for part in parts[:point] if part[1] != ","]
    digits = whole.lstrip("0")
    if "," in places:
        digits = f"{int(whole):,}".lstrip("0")
    left = _filled(before[::-1], digits[::-1])[::-1]
    right = _filled(parts[point + 1 :], fraction)
    is_unsigned = number < 0 and not {"-", "("} & {*left}
    return "-" * is_unsigned + left + "." * (point < len(parts) and right[:1].isdecimal()) + right


@lru_cache(maxsize=256)
def hides_figure(picture: str) -> bool:
    """Tell whether a picture shows no digits, as "✓" does, or shows 230 as 2:30."""
    places = "".join(place or ":" * (literal == ":") for literal, place in _PART.findall(picture))
    return bool(picture) and (":" in places.strip(":") or not places.strip(":"))


def _filled(parts: list[tuple[str, str]], digits: str) -> str:
    """Put digits into their places, outwards from the decimal point. The last takes the rest."""
    last = max((at for at, (_, place) in enumerate(parts) if place), default=-1)
    shown = [digits] if last < 0 else []
    for at, (literal, place) in enumerate(parts):
        count = 0 if literal else len(digits) if at == last else 1
        shown.append(literal or digits[:count] or "0" * (place == "0"))
        digits = digits[count:]
    return "".join(shown)
