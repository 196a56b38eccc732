"""Keeping the jobs in step with the inbox.

A saved workbook becomes a job once it is quiet and whole. One that leaves has its job cancelled,
and one that was moved is followed.
"""

import logging
from dataclasses import dataclass
from functools import partial
from itertools import takewhile
from pathlib import PurePosixPath

from batchsolver.service import naming
from batchsolver.service.context import Context
from batchsolver.service.intake.inbox import (
    SUFFIXES,
    Listing,
    Sighting,
    as_opened,
    condition,
    copy_out,
    list_inbox,
)
from batchsolver.service.ledger.jobs import Verdict
from batchsolver.service.ledger.spool import JobFiles
from batchsolver.service.ledger.workbooks import PassedOver
from batchsolver.service.logs import RESULTS_LOG
from batchsolver.service.shares import Share
from batchsolver.workbook.formats.errors import DAMAGED
from batchsolver.workbook.limits import MAX_BYTES

log = logging.getLogger(__name__)

FILES_AT_A_TIME = 10  # so that a flood holds up neither the workers nor a stop
SECOND_LOOK_SECONDS = 2
RESTLESS_SECONDS = 600  # after which a file that is never taken in counts as a fault
MOVE_SECONDS = 600  # the same bytes under another name, later than this, are a new workbook


@dataclass
class _Arrival:
    """A new or changed workbook that is waiting to settle."""

    listed: Sighting
    since: float  # on our own clock: the file's times are the share's, or any old time
    due: float
    opened: Sighting | None = None  # where the open file is not as it was listed
    looks_unfinished: bool = False


class Intake:
    """The intake scans the inbox, and makes a job of each workbook that has settled."""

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
        """Return the arriving workbooks that look like a copy that has not finished."""
        return [name for name, arrival in self._arrivals.items() if arrival.looks_unfinished]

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
        """List the inbox and note what changed.

        With `in_hand_only`, new work waits for the next pass.
        """
        context = self._context
        self._share.require()
        listing = list_inbox(self._share.folder)
        self._report(listing)
        for name in self._departures.note(listing):
            self._read.pop(name, None)
        changed = {n for n, s in listing.workbooks.items() if self._read.get(n) != s.signature}
        if in_hand_only:
            changed &= {*self._arrivals, *(job.workbook for job in context.jobs.unfinished())}
        else:
            self.unsettled = []
        self._expect({name: listing.workbooks[name] for name in sorted(changed, key=_intake_order)})
        self.revision += (
            not self.scanned or listing.workbooks.keys() != self.listing.workbooks.keys()
        )
        self.listing, self.scanned = listing, context.clock.wall()
        return True

    def _expect(self, changed: dict[str, Sighting]) -> None:
        """Start the wait for each changed workbook, and report one that never keeps still."""
        faults, now = self._context.faults, self._context.clock.steady()
        due, arrivals = now + self._context.config.watch.settle_seconds, {}
        for name, listed in changed.items():
            known = self._arrivals.get(name)
            arrivals[name] = (
                known if known and known.listed == listed else _Arrival(listed, now, due)
            )
        for name in self._first_seen.keys() - arrivals.keys():
            faults.forget(_step(name))
            faults.forget(f"copy {name}")
        self._arrivals = arrivals
        self._first_seen = {name: self._first_seen.get(name, now) for name in arrivals}
        patience = RESTLESS_SECONDS + due - now + self._context.config.watch.damaged_seconds
        for name, first in self._first_seen.items():
            if now - first > patience and not faults.has(_step(name)):
                faults.report(f"copy {name}", "it keeps changing. Close it, or save a copy.")

    def take(self) -> bool:
        """Make jobs of the workbooks that have settled, and say whether more are to come."""
        faults, now = self._context.faults, self._context.clock.steady()
        pending = [name for name in self._arrivals if not faults.resting(_step(name))]
        for name in [n for n in pending if self._arrivals[n].due <= now][:FILES_AT_A_TIME]:
            faults.attempt(_step(name), partial(self._take, name))
        return bool(pending)

    def _take(self, name: str) -> None:
        files = self._context.spool.fresh(self._context.jobs.next_id())
        is_job = False
        try:
            is_job = self._examine(name, files)
        finally:
            if not is_job:
                self._context.spool.discard(files)

    def _examine(self, name: str, files: JobFiles) -> bool:
        """Copy a workbook, make a job of it if it is whole and new, and say whether it did."""
        arrival, now = self._arrivals[name], self._context.clock.steady()
        sighting, copy = arrival.opened or arrival.listed, files.workbook(naming.file_name(name))
        verdict: Verdict | None
        if sighting.size > MAX_BYTES:
            sha256, arrival.looks_unfinished, verdict = None, True, _too_large(sighting.size)
        elif sha256 := copy_out(sighting, copy):
            found = condition(copy)
            arrival.looks_unfinished = found != "whole"
            verdict = Verdict("rejected", DAMAGED) if found == "damaged" else None
        else:
            self._settle_anew(name, now)
            return False
        deadline = arrival.since + self._context.config.watch.damaged_seconds
        if arrival.looks_unfinished and now < deadline:
            arrival.due = min(now + SECOND_LOOK_SECONDS, deadline)
            return False
        is_job = self._record(name, files, sha256, verdict)
        self._read[name] = self._arrivals.pop(name).listed.signature
        self.revision += 1
        del self._first_seen[name]
        self._context.faults.forget(f"copy {name}")
        return is_job

    def _settle_anew(self, name: str, now: float) -> None:
        """Wait again for a file that is not as listed: it has changed, or the listing is stale."""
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
        """Note in the ledger that a workbook was read, and say whether that made a job."""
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
            log.info(
                "Took in %s%s", name, ", and cancelled its earlier save" if is_replaced else ""
            )
        return is_job

    def _report(self, listing: Listing) -> None:
        for name in self._passed_over.update(listing.passed_over):
            logging.getLogger(RESULTS_LOG).info(
                "Passed over %s: %s", name, listing.passed_over[name]
            )
        for name in self.listing.unreadable.keys() - listing.unreadable.keys():
            self._context.faults.forget(f"look at {name}")
        for name, why in listing.unreadable.items():
            self._context.faults.report(f"look at {name}", why)


