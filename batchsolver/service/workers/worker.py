"""The life of a worker process: import once, then do one task after another.

It is sent the name of the function that does a task, and then tasks. During a task it is sent the
number of cores that it may use, whenever that changes.
"""

import errno
import gc
import logging
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from logging.handlers import QueueHandler

from batchsolver.processes import Parent
from batchsolver.service.faults import describe
from batchsolver.service.ledger.jobs import Summary
from batchsolver.service.workers.task import Ending, Failed, PutOff, Task, TooSlow, TooSlowError
from batchsolver.text import printable

log = logging.getLogger(__name__)

READY = "ready"

_DISK_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO}


def serve(parent: Parent) -> None:
    logging.getLogger("batchsolver").addHandler(_LogToParent(parent))
    do = pkgutil.resolve_name(parent.messages.get())
    gc.freeze()  # spares each collection the modules
    parent.send(READY)
    while True:
        if isinstance(task := parent.messages.get(), Task):
            parent.send(ending(do, replace(task, cores=_Cores(parent))))


def ending(do: Callable[[Task], Summary], task: Task) -> Ending:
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
    """The last number that the service sent."""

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
