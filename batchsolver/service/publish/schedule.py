"""When the nightly digest is due."""

from datetime import datetime

from cronsim import CronSim

from batchsolver.service.clock import DAY
from batchsolver.service.config import Nightly
from batchsolver.service.ledger.database import Ledger
from batchsolver.text import listed

_DONE = "night done"


def next_slot(nightly: Nightly, after: float) -> float:
    """Return the first slot later than `after`. One in an hour that comes twice counts once."""
    *second, minute, hour, day, month, weekday = nightly.cron.split()
    # cronsim keeps its rules for summer time to five fields, so a sixth is counted here.
    offsets = sorted(CronSim(nightly.cron, datetime.now()).seconds) if second else [0]
    start = datetime.fromtimestamp(after - 60, nightly.zone)
    minutes = CronSim(f"{minute} {hour} {day} {month} {weekday}", start)
    slots = (slot.timestamp() + offset for slot in minutes for offset in offsets)
    return next(slot for slot in slots if slot > after)


def warnings(nightly: Nightly, now: float) -> list[str]:
    """Warn of a sixth field. It is valid, but more often a stray star than a wish for seconds."""
    if len(nightly.cron.split()) == 5:
        return []
    coming = []
    for _ in range(3):
        now = next_slot(nightly, now)
        coming.append(datetime.fromtimestamp(now, nightly.zone).strftime("%Y-%m-%d %H:%M:%S"))
    return [
        f'nightly.cron "{nightly.cron}" has six fields, so the first is read as seconds, and the '
        f'next digests are at {listed(coming)}. "0 2 * * *" is 02:00 each night.'
    ]


def is_due(nightly: Nightly, ledger: Ledger, now: float) -> bool:
    """Say whether a slot has passed since the last digest. Any number of missed ones make one."""
    done = ledger.fact(_DONE)
    if done is None or done > now + DAY:  # a first start, or a clock that was far ahead
        note_done(ledger, now)
        return False
    return next_slot(nightly, done) <= now


def note_done(ledger: Ledger, now: float) -> None:
    ledger.set_fact(_DONE, now)
