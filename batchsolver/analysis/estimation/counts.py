"""Turns the log's counts into rates and coverages, with the error that chance leaves in them.

The defects that reached a station are those that it found and those that turned up later, scaled
up for the units scrapped between. So each defect's counts are added up from the customer back.

For the error, a count n is taken as a gamma variable of shape n. Each figure is then a ratio of
such sums, which with nothing to scale up is Jeffreys' beta distribution of a proportion.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from batchsolver.analysis.estimation.estimates import Log, LogCell
from batchsolver.analysis.estimation.flow import TodaysFlow, TodaysStations
from batchsolver.model.arrays import Bools, Floats, Ints

PRIOR = 0.5  # Jeffreys': so much of a defect is added to those found, and to those missed


class LogTable:
    """The log laid out along today's plan, with the figures that it is to give.

    There is a row for each defect, and the columns are those of `TodaysStations`.
    """

    def __init__(self, today: TodaysStations, log: Log) -> None:
        self.today, self.log = today, log
        self.names = [defect.name for defect in today.scenario.line.defects]
        row, column = today.scenario.line.defect_index, {p: j for j, p in enumerate(today.places)}
        self.found = np.zeros(today.reaches.shape)
        self.astray: dict[LogCell, float] = {}  # finds where today's plan has no station
        for cell, count in log.counts.items():
            if (j := column.get((cell.stage, cell.method))) is not None:
                self.found[row[cell.defect], j] = count
            elif count:
                self.astray[cell] = count
        has_returns = any(cell.stage is None for cell in log.counts)
        self.reported = log.escapes_reported if has_returns else 0.0

        self.blank_rates = np.array([name not in log.typed_rates for name in self.names])
        self.blank = today.reaches & ~today.samples  # the coverages to estimate
        self.blank[:, -1] = False
        for cell in log.typed_coverage:
            if (j := column.get((cell.stage, cell.method))) is not None:
                self.blank[row[cell.defect], j] = False
        self.has_blanks = self.blank_rates | self.blank.any(axis=1)

        # No typed coverage accounts for these finds. Without returns, the tail follows the last.
        self.untyped = (self.found > 0) & (today.coverage == 0)
        self.untyped[:, -1] = False
        self.in_tail = ~np.logical_or.accumulate(self.untyped[:, ::-1], axis=1)[:, ::-1]
        self.in_tail[:, :-1] &= not has_returns

    def cell(self, row: int, column: int) -> LogCell:
        """Return the defect and the inspection at this place."""
        return LogCell(self.names[row], *self.today.places[column])


class _Sum(NamedTuple):
    """A number of defects: as counted, and its mean and variance with the prior."""

    value: Floats
    mean: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class LogCounts:
    """The log's counts in a flow of units, with the rows and columns of `LogTable`.

    A defect's tail is the end of its path, where typed figures say what share of it is logged:
    the customer, or with no customer's rows its last stations. The finds there are pooled.
    """

    found: Floats  # before the tail
    pooled: Floats  # by defect, the finds in its tail
    in_tail: Bools
    inferred: Floats  # the share of the copies that end here as a defect, for each pooled find
    observed: Bools  # by defect, whether anything in its tail could have found it
    copies: Floats
    found_weight: Floats
    carry: Floats
    opportunities: Floats  # by defect, the copies at its first column
    repeats: Ints
    blank_rates: Bools
    blank: Bools  # the coverages to estimate
    lot_variance: Floats | float = 0.0  # by defect, what whole lots add to that of its rate

    @classmethod
    def of(cls, table: LogTable, flow: TodaysFlow) -> Self:
        """Put the log's finds into a flow of units."""
        found, in_tail, reaches = table.found, table.in_tail, table.today.reaches
        ends = np.where(in_tail, flow.found_weight * flow.logged, 0)
        goes_on = np.where(in_tail, (1 - ends) / flow.carry, 1).clip(0)
        entering = np.column_stack([np.ones(len(found)), goes_on[:, :-1]]).cumprod(axis=1)
        expected = (in_tail * entering * flow.copies * flow.logged).sum(axis=1)
        opportunities = flow.copies[np.arange(len(found)), reaches.argmax(axis=1)]
        ends[:, -1] = 1
        return cls(
            found=found * ~in_tail,
            pooled=(found * in_tail).sum(axis=1),
            in_tail=in_tail,
            inferred=entering * ends / np.where(expected > 0, expected, opportunities)[:, None],
            observed=expected > 0,
            copies=flow.copies,
            found_weight=flow.found_weight,
            carry=flow.carry,
            opportunities=opportunities,
            repeats=table.today.repeats,
            blank_rates=table.blank_rates,
            blank=table.blank,
        )

    @property
    def rates(self) -> Floats:
        """Return each defect's rate. A rate of 1 or more shows that the log cannot be right."""
        return self._sums[0].value / self.opportunities

    @property
    def reached(self) -> Floats:
        """Return the defects that came to each station."""
        return self.found + self._sums[1].value

    @property
    def coverage(self) -> Floats:
        """Return the coverage of one look. A station that never found a defect is blind to it."""
        catch = (self.found + PRIOR) / (self.reached + 2 * PRIOR)
        return _one_look(catch * (self.found > 0), self.repeats)

    def quantiles(self, chance: float) -> Floats:
        """Return this quantile of each blank rate, and then of each blank coverage."""
        found = self.found[self.blank]
        missed = _Sum._make(figure[self.blank] for figure in self._sums[1])
        catch = _quantile(chance, _Sum(found, found + PRIOR, found + PRIOR), missed)
        rates = _quantile(chance, self._sums[0], self._without_defect)
        repeats = self.repeats[np.nonzero(self.blank)[1]]
        return np.concatenate([rates[self.blank_rates], _one_look(catch, repeats)])

    def with_lots(self, lot_variance: Floats, magnified: Floats) -> Self:
        """Add the variance of whole lots to each rate's own, which is `magnified` so many times."""
        own = self._sums[0].variance / self.opportunities**2
        return replace(self, lot_variance=lot_variance + own * np.maximum(magnified - 1, 0))

    def draw(self, rng: "np.random.Generator", trials: int) -> Floats:
        """Draw figures that the log allows, with the rows of `quantiles` and a column a trial.

        They are drawn together, as the figures of one defect rest on the same counts.
        """

        def gamma(shapes: Floats) -> Floats:
            return rng.standard_gamma(shapes[:, None], (len(shapes), trials))

        def prior(count: int) -> Floats:
            return PRIOR * rng.standard_normal((count, trials)) ** 2  # a gamma of shape ½, faster

        pooled = gamma(self.pooled + PRIOR)
        present, rates = np.zeros_like(pooled), self.blank_rates.sum()
        drawn = np.empty((rates + self.blank.sum(), trials))
        place = rates + self.blank.cumsum().reshape(self.blank.shape) - 1
        for j in reversed(range(self.found.shape[1])):
            present *= self.carry[:, j, None]
            found, finders = np.zeros_like(pooled), np.flatnonzero(self.found[:, j])
            found[finders] = gamma(self.found[finders, j])
            rows, copies = np.flatnonzero(self.blank[:, j]), self.copies[:, j, None]
            hits, misses = found[rows] + prior(len(rows)), present[rows] * copies[rows]
            misses[self.in_tail[rows, j]] += prior(self.in_tail[rows, j].sum())
            drawn[place[rows, j]] = _one_look(hits / (hits + misses), self.repeats[j])
            present += found * (self.found_weight[:, j, None] / copies)
            present += pooled * self.inferred[:, j, None]
        _, mean, variance = self._without_defect
        without = gamma(mean**2 / variance) * (variance / mean)[:, None]
        present *= self.opportunities[:, None]
        drawn[:rates] = (present / (present + without))[self.blank_rates]
        return drawn

    @cached_property
    def _sums(self) -> tuple[_Sum, _Sum]:
        """Return the defects of each kind that were made, and those that each station missed."""
        # The rows are the counted part, its variance and the part for a pooled find, for each copy.
        parts, missed = np.zeros((3, len(self.found))), np.zeros((3, *self.found.shape))
        for j in reversed(range(self.found.shape[1])):
            carry, weight = self.carry[:, j], self.found_weight[:, j] / self.copies[:, j]
            missed[:, :, j] = parts = parts * [carry, carry**2, carry]
            found = self.found[:, j]
            parts = parts + np.array([weight * found, weight**2 * found, self.inferred[:, j]])

        def total(parts: Floats, copies: Floats, pooled: Floats, prior: Bools | bool) -> _Sum:
            more = PRIOR * prior
            counted, variance, each = parts * [copies, copies**2, copies]
            mean = counted + each * (pooled + PRIOR) + more
            return _Sum(counted + each * pooled, mean, variance + each**2 * (pooled + PRIOR) + more)

        return (
            total(parts, self.opportunities, self.pooled, False),
            total(missed, self.copies, self.pooled[:, None], self.in_tail),
        )

    @cached_property
    def _without_defect(self) -> _Sum:
        """Return the opportunities with no defect, whose variance makes up that of the rate."""
        made, count = self._sums[0], self.opportunities
        mean = np.maximum(count - made.value, 0) + PRIOR
        rate = made.mean / (made.mean + mean)
        # `due` is the variance that the count of defects should have. The ratio already gets some
        # from that count itself, and these opportunities supply the rest.
        due = made.variance - rate**2 * count + self.lot_variance * count**2
        variance = np.clip((due - (1 - rate) ** 2 * made.variance) / rate**2, mean, mean**2 / PRIOR)
        return _Sum(mean - PRIOR, mean, variance)


def _one_look(catch: Floats, repeats: Ints) -> Floats:
    """Return the coverage with which so many looks catch this share."""
    return catch if (repeats == 1).all() else 1 - (1 - catch) ** (1 / repeats)


def _quantile(chance: float, hits: _Sum, misses: _Sum) -> Floats:
    """Return a quantile of hits / (hits + misses), taking each as a gamma variable."""
    from scipy.special import betaincinv

    share: Floats = betaincinv(
        hits.mean**2 / hits.variance, misses.mean**2 / misses.variance, chance
    )
    scaled = share * hits.variance / hits.mean
    return scaled / (scaled + (1 - share) * misses.variance / misses.mean)
