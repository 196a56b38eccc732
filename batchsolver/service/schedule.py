"""When the nightly digest is due."""

from datetime import datetime

from cronsim import CronSim

from batchsolver.service.config import Nightly
from batchsolver.service.ledger.database import Ledger

_DONE = "night done"
_DAY = 86400


def next_slot(nightly: Nightly, after: float) -> float:
    """The first slot later than `after`. One in an hour that comes twice counts once."""
    slots = CronSim(nightly.cron, datetime.fromtimestamp(after, nightly.zone))
    return next(slot.timestamp() for slot in slots if slot.timestamp() > after)


def is_due(nightly: Nightly, ledger: Ledger, now: float) -> bool:
    """Slots are counted from the last digest, so any number of missed ones make one."""
    done = ledger.fact(_DONE)
    if done is None or done > now + _DAY:  # a first start, or a clock that was far ahead
        note_done(ledger, now)
        return False
    return next_slot(nightly, done) <= now


def note_done(ledger: Ledger, now: float) -> None:
    ledger.set_fact(_DONE, now)
