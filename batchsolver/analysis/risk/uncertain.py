"""A scenario's uncertain figures as rows of numbers, and the model's overrides from such rows.

The figures stand in groups: the line's own, and one for each method. A plan needs only the groups
of its own methods.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimates, LogCell
from batchsolver.analysis.risk.results import UncertainInput
from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.inspection import Chances
from batchsolver.model.plan import Plan
from batchsolver.model.sampling import sampled_kinds, usual_rate
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import DefectSource, Sources
from batchsolver.model.steps import Overrides

GroupKey = tuple[int, str | None] | None  # a stage's index and a method's name; None is the line
GroupValues = Mapping[GroupKey, Floats]  # for each group, by figure and trial

_BELOW_ONE = math.nextafter(1, 0)


class InputGroup(NamedTuple):
    """The uncertain figures of the line, or of one method."""

    inputs: list[UncertainInput]
    values: Floats  # as given
    kinds: Ints  # of a method: the defects that its coverages are of
    from_log: dict[int, int]  # by row, the figure's place among the log's estimates


class UncertainInputs:
    """The figures of one scenario. The line's group begins with the rows of `Overrides.rates`."""

    def __init__(self, scenario: Scenario, estimates: Estimates | None) -> None:
        self.scenario, line = scenario, scenario.line
        self.sources = Sources.of(scenario)
        self._logged = _logged(scenario, estimates) if estimates else {}
        self._logged_kinds: dict[tuple[str | None, str | None], list[int]] = {}
        for known in self._logged:
            if known.quantity == "coverage" and known.defect:
                place = self._logged_kinds.setdefault((known.stage, known.method), [])
                place.append(line.defect_index[known.defect])

        rates: dict[UncertainInput, float] = {}
        bad_rates: dict[UncertainInput, float] = {}
        self._bad_lots: dict[int, float] = {}  # their share, by the row of the rate
        for row, source in enumerate(self.sources):
            usual, bad = self.sources.lot_rates(source)
            rates[rate := _rate_of(source)] = usual
            share = line.stages[line.index[source.stage]].bad_lots if source.stage else 0
            if share and source.bad_lot_rate is not None:
                bad_rates[rate._replace(quantity="bad_lot_defect_rate")] = bad
                self._bad_lots[row] = share
        penalties = {UncertainInput("penalty"): scenario.economics.penalty}
        penalties |= {UncertainInput("penalty", defect=d.name): d.penalty for d in line.defects}
        successes = {
            UncertainInput("rework_success", defect=d.name): d.rework_success
            for d in line.defects
            if d.rework_success is not None
        }
        self._ends = np.cumsum([len(rates), len(bad_rates), 1, len(line.defects)])
        has_own = np.array([d.rework_success is not None for d in line.defects] or [False])
        self._own_success = np.where(has_own, has_own.cumsum() - 1, -1)  # by kind, among those
        given = rates | bad_rates | penalties | successes
        self.groups: dict[GroupKey, InputGroup] = {None: self._group(given, [])}

    def keys(self, plans: Iterable[Plan]) -> list[GroupKey]:
        """Return the groups that these plans need, and add them to `groups`."""
        index = self.scenario.line.index
        keys = dict.fromkeys((index[s.stage], s.method) for plan in plans for s in plan)
        for key in keys:
            if key not in self.groups:
                self.groups[key] = self._method_group(*key)
        return [None, *keys]

    def put_averages(self, rows: Floats, averages: Mapping[int, Floats]) -> None:
        """Set rates of the line's group from their averages over all lots, in place."""
        bad = dict(zip(self._bad_lots, rows[self._ends[0] :], strict=False))
        for row, rate in averages.items():
            rows[row] = usual_rate(rate, bad[row], self._bad_lots[row]) if row in bad else rate

    def overrides(self, values: GroupValues) -> Overrides:
        """Return what the model needs, from a value of each figure in each trial."""
        usual, bad, penalty, penalties, successes = np.split(values[None], self._ends)
        rates, rows = np.minimum(usual, _BELOW_ONE), list(self._bad_lots)
        share = np.array([*self._bad_lots.values()])[:, None]
        rates[rows] = np.minimum((1 - share) * usual[rows] + share * bad, _BELOW_ONE)
        return Overrides(
            rates=rates,
            # Where the bad lots come out better than the others, all lots are alike.
            bad_lot_rates=dict(zip(rows, np.maximum(bad, rates[rows]), strict=True)),
            method=lambda *key: self._chances(self.groups[key], values[key], successes),
            penalty=penalty[0],
            penalties=penalties if len(penalties) else np.zeros(1),
        )

    def _chances(self, group: InputGroup, rows: Floats, successes: Floats) -> tuple[Ints, Chances]:
        """Return a method's kinds and chances, from its rows and the defects' own success rates."""
        kinds = group.kinds
        missed = rows[2:] if group.inputs[-1].quantity == "escape_rate" else 1 - rows[2:]
        success, own = rows[1:2].repeat(len(kinds), axis=0), self._own_success[kinds]
        success[own >= 0] = successes[own[own >= 0]]
        return kinds, Chances(np.minimum(rows[0], _BELOW_ONE), missed, success)

    def _method_group(self, i: int, name: str | None) -> InputGroup:
        """Return a method's false reject rate, its rework success, and a row for each kind."""
        line = self.scenario.line
        stage = line.stages[i]
        method, place = stage.method(name), (stage.name, name)
        given = {
            UncertainInput("false_reject_rate", *place): method.false_reject_rate,
            UncertainInput("rework_success", *place): method.rework_success,
        }
        if self.sources.sight(stage, method).any_defect is not None:
            given[UncertainInput("escape_rate", *place)] = method.escape_rate
            return self._group(given, [0])
        own = sampled_kinds(line.defects, stage).tolist() if method.sample_size else []
        covered = (line.defect_index[defect] for defect in method.coverage)
        kinds = sorted({*covered, *own, *self._logged_kinds.get(place, ())})
        for defect in (line.defects[k].name for k in kinds):
            given[UncertainInput("coverage", *place, defect)] = method.coverage.get(defect, 0.0)
        return self._group(given, kinds)

    def _group(self, given: dict[UncertainInput, float], kinds: list[int]) -> InputGroup:
        from_log = {row: self._logged[x] for row, x in enumerate(given) if x in self._logged}
        values = np.array([*given.values()], dtype=float)
        return InputGroup(list(given), values, np.array(kinds, dtype=np.intp), from_log)


