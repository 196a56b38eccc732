"""The exact search on lines that list their defects."""

import tracemalloc
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import median

from batchsolver import Scenario, Settings
from batchsolver.search.exact import search
from batchsolver.search.run import Budget, Run
from benchmarks.limits import with_both_limits, with_limits_out_of_reach, with_own_limits
from benchmarks.printing import table
from tests.generated_lines import with_defects

SEEDS = range(100, 110)  # the search was tuned on the lines of lower seeds


def _with_price(scenario: Scenario, times_process_cost: float) -> Scenario:
    price = times_process_cost * sum(stage.process_cost for stage in scenario.line.stages)
    return replace(scenario, economics=replace(scenario.economics, price=price))


_20, _30 = partial(with_defects, 20, 25), partial(with_defects, 30, 40)
# Each with its time limit and its target.
LINES: dict[str, tuple[Callable[[int], Scenario], int, str]] = {
    "20 places, 25 defects": (_20, 60, "1 s"),
    "20 and 25, both limits": (lambda seed: with_both_limits(_20(seed)), 60, "1 s"),
    "20 and 25, 3 branches, 3 repeats, basis good": (
        partial(_20, branches=3, max_repeats=3, basis="good"),
        60,
        "10 s",
    ),
    "30 and 40": (_30, 60, "1 s, 10 s"),
    "30 and 40, both limits": (lambda seed: with_both_limits(_30(seed)), 60, "1 s, 10 s"),
    "30 and 40, limits out of reach": (lambda seed: with_limits_out_of_reach(_30(seed)), 60, ""),
    "30 and 40, five defects limited": (lambda seed: with_own_limits(_30(seed)), 60, ""),
    "30 and 40, a margin of 5%": (lambda seed: _with_price(_30(seed), 1.05), 20, ""),
    "50 and 60": (partial(with_defects, 50, 60), 60, "60 s"),
    "100 and 150, stopped at 20 s": (partial(with_defects, 100, 150), 20, "gap 10%"),
}


def main() -> None:
    table("line | median | slowest | proven | widest gap | target", _rows())
    print(_at_a_loss())


def _at_a_loss() -> str:
    """Measure a line that makes a loss.

    The bound is at its weakest there, so this also shows the most memory that a search takes.
    """
    scenario = _with_price(_30(SEEDS[0]), 0.5)
    tracemalloc.start()
    run = search(scenario, Settings(), Budget(120))
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return (
        f"30 and 40, sold at half its process cost: {run.stopped} after {run.seconds:.0f} s, "
        f"with {peak:.0f} MB allocated at most. Cost {run.outcome and run.outcome.cost}, "
        f"bound {run.bound}."
    )


def _rows() -> Iterator[str]:
    for name, (line, seconds, target) in LINES.items():
        runs = [(s, search(s, Settings(), Budget(seconds))) for s in map(line, SEEDS)]
        times = [run.seconds for _, run in runs]
        proven = sum(run.proven for _, run in runs)
        yield (
            f"{name} | {median(times):.2f} s | {max(times):.2f} s | {proven} of {len(runs)} "
            f"| {max(gap(*run) for run in runs):.1%} | {target}"
        )


def gap(scenario: Scenario, run: Run) -> float:
    """Return the distance from the plan down to the bound, as a share of its cost of quality."""
    if run.proven:
        return 0.0
    if run.outcome is None or run.bound is None:
        return float("inf")
    perfect = sum(stage.process_cost for stage in scenario.line.stages) - scenario.economics.price
    return (run.outcome.cost - run.bound) / (run.outcome.cost - perfect)
