"""How to search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, get_args

from batchsolver.model.fields import Range, check_choice, check_numbers

Solver = Literal["exact", "ga", "sa"]
Preset = Literal["tuned", "paper"]

SOLVERS: tuple[Solver, ...] = get_args(Solver)
DEFAULT_SOLVERS: tuple[Solver, ...] = ("exact", "ga", "sa")

SETTING_RANGES = {
    "seed": Range(0, 1e15, whole=True),
    "time_limit": Range(0, low_open=True),
    "uncertainty": Range(0, 10),
    "ga_population": Range(2, 10_000, whole=True),
    "ga_generations": Range(1, whole=True),
    "ga_crossover_rate": Range(0, 1),
    "ga_mutation_rate": Range(0, 1),
    "sa_start_temperature": Range(0, low_open=True),
    "sa_cooling_rate": Range(0, 1, low_open=True, high_open=True),
    "sa_moves_per_temperature": Range(1, whole=True),
}


@dataclass(frozen=True, kw_only=True)
class Settings:
    """Which searches run, and how. A parameter left as None is the preset's.

    Attributes:
        solvers: Some of "exact", "ga" and "sa".
        preset: "tuned", or "paper" for the GA and SA as published.
        seed: For the GA, SA and the risk trials.
        time_limit: Seconds for each solver and scenario.
        uncertainty: u. Nine times in ten, a rate's odds or a penalty is within a factor of 1 + u.
        ga_population: The plans that the GA keeps.
        ga_generations: How long it runs.
        ga_crossover_rate: For each child, or under "paper" for each pair.
        ga_mutation_rate: For each child, or under "paper" for each bit.
        sa_start_temperature: In money for each unit.
        sa_cooling_rate: The factor from one temperature to the next.
        sa_moves_per_temperature: For each chain.
    """

    solvers: Sequence[Solver] = DEFAULT_SOLVERS
    preset: Preset = "tuned"
    seed: int = 0
    time_limit: float = 60.0
    uncertainty: float = 0.5
    ga_population: int | None = None
    ga_generations: int | None = None
    ga_crossover_rate: float | None = None
    ga_mutation_rate: float | None = None
    sa_start_temperature: float | None = None
    sa_cooling_rate: float | None = None
    sa_moves_per_temperature: int | None = None

    def __post_init__(self) -> None:
        check_numbers(self, "Settings", SETTING_RANGES)
        check_choice("Settings", "preset", self.preset, get_args(Preset))
        if isinstance(self.solvers, str) or not self.solvers:
            raise ValueError(f"Settings: solvers must be a list of some of {', '.join(SOLVERS)}")
        for solver in self.solvers:
            check_choice("Settings", "a solver", solver, SOLVERS)
        object.__setattr__(self, "solvers", tuple(s for s in SOLVERS if s in self.solvers))
