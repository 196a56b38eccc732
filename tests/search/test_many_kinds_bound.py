"""Each part of the bound for listed defects, against the true figures of every plan."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Limits, evaluate
from batchsolver.model.evaluation import by_stage, inspections, walk
from batchsolver.model.options import Offer, Options
from batchsolver.model.steps import compile_steps
from batchsolver.search.exact.many_kinds.bounds import SeparableBounds
from batchsolver.search.exact.many_kinds.choices import first_choices, split
from batchsolver.search.exact.many_kinds.grid import OddsGrid
from batchsolver.search.exact.many_kinds.instance import ManyKindsInstance, fewest_defects
from batchsolver.search.exact.many_kinds.labels import ForwardPass
from batchsolver.search.exact.many_kinds.multipliers import DualAscent
from batchsolver.search.exact.many_kinds.relaxation import Relaxation
from batchsolver.search.run import Budget
from tests.enumeration import best_outcome, enumerable_scenarios, every_outcome, random_plan
from tests.generated_lines import with_defects
from tests.lines import random_scenario, with_stages

both_kinds_of_data = pytest.mark.parametrize("odd", [False, True], ids=["ordinary", "odd"])


@pytest.fixture(autouse=True)
def _infinities_are_meant():
    with np.errstate(all="ignore"):
        yield


def instance_of(options):
    return ManyKindsInstance.of(options, Budget(600))


def only(scenario, plan):
    """Return options that leave no choice but this plan, so that none can hide a bound's excess."""
    line, offers = scenario.line, []
    for station in plan:
        i = line.index[station.stage]
        method = replace(line.stages[i].method(station.method), on_reject=station.on_reject)
        offers.append(replace(Offer.of(line, station), method=method))
    required = np.isin(range(len(line.stages)), [offer.stage for offer in offers])
    return Options.offering(scenario, offers, required)


def bound_and_loss(scenario, plan, incumbent=None):
    """The incumbent and the quality limit are as low as the plan allows, unless given."""
    outcome = evaluate(scenario, plan)
    limits = Limits(max_outgoing_ppm=outcome.outgoing_ppm if incumbent is None else None)
    instance = instance_of(only(replace(scenario, limits=limits), plan))
    loss = outcome.cost - instance.perfect_cost
    relaxation = Relaxation(
        instance, loss if incumbent in (None, "loss") else incumbent, Budget(600)
    )
    rounding = 1e-9 * (outcome.breakdown.turnover + abs(instance.perfect_cost))
    return relaxation.solve().at_start - rounding, loss


@both_kinds_of_data
@pytest.mark.parametrize("incumbent", [None, "loss", np.inf], ids=["both", "incumbent", "neither"])
@pytest.mark.parametrize(("stages", "defects"), [(1, 1), (2, 2), (4, 1), (6, 4)])
def test_no_plan_loses_less_than_its_bound(odd, incumbent, stages, defects):
    for seed in range(100):
        scenario = random_scenario(seed, stages, odd, defects, seed % 3 == 0).without_limits()
        bound, loss = bound_and_loss(
            scenario, random_plan(scenario, random.Random(seed)), incumbent
        )
        assert bound <= loss, seed


@pytest.mark.parametrize("incumbent", ["loss", np.inf])
@pytest.mark.parametrize("salvage", [0, 3, 40])
def test_nor_where_much_is_scrapped_and_little_else_is_lost(salvage, incumbent):
    """Then the terms for what scrap spares or wastes are not lost in the slack of the others."""

    def scrapping(stage):
        cheap = {"inspection_cost": 0, "fixed_cost": 0, "on_reject": "scrap"}
        sold = {"scrap_cost": -salvage * rng.uniform(0, 10), "false_reject_rate": rng.random() / 2}
        return replace(stage, methods=[replace(m, **cheap, **sold) for m in stage.methods])

    for seed in range(120):
        rng = random.Random(seed)
        scenario = with_stages(random_scenario(seed, 5, defects=1).without_limits(), scrapping)
        bound, loss = bound_and_loss(scenario, random_plan(scenario, rng), incumbent)
        assert bound <= loss, seed


def test_nor_where_nothing_is_lost_but_one_stations_scrap():
    for seed in range(40):
        scenario = random_scenario(seed, 1, defects=3).without_limits()
        economics = replace(scenario.economics, penalty=0, on_escape="repair")
        line = replace(
            scenario.line, defects=[replace(d, penalty=0) for d in scenario.line.defects]
        )
        scenario = replace(scenario, economics=economics, line=line)
        bound, loss = bound_and_loss(scenario, random_plan(scenario, random.Random(seed)), np.inf)
        assert bound <= loss, seed


