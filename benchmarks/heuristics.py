"""The GA and SA against the proven optimum, against their peers, and as the paper compares them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from statistics import mean, median
from time import perf_counter

from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.search import annealing, exact, genetic
from batchsolver.search.genetic import population_for
from batchsolver.search.run import Budget, Progress, Run
from batchsolver.search.settings import Preset, Settings
from benchmarks.heuristics_peers import Allowance, pymoo_ga, simanneal_sa
from benchmarks.printing import table
from tests.generated_lines import generate
from tools.examples import paper_line

FIRST_SEED = 10_000  # the searches were tuned on the lines of lower seeds
SEARCHES = {"GA": genetic.search, "SA": annealing.search}
PEERS = {"pymoo GA": pymoo_ga, "simanneal": simanneal_sa}
PAPER_GENERATIONS = {6: 9, 10: 72, 16: 186, 20: 568, 30: 1020}  # Table III
PAPER_SECONDS = {  # Table V: GA, SA
    5: (0.01667, 0.2344),
    10: (0.03499, 0.4667),
    15: (0.1098, 0.5887),
    20: (0.9106, 0.8998),
    25: (1.650, 1.636),
}
PAPER_LINES = 7
COMPARISON = "line | search | optimal | mean gap | worst gap | plans | median | slowest | target"

Lines = Callable[[int], Scenario]
_limited = partial(generate, max_stations=6, max_outgoing_ppm=100)


def main() -> None:
    table("the paper's line, each scenario | optimal | median | slowest | target", _paper_line())
    table(COMPARISON, _generated())
    table(
        "stages | population | optimal | median generations to it | the paper's Table III",
        _table_iii(),
    )
    table(
        "stages | GA optimal | GA median time to it | SA optimal | SA median time to it "
        "| the paper's Table V, GA and SA",
        _table_v(),
    )


def _paper_line() -> Iterator[str]:
    scenarios = [(scenario, _optimum(scenario)) for scenario in paper_line().scenarios]
    for preset, target in (("tuned", "0.1 s"), ("paper", "")):
        for name in SEARCHES:
            runs = [
                (_run(name, scenario, seed, preset), optimum)
                for scenario, optimum in scenarios
                for seed in range(10)
            ]
            hits = _hits([_gap(run.outcome, optimum) for run, optimum in runs])
            yield f"{name}, {preset} | {hits} | {_times([r.seconds for r, _ in runs])} | {target}"


def _generated() -> Iterator[str]:
    at_100 = "9 of 10 optimal, never 0.1% off, 2 s"
    at_300 = "0.1%, 5 s, better on average than both peers"
    assembly = partial(
        _limited, 200, max_stations=12, branches=25, methods_and_fixed_costs=True, basis="good"
    )
    yield from compare("100 stages", partial(generate, 100), 20, at_100)
    yield from compare("100 stages, both limits", partial(_limited, 100), 20, at_100)
    yield from compare("300 stages", partial(generate, 300), 10, at_300, peers_get=["time"])
    yield from compare(
        "300 stages, both limits", partial(_limited, 300), 10, at_300, peers_get=["time"]
    )
    yield from compare("the first three of those", partial(_limited, 300), 3, peers_get=["plans"])
    yield from compare("1,000 stages, both limits", partial(_limited, 1000, max_stations=20), 3)
    yield from compare("200 locations, 25 branches, every feature", assembly, 3)
    yield from compare("100 stages, inspection nearly free", _cheap_to_inspect, 3)


def compare(
    label: str, line: Lines, count: int, target: str = "", peers_get: Sequence[str] = ()
) -> Iterator[str]:
    """Yield the rows under COMPARISON.

    Peers get as much "time", or as many "plans", as the greater of our two searches took.
    """
    rows: dict[str, list[tuple[float, float, int]]] = {}
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        scenario = line(seed)
        optimum = _optimum(scenario)
        runs = {name: _run(name, scenario, seed) for name in SEARCHES}
        for name, run in runs.items():
            row = _gap(run.outcome, optimum), run.seconds, run.evaluations
            rows.setdefault(name, []).append(row)
        allowances = {
            "time": Allowance(seconds=max(run.seconds for run in runs.values())),
            "plans": Allowance(plans=max(run.evaluations for run in runs.values())),
        }
        for same, (name, peer) in product(peers_get, PEERS.items()):
            started = perf_counter()
            outcome, plans = peer(scenario, seed, allowances[same])
            seconds = allowances[same].seconds or perf_counter() - started
            row = _gap(outcome, optimum), seconds, plans
            rows.setdefault(f"{name}, equal {same}", []).append(row)
    for name, results in rows.items():
        gaps, times, plans = (list(column) for column in zip(*results, strict=True))
        yield (
            f"{label} | {name} | {_hits(gaps)} | {mean(gaps):.4%} | {max(gaps):.4%} "
            f"| {median(plans):,.0f} | {_times(times)} | {target if name in SEARCHES else ''}"
        )


def _table_iii() -> Iterator[str]:
    for stages, printed in PAPER_GENERATIONS.items():
        size = population_for(stages)
        arrivals = _arrivals("GA", stages)
        generations = median(a.evaluations / size - 1 if a else math.inf for a in arrivals)
        yield f"{stages} | {size} | {_arrived(arrivals)} | {generations:.0f} | {printed}"


def _table_v() -> Iterator[str]:
    for stages, (ga, sa) in PAPER_SECONDS.items():
        cells = []
        for name in SEARCHES:
            arrivals = _arrivals(name, stages)
            seconds = median(arrival.seconds if arrival else math.inf for arrival in arrivals)
            cells += [_arrived(arrivals), f"{seconds:.3f} s"]
        yield f"{stages} | {' | '.join(cells)} | {ga:.3f} s and {sa:.3f} s"


def _arrivals(name: str, stages: int) -> list[Progress | None]:
    """Find when the paper's search first held the optimum, on lines of its case 1.

    None means never.
    """
    arrivals = []
    for seed in range(FIRST_SEED, FIRST_SEED + PAPER_LINES):
        scenario = _with_methods(generate(stages, seed), on_reject="scrap", max_repeats=1)
        run = _run(name, scenario, seed, "paper")
        arrivals.append(None if _gap(run.outcome, _optimum(scenario)) else run.convergence[-1])
    return arrivals


def _cheap_to_inspect(seed: int) -> Scenario:
    scenario = generate(100, seed, basis="good")
    return _with_methods(scenario, inspection_cost=0.002, false_reject_rate=0, on_reject="scrap")


def _with_methods(scenario: Scenario, **changes: object) -> Scenario:
    stages = [
        replace(stage, methods=[replace(method, **changes) for method in stage.methods])
        for stage in scenario.line.stages
    ]
    return replace(scenario, line=replace(scenario.line, stages=stages))


def _run(name: str, scenario: Scenario, seed: int, preset: Preset = "tuned") -> Run:
    settings = Settings(preset=preset, seed=seed)
    return SEARCHES[name](scenario, settings, Budget(settings.time_limit))


def _optimum(scenario: Scenario) -> float:
    run = exact.search(scenario, Settings(), Budget(600))
    if not (run.proven and run.outcome):
        raise RuntimeError("A benchmark line has no proven optimum")
    return run.outcome.cost


def _gap(outcome: Outcome | None, optimum: float) -> float:
    """Return the gap as a share of the optimum: 0 within rounding, and infinite with no plan."""
    gap = abs(outcome.cost / optimum - 1) if outcome else math.inf
    return gap if gap > 1e-9 else 0.0


def _hits(gaps: list[float]) -> str:
    return f"{gaps.count(0)} of {len(gaps)}"


def _arrived(arrivals: list[Progress | None]) -> str:
    return f"{len(arrivals) - arrivals.count(None)} of {len(arrivals)}"


def _times(seconds: list[float]) -> str:
    return f"{median(seconds):.3f} s | {max(seconds):.3f} s"


if __name__ == "__main__":
    main()
