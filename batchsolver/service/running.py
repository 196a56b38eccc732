"""The two ways to run: one pass, or for ever."""

import logging
import math
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager

from batchsolver.service import schedule
from batchsolver.service.clock import Clock
from batchsolver.service.config import Config
from batchsolver.service.doorbell import Doorbell
from batchsolver.service.faults import SetupError, Troubles
from batchsolver.service.ledger.database import Ledger, has_ledger
from batchsolver.service.lock import sole_instance
from batchsolver.service.logs import logging_to_file
from batchsolver.service.shares import is_on_network
from batchsolver.service.site import Site
from batchsolver.service.status import Mode
from batchsolver.service.steps import Steps

log = logging.getLogger(__name__)

TURN_SECONDS = 0.1
RING_SECONDS = 0.2  # between two scans that events bring forward
SCAN_SHARE = 0.02  # of a core, which timed scans of a large inbox keep under


@contextmanager
def open_site(config: Config, mode: Mode, clock: Clock) -> Iterator[Site]:
    """Take the lock, and open the log and the ledger."""
    if not (config.inbox.is_dir() or has_ledger(config.state)):
        raise SetupError(
            f"There is no inbox at {config.inbox}. Make a working folder with `batchsolver init`, "
            "go to the one that you have, or name its configuration with --config."
        )
    config.state.mkdir(parents=True, exist_ok=True)
    with sole_instance(config.state), logging_to_file(config.state):
        if is_on_network(config.state):
            log.warning(
                "%s is on a network share, where the ledger and the lock are not safe. "
                "Set state in batchsolver.toml to a folder on a local disk.",
                config.state,
            )
        with closing(Ledger(config.state)) as ledger:
            # A single pass leaves what goes wrong to the next pass.
            rest = config.watch.poll_seconds if mode == "watch" else math.inf
            yield Site(config, ledger, clock, Troubles(clock, rest))


def run_once(steps: Steps, stopping: Callable[[], bool], *, digest: bool = False) -> None:
    """Answer what is in the inbox now, and try all mail that waits."""
    steps.scan()
    while not stopping():
        busy = steps.turn()
        if digest and not busy:
            steps.make_digest()
            digest = False
        elif steps.send_mail() or busy:
            steps.pool.wait(TURN_SECONDS)
        else:
            return


class Watcher:
    def __init__(self, steps: Steps) -> None:
        self._steps = steps
        self._site = steps.site
        self._doorbell = Doorbell(steps.site.config.inbox)
        self._scan_due = self._ring_due = -math.inf
        self._digest_by: float | None = None  # set during the nightly pass

    def run(self, stopping: Callable[[], bool]) -> None:
        log.info("Watching %s; results go to %s", self._site.config.inbox, self._site.config.outbox)
        with closing(self):
            while not stopping():
                self.turn()
                self._steps.pool.wait(TURN_SECONDS)
        log.info("Stopping")

    def turn(self) -> bool:
        """Say whether there is work in hand."""
        now = self._site.clock.steady()
        if now >= self._scan_due or (self._doorbell.rung and now >= self._ring_due):
            self._scan(now)
        busy = self._steps.turn()
        if self._digest_by is not None and (not busy or now >= self._digest_by):
            self._digest_by = None
            busy |= self._steps.make_digest()
        return self._steps.send_mail() or busy

    def close(self) -> None:
        self._doorbell.disconnect()

    def _scan(self, now: float) -> None:
        site, started = self._site, self._site.clock.cpu()
        self._doorbell.rung = False
        good = self._steps.scan()
        spent = site.clock.cpu() - started
        self._scan_due = now + max(site.config.watch.poll_seconds, spent / SCAN_SHARE)
        self._ring_due = now + max(RING_SECONDS, 4 * spent)
        if good:
            self._doorbell.connect()
        else:
            self._doorbell.disconnect()
        if self._digest_by is None and site.troubles.attempt("keep the schedule", self._is_night):
            self._digest_by = now + site.config.job_seconds

    def _is_night(self) -> bool:
        return schedule.is_due(
            self._site.config.nightly, self._site.ledger, self._site.clock.wall()
        )
