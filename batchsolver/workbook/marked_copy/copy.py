"""Makes the marked copy, or says why there is none."""

import hashlib
import io
import logging
import warnings
from collections.abc import Sequence
from pathlib import Path

from batchsolver.analysis.study import Message
from batchsolver.text import listed
from batchsolver.workbook.cells import UnreadableError
from batchsolver.workbook.marked_copy.losses import losses
from batchsolver.workbook.marked_copy.package import Package, TooLargeError
from batchsolver.workbook.reader import WorkbookError

log = logging.getLogger(__name__)


def marked_copy(path: Path, error: WorkbookError) -> tuple[bytes | None, tuple[Message, ...]]:
    """The marked copy of the workbook that `error` rejected, and the messages to go with it.

    Those are the error's own, with one more if the copy lacks something or cannot be made.
    """
    messages = error.messages
    is_unread = isinstance(error.__cause__, UnreadableError) and not messages[0].cell
    if error.sha256 is None or is_unread:
        return None, messages  # the one message is about the whole file
    try:
        content, lost = _copy(path, error.sha256, messages)
    except _NoCopyError as why:
        return None, (
            *messages,
            Message("note", f"There is no marked copy, as {why}.", code=why.code),
        )
    if not lost:
        return content, messages
    text = (
        f"The marked copy lacks your {listed(lost, most=len(lost))}. To keep them, use the copy "
        "only to find the cells, and mend your own workbook."
    )
    errors = sum(message.severity == "error" for message in messages)
    return content, (
        *messages[:errors],
        Message("warning", text, code="copy-lacks", fields={"lost": tuple(lost)}),
        *messages[errors:],
    )


class _NoCopyError(Exception):
    """No copy can be made. The text is a clause that says why."""

    def __init__(self, why: str, code: str) -> None:
        super().__init__(why)
        self.code = code


def _copy(path: Path, sha256: str, messages: Sequence[Message]) -> tuple[bytes, list[str]]:
    try:
        data = path.read_bytes()
    except OSError:
        data = b""
    if hashlib.sha256(data).hexdigest() != sha256:
        raise _NoCopyError("the file was changed while it was being read", "no-copy-changed")
    try:
        original = Package.of(data)
        if original is None:
            raise _NoCopyError("only an .xlsx or .xlsm file can have one", "no-copy-format")
        copy = _marked(original, messages)
        return copy.zipped(), losses(original, copy)
    except _NoCopyError:
        raise
    except TooLargeError as error:
        raise _NoCopyError(
            f"the workbook is too large: {error} is the limit for a copy", "no-copy-too-large"
        ) from None
    except UnreadableError as error:
        raise _NoCopyError(
            "the workbook is too large, or has a damaged part", "no-copy-unreadable"
        ) from error
    except Exception as error:  # openpyxl meets what it does not expect with any exception
        log.debug("No marked copy of %s", path, exc_info=True)
        raise _NoCopyError(
            "the workbook holds something that cannot be copied", "no-copy-failed"
        ) from error


def _marked(original: Package, messages: Sequence[Message]) -> Package:
    stored = original.stored_values()

    import openpyxl

    from batchsolver.workbook.marked_copy.marks import mark, unmark

    with warnings.catch_warnings(action="ignore"):  # of what it drops, which `losses` tells
        book = openpyxl.load_workbook(io.BytesIO(original.zipped(compress=False)), rich_text=True)
        unmark(book)
        mark(book, messages)
        book.template = False
        book.calculation.fullCalcOnLoad = original.awaits_calculation or None
        book.save(saved := io.BytesIO())
    copy = Package.written(saved.getvalue())
    copy.restore(stored)
    return copy
