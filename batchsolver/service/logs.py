"""The log: one line for each thing that happens, in words."""

import logging
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from logging.handlers import RotatingFileHandler
from pathlib import Path

from batchsolver.report.figures import printable

FILE_NAME = "batchsolver.log"
RESULTS_LOG = "batchsolver.results"


class Lines(logging.Formatter):
    def __init__(self, *, timed: bool) -> None:
        super().__init__()
        self._timed = timed

    def format(self, record: logging.LogRecord) -> str:
        """Names in the arguments are users' text: they may not start a line or move the cursor."""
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
    def handleError(self, record: logging.LogRecord) -> None:  # noqa: N802
        """A full disk is reported by the steps that it holds up."""


@contextmanager
def logging_to(handler: logging.Handler, *, timed: bool) -> Iterator[None]:
    logger = logging.getLogger("batchsolver")
    handler.setFormatter(Lines(timed=timed))
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with suppress(OSError):
            handler.close()


def logging_to_file(state: Path) -> AbstractContextManager[None]:
    handler = _LogFile(state / FILE_NAME, maxBytes=5_000_000, backupCount=3, encoding="utf-8")
    return logging_to(handler, timed=True)
