"""What the two binary formats, .xls and .xlsb, have in common: numbers, ranges and formulas."""

import struct
from collections.abc import Iterable, Sequence
from itertools import pairwise
from struct import calcsize, pack, unpack, unpack_from

from batchsolver.workbook.cells import CellContent, CellRange, Sheet, address
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.conditional_formats import (
    OPERATORS,
    ConditionalRule,
    comparison,
    origin_of,
)
from batchsolver.workbook.formats.filling import SheetFiller
from batchsolver.workbook.formats.formulas import note_aggregate
from batchsolver.workbook.formats.styles import Font, RichText, StyleChange

_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!"}
_STRUCK = 0x08  # a flag of a font

# The tokens of a formula.
_LONGEST_FORMULA = 300  # bytes; a sum or a simple condition is short
_INFIX = {3: "+", 9: "<", 10: "<=", 11: "=", 12: ">=", 13: ">", 14: "<>"}
_FUNCTIONS = {3: "ISERROR", 4: "SUM", 5: "AVERAGE", 32: "LEN", 38: "NOT", 118: "TRIM"}
_FUNCTIONS |= {128: "ISNUMBER", 344: "SUBTOTAL"}
_BRACKETS, _TEXT, _ATTRIBUTE, _BOOLEAN, _INTEGER, _NUMBER = 0x15, 0x17, 0x19, 0x1D, 0x1E, 0x1F
_CALL, _VARYING_CALL, _CELL, _AREA, _OFFSET_CELL, _OFFSET_AREA = 0x21, 0x22, 0x24, 0x25, 0x2C, 0x2D
_IS_SUM = 0x10  # a flag of an attribute
# The last bytes of a sum: +, SUM as an attribute, and the numbers of the three functions.
_SUM_ENDS = (b"\x03", b"\x04\x00", b"\x05\x00", b"\x58\x01")


def error_content(code: int) -> CellContent:
    return CellContent("error", _ERRORS.get(code, "#N/A"))


def packed_number(bits: int) -> float:
    """Decode an RK number: 30 bits of an integer or of a double, perhaps in hundredths."""
    number: float = bits >> 2 if bits & 2 else unpack("<d", pack("<ii", 0, bits & ~3))[0]
    return number / (100 if bits & 1 else 1)


def font(flags: int, position: int) -> Font:
    return Font(bool(flags & _STRUCK), position)


def range_of_edges(top: int, bottom: int, left: int, right: int) -> CellRange:
    """Return the range with these first and last rows and columns, which count from 0."""
    return CellRange(range(top + 1, bottom + 2), range(left + 1, right + 2))


def in_runs(text: str, starts: Iterable[tuple[int, int]], fonts: Sequence[Font]) -> RichText:
    """Split a text into runs, each given by its start in UTF-16 units and its font's number."""
    units = text.encode("utf-16-le", "surrogatepass")
    changes = [(0, -1), *sorted(starts), (len(units), -1)]
    return [
        (units[2 * at : 2 * end].decode("utf-16-le", "replace"), _numbered_font(number, fonts))
        for (at, number), (end, _) in pairwise(changes)
    ]


def _numbered_font(number: int, fonts: Sequence[Font]) -> Font | None:
    return fonts[number] if 0 <= number < len(fonts) else None


