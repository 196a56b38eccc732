"""`outbox/index.html`: each workbook's latest result, what is on its way, and what is not."""

import math
import os
from dataclasses import dataclass
from typing import NamedTuple

from batchsolver.service import naming
from batchsolver.service.context import Context
from batchsolver.service.intake.changes import Intake
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.mail.problems import mail_notices
from batchsolver.service.publish import templating
from batchsolver.service.publish.outbox import Outbox

STEP = f"write {naming.INDEX}"
PAUSE_SECONDS = 2  # for each thousand workbooks, between two writings while work goes on
CHECK_SHARE = 0.005  # of the time, which looking for deleted results keeps under

_LINKS = {naming.RESULT_WORKBOOK: "Excel", naming.MARKED_COPY: "Marked copy"}


@dataclass(frozen=True, kw_only=True)
class IndexEntry:
    job: Job
    when: str
    report: str | None  # None once it was deleted
    result_workbook: str | None
    folder: str | None
    files: dict[str, str]  # links, by their words
    note: str | None


class UnansweredFile(NamedTuple):
    """A file that has no result yet, or will get none."""

    name: str
    words: str
    since: str = ""


class Index:
    """The index page, which is written only when what it shows has changed."""

    def __init__(self, context: Context, intake: Intake, outbox: Outbox) -> None:
        self._context, self._intake, self._outbox = context, intake, outbox
        self._shown: object = None
        self._files: dict[str, set[str]] = {}  # in each result's folder that it lists
        self._write_due = self._check_due = -math.inf

    def check(self) -> None:
        """Notice that the index or a result was deleted."""
        context, started = self._context, self._context.clock.steady()
        if not (context.config.outbox / naming.INDEX).exists():
            self._shown = None
        if started >= self._check_due and self._files:
            files = {folder: self._list(folder) for folder in self._files}
            if files != self._files:
                self._files, self._shown = files, None
            self._check_due = started + (context.clock.steady() - started) / CHECK_SHARE

    def update(self, *, busy: bool, notice: str | None = None) -> None:
        context, intake, now = self._context, self._intake, self._context.clock.steady()
        if busy and now < self._write_due:
            return
        troubles = [notice] if notice else []
        troubles += context.faults.texts_except(STEP)
        troubles += mail_notices(context.config.mail, context.mail, context.clock.wall())
        in_hand, passed_over = self._in_hand(), intake.listing.passed_over
        shown = (intake.revision, in_hand, passed_over, troubles)
        if shown != self._shown:
            coming = dict.fromkeys(row.name for row in in_hand)
            page = templating.render(
                naming.INDEX,
                context.config.templates,
                entries=self._entries(set(coming)),
                in_hand=in_hand,
                coming=list(coming),
                passed_over=[UnansweredFile(*pair) for pair in sorted(passed_over.items())],
                troubles=troubles,
                written=self._moment(context.clock.wall()),
            )
            self._outbox.write(naming.INDEX, page)
            self._shown = shown
        if busy:
            self._write_due = now + PAUSE_SECONDS * (1 + len(intake.listing.workbooks) // 1000)

    def _in_hand(self) -> list[UnansweredFile]:
        """List the files that wait, in the order in which they will be answered."""
        words = {"answered": "Waiting to be copied here", "running": "Running"}
        jobs = self._context.jobs.unfinished()
        in_hand = [
            UnansweredFile(job.workbook, words.get(state, "Waiting"), self._moment(job.since))
            for state in ("answered", "running", "waiting")
            for job in jobs
            if job.state == state
        ]
        incomplete = set(self._intake.incomplete)
        for name in self._intake.arriving:
            why = "the copy to finish" if name in incomplete else "the save to finish"
            in_hand.append(UnansweredFile(name, f"Waiting for {why}"))
        return in_hand

    def _entries(self, coming: set[str]) -> list[IndexEntry]:
        latest, known = self._context.jobs.latest_results(), self._files
        self._files = {j.folder: known.get(j.folder) or self._list(j.folder) for j in latest}
        entries = []
        for job in latest:
            links = {name: templating.link(job.folder, name) for name in self._files[job.folder]}
            note = None
            if job.workbook in coming:
                note = "A newer answer is on its way."
            elif self._intake.scanned and job.workbook not in self._intake.listing.workbooks:
                if not links:
                    continue  # pruned
                note = "No longer in the inbox."
            elif naming.REPORT not in links:
                note = "Its report was deleted. Change the workbook and save it for a new one."
            entries.append(
                IndexEntry(
                    job=job,
                    when=self._moment(job.published),
                    report=links.get(naming.REPORT),
                    result_workbook=links.get(naming.RESULT_WORKBOOK),
                    folder=templating.link(job.folder, "") if links else None,
                    files={words: links[name] for name, words in _LINKS.items() if name in links},
                    note=note,
                )
            )
        return entries

    def _list(self, folder: str) -> set[str]:
        """List those files of a result that the index links."""
        try:
            with os.scandir(self._context.config.outbox / folder) as files:
                return {file.name for file in files} & {naming.REPORT, *_LINKS}
        except (FileNotFoundError, NotADirectoryError):
            return set()
        except OSError:  # out of our sight, but perhaps not of the engineer's
            return {naming.REPORT}

    def _moment(self, when: float | None) -> str:
        return "" if when is None else naming.moment(when, self._context.config.nightly.zone)
