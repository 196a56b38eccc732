"""What the two tuned searches have in common: their effort, their start and their penalty."""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.search.stochastic.moves import Moves, stack
from batchsolver.search.stochastic.scoreboard import Scoreboard

# The numbers here are fitted for the best plans in the least time, on generated lines other than
# those that the benchmarks use. Work is in the scoreboard's units, which are about microseconds.
_MAX_WORK = 3.5e6
_WORK_FOR_FEW_PLANS = 700  # times the square root of the number of plans
_WORK_FOR_LONG_LINES = 8_500  # times √sites · ⁴√choices
_WITH_DEFECTS = (3, 8)  # times the work for few plans and for long lines, as costing is slower
_PENALTY_RISE, _PENALTY_FALL = 1.5, 0.97  # of its weight, in each step
_LIGHTEST_PENALTY, _HEAVIEST_PENALTY = 1e-4, 1e30  # as shares of the money involved
_TRIAL_PLANS = 16  # of each size, to find the size to start from


def effort(board: Scoreboard) -> float:
    """The work that a search spends by default: more for more sites and choices, up to a cap."""
    evaluator = board.evaluator
    log_plans = float(np.log(np.diff(evaluator.options.first)).sum())
    for_few_plans = _WORK_FOR_FEW_PLANS * math.exp(min(log_plans / 2, 20))
    for_long_lines = _WORK_FOR_LONG_LINES * evaluator.sites**0.5 * evaluator.blank**0.25
    few, long = _WITH_DEFECTS if board.scenario.line.defects else [2 if evaluator.waves else 1] * 2
    return float(min(few * for_few_plans, long * for_long_lines, _MAX_WORK))


@dataclass(frozen=True)
class Scored:
    """Plans with their scores."""

    blank: int
    plans: Ints
    cost: Floats
    excess: Floats

    @classmethod
    def of(cls, board: Scoreboard, plans: Ints) -> Self:
        scores = board.score(plans)
        return cls(board.evaluator.blank, plans, scores.cost, scores.excess)

    @property
    def width(self) -> int:
        """The most stations in any plan, and at least 1."""
        return int(self.plans.shape[1])

    def __len__(self) -> int:
        return len(self.plans)

    def __getitem__(self, rows: Ints) -> "Scored":
        plans = self.plans[rows]
        width = max(1, int(plans.min(axis=0).searchsorted(self.blank)))
        return Scored(self.blank, plans[:, :width], self.cost[rows], self.excess[rows])

    def __add__(self, other: "Scored") -> "Scored":
        return Scored(
            self.blank,
            stack(self.blank, self.plans, other.plans),
            np.concatenate([self.cost, other.cost]),
            np.concatenate([self.excess, other.excess]),
        )


class Penalty:
    """The price of missing the quality limit. It follows the search, to keep it near the limit."""

    def __init__(self, board: Scoreboard, share: float = 0.01) -> None:
        self._money_scale = board.money_scale
        self._share = share  # of the money involved
        self._weight = self._share * board.money_scale

    def __call__(self, scored: Scored) -> Floats:
        """The penalised cost of each plan."""
        return scored.cost + self._weight * scored.excess

    def ranked(self, scored: Scored, count: int) -> Scored:
        """So many of the best plans, the best first."""
        return scored[self(scored).argsort(kind="stable")[:count]]

    def adapt(self, scored: Scored) -> None:
        """Rise fast while the leading plan misses the limit, and fall slowly while it meets it."""
        leader = self(scored).argmin()
        share = self._share * (_PENALTY_RISE if scored.excess[leader] else _PENALTY_FALL)
        self._share = min(max(share, _LIGHTEST_PENALTY), _HEAVIEST_PENALTY)
        self._weight = self._share * (self._money_scale + abs(float(scored.cost[leader])))


def start(board: Scoreboard, moves: Moves, penalty: Penalty, count: int) -> Scored:
    """Random plans of the size that does best: most lines want few stations, and some many."""
    best_draws, lowest, draws = 1, np.inf, 1
    while draws <= min(4 * board.most_stations, 16 * best_draws):
        cost = penalty(Scored.of(board, moves.random(_TRIAL_PLANS, draws))).min()
        if cost < lowest:
            best_draws, lowest = draws, cost
        draws *= 4
    return Scored.of(board, moves.random(count, best_draws))
