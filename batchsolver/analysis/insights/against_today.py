"""The analyses that test the case for leaving today's plan."""

from dataclasses import replace

from batchsolver.analysis.insights.findings import Optimum, SecondLooks, Variation
from batchsolver.analysis.insights.reoptimise import Reoptimiser, costed
from batchsolver.model.changes import with_limits, with_max_ppm, with_stages
from batchsolver.model.line import Method
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.trace import looks_if_repeats_are_blind, trace


def undone(
    scenario: Scenario, best: Outcome, today: Outcome | None, reoptimiser: Reoptimiser
) -> tuple[Variation, ...]:
    """Cost the best plan with each change from today left unmade in turn.

    Where there is no plan today, each station is a change.
    """
    old, new = ({s.stage: s for s in plan} for plan in (today.plan if today else (), best.plan))
    changed = [name for name in scenario.line.index if old.get(name) != new.get(name)]
    return tuple(
        Variation(name, outcome)
        for name in reoptimiser.in_time(changed)
        if (outcome := costed(scenario, filter(None, (new | {name: old.get(name)}).values())))
    )


def no_worse(scenario: Scenario, today: Outcome, reoptimiser: Reoptimiser) -> Optimum | None:
    """Find the best plan whose outgoing ppm is today's or less.

    Call it only if the best plan `ships_more`, as today's ppm is then tighter than any limit.
    """
    return reoptimiser.solve(with_max_ppm(scenario, today.outgoing_ppm))


def no_purchase(scenario: Scenario, reoptimiser: Reoptimiser) -> Optimum | None:
    """Find the best plan that needs only the testers that the plant has."""
    return reoptimiser.solve(with_limits(scenario, max_investment=0))


def second_looks(scenario: Scenario, best: Outcome, today: Outcome | None) -> SecondLooks | None:
    """Cost both plans as if a repeated look found nothing that the first one missed."""
    blind = _with_blind_repeats(scenario, best)
    return SecondLooks(blind, today and _with_blind_repeats(scenario, today)) if blind else None


def _with_blind_repeats(scenario: Scenario, outcome: Outcome) -> Outcome | None:
    """Cost a plan whose later looks find nothing, but are paid for and reject good units."""
    line = scenario.line
    repeated = {station.stage: station for station in outcome.plan if station.repeats > 1}
    if not repeated:
        return outcome
    given = {name: line.stages[line.index[name]].method(s.method) for name, s in repeated.items()}
    # Weaker looks that together find what one did leave the same units, and send on the same.
    weak = {name: _spread(method, repeated[name].repeats) for name, method in given.items()}
    varied = _with_methods(scenario, weak)
    if costed(varied, outcome.plan) is None:
        return None
    # They only find it later, and so take more looks: price those down to the true number.
    for flow in trace(varied, outcome.plan):
        if flow.stage in repeated and flow.looks:
            looks = looks_if_repeats_are_blind(line, flow)
            price = given[flow.stage].inspection_cost * min(looks / flow.looks, 1)
            weak[flow.stage] = replace(weak[flow.stage], inspection_cost=price)
    return costed(_with_methods(scenario, weak), outcome.plan)


def _spread(method: Method, looks: int) -> Method:
    """Weaken a method, so that this many looks find what one did."""
    coverage = {name: 1 - (1 - share) ** (1 / looks) for name, share in method.coverage.items()}
    return replace(method, escape_rate=method.escape_rate ** (1 / looks), coverage=coverage)


def _with_methods(scenario: Scenario, methods: dict[str, Method]) -> Scenario:
    """Put each of these methods in place of its namesake, at the stage whose name is its key."""
    line, changes = scenario.line, {}
    for name, new in methods.items():
        old = line.stages[line.index[name]].methods
        changes[name] = {"methods": [new if method.name == new.name else method for method in old]}
    return with_stages(scenario, changes)
