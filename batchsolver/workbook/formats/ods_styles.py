"""Reads the styles and the conditional formats of an .ods.

Number styles and conditions are rewritten in Excel's notation, so that one parser serves all
formats.
"""

import re
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import CellRange, address
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.conditional_formats import ConditionalRule, comparison, origin_of
from batchsolver.workbook.formats.controls import millimetres
from batchsolver.workbook.formats.formulas import cell_range
from batchsolver.workbook.formats.number_formats import (
    CODE_ITEMS,
    PLAIN,
    NumberFormat,
    format_of_code,
)
from batchsolver.workbook.formats.styles import CellStyle, Font, StyleChange
from batchsolver.workbook.formats.xml_stream import attributes, local

STYLE_TAGS = {
    "style",
    *(f"{k}-style" for k in ("number", "currency", "percentage", "date", "time", "text")),
}
_DIGITS = {"number", "scientific-number", "fraction", "text-content"}
_TIME_PARTS = {"hours": "h", "minutes": "m", "seconds": "s", "am-pm": "AM/PM"}
_MAX_PARENTS = 20  # the parents of a style may form a ring

_PLACE = re.compile(r"\.\$?([A-Z]{1,3})\$?(\d+)(?=[: ]|$)")
_OWN_SHEET = re.compile(r"\[\.([$A-Z\d]+)(?:(:)\.([$A-Z\d]+))?\]")
_NAMED = {"is-no-error": "NOT(ISERROR({0}))"}


class OdsStyles:
    """The styles of one document, by their names."""

    def __init__(self, budget: ReadingBudget) -> None:
        self.hidden_sheets: set[str] = set()
        self.sizes: dict[str, float] = {}  # the widths of columns and heights of rows, in mm
        self._budget = budget
        self._formats: dict[str, Element] = {}  # turned into codes only when used, as few are
        self._of_cells: dict[str, dict[str, str]] = {}  # each style's attributes, with its font's
        self._of_texts: dict[str, dict[str, str]] = {}
        self._names: dict[str, str] = {}  # each style's name, by the name that is shown
        self._known: dict[str, CellStyle] = {}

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

    def of_cell(self, name: str) -> CellStyle:
        if name not in self._known:
            change = self.change(name)
            self._known[name] = CellStyle(change.format or PLAIN, change.strikes)
        return self._known[name]

    def change(self, name: str) -> StyleChange:
        """Return what a cell style sets, itself or through its parents."""
        name = name if name in self._of_cells else self._names.get(name, "")
        shown: NumberFormat | None = None
        is_struck = None
        for _ in range(_MAX_PARENTS):
            if (entry := self._of_cells.get(name)) is None:
                break
            if shown is None and (code := self._code(entry.get("data-style-name", ""))):
                self._budget.spend(CODE_ITEMS + len(code))
                shown = format_of_code(code)
            is_struck = _is_struck(entry) if is_struck is None else is_struck
            name = entry.get("parent-style-name", "")
        return StyleChange(shown, bool(is_struck))

    def font(self, name: str, outer: Font) -> Font:
        """Return the font of a span that has this style, inside text that has the outer font."""
        entry = self._of_texts.get(name, {})
        is_struck, height = _is_struck(entry), entry.get("text-position", "").partition(" ")[0]
        position = 2 if height.startswith(("sub", "-")) else int(bool(height.strip("0.%")))
        return Font(
            outer.is_struck if is_struck is None else is_struck,
            position if height else outer.position,
        )

    def _code(self, name: str, is_section: bool = False) -> str:
        """Return a number style as an Excel format code.

        A style with several sections is itself the last one, and names the others with their
        conditions.
        """
        if (element := self._formats.get(name)) is None:
            return ""
        tag = local(element.tag)
        self._budget.spend(sum(3 + len(child) for child in element[:20]))
        if tag in ("date-style", "time-style"):
            return "d" if tag == "date-style" else _time_code(element)
        cases, own = [], ""
        for child in element[:20]:
            kind, entry, text = local(child.tag), attributes(child), child.text or ""
            if kind == "map" and not is_section:
                condition = entry.get("condition", "").removeprefix("value()").replace("!=", "<>")
                section = self._code(entry.get("apply-style-name", ""), is_section=True)
                cases.append(f"[{condition}]{section}")
            elif kind in _DIGITS:
                own += _digits_code(child)
            elif kind == "currency-symbol":
                own += f"[${text}]"
            elif kind == "text":
                quoted = '"{}"'.format(text[:100].replace('"', "")) if text else ""
                own += quoted.replace("%", '"%"') if tag == "percentage-style" else quoted
        if tag == "percentage-style" and "%" not in own:
            own += "%"
        return ";".join([*cases, own])[:1000]


