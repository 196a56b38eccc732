"""One question to answer: a line, its economics and its limits."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeVar, get_args

import numpy as np

from batchsolver.model import rules
from batchsolver.model.arrays import Floats
from batchsolver.model.fields import ANY_COUNT, REPEATS, Range, check_fields, declarations, declare
from batchsolver.model.line import Defect, Line, Method, Stage
from batchsolver.model.tolerances import LIMIT_TOLERANCE

Basis = Literal["started", "good"]
OnEscape = Literal["replace", "repair"]


def tolerated(limit: float) -> float:
    """Return the most defects for each unit shipped that count as meeting this limit on them."""
    # The floor keeps a limit of 0 from turning on the point at which a float underflows.
    return max(limit * (1 + LIMIT_TOLERANCE), 1e-290)


@dataclass(frozen=True, kw_only=True)
class Economics:
    """What units are worth.

    Attributes:
        price: v, earned by each unit delivered.
        penalty: d, for each defective unit shipped, on top of any lost price.
        incoming_quality: The good share of the main line's material.
        basis: Whether costs are for each unit "started", or for each "good" unit delivered.
        annual_volume: Units of the basis in a year.
        currency: A label for reports.
        on_escape: With "replace" a defective unit earns nothing. With "repair" it earns the price.
        takt_time: Seconds between units on the main line.
        payback_years: The years over which an investment is spread.
    """

    price: float = field(default=0.0, metadata=declare("Price", "money"))
    penalty: float = field(metadata=declare("Penalty", "money"))
    incoming_quality: float = field(
        default=1.0, metadata=declare("Incoming quality", "share", Range(0, 1, low_open=True))
    )
    basis: Basis = field(
        default="started", metadata=declare("Basis", "choice", choices=get_args(Basis))
    )
    annual_volume: float | None = field(
        default=None, metadata=declare("Annual volume", "volume", Range(0, 1e15, low_open=True))
    )
    currency: str | None = field(default=None, metadata=declare("Currency", "text"))
    on_escape: OnEscape = field(
        default="replace",
        metadata=declare("On escape", "choice", choices=get_args(OnEscape), since=2),
    )
    takt_time: float | None = field(
        default=None, metadata=declare("Takt time", "seconds", Range(1e-6, 1e9), since=2)
    )
    payback_years: float | None = field(
        default=None, metadata=declare("Payback years", "years", Range(0.01, 1e15), since=2)
    )

    def __post_init__(self) -> None:
        check_fields(self, "Economics")

    @property
    def escapes_delivered(self) -> float:
        """Return 1 if a shipped defective unit earns the price and counts as delivered, else 0."""
        return float(self.on_escape == "repair")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a plan must keep to. None is no limit.

    Attributes:
        max_stations: Inspected stages, on all branches.
        min_outgoing_quality: The good share of the units shipped.
        max_outgoing_ppm: The same limit from the other side. The tighter of the two holds.
        max_repeats: Looks at one unit at a station, unless its method has a limit of its own.
        max_investment: The price of all the testers that must be bought.
    """

    max_stations: int | None = field(
        default=None, metadata=declare("Max stations", "number", ANY_COUNT, is_limit=True)
    )
    min_outgoing_quality: float | None = field(
        default=None, metadata=declare("Min outgoing quality", "share", is_limit=True)
    )
    max_outgoing_ppm: float | None = field(
        default=None, metadata=declare("Max outgoing ppm", "ppm", is_limit=True)
    )
    max_repeats: int = field(
        default=1, metadata=declare("Max repeats", "number", REPEATS, is_limit=True)
    )
    max_investment: float | None = field(
        default=None, metadata=declare("Max investment", "lump sum", is_limit=True, since=2)
    )

    def __post_init__(self) -> None:
        check_fields(self, "Limits")

    @property
    def max_defective_share(self) -> float | None:
        """Return the tighter of the two limits on quality, as a share of the units shipped."""
        shares = []
        if self.min_outgoing_quality is not None:
            shares.append(1 - self.min_outgoing_quality)
        if self.max_outgoing_ppm is not None:
            shares.append(self.max_outgoing_ppm / 1e6)
        return min(shares, default=None)

    @property
    def tolerated_defective_share(self) -> float:
        """Return the largest share of shipped units that counts as meeting the quality limit."""
        share = self.max_defective_share
        return tolerated(1.0 if share is None else share)

    def repeats_for(self, method: Method) -> int:
        """Return the most looks at one unit that a station with this method may take."""
        return self.max_repeats if method.max_repeats is None else method.max_repeats


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One question to answer. Vary it with `dataclasses.replace`.

    Attributes:
        name: A name that no other scenario of the study has.
        line: The stages and defects.
        economics: What units are worth.
        limits: What a plan must keep to.
    """

    name: str = "Base"
    line: Line
    economics: Economics
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        rules.enforce(rules.SCENARIO_RULES, f"Scenario {self.name!r}", self)
        if any(getattr(self.economics, key) is None for key in self.line.may_need):
            self._check_needs()

    def _check_needs(self) -> None:
        """Refuse a field that needs a figure which Economics lacks."""
        for stage in self.line.stages:
            if stage.methods:  # or it can have no tester
                for record in (*stage.methods, stage):
                    rules.enforce(rules.NEED_RULES, f"Stage {stage.name!r}", self.economics, record)
        for defect in self.line.defects:
            rules.enforce(rules.NEED_RULES, f"Defect {defect.name!r}", self.economics, defect)

    def without_limits(self) -> "Scenario":
        """Return the scenario with no limit on resources or quality, not even a defect's own."""
        line = self.line
        if any(defect.max_outgoing_ppm is not None for defect in line.defects):
            line = line.with_defects(replace(d, max_outgoing_ppm=None) for d in line.defects)
        return replace(self, line=line, limits=Limits(max_repeats=self.limits.max_repeats))


def without_costs(scenario: Scenario) -> Scenario:
    """Return the scenario with every cost, price and penalty at 0, and its limits as they are.

    Testers keep their prices, as Max investment limits those. They are spread over so many years
    and units that they add next to nothing to the cost.
    """
    line, economics = scenario.line, _free(scenario.economics)
    stages = [_free(stage, methods=[*map(_free, stage.methods)]) for stage in line.stages]
    line = replace(line, stages=stages, defects=[*map(_free, line.defects)])
    if economics.payback_years:
        declared = declarations(Economics)
        economics = replace(
            economics,
            annual_volume=declared["annual_volume"].range.high,
            payback_years=declared["payback_years"].range.high,
        )
    return replace(scenario, line=line, economics=economics)


_Costed = TypeVar("_Costed", Stage, Method, Defect, Economics)


def _free(record: _Costed, **changes: Any) -> _Costed:
    """Return the record with these changes, and with 0 for each cost that it has."""
    for key, declared in declarations(type(record)).items():
        if declared.is_cost and getattr(record, key):
            changes[key] = 0.0
    return replace(record, **changes)


Resource = Literal["stations", "investment"]
RESOURCES: tuple[Resource, ...] = ("stations", "investment")
STATIONS, INVESTMENT = range(len(RESOURCES))


def capacities(limits: Limits) -> Floats:
    """Return the most of each resource that meets its limit, or infinity where it has none."""
    stations, money = limits.max_stations, limits.max_investment
    return np.array(
        [
            np.inf if stations is None else stations,
            np.inf if money is None else money * (1 + LIMIT_TOLERANCE),
        ],
        dtype=float,
    )
