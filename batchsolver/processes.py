"""Child processes, and a pool of them that solves scenarios side by side.

`multiprocessing` would import the caller's main module again, run a `select.py` that lies in the
current folder, and fail once that folder is deleted. Nor can it set a child's environment.
"""

import ctypes
import math
import os
import pickle
import pkgutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, suppress
from pathlib import Path, PurePosixPath
from queue import SimpleQueue
from typing import IO, Any, NamedTuple

OWN_CGROUPS = Path("/proc/self/cgroup")
CGROUPS = Path("/sys/fs/cgroup")


def return_freed_memory() -> None:
    """Give freed memory back to the system. glibc keeps it where Python's objects cannot use it."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def usable_cores() -> int:
    """Return the machine's cores, or fewer where a container or systemd sets a CPU quota."""
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min([len(os.sched_getaffinity(0)), *(math.ceil(quota) for quota in _quotas())])


def _quotas() -> Iterator[float]:
    """Yield the CPU quotas, in cores. Any control group above the process may set one."""
    with suppress(OSError):
        for line in OWN_CGROUPS.read_text(encoding="utf-8", errors="replace").splitlines():
            _, controllers, path = line.split(":", 2)
            if not controllers or "cpu" in controllers.split(","):
                group = PurePosixPath(path.lstrip("/"))
                for above in (group, *group.parents):
                    with suppress(OSError, ValueError):  # no such file, or "max"
                        yield from _quota(CGROUPS / controllers / above, bool(controllers))


def _quota(folder: Path, is_version_1: bool) -> Iterator[float]:
    files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if is_version_1 else ("cpu.max",)
    quota, period = (int(word) for file in files for word in (folder / file).read_bytes().split())
    if quota > 0:
        yield quota / period


_START = (
    f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _child_main; _child_main()"
)
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_PR_SET_PDEATHSIG = 1


class Child:
    """A parent holds this to talk to a child process.

    On Linux the child also ends with the thread that started it.
    """

    def __init__(self, function: str) -> None:
        """Start a process that calls `module:function` with its `Parent`."""
        # A process group of its own keeps Ctrl-C from it: the parent hears that, and decides.
        own_group: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            own_group = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, function, *_import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=sys.prefix,
            env=os.environ | _ONE_THREAD,
            **own_group,
        )
        assert self.process.stdin
        assert self.process.stdout
        self._to, self._from = self.process.stdin, self.process.stdout

    def send(self, message: object) -> None:
        """Send a message, or raise OSError if the child has ended."""
        _write(self._to, message)

    def receive(self) -> Any:
        """Wait for the next message, or raise EOFError if the child has ended."""
        try:
            return pickle.load(self._from)
        except (pickle.UnpicklingError, ValueError):  # cut off, or closed
            raise EOFError from None

    def close(self) -> int:
        """Kill the child if need be. Return its exit status, or minus the number of a signal."""
        self.process.kill()
        status = self.process.wait()
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()
        return status


class Parent:
    """A child process holds this to talk to its parent."""

    def __init__(self) -> None:
        self.messages: SimpleQueue[Any] = SimpleQueue()
        self._sending = threading.Lock()
        self._to, incoming = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
        nowhere = os.open(os.devnull, os.O_RDWR)
        for standard in (0, 1):  # a stray print must not pass for a message
            os.dup2(nowhere, standard)
        threading.Thread(target=self._listen, args=(incoming,), daemon=True).start()

    def send(self, message: object) -> None:
        with self._sending:
            _write(self._to, message)

    def _listen(self, incoming: IO[bytes]) -> None:
        try:
            while True:
                self.messages.put(pickle.load(incoming))
        finally:  # the parent has ended
            os._exit(1)


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def _import_path() -> list[str]:
    """Return `sys.path` without the current folder, unless batchsolver is imported from there."""
    home = Path(__file__).resolve().parents[1]
    current = None
    with suppress(OSError):  # it was deleted
        current = Path.cwd()
    folders = [Path(current or "", entry) for entry in sys.path]
    return [str(f) for f in folders if f.is_absolute() and (f != current or f == home)]


