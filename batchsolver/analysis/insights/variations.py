"""The analyses that change one thing at a time: a station, a limit or a defect rate."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from heapq import nlargest
from itertools import pairwise

import numpy as np

from batchsolver.analysis.insights.findings import Variation
from batchsolver.analysis.insights.reoptimise import Reoptimiser, costed
from batchsolver.model.arrays import Floats
from batchsolver.model.changes import (
    with_limits,
    with_max_ppm,
    with_stages,
    without_own_limits,
)
from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.line import Line
from batchsolver.model.options import Options
from batchsolver.model.plan import Limit, Outcome, Plan, Station, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import (
    DefectModel,
    DefectSource,
    Sources,
    model_of,
    own_limits,
    with_rates,
    with_scaled_rates,
)
from batchsolver.model.vectorised import Evaluator

_MAX_DROPPED = 12  # so many are solved anew, though every station is costed
_MAX_LEFT_OUT = 5
# So many more stations are costed if they stand today. Whoever must give up a tester asks which
# defects it would still catch, and only listed defects can answer that.
_MAX_GIVEN_UP: dict[DefectModel, int] = {"one_kind": 0, "many_kinds": 5}
MAX_HALVED = 8  # so many are solved anew, though every listed defect is costed
_MAX_LIFTED = 8  # of the defects' own limits
_MAX_SWAPS = 12  # so many are tried at one stage, to find one that meets the limits


def dropped(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    """Drop each station of the plan in turn, and put the dearest to lose first."""
    found = [
        Variation(station.stage, outcome)
        for station in reoptimiser.in_time(best.plan)
        if (outcome := costed(scenario, (s for s in best.plan if s is not station)))
    ]
    found.sort(key=lambda variation: -variation.alone.cost)
    solved = _solved(found[:_MAX_DROPPED], lambda v: _ruled(scenario, v, "never"), reoptimiser)
    return (*solved, *found[_MAX_DROPPED:])


def left_out(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser, today: Outcome | None = None
) -> tuple[Variation, ...]:
    """Find the stations that are cheapest to add. A stage inspected today gets today's station."""
    additions = sorted(
        _alternatives(scenario, best, reoptimiser, used=False), key=lambda a: a[0].min()
    )
    todays = {station.stage: station for station in today.plan} if today else {}
    stations = [todays.get(ways[0].stage, ways[costs.argmin()]) for costs, ways in additions]
    chosen, others = stations[:_MAX_LEFT_OUT], stations[_MAX_LEFT_OUT:]
    inspected = {stage.name for stage in scenario.line.stages if stage.current}
    given_up = [station for station in others if station.stage in inspected]
    chosen += given_up[: _MAX_GIVEN_UP[model_of(scenario.line)]]
    found = [
        Variation(station.stage, outcome)
        for station in chosen
        if (outcome := costed(scenario, (*best.plan, station)))
    ]
    return _solved(found, lambda v: _ruled(scenario, v, "always"), reoptimiser)


