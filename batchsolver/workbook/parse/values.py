"""Turns a cell into the value of a field, by its unit, its decimal mark and the field's range."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property

from batchsolver.model.fields import MAX_MONEY, MAX_REPEATS, Value
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell, Sheet
from batchsolver.workbook.fields import Coverage, Field
from batchsolver.workbook.messages import NOT_A_RANK, Messages
from batchsolver.workbook.parse.cell_error import CellError
from batchsolver.workbook.parse.durations import time_in
from batchsolver.workbook.parse.names import Heading, as_stored, key, tidy
from batchsolver.workbook.parse.numerals import Numeral, has_raised_digits, numeral
from batchsolver.workbook.parse.own_names import OwnNames
from batchsolver.workbook.parse.ticks import as_tick, is_cross
from batchsolver.workbook.parse.units import (
    NO_CAPTION,
    StatedUnit,
    caption_meaning,
    caption_words,
    is_in_ppm,
    unit_for,
    words,
)
from batchsolver.workbook.records import FilledCell, ParsedCell, RawRow, Record
from batchsolver.workbook.schema import EVERY_UNIT, MARK

_NO_VALUES = {"error", "uncalculated", "date"}
_NO_LIMIT = {"none", "nolimit", "unlimited"}
_YES_NO = {"yes": True, "y": True, "true": True, "no": False, "n": False, "false": False}
_ANSWERS = _YES_NO | {"x": True, "1": True, "0": False}  # where no other number is allowed
_EVERY_UNIT = {EVERY_UNIT, "every", "everyunit", "allunits"}
_HOW_TO_SAMPLE = (
    "A sample is so many units of each lot. For 5 an hour at 60 units an hour, type Sample size 5 "
    "and Lot size 60; for 10%, a tenth of the Lot size."
)
_RANKS = range(2, 11)  # a PFMEA's rank of 1 means all but certain detection, as 100% does
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(?:\.[\w-]+)*")
_FREQUENCY = re.compile(r"[/%]|\d ?(in|of|:) ?\d|per |every|hour|shift|daily|sampl|aql|first")
RECALCULATE = "Open the workbook in Excel, press Ctrl+Alt+F9 and save it, or type the value."


class ValueParser:
    """One parser reads all the cells of a workbook, since they bear on each other.

    Text on one sheet may show which decimal mark another uses, and all amounts share a currency.
    """

    def __init__(
        self, sheets: list[Sheet], entries: Iterable[FilledCell], messages: Messages
    ) -> None:
        self._messages = messages
        self._currency: tuple[str, Cell] | None = None
        figures: list[FilledCell] = []
        names: list[FilledCell] = []
        for entry in entries:
            (figures if entry.heading.field.is_number else names).append(entry)
        self._names = OwnNames(names)
        self._ticks: dict[tuple[str, bool], dict[bool, Cell]] = {}  # the first tick, and first x
        texts = {cell.content.text for cell, _ in figures if cell.content.kind == "text"}
        self._warn_of_lost_formats(figures)
        numerals = filter(None, map(numeral, texts))
        marks = {mark for found in numerals if len(found.readings) == 1 for mark in found.readings}
        self._marks = "".join(marks)  # the decimal marks that some text can only be read with
        self._awaiting = {sheet.name for sheet in sheets if sheet.awaits_calculation}
        self._sheets = sheets

    @cached_property
    def _has_results(self) -> bool:
        return any(sheet.has_results for sheet in self._sheets)

    def record(self, found: RawRow) -> Record:
        """Parse the cells of a row. Each faulty cell gets an error, and counts as filled in."""
        record = Record(found.where)
        for cell, heading in found.entries:
            try:
                given = ParsedCell(self._value(cell, heading), cell)
            except CellError as cure:
                self._messages.error(
                    cell,
                    f"{heading.label} is {cell.content}. {cure}",
                    code=cure.code,
                    name=heading.label,
                    **cure.fields,
                )
                given = ParsedCell(None, cell, is_faulty=True)
            first = record.given.setdefault(heading.field.key, given)
            if first is not given and not (first.is_faulty or given.is_faulty):
                self._refuse_clash(first, given, heading.field)
        return record

    def _refuse_clash(self, first: ParsedCell, second: ParsedCell, field: Field) -> None:
        """Refuse two cells that give one field different values."""
        a, b = first.value, second.value
        if a != b and not (isinstance(a, float) and isinstance(b, float) and abs(a - b) < 1e-12):
            self._messages.error(
                second.cell,
                f"{field.name} is given twice: this cell makes it {field.shown(b) or 'none'}, and "
                f"{first.cell.address} makes it {field.shown(a) or 'none'}. Keep one of the two.",
                code="given-twice",
                first=first.cell.address,
                values=(a, b),
            )

    def _value(self, cell: Cell, heading: Heading) -> Value:
        field = heading.field
        if cell.content.is_formula or cell.content.kind in _NO_VALUES:
            self._refuse_non_values(cell, heading)
        seconds = time_in(cell, heading, self._messages) if field.kind == "seconds" else None
        if seconds is not None:
            if seconds not in field.range:
                raise _out_of_range(heading, seconds)
            return seconds
        if field.key in ("current", "sample_size"):
            return self._how_often(cell, heading)
        if field.is_number:
            return self._number(cell, heading)
        if field.key == "email_to":
            return self._addresses(cell)
        if field.kind == "yes or no":
            if (answer := _ANSWERS.get(key(as_stored(cell)), as_tick(cell))) is None:
                raise CellError("Type yes or no.", code="not-yes-or-no")
            return answer
        return _chosen(cell, field) if field.choices else self.name(cell, field)

    def name(self, cell: Cell, field: Field) -> str:
        """Return the name that a cell gives, spelt as the sheet that lists such names has it."""
        name = self._names.of(cell, field)
        if cell.content.kind == "number":
            self._names.warn_if_merged(cell, field, name, self._messages)
        return name

    def _ticked(self, cell: Cell, field: Field) -> bool | None:
        """Return what `as_tick` does, and warn of an x that stands among ticks."""
        is_ticked = as_tick(cell)
        if is_ticked:
            firsts = self._ticks.setdefault((cell.sheet, isinstance(field, Coverage)), {})
            if firsts.setdefault(is_cross(cell), cell) is cell and len(firsts) > 1:
                self._messages.warn(
                    firsts[True],
                    f"An x means yes, as the tick in {firsts[False].address} does. "
                    "Where you mean no, leave the cell blank.",
                    code="x-among-ticks",
                )
        return is_ticked

    def _refuse_non_values(self, cell: Cell, heading: Heading) -> None:
        """Refuse an error, a date where no time is wanted, or a formula without a result."""
        field, content = heading.field, cell.content
        if content.kind == "error":
            mend = "Mend its formula, or type" if content.text else "Type"
            raise CellError(f"{mend} {field.allowed(heading.is_opposite)}.", code="error-value")
        if content.kind == "uncalculated":
            raise CellError(RECALCULATE, code="never-calculated")
        if content.kind == "date" and field.kind != "seconds":
            needed = "General" if field.is_number else "Text"
            raise CellError(
                "Excel turns entries such as 1.5 or 1-2 into dates. Set the cell's format to "
                f"{needed} and type the value again.",
                code="date-value",
                format=needed,
            )
        if content.is_formula and not (content.number or content.text):
            self._doubt_stored_zero(cell)

    def _warn_of_lost_formats(self, figures: list[FilledCell]) -> None:
        """Warn of a bare 0.02 among percentages under "(%)", which may be 2% without its format."""
        in_percent = [entry for entry in figures if entry.heading.unit.power == -2]
        formatted = {(c.sheet, h) for c, h in in_percent if c.content.kind == "percentage"}
        for cell, heading in in_percent:
            content = cell.content
            is_bare = content.kind == "number" and not content.unit and 0 < content.number <= 1
            if is_bare and (cell.sheet, heading) in formatted:
                meant = f"{content.number * 100:.13g}%"
                self._messages.warn(
                    cell,
                    f"{content} is read as {content}%, as the column's name says, though other "
                    f"cells here are formatted as percentages. If you mean {meant}, type that.",
                    "lost format",
                    code="lost-percent-format",
                    suggestion=meant,
                )

    def _doubt_stored_zero(self, cell: Cell) -> None:
        """Refuse or warn of a formula's stored 0 or empty text, if it may be only a placeholder.

        Programs that cannot calculate store that with each formula. There are two signs of it: the
        file says that it awaits calculation, and no formula has any other result.
        """
        signs = (cell.sheet in self._awaiting, not self._has_results)
        if all(signs):
            raise CellError(
                f"It is a formula that was never calculated. {RECALCULATE}",
                code="never-calculated",
            )
        if any(signs):
            text = "This formula's stored value is 0, which may mean that it was never calculated."
            self._messages.warn(
                cell, f"{text} If 0 is wrong: {RECALCULATE}", "zero", code="maybe-never-calculated"
            )

    def _addresses(self, cell: Cell) -> tuple[str, ...]:
        """Read mail addresses, also as Outlook copies them: Doe, Jo <jo@example.com>; ..."""
        text = re.sub(r"[^;<>@]*<([^<>]*)>", r";\1;", as_stored(cell)[:5000])
        parts = [part.removeprefix("mailto:") for part in re.split(r"[\s,;]+", text) if part]
        if wrong := [part for part in parts if not _ADDRESS.fullmatch(part)]:
            self._messages.warn(
                cell,
                f"No mail can go to {listed(map(quoted, wrong), 'or')}. "
                "Type whole addresses, such as jo@example.com, with semicolons between them.",
                code="bad-address",
                addresses=tuple(wrong),
            )
        return tuple(dict.fromkeys(filter(_ADDRESS.fullmatch, parts)))

    def _how_often(self, cell: Cell, heading: Heading) -> Value:
        """Read Current or Sample size, where people tend to type how often they inspect."""
        is_current, typed = heading.field.key == "current", key(as_stored(cell))
        if is_current and typed in _YES_NO:
            return int(_YES_NO[typed])
        if is_current and (is_ticked := self._ticked(cell, heading.field)) is not None:
            return int(is_ticked)
        if _shows_percentage(cell, 1) or (typed in _EVERY_UNIT and not numeral(cell.text)):
            return 1 if is_current else None
        if is_current and _shows_percentage(cell, 0):
            return 0
        try:
            return self._number(cell, heading)
        except CellError as error:
            if not (_FREQUENCY.search(as_stored(cell).lower()) or 0 < cell.content.number < 1):
                raise
            cure = _HOW_TO_SAMPLE
            if is_current:
                cure += " Then type 1 here. This needs Workbook format 2 in Settings."
            raise CellError(cure, code="sampling-frequency") from error

    def _number(self, cell: Cell, heading: Heading) -> Value:
        """Read a cell of a numeric field, which may also hold a keyword or "no limit"."""
        field, content = heading.field, cell.content
        may_be_tick = field.keyword == MARK and (content.picture or not content.is_number)
        if may_be_tick and (is_ticked := self._ticked(cell, field)) is not None:
            return MARK if is_ticked else 0.0
        is_plain = content.kind == "number" and not (field.kind == "share" and content.number > 1)
        is_plain |= (content.kind, field.kind) == ("percentage", "share")
        caption = caption_meaning(content.caption, field) if content.caption else NO_CAPTION
        if is_plain and not (content.unit or caption.changes_numbers or heading.changes_numbers):
            plain = float(f"{content.number:.15g}") + 0.0  # a short cut for most cells
            if plain in field.range:
                if caption.currency:
                    self._note_currency(cell, caption.currency)
                return int(plain) if field.range.whole else plain
        if field.keyword and tidy(content.text).lower() == field.keyword:
            return field.keyword
        if field.is_limit and content.text and key(content.text) in _NO_LIMIT:
            if field.key != "max_repeats":
                return None
            text = f"With no limit on repeats, up to {MAX_REPEATS} looks are tried."
            self._messages.note(cell, text, "repeats", code="repeats-capped", limit=MAX_REPEATS)
            return MAX_REPEATS
        return self._converted(cell, heading)

    def _converted(self, cell: Cell, heading: Heading) -> float:
        """Return the number in the field's own unit. The cell's unit wins over the heading's."""
        field = heading.field
        number, said = self._number_and_words(cell, heading)
        own = _cell_unit(cell, heading, said)
        for currency in filter(None, (heading.unit.currency, own.currency)):
            self._note_currency(cell, currency)
        if factor := own.factor or heading.unit.factor:
            number = number * factor.numerator / factor.denominator
        power = heading.unit.power if own.power is None else own.power
        _refuse_false_shares(cell, heading, number, power)
        if power is not None:
            number = number.scaleb(power + (6 if field.kind == "ppm" else 0))
        if heading.is_opposite:
            number = (1 if field.kind == "share" else 0) - number
        if float(number) not in field.range:
            raise _out_of_range(heading, float(number))
        return int(number) if field.range.whole else float(number) + 0.0

    def _number_and_words(self, cell: Cell, heading: Heading) -> tuple[Decimal, tuple[str, ...]]:
        """Return the number that a cell shows, and the words that it shows beside it."""
        field, content = heading.field, cell.content
        if content.kind == "text" and (found := numeral(content.text)):
            return self._with_decimal_mark(cell, heading, found), found.words
        if not content.is_number:
            cure = f"Type {field.allowed(heading.is_opposite)}."
            if has_raised_digits(cell.text):
                text = f"A raised digit may be a footnote or a power. {cure}"
                raise CellError(text, code="raised-digit")
            raise CellError(cure, code="not-a-number")
        if not abs(content.number) < 1e300:  # this also catches infinity and NaN
            raise _out_of_range(heading, content.number)
        # Fifteen digits are all that a spreadsheet shows; the rest is rounding noise.
        number = Decimal(f"{content.number:.15g}")
        caption = caption_words(content.caption, field)
        if content.kind == "percentage":
            return number.scaleb(2), ("%", *caption)
        return number, (content.unit, *caption) if content.unit else caption

    def _with_decimal_mark(self, cell: Cell, heading: Heading, found: Numeral) -> Decimal:
        """Choose between the readings of a text such as "1,250", or refuse to guess."""
        if not found.is_ambiguous:
            return next(iter(found.readings.values()))
        whole = [number for number in found.readings.values() if number % 1 == 0]
        if heading.field.range.whole and len(whole) == 1:  # a lot of 1,250 is not a lot of 1.25
            return whole[0]
        if len(self._marks) == 1:
            number = found.readings[self._marks]
            mark = "point" if self._marks == "." else "comma"
            text = (
                f"{cell.content} is read as {number.normalize():f}, since other text in this "
                f"workbook has a decimal {mark}."
            )
            self._messages.note(
                cell, text, "settled", code="decimal-mark-inferred", read_as=float(number)
            )
            return number
        small, large = sorted(found.readings.values(), key=abs)
        cure = "Type it again as a number, not as text, and with no thousands mark."
        if self._marks or small != found.readings["."]:
            text = f"That could be {large:f} or {small.normalize():f}. {cure}"
            raise CellError(text, code="ambiguous-number", readings=(float(large), float(small)))
        # A share runs into thousands only when it is in ppm.
        if heading.field.kind != "share" or heading.unit.power == -6 or is_in_ppm(found.words):
            text = f"{cell.content} is read as {small.normalize():f}, not as {large:f}. {cure}"
            self._messages.warn(
                cell, text, "point", code="decimal-point-assumed", read_as=float(small)
            )
        return small

    def _note_currency(self, cell: Cell, currency: str) -> None:
        """Remember the first currency that is met, and warn of any other."""
        self._currency = first, source = self._currency or (currency, cell)
        if currency != first:
            self._messages.warn(
                cell,
                f"This amount is in {currency.upper()}, but {source.sheet}!{source.address} is in "
                f"{first.upper()}. Nothing is converted, so give all amounts in one currency.",
                "currency",
                code="mixed-currencies",
                currencies=(first, currency),
            )