def _child_main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd sends it to the parent too
    if sys.platform == "linux":  # works even while compiled code keeps `_listen` from running
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    parent = Parent()
    with suppress(BrokenPipeError):
        pkgutil.resolve_name(sys.argv[1])(parent)
    os._exit(1)


ALONE_SECONDS = 1.0  # a worker takes about half of this to start, which short work would not repay
_POLL_SECONDS = 0.2  # between two looks for a free core


class Call(NamedTuple):
    label: str  # a few words for a progress line
    function: Callable[[], Any]  # it and its result must be fit to pickle
    keep: Callable[[Any], Any] = lambda result: result  # runs here, as soon as the result arrives


class ProcessPool:
    """A pool shares calls between this process and worker processes. Close it to end them.

    Each worker is fed by a thread of this process.
    """

    def __init__(self, cores: Callable[[], int] | None, progress: Callable[[str], None]) -> None:
        """`cores` says how many processes may work at the moment, this one included."""
        self._cores, self._progress = cores or (lambda: 1), progress
        self._closed = threading.Event()
        self._changed = threading.Condition()  # guards the rest
        self._waiting: deque[tuple[int, Call]] = deque()
        self._results: dict[int, Any] = {}
        self._workers: list[Child] = []
        self._size = 1  # counts a worker from before it starts
        self._has_failed = False
        self._threads: list[threading.Thread] = []
        if cores:
            self._start_thread(self._start_workers)

    def run(self, calls: Sequence[Call]) -> list[Any]:
        """Return the results of the calls. They start in order, the first in this process."""
        results: dict[int, Any] = {}
        new = list(enumerate(calls))
        while True:
            with self._changed:
                self._results = results
                self._waiting.extend(new)
                self._changed.notify_all()
                self._changed.wait_for(lambda: self._waiting or len(results) == len(calls))
                if not self._waiting:
                    return [results[number] for number in range(len(calls))]
                number, call = self._waiting.popleft()
            new = []
            self._progress(call.label)
            self._store_result(number, call.keep(call.function()))

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
            for worker in self._workers:
                worker.process.kill()
        for thread in self._threads:
            thread.join()

    def _start_thread(self, target: Callable[[], None]) -> None:
        thread = threading.Thread(target=target, daemon=True)
        self._threads.append(thread)
        thread.start()

    def _store_result(self, number: int, result: Any) -> None:
        with self._changed:
            self._results[number] = result
            self._changed.notify_all()

    def _start_workers(self) -> None:
        """Start a worker whenever a call is waiting and a core is free, until one fails."""
        self._closed.wait(ALONE_SECONDS)
        while not (self._closed.is_set() or self._has_failed):
            with self._changed:
                for _ in range(min(self._cores(), len(self._waiting) + 1) - self._size):
                    self._size += 1
                    self._start_thread(self._feed_worker)
            self._closed.wait(_POLL_SECONDS)

    def _feed_worker(self) -> None:
        """Start one worker and send it calls.

        If the worker fails, its call goes back in the queue, and `run` does it or raises its error.
        """
        taken = None
        try:
            with closing(Child(f"{__name__}:_worker_main")) as worker:
                with self._changed:
                    self._workers.append(worker)
                if not self._closed.is_set():
                    worker.receive()
                while taken := self._next_call():
                    number, call = taken
                    worker.send(call.function)
                    self._store_result(number, call.keep(worker.receive()))
        except Exception:
            with self._changed:
                self._has_failed = True
                if taken:
                    self._waiting.appendleft(taken)
                self._changed.notify_all()

    def _next_call(self) -> tuple[int, Call] | None:
        """Wait for a worker's next call. Return None if the worker is to end."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
            if self._closed.is_set() or self._size > self._cores():
                self._size -= 1
                return None
            return self._waiting.popleft()


def _worker_main(parent: Parent) -> None:
    parent.send("ready")
    with suppress(Exception):  # the parent repeats the call, and reports the error
        while True:
            parent.send(parent.messages.get()())
