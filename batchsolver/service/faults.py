"""Faults in the service's surroundings: those that stop it, and those that it outlasts."""

import logging
import sqlite3
from collections.abc import Callable

from batchsolver.service.clock import Clock

log = logging.getLogger(__name__)


class SetupError(Exception):
    """The service cannot start. The text names the place and the cure."""


class Troubles:
    """What is going wrong now, by step. A step in trouble rests, and the others go on."""

    def __init__(self, clock: Clock, rest_seconds: float) -> None:
        self._clock = clock
        self._rest_seconds = rest_seconds
        self._texts: dict[str, str] = {}
        self._retry: dict[str, float] = {}

    @property
    def texts(self) -> list[str]:
        return [f"Cannot {step}: {text}" for step, text in self._texts.items()]

    def attempt(self, step: str, action: Callable[[], bool | None]) -> bool:
        """What `action` says; False if it fails, or is resting."""
        if self.resting(step):
            return False
        try:
            busy = action()
        except (OSError, sqlite3.DatabaseError) as error:
            self.report(step, describe(error))
            return False
        except Exception as error:
            text = f"a fault in batchsolver ({error!r}); its log has the details"
            self.report(step, text, bug=error)
            return False
        if step in self._texts:
            log.info("Able again to %s", step)
            self.forget(step)
        return bool(busy)

    def has(self, step: str) -> bool:
        return step in self._texts

    def resting(self, step: str) -> bool:
        return step in self._retry and self._clock.steady() < self._retry[step]

    def report(
        self, step: str, text: str, rest_seconds: float = 0, bug: Exception | None = None
    ) -> None:
        if self._texts.get(step) != text:  # once, however long it lasts
            log.warning("Cannot %s: %s", step, text, exc_info=bug)
        self._texts[step] = text
        self._retry[step] = self._clock.steady() + max(rest_seconds, self._rest_seconds)

    def forget(self, step: str) -> None:
        self._texts.pop(step, None)
        self._retry.pop(step, None)


def describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        place = error.filename2 or error.filename  # of a copy or a rename, its target
        return f"{error.strerror}: {place}" if place else error.strerror
    if isinstance(error, sqlite3.Error):
        return f"the ledger says: {error}"
    return str(error) or type(error).__name__
