"""How far an input may move before another plan is better.

Where every plan's cost is linear in the input and no limit depends on it, a plan that is best at
two values is best between them. Elsewhere nothing follows, so values are tried outward one by one.
A sample check spoils no such proof: it sees neither incoming material nor the penalty.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache, partial
from itertools import count

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.insights.findings import Edge, Half, StableRange, Takeover, VariedInput
from batchsolver.analysis.insights.reoptimise import Reoptimiser, costed
from batchsolver.analysis.quality_cost import saving
from batchsolver.analysis.risk.uncertain import odds_times
from batchsolver.model.changes import with_defects, with_economics, with_stages
from batchsolver.model.fields import MAX_MONEY
from batchsolver.model.line import Method
from batchsolver.model.plan import Outcome, Plan
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import (
    Sources,
    incoming_quality,
    with_incoming_quality,
    with_scaled_rates,
)

# Costs are nearly linear, so a few interpolations mostly find an edge. Bisection follows them.
_MAX_INTERPOLATED = 5

# The values to try for incoming quality, and the factors to try on each sort of figure.
_QUALITIES = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9999, 1.0)
_RATE_FACTORS = (0.0, 0.25, 0.5, 0.75, 1.25, 1.5, 2.0, 3.0, 5.0)
_ERROR_FACTORS = (0.2, 0.5, 2.0, 5.0)
_SUCCESS_FACTORS = (0.2, 0.5, 0.8, 1.25, 2.0)


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _round_quality(quality: float, digits: int = 3) -> float:
    if quality < 0.5:
        return float(f"{quality:.{digits}g}")
    return round(1 - float(f"{1 - quality:.{digits}g}"), 12)


@dataclass(frozen=True)
class _Parameter:
    """An input to vary. Only round values are tried, so a report prints just what was solved."""

    input: VariedInput
    value: float
    scenario_at: Callable[[float], Scenario]
    steps: Sequence[float]  # rising; they are tried outward from `value`
    linear: bool  # whether every plan's cost is linear in it, and no limit depends on it
    finest: float  # ends the search for an edge that lies at 0, where digits never run out
    rounded: Callable[[float], float] = _three_digits


def stable_ranges(
    scenario: Scenario, best: Outcome, reoptimiser: Reoptimiser
) -> tuple[StableRange, ...]:
    """Return the range of each input in which the plan stays the best."""
    found = []
    for parameter in reoptimiser.in_time(_parameters(scenario, best)):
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


def halves(estimates: Estimates, best: Outcome, reoptimiser: Reoptimiser) -> tuple[Half, ...]:
    """Solve on each half of a dated log alone. Return nothing unless both could be solved."""
    found = []
    for scenario in estimates.halves() or ():
        with suppress(ValueError):  # that half's lots are too small for our plan's sample
            optimum, ours = reoptimiser.solve(scenario), costed(scenario, best.plan)
            if optimum and ours:
                found.append(Half(optimum.outcome, ours, _loses(ours, optimum.outcome)))
    return tuple(found) if len(found) == 2 else ()


def _edge(
    parameter: _Parameter, plan: Plan, steps: Sequence[float], reoptimiser: Reoptimiser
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
    parameter: _Parameter,
    cost: Callable[[float, Plan], Outcome | None],
    plan: Plan,
    held: float,
    lost: Takeover,
) -> float | None:
    """Return the next value to solve, beside the place where the other plan overtakes ours.

    Costing two plans is far cheaper than solving, so the place is found that way.
    """

    def probe(value: float) -> tuple[bool, float | None]:
        """Return whether our plan loses there, and its lead in cost if cost is what decides."""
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


def _between(parameter: _Parameter, start: float, end: float, share: float) -> float | None:
    """Return a round value about this share of the way, or None where none lies between."""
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


def _parameters(scenario: Scenario, best: Outcome) -> Iterator[_Parameter]:
    economics = scenario.economics
    if incoming := _incoming_quality(scenario):
        yield incoming
    worth = max(economics.penalty, economics.price, best.breakdown.process) or 1.0
    yield _Parameter(
        "penalty",
        economics.penalty,
        lambda penalty: with_economics(scenario, penalty=penalty),
        (0.0, min(_three_digits(100 * worth), MAX_MONEY)),
        linear=True,
        finest=1e-5 * worth,
    )
    if rates := _defect_rates(scenario):
        yield rates
    yield from _method_figures(scenario)


def _factor(
    which: VariedInput, scenario_at: Callable[[float], Scenario], steps: Sequence[float]
) -> _Parameter:
    rounded = partial(round, ndigits=2)
    return _Parameter(which, 1.0, scenario_at, steps, linear=False, finest=0.0, rounded=rounded)


def _defect_rates(scenario: Scenario) -> _Parameter | None:
    """Return the factor on the rates of all sources of defects, or None if all are 0."""
    sources = [source for source in Sources.of(scenario) if source.rate]
    highest = max((max(source.rate, source.bad_lot_rate or 0) for source in sources), default=0)
    scenario_at = partial(with_scaled_rates, scenario, sources)
    steps = [factor for factor in _RATE_FACTORS if factor * highest < 1]
    return _factor("defect_rates", scenario_at, steps) if highest else None


def _method_figures(scenario: Scenario) -> Iterator[_Parameter]:
    """Yield a factor on each sort of figure of the methods, if some such figure can move."""
    line = scenario.line
    stages = [stage for stage in line.stages if stage.methods and stage.inspect != "never"]
    methods = [method for stage in stages for method in stage.methods]

    def varied(change: Callable[[Method, float], Method], factor: float) -> Scenario:
        changes = {s.name: {"methods": [change(m, factor) for m in s.methods]} for s in stages}
        return with_stages(scenario, changes)

    def success_at(factor: float) -> Scenario:
        own = {
            defect.name: {"rework_success": min(defect.rework_success * factor, 1.0)}
            for defect in line.defects
            if defect.rework_success
        }
        return with_defects(varied(_with_success, factor), own)

    if any(0 < share < 1 for m in methods for share in (m.escape_rate, *m.coverage.values())):
        yield _factor("escapes", partial(varied, _with_escapes), _ERROR_FACTORS)
    if any(method.false_reject_rate for method in methods):
        yield _factor("false_rejects", partial(varied, _with_false_rejects), _ERROR_FACTORS)
    successes = [method.rework_success for method in methods if "rework" in method.handlings]
    if successes:  # a defect's own rate counts only where some method reworks
        successes += [defect.rework_success or 0 for defect in line.defects]
    if lowest := min(filter(None, successes), default=0):
        steps = [factor for factor in _SUCCESS_FACTORS if factor < 1 or lowest < 1]
        yield _factor("rework_success", success_at, steps)


def _with_escapes(method: Method, factor: float) -> Method:
    coverage = {name: odds_times(share, 1 / factor) for name, share in method.coverage.items()}
    return replace(method, escape_rate=odds_times(method.escape_rate, factor), coverage=coverage)


def _with_false_rejects(method: Method, factor: float) -> Method:
    return replace(method, false_reject_rate=odds_times(method.false_reject_rate, factor))


def _with_success(method: Method, factor: float) -> Method:
    return replace(method, rework_success=min(method.rework_success * factor, 1.0))


def _incoming_quality(scenario: Scenario) -> _Parameter | None:
    """Return the good share of the material, or None if no source of defects lies in it."""
    quality, economics = incoming_quality(scenario), scenario.economics
    if quality is None:
        return None
    incoming = [source for source in Sources.of(scenario).made_at(None) if source.rate]
    # Only a single chance on each unit makes a stream a mix of two sorts, and so the cost linear.
    is_mix = sum(source.opportunities for source in incoming) <= 1
    is_limited = scenario.limits.max_defective_share is not None or any(
        source.defect and source.defect.max_outgoing_ppm is not None for source in incoming
    )
    is_typed = quality == economics.incoming_quality
    return _Parameter(
        "incoming_quality",
        quality if is_typed else _round_quality(quality, digits=5),
        partial(with_incoming_quality, scenario),
        _QUALITIES,
        linear=economics.basis == "started" and is_mix and not is_limited,
        finest=1e-7,
        rounded=_round_quality,
    )
