"""The log: one line for each thing that happens, in words."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from batchsolver.text import printable

FILE_NAME = "batchsolver.log"
MAX_LOG_BYTES = 5_000_000
RESULTS_LOG = "batchsolver.results"  # for what `run` prints anyway


class LineFormatter(logging.Formatter):
    def __init__(self, *, timed: bool) -> None:
        super().__init__()
        self._timed = timed

    def format(self, record: logging.LogRecord) -> str:
        """Return the record's line.

        Its arguments may be users' text, so they are made printable.
        """
        values = record.args if isinstance(record.args, tuple) else ()
        text = str(record.msg)
        if values:
            text %= tuple(printable(str(value)) for value in values)
        if record.exc_info:
            text += f"\n{self.formatException(record.exc_info)}"
        if record.levelno > logging.INFO:
            text = f"{record.levelname.title()}: {text}"
        return f"{self.formatTime(record, '%Y-%m-%d %H:%M:%S')} {text}" if self._timed else text


class _LogFile(RotatingFileHandler):
    def doRollover(self) -> None:  # noqa: N802
        """Start a new file, or let the log grow while another program has one open on Windows."""
        if self.stream:
            self.stream.close()
            self.stream = None
        with suppress(OSError):
            self._move_up(0)
        self.stream = self._open()

    def _move_up(self, number: int) -> None:
        """Give a file the next number.

        Older ones move only to make room, so a failure drops none.
        """
        source = Path(self.baseFilename + (f".{number}" if number else ""))
        target = Path(f"{self.baseFilename}.{number + 1}")
        if target.exists() and number + 1 < self.backupCount:
            self._move_up(number + 1)
        source.replace(target)

    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """Stay silent, as a full disk is reported by the steps that it holds up."""


@contextmanager
def logging_to(handler: logging.Handler, *, timed: bool) -> Iterator[None]:
    logger = logging.getLogger("batchsolver")
    handler.setFormatter(LineFormatter(timed=timed))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(OSError):
            handler.close()


def logging_to_file(state: Path) -> AbstractContextManager[None]:
    handler = _LogFile(state / FILE_NAME, maxBytes=MAX_LOG_BYTES, backupCount=3, encoding="utf-8")
    return logging_to(handler, timed=True)
