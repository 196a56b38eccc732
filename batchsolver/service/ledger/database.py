"""Opening the ledger, bringing it up to date, and its transactions."""

import json
import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from batchsolver.service import naming
from batchsolver.service.config import Config
from batchsolver.service.faults import START_AFRESH, SetupError, ledger_fault
from batchsolver.service.ledger.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "ledger.sqlite3"

BUSY_SECONDS = 5  # that a write waits for another program to let go


def has_ledger(state: Path) -> bool:
    return (state / FILE_NAME).exists()


class Ledger:
    """One connection, which the scan and the mail take turns to use."""

    def __init__(self, state: Path, *, in_use: bool = False, to_read: bool = False) -> None:
        """Open the ledger, and raise SetupError unless it is whole.

        An older one is migrated, but not while it is `in_use` by another process. If it is opened
        only `to_read`, it stays as it is for the older release, and a temporary copy is migrated.
        """
        self._path = state / FILE_NAME
        self._lock = threading.RLock()
        try:
            self._connection = sqlite3.connect(
                self._path, timeout=BUSY_SECONDS, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise unusable(state, error) from None
        self._connection.row_factory = sqlite3.Row
        self._original = self._connection
        try:
            self._file = self._path.stat()
            self.execute("PRAGMA foreign_keys = ON")
            self._require_integrity()
            if to_read and self._version() < len(MIGRATIONS):
                self._use_a_copy()
            self._migrate(in_use)
        except (sqlite3.Error, SetupError) as error:
            self.close()
            raise unusable(state, error) if isinstance(error, sqlite3.Error) else error from None

    def set_journal(self, *, write_ahead: bool) -> None:
        """Choose the journal. With a write-ahead log, a program that reads holds up no write."""
        with suppress(sqlite3.OperationalError):  # somebody is reading it; the next start will do
            self.execute(f"PRAGMA journal_mode = {'WAL' if write_ahead else 'DELETE'}")
            self.execute("PRAGMA journal_size_limit = 4000000")  # bytes, after a large mail

    def try_writing(self) -> None:
        """Raise sqlite3.Error if a write would fail now. Nothing is changed."""
        with self._lock:
            self._original.execute("BEGIN EXCLUSIVE")
            self._original.rollback()

    @property
    def is_in_place(self) -> bool:
        """Say whether the file is still there.

        If it was deleted or replaced, all writes are lost.
        """
        try:
            return os.path.samestat(self._file, self._path.stat())
        except OSError as error:
            return not isinstance(error, FileNotFoundError)

    def close(self) -> None:
        with self._lock:
            self._connection.close()
            self._original.close()

    def execute(self, sql: str, *values: object) -> list[sqlite3.Row]:
        with self._lock:
            return self._connection.execute(sql, _storable(values)).fetchall()

    def value(self, sql: str, *values: object) -> Any:
        """Return the first column of the first row, or None."""
        rows = self.execute(sql, *values)
        return rows[0][0] if rows else None

    def insert(self, table: str, **row: object) -> int:
        sql = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        with self._lock:
            return self._connection.execute(sql, _storable(row.values())).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Make the writes inside all or nothing. A nested transaction is part of the outer one."""
        with self._lock:
            if self._connection.in_transaction:
                yield
                return
            self.execute("BEGIN IMMEDIATE")
            try:
                yield
                self.execute("COMMIT")
            except BaseException:
                self._connection.rollback()
                raise

    def fact(self, key: str) -> Any:
        """Return the value that is stored under a key, or None."""
        return json.loads(self.value("SELECT value FROM facts WHERE key = ?", key) or "null")

    def set_fact(self, key: str, value: object) -> None:
        self.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", key, json.dumps(value))

    def _require_integrity(self) -> None:
        if self.value("PRAGMA integrity_check(1)") != "ok":
            raise sqlite3.DatabaseError("its integrity check fails")

    def _use_a_copy(self) -> None:
        self._connection = sqlite3.connect("", isolation_level=None)  # deleted when it is closed
        self._connection.row_factory = sqlite3.Row
        self._original.backup(self._connection)

    def _migrate(self, in_use: bool) -> None:
        version = self._version()
        if version == len(MIGRATIONS):
            return
        if version and in_use:
            raise SetupError(f"An older batchsolver is running on {self._path}. Restart it.")
        with self.transaction():
            for statements in MIGRATIONS[self._version() :]:
                for statement in statements:
                    self.execute(statement)
            self.execute(f"PRAGMA application_id = {APPLICATION_ID}")
            self.execute(f"PRAGMA user_version = {len(MIGRATIONS)}")
        if version:
            with suppress(sqlite3.OperationalError):  # it only gives back the room that was freed
                self.execute("VACUUM")

    def _version(self) -> int:
        with self._lock:
            used = self.value("SELECT count(*) FROM sqlite_master")
            if used and self.value("PRAGMA application_id") != APPLICATION_ID:
                raise SetupError(f"{self._path} is not a batchsolver ledger. {START_AFRESH}")
            version: int = self.value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise SetupError(
                f"{self._path} has version {version}, from a newer batchsolver; this one reads "
                f"up to version {len(MIGRATIONS)}. Upgrade batchsolver."
            )
        return version


def unusable(state: Path, error: sqlite3.Error) -> SetupError:
    return SetupError(f"The ledger {state / FILE_NAME} {ledger_fault(error)}")


def _storable(values: Iterable[object]) -> list[object]:
    """Replace any half character in users' text, as SQLite refuses it."""
    return [v.encode(errors="replace").decode() if isinstance(v, str) else v for v in values]


def loss_warning(config: Config) -> str | None:
    """Return a warning if the ledger is missing beside a used outbox, which may be on purpose.

    A ledger that is there but empty cannot be on purpose, and raises SetupError.
    """
    ledger = config.state / FILE_NAME
    if (ledger.exists() and ledger.stat().st_size) or not _has_results(config.outbox):
        return None
    used = f"though {config.outbox} holds results"
    if ledger.exists():
        raise SetupError(f"The ledger {ledger} is empty, {used}. {START_AFRESH}")
    return (
        f"The ledger {ledger} is missing, {used}. Without it every workbook is answered and "
        "mailed again. If you moved it on purpose, just let the service run. If not, restore its "
        "folder from a backup, with the service stopped."
    )


def _has_results(outbox: Path) -> bool:
    with suppress(OSError):
        return (outbox / naming.INDEX).exists() and any(path.is_dir() for path in outbox.iterdir())
    return False
