"""What openpyxl leaves out of a copy, found by counting it in both files."""

import re

from batchsolver.workbook.marked_copy.package import Package

_DRAWINGS, _SHEETS = r"/drawings/[^/]+\.xml", r"/worksheets/[^/]+\.xml"
# In the engineer's words: the parts to look in, and what to count there.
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


def losses(original: Package, copy: Package) -> list[str]:
    """The things that the original has and the copy has not, each to follow "lacks your"."""
    lost = [name for name, how in _FEATURES.items() if _count(copy, *how) < _count(original, *how)]
    if "charts" not in lost and _count(copy, *_FEATURES["charts"]):
        lost.append("charts' finer formatting")  # openpyxl draws them anew
    return lost


def _count(package: Package, names: str, pattern: bytes) -> int:
    parts = (part for name, part in package.parts.items() if re.search(names, name))
    return sum(len(re.findall(pattern, part)) for part in parts)
