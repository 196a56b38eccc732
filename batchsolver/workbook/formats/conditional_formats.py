"""Applies the conditional formats that change what a cell says.

Those are the ones that set a number format or strike through. A rule that compares one cell with a
constant is worked out. Any other rule may or may not hold, and the sheet keeps both readings.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from batchsolver.workbook.cells import Cell, CellContent, CellRange, Sheet, address
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.formulas import cells_in, column_number
from batchsolver.workbook.formats.number_formats import COMPARISONS
from batchsolver.workbook.formats.styles import CellStyle, StyleChange

# Each operator's condition. The binary formats number them in this order, from 1.
OPERATORS = {
    "between": "{0}>={1}\n{0}<={2}",
    "notBetween": "",
    "equal": "{0}={1}",
    "notEqual": "{0}<>{1}",
    "greaterThan": "{0}>{1}",
    "lessThan": "{0}<{1}",
    "greaterThanOrEqual": "{0}>={1}",
    "lessThanOrEqual": "{0}<={1}",
}
_CELL = r"(?P<fixed_column>\$?)(?P<column>[A-Z]{1,3})(?P<fixed_row>\$?)(?P<row>\d{1,7})"
_COMPARISON = re.compile(
    rf'{_CELL} ?(?P<sign>[<>]=?|<>|=) ?(?:"(?P<text>[^"]*)"|(?P<truth>TRUE|FALSE)'
    r"|(?P<number>-?\d*\.?\d+(?:[eE][+-]?\d+)?))"
)
_PROPERTY = re.compile(rf"(?P<test>NOT\(ISERROR|ISNUMBER|LEN\(TRIM)\({_CELL}\)(?:\)|\)>0)?")


class ConditionalRule(NamedTuple):
    """A rule of a conditional format changes the style of those cells for which it holds."""

    areas: Sequence[CellRange]
    condition: str  # formulas that must all hold at `origin`, one on each line; "" if not known
    origin: tuple[int, int]
    change: StyleChange
    stops: bool  # if it holds, the later rules do not count
    priority: int = 0  # the lowest comes first


def origin_of(areas: Sequence[CellRange]) -> tuple[int, int]:
    """Return the top left cell of the ranges, for which Excel writes a rule's formula."""
    return min(a.rows.start for a in areas), min(a.columns.start for a in areas)


def comparison(operator: str, origin: tuple[int, int], operands: Sequence[str]) -> str:
    """Return the condition of a rule such as "Cell value is greater than 5"."""
    return OPERATORS.get(operator, "").format(address(*origin), *operands, "", "")


def apply_rules(sheet: Sheet, rules: list[ConditionalRule], budget: ReadingBudget) -> None:
    """Restyle each cell by the rules that hold for it."""
    if not any(rule.change != StyleChange() for rule in rules):
        return
    rules = sorted(rules, key=lambda rule: rule.priority)
    counted = [rule for rule in rules if rule.change != StyleChange() or rule.stops]
    areas = ((index, area) for index, rule in enumerate(counted) for area in rule.areas)
    # For each cell: the change that surely applies, the change that may apply, and whether a
    # rule has stopped the later ones, which is None if that is not known.
    found: dict[Cell, tuple[StyleChange, StyleChange, bool | None]] = {}
    for index, cell in cells_in(sheet, areas, budget):
        rule = counted[index]
        sure, possible, is_stopped = found.get(cell, (StyleChange(), StyleChange(), False))
        budget.spend(2)
        if is_stopped or (holds := _holds(rule, sheet, cell)) is False:
            continue
        if holds and is_stopped is False:
            sure = _combined(sure, rule.change)
        found[cell] = sure, _combined(possible, rule.change), holds if rule.stops else is_stopped
    for cell, (sure, possible, _) in found.items():
        content, other = _restyled(cell.content, sure), _restyled(cell.content, possible)
        del sheet.rows[cell.row][cell.column]
        rows = sheet.struck if sure.strikes else sheet.rows
        rows.setdefault(cell.row, {})[cell.column] = cell._replace(content=content)
        if other != content:
            sheet.alternatives[cell.row, cell.column] = other


def _combined(first: StyleChange, later: StyleChange) -> StyleChange:
    return StyleChange(first.format or later.format, first.strikes or later.strikes)


def _restyled(content: CellContent, change: StyleChange) -> CellContent:
    if change.format and content.is_number:
        content = CellStyle(change.format).number(content.number, content.is_formula)
    return CellStyle(is_struck=change.strikes).applied_to(content)


def _holds(rule: ConditionalRule, sheet: Sheet, cell: Cell) -> bool | None:
    """Tell whether the rule holds for this cell. None means that we cannot tell."""
    verdicts = {
        _evaluate(part, rule.origin, sheet, cell) for part in rule.condition[:500].split("\n")
    }
    return False if False in verdicts else None if None in verdicts else True


def _evaluate(formula: str, origin: tuple[int, int], sheet: Sheet, cell: Cell) -> bool | None:
    """Tell whether a formula that is written for `origin` holds at this cell, if we can tell."""
    if formula in ("TRUE", "TRUE()", "1"):
        return True
    if (test := _parsed(formula)) is None:
        return None
    row = int(test["row"]) + (0 if test["fixed_row"] else cell.row - origin[0])
    column = column_number(test["column"]) + (
        0 if test["fixed_column"] else cell.column - origin[1]
    )
    if min(row, column) < 1 or (sheet.columns is not None and column not in sheet.columns):
        return None
    seen = sheet.cell(row, column) or sheet.struck.get(row, {}).get(column)
    content = seen.content if seen else None
    if content and (content.kind in ("error", "uncalculated", "date") or content.oddity):
        return None
    if "test" not in test:
        return _compare(content, test)
    if test["test"] == "ISNUMBER":
        return content is not None and content.is_number
    return content is not None or test["test"] == "NOT(ISERROR"


@lru_cache(maxsize=256)
def _parsed(formula: str) -> dict[str, str] | None:
    found = _COMPARISON.fullmatch(formula) or _PROPERTY.fullmatch(formula)
    return found.groupdict() if found else None


def _compare(content: CellContent | None, test: dict[str, str]) -> bool | None:
    """Compare as Excel does: a blank is 0 or "" as needed, and case does not matter."""
    sign, constant = test["sign"], test["number"] or test["truth"] or ""
    kinds = ("number", "percentage") if test["number"] else ("boolean",) if constant else ("text",)
    if content is not None and content.kind not in kinds:
        return {"=": False, "<>": True}.get(sign)
    if constant:
        number = float(constant) if test["number"] else float(constant == "TRUE")
        return COMPARISONS[sign](content.number if content else 0.0, number)
    is_equal = (content.text if content else "").casefold() == test["text"].casefold()
    return {"=": is_equal, "<>": not is_equal}.get(sign)
