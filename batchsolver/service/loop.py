"""The service's loop, which runs for one pass or for ever.

In each turn, every step does what it can, and none waits for another.
"""

import logging
import math
from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import NamedTuple

from batchsolver.service.context import Context
from batchsolver.service.faults import SetupError
from batchsolver.service.intake.changes import Intake
from batchsolver.service.intake.inbox import FileEvents
from batchsolver.service.ledger.instance import Heartbeat, Mode
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.mail.sender import Sender
from batchsolver.service.publish import index, schedule
from batchsolver.service.publish.digest import Digests
from batchsolver.service.publish.outbox import Outbox
from batchsolver.service.workers.dispatch import Dispatcher
from batchsolver.service.workers.pool import WorkerPool

log = logging.getLogger(__name__)

TURN_SECONDS = 0.1
HEARTBEAT_SECONDS = 10  # between two scans that are written down
EVENT_SECONDS = 0.2  # between two scans that events bring forward
SCAN_SHARE = 0.02  # of a core, which timed scans of a large inbox keep under
# To limit the load on a network share, the pause after a scan is at least this many times as long.
PAUSE_FACTOR = 4

_OUTBOX = "reach the outbox"
_STOPPED = "The service was stopped. Workbooks will be answered once it is started again."


class Service:
    """The steps that take a workbook from the inbox to the outbox and the mail."""

    def __init__(
        self,
        context: Context,
        pool: WorkerPool,
        mode: Mode,
        *,
        again: bool = False,
        on_result: Callable[[Job], None] = lambda job: None,
    ) -> None:
        self.context = context
        self.pool = pool
        self.intake = Intake(context, again=again)
        self.scan_seconds = 0  # between scans, so that `status` can tell when one is late
        self._mode = mode
        self._dispatcher = Dispatcher(context, pool)
        self._outbox = Outbox(context, on_result)
        self._index = index.Index(context, self.intake, self._outbox)
        self._digests = Digests(context)
        mail, waits = context.config.mail, mode == "run"
        self._sender = Sender(mail, context.mail, context.clock, waits=waits) if mail else None
        self._attempt = context.faults.attempt
        self._recovered = False
        self._heartbeat: Heartbeat | None = None

    def scan(self, *, in_hand_only: bool = False) -> bool:
        """Look at both folders, and say whether the inbox was there."""
        if not self.context.ledger.is_in_place:
            raise SetupError(
                f"The ledger in {self.context.config.state} was deleted or replaced while the "
                "service ran, so nothing more can be recorded. Start the service again."
            )
        if not self._recovered:
            self._attempt("take up the last run's work", self._recover)
        self._attempt(_OUTBOX, self._reach_outbox)
        return self._attempt("scan the inbox", partial(self.intake.scan, in_hand_only=in_hand_only))

    def turn(self) -> bool:
        """Do each step once, and say whether workbooks are in hand and not held up by a fault."""
        busy = self.intake.take()
        self._dispatcher.collect()
        busy |= self._attempt("solve workbooks", self._solve) or bool(self.pool.tasks)
        if not self.context.faults.has(_OUTBOX):
            busy |= self._attempt(_OUTBOX, self._outbox.publish)
        if not self.context.faults.has(_OUTBOX):
            busy |= self._attempt("write the digest", partial(self._digests.publish, self._outbox))
            busy |= self._attempt(index.STEP, partial(self._index.update, busy=busy))
        self._attempt("write to the ledger", self._write_heartbeat)
        return busy

    def send_mail(self) -> bool:
        """Start the mail that is due, and say whether any is going out."""
        return self._sender is not None and self._attempt("send mail", self._sender.step)

    def make_digest(self) -> bool:
        """Make the digest, and say whether that worked. Later turns publish and mail it."""
        return self._attempt("make the digest", self._make_digest)

    def close(self) -> None:
        self._attempt("put the running jobs back", self._dispatcher.stop)
        if self._sender:
            self._sender.stop()
        if self._mode == "watch" and not self.context.faults.has(_OUTBOX):
            self._attempt(index.STEP, partial(self._index.update, busy=False, notice=_STOPPED))
        self._heartbeat = None
        self._attempt("write to the ledger", self._write_heartbeat)

    def _recover(self) -> None:
        self.intake.recover()
        self._recovered = True

    def _reach_outbox(self) -> None:
        self._outbox.require()
        self._index.check()

    def _solve(self) -> bool:
        if not self._recovered:
            return False
        spare = 1 if self._mode == "watch" and not self.pool.tasks else 0  # for the next save
        return self._dispatcher.step(expected=max(len(self.intake.arriving), spare))

    def _make_digest(self) -> bool:
        with self.context.ledger.transaction():
            schedule.note_done(self.context.ledger, self.context.clock.wall())
            self._digests.make()
        return True

    def _write_heartbeat(self) -> None:
        context, scanned = self.context, self.intake.scanned
        last = self._heartbeat or Heartbeat.load(context.ledger)
        is_recent = abs((scanned or 0) - (last.scanned or 0)) < HEARTBEAT_SECONDS
        if scanned is None or (self._heartbeat and is_recent):
            scanned = last.scanned
        faults = context.faults.texts
        heartbeat = Heartbeat(self._mode, scanned, self.intake.arriving, faults, self.scan_seconds)
        if heartbeat != self._heartbeat:
            heartbeat.save(context.ledger)
            self._heartbeat = heartbeat


