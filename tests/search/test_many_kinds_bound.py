"""Each part of the bound for listed defects, against the true figures of every plan."""

import random
from dataclasses import replace

import numpy as np
import pytest

from batchsolver import Limits, evaluate
from batchsolver.model.evaluation import by_stage, inspections, walk
from batchsolver.model.options import Offer, Options
from batchsolver.model.steps import compile_steps
from batchsolver.search.exact.many_kinds.choices import first_choices, split
from batchsolver.search.exact.many_kinds.grid import Grid
from batchsolver.search.exact.many_kinds.labels import ForwardPass
from batchsolver.search.exact.many_kinds.losses import Losses
from batchsolver.search.exact.many_kinds.own_limits import fewest_defects
from batchsolver.search.exact.many_kinds.prices import Pricing
from batchsolver.search.exact.many_kinds.relaxation import Relaxation
from batchsolver.search.exact.many_kinds.sites import Sites
from batchsolver.search.run import Budget
from tests.enumeration import best_outcome, enumerable_scenarios, every_outcome, random_plan
from tests.generated_lines import with_defects
from tests.lines import random_scenario, with_stages

both_kinds_of_data = pytest.mark.parametrize("odd", [False, True], ids=["ordinary", "odd"])


@pytest.fixture(autouse=True)
def _infinities_are_meant():
    with np.errstate(all="ignore"):
        yield


def sites(options):
    return Sites.of(options, Budget(600))


def only(scenario, plan):
    """Options that leave no choice but this plan, so that no other can hide a floor's excess."""
    line, offers = scenario.line, []
    for station in plan:
        i = line.index[station.stage]
        method = replace(line.stages[i].method(station.method), on_reject=station.on_reject)
        offers.append(replace(Offer.of(line, station), method=method))
    required = np.isin(range(len(line.stages)), [offer.stage for offer in offers])
    return Options.offering(scenario, offers, required)


def floor_and_loss(scenario, plan, ceiling=None):
    """The ceiling and the quality limit are as low as the plan allows, unless given."""
    outcome = evaluate(scenario, plan)
    limits = Limits(max_outgoing_ppm=outcome.outgoing_ppm if ceiling is None else None)
    line = sites(only(replace(scenario, limits=limits), plan))
    loss = outcome.cost - line.perfect_cost
    relaxation = Relaxation(line, loss if ceiling in (None, "loss") else ceiling, Budget(600))
    rounding = 1e-9 * (outcome.breakdown.turnover + abs(line.perfect_cost))
    return relaxation.floor().at_start - rounding, loss


@both_kinds_of_data
@pytest.mark.parametrize("ceiling", [None, "loss", np.inf], ids=["both", "ceiling", "neither"])
@pytest.mark.parametrize(("stages", "defects"), [(1, 1), (2, 2), (4, 1), (6, 4)])
def test_no_plan_loses_less_than_its_floor(odd, ceiling, stages, defects):
    for seed in range(100):
        scenario = random_scenario(seed, stages, odd, defects, seed % 3 == 0).without_limits()
        floor, loss = floor_and_loss(scenario, random_plan(scenario, random.Random(seed)), ceiling)
        assert floor <= loss, seed


@pytest.mark.parametrize("ceiling", ["loss", np.inf])
@pytest.mark.parametrize("salvage", [0, 3, 40])
def test_nor_where_much_is_scrapped_and_little_else_is_lost(salvage, ceiling):
    """Then the terms for what scrap spares or wastes are not lost in the slack of the others."""

    def scrapping(stage):
        cheap = {"inspection_cost": 0, "fixed_cost": 0, "on_reject": "scrap"}
        sold = {"scrap_cost": -salvage * rng.uniform(0, 10), "false_reject_rate": rng.random() / 2}
        return replace(stage, methods=[replace(m, **cheap, **sold) for m in stage.methods])

    for seed in range(120):
        rng = random.Random(seed)
        scenario = with_stages(random_scenario(seed, 5, defects=1).without_limits(), scrapping)
        floor, loss = floor_and_loss(scenario, random_plan(scenario, rng), ceiling)
        assert floor <= loss, seed


def test_nor_where_nothing_is_lost_but_one_stations_scrap():
    for seed in range(40):
        scenario = random_scenario(seed, 1, defects=3).without_limits()
        economics = replace(scenario.economics, penalty=0, on_escape="repair")
        line = replace(
            scenario.line, defects=[replace(d, penalty=0) for d in scenario.line.defects]
        )
        scenario = replace(scenario, economics=economics, line=line)
        floor, loss = floor_and_loss(scenario, random_plan(scenario, random.Random(seed)), np.inf)
        assert floor <= loss, seed


