"""Builds workbooks with another library than the product's, and reads them."""

import itertools
import zipfile
from copy import deepcopy
from typing import NamedTuple

import openpyxl
import pytest

from batchsolver.workbook.reader import WorkbookError, read

STAGES = [
    ["Stage", "Process cost", "Defect rate", "Inspection cost", "False reject rate", "Escape rate"],
    ["Cut", 4, 0.02, 0.5, 0.01, 0.1],
    ["Drill", 1250, 0.015, 0.25, 0.002, 0.05],
    ["Check", None, None, 1.5, 0.03, 0.08],
]
ECONOMICS = [["Incoming quality", 0.9], ["Price", 2500], ["Penalty", 50]]
FORMAT_2 = [["Workbook format", 2], ["Inspection point", "after"]]
DEFECTS = [
    ["Defect", "Stage", "Defect rate", "Cut", "Drill", "Check", "Check: Eye"],
    ["Rust", "Incoming", None, 0.6, None, 0.7, 0.8],
    ["Burr", "Cut", None, "x", None, 0.4],
    ["Off centre", "Drill", 0.01, None, 0.95, 0.5],
    ["Too deep", "Drill", 0.005, None, 0.85],
]
# The plain workbook with kinds of defect. Rust and Burr take their rates from the other sheets.
KINDS = {
    "Stages": [STAGES[0], STAGES[1], ["Drill", 1250, None, 0.25, 0.002], STAGES[3][:5]],
    "Methods": [["Stage", "Method", "Inspection cost"], ["Check", "Eye", 0.5]],
    "Defects": DEFECTS,
    "Settings": FORMAT_2,
}
# fmt: off
LOTS = [
    ["Stage", "Process cost", "Defect rate", "Inspection cost", "Escape rate",  # A to E
     "Lot size", "Bad lots", "Bad lot defect rate", "Sample size", "Accept number", "Current"],
    ["Cut", 4, 0.02, 0.5, 0.1, 60, 0.05, 0.3, 5, 1, 1],
    ["Check", None, None, 1.5, 0.08],
]
# fmt: on
# Today Cut is sampled, and a row of Methods asks for the best sample there.
SAMPLED = {
    "Stages": LOTS,
    "Methods": [["Stage", "Method", "Sample size"], ["Cut", "Any", "best"]],
    "Settings": FORMAT_2,
}
# Every rate and coverage is left to the Log.
LOGGED = {
    "Stages": [
        ["Stage", "Process cost", "Inspection cost", "Rework cost", "Current"],
        ["Solder", 5, 0.2, 2],
        ["Test", None, 1, 4, 1],
    ],
    "Defects": [
        ["Defect", "Stage", "Defect rate", "Solder", "Test"],
        ["Bridge", "Solder", None, 0.6],
        ["Open", "Solder"],
    ],
    "Economics": [["Price", 20], ["Penalty", 60], ["Units in log", 1000], ["Escapes reported", 1]],
    "Settings": FORMAT_2,
    "Log": [
        ["Defect", "Found at", "Count"],
        ["Bridge", "Test", 18],
        ["Open", "Test", 39],
        ["Bridge", "Customer", 1],
        ["Open", "Customer", 10],
    ],
}
_NUMBERS = itertools.count()


class Shown(NamedTuple):
    """A value with a number format."""

    value: object
    format: str


class Desk:
    """A desk saves the plain workbook with some sheets replaced, added or (with None) left out."""

    def __init__(self, folder):
        self.folder = folder

    def save(self, edit=None, **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in ({"Stages": STAGES, "Economics": ECONOMICS} | sheets).items():
            if rows is None:
                continue
            sheet = book.create_sheet(name)
            for r, row in enumerate(rows, 1):
                for c, value in enumerate(row, 1):
                    if isinstance(value, Shown):
                        sheet.cell(r, c, value.value).number_format = value.format
                    elif value is not None:
                        sheet.cell(r, c, value)
        if edit:
            edit(book)
        path = self.folder / f"line-{next(_NUMBERS)}.xlsx"
        book.save(path)
        return path

    def read(self, edit=None, **sheets):
        return read(self.save(edit, **sheets))

    def base(self, edit=None, **sheets):
        return self.read(edit, **sheets).scenarios[0]

    def errors(self, edit=None, **sheets):
        return errors(self.save(edit, **sheets))

    def warnings(self, edit=None, **sheets):
        return said(self.read(edit, **sheets).source.messages, "warning")

    def notes(self, edit=None, **sheets):
        return said(self.read(edit, **sheets).source.messages, "note")


class Said(str):
    """The texts of the messages at one place."""

    def __new__(cls, messages):
        self = super().__new__(cls, " ".join(message.text for message in messages))
        self.messages = messages
        return self


def said(messages, severity):
    """Return the messages of that severity, by place."""
    found = {}
    for message in messages:
        if message.severity == severity:
            found.setdefault(message.place, []).append(message)
    return {place: Said(here) for place, here in found.items()}


def codes(found):
    """Return the codes of what was said, by place. Several at one place are joined by spaces."""
    return {place: " ".join(m.code for m in here.messages) for place, here in found.items()}


def says(found, place, code, /, **fields):
    """Assert that a message at this place has this code and these fields."""
    here = [(m.code, m.fields) for m in found[place].messages]
    assert any(c == code and {k: f.get(k) for k in fields} == fields for c, f in here), here


def says_only(found, place, code, /, **fields):
    """Assert the same, and that nothing was said at any other place."""
    assert list(found) == [place], codes(found)
    says(found, place, code, **fields)


def errors(path):
    with pytest.raises(WorkbookError) as caught:
        read(path)
    return said(caught.value.messages, "error")


def changed(rows=STAGES, **cells):
    """Return the rows with other values in some cells, as in `changed(C2="2%")`."""
    rows = deepcopy(rows)
    for place, value in cells.items():
        row, column = int(place[1:]) - 1, ord(place[0]) - ord("A")
        rows += [[] for _ in range(row + 1 - len(rows))]
        rows[row] += [None] * (column + 1 - len(rows[row]))
        rows[row][column] = value
    return rows


def rezipped(path, change):
    """Rewrite the file with `change(name, data)` in place of each part, and return its path."""
    with zipfile.ZipFile(path) as file:
        parts = {name: change(name, file.read(name)) for name in file.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as file:
        for name, data in parts.items():
            file.writestr(name, data)
    return path
