"""The running instance: its lock on the state folder, and its heartbeat for `status`."""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path
from time import monotonic, sleep
from typing import Literal, Self

from filelock import FileLock, Timeout

from batchsolver.service.faults import SetupError
from batchsolver.service.ledger.database import Ledger

_HEARTBEAT = "pulse"  # as released ledgers have it

Mode = Literal["run", "watch"]


PATIENCE_SECONDS = 1  # `status` may hold the lock for a moment


@dataclass(frozen=True)
class Heartbeat:
    """What the running service writes down about itself, for `status` to read."""

    mode: Mode | None = None
    scanned: float | None = None  # the last good scan
    arriving: list[str] = field(default_factory=list)
    troubles: list[str] = field(default_factory=list)  # the faults, under their stored name
    scan_seconds: int = 0  # from one scan to the next, which a slow share draws out

    def save(self, ledger: Ledger) -> None:
        ledger.set_fact(_HEARTBEAT, asdict(self))

    @classmethod
    def load(cls, ledger: Ledger) -> Self:
        return cls(**ledger.fact(_HEARTBEAT) or {})


@contextmanager
def sole_instance(state: Path) -> Iterator[None]:
    """Hold the state folder's lock, or raise SetupError. The system frees it if we die."""
    with ExitStack() as held:
        if not _take(state, held, PATIENCE_SECONDS, with_file=True):
            raise SetupError(
                f"Another batchsolver is already running on {state}, so this one leaves. "
                "`batchsolver status` shows what it is doing."
            )
        yield


def is_running(state: Path) -> bool:
    """Say whether an instance holds the lock. No file is made, since root may be asking."""
    with ExitStack() as held:
        return not _take(state, held, 0.1, with_file=(state / "lock").exists())


def _take(state: Path, held: ExitStack, seconds: float, *, with_file: bool) -> bool:
    give_up = monotonic() + seconds
    while True:
        with suppress(BlockingIOError, Timeout), ExitStack() as locks:
            _lock_folder(state, locks)
            if with_file:
                locks.enter_context(FileLock(state / "lock").acquire(timeout=0))
            held.push(locks.pop_all())
            return True
        if monotonic() >= give_up:
            return False
        sleep(0.02)


def _lock_folder(state: Path, locks: ExitStack) -> None:
    """Lock the folder too, so that deleting the file `lock` lets nobody in.

    Windows does not let that file be deleted.
    """
    if sys.platform != "win32":
        import fcntl

        descriptor = os.open(state, os.O_RDONLY)
        locks.callback(os.close, descriptor)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise
        except OSError:  # NFS locks only files
            pass
