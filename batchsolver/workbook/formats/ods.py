"""The OpenDocument spreadsheet, .ods."""

import re
from collections.abc import Callable
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import Content, Sheet, UnreadableError
from batchsolver.workbook.formats.archive import (
    DAMAGED,
    ENCRYPTED,
    NO_WORKBOOK,
    Archive,
    attributes,
    local,
)
from batchsolver.workbook.formats.number_formats import PLAIN, NumberFormat, showing

_MOST_COLUMNS = 16_384
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CELL, _STYLE, _FORMULA = f"{_TABLE}table-cell", f"{_TABLE}style-name", f"{_TABLE}formula"
_REPEATED = f"{_TABLE}number-columns-repeated"
_HEIGHT, _WIDTH = f"{_TABLE}number-rows-spanned", f"{_TABLE}number-columns-spanned"
_VALUE, _VALUE_TYPE, _STRING = f"{_OFFICE}value", f"{_OFFICE}value-type", f"{_OFFICE}string-value"
_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_PERCENTAGE = NumberFormat("percentage")
_FORMATS = {
    "percentage-style": _PERCENTAGE,
    "date-style": NumberFormat("date"),
    "time-style": NumberFormat("date"),
}
_STYLES = {"style", "number-style", "text-style", *_FORMATS}
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")


class _Styles:
    def __init__(self) -> None:
        self.formats: dict[str, NumberFormat] = {}
        self.inherits: dict[str, str] = {}  # a style's format, or else its parent
        self.hidden_sheets: set[str] = set()

    def add(self, tag: str, element: Element) -> None:
        entry = attributes(element)
        name = entry.get("name", "")
        if tag != "style":
            # Of a format in sections, as 0%;-0%;"-", this is the last, and names the others.
            others = (self.formats.get(attributes(e).get("apply-style-name", "")) for e in element)
            own = _FORMATS.get(tag) or showing("".join(element.itertext()))
            self.formats[name] = next((f for f in others if f and f != PLAIN), own)
        elif entry.get("family") == "table-cell":
            self.inherits[name] = entry.get("data-style-name") or entry.get("parent-style-name", "")
        elif any(attributes(child).get("display") == "false" for child in element):
            self.hidden_sheets.add(name)

    def format(self, name: str) -> NumberFormat:
        for _ in range(20):  # parents may form a ring
            if name not in self.inherits:
                break
            name = self.inherits[name]
        return self.formats.get(name, PLAIN)


class _Table:
    """Fills a sheet from its columns and rows, each of which may stand for many."""

    def __init__(self, sheet: Sheet, styles: _Styles) -> None:
        self.sheet, self.styles = sheet, styles
        self.column_styles: list[str] = []
        self.next_row = 1

    def add_columns(self, entry: dict[str, str]) -> None:
        first = len(self.column_styles) + 1
        count = min(int(entry.get("number-columns-repeated", 1)), _MOST_COLUMNS + 1 - first)
        self.column_styles += [entry.get("default-cell-style-name", "")] * count
        if entry.get("visibility", "visible") != "visible":
            self.sheet.hidden_columns.append(range(first, first + count))

    def add_rows(self, element: Element) -> None:
        row = attributes(element)
        rows = range(self.next_row, self.next_row + int(row.get("number-rows-repeated", 1)))
        self.next_row, column = rows.stop, 1
        if row.get("visibility", "visible") != "visible":
            self.sheet.hidden_rows.append(rows)
        for cell in element:
            first, column = column, column + int(cell.get(_REPEATED, 1))
            is_filled = len(cell) or cell.get(_VALUE_TYPE) or cell.get(_FORMULA)
            if is_filled and cell.tag == _CELL:  # and not covered by a merge
                self._add(cell, rows, range(first, column), row.get("default-cell-style-name"))

    def _add(self, cell: Element, rows: range, columns: range, row_style: str | None) -> None:
        style = cell.get(_STYLE) or row_style
        if not style and 0 < columns.start <= len(self.column_styles):
            style = self.column_styles[columns.start - 1]
        if content := self._content(cell, style or ""):
            height, width = int(cell.get(_HEIGHT, 1)), int(cell.get(_WIDTH, 1))
            for r in rows:
                for c in columns:
                    self.sheet.add(r, c, content)
                    if height * width > 1:
                        self.sheet.merges.append((range(r, r + height), range(c, c + width)))

    def _content(self, cell: Element, style: str) -> Content | None:
        kind, value = cell.get(_CALC_TYPE) or cell.get(_VALUE_TYPE), cell.get(_VALUE)
        is_formula = cell.get(_FORMULA) is not None
        needs_text = is_formula or not value or kind in ("string", "error")
        lines = [_text(child) for child in cell if local(child.tag) == "p"] if needs_text else []
        text = "\n".join(lines)
        if is_formula and not lines:  # a spreadsheet stores what the cell shows
            self.sheet.awaits_calculation = True
        if kind == "error" or (is_formula and _ERROR.fullmatch(text)):
            return Content("error", text)
        if kind in ("date", "time"):
            return Content("date")
        if kind == "boolean" or (is_formula and value and text in ("TRUE", "FALSE")):
            truth = cell.get(f"{_OFFICE}boolean-value", value)
            return Content("boolean", number=float(truth in ("true", "1")))
        if kind != "string" and value:
            shown = _PERCENTAGE if kind == "percentage" else self.styles.format(style)
            return shown.content(float(value), is_formula)
        if is_formula and not lines and cell.get(_STRING) is None:
            return Content("uncalculated")
        text = cell.get(_STRING) or text
        return Content("text", text, is_formula=is_formula) if text.strip() else None


def load(archive: Archive, choose: Callable[[str], Sheet | None]) -> None:
    manifest = "META-INF/manifest.xml"
    if manifest in archive and any(archive.elements(manifest, {"encryption-data"})):
        raise UnreadableError(ENCRYPTED)
    if "content.xml" not in archive:
        raise UnreadableError(DAMAGED)
    styles = _Styles()
    if "styles.xml" in archive:
        for tag, element in archive.elements("styles.xml", _STYLES):
            styles.add(tag, element)
    table, is_spreadsheet = None, False
    ended, begun = {"table-column", "table-row", *_STYLES}, {"spreadsheet", "table"}
    for tag, element in archive.elements("content.xml", ended, begun):
        if tag in _STYLES:
            styles.add(tag, element)
        elif tag == "spreadsheet":
            is_spreadsheet = True
        elif tag == "table" and is_spreadsheet:
            table = _begin(attributes(element), styles, choose)
        elif table and tag == "table-column":
            table.add_columns(attributes(element))
        elif table:
            table.add_rows(element)
    if not is_spreadsheet:
        raise UnreadableError(NO_WORKBOOK)


def _begin(
    entry: dict[str, str], styles: _Styles, choose: Callable[[str], Sheet | None]
) -> _Table | None:
    sheet = choose(entry["name"]) if "name" in entry else None
    if sheet is None:
        return None
    sheet.hidden = entry.get("style-name") in styles.hidden_sheets
    return _Table(sheet, styles)


def _text(element: Element) -> str:
    if local(element.tag) in ("s", "tab", "line-break"):
        return " "
    return (element.text or "") + "".join(_text(child) + (child.tail or "") for child in element)