@both_kinds_of_data
@pytest.mark.parametrize("defects", [1, 3])
def test_no_unit_has_more_loss_to_come_than_is_allowed_for(odd, defects):
    def watch(step, stream, effect):
        if effect:
            leaving.append((stream.units.item(), stream.costs.sum()))

    for seed in range(300):
        scenario = random_scenario(seed, 6, odd, defects, seed % 5 == 0).without_limits()
        economics = replace(scenario.economics, basis="started", penalty=0, on_escape="repair")
        scenario = replace(scenario, economics=economics)
        plan = random_plan(scenario, random.Random(seed))
        line, leaving = sites(only(scenario, plan)), []
        steps = compile_steps(scenario, inspections(scenario.line, by_stage(scenario.line, plan)))
        total = walk(steps, watch=watch).costs.sum()
        losses = Losses.of(line, Grid.of(line), Budget(600))
        for ceiling in (total - line.perfect_cost, np.inf):
            for number, most in losses.most_to_come(ceiling)[0].items():
                units, spent = leaving[number]
                to_come = total - spent + units * line.sites[number].worth
                assert to_come <= units * most + 1e-9 * (abs(total) + abs(spent) + 1), seed


@pytest.mark.parametrize("basis", ["started", "good"])
def test_the_floor_of_the_best_plan_is_close_and_prices_bring_that_of_all_plans_near(basis):
    scenario = with_defects(9, 12, 0, branches=1, basis=basis)
    floor, loss = floor_and_loss(scenario, best_outcome(scenario).plan, "loss")
    assert 0.97 * loss < floor < loss
    relaxation = Relaxation(sites(Options.of(scenario)), loss, Budget(600))
    assert relaxation.floor().at_start < 0.7 * loss
    Pricing(relaxation).anneal(loss, 0.2, 0.005, 30)
    assert 0.95 * loss < relaxation.floor().at_start < loss


@both_kinds_of_data
@pytest.mark.parametrize("prices", ["drawn by lot", "annealed"])
def test_under_any_prices_every_label_of_the_best_plan_survives(odd, prices):
    rng, checked = np.random.default_rng(0), 0
    plants = enumerable_scenarios(15, 4, odd, 3, most_plans=2000, plant=True)
    for scenario in [*enumerable_scenarios(35, 6, odd, 3, most_plans=2000), *plants]:
        if (best := best_outcome(scenario)) is None:
            continue
        line = sites(Options.of(scenario))
        rounding = 1e-10 * (best.breakdown.turnover + abs(line.perfect_cost))
        ceiling = best.cost - line.perfect_cost + rounding
        relaxation = Relaxation(line, ceiling, Budget(600))
        if prices == "annealed":
            Pricing(relaxation).anneal(abs(ceiling), 0.1, 0.002, 12)
        else:
            for table in relaxation.prices:
                table += rng.normal(size=table.shape)
            relaxation.limit_prices += rng.exponential(100) * (relaxation.limits < np.inf)
        floor, singly = relaxation.floor(), split(first_choices(line), 1000)
        assert floor.at_start <= ceiling, scenario.name
        found = ForwardPass(line, singly, floor, ceiling, 10**6, Budget(600)).best()
        assert found[0].cost == pytest.approx(best.cost, abs=rounding), scenario.name
        narrow = ForwardPass(line, singly, floor, np.inf, 2, Budget(600))
        costs = [outcome.cost for outcome in narrow.best()]
        assert min([*costs, narrow.open_bound + line.perfect_cost]) <= best.cost + rounding
        checked += 1
    assert checked >= 20


def test_the_grid_reads_a_concave_function_from_just_below():
    line = sites(Options.of(with_defects(5, 4, 0)))
    grid, kinds = Grid.of(line), np.arange(4)
    odds = line.odds[:, None] * np.append(np.geomspace(1, 1e-6, 500), 0)
    table, true = np.log1p(1000 * grid.odds), np.log1p(1000 * odds)
    for read in (grid.between(kinds, odds).read(table), grid.read(grid.lines(table), kinds, odds)):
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
        assert 1e6 * fewest_defects(sites(Options.of(scenario))) == pytest.approx(fewest)
