"""Runs the search that fits the line, and says what it has proven."""

from typing import Protocol

import numpy as np

from batchsolver.model.evaluation import UncostableError
from batchsolver.model.options import Options
from batchsolver.model.plan import Plan, cheapest
from batchsolver.model.scenario import Scenario
from batchsolver.search.exact.one_kind import solver as one_kind
from batchsolver.search.run import (
    MEMORY_LIMIT,
    TIME_LIMIT,
    Budget,
    Findings,
    OutOfMemoryError,
    OutOfTimeError,
    Run,
)
from batchsolver.search.settings import Settings


class _ExactMethod(Protocol):
    def prove(self, options: Options, findings: Findings, budget: Budget) -> None: ...

    def any_plan(self, options: Options, budget: Budget) -> Plan | None: ...


def _method(options: Options) -> _ExactMethod:
    if not options.scenario.line.defects:
        return one_kind
    from batchsolver.search.exact.many_kinds import solver  # only such lines wait for its import

    return solver


def search(scenario: Scenario, settings: Settings, budget: Budget) -> Run:
    """Find the best plan of the scenario. The exact search has no settings."""
    return search_options(Options.of(scenario), budget)


@np.errstate(all="ignore")
def any_plan(options: Options, budget: Budget) -> Plan | None:
    """Return a plan within the limits, or None as a proof that there is none.

    It raises OutOfTimeError or OutOfMemoryError if it is cut short.
    """
    return _method(options).any_plan(options, budget)


def search_options(options: Options, budget: Budget) -> Run:
    """Find the best plan that these options make within the limits on resources and quality."""
    findings, proven = Findings(), False
    try:
        # Infinite thresholds and bounds are meant; a cost that overflows is caught by name.
        with np.errstate(all="ignore"):
            _method(options).prove(options, findings, budget)
        proven, stopped = True, "proven optimal" if findings.outcomes else "proven infeasible"
    except OutOfTimeError:
        stopped = TIME_LIMIT
    except OutOfMemoryError:
        stopped = MEMORY_LIMIT
    except UncostableError:
        stopped = "too few units survive to be costed"
    return Run(
        outcome=cheapest(findings.outcomes) if findings.outcomes else None,
        seconds=budget.elapsed,
        stopped=stopped,
        proven=proven,
        bound=None if proven else findings.bound,
    )
