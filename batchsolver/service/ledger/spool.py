"""The local folder that holds each job's files until they are published."""

import json
import shutil
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

from batchsolver.service import durable

FINGERPRINT_PREFIX = "2:"  # the first release made its fingerprints in another way, without one


@dataclass(frozen=True)
class JobFiles:
    folder: Path

    @property
    def result(self) -> Path:
        return self.folder / "result"

    @property
    def draft(self) -> Path:
        return self.folder / "mail.json"

    @property
    def readable(self) -> Path:
        """Return the marker file that exists once the workbook has been read without harm."""
        return self.folder / "readable"

    def workbook(self, file_name: str) -> Path:
        """Return the path of the copy.

        It keeps its name, which gives the default title and format.
        """
        return self.folder / file_name


class Spool:
    def __init__(self, state: Path) -> None:
        self._folder = state / "jobs"

    def of(self, job: int) -> JobFiles:
        return JobFiles(self._folder / str(job))

    def fresh(self, job: int) -> JobFiles:
        """Make an empty folder for a job that is not yet recorded.

        It is never renamed, so no virus scanner can hold it up.
        """
        self._folder.mkdir(exist_ok=True)
        durable.make_empty(self.of(job).folder)
        return self.of(job)

    def keep(self, files: JobFiles) -> None:
        durable.flush(files.folder)
        durable.flush_names(self._folder)

    def discard(self, files: JobFiles) -> None:
        shutil.rmtree(files.folder, ignore_errors=True)

    def sweep(self, unfinished: list[int]) -> None:
        """Remove what a kill left behind."""
        for folder in set(self._folder.glob("*")) - {self.of(job).folder for job in unfinished}:
            self.discard(JobFiles(folder))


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