def _rate_of(source: DefectSource) -> UncertainInput:
    if source.defect:
        return UncertainInput("defect_rate", defect=source.name)
    return UncertainInput("defect_rate" if source.stage else "incoming_defect_rate", source.stage)


def _logged(scenario: Scenario, estimates: Estimates) -> dict[UncertainInput, int]:
    """Return the place of each figure among the log's estimates.

    A figure that the scenario has changed since the fit is left out, and so counts as typed.
    """
    line = scenario.line
    rates = {defect.name: defect.defect_rate for defect in line.defects}
    shares = {(s.name, m.name): m.coverage for s in line.stages for m in s.methods}

    def coverage(cell: LogCell) -> float | None:
        known = shares.get((cell.stage or "", cell.method)) if cell.defect in rates else None
        return None if known is None else known.get(cell.defect, 0.0)

    held = [
        (UncertainInput("defect_rate", defect=name), rates.get(name)) for name in estimates.rates
    ]
    held += [
        (UncertainInput("coverage", *c[1:], c.defect), coverage(c)) for c in estimates.coverage
    ]
    found = [*estimates.rates.values(), *estimates.coverage.values()]
    return {
        figure: place
        for place, ((figure, value), estimate) in enumerate(zip(held, found, strict=True))
        if value is not None and math.isclose(value, estimate.value)
    }