class BinaryFiller(SheetFiller):
    """This filler also decodes the formulas of cells and of conditional formats."""

    def __init__(self, sheet: Sheet, budget: ReadingBudget, day_zero: float, is_xlsb: bool) -> None:
        super().__init__(sheet, budget, day_zero)
        self.rule_ranges: list[CellRange] = []  # the rules that come next apply to these
        self._is_xlsb = is_xlsb
        self._last_formula = 1, 1
        self._shared_aggregates: list[tuple[CellRange, str]] = []

    def add_formula(self, row: int, column: int, tokens: bytes) -> str | None:
        """Note the formula if it adds up its column, and return its function if it is new."""
        self._last_formula = row, column
        if tokens[:1] == b"\x01":  # it refers to a shared formula, or to an array's
            for (rows, columns), name in self._shared_aggregates[-10:]:
                if row in rows and column in columns:
                    self.sheet.aggregates[row, column] = name
        elif _may_aggregate(tokens):
            self.budget.spend(len(tokens) // 2)
            formula = _decoded(tokens, row, column, self._is_xlsb)
            return note_aggregate(self.sheet, row, column, formula)
        return None

    def share_formula(self, cells: CellRange, tokens: bytes) -> None:
        """Note a formula that these cells share. Its record follows that of its first cell."""
        if name := self.add_formula(*self._last_formula, tokens):
            self._shared_aggregates.append((cells, name))

    def add_rule(
        self,
        operator: int,
        formulas: list[bytes],
        change: StyleChange,
        stops: bool,
        priority: int = 0,
    ) -> None:
        """Add a rule that compares the cell with its formulas, or with operator 0 is a formula."""
        origin = origin_of(self.rule_ranges)
        operands = [_decoded(tokens, *origin, self._is_xlsb) for tokens in formulas]
        if operator:
            name = dict(enumerate(OPERATORS, 1)).get(operator, "")
            condition = comparison(name, origin, operands)
        else:
            condition = "".join(operands[:1])
        self.rules.append(
            ConditionalRule(self.rule_ranges, condition, origin, change, stops, priority)
        )


def _may_aggregate(tokens: bytes) -> bool:
    """Tell from its last bytes whether a formula could be a sum. Most formulas cannot."""
    return tokens.endswith(_SUM_ENDS) or tokens[-4:-2] == bytes([_ATTRIBUTE, _IS_SUM])


def _decoded(tokens: bytes, row: int, column: int, is_xlsb: bool) -> str:
    """Return the formula as it reads in that cell, or "" if it is not a simple one."""
    try:
        return (
            _FormulaDecoder(tokens, row, column, is_xlsb).formula()
            if len(tokens) < _LONGEST_FORMULA
            else ""
        )
    except (struct.error, LookupError, ValueError):
        return ""


class _FormulaDecoder:
    """The decoder turns a formula's tokens, which are in postfix order, back into text."""

    def __init__(self, tokens: bytes, row: int, column: int, is_xlsb: bool) -> None:
        self.tokens, self.at, self.row, self.column, self.is_xlsb = tokens, 0, row, column, is_xlsb
        self.stack: list[str] = []

    def formula(self) -> str:
        while self.at < len(self.tokens):
            (token,) = self._take("B")
            self._step(token if token < 0x20 else token & 0x1F | 0x20)  # drop the token's class
        (formula,) = self.stack
        return formula

    def _step(self, token: int) -> None:
        if token in _INFIX:
            self.stack[-2:] = [self.stack[-2] + _INFIX[token] + self.stack[-1]]
        elif token == _ATTRIBUTE:
            if self._take("BH")[0] & _IS_SUM:
                self._call("SUM", 1)
        elif token == _CALL:
            self._call(_FUNCTIONS[self._take("H")[0]], 1)
        elif token == _VARYING_CALL:
            count, number = self._take("BH")
            self._call(_FUNCTIONS[number], count)
        elif token == _BRACKETS:
            self._call("", 1)
        else:
            self.stack.append(self._operand(token))

    def _operand(self, token: int) -> str:
        row = "I" if self.is_xlsb else "H"
        if token in (_CELL, _OFFSET_CELL):
            return self._address(token == _OFFSET_CELL, *self._take(f"{row}H"))
        if token in (_AREA, _OFFSET_AREA):
            top, bottom, left, right = self._take(f"2{row}2H")
            corners = (top, left), (bottom, right)
            return ":".join(self._address(token == _OFFSET_AREA, *c) for c in corners)
        if token == _TEXT:
            length, is_wide = (self._take("H")[0], 1) if self.is_xlsb else self._take("2B")
            start, self.at = self.at, self.at + length * (1 + is_wide)
            text = self.tokens[start : self.at].decode("utf-16-le" if is_wide else "latin-1")
            return '"{}"'.format(text.replace('"', '""'))
        if token == _BOOLEAN:
            return "TRUE" if self._take("B")[0] else "FALSE"
        return repr(self._take({_INTEGER: "H", _NUMBER: "d"}[token])[0])

    def _address(self, is_offset: bool, row: int, flagged_column: int) -> str:
        """Return an address. With `is_offset`, its relative parts are steps from this cell."""
        row_moves, column_moves = flagged_column & 0x8000, flagged_column & 0x4000
        rows, columns = (1 << 20, 1 << 14) if self.is_xlsb else (1 << 16, 1 << 8)
        row = (row + (self.row - 1 if is_offset and row_moves else 0)) % rows + 1
        column = (flagged_column + (self.column - 1 if is_offset and column_moves else 0)) % columns
        name = address(row, column + 1).removesuffix(str(row))
        return f"{'' if column_moves else '$'}{name}{'' if row_moves else '$'}{row}"

    def _call(self, name: str, count: int) -> None:
        self.stack[-count:] = [f"{name}({','.join(self.stack[-count:])})"]

    def _take(self, layout: str) -> tuple[int, ...]:
        values = unpack_from(f"<{layout}", self.tokens, self.at)
        self.at += calcsize(f"<{layout}")
        return values
