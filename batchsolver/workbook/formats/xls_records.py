"""The records, texts and styles of an .xls. Their numbers and layouts are those of [MS-XLS].

Excel 95 differs in its texts, which are in a code page and have no byte of flags.
"""

import codecs
from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from batchsolver.workbook.cells import UnreadableError
from batchsolver.workbook.formats import binary
from batchsolver.workbook.formats.archive import ENCRYPTED
from batchsolver.workbook.formats.budget import Budget
from batchsolver.workbook.formats.conditions import Look
from batchsolver.workbook.formats.number_formats import CODE_ITEMS, excel_format
from batchsolver.workbook.formats.styles import Font, SharedTexts, Style, Text, in_runs

CONTINUED, _END, _BEGIN = 60, 10, 2057
_PASSWORD, _FONT, _CODE_PAGE, _SHEET, _STYLE, _TEXTS, _ENGINE = 47, 49, 66, 133, 224, 252, 449
_FORMAT = 1054
_WIDE, _PHONETIC, _RICH = 1, 4, 8  # a text's flags
_CODE_PAGES = {367: "ascii", 10000: "mac-roman", 32768: "mac-roman", 32769: "cp1252"}
_BATCH = 100  # records or texts that are counted at a time


def records(stream: bytes, at: int, budget: Budget) -> Iterator[tuple[int, bytes, int]]:
    """Those of the workbook or the sheet that starts here, without any charts inside it.

    Each comes as its kind, its data, and the place of the next.
    """
    if unpack_from("<H", stream, at)[0] != _BEGIN:
        raise ValueError("No sheet starts here")
    depth = 0
    while True:
        for _ in range(_BATCH):
            kind, size = unpack_from("<2H", stream, at)
            at += 4 + size
            depth += (kind == _BEGIN) - (kind == _END)
            if depth == 1:
                yield kind, stream[at - size : at], at
            elif not depth:
                return
        budget.spend(_BATCH)