@both_kinds_of_data
@pytest.mark.parametrize("defects", [1, 3])
def test_no_unit_has_more_loss_to_go_than_is_allowed_for(odd, defects):
    def watch(step, stream, effect):
        if effect:
            leaving.append((stream.units.item(), stream.costs.sum()))

    for seed in range(300):
        scenario = random_scenario(seed, 6, odd, defects, seed % 5 == 0).without_limits()
        economics = replace(scenario.economics, basis="started", penalty=0, on_escape="repair")
        scenario = replace(scenario, economics=economics)
        plan = random_plan(scenario, random.Random(seed))
        instance, leaving = instance_of(only(scenario, plan)), []
        steps = compile_steps(scenario, inspections(scenario.line, by_stage(scenario.line, plan)))
        total = walk(steps, watch=watch).costs.sum()
        bounds = SeparableBounds.of(instance, OddsGrid.of(instance), Budget(600))
        for incumbent in (total - instance.perfect_cost, np.inf):
            for number, most in bounds.max_to_go(incumbent)[0].items():
                units, spent = leaving[number]
                to_go = total - spent + units * instance.locations[number].value
                assert to_go <= units * most + 1e-9 * (abs(total) + abs(spent) + 1), seed


@pytest.mark.parametrize("basis", ["started", "good"])
def test_the_bound_of_the_best_plan_is_close_and_multipliers_bring_that_of_all_plans_near(basis):
    scenario = with_defects(9, 12, 0, branches=1, basis=basis)
    bound, loss = bound_and_loss(scenario, best_outcome(scenario).plan, "loss")
    assert 0.97 * loss < bound < loss
    relaxation = Relaxation(instance_of(Options.of(scenario)), loss, Budget(600))
    assert relaxation.solve().at_start < 0.7 * loss
    DualAscent(relaxation).improve(loss, 0.2, 0.005, 30)
    assert 0.95 * loss < relaxation.solve().at_start < loss


@both_kinds_of_data
@pytest.mark.parametrize("multipliers", ["random", "improved"])
def test_under_any_multipliers_every_label_of_the_best_plan_survives(odd, multipliers):
    rng, checked = np.random.default_rng(0), 0
    plants = enumerable_scenarios(15, 4, odd, 3, most_plans=2000, plant=True)
    for scenario in [*enumerable_scenarios(35, 6, odd, 3, most_plans=2000), *plants]:
        if (best := best_outcome(scenario)) is None:
            continue
        instance = instance_of(Options.of(scenario))
        rounding = 1e-10 * (best.breakdown.turnover + abs(instance.perfect_cost))
        incumbent = best.cost - instance.perfect_cost + rounding
        relaxation = Relaxation(instance, incumbent, Budget(600))
        if multipliers == "improved":
            DualAscent(relaxation).improve(abs(incumbent), 0.1, 0.002, 12)
        else:
            for table in relaxation.multipliers:
                table += rng.normal(size=table.shape)
            relaxation.limit_multipliers += rng.exponential(100) * (relaxation.limits < np.inf)
        bound, singly = relaxation.solve(), split(first_choices(instance), 1000)
        assert bound.at_start <= incumbent, scenario.name
        found = ForwardPass(instance, singly, bound, incumbent, 10**6, Budget(600)).best()
        assert found[0].cost == pytest.approx(best.cost, abs=rounding), scenario.name
        narrow = ForwardPass(instance, singly, bound, np.inf, 2, Budget(600))
        costs = [outcome.cost for outcome in narrow.best()]
        assert min([*costs, narrow.open_bound + instance.perfect_cost]) <= best.cost + rounding
        checked += 1
    assert checked >= 20


def test_the_grid_reads_a_concave_function_from_just_below():
    instance = instance_of(Options.of(with_defects(5, 4, 0)))
    grid, kinds = OddsGrid.of(instance), np.arange(4)
    odds = instance.odds[:, None] * np.append(np.geomspace(1, 1e-6, 500), 0)
    table, true = np.log1p(1000 * grid.odds), np.log1p(1000 * odds)
    for read in (
        grid.between(kinds, odds).read(table),
        grid.read(grid.segments(table), kinds, odds),
    ):
        assert (read <= true * (1 + 1e-12) + 1e-15).all()
        assert read == pytest.approx(true, rel=0.02, abs=1e-15)


@both_kinds_of_data
@pytest.mark.parametrize("spare", [0, 1, 2, None])
def test_the_fewest_defects_of_each_kind_are_those_of_enumeration(odd, spare):
    for scenario in enumerable_scenarios(12, 5, odd, 3, most_plans=100):
        required = sum(stage.inspect == "always" for stage in scenario.line.stages)
        most = None if spare is None else required + spare
        scenario = replace(scenario, limits=replace(scenario.limits, max_stations=most))
        outcomes = [o for o in every_outcome(scenario) if "stations" not in o.broken_limits]
        fewest = np.min([[*outcome.ppm_by_defect.values()] for outcome in outcomes], axis=0)
        assert 1e6 * fewest_defects(instance_of(Options.of(scenario))) == pytest.approx(fewest)
