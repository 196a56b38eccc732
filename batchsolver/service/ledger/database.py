"""Opening the ledger, bringing it up to date, and its transactions."""

import json
import sqlite3
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from batchsolver.service.faults import SetupError
from batchsolver.service.ledger.schema import APPLICATION_ID, MIGRATIONS

FILE_NAME = "ledger.sqlite3"

_START_AFRESH = (
    "Restore it from a backup; or move it away, and every workbook is answered and mailed again."
)


def has_ledger(state: Path) -> bool:
    return (state / FILE_NAME).exists()


class Ledger:
    """One connection, which the scan and the mail take turns to use."""

    def __init__(self, state: Path, *, in_use: bool = False) -> None:
        """A ledger `in_use` by another process is never migrated under it."""
        self._path = state / FILE_NAME
        self._turn = threading.RLock()
        try:
            self._connection = sqlite3.connect(
                self._path, timeout=30, isolation_level=None, check_same_thread=False
            )
        except sqlite3.Error as error:
            raise self._unusable(error) from None
        self._connection.row_factory = sqlite3.Row
        try:
            self.execute("PRAGMA foreign_keys = ON")
            self._migrate(in_use)
        except (sqlite3.Error, SetupError) as error:
            self.close()
            raise self._unusable(error) if isinstance(error, sqlite3.Error) else error from None

    def close(self) -> None:
        with self._turn:
            self._connection.close()

    def execute(self, sql: str, *values: object) -> list[sqlite3.Row]:
        with self._turn:
            return self._connection.execute(sql, _storable(values)).fetchall()

    def value(self, sql: str, *values: object) -> Any:
        """The first column of the first row, or None."""
        rows = self.execute(sql, *values)
        return rows[0][0] if rows else None

    def insert(self, table: str, **row: object) -> int:
        sql = f"INSERT INTO {table} ({', '.join(row)}) VALUES ({', '.join('?' * len(row))})"
        with self._turn:
            return self._connection.execute(sql, _storable(row.values())).lastrowid or 0

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """All or nothing. One inside another is part of the outer one."""
        with self._turn:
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
        return json.loads(self.value("SELECT value FROM facts WHERE key = ?", key) or "null")

    def set_fact(self, key: str, value: object) -> None:
        self.execute("INSERT OR REPLACE INTO facts VALUES (?, ?)", key, json.dumps(value))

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

    def _version(self) -> int:
        with self._turn:
            used = self.value("SELECT count(*) FROM sqlite_master")
            if used and self.value("PRAGMA application_id") != APPLICATION_ID:
                raise SetupError(f"{self._path} is not a batchsolver ledger. {_START_AFRESH}")
            version: int = self.value("PRAGMA user_version")
        if version > len(MIGRATIONS):
            raise SetupError(
                f"{self._path} has version {version}, from a newer batchsolver; this one reads "
                f"up to version {len(MIGRATIONS)}. Upgrade batchsolver."
            )
        return version

    def _unusable(self, error: sqlite3.Error) -> SetupError:
        passing = isinstance(error, sqlite3.OperationalError)
        cure = "Check that its disk has room and may be written to." if passing else _START_AFRESH
        return SetupError(f"The ledger {self._path} cannot be opened: {error}. {cure}")


def _storable(values: Iterable[object]) -> list[object]:
    """Users' text may hold half a character, which SQLite refuses."""
    return [v.encode(errors="replace").decode() if isinstance(v, str) else v for v in values]
