"""Office Open XML: .xlsx and .xlsm, Strict or not."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from html import unescape
from itertools import islice
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import (
    DAMAGED_CELL,
    Area,
    Content,
    Sheet,
    UnreadableError,
    letters,
)
from batchsolver.workbook.formats import conditions, controls
from batchsolver.workbook.formats.archive import NO_WORKBOOK, Archive
from batchsolver.workbook.formats.budget import CURE
from batchsolver.workbook.formats.conditions import Look, Rule
from batchsolver.workbook.formats.formulas import mark_arrays, note_aggregate
from batchsolver.workbook.formats.references import area, column_number, position
from batchsolver.workbook.formats.styles import USUAL, SharedTexts
from batchsolver.workbook.formats.xlsx_styles import (
    TRUE,
    Styles,
    look_of,
    read_styles,
    shared_texts,
    text_of,
    unescaped,
)
from batchsolver.workbook.formats.xml_stream import Shortcut, attributes, local
from batchsolver.workbook.limits import LAST_ROW, MAX_SHEETS

_FALSE = ("0", "false")
_READ = {"row", "col", "mergeCell", "conditionalFormatting", "control"}
_MAX_REMEMBERED = 50_000  # contents, so that equal cells share one
_ROW_NUMBER = re.compile(r"""<row\s(?:[^>]*\s)?r=["'](\d+)""")
_HIDDEN_ROW = re.compile(r'<row [^>]*hidden="(?:1|true)"[^>]*(?<!/)>\s*<c r="[A-Z]+(\d+)')


def load(archive: Archive, book: str, choose: Callable[[str], Sheet | None]) -> None:
    entries = islice(archive.elements(book, {"sheet", "calcPr"}), MAX_SHEETS + 2)
    found = [(tag, attributes(element)) for tag, element in entries]
    listed = [entry for tag, entry in found if tag == "sheet"]
    if not listed:
        raise UnreadableError(NO_WORKBOOK, code="not-a-workbook")
    calculation = dict(found).get("calcPr", {})
    is_manual = calculation.get("calcMode") == "manual" and calculation.get("calcOnSave") in _FALSE
    texts = SharedTexts(shared_texts(archive, archive.related(book, "sharedStrings")))
    styles = read_styles(archive, archive.related(book, "styles"))
    for entry in listed:
        if sheet := choose(unescaped(entry["name"])):
            sheet.hidden = entry.get("state", "visible") != "visible"
            sheet.awaits_calculation = calculation.get("fullCalcOnLoad") in TRUE
            sheet.may_be_stale = is_manual or calculation.get("calcCompleted") in _FALSE
            _Filler(sheet, archive, texts, styles).fill(archive.relations(book)[entry["id"]][1])


