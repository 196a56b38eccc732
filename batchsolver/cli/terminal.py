"""Results and studies as the terminal shows them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from batchsolver.analysis.instructions import extent, reaction
from batchsolver.analysis.result import Result, ScenarioResult
from batchsolver.analysis.study import Message, Study
from batchsolver.model.plan import Outcome, Station
from batchsolver.model.scenario import Scenario
from batchsolver.report import formatting, wording
from batchsolver.report.findings import findings
from batchsolver.report.sections.defect_counts import by_weight, compared_plans, in_order_made
from batchsolver.text import count, listed, printable, shortened
from batchsolver.workbook.echo import understood

_COLOURS = {"error": "red", "warning": "yellow", "note": ""}
_FILE_WIDTH = 400  # a file or a pipe has no edge to wrap a table at
_MAX_DEFECTS = 20
_MAX_STATIONS = 8  # in one cell


def print_result(result: Result) -> None:
    if result.status != "solved":
        print_rejection(result.title, result.messages)
        return
    console = _console()
    console.print(_text(result.title, "bold"))
    for sentence in findings(result):
        console.print(_text(sentence))
    _print_messages(console, result.messages)
    base = result.scenarios[0]
    if base.best and base.best.plan:
        _print_plan(console, base.scenario, base.best)
    _print_defects(console, base)
    if len(result.scenarios) > 1:
        headers = ("Scenario", "Status", "Inspect", "Cost a unit", "Outgoing ppm")
        _print_table(console, "Scenarios", headers, map(_scenario_row, result.scenarios))
    columns = ("Solver", "Inspect", "Cost a unit", "Above best", "Seconds", "Stopped")
    _print_table(console, f"Solvers ({base.name})", columns, _solver_rows(base))
    if base.best and base.best.cost < 0:
        console.print("A negative cost is a profit.")


def print_study(study: Study) -> None:
    console = _console()
    console.print(_text(study.title, "bold"))
    for table in understood(study):
        rows = ([cell.text + "*" * cell.is_default for cell in row] for row in table.rows)
        _print_table(console, table.title, table.columns, rows)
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
    """A spinner on stderr, and a function that sets its words."""
    with Console(stderr=True).status("reading") as status:
        yield lambda words: status.update(_text(words))


def _console() -> Console:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = _FILE_WIDTH
    return console


def _text(words: str, style: str = "") -> Text:
    """Users' text, safe from Rich's markup and from the terminal's control codes."""
    # Older consoles lack the true minus sign, and a figure pasted into Excel needs the plain one.
    return Text(printable(words).replace(formatting.MINUS, "-"), style)


def _print_messages(console: Console, messages: Iterable[Message]) -> None:
    for message in messages:
        line = _text(f"{message.severity}: {message}", _COLOURS[message.severity])
        console.print(line, soft_wrap=True)


def _print_table(
    console: Console, title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]
) -> None:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column in columns:
        table.add_column(_text(column), overflow="fold")
    for row in rows:
        table.add_row(*map(_text, row))
    console.print()
    console.print(_text(title, "bold"))
    console.print(table)


def _print_plan(console: Console, scenario: Scenario, best: Outcome) -> None:
    line = scenario.line
    rows = [
        (s.stage, s.method or "", extent(s, line), reaction(s, line), f"{best.testers[s.stage]:,}")
        for s in best.plan
    ]
    columns = ("Stage", "Method", "Inspect", "Reaction", "Testers")
    shown = len(columns) - (max(best.testers.values()) == 1)
    _print_table(console, "Plan", columns[:shown], (row[:shown] for row in rows))


def _print_defects(console: Console, solved: ScenarioResult) -> None:
    if not (plans := compared_plans(solved)):
        return
    line, shown = solved.scenario.line, set(by_weight(plans)[:_MAX_DEFECTS])
    any_limit = any(defect.max_outgoing_ppm is not None for defect in line.defects)
    rows = []
    for k in filter(shown.__contains__, in_order_made(line)):
        defect, each = line.defects[k], [plan.counts[k] for plan in plans]
        ships = [formatting.ppm(c.ships) + " (over)" * c.over_limit for c in each]
        limit = "" if defect.max_outgoing_ppm is None else formatting.exact(defect.max_outgoing_ppm)
        names = defect.name, wording.made_at(defect), each[0].caught_most_at or "nowhere"
        rows.append([*map(formatting.name, names), *ships, *[limit] * any_limit])
    headers = ["Defect", "Made at", "Caught most at", *(plan.label for plan in plans)]
    _print_table(console, "Defects shipped, ppm", [*headers, *["Limit"] * any_limit], rows)
    if rest := len(line.defects) - len(shown):
        console.print(f"And {rest:,} more; --json or --out gives each.")


def _scenario_row(solved: ScenarioResult) -> Sequence[str]:
    ppm = formatting.ppm(solved.best.outgoing_ppm) if solved.best else ""
    status: str = solved.status
    if left := wording.left_to_gain(solved):
        status += f", at most {wording.Measure(solved.scenario.economics).amounts(*left)} to gain"
    return solved.name, status, *_plan_and_cost(solved.best), ppm


def _solver_rows(solved: ScenarioResult) -> Iterator[Sequence[str]]:
    for solver, run in solved.solvers.items():
        gap = "" if (above := solved.gap(solver)) is None else formatting.money(above)
        yield solver, *_plan_and_cost(run.outcome), gap, f"{run.seconds:.3f}", run.stopped


def _plan_and_cost(outcome: Outcome | None) -> tuple[str, str]:
    if outcome is None:
        return "no plan", ""
    stations = [*map(_station, outcome.plan)]
    return listed(stations, most=_MAX_STATIONS) or "nowhere", formatting.money(outcome.cost)


def _station(station: Station) -> str:
    """Short enough for a cell, with all that tells two stations of a stage apart but rework."""
    parts = [shortened(station.method)] if station.method else []
    if station.sample_size:
        parts.append(f"{station.sample_size:,} a lot, accept {station.accept_number}")
    words = shortened(station.stage) + f" x{station.repeats}" * (station.repeats > 1)
    return f"{words} ({', '.join(parts)})" if parts else words
