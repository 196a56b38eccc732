"""Turns a stored value into a cell's content, by the cell's font and number format."""

from collections.abc import Iterator
from typing import NamedTuple

from batchsolver.workbook.cells import DAMAGED_CELL, CellContent
from batchsolver.workbook.formats.dates import days_of
from batchsolver.workbook.formats.number_formats import DATE, PLAIN, NumberFormat, format_of_code
from batchsolver.workbook.limits import MAX_CELL_CHARACTERS

# Raised and lowered digits become characters of their own, so that 320¹ is not read as 3201.
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_LOWERED = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")


class Font(NamedTuple):
    """A font matters only if it strikes a text through, or raises or lowers it."""

    is_struck: bool = False
    position: int = 0  # 1 if raised, 2 if lowered


TextRun = tuple[str, Font | None]  # a part of a text, and its font unless that is the cell's
RichText = str | list[TextRun]


class CellStyle(NamedTuple):
    """A style holds the two things that can change what a cell says, and makes cell contents."""

    format: NumberFormat = PLAIN
    is_struck: bool = False

    def number(self, number: float, is_formula: bool = False) -> CellContent:
        shown, is_struck = self
        kind, unit, caption, picture = shown.section(number) if shown.cases else shown.usual
        fields = kind, "", number, unit, is_formula, caption, "struck" if is_struck else "", picture
        return tuple.__new__(CellContent, fields)  # in half the time of CellContent(*fields)

    def date(self, text: str, day_zero: float, is_formula: bool = False) -> CellContent:
        """Return the content of a date or a time that is stored as ISO 8601 text."""
        try:
            days = days_of(text, day_zero)
        except ValueError:
            return DAMAGED_CELL
        if self.format.section(days).kind == "date":
            return self.number(days, is_formula)
        shown = format_of_code("[h]:mm:ss") if "P" in text or abs(days) < 1 else DATE
        return self._replace(format=shown).number(days, is_formula)

    def boolean(self, is_true: bool, is_formula: bool = False) -> CellContent:
        return self.applied_to(CellContent("boolean", number=float(is_true), is_formula=is_formula))

    def text(self, text: RichText, is_formula: bool = False) -> CellContent:
        """Return the content of a text, without the parts that are struck through."""
        content = self._of_runs(text) if isinstance(text, list) else None
        if content is None:
            plain = text if isinstance(text, str) else "".join(part for part, _ in text)
            content = self.applied_to(CellContent("text", plain, 0.0, "", is_formula))
        if len(content.text) <= MAX_CELL_CHARACTERS:
            return content
        short = content.text.strip()
        if len(short) <= MAX_CELL_CHARACTERS or content.oddity == "struck":
            return content._replace(text=short[:MAX_CELL_CHARACTERS])
        return content._replace(text=short[:MAX_CELL_CHARACTERS], oddity="too long")

    def applied_to(self, content: CellContent) -> CellContent:
        """Return the content, struck through if this style's font is."""
        return content._replace(oddity="struck") if self.is_struck else content

    def _of_runs(self, runs: list[TextRun]) -> CellContent | None:
        """Return the content of a text in several fonts, or None if the fonts change nothing."""
        own = Font(self.is_struck)
        fonts = {font or own for part, font in runs if part.strip()}
        if fonts <= {own}:
            return None
        if all(font.is_struck for font in fonts):
            return CellContent("text", "".join(part for part, _ in runs), oddity="struck")
        kept = [(part, font or own) for part, font in runs if not (font or own).is_struck]
        is_level = len({font.position for font in fonts if not font.is_struck}) == 1
        text = "".join(part if is_level else _moved(part, font) for part, font in kept)
        is_cut = any(font.is_struck for font in fonts)
        return CellContent("text", text, oddity="partly struck" if is_cut else "")


DEFAULT_STYLE = CellStyle()


class StyleChange(NamedTuple):
    """A conditional format may set a cell's number format, or strike the cell through."""

    format: NumberFormat | None = None
    strikes: bool = False


class SharedTexts:
    """The workbook's table of texts is read only as far as cells ask for it.

    Most of its texts may belong to sheets that are left alone.
    """

    def __init__(self, rest: Iterator[list[RichText]]) -> None:
        self._read: list[RichText] = []
        self._rest = rest  # yields the texts in batches
        self._contents: dict[tuple[int, bool], CellContent] = {}  # a million cells may share one

    def content(self, index: int, style: CellStyle) -> CellContent:
        if (content := self._contents.get((index, style.is_struck))) is None:
            while index >= len(self._read) and (more := next(self._rest, None)) is not None:
                self._read += more
            content = (
                style.text(self._read[index]) if 0 <= index < len(self._read) else DAMAGED_CELL
            )
            self._contents[index, style.is_struck] = content
        return content


def _moved(part: str, font: Font) -> str:
    return part.translate(_RAISED if font.position == 1 else _LOWERED) if font.position else part
