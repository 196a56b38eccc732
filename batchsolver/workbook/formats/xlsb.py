"""Reads the binary workbook, .xlsb. Record numbers and layouts are those of [MS-XLSB]."""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress
from struct import iter_unpack, unpack_from

from batchsolver.workbook.cells import DAMAGED_CELL, CellContent, Sheet
from batchsolver.workbook.formats import binary
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.controls import drawn_controls
from batchsolver.workbook.formats.dates import DAY_ZERO_OF_1904
from batchsolver.workbook.formats.filling import ChooseSheet
from batchsolver.workbook.formats.number_formats import CODE_ITEMS, format_of_code, numbered_format
from batchsolver.workbook.formats.styles import (
    DEFAULT_STYLE,
    CellStyle,
    Font,
    RichText,
    SharedTexts,
    StyleChange,
)

# The kinds of record.
_ROW, _BLANK, _PACKED, _ERROR, _BOOLEAN, _NUMBER, _TEXT, _SHARED_TEXT = range(8)
_FORMULAS = {8: _TEXT, 9: _NUMBER, 10: _BOOLEAN, 11: _ERROR}  # each with the kind of its value
_SHORT = range(12, 19)  # short forms of _BLANK and the rest, for a cell in the next column
_STRING, _COLUMNS, _RICH_TEXT, _SHEET, _CALCULATION, _MERGE = 19, 60, 62, 156, 157, 176
_TABLE, _SHARED_FORMULA, _RULE_RANGES, _RULE = 343, 427, 461, 463
_FONT, _FORMAT, _STYLE, _PROPERTIES, _RULE_STYLE, _CELL_STYLES = 43, 44, 47, 153, 507, 617

_AWAITED, _UNFINISHED, _ON_SAVE = 0x01, 0x10, 0x20  # flags of _CALCULATION
_STRIKE, _FORMAT_CODE, _FORMAT_NUMBER = 29, 38, 41  # properties of a rule's style
_BATCH = 100  # records are charged to the budget this many at a time
_CHUNK = 1 << 18  # bytes that are read at a time, and the most that is kept of a record
# Rows that have only blank cells, each with the extension that Excel puts before the next row.
_EMPTY_ROWS = re.compile(
    rb"(?:\x00(?:\x11.{17}|\x19.{25})(?:\x01\x08.{8})*"
    rb"(?:\x25\x06.{6}\x80\x08\x02..\x26\x00)?(?=\x00[\x11\x19]))+",
    re.DOTALL,
)


def load(archive: Archive, part: str, choose: ChooseSheet) -> None:
    wanted = _SHEET, _CALCULATION, _PROPERTIES
    found = [record for record in _records(archive, part) if record[0] in wanted]
    calculation = dict(found).get(_CALCULATION)
    is_automatic, flags = unpack_from("<4xI16xB", calculation) if calculation else (1, 0)
    is_1904 = int.from_bytes(dict(found).get(_PROPERTIES, b"")[:1]) & 1
    book = _XlsbBook(archive, part, DAY_ZERO_OF_1904 * is_1904)
    for data in (data for kind, data in found if kind == _SHEET):
        relation, end = _text(data, 8)
        if sheet := choose(_text(data, end)[0]):
            sheet.hidden, sheet.awaits_calculation = data[0] != 0, bool(flags & _AWAITED)
            sheet.may_be_stale = bool(flags & _UNFINISHED) or not (is_automatic or flags & _ON_SAVE)
            _XlsbFiller(sheet, book).fill(archive.relations(part)[relation][1])


