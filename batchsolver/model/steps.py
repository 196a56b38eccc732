"""A scenario compiled into steps, each of which says what it does to a stream of units.

Arrays have a column for each plan or trial that is followed, and some a row for each kind of
defect. A figure of a step may be one value or a value for each column. A single plan is followed
fastest with no axis of columns at all, and the steps work the same without it.
"""

import math
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.inspection import Chances, Effect, Inspection, SampleEffects
from batchsolver.model.line import Branch, Line
from batchsolver.model.plan import Station
from batchsolver.model.sampling import as_inspection, sample_effect, sampled_kinds, usual_rate
from batchsolver.model.scenario import Economics, Scenario
from batchsolver.model.sources import made_at, parts_holding, reaching, sampled_rows

TINY = sys.float_info.min  # the good share is never truly 0, so underflow must not make it so
COSTS = ("process", "inspection", "scrap", "rework")  # the rows of a stream's costs
_ONE: Any = np.float64(1)  # stands in for an array
_MAX_ODDS = np.float64(1 / TINY)
_MAX_HAZARD = math.log(_MAX_ODDS)

Kinds = Ints | slice | int  # some rows of a stream's odds; the paper's one kind is 0


def _at_most(value: Floats, most: float) -> Floats:
    return min(value, most) if isinstance(value, float) else np.minimum(value, most)


@dataclass
class Stream:
    """The units on a branch, for each unit started on it."""

    units: Floats
    odds: Floats  # by kind, that one copy is there; unlike a share, they keep all their digits
    costs: Floats  # so far

    def spoil(self, kinds: Kinds, odds: Floats) -> None:
        """Add a copy of each of these kinds with these odds."""
        before = self.odds[kinds]
        self.odds[kinds] = _at_most(before + odds * (1 + before), _MAX_ODDS)


def defective_share(copies: Floats, odds: Floats) -> Floats:
    """Return the share that has any defect, of units with so many copies of each kind."""
    share: Floats = -np.expm1(-(copies @ np.log1p(odds)))
    return share


def any_of(parts: int, odds: Floats) -> Floats:
    """Return the odds that any of so many parts is defective."""
    return _at_most(np.expm1(parts * np.log1p(odds)), _MAX_ODDS)


def defects_per_unit(copies: Floats, odds: Floats) -> Floats:
    """Return the defects of each kind on a unit with so many copies of each."""
    return (copies * (odds / (1 + odds)).T).T


class Start(NamedTuple):
    """A branch begins. Until its join, the steps act on its units."""

    branch: Branch
    odds: Floats

    def stream(self, columns: int | None) -> Stream:
        """Start one unit in each of so many columns. With None there is no axis of columns."""
        if columns is None:
            return Stream(_ONE, self.odds[:, 0].copy(), np.zeros(len(COSTS)))
        odds = self.odds + np.zeros(columns)
        return Stream(np.ones(columns), odds, np.zeros((len(COSTS), columns)))


class Operate(NamedTuple):
    """The operation of a stage, or those of a run of stages that nothing interrupts."""

    stage: int  # the last
    cost: float
    kinds: Kinds
    odds: Floats  # that it adds a copy

    def apply(self, stream: Stream) -> None:
        """Charge each unit, and add the defects."""
        stream.costs[0] += self.cost * stream.units
        stream.spoil(self.kinds, self.odds)


class Inspect(NamedTuple):
    """A place to inspect, and the stations that it may have."""

    stage: int
    kinds: Kinds  # those that some station sees
    options: Inspection | None
    own: Floats | None = None  # of the paper's one kind, the odds that a sample check can see

    def apply(self, stream: Stream, station: Inspection) -> Effect:
        """Inspect the units. `station` has a column for each of the stream's, or one for all."""
        odds, units, costs = stream.odds[self.kinds], stream.units, stream.costs
        effect = station.effect(1.0, odds if self.own is None else self.own)
        costs[1] += units * effect.inspection_cost
        costs[2] += units * effect.scrap_cost
        costs[3] += units * effect.rework_cost
        stream.units = units * effect.survives
        after = effect.defective / effect.good
        if self.own is not None:
            after = after + np.maximum(odds - self.own, 0) / (1 + self.own) * (1 + after)
        stream.odds[self.kinds] = _at_most(after, _MAX_ODDS)
        return effect

    def apply_to(self, plans: Ints, stream: Stream, stations: Inspection) -> Effect:
        """Inspect the units of these columns only, each at its own station."""
        part = Stream(stream.units[plans], stream.odds[:, plans], stream.costs[:, plans])
        effect = self.apply(part, stations)
        stream.units[plans], stream.odds[:, plans] = part.units, part.odds
        stream.costs[:, plans] = part.costs
        return effect


