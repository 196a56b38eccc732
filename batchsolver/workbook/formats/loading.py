"""Tells a file's format from its bytes, and hands it to the reader for that format.

The readers are our own, because each general library hides something that decides an answer: an
error cell, a percent format, or that a value is only a formula's placeholder. The readers of the
rarer formats are imported when they are needed, so that commands start sooner.
"""

import struct
import zipfile
import zlib

from batchsolver.workbook.cells import Sheet, UnreadableError
from batchsolver.workbook.formats import compound, xlsx
from batchsolver.workbook.formats.archive import Archive
from batchsolver.workbook.formats.budget import ReadingBudget
from batchsolver.workbook.formats.errors import damaged_file, not_a_workbook
from batchsolver.workbook.formats.filling import ChooseSheet

_LONGEST_NAME = 255  # a sheet's name is cut to this; Excel allows 31 characters

# What the readers raise when they meet a damaged file.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    ArithmeticError,
    EOFError,
    LookupError,
    NotImplementedError,  # an unknown kind of compression
    OSError,  # the bytes are in memory, so this is an offset or a stream that makes no sense
    RecursionError,
    SyntaxError,  # of XML
    ValueError,
)


def load(data: bytes, choose: ChooseSheet) -> None:
    """Offer each sheet's name to `choose`, and fill the sheets that it hands back."""
    budget = ReadingBudget()

    def counted(name: str) -> Sheet | None:
        sheet = choose(name[:_LONGEST_NAME])
        budget.begin(sheet)
        return sheet

    try:
        if data.startswith(compound.SIGNATURE):
            from batchsolver.workbook.formats import xls

            xls.load(data, budget, counted)
        elif data.startswith(b"PK"):
            _load_archive(Archive(data, budget), counted)
        elif data:
            raise not_a_workbook()
        else:
            raise UnreadableError("The file is empty. Save it again.", code="empty-file")
    except _DAMAGE as error:
        raise damaged_file() from error


def _load_archive(archive: Archive, choose: ChooseSheet) -> None:
    if "mimetype" in archive or "content.xml" in archive:
        from batchsolver.workbook.formats import ods

        ods.load(archive, choose)
    elif (book := archive.workbook()) is None:
        raise not_a_workbook()
    elif book.endswith(".bin"):
        from batchsolver.workbook.formats import xlsb

        xlsb.load(archive, book, choose)
    else:
        xlsx.load(archive, book, choose)
