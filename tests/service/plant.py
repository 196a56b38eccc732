"""A working folder with the service in it, on a clock that the test moves."""

import json
import math
import re
from contextlib import ExitStack, closing
from datetime import UTC, datetime

from batchsolver.service.clock import Clock
from batchsolver.service.config import load_config
from batchsolver.service.context import open_context
from batchsolver.service.loop import Service, WatchLoop
from batchsolver.service.status import read_status
from batchsolver.service.workers.pool import WorkerPool
from batchsolver.service.workers.worker import ending
from tests.service import stand_in
from tests.waiting import wait_until

NOON = datetime(2026, 3, 10, 12, tzinfo=UTC).timestamp()
DAY = 86400


class InlinePool:
    """Does tasks in this process, except those that the test holds back."""

    size = 2

    def __init__(self, do):
        self.do = do
        self.tasks = []
        self.hold = lambda task: False

    @property
    def free(self):
        return self.size + 1 - len(self.tasks)

    def submit(self, task):
        self.tasks.append(task)

    def cancel(self, task):
        self.tasks.remove(task)

    def collect(self):
        done = [task for task in self.tasks if not self.hold(task)]
        self.tasks = [task for task in self.tasks if task not in done]
        return [(task, ending(self.do, task)) for task in done]

    def close(self):
        self.tasks = []

    def resize(self, least, most):
        pass

    def cpu_seconds(self, task):
        """As much as the clock allows."""
        return math.inf

    def share_cores(self, waiting):
        pass

    def wait(self, seconds):
        pass


class Plant:
    def __init__(self, folder):
        self.folder, self.inbox, self.outbox = folder, folder / "inbox", folder / "outbox"
        self.inbox.mkdir()
        self.wall, self.steady = NOON, 0.0
        self.clock = Clock(lambda: self.wall, lambda: self.steady, cpu=lambda: 0)
        self._open = ExitStack()
        self.configure()

    def configure(self, text="", nightly='timezone = "UTC"'):
        file = self.folder / "batchsolver.toml"
        file.write_text(f"{text}\n[nightly]\n{nightly}\n", encoding="utf-8")
        self.config = load_config(file)

    def start(self, *, processes=None, do=stand_in.do, again=False):
        """Start, or start again. `processes` names the work of real workers."""
        self.stop()
        self.context = self._open.enter_context(open_context(self.config, "watch", self.clock))
        pool = WorkerPool(self.config, self.clock, processes) if processes else InlinePool(do)
        self.pool = self._open.enter_context(closing(pool))
        self.service = Service(self.context, pool, "watch", again=again)
        self._open.callback(lambda: self.service.close())
        self.loop = self._open.enter_context(closing(WatchLoop(self.service)))
        return self

    def stop(self):
        self._open.close()

    def kill(self):
        """Stop with no chance to tidy up."""
        sender = self.service._sender  # its thread cannot be killed, and must not outlive the rest
        self.service.close = sender.stop if sender else lambda: None
        self.stop()

    def let_pass(self, seconds):
        self.wall += seconds
        self.steady += seconds

    def turn_until(self, condition):
        """The clock stands still."""
        return wait_until(lambda: (self.loop.turn(), condition())[1])

    def run_for(self, seconds):
        """A second at a time, each with turns enough for all that the inline pool can do."""
        for _ in range(seconds):
            self.let_pass(1)
            for _ in range(4):
                self.loop.turn()
            wait_until(lambda: not self.service.send_mail())

    def jump(self, seconds):
        self.let_pass(seconds - 1)
        self.run_for(1)

    def save(self, name, content=None, **orders):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        before = path.stat().st_ctime_ns if path.exists() else None
        content = stand_in.workbook(**orders) if content is None else content
        # Real saves are further apart than a tick of the file system's clock.
        wait_until(lambda: (path.write_bytes(content), path.stat().st_ctime_ns != before)[1])
        return path

    def answer(self, name, content=None, **orders):
        self.save(name, content, **orders)
        self.run_for(4)

    def results(self, folder=""):
        """The result folders at or below `folder`, oldest first."""
        found = (self.outbox / folder).rglob("*")
        return sorted(path for path in found if re.fullmatch(r"[\d-]{10}_\d{6}", path.name))

    def facts(self, folder=""):
        return [json.loads((path / "result.json").read_bytes()) for path in self.results(folder)]

    def studies(self, folder=""):
        return [facts["study"] for facts in self.facts(folder)]

    def index(self):
        return (self.outbox / "index.html").read_text(encoding="utf-8")

    def status(self, **options):
        return read_status(self.config, self.wall, **options)
