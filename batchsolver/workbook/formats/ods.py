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
_REPEATED = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}number-columns-repeated"
_FORMULA = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}formula"
_VALUE_TYPE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}value-type"
_FORMATS = {
    "percentage-style": NumberFormat("percentage"),
    "date-style": NumberFormat("date"),
    "time-style": NumberFormat("date"),
}
_STYLES = {"style", "number-style", *_FORMATS}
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
            self.formats[name] = _FORMATS.get(tag) or showing("".join(element.itertext()))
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
            columns = range(column, column + int(cell.get(_REPEATED, 1)))
            column = columns.stop
            if len(cell) or _VALUE_TYPE in cell.attrib or _FORMULA in cell.attrib:
                self._add(cell, rows, columns, row.get("default-cell-style-name"))

    def _add(self, cell: Element, rows: range, columns: range, row_style: str | None) -> None:
        entry = attributes(cell)
        style = entry.get("style-name") or row_style
        if not style and 0 < columns.start <= len(self.column_styles):
            style = self.column_styles[columns.start - 1]
        if content := self._content(cell, entry, style or ""):
            height = int(entry.get("number-rows-spanned", 1))
            width = int(entry.get("number-columns-spanned", 1))
            for r in rows:
                for c in columns:
                    self.sheet.add(r, c, content)
                    if height * width > 1:
                        self.sheet.merges.append((range(r, r + height), range(c, c + width)))

    def _content(self, cell: Element, entry: dict[str, str], style: str) -> Content | None:
        if local(cell.tag) != "table-cell":  # covered by a merge
            return None
        lines = [_text(child) for child in cell if local(child.tag) == "p"]
        text, kind, is_formula = "\n".join(lines), entry.get("value-type"), "formula" in entry
        if is_formula and not lines:  # a spreadsheet stores what the cell shows
            self.sheet.awaits_calculation = True
        if kind == "error" or (is_formula and _ERROR.fullmatch(text)):
            return Content("error", text)
        if kind in ("date", "time"):
            return Content("date")
        if kind == "boolean":
            return Content("boolean", number=float(entry.get("boolean-value") in ("true", "1")))
        if kind != "string" and entry.get("value"):
            shown = (
                NumberFormat("percentage") if kind == "percentage" else self.styles.format(style)
            )
            return shown.content(float(entry["value"]), is_formula)
        if is_formula and not lines and "string-value" not in entry:
            return Content("uncalculated")
        text = entry.get("string-value") or text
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
