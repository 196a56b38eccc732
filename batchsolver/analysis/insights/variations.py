"""One change at a time: a station dropped or added, a limit lifted, a defect rate halved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import nlargest
from itertools import pairwise

import numpy as np

from batchsolver.analysis.insights.inquiry import (
    Inquiry,
    costed,
    with_economics,
    with_limits,
    with_max_ppm,
    with_stages,
)
from batchsolver.analysis.insights.records import Variation
from batchsolver.model.batch import Evaluator
from batchsolver.model.line import Line, Stage
from batchsolver.model.options import Options
from batchsolver.model.plan import Limit, Outcome, Station
from batchsolver.model.ranges import MOST_REPEATS
from batchsolver.model.scenario import Scenario

MOST_DROPPED = 12  # are solved anew; every station is costed
MOST_LEFT_OUT = 5
MOST_HALVED = 8


def dropped(scenario: Scenario, best: Outcome, inquiry: Inquiry) -> tuple[Variation, ...]:
    found = [
        Variation(station.stage, outcome)
        for station in inquiry.in_time(best.plan)
        if (outcome := costed(scenario, (s for s in best.plan if s is not station)))
    ]
    found.sort(key=lambda variation: -variation.alone.cost)
    solved = _solved(found[:MOST_DROPPED], lambda s: _ruled(scenario, s, "never"), inquiry)
    return (*solved, *found[MOST_DROPPED:])


def left_out(scenario: Scenario, best: Outcome, inquiry: Inquiry) -> tuple[Variation, ...]:
    additions = sorted(_cheapest_additions(scenario, best, inquiry), key=lambda pair: pair[0])
    found = [
        Variation(station.stage, outcome)
        for _, station in additions[:MOST_LEFT_OUT]
        if (outcome := costed(scenario, (*best.plan, station)))
    ]
    return _solved(found, lambda s: _ruled(scenario, s, "always"), inquiry)


def _cheapest_additions(
    scenario: Scenario, best: Outcome, inquiry: Inquiry
) -> Iterator[tuple[float, Station]]:
    """For each stage that the plan leaves out, the lowest cost with a station added there."""
    evaluator = Evaluator(Options.of(scenario))
    used = {station.stage: station for station in best.plan}
    taken, free = [], []
    for first, end in pairwise(evaluator.first):
        choices = np.arange(first, end)
        stations = evaluator.plan(choices)
        if station := used.get(stations[0].stage):
            taken.append(choices[stations.index(station)])
        else:
            free.append((choices, stations))
    for choices, stations in inquiry.in_time(free):
        plans = np.sort([[*taken, choice] for choice in choices])
        costs = evaluator.figures(plans).cost
        yield costs.min(), stations[costs.argmin()]


def halved(scenario: Scenario, best: Outcome, inquiry: Inquiry) -> tuple[Variation, ...]:
    rates: dict[str | None, float] = {None: 1 - scenario.economics.incoming_quality}
    for stretch in _stretches(scenario.line, best):
        # The plan cannot tell the defects of one stretch apart, so its highest rates gain most.
        worst = nlargest(MOST_HALVED, stretch, key=lambda stage: stage.defect_rate)
        rates |= {stage.name: stage.defect_rate for stage in worst}

    def improved(stage: str | None) -> Scenario:
        if stage is None:
            return with_economics(scenario, incoming_quality=1 - rates[None] / 2)
        return with_stages(scenario, {stage: {"defect_rate": rates[stage] / 2}})

    found = [
        Variation(stage, outcome)
        for stage in inquiry.in_time(rates)
        if rates[stage] and (outcome := costed(improved(stage), best.plan))
    ]
    found.sort(key=lambda variation: variation.alone.cost)
    return _solved(found[:MOST_HALVED], improved, inquiry)


def _stretches(line: Line, best: Outcome) -> Iterator[list[Stage]]:
    """The runs of operations that no station interrupts."""
    inspected = {station.stage for station in best.plan}
    for branch in line.branches:
        stretch: list[Stage] = []
        # Walked so that a stage's inspection is met before its operation.
        for i in branch.stages[:: 1 if line.inspection_point == "before" else -1]:
            if line.stages[i].name in inspected:
                yield stretch
                stretch = []
            stretch.append(line.stages[i])
        yield stretch


def lifted(scenario: Scenario, inquiry: Inquiry) -> dict[Limit, Outcome]:
    """The best plan without each limit in turn. `Max repeats` is only raised by one."""
    optima = ((limit, inquiry.solve(freer)) for limit, freer in _freer(scenario))
    return {limit: optimum.outcome for limit, optimum in optima if optimum and optimum.outcome}


def _freer(scenario: Scenario) -> Iterator[tuple[Limit, Scenario]]:
    limits, stages = scenario.limits, scenario.line.stages
    if limits.max_stations is not None:
        yield "stations", with_limits(scenario, max_stations=None)
    if limits.max_defective_share is not None:
        yield "quality", with_max_ppm(scenario, None)
    applies = any(method.max_repeats is None for stage in stages for method in stage.methods)
    if applies and limits.max_repeats < MOST_REPEATS:
        yield "repeats", with_limits(scenario, max_repeats=limits.max_repeats + 1)
    rules: tuple[Limit, ...] = ("always", "never")
    for rule in rules:
        if ruled := {
            s.name: {"inspect": "auto"} for s in stages if s.inspect == rule and s.methods
        }:
            yield rule, with_stages(scenario, ruled)


def _ruled(scenario: Scenario, stage: str | None, rule: str) -> Scenario:
    assert stage is not None
    return with_stages(scenario, {stage: {"inspect": rule}})


def _solved(
    variations: list[Variation], varied: Callable[[str | None], Scenario], inquiry: Inquiry
) -> tuple[Variation, ...]:
    return tuple(replace(v, optimum=inquiry.solve(varied(v.stage))) for v in variations)
