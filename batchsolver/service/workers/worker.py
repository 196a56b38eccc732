"""A worker process: the tasks that it is given, and the ways in which they can end.


It is sent the name of the function that does a task, and then tasks. During a task it is sent the
number of cores that it may use, whenever that changes.
"""

import errno
import gc
import logging
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, replace
from logging.handlers import QueueHandler
from pathlib import Path

from batchsolver.processes import Parent
from batchsolver.service.faults import describe
from batchsolver.service.ledger.jobs import Job, JobSummary
from batchsolver.service.ledger.spool import JobFiles
from batchsolver.service.mail.addresses import Audience
from batchsolver.text import printable


@dataclass(frozen=True, kw_only=True)
class Task:
    job: Job
    files: JobFiles
    templates: Path
    audience: Audience | None  # None where no mail is sent
    seconds: float  # after which the searches stop
    express: bool = False  # on the express worker, which is for quick jobs
    cores: Callable[[], int] | None = None  # that it may use at the moment; the worker sets this


@dataclass(frozen=True)
class Failed:
    """Another try would end the same way."""

    reason: str


@dataclass(frozen=True)
class Died:
    """The worker ended, which may or may not be the job's doing."""

    how: str
    killed: bool = False  # from outside, as the system does when memory runs out


@dataclass(frozen=True)
class PutOff:
    """The disk is at fault, and not the job."""

    reason: str


@dataclass(frozen=True)
class TooSlow:
    """The express worker has read the workbook, and leaves it to the others."""


Ending = JobSummary | Failed | Died | PutOff | TooSlow


class TooSlowError(Exception):
    """A task raises this to end with `TooSlow`."""


log = logging.getLogger(__name__)

READY = "ready"

_DISK_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO}


def serve(parent: Parent) -> None:
    """Do the tasks that the service sends, until it ends this process."""
    logging.getLogger("batchsolver").addHandler(_LogToParent(parent))
    do = pkgutil.resolve_name(parent.messages.get())
    gc.freeze()  # spares each collection the modules
    parent.send(READY)
    while True:
        if isinstance(task := parent.messages.get(), Task):
            parent.send(ending(do, replace(task, cores=_Cores(parent))))


def ending(do: Callable[[Task], JobSummary], task: Task) -> Ending:
    """Do a task, and return how it ended."""
    try:
        return do(task)
    except TooSlowError:
        return TooSlow()
    except MemoryError:
        return Failed("The machine ran out of memory. Try fewer scenarios or stages at a time.")
    except Exception as error:
        cause: BaseException | None = error
        while cause:  # libraries wrap a full disk in errors of their own
            if isinstance(cause, OSError) and cause.errno in _DISK_FAULTS:
                return PutOff(describe(cause))
            cause = cause.__context__
        log.exception("A fault in batchsolver stopped %s", printable(task.job.workbook))
        return Failed(
            f"A fault in batchsolver stopped the job ({type(error).__name__}: {error}). "
            "Tell whoever runs batchsolver: its log has the details."
        )


class _Cores:
    """The number of cores that the service last allowed."""

    def __init__(self, parent: Parent) -> None:
        self._messages, self._count = parent.messages, 1

    def __call__(self) -> int:
        while not self._messages.empty():
            self._count = self._messages.get()
        return self._count


class _LogToParent(QueueHandler):
    def __init__(self, parent: Parent) -> None:
        logging.Handler.__init__(self)
        self._parent = parent

    def enqueue(self, record: logging.LogRecord) -> None:
        self._parent.send(record)
