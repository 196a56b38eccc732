"""Reads the OpenDocument spreadsheet, .ods."""

import re
from collections.abc import Iterable, Iterator
from functools import lru_cache
from html import unescape
from xml.etree.ElementTree import Element, SubElement

from batchsolver.workbook.cells import DAMAGED_CELL, LAST_COLUMN, CellContent, CellRange, Sheet
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.controls import OdsControls
from batchsolver.workbook.formats.dates import days_of
from batchsolver.workbook.formats.errors import damaged_file, encrypted_file, not_a_workbook
from batchsolver.workbook.formats.filling import ChooseSheet, SheetFiller
from batchsolver.workbook.formats.formulas import note_aggregate
from batchsolver.workbook.formats.number_formats import PERCENTAGE, PLAIN
from batchsolver.workbook.formats.ods_styles import STYLE_TAGS, OdsStyles, as_excel, rules_of
from batchsolver.workbook.formats.styles import CellStyle, Font, TextRun
from batchsolver.workbook.formats.xml_stream import Shortcut, attributes, local

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELL, _COLUMNS_REPEATED = f"{_TABLE}table-cell", f"{_TABLE}number-columns-repeated"
_STYLE, _FORMULA = f"{_TABLE}style-name", f"{_TABLE}formula"
_SPANS = f"{_TABLE}number-rows-spanned", f"{_TABLE}number-columns-spanned"
_ARRAY_SPANS = f"{_TABLE}number-matrix-rows-spanned", f"{_TABLE}number-matrix-columns-spanned"
_VALUE, _VALUE_TYPE, _STRING = f"{_OFFICE}value", f"{_OFFICE}value-type", f"{_OFFICE}string-value"
_RARE = {*_SPANS, _FORMULA}
_CALC_TYPE = f"{_CALC}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_READ = {"table-column", "table-row", "forms", "shapes", "conditional-format", *STYLE_TAGS}

# For the shortcut, which reads rows as they are written.
_ROW_START = "<table:table-row"
_NAMESPACES = {"table": _TABLE, "office": _OFFICE, "calcext": _CALC}
_SIGNS_OF_A_VALUE = "<text:", "value", "formula"
_SHEET_OR_GROUP = re.compile(r"table:table(?:[\s>]|-(?:row-group|rows|header-rows))")
_ROWS_REPEATED = re.compile(r"""number-rows-repeated=["'](\d+)""")
_ATTRIBUTE = re.compile(r'(\w+):([\w-]+)="([^"]*)"')
_CELL_START, _CELL_END = "<table:table-cell", "</table:table-cell>"
_PLAIN_CELL = re.compile(
    rf'((?: \w+:[\w-]+="[^"]*")*)(?:/>|>(?:<text:p>([^<]*)</text:p>)?{_CELL_END})'
    r"(?:</table:table-row>)?"
)
_MAX_REMEMBERED = 50_000
_IGNORED = Element("ignored")


def load(archive: Archive, choose: ChooseSheet) -> None:
    manifest = "META-INF/manifest.xml"
    if manifest in archive and any(archive.elements(manifest, {"encryption-data"})):
        raise encrypted_file()
    if "content.xml" not in archive:
        raise damaged_file()
    _OdsBook(archive, choose).read()


class _OdsBook:
    """One part holds all the sheets, so the book streams past those that are not wanted."""

    def __init__(self, archive: Archive, choose: ChooseSheet) -> None:
        self.archive, self.choose = archive, choose
        self.styles = OdsStyles(archive.budget)
        self.is_manual = _is_manual(archive)
        self.day_zero = 0.0
        self.filler: _OdsFiller | None = None

    def read(self) -> None:
        if "styles.xml" in self.archive:
            for tag, element in self.archive.elements("styles.xml", STYLE_TAGS):
                self.styles.add(tag, element)
        is_spreadsheet, shortcut = False, Shortcut(_ROW_START, self._take)
        begun = {"spreadsheet", "null-date", "table"}
        for tag, element in self.archive.elements("content.xml", _READ, begun, shortcut):
            if tag in STYLE_TAGS:
                self.styles.add(tag, element)
            elif tag == "spreadsheet":
                is_spreadsheet = True
            elif tag == "null-date":
                self.day_zero = days_of(attributes(element).get("date-value", "1899-12-30"))
            elif tag == "table" and is_spreadsheet:
                self._begin(attributes(element))
            elif self.filler:
                self.filler.add(tag, element)
        if not is_spreadsheet:
            raise not_a_workbook()
        self._begin({})

    def _take(self, xml: str) -> bool:
        """Take a run of rows by the shortcut, unless a sheet or a group begins or ends in it."""
        return not _SHEET_OR_GROUP.search(xml) and (self.filler is None or self.filler.take(xml))

    def _begin(self, entry: dict[str, str]) -> None:
        """Finish the last sheet, and begin this one if it is chosen."""
        if self.filler:
            self.filler.finish()
        self.filler = None
        if sheet := self.choose(entry["name"]) if "name" in entry else None:
            sheet.hidden = entry.get("style-name") in self.styles.hidden_sheets
            sheet.may_be_stale = self.is_manual
            self.filler = _OdsFiller(sheet, self.styles, self.archive.budget, self.day_zero)


