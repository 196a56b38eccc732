"""From the bytes of a file to its sheets, whatever the file is called.

The general libraries each hide something that decides an answer: an error cell, a percent
format, or that a value is a formula's placeholder. So these readers go to the file for it.
Those of the rarer formats are imported when they are needed, so that commands start sooner.
"""

import struct
import zipfile
import zlib
from collections.abc import Callable

from batchsolver.workbook.cells import Sheet, UnreadableError
from batchsolver.workbook.formats import compound, xlsx
from batchsolver.workbook.formats.archive import DAMAGED, NO_WORKBOOK, Archive
from batchsolver.workbook.formats.budget import Budget
from batchsolver.workbook.limits import MAX_BYTES as MAX_BYTES

_LONGEST_NAME = 255  # of a sheet, as far as it is looked at; Excel allows 31 characters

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


def load(data: bytes, choose: Callable[[str], Sheet | None]) -> None:
    """Offer each sheet's name to `choose`, and fill the sheets that it hands back."""
    budget = Budget()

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
            raise UnreadableError(NO_WORKBOOK, code="not-a-workbook")
        else:
            raise UnreadableError("The file is empty. Save it again.", code="empty-file")
    except _DAMAGE as error:
        raise UnreadableError(DAMAGED, code="damaged-file") from error


def _load_archive(archive: Archive, choose: Callable[[str], Sheet | None]) -> None:
    if "mimetype" in archive or "content.xml" in archive:
        from batchsolver.workbook.formats import ods

        ods.load(archive, choose)
    elif (book := archive.workbook()) is None:
        raise UnreadableError(NO_WORKBOOK, code="not-a-workbook")
    elif book.endswith(".bin"):
        from batchsolver.workbook.formats import xlsb

        xlsb.load(archive, book, choose)
    else:
        xlsx.load(archive, book, choose)
