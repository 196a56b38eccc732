"""The real command, in a process of its own."""

import subprocess
import sys
from contextlib import contextmanager

import psutil

COMMAND = [sys.executable, "-m", "batchsolver"]


@contextmanager
def watching(folder):
    """`batchsolver watch`, with its log in `folder`/stderr. It is killed at the end."""
    with (
        (folder / "stderr").open("ab") as log,
        subprocess.Popen(
            [*COMMAND, "watch"], cwd=folder, stderr=log, start_new_session=True
        ) as run,
    ):
        try:
            yield run
        finally:
            run.kill()


def logged(folder):
    return (folder / "stderr").read_text(encoding="utf-8", errors="replace")


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
