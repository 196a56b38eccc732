"""The reasons why a whole file is refused, whatever its format."""

from batchsolver.workbook.cells import UnreadableError

DAMAGED = (
    "The file is damaged, or was not copied to its end. "
    "Open it in Excel and save it again as an Excel workbook (.xlsx)."
)
COPY_THE_LINE = "Copy the cells that describe the line into a new workbook."


def damaged_file() -> UnreadableError:
    return UnreadableError(DAMAGED, code="damaged-file")


def encrypted_file() -> UnreadableError:
    return UnreadableError(
        "The file is encrypted, by a password or by a sensitivity label. "
        "Save a copy with no password, and with a label that does not encrypt.",
        code="encrypted-file",
    )


def not_a_workbook() -> UnreadableError:
    return UnreadableError(
        "The file is not a workbook, whatever its name says. "
        "Open it in Excel and use Save As to make an Excel workbook (.xlsx) of it.",
        code="not-a-workbook",
    )


def file_too_large(limit: int, what: str) -> UnreadableError:
    """Return the error for a file that has more than `limit` of `what`, such as "sheets"."""
    text = f"The file has more than {limit:,} {what}, which is the limit. {COPY_THE_LINE}"
    return UnreadableError(text, code="file-too-large", limit=limit)
