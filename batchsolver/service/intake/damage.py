"""Whether a copy of a workbook looks unfinished: cut short, or with a gap of zeros."""

import struct
import zipfile
import zlib
from pathlib import Path
from typing import Literal

from batchsolver.workbook.formats import compound
from batchsolver.workbook.formats.archive import MAX_UNPACKED_BYTES

Condition = Literal["whole", "doubtful", "damaged"]

_ZIP = b"PK\x03\x04"
_FREE_SECTOR = b"\xff" * 4


def condition(path: Path) -> Condition:
    """Any other fault counts as whole: waiting will not mend it, and the reader names it."""
    with path.open("rb") as file:
        start = file.read(len(compound.SIGNATURE))
    if start.startswith(_ZIP):
        return "whole" if _checksums_hold(path) else "damaged"
    if start == compound.SIGNATURE:  # or any encrypted workbook
        return "doubtful" if _has_holes(path.read_bytes()) else "whole"
    return "doubtful" if len(start) < len(compound.SIGNATURE) or not any(start) else "whole"


def _checksums_hold(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                return True
            return archive.testzip() is None
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError):
        return False
    except Exception:  # a password, an unknown compression
        return True


def _has_holes(content: bytes) -> bool:
    """A compound file has no checksums, but its header and tables say how long it is."""
    if len(content) < 512 or bytes(4096) in content:
        return True
    size = 4096 if content[30] == 12 else 512
    (tables,) = struct.unpack_from("<I", content, 44)
    used = 0  # sectors
    for number, at in enumerate(struct.unpack_from(f"<{min(tables, 109)}I", content, 76)):
        table = content[(at + 1) * size : (at + 2) * size]
        if len(table) < size:
            return True
        taken = [i for i in range(size // 4) if table[4 * i : 4 * i + 4] != _FREE_SECTOR]
        if taken:
            used = number * size // 4 + taken[-1] + 1
    return len(content) <= used * size  # the header takes a sector, and the last may be short
