"""A plan in a manager's terms: its cost of quality, its counts of units, and what a change earns.

The cost of quality is a plan's cost less that of a line that makes no defects and inspects
nothing. So two plans differ in it by just what they differ in cost.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.tolerances import LIMIT_TOLERANCE, ROUNDING
from batchsolver.model.trace import shipped_share, trace


class QualityCost(NamedTuple):
    """The parts of the cost of quality, each for one unit of the basis."""

    appraisal: float  # looks, and the testers' fixed costs with a year's share of their price
    scrap: float  # the work in the units, disposal less salvage, and any margin lost with them
    rework: float
    external: float  # the penalties, and what it takes to make good a defective unit shipped
    unfinished: float  # negative: where a unit costs more than it earns, scrap spares that loss

    @property
    def total(self) -> float:
        return math.fsum(self)

    @property
    def failure(self) -> float:
        return math.fsum(self[1:])


@dataclass(frozen=True, kw_only=True)
class UnitCounts:
    """Counts for each unit of the basis. Parts are the units of branches."""

    scrapped: float
    reworked: float  # a unit counts each time
    parts_scrapped: float
    parts_reworked: float
    shipped_defective: float
    first_pass_yield: float  # of the units started, those that no main-line station rejects


class Payback(NamedTuple):
    """What one plan buys beyond another, and what it then saves a year in running costs."""

    investment: float
    running_saving: float

    @property
    def years(self) -> float | None:
        """Return the years until it has paid for itself, or None if it never does."""
        return self.investment / self.running_saving if self.running_saving > 0 else None


class ExtraSales(NamedTuple):
    """The further units delivered for each unit started, and the saving that rests on them."""

    units: float
    saving: float


def quality_cost(scenario: Scenario, outcome: Outcome) -> QualityCost:
    """Split the outcome's cost of quality into its parts."""
    line, economics, costs = scenario.line, scenario.economics, outcome.breakdown
    work = math.fsum([stage.process_cost * line.parts[stage.branch] for stage in line.stages])
    shipped = outcome.shipped * _started(scenario, outcome)
    unpaid = shipped * outcome.outgoing_ppm / 1e6 * (1 - economics.escapes_delivered)
    # With a set number of starts a lost unit is a lost sale; else another is made in its place.
    worth = economics.price if economics.basis == "started" else work
    in_scrap, margin = costs.process - work * shipped, (worth - work) * (1 - shipped)
    parts = (
        costs.inspection + costs.fixed,
        in_scrap + costs.scrap + max(margin, 0),
        costs.rework,
        costs.penalty + worth * unpaid,
        min(margin, 0),
    )
    return QualityCost(*(part if abs(part) > ROUNDING * costs.turnover else 0.0 for part in parts))


def unit_counts(scenario: Scenario, outcome: Outcome) -> UnitCounts:
    """Count what becomes of the units under a plan."""
    started, flows = _started(scenario, outcome), trace(scenario, outcome.plan)
    units = [flow for flow in flows if flow.branch is None]
    parts = [flow for flow in flows if flow.branch is not None]
    return UnitCounts(
        scrapped=started * sum(flow.scrapped for flow in units),
        reworked=started * sum(flow.reworked for flow in units),
        parts_scrapped=started * sum(flow.scrapped for flow in parts),
        parts_reworked=started * sum(flow.reworked for flow in parts),
        shipped_defective=started * outcome.shipped * outcome.outgoing_ppm / 1e6,
        first_pass_yield=_first_pass_yield(scenario, outcome),
    )


def saving(outcome: Outcome, instead_of: Outcome) -> float:
    """Return how much less the first plan costs, or exactly 0 if only rounding parts them."""
    difference = instead_of.cost - outcome.cost
    return difference if abs(difference) > ROUNDING * outcome.breakdown.turnover else 0.0


def ships_more(outcome: Outcome, today: Outcome) -> bool:
    """Return whether more of the plan's units are defective than of today's."""
    return outcome.outgoing_ppm > today.outgoing_ppm * (1 + LIMIT_TOLERANCE)


def payback(scenario: Scenario, outcome: Outcome, instead_of: Outcome) -> Payback | None:
    """Return the payback of the first plan against the second, or None unless it buys more."""
    economics, extra = scenario.economics, outcome.investment - instead_of.investment
    if extra <= 0 or not (economics.annual_volume and economics.payback_years):
        return None
    gain = saving(outcome, instead_of) * economics.annual_volume
    # A plan's cost holds a year's share of what it buys, which is no running cost.
    return Payback(extra, gain + extra / economics.payback_years)


def extra_sales(scenario: Scenario, outcome: Outcome, instead_of: Outcome) -> ExtraSales | None:
    """Return what is lost of a saving if no more can be sold, so that fewer units are started.

    Return None unless the number of starts is set and units have a price.
    """
    if scenario.economics.basis != "started" or not scenario.economics.price:
        return None
    more, fewer = _delivered(scenario, outcome), _delivered(scenario, instead_of)
    margin = outcome.breakdown.fixed - outcome.cost
    if more - fewer <= ROUNDING or margin <= 0:
        return ExtraSales(0.0, 0.0)
    return ExtraSales(more - fewer, margin * (more - fewer) / more)


def _delivered(scenario: Scenario, outcome: Outcome) -> float:
    """Return the units delivered for each unit started."""
    return outcome.shipped * (scenario.economics.escapes_delivered or outcome.outgoing_quality)


def _started(scenario: Scenario, outcome: Outcome) -> float:
    """Return the units started for each unit of the basis."""
    return 1.0 if scenario.economics.basis == "started" else 1 / _delivered(scenario, outcome)


def _first_pass_yield(scenario: Scenario, outcome: Outcome) -> float:
    """Return the share that would ship if the main line scrapped every reject.

    That plan may leave too few good units to be costed, which has no bearing on its yield.
    """
    line = scenario.line
    plan = tuple(
        s if line.stages[line.index[s.stage]].branch else replace(s, on_reject="scrap")
        for s in outcome.plan
    )
    return outcome.shipped if plan == outcome.plan else shipped_share(scenario, plan)
