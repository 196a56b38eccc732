"""Annealing with many chains, and moves that add, drop, slide and change stations."""

import math

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.search.settings import Settings
from batchsolver.search.stochastic.moves import Moves
from batchsolver.search.stochastic.scoreboard import SLOTS_AT_ONCE, WORST_COST, Scoreboard
from batchsolver.search.stochastic.scored import Penalty, Scored, effort, start

# The numbers here are fitted for the best plans in the least time, on generated lines other than
# those that the benchmarks use. Work is in the scoreboard's units, which are about microseconds.
_DESCENT, _QUENCH = 0.15, 0.05  # shares of the work, before and after the cooling
_START, _FROZEN = 0.3, 0.002  # temperatures, as shares of a typical rise in cost
_MAX_TEMPERATURES = 30
_WORK_FOR_A_TEMPERATURE = 5_000  # the least that is worth one more
_MAX_CHAINS = 32
_LEAST_TRIALS, _MAX_TRIALS = 12, 512  # moves in a step: for each chain, and for all together
_TRIALS_FOR_A_SITE = 32  # more would mostly repeat each other
_MOVES_TO_SETTLE = 3, 150  # for a chain: for each choice on the line, and for each of its stations
_WORK_FOR_A_MOVE = 1.2, 0.13  # and for each station of its plan


def anneal(board: Scoreboard, settings: Settings) -> str:
    work = effort(board)
    chains = Chains(board, settings.seed, work)
    # A short descent shows how high the steps are that lead away from good plans.
    rise = _typical(chains.walk(0, _DESCENT * work), least=1e-9 * board.money_scale)
    temperature = min(settings.sa_start_temperature or _START * rise, WORST_COST)
    fall = min(math.log(_FROZEN * rise) - math.log(temperature), -1)
    if cooling := settings.sa_cooling_rate:
        count = math.ceil(fall / math.log(cooling))
    else:
        count = min(3 + int(work / _WORK_FOR_A_TEMPERATURE), _MAX_TEMPERATURES)
        cooling = math.exp(fall / count)

    for left in range(count, 0, -1):
        chains.cull()
        if moves := settings.sa_moves_per_temperature:
            while moves:
                trials = min(moves, chains.trials)
                chains.step(temperature, trials)
                moves -= trials
        else:
            chains.walk(temperature, ((1 - _QUENCH) * work - board.work) / left)
        temperature *= cooling
    chains.return_to_best()
    chains.walk(0, _QUENCH * work)
    return "frozen"


def _typical(rises: Floats, least: float) -> float:
    """The lower quartile of the rises that are more than rounding."""
    rises = np.sort(rises[rises > least])
    return float(rises[len(rises) // 4]) if len(rises) else least


class Chains:
    """Plans that each walk on their own, and are costed together."""

    def __init__(self, board: Scoreboard, seed: int, work: float) -> None:
        self._board, self._rng, self._work = board, np.random.default_rng(seed), work
        self._moves, self._penalty = Moves(board, self._rng), Penalty(board)
        self.scored = start(board, self._moves, self._penalty, _MAX_CHAINS)
        self.cull()

    @property
    def trials(self) -> int:
        """Moves for each chain in a step: enough to outweigh NumPy's cost for each call."""
        worth_trying = _TRIALS_FOR_A_SITE * self._board.evaluator.sites
        total = min(_MAX_TRIALS, SLOTS_AT_ONCE // 2 // self.scored.width, worth_trying)
        return max(_LEAST_TRIALS, total // len(self.scored))

    def walk(self, temperature: float, work: float) -> Floats:
        """Take steps, at least one, for so much work. Returns what the last step returns."""
        until = self._board.work + work
        while True:
            rises = self.step(temperature, self.trials)
            if self._board.work >= until:
                return rises

    def step(self, temperature: float, trials: int) -> Floats:
        """Each chain tries so many moves, and makes the one that passes by the widest margin.

        Returns the rise in cost of every move tried.
        """
        scored, penalty = self.scored, self._penalty
        tried = Scored.of(self._board, self._moves.neighbours(scored.plans.repeat(trials, axis=0)))
        rises = penalty(tried).reshape(len(scored), trials) - penalty(scored)[:, None]
        # The Metropolis test: a rise of Δ has a positive margin with the chance exp(-Δ / T).
        margins = temperature * self._rng.standard_exponential(rises.shape) - rises
        margins[rises == 0] = 0  # a move that changed nothing must not crowd out the others
        own, widest = np.arange(len(scored)), margins.argmax(axis=1)
        moved = len(scored) + own * trials + widest
        self.scored = (scored + tried)[np.where(margins[own, widest] > 0, moved, own)]
        penalty.adapt(self.scored)
        return rises

    def cull(self) -> None:
        """Keep as many chains as the work lets settle. The worst sixteenth copy the best."""
        stations = self.scored.width
        moves = _MOVES_TO_SETTLE[0] * self._board.evaluator.blank + _MOVES_TO_SETTLE[1] * stations
        work = _WORK_FOR_A_MOVE[0] + _WORK_FOR_A_MOVE[1] * stations
        affordable = int(self._work / (moves * work))
        count = min(max(affordable, 1), _MAX_CHAINS)
        ranked = self._penalty.ranked(self.scored, count - count // 16)
        self.scored = ranked[np.arange(count) % len(ranked)]

    def return_to_best(self) -> None:
        """Go on with one chain, from the best plan that met the limits, if any did."""
        if self._board.best_plans:
            self.scored = Scored.of(self._board, self._board.best_plans[-1][None])