def shows_a_tick(cell: Cell) -> bool:
    """Tell whether a cell says what a ticked box would: anything but a blank or a no."""
    if (is_ticked := as_tick(cell)) is not None:
        return is_ticked
    typed = key(as_stored(cell))
    return typed not in ("", "never") and _ANSWERS.get(typed, True)


def _cell_unit(cell: Cell, heading: Heading, said: tuple[str, ...]) -> StatedUnit:
    """Return the unit that these words of a cell state, or refuse words that do not fit."""
    field, content = heading.field, cell.content
    own = unit_for(said, field)
    if own.factor and "/" in content.text.partition(said[0])[0]:
        cure = "That is a rate. Type the time for one unit, as in 45 s or 1.5 min."
        raise CellError(cure, code="rate-not-time")
    if not (wrong := own.misfits + own.unknown):
        return own
    misfit = quoted(" ".join(wrong))
    if caption_words(content.caption, field):
        text = (
            f"{misfit} in its format does not fit here. Convert the figure, as in 45000 for 45 k, "
            "and set the cell's format to General."
        )
        raise CellError(text, code="caption-misfit", words=wrong)
    cure = f"Type {field.allowed(heading.is_opposite)}."
    if not content.text:
        cure = f"Set the cell's format to General. {cure}"
    elif "k" in wrong:
        cure = f"Write the figure out in full, as in 45000 for 45 k. {cure}"
    raise CellError(f"{misfit} does not fit here. {cure}", code="unit-misfit", words=wrong)


