"""Writing files so that a kill or a power cut leaves them whole or absent."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from batchsolver.service.faults import HeldError


def flush(folder: Path) -> None:
    """Put a folder's files on the disk, before the ledger says that they are there."""
    for path in folder.iterdir():
        if path.is_dir():
            flush(path)
        else:
            with path.open("r+b") as file:  # Windows flushes only what is open for writing
                os.fsync(file.fileno())
    flush_names(folder)


def rename(source: Path, target: Path) -> None:
    """Rename a file or folder, and raise HeldError if another program holds it.

    Try again with the same source, since a virus scanner would hold a new one again.
    """
    try:
        source.replace(target)
    except PermissionError as error:
        raise HeldError(error.errno, error.strerror, str(target)) from None
    flush_names(target.parent)


def write_partial(path: Path, text: str) -> Path:
    """Write the text under `partial_name`, unless an earlier try has done so."""
    partial, content = partial_name(path), text.encode(errors="replace")
    with suppress(FileNotFoundError):
        if not partial.is_symlink() and partial.read_bytes() == content:
            return partial
        partial.unlink()
    try:
        with partial.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
    except OSError:
        partial.unlink(missing_ok=True)
        raise
    return partial


def partial_name(path: Path) -> Path:
    """Return a hidden name beside the target, so on the same share and with the same rights."""
    return path.with_name(f".{path.name}.partial")


def make_empty(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
    folder.mkdir()


def flush_names(folder: Path) -> None:
    """Put the list of what a folder holds on the disk."""
    with suppress(OSError):  # Windows and some shares cannot flush a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
