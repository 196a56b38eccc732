"""Fits a log whose rows also give the units inspected, serials, false calls, lots or dates.

The units, the scaled counts and the false reject rates all rest on how many units came to each
station, and that rests on them. So the plain fit is repeated until they settle.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import betaincinv

from batchsolver.analysis.estimation.counts import PRIOR
from batchsolver.analysis.estimation.estimates import (
    TAIL,
    Cluster,
    Estimate,
    Estimates,
    Finding,
    Fit,
    Log,
    LogCell,
    LogPlace,
    LogRefusal,
)
from batchsolver.analysis.estimation.fit import PlanFit, estimate, fit_plan, with_estimates
from batchsolver.analysis.estimation.flow import TodaysFlow, TodaysStations
from batchsolver.analysis.estimation.history import History, history_of
from batchsolver.analysis.estimation.lots import FittedLots, LotTable
from batchsolver.analysis.estimation.units import StationUnits, UnitRows
from batchsolver.model.plan import Plan
from batchsolver.model.scenario import Scenario

_SETTLED = 1e-6  # a round that changes no figure by more than this share of it is the last
_MAX_ROUNDS = 60  # most lines need under ten; false calls that fail samples need thirty
_AT_ODDS = 0.2  # the share by which Inspected may differ from the units that the model has there


@dataclass(frozen=True, kw_only=True, eq=False)
class LogRows:
    """A log's rows, and which of the figures that they can give are typed."""

    rows: pd.DataFrame  # as a `Tally` has them
    tells_false_calls: bool = False
    typed_false_rejects: frozenset[LogPlace] = frozenset()
    typed_lot_sizes: frozenset[str] = frozenset()  # by stage; any other is a stand-in
    without_lots: frozenset[str] = frozenset()  # the stages that are to get no bad lots
    part: float = 1.0  # of the whole log


def estimate_from_rows(base: Scenario, log: Log, export: LogRows) -> Fit:
    """Fill the blanks of a line from its log, as `estimate` does, and from the log's rows.

    Where `log.units` is 0, the rows give the units.
    """
    rows = UnitRows(export.rows)
    stations = rows.stations()
    estimates, findings = estimate(base, log, _Settling(export, stations))
    if estimates is None:
        # Units that are counted wrongly may be the cause.
        return Fit(None, (*findings, *rows.doubts()))
    more = [*rows.doubts()]
    if lots := _lots(with_estimates(base, estimates), estimates, export, rows, more):
        fits = {stage: found.fit for stage, found in lots.items()}
        rates = {
            name: replace(estimates.rates[name], value=rate)
            for found in lots.values()
            for name, rate in found.rates.items()
            if name in estimates.rates
        }
        # The sizes are left for the reader to check, as a sample may not fit them.
        unsized = {stage: replace(fit, lot_size=None) for stage, fit in fits.items()}
        with_lots = with_estimates(base, replace(estimates, rates=rates, coverage={}, lots=unsized))
        variance = {name: v for found in lots.values() for name, v in found.variance.items()}
        estimates, findings = estimate(with_lots, log, _Settling(export, stations, variance))
        if estimates is None:
            return Fit(None, findings)
        estimates = replace(estimates, lots=fits)
    if "date" in export.rows and export.part == 1:
        inspected = _output(base, estimates.plan, rows, stations)
        halves = _Halves(base, log, export, estimates, inspected)
        history = _history(rows, estimates, inspected)
        estimates = replace(estimates, history=history, halves=halves)
    return Fit(estimates, (*findings, *more))


class _Figures(NamedTuple):
    """What one round makes of the rows."""

    log: Log
    false_rejects: dict[LogPlace, Estimate]

    def is_near(self, other: "_Figures") -> bool:
        def values(figures: _Figures) -> list[float]:
            rates = (figures.false_rejects.get(place) for place in self.false_rejects)
            log = figures.log
            return [log.units, *log.counts.values(), *(r.value if r else 0 for r in rates)]

        return np.allclose(values(self), values(other), rtol=_SETTLED, atol=0)


