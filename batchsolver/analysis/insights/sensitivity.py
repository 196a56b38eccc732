"""How far an input may move before another plan is better.

Where every plan's cost is linear in the input and no limit depends on it, a plan that is best at
two values is best between them. Elsewhere nothing follows, so values are tried outward one by one.
A sample check spoils no such proof: it sees neither incoming material nor the penalty.
"""

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from itertools import count

from batchsolver.analysis.difference import saving
from batchsolver.analysis.insights.findings import Edge, StableRange, Takeover
from batchsolver.analysis.insights.reoptimise import (
    Reoptimiser,
    costed,
)
from batchsolver.analysis.insights.varied_inputs import Parameter, parameters
from batchsolver.model.plan import Outcome, Plan
from batchsolver.model.scenario import Scenario

_MAX_INTERPOLATED = 5  # costs are near linear, so these mostly do; halving then ends for certain


def stable_ranges(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser
) -> tuple[StableRange, ...]:
    found = []
    for parameter in reoptimiser.in_time(parameters(scenario, best)):
        below = [step for step in reversed(parameter.steps) if step < parameter.value]
        above = [step for step in parameter.steps if step > parameter.value]
        (low, held_below), (high, held_above) = (
            _edge(parameter, best.plan, steps[-1:] if parameter.linear else steps, reoptimiser)
            for steps in (below, above)
        )
        if low != high:  # else not one value was solved
            tried = tuple(sorted({*held_below, *held_above}))
            found.append(
                StableRange(parameter.input, parameter.value, low, high, parameter.linear, tried)
            )
    return tuple(found)


def _edge(
    parameter: Parameter, plan: Plan, steps: Sequence[float], reoptimiser: Reoptimiser
) -> tuple[Edge, list[float]]:
    """Step outward until the plan loses, then close in on the place where it does.

    Return the edge, and the values at which the plan was shown to be best.
    """
    held, lost = [parameter.value], None
    ahead = iter(steps)
    value = next(ahead, None)
    scenario_at = lru_cache(maxsize=8)(parameter.scenario_at)  # closing in returns to its values
    cost = cache(lambda value, plan: costed(scenario_at(value), plan))
    while value is not None:
        optimum, ours = reoptimiser.solve(scenario_at(value)), cost(value, plan)
        if optimum is None or ours is None:
            break
        if _loses(ours, optimum.outcome):
            lost = Takeover(value, optimum.outcome, ours.broken_limits)
        else:
            held.append(value)
        value = _near_crossing(parameter, cost, plan, held[-1], lost) if lost else next(ahead, None)
    return Edge(held[-1], lost), held


def _near_crossing(
    parameter: Parameter,
    cost: Callable[[float, Plan], Outcome | None],
    plan: Plan,
    held: float,
    lost: Takeover,
) -> float | None:
    """The next value to solve: beside the place where the plan that took over overtakes ours.

    Costing two plans is far cheaper than solving, so the place is found that way.
    """

    def probe(value: float) -> tuple[bool, float | None]:
        """Whether our plan loses there, and its lead in cost if cost is what decides."""
        ours = cost(value, plan)
        if ours is None or not ours.meets_limits:
            return True, None
        rival = lost.outcome
        if rival and value != lost.value:
            rival = cost(value, rival.plan)
        return _loses(ours, rival), saving(ours, rival) if rival and rival.meets_limits else None

    inside, outside = held, lost.value
    ahead, behind = (None, None) if lost.broken_limits else (probe(inside)[1], probe(outside)[1])
    for probes in count():
        share = 0.5
        if probes < _MAX_INTERPOLATED and ahead is not None and behind:
            share = ahead / (ahead - behind)
        middle = _between(parameter, inside, outside, share)
        if middle is None:
            break
        loses, lead = probe(middle)
        if loses:
            outside, behind = middle, lead
        else:
            inside, ahead = middle, lead
    if inside != held:
        return inside
    return outside if outside != lost.value else None


def _between(parameter: Parameter, start: float, end: float, share: float) -> float | None:
    """A round value about this share of the way, or None where none lies between."""
    if abs(end - start) <= parameter.finest:
        return None
    margin = max(min(share, 1 - share), parameter.finest / abs(end - start), 1e-6)
    while True:
        margin = min(margin, 0.5)
        value = parameter.rounded(start + (end - start) * (margin if share < 0.5 else 1 - margin))
        if min(start, end) < value < max(start, end):
            return value
        if margin == 0.5:
            return None
        margin *= 2


def _loses(ours: Outcome, rival: Outcome | None) -> bool:
    if not ours.meets_limits:
        return True
    return rival is not None and rival.meets_limits and saving(rival, ours) > 0
