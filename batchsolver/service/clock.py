"""The service's clocks, and the machine's time zone."""

import time
from collections.abc import Callable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

import tzlocal

DAY = 86_400  # seconds


@dataclass(frozen=True)
class Clock:
    """The three clocks that the service reads. Tests put their own in."""

    wall: Callable[[], float] = time.time  # for what is stored or shown; it may be set back
    steady: Callable[[], float] = time.monotonic  # for waits and caps
    cpu: Callable[[], float] = time.thread_time


def local_zone() -> tzinfo:
    """Return the machine's zone: by its name if it has one, or else by the system's own rules."""
    try:
        return tzlocal.get_localzone()
    except (KeyError, ValueError, OSError):  # such as TZ=CET-1CEST,M3.5.0,M10.5.0/3
        return _SystemZone()


class _SystemZone(tzinfo):
    """A zone that asks the system about each moment, as today's offset is wrong half the year."""

    def utcoffset(self, moment: datetime | None) -> timedelta | None:
        if moment is None:
            return None
        return moment.replace(tzinfo=UTC) - datetime.fromtimestamp(_timestamp(moment), UTC)

    def fromutc(self, moment: datetime) -> datetime:
        return datetime.fromtimestamp(moment.replace(tzinfo=UTC).timestamp()).replace(tzinfo=self)

    def dst(self, moment: datetime | None) -> None:
        return None

    def tzname(self, moment: datetime | None) -> str | None:
        return datetime.fromtimestamp(_timestamp(moment)).astimezone().tzname() if moment else None


def _timestamp(moment: datetime) -> float:
    return moment.replace(tzinfo=None).timestamp()
