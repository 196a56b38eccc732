"""The commands for a working folder: `init`, `run`, `watch` and `status`."""

import json
import logging
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from batchsolver.text import count, listed, printable, shortened

if TYPE_CHECKING:
    from batchsolver.service.config import Config
    from batchsolver.service.ledger.jobs import Job

FAILED = 1

commands = typer.Typer()

ConfigFile = Annotated[
    Path | None,
    typer.Option("--config", metavar="FILE", help="In place of ./batchsolver.toml."),
]


@commands.command()
def init(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", show_default=False)] = Path(),
) -> None:
    """Make a working folder, with examples and starter workbooks. Overwrites nothing."""
    from batchsolver.service.working_folder import make_working_folder

    with setup_faults():
        made = make_working_folder(folder)
    for path, new in made.items():
        print(f"{'Made' if new else 'Kept'} {_relative(path)}")
    there = "" if folder.samefile(Path()) else f", in {folder}"
    print(f"Next{there}: batchsolver run")


@commands.command()
def run(
    again: Annotated[bool, typer.Option("--all", help="Solve unchanged workbooks too.")] = False,
    digest: Annotated[bool, typer.Option("--digest", help="Then send the digest.")] = False,
    config_file: ConfigFile = None,
) -> None:
    """Answer the inbox's new and changed workbooks, then exit."""
    from batchsolver.service.clock import Clock
    from batchsolver.service.context import open_context
    from batchsolver.service.loop import Service, run_once
    from batchsolver.service.mail.problems import mail_problems
    from batchsolver.service.publish.digest import last_digest
    from batchsolver.service.workers.pool import WorkerPool

    results: list[Job] = []

    def tell(job: "Job") -> None:
        results.append(job)
        with suppress(OSError):  # a closed pipe is no fault of the outbox
            _print_result(job, config.outbox)

    with setup_faults(), _log_to_stderr(timed=False), _stop_signals() as stopping:
        config, clock = own_config(config_file), Clock()
        with (
            open_context(config, "run", clock) as context,
            closing(WorkerPool(config, clock)) as pool,
        ):
            with closing(Service(context, pool, "run", again=again, on_result=tell)) as service:
                run_once(service, stopping, digest=digest)
            unsent = context.mail.unsent()
            problems = context.faults.texts + mail_problems(config.mail, context.mail, clock.wall())
            last = last_digest(context.ledger) if digest else None
    for unsettled in service.intake.unsettled:
        print(f"{printable(unsettled)} is still being saved, and is left for the next pass.")
    for line in _passed_over(service.intake.listing.passed_over):
        print(printable(line))
    if stopping():
        sys.exit("Stopped. The next pass finishes the work.")
    if not (results or problems):
        print(f"Nothing new in {_relative(config.inbox)}. Use --all to solve its workbooks again.")
    if last and not context.faults.texts:
        print(f"Digest: {_relative(config.outbox / last.file)}")
    if (config.outbox / "index.html").exists():
        print(f"All results: {_relative(config.outbox / 'index.html')}")
    if unsent:
        print(f"{count(len(unsent), 'mail')} unsent, for the next pass to try.", file=sys.stderr)
    if problems or any(job.status == "failed" for job in results):
        raise typer.Exit(FAILED)


@commands.command()
def watch(config_file: ConfigFile = None) -> None:
    """Answer workbooks as they are saved, and send the nightly digest, until stopped."""
    from batchsolver.service.clock import Clock
    from batchsolver.service.context import open_context
    from batchsolver.service.loop import Service, WatchLoop
    from batchsolver.service.workers.pool import WorkerPool

    with setup_faults(), _log_to_stderr(timed=True), _stop_signals() as stopping:
        config, clock = own_config(config_file), Clock()
        with (
            open_context(config, "watch", clock) as context,
            closing(WorkerPool(config, clock)) as pool,
            closing(Service(context, pool, "watch")) as service,
        ):
            WatchLoop(service).run(stopping)


