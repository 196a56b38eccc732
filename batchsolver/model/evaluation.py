"""Follows the units of one plan down the line, and adds up what they cost."""

import math
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from batchsolver.model.inspection import fates
from batchsolver.model.line import Branch, Method
from batchsolver.model.plan import Breakdown, Limit, Outcome, Station
from batchsolver.model.scenario import Scenario

_TINY = sys.float_info.min  # the good share is never truly 0, so underflow must not make it so


class UncostableError(ArithmeticError):
    """So few units survive the plan that the cost of each is past what a float holds."""


@dataclass
class StageFlow:
    """Units at one stage for each unit started on the main line, and costs for each of the basis.

    A branch is run as fast as needed to supply the line that it joins.
    """

    stage: str
    branch: str | None
    station: Station | None
    defective_share_in: float = 0.0
    defective_share_at_station: float = 0.0  # what an inspection here sees, or would see
    defective_share_out: float = 0.0
    units_in: float = 0.0
    units_out: float = 0.0
    looks: float = 0.0
    false_rejects: float = 0.0
    caught: float = 0.0
    scrapped: float = 0.0
    reworked: float = 0.0
    process_cost: float = 0.0
    inspection_cost: float = 0.0
    scrap_cost: float = 0.0
    rework_cost: float = 0.0
    fixed_cost: float = 0.0


_UNITS = ("units_in", "units_out", "looks", "false_rejects", "caught", "scrapped", "reworked")
_COSTS = ("process_cost", "inspection_cost", "scrap_cost", "rework_cost")


@dataclass
class _Stream:
    """Units on a branch. Shares are kept apart from the count, so they outlive its underflow."""

    units: float
    good: float
    defective: float

    def spoil(self, share: float, rest: float) -> None:
        self.defective += self.good * share
        self.good = max(self.good * rest, _TINY)


def evaluate(scenario: Scenario, plan: Iterable[Station]) -> Outcome:
    """Cost any plan, also one that breaks a limit."""
    flows, end = _follow(scenario, plan)
    economics = scenario.economics
    shipped = end.units if economics.basis == "started" else 1 / end.good
    breakdown = Breakdown(
        process=sum(flow.process_cost for flow in flows),
        inspection=sum(flow.inspection_cost for flow in flows),
        scrap=sum(flow.scrap_cost for flow in flows),
        rework=sum(flow.rework_cost for flow in flows),
        fixed=sum(flow.fixed_cost for flow in flows),
        penalty=economics.penalty * shipped * end.defective,
        revenue=0.0 - economics.price * shipped * end.good,
    )
    if not math.isfinite(cost := breakdown.total):
        raise UncostableError(UncostableError.__doc__)
    return Outcome(
        plan=tuple(flow.station for flow in flows if flow.station),
        cost=cost,
        breakdown=breakdown,
        outgoing_quality=min(end.good, 1.0),
        outgoing_ppm=min(end.defective, 1.0) * 1e6,
        shipped=end.units,
        broken_limits=_broken_limits(scenario, flows, end),
    )


def trace(scenario: Scenario, plan: Iterable[Station]) -> list[StageFlow]:
    """The flow at each stage, in the line's order."""
    return _follow(scenario, plan)[0]


def _follow(scenario: Scenario, plan: Iterable[Station]) -> tuple[list[StageFlow], _Stream]:
    walk = _Walk(scenario, tuple(plan))
    for branch in scenario.line.branches:
        walk.run(branch)
    walk.scale()
    return walk.flows, walk.ends[None]