class Departures:
    """The workbooks that have left the inbox, by being deleted or moved."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._present = context.workbooks.present()

    def note(self, listing: Listing) -> list[str]:
        """Cancel the jobs of workbooks that have left, and return their names.

        Those must be read again if they come back.
        """
        context, listed = self._context, listing.workbooks.keys()
        out_of_sight = tuple(f"{name}/" for name in listing.unreadable)
        missing = {n for n in self._present - listed if not f"{n}/".startswith(out_of_sight)}
        found = listed - self._present
        if not (missing or found):
            return []
        with context.ledger.transaction():
            context.workbooks.note_missing(missing, context.clock.wall())
            context.workbooks.note_missing(found, None)
            cancelled = [name for name in sorted(missing) if context.jobs.cancel(name)]
            for name in cancelled:
                context.workbooks.note_read(name, "")
        self._present = self._present - missing | found
        for name in cancelled:
            log.info("Cancelled %s, which is no longer in the inbox", name)
        return cancelled

    def follow(self, name: str, sha256: str) -> str | None:
        """If this content has just left under another name, take over that name's history.

        Return the old name, or None if there is none.
        """
        workbooks, jobs = self._context.workbooks, self._context.jobs
        if (own := jobs.last(name)) and own.sha256 == sha256:
            return None
        gone = workbooks.missing_with(sha256, self._context.clock.wall() - MOVE_SECONDS)
        for old in sorted(gone, key=lambda old: _likeness(old, name), reverse=True):
            last = jobs.last(old)
            # An answer that is not yet published has its files under the old name.
            if not (
                last and (last.state == "published" or last.file_name == naming.file_name(name))
            ):
                continue
            if workbooks.folder(name) is None:
                workbooks.rename(old, name)
            else:  # the name has a past of its own, which stays
                workbooks.note_mailed(name, workbooks.mailed(old))
                workbooks.note_missing([old], 0)
            return old
        return None


def _own_name(workbook: str) -> str:
    return naming.key(PurePosixPath(workbook).name)


def _step(name: str) -> str:
    return f"take in {name}"


def _intake_order(name: str) -> tuple[str, int]:
    """Return a sort key that puts `a.xlsx` before `a.xls`, so that it gets the folder `a`."""
    stem, _, suffix = name.lower().rpartition(".")
    return stem, SUFFIXES.index(f".{suffix}")


def _too_large(size: int) -> Verdict:
    return Verdict(
        "rejected",
        f"The file has {size / 10**6:,.1f} MB, and the limit is {MAX_BYTES // 10**6} MB. "
        "Copy the sheets that describe the line into a new workbook, and save that.",
    )


def _likeness(old: str, new: str) -> int:
    """Count the last parts of two paths that agree, to choose among copies with the same bytes."""
    ends = (reversed(PurePosixPath(naming.key(name)).parts) for name in (old, new))
    return len(list(takewhile(lambda pair: pair[0] == pair[1], zip(*ends, strict=False))))
