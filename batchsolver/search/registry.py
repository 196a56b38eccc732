"""The searches, by the name that users know them by."""

from collections.abc import Callable

from batchsolver.model.scenario import Scenario
from batchsolver.search import annealing, exact, genetic
from batchsolver.search.run import Budget, Run
from batchsolver.search.settings import Settings, Solver

Search = Callable[[Scenario, Settings, Budget], Run]

SEARCHES: dict[Solver, Search] = {
    "exact": exact.search,
    "ga": genetic.search,
    "sa": annealing.search,
}