class _Walk:
    """Runs each branch for one unit started on it, then scales it to what the line takes."""

    def __init__(self, scenario: Scenario, plan: tuple[Station, ...]) -> None:
        self.line, self.economics = scenario.line, scenario.economics
        self.flows = [StageFlow(stage.name, stage.branch, None) for stage in self.line.stages]
        self.ends: dict[str | None, _Stream] = {}
        self.taken: dict[int, float] = {}  # units at each stage's operation
        self.slots: dict[int, int] = {}  # a stage's place among the fates
        methods = []
        for slot, station in enumerate(plan):
            i = self.line.index.get(station.stage)
            if i is None or i in self.slots:
                raise ValueError(f"A plan may name each stage once; mend {station.stage!r}")
            methods.append(self.line.stages[i].method(station.method))
            self.slots[i] = slot
            self.flows[i].station = station
            self.flows[i].fixed_cost = methods[-1].fixed_cost / (self.economics.annual_volume or 1)
        self.good, self.bad = _fates(tuple(methods), plan)

    def run(self, branch: Branch) -> None:
        quality = self.economics.incoming_quality if branch.name is None else 1.0
        stream = _Stream(1.0, quality, 1 - quality)
        steps = [self._inspect, self._operate]
        if self.line.inspection_point == "after":
            steps.reverse()
        for i in branch.stages:
            flow = self.flows[i]
            flow.units_in, flow.defective_share_in = stream.units, stream.defective
            for step in steps:
                step(i, stream)
            flow.units_out, flow.defective_share_out = stream.units, stream.defective
        self.ends[branch.name] = stream

    def _operate(self, i: int, stream: _Stream) -> None:
        stage = self.line.stages[i]
        self.taken[i] = stream.units
        self.flows[i].process_cost = stage.process_cost * stream.units
        stream.spoil(stage.defect_rate, 1 - stage.defect_rate)
        for feeder in self.line.feeders.get(i, ()):
            part = self.ends[feeder.name]
            stream.spoil(part.defective, part.good)

    def _inspect(self, i: int, stream: _Stream) -> None:
        flow = self.flows[i]
        flow.defective_share_at_station = stream.defective
        if (slot := self.slots.get(i)) is None:
            return

        def mean(name: str) -> float:
            return stream.good * self.good[name][slot] + stream.defective * self.bad[name][slot]

        for name in ("looks", "scrapped", "reworked", *_COSTS[1:]):
            setattr(flow, name, stream.units * mean(name))
        flow.false_rejects = stream.units * stream.good * self.good["rejected"][slot]
        flow.caught = stream.units * stream.defective * self.bad["rejected"][slot]
        good, defective = max(mean("leaves_good"), _TINY), mean("leaves_defective")
        left = good + defective
        stream.units *= min(left, 1.0)
        stream.good, stream.defective = good / left, defective / left

    def scale(self) -> None:
        end = self.ends[None]
        basis = 1.0 if self.economics.basis == "started" else end.units * end.good
        rates: dict[str | None, float] = {}
        for branch in reversed(self.line.branches):
            rate = 1.0
            if (join := branch.joins_at) is not None:
                taken = rates[self.line.stages[join].branch] * self.taken[join]
                rate = _divide(taken, self.ends[branch.name].units)
            rates[branch.name] = rate
            for names, factor in ((_UNITS, rate), (_COSTS, _divide(rate, basis))):
                if factor != 1:
                    for flow in (self.flows[i] for i in branch.stages):
                        for name in names:
                            setattr(flow, name, getattr(flow, name) * factor)


@lru_cache(maxsize=16)  # the analyses cost one plan under hundreds of variations
def _fates(methods: tuple[Method, ...], plan: tuple[Station, ...]) -> list[dict[str, list[float]]]:
    repeats = np.array([station.repeats for station in plan], dtype=np.intp)
    rework = np.array([station.on_reject == "rework" for station in plan], dtype=bool)
    return [
        {name: column.tolist() for name, column in vars(fate).items()}
        for fate in fates(methods, np.arange(len(plan)), repeats, rework)
    ]


def _divide(amount: float, units: float) -> float:
    if units <= _TINY:
        raise UncostableError(UncostableError.__doc__)
    return amount / units


def _broken_limits(scenario: Scenario, flows: list[StageFlow], end: _Stream) -> tuple[Limit, ...]:
    limits = scenario.limits
    stations = [(stage, f.station) for stage, f in zip(scenario.line.stages, flows, strict=True)]
    used = [(stage, station) for stage, station in stations if station]
    broken: dict[Limit, bool] = {
        "stations": limits.max_stations is not None and len(used) > limits.max_stations,
        "quality": end.defective > limits.tolerated_defective_share,
        "repeats": any(s.repeats > limits.repeats_for(stage.method(s.method)) for stage, s in used),
        "always": any(stage.inspect == "always" and not s for stage, s in stations),
        "never": any(stage.inspect == "never" for stage, _ in used),
    }
    return tuple(limit for limit, is_broken in broken.items() if is_broken)
