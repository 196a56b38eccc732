"""Carries the rows of the Log past openpyxl, which is too slow and takes too much memory for them.

openpyxl gets the sheet with only the rows whose marks change. Afterwards all rows go back in as
they were, and those few take their new styles. Notes, links and merges are stored apart from the
rows, so openpyxl still sees them all. It also keeps each style's number, which the rows refer to.
"""

import io
import re
from collections.abc import Iterator, Set
from dataclasses import dataclass
from typing import Self
from xml.parsers import expat

from batchsolver.workbook.limits import LAST_ROW, MAX_COPY_BYTES, MAX_WORKBOOK_CELLS

_START, _END = b"<sheetData>", b"</sheetData>"
_SHEET_DATA = re.compile(rb"<sheetData ?/>|<sheetData>.*</sheetData>", re.DOTALL)
_DIMENSION = re.compile(rb"<dimension [^>]*/>")
_ROW_START = re.compile(rb'<row r="(\d{1,7})"[^<>]*>')
_CELL = re.compile(rb'<c r="(\w+)"([^<>]*?)(/>|>.*?</c>)', re.DOTALL)
_STYLE = re.compile(rb' s="(\d+)"')
_SHARED = re.compile(rb' t="s"([^<>]{0,200})><v>(\d{1,9})</v>')
# These attributes need a namespace or a part that the copy does not have.
_FOREIGN = re.compile(rb' (?:(?!xml)\w+:\w+|cm|vm)="[^"<>]*"')
_TAG_WITH_FOREIGN = re.compile(rb'<(?:row|c) (?=[^<>]*?(?::|m="))[^<>]*>')
_OTHER_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["'](?!utf-8)""", re.IGNORECASE)


class _NotPlainError(Exception):
    """The XML is not as spreadsheets write it."""


@dataclass(frozen=True)
class LogRows:
    """The XML of a sheet's rows, with its texts written out so that it needs no other part."""

    rows: bytes
    marked: Set[int]  # the rows that openpyxl gets

    @classmethod
    def taken_from(
        cls, sheet: bytes, shared_texts: bytes, faulty: Set[int], red_styles: Set[bytes]
    ) -> tuple[Self, bytes] | None:
        """Return the rows, and the sheet with only those that are faulty or were marked before.

        Return None if they cannot be carried. They then count against the limits of any sheet.
        """
        start, end = sheet.find(_START) + len(_START), sheet.rfind(_END)
        is_bounded = sheet.count(b"<row") <= LAST_ROW and sheet.count(b"<c ") <= MAX_WORKBOOK_CELLS
        is_utf_8 = not any(map(_OTHER_ENCODING.match, (sheet, shared_texts)))
        if not (len(_START) <= start < end and is_bounded and is_utf_8):
            return None
        rows, marked = io.BytesIO(), {}
        try:
            for number, row in _self_contained(sheet[start:end], shared_texts):
                rows.write(row)
                if number in faulty or (red_styles and red_styles & set(_STYLE.findall(row))):
                    marked[number] = row
            parser = expat.ParserCreate(namespace_separator=" ")
            for piece in (_START, rows.getvalue(), _END):
                parser.Parse(piece, piece is _END)
        except (_NotPlainError, expat.ExpatError):
            return None
        rest = b"".join([sheet[:start], *marked.values(), sheet[end:]])
        return cls(rows.getvalue(), marked.keys()), rest

    def put_into(self, sheet: bytes) -> bytes:
        """Return the sheet that openpyxl wrote, with all its rows again."""
        found = _SHEET_DATA.search(sheet)
        assert found is not None
        written = dict(_rows(found[0][len(_START) : -len(_END)]))
        whole = io.BytesIO()
        whole.write(_DIMENSION.sub(b"", sheet[: found.start()]) + _START)
        for number, row in _rows(self.rows):
            whole.write(_restyled(row, written.get(number)) if number in self.marked else row)
        whole.write(_END + sheet[found.end() :])
        return whole.getvalue()


def _rows(xml: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield the number and the XML of each row."""
    at = xml.find(b"<row")
    while at >= 0:
        if (tag := _ROW_START.match(xml, at)) is None:
            raise _NotPlainError
        end = xml.find(b"<row", tag.end())
        yield int(tag[1]), xml[at:end] if end >= 0 else xml[at:]
        at = end


def _self_contained(xml: bytes, shared_texts: bytes) -> Iterator[tuple[int, bytes]]:
    """Yield each row with its shared texts written out, and without foreign attributes."""
    is_numbered = xml.count(b"<c ") + xml.count(b"<c>") == xml.count(b'<c r="')
    if not (is_numbered and xml.lstrip().startswith(b"<row")) or b"<!" in xml + shared_texts:
        raise _NotPlainError
    items = re.sub(rb"<si ?/>", b"<si><t/></si>", shared_texts).split(b"<si>")[1:]
    if len(items) != shared_texts.count(b"<si"):
        raise _NotPlainError
    texts, size = [item.partition(b"</si>")[0] for item in items], 0

    def written_out(cell: re.Match[bytes]) -> bytes:
        nonlocal size
        if (index := int(cell[2])) >= len(texts):
            raise _NotPlainError
        size += len(texts[index])
        if size > MAX_COPY_BYTES:  # one long text may be shared by every cell
            raise _NotPlainError
        return b' t="inlineStr"%s><is>%s</is>' % (cell[1], texts[index])

    for number, row in _rows(xml):
        own = _TAG_WITH_FOREIGN.sub(lambda tag: _FOREIGN.sub(b"", tag[0]), row)
        own = _SHARED.sub(written_out, own)
        if b't="s"' in own or b"t='s'" in own:
            raise _NotPlainError
        yield number, own


def _restyled(row: bytes, written: bytes | None) -> bytes:
    """Return the row as openpyxl wrote it, but with each cell's own value or formula."""
    own = {cell[1]: cell for cell in _CELL.finditer(row)}

    def with_own_value(cell: re.Match[bytes]) -> bytes:
        if (was := own.get(cell[1])) is None:
            return cell[0]
        style = found[0] if (found := _STYLE.search(cell[2])) else b""
        return b'<c r="%s"%s%s%s' % (cell[1], style, _STYLE.sub(b"", was[2]), was[3])

    return _CELL.sub(with_own_value, written or b"")
