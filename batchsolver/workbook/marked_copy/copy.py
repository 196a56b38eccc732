"""Makes the marked copy of a rejected workbook, or says why there is none.

openpyxl loads the workbook and saves it with the marks. We work on the parts of the zip file before
and after that: to bound openpyxl's work, to carry the Log's rows past it, to put back the values of
formulas, and to find what the copy has lost.
"""

import hashlib
import io
import logging
import re
import warnings
import zipfile
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Self
from xml.sax.saxutils import escape

from batchsolver.analysis.study import Message
from batchsolver.text import listed
from batchsolver.workbook.cells import UnreadableError
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.formulas import cell_range, position
from batchsolver.workbook.formats.xml_stream import attributes, local
from batchsolver.workbook.limits import MAX_COPY_BYTES, MAX_COPY_CELLS
from batchsolver.workbook.marked_copy.log_rows import LogRows
from batchsolver.workbook.parse.names import key
from batchsolver.workbook.reader import WorkbookError
from batchsolver.workbook.schema import LOG

log = logging.getLogger(__name__)

_MAX_ELEMENTS = 4 * MAX_COPY_CELLS

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_CELL = re.compile(
    rb'<c r="(\w+)"((?: s="\d+")?)(?: t="\w+")?>(<f\b[^>]*/>|<f\b[^<]*</f>)?'
    rb"(?:<v ?/>|<v>[^<]*</v>)</c>"
)

_StoredValues = dict[str, dict[bytes, tuple[str, str]]]  # each cell's type and value, by sheet

_DRAWINGS, _SHEETS = r"/drawings/[^/]+\.xml", r"/worksheets/[^/]+\.xml"
# What a copy may lose, in the engineer's words, with the parts to search and what to count there.
_FEATURES = {
    "macros": (r"vbaProject\.bin|/macrosheets/", rb"\A"),
    "pictures": (r"/media/", rb"\A"),
    "shapes and text boxes": (_DRAWINGS, rb"<(\w+:)?(sp|cxnSp)\b(?![^>]*>[^>]*>[^>]*hidden=)"),
    "charts": (r"/charts/chart(Ex)?\d*\.xml", rb"\A"),
    "tick boxes and other controls": (r"\.vml", rb"ObjectType=.(?!Note)"),
    "embedded files": (r"/embeddings/", rb"\A"),
    "sparklines": (_SHEETS, rb":sparkline>"),
    "newer conditional formats": (_SHEETS, rb"<x14:cfRule\b"),
    "drop-down lists that draw on another sheet": (_SHEETS, rb"<x14:dataValidation\b"),
    "slicers and timelines": (r"/(slicers|timelines)/", rb"\A"),
    "queries and data models": (r"/connections\.xml|/model/", rb"\A"),
    "threads of comments, which become notes": (r"/threadedComments/", rb"\A"),
    "dynamic arrays, which keep their size": (_SHEETS, rb' cm="'),
    "pictures and data types in cells": (_SHEETS, rb' vm="'),
    "tick boxes in cells, which show TRUE or FALSE": (r"/featurePropertyBag/", rb"\A"),
    "sensitivity label": (r"docMetadata/LabelInfo\.xml", rb"\A"),
    "signatures": (r"_xmlsignatures/", rb"\A"),
}


def marked_copy(path: Path, error: WorkbookError) -> tuple[bytes | None, tuple[Message, ...]]:
    """Return the marked copy of the workbook that `error` rejected, and the messages to send.

    The messages are the error's own, and more that say what the copy adds or lacks, or why there is
    none.
    """
    messages = error.messages
    is_unread = isinstance(error.__cause__, UnreadableError) and not messages[0].cell
    if error.sha256 is None or is_unread:
        return None, messages  # the one message is about the whole file
    try:
        content, said = _copy(path, error.sha256, messages)
    except _NoCopyError as why:
        return None, (
            *messages,
            Message(
                "note", f"There is no marked copy, as {why}.", code=why.code, fields=why.fields
            ),
        )
    errors = sum(message.severity == "error" for message in messages)
    rest = sorted([*said, *messages[errors:]], key=lambda message: message.severity == "note")
    return content, (*messages[:errors], *rest)


class _NoCopyError(Exception):
    """No copy can be made. The text is a clause that says why."""

    def __init__(self, why: str, code: str, **fields: int) -> None:
        super().__init__(why)
        self.code, self.fields = code, fields


def _too_large(limit: int, what: str) -> _NoCopyError:
    why = f"the workbook is too large: {limit:,} {what} is the limit for a copy"
    return _NoCopyError(why, "no-copy-too-large", limit=limit)


