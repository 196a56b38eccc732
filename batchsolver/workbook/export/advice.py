"""Says how a Log was read, or what Log columns needs before it can be."""

from collections.abc import Iterable, Mapping, Sequence

from batchsolver.text import count, listed, quoted
from batchsolver.workbook.export.guesses import (
    few_values,
    guess,
    likely_counts,
    likely_verdicts,
    place_in_panel,
)
from batchsolver.workbook.export.layout import NAMING, Layout
from batchsolver.workbook.export.table import Export
from batchsolver.workbook.fields import Version
from batchsolver.workbook.messages import Located, Messages
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.records import Record
from batchsolver.workbook.schema import LOG_COLUMNS, NO_COLUMN

_NAMES = {parameter.key: parameter.name for parameter in LOG_COLUMNS.fields}
_MOST_HEADINGS = 60
_LACKING = {
    "name": "which column names the defect. Beside Defect, type its heading; or if the Log names "
    "none, keep just one row in Defects",
    "found_at": "where each defect was found. Beside Found at, type that column's heading, or the "
    "name of one inspection for all rows",
}
_WHAT_ELSE = (
    "Defect, Found at, Count, Inspected, Serial, Date and Lot each take a heading, where the Log "
    "has one. Keep if, Reject if and Real if take conditions such as 'Part = A, B' or 'Repair <> "
    "No fault', and say which rows to read, which of those are rejects, and which rejects are real."
)


def warn_of_no_log(economics: Record, columns: Record, messages: Messages) -> None:
    """Warn of Units in log and of Log columns, in a workbook that has no Log."""
    why = "as no sheet named 'Log' has any rows. Paste the log into a sheet of that name"
    if "units_in_log" in economics:
        text = f"Units in log is not used, {why}, or clear this cell."
        messages.warn(economics.place("units_in_log"), text, code="unused-units-in-log")
    if key := next(iter(columns.given), None):
        messages.warn(columns.place(key), f"This is not used, {why}.", code="unused-log-columns")


def refuse_layout(export: Export, faults: Mapping[str, str | None], messages: Messages) -> None:
    """Refuse each value of Log columns that does not fit. Each fault has the heading it lacks."""
    for key, heading in faults.items():
        text = f"The Log has no column {quoted(heading or '')}. Type one of its headings."
        if heading is None:
            text = (
                f"{_NAMES[key]} takes a heading, = or <>, and values, as in 'Part = A, B'. Put a "
                "semicolon between conditions."
            )
        elif key == "found_at":
            text = f"No column and no inspection is named {quoted(heading)}. Type one of those."
        _refuse(export, export.layout.typed[key], text, messages, name=_NAMES[key])


def refuse_lacking(
    export: Export, lacking: Sequence[str], version: Version, messages: Messages
) -> None:
    """Refuse a Log that does not say what was found or where, or has no known heading at all."""
    sheet = "a sheet named 'Log columns', with names in column A and their values beside them"
    if not version.reads(LOG_COLUMNS):
        start = f"Set Workbook format to {LOG_COLUMNS.since} in Settings, and add {sheet}."
    else:
        start = "Fill in Log columns." if export.layout.typed else f"Add {sheet}."
    needs = "".join(f" It must say {_LACKING[key]}." for key in lacking)
    names = listed((_NAMES[key] for key in lacking or NAMING), "or")
    text = f"The Log has no column {names}. {start}{needs} {_WHAT_ELSE}"
    first = next(iter(export.layout.header.values()))
    _refuse(export, first, text, messages, missing=tuple(_NAMES[key] for key in lacking))


def _refuse(export: Export, place: Located, text: str, messages: Messages, **more: object) -> None:
    layout, rows = export.layout, export.rows.values()
    headings, guesses = tuple(map(layout.title, layout.header)), guess(layout, rows)
    text += f" The Log's headings are {listed(map(quoted, headings), most=_MOST_HEADINGS)}."
    if guesses:
        likely = (f"{_NAMES[key]} is {quoted(found.value)}" for key, found in guesses.items())
        text += f" Perhaps {listed(likely)}."
    messages.error(
        place,
        text,
        None,
        code="log-not-understood",
        headings=headings,
        values=few_values(layout, rows),
        guesses={_NAMES[key]: found.value for key, found in guesses.items() if found.is_safe},
        **more,
    )


