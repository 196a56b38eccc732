"""The answer to a study."""

from dataclasses import dataclass
from typing import Literal

from batchsolver.analysis.study import Message, Study
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Run
from batchsolver.search.settings import Solver

Status = Literal["solved", "rejected", "failed"]
ScenarioStatus = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Shortfall:
    """Why no plan meets the limits, and the nearest plans that exist."""

    reason: str  # whole sentences, with what would do
    required_stations: int  # stages that must always be inspected
    best_within_stations: Outcome | None  # the best quality that the station limit allows
    fewest_stations: Outcome | None  # reaches the quality limit; None when no plan can
    best_possible: Outcome | None  # the best quality of any plan, given when that falls short


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    scenario: Scenario
    status: ScenarioStatus
    best: Outcome | None  # the cheapest that any solver found
    current: Outcome | None  # today's plan, costed even where it breaks a limit
    solvers: dict[Solver, Run]
    shortfall: Shortfall | None = None  # when infeasible

    @property
    def name(self) -> str:
        return self.scenario.name

    def gap(self, solver: Solver) -> float | None:
        """How much more the solver's plan costs than the best found, for each unit."""
        outcome = self.solvers[solver].outcome
        if outcome is None or self.best is None:
            return None
        return max(outcome.cost - self.best.cost, 0.0)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A solved study, or the messages that say why a workbook has none."""

    status: Status
    title: str
    messages: tuple[Message, ...] = ()
    input_sha256: str | None = None
    email_to: tuple[str, ...] = ()
    study: Study | None = None  # None unless solved
    scenarios: tuple[ScenarioResult, ...] = ()
