"""One question to answer: a line, its economics and its limits."""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.fields import check_choice, check_numbers
from batchsolver.model.line import Line, Method

Basis = Literal["started", "good"]
OnEscape = Literal["replace", "repair"]

LIMIT_TOLERANCE = 1e-9  # relative, so that a plan exactly on the limit meets it


def tolerated(limit: float) -> float:
    """The most defects for each unit shipped that count as meeting this limit on them."""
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

    price: float = 0.0
    penalty: float
    incoming_quality: float = 1.0
    basis: Basis = "started"
    annual_volume: float | None = None
    currency: str | None = None
    on_escape: OnEscape = "replace"
    takt_time: float | None = None
    payback_years: float | None = None

    def __post_init__(self) -> None:
        check_numbers(self, "Economics")
        check_choice("Economics", "basis", self.basis, get_args(Basis))
        check_choice("Economics", "on_escape", self.on_escape, get_args(OnEscape))

    @property
    def escapes_delivered(self) -> float:
        """1 if a defective unit that ships earns the price and counts as delivered, else 0."""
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

    max_stations: int | None = None
    min_outgoing_quality: float | None = None
    max_outgoing_ppm: float | None = None
    max_repeats: int = 1
    max_investment: float | None = None

    def __post_init__(self) -> None:
        check_numbers(self, "Limits")

    @property
    def max_defective_share(self) -> float | None:
        shares = []
        if self.min_outgoing_quality is not None:
            shares.append(1 - self.min_outgoing_quality)
        if self.max_outgoing_ppm is not None:
            shares.append(self.max_outgoing_ppm / 1e6)
        return min(shares, default=None)

    @property
    def tolerated_defective_share(self) -> float:
        """The largest share of shipped units that counts as meeting the quality limit."""
        share = self.max_defective_share
        return tolerated(1.0 if share is None else share)

    def repeats_for(self, method: Method) -> int:
        return self.max_repeats if method.max_repeats is None else method.max_repeats


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """One question to answer. Vary it with `dataclasses.replace`.

    Attributes:
        name: Its own within a study.
        line: The stages and defects.
        economics: What units are worth.
        limits: What a plan must keep to.
    """

    name: str = "Base"
    line: Line
    economics: Economics
    limits: Limits = Limits()

    def __post_init__(self) -> None:
        if self.line.defects and self.economics.incoming_quality < 1:
            raise ValueError(
                "The line lists its defects, so in place of incoming_quality give a Defect "
                "whose stage is None"
            )
        economics = self.economics
        no_volume, no_takt = economics.annual_volume is None, economics.takt_time is None
        no_payback = no_volume or economics.payback_years is None
        for stage in self.line.stages:
            for method in stage.methods:
                if no_volume and method.fixed_cost:
                    lack = "a fixed cost, so Economics needs annual_volume"
                elif no_takt and method.inspection_time:
                    lack = "an inspection time, so Economics needs takt_time"
                elif no_payback and (method.investment or stage.investment):
                    lack = "an investment, so Economics needs payback_years and annual_volume"
                else:
                    continue
                raise ValueError(f"Stage {stage.name!r} has {lack}")

    def without_limits(self) -> "Scenario":
        """With none on resources or quality, the defects' own included."""
        line = self.line
        if any(defect.max_outgoing_ppm is not None for defect in line.defects):
            line = line.with_defects(replace(d, max_outgoing_ppm=None) for d in line.defects)
        return replace(self, line=line, limits=Limits(max_repeats=self.limits.max_repeats))


Resource = Literal["stations", "investment"]
RESOURCES: tuple[Resource, ...] = ("stations", "investment")
STATIONS, INVESTMENT = range(len(RESOURCES))


def capacities(limits: Limits) -> Floats:
    """The most of each that meets its limit; infinite where there is none."""
    stations, money = limits.max_stations, limits.max_investment
    return np.array(
        [
            np.inf if stations is None else stations,
            np.inf if money is None else money * (1 + LIMIT_TOLERANCE),
        ],
        dtype=float,
    )
