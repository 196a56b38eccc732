"""The `batchsolver` program, which gathers the commands."""

import gc
import io
import sys
from typing import Annotated

import typer

from batchsolver.cli.mailing import commands as mail_commands
from batchsolver.cli.serving import commands as service_commands
from batchsolver.cli.solving import commands as workbook_commands
from batchsolver.version import __version__

app = typer.Typer(
    help="Finds where to inspect on a production line that an Excel workbook describes.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(workbook_commands)
app.add_typer(service_commands)
app.add_typer(mail_commands)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"batchsolver {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    gc.freeze()  # the modules live to the end, so no collection need look through them
    # A stage's name may be in a script that this console cannot encode.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        app(prog_name="batchsolver")
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        sys.exit(f"batchsolver: {place}{error.strerror or error}")
