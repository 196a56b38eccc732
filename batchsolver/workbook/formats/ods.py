"""The OpenDocument spreadsheet, .ods."""

import re
from collections.abc import Callable, Iterable, Iterator
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import (
    DAMAGED_CELL,
    LAST_COLUMN,
    Area,
    Content,
    Sheet,
    UnreadableError,
)
from batchsolver.workbook.formats import ods_styles
from batchsolver.workbook.formats.archive import DAMAGED, ENCRYPTED, NO_WORKBOOK, Archive
from batchsolver.workbook.formats.budget import Budget
from batchsolver.workbook.formats.conditions import Rule, apply_rules
from batchsolver.workbook.formats.formulas import mark_arrays, note_aggregate
from batchsolver.workbook.formats.number_formats import PERCENTAGE, PLAIN
from batchsolver.workbook.formats.ods_overlays import Controls, as_excel, rules_of
from batchsolver.workbook.formats.ods_rows import (
    CALC,
    CELL,
    OFFICE,
    REPEATED,
    ROW_START,
    TABLE,
    PlainRows,
    is_empty,
    is_only_rows,
    row_count,
)
from batchsolver.workbook.formats.ods_styles import Styles
from batchsolver.workbook.formats.styles import Font, Run, Style
from batchsolver.workbook.formats.xml_stream import Shortcut, attributes, local

_STYLE, _FORMULA = f"{TABLE}style-name", f"{TABLE}formula"
_SPANS = f"{TABLE}number-rows-spanned", f"{TABLE}number-columns-spanned"
_ARRAY_SPANS = f"{TABLE}number-matrix-rows-spanned", f"{TABLE}number-matrix-columns-spanned"
_VALUE, _VALUE_TYPE, _STRING = f"{OFFICE}value", f"{OFFICE}value-type", f"{OFFICE}string-value"
_RARE = {*_SPANS, _FORMULA}
_CALC_TYPE = f"{CALC}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:\d+")
_READ = {"table-column", "table-row", "forms", "shapes", "conditional-format", *ods_styles.TAGS}


def load(archive: Archive, choose: Callable[[str], Sheet | None]) -> None:
    manifest = "META-INF/manifest.xml"
    if manifest in archive and any(archive.elements(manifest, {"encryption-data"})):
        raise UnreadableError(ENCRYPTED, code="encrypted-file")
    if "content.xml" not in archive:
        raise UnreadableError(DAMAGED, code="damaged-file")
    _Document(archive, choose).read()


class _Document:
    """All sheets are in one part, so those that are left alone have to be passed over."""

    def __init__(self, archive: Archive, choose: Callable[[str], Sheet | None]) -> None:
        self.archive, self.choose = archive, choose
        self.styles = Styles(archive.budget)
        self.is_manual = _is_manual(archive)
        self.table: _Table | None = None

    def read(self) -> None:
        if "styles.xml" in self.archive:
            for tag, element in self.archive.elements("styles.xml", ods_styles.TAGS):
                self.styles.add(tag, element)
        is_spreadsheet, shortcut = False, Shortcut(ROW_START, self._take)
        begun = {"spreadsheet", "table"}
        for tag, element in self.archive.elements("content.xml", _READ, begun, shortcut):
            if tag in ods_styles.TAGS:
                self.styles.add(tag, element)
            elif tag == "spreadsheet":
                is_spreadsheet = True
            elif tag == "table" and is_spreadsheet:
                self._begin(attributes(element))
            elif self.table:
                self.table.add(tag, element)
        if not is_spreadsheet:
            raise UnreadableError(NO_WORKBOOK, code="not-a-workbook")
        self._begin({})

    def _take(self, xml: str) -> bool:
        return is_only_rows(xml) and (self.table is None or self.table.take(xml))

    def _begin(self, entry: dict[str, str]) -> None:
        """Finish the last sheet, and begin this one if it is chosen."""
        if self.table:
            self.table.finish()
        self.table = None
        if sheet := self.choose(entry["name"]) if "name" in entry else None:
            sheet.hidden = entry.get("style-name") in self.styles.hidden_sheets
            sheet.may_be_stale = self.is_manual
            self.table = _Table(sheet, self.styles, self.archive.budget)


