"""One change at a time: a station dropped or added, a limit lifted, a defect rate halved."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import nlargest
from itertools import pairwise

import numpy as np

from batchsolver.analysis.insights.findings import Variation
from batchsolver.analysis.insights.reoptimise import Reoptimiser, costed
from batchsolver.model.arrays import Floats
from batchsolver.model.changes import (
    with_defects,
    with_economics,
    with_limits,
    with_max_ppm,
    with_stages,
    without_own_limits,
)
from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.line import Defect, Line, Stage
from batchsolver.model.options import Options
from batchsolver.model.plan import Limit, Outcome, Plan, Station, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources, with_scaled_rates
from batchsolver.model.vectorised import Evaluator

MAX_DROPPED = 12  # are solved anew; every station is costed
MAX_LEFT_OUT = 5
MAX_HALVED = 8  # are solved anew; every listed defect is costed
MAX_LIFTED = 8  # of the defects' own limits
_MAX_SWAPS = 12  # at one stage, that are tried for one that meets the limits


def dropped(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    found = [
        Variation(station.stage, outcome)
        for station in reoptimiser.in_time(best.plan)
        if (outcome := costed(scenario, (s for s in best.plan if s is not station)))
    ]
    found.sort(key=lambda variation: -variation.alone.cost)
    solved = _solved(found[:MAX_DROPPED], lambda v: _ruled(scenario, v, "never"), reoptimiser)
    return (*solved, *found[MAX_DROPPED:])


def left_out(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser, today: Outcome | None = None
) -> tuple[Variation, ...]:
    """The stations that are cheapest to add. A stage that is inspected today gets today's."""
    additions = sorted(
        _alternatives(scenario, best, reoptimiser, used=False), key=lambda a: a[0].min()
    )
    todays = {station.stage: station for station in today.plan} if today else {}
    stations = [todays.get(ways[0].stage, ways[costs.argmin()]) for costs, ways in additions]
    chosen, others = stations[:MAX_LEFT_OUT], stations[MAX_LEFT_OUT:]
    if scenario.line.defects:  # whoever must give up a tester asks what it would still catch
        inspected = {stage.name for stage in scenario.line.stages if stage.current}
        chosen += [station for station in others if station.stage in inspected][:MAX_LEFT_OUT]
    found = [
        Variation(station.stage, outcome)
        for station in chosen
        if (outcome := costed(scenario, (*best.plan, station)))
    ]
    return _solved(found, lambda v: _ruled(scenario, v, "always"), reoptimiser)


