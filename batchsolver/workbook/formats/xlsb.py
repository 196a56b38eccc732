"""The binary workbook, .xlsb. Record numbers and layouts are those of [MS-XLSB]."""

import io
from collections.abc import Callable, Iterator
from struct import pack, unpack, unpack_from
from typing import Any

from batchsolver.workbook.cells import Content, Sheet
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.number_formats import PLAIN, NumberFormat, excel_format
from batchsolver.workbook.formats.xls import ERRORS
from batchsolver.workbook.formats.xlsx import SharedStrings

_ROW, _BLANK, _PACKED, _ERROR, _BOOLEAN, _NUMBER, _TEXT, _SHARED_TEXT = range(8)
_FORMULAS = {8: _TEXT, 9: _NUMBER, 10: _BOOLEAN, 11: _ERROR}
_SHORT = range(12, 19)  # the cells from _BLANK on, in the next column and without its number
_STRING, _FORMAT, _STYLE, _COLUMNS, _RICH_TEXT = 19, 44, 47, 60, 62
_SHEET, _CALCULATION, _MERGE, _CELL_STYLES = 156, 157, 176, 617


def load(archive: Archive, book: str, choose: Callable[[str], Sheet | None]) -> None:
    records = [record for record in _records(archive, book) if record[0] in (_SHEET, _CALCULATION)]
    awaits = any(kind == _CALCULATION and data[24] & 1 for kind, data in records)
    parts = archive.relations(book)
    items = _records(archive, archive.related(book, "sharedStrings"))
    strings = SharedStrings(_text(data, 1) for kind, data in items if kind == _STRING)
    formats = _formats(archive, archive.related(book, "styles"))
    for data in (data for kind, data in records if kind == _SHEET):
        (length,) = unpack_from("<i", data, 8)  # of the reference to its part; -1 for none
        if sheet := choose(_text(data, 12 + 2 * max(length, 0))):
            sheet.hidden, sheet.awaits_calculation = data[0] != 0, awaits
            _fill(sheet, _records(archive, parts[_text(data, 8)][1]), strings, formats)


def _formats(archive: Archive, part: str | None) -> dict[int, NumberFormat]:
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for kind, data in _records(archive, part):
        if kind == _FORMAT:
            codes[unpack_from("<H", data)[0]] = _text(data, 2)
        elif kind == _CELL_STYLES:
            numbers = []  # those before it were of the named styles
        elif kind == _STYLE:
            numbers.append(unpack_from("<H", data, 2)[0])
        elif kind == _CELL_STYLES + 1:
            break
    return {style: excel_format(number, codes) for style, number in enumerate(numbers)}


def _fill(
    sheet: Sheet,
    records: Iterator[tuple[int, bytes]],
    strings: SharedStrings,
    formats: dict[int, NumberFormat],
) -> None:
    row = column = 0
    for kind, data in records:
        if kind == _ROW:
            row, column = unpack_from("<I", data)[0] + 1, 0
            if data[11] & 0x10:
                sheet.hidden_rows.append(range(row, row + 1))
        elif kind < _STRING or kind == _RICH_TEXT:
            if kind in _SHORT:
                kind, column = kind - _SHORT.start + _BLANK, column + 1
            else:
                column, data = unpack_from("<I", data)[0] + 1, data[4:]
            if kind != _BLANK:
                shown = formats.get(int.from_bytes(data[:3], "little"), PLAIN)
                sheet.add(row, column, _content(kind, data[4:], strings, shown))
        elif kind == _MERGE:
            top, bottom, left, right = unpack_from("<4I", data)
            sheet.merges.append((range(top + 1, bottom + 2), range(left + 1, right + 2)))
        elif kind == _COLUMNS and data[16] & 1:
            first, last = unpack_from("<2I", data)
            sheet.hidden_columns.append(range(first + 1, last + 2))


def _content(kind: int, data: bytes, strings: SharedStrings, shown: NumberFormat) -> Content:
    is_formula, kind = kind in _FORMULAS, _FORMULAS.get(kind, kind)
    if kind == _NUMBER:
        return shown.content(unpack_from("<d", data)[0], is_formula)
    if kind == _PACKED:
        (bits,) = unpack_from("<i", data)
        number = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
        return shown.content(number / (100 if bits & 1 else 1), False)
    if kind == _ERROR:
        return Content("error", ERRORS.get(data[0], ""))
    if kind == _BOOLEAN:
        return Content("boolean", number=float(data[0]))
    if kind == _SHARED_TEXT:
        return Content("text", strings[unpack_from("<I", data)[0]])
    return Content("text", _text(data, int(kind == _RICH_TEXT)), is_formula=is_formula)


def _records(archive: Archive, part: str | None) -> Iterator[tuple[int, bytes]]:
    if part is None:
        return
    source: Any = archive.open(part)
    with io.BufferedReader(source) as stream:
        while stream.peek(1):
            kind, size = _varying(stream.read), _varying(stream.read)
            data = stream.read(size)
            if len(data) < size:
                raise EOFError
            yield kind, data


def _varying(read: Callable[[int], bytes]) -> int:
    """A number of up to four bytes, in each of which the top bit says that another follows."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte = read(1)[0]
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number


def _text(data: bytes, start: int) -> str:
    (length,) = unpack_from("<I", data, start)
    return data[start + 4 : start + 4 + 2 * length].decode("utf-16-le", "replace")
