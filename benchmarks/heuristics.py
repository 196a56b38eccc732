"""The GA and SA against the proven optimum, against their peers, and as the paper compares them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from statistics import mean, median

from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.search import annealing, exact, genetic
from batchsolver.search.genetic.paper import population_for
from batchsolver.search.run import Budget, Progress, Run
from batchsolver.search.settings import Preset, Settings
from batchsolver.workbook.starters import paper_line
from benchmarks.heuristics_peers import pymoo_ga, simanneal_sa
from benchmarks.lines import generate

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

Lines = Callable[[int], Scenario]
_limited = partial(generate, max_stations=6, max_outgoing_ppm=100)


def main() -> None:
    _table("the paper's line, each scenario | optimal | median | slowest | target", _paper_line())
    _table(
        "line | search | optimal | mean gap | worst gap | median | slowest | target", _generated()
    )
    _table(
        "stages | population | optimal | median generations to it | the paper's Table III",
        _table_iii(),
    )
    _table(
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
    yield from _compare("100 stages", partial(generate, 100), 20, at_100)
    yield from _compare("100 stages, both limits", partial(_limited, 100), 20, at_100)
    yield from _compare("300 stages", partial(generate, 300), 10, at_300, with_peers=True)
    yield from _compare(
        "300 stages, both limits", partial(_limited, 300), 10, at_300, with_peers=True
    )
    yield from _compare("1,000 stages, both limits", partial(_limited, 1000, max_stations=20), 3)
    yield from _compare("200 locations, 25 branches, every feature", assembly, 3)
    yield from _compare("100 stages, inspection nearly free", _cheap_to_inspect, 3)


def _compare(
    label: str, line: Lines, count: int, target: str = "", with_peers: bool = False
) -> Iterator[str]:
    gaps: dict[str, list[float]] = {}
    times: dict[str, list[float]] = {}
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        scenario = line(seed)
        optimum = _optimum(scenario)
        runs = {name: _run(name, scenario, seed) for name in SEARCHES}
        results = {name: (run.outcome, run.seconds) for name, run in runs.items()}
        if with_peers:
            seconds = max(run.seconds for run in runs.values())
            results |= {n: (peer(scenario, seed, seconds), seconds) for n, peer in PEERS.items()}
        for name, (outcome, seconds) in results.items():
            gaps.setdefault(name, []).append(_gap(outcome, optimum))
            times.setdefault(name, []).append(seconds)
    for name, found in gaps.items():
        aim = target if name in SEARCHES else "given the longer of the two times"
        yield (
            f"{label} | {name} | {_hits(found)} | {mean(found):.4%} | {max(found):.4%} "
            f"| {_times(times[name])} | {aim}"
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
    """When the paper's search first held the optimum, on lines of its case 1. None is never."""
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
    """As a share of the optimum; 0 within rounding, and infinite with no plan."""
    gap = abs(outcome.cost / optimum - 1) if outcome else math.inf
    return gap if gap > 1e-9 else 0.0


def _hits(gaps: list[float]) -> str:
    return f"{gaps.count(0)} of {len(gaps)}"


def _arrived(arrivals: list[Progress | None]) -> str:
    return f"{len(arrivals) - arrivals.count(None)} of {len(arrivals)}"


def _times(seconds: list[float]) -> str:
    return f"{median(seconds):.3f} s | {max(seconds):.3f} s"


def _table(header: str, rows: Iterator[str]) -> None:
    print(f"| {header} |\n|{' --- |' * (header.count('|') + 1)}")
    for row in rows:
        print(f"| {row} |", flush=True)
    print()


if __name__ == "__main__":
    main()
