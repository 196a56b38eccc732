"""The Excel 97-2003 workbook, .xls. Record numbers and layouts are those of [MS-XLS]."""

import struct
from collections.abc import Callable
from contextlib import suppress
from struct import iter_unpack, unpack_from

from batchsolver.workbook.cells import DAMAGED_CELL, Area, Content, Sheet, UnreadableError
from batchsolver.workbook.formats import binary, conditions
from batchsolver.workbook.formats.archive import ENCRYPTED, NO_WORKBOOK
from batchsolver.workbook.formats.budget import Budget
from batchsolver.workbook.formats.compound import CompoundFile
from batchsolver.workbook.formats.conditions import Rule
from batchsolver.workbook.formats.controls import control_at
from batchsolver.workbook.formats.styles import USUAL, Style
from batchsolver.workbook.formats.xls_records import CONTINUED, Book, records

_FORMULA, _PACKED_RUN, _RICH_TEXT, _SHARED_TEXT = 6, 189, 214, 253
_NUMBER, _TEXT, _BOOLEAN, _FORMULA_TEXT, _PACKED = 515, 516, 517, 519, 638
_CELLS = {_FORMULA, _RICH_TEXT, _SHARED_TEXT, _NUMBER, _TEXT, _BOOLEAN, _PACKED}
_CALCULATION_MODE, _OBJECT, _UNCALCULATED, _CALCULATE_ON_SAVE, _COLUMNS = 13, 93, 94, 95, 125
_MERGES, _DRAWING, _RULE_RANGES, _RULE, _ROW, _SHARED_FORMULA = 229, 236, 432, 433, 520, 1212
_TABLE, _LATER_TABLE = 2162, 2168
_LATER_RULE_RANGES, _LATER_RULE, _RULE_EXTENSION = 2169, 2170, 2171

_PLACE = struct.Struct("<3H")  # of a cell: its row, column and style
_ANCHOR = bytes.fromhex("000010f012000000")  # the header of a shape's place in a drawing
_PICTURE, _TICKED, _WITH_A_VALUE = 8, (11, 12), (13, 18, 20)  # kinds of object
_PICTURE_FLAGS, _STATE, _LINKS = 8, (10, 18), (14, 20)  # parts of an object
_IS_ACTIVE_X = 0x10


def load(data: bytes, budget: Budget, choose: Callable[[str], Sheet | None]) -> None:
    file = CompoundFile(data)
    if file.streams.keys() & {"encryptedpackage", "\tdrmcontent"}:
        raise UnreadableError(ENCRYPTED, code="encrypted-file")
    stream = next((name for name in ("workbook", "book") if name in file.streams), None)
    if stream is None:
        raise UnreadableError(NO_WORKBOOK, code="not-a-workbook")
    book = Book(file.read(stream), budget)
    for name, start, is_hidden in book.sheets:
        if sheet := choose(name):
            sheet.hidden, sheet.awaits_calculation = is_hidden, not book.is_calculated
            _Filler(sheet, book).fill(start)


