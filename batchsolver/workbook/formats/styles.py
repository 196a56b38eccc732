"""What a cell's font and number format make of its value."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from batchsolver.workbook.cells import DAMAGED_CELL, Content
from batchsolver.workbook.formats.number_formats import PLAIN, NumberFormat
from batchsolver.workbook.limits import MAX_CELL_CHARACTERS

# As characters of their own, which no number is read with: 320¹ is not 3201.
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Font(NamedTuple):
    is_struck: bool = False
    position: int = 0  # 1 if raised, 2 if lowered


Run = tuple[str, Font | None]  # a part of a text, in the cell's font unless it has its own
Text = str | list[Run]


class Style(NamedTuple):
    format: NumberFormat = PLAIN
    is_struck: bool = False

    def number(self, number: float, is_formula: bool = False) -> Content:
        shown, is_struck = self
        kind, unit, caption = shown.section(number) if shown.cases else shown.usual
        fields = kind, "", number, unit, is_formula, caption, "struck" * is_struck
        return tuple.__new__(Content, fields)  # in half the time of Content(*fields)

    def truth(self, is_true: bool, is_formula: bool = False) -> Content:
        return self.of(Content("boolean", number=float(is_true), is_formula=is_formula))

    def text(self, text: Text, is_formula: bool = False) -> Content:
        """Without the parts that are struck through."""
        content = self._of_runs(text) if isinstance(text, list) else None
        if content is None:
            plain = text if isinstance(text, str) else "".join(part for part, _ in text)
            content = self.of(Content("text", plain, 0.0, "", is_formula))
        if len(content.text) <= MAX_CELL_CHARACTERS:
            return content
        short = content.text.strip()
        if len(short) <= MAX_CELL_CHARACTERS or content.oddity == "struck":
            return content._replace(text=short[:MAX_CELL_CHARACTERS])
        return content._replace(text=short[:MAX_CELL_CHARACTERS], oddity="too long")

    def of(self, content: Content) -> Content:
        return content._replace(oddity="struck") if self.is_struck else content

    def _of_runs(self, runs: list[Run]) -> Content | None:
        """None if the fonts of its parts change nothing."""
        own = Font(self.is_struck)
        fonts = {font or own for part, font in runs if part.strip()}
        if fonts <= {own}:
            return None
        if all(font.is_struck for font in fonts):
            return Content("text", "".join(part for part, _ in runs), oddity="struck")
        kept = [(part, font or own) for part, font in runs if not (font or own).is_struck]
        is_level = len({font.position for font in fonts if not font.is_struck}) == 1
        text = "".join(part if is_level else _moved(part, font) for part, font in kept)
        is_cut = any(font.is_struck for font in fonts)
        return Content("text", text, oddity="partly struck" if is_cut else "")


USUAL = Style()


def in_runs(text: str, starts: Iterable[tuple[int, int]], fonts: Sequence[Font]) -> Text:
    """For the binary formats, which give each run's start, in UTF-16, and its font's number."""
    units = text.encode("utf-16-le", "surrogatepass")
    changes = [(0, -1), *sorted(starts), (len(units), -1)]
    return [
        (units[2 * at : 2 * end].decode("utf-16-le", "replace"), _font(number, fonts))
        for (at, number), (end, _) in pairwise(changes)
    ]


class SharedTexts:
    """Read only as far as they are asked for: most may belong to sheets that are left alone."""

    def __init__(self, rest: Iterator[list[Text]]) -> None:
        self._read: list[Text] = []
        self._rest = rest  # some at a time
        self._contents: dict[tuple[int, bool], Content] = {}  # one may stand in a million cells

    def content(self, index: int, style: Style) -> Content:
        if (content := self._contents.get((index, style.is_struck))) is None:
            while index >= len(self._read) and (more := next(self._rest, None)) is not None:
                self._read += more
            content = (
                style.text(self._read[index]) if 0 <= index < len(self._read) else DAMAGED_CELL
            )
            self._contents[index, style.is_struck] = content
        return content


def _font(number: int, fonts: Sequence[Font]) -> Font | None:
    return fonts[number] if 0 <= number < len(fonts) else None


def _moved(part: str, font: Font) -> str:
    return part.translate(_RAISED if font.position == 1 else _LOWERED) if font.position else part
