"""The best cost against the number of stations, the investment and outgoing ppm."""

import math
from itertools import pairwise

from batchsolver.analysis.insights.findings import Point
from batchsolver.analysis.insights.reoptimise import Reoptimiser
from batchsolver.model.changes import with_limits, with_max_ppm
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario

MAX_POINTS = 10
_HALVINGS = 4  # spread the first points of investment, in case there are more than can be solved


def by_stations(
    scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser
) -> tuple[Point, ...]:
    """The other limits hold at every point."""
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
    # Close together at the low end, where each station counts most.
    spread = [round(most * (i / MAX_POINTS) ** 2) for i in range(MAX_POINTS)]
    for limit in [*near, *(range(most) if most <= MAX_POINTS else spread)]:
        if 0 <= limit < most and limit not in points:
            optimum = reoptimiser.solve(with_limits(scenario, max_stations=limit))
            if optimum:
                points[limit] = optimum.outcome
    return tuple(Point(limit, points[limit]) for limit in sorted(points))


def has_prices(scenario: Scenario) -> bool:
    """Whether some plan may have to buy a tester."""
    stages = (stage for stage in scenario.line.stages if stage.inspect != "never")
    return any(
        s.investment if m.investment is None else m.investment for s in stages for m in s.methods
    )


def by_investment(
    scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser
) -> tuple[Point, ...]:
    """From buying nothing to no limit at all, which is infinite. No plan comes twice."""
    given = scenario.limits.max_investment
    points = [Point(math.inf, best)]
    if given is not None:
        optimum = reoptimiser.solve(with_limits(scenario, max_investment=None))
        if optimum is None:
            return ()
        points = [Point(given, best), Point(math.inf, optimum.outcome)]
    if points[-1].outcome is None:
        return ()
    for number in range(MAX_POINTS):
        limit = _next_budget(points, halve=number <= _HALVINGS)
        if limit is None:
            break
        if not (optimum := reoptimiser.solve(with_limits(scenario, max_investment=limit))):
            break
        points.append(Point(limit, optimum.outcome))
        points.sort(key=lambda point: point.limit)
    return _distinct(points)


def _next_budget(points: list[Point], *, halve: bool) -> float | None:
    """0 first; then in the widest stretch that no point answers, its middle or its very top."""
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
    return top - width / 2 if halve and not repeats else top


def by_ppm(scenario: Scenario, best: Outcome | None, reoptimiser: Reoptimiser) -> tuple[Point, ...]:
    """From the tightest limit to none at all, which is 1,000,000 ppm. No plan comes twice."""
    share = scenario.limits.max_defective_share
    points = [Point(1e6, best)]
    if share is not None:
        optimum = reoptimiser.solve(with_max_ppm(scenario, None))
        if optimum is None:
            return ()
        points = [Point(share * 1e6, best), Point(1e6, optimum.outcome)]
    if points[-1].outcome is None:
        return ()
    for _ in range(MAX_POINTS):
        limit = _next_limit(points)
        if limit is None or not (optimum := reoptimiser.solve(with_max_ppm(scenario, limit))):
            break
        points.append(Point(limit, optimum.outcome))
        points.sort(key=lambda point: point.limit)
    return _distinct(points)


def _distinct(points: list[Point]) -> tuple[Point, ...]:
    """Each plan once, under the loosest limit that gave it."""
    loosest = {point.outcome and point.outcome.plan: point for point in points}
    return tuple(sorted(loosest.values(), key=lambda point: point.limit))


def _next_limit(points: list[Point]) -> float | None:
    """A round limit in the widest stretch, on a log scale, that no point answers yet.

    A point answers every limit from the ppm that its plan ships up to its own.
    """
    lowest = points[0].outcome
    floor = max(_round(points[-1].outcome.outgoing_ppm / 1000), 0.1) if points[-1].outcome else 0.1
    stretches = [(floor, lowest.outgoing_ppm)] if lowest else []
    stretches += [
        (max(below.limit, floor / 1000), above.outcome.outgoing_ppm)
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
