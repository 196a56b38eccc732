"""From a saved workbook to a job: wait until it is quiet and whole, then take a copy."""

import logging
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath

from batchsolver.service import naming
from batchsolver.service.context import Context
from batchsolver.service.intake.damage import condition
from batchsolver.service.intake.departures import Departures
from batchsolver.service.intake.inbox import (
    SUFFIXES,
    Listing,
    Sighting,
    as_opened,
    copy_out,
    list_inbox,
)
from batchsolver.service.ledger.heartbeat import PassedOver
from batchsolver.service.ledger.jobs import Verdict
from batchsolver.service.ledger.spool import JobFiles
from batchsolver.service.logs import RESULTS_LOG
from batchsolver.service.shares import Share
from batchsolver.workbook.formats.archive import DAMAGED
from batchsolver.workbook.formats.loading import MAX_BYTES

log = logging.getLogger(__name__)

FILES_AT_A_TIME = 10  # so that a flood holds up neither the workers nor a stop
SECOND_LOOK_SECONDS = 2
RESTLESS_SECONDS = 600  # after which a file that is never taken in counts as a trouble


@dataclass
class _Arrival:
    listed: Sighting
    since: float  # on our own clock: the file's times are the share's, or any old time
    due: float
    opened: Sighting | None = None  # where the open file is not as it was listed
    is_doubtful: bool = False


