"""Office Open XML: .xlsx and .xlsm, Strict or not."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache
from xml.etree.ElementTree import Element

from batchsolver.workbook.cells import Content, Sheet, UnreadableError
from batchsolver.workbook.formats.archive import NO_WORKBOOK, Archive, attributes, local
from batchsolver.workbook.formats.number_formats import PLAIN, NumberFormat, excel_format

_TRUE = ("1", "true")
_ESCAPE = re.compile(r"_x((?![dD][89a-fA-F])[0-9a-fA-F]{4})_")  # half a character is no text


class SharedStrings:
    """Read only as far as they are asked for: most may belong to sheets that are left alone."""

    def __init__(self, rest: Iterator[str]) -> None:
        self._read: list[str] = []
        self._rest = rest

    def __getitem__(self, index: int) -> str:
        while index >= len(self._read) and (text := next(self._rest, None)) is not None:
            self._read.append(text)
        return self._read[index]


def load(archive: Archive, book: str, choose: Callable[[str], Sheet | None]) -> None:
    found = [(tag, attributes(e)) for tag, e in archive.elements(book, {"sheet", "calcPr"})]
    listed = [entry for tag, entry in found if tag == "sheet"]
    if not listed:
        raise UnreadableError(NO_WORKBOOK)
    parts = archive.relations(book)
    strings = SharedStrings(_strings(archive, archive.related(book, "sharedStrings")))
    formats = _formats(archive, archive.related(book, "styles"))
    for entry in listed:
        if sheet := choose(_unescaped(entry["name"])):
            sheet.hidden = entry.get("state", "visible") != "visible"
            sheet.awaits_calculation = any(e.get("fullCalcOnLoad") in _TRUE for _, e in found)
            _fill(sheet, archive, parts[entry["id"]][1], strings, formats)


def _strings(archive: Archive, part: str | None) -> Iterator[str]:
    if part:
        yield from (_text(item) for _, item in archive.elements(part, {"si"}))


def _formats(archive: Archive, part: str | None) -> dict[str, NumberFormat]:
    """By style number. Fonts, fills and the rest are never looked at, so they may be odd."""
    codes: dict[int, str] = {}
    numbers: list[int] = []
    for tag, group in archive.elements(part, {"numFmts", "cellXfs", "dxf"}) if part else ():
        if tag == "numFmts":
            codes = {int(e.get("numFmtId") or 0): e.get("formatCode", "") for e in group}
        elif tag == "cellXfs":
            numbers = [_format_number(style) for style in group]
    return {str(style): excel_format(number, codes) for style, number in enumerate(numbers)}


def _format_number(style: Element) -> int:
    """Some writers wrap a style in an element that offers alternatives."""
    return next((int(number) for e in style.iter() if (number := e.get("numFmtId"))), 0)


def _fill(
    sheet: Sheet,
    archive: Archive,
    part: str,
    strings: SharedStrings,
    formats: dict[str, NumberFormat],
) -> None:
    row = 0
    for tag, element in archive.elements(part, {"row", "col", "mergeCell"}):
        hidden = element.get("hidden") in _TRUE
        if tag == "row":
            place = element[0].get("r") if len(element) else None
            row, column = _position(place)[0] if place else int(element.get("r") or row + 1), 0
            if hidden:
                sheet.hidden_rows.append(range(row, row + 1))
            for cell in element:
                place = cell.get("r")
                column = _column(place.rstrip("0123456789")) if place else column + 1
                if len(cell) and (content := _content(cell, strings, formats)):
                    sheet.add(row, column, content)
        elif tag == "mergeCell":
            first, _, last = element.attrib["ref"].partition(":")
            (top, left), (bottom, right) = _position(first), _position(last or first)
            sheet.merges.append((range(top, bottom + 1), range(left, right + 1)))
        elif hidden:
            first, last = element.attrib["min"], element.attrib["max"]
            sheet.hidden_columns.append(range(int(first), int(last) + 1))


def _content(
    cell: Element, strings: SharedStrings, formats: dict[str, NumberFormat]
) -> Content | None:
    kind, value, is_formula = cell.get("t"), None, False
    for child in cell:
        tag = local(child.tag)
        if tag == "v":
            value = child.text or ""
        elif tag == "f":
            is_formula = True
        elif tag == "is":
            return Content("text", _text(child))
    if value is not None and kind in ("str", "inlineStr"):
        return Content("text", _unescaped(value), is_formula=is_formula)
    if kind == "e":
        return Content("error", value or "")
    if not value:
        return Content("uncalculated") if is_formula else None
    if kind == "s":
        return Content("text", strings[int(value)])
    if kind == "b":
        return Content("boolean", number=float(value in _TRUE))
    if kind == "d":
        return Content("date")
    return formats.get(cell.get("s", "0"), PLAIN).content(float(value), is_formula)


def _text(item: Element) -> str:
    """Plain or in runs, without the phonetic guide that East Asian text may carry."""
    if len(item) == 1 and local(item[0].tag) == "t":  # a short cut for most text
        return _unescaped(item[0].text or "")
    runs = [t for child in item for t in (child if local(child.tag) == "r" else [child])]
    return _unescaped("".join(t.text or "" for t in runs if local(t.tag) == "t"))


def _unescaped(text: str) -> str:
    return _ESCAPE.sub(lambda m: chr(int(m[1], 16)), text) if "_x" in text else text


def _position(place: str) -> tuple[int, int]:
    name = place.rstrip("0123456789")
    return int(place[len(name) :]), _column(name)


@lru_cache(maxsize=1024)
def _column(name: str) -> int:
    if not re.fullmatch(r"\$?[A-Za-z]{1,3}\$?", name):
        raise ValueError(f"{name!r} is no column")
    number = 0
    for letter in name.strip("$").upper():
        number = number * 26 + ord(letter) - ord("A") + 1
    return number
