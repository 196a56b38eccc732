"""A plant's log of defects, and what it says about the line."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from batchsolver.analysis.estimation.history import History
from batchsolver.model.arrays import Floats
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Scenario

TAIL = 0.05  # on each side of a range
FEWEST_LOTS = 20  # to which bad lots are fitted
HIGH_RATE = 0.25  # a rate above this is more likely false calls than defects
FEW = 10  # a coverage that rests on fewer defects is little more than a guess
# A typed figure is at odds with the log only where the counts differ beyond chance, and by more
# than a plant's rates drift.
_STANDARD_ERRORS = 4
_FACTOR = 1.5

LogPlace = tuple[str | None, str | None]  # a stage and a method, as in `LogCell`


class LogCell(NamedTuple):
    """A defect and an inspection. With no stage, the inspection is the customer's."""

    defect: str
    stage: str | None
    method: str | None = None  # None is the stage's own


@dataclass(frozen=True, kw_only=True)
class Log:
    """What was found in one period under today's plan, and which figures need no estimate."""

    # Any count of the customer's, even 0, says that escapes are known.
    counts: Mapping[LogCell, float]
    units: float  # started on the main line
    escapes_reported: float = 1.0  # the share of the shipped defects that come back; above 0
    typed_rates: frozenset[str] = frozenset()  # by the name of the defect
    typed_coverage: frozenset[LogCell] = frozenset()  # a typed 0 among them
    # By defect, the relative variance that clusters and fitted lots add to its rate.
    variance: Mapping[str, float] = field(default_factory=dict)
    fitted_lots: frozenset[str] = frozenset()  # the defects whose bad lots the log gave


@dataclass(frozen=True)
class Estimate:
    """A figure from the log. Nine times in ten, the true one lies from `low` to `high`.

    A rate rests on `count` defects logged anywhere, in `out_of` opportunities. A coverage is for
    one look, and rests on `count` defects found among the `out_of` that reached the station.
    `out_of` allows for scrap and for escapes that are not reported, so it need not be whole.
    """

    value: float
    low: float
    high: float
    count: float
    out_of: float


class CountComparison(NamedTuple):
    """One count of the log, beside what the model gives for today's plan in as many units."""

    logged: float
    modelled: float

    @property
    def mismatch(self) -> float:
        """Return the gap in standard errors, or 0 unless the two counts are at odds."""
        # The root of a count has a standard error of ½.
        gap = 2 * (max(self) ** 0.5 - min(self) ** 0.5)
        return gap if gap > _STANDARD_ERRORS and max(self) > _FACTOR * min(self) else 0


class SamplingError(Protocol):
    """What chance leaves open. There is a row for each estimated rate, and then each coverage."""

    def draw(self, rng: "np.random.Generator", trials: int) -> Floats:
        """Draw sets of figures that the log allows, in a column for each trial."""


class Cluster(NamedTuple):
    """How the real finds at one station share units. The fit takes `scale` times `rows`."""

    rows: float  # the finds as the log counts them
    units: int  # with a real find
    scale: float  # at most 1


class LotDraws(NamedTuple):
    """Lot figures that the log allows, with a value for each trial. Typed ones are repeated.

    Each trial keeps the log's average rates, so what scales a rate must scale its bad lots' too.
    """

    bad_lots: Floats
    bad_rates: Mapping[str, Floats]  # by defect


class LotEvidence(Protocol):
    """The lots of one stage, as the station that best sees its defects counted them."""

    @property
    def inspected(self) -> Floats:
        """Return the units inspected in each lot."""

    @property
    def found(self) -> Floats:
        """Return the units of each lot in which one of the stage's defects was found."""

    def expected(self, most: int) -> tuple[Floats, Floats]:
        """Return the lots expected with 0 to `most` finds: as fitted, and if all were alike.

        The last of each holds the lots with `most` finds or more.
        """

    def draw(self, rng: "np.random.Generator", trials: int) -> LotDraws:
        """Draw the share of bad lots and their rates together, as one trades against the other."""


