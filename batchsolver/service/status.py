"""What the service is doing, and whether a person should look, as read from the ledger."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Any

from batchsolver.service.clock import DAY
from batchsolver.service.config import Config
from batchsolver.service.faults import SetupError, describe
from batchsolver.service.ledger.database import Ledger, has_ledger, loss_warning, unusable
from batchsolver.service.ledger.instance import Heartbeat, is_running
from batchsolver.service.ledger.jobs import Job, Jobs
from batchsolver.service.ledger.workbooks import PassedOver
from batchsolver.service.mail.problems import SHOWN_SECONDS, mail_problems
from batchsolver.service.mail.queue import Delivery, MailQueue
from batchsolver.text import count

FORMAT = 1
MIN_FREE_BYTES = 1_000_000


@dataclass
class _Readings:
    """As much of the service's state as could be read."""

    alive: bool = False
    is_read: bool = False  # the ledger, without which the rest is unknown
    faults: list[str] = field(default_factory=list)  # of the state folder itself
    heartbeat: Heartbeat = field(default_factory=Heartbeat)
    passed_over: dict[str, str] = field(default_factory=dict)
    unfinished: list[Job] = field(default_factory=list)
    latest: list[Job] = field(default_factory=list)
    unsent: list[Delivery] = field(default_factory=list)
    refused: list[Delivery] = field(default_factory=list)
    about_mail: list[str] = field(default_factory=list)


def read_status(config: Config, now: float, max_age: float | None = None) -> dict[str, Any]:
    """Return the document of `status --json`. Monitors depend on it: add keys, but change none."""
    found = _Readings()
    try:
        _take_readings(config, now, found)
    except SetupError as error:
        found.faults.append(str(error))
    except sqlite3.Error as error:
        found.faults.append(str(unusable(config.state, error)))
    except OSError as error:
        cure = "Run `status` under the service's account."
        found.faults.append(f"The state folder cannot be read: {describe(error)}. {cure}")
    heartbeat, unfinished = found.heartbeat, found.unfinished
    running = [job for job in unfinished if found.alive and job.state == "running"]
    waiting = [job for job in unfinished if job.state != "answered" and job not in running]
    if max_age is None and heartbeat.mode == "watch":
        max_age = max(60, 5 * config.watch.poll_seconds, 3 * heartbeat.scan_seconds)
    problems = [
        *found.faults,
        *_service_problems(found, now, DAY + 7200 if max_age is None else max_age),
        *heartbeat.troubles,
        *found.about_mail,
    ]
    recorded = {
        "mode": heartbeat.mode,
        "last_good_scan": heartbeat.scanned and _iso(heartbeat.scanned),
        "waiting": [job.workbook for job in waiting] + heartbeat.arriving,
        "running": [job.workbook for job in running],
        "unpublished": [job.workbook for job in unfinished if job.state == "answered"],
        "passed_over": [
            {"file": name, "reason": why} for name, why in sorted(found.passed_over.items())
        ],
        "done": {
            status: sum(job.status == status for job in found.latest)
            for status in ("solved", "rejected", "failed")
        },
        "unsent": [
            _delivery_record(d) | {"attempts": d.attempts, "next_try": _iso(max(d.due, now))}
            for d in found.unsent
        ],
        "refused": [_delivery_record(delivery) for delivery in found.refused],
    }
    return {
        "format": FORMAT,
        "healthy": not problems,
        "problems": problems,
        "alive": found.alive,
        **(recorded if found.is_read else dict.fromkeys(recorded)),
    }


def _take_readings(config: Config, now: float, found: _Readings) -> None:
    """Fill in `found`, and test for a full disk and a locked ledger.

    The service could write down neither.
    """
    if config.state.is_dir():
        if shutil.disk_usage(config.state).free < MIN_FREE_BYTES:
            found.faults.append(f"The disk of {config.state} is full. Make room on it.")
        found.alive = is_running(config.state)
    if loss := loss_warning(config):
        found.faults.append(loss)
    if not has_ledger(config.state):
        found.is_read = not loss
        return
    with closing(Ledger(config.state, to_read=True)) as ledger:
        jobs, mail = Jobs(ledger), MailQueue(ledger)
        found.heartbeat, found.passed_over = Heartbeat.load(ledger), PassedOver(ledger).reasons
        found.unfinished, found.latest = jobs.unfinished(), jobs.latest_results()
        found.unsent, found.refused = mail.unsent(), mail.refused(now - SHOWN_SECONDS, now)
        found.about_mail = mail_problems(config.mail, mail, now)
        found.is_read = True
        ledger.try_writing()


def _service_problems(found: _Readings, now: float, max_age: float) -> list[str]:
    heartbeat, problems = found.heartbeat, []
    if heartbeat.mode == "watch" and not found.alive:
        problems.append("`batchsolver watch` is no longer running.")
    elif found.unfinished and not (found.alive or heartbeat.troubles):
        left = count(len(found.unfinished), "workbook")
        problems.append(f"The last `batchsolver run` left {left} unanswered. Run it again.")
    if heartbeat.scanned is None:
        if not found.faults:
            problems.append("The inbox has never been scanned. Start `batchsolver watch` or `run`.")
    elif now - heartbeat.scanned > max_age:
        problems.append(f"The last good scan of the inbox was {_age(now - heartbeat.scanned)} ago.")
    elif heartbeat.scanned - now > 60:
        ahead = _age(heartbeat.scanned - now)
        problems.append(f"The last good scan of the inbox is dated {ahead} ahead. Check the clock.")
    return problems


def _delivery_record(delivery: Delivery) -> dict[str, Any]:
    return {
        "subject": delivery.subject,
        "recipient": delivery.recipient,
        "queued": _iso(delivery.made),
        "error": delivery.error,
    }


def _iso(when: float) -> str:
    return datetime.fromtimestamp(when, UTC).isoformat(timespec="seconds")


def _age(seconds: float) -> str:
    for unit, length in (("day", DAY), ("hour", 3600), ("minute", 60)):
        if seconds >= 2 * length:
            return count(int(seconds // length), unit)
    return count(int(seconds), "second")
