"""The best cost against the number of stations, the investment and outgoing ppm."""

import math
from collections.abc import Callable
from itertools import pairwise

from batchsolver.analysis.insights.findings import Optimum, Point
from batchsolver.analysis.insights.reoptimise import Reoptimiser
from batchsolver.model.changes import with_limits, with_max_ppm
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario

_MAX_POINTS = 10
_HALVINGS = 4  # the first budgets are spread out, in case not all can be solved


def by_stations(
    scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser
) -> tuple[Point, ...]:
    """Solve under limits on the number of stations. The other limits hold at every point."""
    unlimited = best
    if scenario.limits.max_stations is not None:
        optimum = reoptimiser.solve(with_limits(scenario, max_stations=None))
        unlimited = optimum.outcome if optimum else None
    if unlimited is None:
        return ()
    most = unlimited.stations
    points: dict[int, Outcome | None] = {most: unlimited}
    if most < sum(bool(s.methods) and s.inspect != "never" for s in scenario.line.stages):
        points[most + 1] = unlimited  # shows where the curve goes flat
    near: list[int] = []
    if best:
        points[best.stations] = best
        near = [best.stations - 1, best.stations + 1]
    # The limits lie close together at the low end, where each station counts most.
    spread = [round(most * (i / _MAX_POINTS) ** 2) for i in range(_MAX_POINTS)]
    for limit in [*near, *(range(most) if most <= _MAX_POINTS else spread)]:
        if 0 <= limit < most and limit not in points:
            optimum = reoptimiser.solve(with_limits(scenario, max_stations=limit))
            if optimum:
                points[limit] = optimum.outcome
    return tuple(Point(limit, points[limit]) for limit in sorted(points))


def has_prices(scenario: Scenario) -> bool:
    """Return whether some plan may have to buy a tester."""
    stages = (stage for stage in scenario.line.stages if stage.inspect != "never")
    return any(
        s.investment if m.investment is None else m.investment for s in stages for m in s.methods
    )


def by_investment(
    scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser
) -> tuple[Point, ...]:
    """Solve under budgets from nothing to no limit at all, which is infinite."""

    def solve(money: float) -> Optimum | None:
        limit = None if money == math.inf else money
        return reoptimiser.solve(with_limits(scenario, max_investment=limit))

    return _frontier(best, scenario.limits.max_investment, math.inf, solve, _next_budget)


def by_ppm(scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser) -> tuple[Point, ...]:
    """Solve under limits on quality from the tightest to none at all, which is 1,000,000 ppm."""

    def solve(ppm: float) -> Optimum | None:
        return reoptimiser.solve(with_max_ppm(scenario, None if ppm == 1e6 else ppm))

    share = scenario.limits.max_defective_share
    return _frontier(best, None if share is None else share * 1e6, 1e6, solve, _next_ppm)


def _frontier(
    best: Outcome | None,
    given: float | None,
    unlimited: float,
    solve: Callable[[float], Optimum | None],
    next_limit: Callable[[list[Point], int], float | None],
) -> tuple[Point, ...]:
    """Trace the best cost against one limit.

    Args:
        best: The best plan under the scenario's own limit.
        given: That limit, if there is one.
        unlimited: The value that stands for no limit.
        solve: Finds the best plan under a limit.
        next_limit: Chooses a limit to solve under, from the points so far and the round's number.

    Returns:
        The points in rising order, with each plan once.
    """
    points = [Point(unlimited, best)]
    if given is not None:
        if (optimum := solve(unlimited)) is None:
            return ()
        points = [Point(given, best), Point(unlimited, optimum.outcome)]
    if points[-1].outcome is None:
        return ()
    for number in range(_MAX_POINTS):
        limit = next_limit(points, number)
        if limit is None or (optimum := solve(limit)) is None:
            break
        points.append(Point(limit, optimum.outcome))
        points.sort(key=lambda point: point.limit)
    return _distinct(points)


def _next_budget(points: list[Point], number: int) -> float | None:
    """Return 0 first, and then the middle or the top of the widest stretch with no answer yet."""
    if points[0].outcome and points[0].outcome.investment:
        return 0.0
    stretches = [
        (top - below.limit, top)
        for below, above in pairwise(points)
        if above.outcome and (top := above.outcome.investment * (1 - 1e-6)) > below.limit
    ]
    if not stretches:
        return None
    width, top = max(stretches)
    # A stretch that halving found empty is mostly empty all through, which its top shows at once.
    repeats = len(_distinct(points)) < len(points)
    return top - width / 2 if number <= _HALVINGS and not repeats else top


def _distinct(points: list[Point]) -> tuple[Point, ...]:
    """Keep each plan once, under the loosest limit that gave it."""
    loosest = {point.outcome and point.outcome.plan: point for point in points}
    return tuple(sorted(loosest.values(), key=lambda point: point.limit))


def _next_ppm(points: list[Point], _number: int) -> float | None:
    """Return a round limit in the widest stretch, on a log scale, that no point answers yet.

    A point answers every limit from the ppm that its plan ships up to its own.
    """
    lowest = points[0].outcome
    tightest = (
        max(_round(points[-1].outcome.outgoing_ppm / 1000), 0.1) if points[-1].outcome else 0.1
    )
    stretches = [(tightest, lowest.outgoing_ppm)] if lowest else []
    stretches += [
        (max(below.limit, tightest / 1000), above.outcome.outgoing_ppm)
        for below, above in pairwise(points)
        if above.outcome
    ]
    open_stretches = [
        (high / low, limit)
        for low, high in stretches
        if low < (limit := _round(math.sqrt(low * high))) < high
    ]
    return max(open_stretches)[1] if open_stretches else None


def _round(ppm: float) -> float:
    return float(f"{ppm:.2g}")