@dataclass(frozen=True)
class _Settling:
    """Fits the rows under one plan, in place of `fit_plan`."""

    export: LogRows
    stations: Mapping[LogPlace, StationUnits]
    lot_variance: Mapping[str, float] = field(default_factory=dict)  # relative, by defect

    def __call__(self, base: Scenario, plan: Plan, log: Log) -> PlanFit:
        today = TodaysStations(base, plan)
        counter = _counter(today, self.stations)
        if not log.units and counter is None:
            return PlanFit(Fit(None, (Finding("no_units"),)))
        if refusals := tuple(self._scrapped(today)):
            return PlanFit(Fit(None, refusals))
        counts = dict.fromkeys(log.counts, 0.0)
        for place, station in self.stations.items():
            cells = (LogCell(name, *place) for name in station.defects)
            counts.update(zip(cells, station.shares.tolist(), strict=True))
        inspected = 0.0 if counter is None else self.stations[today.places[counter]].inspected
        first = replace(
            log,
            counts=counts,
            units=log.units or inspected,
            fitted_lots=frozenset(self.lot_variance),
        )
        figures, scenario = _Figures(first, {}), base
        for _ in range(_MAX_ROUNDS):
            (estimates, findings), flow = fit_plan(scenario, plan, figures.log)
            if estimates is None or flow is None:
                return PlanFit(Fit(None, findings))
            growth = 1.0 if log.units else inspected / flow.units.item(counter or 0)
            looked = self._looked(today, flow, growth)
            if refusals := tuple(self._too_many(looked, today)):
                return PlanFit(Fit(None, refusals))
            before, figures = figures, self._next(figures, today, flow, looked, growth)
            if (
                figures.is_near(before)
                and figures.log.variance.keys() == before.log.variance.keys()
            ):
                break
            only = replace(estimates, rates={}, coverage={}, false_rejects=figures.false_rejects)
            scenario = with_estimates(base, only)
        else:
            return PlanFit(Fit(None, (Finding("unsettled"),)))
        clusters = self._clusters(before.log) if "serial" in self.export.rows else {}
        estimates = replace(estimates, false_rejects=figures.false_rejects, clusters=clusters)
        return PlanFit(Fit(estimates, (*findings, *self._cautions(today, looked))), flow)

    def _looked(
        self, today: TodaysStations, flow: TodaysFlow, growth: float
    ) -> dict[LogPlace, float]:
        """Return the units that were looked at, at each of today's places that has rows."""
        looked = {}
        for j, place in enumerate(today.places):
            if station := self.stations.get(place):
                looked[place] = growth * flow.units.item(j)
                if j in flow.sampled:  # how many lots were sorted is better counted than modelled
                    looked[place] = (
                        station.inspected or looked[place] * flow.sampled[j].looks.item()
                    )
        return looked

    def _next(
        self,
        last: _Figures,
        today: TodaysStations,
        flow: TodaysFlow,
        looked: Mapping[LogPlace, float],
        growth: float,
    ) -> _Figures:
        """Return the figures that the rows give in this flow of units."""
        counts, index = dict(last.log.counts), today.scenario.line.defect_index
        totals, variances = np.zeros((2, len(index)))
        false_rejects = {}
        for place, units in looked.items():
            station, j = self.stations[place], today.places.index(place)
            if kinds := [index[name] for name in station.defects]:
                found, variance = station.scaled(
                    units, flow.copies[kinds, j] * units / flow.units[j]
                )
                cells = (LogCell(name, *place) for name in station.defects)
                counts.update(zip(cells, found.tolist(), strict=True))
                totals[kinds] += found
                variances[kinds] += variance
            if self._gives_false_rejects(place, today):
                rate = _false_rejects(station, units, today.repeats.item(j))
                if today.samples[j] and (was := last.false_rejects.get(place)):
                    # False calls fail lots, whose sorting thins them, so a full step overshoots.
                    rate = replace(rate, value=math.sqrt(rate.value * was.value))
                false_rejects[place] = rate
        relative = dict(self.lot_variance)
        for name, k in index.items():
            if variances[k]:
                relative[name] = relative.get(name, 0) + variances.item(k) / totals.item(k) ** 2
        log = replace(last.log, counts=counts, units=last.log.units * growth, variance=relative)
        return _Figures(log, false_rejects)

    def _is_blank(self, place: LogPlace) -> bool:
        """Return whether the log is asked for this station's false reject rate."""
        is_typed = place in self.export.typed_false_rejects
        return self.export.tells_false_calls and place[0] is not None and not is_typed

    def _gives_false_rejects(self, place: LogPlace, today: TodaysStations) -> bool:
        """Return whether it can give that rate, which is only so where false calls are cleared."""
        reworks = (s for s in today.stations.values() if s.on_reject == "rework")
        return self._is_blank(place) and any((s.stage, s.method) == place for s in reworks)

    def _scrapped(self, today: TodaysStations) -> Iterator[Finding]:
        """Yield each station at which the model would scrap the false calls that were cleared."""
        for i, used in today.stations.items():
            place, method = (
                (used.stage, used.method),
                today.scenario.line.stages[i].method(used.method),
            )
            calls = self.stations[place].false_calls if place in self.stations else 0
            # With On reject at best, today's plan is costed with whichever is cheaper.
            may_scrap = "scrap" in method.handlings and not method.destructive
            if calls and may_scrap and self._is_blank(place):
                yield Finding("false_calls_scrapped", None, *place, calls)

    def _too_many(
        self, looked: Mapping[LogPlace, float], today: TodaysStations
    ) -> Iterator[Finding]:
        """Yield each place that rejected as many units as came to it."""
        for place, units in looked.items():
            station = self.stations[place]
            is_modelled = today.samples[today.places.index(place)] and not station.inspected
            calls = station.false_calls * self._gives_false_rejects(place, today)
            has_serials = "serial" in self.export.rows
            if (calls or has_serials) and station.rejected + calls >= units and not is_modelled:
                kind: LogRefusal = "too_many_units" if has_serials else "too_many_rows"
                yield Finding(kind, None, *place, station.rejected + calls, units)

    def _cautions(
        self, today: TodaysStations, looked: Mapping[LogPlace, float]
    ) -> Iterator[Finding]:
        """Yield where Inspected is at odds with the flow, and where false calls are not used."""
        for place, station in self.stations.items():
            units = looked.get(place, 0)
            gap = abs(station.inspected - units)
            if place[0] and station.inspected and units and gap > _AT_ODDS * units:
                yield Finding("inspected_differs", None, *place, station.inspected, units)
            is_unused = self._is_blank(place) and not self._gives_false_rejects(place, today)
            if station.false_calls and is_unused:
                yield Finding("false_calls_unused", None, *place, station.false_calls)

    def _clusters(self, log: Log) -> dict[LogPlace, Cluster]:
        clusters = {}
        for place, station in self.stations.items():
            if rows := float(station.rows.sum()):
                used = sum(log.counts[LogCell(name, *place)] for name in station.defects)
                clusters[place] = Cluster(rows, round(station.rejected), min(used / rows, 1))
        return clusters


