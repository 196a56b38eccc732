"""Publishing: each result appears in the outbox whole, and then its mail is queued."""

import filecmp
import logging
import shutil
import stat
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from itertools import islice
from pathlib import Path

from batchsolver.service import durable, naming
from batchsolver.service.context import Context
from batchsolver.service.ledger.jobs import Job
from batchsolver.service.ledger.spool import FINGERPRINT_PREFIX, Draft, JobFiles
from batchsolver.service.logs import RESULTS_LOG
from batchsolver.service.mail.message import MailMessage, enclose, new_message_id, with_note
from batchsolver.service.shares import Share
from batchsolver.text import printable

log = logging.getLogger(__name__)

RESULTS_AT_A_TIME = 10
OVERTAKEN = "[Earlier save] "


class Outbox:
    def __init__(self, context: Context, on_result: Callable[[Job], None]) -> None:
        self._context = context
        self._on_result = on_result
        self._share = Share(context.config.outbox, context.ledger)

    def require(self) -> None:
        """Raise OSError unless the outbox is there.

        Only a new one is made: a known one may come back.
        """
        if self._share.is_new:
            make_outbox(self._share.folder)
        self._share.require()

    def publish(self) -> bool:
        """Publish a few answered jobs, and say whether there were any."""
        faults = self._context.faults
        answered = (j for j in self._context.jobs.answered() if not faults.resting(_step(j)))
        jobs = list(islice(answered, RESULTS_AT_A_TIME))
        for job in jobs:
            self.require()
            faults.attempt(_step(job), partial(self._publish, job))
        return bool(jobs)

    def write(self, name: str, text: str) -> None:
        self.require()
        target = self._make_parents(name)
        partial_file = durable.write_partial(target, text)
        _make_readable(partial_file)
        durable.rename(partial_file, target)

    def _publish(self, job: Job) -> None:
        context, files = self._context, self._context.spool.of(job.id)
        target = self._make_parents(job.folder)
        if not target.exists():  # else a kill came between the rename and the ledger
            self._copy(job, files, target)
        with context.ledger.transaction():
            context.jobs.publish(job, context.clock.wall())
            self._queue_mail(job, files, target)
        context.spool.discard(files)
        level = logging.ERROR if job.status == "failed" else logging.INFO
        words = (str(job.status).title(), job.workbook, job.headline, target)
        logging.getLogger(RESULTS_LOG).log(level, "%s %s: %s -> %s", *words)
        self._on_result(job)

    def _make_parents(self, name: str) -> Path:
        """Make the folders above `name`, but never the outbox itself, and return its path."""
        path = self._share.folder
        *folders, last = name.split("/")
        for folder in folders:
            path /= folder
            if not path.is_dir():
                path.mkdir()
                _make_readable(path)
        return path / last

    def _copy(self, job: Job, files: JobFiles, target: Path) -> None:
        sources = {path.name: path for path in files.result.iterdir()}
        if job.sha256:
            sources[naming.input_copy(job.folder, job.file_name)] = files.workbook(job.file_name)
        partial_folder = durable.partial_name(target)
        try:
            if not _holds(partial_folder, sources):
                durable.make_empty(partial_folder)
                for name, source in sources.items():
                    shutil.copyfile(source, partial_folder / name)
                durable.flush(partial_folder)
        except OSError:
            shutil.rmtree(partial_folder, ignore_errors=True)
            raise
        for path in (*partial_folder.iterdir(), partial_folder):
            _make_readable(path)
        durable.rename(partial_folder, target)

    def _was_mailed(self, job: Job, fingerprint: str) -> bool:
        jobs, mailed = self._context.jobs, self._context.workbooks.mailed(job.workbook)
        if mailed is None or mailed == fingerprint or mailed.startswith(FINGERPRINT_PREFIX):
            return mailed == fingerprint
        # The first release's fingerprint cannot be compared, but the ledger has what it stood for.
        last = jobs.last(job.workbook, before=job.id)
        if last is None or (last.sha256, last.status) != (job.sha256, job.status):
            return False
        return jobs.plans(last) == jobs.plans(job)

    def _queue_mail(self, job: Job, files: JobFiles, target: Path) -> None:
        context, mail = self._context, self._context.config.mail
        if mail is None:
            return
        draft = Draft.load(files.draft)
        recipients, barred = mail.audience.sort_out(draft.named)
        if barred:
            log.warning("%s may not name %s: see allowed_domains", job.workbook, ", ".join(barred))
        if not recipients:
            return
        was_mailed = self._was_mailed(job, draft.fingerprint)
        overtaken = context.jobs.is_overtaken(job)
        if not overtaken:
            context.workbooks.note_mailed(job.workbook, draft.fingerprint)
        if was_mailed:
            log.info("No mail for %s: the study and its answer are as last mailed", job.workbook)
            return
        attached = [
            files.result / name
            for name in (naming.RESULT_WORKBOOK, naming.MARKED_COPY, naming.REPORT)
        ]
        message = MailMessage(
            message_id=new_message_id(mail.sender_domain),
            made=context.clock.wall(),
            recipients=recipients,
            subject=OVERTAKEN + draft.subject if overtaken else draft.subject,
            text=draft.text,
            html=draft.html,
            attachments=enclose([path for path in attached if path.exists()]),
            place=str(target),
        )
        # A title does not tell: copies of one starter share it, as do `a/x.xlsx` and `b/x.xlsx`.
        context.mail.add(with_note(message, f"Workbook: {printable(job.workbook)}"))


def make_outbox(folder: Path) -> None:
    """Make the outbox if it is missing, readable by whoever may read the folder that it is in."""
    if not folder.is_dir():
        folder.mkdir(parents=True)
        _make_readable(folder, folder.parent.stat().st_mode)


def _make_readable(path: Path, allowed: int = 0o777) -> None:
    """Let everyone read it, whatever the umask. The outbox's own rights say who gets that far."""
    with suppress(OSError):  # many shares have no such rights to set
        mode = path.lstat().st_mode
        wanted = mode | allowed & (0o055 if stat.S_ISDIR(mode) else 0o044)
        if wanted != mode:
            path.chmod(stat.S_IMODE(wanted))


def _holds(folder: Path, sources: dict[str, Path]) -> bool:
    """Say whether an earlier try has left a whole copy."""
    if not folder.is_dir() or {path.name for path in folder.iterdir()} != sources.keys():
        return False
    return all(filecmp.cmp(path, folder / name, shallow=False) for name, path in sources.items())


def _step(job: Job) -> str:
    return f"publish {job.folder}"