class Join(NamedTuple):
    """A branch ends, and runs as fast as it must to give each unit of the line its parts."""

    branch: Branch
    one_kind: bool  # else each part's defects stay copies of their own

    def apply(self, stream: Stream, parts: Stream) -> None:
        """Give each unit of the stream its parts, with their costs and their defects."""
        count, odds = self.branch.parts_per_unit, parts.odds
        stream.costs += stream.units * count * each(parts.costs, parts.units)
        if self.one_kind and count > 1:
            odds = any_of(count, odds)
        stream.spoil(slice(None), odds)


class Shipment(NamedTuple):
    """What the main line comes to."""

    costs: Floats  # for each unit of the basis: a row for each of COSTS, penalty and revenue
    basis: Floats  # its units, for each unit started
    units: Floats
    good_share: Floats
    defective_share: Floats
    defects: Floats  # by kind, for each unit shipped


class Ship(NamedTuple):
    """The main line ends."""

    economics: Economics
    copies: Floats
    penalties: Floats  # by kind, and in trials by column too
    penalty: Floats | None = None  # in trials, in place of the one in `economics`

    def apply(self, stream: Stream) -> Shipment:
        """Sell the units, and charge for the escapes."""
        economics, units, penalties = self.economics, stream.units, self.penalties
        log_good = -(self.copies @ np.log1p(stream.odds))
        good, defective = np.exp(log_good), 0.0 - np.expm1(log_good)
        defects = defects_per_unit(self.copies, stream.odds)
        delivered = units if economics.escapes_delivered else units * good
        on_units = (economics.penalty if self.penalty is None else self.penalty) * defective
        on_defects = penalties @ defects if penalties.ndim == 1 else (penalties * defects).sum(0)
        penalty = units * (on_units + on_defects)
        costs = np.array([*stream.costs, penalty, 0.0 - economics.price * delivered])
        if economics.basis == "started":
            return Shipment(costs, units**0, units, good, defective, defects)
        return Shipment(each(costs, delivered), delivered, units, good, defective, defects)


Step = Start | Operate | Inspect | Join


class Steps(NamedTuple):
    """A line's tree of branches, laid out in the order of its route."""

    flow: Iterable[Step]
    ship: Ship


def each(amount: Floats, units: Floats) -> Floats:
    """Return the amount for each unit, or infinity where too few are left to work it out."""
    return np.where(units > 2 * TINY, amount / units, np.inf)


def compile_steps(
    scenario: Scenario, places: Mapping[int, Inspection | None], rates: Floats | None = None
) -> Steps:
    """Lay a scenario out as steps.

    Args:
        scenario: The line and its economics.
        places: By stage, the stations that it may have. Only these stages get an `Inspect`; with
            None it has no station, but still ends a run of operations.
        rates: Defect rates in place of the line's, in the shape of the stream's odds. There is a
            row for each of `Sources`.

    Returns:
        The steps, for `evaluation.walk`.
    """
    flow, ship = lazy_steps(scenario, places, places.__getitem__, rates)
    return Steps(list(flow), ship)


def lazy_steps(
    scenario: Scenario,
    places: Container[int],
    stations_at: Callable[[int], Inspection | None],
    rates: Floats | None,
) -> Steps:
    """Compile steps for a single walk, which then holds only one place's table at a time."""
    line = scenario.line
    sources = _Defects(line, rates) if line.defects else _OneKind(scenario, rates)

    def flow() -> Iterator[Step]:
        run: list[int] = []
        for action, branch, stage in line.route:
            if action == "operate":
                run.append(stage)
            elif action != "inspect" or stage in places:
                if run:
                    cost = math.fsum([line.stages[i].process_cost for i in run])
                    yield Operate(run[-1], cost, *sources.made(run))
                    run = []
                if action == "start":
                    incoming = sources.incoming
                    yield Start(branch, incoming if branch.name is None else 0 * incoming)
                elif action == "join":
                    yield Join(branch, one_kind=not line.defects)
                elif action == "inspect":
                    yield sources.inspect(stage, stations_at(stage))

    penalties = np.array([defect.penalty for defect in line.defects] or [0], dtype=float)
    return Steps(flow(), Ship(scenario.economics, sources.copies, penalties))


class _OneKind:
    """The paper's model: every operation adds to one kind, which every station sees."""

    copies = np.ones(1)

    def __init__(self, scenario: Scenario, rates: Floats | None) -> None:
        self.hazards: list[Any]  # by stage, -ln of the share that it leaves unspoiled
        if rates is None:
            quality = scenario.economics.incoming_quality
            self.hazards = [-math.log1p(-stage.defect_rate) for stage in scenario.line.stages]
            self.incoming = np.array([[min((1 - quality) / quality, 1 / TINY)]])
        else:
            self.hazards = list(-np.log1p(-rates[:-1]))
            self.incoming = rates[-1:] / (1 - rates[-1:])

    def made(self, stages: list[int]) -> tuple[Kinds, Floats]:
        hazard: Any = sum([self.hazards[i] for i in stages])
        return 0, np.expm1(_at_most(hazard, _MAX_HAZARD))

    def inspect(self, stage: int, options: Inspection | None) -> Inspect:
        """Return the step for a single station. Many plans at once go through `PrefixSums`."""
        return Inspect(
            stage, 0, options, self.made([stage])[1] if options and options.samples else None
        )


