"""Splits what is typed in Log columns into headings and values.

Headings and values may themselves hold commas, plus signs, semicolons or equals signs. So a text is
matched against the ones that the Log really has, and the longest match wins.
"""

import re
from collections.abc import Container, Mapping
from typing import NamedTuple

from batchsolver.workbook.parse.names import tidy

BLANK = "(blank)"  # as a condition's value, which is how Excel's filters say it
_OPERATOR = re.compile(r"<>|!=|≠|==?")
_MOST_PARTS = 20  # of one heading or value, between its own commas or plus signs


class Condition(NamedTuple):
    """A row meets a condition if its cell shows one of the values, or with `is_negated` none."""

    column: int
    is_negated: bool
    values: str  # as typed, with their commas


class UnknownHeadingError(Exception):
    """A text names a heading that the Log lacks. Its `heading` is None if it is no condition."""

    def __init__(self, heading: str | None) -> None:
        super().__init__(heading)
        self.heading = heading


def folded(text: str) -> str:
    """Return a form in which two texts are equal if they differ only in case or spacing."""
    return tidy(text).casefold()


def split_sum(text: str, columns: Mapping[str, int]) -> list[int]:
    """Return the columns of "A + B". `columns` gives them by their folded headings."""
    parts = _split(text, "+", columns)
    if unknown := [part for part in parts if folded(part) not in columns]:
        raise UnknownHeadingError(unknown[0] or text)
    return [columns[folded(part)] for part in parts]


def split_conditions(text: str, columns: Mapping[str, int]) -> list[Condition]:
    """Return the conditions of "A = x, y; B <> z". `columns` gives them by folded headings."""
    conditions: list[Condition] = []
    parts = text.strip("; ").split(";")
    while parts:
        spans = range(1, min(len(parts), _MOST_PARTS) + 1)
        starts = ((n, _condition(";".join(parts[:n]), columns)) for n in spans)
        span, condition = next((start for start in starts if start[1]), (1, None))
        if condition:
            conditions.append(condition)
        elif conditions:  # the semicolon belongs to a value, which `split_values` checks
            last = conditions[-1]
            conditions[-1] = last._replace(values=f"{last.values};{parts[0]}")
        else:
            raise _no_condition(parts[0])
        del parts[:span]
    return conditions


def split_values(condition: Condition, shown: Container[str]) -> list[str]:
    """Return a condition's values, with "" for a blank. `shown` has its column's, folded."""
    values = []
    for value in _split(condition.values, ",", shown):
        if folded(value) in shown:
            values.append(value)
        elif ";" in value:
            raise _no_condition(value.partition(";")[2])
        else:
            values.append("" if folded(value) == BLANK else value.strip("'\"“”‘’"))
    return values


def mentions(text: str, heading: str) -> bool:
    """Tell whether a text could name this heading, as a whole, in a sum or in a condition."""
    text, heading = folded(text), folded(heading)
    pattern = rf"(^|[+;]) ?{re.escape(heading)} ?($|\+|{_OPERATOR.pattern})"
    return bool(heading) and heading in text and bool(re.search(pattern, text))


def _condition(text: str, columns: Mapping[str, int]) -> Condition | None:
    for sign in reversed(list(_OPERATOR.finditer(text))):
        if (column := columns.get(folded(text[: sign.start()]))) is not None:
            return Condition(column, not sign[0].startswith("="), text[sign.end() :])
    return None


def _no_condition(text: str) -> UnknownHeadingError:
    heading, *values = _OPERATOR.split(text)
    is_comparison = heading.endswith(("<", ">"))
    return UnknownHeadingError(heading.strip() if values and not is_comparison else None)


def _split(text: str, mark: str, known: Container[str]) -> list[str]:
    """Split a text at a mark, except where the parts together are something known."""
    parts, found = text.split(mark), []
    while parts:
        spans = range(min(len(parts), _MOST_PARTS), 1, -1)
        span = next((n for n in spans if folded(mark.join(parts[:n])) in known), 1)
        found.append(mark.join(parts[:span]).strip())
        del parts[:span]
    return found
