"""Fits each stage's bad lots to the finds of its defects, lot by lot.

A lot's finds are pooled over the stations of the stage's own branch, and set against the units
with which it came to the first. So the finds rise in step with the rate, whatever is scrapped on
the way. A sample at the stage stands alone, since it sorts the very lots that are bad.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from batchsolver.analysis.estimation.estimates import (
    FEWEST_LOTS,
    TAIL,
    Estimate,
    Finding,
    LogCaution,
    LogPlace,
    LotDraws,
    LotFit,
)
from batchsolver.analysis.estimation.flow import TodaysStations
from batchsolver.analysis.estimation.mixture import Known, Mixture, Sorts
from batchsolver.analysis.estimation.units import UnitRows
from batchsolver.model.arrays import Floats
from batchsolver.model.fields import declarations
from batchsolver.model.line import Defect, Stage
from batchsolver.model.rules import bad_lots_fit_rate
from batchsolver.model.sampling import usual_rate

_BEYOND_CHANCE = 9.21  # of `Mixture.gain`: the 99th percentile of χ² for two more figures
_SHORTER = 3.0  # standard errors by which bad lots must be smaller to count as cut short
_LARGER = 2.0  # a typed Lot size so many times the log's is another sort of lot
_NORMAL_RANGE = 3.29  # standard errors from one end of a range to the other


class StageLots(NamedTuple):
    """The lots in which anything was inspected, with the finds of one stage's defects."""

    column: int  # of the first station that counted them
    sizes: Floats  # units
    inspected: Floats  # the same, less a share for each station that has no rows of the lot
    finds: Floats  # by lot and defect; with serials, a unit's finds share one count
    defects: list[Defect]
    coverage: Floats | None  # by defect, if the lots were sampled


class FittedLots(NamedTuple):
    """A stage's lots, and by defect the average that they have and its relative variance."""

    fit: LotFit
    rates: dict[str, float]
    variance: dict[str, float]


@dataclass(frozen=True, eq=False)
class _Evidence:
    inspected: Floats
    found: Floats
    mixture: Mixture
    sorts: Sorts
    draws: LotDraws

    def expected(self, most: int) -> tuple[Floats, Floats]:
        share, *chances = (figure.item() for figure in self.sorts)
        bad, usual, alike = (
            self.mixture.expected(chance, most) for chance in (*chances, self.mixture.average)
        )
        return share * bad + (1 - share) * usual, alike

    def draw(self, rng: "np.random.Generator", trials: int) -> LotDraws:
        shares, rates = self.draws
        picked = rng.integers(len(shares), size=trials)
        return LotDraws(shares[picked], {name: rate[picked] for name, rate in rates.items()})


