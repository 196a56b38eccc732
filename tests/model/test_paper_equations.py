"""The evaluator against the paper's equations, written out in the paper's own symbols."""

import itertools

import pytest

from batchsolver.model.evaluation import evaluate
from batchsolver.model.line import Line, Method, Stage
from batchsolver.model.plan import Station
from batchsolver.model.scenario import Economics, Scenario
from tests.lines import TABLE_I

PENALTY, PRICE = 50, 125
REWORK_COSTS = [4, 4, 12, 20, 32, 48]  # made up: the paper gives none
PLANS = list(itertools.product([0, 1, 3], repeat=6))[::7]


def eq2_accepted(p, x, alpha, beta):
    return p * (1 - alpha) ** x + (1 - p) * beta**x


def eq4_inspection_cost(p, x, alpha, beta, n):
    return (
        n * x * (1 - p) * beta**x
        + n * x * p * (1 - alpha) ** x
        + n * (1 - p) * sum(k * (1 - beta) * beta ** (k - 1) for k in range(1, x + 1))
        + n * p * sum(k * alpha * (1 - alpha) ** (k - 1) for k in range(1, x + 1))
    )


def eq7_rejected(p, x, alpha, beta):
    return p * (1 - (1 - alpha) ** x) + (1 - p) * (1 - beta**x)


def eq8_conforming_after_scrap(p, x, alpha, beta):
    return p * (1 - alpha) ** x / eq2_accepted(p, x, alpha, beta)


def eq13_income(accepted, p):
    return accepted * (p * (PENALTY + PRICE) - PENALTY)


def eq17_rework(p, x, alpha, beta, n, r):
    """The cost of a station that reworks, and the conforming share after it."""
    cost = eq4_inspection_cost(p, x, alpha, beta, n) + r * eq7_rejected(p, x, alpha, beta)
    return cost, 1 - (1 - p) * beta**x


def eq14_total_with_scrap(table, p, plan):
    accepted, total = 1, 0
    for (kept, alpha, beta, n, s, c), x in zip(table, plan, strict=True):
        if x > 0:
            total += accepted * eq4_inspection_cost(p, x, alpha, beta, n)  # (3)
            total += s * accepted * eq7_rejected(p, x, alpha, beta)  # (9)
            accepted *= eq2_accepted(p, x, alpha, beta)  # (1)
            p = eq8_conforming_after_scrap(p, x, alpha, beta)
        total += c * accepted  # (10)
        p *= kept  # (12)
    return total - eq13_income(accepted, p), p, accepted


def eq32_total_with_rework(p, plan, parts):
    total = 0
    for (kept, alpha, beta, n, _, c), r, x, part in zip(
        TABLE_I, REWORK_COSTS, plan, parts, strict=True
    ):
        upper_cost, p = eq17_rework(p, x, alpha, beta, n, r)
        lower_cost, p_lower = eq17_rework(*part) if part else (0, 1)
        total += upper_cost + lower_cost + c  # (31)
        p = p * p_lower * kept  # (30), corrected: all inputs and the operation must conform
    return total - eq13_income(1, p), p


def method(alpha, beta, n, **more):
    return Method(inspection_cost=n, false_reject_rate=alpha, escape_rate=beta, **more)


def main_stages(table, handling):
    return [
        Stage(
            name=f"S{i}",
            process_cost=c,
            defect_rate=1 - kept,
            methods=[method(alpha, beta, n, scrap_cost=s, rework_cost=r, on_reject=handling)],
        )
        for i, ((kept, alpha, beta, n, s, c), r) in enumerate(zip(table, REWORK_COSTS, strict=True))
    ]


def outcome_of(stages, p1, repeats, handling):
    economics = Economics(price=PRICE, penalty=PENALTY, incoming_quality=p1)
    plan = [Station(stage=name, repeats=x, on_reject=handling) for name, x in repeats.items() if x]
    return evaluate(Scenario(line=Line(stages=stages), economics=economics), plan)


@pytest.mark.parametrize(
    "table",
    [
        pytest.param(TABLE_I, id="case 1 and repeats"),
        pytest.param([(k, 0, *rest) for k, _, *rest in TABLE_I], id="case 3: no false rejects"),
        pytest.param([(k, a, 1, *rest) for k, a, _, *rest in TABLE_I], id="where (5) fails"),
    ],
)
@pytest.mark.parametrize("p1", [0.4, 0.95, 1])
def test_serial_line_with_scrap(table, p1):
    for plan in PLANS:
        repeats = {f"S{i}": x for i, x in enumerate(plan)}
        outcome = outcome_of(main_stages(table, "scrap"), p1, repeats, "scrap")
        assert (outcome.cost, outcome.outgoing_quality, outcome.shipped) == pytest.approx(
            eq14_total_with_scrap(table, p1, plan), rel=1e-12
        )


@pytest.mark.parametrize("part_qualities", [(), (0.95, 0.998, 0.9)], ids=["case 2", "nonserial"])
def test_line_with_rework(part_qualities):
    for plan in PLANS:
        stages, parts = main_stages(TABLE_I, "rework"), [None] * 6
        repeats = {f"S{i}": x for i, x in enumerate(plan)}
        for i, quality in enumerate(part_qualities):
            check = method(0.01, 0.05, 0.3, rework_cost=3, on_reject="rework")
            stages += [
                Stage(name=f"Buy {i}", defect_rate=1 - quality, branch=f"B{i}", joins_at=f"S{i}"),
                Stage(name=f"Check {i}", methods=[check], branch=f"B{i}"),
            ]
            repeats[f"Check {i}"] = plan[-1 - i]
            parts[i] = (quality, plan[-1 - i], 0.01, 0.05, 0.3, 3)
        outcome = outcome_of(stages, 0.6, repeats, "rework")
        assert (outcome.cost, outcome.outgoing_quality) == pytest.approx(
            eq32_total_with_rework(0.6, plan, parts), rel=1e-12
        )
