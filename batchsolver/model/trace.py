"""What happens at each stage under one plan: all that a report needs to know of the model.

Counts are for each unit started on the main line. A branch runs as fast as it must to supply the
line that it joins.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.equipment import equipment
from batchsolver.model.evaluation import UncostableError, by_stage, inspections, walk
from batchsolver.model.inspection import Effect
from batchsolver.model.line import Defect, Line
from batchsolver.model.plan import Station
from batchsolver.model.sampling import sample_effect
from batchsolver.model.scenario import Scenario
from batchsolver.model.steps import (
    Inspect,
    Join,
    Operate,
    Start,
    Step,
    Stream,
    compile_steps,
    defective_share,
    defects_per_unit,
)


@dataclass
class StageFlow:
    """The units at one stage, and its costs for each unit of the basis."""

    stage: str
    branch: str | None
    station: Station | None
    defective_share_in: float = 0.0
    defective_share_operated: float = 0.0  # as units leave the operation
    defective_share_at_station: float = 0.0  # what an inspection here sees, or would see
    defective_share_passed: float = 0.0  # as units leave the place to inspect
    defective_share_out: float = 0.0
    units_in: float = 0.0
    units_at_station: float = 0.0
    units_out: float = 0.0
    looks: float = 0.0
    false_rejects: float = 0.0  # units rejected in which no defect is found
    caught: float = 0.0  # units rejected in which one is
    scrapped: float = 0.0
    reworked: float = 0.0
    # Listed defects, or with none listed defective units: in + joined + made - removed = out.
    defects_in: float = 0.0
    defects_joined: float = 0.0  # with the parts of branches
    defects_made: float = 0.0
    defects_removed: float = 0.0  # mended, or scrapped whether found or not
    defects_out: float = 0.0
    process_cost: float = 0.0
    inspection_cost: float = 0.0
    scrap_cost: float = 0.0
    rework_cost: float = 0.0
    fixed_cost: float = 0.0


@dataclass
class DefectFlow:
    """Where the defects of one kind go: made = caught + scrapped_unfound + shipped.

    The dicts are by the name of the stage, in order of flow, for the stations that it reaches.
    """

    defect: Defect
    made: float = 0.0
    arriving: dict[str, float] = field(default_factory=dict)
    caught: dict[str, float] = field(default_factory=dict)  # found, then mended or scrapped
    scrapped_unfound: dict[str, float] = field(default_factory=dict)  # for another reason
    shipped: float = 0.0


class _Point(NamedTuple):
    """The units between two steps."""

    units: float
    odds: Floats
    defective_share: float
    copies: Floats  # of each kind on a unit of this branch


class _Passage(NamedTuple):
    """One step, with the units before it and after it."""

    step: Step
    before: _Point
    after: _Point
    effect: Effect | None


def trace(scenario: Scenario, plan: Iterable[Station]) -> list[StageFlow]:
    """Return the flow at each stage, in the line's order."""
    line = scenario.line
    stations = by_stage(line, plan)
    flows = [StageFlow(s.name, s.branch, stations.get(i)) for i, s in enumerate(line.stages)]
    passages, basis = _follow(scenario, stations)
    leaving: dict[str | None, _Point] = {}  # the latest stage of each branch
    entered = set()
    for step, before, after, effect in passages:
        if isinstance(step, Start):
            leaving[step.branch.name] = after
        if not isinstance(step, Operate | Inspect):
            continue
        flow = flows[step.stage]
        if step.stage not in entered:
            entered.add(step.stage)
            flow.units_in, _, flow.defective_share_in, _ = leaving[flow.branch]
            flow.defects_in = flow.defects_out = _defects(line, leaving[flow.branch])
        flow.units_out, _, flow.defective_share_out, _ = leaving[flow.branch] = after
        arriving = _defects(line, before) if step.stage in line.feeders else flow.defects_out
        flow.defects_joined += arriving - flow.defects_out
        flow.defects_out = _defects(line, after)
        if isinstance(step, Operate):
            flow.defects_made = flow.defects_out - arriving
            flow.process_cost = step.cost * before.units / basis
            flow.defective_share_operated = after.defective_share
            continue
        flow.defects_removed = arriving - flow.defects_out
        flow.units_at_station, flow.defective_share_at_station = (
            before.units,
            before.defective_share,
        )
        flow.defective_share_passed = after.defective_share
        if effect and step.options and flow.station:
            if flow.station.sample_size:
                found = sample_effect(line, flow.station)
                caught, false_rejects = found.caught, found.false_rejects
            else:
                caught, false_rejects = step.options.rejects(1, before.odds[step.kinds])
            flow.caught = before.units * caught.item()
            flow.false_rejects = before.units * false_rejects.item()
            for name in ("looks", "scrapped", "reworked"):
                setattr(flow, name, before.units * getattr(effect, name).item())
            for name in ("inspection_cost", "scrap_cost", "rework_cost"):
                setattr(flow, name, before.units * getattr(effect, name).item() / basis)
            flow.fixed_cost = equipment(scenario, flow.station).fixed_cost
    return flows