def _digits_code(element: Element) -> str:
    """Return the code for the digits of a number style, with any texts that stand among them."""
    entry = attributes(element)
    if local(element.tag) != "number":
        return "General"
    decimals = _count(entry, "decimal-places")
    fixed = _count(entry, "min-decimal-places") if "min-decimal-places" in entry else decimals
    texts = {_count(attributes(e), "position"): e.text or "" for e in element}
    zeros = _count(entry, "min-integer-digits")
    if "decimal-places" not in entry and zeros < 2 and not texts:
        whole = "General"
    else:
        places = range(max(zeros, 1, *(position + 1 for position in texts)))
        whole = "#," * (entry.get("grouping") == "true") + "".join(
            ("0" if at < zeros else "#") + (f'"{texts[at]}"' if at in texts else "")
            for at in reversed(places)
        )
    thousands = entry.get("display-factor", "1").count("0") // 3
    fraction = "." + ("0" * fixed).ljust(decimals, "#") if decimals else ""
    return ("0" if thousands else whole) + fraction + "," * thousands


def _count(entry: dict[str, str], name: str) -> int:
    """Return an attribute that counts digits, or 0 if it is missing or makes no sense."""
    value = entry.get(name, "")
    return int(value) if value.isdecimal() and len(value) < 3 else 0


def _time_code(style: Element) -> str:
    code = ":".join(filter(None, (_TIME_PARTS.get(local(child.tag)) for child in style[:20])))
    is_duration = attributes(style).get("truncate-on-overflow") == "false"
    return f"[{code[0]}]{code[1:]}" if code and is_duration else code or "d"


def _is_struck(entry: dict[str, str]) -> bool | None:
    """Tell whether a style strikes through. None means that it does not say."""
    lines = [entry[key] for k in ("style", "type") if (key := f"text-line-through-{k}") in entry]
    return "none" not in lines if lines else None


def as_excel(formula: str) -> str:
    """Rewrite a formula in Excel's notation, as far as it refers to its own sheet."""
    return _OWN_SHEET.sub(r"\1\2\3", formula.partition(":=")[2] or formula).replace(";", ",")


def rules_of(group: Element, styles: OdsStyles) -> list[ConditionalRule]:
    """Return one range's rules, as LibreOffice writes them. Only the first that holds counts."""
    ranges = re.sub(r"'[^']*'", "", attributes(group).get("target-range-address", ""))
    areas = [found for reference in ranges.split() if (found := _cell_range(reference))]
    rules = []
    for entry in map(attributes, group) if areas else ():
        base = _cell_range(entry.get("base-cell-address", ""))
        origin = origin_of([base] if base else areas)
        condition = _condition(as_excel(entry.get("value", "")), origin)
        change = styles.change(entry.get("apply-style-name", ""))
        if "apply-style-name" in entry:
            rules.append(ConditionalRule(areas, condition, origin, change, stops=True))
    return rules


def _cell_range(reference: str) -> CellRange | None:
    corners = ["".join(place) for place in _PLACE.findall(reference)]
    return cell_range(":".join(corners[-2:])) if corners else None


def _condition(value: str, origin: tuple[int, int]) -> str:
    name, _, inside = value.removesuffix(")").partition("(")
    if name == "formula-is":
        return inside
    if name == "between":
        return comparison(name, origin, inside.split(","))
    if value[:1] in "<>=!":
        return address(*origin) + value.replace("!=", "<>", 1)
    return _NAMED.get(value, "").format(address(*origin))
