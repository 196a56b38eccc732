"""How often the ranges hold the truth where defects come in lots or cluster on units."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimate, Estimates
from benchmarks.printing import table
from tests.simulated_logs import checked_line, export_rows, fit_rows, lot_rows

_LOTS = (50, 200, 2000)
_LOGS = 200


class _Plant(NamedTuple):
    """Lots to simulate. With a `spread`, their sizes are lognormal about `size`."""

    size: int
    share: float
    rates: dict[str, tuple[float, float]]  # in a usual and in a bad lot
    spread: float = 0.0
    kept: float = 1.0  # of a bad lot's units


_PLANTS = {
    "lots of 200; 10% at 12%, else 0.4%": _Plant(200, 0.1, {"A": (0.004, 0.12)}),
    "lots of 500; 3% at 5%, else none": _Plant(500, 0.03, {"A": (0, 0.05)}),
    "mixed sizes about 50; 30% at 6%, else 0.6%": _Plant(50, 0.3, {"A": (0.006, 0.06)}, 1),
    "lots of 100; 15% at 4%, else 1%": _Plant(100, 0.15, {"A": (0.01, 0.04)}),
    "as the first, with bad lots stopped halfway": _Plant(200, 0.1, {"A": (0.004, 0.12)}, 0, 0.5),
    "as the first, beside a steady defect at 2%": _Plant(
        200, 0.1, {"A": (0.004, 0.12), "B": (0.02, 0.02)}
    ),
}
_ALIKE = {
    "lots of 200 at 2%": _Plant(200, 0, {"A": (0.02, 0)}),
    "mixed sizes about 50 at 0.5%": _Plant(50, 0, {"A": (0.005, 0)}, 1),
}


def main() -> None:
    header = "plant | lots | fitted | `Bad lots` held | its rate held | the average held"
    table(header, (row for name in _PLANTS for row in held(name)))
    table("lots all alike | " + " | ".join(f"{n:,} lots" for n in _LOTS), map(false_fits, _ALIKE))
    table("units with a find, of 2,000 | rates held", map(clustered, (0.015, 0.15, 0.6)))


def held(name: str, logs: int = _LOGS) -> Iterator[str]:
    """Yield how often each range held, among the logs that got a fit."""
    plant = _PLANTS[name]
    usual, bad = plant.rates["A"]
    share = plant.share * plant.kept / (1 - plant.share * (1 - plant.kept))  # of the units
    truth = share, bad, share * bad + (1 - share) * usual
    for lots in _LOTS:
        hits = [
            [found.low <= true <= found.high for found, true in zip(figures, truth, strict=True)]
            for estimates in _fits(plant, lots, logs)
            if (fit := estimates.lots.get("Make"))
            for figures in [(fit.bad_lots, fit.bad_rates["A"], estimates.rates["A"])]
        ]
        shares = " | ".join(f"{share:.0%}" for share in np.mean(hits, axis=0))
        yield f"{name} | {lots:,} | {len(hits) / logs:.0%} | {shares}"


def false_fits(name: str, logs: int = 2 * _LOGS) -> str:
    """Return how often lots that are all alike got a fit."""
    fits = ([bool(e.lots) for e in _fits(_ALIKE[name], lots, logs)] for lots in _LOTS)
    return f"{name} | " + " | ".join(f"{np.mean(fitted):.1%}" for fitted in fits)


def clustered(share: float, logs: int = _LOGS) -> str:
    """Return how often the range of a scaled rate held that of a log a hundred times as long."""
    rng, names = np.random.default_rng(0), np.array([*"ABC"])
    line = checked_line(*names.tolist())

    def rates(units: int) -> Mapping[str, Estimate]:
        finds = rng.geometric(0.2, rng.binomial(units, share))
        serials = np.arange(len(finds)).repeat(finds)
        # Most finds on a unit are of one kind.
        own, other = (rng.choice(3, n, p=[0.6, 0.3, 0.1]) for n in (len(finds), len(serials)))
        kinds = np.where(rng.random(len(serials)) < 0.7, own[serials], other)
        return fit_rows(
            line, export_rows(defect=names[kinds], serial=serials), units
        ).estimates.rates

    truth = rates(200_000)
    found = (item for _ in range(logs) for item in rates(2000).items())
    hits = [rate.low <= truth[name].value <= rate.high for name, rate in found]
    return f"{share:.1%} | {np.mean(hits):.0%}"


def _fits(plant: _Plant, lots: int, logs: int) -> Iterator[Estimates]:
    rng, line = np.random.default_rng(lots), checked_line(*plant.rates)
    for _ in range(logs):
        sizes = plant.size * rng.lognormal(0, plant.spread, lots)
        yield fit_rows(line, lot_rows(rng, sizes, plant.share, plant.rates, plant.kept)).estimates


if __name__ == "__main__":
    main()
