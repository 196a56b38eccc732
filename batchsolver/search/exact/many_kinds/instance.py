"""A line with listed defects as the search sees it, and the best that each kind can do alone."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.inspection import Inspection
from batchsolver.model.options import Options
from batchsolver.model.scenario import STATIONS, capacities
from batchsolver.model.steps import (
    Inspect,
    Join,
    Operate,
    Ship,
    Start,
    compile_steps,
    defects_per_unit,
)
from batchsolver.search.run import Budget


@dataclass(frozen=True)
class InspectionLocation:
    """A location is a stage that may be inspected. Its options are the columns of `inspection`."""

    number: int
    rows: range  # of Options
    required: bool
    kinds: Ints  # that some option sees
    inspection: Inspection
    fixed: Floats
    uses: Floats  # by option and resource; 0 of a resource that has no limit
    rank: Ints
    parts: int  # of its branch in a unit of the main line; money here is for all of them
    value: float  # what is lost with a perfect unit that is scrapped here, before its scrap cost
    replaces: bool  # whether scrapped units are made up for: on a branch, or under Basis = good
    kinds_held: int  # by a label after this location; the later kinds are still as they were made

    @cached_property
    def by_uses(self) -> list[tuple[Floats, Ints]]:
        """This lists each different use of the resources, with the options that have it."""
        uses, which = np.unique(self.uses, axis=0, return_inverse=True)
        return [(row, np.flatnonzero(which == i)) for i, row in enumerate(uses)]

    def odds_after(self, odds: Floats) -> Floats:
        """Return the odds that leave, by option, kind and point, from those by kind and point.

        The map o · escapes / (1 + o · mended) is concave and rising in o, and depends on no other
        kind. The bounds and the thresholds all rest on that.
        """
        defect = self.inspection.on_defect
        return odds * defect.escapes.T[:, :, None] / (1 + odds * defect.mended.T[:, :, None])


@dataclass(frozen=True)
class ManyKindsInstance:
    """An instance holds the locations in order of flow, the kinds of defect and the limits.

    Kinds with a limit of their own come first, and the rest in the order of first sight.
    """

    options: Options
    flow: list[InspectionLocation | Start | Join]
    locations: list[InspectionLocation]
    defects: Ints  # each kind's place in the line's list
    ship: Ship
    odds: Floats  # of each kind where nothing has inspected it
    process_cost: float  # of a perfect unit
    hazard_limit: float  # the quality limit, on the hazard that a shipped unit is defective
    max_defects: Floats  # each kind's own limit, for each unit shipped
    capacity: Floats  # by resource; 0 also where the limit cannot bind, as nothing is counted then
    max_stations: int | None  # None where the limit cannot bind

    @classmethod
    def of(cls, options: Options, budget: Budget) -> Self:
        scenario = options.scenario
        steps = compile_steps(scenario, options.places(budget.check))
        max_defects = tolerated_defects(scenario.line)
        every = np.arange(len(max_defects))
        seen = [k for s in steps.flow if isinstance(s, Inspect) for k in every[s.kinds].tolist()]
        limited = np.flatnonzero(max_defects < np.inf).tolist()
        order = np.array(list(dict.fromkeys([*limited, *seen, *every.tolist()])))
        number = order.argsort()
        parts = [scenario.line.parts[stage.branch] for stage in scenario.line.stages]
        operations = (step for step in steps.flow if isinstance(step, Operate))
        process_cost = sum(step.cost * parts[step.stage] for step in operations)
        capacity = capacities(scenario.limits)
        binds = capacity < np.maximum.reduceat(options.uses, options.first[:-1]).sum(axis=0)
        margin = scenario.economics.price - process_cost

        flow: list[InspectionLocation | Start | Join] = []
        locations: list[InspectionLocation] = []
        spent: list[float] = []  # on a perfect unit of each branch that has begun
        held = len(limited)
        for step in steps.flow:
            if isinstance(step, Operate):
                spent[-1] += step.cost * parts[step.stage]
            elif isinstance(step, Start):
                spent.append(0.0)
                flow.append(step)
            elif isinstance(step, Join):
                part = spent.pop()
                spent[-1] += part
                flow.append(step)
            elif step.options:
                rows, kinds = options.stations(step.stage), number[step.kinds]
                replaces = len(spent) > 1 or scenario.economics.basis == "good"
                held = max(held, int(kinds.max(initial=-1)) + 1)
                location = InspectionLocation(
                    number=len(locations),
                    rows=range(rows.start, rows.stop),
                    required=bool(options.required[step.stage]),
                    kinds=kinds,
                    inspection=step.options,
                    fixed=options.fixed[rows],
                    uses=options.uses[rows] * binds,
                    rank=options.rank[rows],
                    parts=parts[step.stage],
                    value=spent[-1] if replaces else spent[-1] + margin,
                    replaces=replaces,
                    kinds_held=held,
                )
                locations.append(location)
                flow.append(location)

        rates = np.array([defect.defect_rate for defect in scenario.line.defects])[order]
        share = scenario.limits.tolerated_defective_share
        return cls(
            options=options,
            flow=flow,
            locations=locations,
            defects=order,
            ship=Ship(scenario.economics, steps.ship.copies[order], steps.ship.penalties[order]),
            odds=rates / (1 - rates),
            process_cost=process_cost,
            hazard_limit=-np.log1p(-share) if share < 1 else np.inf,
            max_defects=max_defects[order],
            capacity=np.where(binds, capacity, 0),
            max_stations=scenario.limits.max_stations if binds[STATIONS] else None,
        )

    @property
    def perfect_cost(self) -> float:
        return self.process_cost - self.ship.economics.price


def odds_thresholds(instance: ManyKindsInstance) -> list[Floats]:
    """Return the highest odds that can still meet a kind's own limit, if all is chosen for it.

    There is a table before each location and one at the end, by kind with a limit and by the
    stations that are left. An option keeps odds o within the next threshold t when

        o · (escapes − t · mended) ≤ t.

    Required stations are taken as optional, which can only raise a threshold.
    """
    limited, most = int((instance.max_defects < np.inf).sum()), instance.max_stations
    share = (instance.max_defects / instance.ship.copies)[:limited, None]
    tables = [np.where(share < 1, share / (1 - share), np.inf).repeat((most or 0) + 1, axis=1)]
    for location in reversed(instance.locations):
        table = tables[-1].copy()
        if len(rows := np.flatnonzero(location.kinds < limited)):
            defect, kinds = location.inspection.on_defect, location.kinds[rows]
            after = table[kinds] if most is None else table[kinds, :-1]
            slope = defect.escapes[rows].T[:, :, None] - after * defect.mended[rows].T[:, :, None]
            before = np.where(slope > 0, after / slope, np.inf).max(axis=0)
            table[kinds, most is not None :] = np.maximum(table[kinds, most is not None :], before)
        tables.append(table)
    return tables[::-1]


def fewest_defects(instance: ManyKindsInstance) -> Floats:
    """Return the fewest of each defect that a plan can ship in a unit, in the line's order.

    No station reverses the order of two odds, so the lowest for each number of stations is exact.
    """
    required = sum(location.required for location in instance.locations)
    most = instance.max_stations
    odds = instance.odds[:, None].repeat(1 if most is None else most - required + 1, axis=1)
    for location in instance.locations:
        after = location.odds_after(odds[location.kinds]).min(axis=0)
        if most is None or location.required:
            odds[location.kinds] = after
        else:
            odds[location.kinds, 1:] = np.minimum(odds[location.kinds, 1:], after[:, :-1])
    return defects_per_unit(instance.ship.copies, odds)[:, -1].take(instance.defects.argsort())