def _counter(today: TodaysStations, stations: Mapping[LogPlace, StationUnits]) -> int | None:
    """Return the column of the first station for every unit on the main line that counts them."""
    for j, i in enumerate(today.stations):
        station = stations.get(today.places[j])
        is_main = today.scenario.line.stages[i].branch is None
        if is_main and not today.samples[j] and station and station.inspected:
            return j
    return None


def _false_rejects(station: StationUnits, units: float, repeats: int) -> Estimate:
    """Return the chance that one look calls a unit falsely, with Jeffreys' range."""
    calls = station.false_calls
    clean = max(units - station.rejected, calls + PRIOR)
    low, high = betaincinv(calls + PRIOR, clean - calls + PRIOR, [TAIL, 1 - TAIL])
    shares = np.array([calls / clean, min(low, calls / clean), max(high, calls / clean)])
    value, low, high = (1 - (1 - shares) ** (1 / repeats)).tolist()
    return Estimate(value, low, high, calls, clean)


def _lots(
    fitted: Scenario, estimates: Estimates, export: LogRows, rows: UnitRows, findings: list[Finding]
) -> dict[str, FittedLots]:
    """Return the lots of each stage whose lots vary, and add what there is to say."""
    if "lot" not in export.rows:
        return {}
    table, lots, counted = LotTable(rows, TodaysStations(fitted, estimates.plan)), {}, False
    makers = {defect.stage for defect in fitted.line.defects} - export.without_lots
    for stage in (stage for stage in fitted.line.stages if stage.name in makers):
        has_size = stage.name in export.typed_lot_sizes
        found, said = table.fit(stage, estimates.rates, has_size, export.part)
        findings += said
        counted |= bool(found or said)
        if found and (found.fit.lot_size or found.fit.bad_lots or found.fit.bad_rates):
            lots[stage.name] = found
    if makers and not counted:
        findings.append(Finding("lots_uncounted"))
    return lots


