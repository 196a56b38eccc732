"""The searches' oracle: cost every plan."""

import itertools
import math
from dataclasses import replace

import numpy as np

from batchsolver.model.evaluation import evaluate, tolerated_defects
from batchsolver.model.options import Options
from batchsolver.model.plan import Station, cheapest
from batchsolver.model.scenario import capacities
from batchsolver.model.vectorised import Evaluator
from tests.lines import random_scenario

SIZES = [2, 3, 5, 8, 13, 20, 32, 50, 80, 125, 200, 315, 500, 800, 1250]
ACCEPT_NUMBERS = [0, 1, 2, 3, 5, 7, 10, 14, 21]


def ways(scenario, stage, method):
    """A method's repeats, sample sizes and accept numbers."""
    size, accept = method.sample_size, method.accept_number
    if size == "best":
        accepts = ACCEPT_NUMBERS if accept is None else [accept]
        yield from ((1, n, c) for n in SIZES for c in accepts if c < n < stage.lot_size)
    elif size:
        yield 1, size, accept or 0
    if size is None or (size == "best" and not method.destructive):
        most = method.max_repeats or scenario.limits.max_repeats
        yield from ((repeats, None, None) for repeats in range(1, most + 1))


def choices(scenario):
    """For each stage, the stations that it may have; None is no inspection."""
    for stage in scenario.line.stages:
        stations = [
            Station(
                stage=stage.name,
                method=method.name,
                repeats=repeats,
                on_reject=handling,
                sample_size=size,
                accept_number=accept,
            )
            for method in (stage.methods if stage.inspect != "never" else ())
            for repeats, size, accept in ways(scenario, stage, method)
            for handling in ("scrap", "rework")
            if ("scrap" if method.destructive else method.on_reject) in (handling, "best")
        ]
        yield stations if stage.inspect == "always" else [None, *stations]


def plan_count(scenario):
    return math.prod(map(len, choices(scenario)))


def every_outcome(scenario):
    plans = itertools.product(*choices(scenario))
    return [evaluate(scenario, filter(None, plan)) for plan in plans]


def random_plan(scenario, rng):
    return tuple(filter(None, map(rng.choice, choices(scenario))))


def enumerable_scenarios(count, stages, odd=False, defects=0, most_plans=250, plant=False):
    """The first seeded scenarios with few enough plans. Each is named for its seed."""
    seeds = itertools.count(1000 * stages)
    scenarios = (
        replace(random_scenario(s, stages, odd, defects, plant), name=f"seed {s}") for s in seeds
    )
    return itertools.islice((s for s in scenarios if plan_count(s) <= most_plans), count)


def best_outcome(scenario):
    """As `cheapest` of every outcome within the limits, or None; for far more plans."""
    evaluator = Evaluator(Options.of(scenario))
    by_location = [
        [*range(first, end), *[evaluator.blank] * (not evaluator.required[first])]
        for first, end in itertools.pairwise(evaluator.first)
    ]
    plans = np.sort(list(itertools.product(*by_location, [evaluator.blank])))
    figures, limits = evaluator.figures(plans), scenario.limits
    allowed = figures.defective_share <= limits.tolerated_defective_share
    allowed &= (figures.defects <= tolerated_defects(scenario.line)[:, None]).all(axis=0)
    allowed &= (figures.uses <= capacities(limits)[:, None]).all(axis=0)
    if not allowed.any():
        return None
    cost = np.where(allowed, figures.cost, np.inf)
    turnover = evaluate(scenario, evaluator.plan(plans[cost.argmin()])).breakdown.turnover
    equal = np.flatnonzero(cost <= cost.min() + 1e-12 * turnover)
    equal = equal[np.lexsort((figures.looks[equal], figures.stations[equal]))]
    return cheapest([evaluate(scenario, evaluator.plan(plan)) for plan in plans[equal[:60]]])


def size_of(outcome):
    """What decides between plans that cost the same."""
    return outcome.stations, outcome.looks, sum(s.sample_size or 4096 for s in outcome.plan)
