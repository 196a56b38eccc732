"""The blocks that a section of the report is made of. Each renderer in `render/` draws them all."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple

from batchsolver.analysis.study import Message
from batchsolver.report.chart import BarChart, Chart
from batchsolver.report.pictures import DefectMatrix, LineMap
from batchsolver.report.table import Table

# The parts of report.html after page one, in order. The first two are printed, and the rest are
# the appendix. A user's template `report-<part>.html` replaces a part, so the names must stay.
Part = Literal["reasons", "checks", "appendix", "comparison", "analyses", "details"]


class Masthead(NamedTuple):
    """The top of page one."""

    title: str
    dateline: str
    headline: str


class Subheading(NamedTuple):
    text: str


class Text(NamedTuple):
    """A paragraph. `link` names a file beside the report, which the text begins with."""

    text: str
    style: Literal["body", "verdict", "alert", "strong", "note"] = "body"
    link: str = ""


class KeyFigure(NamedTuple):
    label: str
    text: str
    detail: str = ""

    def __str__(self) -> str:
        figure = f"{self.label} {self.text}"
        return f"{figure} ({self.detail})" if self.detail else figure


class KeyFigures(NamedTuple):
    figures: Sequence[KeyFigure]


class Remark(NamedTuple):
    label: str
    text: str
    is_warning: bool = False

    def __str__(self) -> str:
        return f"{self.label}: {self.text}"


class Remarks(NamedTuple):
    """Short paragraphs, each with a label."""

    title: str
    remarks: Sequence[Remark]


class MessageList(NamedTuple):
    """Messages of one severity, each with its place in the workbook."""

    title: str
    messages: Sequence[Message]
    most: int = 20  # to show; result.json has them all


class Signature(NamedTuple):
    """The lines on which the plan is approved."""

    labels: Sequence[str] = ("Approved by", "Signature", "Date")

    def __str__(self) -> str:
        return "  ".join(f"{label}: ____________" for label in self.labels)


class SideBySide(NamedTuple):
    """Columns of blocks, which stand one under another where there is no room."""

    columns: Sequence[Sequence["Block"]]
    look: Literal["tables", "inputs", "charts", "small charts"] = "charts"


Block = (
    Masthead
    | Subheading
    | Text
    | KeyFigures
    | Remarks
    | MessageList
    | Signature
    | SideBySide
    | Table
    | Chart
    | BarChart
    | DefectMatrix
    | LineMap
)


@dataclass(frozen=True)
class Section:
    """A titled list of blocks, for the page, the result workbook or both.

    Attributes:
        lead: How to read the section. A sheet puts it above each table.
        part: Where it stands in report.html. None leaves it off the page.
        sheet: The sheet of result.xlsx that gets it. Sections may share one.
    """

    title: str
    blocks: Sequence[Block]
    _: KW_ONLY
    lead: str = ""
    part: Part | None = None
    sheet: str | None = None


def flattened(blocks: Sequence[Block]) -> list[Block]:
    """Put what stands side by side one under another, for a medium that has no columns."""
    flat: list[Block] = []
    for block in blocks:
        if isinstance(block, SideBySide):
            flat += [each for column in block.columns for each in flattened(column)]
        else:
            flat.append(block)
    return flat
