"""A label that has chosen groups of samples, and the bound on resources, against real plans."""

import itertools
import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Limits, evaluate
from batchsolver.model.options import Options
from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance
from batchsolver.search.exact.many_kinds.labels import ForwardPass, Labels, _distinct
from batchsolver.search.exact.many_kinds.relaxation import Knapsack, Relaxation
from batchsolver.search.run import Budget
from tests.enumeration import enumerable_scenarios
from tests.generated_lines import in_a_plant, with_defects
from tests.lines import random_scenario, with_stages


@pytest.fixture(autouse=True)
def _infinities_are_meant():
    with np.errstate(all="ignore"):
        yield


def with_many_samples(seed, stages, odd, defects):
    def sampling(stage):
        if stage.inspect != "auto":
            return stage
        best = {"sample_size": "best", "accept_number": None}
        methods = [replace(m, **best) if m.sample_size else m for m in stage.methods]
        return replace(stage, lot_size=15, methods=methods)

    scenario = random_scenario(seed, stages, odd, defects, plant=True)
    return with_stages(scenario.without_limits(), sampling)


def bound_and_loss(scenario, rng, members=2):
    """Return the loss of a label with small groups and of its best plan, or None with no group."""
    every = Options.of(scenario)
    kept, required = np.zeros(len(every.offer), dtype=bool), np.zeros_like(every.required)
    for stage in range(len(required)):
        rows = range(*every.first[stage : stage + 2])
        samples = [row for row in rows if every.sample_size[row]]
        rows = (
            rng.sample(samples, members) if samples and rng.random() < 0.6 else [rng.choice(rows)]
        )
        kept[rows], required[stage] = True, every.repeats[rows[0]] > 0
    names = ("offer", "repeats", "rework", "sample_size", "accept_number")
    columns = {name: getattr(every, name)[kept] for name in names}
    first = np.append(0, kept.cumsum())[every.first]
    options = replace(every, first=first, required=required, **columns)
    if kept.sum() == len(required):
        return None
    plans = itertools.product(*map(range, options.first, options.first[1:]))
    best = min((evaluate(scenario, options.plan(rows)) for rows in plans), key=lambda o: o.cost)
    if rng.random() < 0.5:
        limits = Limits(max_outgoing_ppm=best.outgoing_ppm, max_investment=best.investment)
        own = [
            replace(d, max_outgoing_ppm=ppm)
            for d, ppm in zip(scenario.line.defects, best.ppm_by_defect.values(), strict=True)
            if ppm <= 1e6
        ]
        options = replace(
            options, scenario=replace(scenario, limits=limits, line=scenario.line.with_defects(own))
        )
    instance = ManyKindsInstance.of(options, Budget(600))
    loss = best.cost - instance.perfect_cost
    rounding = 1e-9 * (best.breakdown.turnover + abs(instance.perfect_cost))
    bound = Relaxation(instance, loss + rounding, Budget(600)).solve()
    choices = [[np.arange(len(location.rows))] for location in instance.locations]
    (least,) = ForwardPass(instance, choices, bound, np.inf, 1, Budget(600)).losses
    return least - rounding, loss


@pytest.mark.parametrize("odd", [False, True], ids=["ordinary", "odd"])
@pytest.mark.parametrize(("stages", "defects"), [(1, 3), (2, 2), (4, 4)])
def test_no_member_of_its_groups_loses_less_than_a_label(odd, stages, defects):
    checked = 0
    for seed in range(130):
        if found := bound_and_loss(
            with_many_samples(seed, stages, odd, defects), random.Random(seed)
        ):
            assert found[0] <= found[1], seed
            checked += 1
    assert checked >= 15


@pytest.mark.parametrize("basis", ["started", "good"])
@pytest.mark.parametrize("later", ["rework", "scrap", "salvage", "repeats"])
def test_nor_where_a_dearer_sample_is_cleaner_and_one_later_station_decides(basis, later):
    """Most defects come in bad lots, and little else is lost that could hide a bound's excess."""

    def changed(stage):
        method = stage.methods[-1]
        if stage.name == "Op 10":
            gauge = {"inspection_cost": rng.uniform(0, 40), "false_reject_rate": rng.random() / 9}
            return replace(stage, methods=[replace(method, **gauge)], lot_size=40)
        method = replace(
            method,
            on_reject="scrap" if later in ("scrap", "salvage") else "rework",
            scrap_cost=-rng.uniform(50, 200) * (later == "salvage"),
            rework_cost=rng.uniform(0, 100) * (later == "rework"),
            inspection_cost=20 * (later == "repeats"),
            false_reject_rate=rng.random() / 4,
            max_repeats=3,
            coverage={defect.name: rng.uniform(0.5, 1) for defect in defects},
        )
        return replace(stage, methods=[method], inspect="always")

    for seed in range(60):
        rng, scenario = random.Random(seed), with_defects(2, 3, seed, basis=basis)
        defects = [replace(d, stage="Op 10", penalty=0) for d in scenario.line.defects]
        scenario = in_a_plant(
            replace(scenario, line=replace(scenario.line, defects=defects)), 1, seed
        )
        escape = {"penalty": rng.choice([0, 300]), "on_escape": rng.choice(["replace", "repair"])}
        economics = replace(scenario.economics, **escape)
        if found := bound_and_loss(
            with_stages(replace(scenario, economics=economics), changed), rng
        ):
            assert found[0] <= found[1], seed


def test_leaving_the_sample_open_costs_the_bound_little():
    scenario, rng = in_a_plant(with_defects(6, 8, 0), 2, 0), random.Random(0)
    found = filter(None, (bound_and_loss(scenario, rng, members=8) for _ in range(8)))
    assert np.mean([bound / loss for bound, loss in found]) > 0.975


def test_the_knapsack_is_never_above_the_best_plan_that_fits_and_seldom_below():
    rng, exact = np.random.default_rng(0), []
    for scenario in enumerable_scenarios(60, 4, defects=2, plant=True):
        instance = ManyKindsInstance.of(Options.of(scenario), Budget(600))
        costs = [rng.normal(size=len(location.rows)) for location in instance.locations]
        by_location = [
            [*np.column_stack([cost, location.uses]), *np.zeros((1 - location.required, 3))]
            for location, cost in zip(instance.locations, costs, strict=True)
        ]
        totals = np.array([sum(plan, np.zeros(3)) for plan in itertools.product(*by_location)])
        best = totals[(totals[:, 1:] <= instance.capacity).all(axis=1), 0].min(initial=np.inf)
        (least,) = Knapsack.of(instance, costs, 0.0).from_location(0, instance.capacity[:, None])
        assert least <= best + 1e-12, scenario.name
        exact.append(least == pytest.approx(best))
    assert np.mean(exact) > 0.9


@pytest.mark.parametrize(
    ("odds", "investment", "rank", "kept"),
    [((1, 2), 5, 8, 1), ((2, 1), 5, 8, 2), ((1, 2), 4, 8, 2), ((1, 2), 6, 6, 2)],
    ids=["equal", "other defects", "cheaper to buy", "fewer repeats"],
)
def test_a_label_is_merged_only_into_an_equal_one_that_is_leaner(odds, investment, rank, kept):
    two = Labels._make(np.ones((len(Labels._fields), 2)))._replace(
        odds=np.transpose([[(1, 2), odds]], (2, 0, 1)),
        sunk=np.ones((1, 2)),
        uses=np.array([[1, 1 + (investment < 5)], [5, investment]]),
        rank=np.array([7, rank]),
    )
    assert len(_distinct(two)) == kept
