"""pymoo's GA and simanneal on a serial line, each given what a careful user would give it.

Both hold one option for each inspected stage, start sparse, and add, drop, slide and change
stations. pymoo costs a generation at once with the product's evaluator. simanneal costs one plan at
a time, for which a plain loop over the stations is many times faster, so it has that.

Each gets either a time or a number of plans to cost.
"""

import math
import random
import signal
from collections.abc import Callable
from itertools import accumulate
from operator import mul
from time import perf_counter
from typing import NamedTuple

import numpy as np
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.mutation import Mutation
from pymoo.core.problem import Problem
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.optimize import minimize
from pymoo.termination.max_eval import MaximumFunctionCallTermination
from pymoo.termination.max_time import TimeBasedTermination
from simanneal import Annealer

from batchsolver.model.evaluation import evaluate
from batchsolver.model.options import Options, transitions
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.model.vectorised import Evaluator
from benchmarks.minlp import single_looks

Stations = dict[int, int]  # from a stage to its option, counted from 1

# simanneal's temperatures and its penalty, as shares of the price: the best of four sets tried
# on other lines than the benchmark's.
_HOT, _COLD, _WEIGHT = 2e-3, 2e-5, 0.02


class Allowance(NamedTuple):
    seconds: float | None = None
    plans: int | None = None


class _Coding:
    """For the generators' serial lines, where every stage may be inspected."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.scenario, self.options = scenario, Options.of(scenario)
        self.first = self.options.first.tolist()
        self.stages = len(scenario.line.stages)
        self.most = scenario.limits.max_stations or self.stages
        self.rng = random.Random(seed)

    def sparse(self) -> Stations:
        stages = self.rng.sample(range(self.stages), self.rng.randint(1, min(self.most, 8)))
        return {stage: self._option(stage) for stage in stages}

    def move(self, stations: Stations) -> None:
        rng, kind = self.rng, self.rng.random()
        stage = rng.randrange(self.stages)
        if stations and (kind > 0.2 or len(stations) == self.most):
            old = rng.choice(list(stations))
            del stations[old]
            if kind > 0.9:
                return
            if kind > 0.4:
                slid = old + rng.choice((-1, 1)) * int(self.stages ** rng.random() * 0.7)
                stage = min(max(slid, 0), self.stages - 1)
        stations[stage] = self._option(stage)

    def outcome(self, stations: Stations) -> Outcome | None:
        rows = [self.first[stage] + option for stage, option in stations.items()]
        outcome = evaluate(self.scenario, self.options.plan(rows))
        return outcome if outcome.meets_limits else None

    def _option(self, stage: int) -> int:
        return self.rng.randrange(1, self.first[stage + 1] - self.first[stage])


def pymoo_ga(scenario: Scenario, seed: int, allowance: Allowance) -> tuple[Outcome | None, int]:
    """Run pymoo's GA.

    It has an integer for each stage, two-point crossover, no duplicates, and pymoo's own
    constraints.
    """
    coding = _Coding(scenario, seed)
    evaluator = Evaluator(coding.options)

    def as_genes(stations):
        genes = np.zeros(coding.stages, dtype=int)
        genes[list(stations)] = list(stations.values())
        return genes

    def as_stations(genes):
        return {stage: int(genes[stage]) for stage in np.flatnonzero(genes).tolist()}

    class Allocation(Problem):
        def _evaluate(self, x, out, *args, **kwargs):
            plans = np.sort(np.where(x > 0, evaluator.first[:-1] + x - 1, evaluator.blank))
            figures = evaluator.figures(plans[:, : (x > 0).sum(axis=1).max(initial=1)])
            defects = figures.defective_share / scenario.limits.tolerated_defective_share
            out["F"] = figures.cost
            out["G"] = np.column_stack([figures.stations - coding.most, np.log(defects)])

    class Move(Mutation):
        def _do(self, problem, x, **kwargs):
            plans = [as_stations(genes) for genes in x]
            for stations in plans:
                coding.move(stations)
            return np.array([as_genes(stations) for stations in plans])

    start = np.array([as_genes(coding.sparse()) for _ in range(100)])
    result = minimize(
        Allocation(n_var=coding.stages, n_ieq_constr=2, vtype=int),
        GA(pop_size=len(start), sampling=start, crossover=TwoPointCrossover(), mutation=Move()),
        TimeBasedTermination(allowance.seconds)
        if allowance.seconds
        else MaximumFunctionCallTermination(allowance.plans),
        seed=seed,
        copy_algorithm=False,
    )
    outcome = None if result.X is None else coding.outcome(as_stations(result.X))
    return outcome, result.algorithm.evaluator.n_eval


class _Annealer(Annealer):
    copy_strategy = "method"
    updates = 0

    def __init__(self, coding: _Coding) -> None:
        interrupt = signal.getsignal(signal.SIGINT)
        super().__init__(coding.sparse())
        signal.signal(signal.SIGINT, interrupt)  # simanneal takes Ctrl-C for itself
        scenario = coding.scenario
        self.coding, self.price = coding, scenario.economics.price
        self.tolerated = scenario.limits.tolerated_defective_share
        self.Tmax, self.Tmin = _HOT * self.price, _COLD * self.price
        self.figures = (_many_kinds if scenario.line.defects else _one_kind)(coding)
        self.lowest, self.best_within_limits = math.inf, {}

    def move(self) -> None:
        self.coding.move(self.state)

    def energy(self) -> float:
        cost, defective_share = self.figures(self.state)
        if (excess := defective_share / self.tolerated) > 1:
            return cost + _WEIGHT * self.price * math.log(excess)
        if cost < self.lowest:
            self.lowest, self.best_within_limits = cost, self.state.copy()
        return cost


def _one_kind(coding: _Coding) -> Callable[[Stations], tuple[float, float]]:
    """Work out a plan's cost and defective share, with inspection before the operation."""
    economics, stages, first = coding.scenario.economics, coding.scenario.line.stages, coding.first
    spent = [0, *accumulate(stage.process_cost for stage in stages)]
    kept = [0, *accumulate(math.log1p(-stage.defect_rate) for stage in stages)]
    by_row = np.transpose(transitions(coding.options)).tolist()

    def figures(stations: Stations) -> tuple[float, float]:
        good = economics.incoming_quality
        bad, cost, last = 1 - good, 0.0, 0
        for stage in (*sorted(stations), coding.stages):
            cost += (spent[stage] - spent[last]) * (good + bad)
            spoiled = -good * math.expm1(kept[stage] - kept[last])
            good, bad, last = good - spoiled, bad + spoiled, stage
            if option := stations.get(stage):
                stays, mended, _, escapes, on_good, on_bad = by_row[first[stage] + option]
                cost += on_good * good + on_bad * bad
                good, bad = stays * good + mended * bad, escapes * bad
        return cost + economics.penalty * bad - economics.price * good, bad / (good + bad)

    return figures


