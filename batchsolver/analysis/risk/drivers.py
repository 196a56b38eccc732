"""Finds the inputs to measure first: those that do the most to put the decision in doubt.

The decision rests on a few criteria: the saving, and how much of each limit the plan uses. The
trials show which inputs move each criterion. Those are then set to the ends of their ranges one at
a time, and ranked by the swing, weighted by how often that criterion turns out the other way.
"""

from collections.abc import Sequence

import numpy as np

from batchsolver.analysis.risk.results import TRIALS, Driver, Extreme
from batchsolver.analysis.risk.trials import TrialBlock, TrialResults, Trials, TriedPlan
from batchsolver.analysis.risk.uncertain import GroupKey, scaled
from batchsolver.model.arrays import Floats
from batchsolver.model.tolerances import LIMIT_TOLERANCE, TIE
from batchsolver.search.run import Budget

MAX_DRIVERS = 4
_SCREENED = 24  # for each criterion; chance alone lifts few inputs above one that matters
_LEAST_DOUBT = 0.02  # the money counts this much even where the plan wins every trial
_LEAST_SCORE = 0.04  # of the first driver's: a fifth of its swing
_MAX_USE = 10.0  # of a limit; it keeps a limit of 0 from giving infinite use

InputRow = tuple[GroupKey, int]  # a group, and a row of it


def criteria(trials: Trials, best: TrialResults, other: TrialResults | None) -> Floats:
    """Return, by trial, the saving or the profit, and then a row for the use of each limit."""
    money = (other.cost if other else 0) - best.cost
    uses = [
        (np.minimum(values, _MAX_USE * most) / np.maximum(most, 1e-300)).max(axis=0)
        for values, most in trials.capped(best).values()
    ]
    return np.array([money, *uses])


class Screen:
    """A screen gathers, block by block, how each input correlates with each criterion."""

    def __init__(self, keys: Sequence[GroupKey]) -> None:
        self._keys = keys
        self._sums: dict[GroupKey, Floats] = {}  # by figure: with each regressor, and with itself
        self._regressors: list[Floats] = []
        self._criteria = 0

    def add(self, block: TrialBlock, criteria: Floats) -> None:
        """Take in a block of trials, with each criterion's value in them."""
        regressors = np.vstack([np.ones(criteria.shape[1]), block.shared, criteria])
        self._regressors.append(regressors)
        self._criteria = len(criteria)
        for key in self._keys:
            values = block.values[key]
            sums = np.column_stack([values @ regressors.T, np.vecdot(values, values)])
            self._sums[key] = self._sums.get(key, 0) + sums

    def likeliest(self) -> list[InputRow]:
        """Return the inputs that correlate most with each criterion, beyond their sort's share."""
        shared, criteria = np.split(np.hstack(self._regressors), [-self._criteria])
        slopes = np.linalg.lstsq(shared.T, criteria.T)[0]
        sums = np.vstack([*self._sums.values()])
        with_rest = sums[:, len(shared) : -1] - sums[:, : len(shared)] @ slopes
        spread = sums[:, -1] - sums[:, 0] ** 2 / TRIALS
        varies = np.flatnonzero(spread > 1e-12 * sums[:, -1])  # beyond rounding
        strength = abs(with_rest[varies]) / np.sqrt(spread[varies, None])
        chosen = np.unique(varies[np.argsort(-strength, axis=0)[:_SCREENED]])
        figures = [(key, row) for key, rows in self._sums.items() for row in range(len(rows))]
        return [figures[n] for n in chosen.tolist()]


