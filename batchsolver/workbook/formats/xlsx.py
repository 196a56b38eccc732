"""Reads Office Open XML: .xlsx and .xlsm, Strict or not."""

import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from html import unescape
from itertools import islice
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import DAMAGED_CELL, CellContent, Sheet, UnreadableError, letters
from batchsolver.workbook.formats import controls
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.conditional_formats import ConditionalRule, comparison, origin_of
from batchsolver.workbook.formats.dates import DAY_ZERO_OF_1904
from batchsolver.workbook.formats.errors import COPY_THE_LINE, not_a_workbook
from batchsolver.workbook.formats.filling import ChooseSheet, SheetFiller
from batchsolver.workbook.formats.formulas import (
    cell_range,
    column_number,
    note_aggregate,
    position,
)
from batchsolver.workbook.formats.number_formats import CODE_ITEMS, numbered_format
from batchsolver.workbook.formats.styles import (
    DEFAULT_STYLE,
    CellStyle,
    Font,
    RichText,
    SharedTexts,
    StyleChange,
    TextRun,
)
from batchsolver.workbook.formats.xml_stream import Shortcut, attributes, local
from batchsolver.workbook.limits import LAST_ROW, MAX_SHEETS

_TRUE, _FALSE = ("1", "true"), ("0", "false")
_READ = {"row", "col", "mergeCell", "conditionalFormatting", "control"}
_MAX_REMEMBERED = 50_000  # equal cells share one content, up to this many contents
_ROW_NUMBER = re.compile(r"""<row\s(?:[^>]*\s)?r=["'](\d+)""")
_HIDDEN_ROW = re.compile(r'<row [^>]*hidden="(?:1|true)"[^>]*(?<!/)>\s*<c r="[A-Z]+(\d+)')

_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")  # but not half of a surrogate pair
_POSITIONS = {"superscript": 1, "subscript": 2}
_PLAIN_TEXT = re.compile(r'<si><t(?: xml:space="preserve")?>([^<]*)</t></si>')


def load(archive: Archive, part: str, choose: ChooseSheet) -> None:
    entries = islice(archive.elements(part, {"sheet", "calcPr", "workbookPr"}), MAX_SHEETS + 4)
    found = [(tag, attributes(element)) for tag, element in entries]
    listed = [entry for tag, entry in found if tag == "sheet"]
    if not listed:
        raise not_a_workbook()
    calculation = dict(found).get("calcPr", {})
    is_manual = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in _FALSE
    is_1904 = any(entry.get("date1904") in _TRUE for _, entry in found)
    book = _XlsxBook(archive, part, DAY_ZERO_OF_1904 * is_1904)
    for entry in listed:
        if sheet := choose(_unescaped(entry["name"])):
            sheet.hidden = entry.get("state", "visible") != "visible"
            sheet.awaits_calculation = calculation.get("fullCalcOnLoad") in _TRUE
            sheet.may_be_stale = is_manual or calculation.get("calcCompleted") in _FALSE
            _XlsxFiller(sheet, book).fill(archive.relations(part)[entry["id"]][1])