def _is_manual(archive: Archive) -> bool:
    """Tell whether calculation is manual, in which case LibreOffice does none on saving either."""
    if "settings.xml" not in archive:
        return False
    with archive.open("settings.xml") as stream:  # as bytes, since damage there does not matter
        return bool(re.search(rb'"AutoCalculate"[^<>]{0,99}>false<', stream.read(10_000_000)))


class _OdsFiller(SheetFiller):
    """In an .ods, each column, row and cell may stand for many that are alike."""

    def __init__(
        self, sheet: Sheet, styles: OdsStyles, budget: ReadingBudget, day_zero: float
    ) -> None:
        super().__init__(sheet, budget, day_zero)
        self.styles = styles
        self.column_styles: list[str] = []
        self.next_row = 1
        self.controls = OdsControls()
        self.plain_rows = _PlainRows(budget)

    def add(self, tag: str, element: Element) -> None:
        if tag == "table-row":
            self._add_rows(attributes(element), element)
        elif tag == "table-column":
            self._add_columns(attributes(element))
        elif tag == "forms":
            self.controls.add_forms(element)
        elif tag == "shapes":
            self.controls.add_shapes(element)
        elif tag == "conditional-format":
            rules = rules_of(element, self.styles)
            self.budget.spend(sum(10 + 3 * len(rule.areas) for rule in rules))
            self.rules += rules

    def take(self, xml: str) -> bool:
        """Read these rows without the XML parser if that is quicker, and tell whether it was.

        It is quicker for empty rows, and for rows of which few cells are kept.
        """
        if not self.controls.states and not any(sign in xml for sign in _SIGNS_OF_A_VALUE):
            repeats = sum(int(count) - 1 for count in _ROWS_REPEATED.findall(xml))
            self.next_row += xml.count(_ROW_START) + repeats
            self.budget.spend(xml.count("-rows-repeated"))
            return True
        if self.sheet.columns is None:  # where each cell is needed, the parser is quicker
            return False
        rows = self.plain_rows.split(xml, self.sheet.columns)
        for row, cells in rows or ():
            self._add_rows(row, cells)
        return rows is not None

    def finish(self) -> None:
        self.sheet.controls += self.controls.placed()
        super().finish()

    def _add_columns(self, entry: dict[str, str]) -> None:
        first = len(self.column_styles) + 1
        count = min(int(entry.get("number-columns-repeated", 1)), LAST_COLUMN + 1 - first)
        self.column_styles += [entry.get("default-cell-style-name", "")] * count
        is_hidden = entry.get("visibility", "visible") != "visible"
        self.controls.columns.extend(count, self._size(entry, is_hidden))
        if is_hidden:
            self.sheet.hidden_columns.append(range(first, first + count))

    def _add_rows(self, row: dict[str, str], cells: Iterable[Element]) -> None:
        rows = range(self.next_row, self.next_row + int(row.get("number-rows-repeated", 1)))
        self.next_row, column, row_style = rows.stop, 1, row.get("default-cell-style-name")
        is_hidden = row.get("visibility", "visible") != "visible"
        if is_hidden:
            self.sheet.hidden_rows.append(rows)
        if has_controls := bool(self.controls.states):
            self.controls.rows.extend(len(rows), self._size(row, is_hidden))
        for cell in cells:
            first, column = column, column + (int(n) if (n := cell.get(_COLUMNS_REPEATED)) else 1)
            if has_controls:
                self.controls.add_shapes(cell, rows.start, first)
            is_filled = len(cell) or cell.get(_VALUE_TYPE) or cell.get(_FORMULA)
            if is_filled and cell.tag == _CELL:  # and not covered by a merge
                self._add(cell, rows, range(first, column), row_style)

    def _size(self, entry: dict[str, str], is_hidden: bool) -> float:
        return 0.0 if is_hidden else self.styles.sizes.get(entry.get("style-name", ""), 0.0)

    def _add(self, cell: Element, rows: range, columns: range, row_style: str | None) -> None:
        """Add one cell element at each of the places that it is repeated in."""
        sheet, count = self.sheet, len(rows) * len(columns)
        if count > 1:
            self.budget.spend(count)
        elif self.skips(columns.start):
            return
        for column in columns:
            style = cell.get(_STYLE) or row_style
            if not style and 0 < column <= len(self.column_styles):
                style = self.column_styles[column - 1]
            if content := self._content(cell, self.styles.of_cell(style or "")):
                for row in rows:
                    sheet.add(row, column, content)
        if _RARE.isdisjoint(cell.attrib):
            return
        if cell.get(_SPANS[0]) or cell.get(_SPANS[1]):
            self.budget.spend(3 * count)
            spans = (_spanned(cell, _SPANS, r, c) for r in rows for c in columns)
            sheet.merges += (span for span in spans if span.size > 1)
        if formula := cell.get(_FORMULA):
            note_aggregate(sheet, rows.start, columns.start, as_excel(formula[:2000]))
            if cell.get(_ARRAY_SPANS[0]):
                self.arrays.append(_spanned(cell, _ARRAY_SPANS, rows.start, columns.start))

    def _content(self, cell: Element, style: CellStyle) -> CellContent | None:
        kind, value = cell.get(_CALC_TYPE) or cell.get(_VALUE_TYPE), cell.get(_VALUE)
        is_formula = cell.get(_FORMULA) is not None
        if value and not is_formula and kind in ("float", "percentage", "currency"):
            return _number(value, kind, style, is_formula)  # a short cut for most cells
        lines = [child for child in cell if local(child.tag) == "p"]
        if len(lines) == 1 and not len(lines[0]):  # a short cut for most text
            runs, text = None, lines[0].text or ""
        else:
            runs = [run for line in lines for run in self._line(line, Font(style.is_struck))][1:]
            text = "".join(part for part, _ in runs)
        if is_formula and not lines:  # a spreadsheet stores what the cell shows
            self.sheet.awaits_calculation = True
        if kind == "error" or (is_formula and _ERROR.fullmatch(text)):
            return style.applied_to(CellContent("error", text))
        if kind in ("date", "time"):
            return style.date(cell.get(f"{_OFFICE}{kind}-value", ""), self.day_zero, is_formula)
        if kind == "boolean" or (is_formula and value and text in ("TRUE", "FALSE")):
            return style.boolean(
                cell.get(f"{_OFFICE}boolean-value", value) in ("true", "1"), is_formula
            )
        if kind != "string" and value:
            return _number(value, kind, style, is_formula)
        if is_formula and not lines and cell.get(_STRING) is None:
            return style.applied_to(CellContent("uncalculated"))
        self.budget.skipped_cells += is_formula and not text
        stored = cell.get(_STRING)
        return style.text(stored if stored and stored != text else runs or text, is_formula)

    def _line(self, line: Element, font: Font) -> Iterator[TextRun]:
        yield "\n", font
        yield from self._runs(line, font)

    def _runs(self, element: Element, font: Font) -> Iterator[TextRun]:
        if (tag := local(element.tag)) in ("s", "tab", "line-break"):
            yield " ", font
            return
        if tag == "span":
            font = self.styles.font(attributes(element).get("style-name", ""), font)
        yield element.text or "", font
        for child in element:
            yield from self._runs(child, font)
            yield child.tail or "", font


