"""The genetic algorithm, under both presets.

The paper's has bit strings, one-point crossover and a small population. The tuned one works on
lists of stations, holds no plan twice, and restarts when it stalls.
"""

import math
from itertools import accumulate
from random import Random

import numpy as np

from batchsolver.model.arrays import Ints
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings
from batchsolver.search.stochastic import (
    SLOTS_AT_ONCE,
    AdaptivePenalty,
    BitStrings,
    Moves,
    ScoredPlans,
    Scorer,
    default_work,
    initial_plans,
    run_search,
    stack,
)

# The paper preset.
_PAPER_RATES = 0.70, 0.015  # of crossover for each pair, and of mutation for each bit
_TABLE_III = ((6, 4), (10, 6), (20, 8))  # the population for up to so many stages
_LARGEST_POPULATION = 10

# The tuned preset. Its numbers are fitted for the best plans in the least time, on generated lines
# other than those that the benchmarks use. Work is in the units of `Scorer.work`.
_POPULATION = 64
_MORE_WORK = 1.25  # than SA, whose counted work takes longer
_TUNED_RATES = 0.4, 0.85  # of crossover and of mutation, for each child
_PATIENCE = 5, 200  # children with no new leader before a restart: for each choice, and station
_CHILDREN = 32, 256  # the fewest and the most in a generation; long plans get fewer
_WORK_TO_BREED = 400, 0.05  # for a generation, and for each station of a child
_FIRST_PENALTY = -4.5, -2.5  # the range of its weight's logarithm, drawn anew at each start
_SELECTION = 2, 50  # the power that favours high ranks, and the stations that raise it by 1


def search(scenario: Scenario, settings: Settings, budget: Budget) -> Run:
    """Run the genetic algorithm under the preset that the settings name."""
    evolve = _evolve_as_published if settings.preset == "paper" else _evolve_tuned
    return run_search(scenario, budget, lambda scorer: evolve(scorer, settings))


def _rates(settings: Settings, crossover: float, mutation: float) -> tuple[float, float]:
    """Return the rates that the settings give, or else these defaults. A rate may be set to 0."""
    return (
        crossover if settings.ga_crossover_rate is None else settings.ga_crossover_rate,
        mutation if settings.ga_mutation_rate is None else settings.ga_mutation_rate,
    )


def population_for(bits: int) -> int:
    """Return the population of the paper's Table III."""
    return next((size for most, size in _TABLE_III if bits <= most), _LARGEST_POPULATION)


