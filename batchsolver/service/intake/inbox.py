"""Watching, listing and copying the inbox. Nothing there is ever changed."""

import hashlib
import logging
import os
import re
import struct
import zipfile
import zlib
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from watchdog.events import FileSystemEvent, FileSystemEventHandler
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver

from batchsolver.service.faults import describe
from batchsolver.workbook.formats import compound
from batchsolver.workbook.limits import MAX_UNPACKED_BYTES

log = logging.getLogger(__name__)

SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")

# What nobody means to have answered, so that it is not even listed as passed over: lock files,
# and the bins and snapshots of Windows, macOS and file servers.
_LITTER = re.compile(
    r"(~\$|\._|\.~|\.trash|\.spotlight|\.nfs|\.smbdelete|\.fuse_hidden).*"
    r"|thumbs\.db|desktop\.ini|\.ds_store|\.git\w*|\.fseventsd|\.temporaryitems|\.zfs"
    r"|[.~#]snapshots?|[.#@]recycle|\$recycle\.bin|@eadir|__macosx|lost\+found"
    r"|system volume information|dfsrprivate",
    re.IGNORECASE,
)
_TEMPORARY = re.compile(r".*\.tmp|[0-9A-F]{8}", re.IGNORECASE)  # files only: Excel saves by these
_HIDDEN = "Its name starts with a dot or a tilde, as hidden and temporary files do. Rename it."
_LINK = "It is a link, and links are not followed. Put a copy in the inbox."
_NO_WORKBOOK = "It is no workbook. Only .xlsx, .xlsm, .xlsb, .xls and .ods files are read."
_CURES = {
    (".csv", ".tsv"): "It holds one table, and a line needs several sheets. Copy it into a "
    "starter workbook, and save that as .xlsx.",
    (".zip", ".7z", ".rar"): "It is an archive. Unpack it, and save the workbook in the inbox.",
    (".numbers",): "It is a Numbers file. In Numbers, choose File, Export To, Excel.",
    (".xltx", ".xltm", ".xlt", ".ots"): "It is a template. Open it, and save it as .xlsx.",
    (".lnk", ".url", ".gsheet"): "It is a shortcut. Save the workbook itself here, as .xlsx.",
    (".part", ".crdownload"): "It is a download or a copy that has not finished.",
}
_UNDECODED = re.compile("[\ud800-\udfff]")
_JUNCTION = 0xA0000003  # the reparse tag of Windows' other kind of link
_WINDOWS = os.name == "nt"


Condition = Literal["whole", "doubtful", "damaged"]

_ZIP_SIGNATURE = b"PK\x03\x04"
_FREE_SECTOR = b"\xff" * 4


_READ_EVENTS = ("opened", "closed_no_write")


class Sighting(NamedTuple):
    """A workbook's file as a scan saw it."""

    path: str
    size: int
    signature: str  # compared only for equality: a copy may keep an old time
    inode: int = 0  # 0 where a listing does not tell, as on Windows


@dataclass
class Listing:
    workbooks: dict[str, Sighting] = field(default_factory=dict)  # by name
    passed_over: dict[str, str] = field(default_factory=dict)  # why, by name
    unreadable: dict[str, str] = field(default_factory=dict)  # why, by name


def list_inbox(inbox: Path) -> Listing:
    """List the inbox without opening a file. Only a fault of the inbox itself is raised."""
    listing = Listing()
    folders = _list_folder(str(inbox), "", listing)
    while folders:
        path, name = folders.pop()
        try:
            folders += _list_folder(path, f"{name}/", listing)
        except FileNotFoundError:
            continue
        except OSError as error:
            listing.unreadable[name] = describe(error)
    return listing


def copy_out(sighting: Sighting, target: Path) -> str | None:
    """Copy a workbook and return its SHA-256, or None if it has changed since it was sighted."""
    try:
        with open(sighting.path, "rb", opener=_open_plain_file) as source:
            if _signature(os.fstat(source.fileno())) != sighting.signature:
                return None
            content = source.read(sighting.size + 1)
            if _signature(os.fstat(source.fileno())) != sighting.signature:
                return None
    except FileNotFoundError:
        return None
    if len(content) != sighting.size:
        return None
    target.write_bytes(content)
    return hashlib.sha256(content).hexdigest()


