"""The digest: what was answered since the last one, the savings, and the plans that changed."""

import logging
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import NamedTuple, get_args

from batchsolver.analysis.result import Status
from batchsolver.model.plan import Plan
from batchsolver.report import plan_wording
from batchsolver.service import naming
from batchsolver.service.context import Context
from batchsolver.service.ledger.database import Ledger
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.mail.message import MAX_ATTACHED_BYTES, MailMessage, new_message_id
from batchsolver.service.mail.problems import mail_problems
from batchsolver.service.publish import schedule, templating
from batchsolver.service.publish.outbox import Outbox
from batchsolver.text import count, shortened

log = logging.getLogger(__name__)

FOLDER = "digests"
ROWS_IN_MAIL = 30  # of each list, as mail programs clip a long body; the attachment has them all


@dataclass(frozen=True, kw_only=True)
class DigestEntry:
    job: Job
    when: str
    report: str  # a link from the digest in the outbox
    replaced: bool  # by the result of a later save
    changes: list[str]  # from the workbook's previous solved result


class Made(NamedTuple):
    made: float
    file: str  # in the outbox


def last_digest(ledger: Ledger) -> Made | None:
    rows = ledger.execute("SELECT made, file FROM digests ORDER BY id DESC LIMIT 1")
    return Made(*rows[0]) if rows else None


class Digests:
    def __init__(self, context: Context) -> None:
        self._context = context

    def make(self) -> None:
        """Record a digest and queue its mail, both or neither."""
        context, now = self._context, self._context.clock.wall()
        with context.ledger.transaction():
            file = self._new_file(now)
            # A digest from a clock that was ahead is not where this one starts.
            since = context.ledger.value("SELECT max(made) FROM digests WHERE made <= ?", now)
            variables = self._variables(since, now, file)
            page = self._render("digest.html", variables, links=True)
            context.jobs.note_digested(
                context.ledger.insert("digests", made=now, file=file, html=page)
            )
            self._queue_mail(variables, now, file)
        log.info("Made the digest: %s", variables["tally"])

    def publish(self, outbox: Outbox) -> None:
        ledger = self._context.ledger
        for file, page in ledger.execute("SELECT file, html FROM digests WHERE html IS NOT NULL"):
            outbox.write(file, page)
            ledger.execute("UPDATE digests SET html = NULL WHERE file = ?", file)

    def _new_file(self, now: float) -> str:
        ledger, zone = self._context.ledger, self._context.config.nightly.zone
        stamp, last = naming.stamp(now, zone), last_digest(ledger)
        if last:
            stamp = naming.stamp_after(PurePosixPath(last.file).stem, stamp)
        # A clock that was ahead may have used the name.
        while ledger.value("SELECT 1 FROM digests WHERE file = ?", f"{FOLDER}/{stamp}.html"):
            stamp = naming.stamp_after(stamp, stamp)
        return f"{FOLDER}/{stamp}.html"

    def _variables(self, since: float | None, now: float, file: str) -> dict[str, object]:
        context, zone = self._context, self._context.config.nightly.zone
        entries = [
            DigestEntry(
                job=job,
                when=naming.moment(job.published or 0, zone),
                report=f"../{templating.link(job.folder)}",
                replaced=context.jobs.is_overtaken(job),
                changes=self._changes(job),
            )
            for job in context.jobs.undigested()
        ]
        by_status = {s: [e for e in entries if e.job.status == s] for s in get_args(Status)}
        tally = [f"{len(listed):,} {status}" for status, listed in by_status.items() if listed]
        return {
            "date": naming.moment(now, zone).split()[0],
            "since": since and naming.moment(since, zone),
            "tally": ", ".join(tally) or "nothing new",
            "changed": [entry for entry in entries if entry.changes],
            **by_status,
            "attention": self._attention(since or 0, now),
            "place": context.config.outbox / file,
        }

    def _changes(self, job: Job) -> list[str]:
        before = self._context.jobs.previous_plans(job)
        return [
            f"{shortened(scenario)}: {_change(before[scenario], plan)}"
            for scenario, plan in self._context.jobs.plans(job).items()
            if scenario in before and _stations(before[scenario]) != _stations(plan)
        ]

    def _attention(self, since: float, now: float) -> list[str]:
        context = self._context
        notes = context.faults.texts
        if unfinished := len(context.jobs.unfinished()):
            notes.append(f"Still to be answered: {count(unfinished, 'workbook')}.")
        notes += mail_problems(context.config.mail, context.mail, now)
        notes += [delivery.loss for delivery in context.mail.refused(since, now)]
        return notes + schedule.warnings(context.config.nightly, now)

    def _queue_mail(self, variables: dict[str, object], now: float, file: str) -> None:
        mail = self._context.config.mail
        if not (mail and mail.to):
            return
        whole = self._render("digest.html", variables).encode()
        self._context.mail.add(
            MailMessage(
                message_id=new_message_id(mail.sender_domain),
                made=now,
                recipients=list(dict.fromkeys(mail.to)),
                subject=f"batchsolver digest, {variables['date']}: {variables['tally']}",
                text=self._render("digest.txt", variables, most=ROWS_IN_MAIL),
                html=self._render("digest.html", variables, most=ROWS_IN_MAIL),
                attachments={"digest.html": whole if len(whole) <= MAX_ATTACHED_BYTES else None},
                place=str(self._context.config.outbox / file),
            )
        )

    def _render(
        self, name: str, variables: dict[str, object], links: bool = False, most: int | None = None
    ) -> str:
        return templating.render(
            name, self._context.config.templates, links=links, most=most, **variables
        )


def _stations(plan: Plan | None) -> object:
    """Say how a plan has changed. Rows that merely moved in the sheet are no change."""
    return None if plan is None else set(plan)


def _change(old: Plan | None, new: Plan | None) -> str:
    if new is None:
        return f"now no plan; it was {plan_wording.stations(old or ())}"
    if old is None:
        return f"now {plan_wording.stations(new)}; there was no plan"
    return plan_wording.changes(old, new)
