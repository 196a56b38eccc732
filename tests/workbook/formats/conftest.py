import importlib
import itertools

import pytest

from batchsolver.workbook.reader import read
from tests.workbook.books import ECONOMICS, STAGES, errors, said
from tests.workbook.formats.writers.traits import Book, Page


class Saver:
    """Saves the plain workbook in one file format, with some sheets replaced or added."""

    def __init__(self, folder, extension):
        self.folder, self.extension, self._numbers = folder, extension, itertools.count()

    def save(self, is_manual=False, awaits=False, is_1904=False, **sheets):
        sheets = {"Stages": STAGES, "Economics": ECONOMICS} | sheets
        pages = {name: p if isinstance(p, Page) else Page(p) for name, p in sheets.items()}
        writer = importlib.import_module(f"tests.workbook.formats.writers.{self.extension}")
        path = self.folder / f"line-{next(self._numbers)}.{self.extension}"
        return writer.save(path, Book(pages, is_manual, awaits, is_1904))

    def read(self, **sheets):
        """Return the base scenario, and the warnings by place."""
        study = read(self.save(**sheets))
        return study.scenarios[0], said(study.source.messages, "warning")

    def errors(self, **sheets):
        return errors(self.save(**sheets))


@pytest.fixture(params=["xlsx", "xlsb", "xls", "ods"])
def saver(request, tmp_path):
    return Saver(tmp_path, request.param)
