"""A scenario's uncertain figures as rows of numbers, and the model's overrides from such rows.

The figures stand in groups: the line's own, and one for each method. A plan needs only the groups
of its own methods.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimate, Estimates
from batchsolver.analysis.risk.results import UncertainInput
from batchsolver.model.arrays import Floats, Ints
from batchsolver.model.inspection import Chances
from batchsolver.model.plan import Plan
from batchsolver.model.sampling import sampled_kinds
from batchsolver.model.scenario import Scenario
from batchsolver.model.sources import DefectSource, Sources
from batchsolver.model.steps import Overrides

GroupKey = tuple[int, str | None] | None  # a stage's index and a method's name; None is the line
GroupValues = Mapping[GroupKey, Floats]  # for each group, by figure and trial
_Chance = TypeVar("_Chance", float, Floats)

BELOW_ONE = math.nextafter(1, 0)


class InputGroup(NamedTuple):
    """The uncertain figures of the line, or of one method."""

    inputs: list[UncertainInput]
    values: Floats  # as given
    kinds: Ints  # of a method: the defects that its coverages are of
    counted: dict[int, int]  # by row, the figure's place among the log's rates and coverages


class BadLots(NamedTuple):
    """Where the line's group has the bad lots of one source of defects."""

    stage: str
    rate_row: int
    share_row: int | None  # None where their share was typed, and so does not vary
    given: float  # that share

    def share(self, rows: Floats) -> Floats | float:
        """Return the share of bad lots in each trial."""
        return self.given if self.share_row is None else rows[self.share_row]


