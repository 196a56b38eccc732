"""A text that is the same for the same study with the same answer, which is mailed only once."""

import hashlib
import re
import zipfile
from collections.abc import Mapping, Set
from dataclasses import MISSING, Field, fields, is_dataclass
from pathlib import Path
from typing import Any

from batchsolver.analysis.result import Result
from batchsolver.service.ledger.spool import FINGERPRINT_PREFIX

_CELL_PARTS = re.compile(r"xl/(worksheets/[^/]+|sharedStrings\.\w+)$|content\.xml$")


def fingerprint(result: Result, workbook: Path) -> str:
    """Return the fingerprint of a result and of the workbook that it answers."""
    errors = [message for message in result.messages if message.severity == "error"]
    answers = [(s.name, s.status, s.best and s.best.plan) for s in result.scenarios]
    # The same fault in other cells is news: whoever tried to mend it would take silence for yes.
    content = None if result.status == "solved" else _cells(workbook) or result.input_sha256
    essence = (result.study, result.email_to, errors, answers, content)
    return FINGERPRINT_PREFIX + _Hasher().of(essence)


class _Hasher:
    """A hash of nested records.

    Defaults are left out, so a release that adds a field mails nothing anew.
    """

    def __init__(self) -> None:
        self._records: dict[int, str] = {}  # by identity, as scenarios share most of their stages

    def of(self, value: Any) -> str:
        if is_dataclass(value):
            if id(value) not in self._records:
                given = {
                    f.name: getattr(value, f.name) for f in fields(value) if _is_given(value, f)
                }
                self._records[id(value)] = self.of(given)
            return self._records[id(value)]
        if isinstance(value, Mapping):
            parts = sorted(f"{self.of(key)}:{self.of(item)}" for key, item in value.items())
        elif isinstance(value, Set):
            parts = sorted(map(self.of, value))
        elif isinstance(value, tuple | list):
            parts = list(map(self.of, value))
        else:
            return ascii(value)
        return hashlib.sha256(",".join(parts).encode()).hexdigest()


def _is_given(record: Any, field: "Field[Any]") -> bool:
    default = field.default if field.default_factory is MISSING else field.default_factory()
    return field.compare and getattr(record, field.name) != default


def _cells(workbook: Path) -> list[int]:
    """Return the checksums of the parts with cells, which SharePoint's rewriting leaves alone."""
    try:
        with zipfile.ZipFile(workbook) as archive:
            return sorted(p.CRC for p in archive.infolist() if _CELL_PARTS.match(p.filename))
    except Exception:  # another format, or any kind of damage
        return []
