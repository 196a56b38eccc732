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


def usable_cores() -> int:
    """The machine's cores, or fewer where a container or systemd sets a CPU quota."""
    if sys.platform != "linux":
        return os.cpu_count() or 1
    return min([len(os.sched_getaffinity(0)), *(math.ceil(quota) for quota in _quotas())])


def _quotas() -> Iterator[float]:
    """In cores. Any control group above the process may set one."""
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


_START = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import _main; _main()"
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_PR_SET_PDEATHSIG = 1


class Child:
    """The parent's end. On Linux the child also ends with the thread that started it."""

    def __init__(self, function: str) -> None:
        """Start a process that calls `module:function` with its `Parent`."""
        # A process group of its own keeps Ctrl-C from it: the parent hears that, and decides.
        apart: dict[str, Any] = {"process_group": 0}
        if sys.platform == "win32":
            apart = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", _START, function, *_import_path()],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=sys.prefix,
            env=os.environ | _ONE_THREAD,
            **apart,
        )
        assert self.process.stdin
        assert self.process.stdout
        self._to, self._from = self.process.stdin, self.process.stdout

    def send(self, message: object) -> None:
        """Raises OSError if the child has ended."""
        _write(self._to, message)

    def receive(self) -> Any:
        """Wait for the next message. Raises EOFError if the child has ended."""
        try:
            return pickle.load(self._from)
        except (pickle.UnpicklingError, ValueError):  # cut off, or closed
            raise EOFError from None

    def close(self) -> int:
        """Kill the child if need be, and return its exit status; minus the number of a signal."""
        self.process.kill()
        status = self.process.wait()
        for pipe in (self._to, self._from):
            with suppress(OSError):
                pipe.close()
        return status


class Parent:
    """The child's end."""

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
    """The parent's, less the current folder, unless batchsolver itself is imported from there."""
    home = Path(__file__).resolve().parents[1]
    current = None
    with suppress(OSError):  # it was deleted
        current = Path.cwd()
    folders = [Path(current or "", entry) for entry in sys.path]
    return [str(f) for f in folders if f.is_absolute() and (f != current or f == home)]


def _main() -> None:
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # systemd sends it to the parent too
    if sys.platform == "linux":  # works even while compiled code keeps `_listen` from running
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    parent = Parent()
    with suppress(BrokenPipeError):
        pkgutil.resolve_name(sys.argv[1])(parent)
    os._exit(1)


ALONE_SECONDS = 1.0  # a helper takes about half of this to start, which short work would not repay
_LOOK_SECONDS = 0.2  # between two looks for a free core


class Call(NamedTuple):
    label: str  # a few words for a progress line
    function: Callable[[], Any]  # it and its result must be fit to pickle


class ProcessPool:
    """This process and its helpers, each of which has a thread here. Close it to end them."""

    def __init__(self, cores: Callable[[], int] | None, tell: Callable[[str], None]) -> None:
        """`cores` says how many processes may work at the moment, this one included."""
        self._cores, self._tell = cores or (lambda: 1), tell
        self._closed = threading.Event()
        self._changed = threading.Condition()  # guards the rest
        self._waiting: deque[tuple[int, Call]] = deque()
        self._results: dict[int, Any] = {}
        self._helpers: list[Child] = []
        self._size = 1  # counts a helper from before it starts
        self._has_failed = False
        self._threads = [threading.Thread(target=self._recruit, daemon=True)] if cores else []
        for thread in self._threads[:]:
            thread.start()

    def run(self, calls: Sequence[Call]) -> list[Any]:
        """The results of the calls. They start in their order, the first in this process."""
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
            self._tell(call.label)
            self._finish(number, call.function())

    def close(self) -> None:
        with self._changed:
            self._closed.set()
            self._changed.notify_all()
            for helper in self._helpers:
                helper.process.kill()
        for thread in self._threads:
            thread.join()

    def _finish(self, number: int, result: Any) -> None:
        with self._changed:
            self._results[number] = result
            self._changed.notify_all()

    def _recruit(self) -> None:
        self._closed.wait(ALONE_SECONDS)
        while not (self._closed.is_set() or self._has_failed):
            with self._changed:
                for _ in range(min(self._cores(), len(self._waiting) + 1) - self._size):
                    self._size += 1
                    self._threads.append(threading.Thread(target=self._employ, daemon=True))
                    self._threads[-1].start()
            self._closed.wait(_LOOK_SECONDS)

    def _employ(self) -> None:
        """A helper that fails hands its call back, and `run` does the call or raises its error."""
        taken = None
        try:
            with closing(Child(f"{__name__}:_help")) as helper:
                with self._changed:
                    self._helpers.append(helper)
                if not self._closed.is_set():
                    helper.receive()
                while taken := self._take():
                    helper.send(taken[1].function)
                    self._finish(taken[0], helper.receive())
        except Exception:
            with self._changed:
                self._has_failed = True
                self._waiting.extendleft([taken] if taken else [])
                self._changed.notify_all()

    def _take(self) -> tuple[int, Call] | None:
        """A helper's next call, or None if the helper is to end."""
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._closed.is_set())
            if self._closed.is_set() or self._size > self._cores():
                self._size -= 1
                return None
            return self._waiting.popleft()


def _help(parent: Parent) -> None:
    parent.send("ready")
    with suppress(Exception):  # the parent repeats the call, and reports the error
        while True:
            parent.send(parent.messages.get()())
