"""Worker processes, kept from job to job and killed when a job passes a cap."""

import logging
import subprocess
import threading
import time
from collections import deque
from contextlib import suppress
from typing import Any

import psutil

from batchsolver.processes import Child, usable_cores
from batchsolver.service.clock import Clock
from batchsolver.service.config import Config
from batchsolver.service.workers.worker import READY, Died, Ending, Failed, Task, serve

WORK = "batchsolver.service.workers.job:do"
REPORT_SECONDS = 300  # beyond job_seconds, to write up what was found or why the job failed
START_SECONDS = 300

_SIGKILL = 9


class _Worker:
    def __init__(self, work: str, now: float, wake: threading.Event) -> None:
        self._child = Child(f"{serve.__module__}:serve")
        self._tree: list[psutil.Process] = []
        self._tree_due = 0.0
        self.received: deque[Any] = deque()  # None once it has ended
        self.ready = False
        self.task: Task | None = None
        self.cores = 1
        self.since = now
        self.cpu_before = 0.0  # what it had used when its task began
        self.send(work)
        threading.Thread(target=self._listen, args=(wake,), daemon=True).start()

    def send(self, message: object) -> None:
        with suppress(OSError):  # it has just died, as `collect` will find
            self._child.send(message)

    def _processes(self) -> list[psutil.Process]:
        """Return the worker's process and its children.

        On Windows the first may be only a launcher.
        """
        if time.monotonic() >= self._tree_due:  # finding them reads the whole process table
            self._tree_due = time.monotonic() + 1
            with suppress(psutil.Error):
                process = psutil.Process(self._child.process.pid)
                self._tree = [process, *process.children(recursive=True)]
        return self._tree

    @property
    def cpu_seconds(self) -> float:
        seconds = 0.0
        for process in self._processes():
            with suppress(psutil.Error):
                times = process.cpu_times()
                seconds += times.user + times.system
        return seconds

    @property
    def megabytes(self) -> float:
        """Return the memory of the largest of its processes."""
        sizes = [0]
        for process in self._processes():
            with suppress(psutil.Error):
                sizes.append(process.memory_info().rss)
        return max(sizes) / 2**20

    def kill(self) -> None:
        self._child.close()

    def death(self) -> Died:
        with suppress(subprocess.TimeoutExpired):
            self._child.process.wait(1)  # for its own exit status
        status = self._child.close()
        how = f"signal {-status}" if status < 0 else f"exit status {status}"
        return Died(how, killed=status == -_SIGKILL)

    def _listen(self, wake: threading.Event) -> None:
        try:
            with suppress(EOFError, OSError):
                while True:
                    self.received.append(self._child.receive())
                    wake.set()
        finally:
            self.received.append(None)
            wake.set()


