"""The searches, by the name that users give in `Solvers`."""

from collections.abc import Callable
from typing import NamedTuple

from batchsolver.model.scenario import Scenario
from batchsolver.search import annealing, exact, genetic
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings, Solver


class Search(NamedTuple):
    title: str  # its name in a sentence
    run: Callable[[Scenario, Settings, Budget], Run]


SEARCHES: dict[Solver, Search] = {
    "exact": Search("exact search", exact.search),
    "ga": Search("genetic algorithm", genetic.search),
    "sa": Search("simulated annealing", annealing.search),
}
