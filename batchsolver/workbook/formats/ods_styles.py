"""The styles of an .ods. A number's style is spelled as Excel's code, so that one parser serves."""

import re
from xml.etree.ElementTree import Element

from batchsolver.workbook.formats.budget import Budget
from batchsolver.workbook.formats.conditions import Look
from batchsolver.workbook.formats.number_formats import (
    CODE_ITEMS,
    PLAIN,
    NumberFormat,
    excel_format,
)
from batchsolver.workbook.formats.styles import Font, Style
from batchsolver.workbook.formats.xml_stream import attributes, local

TAGS = {
    "style",
    *(f"{k}-style" for k in ("number", "currency", "percentage", "date", "time", "text")),
}
_DIGITS = {"number", "scientific-number", "fraction", "text-content"}
_MILLIMETRES = {"mm": 1, "cm": 10, "in": 25.4, "pt": 25.4 / 72, "pc": 25.4 / 6, "px": 25.4 / 96}
_LENGTH = re.compile(rf"(-?\d{{0,9}}\.?\d+)({'|'.join(_MILLIMETRES)})")
_MAX_PARENTS = 20  # they may form a ring


class Styles:
    def __init__(self, budget: Budget) -> None:
        self.hidden_sheets: set[str] = set()
        self.sizes: dict[str, float] = {}  # the widths of columns and heights of rows, in mm
        self._budget = budget
        self._formats: dict[str, Element] = {}  # spelled when they are used, as few are
        self._of_cells: dict[str, dict[str, str]] = {}  # the attributes of each, and of its font
        self._of_texts: dict[str, dict[str, str]] = {}
        self._names: dict[str, str] = {}  # by the name that is shown
        self._known: dict[str, Style] = {}

    def add(self, tag: str, element: Element) -> None:
        entry = attributes(element)
        name, family = entry.get("name", ""), entry.get("family")
        if tag != "style":
            self._formats[name] = element
            return
        self._budget.spend(3 * len(element))
        for child in element:
            entry |= attributes(child) if local(child.tag).endswith("-properties") else {}
        if family == "table-cell":
            self._of_cells[name] = entry
            self._names[entry.get("display-name", name)] = name
        elif family == "text":
            self._of_texts[name] = entry
        elif entry.get("display") == "false":
            self.hidden_sheets.add(name)
        elif size := entry.get("column-width") or entry.get("row-height"):
            self.sizes[name] = millimetres(size)

    def of_cell(self, name: str) -> Style:
        if name not in self._known:
            look = self.look(name)
            self._known[name] = Style(look.format or PLAIN, look.strikes)
        return self._known[name]

    def look(self, name: str) -> Look:
        """What a cell's style sets, or its parents."""
        name = name if name in self._of_cells else self._names.get(name, "")
        shown: NumberFormat | None = None
        is_struck = None
        for _ in range(_MAX_PARENTS):
            if (entry := self._of_cells.get(name)) is None:
                break
            if shown is None and (code := self._code(entry.get("data-style-name", ""))):
                self._budget.spend(CODE_ITEMS + len(code))
                shown = excel_format(0, {0: code})
            is_struck = _is_struck(entry) if is_struck is None else is_struck
            name = entry.get("parent-style-name", "")
        return Look(shown, bool(is_struck))

    def font(self, name: str, outer: Font) -> Font:
        """Of a span with this style, inside text with that font."""
        entry = self._of_texts.get(name, {})
        is_struck, height = _is_struck(entry), entry.get("text-position", "").partition(" ")[0]
        position = 2 if height.startswith(("sub", "-")) else int(bool(height.strip("0.%")))
        return Font(
            outer.is_struck if is_struck is None else is_struck,
            position if height else outer.position,
        )

    def _code(self, name: str, is_section: bool = False) -> str:
        """A style in sections is its last one, and names the others with their conditions."""
        if (element := self._formats.get(name)) is None:
            return ""
        tag = local(element.tag)
        self._budget.spend(sum(3 + len(child) for child in element[:20]))
        if tag in ("date-style", "time-style"):
            return "d"
        cases, own = [], ""
        for child in element[:20]:
            kind, entry, text = local(child.tag), attributes(child), child.text or ""
            if kind == "map" and not is_section:
                condition = entry.get("condition", "").removeprefix("value()").replace("!=", "<>")
                section = self._code(entry.get("apply-style-name", ""), is_section=True)
                cases.append(f"[{condition}]{section}")
            elif kind in _DIGITS:
                thousands = entry.get("display-factor", "1").count("0") // 3
                own += "".join(f'0"{e.text or ""}"' for e in child) + "0" + "," * thousands
            elif kind == "currency-symbol":
                own += f"[${text}]"
            elif kind == "text":
                quoted = '"{}"'.format(text[:100].replace('"', "")) if text else ""
                own += quoted.replace("%", '"%"') if tag == "percentage-style" else quoted
        if tag == "percentage-style" and "%" not in own:
            own += "%"
        return ";".join([*cases, own])[:1000]


def millimetres(length: str) -> float:
    found = _LENGTH.fullmatch(length)
    return float(found[1]) * _MILLIMETRES[found[2]] if found else 0.0


def _is_struck(entry: dict[str, str]) -> bool | None:
    """None if the style does not say."""
    lines = [entry[key] for k in ("style", "type") if (key := f"text-line-through-{k}") in entry]
    return "none" not in lines if lines else None