def _refuse_false_shares(cell: Cell, heading: Heading, number: Decimal, power: int | None) -> None:
    """Refuse a PFMEA's rank in place of a share, and a share above 1 that has no unit."""
    field = heading.field
    # A rank that is pasted into a cell formatted for percentages shows as 700%.
    bare = number.scaleb(-2) if cell.content.kind == "percentage" else None if power else number
    is_detection = field.key == "escape_rate" and heading.is_opposite
    if (is_detection or isinstance(field, Coverage)) and bare in _RANKS:
        cure = "Type the chance that one look finds a defect, with its sign, as in 85%."
        raise CellError(f"{NOT_A_RANK} {cure}", code="rank-not-share")
    if field.kind == "share" and power is None and number > 1:
        meant, sign = ("percent", "%") if number <= 100 else ("ppm", " ppm")
        suggestion = f"{number.normalize():f}{sign}"
        cure = f"If you mean {meant}, type {suggestion}, or put (%) or (ppm) after the name."
        raise CellError(
            f"That is more than 100%. {cure}", code="share-over-one", suggestion=suggestion
        )


def _out_of_range(heading: Heading, number: float) -> CellError:
    allowed = heading.field.allowed(heading.is_opposite, refused=number)
    cure = f"That is too large. Type {allowed}." if abs(number) > MAX_MONEY else f"Type {allowed}."
    return CellError(cure, code="out-of-range", allowed=allowed)


def _chosen(cell: Cell, field: Field) -> Value:
    chosen = [word for word in words(cell.text) if word != "and"]
    if not chosen or not set(chosen) <= set(field.choices):
        raise CellError(f"Type {field.allowed()}.", code="unknown-choice", allowed=field.allowed())
    if field.kind == "choice" and len(chosen) > 1:
        raise CellError(f"Type just one of {field.allowed()}.", code="several-choices")
    return tuple(chosen) if field.kind == "list" else chosen[0]


def _shows_percentage(cell: Cell, share: int) -> bool:
    """Tell whether a cell shows exactly this share as a percentage."""
    if cell.content.kind == "percentage":
        return cell.content.number == share
    found = numeral(cell.text)
    return (
        found is not None and found.words == ("%",) and {*found.readings.values()} == {share * 100}
    )