@commands.command()
def status(
    as_json: Annotated[bool, typer.Option("--json", help="Print it for a program.")] = False,
    max_age: Annotated[
        float | None,
        typer.Option(metavar="S", min=0, help="Seconds that the last good scan may be old."),
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Show what is waiting, running, done and unsent. Exits with 1 if something is wrong."""
    from batchsolver.service.config import load_config
    from batchsolver.service.status import read_status

    with setup_faults():
        found = read_status(load_config(config_file), time.time(), max_age)
    print(
        json.dumps(found, indent=1) if as_json else "\n".join(map(printable, _status_lines(found)))
    )
    if not found["healthy"]:
        raise typer.Exit(FAILED)


def own_config(file: Path | None) -> "Config":
    """Load the configuration for a command that makes files. Root becomes the ledger's owner."""
    from batchsolver.service.account import become_owner
    from batchsolver.service.config import load_config

    config = load_config(file)
    become_owner(config)
    return config


@contextmanager
def setup_faults() -> Iterator[None]:
    """Exit with the words of a SetupError, in place of a traceback."""
    from batchsolver.service.faults import SetupError

    try:
        yield
    except SetupError as error:
        sys.exit("\n".join(f"batchsolver: {line}" for line in str(error).splitlines()))


@contextmanager
def _log_to_stderr(*, timed: bool) -> Iterator[None]:
    """Log to the terminal. A single pass prints its results, so it does not log them as well."""
    from batchsolver.service.logs import RESULTS_LOG, logging_to

    handler = logging.StreamHandler()
    handler.addFilter(lambda record: timed or record.name != RESULTS_LOG)
    with logging_to(handler, timed=timed):
        yield


@contextmanager
def _stop_signals() -> Iterator[Callable[[], bool]]:
    """Yield a test for a stop signal. A second signal ends the process, which is safe too."""
    heard = []

    def hear(number: int, _: object) -> None:
        heard.append(number)
        signal.signal(number, signal.SIG_DFL)

    numbers = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGBREAK") if hasattr(signal, n)]
    before = {number: signal.signal(number, hear) for number in numbers}
    try:
        yield lambda: bool(heard)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _print_result(job: "Job", outbox: Path) -> None:
    lines = [f"{str(job.status).title()} {job.workbook}", f"  {shortened(job.headline or '', 300)}"]
    lines += [f"  {job.saving}"] if job.saving else []
    lines += [f"  Report: {_relative(outbox / job.folder / 'report.html')}"]
    print("\n".join(map(printable, lines)), flush=True)


def _status_lines(found: dict[str, Any]) -> Iterator[str]:
    yield "All is well." if found["healthy"] else "Something needs attention:"
    yield from (f"  {problem}" for problem in found["problems"])
    if found["done"] is None:
        yield "Without the ledger, nothing is known of workbooks or mail."
        return
    yield f"Service:        {found['mode'] or 'starting' if found['alive'] else 'not running'}"
    yield f"Last good scan: {found['last_good_scan'] or 'never'}"
    for key in ("waiting", "running", "unpublished"):
        names = f" ({listed(found[key], most=4)})" if found[key] else ""
        yield f"{key.title() + ':':<16}{len(found[key]):,}{names}"
    yield "Done:           " + ", ".join(f"{n:,} {kind}" for kind, n in found["done"].items())
    yield from _passed_over({file["file"]: file["reason"] for file in found["passed_over"]})
    for key in ("unsent", "refused"):
        yield f"{key.title() + ' mail:':<16}{len(found[key]):,}"
        for mail in found[key][:10]:
            yield f"  {mail['recipient']}, “{mail['subject']}”: {mail['error'] or 'not yet tried'}"


def _passed_over(reasons: dict[str, str]) -> Iterator[str]:
    if reasons:
        yield f"{'Passed over:':<16}{len(reasons):,}"
        yield from (f"  {file}: {why}" for file, why in sorted(reasons.items())[:10])


def _relative(path: Path) -> Path:
    try:
        return path.relative_to(Path.cwd())
    except (ValueError, OSError):  # it is elsewhere, or the current folder was deleted
        return path
