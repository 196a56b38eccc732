"""What the ledger knows of each name in the inbox."""

from collections.abc import Iterable

from batchsolver.service import naming
from batchsolver.service.ledger.database import Ledger

_PASSED_OVER = "passed over"


class Workbooks:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def signatures(self) -> dict[str, str]:
        """Return each file's size and times when it was last read."""
        rows = self._ledger.execute("SELECT name, signature FROM workbooks")
        return {row["name"]: row["signature"] for row in rows}

    def note_read(self, workbook: str, signature: str) -> None:
        if self.folder(workbook):
            self._set(workbook, "signature", signature)
            return
        folder = self._free_folder(workbook)
        self._ledger.insert(
            "workbooks",
            name=workbook,
            signature=signature,
            folder=folder,
            folder_key=naming.key(folder),
            missing_since=None,
        )

    def folder(self, workbook: str) -> str | None:
        """Return the workbook's folder in the outbox, or None for a name that was never read."""
        sql = "SELECT folder FROM workbooks WHERE name = ?"
        folder: str | None = self._ledger.value(sql, workbook)
        return folder

    def present(self) -> set[str]:
        """Return the workbooks that the last scan found."""
        sql = "SELECT name FROM workbooks WHERE missing_since IS NULL"
        return {name for (name,) in self._ledger.execute(sql)}

    def note_missing(self, workbooks: Iterable[str], since: float | None) -> None:
        """Note since when these workbooks are missing, or with None that they are back."""
        for workbook in workbooks:
            self._set(workbook, "missing_since", since)

    def missing_with(self, sha256: str, since: float) -> list[str]:
        """Return the workbooks that have left the inbox `since` then, and last had this content."""
        rows = self._ledger.execute(
            "SELECT name FROM workbooks WHERE missing_since >= ? AND ? ="
            " (SELECT sha256 FROM jobs WHERE workbook = name AND state != 'cancelled'"
            "  ORDER BY id DESC LIMIT 1) ORDER BY name",
            since,
            sha256,
        )
        return [name for (name,) in rows]

    def rename(self, old: str, new: str) -> None:
        """Give a workbook a new name.

        Past results stay, and later ones go to the new name's folder.
        """
        folder = self._free_folder(new, own=old)
        with self._ledger.transaction():
            self._ledger.execute("PRAGMA defer_foreign_keys = ON")
            self._ledger.execute("UPDATE jobs SET workbook = ? WHERE workbook = ?", new, old)
            self._ledger.execute(
                "UPDATE workbooks SET name = ?, missing_since = NULL, folder_key = ?,"
                " folder = CASE WHEN folder_key = ? THEN folder ELSE ? END WHERE name = ?",
                *(new, naming.key(folder), naming.key(folder), folder, old),
            )

    def mailed(self, workbook: str) -> str | None:
        """Return the fingerprint of the answer that was last mailed."""
        sql = "SELECT mailed FROM workbooks WHERE name = ?"
        fingerprint: str | None = self._ledger.value(sql, workbook)
        return fingerprint

    def note_mailed(self, workbook: str, fingerprint: str | None) -> None:
        self._set(workbook, "mailed", fingerprint)

    def _set(self, workbook: str, column: str, value: object) -> None:
        self._ledger.execute(f"UPDATE workbooks SET {column} = ? WHERE name = ?", value, workbook)

    def _free_folder(self, workbook: str, own: str = "") -> str:
        sql = "SELECT 1 FROM workbooks WHERE folder_key = ? AND name != ?"
        folders = naming.workbook_folders(workbook)
        return next(f for f in folders if not self._ledger.value(sql, naming.key(f), own))


class PassedOver:
    """The files of the inbox that are not taken for workbooks, each with the reason."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self.reasons: dict[str, str] = ledger.fact(_PASSED_OVER) or {}

    def update(self, reasons: dict[str, str]) -> list[str]:
        """Store the reasons, and return the names that are new."""
        new = sorted(reasons.keys() - self.reasons.keys())
        if reasons != self.reasons:
            self._ledger.set_fact(_PASSED_OVER, reasons)
            self.reasons = reasons
        return new
