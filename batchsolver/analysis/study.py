"""What a user asks: the scenarios to solve, and how."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.model.scenario import Scenario
from batchsolver.search.settings import Settings

Severity = Literal["error", "warning", "note"]


@dataclass(frozen=True)
class Message:
    """Something to tell the user, and the place in the workbook that it is about.

    Attributes:
        severity: "error", which rejects the workbook, "warning" or "note".
        text: What is wrong, and the cure.
        sheet: Its name, if the message is about one.
        cell: An address such as "B7", if it is about one.
        code: Which message this is, such as "unknown-stage". Code and tests go by this, never by
            the text. Like `fields`, it is internal and may change between releases.
        fields: The figures and names that the text gives, for the same readers.
    """

    severity: Severity
    text: str
    sheet: str | None = None
    cell: str | None = None
    code: str = field(default="", compare=False, kw_only=True)
    fields: Mapping[str, Any] = field(default_factory=dict, compare=False, kw_only=True)

    @property
    def place(self) -> str:
        return "!".join(part for part in (self.sheet, self.cell) if part)

    def __str__(self) -> str:
        return f"{self.place}: {self.text}" if self.place else self.text


@dataclass(frozen=True, kw_only=True)
class WorkbookSource:
    """The workbook that a study was read from."""

    sha256: str
    workbook_format: int = 1  # as it was read
    messages: tuple[Message, ...] = ()  # warnings and notes
    typed: frozenset[tuple[str, ...]] = frozenset()  # so that defaults can be marked as such


@dataclass(frozen=True, kw_only=True)
class Study:
    """Scenarios to solve, and how.

    Attributes:
        scenarios: The first is the base, which the report explains.
        settings: The searches and their parameters.
        title: For the report.
        email_to: Who gets the result from the service.
        estimates: Which figures of the base came from a log, and how sure each is. Set by `read`.
        source: The workbook that it was read from. Set by `read`.
    """

    scenarios: Sequence[Scenario]
    settings: Settings = field(default_factory=Settings)
    title: str = "Inspection plan"
    email_to: Sequence[str] = ()
    estimates: Estimates | None = field(default=None, repr=False)
    source: WorkbookSource | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "scenarios", tuple(self.scenarios))
        addresses = (self.email_to,) if isinstance(self.email_to, str) else tuple(self.email_to)
        object.__setattr__(self, "email_to", addresses)
        if not self.scenarios:
            raise ValueError("A study needs at least one scenario")
        if len({scenario.name for scenario in self.scenarios}) < len(self.scenarios):
            raise ValueError("Two scenarios share a name; give each its own")