def as_opened(sighting: Sighting) -> Sighting | None:
    """Return the same file as it is when opened. On Windows and shares its listing may differ."""
    try:
        with open(sighting.path, "rb", opener=_open_plain_file) as source:
            opened = _sighting(sighting.path, os.fstat(source.fileno()))
    except FileNotFoundError:
        return None
    return opened if sighting.inode in (0, opened.inode) else None


def _list_folder(path: str, prefix: str, listing: Listing) -> list[tuple[str, str]]:
    """Add the folder's workbooks to the listing, and return its folders."""
    folders = []
    with os.scandir(path) as entries:
        for entry in entries:
            if _LITTER.fullmatch(entry.name):
                continue
            name = prefix + _as_text(entry.name)
            try:
                if why := _why_passed_over(entry):
                    if entry.is_dir() or not _TEMPORARY.fullmatch(entry.name):
                        listing.passed_over[name] = why
                elif entry.is_dir():
                    folders.append((entry.path, name))
                else:
                    facts = entry.stat(follow_symlinks=False)
                    listing.workbooks[name] = _sighting(entry.path, facts)
            except FileNotFoundError:
                continue
            except OSError as error:
                listing.unreadable[name] = describe(error)
    return folders


def _why_passed_over(entry: os.DirEntry[str]) -> str | None:
    """Return why an entry is not read, or None for a workbook or a folder to look into."""
    name = entry.name.lower()
    if name.startswith((".", "~")):
        return _HIDDEN
    if _is_link(entry):
        return _LINK
    if entry.is_dir() and not name.endswith(".numbers"):  # which may be a folder
        return None
    if name.endswith(SUFFIXES):
        return None if entry.is_file() else "It is a pipe or a device, and not a file."
    return next((why for ends, why in _CURES.items() if name.endswith(ends)), _NO_WORKBOOK)


def _is_link(entry: os.DirEntry[str]) -> bool:
    return entry.is_symlink() or (
        _WINDOWS and getattr(entry.stat(follow_symlinks=False), "st_reparse_tag", 0) == _JUNCTION
    )


def _as_text(name: str) -> str:
    """Spell each byte that is not UTF-8, as from an old share, as %E9 and the like."""
    return name if name.isascii() else _UNDECODED.sub(lambda m: f"%{ord(m[0]) % 256:02X}", name)


def _sighting(path: str, facts: os.stat_result) -> Sighting:
    return Sighting(path, facts.st_size, _signature(facts), facts.st_ino)


def _signature(facts: os.stat_result) -> str:
    # The change time betrays a copy that keeps size and modification time; Windows has none.
    return f"{facts.st_size} {facts.st_mtime_ns} {0 if _WINDOWS else facts.st_ctime_ns}"


def _open_plain_file(path: str, flags: int) -> int:
    """Open a file with care, as it may have been swapped for a link or a pipe since the scan."""
    return os.open(path, flags | getattr(os, "O_NOFOLLOW", 0) | getattr(os, "O_NONBLOCK", 0))


def condition(path: Path) -> Condition:
    """Say whether a copy looks unfinished, by being cut short or having a gap of zeros.

    A file with any other fault counts as whole: waiting will not mend it, and the reader names it.
    """
    with path.open("rb") as file:
        start = file.read(len(compound.SIGNATURE))
    if start.startswith(_ZIP_SIGNATURE):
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
    """Say whether a compound file has a gap, or is shorter than its header and tables say."""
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


class FileEvents(FileSystemEventHandler):
    """File events, which only bring the next scan forward. Shares often raise none."""

    def __init__(self, inbox: Path) -> None:
        self.pending = False
        self._inbox = inbox
        self._observer: BaseObserver | None = None
        self._watched: tuple[int, int] | None = None

    def on_any_event(self, event: FileSystemEvent) -> None:
        if event.event_type not in _READ_EVENTS:
            self.pending = True

    def connect(self) -> None:
        """Watch the folder that is the inbox now.

        An observer whose folder went away stays silent and says that it is alive, so it is
        replaced whenever the folder is another one, and after `disconnect`.
        """
        try:
            facts = self._inbox.stat()
            if self._watched != (facts.st_dev, facts.st_ino):
                self.disconnect()
                self._watched = (facts.st_dev, facts.st_ino)
                observer = Observer()
                observer.schedule(self, str(self._inbox), recursive=True)
                observer.start()
                self._observer = observer
        except OSError as error:
            log.warning("No file events (%s); the timed scan goes on", describe(error))

    def disconnect(self) -> None:
        observer, self._observer, self._watched = self._observer, None, None
        if observer:
            observer.stop()
