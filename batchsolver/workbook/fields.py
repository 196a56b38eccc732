"""The terms in which the schema is written: fields, sheets, and the format that has them."""

from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

from batchsolver.model.fields import Declaration

LATEST_FORMAT = 3
REQUIRED = "required"  # as what a blank means; a table must then have the column


@dataclass(frozen=True, eq=False)
class Field(Declaration):
    """A column or a parameter: a declared field, with what a workbook adds to it."""

    help: str
    _: KW_ONLY
    blank: str = ""  # what a blank means, where the default does not say it
    aliases: tuple[str, ...] = ()
    opposites: tuple[str, ...] = ()  # names of 1 - share, or of money with the sign turned
    in_ppm: tuple[str, ...] = ()  # names under which a bare number is so many in a million
    unit_words: tuple[str, ...] = ()  # fit its unit and change nothing, as "lot" in "5 per lot"


class InspectionName(NamedTuple):
    """A method at a stage, by their names. The stage's own method has none."""

    stage: str
    method: str | None = None

    @property
    def heading(self) -> str:
        """Return the name that heads its column in Defects."""
        return self.stage if self.method is None else f"{self.stage}: {self.method}"


@dataclass(frozen=True, kw_only=True)
class Coverage(Field):
    """The column of one inspection in Defects. Two for the same inspection are equal."""

    inspection: InspectionName


@dataclass(frozen=True, eq=False)
class SheetSchema:
    """A sheet that is read, with its columns or parameters."""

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
        """Return whether this format reads the name, or leaves it alone as the engineer's own."""
        if isinstance(named, Field) and named.key == "workbook_format":
            return self.is_stated
        return named.since <= self.number


LATEST = Version(LATEST_FORMAT, is_stated=True)
