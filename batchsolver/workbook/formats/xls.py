"""Reads the Excel 97-2003 workbook, .xls. Record numbers and layouts are those of [MS-XLS].

Excel 95 differs in its texts, which are in a code page and have no byte of flags.
"""

import codecs
import struct
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from struct import iter_unpack, unpack_from

from batchsolver.workbook.cells import DAMAGED_CELL, CellContent, CellRange, Sheet
from batchsolver.workbook.formats import binary
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.compound import CompoundFile
from batchsolver.workbook.formats.conditional_formats import ConditionalRule
from batchsolver.workbook.formats.controls import control_at
from batchsolver.workbook.formats.dates import DAY_ZERO_OF_1904
from batchsolver.workbook.formats.errors import encrypted_file, not_a_workbook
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
from batchsolver.workbook.formats.xls_protection import decrypted

# The records of the workbook as a whole.
_CONTINUE, _END, _BEGIN = 60, 10, 2057
_PASSWORD, _FONT, _CODE_PAGE, _SHEET, _STYLE, _TEXTS, _ENGINE = 47, 49, 66, 133, 224, 252, 449
_IS_1904, _FORMAT = 34, 1054
# The records of a sheet.
_FORMULA, _PACKED_RUN, _RICH_TEXT, _SHARED_TEXT = 6, 189, 214, 253
_NUMBER, _TEXT, _BOOLEAN, _FORMULA_TEXT, _PACKED = 515, 516, 517, 519, 638
_CELLS = {_FORMULA, _RICH_TEXT, _SHARED_TEXT, _NUMBER, _TEXT, _BOOLEAN, _PACKED}
_CALCULATION_MODE, _OBJECT, _UNCALCULATED, _CALCULATE_ON_SAVE, _COLUMNS = 13, 93, 94, 95, 125
_MERGES, _DRAWING, _RULE_RANGES, _RULE, _ROW, _SHARED_FORMULA = 229, 236, 432, 433, 520, 1212
_TABLE, _LATER_TABLE = 2162, 2168
_LATER_RULE_RANGES, _LATER_RULE, _RULE_EXTENSION = 2169, 2170, 2171

_PLACE = struct.Struct("<3H")  # a cell's row, column and style
_ANCHOR = bytes.fromhex("000010f012000000")  # the header of a shape's place in a drawing
_PICTURE, _TICKED, _WITH_A_VALUE = 8, (11, 12), (13, 18, 20)  # kinds of object
_PICTURE_FLAGS, _STATE, _LINKS = 8, (10, 18), (14, 20)  # parts of an object
_IS_ACTIVE_X = 0x10

_WIDE, _PHONETIC, _RICH = 1, 4, 8  # the flags of a text
_CODE_PAGES = {367: "ascii", 10000: "mac-roman", 32768: "mac-roman", 32769: "cp1252"}
_FIRST_RECORDS = 4  # the record that tells of encryption is among these
_BATCH = 100  # records and texts are charged to the budget this many at a time


def load(data: bytes, budget: ReadingBudget, choose: ChooseSheet) -> None:
    file = CompoundFile(data)
    if file.streams.keys() & {"encryptedpackage", "\tdrmcontent"}:
        raise encrypted_file()
    stream = next((name for name in ("workbook", "book") if name in file.streams), None)
    if stream is None:
        raise not_a_workbook()
    book = _XlsBook(_unprotected(file.read(stream), budget), budget)
    for name, start, is_hidden in book.sheets:
        if sheet := choose(name):
            sheet.hidden, sheet.awaits_calculation = is_hidden, not book.is_calculated
            _XlsFiller(sheet, book).fill(start)


def _unprotected(stream: bytes, budget: ReadingBudget) -> bytes:
    """Return the stream without the encryption that protecting a workbook puts on it."""
    for kind, data, end in islice(_records(stream, 0, budget), _FIRST_RECORDS):
        if kind == _PASSWORD:
            plain = decrypted(stream, data, budget)
            start = end - len(data) - 4
            return plain[:start] + bytes(2) + plain[start + 2 :]  # a record of no kind is skipped
    return stream


def _records(stream: bytes, at: int, budget: ReadingBudget) -> Iterator[tuple[int, bytes, int]]:
    """Yield the records of the workbook or the sheet that starts here, without its charts.

    Each comes as its kind, its data, and the place of the next record.
    """
    if unpack_from("<H", stream, at)[0] != _BEGIN:
        raise ValueError("No sheet starts here")
    depth = 0
    while True:
        for _ in range(_BATCH):
            kind, size = unpack_from("<2H", stream, at)
            at += 4 + size
            depth += (kind == _BEGIN) - (kind == _END)
            if depth == 1:
                yield kind, stream[at - size : at], at
            elif not depth:
                return
        budget.spend(_BATCH)


