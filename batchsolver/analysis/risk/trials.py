"""Draws the trials, and costs plans in them.

Each group of figures has random numbers of its own, so a trial is the same whichever plans are
costed in it. Trials go in blocks, to bound the memory that a long line takes.
"""

import math
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.risk.results import TRIALS, Quantity
from batchsolver.analysis.risk.uncertain import Group, Key, UncertainFigures, Values
from batchsolver.model.arrays import Floats
from batchsolver.model.equipment import owned, sized, with_owned
from batchsolver.model.evaluation import UncostableError, by_stage, tolerated_defects, walk
from batchsolver.model.inputs import steps_under
from batchsolver.model.plan import Plan, Station
from batchsolver.model.scenario import Scenario
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings

# Half of the variance of a figure's factor is shared by its whole sort.
_SORTS: dict[Quantity, int] = {
    "incoming_defect_rate": 0,
    "defect_rate": 0,
    "bad_lot_defect_rate": 0,
    "escape_rate": 1,
    "coverage": 1,
    "false_reject_rate": 2,
    "rework_success": 3,
    "penalty": 4,
}
SORTS = max(_SORTS.values()) + 1
_NUMBERS_AT_ONCE = 20_000_000  # in one block: 160 MB
_ARRAYS_BY_KIND = 30  # about so many are alive while a station is worked out


class Block(NamedTuple):
    """Some of the trials."""

    values: Values
    shared: Floats  # by sort and trial, the standard normal that its figures share


class Results(NamedTuple):
    """What one plan comes to in each trial."""

    cost: Floats
    defective_share: Floats
    investment: Floats
    defects: Floats  # for each unit shipped, with a row for each of `Trials.limited`

    @classmethod
    def joined(cls, blocks: Sequence["Results"]) -> "Results":
        """The trials of these blocks, one after another."""
        return cls._make(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))


class Trials:
    """The trials of one scenario, which follow from the seed and the uncertainty."""

    def __init__(
        self, scenario: Scenario, settings: Settings, estimates: Estimates | None = None
    ) -> None:
        self.scenario = with_owned(scenario, scenario)  # no trial changes what the plant has
        self.settings, self.estimates = settings, estimates
        self.figures = UncertainFigures(self.scenario, estimates)
        self.limited = np.flatnonzero(tolerated_defects(scenario.line) < np.inf)
        self.block_size = min(max(_NUMBERS_AT_ONCE // self._numbers_in_a_trial(), 1), TRIALS)

    def blocks(self, plans: Sequence[Plan]) -> Iterator[Block]:
        """The figures that these plans need, in every trial."""
        keys = self.figures.keys(plans)
        # Nine times in ten the factor lies between 1 / (1 + u) and 1 + u.
        deviation = math.log1p(self.settings.uncertainty) / NormalDist().inv_cdf(0.95)
        for first in range(0, TRIALS, self.block_size):
            size = min(self.block_size, TRIALS - first)
            shared = self._rng(first, 0).standard_normal((SORTS, size))
            logged = (
                self.estimates.error.draw(self._rng(first, 1), size) if self.estimates else None
            )
            values = {}
            for key in keys:
                group = self.figures.groups[key]
                sorts = [_SORTS[figure.quantity] for figure in group.inputs]
                factor = self._rng(first, *self._number(key)).standard_normal((len(sorts), size))
                factor += shared[sorts]
                factor *= deviation * math.sqrt(0.5)
                values[key] = scaled(group, self.centres(key, logged), np.exp(factor, out=factor))
            yield Block(values, shared)

    def cost(self, plan: Plan, values: Values, budget: Budget) -> Results:
        """Cost one plan under many sets of figures.

        Args:
            plan: Any plan of the scenario.
            values: For the line and for each of the plan's methods, by figure and trial.
            budget: Is checked at each step.

        Returns:
            What the plan comes to in each of those trials.

        Raises:
            OutOfTimeError: The budget is spent.
            UncostableError: In some trial too few units survive.
        """
        inputs, stations = self.figures.inputs(values), by_stage(self.scenario.line, plan)
        steps, checks = steps_under(inputs, self.scenario, stations)
        end = walk(steps, inputs.trials, watch=lambda *_: budget.check())
        fixed, investment = needs = np.zeros((2, inputs.trials))
        for i, station in stations.items():
            needs += self._equipment(i, station, checks[i].looks if i in checks else None)
        if not np.isfinite(end.costs).all():
            raise UncostableError(UncostableError.__doc__)
        cost = end.costs.sum(axis=0) + fixed
        return Results(cost, end.defective_share, investment, end.defects[self.limited])

    def results(self, plan: Plan, budget: Budget) -> Results:
        """One plan in every trial."""
        return Results.joined([self.cost(plan, b.values, budget) for b in self.blocks([plan])])

    def centres(self, key: Key, logged: Floats | None) -> Floats:
        """A group's figures before their factors: as given, or as drawn from the log's counts."""
        group = self.figures.groups[key]
        if logged is None or not group.from_log:
            return group.values[:, None]
        centres = group.values[:, None].repeat(logged.shape[1], axis=1)
        if key is None:
            self.figures.put_averages(centres, {r: logged[n] for r, n in group.from_log.items()})
        else:
            centres[list(group.from_log)] = logged[list(group.from_log.values())]
        return centres

    def _equipment(self, i: int, station: Station, looks: Floats | None) -> Floats:
        """Fixed cost and investment. A sample check needs more testers as more lots fail."""
        scenario, stage = self.scenario, self.scenario.line.stages[i]
        method = stage.method(station.method)
        have = owned(scenario, stage, method)

        def needs(looks: float) -> tuple[float, float]:
            equipment = sized(scenario, stage, method, looks, have)
            return equipment.fixed_cost, equipment.investment

        if looks is None:
            return np.array([needs(station.repeats)]).T
        if (fewest := needs(looks.min())) == needs(looks.max()):
            return np.array([fewest]).T
        return np.array([*map(needs, looks.tolist())]).T

    def _number(self, key: Key) -> tuple[int, ...]:
        if key is None:
            return (2,)
        names = [method.name for method in self.scenario.line.stages[key[0]].methods]
        return 3, key[0], names.index(key[1])

    def _rng(self, *stream: int) -> "np.random.Generator":
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=stream))

    def _numbers_in_a_trial(self) -> int:
        """About, for two plans that inspect everywhere."""
        line = self.scenario.line
        methods = [method for stage in line.stages for method in stage.methods]
        by_method = sum(3 + len(method.coverage) for method in methods)
        by_sample = _ARRAYS_BY_KIND * sum(method.sample_size is not None for method in methods)
        terms = 4 * max((method.accept_number or 0 for method in methods), default=0)
        logged = 2 * len(self.estimates.coverage) if self.estimates else 0
        by_source = _ARRAYS_BY_KIND * len(line.defects) or 4 * len(line.stages)
        return by_source + by_method + by_sample + terms + logged


def scaled(group: Group, values: Floats, factors: Floats) -> Floats:
    """A group's penalties, and the odds of its rates, times these factors. 0 and 1 stay."""
    product = values * factors
    rates = np.array([[figure.quantity != "penalty"] for figure in group.inputs])
    return np.divide(product, product + (1 - values), out=product, where=rates)
