"""From cells to values: units, decimal marks, choices and ranges."""

import re
from collections.abc import Iterable
from decimal import Decimal
from functools import cached_property
from typing import Any

from batchsolver.model.fields import MAX_MONEY, MAX_REPEATS
from batchsolver.text import listed, quoted
from batchsolver.workbook.cells import Cell, Sheet
from batchsolver.workbook.display import allowed, shown
from batchsolver.workbook.fields import Coverage, Field, Value
from batchsolver.workbook.messages import NOT_A_RANK, Messages
from batchsolver.workbook.parse.captions import NOTHING, caption_words, said_by
from batchsolver.workbook.parse.names import Heading, as_name, key, tidy
from batchsolver.workbook.parse.numerals import Numeral, has_raised_digits, numeral
from batchsolver.workbook.parse.units import unit, unit_for, words
from batchsolver.workbook.records import Entries, Entry, Given, Record
from batchsolver.workbook.schema import EVERY_UNIT, MARK

_NO_VALUES = {"error", "uncalculated", "date"}
_NO_LIMIT = {"none", "nolimit", "unlimited"}
_YES_NO = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}
_TICKS = {"x": 1, "1": 1, "0": 0}  # as an answer in a column that takes no other numbers
_EVERY_UNIT = {EVERY_UNIT, "every", "everyunit", "allunits"}
_HOW_TO_SAMPLE = (
    "A sample is so many units of each lot. For 5 an hour at 60 units an hour, type Sample size 5 "
    "and Lot size 60; for 10%, a tenth of the Lot size."
)
_RANKS = range(2, 11)  # a PFMEA's; its 1 is all but certain detection, as is a share of 1
_ADDRESS = re.compile(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w-]+(?:\.[\w-]+)*")
_FREQUENCY = re.compile(r"[/%]|\d ?(in|of|:) ?\d|per |every|hour|shift|daily|sampl|aql|first")
_RECALCULATE = "Open the workbook in Excel, press Ctrl+Alt+F9 and save it, or type the value."


class _CellError(Exception):
    """A cell holds no usable value. The text says what to type instead."""

    def __init__(self, cure: str, *, code: str, **fields: Any) -> None:
        super().__init__(cure)
        self.code, self.fields = code, fields