class _XlsBook:
    """The book holds what all sheets share: their list, and the styles and texts."""

    def __init__(self, stream: bytes, budget: ReadingBudget) -> None:
        self.stream, self.budget = stream, budget
        self.is_excel_95 = unpack_from("<H", stream, 4)[0] != 0x0600
        self.is_calculated = False
        self.day_zero = 0
        self.fonts: list[Font] = []
        self.codes: dict[int, str] = {}
        self.texts = SharedTexts(iter(()))
        self._encoding = "latin-1"
        sheets, styles = [], []
        for kind, data, end in _records(stream, 0, budget):
            if kind == _SHEET and not data[5]:
                sheets.append(data)
            elif kind == _STYLE:
                budget.spend(2)
                styles.append(unpack_from("<2H", data))
            else:
                self._add(kind, data, end)
        # Each sheet has its name, its start in the stream, and whether it is hidden.
        self.sheets = [
            (self.text(d, 6, "B"), unpack_from("<I", d)[0], d[4] & 3 != 0) for d in sheets
        ]
        formats = {number: numbered_format(number, self.codes) for _, number in set(styles)}
        struck = {number for number, font in enumerate(self.fonts) if font.is_struck}
        self.styles = {
            n: CellStyle(formats[f], font in struck) for n, (font, f) in enumerate(styles)
        }

    def _add(self, kind: int, data: bytes, end: int) -> None:
        if kind == _PASSWORD:
            raise encrypted_file()
        if kind == _FONT:
            if len(self.fonts) == 4:  # the numbers of fonts skip 4
                self.fonts.append(Font())
            self.fonts.append(binary.font(*unpack_from("<2xH4xH", data.ljust(10, b"\0"))))
        elif kind == _FORMAT:
            self.budget.spend(CODE_ITEMS + len(data))
            if code := self.text(data, 2, "B" if self.is_excel_95 else "H"):
                self.codes[unpack_from("<H", data)[0]] = code
        elif kind == _ENGINE:  # a spreadsheet names its calculation engine, and a library does not
            self.is_calculated = any(data[4:])
        elif kind == _IS_1904:
            self.day_zero = DAY_ZERO_OF_1904 * any(data)
        elif kind == _CODE_PAGE and self.is_excel_95:
            (number,) = unpack_from("<H", data)
            self._encoding = codecs.lookup(_CODE_PAGES.get(number, f"cp{number}")).name
        elif kind == _TEXTS:
            self.texts = SharedTexts(
                self._shared_texts(_ContinuedRecord(self.stream, data[8:], end))
            )

    def text(self, data: bytes, at: int, length_layout: str = "H") -> str:
        """Return a plain text that lies wholly in this record."""
        return self.text_and_end(data, at, length_layout)[0]

    def text_and_end(self, data: bytes, at: int, length_layout: str = "H") -> tuple[str, int]:
        (length,) = unpack_from(f"<{length_layout}", data, at)
        at += 1 if length_layout == "B" else 2
        is_wide = not self.is_excel_95 and length > 0 and data[at] & _WIDE
        start = at + (not self.is_excel_95)
        end = start + length * (1 + is_wide)
        return data[start:end].decode("utf-16-le" if is_wide else self._encoding, "replace"), end

    def rich_text(self, data: bytes, at: int) -> RichText:
        """Return a text that is followed by its runs."""
        plain, end = self.text_and_end(data, at)
        runs = (
            iter_unpack("2B", data[end + 1 :])
            if self.is_excel_95
            else iter_unpack("<2H", data[end + 2 :])
        )
        self.budget.spend(len(data) // 4)
        return binary.in_runs(plain, runs, self.fonts)

    def style_change(self, data: bytes) -> StyleChange:
        """Return what a conditional format changes. `data` starts at its DXFN structure."""
        blocks, flags = unpack_from("<IH", data)
        shown, at = None, 6
        if blocks & 1 << 25 and flags & 1:
            shown = format_of_code(self.text(data, 8))
            at += unpack_from("<H", data, 6)[0]
        elif blocks & 1 << 25:
            shown, at = numbered_format(data[7], self.codes), 8
        style, unchanged = unpack_from("<I16xI", data, at + 68) if blocks & 1 << 26 else (0, 0)
        return StyleChange(shown, bool(style & ~unchanged & 0x80))

    def _shared_texts(self, source: "_ContinuedRecord") -> Iterator[list[RichText]]:
        """Yield the shared texts in batches, until their records end."""
        texts: list[RichText] = []
        try:
            while True:
                length, flags = unpack_from("<HB", source.take(3))
                runs = int.from_bytes(source.take(2), "little") if flags & _RICH else 0
                extra = int.from_bytes(source.take(4), "little") if flags & _PHONETIC else 0
                plain = source.characters(length, flags)
                if runs or extra:
                    starts = iter_unpack("<2H", source.take(4 * runs))
                    source.take(extra)
                    self.budget.spend(2 + runs)
                texts.append(binary.in_runs(plain, starts, self.fonts) if runs else plain)
                if len(texts) == _BATCH:
                    self.budget.spend(_BATCH)
                    yield texts
                    texts = []
        except EOFError:
            yield texts


class _ContinuedRecord:
    """This reads on from a record into the records that continue it."""

    def __init__(self, stream: bytes, data: bytes, following: int) -> None:
        self._stream, self._data, self._at, self._following = stream, data, 0, following

    def take(self, size: int) -> bytes:
        parts = [self._some(size)]
        while size := size - len(parts[-1]):
            self._go_on()
            parts.append(self._some(size))
        return b"".join(parts)

    def characters(self, length: int, flags: int) -> str:
        """Read characters. Each new record says again whether they take one byte or two."""
        parts = []
        while True:
            part = self._some(length * (1 + (flags & _WIDE)))
            parts.append(part if flags & _WIDE else part.decode("latin-1").encode("utf-16-le"))
            length -= len(parts[-1]) // 2
            if length <= 0:
                return b"".join(parts).decode("utf-16-le", "replace")
            self._go_on()
            flags = self.take(1)[0]

    def _some(self, size: int) -> bytes:
        part = self._data[self._at : self._at + size]
        self._at += len(part)
        return part

    def _go_on(self) -> None:
        kind, size = unpack_from("<2H", self._stream, self._following)
        if kind != _CONTINUE:
            raise EOFError
        self._following += 4 + size
        self._data, self._at = self._stream[self._following - size : self._following], 0


class _XlsFiller(binary.BinaryFiller):
    """This fills a sheet from its run of records in the workbook's stream."""

    def __init__(self, sheet: Sheet, book: _XlsBook) -> None:
        super().__init__(sheet, book.budget, book.day_zero, is_xlsb=False)
        self.book = book
        self.awaiting_text: tuple[int, int, CellStyle] | None = None  # a formula whose text is next
        self.calculates = {_CALCULATION_MODE: True, _CALCULATE_ON_SAVE: True}
        self.anchor = b""  # the place of the shape whose object comes next

    def fill(self, start: int) -> None:
        for kind, data, _ in _records(self.book.stream, start, self.budget):
            if kind in _CELLS:
                row, column, style = _PLACE.unpack_from(data)
                self._add_cell(
                    kind, row + 1, column + 1, self.book.styles.get(style, DEFAULT_STYLE), data
                )
            elif kind == _PACKED_RUN:
                self._add_run(data)
            else:
                with suppress(struct.error, IndexError):  # one that is cut short says nothing
                    self._add_other(kind, data)
        self.finish()

    def _add_cell(self, kind: int, row: int, column: int, style: CellStyle, data: bytes) -> None:
        if self.skips(column):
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
        self.budget.spend(len(data) // 6)
        for column, (number, bits) in enumerate(iter_unpack("<Hi", data[4:-2]), first + 1):
            if not self.skips(column):
                style = self.book.styles.get(number, DEFAULT_STYLE)
                self.sheet.add(row + 1, column, style.number(binary.packed_number(bits)))

    def _content(self, kind: int, style: CellStyle, data: bytes) -> CellContent:
        if kind == _SHARED_TEXT:
            return self.book.texts.content(unpack_from("<I", data, 6)[0], style)
        if kind == _NUMBER:
            return style.number(unpack_from("<d", data, 6)[0])
        if kind == _PACKED:
            return style.number(binary.packed_number(unpack_from("<i", data, 6)[0]))
        if kind == _BOOLEAN:
            return (
                style.applied_to(binary.error_content(data[6]))
                if data[7]
                else style.boolean(bool(data[6]))
            )
        return style.text(
            self.book.text(data, 6) if kind == _TEXT else self.book.rich_text(data, 6)
        )

    def _result(self, row: int, column: int, style: CellStyle, data: bytes) -> CellContent:
        """Return a formula's stored value.

        That is a number, or else has its kind in its first byte and its value in its third.
        """
        self.awaiting_text = None
        if data[12:14] != b"\xff\xff":
            if not self.book.is_excel_95:
                self.add_formula(row, column, data[22 : 22 + unpack_from("<H", data, 20)[0]])
            return style.number(unpack_from("<d", data, 6)[0], is_formula=True)
        if data[6] == 0:
            self.awaiting_text = row, column, style
            return CellContent("text")
        if data[6] == 1:
            return style.boolean(bool(data[8]), is_formula=True)
        return (
            style.applied_to(binary.error_content(data[8]))
            if data[6] == 2
            else self._text_result("", style)
        )

    def _text_result(self, text: str, style: CellStyle) -> CellContent:
        if not text and self.sheet.awaits_calculation:  # a library's placeholder
            return style.applied_to(CellContent("uncalculated"))
        self.budget.skipped_cells += not text
        return style.text(text, is_formula=True)

    def _add_other(self, kind: int, data: bytes) -> None:
        """Take what we need from a record that is not a cell."""
        sheet = self.sheet
        if kind == _ROW and data[12] & 0x20:
            self.hide_row(unpack_from("<H", data)[0] + 1)
        elif kind == _FORMULA_TEXT and self.awaiting_text:
            row, column, style = self.awaiting_text
            sheet.add(row, column, self._text_result(self.book.text(data, 0), style))
        elif kind == _COLUMNS and data[8] & 1:
            sheet.hidden_columns.append(
                binary.range_of_edges(0, 0, *unpack_from("<2H", data)).columns
            )
        elif kind == _MERGES:
            sheet.merges += self._ranges(data, 0)
        elif kind == _UNCALCULATED:
            sheet.awaits_calculation = True
        elif kind in self.calculates:
            self.calculates[kind] = any(data)
            sheet.may_be_stale = not any(self.calculates.values())
        elif not self.book.is_excel_95:
            self._add_since_97(kind, data)

    def _add_since_97(self, kind: int, data: bytes) -> None:
        if kind == _SHARED_FORMULA:
            *edges, size = unpack_from("<2H2B2xH", data)
            self.share_formula(binary.range_of_edges(*edges), data[10 : 10 + size])
        elif kind in (_DRAWING, _CONTINUE) and _ANCHOR in data:
            self.anchor = data.rpartition(_ANCHOR)[2]
        elif kind == _OBJECT:
            self._add_object(data)
        elif kind in (_TABLE, _LATER_TABLE):
            if unpack_from("<I", data, 39 + 8 * unpack_from("<H", data, 19)[0])[0]:
                self.add_totals_row(binary.range_of_edges(*unpack_from("<4H", data, 4)))
        elif kind in (_RULE_RANGES, _LATER_RULE_RANGES):
            self.rule_ranges = self._ranges(data, 12 if kind == _RULE_RANGES else 24)
        elif kind in (_RULE, _LATER_RULE, _RULE_EXTENSION):
            self._add_rule(kind, data)

    def _add_object(self, data: bytes) -> None:
        """Add a drawn object if it is a control that holds a value."""
        anchor, self.anchor, parts, at = self.anchor, b"", {}, 0
        self.budget.spend(5 + len(data) // 4)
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
        """Add a conditional format, from the old record or from those that Excel 2007 added."""
        self.budget.spend(50 + len(self.rule_ranges))
        if kind == _RULE_EXTENSION:
            self.rule_ranges = [binary.range_of_edges(*unpack_from("<4H", data, 4))]
            if not data[12] and data[25]:  # it extends an old rule, and has a style
                change = self.book.style_change(data[30:])
                if all(rule.change != change for rule in self.rules[-20:]):
                    self.rules.append(ConditionalRule(self.rule_ranges, "", (1, 1), change, False))
            return
        is_old = kind == _RULE
        form, operator, first, second = unpack_from("<2B2H", data, 0 if is_old else 12)
        style_size = len(data) - 6 - first - second if is_old else unpack_from("<I", data, 18)[0]
        start = 6 if is_old else 22
        if self.rule_ranges and style_size:
            tokens = data[start + style_size :]
            formulas = [tokens[:first], tokens[first : first + second]]
            change = self.book.style_change(data[start:])
            # In Excel 97 the first rule that holds is the only one, but not in those since 2007.
            self.add_rule(operator if form == 1 else 0, formulas, change, stops=False)

    def _ranges(self, data: bytes, at: int) -> list[CellRange]:
        ranges = data[at + 2 : at + 2 + 8 * unpack_from("<H", data, at)[0]]
        self.budget.spend(len(ranges) // 2)
        return [binary.range_of_edges(*edges) for edges in iter_unpack("<4H", ranges)]
