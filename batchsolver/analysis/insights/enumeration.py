"""Solves a small line by costing all its plans at once, which beats setting up a search."""

import math

import numpy as np

from batchsolver.analysis.insights.findings import Optimum
from batchsolver.model.evaluation import evaluate, tolerated_defects
from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome, cheapest
from batchsolver.model.scenario import capacities
from batchsolver.model.tolerances import SCREENING
from batchsolver.model.vectorised import Evaluator

# About where the two take the same time. The search for one kind of defect is the quicker.
_MAX_PLANS, _MAX_PLANS_OF_ONE_KIND = 4096, 1024
_MAX_TIES = 16


def optimum(options: Options) -> Optimum | None:
    """None where the plans are too many, tie too often or cannot all be costed: then search."""
    most = _MAX_PLANS if options.scenario.line.defects else _MAX_PLANS_OF_ONE_KIND
    if not 1 < math.prod(np.diff(options.first).tolist()) <= most:
        return None
    scenario, evaluator = options.scenario, Evaluator(options)
    by_site = [
        [*range(first, end), *[evaluator.blank] * (not evaluator.required[first])]
        for first, end in zip(evaluator.first.tolist(), evaluator.first[1:].tolist(), strict=False)
    ]
    plans = np.sort(np.stack(np.meshgrid(*by_site), axis=-1).reshape(-1, len(by_site)))
    figures, loose = evaluator.figures(plans), 1 + SCREENING
    if not np.isfinite(figures.cost).all():
        return None
    may_meet = (
        (figures.defective_share <= loose * scenario.limits.tolerated_defective_share)
        & (figures.uses <= loose * capacities(scenario.limits)[:, None]).all(axis=0)
        & (figures.defects <= loose * tolerated_defects(scenario.line)[:, None]).all(axis=0)
    )
    # `evaluate` has the last word on limits and ties, as it has in every search.
    found: list[Outcome] = []
    candidates = np.flatnonzero(may_meet)
    for tried, i in enumerate(candidates[figures.cost[candidates].argsort(kind="stable")]):
        if found and figures.cost[i] > found[0].cost + SCREENING * found[0].breakdown.turnover:
            break
        if tried == _MAX_TIES:
            return None
        if (outcome := evaluate(scenario, evaluator.plan(plans[i]))).meets_limits:
            found.append(outcome)
    return Optimum(cheapest(found) if found else None)