class Book:
    """What the sheets share."""

    def __init__(self, stream: bytes, budget: Budget) -> None:
        self.stream, self.budget = stream, budget
        self.is_old = unpack_from("<H", stream, 4)[0] != 0x0600
        self.is_calculated = False
        self.fonts: list[Font] = []
        self.codes: dict[int, str] = {}
        self.texts = SharedTexts(iter(()))
        self._encoding = "latin-1"
        sheets, styles = [], []
        for kind, data, end in records(stream, 0, budget):
            if kind == _SHEET and not data[5]:
                sheets.append(data)
            elif kind == _STYLE:
                budget.spend(2)
                styles.append(unpack_from("<2H", data))
            else:
                self._add(kind, data, end)
        # The name, the start and whether it is hidden.
        self.sheets = [
            (self.text(d, 6, "B"), unpack_from("<I", d)[0], d[4] & 3 != 0) for d in sheets
        ]
        formats = {number: excel_format(number, self.codes) for _, number in set(styles)}
        struck = {number for number, font in enumerate(self.fonts) if font.is_struck}
        self.styles = {n: Style(formats[f], font in struck) for n, (font, f) in enumerate(styles)}

    def _add(self, kind: int, data: bytes, end: int) -> None:
        if kind == _PASSWORD:
            raise UnreadableError(ENCRYPTED, code="encrypted-file")
        if kind == _FONT:
            self.fonts += [Font()] * (len(self.fonts) == 4)  # that number is never used
            self.fonts.append(binary.font(*unpack_from("<2xH4xH", data.ljust(10, b"\0"))))
        elif kind == _FORMAT:
            self.budget.spend(CODE_ITEMS + len(data))
            if code := self.text(data, 2, "B" if self.is_old else "H"):
                self.codes[unpack_from("<H", data)[0]] = code
        elif kind == _ENGINE:  # a spreadsheet names the one that calculated; a library has none
            self.is_calculated = any(data[4:])
        elif kind == _CODE_PAGE and self.is_old:
            (number,) = unpack_from("<H", data)
            self._encoding = codecs.lookup(_CODE_PAGES.get(number, f"cp{number}")).name
        elif kind == _TEXTS:
            self.texts = SharedTexts(self._shared_texts(_Continued(self.stream, data[8:], end)))

    def text(self, data: bytes, at: int, length_layout: str = "H") -> str:
        """A plain one that is whole in this record."""
        return self.text_and_end(data, at, length_layout)[0]

    def text_and_end(self, data: bytes, at: int, length_layout: str = "H") -> tuple[str, int]:
        (length,) = unpack_from(f"<{length_layout}", data, at)
        at += 1 if length_layout == "B" else 2
        is_wide = not self.is_old and length > 0 and data[at] & _WIDE
        start = at + (not self.is_old)
        end = start + length * (1 + is_wide)
        return data[start:end].decode("utf-16-le" if is_wide else self._encoding, "replace"), end

    def rich_text(self, data: bytes, at: int) -> Text:
        """One that is followed by its runs."""
        plain, end = self.text_and_end(data, at)
        runs = (
            iter_unpack("2B", data[end + 1 :])
            if self.is_old
            else iter_unpack("<2H", data[end + 2 :])
        )
        self.budget.spend(len(data) // 4)
        return in_runs(plain, runs, self.fonts)

    def look(self, data: bytes) -> Look:
        """What the style of a conditional format changes, from the start of its DXFN."""
        blocks, flags = unpack_from("<IH", data)
        shown, at = None, 6
        if blocks & 1 << 25 and flags & 1:
            shown = excel_format(0, {0: self.text(data, 8)})
            at += unpack_from("<H", data, 6)[0]
        elif blocks & 1 << 25:
            shown, at = excel_format(data[7], self.codes), 8
        style, unchanged = unpack_from("<I16xI", data, at + 68) if blocks & 1 << 26 else (0, 0)
        return Look(shown, bool(style & ~unchanged & 0x80))

    def _shared_texts(self, source: "_Continued") -> Iterator[list[Text]]:
        texts: list[Text] = []
        try:
            while True:
                length, flags = unpack_from("<HB", source.take(3))
                runs = int.from_bytes(source.take(2), "little") if flags & _RICH else 0
                extra = int.from_bytes(source.take(4), "little") if flags & _PHONETIC else 0
                plain = source.characters(length, flags)
                if runs or extra:
                    starts = iter_unpack("<2H", source.take(4 * runs))
                    source.take(extra)
                    self.budget.spend(2 + runs)
                texts.append(in_runs(plain, starts, self.fonts) if runs else plain)
                if len(texts) == _BATCH:
                    self.budget.spend(_BATCH)
                    yield texts
                    texts = []
        except EOFError:
            yield texts


class _Continued:
    """The data of a record and of those that continue it."""

    def __init__(self, stream: bytes, data: bytes, following: int) -> None:
        self._stream, self._data, self._at, self._following = stream, data, 0, following

    def take(self, size: int) -> bytes:
        parts = [self._some(size)]
        while size := size - len(parts[-1]):
            self._go_on()
            parts.append(self._some(size))
        return b"".join(parts)

    def characters(self, length: int, flags: int) -> str:
        """Each record that they run into says anew whether they take one byte or two."""
        parts = []
        while True:
            part = self._some(length * (1 + (flags & _WIDE)))
            parts.append(part if flags & _WIDE else part.decode("latin-1").encode("utf-16-le"))
            length -= len(parts[-1]) // 2
            if length <= 0:
                return b"".join(parts).decode("utf-16-le", "replace")
            self._go_on()
            flags = self.take(1)[0]

    def _some(self, size: int) -> bytes:
        part = self._data[self._at : self._at + size]
        self._at += len(part)
        return part

    def _go_on(self) -> None:
        kind, size = unpack_from("<2H", self._stream, self._following)
        if kind != CONTINUED:
            raise EOFError
        self._following += 4 + size
        self._data, self._at = self._stream[self._following - size : self._following], 0
