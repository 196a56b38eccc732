"""A plan, and the figures that it comes to."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self, TypeVar, get_args

from batchsolver.model.arrays import Ints
from batchsolver.model.fields import ACCEPT_NUMBER, REPEATS, SAMPLE_SIZE, check_fields, declare
from batchsolver.model.line import Handling, Stage
from batchsolver.model.rules import STATION_RULES, enforce
from batchsolver.model.tolerances import TIE

Limit = Literal["stations", "investment", "quality", "defects", "repeats", "always", "never"]


@dataclass(frozen=True, kw_only=True)
class Station:
    """How one stage is inspected.

    Attributes:
        stage: The stage's name.
        method: The method's name. None is the stage's own.
        repeats: The most looks at one unit.
        on_reject: "scrap" or "rework".
        sample_size: Units from each lot. None is the method's set size, or every unit.
        accept_number: The most rejects in a sample that passes. None is the method's, or 0.
    """

    stage: str
    method: str | None = None
    repeats: int = field(default=1, metadata=declare("Repeats", "number", REPEATS))
    on_reject: Handling = field(
        default="scrap", metadata=declare("On reject", "choice", choices=get_args(Handling))
    )
    sample_size: int | None = field(
        default=None, metadata=declare("Sample size", "number", SAMPLE_SIZE)
    )
    accept_number: int | None = field(
        default=None, metadata=declare("Accept number", "number", ACCEPT_NUMBER)
    )

    def __post_init__(self) -> None:
        check_fields(self, f"Station at {self.stage!r}")

    @classmethod
    def today(cls, stage: Stage) -> Self:
        """Return today's station at a stage, with the first handling that its method allows."""
        name, handling = stage.current_method, stage.method(stage.current_method).handlings[0]
        station = cls(stage=stage.name, method=name, repeats=stage.current or 1, on_reject=handling)
        return station.at(stage)

    def at(self, stage: Stage) -> Self:
        """Return the station with what it leaves to its method filled in.

        Raises:
            ValueError: The stage lacks its method, or the sample cannot be taken.
        """
        method, size, accept = stage.method(self.method), self.sample_size, self.accept_number
        if size is None and isinstance(method.sample_size, int):
            size = method.sample_size
        if size is None and accept is None and not method.destructive:
            return self
        accept = (method.accept_number or 0) if accept is None else accept
        handling = "scrap" if method.destructive else self.on_reject
        filled = replace(self, sample_size=size, accept_number=accept, on_reject=handling)
        enforce(STATION_RULES, f"Station at {self.stage!r}", filled, stage, method)
        return filled


Plan = tuple[Station, ...]  # the inspected stages only


@dataclass(frozen=True, kw_only=True)
class Breakdown:
    """A cost by kind, for each unit of the basis. Revenue is negative."""

    process: float
    inspection: float
    scrap: float
    rework: float
    fixed: float
    penalty: float
    revenue: float

    @property
    def total(self) -> float:
        return float(sum(vars(self).values()))

    @property
    def turnover(self) -> float:
        """Return all the money that moves, in or out. Rounding in the total is relative to it."""
        return float(sum(map(abs, vars(self).values())))


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a plan comes to in one scenario.

    Attributes:
        plan: Its stations, in the line's order.
        cost: Its cost for each unit of the basis. Negative is a profit.
        breakdown: That cost by kind.
        outgoing_quality: The good share of the units shipped.
        outgoing_ppm: Defective units in a million shipped, with digits that the share above loses.
        shipped: The yield: units shipped, good or not, for each unit started.
        broken_limits: The limits that it misses. "defects" is any defect's own limit.
        ppm_by_defect: Defects of each listed kind in a million units shipped.
        testers: How many testers each inspected stage needs, by its name.
        investment: The price of the testers that the plant lacks.
    """

    plan: Plan
    cost: float
    breakdown: Breakdown
    outgoing_quality: float
    outgoing_ppm: float
    shipped: float
    broken_limits: tuple[Limit, ...]
    ppm_by_defect: Mapping[str, float] = field(default_factory=dict, hash=False)
    testers: Mapping[str, int] = field(default_factory=dict, hash=False)
    investment: float = 0.0

    @property
    def stations(self) -> int:
        return len(self.plan)

    @property
    def looks(self) -> int:
        return sum(station.repeats for station in self.plan)

    @property
    def meets_limits(self) -> bool:
        return not self.broken_limits


Whole = TypeVar("Whole", int, Ints)


def rank(repeats: Whole, sample_size: Whole) -> Whole:
    """Return a station's weight in a tie. A sample size of 0 is every unit, and weighs the most.

    Summed over a plan, stations count first, then looks, then the sizes of samples.
    """
    most = 2**12  # samples above this tie, so that the sum for the longest line fits in 63 bits
    beyond = (sample_size == 0) | (sample_size > most)
    weight: Whole = 2**44 + 2**26 * repeats + sample_size + (most - sample_size) * beyond
    return weight


def cheapest(outcomes: list[Outcome]) -> Outcome:
    """Return the cheapest outcome. A tie goes to the lowest rank, and then to the first."""
    lowest = min(outcomes, key=lambda outcome: outcome.cost)
    rounding = TIE * lowest.breakdown.turnover
    equal = (outcome for outcome in outcomes if outcome.cost <= lowest.cost + rounding)
    return min(equal, key=lambda o: sum(rank(s.repeats, s.sample_size or 0) for s in o.plan))
