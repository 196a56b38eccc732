"""Faults in the service's surroundings: those that stop it, and those that it outlasts."""

import logging
import sqlite3
from collections.abc import Callable

from batchsolver.service.clock import Clock

log = logging.getLogger(__name__)

START_AFRESH = (
    "Restore it from a backup, with the rest of its folder. Or move that folder away: then every "
    "workbook is answered and mailed again, unsent mail is lost, and the index no longer lists "
    "earlier results."
)
HELD_SECONDS = 10  # that another program may hold a new file before it counts as a fault


class HeldError(PermissionError):
    """A file cannot be renamed, most likely because a virus scanner is looking at it."""


class SetupError(Exception):
    """The service cannot run. The text names the place and the cure."""


class Faults:
    """What is going wrong now, by step. A step with a fault rests, and the others go on."""

    def __init__(self, clock: Clock, rest_seconds: float) -> None:
        self._clock = clock
        self._rest_seconds = rest_seconds
        self._texts: dict[str, str] = {}
        self._retry: dict[str, float] = {}
        self._held_since: dict[str, float] = {}

    @property
    def texts(self) -> list[str]:
        """Return a sentence for each fault."""
        return self.texts_except(None)

    def texts_except(self, omitted: str | None) -> list[str]:
        """Return a sentence for each fault but that of the `omitted` step."""
        return [f"Cannot {step}: {text}" for step, text in self._texts.items() if step != omitted]

    def attempt(self, step: str, action: Callable[[], bool | None]) -> bool:
        """Do a step, note its fault if it has one, and return whether work remains.

        Usually `action` says so. It is False if the step fails or is waiting to be tried again, and
        True if it only waits for a file that another program has locked.
        """
        if self.resting(step):
            return False
        try:
            busy = action()
        except HeldError as error:
            now = self._clock.steady()
            if now - self._held_since.setdefault(step, now) < HELD_SECONDS:
                return True
            self.report(step, describe(error))
            return False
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
        """Note a step's fault, and let the step rest before its next try."""
        if self._texts.get(step) != text:  # once, however long it lasts
            log.warning("Cannot %s: %s", step, text, exc_info=bug)
        self._texts[step] = text
        self._retry[step] = self._clock.steady() + max(rest_seconds, self._rest_seconds)

    def forget(self, step: str) -> None:
        self._texts.pop(step, None)
        self._retry.pop(step, None)
        self._held_since.pop(step, None)


def describe(error: BaseException) -> str:
    """Return an error as a few words for the administrator."""
    if isinstance(error, OSError) and error.strerror:
        place = error.filename2 or error.filename  # of a copy or a rename, its target
        return f"{error.strerror}: {place}" if place else error.strerror
    if isinstance(error, sqlite3.Error):
        return f"the ledger {ledger_fault(error)}"
    return str(error) or type(error).__name__


def ledger_fault(error: sqlite3.Error) -> str:
    """Return what is wrong with the ledger, and the cure, to follow the words "The ledger"."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED):
        return (
            "is locked by another program, such as a backup tool or a viewer. Close that program."
        )
    if code in (sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM):
        return (
            f"is out of this account's reach ({error}). Use the account that owns its folder, or "
            "give the folder and all in it back to the service's account."
        )
    if isinstance(error, sqlite3.OperationalError) and code != sqlite3.SQLITE_ERROR:
        return f"cannot be used ({error}). Check that its disk has room and may be written to."
    return f"is damaged ({error}). {START_AFRESH}"