def warn_of_unread_counts(export: Export, version: Version, messages: Messages) -> bool:
    """Warn of each unread column that looks like a count, and return whether there is any."""
    layout, rows = export.layout, export.rows.values()
    counts = likely_counts(layout, rows)
    for column in counts[:3]:
        cure = "head it with Count"
        if version.reads(LOG_COLUMNS):
            cure = f"type that heading beside Count in Log columns; if not, type {NO_COLUMN} there"
        messages.warn(
            layout.header[column],
            f"{quoted(layout.title(column))} is not read, so each row counts as one defect. If it "
            f"is the number of defects, {cure}.",
            code="log-count-unread",
            heading=layout.title(column),
        )
    return bool(counts)


def warn_of_unread_names(export: Export, messages: Messages) -> None:
    """Warn of a column that seems to tell apart defects or places that are all taken for one."""
    layout, rows = export.layout, export.rows.values()
    unread = {layout.title(c): c for c in layout.header if c not in layout.read}
    defaulted = [key for key in NAMING if not layout.gives(key)]
    for key, (heading, _) in guess(layout, rows).items() if defaulted else ():
        if key not in defaulted or (column := unread.get(heading)) is None:
            continue
        if len({row[column].content for row in rows if column in row}) > 1:
            what = "the one defect in Defects" if key == "name" else "today's one inspection"
            messages.warn(
                layout.header[column],
                f"{quoted(heading)} is not read, so all rows are taken for {what}. If it gives "
                f"{_NAMES[key]}, type it beside that name in Log columns; if not, type {NO_COLUMN} "
                "there. To read only some rows, use Keep if.",
                code="log-column-unread",
                heading=heading,
                name=_NAMES[key],
            )


def warn_of_panels(layout: Layout, messages: Messages) -> None:
    """Warn of a Serial that seems to name a panel, whose units would all count as one."""
    columns = layout.of("serial")
    if len(columns) == 1 and (position := place_in_panel(layout, columns[0])):
        heading = layout.title(columns[0])
        both = f"{heading} + {position}"
        messages.warn(
            layout.source("serial"),
            f"{quoted(heading)} may name several units, which then count as one, and the rates "
            f"come out too low. If so, type {quoted(both)} beside Serial in Log columns. If it "
            f"names one unit, delete the column {quoted(position)}.",
            code="log-serial-of-panel",
            suggestion=both,
        )


def warn_of_unread_verdicts(
    export: Export, real: Iterable[int], version: Version, messages: Messages
) -> None:
    """Warn of a column that seems to mark some of the `real` rows as passes or false calls."""
    layout = export.layout
    for column, value in likely_verdicts(layout, [export.rows[n] for n in real]).items():
        heading = layout.title(column)
        start = "Type" if version.reads(LOG_COLUMNS) else "Set Workbook format to 3, and type"
        messages.warn(
            layout.header[column],
            f"{quoted(heading)} is not read, so its rows with {quoted(value)} count as real "
            f"defects. Are they? {start} {quoted(f'{heading} <> {value}')} in Log columns: beside "
            "Reject if for passes, or beside Real if for false calls, after a semicolon if that "
            f"has a condition. If all rejects are real, type {NO_COLUMN} beside Real if.",
            code="log-verdict-unread",
            heading=heading,
            value=value,
        )


def note_reading(
    export: Export, defaults: Mapping[str, str], verdicts: Mapping[str, int], messages: Messages
) -> None:
    """Say which columns were read, and what became of the rows. `defaults` stand for columns."""
    layout = export.layout
    columns = {
        name: as_name(layout.typed[key]) if key in layout.typed else layout.title(layout.of(key)[0])
        for key, name in _NAMES.items()
        if layout.gives(key)
    }
    for_all = {_NAMES[key]: name for key, name in defaults.items()}
    said = [
        *(f"{name} is {quoted(value)} in all rows" for name, value in for_all.items()),
        *(
            f"{name} {quoted(value)}" if name.endswith(" if") else f"{name} from {quoted(value)}"
            for name, value in columns.items()
            if name not in for_all
        ),
        *([] if layout.gives("count") else ["each row as one defect"]),
    ]
    real, false_calls, passes = (verdicts.get(v, 0) for v in ("real", "false call", "pass"))
    kept = real + false_calls + passes
    text = (
        f"The Log is read so: {'; '.join(said)}. Of {count(len(export.rows), 'row')}, "
        f"{kept:,} are kept: {passes:,} with no defect, {false_calls:,} with false calls and "
        f"{real:,} with real defects."
    )
    if unread := [layout.title(c) for c in layout.header if c not in layout.read]:
        text += f" Not read: {listed(map(quoted, unread), most=_MOST_HEADINGS)}."
    messages.note(
        next(iter(layout.header.values())),
        text,
        code="log-read",
        columns=columns,
        rows=len(export.rows),
        kept=kept,
        passes=passes,
        false_calls=false_calls,
        real=real,
    )