class _XlsxBook:
    """The book holds what all sheets share: the styles and the texts.

    Whatever in a style cannot change a reading is left alone, however odd it is.
    """

    def __init__(self, archive: Archive, part: str, day_zero: int) -> None:
        self.archive, self.day_zero = archive, day_zero
        self.texts = SharedTexts(self._shared_texts(archive.related(part, "sharedStrings")))
        # Both go by their numbers as the XML spells them, which saves converting each cell's.
        self.styles: dict[str, CellStyle] = {}
        self.style_changes: dict[str, StyleChange] = {}
        if styles := archive.related(part, "styles"):
            self._read_styles(styles)

    def _read_styles(self, part: str) -> None:
        groups = dict(self.archive.elements(part, {"numFmts", "fonts", "cellXfs", "dxfs"}))
        formats = groups.get("numFmts", ())
        codes = {_number(e, "numFmtId"): e.get("formatCode", "") for e in formats}
        self.archive.budget.spend(sum(CODE_ITEMS + len(code) for code in codes.values()))
        used = {number: numbered_format(number, codes) for number in codes}
        struck = {n for n, font in enumerate(groups.get("fonts", ())) if _font(font).is_struck}
        for number, style in enumerate(groups.get("cellXfs", ())):
            code = _number(style, "numFmtId")
            shown = used.get(code) or numbered_format(code, {})
            self.styles[str(number)] = CellStyle(shown, _number(style, "fontId") in struck)
        for number, style in enumerate(groups.get("dxfs", ())):
            self.style_changes[str(number)] = self.style_change(style)

    def style_change(self, style: Element) -> StyleChange:
        """Return what the style of a conditional format changes."""
        children = {local(child.tag): child for child in style}
        shown = None
        if (given := children.get("numFmt")) is not None:
            number, code = _number(given, "numFmtId"), given.get("formatCode")
            self.archive.budget.spend(CODE_ITEMS + len(code or ""))
            shown = numbered_format(number, {number: code} if code else {})
        return StyleChange(shown, "font" in children and _font(children["font"]).is_struck)

    def _shared_texts(self, part: str | None) -> Iterator[list[RichText]]:
        archive = self.archive
        taken: list[RichText] = []

        def take(xml: str) -> bool:
            found = _PLAIN_TEXT.findall(xml)
            if xml.count("<") != 4 * len(found):
                return False
            archive.budget.spend(max(len(found) // 4, len(xml) // 80))
            has_escapes = "&" in xml or "_x" in xml
            taken.extend(map(_unescaped, map(unescape, found)) if has_escapes else found)
            return True

        for _, item in archive.elements(part, {"si"}, (), Shortcut("<si>", take)) if part else ():
            yield [*taken, _text_of(item)]
            taken.clear()
        yield taken


def _text_of(item: Element) -> RichText:
    """Return a text, plain or in runs, without the phonetic guide that East Asian text may have."""
    if len(item) == 1 and local(item[0].tag) == "t":  # a short cut for most text
        return _unescaped(item[0].text or "")
    runs: list[TextRun] = []
    for child in item:
        parts = {local(e.tag): e for e in (child if local(child.tag) == "r" else [child])}
        if "t" in parts:
            font = _font(parts["rPr"]) if "rPr" in parts else None
            runs.append((_unescaped(parts["t"].text or ""), font))
    return runs


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda m: chr(int(m[1], 16)), text) if "_x" in text else text


def _font(font: Element) -> Font:
    values = {local(child.tag): child.get("val", "1") for child in font.iter()}
    return Font(values.get("strike") in _TRUE, _POSITIONS.get(values.get("vertAlign", ""), 0))


def _number(style: Element, name: str) -> int:
    """Return a style's numeric attribute. Some writers wrap the style in another element."""
    numbers = (e.get(name, "").strip() for e in style.iter())
    return next((int(number) for number in numbers if number.isdecimal()), 0)


class _XlsxFiller(SheetFiller):
    """This fills a sheet from the XML of its part."""

    def __init__(self, sheet: Sheet, book: _XlsxBook) -> None:
        super().__init__(sheet, book.archive.budget, book.day_zero)
        self.book = book
        self.row = 0
        self.shared_formulas: dict[str | None, str | None] = {}  # the aggregate that each one is
        self.remembered: dict[tuple[str, str, str], CellContent | None] = {}

    def fill(self, part: str) -> None:
        sheet, archive = self.sheet, self.book.archive
        sheet.controls += controls.drawn_controls(archive, part)
        has_drawing = bool(sheet.controls)
        for tag, element in archive.elements(part, _READ, (), Shortcut("<row", self._take_rows)):
            if tag == "row":
                self._add_row(element)
            elif tag != "control":
                with suppress(KeyError, ValueError):  # one with a damaged range covers no cell
                    self._add_range(tag, element)
            elif not has_drawing:
                sheet.controls += controls.listed_control(archive, part, element)
        for table in archive.all_related(part, "table"):
            for _, element in archive.elements(table, (), {"table"}):
                if element.get("totalsRowCount", "0") != "0":
                    self.add_totals_row(cell_range(element.attrib["ref"]))
        self.finish()

    def _take_rows(self, xml: str) -> bool:
        """Read these rows without the XML parser if they are plain, and tell whether they were.

        In a plain row, each cell is empty, or holds a simple value and gives its address.
        """
        sheet, budget, remembered = self.sheet, self.budget, self.remembered
        if "sheetData" in xml or xml[4] not in " />" or "hidden='" in xml:
            return False
        last, filled = _ROW_NUMBER.match(xml, xml.rfind("<row")), xml.count("</c>")
        if not last and " r=" in xml:  # some rows are numbered, and the others have to be counted
            return False
        if filled and xml.count("<c") != xml.count('<c r="'):
            return False
        kept = None if sheet.columns is None else frozenset(sheet.columns)
        cells = _plain_cell(kept).findall(xml) if filled else []
        if any(cell[-1] for cell in cells) or (kept is None and filled and not cells):
            return False
        for name, row, number, kind, value, _ in cells:
            if (content := remembered.get((number, kind, value))) is None:
                style = self.book.styles.get(number or "0", DEFAULT_STYLE)
                content = self._content(style, kind, unescape(value) if "&" in value else value)
                if len(remembered) < _MAX_REMEMBERED:
                    remembered[number, kind, value] = content
            if content:
                sheet.add(int(row), column_number(name), content)
        hidden = map(int, _HIDDEN_ROW.findall(xml)) if cells and "hidden" in xml else ()
        sheet.hidden_rows += (range(row, row + 1) for row in hidden)
        self._move_to(int(last[1]) if last else self.row + xml.count("<row"))
        budget.spend(len(cells) + (len(xml) // 400 if filled else 0))
        return True

    def _add_row(self, element: Element) -> None:
        sheet, column = self.sheet, 0
        place = element[0].get("r") if len(element) else None
        self._move_to(position(place)[0] if place else int(element.get("r") or self.row + 1))
        if element.get("hidden") in _TRUE:
            self.hide_row(self.row)
        for cell in element:
            place = cell.get("r")
            column = column_number(place.rstrip("0123456789")) if place else column + 1
            if len(cell) and not self.skips(column) and (content := self._cell(cell, column)):
                sheet.add(self.row, column, content)

    def _move_to(self, row: int) -> None:
        self.row = row
        if row > LAST_ROW:
            text = (
                f"This sheet has more than {LAST_ROW:,} rows, which is the limit. {COPY_THE_LINE}"
            )
            raise UnreadableError(text, self.sheet.name, code="too-many-rows", limit=LAST_ROW)

    def _cell(self, cell: Element, column: int) -> CellContent | None:
        style = self.book.styles.get(cell.get("s") or "0", DEFAULT_STYLE)
        kind, value, is_formula = cell.get("t", ""), None, False
        for child in cell:
            tag = local(child.tag)
            if tag == "v":
                value = child.text or ""
            elif tag == "f":
                is_formula = True
                self._add_formula(child, column)
            elif tag == "is":
                return style.text(_text_of(child), is_formula)
        if is_formula and not value and kind != "e":
            if value is None or kind not in ("str", "inlineStr"):
                return style.applied_to(CellContent("uncalculated"))
            self.budget.skipped_cells += 1
        return self._content(style, kind, value or "", is_formula)

    def _content(
        self, style: CellStyle, kind: str, value: str, is_formula: bool = False
    ) -> CellContent | None:
        if kind in ("str", "inlineStr"):
            return style.text(_unescaped(value), is_formula)
        if kind == "e":
            return style.applied_to(CellContent("error", value))
        if not value:
            return None
        if kind == "b":
            return style.boolean(value in _TRUE, is_formula)
        if kind == "d":
            return style.date(value, self.day_zero, is_formula)
        try:
            if kind != "s":
                return style.number(float(value), is_formula)
            index = int(value)
        except ValueError:
            return DAMAGED_CELL
        text = self.book.texts.content(index, style)
        return text._replace(is_formula=True) if is_formula else text

    def _add_formula(self, formula: Element, column: int) -> None:
        kind, shared = formula.get("t"), formula.get("si")
        if formula.text:
            self.shared_formulas[shared] = note_aggregate(
                self.sheet, self.row, column, formula.text
            )
        elif kind == "shared" and (name := self.shared_formulas.get(shared)):
            self.sheet.aggregates[self.row, column] = name
        if kind in ("array", "dataTable") and ":" in formula.get("ref", ""):
            with suppress(ValueError):
                self.arrays.append(cell_range(formula.attrib["ref"]))

    def _add_range(self, tag: str, element: Element) -> None:
        if tag == "mergeCell":
            self.add_merge(cell_range(element.attrib["ref"]))
        elif tag == "conditionalFormatting":
            self._add_rules(element)
        elif element.get("hidden") in _TRUE:
            first, last = element.attrib["min"], element.attrib["max"]
            self.sheet.hidden_columns.append(range(int(first), int(last) + 1))

    def _add_rules(self, group: Element) -> None:
        """Add a range's rules. Those of Excel 2010 on hold their ranges and styles as elements."""
        ranges = group.get("sqref") or "".join(
            e.text or "" for e in group if local(e.tag) == "sqref"
        )
        self.budget.spend(20 * len(group) + 3 * ranges.count(" "))
        areas = [cell_range(reference) for reference in ranges.split()]
        origin = origin_of(areas)
        for rule in (child for child in group if local(child.tag) == "cfRule"):
            own = [self.book.style_change(e) for e in rule if local(e.tag) == "dxf"]
            change = (
                own[0] if own else self.book.style_changes.get(rule.get("dxfId", ""), StyleChange())
            )
            formulas = [e.text or "" for e in rule if local(e.tag) in ("formula", "f")]
            if rule.get("type") == "cellIs":
                condition = comparison(rule.get("operator", ""), origin, formulas)
            else:
                condition = "".join(formulas[:1])
            stops, priority = rule.get("stopIfTrue") in _TRUE, int(rule.get("priority", 0))
            self.rules.append(ConditionalRule(areas, condition, origin, change, stops, priority))


@lru_cache(maxsize=8)
def _plain_cell(columns: frozenset[int] | None) -> re.Pattern[str]:
    """Return a pattern for the filled cells of these columns, or of all columns.

    Its last group matches only for a cell that is not plain.
    """
    names = '[^"\\d]*' if columns is None else "|".join(map(letters, columns))
    return re.compile(
        rf'<c r="({names})(\d+)"(?!(?: [st]="\w+")* ?(?:/>|></c>))'
        r'(?:(?: s="(\d+)")?(?: t="(\w+)")?>'
        r'(?:<v>|(?<=inlineStr">)<is><t(?: xml:space="preserve")?>)'
        r"([^<]*)(?:</v>|</t></is>)</c>|(.))",
        re.DOTALL,
    )