def swapped(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    """For each station, the cheapest other way to inspect at its stage within the limits."""
    found = []
    for costs, stations in _alternatives(scenario, best, reoptimiser, used=True):
        rest = [station for station in best.plan if station.stage != stations[0].stage]
        nearest = (stations[i] for i in costs.argsort(kind="stable")[:_MAX_SWAPS])
        outcomes = (costed(scenario, [*rest, other]) for other in nearest if other not in best.plan)
        if outcome := next((o for o in outcomes if o and o.meets_limits), None):
            found.append(Variation(stations[0].stage, outcome))
    return tuple(found)


def _alternatives(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser, *, used: bool
) -> Iterator[tuple[Floats, Plan]]:
    """For each stage that the plan uses, or each that it does not: the cost with each station."""
    evaluator = Evaluator(Options.of(scenario))
    plan = {station.stage: station for station in best.plan}
    taken, sites = {}, []
    for first, end in pairwise(evaluator.first):
        choices = np.arange(first, end)
        stations = evaluator.plan(choices)
        if station := plan.get(stations[0].stage):
            taken[station.stage] = choices[stations.index(station)]
        if bool(station) == used and len(choices) > used:
            sites.append((choices, stations))
    for choices, stations in reoptimiser.in_time(sites):
        rest = [choice for stage, choice in taken.items() if stage != stations[0].stage]
        yield evaluator.figures(np.sort([[*rest, choice] for choice in choices])).cost, stations


def unsampled(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    """For each sample check, the cheapest way to inspect every unit in its place."""
    line, found = scenario.line, []
    for sample in reoptimiser.in_time(station for station in best.plan if station.sample_size):
        rest = [station for station in best.plan if station is not sample]
        ways = (
            Station(stage=sample.stage, method=method.name, on_reject=handling)
            for method in line.stages[line.index[sample.stage]].methods
            if method.takes_every_unit
            for handling in method.handlings
        )
        if outcomes := [outcome for way in ways if (outcome := costed(scenario, [*rest, way]))]:
            found.append(Variation(sample.stage, cheapest(outcomes)))
    return tuple(found)


def halved(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    if scenario.line.defects:
        return _halved_defects(scenario, best, reoptimiser)
    line = scenario.line
    rates: dict[str | None, float] = {None: 1 - scenario.economics.incoming_quality}
    for stretch in _stretches(line, best):
        # The plan cannot tell the defects of one stretch apart, so its highest rates gain most.
        worst = nlargest(MAX_HALVED, stretch, key=lambda stage: stage.defect_rate)
        rates |= {stage.name: stage.defect_rate for stage in worst}

    def improved(stage: str | None) -> Scenario:
        if stage is None:
            return with_economics(scenario, incoming_quality=1 - rates[None] / 2)
        return _with_half(scenario, line.stages[line.index[stage]])

    found = [
        Variation(stage, outcome)
        for stage in reoptimiser.in_time(rates)
        if rates[stage] and (outcome := costed(improved(stage), best.plan))
    ]
    found.sort(key=lambda variation: variation.alone.cost)
    return _solved(found[:MAX_HALVED], lambda v: improved(v.stage), reoptimiser)


def _halved_defects(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser
) -> tuple[Variation, ...]:
    defects = [defect for defect in scenario.line.defects if defect.defect_rate]
    defects.sort(key=lambda defect: -best.ppm_by_defect[defect.name])  # should the time run out
    by_name = {defect.name: defect for defect in defects}

    def improved(name: str | None) -> Scenario:
        assert name is not None
        return _with_half(scenario, by_name[name])

    found = [
        Variation(defect.stage, outcome, defect=defect.name)
        for defect in reoptimiser.in_time(defects)
        if (outcome := costed(improved(defect.name), best.plan))
    ]
    found.sort(key=lambda variation: variation.alone.cost)
    solved = _solved(found[:MAX_HALVED], lambda v: improved(v.defect), reoptimiser)
    return (*solved, *found[MAX_HALVED:])


def _with_half(scenario: Scenario, source: Stage | Defect) -> Scenario:
    """Half the rate. Its bad lots come half as often, unless other defects share them.

    Bad lots that are only half as bad would slip past a sample, which makes a gain look a loss.
    """
    line = scenario.line
    name = source.name if isinstance(source, Stage) else source.stage
    sharing = [d for d in line.defects if d.stage == name and d.bad_lot_defect_rate is not None]
    if name is None or source.bad_lot_defect_rate is None or len(sharing) > 1:
        return with_scaled_rates(
            scenario,
            [Sources.of(scenario).named(name, source.name if isinstance(source, Defect) else None)],
            0.5,
        )
    rarer = with_stages(scenario, {name: {"bad_lots": line.stages[line.index[name]].bad_lots / 2}})
    halve = with_defects if line.defects else with_stages
    return halve(rarer, {source.name: {"defect_rate": source.defect_rate / 2}})


def _stretches(line: Line, best: Outcome) -> Iterator[list[Stage]]:
    """The runs of operations that no station interrupts. A sampled one is a run of its own."""
    inspected = {station.stage: station for station in best.plan}
    for branch in line.branches:
        stretch: list[Stage] = []
        # Walked so that a stage's inspection is met before its operation.
        for i in branch.stages[:: 1 if line.inspection_point == "before" else -1]:
            if station := inspected.get(line.stages[i].name):
                yield stretch
                stretch = []
            if station and station.sample_size:
                yield [line.stages[i]]
            else:
                stretch.append(line.stages[i])
        yield stretch


def lifted(scenario: Scenario, reoptimiser: Reoptimiser) -> dict[Limit, Outcome]:
    """The best plan without each limit in turn. `Max repeats` is only raised by one."""
    optima = ((limit, reoptimiser.solve(freer)) for limit, freer in _freer(scenario))
    return {limit: optimum.outcome for limit, optimum in optima if optimum and optimum.outcome}


def lifted_defects(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser
) -> dict[str, Outcome]:
    """The best plan without each defect's own limit, for those that the plan comes nearest to."""
    used = {
        defect.name: best.ppm_by_defect[defect.name] / limit if limit else 1.0
        for defect in scenario.line.defects
        if (limit := defect.max_outgoing_ppm) is not None
    }
    optima = (
        (name, reoptimiser.solve(without_own_limits(scenario, [name])))
        for name in nlargest(MAX_LIFTED, used, key=used.__getitem__)
    )
    return {name: optimum.outcome for name, optimum in optima if optimum and optimum.outcome}


def _freer(scenario: Scenario) -> Iterator[tuple[Limit, Scenario]]:
    limits, stages = scenario.limits, scenario.line.stages
    if limits.max_stations is not None:
        yield "stations", with_limits(scenario, max_stations=None)
    if limits.max_investment is not None:
        yield "investment", with_limits(scenario, max_investment=None)
    if limits.max_defective_share is not None:
        yield "quality", with_max_ppm(scenario, None)
    limited = [d.name for d in scenario.line.defects if d.max_outgoing_ppm is not None]
    if len(limited) > 1:
        yield "defects", without_own_limits(scenario, limited)
    applies = any(method.max_repeats is None for stage in stages for method in stage.methods)
    if applies and limits.max_repeats < MAX_REPEATS:
        yield "repeats", with_limits(scenario, max_repeats=limits.max_repeats + 1)
    rules: tuple[Limit, ...] = ("always", "never")
    for rule in rules:
        if ruled := {
            s.name: {"inspect": "auto"} for s in stages if s.inspect == rule and s.methods
        }:
            yield rule, with_stages(scenario, ruled)


def _ruled(scenario: Scenario, variation: Variation, rule: str) -> Scenario:
    assert variation.stage is not None
    return with_stages(scenario, {variation.stage: {"inspect": rule}})


def _solved(
    variations: list[Variation], varied: Callable[[Variation], Scenario], reoptimiser: Reoptimiser
) -> tuple[Variation, ...]:
    return tuple(replace(v, optimum=reoptimiser.solve(varied(v))) for v in variations)
