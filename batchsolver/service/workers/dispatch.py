"""Handing jobs to workers, and recording how they end."""

import logging
from collections import deque
from collections.abc import Iterator
from itertools import islice

from batchsolver.service.context import Context
from batchsolver.service.ledger.jobs import Job, JobSummary
from batchsolver.service.workers.express import HELD_SECONDS, Turns
from batchsolver.service.workers.pool import WorkerPool
from batchsolver.service.workers.worker import Died, Ending, Failed, PutOff, Task, TooSlow

log = logging.getLogger(__name__)

DEATHS = 3  # tries for a job whose worker dies
INTERRUPTIONS = 10  # tries for a job during which the whole service dies
REST_SECONDS = 30

_CRASHED = (
    "Save the workbook again from Excel; if that does not help, tell whoever runs batchsolver."
)
_OUT_OF_MEMORY = (
    "The system most likely killed it for lack of memory. Use fewer scenarios or stages; or ask "
    "whoever runs batchsolver for more memory, or for fewer workers in batchsolver.toml."
)


class Dispatcher:
    def __init__(self, context: Context, pool: WorkerPool) -> None:
        self._context = context
        self._pool = pool
        self._ended: deque[tuple[Task, Ending]] = deque()  # kept until the ledger has them
        self._started: dict[int, float] = {}  # by running job
        self._turns = Turns()
        self._express: Task | None = None

    def collect(self) -> None:
        """Collect the tasks that have ended.

        This needs no disk, so the caps hold whatever is wrong.
        """
        self._ended += self._pool.collect()

    def step(self, expected: int) -> bool:
        """Record endings and start jobs. Workers for `expected` more jobs start ahead of them."""
        pool = self._pool
        self._clear_cancelled()
        self._record_endings()
        waiting = list(islice(self._waiting(), pool.size))
        if self._express not in pool.tasks or (len(pool.tasks) <= pool.size and not waiting):
            self._express = None  # it has ended, or can count as one of the others
        others = [task for task in pool.tasks if task is not self._express]
        room, now = pool.size - len(others), self._context.clock.steady()
        is_held = not room and all(now - self._started[t.job.id] >= HELD_SECONDS for t in others)
        most = pool.size + 1 if is_held or self._express else pool.size
        least = min(len(pool.tasks) + len(waiting) + expected, most)
        pool.resize(least, pool.size + 1 if waiting else most)  # starting one anew costs time
        started = waiting[: min(room, pool.free)]
        for job in started:
            self._start(job)
        if not room and (is_held or self._express):
            self._take_turns(now)
        pool.share_cores(len(waiting) - len(started))
        return bool(waiting)

    def stop(self) -> None:
        """End the workers, and queue their jobs again with no try held against them."""
        self.collect()
        try:
            self._clear_cancelled()
        finally:
            running = self._pool.tasks
            self._pool.close()
        self._record_endings()
        for task in running:
            self._context.jobs.put_back(task.job, task.job.attempts)

    def _waiting(self, *, newest_first: bool = False) -> Iterator[Job]:
        jobs = self._context.jobs.waiting(newest_first=newest_first)
        return (job for job in jobs if not self._context.faults.resting(_step(job)))

    def _take_turns(self, now: float) -> None:
        """Give the express worker a job, or take back one whose turn is over."""
        candidates = self._turns.candidates(self._waiting(newest_first=True))
        if task := self._express:
            seconds, cpu = now - self._started[task.job.id], self._pool.cpu_seconds(task)
            if self._turns.give_way(task.job, seconds, cpu, candidates):
                self._context.jobs.put_back(task.job, task.job.attempts)
                self._pool.cancel(task)
                log.info("%s takes long, and waits for another turn", task.job.workbook)
        elif candidates and self._pool.free:
            self._express = self._start(candidates[0], express=True)

    def _clear_cancelled(self) -> None:
        for job in self._context.jobs.cancelled():
            for task in self._pool.tasks:
                if task.job.id == job.id:
                    self._pool.cancel(task)
            self._ended = deque(pair for pair in self._ended if pair[0].job.id != job.id)
            self._context.spool.discard(self._context.spool.of(job.id))
            self._context.jobs.delete(job)
            self._forget(job)

    def _forget(self, job: Job) -> None:
        self._context.faults.forget(_step(job))
        self._turns.forget(job)
        self._started.pop(job.id, None)

    def _start(self, job: Job, *, express: bool = False) -> Task | None:
        context = self._context
        if job.attempts >= INTERRUPTIONS and not job.verdict:
            context.jobs.fail(
                job,
                f"The service itself ended {job.attempts} times while it worked on this workbook. "
                "Tell whoever runs batchsolver; the machine may be short of memory.",
            )
            return None
        task = Task(
            job=job,
            files=context.spool.of(job.id),
            templates=context.config.templates,
            audience=context.config.mail.audience if context.config.mail else None,
            seconds=context.config.job_seconds,
            express=express,
        )
        context.jobs.start(job, context.clock.wall())
        self._started[job.id] = context.clock.steady()
        self._pool.submit(task)
        return task

    def _record_endings(self) -> None:
        while self._ended:
            task, ending = self._ended[0]
            self._record(task.job, ending)
            self._ended.popleft()

    def _record(self, job: Job, ending: Ending) -> None:
        jobs, attempts = self._context.jobs, job.attempts + 1
        match ending:
            case JobSummary():
                jobs.answer(job, ending)
                self._forget(job)
            case TooSlow():
                jobs.put_back(job, job.attempts)
                self._turns.exclude(job)
            case PutOff(reason):
                self._put_off(job, reason)
            case Failed(reason) | Died(reason) if job.verdict:
                self._put_off(job, f"its report could not be written: {reason}")
            case Failed(reason):
                jobs.fail(job, reason)
            case Died(how) if attempts < DEATHS:
                jobs.put_back(job, attempts)
                log.warning("The worker on %s died (%s); trying again", job.workbook, how)
            case Died(how, killed):
                cure = _OUT_OF_MEMORY if killed else _CRASHED
                text = f"The job was tried {attempts} times, and its process died ({how}). {cure}"
                jobs.fail(job, text)

    def _put_off(self, job: Job, reason: str) -> None:
        self._context.jobs.put_back(job, job.attempts)
        self._context.faults.report(_step(job), reason, REST_SECONDS)


def _step(job: Job) -> str:
    return f"answer {job.workbook}"
