"""Follows units through the steps of a line, for one plan or many, and adds up what they cost."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from functools import lru_cache
from operator import attrgetter, gt

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.equipment import equipment
from batchsolver.model.inspection import Effect, Inspection
from batchsolver.model.line import Defect, Line, Method
from batchsolver.model.plan import Breakdown, Limit, Outcome, Station
from batchsolver.model.sampling import as_inspection, sample_effect
from batchsolver.model.scenario import RESOURCES, Scenario, capacities, tolerated
from batchsolver.model.steps import (
    Inspect,
    Join,
    Operate,
    Shipment,
    Start,
    Step,
    Steps,
    Stream,
    compile_steps,
)

# By stage: which plans inspect there, and with which of its options.
Choices = Mapping[int, tuple[Ints, Ints]]
Watcher = Callable[[Step, Stream, Effect | None], None]


class UncostableError(ArithmeticError):
    """So few units survive the plan that the cost of each is past what a float holds."""


def evaluate(scenario: Scenario, plan: Iterable[Station]) -> Outcome:
    """Cost any plan, also one that breaks a limit.

    Args:
        scenario: The line, its economics and its limits.
        plan: A station for each stage that is inspected, in any order.

    Returns:
        The plan's cost and quality, and whether it meets the limits.

    Raises:
        ValueError: A station names a stage twice, or a stage, method or sample that the line lacks.
        ArithmeticError: Too few units survive the plan to be costed.
    """
    line = scenario.line
    stations = by_stage(line, plan)
    rates = np.array([defect.defect_rate for defect in line.defects]) if line.defects else None
    end = walk(compile_steps(scenario, inspections(line, stations, single=True), rates), None)
    process, inspection, scrap, rework, penalty, revenue = end.costs.tolist()
    needs = [equipment(scenario, station) for station in stations.values()]
    investment = sum([need.investment for need in needs], 0.0)
    breakdown = Breakdown(
        process=process,
        inspection=inspection,
        scrap=scrap,
        rework=rework,
        fixed=sum([need.fixed_cost for need in needs], 0.0),
        penalty=penalty,
        revenue=revenue,
    )
    if not math.isfinite(cost := breakdown.total):
        raise UncostableError(UncostableError.__doc__)
    return Outcome(
        plan=tuple(stations.values()),
        cost=cost,
        breakdown=breakdown,
        outgoing_quality=float(end.good_share),
        outgoing_ppm=float(end.defective_share) * 1e6,
        shipped=float(end.units),
        broken_limits=_broken_limits(scenario, stations, investment, end),
        testers={s.stage: need.testers for s, need in zip(stations.values(), needs, strict=True)},
        investment=investment,
        ppm_by_defect=dict(zip(line.defect_index, (1e6 * end.defects).tolist(), strict=False)),
    )


@np.errstate(all="ignore")  # a cost that overflows is caught by name
def walk(
    steps: Steps,
    columns: int | None = 1,
    choices: Choices | None = None,
    watch: Watcher | None = None,
) -> Shipment:
    """Follow units through the steps, for many plans or many trials at once.

    Args:
        steps: From `compile_steps`.
        columns: How many plans or trials. None is one, in steps with no axis of columns.
        choices: Each plan's stations. Without them, every column uses each place's station.
        watch: Is shown each step, with the stream that leaves it and the effect of its station.

    Returns:
        What leaves the main line, and its costs but for the fixed ones.
    """
    streams: list[Stream] = []
    for step in steps.flow:
        effect = None
        if isinstance(step, Operate):
            step.apply(streams[-1])
        elif isinstance(step, Inspect) and step.options:
            if choices is None:
                effect = step.apply(streams[-1], step.options)
            elif step.stage in choices:
                which, options = choices[step.stage]
                effect = step.apply_to(which, streams[-1], step.options.stations(options))
        elif isinstance(step, Start):
            streams.append(step.stream(columns))
        elif isinstance(step, Join):
            step.apply(streams[-2], streams.pop())
        if watch:
            watch(step, streams[-1], effect)
    return steps.ship.apply(streams[0])


def by_stage(line: Line, plan: Iterable[Station]) -> dict[int, Station]:
    """Check a plan against its line.

    Args:
        line: The line.
        plan: Its stations, in any order.

    Returns:
        The stations by the index of their stage, in the line's order, and with what they leave to
        their methods filled in.

    Raises:
        ValueError: A station names a stage twice, or a stage, method or sample that the line lacks.
    """
    stations: dict[int, Station] = {}
    for station in plan:
        i = line.index.get(station.stage)
        if i is None or i in stations:
            raise ValueError(f"A plan may name each stage once; mend {station.stage!r}")
        stations[i] = station.at(line.stages[i])
    return dict(sorted(stations.items()))


def inspections(
    line: Line, stations: Mapping[int, Station], single: bool = False
) -> dict[int, Inspection]:
    """Work out a plan's stations, for `compile_steps`.

    Args:
        line: The line.
        stations: The plan, from `by_stage`.
        single: Whether to leave out the axis of columns, for a walk with none.

    Returns:
        By stage, a table of its one station. Tables are shared between calls: change none.
    """
    methods = tuple([line.stages[i].method(station.method) for i, station in stations.items()])
    found = _inspections(_Kinds(line.defects), methods, tuple(stations.values()), single)
    places = dict(zip(stations, found, strict=True))
    for (i, station), method in zip(stations.items(), methods, strict=True):
        if station.sample_size:
            table = as_inspection(line, method, sample_effect(line, station))
            places[i] = table.single(not line.defects) if single else table
    return places


class _Kinds(tuple[Defect, ...]):
    """Defects that compare equal if a station treats them alike, whatever their rates."""

    # Only what no station reads is named, so a new field counts as a difference by default.
    _UNREAD = frozenset(
        {"stage", "defect_rate", "bad_lot_defect_rate", "penalty", "max_outgoing_ppm"}
    )
    _key = attrgetter(*sorted({field.name for field in fields(Defect)} - _UNREAD))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _Kinds) and [*map(self._key, self)] == [*map(self._key, other)]

    def __hash__(self) -> int:
        return len(self)


@lru_cache(maxsize=16)  # the analyses cost one plan under hundreds of variations
def _inspections(
    defects: _Kinds, methods: tuple[Method, ...], plan: tuple[Station, ...], single: bool
) -> list[Inspection]:
    if not plan:
        return []
    repeats = np.array([station.repeats for station in plan])
    rework = np.array([station.on_reject == "rework" for station in plan])
    table = Inspection.of(defects, methods, np.arange(len(plan)), repeats, rework)
    tables = [table.stations(slice(i, i + 1)) for i in range(len(plan))]
    if defects:
        tables = [table.seen() for table in tables]
    return [table.single(not defects) for table in tables] if single else tables


def tolerated_defects(line: Line) -> Floats:
    """Return, for each kind, the most defects in a unit shipped that meet its own limit."""
    limits = (defect.max_outgoing_ppm for defect in line.defects)
    return np.array([np.inf if ppm is None else tolerated(ppm / 1e6) for ppm in limits])


def _broken_limits(
    scenario: Scenario, stations: Mapping[int, Station], investment: float, end: Shipment
) -> tuple[Limit, ...]:
    line, limits = scenario.line, scenario.limits
    used = [(line.stages[i], station) for i, station in stations.items()]
    over = map(gt, (len(used), investment), capacities(limits).tolist())
    broken: dict[Limit, bool] = {
        **dict(zip(RESOURCES, over, strict=True)),
        "quality": float(end.defective_share) > limits.tolerated_defective_share,
        "defects": bool(line.defects and (end.defects > tolerated_defects(line)).any()),
        "repeats": any(s.repeats > limits.repeats_for(stage.method(s.method)) for stage, s in used),
        "always": any(
            stage.inspect == "always" and i not in stations for i, stage in enumerate(line.stages)
        ),
        "never": any(stage.inspect == "never" for stage, _ in used),
    }
    return tuple(limit for limit, is_broken in broken.items() if is_broken)
