"""What the trials say about a plan."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from batchsolver.analysis.estimation.drift import Drift
from batchsolver.model.plan import Limit, Outcome, Plan

TRIALS = 2000
SAFE_ENOUGH = 0.8  # a plan that meets the limits in a smaller share of trials calls for a safer one

Quantity = Literal[
    "incoming_defect_rate",  # 1 - incoming quality
    "defect_rate",  # of a stage or a listed defect; where there are bad lots, in the other lots
    "bad_lot_defect_rate",
    "bad_lots",  # their share at a stage, if the log gave it
    "escape_rate",
    "coverage",
    "false_reject_rate",
    "rework_success",  # of a method, or a defect's own
    "penalty",  # for a unit, or a defect's own
]


class Percentiles(NamedTuple):
    """The 5th, 50th and 95th percentiles over the trials."""

    low: float
    median: float
    high: float


@dataclass(frozen=True, kw_only=True)
class PlanRisk:
    """One plan in the trials. Money is for each unit of the basis; shares are of the trials."""

    outcome: Outcome  # with the inputs as given
    cost: Percentiles
    outgoing_ppm: Percentiles
    saving: Percentiles | None  # against today's plan; None where there is none
    beats_today: float | None  # a tie does not count, so it is 0 for today's plan itself
    meets_limits: float  # all at once
    # `meets` has each limit that is set and that a trial can move: "quality", "investment" and
    # "defects", which is all the defects' own limits at once.
    meets: Mapping[Limit, float] = field(default_factory=dict, hash=False)
    meets_by_defect: Mapping[str, float] = field(default_factory=dict, hash=False)


class Lead(NamedTuple):
    """The best plan against one other: what it saves, and the share of trials in which it does."""

    saving: Percentiles
    wins: float


class UncertainInput(NamedTuple):
    """One uncertain figure of a scenario."""

    quantity: Quantity
    stage: str | None = None  # None for a figure of a defect alone, or of Economics
    method: str | None = None
    defect: str | None = None


class Extreme(NamedTuple):
    """The best plan with one input at an end of its range, and all others as given."""

    value: float
    cost: float
    saving: float | None  # against `Risk.against`
    outgoing_ppm: float
    meets_limits: bool


@dataclass(frozen=True, kw_only=True)
class Driver:
    """An input that is worth measuring. Nine trials in ten have it from `low` to `high`."""

    input: UncertainInput
    value: float
    low: Extreme
    high: Extreme
    from_log: bool
    matters_to: Literal["saving", "cost", "limits"]  # "cost" where there is no plan to compare


@dataclass(frozen=True, kw_only=True)
class Risk:
    """The best plan and the plans beside it, all on the same trials."""

    trials: int
    uncertainty: float
    drift: Drift | None = None  # of the rates from a log, if there is one
    best: PlanRisk
    today: PlanRisk | None
    rival: PlanRisk | None = None  # the cheapest other plan known that meets the limits
    beats_rival: float | None = None  # the share of the trials in which the best plan is cheaper
    leads: Mapping[Plan, Lead] = field(default_factory=dict, hash=False)  # over those asked for
    drivers: tuple[Driver, ...] = ()  # measure these first, in this order
    against: Literal["today", "rival"] | None = None  # today's plan, unless that is the best
    safer: PlanRisk | None = (
        None  # sought if `needs_safer`; it may itself fall short of SAFE_ENOUGH
    )
    cut_short: bool = False  # the search for a safer plan ran out of time or memory

    @property
    def within_doubt(self) -> bool:
        """Return whether the plan saves money as given, but not in 19 trials of 20."""
        if self.today is None or self.best.saving is None or self.against != "today":
            return False
        return self.best.outcome.cost < self.today.outcome.cost and self.best.saving.low <= 0

    @property
    def needs_safer(self) -> bool:
        """Return whether the best plan misses a limit so often that a safer one is sought."""
        return self.best.meets_limits < SAFE_ENOUGH
