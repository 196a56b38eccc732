"""The pages of the manual that are generated from the code."""

from collections.abc import Iterable, Sequence

from batchsolver.model.fields import MAX_PARTS, MAX_REPEATS, MAX_SAMPLED
from batchsolver.workbook import schema
from batchsolver.workbook.fields import LATEST_FORMAT, Field, InspectionName, SheetSchema
from batchsolver.workbook.limits import FILE_LIMITS
from tools.guide import BLANK_IN_METHODS, blank

_LINE_LIMITS = {
    "Stages": schema.MAX_STAGES,
    "Methods at one stage, its own included": schema.MAX_METHODS,
    "Scenarios": schema.MAX_SCENARIOS,
    "Defects": schema.MAX_DEFECTS,
    "Inspections with a column in Defects": schema.MAX_INSPECTIONS,
    "Rows of the Log": schema.MAX_LOG_ROWS,
    "Looks at one unit at a station": MAX_REPEATS,
    "Units in a sample": MAX_SAMPLED,
    "Parts of one branch in a finished unit": MAX_PARTS,
}


def pages() -> dict[str, str]:
    """Return the text of each page, by its path in the checkout."""
    return {"docs/engineer/columns.md": _columns_page(), "docs/engineer/limits.md": _limits_page()}


def _columns_page() -> str:
    return _page(
        "Every column",
        "This page lists all that you can fill in on each sheet of [a workbook](workbook.md). "
        "Whatever is marked\nwith a format needs at least that `Workbook format` in Settings. "
        f"The starters have {LATEST_FORMAT}. See also [the limits](limits.md).",
        *(part for sheet in schema.SHEETS for part in _sheet_section(sheet)),
    )


def _sheet_section(sheet: SheetSchema) -> list[str]:
    title = f"## {sheet.name}{' (required)' if sheet.required else _since(sheet)}"
    parts, fields = [title, sheet.help], list(sheet.fields)
    if sheet is schema.DEFECTS:
        fields.append(schema.coverage_field(InspectionName("<stage>")))
    if sheet is schema.METHODS:
        shared = schema.METHOD_FIELDS
        fields = [f for f in fields if f not in shared or f.key in BLANK_IN_METHODS]
        parts.append(
            f"It has the columns of Stages from `{shared[0].name}` to `{shared[-1].name}`. "
            "These are new or differ:"
        )
    header = ["Column" if sheet.most_rows else "Name", "Meaning", "Takes", "Blank"]
    rows = [[f"`{f.name}`{_since(f)}", f.help, f.allowed(), blank(f, sheet)] for f in fields]
    other_names = [_other_names(field) for field in fields]
    if any(other_names):
        header.append("Also called")
        rows = [[*row, names] for row, names in zip(rows, other_names, strict=True)]
    return [*parts, _table(header, rows)]


def _other_names(field: Field) -> str:
    groups = {
        "": field.aliases,
        "as 1 − this: " if field.kind == "share" else "with the sign turned: ": field.opposites,
        "in ppm: ": field.in_ppm,
    }
    return "; ".join(
        how + ", ".join(f"`{name}`" for name in names) for how, names in groups.items() if names
    )


def _since(named: Field | SheetSchema) -> str:
    return f" (format {named.since})" if named.since > 1 else ""


def _limits_page() -> str:
    return _page(
        "Limits",
        "A workbook that exceeds a limit is refused, and the message names the limit.",
        "## The line",
        _limits_table(_LINE_LIMITS),
        "[Every column](columns.md) gives the range of each value.",
        "## The file",
        "Few workbooks come near these. Your own sheets, the Log's other columns and long runs of "
        "empty rows\nare skipped, so they count little or not at all. The limits on a marked copy "
        "refuse nothing:\npast them, you get the messages without the copy.",
        _limits_table(FILE_LIMITS),
    )


def _limits_table(limits: dict[str, int]) -> str:
    return _table(["What", "At most"], ([what, f"{most:,}"] for what, most in limits.items()))


def _page(title: str, *parts: str) -> str:
    notice = "<!-- `python -m tools` writes this page from the code. Do not edit it by hand. -->"
    return "\n\n".join([notice, f"# {title}", *parts]) + "\n"


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])
