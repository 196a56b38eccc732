"""Every choice that a plan has at each stage, as arrays for the searches."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from batchsolver.model.arrays import Bools, Floats, Ints
from batchsolver.model.equipment import owned, sized
from batchsolver.model.inspection import Inspection, SampleEffects
from batchsolver.model.line import Line, Method
from batchsolver.model.plan import Plan, Station, rank
from batchsolver.model.sampling import sample_effects, samples
from batchsolver.model.scenario import Scenario, capacities

_ROWS_AT_ONCE = 100_000  # a line may have millions of options
_NO_INSPECTION = Method(inspection_cost=0, escape_rate=1)  # one free look that passes everything


@dataclass(frozen=True)
class Offer:
    """A method that a plan may use at a stage: on every unit so many times, or on these samples."""

    stage: int
    method: Method
    repeats: range
    samples: Sequence[tuple[int, int]] = ()  # each a size and an accept number

    @classmethod
    def of(cls, line: Line, station: Station) -> Self:
        """Offer only this station, with each way to handle rejects that its method allows."""
        i = line.index[station.stage]
        station = station.at(line.stages[i])
        method = line.stages[i].method(station.method)
        if station.sample_size:
            return cls(i, method, range(0), [(station.sample_size, station.accept_number or 0)])
        return cls(i, method, range(station.repeats, station.repeats + 1))


@dataclass(frozen=True)
class Options:
    """A table with a row for each option. Stage i has the rows `first[i]` to `first[i + 1] - 1`.

    A stage's first row is "no inspection", unless the stage is `required`. Then follow its
    methods, each with scrap before rework, and with its samples and then its repeats rising.
    """

    scenario: Scenario
    offers: Sequence[Offer]
    first: Ints
    required: Bools  # by stage
    offer: Ints  # -1 for no inspection
    repeats: Ints  # 0 for no inspection
    rework: Bools
    sample_size: Ints  # 0 unless it samples
    accept_number: Ints

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Build the table of every station that the scenario allows."""
        stages, limits = scenario.line.stages, scenario.limits

        def repeats(method: Method) -> range:
            return range(1, 1 + (limits.repeats_for(method) if method.takes_every_unit else 0))

        offers = [
            Offer(i, m, repeats(m), samples(stage, m))
            for i, stage in enumerate(stages)
            if stage.inspect != "never"
            for m in stage.methods
        ]
        required = np.array([stage.inspect == "always" for stage in stages])
        return cls.offering(scenario, offers, required)

    @classmethod
    def offering(cls, scenario: Scenario, offers: Sequence[Offer], required: Bools) -> Self:
        """Lay out only these offers, with an inspection at each `required` stage."""
        # A run is some rows that differ only in their repeats. It holds the stage, the offer,
        # whether it reworks, its first repeats, the sample size, the accept number and its length.
        runs = [(i, -1, False, 0, 0, 0, 1) for i in np.flatnonzero(~required).tolist()]
        for number, offer in enumerate(offers):
            for handling in offer.method.handlings:
                head = offer.stage, number, handling == "rework"
                runs += [(*head, 1, *sample, 1) for sample in offer.samples]
                runs.append((*head, offer.repeats.start, 0, 0, len(offer.repeats)))
        table = np.array(runs, dtype=np.intp)
        table = table[table[:, 0].argsort(kind="stable")]
        lengths = table[:, -1]
        stage, number, rework, repeats, size, accept = np.repeat(table.T[:-1], lengths, axis=1)
        repeats += np.arange(len(stage)) - np.repeat(lengths.cumsum() - lengths, lengths)
        first = np.searchsorted(stage, np.arange(len(required) + 1))
        return cls(scenario, offers, first, required, number, repeats, rework > 0, size, accept)

    @property
    def fixed(self) -> Floats:
        """Return each row's fixed cost, for each unit of the basis."""
        return self._equipment[0]

    @cached_property
    def uses(self) -> Floats:
        """Return what each row uses of each resource."""
        return np.column_stack([self.repeats > 0, self._equipment[1]])

    @cached_property
    def rank(self) -> Ints:
        """Return each row's weight in a tie, which the plan with the lowest sum wins."""
        return np.where(self.repeats > 0, rank(self.repeats, self.sample_size), 0)

    def inspection(self, rows: slice) -> Inspection:
        """Return the stations of these rows, with a column for each."""
        used, which = np.unique(self.offer[rows], return_inverse=True)
        methods = [_NO_INSPECTION if i < 0 else self.offers[i].method for i in used.tolist()]
        repeats = np.maximum(self.repeats[rows], 1)
        table = Inspection.of(
            self.scenario.line.defects, methods, which, repeats, self.rework[rows]
        )
        for columns, found in self._sample_effects(rows):
            table.put_samples(columns, found)
        return table

    def places(self, checkpoint: Callable[[], None]) -> dict[int, Inspection]:
        """Return the stations of each stage that has any. `checkpoint` may raise to stop."""
        places = {}
        for stage in np.flatnonzero(np.diff(self.first) > ~self.required).tolist():
            checkpoint()
            places[stage] = self.inspection(self.stations(stage))
        return places

    def stations(self, stage: int) -> slice:
        """Return the rows of a stage, without "no inspection"."""
        return slice(int(self.first[stage] + ~self.required[stage]), int(self.first[stage + 1]))

    def rows(self, stage: int) -> slice:
        return slice(int(self.first[stage]), int(self.first[stage + 1]))

    def plan(self, rows: Iterable[int]) -> Plan:
        """Return the plan that takes these options, and no inspection at the other stages."""
        return tuple(self._station(row) for row in sorted(rows) if self.repeats[row])

    def leanest(self) -> Plan | None:
        """Return the plan that uses the least of every resource, or None if that is too much."""
        stage = np.repeat(np.arange(len(self.required)), np.diff(self.first))
        rows = np.lexsort((*self.uses.T, stage))[self.first[:-1]]
        fits = (self.uses[rows].sum(axis=0) <= capacities(self.scenario.limits)).all()
        return self.plan(rows.tolist()) if fits else None

    def _station(self, row: int) -> Station:
        offer, size = self.offers[self.offer[row]], int(self.sample_size[row])
        return Station(
            stage=self.scenario.line.stages[offer.stage].name,
            method=offer.method.name,
            repeats=int(self.repeats[row]),
            on_reject="rework" if self.rework[row] else "scrap",
            sample_size=size or None,
            accept_number=int(self.accept_number[row]) if size else None,
        )

    def _sample_effects(self, rows: slice) -> Iterator[tuple[Ints, SampleEffects]]:
        """Yield, for each offer, the places of its samples among these rows, and what they do."""
        line, sampled = self.scenario.line, np.flatnonzero(self.sample_size[rows])
        numbers = self.offer[rows][sampled]
        for number in dict.fromkeys(numbers.tolist()):
            offer, at = self.offers[number], sampled[numbers == number]
            plans = [*zip(self.sample_size[rows][at], self.accept_number[rows][at], strict=True)]
            stage = line.stages[offer.stage]
            yield at, sample_effects(line, stage, offer.method, plans, self.rework[rows][at])

    @cached_property
    def _equipment(self) -> tuple[Floats, Floats]:
        """Return each row's fixed cost and investment."""
        scenario, stages = self.scenario, self.scenario.line.stages
        places = [(stages[offer.stage], offer.method) for offer in self.offers]
        have = [owned(scenario, *place) for place in places]

        def needs(number: int, looks: float) -> tuple[float, float]:
            equipment = sized(scenario, *places[number], looks, have[number])
            return equipment.fixed_cost, equipment.investment

        table = np.array([*(needs(number, 1) for number in range(len(places))), (0, 0)], float)
        table = table[self.offer]
        if timed := [number for number, (_, method) in enumerate(places) if method.inspection_time]:
            looks = self.repeats.astype(float)  # only a method with a time needs testers for them
            for rows, found in self._sample_effects(slice(None)):
                looks[rows] = found.looks
            for row in np.flatnonzero(np.isin(self.offer, timed)).tolist():
                table[row] = needs(self.offer[row], looks[row])
        return table[:, 0], table[:, 1]