class _Filler:
    def __init__(self, sheet: Sheet, archive: Archive, texts: SharedTexts, styles: Styles) -> None:
        self.sheet, self.archive, self.texts, self.styles = sheet, archive, texts, styles
        self.row = 0
        self.arrays: list[Area] = []
        self.rules: list[tuple[int, Rule]] = []  # with their priorities
        self.shared_formulas: dict[str | None, str | None] = {}  # the aggregate that each is
        self.remembered: dict[tuple[str, str, str], Content | None] = {}

    def fill(self, part: str) -> None:
        sheet, archive = self.sheet, self.archive
        sheet.controls += controls.drawn_controls(archive, part)
        is_drawn = bool(sheet.controls)
        for tag, element in archive.elements(part, _READ, (), Shortcut("<row", self._take_rows)):
            if tag == "row":
                self._add_row(element)
            elif tag == "control":
                sheet.controls += (
                    () if is_drawn else controls.listed_control(archive, part, element)
                )
            else:
                with suppress(KeyError, ValueError):  # one with a damaged range covers no cell
                    self._add_range(tag, element)
        for table in archive.all_related(part, "table"):
            for _, element in archive.elements(table, (), {"table"}):
                if element.get("totalsRowCount", "0") != "0":
                    rows, columns = area(element.attrib["ref"])
                    sheet.totals_rows.append(Area(rows[-1:], columns))
        mark_arrays(sheet, self.arrays, archive.budget)
        rules = [rule for _, rule in sorted(self.rules, key=lambda pair: pair[0])]
        conditions.apply_rules(sheet, rules, archive.budget)

    def _take_rows(self, xml: str) -> bool:
        """Rows whose cells are empty, or hold a plain value and say where they are."""
        sheet, budget, remembered = self.sheet, self.archive.budget, self.remembered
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
        for name, row, style, kind, value, _ in cells:
            if (content := remembered.get((style, kind, value))) is None:
                content = self._content(style, kind, unescape(value) if "&" in value else value)
                if len(remembered) < _MAX_REMEMBERED:
                    remembered[style, kind, value] = content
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
        if element.get("hidden") in TRUE:
            sheet.hidden_rows.append(range(self.row, self.row + 1))
        for cell in element:
            place = cell.get("r")
            column = column_number(place.rstrip("0123456789")) if place else column + 1
            if not len(cell):
                continue
            if sheet.columns is not None and column not in sheet.columns:
                self.archive.budget.passed_over += 1
            elif content := self._cell(cell, column):
                sheet.add(self.row, column, content)

    def _move_to(self, row: int) -> None:
        self.row = row
        if row > LAST_ROW:
            text = f"This sheet has more than {LAST_ROW:,} rows, which is the limit. {CURE}"
            raise UnreadableError(text, self.sheet.name, code="too-many-rows")

    def _cell(self, cell: Element, column: int) -> Content | None:
        style, kind, value, is_formula = cell.get("s", ""), cell.get("t", ""), None, False
        for child in cell:
            tag = local(child.tag)
            if tag == "v":
                value = child.text or ""
            elif tag == "f":
                is_formula = True
                self._add_formula(child, column)
            elif tag == "is":
                return self.styles.of_cells.get(style or "0", USUAL).text(
                    text_of(child), is_formula
                )
        if is_formula and not value and kind != "e":
            if value is None or kind not in ("str", "inlineStr"):
                return self.styles.of_cells.get(style or "0", USUAL).of(Content("uncalculated"))
            self.archive.budget.passed_over += 1
        return self._content(style, kind, value or "", is_formula)

    def _content(
        self, number: str, kind: str, value: str, is_formula: bool = False
    ) -> Content | None:
        style = self.styles.of_cells.get(number or "0", USUAL)
        if kind in ("str", "inlineStr"):
            return style.text(unescaped(value), is_formula)
        if kind == "e":
            return style.of(Content("error", value))
        if not value:
            return None
        if kind == "b":
            return style.truth(value in TRUE, is_formula)
        if kind == "d":
            return style.of(Content("date"))
        try:
            if kind != "s":
                return style.number(float(value), is_formula)
            index = int(value)
        except ValueError:
            return DAMAGED_CELL
        text = self.texts.content(index, style)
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
                self.arrays.append(area(formula.attrib["ref"]))

    def _add_range(self, tag: str, element: Element) -> None:
        if tag == "mergeCell":
            self.archive.budget.spend(3)
            self.sheet.merges.append(area(element.attrib["ref"]))
        elif tag == "conditionalFormatting":
            self._add_rules(element)
        elif element.get("hidden") in TRUE:
            first, last = element.attrib["min"], element.attrib["max"]
            self.sheet.hidden_columns.append(range(int(first), int(last) + 1))

    def _add_rules(self, group: Element) -> None:
        """Those of Excel 2010 and later hold their ranges and styles as elements."""
        ranges = group.get("sqref") or "".join(
            e.text or "" for e in group if local(e.tag) == "sqref"
        )
        self.archive.budget.spend(20 * len(group) + 3 * ranges.count(" "))
        areas = [area(reference) for reference in ranges.split()]
        origin = conditions.corner(areas)
        for rule in (child for child in group if local(child.tag) == "cfRule"):
            own = [look_of(e, self.archive) for e in rule if local(e.tag) == "dxf"]
            look = own[0] if own else self.styles.of_rules.get(rule.get("dxfId", ""), Look())
            formulas = [e.text or "" for e in rule if local(e.tag) in ("formula", "f")]
            if rule.get("type") == "cellIs":
                condition = conditions.comparison(rule.get("operator", ""), origin, formulas)
            else:
                condition = "".join(formulas[:1])
            found = Rule(areas, condition, origin, look, rule.get("stopIfTrue") in TRUE)
            self.rules.append((int(rule.get("priority", 0)), found))


@lru_cache(maxsize=8)
def _plain_cell(columns: frozenset[int] | None) -> re.Pattern[str]:
    """Finds the filled cells of these columns. The last group is set for one that is not plain."""
    names = '[^"\\d]*' if columns is None else "|".join(map(letters, columns))
    return re.compile(
        rf'<c r="({names})(\d+)"(?!(?: [st]="\w+")* ?(?:/>|></c>))'
        r'(?:(?: s="(\d+)")?(?: t="(\w+)")?>'
        r'(?:<v>|(?<=inlineStr">)<is><t(?: xml:space="preserve")?>)'
        r"([^<]*)(?:</v>|</t></is>)</c>|(.))",
        re.DOTALL,
    )
