"""Today's plan as the log sees it: how many opportunities for each defect come to each station.

Arrays have a row for each defect. Most have a column for each of today's stations, in order of
flow, and a last one for the customer.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from batchsolver.analysis.estimation.estimates import LogPlace
from batchsolver.model.arrays import Floats
from batchsolver.model.evaluation import by_stage, walk
from batchsolver.model.inspection import Chances, Effect, SampleEffects
from batchsolver.model.line import Stage
from batchsolver.model.plan import Station
from batchsolver.model.sampling import sampled_kinds
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import reaching
from batchsolver.model.steps import Inspect, Join, Overrides, Step, Stream, steps_under

_TRACE = 1e-12  # stands in for a rate of 0, as the share of no defects that is found is undefined


@dataclass(frozen=True)
class TodaysFlow:
    """What the model makes of one set of rates and coverages.

    Where the share d of the copies that enter a station are defects, and d′ of those that leave,
    d = found_weight · (finds / copies) + carry · d′.
    """

    started: dict[str | None, float]  # units, by branch
    units: Floats  # that enter, by column
    copies: Floats  # units times the opportunities on each; 1 where the defect cannot be
    present: Floats  # d
    logged: Floats  # the share of the defects that enter which the log would list
    found_weight: Floats  # above 1 at a sample check that scraps defects unseen
    carry: Floats
    sampled: dict[int, SampleEffects]  # by column

    @property
    def finds(self) -> Floats:
        """Return what the log would hold, on average."""
        return self.copies * self.present * self.logged


class TodaysStations:
    """Today's stations, and which defects come to each."""

    def __init__(self, scenario: Scenario, plan: Iterable[Station]) -> None:
        self.scenario, line = scenario, scenario.line
        stations = by_stage(line, plan)
        order = [v.stage for v in line.route if v.action == "inspect" and v.stage in stations]
        self.stations = {i: stations[i] for i in order}
        self.places: list[LogPlace] = [
            *((station.stage, station.method) for station in self.stations.values()),
            (None, None),
        ]
        self.repeats = np.array([*(station.repeats for station in self.stations.values()), 1])
        self.samples = np.array([*(bool(s.sample_size) for s in self.stations.values()), False])
        shape, reach = (len(line.defects), len(self.places)), reaching(line)
        self.reaches, self.coverage = np.zeros(shape, dtype=bool), np.zeros(shape)
        self.reaches[:, -1] = True
        self._methods = {}
        for j, (i, station) in enumerate(self.stations.items()):
            stage = line.stages[i]
            kinds = np.sort(reach[i])
            if station.sample_size:
                kinds = sampled_kinds(line.defects, stage)
            chances = Chances.of([line.defects[k] for k in kinds], [stage.method(station.method)])
            self._methods[i, station.method] = kinds, chances
            self.reaches[reach[i], j], self.coverage[kinds, j] = True, 1 - chances.missed[:, 0]

        self.makers: list[Stage | None] = [
            None if d.stage is None else line.stages[line.index[d.stage]] for d in line.defects
        ]
        # By defect, this holds the share of its lots that are bad and its rate in those.
        self.bad_lots = {
            k: (stage.bad_lots, defect.bad_lot_defect_rate)
            for k, (stage, defect) in enumerate(zip(self.makers, line.defects, strict=True))
            if stage and stage.bad_lots and defect.bad_lot_defect_rate is not None
        }

    def fitting_bad_lots(self, rates: Floats) -> Floats:
        """Return the nearest rates that keep the other lots' rate from 0 to the bad lots'."""
        rates = rates.copy()
        for k, (share, bad) in self.bad_lots.items():
            rates[k] = np.clip(rates[k], share * bad, bad)
        return rates

    @np.errstate(all="ignore")
    def follow(
        self, rates: Floats, coverage: Floats, started: dict[str | None, float], reported: float
    ) -> TodaysFlow:
        """Follow today's plan.

        Args:
            rates: By defect.
            coverage: By defect and column, of one look.
            started: By branch, a guess at the units started on it.
            reported: The share of the escapes that come back.

        Returns:
            The flow, with a better guess at the units started.
        """
        line, column = self.scenario.line, {i: j for j, i in enumerate(self.stations)}
        methods = {
            key: (kinds, chances._replace(missed=1 - coverage[kinds, j, None]))
            for j, (key, (kinds, chances)) in enumerate(self._methods.items())
        }
        bad = {k: np.array([rate]) for k, (_, rate) in self.bad_lots.items()}
        overrides = Overrides(
            rates=np.maximum(rates, _TRACE)[:, None],
            bad_lot_rates=bad,
            method=lambda *key: methods[key],
        )
        steps, sampled = steps_under(overrides, self.scenario, self.stations)

        units, present = np.ones(len(self.places)), np.zeros(coverage.shape)
        logged, weight, carry = np.zeros_like(present), np.ones_like(present), np.ones_like(present)
        joins: list[tuple[Join, float, float]] = []  # with the yields of its branch and its host
        last = Stream(np.ones(1), np.zeros((len(rates), 1)), np.zeros(0))

        def watch(step: Step, stream: Stream, effect: Effect | None) -> None:
            if isinstance(step, Join):
                joins.append((step, last.units.item(), stream.units.item()))
            elif isinstance(step, Inspect) and effect and step.options:
                j, kinds, odds = column[step.stage], step.kinds, last.odds[:, 0]
                units[j], present[:, j] = last.units.item(), odds / (1 + odds)
                if sample := sampled.get(step.stage):
                    method = line.stages[step.stage].method(self.stations[step.stage].method)
                    seen = sample.found[:, 0]
                    if method.destructive:  # a failed lot is scrapped with its defects unseen
                        seen = sample.looks * coverage[kinds, j]
                    thinning = sample.thinning[:, 0]
                    left = thinning * (1 + odds[kinds]) / (1 + thinning * odds[kinds])
                    logged[kinds, j], weight[kinds, j] = seen, 1 / (seen + sample.survives * left)
                    carry[kinds, j] = sample.survives * weight[kinds, j]
                else:
                    logged[kinds, j] = step.options.on_defect.found[:, 0]
                    carry[kinds, j] = (effect.good + effect.defective)[:, 0] / (1 + odds[kinds])
            last.units, last.odds = stream.units, stream.odds.copy()

        units[-1] = walk(steps, watch=watch).units.item()
        present[:, -1], logged[:, -1] = (last.odds / (1 + last.odds))[:, 0], reported

        # A branch starts what its join takes and what it scraps. Dividing by its yield instead
        # would overshoot: the yield itself is worked out from the number started.
        started = dict(started)
        for join, own_yield, host_yield in reversed(joins):
            name, host = join.branch.name, line.stages[join.branch.joins_at or 0].branch
            taken = join.branch.parts_per_unit * started[host] * host_yield
            started[name] = taken + started[name] * (1 - own_yield)
        branches = [*(line.stages[i].branch for i in self.stations), None]
        units *= [started[branch] for branch in branches]
        on_a_unit = steps.ship.copies[:, None] / [line.parts[branch] for branch in branches]
        copies = np.where(self.reaches, np.maximum(units * on_a_unit, _TRACE), 1)
        by_column = {column[i]: sample for i, sample in sampled.items()}
        return TodaysFlow(started, units, copies, present, logged, weight, carry, by_column)