def generations_for(bits: int) -> int:
    """Return 100 for each bit, from 1,200 to 3,000, or fewer where those would take minutes."""
    return min(max(100 * bits, 1_200), 3_000, 5_000_000 // bits)


def _evolve_as_published(scorer: Scorer, settings: Settings) -> str:
    rng, coding = Random(settings.seed), BitStrings(scorer)
    size = settings.ga_population or population_for(coding.length)
    crossover, mutation = _rates(settings, *_PAPER_RATES)

    strings = [rng.getrandbits(coding.length) for _ in range(size)]
    costs = coding.penalised_costs(strings)
    highest = -math.inf  # C of (35): the least that keeps every fitness so far from being negative
    for _ in range(settings.ga_generations or generations_for(coding.length)):
        elite_cost, elite = min(zip(costs, strings, strict=True))
        highest = max(highest, *costs)
        strings = [strings[i] for i in select([highest - cost for cost in costs], rng)]
        for i in range(0, size - 1, 2):
            if rng.random() < crossover:
                strings[i : i + 2] = cross(strings[i], strings[i + 1], coding.length, rng)
        for i in range(size):
            scorer.budget.check()
            strings[i] ^= mutation_mask(coding.length, mutation, rng)
        costs = coding.penalised_costs(strings)
        if elite_cost < min(costs):
            worst = costs.index(max(costs))
            strings[worst], costs[worst] = elite, elite_cost
    return "last generation"


def select(fitness: list[float], rng: Random) -> list[int]:
    """Return each index its expected number of times, rounded up or down at random, shuffled.

    This is stochastic universal sampling.
    """
    size, total = len(fitness), sum(fitness)
    expected = [size * value / total for value in fitness] if total else [1.0] * size
    offset = rng.random()
    chosen: list[int] = []
    for i, reached in enumerate(accumulate(expected[:-1])):
        chosen += [i] * (min(int(reached + offset), size) - len(chosen))
    chosen += [size - 1] * (size - len(chosen))
    rng.shuffle(chosen)
    return chosen


def cross(one: int, other: int, length: int, rng: Random) -> tuple[int, int]:
    """Swap all the bits after one random cut."""
    cut = rng.randrange(1, max(length, 2))
    swapped = (one ^ other) >> cut << cut
    return one ^ swapped, other ^ swapped


def mutation_mask(length: int, rate: float, rng: Random) -> int:
    """Return a string in which each bit is set with this chance, by drawing the gaps."""
    if rate in (0, 1):
        return int(rate) * ((1 << length) - 1)
    mask, bit, log_kept = 0, 0, math.log1p(-rate)
    while (gap := math.log1p(-rng.random()) / log_kept) < length - bit:
        bit += int(gap)
        mask |= 1 << bit
        bit += 1
    return mask


def _evolve_tuned(scorer: Scorer, settings: Settings) -> str:
    population = Population(scorer, settings)
    if settings.ga_generations:
        for _ in range(settings.ga_generations):
            population.breed()
    else:
        until = _MORE_WORK * default_work(scorer)
        population.breed()
        while scorer.work < until:
            population.breed()
    return "last generation"


class Population:
    """The population is the best distinct plans since the last restart, the best first."""

    scored: ScoredPlans
    _penalty: AdaptivePenalty
    _stalled: int  # children since the last one that took the lead

    def __init__(self, scorer: Scorer, settings: Settings) -> None:
        self._scorer, self._rng = scorer, np.random.default_rng(settings.seed)
        self._moves = Moves(scorer, self._rng)
        self._size = settings.ga_population or _POPULATION
        self._crossover, self._mutation = _rates(settings, *_TUNED_RATES)
        # The hashes of a plan's choices add up to a number that no other plan is likely to share.
        self._hashes = np.append(self._rng.integers(2**48, size=scorer.evaluator.blank), 0)
        self._restart()

    def breed(self) -> None:
        """Run one generation, in which the new children compete with their parents."""
        scorer = self._scorer
        patience = _PATIENCE[0] * scorer.evaluator.blank + _PATIENCE[1] * self.scored.width
        if self._stalled > patience:
            self._restart()
        scorer.budget.check()
        fewest, most = _CHILDREN
        children = self._children(max(fewest, min(most, SLOTS_AT_ONCE // self.scored.width)))
        scorer.work += _WORK_TO_BREED[0] + _WORK_TO_BREED[1] * children.size
        self._stalled += len(children)
        parents = len(self.scored)
        distinct = self._distinct(stack(self.scored.blank, self.scored.plans, children))
        if len(new := distinct[distinct >= parents] - parents):
            everyone = self.scored + ScoredPlans.of(scorer, children[new])
            if self._penalty(everyone).argmin() >= parents:
                self._stalled = 0
            self._penalty.adapt(everyone)
            self.scored = self._penalty.ranked(everyone, self._size)

    def _restart(self) -> None:
        # A light penalty meets the quality limit from the cheap side, which leads to other plans.
        self._penalty = AdaptivePenalty(
            self._scorer, share=10 ** self._rng.uniform(*_FIRST_PENALTY)
        )
        scored = initial_plans(self._scorer, self._moves, self._penalty, self._size)
        self.scored = self._penalty.ranked(scored[self._distinct(scored.plans)], self._size)
        self._stalled = 0

    def _children(self, count: int) -> Ints:
        scored, rng, moves = self.scored, self._rng, self._moves
        # Selection by rank. Plans with many stations have far to go, so theirs is harsher.
        pressure = _SELECTION[0] + scored.width / _SELECTION[1]
        ranks = rng.random((2, count)) ** pressure * len(scored)
        mothers, fathers = scored.plans[ranks.astype(np.intp)]
        pairs = rng.binomial(count, self._crossover)
        children = stack(
            scored.blank, moves.cross(mothers[:pairs], fathers[:pairs]), mothers[pairs:]
        )
        mutates = rng.random(count) < self._mutation
        return stack(scored.blank, children[~mutates], moves.neighbours(children[mutates]))

    def _distinct(self, plans: Ints) -> Ints:
        """Return the first row of each different plan."""
        return np.unique(self._hashes[plans].sum(axis=1), return_index=True)[1]
