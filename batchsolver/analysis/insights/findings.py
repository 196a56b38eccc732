"""What the analyses found out about the base scenario."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal, NamedTuple

from batchsolver.model.plan import Limit, Outcome

if TYPE_CHECKING:
    from batchsolver.analysis.risk.results import Risk

Baseline = Literal["none", "final", "everywhere"]
VariedInput = Literal[
    "incoming_quality", "penalty", "defect_rates", "escapes", "false_rejects", "rework_success"
]


@dataclass(frozen=True)
class Optimum:
    """The proven best plan. With no outcome, it is proven that no plan meets the limits."""

    outcome: Outcome | None


@dataclass(frozen=True)
class Variation:
    """One change at one stage."""

    stage: str | None  # None is the incoming material
    alone: Outcome  # with the rest of the plan as it is; it may break a limit
    optimum: Optimum | None = None  # with the rest chosen anew; None where that was not solved
    defect: str | None = None  # where the change is to one listed defect of the stage


@dataclass(frozen=True)
class Point:
    """The best plan under a limit of this size, or None where no plan meets it."""

    limit: float
    outcome: Outcome | None


@dataclass(frozen=True)
class Takeover:
    """The nearest value found at which the plan is no longer the best."""

    value: float
    outcome: Outcome | None  # the best plan there; None if no plan meets the limits
    broken_limits: tuple[Limit, ...]  # that the old plan fails there, whatever it costs


@dataclass(frozen=True)
class Edge:
    """The farthest value at which the plan was shown to be best."""

    value: float
    takeover: Takeover | None = None  # None where the search went no farther


@dataclass(frozen=True)
class StableRange:
    """How far one input may move before another plan is better.

    For incoming quality and the penalty, the values are those of the input itself. For the others
    they are a factor on all figures of that sort.
    """

    input: VariedInput
    value: float
    low: Edge
    high: Edge
    throughout: bool  # proven for every value between; otherwise only for the values tried
    tried: tuple[float, ...] = ()  # rising; the plan was shown to be best at each, `value` included


class Half(NamedTuple):
    """The plans on the figures that one half of the log gives."""

    best: Outcome | None  # None if no plan meets the limits there
    ours: Outcome
    differs: bool  # whether our plan is beaten there, or breaks a limit


class SecondLooks(NamedTuple):
    """The best plan and today's, if a repeated look sees nothing new."""

    best: Outcome
    today: Outcome | None


@dataclass(frozen=True, kw_only=True)
class Insights:
    """The results of the analyses, each under its name in `registry.ANALYSES`.

    Every outcome here is costed in the scenario as its analysis varied it.
    """

    exact: bool  # whether variations were solved; that needs the exact search's proof of the base
    baselines: dict[Baseline, Outcome | None] = field(default_factory=dict)  # None: uncostable
    undone: tuple[Variation, ...] = ()  # each change from today, left unmade
    no_worse: Optimum | None = None  # at today's ppm or less, where the best plan ships more
    no_purchase: Optimum | None = None  # of those that buy nothing, where the best plan buys
    second_looks: SecondLooks | None = None  # where the best plan repeats a look
    halves: tuple[Half, ...] = ()  # the earlier and the later half of a dated log, or neither
    risk: "Risk | None" = None
    lifted: dict[Limit, Outcome] = field(default_factory=dict)  # the best plan without that limit
    lifted_defects: dict[str, Outcome] = field(default_factory=dict)  # without that defect's limit
    dropped: tuple[Variation, ...] = ()  # each chosen station, the dearest to lose first
    left_out: tuple[Variation, ...] = ()  # stations not in the plan, the cheapest to add first
    swapped: tuple[Variation, ...] = ()  # each station, with the next best way to inspect there
    unsampled: tuple[Variation, ...] = ()  # each sample check, with every unit inspected instead
    halved: tuple[Variation, ...] = ()  # defect rates, the largest gain from halving first
    by_stations: tuple[Point, ...] = ()
    by_investment: tuple[Point, ...] = ()  # empty where no tester has a price
    by_ppm: tuple[Point, ...] = ()
    ranges: tuple[StableRange, ...] = ()
    # The analyses that ran out of time, each with its title in a reader's words.
    cut_short: dict[str, str] = field(default_factory=dict)
