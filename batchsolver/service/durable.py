"""Writing files so that a kill or a power cut leaves them whole or absent."""

import os
import shutil
from contextlib import suppress
from pathlib import Path


def flush(folder: Path) -> None:
    """Put a folder's files on the disk, before the ledger says that they are there."""
    for path in folder.iterdir():
        if path.is_dir():
            flush(path)
        else:
            with path.open("r+b") as file:  # Windows flushes only what is open for writing
                os.fsync(file.fileno())
    _flush_names(folder)


def rename(source: Path, target: Path) -> None:
    source.replace(target)
    _flush_names(target.parent)


def write_text(path: Path, text: str) -> None:
    partial = partial_name(path)
    partial.unlink(missing_ok=True)
    with partial.open("x", encoding="utf-8", errors="replace") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())
    rename(partial, path)


def partial_name(path: Path) -> Path:
    """Beside the target, so on the same share and under the same access rights."""
    return path.with_name(f".{path.name}.partial")


def make_empty(folder: Path) -> None:
    with suppress(FileNotFoundError):
        shutil.rmtree(folder)
    folder.mkdir()


def _flush_names(folder: Path) -> None:
    with suppress(OSError):  # Windows and some shares cannot flush a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
