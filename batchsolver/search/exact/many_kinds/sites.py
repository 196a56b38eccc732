"""A line as this search sees it: its places to inspect, and what a scrapped unit is worth at each.

A plan's loss is its cost less that of a perfect unit that is never inspected.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import tolerated_defects
from batchsolver.model.inspection import Inspection
from batchsolver.model.options import Options
from batchsolver.model.scenario import STATIONS, capacities
from batchsolver.model.steps import Inspect, Join, Operate, Ship, Start, compile_steps
from batchsolver.search.run import Budget


@dataclass(frozen=True)
class Site:
    """A place to inspect. Its options are the columns of `inspection`."""

    number: int
    rows: range  # of Options
    required: bool
    kinds: Ints  # that some option sees
    inspection: Inspection
    fixed: Floats
    uses: Floats  # by option and resource; 0 of a resource that has no limit
    rank: Ints
    parts: int  # of its branch in a unit of the main line; money here is for all of them
    worth: float  # what is lost with a perfect unit that is scrapped here, before its scrap cost
    replaces: bool  # whether scrapped units are made up for: on a branch, or under Basis = good
    kinds_held: int  # by a label after this site; the later kinds are still as they were made

    @cached_property
    def by_uses(self) -> list[tuple[Floats, Ints]]:
        """Each different use of the resources, with the options that have it."""
        uses, which = np.unique(self.uses, axis=0, return_inverse=True)
        return [(row, np.flatnonzero(which == i)) for i, row in enumerate(uses)]

    def odds_after(self, odds: Floats) -> Floats:
        """By option, kind and point, from odds by kind and point. They are concave and rising."""
        defect = self.inspection.on_defect
        return odds * defect.escapes.T[:, :, None] / (1 + odds * defect.mended.T[:, :, None])


@dataclass(frozen=True)
class Sites:
    """Kinds with a limit of their own come first, and the rest in the order of first sight."""

    options: Options
    flow: list[Site | Start | Join]
    sites: list[Site]
    defects: Ints  # each kind's place in the line's list
    ship: Ship
    odds: Floats  # of each kind where nothing has inspected it
    process_cost: float  # of a perfect unit
    max_hazard: float  # the quality limit, on -ln of the good share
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

        flow: list[Site | Start | Join] = []
        sites: list[Site] = []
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
                site = Site(
                    number=len(sites),
                    rows=range(rows.start, rows.stop),
                    required=bool(options.required[step.stage]),
                    kinds=kinds,
                    inspection=step.options,
                    fixed=options.fixed[rows],
                    uses=options.uses[rows] * binds,
                    rank=options.rank[rows],
                    parts=parts[step.stage],
                    worth=spent[-1] if replaces else spent[-1] + margin,
                    replaces=replaces,
                    kinds_held=held,
                )
                sites.append(site)
                flow.append(site)

        rates = np.array([defect.defect_rate for defect in scenario.line.defects])[order]
        share = scenario.limits.tolerated_defective_share
        return cls(
            options=options,
            flow=flow,
            sites=sites,
            defects=order,
            ship=Ship(scenario.economics, steps.ship.copies[order], steps.ship.penalties[order]),
            odds=rates / (1 - rates),
            process_cost=process_cost,
            max_hazard=-np.log1p(-share) if share < 1 else np.inf,
            max_defects=max_defects[order],
            capacity=np.where(binds, capacity, 0),
            max_stations=scenario.limits.max_stations if binds[STATIONS] else None,
        )

    @property
    def perfect_cost(self) -> float:
        return self.process_cost - self.ship.economics.price