class Intake:
    def __init__(self, context: Context, *, again: bool = False) -> None:
        """With `again`, a workbook becomes a job even if its content was answered."""
        self._context = context
        self._share = Share(context.config.inbox, context.ledger)
        self._again = again
        self._read = {} if again else context.workbooks.signatures()
        self._departures = Departures(context)
        self._passed_over = PassedOver(context.ledger)
        self._arrivals: dict[str, _Arrival] = {}
        self._first_seen: dict[str, float] = {}  # of the arrivals, however often they change
        self.listing = Listing()
        self.revision = 0  # rises whenever a workbook is taken in, or leaves
        self.unsettled: list[str] = []  # changed since the last scan, and left for the next
        self.scanned: float | None = None  # when the last good scan was

    @property
    def arriving(self) -> list[str]:
        return list(self._arrivals)

    @property
    def incomplete(self) -> list[str]:
        """Of those arriving, the ones that look like a copy that has not finished."""
        return [name for name, arrival in self._arrivals.items() if arrival.is_doubtful]

    def recover(self) -> None:
        """Put the spool and the ledger in step, as after a kill or a restored backup."""
        context = self._context
        unfinished = context.jobs.unfinished()
        context.spool.sweep([job.id for job in unfinished])
        for job in unfinished:
            if not context.spool.of(job.id).folder.exists():
                with context.ledger.transaction():
                    context.jobs.delete(job)
                    context.workbooks.note_read(job.workbook, "")
                self._read.pop(job.workbook, None)
        context.jobs.recover()

    def scan(self, *, in_hand_only: bool = False) -> bool:
        """With `in_hand_only`, other workbooks are left for the next pass."""
        context = self._context
        self._share.check()
        listing = list_inbox(self._share.folder)
        self._report(listing)
        for name in self._departures.note(listing):
            self._read.pop(name, None)
        changed = {n for n, s in listing.workbooks.items() if self._read.get(n) != s.signature}
        if in_hand_only:
            changed &= {*self._arrivals, *(job.workbook for job in context.jobs.unfinished())}
        else:
            self.unsettled = []
        self._expect({name: listing.workbooks[name] for name in sorted(changed, key=_turn)})
        self.revision += (
            not self.scanned or listing.workbooks.keys() != self.listing.workbooks.keys()
        )
        self.listing, self.scanned = listing, context.clock.wall()
        return True

    def _expect(self, changed: dict[str, Sighting]) -> None:
        troubles, now = self._context.troubles, self._context.clock.steady()
        due, arrivals = now + self._context.config.watch.settle_seconds, {}
        for name, listed in changed.items():
            known = self._arrivals.get(name)
            arrivals[name] = (
                known if known and known.listed == listed else _Arrival(listed, now, due)
            )
        for name in self._first_seen.keys() - arrivals.keys():
            troubles.forget(_step(name))
            troubles.forget(f"copy {name}")
        self._arrivals = arrivals
        self._first_seen = {name: self._first_seen.get(name, now) for name in arrivals}
        patience = RESTLESS_SECONDS + due - now + self._context.config.watch.damaged_seconds
        for name, first in self._first_seen.items():
            if now - first > patience and not troubles.has(_step(name)):
                troubles.report(f"copy {name}", "it keeps changing. Close it, or save a copy.")

    def take(self) -> bool:
        """Make jobs of the workbooks that have settled, and say whether more are to come."""
        troubles, now = self._context.troubles, self._context.clock.steady()
        hopeful = [name for name in self._arrivals if not troubles.resting(_step(name))]
        for name in [n for n in hopeful if self._arrivals[n].due <= now][:FILES_AT_A_TIME]:
            troubles.attempt(_step(name), partial(self._take, name))
        return bool(hopeful)

    def _take(self, name: str) -> None:
        files = self._context.spool.fresh(self._context.jobs.next_id())
        is_job = False
        try:
            is_job = self._examine(name, files)
        finally:
            if not is_job:
                self._context.spool.discard(files)

    def _examine(self, name: str, files: JobFiles) -> bool:
        """Say whether a job was made."""
        arrival, now = self._arrivals[name], self._context.clock.steady()
        sighting, copy = arrival.opened or arrival.listed, files.workbook(naming.file_name(name))
        verdict: Verdict | None
        if sighting.size > MAX_BYTES:
            sha256, arrival.is_doubtful, verdict = None, True, _too_large(sighting.size)
        elif sha256 := copy_out(sighting, copy):
            found = condition(copy)
            arrival.is_doubtful = found != "whole"
            verdict = Verdict("rejected", DAMAGED) if found == "damaged" else None
        else:
            self._settle_anew(name, now)
            return False
        deadline = arrival.since + self._context.config.watch.damaged_seconds
        if arrival.is_doubtful and now < deadline:
            arrival.due = min(now + SECOND_LOOK_SECONDS, deadline)
            return False
        is_job = self._record(name, files, sha256, verdict)
        self._read[name] = self._arrivals.pop(name).listed.signature
        self.revision += 1
        del self._first_seen[name]
        self._context.troubles.forget(f"copy {name}")
        return is_job

    def _settle_anew(self, name: str, now: float) -> None:
        """The open file is not as listed. It has changed, or its listing is out of date."""
        arrival = self._arrivals[name]
        if arrival.opened is None and (opened := as_opened(arrival.listed)):
            arrival.opened, arrival.since = opened, now
            arrival.due = now + self._context.config.watch.settle_seconds
        else:
            del self._arrivals[name]
            self.unsettled.append(name)

    def _record(
        self, name: str, files: JobFiles, sha256: str | None, verdict: Verdict | None
    ) -> bool:
        context, now = self._context, self._context.clock.wall()
        with context.ledger.transaction():
            old_name = sha256 and self._departures.follow(name, sha256)
            context.workbooks.note_read(name, self._arrivals[name].listed.signature)
            last = context.jobs.last(name)
            # A file's name is the default title, so a new one needs a new report.
            is_retitled = old_name and _own_name(old_name) != _own_name(name)
            is_wanted = is_retitled or (self._again and last and last.state == "published")
            is_job = bool(is_wanted or not (last and sha256 and last.sha256 == sha256))
            is_replaced = is_job and context.jobs.cancel(name)
            if is_job:
                context.spool.keep(files)
                stamp = naming.stamp(now, context.config.nightly.zone)
                context.jobs.add(name, sha256, stamp, now, verdict)
        if old_name:
            self._read.pop(old_name, None)
            log.info("%s is now %s", old_name, name)
        if is_job:
            log.info("Took in %s" + ", and cancelled its earlier save" * is_replaced, name)
        return is_job

    def _report(self, listing: Listing) -> None:
        for name in self._passed_over.update(listing.passed_over):
            logging.getLogger(RESULTS_LOG).info(
                "Passed over %s: %s", name, listing.passed_over[name]
            )
        for name in self.listing.unreadable.keys() - listing.unreadable.keys():
            self._context.troubles.forget(f"look at {name}")
        for name, why in listing.unreadable.items():
            self._context.troubles.report(f"look at {name}", why)


def _own_name(workbook: str) -> str:
    return naming.key(PurePosixPath(workbook).name)


def _step(name: str) -> str:
    return f"take in {name}"


def _turn(name: str) -> tuple[str, int]:
    """Of `a.xls` and `a.xlsx` the second goes first, and so gets the plain folder name."""
    stem, _, suffix = name.lower().rpartition(".")
    return stem, SUFFIXES.index(f".{suffix}")


def _too_large(size: int) -> Verdict:
    return Verdict(
        "rejected",
        f"The file has {size / 10**6:,.1f} MB, and the limit is {MAX_BYTES // 10**6} MB. "
        "Copy the sheets that describe the line into a new workbook, and save that.",
    )
