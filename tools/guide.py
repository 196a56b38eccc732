"""The words of a written workbook's Guide. Each step must be true when it is followed."""

from collections.abc import Container

from batchsolver.workbook.fields import SheetSchema, Version
from batchsolver.workbook.schema import DEFECTS, LOG, SHEETS, STAGES

Paragraph = tuple[str, str]  # a label and its text

_COPY = "Save a copy under the name of your line."
_STAGES = (
    "In Stages, give each operation and each place where you could inspect a row, in order of "
    "flow. Under Current, type 1 where you inspect today. Then go through each row of "
    "Economics. Point at a column's name to see what it means."
)
_DEFECTS = (
    "In Defects, give each kind of defect a row with its Stage and Defect rate. Give one fault one "
    "row, even if it goes by several names. Head a column with the name of each stage that has an "
    "Inspection cost, and type the share of each defect that it finds."
)
_NO_DEFECTS = (
    "In Stages, leave Defect rate and Escape rate blank. For a rough first answer, fill in those "
    "two instead and leave Defects empty; every inspection then counts as seeing every defect."
)
_ONE_KIND = (
    "Defects is empty in this example, so every inspection counts as seeing every defect. If yours "
    "see different things, clear Defect rate, Bad lot defect rate and Escape rate in Stages, and "
    "give each kind of defect a row in Defects."
)
_LOG_FILLS = (
    "In Defects you may then leave blank each Defect rate, and the coverages of the inspections "
    "that look at every unit today."
)
_LOGGED_DEFECTS = (
    "In Defects, give each name in your log a row with its Stage, and head a column with the name "
    "of each inspection. The Log gives each Defect rate, and the coverages of the inspections that "
    "look at every unit today, so leave those blank. Type the coverages of the others."
)
_LOG = (
    "Clear the sheet Log, and paste your own export or tally into it, without the false calls. "
    "Head its columns Defect, Found at and, if a row can stand for several, Count. Found at is an "
    "inspection's name, or Customer for a return. In Economics, type Units in log and Escapes "
    "reported."
)
_EXAMPLE = (
    "Replace or clear what is left of the example: the Title in Settings, the values in Economics "
    "and Constraints, and the rows of Methods and Scenarios. Delete each column that is named for "
    "a stage or a defect that you do not have."
)
_SOLVE = (
    "Put the file in the inbox. The report appears in the outbox, and comes by mail if your plant "
    "has set that up and Settings has your address under Email to."
)
_CHECK = "Check 'The inputs as understood' in the report. To try a change, save the file again."
_POINTS = {
    "after": "Inspection point is set to after: an inspection follows the operation in its row, "
    "and sees that operation's defects. To inspect incoming goods, give that a first row with no "
    "operation.",
    "before": "Inspection point is set to before: an inspection comes ahead of the operation in "
    "its row, so a final inspection has a last row with no operation.",
}
_MORE = (
    "Columns that are not used yet are folded away to the right of Notes. Click the + above the "
    "column letters to show them."
)
_SAMPLES = (
    "For five an hour at 60 an hour, type Sample size 5, Lot size 60 and Current 1. Bad lots is "
    "the share of hours or deliveries that go wrong, and Bad lot defect rate their rate; Defect "
    "rate stays the average over all. To have the best sample found, add a row to Methods with a "
    "Sample size of best."
)
_TESTERS = (
    "For a tester that you would have to buy, type its Investment and Inspection time, and in "
    "Economics the Takt time, Payback years and Annual volume."
)
_OWN = (
    "Add sheets of your own, and remarks under Notes, as you like. Rates may be typed as 2%, and "
    "any cell may hold a formula."
)


def guide(
    about: str, version: Version, inspection_point: str, filled: Container[SheetSchema]
) -> list[list[Paragraph]]:
    """Groups of paragraphs, for an empty form or for one with these tables filled in."""
    has_stages, has_defects = STAGES in filled, DEFECTS in filled
    tables = "Stages and Defects" if has_defects else "Stages"
    steps = [f"{_COPY} Clear the example's rows in {tables}." if has_stages else _COPY, _STAGES]
    if version.reads(DEFECTS):
        blank_form = f"{_DEFECTS} {_NO_DEFECTS}"
        steps.append(_DEFECTS if has_defects else _ONE_KIND if has_stages else blank_form)
    more = [("Samples", _SAMPLES), ("New testers", _TESTERS)] if version.reads(DEFECTS) else []
    if LOG in filled:
        steps[2:] = [_LOGGED_DEFECTS, _LOG]
    elif version.reads(LOG):
        more.append(("From your log", f"{_LOG} {_LOG_FILLS}"))
    steps += [_EXAMPLE] * has_stages + [_SOLVE, _CHECK]
    return [
        [("This workbook", about)],
        [(f"Step {i}", step) for i, step in enumerate(steps, 1)],
        [
            ("Order in a row", _POINTS[inspection_point]),
            ("More columns", _MORE),
            *more,
            ("Your own things", _OWN),
        ],
        [(schema.name, schema.help) for schema in SHEETS if version.reads(schema)],
    ]
