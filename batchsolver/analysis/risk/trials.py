"""Draws the trials, and costs plans in them.

Each group of figures has random numbers of its own, so a trial is the same whichever plans are
costed in it. Trials go in blocks, to bound the memory that a long line takes.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.drift import NINE_IN_TEN
from batchsolver.analysis.estimation.estimates import Estimates
from batchsolver.analysis.risk.logged import LoggedInputs
from batchsolver.analysis.risk.results import TRIALS, Quantity
from batchsolver.analysis.risk.uncertain import GroupKey, GroupValues, UncertainInputs, scaled
from batchsolver.model.arrays import Bools, Floats
from batchsolver.model.equipment import owned, sized, with_owned
from batchsolver.model.evaluation import UncostableError, by_stage, tolerated_defects, walk
from batchsolver.model.plan import Limit, Outcome, Plan, Station
from batchsolver.model.scenario import INVESTMENT, Scenario, capacities
from batchsolver.model.steps import steps_under
from batchsolver.search.run import Budget
from batchsolver.search.settings import Settings

# Half of the variance of a figure's factor is shared by its whole sort.
_SORTS: dict[Quantity, int] = {
    "incoming_defect_rate": 0,
    "defect_rate": 0,
    "bad_lot_defect_rate": 0,
    "bad_lots": 0,
    "escape_rate": 1,
    "coverage": 1,
    "false_reject_rate": 2,
    "rework_success": 3,
    "penalty": 4,
}
_SORT_COUNT = max(_SORTS.values()) + 1
_MOVED_BY_TRIALS: frozenset[Limit] = frozenset(("quality", "investment", "defects"))
_NUMBERS_AT_ONCE = 20_000_000  # in one block: 160 MB
_ARRAYS_BY_KIND = 30  # about so many are alive while a station is worked out
_ARRAYS_BY_STAGE = 4  # for a stage that has a defect rate of its own


class TrialBlock(NamedTuple):
    """Some of the trials."""

    values: GroupValues
    shared: Floats  # by sort and trial, the standard normal that its figures share; then drift's


class TrialResults(NamedTuple):
    """What one plan comes to in each trial."""

    cost: Floats
    defective_share: Floats
    investment: Floats
    defects: Floats  # for each unit shipped, with a row for each of `Trials.limited`

    @classmethod
    def joined(cls, blocks: Sequence["TrialResults"]) -> "TrialResults":
        """Put the trials of these blocks one after another."""
        return cls._make(np.concatenate(parts, axis=-1) for parts in zip(*blocks, strict=True))


class TriedPlan(NamedTuple):
    """A plan with its inputs as given, and in each trial."""

    outcome: Outcome
    results: TrialResults


class Trials:
    """The trials of one scenario, which follow from the seed, the uncertainty and any log."""

    def __init__(
        self, scenario: Scenario, settings: Settings, estimates: Estimates | None = None
    ) -> None:
        self.scenario = with_owned(scenario, scenario)  # no trial changes what the plant has
        self.settings, self.estimates = settings, estimates
        self.figures = UncertainInputs(self.scenario, estimates)
        self.log = LoggedInputs(self.figures, estimates, settings.drift) if estimates else None
        self.limited = np.flatnonzero(tolerated_defects(scenario.line) < np.inf)
        self.block_size = min(max(_NUMBERS_AT_ONCE // self._numbers_in_a_trial(), 1), TRIALS)

    def blocks(self, plans: Sequence[Plan]) -> Iterator[TrialBlock]:
        """Draw the figures that these plans need, in every trial."""
        return self.draw(self.figures.keys(plans))

    def draw(self, keys: Sequence[GroupKey]) -> Iterator[TrialBlock]:
        """Draw these groups of figures, in every trial."""
        # Nine times in ten the factor lies between 1 / (1 + u) and 1 + u.
        deviation = math.log1p(self.settings.uncertainty) / NINE_IN_TEN
        for first in range(0, TRIALS, self.block_size):
            size = min(self.block_size, TRIALS - first)
            shared = self._rng(first, 0).standard_normal((_SORT_COUNT, size))
            common = self.log.common(self._rng(first, 1), size) if self.log else None
            values = {}
            for key in keys:
                group, rng = self.figures.groups[key], self._rng(first, *self._stream(key))
                sorts = [_SORTS[figure.quantity] for figure in group.inputs]
                factor = rng.standard_normal((len(sorts), size))
                factor += shared[sorts]
                factor *= deviation * math.sqrt(0.5)
                if key is None:  # the rates in the lots already carry the average's factor
                    factor[list(self.figures.share_rows.values())] = 0
                centres = group.values[:, None]
                if self.log and common:
                    centres = self.log.draw(key, rng, common)
                values[key] = scaled(group, centres, np.exp(factor, out=factor))
            yield TrialBlock(values, np.vstack([shared, common.shared]) if common else shared)

    def cost(self, plan: Plan, values: GroupValues, budget: Budget) -> TrialResults:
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
        overrides, stations = self.figures.overrides(values), by_stage(self.scenario.line, plan)
        steps, sampled = steps_under(overrides, self.scenario, stations)
        end = walk(steps, overrides.trials, watch=lambda *_: budget.check())
        fixed, investment = needs = np.zeros((2, overrides.trials))
        for i, station in stations.items():
            needs += self._equipment(i, station, sampled[i].looks if i in sampled else None)
        if not np.isfinite(end.costs).all():
            raise UncostableError(UncostableError.__doc__)
        cost = end.costs.sum(axis=0) + fixed
        return TrialResults(cost, end.defective_share, investment, end.defects[self.limited])

    def results(self, plan: Plan, budget: Budget) -> TrialResults:
        """Cost one plan in every trial."""
        return TrialResults.joined([self.cost(plan, b.values, budget) for b in self.blocks([plan])])

    def capped(self, results: TrialResults) -> dict[Limit, tuple[Floats, Floats]]:
        """Return, for each limit that is set, what it caps by row and trial, and each row's cap."""
        limits = self.scenario.limits
        capped: dict[Limit, tuple[Floats, Floats]] = {}
        if limits.max_defective_share is not None:
            most = np.array([[limits.tolerated_defective_share]])
            capped["quality"] = results.defective_share[None], most
        if limits.max_investment is not None:
            capped["investment"] = results.investment[None], capacities(limits)[[INVESTMENT], None]
        if len(self.limited):
            most = tolerated_defects(self.scenario.line)[self.limited, None]
            capped["defects"] = results.defects, most
        return capped

    def meets_limits(self, tried: TriedPlan) -> Bools:
        """Return, for each trial, whether the plan meets all the limits."""
        is_allowed = _MOVED_BY_TRIALS.issuperset(tried.outcome.broken_limits)
        meets = np.full(len(tried.results.cost), is_allowed)
        for values, most in self.capped(tried.results).values():
            meets &= (values <= most).all(axis=0)
        return meets

    def _equipment(self, i: int, station: Station, looks: Floats | None) -> Floats:
        """Return the fixed cost and investment. A sample needs more testers as more lots fail."""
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

    def _stream(self, key: GroupKey) -> tuple[int, ...]:
        """Return the number of a group's stream. 0 and 1 are the shared factors and the log."""
        if key is None:
            return (2,)
        names = [method.name for method in self.scenario.line.stages[key[0]].methods]
        return 3, key[0], names.index(key[1])

    def _rng(self, *stream: int) -> "np.random.Generator":
        return np.random.default_rng(np.random.SeedSequence(self.settings.seed, spawn_key=stream))

    def _numbers_in_a_trial(self) -> int:
        """Estimate the numbers held at once in a trial of two plans that inspect everywhere.

        This sets the size of a block, and so which random numbers a trial gets.
        """
        line = self.scenario.line
        methods = [method for stage in line.stages for method in stage.methods]
        by_method = sum(3 + len(method.coverage) for method in methods)
        by_sample = _ARRAYS_BY_KIND * sum(method.sample_size is not None for method in methods)
        terms = 4 * max((method.accept_number or 0 for method in methods), default=0)
        logged = 2 * len(self.estimates.coverage) if self.estimates else 0
        stages = sum(1 for source in self.figures.sources if source.stage and not source.defect)
        by_source = _ARRAYS_BY_KIND * len(line.defects) + _ARRAYS_BY_STAGE * stages
        return by_source + by_method + by_sample + terms + logged


def rate_ranges(
    scenario: Scenario, estimates: Estimates, settings: Settings
) -> dict[str, tuple[float, float]]:
    """Return the 5th and 95th percentile in the trials of each defect rate that the log gave.

    The rate is the average over all lots. No plan is costed.
    """
    trials = Trials(scenario, settings, estimates)
    figures = trials.figures
    rows = figures.logged_rates
    if not rows:
        return {}
    rates = np.hstack([figures.overrides(b.values).rates[rows] for b in trials.blocks([])])
    ends = np.percentile(rates, [5, 95], axis=1).T.tolist()
    return {figures.sources[r].name: (low, high) for r, (low, high) in zip(rows, ends, strict=True)}
