"""A plant's log of defects, and what it says about the line."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, Protocol

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.plan import Plan

FEW = 10  # a coverage that rests on fewer defects is little more than a guess
# A typed figure is at odds with the log only where the counts differ beyond chance, and by more
# than a plant's rates drift.
_STANDARD_ERRORS = 4
_FACTOR = 1.5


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

    def quantiles(self, chance: float) -> Floats:
        """Return, for each figure, the value that the true one is below with this chance."""

    def draw(self, rng: "np.random.Generator", trials: int) -> Floats:
        """Draw sets of figures that the log allows, in a column for each trial."""


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """The figures that the log gave, in the order of the defects and then of the flow."""

    units: float
    escapes_reported: float | None  # None where the log has no row of the customer's
    plan: Plan  # today's, with the scrap or rework that was assumed
    rates: Mapping[str, Estimate] = field(hash=False)
    coverage: Mapping[LogCell, Estimate] = field(hash=False)  # 0 where the station never found it
    comparison: Mapping[LogCell, CountComparison] = field(
        hash=False
    )  # where either count is above 0
    error: SamplingError = field(compare=False, repr=False)


LogRefusal = Literal[
    "no_plan",  # the line has no plan of today
    "no_station",  # finds at an inspection that today's plan lacks
    "not_yet_made",  # finds at a station that the defect cannot reach
    "no_escapes",  # with no customer's row, the last station that found it needs a typed coverage
    "too_many",  # `count` finds are more than its `expected` opportunities allow, after scrap
    "unsettled",  # today's plan scraps so much that no figures were found that fit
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
    """The result of a fit. Its findings are cautions if it has estimates, and else refusals."""

    estimates: Estimates | None
    findings: tuple[Finding, ...]
