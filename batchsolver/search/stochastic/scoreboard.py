"""Scores plans for a search, counts its work, and keeps the best plan that meets the limits."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.evaluation import UncostableError, evaluate, tolerated_defects
from batchsolver.model.fields import MAX_REPEATS
from batchsolver.model.options import Options
from batchsolver.model.scenario import INVESTMENT, Scenario, capacities
from batchsolver.model.vectorised import Evaluator
from batchsolver.search.run import TIME_LIMIT, Budget, OutOfTimeError, Progress, Run

SLOTS_AT_ONCE = 2**13  # of plans times stations: stays in the cache, and lets the clock be read
WORST_COST = 1e200  # stands for all above it, so that scores can be added and subtracted

_SECONDS_TO_CHECK_A_STAGE = 6e-5  # what `result` needs, after the search has stopped
_TIE = 1e-12  # what a station weighs between equal costs, as a share of the money involved
_ROUNDING = 1e-14  # less than a look weighs

# Work, fitted to each evaluator's time in microseconds.
_WORK_FOR_A_CALL = 300
_WORK_FOR_A_SITE, _WORK_FOR_A_KIND = 100, 0.03  # with listed defects; a kind at a plan or station
_WORK_FOR_A_WAVE, _WORK_FOR_A_PLAN = 250, 0.6  # with one kind; a wave is a pass over branches
_WORK_FOR_A_STATION = 0.13, 0.25  # with one kind: on a serial line, and on one with branches


class Scores(NamedTuple):
    """How good each plan is; lower is better."""

    cost: Floats  # with a trace added for each station and look, to break ties
    extra_stations: Floats
    excess: Floats  # over the other limits that it misses, the sum of ln(level / limit)


class Scoreboard:
    """All that a search learns of its scenario's costs comes through `score`."""

    def __init__(self, scenario: Scenario, budget: Budget) -> None:
        kept_back = min(_SECONDS_TO_CHECK_A_STAGE * len(scenario.line.stages), budget.seconds / 2)
        self.scenario, self.budget = scenario, replace(budget, seconds=budget.seconds - kept_back)
        budget.check()
        self.evaluator = Evaluator(Options.of(scenario), budget.check)
        limit, sites = scenario.limits.max_stations, self.evaluator.sites
        self.most_stations = sites if limit is None else min(limit, sites)
        process = sum(stage.process_cost for stage in scenario.line.stages)
        self.money_scale = (scenario.economics.price + process) or 1.0  # the scale of the money
        self.evaluations = 0
        self.work = 0.0  # roughly microseconds, but counted, so that it is the same on every run
        self.best_plans: deque[Ints] = deque(maxlen=8)  # the best last
        self._convergence: list[Progress] = []
        self._to_beat = np.inf
        own = tolerated_defects(scenario.line)
        self._limited = np.flatnonzero(own < np.inf)
        self._most_money = capacities(scenario.limits)[INVESTMENT]
        tolerated = [scenario.limits.tolerated_defective_share, *own[self._limited]]
        self._tolerated = np.array(tolerated)[:, None]

    def score(self, plans: Ints) -> Scores:
        at_once = max(1, SLOTS_AT_ONCE // plans.shape[1])
        parts = [self._score(plans[i : i + at_once]) for i in range(0, len(plans), at_once)]
        return parts[0] if len(parts) == 1 else Scores(*np.concatenate(parts, axis=1))

    def _score(self, plans: Ints) -> Scores:
        self.budget.check()
        figures = self.evaluator.figures(plans)
        self.evaluations += len(plans)
        self.work += self._work(plans)

        cost = np.minimum(np.maximum(figures.cost, -WORST_COST), WORST_COST)
        size = figures.stations + figures.looks / (2 * MAX_REPEATS)
        cost += _TIE * (np.abs(cost) + self.money_scale) * size
        extra_stations = np.maximum(figures.stations - self.most_stations, 0)
        levels = np.concatenate([figures.defective_share[None], figures.defects[self._limited]])
        excess = np.log(np.maximum(levels / self._tolerated, 1)).sum(axis=0)
        within = (levels <= self._tolerated).all(axis=0)
        if self._most_money < np.inf:
            over = np.maximum(figures.uses[INVESTMENT] - self._most_money, 0)
            excess += np.log1p(over / (self._most_money + 1))  # the limit may be 0
            within &= over == 0
        allowed = (extra_stations == 0) & within & (figures.cost < np.inf)
        candidates = np.where(allowed, cost, np.inf)
        best = candidates.argmin()
        if (lowest := float(candidates[best])) < self._to_beat:
            self._to_beat = lowest - _ROUNDING * (abs(lowest) + self.money_scale)
            progress = Progress(self.evaluations, self.budget.elapsed, float(figures.cost[best]))
            self._convergence.append(progress)
            self.best_plans.append(plans[best].copy())
        return Scores(cost, extra_stations, excess)

    def _work(self, plans: Ints) -> float:
        evaluator, kinds = self.evaluator, len(self.scenario.line.defects)
        if kinds:
            sites = min(evaluator.sites, plans.size)
            by_kind = _WORK_FOR_A_KIND * kinds * (len(plans) + plans.size)
            return _WORK_FOR_A_CALL + _WORK_FOR_A_SITE * sites + by_kind
        fixed = _WORK_FOR_A_CALL + _WORK_FOR_A_WAVE * evaluator.waves
        by_station = _WORK_FOR_A_STATION[evaluator.waves > 0] * plans.size
        return fixed + _WORK_FOR_A_PLAN * len(plans) + by_station

    def result(self, stopped: str) -> Run:
        """`evaluate` has the last word, should rounding put the best plan past a limit."""
        outcome = None
        while self.best_plans:
            with suppress(UncostableError):
                checked = evaluate(self.scenario, self.evaluator.plan(self.best_plans.pop()))
                if checked.meets_limits:
                    outcome = checked
                    break
            self._convergence.pop()
        return Run(
            outcome=outcome,
            seconds=self.budget.elapsed,
            stopped=stopped,
            evaluations=self.evaluations,
            convergence=tuple(self._convergence) if outcome else (),
        )


def run_search(scenario: Scenario, budget: Budget, search: Callable[[Scoreboard], str]) -> Run:
    """Run a search, which returns why it stopped, until it ends or the budget does."""
    try:
        board = Scoreboard(scenario, budget)
    except OutOfTimeError:
        return Run(outcome=None, seconds=budget.elapsed, stopped=TIME_LIMIT)
    try:
        if not board.most_stations and not board.evaluator.required.any():
            board.score(np.array([[board.evaluator.blank]]))
            return board.result("no stage may be inspected")
        if board.evaluator.options.required.sum() > board.most_stations:
            return board.result("more stations required than allowed")
        return board.result(search(board))
    except OutOfTimeError:
        return board.result(TIME_LIMIT)