def _records(archive: Archive, part: str | None) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and the data of each record of a part, but skip most empty rows."""
    if part is None:
        return
    with archive.open(part) as stream:
        data, at, count, has_more = b"", 0, 0, True
        while has_more or at < len(data):
            if has_more and len(data) - at < _CHUNK + 8:
                while at > len(data) and (rest := stream.read(min(at - len(data), _CHUNK))):
                    at -= len(rest)  # skip the rest of a record that is too long to keep
                more = stream.read(2 * _CHUNK)
                data, at, has_more = data[at:] + more, 0, bool(more)
                continue
            if count > _BATCH:
                archive.budget.spend(count)
                count = 0
            if not data[at] and (empty := _EMPTY_ROWS.match(data, at)):
                at = empty.end()
                continue
            kind, size, at = data[at], data[at + 1], at + 2
            if kind | size >= 0x80:
                kind, at = _varint(data, at - 2)
                size, at = _varint(data, at)
                count += min(size, _CHUNK) // 64
            if not has_more and at + size > len(data):
                raise EOFError
            yield kind, data[at : at + (size if size < _CHUNK else _CHUNK)]
            at, count = at + size, count + 1


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Read a number of up to four bytes, where each byte's top bit says that another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        number |= (data[at] & 0x7F) << shift
        at += 1
        if data[at - 1] < 0x80:
            break
    return number, at


def _text(data: bytes, start: int) -> tuple[str, int]:
    """Return the text that starts here, and the place where it ends."""
    end = start + 4 + 2 * max(unpack_from("<i", data, start)[0], 0)
    return data[start + 4 : end].decode("utf-16-le", "replace"), end


def _rich_text(data: bytes, fonts: list[Font]) -> RichText:
    plain, end = _text(data, 1)
    if not data[0] & 1 or end + 4 > len(data):
        return plain
    runs = data[end + 4 : end + 4 + 4 * unpack_from("<I", data, end)[0]]
    return binary.in_runs(plain, iter_unpack("<2H", runs), fonts)


class _XlsbBook:
    """The book holds what all sheets share: the styles and the texts."""

    def __init__(self, archive: Archive, part: str, day_zero: int) -> None:
        self.archive, self.day_zero = archive, day_zero
        self.fonts: list[Font] = []
        self.styles: dict[int, CellStyle] = {}
        self.style_changes: dict[int, StyleChange] = {}
        self._read_styles(archive.related(part, "styles"))
        items = _records(archive, archive.related(part, "sharedStrings"))
        texts = ([_rich_text(data, self.fonts)] for kind, data in items if kind == _STRING)
        self.texts = SharedTexts(texts)

    def _read_styles(self, part: str | None) -> None:
        budget, is_of_cells = self.archive.budget, False
        codes: dict[int, str] = {}
        for kind, data in _records(self.archive, part):
            if kind == _FORMAT:
                codes[unpack_from("<H", data)[0]] = _text(data, 2)[0]
            elif kind == _FONT:
                self.fonts.append(binary.font(*unpack_from("<2xH2xH", data.ljust(8, b"\0"))))
            elif kind in (_CELL_STYLES, _CELL_STYLES + 1):  # the named styles come before these
                is_of_cells = kind == _CELL_STYLES
            elif kind == _STYLE and is_of_cells:
                number, font = unpack_from("<2H", data, 2)
                budget.spend(CODE_ITEMS if number in codes else 2)
                is_struck = font < len(self.fonts) and self.fonts[font].is_struck
                self.styles[len(self.styles)] = CellStyle(numbered_format(number, codes), is_struck)
            elif kind == _RULE_STYLE:
                budget.spend(CODE_ITEMS + len(data))
                self.style_changes[len(self.style_changes)] = _style_change(data, codes)


def _style_change(data: bytes, codes: dict[int, str]) -> StyleChange:
    found, at = {}, 6
    while at + 4 <= len(data):
        kind, size = unpack_from("<2H", data, at)
        found[kind], at = data[at + 4 : at + size], at + max(size, 4)
    shown = None
    if code := found.get(_FORMAT_CODE, b"")[2:]:
        shown = format_of_code(code.decode("utf-16-le", "replace"))
    elif _FORMAT_NUMBER in found:
        shown = numbered_format(int.from_bytes(found[_FORMAT_NUMBER][:2], "little"), codes)
    return StyleChange(shown, any(found.get(_STRIKE, b"")))


class _XlsbFiller(binary.BinaryFiller):
    """This fills a sheet from the records of its part."""

    def __init__(self, sheet: Sheet, book: _XlsbBook) -> None:
        super().__init__(sheet, book.archive.budget, book.day_zero, is_xlsb=True)
        self.book = book

    def fill(self, part: str) -> None:
        sheet, archive, row, column = self.sheet, self.book.archive, 0, 0
        for kind, data in _records(archive, part):
            if kind == _ROW:
                row, column = unpack_from("<I", data)[0] + 1, 0
                if data[11] & 0x10:
                    self.hide_row(row)
            elif kind < _STRING or kind == _RICH_TEXT:
                if kind in _SHORT:
                    kind, column = kind - _SHORT.start + _BLANK, column + 1
                else:
                    column, data = unpack_from("<I", data)[0] + 1, data[4:]
                if kind != _BLANK:
                    self._add_cell(kind, row, column, data)
            else:
                with suppress(struct.error):  # one that is cut short covers no cell
                    self._add_other(kind, data)
        sheet.controls += drawn_controls(archive, part)
        for table in archive.all_related(part, "table"):
            for kind, data in _records(archive, table):
                if kind == _TABLE and unpack_from("<I", data, 28)[0]:
                    self.add_totals_row(binary.range_of_edges(*unpack_from("<4I", data)))
        self.finish()

    def _add_cell(self, kind: int, row: int, column: int, data: bytes) -> None:
        if self.skips(column):
            return
        try:
            content = self._content(kind, data)
        except (struct.error, IndexError):
            content = DAMAGED_CELL
        if content.is_formula:
            self.budget.skipped_cells += not content.text and content.kind == "text"
            if _FORMULAS.get(kind) == _NUMBER and len(data) > 18:
                self.add_formula(row, column, _formula(data, 14)[0])
        self.sheet.add(row, column, content)

    def _content(self, kind: int, data: bytes) -> CellContent:
        style = self.book.styles.get(int.from_bytes(data[:3], "little"), DEFAULT_STYLE)
        if is_formula := kind in _FORMULAS:
            kind = _FORMULAS[kind]
        if kind == _NUMBER:
            return style.number(unpack_from("<d", data, 4)[0], is_formula)
        if kind == _PACKED:
            return style.number(binary.packed_number(unpack_from("<i", data, 4)[0]))
        if kind == _SHARED_TEXT:
            return self.book.texts.content(unpack_from("<I", data, 4)[0], style)
        if kind == _ERROR:
            return style.applied_to(binary.error_content(data[4]))
        if kind == _BOOLEAN:
            return style.boolean(bool(data[4]), is_formula)
        if kind == _RICH_TEXT:
            return style.text(_rich_text(data[4:], self.book.fonts))
        return style.text(_text(data, 4)[0], is_formula)

    def _add_other(self, kind: int, data: bytes) -> None:
        """Take what we need from a record that is neither a row nor a cell."""
        if kind == _MERGE:
            self.add_merge(binary.range_of_edges(*unpack_from("<4I", data)))
        elif kind == _COLUMNS and unpack_from("<B", data, 16)[0] & 1:
            first, last = unpack_from("<2I", data)
            self.sheet.hidden_columns.append(range(first + 1, last + 2))
        elif kind == _SHARED_FORMULA:
            self.share_formula(
                binary.range_of_edges(*unpack_from("<4I", data)), _formula(data, 16)[0]
            )
        elif kind == _RULE_RANGES:
            self.budget.spend(len(data) // 8)
            ranges = data[12 : 12 + 16 * unpack_from("<I", data, 8)[0]]
            self.rule_ranges = [
                binary.range_of_edges(*edges) for edges in iter_unpack("<4I", ranges)
            ]
        elif kind == _RULE and self.rule_ranges:
            self._add_rule(data)

    def _add_rule(self, data: bytes) -> None:
        self.budget.spend(30 + len(self.rule_ranges))
        kind, style, priority, operator, flags = unpack_from("<I4x3i8xH", data)
        formulas: list[bytes] = []
        at = _text(data, 42)[1]
        while len(formulas) < 2 and at + 8 <= len(data):
            formula, at = _formula(data, at)
            formulas.append(formula)
        change = self.book.style_changes.get(style, StyleChange())
        self.add_rule(operator if kind == 1 else 0, formulas, change, bool(flags & 2), priority)


def _formula(data: bytes, start: int) -> tuple[bytes, int]:
    """Return a formula's tokens, and the place where the data that go with them end."""
    end = start + 4 + unpack_from("<I", data, start)[0]
    return data[start + 4 : end], end + 4 + int.from_bytes(data[end : end + 4], "little")