class _Defects:
    """A line that lists its defects: each is made once, and seen by some stations."""

    def __init__(self, line: Line, rates: Floats | None) -> None:
        if rates is None:
            rates = np.array([[defect.defect_rate] for defect in line.defects])
        self.line, self.odds, self.made_at = line, rates / (1 - rates), made_at(line)
        self.copies = np.array([defect.opportunities for defect in line.defects], dtype=float)
        self.parts = parts_holding(line) if max(line.parts.values()) > 1 else None
        if self.parts is not None:
            self.copies *= self.parts
        is_incoming = np.array([defect.stage is None for defect in line.defects])
        self.incoming = self.odds.reshape(len(rates), -1) * is_incoming[:, None]

    @cached_property
    def reaching(self) -> list[Ints]:
        return reaching(self.line)

    def made(self, stages: list[int]) -> tuple[Kinds, Floats]:
        kinds = np.array([k for i in stages for k in self.made_at.get(i, ())], dtype=np.intp)
        return kinds, self.odds[kinds]

    def inspect(self, stage: int, options: Inspection | None) -> Inspect:
        if options is None:
            return Inspect(stage, self.reaching[stage], None)
        if options.rows is None:
            options = options.kinds(self.reaching[stage]).seen()
        kinds = options.rows
        assert kinds is not None
        if self.parts is not None:
            here = self.line.parts[self.line.stages[stage].branch]
            options = options.kinds(slice(None), self.parts[kinds] / here)
        return Inspect(stage, kinds, options)


@dataclass(frozen=True, kw_only=True)
class Overrides:
    """Figures to use in place of a scenario's own. The last axis of each is the trial."""

    rates: Floats  # the average over all lots, with a row for each of `Sources`
    bad_lot_rates: Mapping[int, Floats]  # by the row of `rates`, where there are bad lots
    bad_lots: Mapping[int, Floats] = field(default_factory=dict)  # their share, by stage
    # This takes a stage's index and a method's name. It returns the kinds that the method has rows
    # for, rising, and its figures. A method that samples needs a row for each of `sampled_kinds`.
    method: Callable[[int, str | None], tuple[Ints, Chances]]
    penalty: Floats | None = None  # None leaves both as they are
    penalties: Floats | None = None  # by kind

    @property
    def trials(self) -> int:
        """Return the number of columns."""
        return int(self.rates.shape[1])


@np.errstate(all="ignore")
def steps_under(
    overrides: Overrides, scenario: Scenario, stations: Mapping[int, Station]
) -> tuple[Steps, dict[int, SampleEffects]]:
    """Compile one plan for many trials.

    Args:
        overrides: The figures of each trial.
        scenario: All that does not vary.
        stations: The plan, from `evaluation.by_stage`.

    Returns:
        The steps, for one `evaluation.walk` with a column for each trial, and by stage what each
        sample check does.
    """
    line, first = scenario.line, np.zeros(overrides.trials, dtype=np.intp)
    sampled = {
        i: _sample_under(overrides, line, i, s) for i, s in stations.items() if s.sample_size
    }

    def table(i: int) -> Inspection:
        station = stations[i]
        method = line.stages[i].method(station.method)
        if i in sampled:
            return as_inspection(line, method, sampled[i])
        repeats, rework = first + station.repeats, first < (station.on_reject == "rework")
        kinds, chances = overrides.method(i, station.method)
        return Inspection.of(line.defects, [method], first, repeats, rework, kinds, chances)

    flow, ship = lazy_steps(scenario, stations, table, overrides.rates)
    if overrides.penalties is not None:
        ship = ship._replace(penalty=overrides.penalty, penalties=overrides.penalties)
    return Steps(flow, ship), sampled


def _sample_under(overrides: Overrides, line: Line, i: int, station: Station) -> SampleEffects:
    """Work out the sample check at stage i in each trial."""
    stage, own = line.stages[i], sampled_kinds(line.defects, line.stages[i])
    rows, share = sampled_rows(line, stage), overrides.bad_lots.get(i)
    lot_rates = overrides.rates[rows, None].repeat(2, axis=1)
    for by_lot, row in zip(lot_rates, rows, strict=True):
        if (bad := overrides.bad_lot_rates.get(row)) is not None:
            by_lot[0] = usual_rate(by_lot[0], bad, stage.bad_lots if share is None else share)
            by_lot[1] = bad
    kinds, chances = overrides.method(i, station.method)
    return sample_effect(line, station, lot_rates, chances.kinds(kinds.searchsorted(own)), share)
