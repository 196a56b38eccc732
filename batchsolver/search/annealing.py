"""Simulated annealing, under both presets.

The paper's walks one chain from a random start, one bit at a time. The tuned one walks many chains,
with moves that add, drop, slide and change stations.
"""

import math
from random import Random

import numpy as np

from batchsolver.model.arrays import Floats
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings
from batchsolver.search.stochastic import (
    SLOTS_AT_ONCE,
    WORST_COST,
    AdaptivePenalty,
    BitStrings,
    Moves,
    ScoredPlans,
    Scorer,
    default_work,
    initial_plans,
    run_search,
)

# The paper preset.
_PAPER_TEMPERATURE = 50.0
_PAPER_COOLING_RATE = 0.95
_PAPER_MOVES = 50  # at each temperature
_PATIENCE = 20  # quiet temperatures in a row that make the chain frozen
_QUIET_SHARE = 0.02  # of a temperature's moves that may go uphill
_PAPER_MAX_WORK = 3.5e6  # on its own schedule, a long line would go on improving for minutes

# The tuned preset. Its numbers are fitted for the best plans in the least time, on generated lines
# other than those that the benchmarks use. Work is in the units of `Scorer.work`.
_DESCENT, _QUENCH = 0.15, 0.05  # shares of the work, before and after the cooling
_START, _FROZEN = 0.3, 0.002  # temperatures, as shares of a typical rise in cost
_MAX_TEMPERATURES = 30
_WORK_FOR_A_TEMPERATURE = 5_000  # the least that is worth one more
_MAX_CHAINS = 32
_MIN_TRIALS, _MAX_TRIALS = 12, 512  # moves in a step: for each chain, and for all together
_TRIALS_FOR_A_LOCATION = 32  # more would mostly repeat each other
_MOVES_TO_SETTLE = 3, 150  # for a chain: for each choice on the line, and for each of its stations
_WORK_FOR_A_MOVE = 1.2, 0.13  # and for each station of its plan


def search(scenario: Scenario, settings: Settings, budget: Budget) -> Run:
    """Run simulated annealing under the preset that the settings name."""
    anneal = _anneal_as_published if settings.preset == "paper" else _anneal_tuned
    return run_search(scenario, budget, lambda scorer: anneal(scorer, settings))


def _anneal_as_published(scorer: Scorer, settings: Settings) -> str:
    rng, coding = Random(settings.seed), BitStrings(scorer)
    temperature = settings.sa_start_temperature or _PAPER_TEMPERATURE
    moves = settings.sa_moves_per_temperature or _PAPER_MOVES
    is_own_schedule = not (settings.sa_cooling_rate or settings.sa_moves_per_temperature)

    string = rng.getrandbits(coding.length)
    (cost,) = coding.penalised_costs([string])
    lowest, quiet = cost, 0
    while quiet < _PATIENCE:
        if is_own_schedule and scorer.work > _PAPER_MAX_WORK:
            return "work limit"
        record, uphill = lowest, 0
        for _ in range(moves):
            neighbour = string ^ 1 << rng.randrange(coding.length)
            (new_cost,) = coding.penalised_costs([neighbour])
            # A rise of Δ passes this test with the chance exp(-Δ / T).
            if new_cost - cost <= temperature * rng.expovariate(1):
                uphill += new_cost - cost > 1e-9 * scorer.money_scale
                string, cost, lowest = neighbour, new_cost, min(lowest, new_cost)
        quiet = quiet + 1 if lowest == record and uphill <= _QUIET_SHARE * moves else 0
        temperature *= settings.sa_cooling_rate or _PAPER_COOLING_RATE
    return "frozen"


