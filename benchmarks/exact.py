"""The exact search: time and memory by size of line, and HiGHS on the same lines."""

import statistics
import tracemalloc
from collections.abc import Callable
from functools import partial

import psutil

from batchsolver.model.scenario import Scenario
from batchsolver.search.exact import search
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings
from benchmarks.milp import solve_milp
from tests.generated_lines import generate

SEEDS = range(100, 110)
HIGHS_SEEDS, HIGHS_SECONDS = SEEDS[:3], 60

_limited = partial(generate, max_outgoing_ppm=100)
_every_feature = partial(_limited, max_stations=12, methods_and_fixed_costs=True)
_long_branches = partial(_limited, 120, max_stations=10, branches=3, branch_locations=(25, 25))
SMALL, LARGE = "100 stages, both limits", "1,000 stages, both limits"
LINES: dict[str, tuple[Callable[[int], Scenario], str]] = {
    SMALL: (partial(_limited, 100, max_stations=6), "0.1 s"),
    LARGE: (partial(_limited, 1000, max_stations=20), "2 s"),
    "5,000 stages, both limits": (partial(_limited, 5000, max_stations=30), ""),
    "200 locations, 25 short branches, every feature": (
        partial(_every_feature, 200, branches=25, basis="good"),
        "5 s",
    ),
    "120 locations, 3 branches of 25, both limits": (_long_branches, "10 s"),
    "the same with methods and fixed costs": (
        partial(_long_branches, methods_and_fixed_costs=True),
        "",
    ),
}


def main() -> None:
    print("| line | median | slowest | proven | target |\n| --- | --- | --- | --- | --- |")
    medians = {}
    for name, (line, target) in LINES.items():
        runs = [_exact(line(seed)) for seed in SEEDS]
        medians[name] = statistics.median(run.seconds for run in runs)
        slowest = max(run.seconds for run in runs)
        proven = sum(run.proven and run.outcome is not None for run in runs)
        print(
            f"| {name} | {medians[name]:.3f} s | {slowest:.3f} s "
            f"| {proven} of {len(runs)} | {target} |",
            flush=True,
        )
    print(f"\nTen times the stages take {medians[LARGE] / medians[SMALL]:.1f} times as long.")
    print(_memory(LINES[LARGE][0](SEEDS[0])))
    _against_highs()


def _exact(scenario: Scenario) -> Run:
    return search(scenario, Settings(), Budget(60))


def _memory(scenario: Scenario) -> str:
    tracemalloc.start()
    _exact(scenario)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    resident = psutil.Process().memory_info().rss / 1e6
    return f"At 1,000 stages it allocates {peak:.0f} MB at most, in a process of {resident:.0f} MB."


def _against_highs() -> None:
    print("\n| seed | exact | HiGHS | times faster | HiGHS's plan costs more by |")
    print("| --- | --- | --- | --- | --- |")
    for seed in HIGHS_SEEDS:
        scenario = LINES[SMALL][0](seed)
        ours, peer = _exact(scenario), solve_milp(scenario, HIGHS_SECONDS)
        gap = "no plan within the limits"
        if ours.outcome and peer.outcome and peer.outcome.meets_limits:
            gap = f"{(peer.outcome.cost - ours.outcome.cost) / abs(ours.outcome.cost):.4%}"
        unproven, over = ("", "") if peer.proven else (", no proof", "over ")
        print(
            f"| {seed} | {ours.seconds:.3f} s | {peer.seconds:.1f} s{unproven} "
            f"| {over}{peer.seconds / ours.seconds:.0f} | {gap} |",
            flush=True,
        )
