"""The log's estimates against the truth, the time of the trials, and the time of `evaluate`."""

import time
import tracemalloc
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from batchsolver import Scenario, Settings, Station, evaluate
from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.analysis.risk.assessment import assess
from batchsolver.search.run import Budget
from benchmarks.printing import table
from tests.generated_lines import generate, with_defects
from tests.simulated_logs import Plant, beside_truth, blanked, fit, plant_line
from tools.examples import paper_line

LOGS = {2_000: 200, 20_000: 100, 200_000: 40}  # by their units; each is of a line of its own
FORECASTS = 100  # logs for each line and size
# Each with the share of the escapes that come back.
PLANTS: dict[str, tuple[Callable[[int], Scenario], float | None]] = {
    "rework": (plant_line, 1),
    "scrap and failed rework": (partial(plant_line, scrap=True), 1),
    "that, with branches, parts and repeats": (partial(plant_line, scrap=True, tree=True), 1),
    "a sample check that sorts": (partial(plant_line, scrap=True, samples="sorting"), 1),
    "a destructive check": (partial(plant_line, scrap=True, samples="destructive"), 1),
    "a fifth of the escapes come back": (partial(plant_line, scrap=True), 0.2),
    "no returns, the last finders typed": (partial(plant_line, scrap=True), None),
}


def main() -> None:
    print("Of the true rates / coverages above 0, the share within the 90% range.\n")
    table(f"plant | {' | '.join(f'{units:,} units' for units in LOGS)} | refused", _calibration())
    print("With no error but that of the counts, the share of logs whose trials hold the truth.\n")
    table(
        "line | units | today's ppm | another plan's | the saving | median ppm / true", _forecasts()
    )
    table("line | CPU | most memory", _fits())
    table("line, two plans | CPU | most memory", _trials())
    paper = paper_line().scenarios[0]
    plan = [Station(stage=paper.line.stages[i].name) for i in (0, 2)]
    seconds = min(_seconds(lambda: [evaluate(paper, plan) for _ in range(1000)]) for _ in range(5))
    print(f"`evaluate` with two stations on the paper's line: {1000 * seconds:.0f} µs")


def _calibration() -> Iterator[str]:
    for name, (line, reported) in PLANTS.items():
        cells, refused = [], 0
        for units, logs in LOGS.items():
            held, asked = Counter[str](), Counter[str]()
            for seed in range(units, units + logs):
                truth = line(seed)
                figures = [*beside_truth(truth, fit(truth, seed, units, reported).estimates)]
                refused += not figures
                asked.update(sort for sort, true, _ in figures if true)
                held.update(sort for sort, true, e in figures if true and e.low <= true <= e.high)
            cells.append(" / ".join(f"{held[s] / asked[s]:.0%}" for s in ("rate", "coverage")))
        yield f"{name} | {' | '.join(cells)} | {refused} of {sum(LOGS.values())}"


def _forecasts() -> Iterator[str]:
    lines: dict[str, Callable[[int], Scenario]] = {
        "5 stations, 8 defects": partial(plant_line, scrap=True),
        "30 stations, 40 defects": lambda seed: _inspected_everywhere(with_defects(30, 40, seed)),
    }
    for (name, line), units in product(lines.items(), (3_000, 30_000)):
        rows = np.array([_forecast(line(seed), seed, units) for seed in range(FORECASTS)])
        held = " | ".join(f"{share:.0%}" for share in rows[:, :-1].mean(axis=0))
        yield f"{name} | {units:,} | {held} | {np.median(rows[:, -1]):.2f}"


def _forecast(truth: Scenario, seed: int, units: int) -> list[float]:
    """Say whether the risk's ranges hold the truth, for today and for a third fewer stations.

    The last figure is the forecast of today's ppm over the true one.
    """
    estimates = fit(truth, seed, units).estimates
    scenario = with_estimates(blanked(truth), estimates)
    plans = [s for i, s in enumerate(estimates.plan) if i % 3 != 1], estimates.plan
    other, today = (evaluate(truth, plan) for plan in plans)
    outcomes = (evaluate(scenario, plan) for plan in plans)
    settings = Settings(uncertainty=0, drift=0)  # these plants are steady
    risk = assess(scenario, *outcomes, settings, Budget(600), estimates=estimates)
    ranges = [
        (risk.today.outgoing_ppm, today.outgoing_ppm),
        (risk.best.outgoing_ppm, other.outgoing_ppm),
        (risk.best.saving, today.cost - other.cost),
    ]
    held = [stated.low <= true <= stated.high for stated, true in ranges]
    return [*held, risk.today.outgoing_ppm.median / today.outgoing_ppm]


def _inspected_everywhere(scenario: Scenario) -> Scenario:
    stages = [
        replace(stage, current=1, methods=[replace(m, on_reject="rework") for m in stage.methods])
        for stage in scenario.line.stages
    ]
    return replace(scenario, line=replace(scenario.line, stages=stages))


def _fit(places: int, defects: int) -> Callable[[], Any]:
    truth = _inspected_everywhere(with_defects(places, defects, 100))
    return partial(estimate, blanked(truth), Plant(truth, 0).log(5_000))


def _fits() -> Iterator[str]:
    for places, defects in ((30, 40), (100, 1000)):
        yield _measured(f"fitting {places} stations, {defects:,} defects", _fit(places, defects))


def _trials() -> Iterator[str]:
    fitting = _fit(30, 40)
    estimates = fitting().estimates
    lines: dict[str, tuple[Scenario, Estimates | None]] = {
        "the paper's": (paper_line().scenarios[0], None),
        "30 places, 40 defects (target 1 s)": (with_defects(30, 40, 100), None),
        "the same from a log": (with_estimates(fitting.args[0], estimates), estimates),
        "30 places, 1,000 defects": (with_defects(30, 1000, 100), None),
        "5,000 stages": (generate(5000, 100), None),
    }
    for name, (scenario, logged) in lines.items():
        # Today inspects everywhere, which is the most work, and the other plan at every third.
        scenario = _inspected_everywhere(scenario)
        today = [Station.today(stage) for stage in scenario.line.stages]
        plans = evaluate(scenario, today[::3]), evaluate(scenario, today)
        yield _measured(
            name, partial(assess, scenario, *plans, Settings(), Budget(3600), estimates=logged)
        )


def _measured(name: str, work: Callable[[], Any]) -> str:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    return f"{name} | {_seconds(work):.2f} s | {peak:.0f} MB"


def _seconds(work: Callable[[], Any]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


if __name__ == "__main__":
    main()