def _number(value: str, kind: str | None, style: CellStyle, is_formula: bool) -> CellContent:
    if kind == "percentage" and style.format.usual._replace(picture="") == PLAIN.usual:
        style = style._replace(format=PERCENTAGE)
    try:
        return style.number(float(value), is_formula)
    except ValueError:
        return DAMAGED_CELL


def _spanned(cell: Element, names: tuple[str, str], row: int, column: int) -> CellRange:
    height, width = (int(cell.get(name, 1)) for name in names)
    return CellRange(range(row, row + height), range(column, column + width))


class _PlainRows:
    """This splits rows as they are written, and makes one element for all cells that are alike."""

    def __init__(self, budget: ReadingBudget) -> None:
        self._budget = budget
        self._known: dict[str, Element] = {}
        self._made = 0  # items that are not yet charged to the budget

    def split(self, xml: str, kept: set[int]) -> list[tuple[dict[str, str], list[Element]]] | None:
        """Return each row's attributes and cells, or None unless all `kept` cells are plain."""
        if "<table:covered" in xml or "='" in xml:
            return None
        rows, skipped_cells = [], 0
        for row in xml.split(_ROW_START)[1:]:
            head, *written = row.split(_CELL_START)
            cells, column = [], 1
            for text in written:
                if column not in kept and "-repeated" not in text:
                    cell, skipped_cells = _IGNORED, skipped_cells + 1
                elif (known := self._known.get(text)) is not None:
                    cell = known
                elif (made := self._cell(text)) is not None:
                    cell = made
                else:
                    return None
                cells.append(cell)
                column += 1 if cell is _IGNORED else int(cell.get(_COLUMNS_REPEATED, 1))
            rows.append(({name: value for _, name, value in _ATTRIBUTE.findall(head)}, cells))
        self._budget.skipped_cells += skipped_cells
        items, self._made = self._made + sum(3 + len(cells) for _, cells in rows), 0
        self._budget.spend(max(items, len(xml) // 200))
        return rows

    def _cell(self, text: str) -> Element | None:
        if (found := _PLAIN_CELL.fullmatch(text)) is None:
            return None
        parts, shown = found[1].split('"'), found[2]
        if "&" in text:
            parts, shown = list(map(unescape, parts)), shown and unescape(shown)
        cell = Element(
            _CELL, dict(zip(map(_attribute_name, parts[::2]), parts[1::2], strict=False))
        )
        if shown is not None:
            SubElement(cell, "p").text = shown
        self._made += len(parts) // 4
        if len(self._known) < _MAX_REMEMBERED and len(text) < 500:
            self._known[text] = cell
        return cell


@lru_cache(maxsize=256)
def _attribute_name(written: str) -> str:
    """Return an attribute's name as the XML parser would give it."""
    prefix, _, name = written.strip(" =").partition(":")
    return _NAMESPACES.get(prefix, prefix) + name