def _anneal_tuned(scorer: Scorer, settings: Settings) -> str:
    work = default_work(scorer)
    chains = Chains(scorer, settings.seed, work)
    # A short descent shows how high the steps are that lead away from good plans.
    rise = _typical_rise(chains.walk(0, _DESCENT * work), least=1e-9 * scorer.money_scale)
    temperature = min(settings.sa_start_temperature or _START * rise, WORST_COST)
    fall = min(math.log(_FROZEN * rise) - math.log(temperature), -1)
    if cooling := settings.sa_cooling_rate:
        count = math.ceil(fall / math.log(cooling))
    else:
        count = min(3 + int(work / _WORK_FOR_A_TEMPERATURE), _MAX_TEMPERATURES)
        cooling = math.exp(fall / count)

    for left in range(count, 0, -1):
        chains.resample()
        if moves := settings.sa_moves_per_temperature:
            while moves:
                trials = min(moves, chains.trials)
                chains.step(temperature, trials)
                moves -= trials
        else:
            chains.walk(temperature, ((1 - _QUENCH) * work - scorer.work) / left)
        temperature *= cooling
    chains.return_to_best()
    chains.walk(0, _QUENCH * work)
    return "frozen"


def _typical_rise(rises: Floats, least: float) -> float:
    """Return the lower quartile of the rises that are more than rounding."""
    rises = np.sort(rises[rises > least])
    return float(rises[len(rises) // 4]) if len(rises) else least


class Chains:
    """Each chain is a plan that walks on its own, and all are costed together."""

    def __init__(self, scorer: Scorer, seed: int, work: float) -> None:
        self._scorer, self._rng, self._work = scorer, np.random.default_rng(seed), work
        self._moves, self._penalty = Moves(scorer, self._rng), AdaptivePenalty(scorer)
        self.scored = initial_plans(scorer, self._moves, self._penalty, _MAX_CHAINS)
        self.resample()

    @property
    def trials(self) -> int:
        """Each chain tries this many moves in a step, to outweigh NumPy's cost for each call."""
        worth_trying = _TRIALS_FOR_A_LOCATION * self._scorer.evaluator.locations
        total = min(_MAX_TRIALS, SLOTS_AT_ONCE // 2 // self.scored.width, worth_trying)
        return max(_MIN_TRIALS, total // len(self.scored))

    def walk(self, temperature: float, work: float) -> Floats:
        """Take steps for so much work, and at least one. Return the last step's rises."""
        until = self._scorer.work + work
        while True:
            rises = self.step(temperature, self.trials)
            if self._scorer.work >= until:
                return rises

    def step(self, temperature: float, trials: int) -> Floats:
        """Let each chain try so many moves, and make the one that passes by the widest margin.

        Return the rise in cost of every move tried.
        """
        scored, penalty = self.scored, self._penalty
        tried = ScoredPlans.of(
            self._scorer, self._moves.neighbours(scored.plans.repeat(trials, axis=0))
        )
        rises = penalty(tried).reshape(len(scored), trials) - penalty(scored)[:, None]
        # The Metropolis test: a rise of Δ has a positive margin with the chance exp(-Δ / T).
        margins = temperature * self._rng.standard_exponential(rises.shape) - rises
        margins[rises == 0] = 0  # a move that changed nothing must not crowd out the others
        own, widest = np.arange(len(scored)), margins.argmax(axis=1)
        moved = len(scored) + own * trials + widest
        self.scored = (scored + tried)[np.where(margins[own, widest] > 0, moved, own)]
        penalty.adapt(self.scored)
        return rises

    def resample(self) -> None:
        """Keep as many chains as the work lets settle. The worst sixteenth copy the best."""
        stations = self.scored.width
        moves = _MOVES_TO_SETTLE[0] * self._scorer.evaluator.blank + _MOVES_TO_SETTLE[1] * stations
        work = _WORK_FOR_A_MOVE[0] + _WORK_FOR_A_MOVE[1] * stations
        affordable = int(self._work / (moves * work))
        count = min(max(affordable, 1), _MAX_CHAINS)
        ranked = self._penalty.ranked(self.scored, count - count // 16)
        self.scored = ranked[np.arange(count) % len(ranked)]

    def return_to_best(self) -> None:
        """Go on with one chain, from the best plan that met the limits, if any did."""
        if self._scorer.best_plans:
            self.scored = ScoredPlans.of(self._scorer, self._scorer.best_plans[-1][None])
