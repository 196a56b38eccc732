"""How to search."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, get_args

from batchsolver.model.fields import ABOVE_ZERO, Range, check_fields, declare

Solver = Literal["exact", "ga", "sa"]
Preset = Literal["tuned", "paper"]

SOLVERS: tuple[Solver, ...] = get_args(Solver)
DEFAULT_SOLVERS: tuple[Solver, ...] = ("exact", "ga", "sa")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Which searches run, and how. A parameter left as None is the preset's.

    Attributes:
        solvers: Some of "exact", "ga" and "sa".
        preset: "tuned", or "paper" for the GA and SA as published.
        seed: For the GA, SA and the risk trials.
        time_limit: Seconds for each solver and scenario.
        uncertainty: u. Nine times in ten, a rate's odds or a penalty is within a factor of 1 + u.
        drift: d. Nine times in ten, a rate from a log stays within a factor of 1 + d. With None
            the log's dates give it, and without dates it is 2.
        ga_population: The plans that the GA keeps.
        ga_generations: How long it runs.
        ga_crossover_rate: For each child, or under "paper" for each pair.
        ga_mutation_rate: For each child, or under "paper" for each bit.
        sa_start_temperature: In money for each unit.
        sa_cooling_rate: The factor from one temperature to the next.
        sa_moves_per_temperature: For each chain.
    """

    solvers: Sequence[Solver] = field(
        default=DEFAULT_SOLVERS, metadata=declare("Solvers", "list", choices=SOLVERS)
    )
    preset: Preset = field(
        default="tuned", metadata=declare("Preset", "choice", choices=get_args(Preset))
    )
    seed: int = field(default=0, metadata=declare("Seed", "number", Range(0, 1e15, whole=True)))
    time_limit: float = field(default=60.0, metadata=declare("Time limit", "seconds", ABOVE_ZERO))
    uncertainty: float = field(
        default=0.5, metadata=declare("Uncertainty", "share", Range(0, 10), since=2)
    )
    drift: float | None = field(
        default=None, metadata=declare("Drift", "share", Range(0, 100), since=2)
    )
    ga_population: int | None = field(
        default=None, metadata=declare("GA population", "number", Range(2, 10_000, whole=True))
    )
    ga_generations: int | None = field(
        default=None, metadata=declare("GA generations", "number", Range(1, whole=True))
    )
    ga_crossover_rate: float | None = field(
        default=None, metadata=declare("GA crossover rate", "share")
    )
    ga_mutation_rate: float | None = field(
        default=None, metadata=declare("GA mutation rate", "share")
    )
    sa_start_temperature: float | None = field(
        default=None, metadata=declare("SA start temperature", "number", ABOVE_ZERO)
    )
    sa_cooling_rate: float | None = field(
        default=None,
        metadata=declare("SA cooling rate", "share", Range(0, 1, low_open=True, high_open=True)),
    )
    sa_moves_per_temperature: int | None = field(
        default=None, metadata=declare("SA moves per temperature", "number", Range(1, whole=True))
    )

    def __post_init__(self) -> None:
        check_fields(self, "Settings")