def _many_kinds(coding: _Coding) -> Callable[[Stations], tuple[float, float]]:
    """Work out a plan's cost and defective share for listed defects.

    Each station has one look, after the operation.
    """
    line, economics = coding.scenario.line, coding.scenario.economics
    spent = [0, *accumulate(stage.process_cost for stage in line.stages)]
    by_stage = [list(single_looks(coding.scenario, stage)) for stage in line.stages]
    rates = [defect.defect_rate for defect in line.defects]
    penalties = [defect.penalty for defect in line.defects]

    def figures(stations: Stations) -> tuple[float, float]:
        shares, units, cost, last = rates.copy(), 1.0, 0.0, 0
        for stage in sorted(stations):
            look = by_stage[stage][stations[stage] - 1]
            passes, stays = 1 - look.false_calls, 1 - look.falsely_scrapped
            for k, found, lost in look.seen:
                share = shares[k]
                passes *= 1 - share * found
                stays *= (keep := 1 - share * lost)
                shares[k] = share * (1 - found) / keep
            own = look.cost + look.rework_cost * (1 - passes) + look.scrap_cost * (1 - stays)
            cost += look.fixed + units * (spent[stage + 1] - spent[last] + own)
            units, last = units * stays, stage + 1
        good = math.prod([1 - share for share in shares])
        end = economics.penalty * (1 - good) + sum(map(mul, penalties, shares))
        return cost + units * (spent[-1] - spent[last] + end - economics.price * good), 1 - good

    return figures


def simanneal_sa(scenario: Scenario, seed: int, allowance: Allowance) -> tuple[Outcome | None, int]:
    """Run a whole cooling schedule.

    If the allowance is a time, the trial that measures its pace is free.
    """
    coding, steps = _Coding(scenario, seed), allowance.plans
    random.seed(seed)  # simanneal draws from the shared generator
    if allowance.seconds:
        trial = _Annealer(coding)
        trial.steps, started = 10_000, perf_counter()
        trial.anneal()
        steps = int(allowance.seconds * trial.steps / (perf_counter() - started))
    annealer = _Annealer(coding)
    annealer.steps = steps
    annealer.anneal()
    outcome = coding.outcome(annealer.best_within_limits)
    if annealer.lowest < math.inf and not math.isclose(outcome.cost, annealer.lowest):
        raise ValueError("The plain loop does not cover this line")
    return outcome, steps