def trace_defects(scenario: Scenario, plan: Iterable[Station]) -> list[DefectFlow]:
    """Return the flow of each defect that the line lists, in its order."""
    line = scenario.line
    if not line.defects:
        return []
    stations = by_stage(line, plan)
    passages, _ = _follow(scenario, stations)

    def count(point: _Point) -> Floats:
        return point.units * defects_per_unit(point.copies, point.odds)[:, 0]

    flows = [DefectFlow(defect) for defect in line.defects]
    made = np.zeros(len(flows))
    for step, before, after, effect in passages:
        if isinstance(step, Start):
            made += count(after)
        elif isinstance(step, Operate):
            made[step.kinds] = count(after)[step.kinds]
        elif isinstance(step, Inspect) and step.options and effect:
            name, arriving = line.stages[step.stage].name, count(before)
            caught = np.zeros_like(arriving)
            kinds, found = step.kinds, step.options.on_defect.found
            if stations[step.stage].sample_size:
                sample = sample_effect(line, stations[step.stage])
                kinds, found = sample.kinds, sample.found
            caught[kinds] = arriving[kinds] * found[:, 0]
            unfound = arriving - caught - count(after)
            unfound[unfound < 1e-12 * arriving] = 0  # rounding, where nothing is scrapped
            for k in np.flatnonzero(arriving).tolist():
                flows[k].arriving[name] = float(arriving[k])
                flows[k].caught[name] = float(caught[k])
                flows[k].scrapped_unfound[name] = float(unfound[k])
    for flow, *ends in zip(flows, made.tolist(), count(passages[-1].after).tolist(), strict=True):
        flow.made, flow.shipped = ends
    return flows


def loads_with_retests(scenario: Scenario, plan: Iterable[Station]) -> dict[str, float]:
    """Return the load on each station's testers if every reworked unit is tested once more.

    Testers are sized and costed without those retests, so this load may pass 1. The keys are the
    names of the stages whose method has an inspection time.
    """
    loads = {}
    for flow in trace(scenario, plan):
        if flow.station and (load := equipment(scenario, flow.station).load) is not None:
            # A retest takes as many looks as the first test, which a sample gives to some units.
            tested = flow.looks if flow.station.sample_size else flow.units_at_station
            loads[flow.stage] = load * (1 + flow.reworked / tested) if tested else load
    return loads


def looks_if_repeats_are_blind(line: Line, flow: StageFlow) -> float:
    """Return a station's looks if, after the first, only false rejects thin the units."""
    assert flow.station is not None
    repeats, units = flow.station.repeats, flow.units_at_station
    method = line.stages[line.index[flow.stage]].method(flow.station.method)
    later = sum((1 - method.false_reject_rate) ** look for look in range(1, repeats))
    if line.defects:  # a false reject strikes any unit
        return units + later * (units - flow.caught)
    defective = units * flow.defective_share_at_station
    return units + later * (units - defective) + (repeats - 1) * (defective - flow.caught)


def shipped_share(scenario: Scenario, plan: Iterable[Station]) -> float:
    """Return the units shipped for each unit started, even if the plan cannot be costed."""
    line = scenario.line
    return walk(compile_steps(scenario, inspections(line, by_stage(line, plan)))).units.item()


def _defects(line: Line, point: _Point) -> float:
    """Count the listed defects at a point, or with none listed the defective units."""
    if not line.defects:
        return point.units * point.defective_share
    return point.units * float(defects_per_unit(point.copies, point.odds).sum())


def _follow(scenario: Scenario, stations: dict[int, Station]) -> tuple[list[_Passage], float]:
    """Return each step's passage, and the units of the basis."""
    line = scenario.line
    places = dict.fromkeys(range(len(line.stages))) | inspections(line, stations)
    steps = compile_steps(scenario, places)
    seen: list[tuple[Step, _Point, Effect | None]] = []
    copies = [steps.ship.copies]

    def watch(step: Step, stream: Stream, effect: Effect | None) -> None:
        if isinstance(step, Inspect) and not effect:
            seen.append((step, seen[-1][1], None))
            return
        if isinstance(step, Start):
            copies.append(copies[-1] / (step.branch.parts_per_unit if line.defects else 1))
        elif isinstance(step, Join):
            copies.pop()
        share = defective_share(copies[-1], stream.odds).item()
        point = _Point(stream.units.item(), stream.odds.copy(), share, copies[-1])
        seen.append((step, point, effect))

    end = walk(steps, watch=watch)
    if not np.isfinite(end.costs).all():
        raise UncostableError(UncostableError.__doc__)
    return list(_scaled(seen))[::-1], end.basis.item()


def _scaled(seen: list[tuple[Step, _Point, Effect | None]]) -> Iterator[_Passage]:
    """Scale each branch's units to the rate at which it must run.

    The passages come last step first, as that rate shows only at the branch's join.
    """
    rates = [1.0]
    for at in reversed(range(len(seen))):
        step, after, effect = seen[at]
        before = after if isinstance(step, Start) else seen[at - 1][1]
        after = _Point(rates[-1] * after.units, *after[1:])
        if isinstance(step, Join):
            rates.append(step.branch.parts_per_unit * after.units / before.units)
        yield _Passage(step, _Point(rates[-1] * before.units, *before[1:]), after, effect)
        if isinstance(step, Start):
            rates.pop()