class WorkerPool:
    def __init__(self, config: Config, clock: Clock, work: str = WORK) -> None:
        """`work` names the function that does a task, so that only workers import it."""
        self._config = config
        self._clock = clock
        self._work = work
        self._workers: list[_Worker] = []
        self._start_fault: str | None = None
        self._wake = threading.Event()
        self.size = config.workers or usable_cores()
        self._cores = min(self.size, usable_cores())

    @property
    def tasks(self) -> list[Task]:
        return [worker.task for worker in self._workers if worker.task]

    @property
    def free(self) -> int:
        return sum(worker.ready and not worker.task for worker in self._workers)

    def resize(self, least: int, most: int) -> None:
        """Start workers, or end idle ones."""
        fault, self._start_fault = self._start_fault, None
        if fault:
            raise OSError(f"A worker did not start ({fault}). Check the installation.")
        while len(self._workers) < least:
            self._workers.append(_Worker(self._work, self._clock.steady(), self._wake))
        for worker in self._workers[::-1]:
            if len(self._workers) > most and not worker.task:
                self._remove(worker)

    def submit(self, task: Task) -> None:
        worker = next(worker for worker in self._workers if worker.ready and not worker.task)
        worker.task, worker.since, worker.cores = task, self._clock.steady(), 1
        worker.cpu_before = worker.cpu_seconds
        worker.send(task)

    def cpu_seconds(self, task: Task) -> float:
        worker = self._worker_of(task)
        return worker.cpu_seconds - worker.cpu_before

    def share_cores(self, waiting: int) -> None:
        """Divide among the running tasks the cores that neither they nor waiting jobs need."""
        busy = [worker for worker in self._workers if worker.task]
        spare = max(self._cores - len(busy) - waiting, 0)
        for number, worker in enumerate(busy):
            cores = 1 + spare // len(busy) + (number < spare % len(busy))
            if cores != worker.cores:
                worker.cores = cores
                worker.send(cores)

    def cancel(self, task: Task) -> None:
        self._remove(self._worker_of(task))

    def collect(self) -> list[tuple[Task, Ending]]:
        """Return the tasks that have ended since the last call."""
        self._wake.clear()
        ended = []
        for worker in list(self._workers):
            ending = self._receive(worker) or self._enforce_caps(worker)
            if ending and worker.task:
                ended.append((worker.task, ending))
                worker.task = None
                # What one job left behind must not count against the next.
                if worker in self._workers and worker.megabytes > self._config.job_memory_mb / 2:
                    self._remove(worker)
            elif isinstance(ending, Died) and not worker.ready:
                self._start_fault = ending.how
        return ended

    def wait(self, seconds: float) -> None:
        """Wait until a worker has sent something, or the time is up."""
        self._wake.wait(seconds)

    def close(self) -> None:
        for worker in list(self._workers):
            self._remove(worker)

    def _worker_of(self, task: Task) -> _Worker:
        return next(worker for worker in self._workers if worker.task is task)

    def _receive(self, worker: _Worker) -> Ending | None:
        while worker.received:
            message = worker.received.popleft()
            if message is None:
                self._workers.remove(worker)
                return worker.death()
            if isinstance(message, logging.LogRecord):
                logging.getLogger(message.name).handle(message)
            elif message == READY:
                worker.ready = True
            else:
                ending: Ending = message
                return ending
        return None

    def _enforce_caps(self, worker: _Worker) -> Ending | None:
        seconds = self._clock.steady() - worker.since
        ending: Ending | None = None
        if not worker.ready or (worker.task and worker.task.job.verdict):
            limit = self._config.job_seconds + REPORT_SECONDS if worker.ready else START_SECONDS
            ending = Died(f"no sign of life in {limit:g} s") if seconds > limit else None
        elif worker.task:
            ending = self._overdue(worker.task, seconds) or self._oversize(worker.megabytes)
        if ending:
            self._remove(worker)
        return ending

    def _overdue(self, task: Task, seconds: float) -> Failed | None:
        """Fail a job that is past its time.

        One that has read its workbook stops its own searches, and gets more time to write.
        """
        limit = task.seconds
        if seconds <= limit:
            return None
        if not task.files.readable.exists():
            return Failed(
                f"The job was stopped after {limit:g} seconds, while still reading the workbook. "
                "Remove sheets and rows that the study does not need; "
                "or have job_seconds in batchsolver.toml raised."
            )
        if seconds > limit + REPORT_SECONDS:
            return Failed(
                f"The job reached its limit of {limit:g} seconds, and had no report "
                f"{REPORT_SECONDS} seconds later. Use fewer scenarios or stages; "
                "or have job_seconds in batchsolver.toml raised."
            )
        return None

    def _oversize(self, megabytes: float) -> Failed | None:
        if megabytes <= self._config.job_memory_mb:
            return None
        return Failed(
            f"The job was stopped for using over {self._config.job_memory_mb:g} MB of memory. "
            "Remove sheets and rows that the study does not need; "
            "or have job_memory_mb in batchsolver.toml raised."
        )

    def _remove(self, worker: _Worker) -> None:
        self._workers.remove(worker)
        worker.kill()
