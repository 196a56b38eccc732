"""Adds to the copy what the engineer has to fill in before the Log can be read."""

from collections.abc import Sequence

from openpyxl import Workbook

from batchsolver.analysis.study import Message
from batchsolver.workbook.marked_copy.defect_rows import add_defects
from batchsolver.workbook.marked_copy.log_columns import add_log_columns
from batchsolver.workbook.marked_copy.places import Places


def add_for_log(book: Workbook, data: bytes, messages: Sequence[Message]) -> list[Message]:
    """Add to the book that was loaded from `data`, and return notes that say what was added."""
    error = next((m for m in messages if m.code == "log-not-understood"), None)
    unknown = [m.fields.get("name") for m in messages if m.code == "unknown-defect"]
    names = [name for name in unknown if name]
    if not (error or names):
        return []
    places = Places(data)
    added = [add_log_columns(book, places, error)] if error else []
    return [*added, add_defects(book, places, names)] if names else added
