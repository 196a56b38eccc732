"""How far an input may move before another plan is better.

Where every plan's cost is linear in the input and no limit depends on it, a plan that is best at
two values is best between them. Elsewhere nothing follows, so values are tried outward one by one.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

from batchsolver.analysis.insights.difference import saving
from batchsolver.analysis.insights.inquiry import Inquiry, costed, with_economics, with_stages
from batchsolver.analysis.insights.records import Edge, Input, StableRange, Takeover
from batchsolver.model.plan import Outcome, Plan
from batchsolver.model.ranges import MOST_MONEY
from batchsolver.model.scenario import Scenario

QUALITIES = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9999, 1.0)
FACTORS = (0.0, 0.25, 0.5, 0.75, 1.25, 1.5, 2.0, 3.0, 5.0)


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _round_quality(quality: float) -> float:
    return _three_digits(quality) if quality < 0.5 else round(1 - _three_digits(1 - quality), 12)


@dataclass(frozen=True)
class _Dial:
    """An input to turn. Only round values are tried, so a report prints just what was solved."""

    input: Input
    value: float
    scenario_at: Callable[[float], Scenario]
    steps: Sequence[float]
    linear: bool
    finest: float  # ends the search for an edge that lies at 0, where digits never run out
    rounded: Callable[[float], float] = _three_digits


def stable_ranges(scenario: Scenario, best: Outcome, inquiry: Inquiry) -> tuple[StableRange, ...]:
    found = []
    for dial in inquiry.in_time(_dials(scenario, best)):
        below = [step for step in reversed(dial.steps) if step < dial.value]
        above = [step for step in dial.steps if step > dial.value]
        low, high = (
            _edge(dial, best.plan, steps[-1:] if dial.linear else steps, inquiry)
            for steps in (below, above)
        )
        if low != high:  # else not one value was solved
            found.append(StableRange(dial.input, dial.value, low, high, throughout=dial.linear))
    return tuple(found)


def _dials(scenario: Scenario, best: Outcome) -> Iterator[_Dial]:
    economics = scenario.economics
    yield _Dial(
        "incoming_quality",
        economics.incoming_quality,
        lambda quality: with_economics(scenario, incoming_quality=quality),
        QUALITIES,
        linear=economics.basis == "started" and scenario.limits.max_defective_share is None,
        finest=1e-7,
        rounded=_round_quality,
    )
    worth = max(economics.penalty, economics.price, best.breakdown.process) or 1.0
    yield _Dial(
        "penalty",
        economics.penalty,
        lambda penalty: with_economics(scenario, penalty=penalty),
        (0.0, min(_three_digits(100 * worth), MOST_MONEY)),
        linear=True,
        finest=1e-5 * worth,
    )
    if rates := {s.name: s.defect_rate for s in scenario.line.stages if s.defect_rate}:
        yield _Dial(
            "defect_rates",
            1.0,
            lambda factor: with_stages(
                scenario, {name: {"defect_rate": rate * factor} for name, rate in rates.items()}
            ),
            [factor for factor in FACTORS if factor * max(rates.values()) < 1],
            linear=False,
            finest=0.0,
            rounded=lambda factor: round(factor, 2),
        )


def _edge(dial: _Dial, plan: Plan, steps: Sequence[float], inquiry: Inquiry) -> Edge:
    """Step outward until the plan loses, then close in on the place where it does."""
    held, lost = dial.value, None
    ahead = iter(steps)
    value = next(ahead, None)
    while value is not None:
        scenario = dial.scenario_at(value)
        optimum, ours = inquiry.solve(scenario), costed(scenario, plan)
        if optimum is None or ours is None:
            break
        if _loses(ours, optimum.outcome):
            lost = Takeover(value, optimum.outcome, breaks_limit=not ours.meets_limits)
        else:
            held = value
        value = _near_crossing(dial, plan, held, lost) if lost else next(ahead, None)
    return Edge(held, lost)


def _near_crossing(dial: _Dial, plan: Plan, held: float, lost: Takeover) -> float | None:
    """The next value to solve: beside the place where the plan that took over overtakes ours.

    Costing two plans is far cheaper than solving, so the halving is done that way.
    """
    inside, outside = held, lost.value
    while abs(outside - inside) > dial.finest:
        middle = dial.rounded((inside + outside) / 2)
        if not min(inside, outside) < middle < max(inside, outside):
            break
        scenario = dial.scenario_at(middle)
        ours = costed(scenario, plan)
        rival = costed(scenario, lost.outcome.plan) if lost.outcome else None
        if ours is None or _loses(ours, rival):
            outside = middle
        else:
            inside = middle
    if inside != held:
        return inside
    return outside if outside != lost.value else None


def _loses(ours: Outcome, rival: Outcome | None) -> bool:
    if not ours.meets_limits:
        return True
    return rival is not None and rival.meets_limits and saving(rival, ours) > 0