def _is_manual(archive: Archive) -> bool:
    """LibreOffice then calculates nothing on saving either."""
    if "settings.xml" not in archive:
        return False
    with archive.open("settings.xml") as stream:  # as bytes, since damage there does not matter
        return bool(re.search(rb'"AutoCalculate"[^<>]{0,99}>false<', stream.read(10_000_000)))


class _Table:
    """Fills a sheet from its columns and rows, each of which may stand for many."""

    def __init__(self, sheet: Sheet, styles: Styles, budget: Budget) -> None:
        self.sheet, self.styles, self.budget = sheet, styles, budget
        self.column_styles: list[str] = []
        self.next_row = 1
        self.controls = Controls()
        self.arrays: list[Area] = []
        self.rules: list[Rule] = []
        self.plain_rows = PlainRows(budget)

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
        if not self.controls.states and is_empty(xml):
            self.next_row += row_count(xml)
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
        mark_arrays(self.sheet, self.arrays, self.budget)
        apply_rules(self.sheet, self.rules, self.budget)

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
            first, column = column, column + (int(n) if (n := cell.get(REPEATED)) else 1)
            if has_controls:
                self.controls.add_shapes(cell, rows.start, first)
            is_filled = len(cell) or cell.get(_VALUE_TYPE) or cell.get(_FORMULA)
            if is_filled and cell.tag == CELL:  # and not covered by a merge
                self._add(cell, rows, range(first, column), row_style)

    def _size(self, entry: dict[str, str], is_hidden: bool) -> float:
        return 0.0 if is_hidden else self.styles.sizes.get(entry.get("style-name", ""), 0.0)

    def _add(self, cell: Element, rows: range, columns: range, row_style: str | None) -> None:
        sheet, count = self.sheet, len(rows) * len(columns)
        if count > 1:
            self.budget.spend(count)
        elif sheet.columns is not None and columns.start not in sheet.columns:
            self.budget.passed_over += 1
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

    def _content(self, cell: Element, style: Style) -> Content | None:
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
            return style.of(Content("error", text))
        if kind in ("date", "time"):
            return style.of(Content("date"))
        if kind == "boolean" or (is_formula and value and text in ("TRUE", "FALSE")):
            return style.truth(
                cell.get(f"{OFFICE}boolean-value", value) in ("true", "1"), is_formula
            )
        if kind != "string" and value:
            return _number(value, kind, style, is_formula)
        if is_formula and not lines and cell.get(_STRING) is None:
            return style.of(Content("uncalculated"))
        self.budget.passed_over += is_formula and not text
        stored = cell.get(_STRING)
        return style.text(stored if stored and stored != text else runs or text, is_formula)

    def _line(self, line: Element, font: Font) -> Iterator[Run]:
        yield "\n", font
        yield from self._runs(line, font)

    def _runs(self, element: Element, font: Font) -> Iterator[Run]:
        if (tag := local(element.tag)) in ("s", "tab", "line-break"):
            yield " ", font
            return
        if tag == "span":
            font = self.styles.font(attributes(element).get("style-name", ""), font)
        yield element.text or "", font
        for child in element:
            yield from self._runs(child, font)
            yield child.tail or "", font


def _number(value: str, kind: str | None, style: Style, is_formula: bool) -> Content:
    if kind == "percentage" and style.format == PLAIN:
        style = style._replace(format=PERCENTAGE)
    try:
        return style.number(float(value), is_formula)
    except ValueError:
        return DAMAGED_CELL


def _spanned(cell: Element, names: tuple[str, str], row: int, column: int) -> Area:
    height, width = (int(cell.get(name, 1)) for name in names)
    return Area(range(row, row + height), range(column, column + width))
