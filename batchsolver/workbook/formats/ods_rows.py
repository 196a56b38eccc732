"""Rows of an .ods that need no parsing: the empty ones, and those of which few cells are read."""

import re
from functools import lru_cache
from html import unescape
from xml.etree.ElementTree import Element, SubElement

from batchsolver.workbook.formats.budget import Budget

TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
CELL, REPEATED = f"{TABLE}table-cell", f"{TABLE}number-columns-repeated"
ROW_START = "<table:table-row"

_NAMESPACES = {"table": TABLE, "office": OFFICE, "calcext": CALC}
_NO_ROWS = re.compile(r"table:table(?:[\s>]|-(?:row-group|rows|header-rows))")
_REPEATED = re.compile(r"""number-rows-repeated=["'](\d+)""")
_ATTRIBUTE = re.compile(r'(\w+):([\w-]+)="([^"]*)"')
_CELL_START, _CELL_END = "<table:table-cell", "</table:table-cell>"
_PLAIN_CELL = re.compile(
    rf'((?: \w+:[\w-]+="[^"]*")*)(?:/>|>(?:<text:p>([^<]*)</text:p>)?{_CELL_END})'
    r"(?:</table:table-row>)?"
)
_MAX_REMEMBERED = 50_000
_IGNORED = Element("ignored")


def is_only_rows(xml: str) -> bool:
    """Whether no sheet and no group of rows begins or ends in it."""
    return not _NO_ROWS.search(xml)


def is_empty(xml: str) -> bool:
    return not any(sign in xml for sign in ("<text:", "value", "formula"))


def row_count(xml: str) -> int:
    return xml.count(ROW_START) + sum(int(count) - 1 for count in _REPEATED.findall(xml))


@lru_cache(maxsize=256)
def _name(written: str) -> str:
    """Of an attribute, as the parser would give it."""
    prefix, _, name = written.strip(" =").partition(":")
    return _NAMESPACES.get(prefix, prefix) + name


class PlainRows:
    """Makes one element for all cells that are written alike."""

    def __init__(self, budget: Budget) -> None:
        self._budget = budget
        self._known: dict[str, Element] = {}
        self._made = 0  # items that are not yet counted

    def split(self, xml: str, kept: set[int]) -> list[tuple[dict[str, str], list[Element]]] | None:
        """The attributes and cells of each row, or None unless all `kept` cells are plain."""
        if "<table:covered" in xml or "='" in xml:
            return None
        rows, passed_over = [], 0
        for row in xml.split(ROW_START)[1:]:
            head, *written = row.split(_CELL_START)
            cells, column = [], 1
            for text in written:
                if column not in kept and "-repeated" not in text:
                    cell, passed_over = _IGNORED, passed_over + 1
                elif (known := self._known.get(text)) is not None:
                    cell = known
                elif (made := self._cell(text)) is not None:
                    cell = made
                else:
                    return None
                cells.append(cell)
                column += 1 if cell is _IGNORED else int(cell.get(REPEATED, 1))
            rows.append(({name: value for _, name, value in _ATTRIBUTE.findall(head)}, cells))
        self._budget.passed_over += passed_over
        items, self._made = self._made + sum(3 + len(cells) for _, cells in rows), 0
        self._budget.spend(max(items, len(xml) // 200))
        return rows

    def _cell(self, text: str) -> Element | None:
        if (found := _PLAIN_CELL.fullmatch(text)) is None:
            return None
        parts, shown = found[1].split('"'), found[2]
        if "&" in text:
            parts, shown = list(map(unescape, parts)), shown and unescape(shown)
        cell = Element(CELL, dict(zip(map(_name, parts[::2]), parts[1::2], strict=False)))
        if shown is not None:
            SubElement(cell, "p").text = shown
        self._made += len(parts) // 4
        if len(self._known) < _MAX_REMEMBERED and len(text) < 500:
            self._known[text] = cell
        return cell
