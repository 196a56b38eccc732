"""The answer to a study."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from batchsolver.analysis import dataframes
from batchsolver.analysis.insights.findings import Insights
from batchsolver.analysis.study import Message, Study
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Run
from batchsolver.search.settings import Solver

if TYPE_CHECKING:
    from pandas import DataFrame

Status = Literal["solved", "rejected", "failed"]
ScenarioStatus = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, kw_only=True)
class Infeasibility:
    """Why no plan meets the limits, and the nearest plans that exist."""

    reason: str  # whole sentences, with what would do
    best_within_stations: Outcome | None  # the best quality that the station limit allows
    fewest_stations: Outcome | None  # reaches the quality limit; None when no plan can
    best_possible: Outcome | None  # the best quality of any plan, given when that falls short
    defects: tuple[str, ...] = ()  # the listed defects that are the cause, the worst first


@dataclass(frozen=True, kw_only=True)
class ScenarioResult:
    """The answer to one scenario.

    Attributes:
        scenario: What was solved.
        status: "optimal" and "infeasible" are proven. "feasible" is the best plan found, and
            "unknown" means that none was found, though one may exist.
        best: The plan to use: the cheapest one within the limits that any search found, or
            today's if that meets the limits and costs no more.
        current: Today's plan, costed even where it breaks a limit.
        solvers: The run of each search that was started.
        shortfall: Why no plan meets the limits, when the status is "infeasible".
        current_fault: Why `current` is None although the line gives a plan of today.
    """

    scenario: Scenario
    status: ScenarioStatus
    best: Outcome | None
    current: Outcome | None
    solvers: dict[Solver, Run]
    shortfall: Infeasibility | None = None
    current_fault: Literal["cut_short", "uncostable"] | None = None

    @property
    def name(self) -> str:
        return self.scenario.name

    @property
    def is_proven(self) -> bool:
        """Tell whether the best plan is proven best, or the limits are proven too tight."""
        return self.status in ("optimal", "infeasible")

    @property
    def bound(self) -> float | None:
        """Return a proven lower bound on the cost of any plan within the limits, if known."""
        if self.status == "optimal" and self.best:
            return self.best.cost
        run = self.solvers.get("exact")
        if run is None or run.bound is None:
            return None
        return min(run.bound, self.best.cost) if self.best else run.bound

    def gap(self, solver: Solver) -> float | None:
        """Return how much more the solver's plan costs than the best found, for each unit."""
        outcome = self.solvers[solver].outcome
        if outcome is None or self.best is None:
            return None
        return max(outcome.cost - self.best.cost, 0.0)


@dataclass(frozen=True, kw_only=True)
class Result:
    """A solved study, or the messages that say why a workbook has none.

    Attributes:
        status: "solved", even where no plan meets the limits; "rejected" for a workbook with
            mistakes; "failed" for a job that the service could not finish.
        title: The study's, or the workbook's name.
        messages: Errors, warnings and notes, from reading and from solving.
        input_sha256: The checksum of the workbook, if one was read.
        email_to: Who gets the result from the service.
        study: What was solved; None unless the status is "solved".
        scenarios: The answer to each, in the study's order.
        insights: The report's analyses of the base scenario, where they were asked for.
        workbook: The name of the workbook's file.
        marked_copy: The content of marked.xlsx, for a rejected workbook.
    """

    status: Status
    title: str
    messages: tuple[Message, ...] = ()
    input_sha256: str | None = None
    email_to: tuple[str, ...] = ()
    study: Study | None = None
    scenarios: tuple[ScenarioResult, ...] = ()
    insights: Insights | None = None
    workbook: str | None = None
    marked_copy: bytes | None = field(default=None, repr=False)

    @property
    def summary(self) -> "DataFrame":
        """Return a row for each scenario: its status and what its best plan comes to."""
        return dataframes.summary(self.scenarios)

    @property
    def plan(self) -> "DataFrame":
        """Return a row for each station of each scenario's best plan."""
        return dataframes.plan(self.scenarios)

    @property
    def flow(self) -> "DataFrame":
        """Return a row for each stage under each best plan: its units, defects and costs."""
        return dataframes.flow(self.scenarios)

    @property
    def defects(self) -> "DataFrame":
        """Return a row for each listed defect of each scenario that has a plan."""
        return dataframes.defects(self.scenarios)

    @property
    def catches(self) -> "DataFrame":
        """Return a row for each listed defect at each station of each best plan that it reaches."""
        return dataframes.catches(self.scenarios)

    @property
    def solvers(self) -> "DataFrame":
        """Return a row for each search of each scenario."""
        return dataframes.solvers(self.scenarios)