class Transitions(NamedTuple):
    """What each row of Options makes of g good and b defective units of the paper's one kind.

    A station is then linear, and the fast paths build on that.
    It sends (g, b) to (good_to_good · g + defective_to_good · b, good_to_defective · g +
    defective_to_defective · b), and costs cost_good · g + cost_defective · b. A sample check is
    linear only together with its stage's operation, so its row takes that in.
    """

    good_to_good: Floats
    defective_to_good: Floats
    good_to_defective: Floats
    defective_to_defective: Floats
    cost_good: Floats
    cost_defective: Floats


@np.errstate(divide="ignore", invalid="ignore")
def transitions(options: Options, checkpoint: Callable[[], None] = lambda: None) -> Transitions:
    """Work out the transition of each row. `checkpoint` may raise to stop."""
    table = np.zeros((len(Transitions._fields), len(options.offer)))
    for start in range(0, len(options.offer), _ROWS_AT_ONCE):
        checkpoint()
        rows = slice(start, start + _ROWS_AT_ONCE)
        inspection = options.inspection(rows)
        good, bad = inspection.effect(1, np.zeros((1, 1))), inspection.effect(0, np.ones((1, 1)))
        table[:2, rows] = good.good[0], bad.good[0]
        table[3:, rows] = bad.defective[0], good.cost, bad.cost
        if len(sampled := np.flatnonzero(options.sample_size[rows])):
            offers = [options.offers[number] for number in options.offer[rows][sampled].tolist()]
            stages = [options.scenario.line.stages[offer.stage] for offer in offers]
            process, rate = np.array([(s.process_cost, s.defect_rate) for s in stages]).T
            odds = bad.defective[0, sampled] * rate / (1 - rate)
            left, cost = good.survives[sampled], process + good.cost[sampled]
            kept = left / (1 + odds)
            table[:, start + sampled] = kept, 0 * kept, kept * odds, left, cost, cost
    return Transitions._make(table)
