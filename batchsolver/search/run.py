"""What every search is given and gives back."""

from dataclasses import dataclass, field
from time import perf_counter
from typing import NamedTuple

from batchsolver.model.plan import Outcome

# Some values of `Run.stopped`. Their texts are in result.json, so they must not change.
TIME_LIMIT = "time limit"
MEMORY_LIMIT = "memory limit"
REFUTED = "another search found a better plan"  # than the exact search's proof allows


class OutOfTimeError(Exception):
    """The budget is spent."""


class OutOfMemoryError(Exception):
    """A proof would take more memory than a search may use."""


@dataclass(frozen=True)
class Budget:
    """A budget is seconds to spend. Its clock starts when it is made, so set-up counts."""

    seconds: float
    started: float = field(default_factory=perf_counter)

    @property
    def elapsed(self) -> float:
        return perf_counter() - self.started

    @property
    def spent(self) -> bool:
        return self.elapsed >= self.seconds

    def check(self) -> None:
        """Raise OutOfTimeError if the budget is spent."""
        if self.spent:
            raise OutOfTimeError


@dataclass
class Findings:
    """A proof writes what it has found here, so that it is kept if the proof is cut short."""

    outcomes: list[Outcome] = field(default_factory=list)  # within the limits
    bound: float | None = None  # no plan within the limits costs less

    def raise_bound(self, cost: float) -> None:
        self.bound = cost if self.bound is None else max(self.bound, cost)


class Progress(NamedTuple):
    """This records the best plan that meets the limits, after so many plans were costed."""

    evaluations: int
    seconds: float
    cost: float


@dataclass(frozen=True, kw_only=True)
class Run:
    """A run is one search of one scenario."""

    outcome: Outcome | None  # always meets the limits
    seconds: float
    stopped: str  # why, in a few words for people; TIME_LIMIT when the clock did it
    proven: bool = False  # that the outcome is the best, or that no plan meets the limits
    bound: float | None = None  # without that proof: no plan within the limits costs less
    evaluations: int = 0
    convergence: tuple[Progress, ...] = ()  # one entry for each improvement
