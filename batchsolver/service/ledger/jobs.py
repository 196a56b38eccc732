"""Jobs, one for each save. A job goes from waiting to running to answered to published."""

import json
import math
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass, fields
from pathlib import PurePosixPath
from typing import Literal

from batchsolver.analysis.result import Status
from batchsolver.model.plan import Plan, Station
from batchsolver.service import naming
from batchsolver.service.ledger.database import Ledger

State = Literal["waiting", "running", "answered", "published", "cancelled"]
Plans = dict[str, Plan | None]  # by scenario; None where no plan was found


@dataclass(frozen=True)
class Verdict:
    """What to report in place of solving."""

    status: Status
    reason: str


@dataclass(frozen=True, kw_only=True)
class JobSummary:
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
    since: float | None  # when it was taken in, or last started
    published: float | None

    @property
    def file_name(self) -> str:
        return naming.file_name(self.workbook)

    @property
    def verdict(self) -> Verdict | None:
        return Verdict(self.status, self.reason) if self.status and self.reason else None


_COLUMNS = ", ".join(field.name for field in fields(Job))
_UNFINISHED = "state IN ('waiting', 'running', 'answered')"


class Jobs:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def next_id(self) -> int:
        return int(self._ledger.value("SELECT coalesce(max(id), 0) + 1 FROM jobs"))

    def add(
        self, workbook: str, sha256: str | None, stamp: str, now: float, verdict: Verdict | None
    ) -> None:
        """Add a waiting job.

        `stamp` names its result's folder, unless it is taken or sorts too early.
        """
        folder = self._ledger.value("SELECT folder FROM workbooks WHERE name = ?", workbook)
        if last := self.last(workbook):
            stamp = naming.stamp_after(PurePosixPath(last.folder).name, stamp)
        while self._ledger.value("SELECT 1 FROM jobs WHERE folder = ?", f"{folder}/{stamp}"):
            stamp = naming.stamp_after(stamp, stamp)
        self._ledger.insert(
            "jobs",
            id=self.next_id(),
            workbook=workbook,
            sha256=sha256,
            folder=f"{folder}/{stamp}",
            state="waiting",
            since=now,
            **(asdict(verdict) if verdict else {}),
        )

    def start(self, job: Job, now: float) -> None:
        sql = "UPDATE jobs SET state = 'running', attempts = ?, since = ? WHERE id = ?"
        self._ledger.execute(sql, job.attempts + 1, now, job.id)

    def put_back(self, job: Job, attempts: int) -> None:
        sql = "UPDATE jobs SET state = 'waiting', attempts = ? WHERE id = ?"
        self._ledger.execute(sql, attempts, job.id)

    def recover(self) -> None:
        """Queue again the jobs that a kill cut off.

        Their attempts count, as one may be the cause.
        """
        self._ledger.execute("UPDATE jobs SET state = 'waiting' WHERE state = 'running'")

    def cancel(self, workbook: str) -> bool:
        """Cancel the workbook's unanswered job, and say whether it had one."""
        where = "workbook = ? AND state IN ('waiting', 'running')"
        if not self._ledger.value(f"SELECT 1 FROM jobs WHERE {where}", workbook):
            return False
        self._ledger.execute(f"UPDATE jobs SET state = 'cancelled' WHERE {where}", workbook)
        return True

    def cancelled(self) -> list[Job]:
        return self._select("state = 'cancelled'")

    def delete(self, job: Job) -> None:
        self._ledger.execute("DELETE FROM jobs WHERE id = ?", job.id)

    def fail(self, job: Job, reason: str) -> None:
        sql = "UPDATE jobs SET state = 'waiting', status = 'failed', reason = ? WHERE id = ?"
        self._ledger.execute(sql, reason, job.id)

    def answer(self, job: Job, summary: JobSummary) -> None:
        self._ledger.execute(
            "UPDATE jobs SET state = 'answered', status = ?, headline = ?, saving = ?, plans = ?"
            " WHERE id = ?",
            summary.status,
            summary.headline,
            summary.saving,
            zlib.compress(json.dumps(summary.plans, default=vars).encode()),
            job.id,
        )

    def publish(self, job: Job, now: float) -> None:
        sql = "UPDATE jobs SET state = 'published', published = ? WHERE id = ?"
        self._ledger.execute(sql, now, job.id)

    def waiting(self, *, newest_first: bool = False) -> Iterator[Job]:
        return self._queue("waiting", newest_first)

    def answered(self) -> Iterator[Job]:
        return self._queue("answered")

    def unfinished(self) -> list[Job]:
        return self._select(f"{_UNFINISHED} ORDER BY id")

    def last(self, workbook: str, before: float = math.inf) -> Job | None:
        """Return the workbook's last job, answered or not, or its last one `before` that id."""
        where = "workbook = ? AND id < ? AND state != 'cancelled' ORDER BY id DESC LIMIT 1"
        return next(iter(self._select(where, workbook, before)), None)

    def latest_results(self) -> list[Job]:
        """Return each workbook's last job that has a result, the newest first."""
        latest = "SELECT max(id) FROM jobs WHERE state = 'published' GROUP BY workbook"
        return self._select(f"id IN ({latest}) ORDER BY id DESC")

    def is_overtaken(self, job: Job) -> bool:
        """Say whether a later save of the same workbook has been published."""
        sql = "SELECT 1 FROM jobs WHERE workbook = ? AND id > ? AND state = 'published'"
        return bool(self._ledger.value(sql, job.workbook, job.id))

    def undigested(self) -> list[Job]:
        return self._select("state = 'published' AND digest IS NULL ORDER BY workbook, id")

    def note_digested(self, digest: int) -> None:
        sql = "UPDATE jobs SET digest = ? WHERE state = 'published' AND digest IS NULL"
        self._ledger.execute(sql, digest)
        # Later digests compare only with each workbook's last solved save.
        self._ledger.execute(
            "UPDATE jobs SET plans = NULL WHERE plans IS NOT NULL AND digest IS NOT NULL AND id"
            " NOT IN (SELECT max(id) FROM jobs WHERE digest IS NOT NULL AND status = 'solved'"
            " GROUP BY workbook)"
        )

    def plans(self, job: Job) -> Plans:
        return _plans(self._ledger.value("SELECT plans FROM jobs WHERE id = ?", job.id))

    def previous_plans(self, job: Job) -> Plans:
        """Return the plans of the workbook's last solved save before this one."""
        sql = (
            "SELECT plans FROM jobs WHERE workbook = ? AND id < ? AND status = 'solved'"
            " ORDER BY id DESC LIMIT 1"
        )
        return _plans(self._ledger.value(sql, job.workbook, job.id))

    def _queue(self, state: State, newest_first: bool = False) -> Iterator[Job]:
        """Yield the jobs in a state. They are fetched a page at a time, as thousands may wait."""
        beyond = "< ? ORDER BY id DESC" if newest_first else "> ? ORDER BY id"
        last = math.inf if newest_first else 0
        while page := self._select(f"state = ? AND id {beyond} LIMIT 20", state, last):
            yield from page
            last = page[-1].id

    def _select(self, condition: str, *values: object) -> list[Job]:
        rows = self._ledger.execute(f"SELECT {_COLUMNS} FROM jobs WHERE {condition}", *values)
        return [Job(**row) for row in rows]


def _plans(stored: bytes | str | None) -> Plans:
    text = zlib.decompress(stored) if isinstance(stored, bytes) else stored
    return {
        scenario: None if plan is None else tuple(Station(**station) for station in plan)
        for scenario, plan in json.loads(text or "{}").items()
    }
