"""The one-kind search's pruning and bounds, against every plan of lines with long branches.

A wrong bound seldom changes the best plan, so each step is held to more: whatever the rest of the
plan is, a best choice must be among those kept. `broken_bounds.py` checks these tests in turn.
"""

import math
import random
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pytest

from batchsolver import Economics, Limits, Line, Method, Scenario, Stage, evaluate
from batchsolver.model.options import Options
from batchsolver.model.scenario import capacities
from batchsolver.search.exact import search_options
from batchsolver.search.exact.one_kind import branches, dominance, objectives, solver, steps
from batchsolver.search.exact.one_kind.bounds import preprocess
from batchsolver.search.run import Budget
from tests.enumeration import plan_count
from tests.lines import random_scenario

NUDGE = 1e-150j  # the imaginary part of a result is then its derivative, to every digit


@pytest.fixture(autouse=True)
def _compare_even_a_few_labels(monkeypatch):
    monkeypatch.setattr(dominance, "_FEW", 0)


@pytest.fixture(params=[False, True], ids=["ordinary data", "odd data"])
def odd(request):
    return request.param


def long_line(seed, odd, places, most_plans):
    """Return a main line and up to three branches, of which each most often feeds the one before.

    Every other line has samples, several parts for each unit, and testers to buy.
    """
    rng, plant = random.Random(seed), seed % 2 == 1
    scenario, alone = random_scenario(seed, places, odd, plant=plant), {"parts_per_unit": None}
    stages = [replace(s, branch=None, joins_at=None, **alone) for s in scenario.line.stages]
    cuts = [0, *sorted({rng.randint(1, places * n // 4) for n in (2, 2, 3)}), places]
    for host, start, end in zip(cuts, cuts[1:], cuts[2:], strict=False):
        join = {
            "branch": f"B{start}",
            "joins_at": f"S{rng.randrange(host * (seed % 3 > 0), start)}",
            "parts_per_unit": rng.randint(1, 3) if plant else None,
        }
        stages[start:end] = [replace(stage, **join) for stage in stages[start:end]]
    economics = replace(scenario.economics, annual_volume=rng.choice([100, 1000]))
    for i in rng.choices(range(places), k=1000):  # takes options away until few enough are left
        line = replace(scenario.line, stages=stages)
        scenario = replace(scenario, line=line, economics=economics, limits=Limits())
        if plan_count(scenario) <= most_plans:
            return scenario
        plain = [
            replace(
                m,
                max_repeats=1,
                on_reject=m.handlings[i % -2],
                sample_size=m.sample_size and (2 if m.sample_size == "best" else m.sample_size),
            )
            for m in stages[i].methods
        ]
        stages[i] = replace(stages[i], methods=plain[-1:] if plant else plain[:1])
    raise AssertionError


class Units(NamedTuple):
    """The units at a point of a branch, with an entry for each plan upstream of it."""

    good: np.ndarray
    bad: np.ndarray
    cost: np.ndarray
    turnover: np.ndarray  # what rounding in the cost is relative to
    fixed: np.ndarray
    stations: np.ndarray
    investment: np.ndarray

    @property
    def count(self):
        return self.good + self.bad


class Unpruned:
    """Every plan of a line, numbered with a digit for each stage in order of flow.

    The line is given limits that its best plan would break, and a cost that many plans beat.
    """

    def __init__(self, seed, odd, places, most_plans):
        free, rng = long_line(seed, odd, places, most_plans), random.Random(seed)
        self.scenario, options = free, Options.of(free)
        self.routes = steps.routes(options, np.array([True, True]), Budget(600))
        order = [visit.stage for visit in free.line.route if visit.action == "inspect"]
        self.digits = [range(*options.first[i : i + 2]) for i in order]  # the rows of each
        self.points = self.follow()
        end = self.points[None][-1]
        basis = self.delivered(end) if free.economics.basis == "good" else 1
        self.cost = self.variable(end) / basis + end.fixed
        share, best = end.bad / end.count, self.cost.argmin()
        stations = rng.choice([None, rng.randint(int(end.stations[best]) // 2, places // 2 + 4)])
        ppm = 1e6 * rng.choice(share[share <= max(share[best], np.median(share))])
        limits = Limits(max_stations=stations, max_outgoing_ppm=rng.choice([None, ppm]))
        if end.investment.any() and rng.random() < 0.8:
            money = rng.choice(end.investment[end.investment <= end.investment.mean()])
            limits = replace(limits, max_investment=money)
        self.scenario = replace(free, limits=limits, name=f"seed {seed}")
        self.options = replace(options, scenario=self.scenario)
        self.allowed = share <= limits.tolerated_defective_share
        self.allowed &= (capacities(limits) >= np.array(end[-2:]).T).all(axis=1)
        self.instance = preprocess(self.options, limits, Budget(600))
        incumbent = np.quantile(self.cost[self.allowed | ~self.allowed.any()], rng.random() ** 2)
        per_good = free.economics.basis == "good"
        self.objective = (objectives.PerGoodUnit if per_good else objectives.PerUnitStarted)(
            incumbent, False
        )
        self.value = self.measure(end)
        worth_of = free.economics.price * end.count + free.economics.penalty * end.bad
        fixed = (end.fixed + abs(incumbent)) * basis
        self.rounding = 1e-10 * (end.turnover + worth_of + fixed)
        self.matters = self.allowed & (per_good | (self.cost < incumbent - self.rounding))

    def follow(self, nudged=None, nudge=None):
        """Return the units before each step of each branch, and at its end."""
        points = {}
        for name, route in self.routes.items():
            good = self.scenario.economics.incoming_quality if name is None else 1.0
            points[name] = [Units(*np.array([[good, 1 - good, 0, 0, 0, 0, 0]]).T)]
            for i, step in enumerate(route):
                if isinstance(step, steps.LinearStep):
                    costs = step.cost_good, step.cost_bad
                    choices = *step[:4], *costs, *map(abs, costs), step.fixed, *step.uses.T
                else:
                    part = points[step.name][-1]
                    good, bad, cost, turnover = (column / part.count for column in part[:4])
                    count = step.parts_per_unit
                    bad = sum(good**before * bad for before in range(count))
                    good, cost, turnover = good**count, count * cost, count * turnover
                    choices = good, 0 * good, bad, 1, cost, cost, turnover, turnover, *part[4:]
                units = extended(points[name][-1], *choices)
                points[name].append(nudge(units) if nudged == (name, i) else units)
        return points

    def delivered(self, end):
        return end.count if self.scenario.economics.on_escape == "repair" else end.good

    def variable(self, end):
        economics = self.scenario.economics
        return end.cost + economics.penalty * end.bad - economics.price * self.delivered(end)

    def measure(self, end):
        """Return what a pass minimises."""
        if self.scenario.economics.basis == "started":
            return self.variable(end) + end.fixed
        return self.variable(end) + (end.fixed - self.objective.incumbent) * self.delivered(end)

    def plan(self, number):
        digits = np.unravel_index(number, list(map(len, self.digits)))
        return self.options.plan(rows[i] for rows, i in zip(self.digits, digits, strict=True))

    def locate(self, labels):
        """Return the shape (plans before, of, after) these labels' stages, and their numbers."""
        at = [i for i, rows in enumerate(self.digits) if any(row in rows for row in labels[0])]
        runs = self.digits[: at[0]], self.digits[at[0] : at[-1] + 1], self.digits[at[-1] + 1 :]
        rows = np.sort(labels)[:, np.argsort(np.argsort([rows.start for rows in runs[1]]))]
        digits = rows - [rows.start for rows in runs[1]]
        numbers = np.ravel_multi_index(digits.T, list(map(len, runs[1])))
        return [math.prod(map(len, run)) for run in runs], numbers


def extended(units, gg, bg, gb, bb, on_good, on_bad, size_good, size_bad, *added):
    u = Units(*(column[:, None] for column in units))
    after = (
        u.good * gg + u.bad * bg,
        u.good * gb + u.bad * bb,
        u.cost + u.good * on_good + u.bad * on_bad,
        u.turnover + u.good * size_good + u.bad * size_bad,
        *(so_far + more for so_far, more in zip(u[4:], added, strict=True)),
    )
    return Units(*(column.ravel() for column in after))


class Kept(NamedTuple):
    """What a pass kept after one step."""

    labels: tuple
    shape: list
    numbers: np.ndarray
    matters: np.ndarray  # the plans that it must serve: on a branch, those with a kept main line


def watched_pass(line):
    """Return each step's labels, and each branch's ranges with the plans that they must serve."""
    kept, downstreams, matters = [], {}, line.matters
    advance, by_step = branches.advance, branches._downstream_by_step

    def keep(labels, step, extend, select, pointers):
        nonlocal matters
        labels = advance(labels, step, extend, select, pointers)
        shape, numbers = line.locate([pointers.rows(i) for i in range(len(labels.rank))])
        on_main_line = isinstance(labels, objectives.MainLineLabels)
        kept.append(Kept(labels, shape, numbers, line.matters if on_main_line else matters))
        if on_main_line:
            matters = line.matters & np.tile(np.isin(np.arange(shape[1]), numbers), shape[0])
        return labels

    def watch(instance, name, *others):
        downstreams[name] = by_step(instance, name, *others), matters
        return downstreams[name][0]

    with pytest.MonkeyPatch.context() as patch, np.errstate(all="ignore"):
        patch.setattr(branches, "advance", keep)
        patch.setattr(solver, "advance", keep)
        patch.setattr(branches, "_downstream_by_step", watch)
        max_ratio = steps.ratio_of(line.scenario.limits.tolerated_defective_share)
        solver.BackwardPass(line.instance, line.objective, Budget(600)).plans(max_ratio)
    return kept, downstreams


def feasible_lines(count, odd, places, most_plans):
    lines = (Unpruned(1000 * places + seed, odd, places, most_plans) for seed in range(count))
    return (
        line for line in lines if line.matters.any() and line.points[None][-1].good.min() > 1e-150
    )


def assert_within(values, low, high, note, rounding=0):
    assert np.all(values >= low - 1e-9 * np.abs(low) - rounding), note
    assert np.all(values <= high + 1e-9 * np.abs(high) + rounding), note


def test_the_state_bounds_hold_the_units_of_every_plan(odd):
    for line in feasible_lines(30, odd, 12, 2**12):
        limit = line.scenario.limits.max_stations
        for name, points in line.points.items():
            for units, bounds in zip(points, line.instance.bounds[name], strict=True):
                note, ratio = line.scenario.name, units.bad / units.good
                for most in range((limit or 0) + 1):
                    true = ratio[(units.stations <= most) | (limit is None)].min(initial=np.inf)
                    assert math.isclose(bounds.lowest_ratios.take(most, mode="clip"), true), note
                assert math.isclose(bounds.highest_ratio, ratio.max()), note
                assert math.isclose(bounds.max_fixed, units.fixed.max()), note
                used = np.max(units[-2:], axis=1) * (capacities(line.scenario.limits) < np.inf)
                assert bounds.max_uses == pytest.approx(used), note
                assert_within(units.good, bounds.min_good, 1, note)
                cost, rounding = units.cost / units.count, 1e-10 * units.turnover / units.count
                assert_within(cost, bounds.min_cost, bounds.max_cost, note, rounding)


def test_the_downstream_ranges_hold_what_a_defective_and_a_fixed_cost_are_worth_in_every_plan(odd):
    nudges = [
        lambda u: u._replace(cost=u.cost + NUDGE * u.count),
        lambda u: u._replace(good=u.good - NUDGE * u.count, bad=u.bad + NUDGE * u.count),
        lambda u: u._replace(fixed=u.fixed + NUDGE),
    ]
    for line in feasible_lines(30, odd, 9, 2**9):
        for name, (downstreams, matters) in watched_pass(line)[1].items():
            for i, downstream in enumerate(downstreams):
                ends = (line.follow((name, i), nudge)[None][-1] for nudge in nudges)
                cost, defective, fixed = (line.measure(end).imag[matters] for end in ends)
                note = line.scenario.name, name, i
                assert_within(defective / cost, *downstream.defect_cost, note, 1e-6)
                assert_within(fixed / cost, *downstream.fixed_weight, note)


def test_the_corners_of_a_label_hold_every_plan_upstream(odd):
    for line in feasible_lines(40, odd, 10, 2**10):
        search, note = solver.BackwardPass(line.instance, line.objective, None), line.scenario.name
        kept = [
            step
            for step in watched_pass(line)[0]
            if isinstance(step.labels, objectives.MainLineLabels)
        ]
        upstream = zip(line.points[None], line.instance.bounds[None], kept[::-1], strict=False)
        for units, bounds, (labels, shape, numbers, matters) in upstream:
            value, rounding, matters = (
                column.reshape(shape[:2])[:, numbers]
                for column in (line.value, line.rounding, matters)
            )
            plan, label = np.nonzero(matters)
            with np.errstate(all="ignore"):
                ratios = search._ratios(labels, bounds)
                terms, corners = line.objective.linear_form(labels, ratios, bounds)
                scale = units.count
                if isinstance(line.objective, objectives.PerUnitStarted):
                    most, fewest = line.objective._units(labels, ratios, bounds)
                    assert_within(units.count[plan], fewest[label], most[label], note)
                    scale = np.ones_like(scale) if labels.fixed.any() else scale
            assert_within((units.bad / units.good)[plan], *ratios[:, label], note)
            # What each rival costs more than a label lies between what it does at the corners.
            extra = np.array(terms)[:, None, :] - np.array(terms)[:, :, None]
            at_corners = np.einsum("ctel,tlr->celr", np.array(corners), extra)
            low, high = at_corners.min(axis=(0, 1))[label], at_corners.max(axis=(0, 1))[label]
            true = (value[plan] - value[plan, label, None]) / scale[plan, None]
            rounding = (rounding[plan] + rounding[plan, label, None]) / scale[plan, None]
            assert_within(true, low, high, note, rounding)


def test_each_step_keeps_a_best_choice_for_every_plan_of_the_other_stages(odd):
    for line in feasible_lines(70, odd, 13, 2**13):
        to_match = line.value + line.rounding
        offered = np.where(line.allowed, line.value - line.rounding, np.inf)
        for _, shape, numbers, matters in watched_pass(line)[0]:
            best = np.where(matters, to_match, np.inf).reshape(shape).min(axis=1)
            best_kept = offered.reshape(shape)[:, numbers].min(axis=1)
            assert np.all(best_kept <= best), (line.scenario.name, shape)


@pytest.mark.parametrize(("count", "places"), [(25, 14), (5, 18)])
def test_the_search_proves_the_best_of_all_plans(odd, count, places):
    for seed in range(count):
        line = Unpruned(seed, odd, places, 2**places)
        run = search_options(line.options, Budget(600))
        if not run.proven:  # salvage on next to no parts
            assert np.abs(line.cost).max() > 1e80, seed
            continue
        if not line.allowed.any():
            assert run.outcome is None, seed
            continue
        number = np.where(line.allowed, line.cost, np.inf).argmin()
        best = evaluate(line.scenario, line.plan(number))
        assert best.meets_limits, seed
        assert run.outcome.meets_limits, seed
        cost = pytest.approx(best.cost, abs=1e-10 * best.breakdown.turnover)
        assert (run.outcome.cost, line.cost[number]) == (cost, cost), seed


def test_a_gain_of_a_billionth_of_the_price_is_not_taken_for_rounding():
    usual = Method(name="Usual", inspection_cost=1, rework_cost=1, on_reject="rework")
    better = replace(usual, name="Better", inspection_cost=1 + 1e-6, rework_cost=1 - 2e-5)
    stages = [
        Stage(name="Sort", methods=[Method(inspection_cost=50)]),  # with it, "Usual" would win
        Stage(name="Mend", methods=[usual, better]),
    ]
    economics = Economics(price=1000, penalty=0, incoming_quality=0.9)
    options = Options.of(Scenario(line=Line(stages=stages), economics=economics))
    (station,) = search_options(options, Budget(600)).outcome.plan
    assert station.method == "Better"


def test_a_label_goes_only_for_one_that_is_no_worse_in_cost_quality_and_each_resource():
    rng = np.random.default_rng(0)
    figures = np.unique(rng.integers(6, size=(300, 4)), axis=0)
    figures = figures[figures.sum(axis=1) >= 10].astype(float)
    cost, quality, count = figures[:, 0], figures[:, 1], len(figures)
    candidates = dominance.Candidates(
        cost[None], np.ones((1, 1, count)), figures[:, 2:], quality, np.zeros(count, dtype=int)
    )
    beaten = (figures[:, None] <= figures).all(axis=2).sum(axis=0) > 1
    assert sorted(dominance.undominated(candidates, Budget(600))) == [*np.flatnonzero(~beaten)]
