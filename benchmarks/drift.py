"""Whether the range of a rate from a log holds the next period's finds, at plants that drift."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from batchsolver import Defect, Economics, Line, Method, Scenario, Settings, Stage
from batchsolver.analysis.estimation.drift import NINE_IN_TEN
from batchsolver.analysis.estimation.estimates import Estimates, Log, LogCell
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.analysis.estimation.history import history_of
from batchsolver.analysis.risk.trials import rate_ranges
from benchmarks.printing import table

WEEKS, RATE = 26, 0.02  # in the log, and as many again in the period after it
UNITS = (5_000, 300)  # a week
LOGS = 300  # for each row

Moves = Callable[[np.random.Generator], np.ndarray]  # by week, the logarithm of the rate's factor


def _steps(deviation: float, rng: np.random.Generator) -> np.ndarray:
    """Jump to a new level once in 13 weeks, on average."""
    levels = rng.normal(0, deviation, 2 * WEEKS + 1)
    return levels[np.cumsum(rng.random(2 * WEEKS) < 1 / 13)]


def _slowly(deviation: float, rng: np.random.Generator) -> np.ndarray:
    """Walk at random, so that the means of the two periods differ by about `deviation`."""
    return np.cumsum(rng.normal(0, deviation / np.sqrt(2 * WEEKS / 3), 2 * WEEKS))


def _weekly(deviation: float, rng: np.random.Generator) -> np.ndarray:
    """Have good and bad weeks, none of which says anything of the next."""
    return rng.normal(0, deviation, 2 * WEEKS)


_LITTLE, _MUCH = np.log([1.5, 3]) / NINE_IN_TEN
PLANTS: dict[str, Moves] = {
    "steady": partial(_slowly, 0),
    "in steps, by little": partial(_steps, _LITTLE),
    "in steps, by much": partial(_steps, _MUCH),
    "slowly, by little": partial(_slowly, _LITTLE),
    "slowly, by much": partial(_slowly, _MUCH),
    "from week to week, by much": partial(_weekly, _MUCH),
}
# Each with its settings, and whether the log has dates.
WAYS = {
    "no drift": (Settings(drift=0), False),
    "without dates": (Settings(), False),
    "with dates": (Settings(), True),
    "with dates and no `Uncertainty`": (Settings(uncertainty=0), True),
}


def main() -> None:
    print("The next period's finds within the 90% range, and the median of its high end / low.\n")
    for units in UNITS:
        table(f"{units:,} units a week | {' | '.join(WAYS)}", _rows(units))


def _rows(units: int) -> Iterator[str]:
    for name, moves in PLANTS.items():
        by_way = np.array([_forecasts(moves, units, seed) for seed in range(LOGS)]).swapaxes(0, 1)
        cells = (f"{way[:, 0].mean():.0%}, {np.median(way[:, 1]):.1f}×" for way in by_way)
        yield f"{name} | {' | '.join(cells)}"


def _forecasts(moves: Moves, units: int, seed: int) -> list[tuple[bool, float]]:
    """Return, for each way, whether the range of one log holds, and its high end over its low."""
    rng = np.random.default_rng([units, seed])
    odds = RATE / (1 - RATE) * np.exp(moves(rng))
    logged, later = rng.binomial(units, odds / (1 + odds)).reshape(2, WEEKS)
    scenario, dated = _fitted(logged, units)
    forecasts = []
    for settings, has_dates in WAYS.values():
        estimates = dated if has_dates else replace(dated, history=None)
        low, high = rate_ranges(scenario, estimates, replace(settings, seed=seed))["Flaw"]
        forecasts.append((low <= later.sum() / (WEEKS * units) <= high, high / low))
    return forecasts


def _fitted(finds: np.ndarray, units: int) -> tuple[Scenario, Estimates]:
    """Fit the log of one station that finds every defect, with a row for each week."""
    check = Method(inspection_cost=1, on_reject="rework", coverage={"Flaw": 1})
    line = Line(
        stages=[Stage(name="Make", methods=[check], current=1)],
        defects=[Defect(name="Flaw", stage="Make", defect_rate=0)],
        inspection_point="after",
    )
    base, cell = Scenario(line=line, economics=Economics(penalty=100)), LogCell("Flaw", "Make")
    log = Log(counts={cell: finds.sum()}, units=WEEKS * units, typed_coverage=frozenset([cell]))
    dates = pd.date_range("2025-01-06", periods=WEEKS, freq="7D")
    rows = pd.DataFrame({"date": dates, "count": finds, "place": [("Make", None)] * WEEKS})
    history = history_of(rows.assign(defect="Flaw", verdict="real"), log.units)
    estimates = replace(estimate(base, log).estimates, history=history)
    return with_estimates(base, estimates), estimates


if __name__ == "__main__":
    main()
