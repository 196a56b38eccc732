"""The paper's genetic algorithm: bit strings, one-point crossover and a small population."""

import math
from itertools import accumulate
from random import Random

from batchsolver.search.settings import Settings
from batchsolver.search.stochastic.bits import BitStrings
from batchsolver.search.stochastic.scoreboard import Scoreboard

CROSSOVER_RATE = 0.70
MUTATION_RATE = 0.015

_TABLE_III = ((6, 4), (10, 6), (20, 8))  # the population for up to so many stages
_LARGEST_POPULATION = 10


def population_for(bits: int) -> int:
    return next((size for most, size in _TABLE_III if bits <= most), _LARGEST_POPULATION)


def generations_for(bits: int) -> int:
    """100 for each bit, from 1,200 to 3,000; fewer where so many would take minutes."""
    return min(max(100 * bits, 1_200), 3_000, 5_000_000 // bits)


def evolve(board: Scoreboard, settings: Settings) -> str:
    rng, coding = Random(settings.seed), BitStrings(board)
    size = settings.ga_population or population_for(coding.length)
    crossover = CROSSOVER_RATE if settings.ga_crossover_rate is None else settings.ga_crossover_rate
    mutation = MUTATION_RATE if settings.ga_mutation_rate is None else settings.ga_mutation_rate

    strings = [rng.getrandbits(coding.length) for _ in range(size)]
    costs = coding.penalised_costs(strings)
    ceiling = -math.inf  # C of (35): the least that keeps every fitness so far from being negative
    for _ in range(settings.ga_generations or generations_for(coding.length)):
        elite_cost, elite = min(zip(costs, strings, strict=True))
        ceiling = max(ceiling, *costs)
        strings = [strings[i] for i in select([ceiling - cost for cost in costs], rng)]
        for i in range(0, size - 1, 2):
            if rng.random() < crossover:
                strings[i : i + 2] = cross(strings[i], strings[i + 1], coding.length, rng)
        for i in range(size):
            board.budget.check()
            strings[i] ^= flips(coding.length, mutation, rng)
        costs = coding.penalised_costs(strings)
        if elite_cost < min(costs):
            worst = costs.index(max(costs))
            strings[worst], costs[worst] = elite, elite_cost
    return "last generation"


def select(fitness: list[float], rng: Random) -> list[int]:
    """Each index its expected number of times, rounded up or down by lot, in random order."""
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


def flips(length: int, rate: float, rng: Random) -> int:
    """A string in which each bit is set with this chance, drawn by the gaps between them."""
    if rate in (0, 1):
        return int(rate) * ((1 << length) - 1)
    mask, bit, log_kept = 0, 0, math.log1p(-rate)
    while (gap := math.log1p(-rng.random()) / log_kept) < length - bit:
        bit += int(gap)
        mask |= 1 << bit
        bit += 1
    return mask
