"""A workbook in terms that each of the four writers knows."""

import re
from dataclasses import dataclass, field
from struct import pack
from typing import NamedTuple

from openpyxl.utils import range_boundaries

from tests.workbook.books import Shown

FONTS = ["", "struck", "raised"]
DAMAGED = object()  # a cell whose value makes no sense


class Struck(NamedTuple):
    value: object


class Runs(tuple):
    """A text in parts, each with one of FONTS."""


class Formula(NamedTuple):
    text: str
    value: object
    array: str = ""  # its range; the cells after the first have no text


class Rule(NamedTuple):
    """A conditional format. Its condition is a formula, or `>` and a number."""

    range: str
    condition: str
    format: str = ""  # without one, it strikes through


class Box(NamedTuple):
    place: str
    is_ticked: bool | None  # None makes it a list
    is_linked: bool = False


@dataclass
class Page:
    rows: list
    rules: list = field(default_factory=list)
    boxes: list = field(default_factory=list)
    table: str = ""  # the range of one with a totals row

    def cells(self):
        """Yield each cell with its row and column from 0, its format and whether it is struck."""
        for r, row in enumerate(self.rows):
            for c, value in enumerate(row):
                if is_struck := isinstance(value, Struck):
                    value = value.value
                value, code = value if isinstance(value, Shown) else (value, "")
                if value is not None:
                    yield r, c, value, (code, is_struck)


class Book(NamedTuple):
    pages: dict
    is_manual: bool = False
    awaits: bool = False
    is_1904: bool = False

    def styles(self):
        used = (style for page in self.pages.values() for *_, style in page.cells())
        return list(dict.fromkeys([("", False), *used]))

    def rules(self):
        return [rule for page in self.pages.values() for rule in page.rules]


def edges(reference):
    """Return the first and last row and column, from 0."""
    left, top, right, bottom = range_boundaries(reference.replace("$", ""))
    return top - 1, bottom - 1, left - 1, right - 1


def starts(runs):
    """Return the runs of a text as the binary formats store them."""
    at = [sum(len(part) for part, _ in runs[:n]) for n in range(len(runs))]
    return b"".join(pack("<2H", n, FONTS.index(f)) for n, (_, f) in zip(at, runs, strict=True))


def tokens(formula, row="H", origin=(0, 0)):
    """Encode the few formulas that the tests use. A row takes 2 bytes in .xls and 4 in .xlsb."""
    if call := re.fullmatch(r"(\w+)\((9,)?(\w+:\w+)\)", formula):
        top, bottom, left, right = edges(call[3])
        area = pack(f"<B2{row}2H", 0x25, top, bottom, left | 0xC000, right | 0xC000)
        if call[1] == "SUM":
            return area + b"\x19\x10\0\0"
        number = {"AVERAGE": 5, "SUBTOTAL": 344}[call[1]]
        return b"\x1e\x09\0" * bool(call[2]) + area + pack("<2BH", 0x42, 1 + bool(call[2]), number)
    if test := re.fullmatch(r'\$(\w+)="(\w+)"', formula):
        top, _, left, _ = edges(test[1])
        text = pack("<BB", len(test[2]), 1) if row == "H" else pack("<H", len(test[2]))
        cell = pack(f"<B{row}H", 0x4C, top - origin[0], left | 0x8000)
        return cell + b"\x17" + text + test[2].encode("utf-16-le") + b"\x0b"
    if re.fullmatch(r"[\d.]+", formula):
        return pack("<Bd", 0x1F, float(formula))
    return b"\x1e\2\0\x1e\2\0\x05"  # 2*2


def drawing(boxes):
    """Return the legacy drawing. Each box begins in the row above its cell, as real ones do."""
    shapes = []
    for place, is_ticked, is_linked in boxes:
        row, _, column, _ = edges(place)
        shapes.append(
            f'<v:shape id="_x0000_s{1025 + len(shapes)}" type="#_x0000_t201">'
            "<v:textbox><div>a<br></div></v:textbox>"
            f'<x:ClientData ObjectType="{"Drop" if is_ticked is None else "Checkbox"}">'
            f"<x:Anchor>\n {column}, 9, {row - 1}, 17, {column + 1}, 20, {row + 1}, 2</x:Anchor>"
            + "<x:Checked>1</x:Checked>" * bool(is_ticked)
            + f"<x:FmlaLink>{place}</x:FmlaLink>" * is_linked
            + "</x:ClientData></v:shape>"
        )
    spaces = "".join(
        f' xmlns:{short}="urn:schemas-microsoft-com:{name}"'
        for short, name in (("v", "vml"), ("o", "office:office"), ("x", "office:excel"))
    )
    shape = '<v:shapetype id="_x0000_t201" o:spt="201"/>'
    return f"<xml{spaces}>{shape}{''.join(shapes)}</xml>".encode()