@dataclass(frozen=True, kw_only=True)
class LotFit:
    """The two sorts of lot at one stage. A typed figure is None, or is left out of `bad_rates`.

    `bad_lots` rests on `count` lots that seem bad, out of all. A rate rests on the `count` finds
    in those lots, and `out_of` is their units.
    """

    place: LogPlace  # where the lots were counted
    lot_size: int | None
    bad_lots: Estimate | None
    bad_rates: Mapping[str, Estimate] = field(hash=False)  # by defect
    evidence: LotEvidence = field(compare=False, repr=False)


def _no_halves() -> None:
    return None


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """The figures that the log gave, in the order of the defects and then of the flow.

    A false reject rate is for one look. It rests on `count` units with only false calls, among
    the `out_of` that came to the station and had no real find.

    `halves()` fits the earlier and the later half of the log when it is first called, and returns
    the base scenario as each gives it. It returns None without dates, or if a half does not fit.
    """

    units: float
    escapes_reported: float | None  # None where the log has no row of the customer's
    plan: Plan  # today's, with the scrap or rework that was assumed
    rates: Mapping[str, Estimate] = field(hash=False)
    coverage: Mapping[LogCell, Estimate] = field(hash=False)  # 0 where the station never found it
    comparison: Mapping[LogCell, CountComparison] = field(
        hash=False
    )  # where either count is above 0
    error: SamplingError = field(compare=False, repr=False)
    false_rejects: Mapping[LogPlace, Estimate] = field(default_factory=dict, hash=False)
    lots: Mapping[str, LotFit] = field(default_factory=dict, hash=False)  # by stage
    clusters: Mapping[LogPlace, Cluster] = field(default_factory=dict, hash=False)
    history: History | None = field(default=None, compare=False, repr=False)
    halves: Callable[[], tuple[Scenario, Scenario] | None] = field(
        default=_no_halves, compare=False, repr=False
    )


LogRefusal = Literal[
    "no_plan",  # the line has no plan of today
    "no_station",  # finds at an inspection that today's plan lacks
    "not_yet_made",  # finds at a station that the defect cannot reach
    "no_escapes",  # with no customer's row, the last station that found it needs a typed coverage
    "too_many",  # `count` finds are more than its `expected` opportunities allow, after scrap
    "unsettled",  # today's plan scraps so much that no figures were found that fit
    "no_units",  # no station for every unit on the main line counts them, and none are typed
    "false_calls_scrapped",  # `count` units were cleared at a station that may scrap its rejects
    "too_many_rows",  # `count` rejects without serials, where `expected` units came
    "too_many_units",  # the same with serials
]
LogCaution = Literal[
    "few",  # under FEW reached this station: it found `count` of `expected`
    "never_logged",  # no finds and no returns, so its rate is 0; it may be up to `expected`
    "unobserved",  # the same, but nothing is known to see it, so the log sets no limit on its rate
    "blind",  # `count` finds at a station whose typed coverage is 0
    "sample_blind",  # `count` finds at a sample check that has no coverage of it, or cannot see it
    "mismatch",  # typed figures give `expected` finds here, far from the `count` in the log
    "bad_lots",  # the log's rate `count` does not fit the bad lots, so `expected` is used
    "scrap_assumed",  # On reject is best at this station of today, and scrap is the cheaper
    "rework_assumed",
    "high_rate",  # its rate `count` is above HIGH_RATE
    "inspected_differs",  # `count` units were inspected here, but the model has `expected`
    "serial_in_lots",  # `count` serials are in more than one lot
    "false_calls_unused",  # `count` of them, at a destructive test or where today has no station
    "lots_uncounted",  # no stage's defects were found where units were counted by lot
    "few_lots",  # only `count` lots
    "lots_alike",  # the `count` lots of this stage differ no more than chance allows
    "lots_clash",  # this defect's typed rate in bad lots does not fit its rate `count` and the lots
    "smaller_lots",  # the log's lots have `count` units, far below the typed `expected`
]


@dataclass(frozen=True)
class Finding:
    """Something about the log that the user must be told."""

    kind: LogRefusal | LogCaution
    defect: str | None = None
    stage: str | None = None  # None with a defect: the customer, or the defect as a whole
    method: str | None = None
    count: float = 0.0
    expected: float = 0.0


class Fit(NamedTuple):
    """The result of a fit. Without estimates, its findings include a refusal."""

    estimates: Estimates | None
    findings: tuple[Finding, ...]
