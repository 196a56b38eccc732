"""Workbooks and their jobs. A job goes from waiting to running to answered to published."""

import json
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from pathlib import PurePosixPath
from typing import Literal

from batchsolver.analysis.result import Status
from batchsolver.model.plan import Plan, Station
from batchsolver.service import naming
from batchsolver.service.ledger.database import Ledger

State = Literal["waiting", "running", "answered", "published"]
Plans = dict[str, Plan | None]  # by scenario; None where no plan was found


@dataclass(frozen=True)
class Verdict:
    """What to report in place of solving."""

    status: Status
    reason: str


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What the index and the digest say of a result."""

    status: Status
    headline: str
    saving: str | None  # against today's plan, where the workbook gives one
    plans: Plans


@dataclass(frozen=True, kw_only=True)
class Job:
    id: int
    workbook: str
    sha256: str | None
    folder: str
    state: State
    attempts: int
    status: Status | None
    reason: str | None
    headline: str | None
    saving: str | None
    published: float | None

    @property
    def file_name(self) -> str:
        return PurePosixPath(self.workbook).name

    @property
    def verdict(self) -> Verdict | None:
        return Verdict(self.status, self.reason) if self.status and self.reason else None


_COLUMNS = ", ".join(field.name for field in fields(Job))
_REPLACED = "EXISTS (SELECT 1 FROM jobs later WHERE workbook = jobs.workbook AND id > jobs.id)"


class Jobs:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def signatures(self) -> dict[str, str]:
        rows = self._ledger.execute("SELECT name, signature FROM workbooks")
        return {row["name"]: row["signature"] for row in rows}

    def note_read(self, workbook: str, signature: str) -> None:
        if self._folder(workbook):
            sql = "UPDATE workbooks SET signature = ? WHERE name = ?"
            self._ledger.execute(sql, signature, workbook)
            return
        sql = "SELECT 1 FROM workbooks WHERE folder_key = ?"
        folders = naming.workbook_folders(workbook)
        folder = next(f for f in folders if not self._ledger.value(sql, naming.key(f)))
        self._ledger.insert(
            "workbooks",
            name=workbook,
            signature=signature,
            folder=folder,
            folder_key=naming.key(folder),
        )

    def add(self, workbook: str, sha256: str | None, stamp: str, verdict: Verdict | None) -> int:
        if last := self.last(workbook):
            stamp = naming.stamp_after(PurePosixPath(last.folder).name, stamp)
        return self._ledger.insert(
            "jobs",
            workbook=workbook,
            sha256=sha256,
            folder=f"{self._folder(workbook)}/{stamp}",
            state="waiting",
            **(asdict(verdict) if verdict else {}),
        )

    def start(self, job: Job) -> None:
        sql = "UPDATE jobs SET state = 'running', attempts = ? WHERE id = ?"
        self._ledger.execute(sql, job.attempts + 1, job.id)

    def put_back(self, job: Job, attempts: int) -> None:
        sql = "UPDATE jobs SET state = 'waiting', attempts = ? WHERE id = ?"
        self._ledger.execute(sql, attempts, job.id)

    def recover(self) -> None:
        """After a kill. The attempts stay counted, in case it was the job that did it."""
        self._ledger.execute("UPDATE jobs SET state = 'waiting' WHERE state = 'running'")

    def drop(self, job: Job) -> None:
        """As if its workbook had not been read."""
        with self._ledger.transaction():
            self._ledger.execute("DELETE FROM jobs WHERE id = ?", job.id)
            self.note_read(job.workbook, "")

    def fail(self, job: Job, reason: str) -> None:
        sql = "UPDATE jobs SET state = 'waiting', status = 'failed', reason = ? WHERE id = ?"
        self._ledger.execute(sql, reason, job.id)

    def answer(self, job: Job, summary: Summary) -> None:
        self._ledger.execute(
            "UPDATE jobs SET state = 'answered', status = ?, headline = ?, saving = ?, plans = ?"
            " WHERE id = ?",
            summary.status,
            summary.headline,
            summary.saving,
            json.dumps(summary.plans, default=asdict),
            job.id,
        )

    def publish(self, job: Job, now: float) -> None:
        sql = "UPDATE jobs SET state = 'published', published = ? WHERE id = ?"
        self._ledger.execute(sql, now, job.id)

    def mailed(self, workbook: str) -> str | None:
        sql = "SELECT mailed FROM workbooks WHERE name = ?"
        fingerprint: str | None = self._ledger.value(sql, workbook)
        return fingerprint

    def note_mailed(self, workbook: str, fingerprint: str) -> None:
        sql = "UPDATE workbooks SET mailed = ? WHERE name = ?"
        self._ledger.execute(sql, fingerprint, workbook)

    def waiting(self, replaced: bool) -> Iterator[Job]:
        """Those that a later save has replaced, or else the others."""
        return self._queue(f"state = 'waiting' AND {_REPLACED} = ?", replaced)

    def answered(self) -> Iterator[Job]:
        return self._queue("state = 'answered'")

    def is_replaced(self, job: Job) -> bool:
        return bool(self._ledger.value(f"SELECT {_REPLACED} FROM jobs WHERE id = ?", job.id))

    def unfinished(self) -> list[Job]:
        return self._select("state IN ('waiting', 'running', 'answered') ORDER BY id")

    def progress(self) -> tuple[int, int]:
        """Changes whenever a job is added or published."""
        sql = "SELECT count(*) FROM jobs WHERE state IN ('waiting', 'running', 'answered')"
        return self._ledger.value("SELECT max(id) FROM jobs"), self._ledger.value(sql)

    def last(self, workbook: str) -> Job | None:
        """The workbook's last save, answered or not."""
        return next(iter(self._select("workbook = ? ORDER BY id DESC LIMIT 1", workbook)), None)

    def latest_results(self) -> list[Job]:
        """For each workbook, the last save that has a result; the newest first."""
        latest = "SELECT max(id) FROM jobs WHERE state = 'published' GROUP BY workbook"
        return self._select(f"id IN ({latest}) ORDER BY id DESC")

    def is_overtaken(self, job: Job) -> bool:
        sql = "SELECT 1 FROM jobs WHERE workbook = ? AND id > ? AND state = 'published'"
        return bool(self._ledger.value(sql, job.workbook, job.id))

    def undigested(self) -> list[Job]:
        return self._select("state = 'published' AND digest IS NULL ORDER BY workbook, id")

    def note_digested(self, digest: int) -> None:
        sql = "UPDATE jobs SET digest = ? WHERE state = 'published' AND digest IS NULL"
        self._ledger.execute(sql, digest)

    def plans(self, job: Job) -> Plans:
        return _plans(self._ledger.value("SELECT plans FROM jobs WHERE id = ?", job.id))

    def previous_plans(self, job: Job) -> Plans:
        """Those of the workbook's last solved save before this one."""
        sql = (
            "SELECT plans FROM jobs WHERE workbook = ? AND id < ? AND status = 'solved'"
            " ORDER BY id DESC LIMIT 1"
        )
        return _plans(self._ledger.value(sql, job.workbook, job.id))

    def _folder(self, workbook: str) -> str | None:
        sql = "SELECT folder FROM workbooks WHERE name = ?"
        folder: str | None = self._ledger.value(sql, workbook)
        return folder

    def _queue(self, condition: str, *values: object) -> Iterator[Job]:
        """Oldest first, fetched as they are needed: thousands may wait."""
        after = 0
        while page := self._select(f"{condition} AND id > ? ORDER BY id LIMIT 20", *values, after):
            yield from page
            after = page[-1].id

    def _select(self, condition: str, *values: object) -> list[Job]:
        rows = self._ledger.execute(f"SELECT {_COLUMNS} FROM jobs WHERE {condition}", *values)
        return [Job(**row) for row in rows]


def _plans(stored: str | None) -> Plans:
    return {
        scenario: None if plan is None else tuple(Station(**station) for station in plan)
        for scenario, plan in json.loads(stored or "{}").items()
    }
