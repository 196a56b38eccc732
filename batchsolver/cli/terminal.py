"""Results and studies as the terminal shows them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import rich.table
import rich.text
from rich import box
from rich.console import Console

from batchsolver.analysis.result import Result
from batchsolver.analysis.study import Message, Study
from batchsolver.report import formatting
from batchsolver.report.blocks import Block, Masthead, Remarks, Text
from batchsolver.report.first_page.page import brief
from batchsolver.report.render.plain_text import text_lines
from batchsolver.report.solved_study import SolvedStudy
from batchsolver.report.table import Table
from batchsolver.text import count, printable
from batchsolver.workbook.echo import understood

_COLOURS = {"error": "red", "warning": "yellow", "note": ""}
_SCREEN_WIDTH = 100
_FILE_WIDTH = 400  # for `check`, whose tables a file or a pipe has no edge to wrap at


def print_result(result: Result) -> None:
    """Print the decision, the saving and the plan, on one screen."""
    if result.status != "solved":
        print_rejection(result.title, result.messages)
        return
    console = _console()
    console.width = min(console.width, _SCREEN_WIDTH)
    for block in brief(SolvedStudy(result)):
        if isinstance(block, Table | Remarks):
            console.print()
        if isinstance(block, Table):
            rows = ([str(cell or "") for cell in row] for row in block.rows)
            _print_table(console, block.header, rows)
            lines = [block.note] if block.note else []
        else:
            lines = list(text_lines(block))
        for line in lines:
            console.print(_text(line, _style(block)))


def _style(block: Block) -> str:
    if isinstance(block, Text) and block.style == "alert":
        return _COLOURS["warning"]
    return "bold" if isinstance(block, Masthead) else ""


def print_study(study: Study) -> None:
    console = _console()
    console.print(_text(study.title, "bold"))
    for table in understood(study):
        rows = ([cell.text + "*" * cell.is_default for cell in row] for row in table.rows)
        console.print()
        console.print(_text(table.title, "bold"))
        _print_table(console, table.columns, rows)
    console.print("\n* a default, not typed in the workbook")
    _print_messages(console, study.source.messages if study.source else ())
    console.print("The workbook can be solved.")


def print_rejection(title: str, messages: Sequence[Message]) -> None:
    console = _console()
    errors = sum(message.severity == "error" for message in messages)
    console.print(_text(f"{title}: {count(errors, 'thing')} to mend", "bold"))
    _print_messages(console, messages)


@contextmanager
def progress_line() -> Iterator[Callable[[str], None]]:
    """Show a spinner on stderr, and yield a function that sets its words."""
    with Console(stderr=True).status("reading") as status:
        yield lambda words: status.update(_text(words))


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _FILE_WIDTH
    return console


def _text(words: str, style: str = "") -> rich.text.Text:
    """Make users' text safe from Rich's markup and from the terminal's control codes."""
    # Older consoles lack the true minus sign, and a figure pasted into Excel needs the plain one.
    return rich.text.Text(printable(words).replace(formatting.MINUS, "-"), style)


def _print_messages(console: Console, messages: Iterable[Message]) -> None:
    for message in messages:
        line = _text(f"{message.severity}: {message}", _COLOURS[message.severity])
        console.print(line, soft_wrap=True)


def _print_table(console: Console, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = rich.table.Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True
    )
    for column in columns:
        table.add_column(_text(column), overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console.print(table)
