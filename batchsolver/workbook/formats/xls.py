"""The Excel 97-2003 workbook, .xls: by xlrd, which hides only which cells are formulas."""

import io
from collections.abc import Callable, Iterator
from struct import unpack_from
from typing import Any

from batchsolver.workbook.cells import Content, Sheet, UnreadableError
from batchsolver.workbook.formats.archive import DAMAGED, ENCRYPTED, NO_WORKBOOK
from batchsolver.workbook.formats.number_formats import PLAIN, NumberFormat, excel_format

SIGNATURE = bytes.fromhex("d0cf11e0a1b11ae1")  # also of an encrypted .xlsx, and of a .doc
ERRORS = {
    0x00: "#NULL!",
    0x07: "#DIV/0!",
    0x0F: "#VALUE!",
    0x17: "#REF!",
    0x1D: "#NAME?",
    0x24: "#NUM!",
    0x2A: "#N/A",
}

# Records, as [MS-XLS] numbers them, and xlrd's kinds of cell.
_FORMULA, _END, _PASSWORD, _UNCALCULATED, _SHEET, _ENGINE, _BEGIN = 6, 10, 47, 94, 133, 449, 2057
_TEXT, _NUMBER, _DATE, _BOOLEAN, _ERROR = range(1, 6)


def load(data: bytes, choose: Callable[[str], Sheet | None]) -> None:
    try:
        _load(data, choose)
    except (UnreadableError, MemoryError):
        raise
    except Exception as error:  # xlrd meets damage with any exception, assertions included
        raise UnreadableError(DAMAGED) from error


def _load(data: bytes, choose: Callable[[str], Sheet | None]) -> None:
    import xlrd  # type: ignore[import-untyped]

    container = xlrd.compdoc.CompDoc(data, logfile=io.StringIO())
    if any(entry.name in ("EncryptedPackage", "\tDRMContent") for entry in container.dirlist):
        raise UnreadableError(ENCRYPTED)
    stream = container.get_named_stream("Workbook") or container.get_named_stream("Book")
    if not stream:
        raise UnreadableError(NO_WORKBOOK)
    records = list(_records(stream, 0))
    if any(kind == _PASSWORD for kind, _ in records):
        raise UnreadableError(ENCRYPTED)
    # A spreadsheet names the engine that calculated the file; a library has none to name.
    calculated = any(kind == _ENGINE and any(body[4:]) for kind, body in records)
    starts = [
        unpack_from("<I", body)[0] for kind, body in records if kind == _SHEET and not body[5]
    ]

    options = {"formatting_info": True, "on_demand": True, "ragged_rows": True}
    book = xlrd.open_workbook(file_contents=stream, logfile=io.StringIO(), **options)
    codes = {n: f.format_str for n, f in book.format_map.items() if f.format_str}
    formats = {i: excel_format(style.format_key, codes) for i, style in enumerate(book.xf_list)}
    for index, (name, start) in enumerate(zip(book.sheet_names(), starts, strict=True)):
        if sheet := choose(name):
            sheet.awaits_calculation = not calculated
            formulas = _formulas(sheet, stream, start)
            _fill(sheet, book.sheet_by_index(index), formulas, formats)


def _formulas(sheet: Sheet, stream: bytes, start: int) -> set[tuple[int, int]]:
    formulas = set()
    for kind, body in _records(stream, start):
        if kind == _FORMULA:
            formulas.add(unpack_from("<2H", body))
        elif kind == _UNCALCULATED:
            sheet.awaits_calculation = True
    return formulas


def _fill(
    sheet: Sheet, source: Any, formulas: set[tuple[int, int]], formats: dict[int, NumberFormat]
) -> None:
    sheet.hidden = source.visibility != 0
    sheet.hidden_rows = [range(r + 1, r + 2) for r, row in source.rowinfo_map.items() if row.hidden]
    sheet.hidden_columns = [range(c + 1, c + 2) for c, i in source.colinfo_map.items() if i.hidden]
    for top, bottom, left, right in source.merged_cells:
        sheet.merges.append((range(top + 1, bottom + 1), range(left + 1, right + 1)))
    for r in range(source.nrows):
        for c, (kind, value) in enumerate(
            zip(source.row_types(r), source.row_values(r), strict=True)
        ):
            is_formula = (r, c) in formulas
            if kind in (_NUMBER, _DATE):
                content = formats.get(source.cell_xf_index(r, c), PLAIN).content(value, is_formula)
            elif kind == _TEXT and is_formula and not value and sheet.awaits_calculation:
                content = Content("uncalculated")  # here the placeholder may be empty text
            elif kind == _TEXT:
                content = Content("text", value, is_formula=is_formula)
            elif kind == _BOOLEAN:
                content = Content("boolean", number=float(value))
            elif kind == _ERROR:
                content = Content("error", ERRORS.get(value, ""))
            else:
                continue
            sheet.add(r + 1, c + 1, content)


def _records(stream: bytes, at: int) -> Iterator[tuple[int, bytes]]:
    """Those of the workbook or the sheet that starts here, with any charts inside it."""
    depth = 0
    while True:
        kind, size = unpack_from("<2H", stream, at)
        yield kind, stream[at + 4 : at + 4 + size]
        at += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if depth <= 0:
            return
