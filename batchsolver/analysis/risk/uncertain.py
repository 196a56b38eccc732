"""A scenario's uncertain figures as rows of numbers, and the model's inputs from such rows.

The figures stand in groups: the line's own, and one for each method. A plan needs only the groups
of its own methods.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimates, LogCell
from batchsolver.analysis.risk.results import Input
from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.inputs import Inputs, usual_rate
from batchsolver.model.inspection import Chances
from batchsolver.model.line import Defect, Stage
from batchsolver.model.plan import Plan
from batchsolver.model.sampling import own_kinds
from batchsolver.model.scenario import Scenario

Key = tuple[int, str | None] | None  # a stage's index and a method's name; None is the line
Values = Mapping[Key, Floats]  # for each group, by figure and trial

_BELOW_ONE = math.nextafter(1, 0)


class Group(NamedTuple):
    inputs: list[Input]
    values: Floats  # as given
    kinds: Ints  # of a method: the defects that its coverages are of
    from_log: dict[int, int]  # by row, the figure's place among the log's estimates


class UncertainFigures:
    """The figures of one scenario. The line's group begins with the rows of `Inputs.rates`."""

    def __init__(self, scenario: Scenario, estimates: Estimates | None) -> None:
        self.scenario, line = scenario, scenario.line
        self._logged = _logged(scenario, estimates) if estimates else {}
        self._logged_kinds: dict[tuple[str | None, str | None], list[int]] = {}
        for known in self._logged:
            if known.quantity == "coverage" and known.defect:
                place = self._logged_kinds.setdefault((known.stage, known.method), [])
                place.append(line.defect_index[known.defect])

        rates: dict[Input, float] = {}
        bad_rates: dict[Input, float] = {}
        self._bad_lots: dict[int, float] = {}  # their share, by the row of the rate
        for row, (stage, source) in enumerate(self._sources()):
            where = {"defect" if isinstance(source, Defect) else "stage": source.name}
            usual, bad = stage.lot_rates(source) if stage else (source.defect_rate,) * 2
            rates[Input("defect_rate", **where)] = usual
            if stage and stage.bad_lots and source.bad_lot_defect_rate is not None:
                bad_rates[Input("bad_lot_defect_rate", **where)] = bad
                self._bad_lots[row] = stage.bad_lots
        if not line.defects:
            rates[Input("incoming_defect_rate")] = 1 - scenario.economics.incoming_quality
        penalties = {Input("penalty"): scenario.economics.penalty}
        penalties |= {Input("penalty", defect=d.name): d.penalty for d in line.defects}
        successes = {
            Input("rework_success", defect=d.name): d.rework_success
            for d in line.defects
            if d.rework_success is not None
        }
        self._ends = np.cumsum([len(rates), len(bad_rates), 1, len(line.defects)])
        has_own = np.array([d.rework_success is not None for d in line.defects] or [False])
        self._own_success = np.where(has_own, has_own.cumsum() - 1, -1)  # by kind, among those
        given = rates | bad_rates | penalties | successes
        self.groups: dict[Key, Group] = {None: self._group(given, [])}

    def keys(self, plans: Iterable[Plan]) -> list[Key]:
        """The groups that these plans need, which are in `groups` from now on."""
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

    def inputs(self, values: Values) -> Inputs:
        """For the model, from a value of each figure in each trial."""
        usual, bad, penalty, penalties, successes = np.split(values[None], self._ends)
        rates, rows = np.minimum(usual, _BELOW_ONE), list(self._bad_lots)
        share = np.array([*self._bad_lots.values()])[:, None]
        rates[rows] = np.minimum((1 - share) * usual[rows] + share * bad, _BELOW_ONE)
        return Inputs(
            rates=rates,
            # Where the bad lots come out better than the others, all lots are alike.
            bad_lot_rates=dict(zip(rows, np.maximum(bad, rates[rows]), strict=True)),
            method=lambda *key: self._chances(self.groups[key].kinds, values[key], successes),
            penalty=penalty[0],
            penalties=penalties if len(penalties) else np.zeros(1),
        )

    def _chances(self, kinds: Ints, rows: Floats, successes: Floats) -> tuple[Ints, Chances]:
        missed = 1 - rows[2:] if self.scenario.line.defects else rows[2:]
        success, own = rows[1:2].repeat(len(kinds), axis=0), self._own_success[kinds]
        success[own >= 0] = successes[own[own >= 0]]
        return kinds, Chances(np.minimum(rows[0], _BELOW_ONE), missed, success)

    def _sources(self) -> list[tuple[Stage | None, Stage | Defect]]:
        """What makes defects, with the stage whose lots it comes in."""
        line = self.scenario.line
        if not line.defects:
            return [(stage, stage) for stage in line.stages]
        return [(line.stages[line.index[d.stage]] if d.stage else None, d) for d in line.defects]

    def _method_group(self, i: int, name: str | None) -> Group:
        line = self.scenario.line
        stage = line.stages[i]
        method, place = stage.method(name), (stage.name, name)
        given = {
            Input("false_reject_rate", *place): method.false_reject_rate,
            Input("rework_success", *place): method.rework_success,
        }
        if not line.defects:
            return self._group(given | {Input("escape_rate", *place): method.escape_rate}, [0])
        own = own_kinds(line, stage).tolist() if method.sample_size else []
        covered = (line.defect_index[defect] for defect in method.coverage)
        kinds = sorted({*covered, *own, *self._logged_kinds.get(place, ())})
        for defect in (line.defects[k].name for k in kinds):
            given[Input("coverage", *place, defect)] = method.coverage.get(defect, 0.0)
        return self._group(given, kinds)

    def _group(self, given: dict[Input, float], kinds: list[int]) -> Group:
        from_log = {row: self._logged[x] for row, x in enumerate(given) if x in self._logged}
        values = np.array([*given.values()], dtype=float)
        return Group(list(given), values, np.array(kinds, dtype=np.intp), from_log)


def _logged(scenario: Scenario, estimates: Estimates) -> dict[Input, int]:
    """Each estimate's place among them, if the scenario still holds it; else it counts as typed."""
    line = scenario.line
    rates = {defect.name: defect.defect_rate for defect in line.defects}
    shares = {(s.name, m.name): m.coverage for s in line.stages for m in s.methods}

    def coverage(cell: LogCell) -> float | None:
        known = shares.get((cell.stage or "", cell.method)) if cell.defect in rates else None
        return None if known is None else known.get(cell.defect, 0.0)

    held = [(Input("defect_rate", defect=name), rates.get(name)) for name in estimates.rates]
    held += [(Input("coverage", *c[1:], c.defect), coverage(c)) for c in estimates.coverage]
    found = [*estimates.rates.values(), *estimates.coverage.values()]
    return {
        figure: place
        for place, ((figure, value), estimate) in enumerate(zip(held, found, strict=True))
        if value is not None and math.isclose(value, estimate.value)
    }
