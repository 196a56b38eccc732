"""The terms in which the schema is written: fields, sheets, and the format that has them."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal, NamedTuple

from batchsolver.model.fields import RANGES, Range
from batchsolver.search.settings import SETTING_RANGES

LATEST_FORMAT = 2

Kind = Literal[
    "text", "choice", "list", "yes or no", "share", "ppm", "number", "volume", "seconds", "years",
    "money", "yearly money", "lump sum",
]  # fmt: skip
Value = str | float | int | tuple[str, ...] | None

_RANGES = {
    **RANGES,
    **SETTING_RANGES,
    "workbook_format": Range(1, LATEST_FORMAT, whole=True),
    "count": Range(0, 1e15, whole=True),
    "units_in_log": Range(1, 1e15),
    "escapes_reported": Range(0, 1, low_open=True),
}


@dataclass(frozen=True, eq=False)
class Field:
    """A column, or a parameter. Its key is the attribute of the model that it fills."""

    key: str
    name: str
    kind: Kind
    help: str
    default: Value = None
    blank: str = ""  # what a blank means, where the default does not say it
    aliases: tuple[str, ...] = ()
    opposites: tuple[str, ...] = ()  # names of 1 - share, or of money with the sign turned
    in_ppm: tuple[str, ...] = ()  # names under which a bare number is so many in a million
    choices: tuple[str, ...] = ()
    keyword: str = ""  # a word that may stand in place of its number
    unit_words: tuple[str, ...] = ()  # fit its unit and change nothing, as "lot" in "5 per lot"
    is_limit: bool = False  # `none` lifts it
    since: int = 1  # the first format that reads it

    @cached_property
    def is_number(self) -> bool:
        return self.kind not in ("text", "choice", "list", "yes or no")

    @cached_property
    def range(self) -> Range:
        return _RANGES[self.key]


class Inspection(NamedTuple):
    """A method at a stage, by their names. The stage's own method has none."""

    stage: str
    method: str | None = None

    @property
    def heading(self) -> str:
        return self.stage if self.method is None else f"{self.stage}: {self.method}"


@dataclass(frozen=True, kw_only=True)
class Coverage(Field):
    """The column of one inspection in Defects. Two for the same inspection are equal."""

    inspection: Inspection

    @cached_property
    def range(self) -> Range:
        return _RANGES["coverage"]


@dataclass(frozen=True, eq=False)
class SheetSchema:
    name: str
    help: str
    fields: tuple[Field, ...]
    most_rows: int = 0  # of a table; a sheet of parameters is short
    required: bool = False
    strict: bool = False  # an unknown name is an error, since skipping it would drop a demand
    is_export: bool = False  # it is pasted from another system, whose other columns get no message
    since: int = 1  # the first format that reads it


class Version(NamedTuple):
    """The format of one workbook, which decides the names that it can use."""

    number: int = 1
    is_stated: bool = False  # by Workbook format in Settings

    def reads(self, named: Field | SheetSchema) -> bool:
        if isinstance(named, Field) and named.key == "workbook_format":
            return self.is_stated
        return named.since <= self.number


LATEST = Version(LATEST_FORMAT, is_stated=True)
