"""What things are called in the outbox."""

import hashlib
import unicodedata
from collections.abc import Iterator
from datetime import datetime, timedelta, tzinfo
from itertools import count
from pathlib import PurePosixPath

INDEX = "index.html"
REPORT = "report.html"
RESULT_WORKBOOK = "result.xlsx"
MARKED_COPY = "marked.xlsx"

_STAMP = "%Y-%m-%d_%H%M%S"
_MAX_AHEAD = timedelta(days=2)  # more than any change of time zone; beyond it a clock was wrong
_MAX_BYTES = 240  # of a name: file systems allow 255, and a prefix or a number may be added
# Of a path below the outbox. Excel opens paths of up to 218 characters, the share's name included.
_MAX_CHARACTERS = 180


def workbook_folders(workbook: str) -> Iterator[str]:
    """Yield folders for a workbook, best first: `a.xls` cannot have `a` if `a.xlsx` has it."""
    path = PurePosixPath(workbook)
    yield _usable(path.with_suffix(""))
    yield _usable(path)
    yield from (f"{_usable(path)} ({number})" for number in count(2))


def key(folder: str) -> str:
    """Return a key that is equal for names that Windows or macOS takes to be the same."""
    return unicodedata.normalize("NFC", folder).casefold()


def moment(when: float, zone: tzinfo) -> str:
    """Return a date and time as people read it."""
    return datetime.fromtimestamp(when, zone).strftime("%Y-%m-%d %H:%M")


def stamp(when: float, zone: tzinfo) -> str:
    """Return a date and time as the name of a file or folder."""
    return datetime.fromtimestamp(when, zone).strftime(_STAMP)


def stamp_after(previous: str, wanted: str) -> str:
    """Return the wanted stamp, or a later one if it would not sort after the previous one.

    So the last save sorts last, even within one second or when the clocks go back. A previous stamp
    that is far ahead came from a wrong clock, and is ignored.
    """
    following = datetime.strptime(previous, _STAMP) + timedelta(seconds=1)
    if following > datetime.strptime(wanted, _STAMP) + _MAX_AHEAD:
        return wanted
    return max(wanted, following.strftime(_STAMP))


def file_name(workbook: str) -> str:
    """Return the workbook's own name, shortened if no file could have it."""
    path = PurePosixPath(workbook)
    return _fitted(path.stem) + path.suffix


def input_copy(folder: str, name: str) -> str:
    """Return what the copy of the workbook is called in a result's folder."""
    if len(f"{folder}/{name}") > _MAX_CHARACTERS:
        return f"input{PurePosixPath(name).suffix}"
    return f"input-{name}" if key(name) in (RESULT_WORKBOOK, MARKED_COPY) else name


def _usable(path: PurePosixPath) -> str:
    top, *rest = (_fitted(part.rstrip(". ") or "_") for part in path.parts)  # Windows drops these
    return "/".join([f"{top}_" if key(top) == INDEX else top, *rest])


def _fitted(name: str) -> str:
    """Shorten a name that is too long to its start and a checksum, which tells it from others."""
    content = name.encode()
    if len(content) <= _MAX_BYTES:
        return name
    return f"{content[:90].decode(errors='ignore')}~{hashlib.sha256(content).hexdigest()[:8]}"
