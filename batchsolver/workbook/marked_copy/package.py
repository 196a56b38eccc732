"""The parts of an .xlsx, for what openpyxl cannot do: bound its work, and keep stored values.

openpyxl saves a formula without its result. Excel shows an attachment in Protected View, which
calculates nothing, so each formula would look empty there.
"""

import io
import re
import zipfile
from functools import cached_property
from typing import Self
from xml.sax.saxutils import escape

from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.formulas import cell_range
from batchsolver.workbook.formats.xml_stream import attributes, local
from batchsolver.workbook.limits import MAX_COPY_BYTES, MAX_COPY_CELLS

_MAX_ELEMENTS = 4 * MAX_COPY_CELLS

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(\w+)/")
_USUAL = rb"http://schemas.openxmlformats.org/\1/2006/"
_CELL = re.compile(
    rb'<c r="(\w+)"((?: s="\d+")?)(?: t="\w+")?>(<f\b[^>]*/>|<f\b[^<]*</f>)?'
    rb"(?:<v ?/>|<v>[^<]*</v>)</c>"
)

StoredValues = dict[str, dict[bytes, tuple[str, str]]]  # by sheet and cell: the type and the value


class TooLargeError(Exception):
    """Names the limit."""


class Package:
    """Every part by its name. Strict OOXML gets the usual namespaces, which openpyxl needs."""

    def __init__(self, archive: Archive, book: str) -> None:
        self._archive, self._book = archive, book
        self.parts: dict[str, bytes] = {}
        for name in archive.names():
            with archive.open(name) as part:
                self.parts[name] = _STRICT.sub(_USUAL, part.read())

    @classmethod
    def written(cls, data: bytes) -> Self:
        """Of a file that openpyxl wrote."""
        return cls(Archive(data, ReadingBudget()), "xl/workbook.xml")

    @classmethod
    def of(cls, data: bytes) -> Self | None:
        """Of the engineer's file; None if it has another format."""
        archive = Archive(data, ReadingBudget()) if data.startswith(b"PK") else None
        book = archive.workbook() if archive else None
        if archive is None or book is None or book.endswith(".bin"):
            return None
        if archive.unpacked_size > MAX_COPY_BYTES:
            raise TooLargeError(f"{MAX_COPY_BYTES // 10**6} MB unpacked")
        package = cls(archive, book)
        texts = [part for part in package.parts.values() if b"<" in part[:8]]
        if any(b"<!ENTITY" in text.replace(b"\0", b"") for text in texts):
            raise ValueError("An entity can swell without end")
        if sum(text.count(b"<") - text.count(b"</") for text in texts) > _MAX_ELEMENTS:
            raise TooLargeError(f"{MAX_COPY_CELLS:,} cells")
        return package

    @cached_property
    def awaits_calculation(self) -> bool:
        found = self._archive.elements(self._book, {"calcPr"})
        return any(element.get("fullCalcOnLoad") in ("1", "true") for _, element in found)

    def stored_values(self) -> StoredValues:
        """Of formulas, and of numbers, which openpyxl rounds or turns into dates.

        It also counts what openpyxl would make: a cell at each place that a range covers.
        """
        part = self._archive.related(self._book, "sharedStrings")
        items = self._archive.elements(part, {"si"}) if part else ()
        # A run of text is written out with its font, at about 40 bytes an element.
        sizes = [sum(40 + len(e.text or "") for e in item.iter()) for _, item in items]
        stored: StoredValues = {}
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
                    raise TooLargeError(f"{MAX_COPY_CELLS:,} cells")
        if size > MAX_COPY_BYTES:
            raise TooLargeError(f"{MAX_COPY_BYTES // 10**6} MB of text")
        return stored

    def restore(self, stored: StoredValues) -> None:
        """Put these values back into a package that openpyxl wrote."""
        for name, part in self._sheets().items():
            self.parts[part] = _with_values(self.parts[part], stored.get(name, {}))

    def zipped(self, compress: bool = True) -> bytes:
        data = io.BytesIO()
        method = zipfile.ZIP_DEFLATED if compress else zipfile.ZIP_STORED
        with zipfile.ZipFile(data, "w", method) as file:
            for name, part in self.parts.items():
                file.writestr(name, part)
        return data.getvalue()

    def _sheets(self) -> dict[str, str]:
        """The part of each sheet, by the sheet's name."""
        parts = self._archive.relations(self._book)
        entries = [attributes(e) for _, e in self._archive.elements(self._book, {"sheet"})]
        sheets = {entry["name"]: parts[entry["id"]][1] for entry in entries if entry.get("id")}
        if len(set(sheets.values())) < sum(bool(entry.get("id")) for entry in entries):
            raise ValueError("Two sheets share a name or a part")
        return sheets


def _with_values(xml: bytes, values: dict[bytes, tuple[str, str]]) -> bytes:
    def with_value(cell: re.Match[bytes]) -> bytes:
        place, style, formula = cell.groups(b"")
        if place not in values:
            return cell[0]
        kind, value = (escape(text, {'"': "&quot;"}).encode() for text in values[place])
        return b'<c r="%s"%s t="%s">%s<v>%s</v></c>' % (place, style, kind, formula, value)

    return _CELL.sub(with_value, xml)
