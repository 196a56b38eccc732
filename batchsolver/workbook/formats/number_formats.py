"""What a number format makes of a number: a percentage, a date, or a number with a unit."""

import re
from typing import NamedTuple

from batchsolver.workbook.cells import Content, Kind


class NumberFormat(NamedTuple):
    kind: Kind = "number"
    unit: str = ""

    def content(self, number: float, is_formula: bool) -> Content:
        return Content(self.kind, "", number, self.unit, is_formula)


PLAIN = NumberFormat()

_BUILT_IN_PERCENTAGES = {9, 10, 67, 68}
_BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59), *range(71, 82)}
# Quoted text, an escaped character, a currency; then padding, colours and conditions.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|[_*].|\[(?![hms]+\])[^\]]*\]')


def excel_format(number: int, codes: dict[int, str]) -> NumberFormat:
    """Format `number` of a workbook that defines these codes."""
    if number not in codes:
        if number in _BUILT_IN_PERCENTAGES:
            return NumberFormat("percentage")
        return NumberFormat("date") if number in _BUILT_IN_DATES else PLAIN
    code = codes[number].lower()
    sections = _LITERAL.sub("", code).split(";")
    pattern = next(filter(str.strip, sections), "")  # the first may be only text: [=0]"-";0%
    if "%" in pattern:
        return NumberFormat("percentage")
    if re.search("[ymdhs]", pattern) and not re.search("[0#?]", re.sub(r"s\]?[.,]0+", "", pattern)):
        return NumberFormat("date")
    return showing(_LITERAL.sub(lambda m: "".join(filter(None, m.groups())), code))


def showing(text: str) -> NumberFormat:
    """A format that prints this text beside the number, as `0.0"%"` shows 2 as 2.0%."""
    unit = re.search("%|‰|ppm", text.lower())
    return NumberFormat(unit=unit[0]) if unit else PLAIN