class _Scan(NamedTuple):
    """Whether a scan found the inbox, and the earliest times for the next one."""

    is_good: bool
    next_timed: float
    next_on_event: float


def _scan(service: Service, *, in_hand_only: bool = False) -> _Scan:
    clock, poll = service.context.clock, service.context.config.watch.poll_seconds
    started, cpu = clock.steady(), clock.cpu()
    is_good = service.scan(in_hand_only=in_hand_only)
    now, cpu = clock.steady(), clock.cpu() - cpu
    pause = PAUSE_FACTOR * max(now - started, cpu)
    timed = max(started + poll, started + cpu / SCAN_SHARE, now + pause)
    service.scan_seconds = round(timed - started)
    return _Scan(is_good, timed, now + max(EVENT_SECONDS, pause))


def run_once(service: Service, stopping: Callable[[], bool], *, digest: bool = False) -> None:
    """Answer what is in the inbox now, and try all mail that waits."""
    scan = _scan(service)
    while not stopping():
        busy = service.turn()
        if busy and service.context.clock.steady() >= scan.next_timed:
            scan = _scan(service, in_hand_only=True)  # for what was deleted or replaced
        if digest and not busy:
            service.make_digest()
            digest = False
        elif service.send_mail() or busy:
            service.pool.wait(TURN_SECONDS)
        else:
            return


class WatchLoop:
    """The loop of `watch`: it scans by timer and on file events, and makes the digest."""

    def __init__(self, service: Service) -> None:
        self._service = service
        self._context = service.context
        self._events = FileEvents(service.context.config.inbox)
        self._scan_due = self._event_scan_due = -math.inf
        self._digest_by: float | None = None  # set during the nightly pass

    def run(self, stopping: Callable[[], bool]) -> None:
        log.info(
            "Watching %s; results go to %s", self._context.config.inbox, self._context.config.outbox
        )
        for warning in schedule.warnings(self._context.config.nightly, self._context.clock.wall()):
            log.warning("%s", warning)
        with closing(self):
            while not stopping():
                self.turn()
                self._service.pool.wait(TURN_SECONDS)
        log.info("Stopping")

    def turn(self) -> bool:
        """Do whatever is due, and say whether there is work in hand."""
        now = self._context.clock.steady()
        if now >= self._scan_due or (self._events.pending and now >= self._event_scan_due):
            self._scan(now)
        busy = self._service.turn()
        if self._digest_by is not None and (not busy or now >= self._digest_by):
            self._digest_by = None
            busy |= self._service.make_digest()
        return self._service.send_mail() or busy

    def close(self) -> None:
        self._events.disconnect()

    def _scan(self, now: float) -> None:
        context = self._context
        self._events.pending = False
        is_good, self._scan_due, self._event_scan_due = _scan(self._service)
        if is_good:
            self._events.connect()
        else:
            self._events.disconnect()
        attempt = context.faults.attempt
        if self._digest_by is None and attempt("keep the schedule", self._is_night):
            self._digest_by = now + context.config.job_seconds

    def _is_night(self) -> bool:
        return schedule.is_due(
            self._context.config.nightly, self._context.ledger, self._context.clock.wall()
        )
