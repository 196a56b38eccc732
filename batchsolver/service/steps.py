"""One turn of the service: each step does what it can, and none waits for another."""

import math
from collections.abc import Callable

from batchsolver.service import naming, schedule
from batchsolver.service.digest import Digests
from batchsolver.service.dispatch import Dispatcher
from batchsolver.service.index import render_index
from batchsolver.service.intake import Intake
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.mail.postman import Postman
from batchsolver.service.outbox import Outbox
from batchsolver.service.pool import Pool
from batchsolver.service.site import Site
from batchsolver.service.status import Mode, Pulse

INDEX_SECONDS = 2  # for each thousand workbooks, between two writings while results keep coming
PULSE_SECONDS = 10  # between two scans that are written down

_OUTBOX = "reach the outbox"
_INDEX = f"write {naming.INDEX}"


class Steps:
    def __init__(
        self,
        site: Site,
        pool: Pool,
        mode: Mode,
        *,
        again: bool = False,
        on_result: Callable[[Job], None] = lambda job: None,
    ) -> None:
        self.site = site
        self.pool = pool
        self.intake = Intake(site, again=again)
        self._mode = mode
        self._dispatcher = Dispatcher(site, pool)
        self._outbox = Outbox(site, on_result)
        self._digests = Digests(site)
        mail = site.config.mail
        self._postman = Postman(mail, site.mail, site.clock) if mail else None
        self._attempt = site.troubles.attempt
        self._recovered = False
        self._indexed: object = None
        self._index_due = -math.inf
        self._pulse: Pulse | None = None

    def scan(self) -> bool:
        """Look at both folders, and say whether the inbox was there."""
        if not self._recovered:
            self._attempt("take up the last run's work", self._recover)
        self._attempt(_OUTBOX, self._check_outbox)
        return self._attempt("scan the inbox", self.intake.scan)

    def turn(self) -> bool:
        """Say whether workbooks are in hand. Those that a trouble holds up do not count."""
        busy = self.intake.take()
        self._dispatcher.collect()
        busy |= self._attempt("solve workbooks", self._solve) or bool(self.pool.tasks)
        if not self.site.troubles.has(_OUTBOX):
            busy |= self._attempt(_OUTBOX, self._outbox.publish)
        if not self.site.troubles.has(_OUTBOX):
            self._attempt("write the digest", lambda: self._digests.publish(self._outbox))
            if not busy or self.site.clock.steady() >= self._index_due:
                self._attempt(_INDEX, self._write_index)
        self._attempt("write to the ledger", self._write_pulse)
        return busy

    def send_mail(self) -> bool:
        """Say whether mail is going out."""
        return self._postman is not None and self._attempt("send mail", self._postman.step)

    def make_digest(self) -> bool:
        """Say whether it was made. The turns that follow publish and mail it."""
        return self._attempt("make the digest", self._make_digest)

    def close(self) -> None:
        self._attempt("put the running jobs back", self._dispatcher.stop)
        if self._postman:
            self._postman.stop()
        self._pulse = None
        self._attempt("write to the ledger", self._write_pulse)

    def _recover(self) -> None:
        self.intake.recover()
        self._recovered = True

    def _check_outbox(self) -> None:
        self._outbox.check()
        if not (self.site.config.outbox / naming.INDEX).exists():
            self._indexed = None

    def _solve(self) -> bool:
        if not self._recovered:
            return False
        spare = self._mode == "watch" and not self.pool.tasks  # ready for the next save
        return self._dispatcher.step(expected=max(len(self.intake.arriving), spare))

    def _make_digest(self) -> bool:
        with self.site.ledger.transaction():
            schedule.note_done(self.site.ledger, self.site.clock.wall())
            self._digests.make()
        self._indexed = None  # old results may have been pruned
        return True

    def _write_index(self) -> None:
        site, in_inbox = self.site, self.intake.listing.workbooks
        troubles = [text for text in site.troubles.texts if _INDEX not in text]
        shown = (site.jobs.progress(), len(in_inbox), troubles)
        if shown != self._indexed:
            page = render_index(site, in_inbox if self.intake.scanned else None, troubles)
            self._outbox.write(naming.INDEX, page)
            self._indexed = shown
            self._index_due = site.clock.steady() + INDEX_SECONDS * (1 + len(in_inbox) // 1000)

    def _write_pulse(self) -> None:
        last, scanned = self._pulse or Pulse.load(self.site.ledger), self.intake.scanned
        if scanned is None or (self._pulse and abs(scanned - (last.scanned or 0)) < PULSE_SECONDS):
            scanned = last.scanned
        pulse = Pulse(self._mode, scanned, self.intake.arriving, self.site.troubles.texts)
        if pulse != self._pulse:
            pulse.save(self.site.ledger)
            self._pulse = pulse
