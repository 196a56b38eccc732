"""The commands for mail: `mail-test` and `mail-drop`."""

import sqlite3
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from batchsolver.cli.serving import FAILED, ConfigFile, own_config, setup_faults
from batchsolver.text import count, printable

if TYPE_CHECKING:
    from batchsolver.service.mail.queue import MailQueue

commands = typer.Typer()


@commands.command()
def mail_test(
    to: Annotated[
        list[str] | None,
        typer.Option(metavar="ADDRESS", help="In place of mail.to; may be repeated."),
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Send one mail, to check the set-up. If it goes, all queued mail is due at once."""
    from batchsolver.service.faults import SetupError
    from batchsolver.service.mail.client import send_test_mail
    from batchsolver.service.mail.replies import ServerError

    named = [_address(text, "--to") for text in to or ()]
    with setup_faults():
        config = own_config(config_file)
    mail = config.mail
    if mail is None:
        sys.exit("batchsolver: the configuration has no [mail]. Add it, with host and sender.")
    if not (named or mail.to):
        sys.exit("batchsolver: there is nobody to mail. Give --to, or set mail.to.")
    try:
        replies = send_test_mail(mail, list(dict.fromkeys(named or mail.to)), time.time())
    except ServerError as error:
        sys.exit(f"batchsolver: {printable(str(error))}")
    for address, reply in replies.items():
        said = printable(f"{reply.verb} it: {reply.text}") if reply.text else "accepted it"
        print(f"{address}: {mail.host} {said}")
    if any(reply.status == "sent" for reply in replies.values()):
        # The test stands without a ledger that it can write to, and upgrades none.
        with (
            suppress(SetupError, OSError, sqlite3.Error),
            _open_queue(config.state, upgrade=False) as queue,
        ):
            queue.flush(logins_too=True)
            if unsent := len(queue.unsent()):
                print(f"{count(unsent, 'queued mail')} will be tried at once by `watch` or `run`.")
    if any(reply.status != "sent" for reply in replies.values()):
        raise typer.Exit(FAILED)


@commands.command()
def mail_drop(
    address: Annotated[str, typer.Argument(metavar="ADDRESS")], config_file: ConfigFile = None
) -> None:
    """Give up the queued mail to an address that will never take it."""
    from batchsolver.service.faults import describe

    address = _address(address, "ADDRESS")
    with setup_faults(), _open_queue(own_config(config_file).state) as queue:
        try:
            dropped = queue.drop(address, time.time())
        except sqlite3.Error as error:
            sys.exit(f"batchsolver: nothing was dropped, as {describe(error)}")
    if not dropped:
        sys.exit(f"batchsolver: no mail is queued for {address}. See `batchsolver status`.")
    print(f"Dropped {count(dropped, 'mail')} to {address}. The results stay in the outbox.")


def _address(text: str, parameter: str) -> str:
    from batchsolver.service.mail.addresses import parse_address

    try:
        return parse_address(text)
    except ValueError as error:
        raise typer.BadParameter(str(error), param_hint=parameter) from None


@contextmanager
def _open_queue(state: Path, *, upgrade: bool = True) -> Iterator["MailQueue"]:
    from batchsolver.service.faults import SetupError
    from batchsolver.service.ledger.database import Ledger, has_ledger
    from batchsolver.service.ledger.instance import is_running
    from batchsolver.service.mail.queue import MailQueue

    if not has_ledger(state):
        raise SetupError(f"There is no ledger in {state}, so no mail is queued.")
    with closing(Ledger(state, in_use=not upgrade or is_running(state))) as ledger:
        yield MailQueue(ledger)
