"""The help in a written workbook: its Guide sheet, and what a blank means.

Each step of the Guide must be true when it is followed, and a test follows them.
"""

from collections.abc import Container

from batchsolver.workbook.fields import Field, SheetSchema, Version
from batchsolver.workbook.schema import (
    DEFECTS,
    LOG,
    LOG_COLUMNS,
    METHOD_FIELDS,
    METHODS,
    SAMPLE_KEYS,
    STAGES,
)

Paragraph = tuple[str, str]  # a label and its text

BLANK_IN_METHODS = {
    "inspection_cost": "the stage's; required if that is blank too",
    "investment": "it uses the stage's tester",
    "owned": "the stage's, if it uses the stage's tester; else as many as today's plan needs",
}

_COPY = "Save a copy under the name of your line."
_STAGES = (
    "In Stages, list each operation and each place where you could inspect, in order of flow. "
    "Type 1 under Current where you inspect today. Then fill in Economics. Point at a column's "
    "name for help."
)
_DEFECTS = (
    "In Defects, list each kind of defect once, with its Stage and Defect rate. Head a column with "
    "the name of each stage that has an Inspection cost, and type the share of each defect that "
    "it finds."
)
_DEFECTS_OR_NOT = (
    f"{_DEFECTS} Leave Defect rate and Escape rate blank in Stages. Or, for a rough first answer, "
    "fill in those two and leave Defects empty."
)
_ONE_KIND = (
    "Defects is empty here, so every inspection sees every defect. If yours see different things, "
    "list each kind in Defects, and clear Defect rate, Bad lot defect rate and Escape rate in "
    "Stages."
)
_LOGGED_DEFECTS = (
    "In Defects, list each defect in your log with its Stage, and head a column with the name of "
    "each inspection. Leave blank what the Log gives: each Defect rate, and the coverages of the "
    "inspections that look at every unit today. Type the other coverages."
)
_LOG = (
    "Clear all of Log, and paste your export or tally there with its headings. In Economics, type "
    "Units in log and Escapes reported."
)
_PLAIN_LOG = (
    "Leave out the false calls. Head the columns Defect, Found at and, for a tally, Count. Found "
    "at is an inspection's name, or Customer for a return."
)
_ANY_LOG = "In Log columns, pick which of its headings is which, and say which rows are real."
_LOG_COLUMNS = (
    "In Log columns, pick the heading of yours that goes with each name, and clear what you do "
    "not have. The column for Found at must hold the names of your inspections, or Customer for a "
    "return. If the export has false calls, say under Real if which rows are real, and leave "
    "False reject rate blank in Stages."
)
_LOG_FILLS = (
    "The Log then fills the blank rates in Defects, and the blank coverages of the inspections "
    "that look at every unit today."
)
_NEXT_EXPORT = (
    "Clear Log, paste the new export, and type its Units in log, unless Log columns has "
    "Inspected. The rest stays as it is. A new kind of defect needs a row in Defects, and the "
    "marked copy in the outbox then has that row ready."
)
_EXAMPLE = (
    "Replace or clear the rest of the example: the Title in Settings, the values in Economics and "
    "Constraints, and the rows of Methods and Scenarios. Delete the columns that are named for "
    "its stages and defects."
)
_SOLVE = (
    "Put the file in the inbox, and open the report in the outbox. Check there that your inputs "
    "were understood. To try a change, save the file again."
)
_ORDER_IN_A_ROW = {
    "after": "An inspection follows the operation in its row. To inspect incoming goods, add a "
    "first row with no operation.",
    "before": "An inspection comes before the operation in its row. For a final inspection, add a "
    "last row with no operation.",
}
_MORE_COLUMNS = "Unused columns are folded away. Click the + above Notes to show them."
_METHODS = "To compare several ways to inspect at one stage, list the others in Methods."
_SCENARIOS = (
    "To ask what if, add a row to Scenarios. Head a column with what changes, such as 'Penalty' "
    "or 'Drill: Process cost'."
)
_SAMPLES = (
    "If you gauge five of 60 an hour, type Sample size 5, Lot size 60 and Current 1. Bad lots is "
    "the share of hours that go wrong, and Bad lot defect rate is the rate in those. To find the "
    "best sample, add a row to Methods with a Sample size of best."
)
_TESTERS = (
    "For a tester that you would have to buy, type its Investment and Inspection time. In "
    "Economics, type Takt time, Payback years and Annual volume."
)
_MAIL = "If your plant has set up mail, type your address under Email to in Settings."
_OWN = "You may add your own sheets, write remarks under Notes, and use formulas in any cell."


def guide(
    about: str, version: Version, inspection_point: str, filled: Container[SheetSchema]
) -> list[list[Paragraph]]:
    """Return the Guide's groups of paragraphs, for a workbook with these tables filled in."""
    topics = [
        ("Order in a row", _ORDER_IN_A_ROW[inspection_point]),
        ("More columns", _MORE_COLUMNS),
        ("Other methods", _METHODS),
        ("Scenarios", _SCENARIOS),
    ]
    if version.reads(DEFECTS):
        topics += [("Samples", _SAMPLES), ("New testers", _TESTERS)]
    if LOG in filled:
        topics.insert(0, ("Next time", _NEXT_EXPORT))
    elif version.reads(LOG):
        columns = _ANY_LOG if version.reads(LOG_COLUMNS) else _PLAIN_LOG
        topics.append(("From your log", f"{_LOG} {columns} {_LOG_FILLS}"))
    return [
        [("This workbook", about)],
        [(f"Step {i}", step) for i, step in enumerate(_steps(version, filled), 1)],
        [*topics, ("Mail", _MAIL), ("Your own things", _OWN)],
    ]


def _steps(version: Version, filled: Container[SheetSchema]) -> list[str]:
    if STAGES not in filled:
        return [_COPY, _STAGES, _DEFECTS_OR_NOT, _SOLVE]
    if LOG in filled:
        defects = [_LOGGED_DEFECTS, _LOG, _LOG_COLUMNS]
    elif DEFECTS in filled:
        defects = [_DEFECTS]
    else:
        defects = [_ONE_KIND] if version.reads(DEFECTS) else []
    tables = "Stages and Defects" if DEFECTS in filled else "Stages"
    return [f"{_COPY} Clear the example's rows in {tables}.", _STAGES, *defects, _EXAMPLE, _SOLVE]


def blank(field: Field, sheet: SheetSchema | None = None) -> str:
    """Say what a blank means for this field on this sheet."""
    default = field.blank or field.shown(field.default)
    if sheet is METHODS and field in METHOD_FIELDS and field.key not in SAMPLE_KEYS:
        return BLANK_IN_METHODS.get(field.key, f"the stage's; else {default}")
    return default
