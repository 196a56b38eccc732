"""The paper's simulated annealing: one chain from a random start, one bit at a time."""

from random import Random

from batchsolver.search.settings import Settings
from batchsolver.search.stochastic.bits import BitStrings
from batchsolver.search.stochastic.scoreboard import Scoreboard

START_TEMPERATURE = 50.0
COOLING_RATE = 0.95
MOVES_PER_TEMPERATURE = 50

_PATIENCE = 20  # quiet temperatures in a row that make the chain frozen
_QUIET_SHARE = 0.02  # of a temperature's moves that may go uphill
_MAX_WORK = 3.5e6  # on the preset's own schedule, a long line would go on improving for minutes


def anneal(board: Scoreboard, settings: Settings) -> str:
    rng, coding = Random(settings.seed), BitStrings(board)
    temperature = settings.sa_start_temperature or START_TEMPERATURE
    moves = settings.sa_moves_per_temperature or MOVES_PER_TEMPERATURE
    is_own_schedule = not (settings.sa_cooling_rate or settings.sa_moves_per_temperature)

    string = rng.getrandbits(coding.length)
    (cost,) = coding.penalised_costs([string])
    lowest, quiet = cost, 0
    while quiet < _PATIENCE:
        if is_own_schedule and board.work > _MAX_WORK:
            return "work limit"
        record, uphill = lowest, 0
        for _ in range(moves):
            neighbour = string ^ 1 << rng.randrange(coding.length)
            (new_cost,) = coding.penalised_costs([neighbour])
            # A rise of Δ passes this test with the chance exp(-Δ / T).
            if new_cost - cost <= temperature * rng.expovariate(1):
                uphill += new_cost - cost > 1e-9 * board.money_scale
                string, cost, lowest = neighbour, new_cost, min(lowest, new_cost)
        quiet = quiet + 1 if lowest == record and uphill <= _QUIET_SHARE * moves else 0
        temperature *= settings.sa_cooling_rate or COOLING_RATE
    return "frozen"
