"""Streams XML in bounded time and memory, and tolerates the flaws that a cell's text can have."""

import io
import re
from collections.abc import Callable, Container, Iterator
from functools import lru_cache
from typing import IO, NamedTuple
from weakref import WeakSet
from xml.etree.ElementTree import Element, TreeBuilder, XMLParser

from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.errors import file_too_large
from batchsolver.workbook.limits import MAX_ITEMS_IN_ROW, MAX_TAG_CHARACTERS

_CHUNK = 1 << 16  # characters
_LONGEST_TEXT = 1 << 16  # a text is cut to this, which still shows that its cell is too long
_ITEM_SIZE = 32  # this many characters take as long to parse as one more element

_ENCODING = re.compile(rb"""<\?xml[^>]*encoding=["']([\w-]+)""")
# Exporters leave control characters and bare ampersands in texts, though XML forbids them.
_CONTROL = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_REFERENCE = re.compile(
    r"&#(?:x0*(?:1?[0-8bcef]|1[9ad])|0*(?:[0-8]|1[124-9]|2\d|3[01]));|&(?!#?\w+;)", re.IGNORECASE
)


class Shortcut(NamedTuple):
    """A shortcut reads long runs of plain rows or texts without the XML parser, which is faster.

    `take` gets the XML from one `start` tag up to a later one, after all elements before it have
    been yielded. If it returns False, that XML is parsed as usual.
    """

    start: str
    take: Callable[[str], bool]


def elements(
    stream: IO[bytes],
    budget: ReadingBudget,
    ended: Container[str],
    begun: Container[str] = (),
    shortcut: Shortcut | None = None,
) -> Iterator[tuple[str, Element]]:
    """Yield the elements that have these local names, each with its name.

    Those in `ended` come once they are complete, and those in `begun` before their children.
    """
    tree, start = _PrunedTree(ended, begun), shortcut.start if shortcut else "<"
    for xml, is_before_start in _pieces(stream, start):
        if "<!" in xml:
            if "<!ENTITY" in xml:  # no spreadsheet writes one, and it can expand without end
                raise ValueError("The XML declares an entity")
            shortcut = None  # what looks like a row may be in a comment
        is_offered = shortcut is not None and is_before_start
        if shortcut and is_offered and xml.startswith(start) and shortcut.take(xml):
            continue
        count = xml.count("<") - xml.count("</")
        budget.spend(max(count, len(xml) // _ITEM_SIZE))
        # An element is yielded once the next has begun, so a stand-in for the next follows.
        stand_in = "<next/>" if is_offered else ""
        yield from tree.feed(_repaired(xml) + stand_in, count)
    yield from tree.close()


class _PrunedTree:
    """The parser builds this tree, and each element is dropped once it has been picked.

    That is quicker than handling an event for each element.
    """

    def __init__(self, ended: Container[str], begun: Container[str]) -> None:
        self._ended, self._begun = ended, begun
        builder = TreeBuilder()
        self._root, self._parser = builder.start("root", {}), XMLParser(target=builder)
        self._announced: WeakSet[Element] = WeakSet()
        self._held = 0

    def feed(self, xml: str, count: int) -> Iterator[tuple[str, Element]]:
        self._held += count
        if self._held > MAX_ITEMS_IN_ROW:
            raise file_too_large(MAX_ITEMS_IN_ROW, "items in one row or one list of formats")
        self._parser.feed(xml)
        if flush := getattr(self._parser, "flush", None):  # a newer Expat may hold input back
            flush()
        return self._pick(self._root, is_open=True)

    def close(self) -> Iterator[tuple[str, Element]]:
        self._parser.close()
        return self._pick(self._root, is_open=False)

    def _pick(self, parent: Element, is_open: bool) -> Iterator[tuple[str, Element]]:
        children = list(parent)
        growing = children[-1] if is_open and children else None
        for child in children:
            tag = local(child.tag)
            if tag not in self._ended:
                if tag in self._begun and child not in self._announced:
                    self._announced.add(child)
                    yield tag, child
                if len(child):
                    yield from self._pick(child, child is growing)
            elif child is not growing:
                yield tag, child
        if is_open and len(children) > 1:
            del parent[:-1]
            self._held = 0


def _pieces(stream: IO[bytes], start: str) -> Iterator[tuple[str, bool]]:
    """Yield the XML in pieces that each end before a tag, with whether that tag is `start`."""
    rest, is_cut = "", False
    for chunk in _decoded(stream):
        if is_cut:
            if (at := chunk.find("<")) < 0:
                continue
            chunk, is_cut = chunk[at:], False
        rest += chunk
        if (at := rest.rfind(start)) > 0 or (at := rest.rfind("<")) > 0:
            yield rest[:at], rest.startswith(start, at)
            rest = rest[at:]
        elif 0 <= (end := rest.find(">")) < len(rest) - _LONGEST_TEXT:
            rest, is_cut = rest[: end + _LONGEST_TEXT] + " …", True
        elif len(rest) > MAX_TAG_CHARACTERS:
            raise file_too_large(MAX_TAG_CHARACTERS, "characters in one entry")
    yield rest, False


def _decoded(stream: IO[bytes]) -> Iterator[str]:
    head = stream.read(200)
    stream.seek(0)
    if head.startswith((b"\xff\xfe", b"\xfe\xff", b"<\0")):
        encoding = "utf-16-le" if head.startswith(b"<") else "utf-16"
    else:
        encoding = found[1].decode() if (found := _ENCODING.match(head)) else "utf-8-sig"
    text = io.TextIOWrapper(stream, encoding, errors="replace", newline="")
    return iter(lambda: text.read(_CHUNK), "")


def _repaired(xml: str) -> str:
    if "&" in xml:
        xml = _REFERENCE.sub(lambda found: "&amp;" if found[0] == "&" else " ", xml)
    return xml if xml.isprintable() else _CONTROL.sub(" ", xml)


@lru_cache(maxsize=1024)
def local(name: str) -> str:
    """Return a name without its namespace, which is all that sets Strict OOXML apart."""
    return name.rpartition("}")[2]


def attributes(element: Element) -> dict[str, str]:
    """Return an element's attributes by their local names."""
    return {local(name): value for name, value in element.attrib.items()}
