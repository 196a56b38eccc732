"""The kinds of time. Tests put their own in."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Clock:
    wall: Callable[[], float] = time.time  # for what is stored or shown; it may be set back
    steady: Callable[[], float] = time.monotonic  # for waits and caps
    cpu: Callable[[], float] = time.thread_time
