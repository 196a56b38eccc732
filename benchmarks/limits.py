"""Limits that bind on a line with listed defects, found by solving it."""

import math
from dataclasses import replace

from batchsolver.model.options import Options
from batchsolver.model.plan import Outcome
from batchsolver.model.scenario import Scenario
from batchsolver.search.exact import search_options
from batchsolver.search.exact.many_kinds.feasibility import quality_only
from batchsolver.search.run import Budget


def with_both_limits(scenario: Scenario) -> Scenario:
    """Limit the stations and the quality.

    The stations are three quarters of the best plan's, and the quality is halfway to the best that
    they allow.
    """
    scenario = _fewer_stations(scenario)
    options = Options.of(scenario)
    cheapest, cleanest = _best(options), _best(quality_only(options))
    return _limited(scenario, math.sqrt(cheapest.outgoing_ppm * cleanest.outgoing_ppm))


def with_limits_out_of_reach(scenario: Scenario) -> Scenario:
    """Limit the stations as `with_both_limits` does, and the ppm to 2% below what they allow."""
    scenario = _fewer_stations(scenario)
    return _limited(scenario, 0.98 * _best(quality_only(Options.of(scenario))).outgoing_ppm)


def with_own_limits(scenario: Scenario) -> Scenario:
    """Limit each of the five defects that the best plan ships most to a third of that."""
    options = Options.of(scenario)
    shipped, least = _best(options).ppm_by_defect, _best(quality_only(options)).ppm_by_defect
    worst = sorted((d for d in shipped if least[d] < shipped[d] / 3), key=shipped.__getitem__)[-5:]
    defects = [
        replace(defect, max_outgoing_ppm=shipped[defect.name] / 3)
        if defect.name in worst
        else defect
        for defect in scenario.line.defects
    ]
    return replace(scenario, line=replace(scenario.line, defects=defects))


def _fewer_stations(scenario: Scenario) -> Scenario:
    stations = round(0.75 * _best(Options.of(scenario)).stations)
    return replace(scenario, limits=replace(scenario.limits, max_stations=stations))


def _limited(scenario: Scenario, ppm: float) -> Scenario:
    return replace(scenario, limits=replace(scenario.limits, max_outgoing_ppm=ppm))


def _best(options: Options) -> Outcome:
    outcome = search_options(options, Budget(20)).outcome
    assert outcome is not None
    return outcome
