"""What every step of the service works with."""

import logging
import math
import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from batchsolver.service import logs
from batchsolver.service.clock import Clock
from batchsolver.service.config import Config
from batchsolver.service.faults import Faults, SetupError
from batchsolver.service.ledger.database import (
    FILE_NAME,
    Ledger,
    has_ledger,
    loss_warning,
    unusable,
)
from batchsolver.service.ledger.instance import Mode, sole_instance
from batchsolver.service.ledger.jobs import Jobs
from batchsolver.service.ledger.spool import Spool
from batchsolver.service.ledger.workbooks import Workbooks
from batchsolver.service.mail.queue import MailQueue
from batchsolver.service.shares import is_on_network

log = logging.getLogger(__name__)


class Context:
    """The configuration, the ledger's tables, the clock and the current faults."""

    def __init__(self, config: Config, ledger: Ledger, clock: Clock, faults: Faults) -> None:
        self.config = config
        self.ledger = ledger
        self.clock = clock
        self.faults = faults
        self.workbooks = Workbooks(ledger)
        self.jobs = Jobs(ledger)
        self.mail = MailQueue(ledger)
        self.spool = Spool(config.state)


@contextmanager
def open_context(config: Config, mode: Mode, clock: Clock) -> Iterator[Context]:
    """Take the lock, and open the log and the ledger."""
    if not (config.inbox.is_dir() or has_ledger(config.state)):
        raise SetupError(
            f"There is no inbox at {config.inbox}. Make a working folder with `batchsolver init`, "
            "go to the one that you have, or name its configuration with --config."
        )
    config.state.mkdir(parents=True, exist_ok=True)
    _require_access(config.state)
    with sole_instance(config.state), logs.logging_to_file(config.state):
        if is_shared := is_on_network(config.state):
            log.warning(
                "%s is on a network share, where the ledger and the lock are not safe. "
                "Set state in batchsolver.toml to a folder on a local disk.",
                config.state,
            )
        if loss := loss_warning(config):
            log.warning("%s", loss)
        with closing(Ledger(config.state)) as ledger:
            ledger.set_journal(write_ahead=not is_shared)  # which needs shared memory
            # A single pass leaves what goes wrong to the next pass.
            rest = config.watch.poll_seconds if mode == "watch" else math.inf
            try:
                yield Context(config, ledger, clock, Faults(clock, rest))
            except sqlite3.Error as error:
                raise unusable(config.state, error) from None


def _require_access(state: Path) -> None:
    for path in (state, *(state / name for name in ("lock", FILE_NAME, logs.FILE_NAME, "jobs"))):
        if os.path.lexists(path) and not os.access(path, os.R_OK | os.W_OK):
            raise SetupError(
                f"This account may not write to {path}. Use the account that owns it, or give "
                f"{state} and the outbox back to the service's account, with `chown -R`."
            )