class LotTable:
    """The rows that name a lot, along today's plan with its estimates in place."""

    def __init__(self, rows: UnitRows, today: TodaysStations) -> None:
        self.today, self.has_serials = today, rows.has_serials
        index: dict[LogPlace, int] = {place: j for j, place in enumerate(today.places[:-1])}
        columns = np.array([*(index.get(place, -1) for place in rows.places), -1])
        lot, names = pd.factorize(rows.frame["lot"])
        frame = rows.frame.assign(lot=lot, column=columns[rows.frame["at"]])
        frame = frame[(frame["lot"] >= 0) & (frame["column"] >= 0)]
        self._inspected, self._rejected = np.zeros((2, len(names), len(index)))
        cells = frame["lot"].to_numpy(), frame["column"].to_numpy()
        np.add.at(self._inspected, cells, frame["inspected"].to_numpy())
        np.add.at(self._rejected, cells, frame["share"].to_numpy())
        self._finds = frame.loc[frame["real"] > 0, ["lot", "column", "defect", "unit", "real"]]

    def of(self, stage: Stage) -> StageLots | None:
        """Return a stage's lots, or None if no station counted any with its defects."""
        today, line = self.today, self.today.scenario.line
        kinds = [k for k, d in enumerate(line.defects) if d.stage == stage.name and d.defect_rate]
        stations = [(line.stages[i], station) for i, station in today.stations.items()]
        columns = [
            j
            for j, (host, station) in enumerate(stations)
            if host.branch == stage.branch and today.reaches[kinds, j].any()
            if host.name == stage.name or not station.sample_size
        ]
        if is_sampled := bool(columns and today.samples[columns[0]]):
            columns = columns[:1]
            kinds = [k for k in kinds if today.coverage[k, columns[0]]]
        finds = self._finds[self._finds["column"].isin(columns)]
        finds = finds[finds["defect"].isin([line.defects[k].name for k in kinds])]

        inspected = self._inspected[:, columns]
        lost = [
            1 - (station.on_reject == "rework") * host.method(station.method).rework_success
            for host, station in map(stations.__getitem__, columns)
        ]
        scrapped = self._rejected[:, columns] * lost
        entered = np.where(inspected > 0, inspected + scrapped.cumsum(axis=1) - scrapped, 0)
        sizes, counts_units = entered.max(axis=1, initial=0), inspected.any(axis=0)
        # A station that lists only its rejects is taken to have seen every lot.
        was_there = np.where(counts_units, inspected, sizes[:, None]) > 0
        finds = finds.assign(column=np.searchsorted(columns, finds["column"]))
        finds = finds[was_there[finds["lot"], finds["column"]]]
        if finds.empty:
            return None

        real = finds["real"]
        counts = real.where(finds["unit"] < 0, real / real.groupby(finds["unit"]).transform("sum"))
        by_station = np.bincount(finds["column"], counts, len(columns)) / (sizes @ was_there)
        seen = np.rint(sizes * (was_there @ by_station) / by_station.sum())
        which, names = pd.factorize(finds["defect"].map(line.defect_index), sort=True)
        table = np.zeros((len(sizes), len(names)))
        np.add.at(table, (finds["lot"].to_numpy(), which), counts.to_numpy())
        kept = (seen > 0) | table.any(axis=1)
        return StageLots(
            column=columns[counts_units.argmax()],
            sizes=sizes[kept],
            inspected=np.maximum(seen[kept], 1),
            finds=table[kept],
            defects=[line.defects[k] for k in names],
            coverage=today.coverage[list(names), columns[0]] if is_sampled else None,
        )

    def fit(
        self, stage: Stage, rates: Mapping[str, Estimate], has_size: bool, part: float
    ) -> tuple[FittedLots | None, list[Finding]]:
        """Fit one stage's lots.

        Args:
            stage: With the figures that are typed.
            rates: Those that came from the log, as if all lots were alike.
            has_size: Whether its Lot size is typed.
            part: The share of the log that these rows are, and so of the evidence that is asked.
        """
        if (lots := self.of(stage)) is None:
            return None, []

        def finding(kind: LogCaution, defect: str | None = None, **figures: float) -> Finding:
            return Finding(kind, defect, stage.name, None, **figures)

        if (count := len(lots.sizes)) < FEWEST_LOTS * part:
            return None, [finding("few_lots", count=count)]
        fitter = _StageFit(stage, lots, self.has_serials)
        if not fitter.varies(_BEYOND_CHANCE * part):
            return None, [finding("lots_alike", count=count)]
        size = round(float(lots.sizes.mean()))
        findings = []
        if has_size and lots.coverage is None and (stage.lot_size or 0) > _LARGER * size:
            findings.append(finding("smaller_lots", count=size, expected=stage.lot_size or 0))
        sizes = declarations(Stage)["lot_size"].range
        gives_size = not has_size and sizes.low <= size <= sizes.high
        place = self.today.places[lots.column]
        if not (clash := fitter.clash()):
            fitted = fitter.fitted(place, size if gives_size else None, rates)
            if not (clash := self._unfit(stage, fitted)):
                return fitted, findings
        return None, [finding("lots_clash", clash.name, count=clash.defect_rate)]

    def _unfit(self, stage: Stage, fitted: FittedLots) -> Defect | None:
        """Return a defect, even one with no finds, that the model refuses with these lots."""
        if share := fitted.fit.bad_lots:
            stage = replace(stage, bad_lots=share.value)
        for defect in self.today.scenario.line.defects:
            rate = fitted.rates.get(defect.name, defect.defect_rate)
            if defect.stage == stage.name and bad_lots_fit_rate(
                stage, replace(defect, defect_rate=rate)
            ):
                return defect
        return None