class _Filler:
    def __init__(self, sheet: Sheet, book: Book) -> None:
        self.sheet, self.book = sheet, book
        self.formulas = binary.Formulas(sheet, book.budget, is_xlsb=False)
        self.awaiting_text: tuple[int, int, Style] | None = None  # it follows its formula
        self.calculates = {_CALCULATION_MODE: True, _CALCULATE_ON_SAVE: True}
        self.anchor = b""  # of the shape whose object comes next
        self.rule_areas: list[Area] = []
        self.rules: list[Rule] = []

    def fill(self, start: int) -> None:
        for kind, data, _ in records(self.book.stream, start, self.book.budget):
            if kind in _CELLS:
                row, column, style = _PLACE.unpack_from(data)
                self._add_cell(kind, row + 1, column + 1, self.book.styles.get(style, USUAL), data)
            elif kind == _PACKED_RUN:
                self._add_run(data)
            else:
                with suppress(struct.error, IndexError):  # one that is cut short says nothing
                    self._add_other(kind, data)
        conditions.apply_rules(self.sheet, self.rules, self.book.budget)

    def _add_cell(self, kind: int, row: int, column: int, style: Style, data: bytes) -> None:
        if self.sheet.columns is not None and column not in self.sheet.columns:
            self.book.budget.passed_over += 1
            self.awaiting_text = None
            return
        try:
            if kind == _FORMULA:
                content = self._result(row, column, style, data)
            else:
                content = self._content(kind, style, data)
        except (struct.error, IndexError):
            content = DAMAGED_CELL
        self.sheet.add(row, column, content)

    def _add_run(self, data: bytes) -> None:
        row, first = unpack_from("<2H", data)
        self.book.budget.spend(len(data) // 6)
        for column, (number, bits) in enumerate(iter_unpack("<Hi", data[4:-2]), first + 1):
            style = self.book.styles.get(number, USUAL)
            if self.sheet.columns is None or column in self.sheet.columns:
                self.sheet.add(row + 1, column, style.number(binary.unpacked(bits)))
            else:
                self.book.budget.passed_over += 1

    def _content(self, kind: int, style: Style, data: bytes) -> Content:
        if kind == _SHARED_TEXT:
            return self.book.texts.content(unpack_from("<I", data, 6)[0], style)
        if kind == _NUMBER:
            return style.number(unpack_from("<d", data, 6)[0])
        if kind == _PACKED:
            return style.number(binary.unpacked(unpack_from("<i", data, 6)[0]))
        if kind == _BOOLEAN:
            return style.of(binary.error(data[6])) if data[7] else style.truth(bool(data[6]))
        return style.text(
            self.book.text(data, 6) if kind == _TEXT else self.book.rich_text(data, 6)
        )

    def _result(self, row: int, column: int, style: Style, data: bytes) -> Content:
        """A number, or else a kind in its first byte and a value in its third."""
        self.awaiting_text = None
        if data[12:14] != b"\xff\xff":
            if not self.book.is_old:
                self.formulas.add(row, column, data[22 : 22 + unpack_from("<H", data, 20)[0]])
            return style.number(unpack_from("<d", data, 6)[0], is_formula=True)
        if data[6] == 0:
            self.awaiting_text = row, column, style
            return Content("text")
        if data[6] == 1:
            return style.truth(bool(data[8]), is_formula=True)
        return style.of(binary.error(data[8])) if data[6] == 2 else self._text_result("", style)

    def _text_result(self, text: str, style: Style) -> Content:
        if not text and self.sheet.awaits_calculation:  # a library's placeholder
            return style.of(Content("uncalculated"))
        self.book.budget.passed_over += not text
        return style.text(text, is_formula=True)

    def _add_other(self, kind: int, data: bytes) -> None:
        sheet = self.sheet
        if kind == _ROW and data[12] & 0x20:
            row = unpack_from("<H", data)[0] + 1
            sheet.hidden_rows.append(range(row, row + 1))
        elif kind == _FORMULA_TEXT and self.awaiting_text:
            row, column, style = self.awaiting_text
            sheet.add(row, column, self._text_result(self.book.text(data, 0), style))
        elif kind == _COLUMNS and data[8] & 1:
            sheet.hidden_columns.append(binary.area(0, 0, *unpack_from("<2H", data)).columns)
        elif kind == _MERGES:
            sheet.merges += self._areas(data, 0)
        elif kind == _UNCALCULATED:
            sheet.awaits_calculation = True
        elif kind in self.calculates:
            self.calculates[kind] = any(data)
            sheet.may_be_stale = not any(self.calculates.values())
        elif not self.book.is_old:
            self._add_since_97(kind, data)

    def _add_since_97(self, kind: int, data: bytes) -> None:
        if kind == _SHARED_FORMULA:
            *edges, size = unpack_from("<2H2B2xH", data)
            self.formulas.share(binary.area(*edges), data[10 : 10 + size])
        elif kind in (_DRAWING, CONTINUED) and _ANCHOR in data:
            self.anchor = data.rpartition(_ANCHOR)[2]
        elif kind == _OBJECT:
            self._add_object(data)
        elif kind in (_TABLE, _LATER_TABLE):
            _, bottom, left, right = unpack_from("<4H", data, 4)
            if unpack_from("<I", data, 39 + 8 * unpack_from("<H", data, 19)[0])[0]:
                self.sheet.totals_rows.append(binary.area(bottom, bottom, left, right))
        elif kind in (_RULE_RANGES, _LATER_RULE_RANGES):
            self.rule_areas = self._areas(data, 12 if kind == _RULE_RANGES else 24)
        elif kind in (_RULE, _LATER_RULE, _RULE_EXTENSION):
            self._add_rule(kind, data)

    def _add_object(self, data: bytes) -> None:
        anchor, self.anchor, parts, at = self.anchor, b"", {}, 0
        self.book.budget.spend(5 + len(data) // 4)
        while at + 4 <= len(data):
            part, size = unpack_from("<2H", data, at)
            parts[part], at = data[at + 4 : at + 4 + size], at + 4 + size
        kind = data[4]
        is_active_x = kind == _PICTURE and parts.get(_PICTURE_FLAGS, b"\0")[0] & _IS_ACTIVE_X
        if kind in (*_TICKED, *_WITH_A_VALUE) or is_active_x:
            if kind == _WITH_A_VALUE[-1] and data[9] & 1:
                return  # the arrow of a filter, which Excel draws by itself
            left, left_in, top, top_in, _, _, bottom, bottom_in = unpack_from("<2x8H", anchor)
            edges = left + left_in / 1024, top + top_in / 256, bottom + bottom_in / 256
            is_ticked = any(parts.get(part, b"")[:1] == b"\1" for part in _STATE)
            is_linked = any(part in parts for part in _LINKS)
            self.sheet.controls.append(
                control_at(*edges, is_ticked if kind in _TICKED else None, is_linked)
            )

    def _add_rule(self, kind: int, data: bytes) -> None:
        """Excel 2007 adds what the old record cannot hold in an extension, or a later record."""
        self.book.budget.spend(50 + len(self.rule_areas))
        if kind == _RULE_EXTENSION:
            self.rule_areas = [binary.area(*unpack_from("<4H", data, 4))]
            if not data[12] and data[25]:  # it extends an old rule, and has a style
                look = self.book.look(data[30:])
                is_new = all(rule.look != look for rule in self.rules[-20:])
                self.rules += [Rule(self.rule_areas, "", (1, 1), look, False)] * is_new
            return
        is_old = kind == _RULE
        form, operator, first, second = unpack_from("<2B2H", data, 0 if is_old else 12)
        style_size = len(data) - 6 - first - second if is_old else unpack_from("<I", data, 18)[0]
        start = 6 if is_old else 22
        if self.rule_areas and style_size:
            tokens, origin = data[start + style_size :], conditions.corner(self.rule_areas)
            formulas = [tokens[:first], tokens[first : first + second]]
            condition = binary.condition(operator * (form == 1), formulas, origin, is_xlsb=False)
            look = self.book.look(data[start:])
            # In Excel 97 the first rule that holds is the only one, but not in those since 2007.
            self.rules.append(Rule(self.rule_areas, condition, origin, look, is_last=False))

    def _areas(self, data: bytes, at: int) -> list[Area]:
        ranges = data[at + 2 : at + 2 + 8 * unpack_from("<H", data, at)[0]]
        self.book.budget.spend(len(ranges) // 2)
        return [binary.area(*edges) for edges in iter_unpack("<4H", ranges)]
