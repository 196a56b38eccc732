"""Draws report.html: one file, with no script and nothing to fetch."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

from batchsolver.report.blocks import (
    Block,
    KeyFigures,
    Masthead,
    Part,
    Remarks,
    SideBySide,
    Signature,
    Text,
)
from batchsolver.report.first_page.advice import subject
from batchsolver.report.outline import Report
from batchsolver.report.render.templating import environment
from batchsolver.report.table import Table
from batchsolver.text import width

# In CSS pixels, what A4 and Letter both leave within their margins, less a little to spare.
_WIDTH, _HEIGHT = 688, 925
_FONT_SIZES = (13.0, 12.5, 12.0, 11.5, 11.0, 10.5, 10.0, 9.5, 9.0, 8.5, 8.0)
# In ems, as report-first-page.css sets them, and measured on Arial's letters with some to spare.
_LETTER, _LINE, _GAP = 0.48, 1.35, 0.55


def render_page(report: Report, templates: Path | None = None) -> str:
    """Draw the page. A template in the folder `templates` replaces ours of the same name."""
    parts = {part: [s for s in report.sections if s.part == part] for part in get_args(Part)}
    page = environment(templates).get_template("report.html")
    return page.render(
        result=report.result,
        headline=subject(report.result),
        first_page=report.first_page,
        print_size=_print_size(report.first_page) if report.solved else None,
        parts=parts,
        provenance=report.provenance,
    )


def _print_size(blocks: Sequence[Block]) -> float:
    """Return the largest type in which the blocks fit one sheet, as CSS cannot work that out."""
    fitting = (size for size in _FONT_SIZES if size * _height(blocks, _WIDTH / size) <= _HEIGHT)
    return next(fitting, _FONT_SIZES[-1])


def _height(blocks: Sequence[Block], ems: float) -> float:
    """Estimate the height of the blocks in ems, on a page so many ems wide."""

    def lines(text: object, share: float = 1.0, scale: float = 1.0) -> float:
        return math.ceil(width(str(text)) * _LETTER * scale / (share * ems)) * _LINE * scale

    height = 0.0
    for block in blocks:
        match block:
            case Masthead():
                height += 3.5 + lines(block.headline, scale=1.7) * 0.9
            case KeyFigures():
                height += 7
            case Text():
                height += lines(block.text, 0.95) + (1.6 if block.style == "alert" else _GAP)
            case Remarks():
                height += 2.5 + sum(lines(remark.text, 0.78) + _GAP for remark in block.remarks)
            case Table(look="changes"):
                rows = (max(lines(row[0], 0.26), lines(row[1], 0.46)) for row in block.rows)
                height += 3 + sum(row + _GAP for row in rows) + lines(block.note, scale=0.85)
            case Table():
                height += (len(block.rows) + 2) * (_LINE + 0.3) + lines(block.note, scale=0.85)
            case SideBySide():
                height += max(_height(column, ems / len(block.columns)) for column in block.columns)
            case Signature():
                height += 4.5
    return height
