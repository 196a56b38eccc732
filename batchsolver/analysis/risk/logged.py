"""Draws the figures that came from a log: first as its counts allow, and then with drift."""

from typing import NamedTuple

import numpy as np

from batchsolver.analysis.estimation.counts import PRIOR
from batchsolver.analysis.estimation.drift import drift_of
from batchsolver.analysis.estimation.estimates import Estimate, Estimates
from batchsolver.analysis.risk.uncertain import BELOW_ONE, GroupKey, UncertainInputs, odds_times
from batchsolver.model.arrays import Floats
from batchsolver.model.sampling import usual_rate


class LogDraw(NamedTuple):
    """What all groups of figures have in common, in some trials."""

    counted: Floats  # the rates and coverages, as `SamplingError.draw` gives them
    shared: Floats  # the standard normal of the drift that all defects share


class LoggedInputs:
    """The figures of a scenario as its log allows them to be in the next period."""

    def __init__(self, figures: UncertainInputs, estimates: Estimates, drift: float | None) -> None:
        self._figures, self._estimates = figures, estimates
        self.drift = drift_of(estimates.history, drift)

    def common(self, rng: "np.random.Generator", trials: int) -> LogDraw:
        """Draw what the groups have in common."""
        return LogDraw(self._estimates.error.draw(rng, trials), rng.standard_normal(trials))

    def draw(self, key: GroupKey, rng: "np.random.Generator", common: LogDraw) -> Floats:
        """Draw a group's figures, by row and trial. Those that were typed stay as they are."""
        group, trials = self._figures.groups[key], len(common.shared)
        rows = group.values[:, None].repeat(trials, axis=1)
        rows[list(group.counted)] = common.counted[list(group.counted.values())]
        if key is None:
            self._draw_rates(rows, rng, common.shared)
        elif found := self._figures.fitted.get(group.inputs[0]):
            # False calls come and go with a tester's set-up, and not with the process.
            drift = self.drift.deviation() * rng.standard_normal(trials)
            rows[0] = odds_times(_proportions(found, rng, trials), np.exp(drift))
        return rows

    def _draw_rates(self, rows: Floats, rng: "np.random.Generator", shared: Floats) -> None:
        """Add drift and lots to the line's group, whose logged rates are averages until then."""
        figures, drift, trials = self._figures, self.drift, len(shared)
        logged = figures.logged_rates
        own = rng.standard_normal((len(logged), trials))
        moves = np.zeros((len(figures.sources), trials))
        moves[logged] = np.sqrt(drift.shared) * shared + np.sqrt(1 - drift.shared) * own
        moves *= [[drift.deviation(source.name)] for source in figures.sources]
        steady = [row for row in logged if row not in figures.lots]
        rows[steady] = odds_times(rows[steady], np.exp(moves[steady]))

        inputs = figures.groups[None].inputs
        drawn = {name: fit.evidence.draw(rng, trials) for name, fit in self._estimates.lots.items()}
        for row, lots in figures.lots.items():
            source = figures.sources[row]
            average = rows[row] if row in logged else np.full(trials, source.rate)
            has_fitted_rate = inputs[lots.rate_row] in figures.fitted
            if has_fitted_rate:
                rows[lots.rate_row] = drawn[lots.stage].bad_rates[source.name]
            if lots.share_row is not None:
                rows[lots.share_row] = np.minimum(drawn[lots.stage].bad_lots, BELOW_ONE)
            share, bad = lots.share(rows), rows[lots.rate_row]
            if has_fitted_rate or lots.share_row is not None:
                before = np.maximum(source.rate, share * bad)  # the fit held the average
            else:
                before = average = np.maximum(average, share * bad)  # typed lots set a floor
            # Both sorts of lot follow the average, until all of a bad lot is defective.
            average = odds_times(average, np.exp(moves[row]))
            bad = np.minimum(bad * average / np.maximum(before, 1e-300), 1)
            rows[row] = np.minimum(usual_rate(average, bad, share), 1)
            rows[lots.rate_row] = bad


def _proportions(found: Estimate, rng: "np.random.Generator", trials: int) -> Floats:
    """Draw a chance for one look, from the units that all of a station's looks rejected."""
    share = rng.beta(found.count + PRIOR, max(found.out_of - found.count, 0) + PRIOR, trials)
    if not 0 < found.count < found.out_of:
        return share
    one_look: Floats = np.log1p(-found.value) / np.log1p(-found.count / found.out_of)
    return 1 - (1 - share) ** one_look
