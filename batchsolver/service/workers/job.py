"""A job as a worker does it: from the copy of a workbook to the result's files."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from batchsolver.analysis.decision import Decision
from batchsolver.analysis.result import Result
from batchsolver.analysis.study import Message, Study
from batchsolver.pipeline import answer
from batchsolver.report import wording
from batchsolver.report.files import write_files
from batchsolver.report.first_page import advice
from batchsolver.report.render.mail import render_mail
from batchsolver.search.run import Budget
from batchsolver.service import durable
from batchsolver.service.ledger.jobs import JobSummary, Plans, Verdict
from batchsolver.service.ledger.spool import Draft
from batchsolver.service.mail.addresses import Audience
from batchsolver.service.publish.templating import with_fallback
from batchsolver.service.workers.express import is_plainly_slow
from batchsolver.service.workers.fingerprint import fingerprint
from batchsolver.service.workers.worker import Task, TooSlowError
from batchsolver.text import count, listed, sentence
from batchsolver.workbook.reader import read


def do(task: Task) -> JobSummary:
    workbook = task.files.workbook(task.job.file_name)
    if verdict := task.job.verdict:
        result = _unsolved(task, workbook, verdict)
    else:
        result = answer(
            workbook,
            explain=True,
            on_read=partial(_note_read, task),
            deadline=Budget(task.seconds),
            cores=task.cores or (lambda: 1),
        )
    result = replace(result, messages=(*result.messages, *_unmailed(result, task.audience)))
    durable.make_empty(task.files.result)
    with_fallback(partial(write_files, result, task.files.result), task.templates)
    body = with_fallback(partial(render_mail, result), task.templates)
    Draft(
        subject=body.subject,
        text=body.text,
        html=body.html,
        named=list(result.email_to),
        fingerprint=fingerprint(result, workbook),
    ).save(task.files.draft)
    durable.flush(task.files.folder)
    return JobSummary(
        status=result.status,
        headline=_headline(result),
        saving=_saving(result),
        plans=_plans(result),
    )


def _note_read(task: Task, study: Study) -> None:
    task.files.readable.touch()
    if task.express and is_plainly_slow(study):
        raise TooSlowError


def _unsolved(task: Task, workbook: Path, verdict: Verdict) -> Result:
    """Report a job that ended early. Read its title and addresses, unless reading killed it."""
    study = read(workbook) if task.files.readable.exists() else None
    return Result(
        status=verdict.status,
        title=study.title if study else workbook.stem,
        messages=(Message("error", verdict.reason, code="job-ended"),),
        workbook=workbook.name,
        input_sha256=task.job.sha256,
        email_to=tuple(study.email_to) if study else (),
    )


def _unmailed(result: Result, audience: Audience | None) -> list[Message]:
    """Say in the report why a mail will not come, for whoever waits for it."""
    if audience is None:
        text = "Email to is filled in, but batchsolver.toml has no [mail], so no mail was sent."
        return [Message("note", text, "Settings", code="no-mail")] if result.email_to else []
    _, barred = audience.sort_out(result.email_to)
    if not barred:
        return []
    domains = listed(audience.domains)
    allowed = f"only addresses at {domains}" if domains else "nobody"
    text = (
        f"No mail goes to {listed(barred)}: Email to may name {allowed}. "
        "Whoever runs batchsolver can allow more, with allowed_domains in batchsolver.toml."
    )
    return [Message("warning", text, "Settings", code="address-barred")]


def _plans(result: Result) -> Plans:
    return {solved.name: solved.best.plan if solved.best else None for solved in result.scenarios}


def _headline(result: Result) -> str:
    if result.status != "solved":
        first, *others = (str(m) for m in result.messages if m.severity == "error")
        return f"{first} (And {len(others):,} more.)" if others else first
    caveats = ["best found, not proven"] if result.scenarios[0].status == "feasible" else []
    if warnings := sum(message.severity == "warning" for message in result.messages):
        caveats.append(f"{count(warnings, 'warning')} in the report")
    words = advice.subject(result)
    return f"{words} ({'; '.join(caveats)})" if caveats else words


def _saving(result: Result) -> str | None:
    decision = Decision.of(result)
    if not (decision and decision.today and decision.makes_defects):
        return None
    worth, broken = sentence(advice.worth(decision)), wording.breaks(decision.today)
    return f"{worth}, whose plan {broken}" if broken else worth