class _StageFit:
    """Goes between the chance of a find, which the mixture has, and the rates of the defects."""

    def __init__(self, stage: Stage, lots: StageLots, counts_units: bool) -> None:
        self.stage, self.lots = stage, lots
        opportunities = np.array([defect.opportunities for defect in lots.defects])
        total, found = int(opportunities.sum()), np.rint(lots.finds.sum(axis=1))
        self.at_once = total if counts_units else 1  # opportunities that make one chance of a find
        chances = lots.inspected * (total // self.at_once)
        self.mixture = Mixture(np.maximum(chances, found), found)
        self.mix = lots.finds.sum(axis=0) / lots.finds.sum()
        self.rates = np.array([defect.defect_rate for defect in lots.defects])
        # A defect's rate is `worth` times its share of the finds at each opportunity. The log's
        # average allows for the coverage, except at a sample, whose average leans to bad lots.
        self.worth = self.rates / (self.mix * self._each(np.array(self.mixture.average)))
        if lots.coverage is not None:
            self.worth = total / (opportunities * lots.coverage)
        self.typed = np.array([d.bad_lot_defect_rate for d in lots.defects], dtype=float)
        bad = 1 - (1 - min((self.typed / self.worth).sum(), 1 - 1e-9)) ** self.at_once
        self.known = Known(stage.bad_lots or None, None if np.isnan(bad) else bad)

    def varies(self, threshold: float) -> bool:
        """Return whether the lots differ by more than chance allows."""
        return self.mixture.gain(self.mixture.held(Known())) > threshold

    def clash(self) -> Defect | None:
        """Return a defect whose typed rate in bad lots does not fit the log's share of them."""
        if self.known.share or np.isnan(self.typed).all():
            return None
        wrong = self.typed < self.rates
        if self.known.bad is None:  # else the share is fitted to the typed rates
            wrong |= self.typed * self.mixture.held(self.known).share > self.rates
        elif self.known.bad <= self.mixture.average:
            wrong[:] = True
        return self.lots.defects[wrong.argmax()] if wrong.any() else None

    def fitted(
        self, place: LogPlace, lot_size: int | None, logged: Mapping[str, Estimate]
    ) -> FittedLots:
        """Return the figures with their ranges. `logged` has the rates that came from the log."""
        lots, mixture, rng = self.lots, self.mixture, np.random.default_rng(0)
        names, is_blank = [d.name for d in lots.defects], np.isnan(self.typed)
        sorts = mixture.held(self.known)
        peak, sample = mixture.free(sorts, self.known)
        is_bad, rates, weights = mixture.is_bad(peak), self.rates, lots.sizes
        if lots.coverage is None:
            sample = self._by_units(sample, is_bad)
        else:
            sorts, weights = peak, np.ones(len(is_bad))
            found = self._rates(peak.average, self.mix)[0].clip(0, 1 - 1e-9)
            rates = np.where([name in logged for name in names], found, rates)

        bad_finds, units = is_bad @ lots.finds, float(is_bad @ lots.inspected)
        mix = bad_finds + self.mix  # one more find, so that a rare defect follows the others
        (share,), (bad,) = self._allowed(
            sorts.share, self._rates(sorts.bad, mix / mix.sum()), rates
        )
        drawn = self._rates(sample.bad, rng.dirichlet(mix, len(sample.bad)))
        at_average = drawn * rates / self._rates(sample.average, self.mix)
        shares, at_average = self._allowed(sample.share, at_average, rates)
        unseen = [_unseen_error(logged.get(name)) for name in names]
        drawn *= np.exp(rng.standard_normal(drawn.shape) * unseen)

        draws = LotDraws(shares, dict(zip(names, at_average.T, strict=True)))
        bad_lots = _estimate(share, sample.share, is_bad.sum(), len(is_bad))
        fit = LotFit(
            place=place,
            lot_size=lot_size,
            bad_lots=None if self.known.share else bad_lots,
            bad_rates={
                names[k]: _estimate(bad[k], drawn[:, k], bad_finds[k], units)
                for k in np.flatnonzero(is_blank).tolist()
            },
            evidence=_Evidence(lots.inspected, mixture.finds, mixture, sorts, draws),
        )
        gap = (bad - usual_rate(rates, bad, share)) / rates
        variance = share * (1 - share) * gap**2 * (weights**2).sum() / weights.sum() ** 2
        by_name = (dict(zip(names, figure.tolist(), strict=True)) for figure in (rates, variance))
        return FittedLots(fit, *by_name)

    def _rates(self, chances: Floats, mix: Floats) -> Floats:
        """Return a row of the defects' rates for each chance of a find, with this mix of finds."""
        rates: Floats = self._each(chances)[:, None] * self.worth * mix
        return rates

    def _allowed(self, shares: Floats, bad: Floats, rates: Floats) -> tuple[Floats, Floats]:
        """Return the nearest shares and rows of rates in bad lots that fit all that is typed."""
        is_blank = np.isnan(self.typed)
        if self.known.share:
            shares = np.full_like(shares, self.known.share)
        else:
            shares = np.minimum(shares, (rates / self.typed).min(where=~is_blank, initial=1))
        most = np.minimum(rates / shares[:, None], 1)
        return shares, np.where(is_blank, np.clip(bad, rates, most), self.typed)

    def _each(self, chance: Floats) -> Floats:
        """Return the chance at each opportunity that gives this chance of a find."""
        return 1 - (1 - chance) ** (1 / self.at_once)

    def _by_units(self, sample: Sorts, is_bad: Floats) -> Sorts:
        """Where bad lots were cut short, take their share of the units, as the model's lots do."""
        sizes = self.lots.sizes
        terms = (is_bad - is_bad.mean()) * (sizes - sizes.mean())
        if self.known.share or terms.sum() >= -_SHORTER * np.sqrt(len(terms) * terms.var()):
            return sample
        ratio = np.average(sizes, weights=is_bad) / np.average(sizes, weights=1 - is_bad)
        return sample._replace(share=sample.share * ratio / (1 - sample.share * (1 - ratio)))


def _unseen_error(rate: Estimate | None) -> float:
    """Return the relative error that a rate has beyond its count's, from the defects not seen."""
    if rate is None or not rate.low:
        return 0.0
    variance = (np.log(rate.high / rate.low) / _NORMAL_RANGE) ** 2 - 1 / rate.count
    return float(np.sqrt(max(variance, 0)))


def _estimate(value: float, sample: Floats, count: float, out_of: float) -> Estimate:
    low, high = np.quantile(sample, [TAIL, 1 - TAIL]).clip(0, 1)
    return Estimate(*map(float, (value, min(low, value), max(high, value), count, out_of)))
