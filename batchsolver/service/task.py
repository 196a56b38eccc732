"""What a worker is asked to do, and what comes of it."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from batchsolver.service.ledger.jobs import Job, Summary
from batchsolver.service.mail.addresses import Audience
from batchsolver.service.spool import JobFiles


@dataclass(frozen=True)
class Task:
    job: Job
    files: JobFiles
    templates: Path
    audience: Audience | None  # None where no mail is sent


@dataclass(frozen=True)
class Failed:
    """Another try would end the same way."""

    reason: str


@dataclass(frozen=True)
class Died:
    """The worker ended, which may or may not be the job's doing."""

    how: str


@dataclass(frozen=True)
class PutOff:
    """The disk is at fault, and not the job."""

    reason: str


Ending = Summary | Failed | Died | PutOff


@dataclass(frozen=True, kw_only=True)
class Draft:
    """A result's mail, until the result is published. A later release may have to read it."""

    subject: str
    text: str
    html: str
    named: list[str]  # whom the workbook names; they may or may not be allowed
    fingerprint: str  # equal for the same study with the same answer

    def save(self, path: Path) -> None:
        path.write_text(json.dumps(asdict(self)), encoding="utf-8")

    @classmethod
    def load(cls, path: Path) -> Self:
        return cls(**json.loads(path.read_text(encoding="utf-8")))
