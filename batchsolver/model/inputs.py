"""A plan's steps under many sets of figures at once: a column for each trial."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.inspection import Chances, Checks, Inspection
from batchsolver.model.line import Line
from batchsolver.model.plan import Station
from batchsolver.model.sampling import as_inspection, check, own_kinds
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import sampled_rows
from batchsolver.model.steps import Steps, lazy_steps


@dataclass(frozen=True, kw_only=True)
class Inputs:
    """Figures to use in place of a scenario's own. The last axis of each is the trial."""

    # The average over all lots: by listed defect, or else by stage and then the incoming material.
    rates: Floats
    bad_lot_rates: Mapping[int, Floats]  # by the row of `rates`, where there are bad lots
    # From the index of its stage and its name: the kinds that a method has rows for, rising, and
    # its figures. A method that samples needs a row for each of its stage's own kinds.
    method: Callable[[int, str | None], tuple[Ints, Chances]]
    penalty: Floats | None = None  # None leaves both as they are
    penalties: Floats | None = None  # by kind

    @property
    def trials(self) -> int:
        """How many columns there are."""
        return int(self.rates.shape[1])


def usual_rate(rate: Floats, bad_lot_rate: Floats | float, bad_lots: Floats | float) -> Floats:
    """The rate in the lots that are not bad, from the average over all."""
    return np.maximum(rate - bad_lots * bad_lot_rate, 0) / (1 - bad_lots)


@np.errstate(all="ignore")
def steps_under(
    inputs: Inputs, scenario: Scenario, stations: Mapping[int, Station]
) -> tuple[Steps, dict[int, Checks]]:
    """Compile one plan for many trials.

    Args:
        inputs: The figures of each trial.
        scenario: All that does not vary.
        stations: The plan, from `evaluation.by_stage`.

    Returns:
        The steps, for one `evaluation.walk` with a column for each trial, and by stage what each
        sample check does.
    """
    line, first = scenario.line, np.zeros(inputs.trials, dtype=np.intp)
    checks = {i: _check(inputs, line, i, s) for i, s in stations.items() if s.sample_size}

    def table(i: int) -> Inspection:
        station = stations[i]
        method = line.stages[i].method(station.method)
        if i in checks:
            return as_inspection(line, method, checks[i])
        repeats, rework = first + station.repeats, first < (station.on_reject == "rework")
        kinds, chances = inputs.method(i, station.method)
        return Inspection.of(line.defects, [method], first, repeats, rework, kinds, chances)

    flow, ship = lazy_steps(scenario, stations, table, inputs.rates)
    if inputs.penalties is not None:
        ship = ship._replace(penalty=inputs.penalty, penalties=inputs.penalties)
    return Steps(flow, ship), checks


def _check(inputs: Inputs, line: Line, i: int, station: Station) -> Checks:
    stage, own = line.stages[i], own_kinds(line, line.stages[i])
    rows = sampled_rows(line, stage)
    lot_rates = inputs.rates[rows, None].repeat(2, axis=1)
    for by_lot, row in zip(lot_rates, rows, strict=True):
        if (bad := inputs.bad_lot_rates.get(row)) is not None:
            by_lot[0], by_lot[1] = usual_rate(by_lot[0], bad, stage.bad_lots), bad
    kinds, chances = inputs.method(i, station.method)
    return check(line, station, lot_rates, chances.kinds(kinds.searchsorted(own)))