def _copy(path: Path, sha256: str, messages: Sequence[Message]) -> tuple[bytes, list[Message]]:
    """Return the copy and what there is to say of it, or raise _NoCopyError."""
    try:
        data = path.read_bytes()
    except OSError:
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        raise _NoCopyError("the file was changed while it was being read", "no-copy-changed")
    try:
        original = _Package.of(data)
        if original is None:
            raise _NoCopyError("only an .xlsx or .xlsm file can have one", "no-copy-format")
        copy, added = _marked(original, messages)
        return _zipped(copy.parts, zipfile.ZIP_DEFLATED), added + _losses(original, copy)
    except _NoCopyError:
        raise
    except UnreadableError as error:
        raise _NoCopyError(
            "the workbook is too large, or has a damaged part", "no-copy-unreadable"
        ) from error
    except Exception as error:  # openpyxl may raise anything on a file that it does not expect
        log.debug("No marked copy of %s", path, exc_info=True)
        raise _NoCopyError(
            "the workbook holds something that cannot be copied", "no-copy-failed"
        ) from error


class _Package:
    """The parts of an .xlsx by name. Strict OOXML gets the usual namespaces, as openpyxl needs."""

    def __init__(self, archive: Archive, book: str) -> None:
        self._archive, self._book = archive, book
        self.parts: dict[str, bytes] = {}
        for name in archive.names():
            with archive.open(name) as part:
                self.parts[name] = _STRICT.sub(_USUAL, part.read())

    @classmethod
    def written(cls, data: bytes) -> Self:
        """Open a file that openpyxl wrote."""
        return cls(Archive(data, ReadingBudget()), "xl/workbook.xml")

    @classmethod
    def of(cls, data: bytes) -> Self | None:
        """Open the engineer's file, or return None if it is not an .xlsx or .xlsm."""
        archive = Archive(data, ReadingBudget()) if data.startswith(b"PK") else None
        book = archive.workbook() if archive else None
        if archive is None or book is None or book.endswith(".bin"):
            return None
        if archive.unpacked_size > MAX_COPY_BYTES:
            raise _too_large(MAX_COPY_BYTES // 10**6, "MB unpacked")
        package = cls(archive, book)
        texts = [part for part in package.parts.values() if b"<" in part[:8]]
        if any(b"<!ENTITY" in text.replace(b"\0", b"") for text in texts):
            raise ValueError("An entity can expand without end")
        return package

    def without_log_rows(self, messages: Sequence[Message]) -> tuple[Self, dict[str, LogRows]]:
        """Return the package that openpyxl is to load, and the rows taken out by their sheet."""
        parts, taken = dict(self.parts), {}
        names = {name.lower(): name for name in parts}
        shared = self._archive.related(self._book, "sharedStrings") or ""
        texts = parts.get(names.get(shared.lower(), ""), b"")
        logs = [
            (sheet, part) for sheet, part in self._sheets().items() if key(sheet) == key(LOG.name)
        ]
        for sheet, part in logs[:1]:
            faulty = {position(m.cell)[0] for m in messages if m.sheet == sheet and m.cell}
            name = names[part.lower()]
            if found := LogRows.taken_from(parts[name], texts, faulty, self._red_styles()):
                taken[sheet], parts[name] = found
        xml = (part for part in parts.values() if b"<" in part[:8])
        if sum(text.count(b"<") - text.count(b"</") for text in xml) > _MAX_ELEMENTS:
            raise _too_large(MAX_COPY_CELLS, "cells")
        if not taken:
            return self, taken
        archive = Archive(_zipped(parts, zipfile.ZIP_STORED), ReadingBudget())
        return type(self)(archive, self._book), taken

    def _red_styles(self) -> set[bytes]:
        """Return the numbers of the styles that have the fill of a mark."""
        from batchsolver.workbook.marked_copy.marks import RED

        part = self._archive.related(self._book, "styles")
        groups = dict(self._archive.elements(part, {"fills", "cellXfs"})) if part else {}
        fills = enumerate(groups.get("fills", ()))
        red = {str(n) for n, fill in fills if any(e.get("rgb") == RED for e in fill.iter())}
        styles = enumerate(groups.get("cellXfs", ()))
        return {b"%d" % n for n, style in styles if style.get("fillId") in red}

    @cached_property
    def awaits_calculation(self) -> bool:
        found = self._archive.elements(self._book, {"calcPr"})
        return any(element.get("fullCalcOnLoad") in ("1", "true") for _, element in found)

    def stored_values(self) -> _StoredValues:
        """Return the stored values of formulas and numbers, or refuse a workbook as too large.

        openpyxl saves a formula without its result, and Excel calculates nothing in Protected View,
        so each formula of a mailed copy would look empty. openpyxl also rounds numbers, or turns
        them into dates. It makes a cell at each place that a range covers, so those places count as
        cells.
        """
        part = self._archive.related(self._book, "sharedStrings")
        items = self._archive.elements(part, {"si"}) if part else ()
        # A run of text is written out with its font, at about 40 bytes an element.
        sizes = [sum(40 + len(e.text or "") for e in item.iter()) for _, item in items]
        stored: _StoredValues = {}
        cells = size = 0
        for name, part in self._sheets().items():
            values = stored[name] = {}
            for notes in self._archive.all_related(part, "comments"):
                found = self._archive.elements(notes, {"comment"})
                cells += sum(cell_range(note.attrib["ref"]).size for _, note in found)
            for tag, element in self._archive.elements(part, {"c", "mergeCell", "hyperlink"}):
                cells += 1 if tag == "c" else cell_range(element.attrib["ref"]).size
                children = {local(child.tag): child.text or "" for child in element}
                kind, value = element.get("t", "n"), children.get("v")
                if kind == "s" and value:
                    size += sizes[int(value)]
                elif value is not None and (kind == "n" or "f" in children):
                    values[element.get("r", "").encode()] = kind, value
                if cells > MAX_COPY_CELLS:
                    raise _too_large(MAX_COPY_CELLS, "cells")
        if size > MAX_COPY_BYTES:
            raise _too_large(MAX_COPY_BYTES // 10**6, "MB of text")
        return stored

    def restore(self, stored: _StoredValues, taken: Mapping[str, LogRows]) -> None:
        """Put these values and rows back into a package that openpyxl wrote."""
        for name, part in self._sheets().items():
            xml = _with_values(self.parts[part], stored.get(name, {}))
            self.parts[part] = taken[name].put_into(xml) if name in taken else xml

    def _sheets(self) -> dict[str, str]:
        """Return the name of each sheet's part, by the sheet's name."""
        parts = self._archive.relations(self._book)
        entries = [attributes(e) for _, e in self._archive.elements(self._book, {"sheet"})]
        sheets = {entry["name"]: parts[entry["id"]][1] for entry in entries if entry.get("id")}
        if len(set(sheets.values())) < sum(bool(entry.get("id")) for entry in entries):
            raise ValueError("Two sheets share a name or a part")
        return sheets


def _zipped(parts: Mapping[str, bytes], method: int) -> bytes:
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as file:
        for name, part in parts.items():
            file.writestr(name, part)
    return data.getvalue()


def _with_values(xml: bytes, values: dict[bytes, tuple[str, str]]) -> bytes:
    def with_value(cell: re.Match[bytes]) -> bytes:
        place, style, formula = cell.groups(b"")
        if place not in values:
            return cell[0]
        kind, value = (escape(text, {'"': "&quot;"}).encode() for text in values[place])
        return b'<c r="%s"%s t="%s">%s<v>%s</v></c>' % (place, style, kind, formula, value)

    return _CELL.sub(with_value, xml)


def _marked(original: _Package, messages: Sequence[Message]) -> tuple[_Package, list[Message]]:
    """Return the original with only these messages marked, and notes of what was added to it."""
    rest, taken = original.without_log_rows(messages)
    stored, data = rest.stored_values(), _zipped(rest.parts, zipfile.ZIP_STORED)

    import openpyxl

    from batchsolver.workbook.marked_copy.additions import add_for_log
    from batchsolver.workbook.marked_copy.marks import mark, unmark

    with warnings.catch_warnings(action="ignore"):  # openpyxl warns of what `_losses` reports
        book = openpyxl.load_workbook(io.BytesIO(data), rich_text=True)
        unmark(book)
        mark(book, messages)
        added = add_for_log(book, data, messages)
        book.template = False
        book.calculation.fullCalcOnLoad = original.awaits_calculation or None
        book.save(saved := io.BytesIO())
    copy = _Package.written(saved.getvalue())
    copy.restore(stored, taken)
    return copy, added


def _losses(original: _Package, copy: _Package) -> list[Message]:
    """Warn of the features that the original has and the copy lacks, by counting them in both."""
    lost = [name for name, how in _FEATURES.items() if _count(copy, *how) < _count(original, *how)]
    if "charts" not in lost and _count(copy, *_FEATURES["charts"]):
        lost.append("charts' finer formatting")  # openpyxl draws them anew
    if not lost:
        return []
    text = (
        f"The marked copy lacks your {listed(lost, most=len(lost))}. To keep them, use the copy "
        "only to find the cells, and mend your own workbook."
    )
    return [Message("warning", text, code="copy-lacks", fields={"lost": tuple(lost)})]


def _count(package: _Package, names: str, pattern: bytes) -> int:
    parts = (part for name, part in package.parts.items() if re.search(names, name))
    return sum(len(re.findall(pattern, part)) for part in parts)
