"""The three searches on lines with `Sample size` = best and `Max investment`."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from statistics import median

from batchsolver import Scenario, Settings
from batchsolver.search.registry import SEARCHES
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Solver
from benchmarks.defects import SEEDS, gap
from benchmarks.printing import table
from tests.generated_lines import generate, in_a_plant, with_defects

SECONDS = 30
LINES: dict[str, Callable[[int], Scenario]] = {
    "one kind, 100 stages, 20 with `best`": lambda seed: in_a_plant(
        generate(100, seed, methods_and_fixed_costs=True), 20, seed
    ),
    "20 places, 25 defects, 5 with `best`": lambda seed: in_a_plant(
        with_defects(20, 25, seed), 5, seed
    ),
}


def main() -> None:
    table("line | search | median | slowest | result", _rows())


def _rows() -> Iterator[str]:
    for name, line in LINES.items():
        scenarios = [_tightened(line(seed), "max_investment", "investment", 0.6) for seed in SEEDS]
        proofs = [_run("exact", scenario) for scenario in scenarios]
        yield f"{name} | exact | {_proofs(scenarios, proofs)}"
        for solver in ("ga", "sa"):
            runs = [_run(solver, scenario) for scenario in scenarios]
            gaps = [
                gap(scenario, replace(run, bound=proof.bound or proof.outcome.cost))
                for scenario, run, proof in zip(scenarios, runs, proofs, strict=True)
            ]
            close = sum(share <= 0.01 for share in gaps)
            yield f" | {solver.upper()} | {_times(runs)} | {close} within 1%, worst {max(gaps):.2%}"
        scenarios = [_tightened(s, "max_outgoing_ppm", "outgoing_ppm", 0.9) for s in scenarios]
        proofs = [_run("exact", scenario) for scenario in scenarios]
        yield f"the same with a limit on ppm | exact | {_proofs(scenarios, proofs)}"


def _tightened(scenario: Scenario, limit: str, figure: str, share: float) -> Scenario:
    """Set a limit at this share of what the best plan comes to without it."""
    level = share * getattr(_run("exact", scenario).outcome, figure)
    return replace(scenario, limits=replace(scenario.limits, **{limit: level}))


def _run(solver: Solver, scenario: Scenario) -> Run:
    return SEARCHES[solver].run(scenario, Settings(), Budget(SECONDS))


def _proofs(scenarios: list[Scenario], runs: list[Run]) -> str:
    samples = sum(bool(s.sample_size) for run in runs if run.outcome for s in run.outcome.plan)
    widest = max(map(gap, scenarios, runs))
    proven = f"{sum(run.proven for run in runs)} proven" + f", widest gap {widest:.1%}" * (
        0 < widest < math.inf
    )
    return f"{_times(runs)} | {proven}; {samples} samples in the plans"


def _times(runs: list[Run]) -> str:
    seconds = [run.seconds for run in runs]
    return f"{median(seconds):.2f} s | {max(seconds):.2f} s"