class UncertainInputs:
    """The figures of one scenario. The line's group begins with the rows of `Overrides.rates`."""

    def __init__(self, scenario: Scenario, estimates: Estimates | None) -> None:
        self.scenario, line = scenario, scenario.line
        self.sources = Sources.of(scenario)
        self.fitted = _fitted(scenario, estimates) if estimates else {}
        counted = _counted(estimates) if estimates else {}
        self._places = {figure: n for n, figure in enumerate(counted) if figure in self.fitted}
        self._logged_kinds: dict[tuple[str | None, str | None], list[int]] = {}
        for known in self._places:
            if known.quantity == "coverage" and known.defect:
                place = self._logged_kinds.setdefault((known.stage, known.method), [])
                place.append(line.defect_index[known.defect])

        rates: dict[UncertainInput, float] = {}
        bad_rates: dict[UncertainInput, float] = {}
        shares: dict[UncertainInput, float] = {}
        self.lots: dict[int, BadLots] = {}  # by the row of the rate
        for row, source in enumerate(self.sources):
            usual, bad = self.sources.lot_rates(source)
            rates[rate := _rate_of(source)] = usual
            share = line.stages[line.index[source.stage]].bad_lots if source.stage else 0
            if source.stage and share and source.bad_lot_rate is not None:
                self.lots[row] = BadLots(
                    source.stage, len(self.sources) + len(bad_rates), None, share
                )
                bad_rates[rate._replace(quantity="bad_lot_defect_rate")] = bad
                if (figure := UncertainInput("bad_lots", source.stage)) in self.fitted:
                    shares[figure] = share
        penalties = {UncertainInput("penalty"): scenario.economics.penalty}
        penalties |= {UncertainInput("penalty", defect=d.name): d.penalty for d in line.defects}
        successes = {
            UncertainInput("rework_success", defect=d.name): d.rework_success
            for d in line.defects
            if d.rework_success is not None
        }
        self._ends = np.cumsum([len(rates), len(bad_rates), 1, len(line.defects), len(successes)])
        self.share_rows = {
            str(figure.stage): int(self._ends[-1]) + n for n, figure in enumerate(shares)
        }
        for row, lots in self.lots.items():
            self.lots[row] = lots._replace(share_row=self.share_rows.get(lots.stage))
        has_own = np.array([d.rework_success is not None for d in line.defects] or [False])
        self._own_success = np.where(has_own, has_own.cumsum() - 1, -1)  # by kind, among those
        given = rates | bad_rates | penalties | successes | shares
        self.groups: dict[GroupKey, InputGroup] = {None: self._group(given, [])}
        self.logged_rates = list(self.groups[None].counted)  # their rows

    def keys(self, plans: Iterable[Plan]) -> list[GroupKey]:
        """Return the groups that these plans need, and add them to `groups`."""
        index = self.scenario.line.index
        keys = dict.fromkeys((index[s.stage], s.method) for plan in plans for s in plan)
        for key in keys:
            if key not in self.groups:
                self.groups[key] = self._method_group(*key)
        return [None, *keys]

    def follows_log(self, key: GroupKey, row: int) -> bool:
        """Return whether the log gave this figure, or one that it moves with in the trials."""
        figure = self.groups[key].inputs[row]
        if figure.quantity not in ("defect_rate", "bad_lot_defect_rate"):
            return figure in self.fitted
        together = (figure._replace(quantity=q) for q in ("defect_rate", "bad_lot_defect_rate"))
        return any(other in self.fitted for other in together)

    def overrides(self, values: GroupValues) -> Overrides:
        """Return what the model needs, from a value of each figure in each trial."""
        usual, bad, penalty, penalties, successes, _ = np.split(values[None], self._ends)
        rates, rows, share = np.minimum(usual, BELOW_ONE), list(self.lots), np.empty_like(bad)
        for n, lots in enumerate(self.lots.values()):
            share[n] = lots.share(values[None])
        index = self.scenario.line.index
        rates[rows] = np.minimum((1 - share) * usual[rows] + share * bad, BELOW_ONE)
        return Overrides(
            rates=rates,
            # Where the bad lots come out better than the others, all lots are alike.
            bad_lot_rates=dict(zip(rows, np.maximum(bad, rates[rows]), strict=True)),
            bad_lots={index[name]: values[None][row] for name, row in self.share_rows.items()},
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
        return kinds, Chances(np.minimum(rows[0], BELOW_ONE), missed, success)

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
        counted = {row: self._places[x] for row, x in enumerate(given) if x in self._places}
        values = np.array([*given.values()], dtype=float)
        return InputGroup(list(given), values, np.array(kinds, dtype=np.intp), counted)


def odds_times(chance: _Chance, factor: _Chance) -> _Chance:
    """Multiply the odds of a chance, so that a small one grows by the factor and none passes 1."""
    product = chance * factor
    return product / (product + (1 - chance))


def scaled(group: InputGroup, values: Floats, factors: Floats) -> Floats:
    """Multiply a group's penalties, and the odds of its rates. A rate of 0 or 1 stays."""
    product = values * factors
    rates = np.array([[figure.quantity != "penalty"] for figure in group.inputs])
    return np.divide(product, product + (1 - values), out=product, where=rates)


def _rate_of(source: DefectSource) -> UncertainInput:
    if source.defect:
        return UncertainInput("defect_rate", defect=source.name)
    return UncertainInput("defect_rate" if source.stage else "incoming_defect_rate", source.stage)


def _counted(estimates: Estimates) -> dict[UncertainInput, Estimate]:
    """Return the rates and coverages of a log, in the order of `SamplingError.draw`."""
    rates = {UncertainInput("defect_rate", defect=name): e for name, e in estimates.rates.items()}
    cells = estimates.coverage.items()
    return rates | {UncertainInput("coverage", *c[1:], c.defect): e for c, e in cells}


def _fitted(scenario: Scenario, estimates: Estimates) -> dict[UncertainInput, Estimate]:
    """Return the estimate of each figure that the log gave.

    A figure that the scenario has changed since the fit is left out, and so counts as typed.
    """
    found = _counted(estimates)
    for place, estimate in estimates.false_rejects.items():
        found[UncertainInput("false_reject_rate", *place)] = estimate
    for stage, fit in estimates.lots.items():
        if fit.bad_lots:
            found[UncertainInput("bad_lots", stage)] = fit.bad_lots
        for name, estimate in fit.bad_rates.items():
            found[UncertainInput("bad_lot_defect_rate", defect=name)] = estimate

    line = scenario.line
    methods = {(s.name, m.name): m for s in line.stages for m in s.methods}

    def held(figure: UncertainInput) -> float | None:
        quantity, stage, method, defect = figure
        if defect and defect not in line.defect_index:
            return None
        owner: object
        if stage is None:
            owner = line.defects[line.defect_index[defect or ""]]
        elif quantity == "bad_lots":
            owner = line.stages[line.index[stage]] if stage in line.index else None
        else:
            owner = methods.get((stage, method))
        value = getattr(owner, quantity, None)  # each quantity is named as its attribute
        return value.get(defect, 0.0) if isinstance(value, Mapping) else value

    return {
        figure: estimate
        for figure, estimate in found.items()
        if (value := held(figure)) is not None and math.isclose(value, estimate.value)
    }
