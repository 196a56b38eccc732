"""The commands for one workbook: `solve` and `check`."""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from batchsolver.analysis.study import Message
from batchsolver.pipeline import answer, read_quickly
from batchsolver.report.render.result_json import write_json
from batchsolver.search.settings import Settings
from batchsolver.workbook.reader import WorkbookError

REJECTED = 3
NO_PLAN = 4

_MARKED = "marked.xlsx"
_REST_WRITTEN = "report.html has the reasons and all the rest, and result.xlsx every table."
_REST_UNWRITTEN = (
    "How sure the saving is, and whether a purchase pays back, have not been worked out.\n"
    "For those, the reasons and each scenario, add --out DIR. For data, add --json."
)
_NOT_REPLACED = Message(
    "note",
    "There is no new marked copy, as it would replace this workbook. Choose another folder.",
    code="marked-copy-is-the-workbook",
)

commands = typer.Typer()

File = Annotated[Path, typer.Argument(metavar="FILE", help="The workbook.")]


@commands.command()
def solve(
    file: File,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR",
            help="Write report.html, result.json, and result.xlsx or marked.xlsx here.",
        ),
    ] = None,
    json: Annotated[
        bool, typer.Option("--json", help="Print result.json and nothing else.")
    ] = False,
    solvers: Annotated[
        str | None, typer.Option(metavar="LIST", help="Some of exact,ga,sa.")
    ] = None,
    preset: Annotated[str | None, typer.Option(metavar="P", help="tuned or paper.")] = None,
    seed: Annotated[int | None, typer.Option(metavar="N", help="For the GA and SA.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds for each solver and scenario.")
    ] = None,
) -> None:
    """Solve one workbook and print the plan. Flags beat the workbook's Settings."""
    overrides = _overrides(
        solvers=None if solvers is None else solvers.lower().replace(",", " ").split(),
        preset=preset and preset.lower(),
        seed=seed,
        time_limit=time_limit,
    )
    if out:
        _prepare(out, file)
    if sys.stderr.isatty():
        from batchsolver.cli.terminal import progress_line

        with progress_line() as progress:
            result = answer(file, explain=bool(out), overrides=overrides, progress=progress)
    else:
        result = answer(file, explain=bool(out), overrides=overrides)
    if out and result.marked_copy and _is_the_marked_copy(file, out):
        result = replace(result, marked_copy=None, messages=(*result.messages, _NOT_REPLACED))
    if json:
        write_json(result, sys.stdout)
    else:
        from batchsolver.cli.terminal import print_result

        print_result(result)
        if result.status == "solved":
            print(f"\n{_REST_WRITTEN if out else _REST_UNWRITTEN}")
    if out:
        from batchsolver.report.files import write_files

        write_files(result, out)
        print(f"Report: {out / 'report.html'}", file=sys.stderr)
        if result.marked_copy:
            print(f"Marked copy: {out / _MARKED}", file=sys.stderr)
    if result.status == "rejected":
        raise typer.Exit(REJECTED)
    if any(scenario.best is None for scenario in result.scenarios):
        raise typer.Exit(NO_PLAN)


@commands.command()
def check(
    file: File,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="If the workbook is rejected, write marked.xlsx here."),
    ] = None,
) -> None:
    """Say how a workbook is read, and what is wrong with it."""
    from batchsolver.cli.terminal import print_rejection, print_study

    try:
        print_study(read_quickly(file))
    except WorkbookError as error:
        content, messages = None, error.messages
        if out and _is_the_marked_copy(file, out):
            messages += (_NOT_REPLACED,)
        elif out:
            from batchsolver.workbook.marked_copy.copy import marked_copy

            content, messages = marked_copy(file, error)
        print_rejection(error.title, messages)
        if out and content:
            out.mkdir(parents=True, exist_ok=True)
            (out / _MARKED).write_bytes(content)
            print(f"Marked copy: {out / _MARKED}", file=sys.stderr)
        raise typer.Exit(REJECTED) from None


def _is_the_marked_copy(file: Path, out: Path) -> bool:
    """Tell whether the engineer has mended the marked copy itself, which must not be replaced."""
    return (out / _MARKED).exists() and file.samefile(out / _MARKED)


def _overrides(**flags: Any) -> dict[str, Any]:
    given = {name: value for name, value in flags.items() if value is not None}
    for name, value in given.items():
        try:
            replace(Settings(), **{name: value})
        except ValueError as error:
            hint = "--" + name.replace("_", "-")
            raise typer.BadParameter(str(error).partition(": ")[2], param_hint=hint) from None
    return given


def _prepare(out: Path, file: Path) -> None:
    """Fail before the solve rather than after it."""
    file.stat()
    if (out / "result.xlsx").exists() and file.samefile(out / "result.xlsx"):
        raise typer.BadParameter(
            "the result would replace the workbook; choose another folder", param_hint="--out"
        )
    out.mkdir(parents=True, exist_ok=True)
