"""The zip file that holds the parts of an .xlsx, an .xlsb or an .ods."""

import io
import posixpath
from collections.abc import Container, Iterator
from typing import IO
from urllib.parse import unquote
from xml.etree.ElementTree import Element
from zipfile import ZIP_DEFLATED, ZIP_STORED, ZipFile

from batchsolver.workbook.cells import UnreadableError
from batchsolver.workbook.formats import xml_stream
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.errors import (
    damaged_file,
    encrypted_file,
    file_too_large,
)
from batchsolver.workbook.limits import MAX_PARTS, MAX_UNPACKED_BYTES

_OPENING = 50  # opening a part takes as long as this many items


class Archive:
    """An archive opens its parts by name, in any letter case, and charges them to a budget."""

    def __init__(self, data: bytes, budget: ReadingBudget) -> None:
        if data.count(b"PK\x01\x02") > MAX_PARTS:  # the start of each entry in the zip's index
            raise file_too_large(MAX_PARTS, "parts")
        self.budget = budget
        self._file = ZipFile(io.BytesIO(data))
        parts = self._file.infolist()
        self._parts = {part.filename.replace("\\", "/").lower(): part for part in parts}
        self._relations: dict[str, dict[str, tuple[str, str]]] = {}
        self.unpacked_size = sum(part.file_size for part in parts)
        self._opened_size = 0
        if any(part.flag_bits & 1 for part in parts):
            raise encrypted_file()
        if self.unpacked_size > MAX_UNPACKED_BYTES:
            raise _too_large()

    def __contains__(self, name: str) -> bool:
        return name.lower() in self._parts

    def names(self) -> list[str]:
        return self._file.namelist()

    def open(self, name: str) -> IO[bytes]:
        part = self._parts[name.replace("\\", "/").lower()]
        if part.compress_type not in (ZIP_STORED, ZIP_DEFLATED):
            # Excel reads no other compression, and the others can unpack without bound.
            raise damaged_file()
        self._opened_size += part.file_size  # many sheets could name one part
        if self._opened_size > 2 * MAX_UNPACKED_BYTES:
            raise _too_large()
        self.budget.spend(_OPENING)
        return self._file.open(part)

    def elements(
        self,
        name: str,
        ended: Container[str],
        begun: Container[str] = (),
        shortcut: xml_stream.Shortcut | None = None,
    ) -> Iterator[tuple[str, Element]]:
        """Yield a part's XML elements with these local names, as `xml_stream.elements` does."""
        with self.open(name) as stream:
            yield from xml_stream.elements(stream, self.budget, ended, begun, shortcut)

    def workbook(self) -> str | None:
        """Return the name of an Excel workbook's main part, if the file has one."""
        book = self.related("", "officeDocument") or "xl/workbook.xml"
        return book if book in self else None

    def relations(self, part: str) -> dict[str, tuple[str, str]]:
        """Return the kind and name of each part that this one refers to, by the relation's id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self or listing in self._relations:
            return self._relations.get(listing, {})
        found = self._relations[listing] = {}
        for _, relation in self.elements(listing, {"Relationship"}):
            target = posixpath.join(folder, unquote(relation.attrib["Target"]).replace("\\", "/"))
            kind = relation.attrib["Type"].rpartition("/")[2]
            found[relation.attrib["Id"]] = kind, posixpath.normpath(target).lstrip("/")
        return found

    def all_related(self, part: str, kind: str) -> list[str]:
        """Return the parts of this kind that `part` refers to."""
        relations = self.relations(part).values()
        self.budget.spend(len(relations) // 10)
        named = (name for its_kind, name in relations if its_kind == kind)
        return [name for name in dict.fromkeys(named) if name in self]

    def related(self, part: str, kind: str) -> str | None:
        """Return the one part of this kind that belongs to `part`, if the file has it."""
        named = self.all_related(part, kind)
        folder, extension = posixpath.dirname(part), posixpath.splitext(part)[1]
        usual = posixpath.join(folder, kind + extension)
        return next((name for name in [*named, usual] if name in self), None)


def _too_large() -> UnreadableError:
    return file_too_large(MAX_UNPACKED_BYTES // 10**6, "MB once it is unpacked")