def swapped(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    """Find, for each station, the cheapest other way to inspect at its stage within the limits."""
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
    """Yield the plan's cost with each station that a stage may have, and those stations.

    `used` says whether the stages are those that the plan inspects, or the others.
    """
    evaluator = Evaluator(Options.of(scenario))
    plan = {station.stage: station for station in best.plan}
    taken, locations = {}, []
    for first, end in pairwise(evaluator.first):
        choices = np.arange(first, end)
        stations = evaluator.plan(choices)
        if station := plan.get(stations[0].stage):
            taken[station.stage] = choices[stations.index(station)]
        if bool(station) == used and len(choices) > used:
            locations.append((choices, stations))
    for choices, stations in reoptimiser.in_time(locations):
        rest = [choice for stage, choice in taken.items() if stage != stations[0].stage]
        yield evaluator.figures(np.sort([[*rest, choice] for choice in choices])).cost, stations


def unsampled(scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Variation, ...]:
    """Find, for each sample check, the cheapest way to inspect every unit in its place."""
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
    """Halve the rate of each source of defects in turn, and put the largest gains first."""
    sources = Sources.of(scenario)
    found = [
        Variation(source.stage, outcome, defect=source.defect.name if source.defect else None)
        for source in reoptimiser.in_time(_worth_halving(sources, best))
        if (outcome := costed(_with_half(scenario, sources, source), best.plan))
    ]
    found.sort(key=lambda variation: variation.alone.cost)

    def improved(variation: Variation) -> Scenario:
        return _with_half(scenario, sources, sources.named(variation.stage, variation.defect))

    solved = _solved(found[:MAX_HALVED], improved, reoptimiser)
    return (*solved, *(variation for variation in found[MAX_HALVED:] if variation.defect))


def _worth_halving(sources: Sources, best: Outcome) -> Iterator[DefectSource]:
    """Yield each listed defect that is made, and those other sources that may gain the most."""
    listed = (source for source in sources if source.rate and source.defect)
    # Those that ship most come first, in case the time runs out.
    yield from sorted(listed, key=lambda source: -best.ppm_by_defect[source.name])
    unlisted = {source.stage: source for source in sources if source.rate and not source.defect}
    for stretch in _stretches(sources.line, best):
        # The plan cannot tell the defects of one stretch apart, so its highest rates gain most.
        there = (unlisted[stage] for stage in stretch if stage in unlisted)
        yield from nlargest(MAX_HALVED, there, key=lambda source: source.rate)


def _with_half(scenario: Scenario, sources: Sources, source: DefectSource) -> Scenario:
    """Halve a rate. Its bad lots come half as often, unless other defects share them.

    Bad lots that are only half as bad would slip past a sample, which makes a gain look a loss.
    """
    line, name = scenario.line, source.stage
    in_bad_lots = [other for other in sources.made_at(name) if other.bad_lot_rate is not None]
    if name is None or in_bad_lots != [source]:
        return with_scaled_rates(scenario, [source], 0.5)
    rarer = with_stages(scenario, {name: {"bad_lots": line.stages[line.index[name]].bad_lots / 2}})
    return with_rates(rarer, {source: (source.rate / 2, source.bad_lot_rate)})


def _stretches(line: Line, best: Outcome) -> Iterator[list[str | None]]:
    """Yield the runs of stages that no station interrupts.

    The incoming material, as None, and each sampled stage are runs of their own.
    """
    yield [None]
    inspected = {station.stage: station for station in best.plan}
    for branch in line.branches:
        stretch: list[str | None] = []
        # Walk in the direction that meets a stage's inspection before its operation.
        for i in branch.stages[:: 1 if line.inspection_point == "before" else -1]:
            name = line.stages[i].name
            if station := inspected.get(name):
                yield stretch
                stretch = []
            if station and station.sample_size:
                yield [name]
            else:
                stretch.append(name)
        yield stretch


def lifted(scenario: Scenario, reoptimiser: Reoptimiser) -> dict[Limit, Outcome]:
    """Find the best plan without each limit in turn. `Max repeats` is only raised by one."""
    optima = ((limit, reoptimiser.solve(freer)) for limit, freer in _freer(scenario))
    return {limit: optimum.outcome for limit, optimum in optima if optimum and optimum.outcome}


def lifted_defects(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser
) -> dict[str, Outcome]:
    """Find the best plan without a defect's own limit, for those that the plan comes nearest to."""
    used = {
        name: best.ppm_by_defect[name] / limit if limit else 1.0
        for name, limit in own_limits(scenario.line).items()
    }
    optima = (
        (name, reoptimiser.solve(without_own_limits(scenario, [name])))
        for name in nlargest(_MAX_LIFTED, used, key=used.__getitem__)
    )
    return {name: optimum.outcome for name, optimum in optima if optimum and optimum.outcome}


def _freer(scenario: Scenario) -> Iterator[tuple[Limit, Scenario]]:
    """Yield each limit that is set, with the scenario that lacks it."""
    limits, stages = scenario.limits, scenario.line.stages
    if limits.max_stations is not None:
        yield "stations", with_limits(scenario, max_stations=None)
    if limits.max_investment is not None:
        yield "investment", with_limits(scenario, max_investment=None)
    if limits.max_defective_share is not None:
        yield "quality", with_max_ppm(scenario, None)
    if len(limited := own_limits(scenario.line)) > 1:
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
    """Set `inspect` at the variation's stage, so that a new plan keeps to the change."""
    assert variation.stage is not None
    return with_stages(scenario, {variation.stage: {"inspect": rule}})


def _solved(
    variations: list[Variation], varied: Callable[[Variation], Scenario], reoptimiser: Reoptimiser
) -> tuple[Variation, ...]:
    return tuple(replace(v, optimum=reoptimiser.solve(varied(v))) for v in variations)
