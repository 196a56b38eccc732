"""The inputs whose range is sought, and how each is moved."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

from batchsolver.analysis.insights.findings import Input
from batchsolver.model.changes import with_defects, with_economics, with_stages
from batchsolver.model.fields import MAX_MONEY
from batchsolver.model.line import Method
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import Sources, with_scaled_rates

QUALITIES = (0.1, 0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997, 0.999, 0.9999, 1.0)
FACTORS = (0.0, 0.25, 0.5, 0.75, 1.25, 1.5, 2.0, 3.0, 5.0)
ERROR_FACTORS = (0.2, 0.5, 2.0, 5.0)
SUCCESS_FACTORS = (0.2, 0.5, 0.8, 1.25, 2.0)


def _three_digits(value: float) -> float:
    return float(f"{value:.3g}")


def _round_quality(quality: float, digits: int = 3) -> float:
    if quality < 0.5:
        return float(f"{quality:.{digits}g}")
    return round(1 - float(f"{1 - quality:.{digits}g}"), 12)


@dataclass(frozen=True)
class Parameter:
    """An input to vary. Only round values are tried, so a report prints just what was solved."""

    input: Input
    value: float
    scenario_at: Callable[[float], Scenario]
    steps: Sequence[float]
    linear: bool
    finest: float  # ends the search for an edge that lies at 0, where digits never run out
    rounded: Callable[[float], float] = _three_digits


def parameters(scenario: Scenario, best: Outcome) -> Iterator[Parameter]:
    economics = scenario.economics
    if incoming := _incoming_quality(scenario):
        yield incoming
    worth = max(economics.penalty, economics.price, best.breakdown.process) or 1.0
    yield Parameter(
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
    which: Input, scenario_at: Callable[[float], Scenario], steps: Sequence[float]
) -> Parameter:
    return Parameter(which, 1.0, scenario_at, steps, False, 0.0, lambda factor: round(factor, 2))


def _defect_rates(scenario: Scenario) -> Parameter | None:
    """Return the factor on the rates of all sources of defects, or None if all are 0."""
    sources = [source for source in Sources.of(scenario) if source.rate]
    highest = max((max(source.rate, source.bad_lot_rate or 0) for source in sources), default=0)
    scenario_at = partial(with_scaled_rates, scenario, sources)
    steps = [factor for factor in FACTORS if factor * highest < 1]
    return _factor("defect_rates", scenario_at, steps) if highest else None


def _method_figures(scenario: Scenario) -> Iterator[Parameter]:
    """Each sort of figure of all methods together, where some method has one that can move."""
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
        yield _factor("escapes", partial(varied, _with_escapes), ERROR_FACTORS)
    if any(method.false_reject_rate for method in methods):
        yield _factor("false_rejects", partial(varied, _with_false_rejects), ERROR_FACTORS)
    successes = [method.rework_success for method in methods if "rework" in method.handlings]
    if successes and any(successes := [*successes, *(d.rework_success or 0 for d in line.defects)]):
        lowest = min(filter(None, successes))
        steps = [factor for factor in SUCCESS_FACTORS if factor < 1 or lowest < 1]
        yield _factor("rework_success", success_at, steps)


def _odds_times(chance: float, factor: float) -> float:
    """Near enough the chance times the factor where it is small, and never past 1."""
    return chance * factor / (1 - chance + chance * factor)


def _with_escapes(method: Method, factor: float) -> Method:
    coverage = {name: _odds_times(share, 1 / factor) for name, share in method.coverage.items()}
    return replace(method, escape_rate=_odds_times(method.escape_rate, factor), coverage=coverage)


def _with_false_rejects(method: Method, factor: float) -> Method:
    return replace(method, false_reject_rate=_odds_times(method.false_reject_rate, factor))


def _with_success(method: Method, factor: float) -> Method:
    return replace(method, rework_success=min(method.rework_success * factor, 1.0))


def _incoming_quality(scenario: Scenario) -> Parameter | None:
    """None where the line lists its defects, and none of them comes in with the material."""
    economics = scenario.economics
    parameter = Parameter(
        "incoming_quality",
        economics.incoming_quality,
        lambda quality: with_economics(scenario, incoming_quality=quality),
        QUALITIES,
        linear=economics.basis == "started" and scenario.limits.max_defective_share is None,
        finest=1e-7,
        rounded=_round_quality,
    )
    if not scenario.line.defects:
        return parameter
    incoming = [d for d in scenario.line.defects if d.stage is None and d.defect_rate]
    if not incoming:
        return None
    hazards = {d.name: -math.log1p(-d.defect_rate) for d in incoming}
    total = sum(d.opportunities * hazards[d.name] for d in incoming)

    def scenario_at(quality: float) -> Scenario:
        """Each incoming defect keeps its part of the whole."""
        log = math.log(quality)
        rates = {name: abs(math.expm1(log * (h / total))) for name, h in hazards.items()}
        return with_defects(scenario, {name: {"defect_rate": r} for name, r in rates.items()})

    # Only a single chance on each unit makes a stream a mix of two sorts, and so the cost linear.
    single = sum(d.opportunities for d in incoming) == 1 and incoming[0].max_outgoing_ppm is None
    return replace(
        parameter,
        value=_round_quality(math.exp(-total), digits=5),
        scenario_at=scenario_at,
        linear=parameter.linear and single,
    )
