"""Makes the marked copy of a workbook, and looks into it."""

import openpyxl
import pytest

from batchsolver.workbook.marked_copy.copy import marked_copy
from batchsolver.workbook.reader import WorkbookError, read

RED = "FFFFB3B1"


def rejection(path):
    with pytest.raises(WorkbookError) as caught:
        read(path)
    return caught.value


def marked(path):
    """Return the copy, saved beside the workbook, and the fields of what is said of it by code."""
    before, error = path.read_bytes(), rejection(path)
    content, messages = marked_copy(path, error)
    assert path.read_bytes() == before
    assert [message for message in messages if message in error.messages] == list(error.messages)
    said = {m.code: m.fields for m in messages if m not in error.messages}
    if content is None:
        return None, said
    copy = path.with_name(f"marked-{path.name}")
    copy.write_bytes(content)
    return copy, said


def cells(path):
    book = openpyxl.load_workbook(path)
    return {f"{s.title}!{c.coordinate}": c for s in book for row in s.iter_rows() for c in row}


def filled(path):
    return {place for place, cell in cells(path).items() if cell.fill.fgColor.rgb == RED}


def notes(path):
    return {place: cell.comment.text for place, cell in cells(path).items() if cell.comment}