class Values:
    """Reads the cells of one workbook, which tell on each other."""

    def __init__(self, sheets: list[Sheet], entries: Iterable[Entry], messages: Messages) -> None:
        self._messages = messages
        self._currency: tuple[str, Cell] | None = None
        figures = [entry for entry in entries if entry.heading.field.is_number]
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

    def record(self, found: Entries) -> Record:
        record = Record(found.where)
        for cell, heading in found.entries:
            try:
                given = Given(self._value(cell, heading), cell)
            except _CellError as cure:
                self._messages.error(
                    cell,
                    f"{heading.label} is {cell.content}. {cure}",
                    code=cure.code,
                    name=heading.label,
                    **cure.fields,
                )
                given = Given(None, cell, is_faulty=True)
            first = record.given.setdefault(heading.field.key, given)
            if first is not given and not (first.is_faulty or given.is_faulty):
                self._compare(first, given, heading.field)
        return record

    def _compare(self, first: Given, second: Given, field: Field) -> None:
        a, b = first.value, second.value
        if a != b and not (isinstance(a, float) and isinstance(b, float) and abs(a - b) < 1e-12):
            self._messages.error(
                second.cell,
                f"{field.name} is given twice: this cell makes it {shown(field, b) or 'none'}, and "
                f"{first.cell.address} makes it {shown(field, a) or 'none'}. Keep one of the two.",
                code="given-twice",
                first=first.cell.address,
            )

    def _value(self, cell: Cell, heading: Heading) -> Value:
        field = heading.field
        if cell.content.is_formula or cell.content.kind in _NO_VALUES:
            self._check_content(cell, heading)
        if field.key in ("current", "sample_size"):
            return self._looks(cell, heading)
        if field.is_number:
            return self._number(cell, heading)
        if field.key == "email_to":
            return self._addresses(cell)
        if field.kind == "yes or no":
            if (answer := (_YES_NO | _TICKS).get(key(as_name(cell)))) is None:
                raise _CellError("Type yes or no.", code="not-yes-or-no")
            return bool(answer)
        return _chosen(cell, field) if field.choices else as_name(cell)

    def _check_content(self, cell: Cell, heading: Heading) -> None:
        """Refuses what is a value in no column."""
        field, content = heading.field, cell.content
        if content.kind == "error":
            mend = "Mend its formula, or type" if content.text else "Type"
            raise _CellError(f"{mend} {allowed(field, heading.is_opposite)}.", code="error-value")
        if content.kind == "uncalculated":
            raise _CellError(_RECALCULATE, code="never-calculated")
        if content.kind == "date" and field.kind == "seconds":
            raise _CellError(
                "Excel takes 1:30 for an hour and a half. Set the cell's format to General, and "
                "type the seconds, or a number with its unit, as in 1.5 min.",
                code="time-of-day",
            )
        if content.kind == "date":
            raise _CellError(
                "Excel makes a date of entries such as 1.5 or 1-2. Set the cell's format to "
                f"{'General' if field.is_number else 'Text'} and type the value again.",
                code="date-value",
            )
        if content.is_formula and not (content.number or content.text):
            self._check_zero(cell)

    def _warn_of_lost_formats(self, figures: list[Entry]) -> None:
        """Under (%), a bare 0.02 among percent-formatted cells may be 2% without its format."""
        in_percent = [entry for entry in figures if entry.heading.unit.power == -2]
        formatted = {(c.sheet, h) for c, h in in_percent if c.content.kind == "percentage"}
        for cell, heading in in_percent:
            content = cell.content
            is_bare = content.kind == "number" and not content.unit and 0 < content.number <= 1
            if is_bare and (cell.sheet, heading) in formatted:
                self._messages.warn(
                    cell,
                    f"{content} is read as {content}%, as the name says, though other cells here "
                    f"are formatted as percentages. If you mean {content.number * 100:.13g}%, "
                    "type that.",
                    "lost format",
                    code="lost-percent-format",
                )

    def _check_zero(self, cell: Cell) -> None:
        """Programs that cannot calculate store 0 with each formula. Two signs give that away."""
        signs = (cell.sheet in self._awaiting, not self._has_results)
        if all(signs):
            raise _CellError(
                f"It is a formula that was never calculated. {_RECALCULATE}",
                code="never-calculated",
            )
        if any(signs):
            text = "This formula's stored value is 0, which may mean that it was never calculated."
            self._messages.warn(
                cell, f"{text} If 0 is wrong: {_RECALCULATE}", "zero", code="maybe-never-calculated"
            )

    def _addresses(self, cell: Cell) -> tuple[str, ...]:
        """Also as Outlook copies them: Doe, Jo <jo@example.com>; ..."""
        text = re.sub(r"[^;<>@]*<([^<>]*)>", r";\1;", as_name(cell)[:5000])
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

    def _looks(self, cell: Cell, heading: Heading) -> Value:
        """Current or Sample size, where people type how often they inspect."""
        is_current, typed = heading.field.key == "current", key(as_name(cell))
        if is_current and typed in _YES_NO:
            return _YES_NO[typed]
        if _is_share(cell, 1) or (typed in _EVERY_UNIT and not numeral(cell.text)):
            return 1 if is_current else None
        if is_current and _is_share(cell, 0):
            return 0
        try:
            return self._number(cell, heading)
        except _CellError as error:
            if not (_FREQUENCY.search(as_name(cell).lower()) or 0 < cell.content.number < 1):
                raise
            today = " Then type 1 here. This needs Workbook format 2 in Settings." * is_current
            raise _CellError(_HOW_TO_SAMPLE + today, code="sampling-frequency") from error

    def _number(self, cell: Cell, heading: Heading) -> Value:
        field, content = heading.field, cell.content
        is_plain = content.kind == "number" and not (field.kind == "share" and content.number > 1)
        is_plain |= (content.kind, field.kind) == ("percentage", "share")
        said = said_by(content.caption, field) if content.caption else NOTHING
        if is_plain and not (content.unit or said.changes_numbers or heading.changes_numbers):
            plain = float(f"{content.number:.15g}") + 0.0  # a short cut for most cells
            if plain in field.range:
                if said.currency:
                    self._same_currency(cell, said.currency)
                return int(plain) if field.range.whole else plain
        if field.keyword and tidy(content.text).lower().replace("×", MARK) == field.keyword:
            return field.keyword
        if field.is_limit and content.text and key(content.text) in _NO_LIMIT:
            if field.key != "max_repeats":
                return None
            text = f"With no limit on repeats, up to {MAX_REPEATS} looks are tried."
            self._messages.note(cell, text, "repeats", code="repeats-capped", limit=MAX_REPEATS)
            return MAX_REPEATS
        number, power = self._amount(cell, heading)
        # A rank that is pasted into a cell formatted for percentages shows as 700%.
        bare = number.scaleb(-2) if content.kind == "percentage" else None if power else number
        is_detection = field.key == "escape_rate" and heading.is_opposite
        if (is_detection or isinstance(field, Coverage)) and bare in _RANKS:
            raise _CellError(
                f"{NOT_A_RANK} Type the chance that one look finds a defect, with its sign, as in "
                "85%.",
                code="rank-not-share",
            )
        if field.kind == "share" and power is None and number > 1:
            meant, sign = ("percent", "%") if number <= 100 else ("ppm", " ppm")
            raise _CellError(
                f"That is more than 100%. If you mean {meant}, type "
                f"{number.normalize():f}{sign}, or put (%) or (ppm) after the name.",
                code="share-over-one",
                suggestion=f"{number.normalize():f}{sign}",
            )
        if power is not None:
            number = number.scaleb(power + (6 if field.kind == "ppm" else 0))
        if heading.is_opposite:
            number = (1 if field.kind == "share" else 0) - number
        if float(number) not in field.range:
            too_large = "That is too large. " if abs(number) > MAX_MONEY else ""
            raise _CellError(
                f"{too_large}Type {allowed(field, heading.is_opposite)}.", code="out-of-range"
            )
        return int(number) if field.range.whole else float(number) + 0.0

    def _amount(self, cell: Cell, heading: Heading) -> tuple[Decimal, int | None]:
        """The number, and the power of ten that its unit stands for."""
        field, content = heading.field, cell.content
        said: tuple[str, ...]
        if content.kind == "text" and (found := numeral(content.text)):
            number, said = self._settled(cell, heading, found), found.words
        elif content.kind in ("number", "percentage") and abs(content.number) < 1e300:
            # Fifteen digits are all that a spreadsheet shows; the rest is rounding noise.
            number, said = Decimal(f"{content.number:.15g}"), tuple(filter(None, [content.unit]))
            if content.kind == "percentage":
                number, said = number.scaleb(2), ("%",)
            said += caption_words(content.caption, field)
        else:
            raised = "A raised digit may be a footnote or a power. " * has_raised_digits(cell.text)
            raise _CellError(
                f"{raised}Type {allowed(field, heading.is_opposite)}.", code="not-a-number"
            )
        own = unit_for(said, field)
        if own.factor and "/" in content.text.partition(said[0])[0]:
            raise _CellError(
                "That is a rate. Type the time for one unit, as in 45 s or 1.5 min.",
                code="rate-not-time",
            )
        if factor := own.factor or heading.unit.factor:
            number = number * factor.numerator / factor.denominator
        if own.misfits or own.unknown:
            misfit = quoted(" ".join(own.misfits + own.unknown))
            if caption_words(content.caption, field):
                raise _CellError(
                    f"{misfit} in its format does not fit here. Convert the figure, as in 45000 "
                    "for 45 k, and set the cell's format to General.",
                    code="caption-misfit",
                    words=own.misfits + own.unknown,
                )
            reformat = "" if content.text else "Set the cell's format to General. "
            if content.text and "k" in own.misfits + own.unknown:
                reformat = "Write the figure out in full, as in 45000 for 45 k. "
            raise _CellError(
                f"{misfit} does not fit here. {reformat}"
                f"Type {allowed(field, heading.is_opposite)}.",
                code="unit-misfit",
                words=own.misfits + own.unknown,
            )
        for currency in filter(None, (heading.unit.currency, own.currency)):
            self._same_currency(cell, currency)
        return number, heading.unit.power if own.power is None else own.power

    def _settled(self, cell: Cell, heading: Heading, found: Numeral) -> Decimal:
        if not found.is_ambiguous:
            return next(iter(found.readings.values()))
        whole = [number for number in found.readings.values() if number % 1 == 0]
        if heading.field.range.whole and len(whole) == 1:  # a lot of 1,250 is no lot of 1.25
            return whole[0]
        if len(self._marks) == 1:
            number = found.readings[self._marks]
            why = f"other text here has a decimal {'point' if self._marks == '.' else 'comma'}"
            text = f"{cell.content} is read as {number.normalize():f}, since {why}."
            self._messages.note(
                cell, text, "settled", code="decimal-mark-inferred", read_as=float(number)
            )
            return number
        small, large = sorted(found.readings.values(), key=abs)
        cure = "Type it again as a number, not as text, and with no thousands mark."
        if self._marks or small != found.readings["."]:
            raise _CellError(
                f"That could be {large:f} or {small.normalize():f}. {cure}",
                code="ambiguous-number",
                readings=(float(large), float(small)),
            )
        if heading.field.kind != "share" or -6 in (
            heading.unit.power,
            unit(found.words, "share").power,
        ):  # no other share runs into thousands
            text = f"{cell.content} is read as {small.normalize():f}, not as {large:f}."
            self._messages.warn(
                cell, f"{text} {cure}", "point", code="decimal-point-assumed", read_as=float(small)
            )
        return small

    def _same_currency(self, cell: Cell, currency: str) -> None:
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


def _chosen(cell: Cell, field: Field) -> Value:
    chosen = [word for word in words(cell.text) if word != "and"]
    if not chosen or not set(chosen) <= set(field.choices):
        raise _CellError(f"Type {allowed(field)}.", code="unknown-choice")
    if field.kind == "choice" and len(chosen) > 1:
        raise _CellError(f"Type just one of {allowed(field)}.", code="several-choices")
    return tuple(chosen) if field.kind == "list" else chosen[0]


def _is_share(cell: Cell, share: int) -> bool:
    """Whether it shows just this share as a percentage."""
    if cell.content.kind == "percentage":
        return cell.content.number == share
    found = numeral(cell.text)
    return (
        found is not None and found.words == ("%",) and {*found.readings.values()} == {share * 100}
    )
