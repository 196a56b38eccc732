"""Draws blocks as plain text, for the mail's text part and the terminal.

A table gets a line or a paragraph for each row, as columns do not line up in a proportional font.
Charts and the map of the line are left out.
"""

from collections.abc import Iterator, Sequence

from batchsolver.report.blocks import (
    Block,
    KeyFigures,
    Masthead,
    MessageList,
    Remarks,
    Signature,
    Subheading,
    Text,
    flattened,
)
from batchsolver.report.pictures import DefectMatrix
from batchsolver.report.table import Table
from batchsolver.text import printable, shortened

_LONGEST_MESSAGE = 1000


def render_text(blocks: Sequence[Block]) -> str:
    paragraphs = (
        "\n".join(map(printable, filter(None, text_lines(block)))) for block in flattened(blocks)
    )
    return "\n\n".join(filter(None, paragraphs))


def text_lines(block: Block) -> Iterator[str]:
    """Yield the lines of one block, unwrapped."""
    match block:
        case Masthead():
            yield " · ".join(filter(None, [block.title, block.dateline]))
            yield block.headline
        case Subheading():
            yield block.text
        case Text():
            yield f"{block.link} {block.text}".lstrip()
        case KeyFigures():
            yield from map(str, block.figures)
        case Remarks():
            yield block.title and f"{block.title}:"
            yield from (f"- {remark}" for remark in block.remarks)
        case MessageList() if block.messages:
            yield f"{block.title}:"
            for message in block.messages[: block.most]:
                yield f"- {shortened(str(message), _LONGEST_MESSAGE)}"
            if rest := len(block.messages[block.most :]):
                yield f"- Another {rest:,} are in result.json."
        case Signature():
            yield str(block)
        case DefectMatrix():
            yield from _table(block.table)
        case Table() if block.has_content:
            yield from _table(block.on_page())


def _table(table: Table) -> Iterator[str]:
    if table.rows:
        yield f"{table.title or table.header[0]}:"
    for label, *cells in table.rows:
        filled = [
            (title, cell) for title, cell in zip(table.header[1:], cells, strict=True) if cell
        ]
        figures = "; ".join(
            f"{title} {cell}" for title, cell in filled if not isinstance(cell, str)
        )
        words = [f"  {title}: {cell}" for title, cell in filled if isinstance(cell, str)]
        name = shortened(str(label), 200)
        if words:
            yield from filter(str.strip, [f"- {name}", *words, f"  {figures}"])
        else:
            yield f"- {name}: {figures}"
    if table.note:
        yield table.note