def _output(
    base: Scenario, plan: Plan, rows: UnitRows, stations: Mapping[LogPlace, StationUnits]
) -> "pd.Series[float] | None":
    """Return the units that each row adds to the line's output, if the log counts that."""
    today = TodaysStations(base, plan)
    if (counter := _counter(today, stations)) is None:
        return None
    return rows.frame["inspected"] * (rows.frame["at"] == rows.places.index(today.places[counter]))


def _history(
    rows: UnitRows, estimates: Estimates, inspected: "pd.Series[float] | None"
) -> History | None:
    """Return the log period by period, with its finds scaled as the fit has them."""
    frame, scales = rows.frame, np.ones(len(rows.places) + 1)
    for place, cluster in estimates.clusters.items():
        scales[rows.places.index(place)] = cluster.scale * cluster.rows / cluster.units
    scaled = frame.assign(count=frame["share"] * scales[frame["at"]])
    return history_of(scaled, estimates.units, inspected)


@dataclass(frozen=True, eq=False)
class _Halves:
    """The base scenario as each half of the log gives it. It is a class so that it pickles."""

    base: Scenario
    log: Log
    export: LogRows
    whole: Estimates
    inspected: "pd.Series[float] | None"

    def __call__(self) -> tuple[Scenario, Scenario] | None:
        return self._both

    @cached_property
    def _both(self) -> tuple[Scenario, Scenario] | None:
        rows = self.export.rows
        if (history := history_of(rows, self.whole.units, self.inspected)) is None:
            return None
        # Each half is whole periods, so that it has the units that the history gives it.
        made = np.cumsum(history.units)
        last = int(abs(made[:-1] - made[-1] / 2).argmin())
        dates, cut = rows["date"], history.ends[last]
        is_in = (dates >= history.starts[0]) & (dates < history.ends[-1])
        halves = [is_in & (dates < cut), is_in & (dates >= cut)]
        units = np.array([made[last], made[-1] - made[last]])
        if history.is_even:  # a row with no date is in neither half, and nor are its units
            units *= rows["count"][is_in].sum() / (rows["count"].sum() or 1)
        earlier, later = (
            self._fitted(rows[half], n) for half, n in zip(halves, units.tolist(), strict=True)
        )
        return None if earlier is None or later is None else (earlier, later)

    def _fitted(self, rows: pd.DataFrame, units: float) -> Scenario | None:
        if rows.empty or units < 1:
            return None
        # A lot is as large in either half, and a stage without bad lots in all has none in a half.
        sizes = {
            stage: replace(fit, bad_lots=None, bad_rates={})
            for stage, fit in self.whole.lots.items()
        }
        base = with_estimates(
            self.base, replace(self.whole, rates={}, coverage={}, false_rejects={}, lots=sizes)
        )
        export = replace(
            self.export,
            rows=rows,
            typed_lot_sizes=frozenset(base.line.index),
            without_lots=frozenset(base.line.index).difference(sizes),
            part=0.5,
        )
        estimates, _ = estimate_from_rows(base, replace(self.log, units=units), export)
        return with_estimates(base, estimates) if estimates else None