def drivers(
    trials: Trials,
    best: TriedPlan,
    other: TriedPlan | None,
    figures: Sequence[InputRow],
    budget: Budget,
) -> tuple[Driver, ...]:
    """Rank some figures by how much they matter to taking the best plan.

    Args:
        trials: Those that the plans have been through.
        best: The plan to take.
        other: The plan that it would replace, or its rival. With None, its own cost counts.
        figures: The candidates, from a `Screen`.
        budget: For costing the plans at the ends of their ranges.

    Returns:
        The few that matter most, in order.
    """
    if not figures:
        return ()
    ends = _ends(trials, figures, budget)
    swung, *others = _swung(trials, [t for t in (best, other) if t], figures, ends, budget)
    at_ends = criteria(trials, swung, others[0] if others else None).reshape(-1, len(figures), 2)
    in_trials = criteria(trials, best.results, other.results if other else None)

    rounding = np.full(len(in_trials), LIMIT_TOLERANCE)
    rounding[0] = 1e3 * TIE * best.outcome.breakdown.turnover
    swings = abs(at_ends[:, :, 1] - at_ends[:, :, 0])
    swings *= swings > rounding[:, None]
    # A criterion that is at one value in most trials has no range to compare a swing with.
    spans = np.maximum(
        np.ptp(np.percentile(in_trials, [5, 95], axis=1), axis=0), swings.max(axis=1)
    )
    fails = np.append((in_trials[0] < 0).mean() if other else 0, (in_trials[1:] > 1).mean(axis=1))
    doubt = fails * (1 - fails)
    doubt[0] = max(doubt[0], _LEAST_DOUBT)
    scores = doubt[:, None] * (swings / np.maximum(spans, 1e-300)[:, None]) ** 2
    totals = scores.sum(axis=0)

    meets = trials.meets_limits(TriedPlan(best.outcome, swung))

    def extreme(column: int) -> Extreme:
        return Extreme(
            value=ends.item(column),
            cost=swung.cost.item(column),
            saving=at_ends[0].item(column) if other else None,
            outgoing_ppm=1e6 * swung.defective_share.item(column),
            meets_limits=bool(meets[column]),
        )

    found = []
    for n in np.argsort(-totals, kind="stable")[:MAX_DRIVERS].tolist():
        if totals[n] > _LEAST_SCORE * totals.max():
            key, row = figures[n]
            group, is_money = trials.figures.groups[key], scores[:, n].argmax() == 0
            driver = Driver(
                input=group.inputs[row],
                value=group.values.item(row),
                low=extreme(2 * n),
                high=extreme(2 * n + 1),
                from_log=group.inputs[row] in trials.figures.fitted,
                matters_to=("saving" if other else "cost") if is_money else "limits",
            )
            found.append(driver)
    return tuple(found)


def _ends(trials: Trials, figures: Sequence[InputRow], budget: Budget) -> Floats:
    """Return each figure's 5th and 95th percentile in the trials, with its own value between."""
    groups, factor = trials.figures.groups, 1 + trials.settings.uncertainty
    # What a log leaves open has no formula, so those figures are drawn once more.
    drawn: dict[InputRow, list[Floats]] = {f: [] for f in figures if trials.figures.follows_log(*f)}
    if drawn:
        for block in trials.draw([*dict.fromkeys(key for key, _ in drawn)]):
            budget.check()
            for (key, row), parts in drawn.items():
                parts.append(block.values[key][row].copy())
    ends = []
    for key, row in figures:
        values = groups[key].values
        if (key, row) in drawn:
            low, high = np.percentile(np.concatenate(drawn[key, row]), [5, 95])
        else:
            low, high = scaled(groups[key], values[:, None], np.array([1 / factor, factor]))[row]
        ends.append((min(low, values[row]), max(high, values[row])))
    return np.array(ends)


def _swung(
    trials: Trials,
    plans: Sequence[TriedPlan],
    figures: Sequence[InputRow],
    ends: Floats,
    budget: Budget,
) -> list[TrialResults]:
    """Cost each plan with one figure at a time at its low and at its high end."""
    keys, groups = trials.figures.keys(t.outcome.plan for t in plans), trials.figures.groups
    blocks: list[list[TrialResults]] = [[] for _ in plans]
    for first in range(0, ends.size, trials.block_size):
        columns = range(first, min(first + trials.block_size, ends.size))
        values = {key: groups[key].values[:, None].repeat(len(columns), axis=1) for key in keys}
        for column in columns:
            key, row = figures[column // 2]
            values[key][row, column - first] = ends.item(column)
        for results, tried in zip(blocks, plans, strict=True):
            results.append(trials.cost(tried.outcome.plan, values, budget))
    return [TrialResults.joined(results) for results in blocks]
