"""The genetic algorithm."""

from batchsolver.model.scenario import Scenario
from batchsolver.search.genetic import paper, tuned
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings
from batchsolver.search.stochastic.scoreboard import conduct


def search(scenario: Scenario, settings: Settings, budget: Budget) -> Run:
    evolve = paper.evolve if settings.preset == "paper" else tuned.evolve
    return conduct(scenario, budget, lambda board: evolve(board, settings))
