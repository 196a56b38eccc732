"""The report's charts as data.

A page places them in percentages, so that they fill any width while their text keeps its size.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, NamedTuple, Self

from batchsolver.report import formatting, table
from batchsolver.report.table import Figure

SeriesStyle = Literal["line", "dashed", "level", "dot", "bad", "chosen", "station", "join"]


@dataclass(frozen=True)
class Axis:
    name: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False
    tick_unit: str = ""  # such as "thousands", where the ticks are labelled in those
    is_date: bool = False  # its values are days, as `table.date` counts them

    @property
    def label(self) -> str:
        scale = "log scale" if self.log else self.tick_unit
        return f"{self.name} ({scale})" if scale else self.name

    def place(self, value: float) -> float:
        """Return where a value stands, from 0 at the low end to 100 at the high end."""
        low, high = self.low, self.high
        if self.log:
            value, low, high = (math.log(v) for v in (max(value, low), low, high))
        return round(100 * ((value - low) / (high - low)), 2)

    @classmethod
    def linear(
        cls, label: str, values: Sequence[float], *, whole: bool = False, short: bool = False
    ) -> Self:
        """Fit an axis to the values. With `short`, label large ones in thousands or millions."""
        low, high = min(values), max(values)
        if high - low <= 1e-9 * max(abs(high), 1e-6):
            margin = abs(high) / 10 or 1
            low, high = low - margin if low else 0, high + margin
        rough = max((high - low) / 4, 1 if whole else 0)
        power = math.floor(math.log10(rough))
        multiples = (1, 2, 2.5, 5, 10) if power > 0 else (1, 2, 5, 10)
        step = next(s for s in (m * 10.0**power for m in multiples) if s >= rough)
        ticks = [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]
        if short and step >= 1000:
            size, unit = (1e6, "millions") if ticks[-1] >= 2e6 else (1e3, "thousands")
            labels = {tick: formatting.exact(tick / size) for tick in ticks}
            return cls(label, ticks[0], ticks[-1], labels, tick_unit=unit)
        places = max(0, -math.floor(math.log10(step)))
        return cls(label, ticks[0], ticks[-1], {t: formatting.number(t, places) for t in ticks})

    @classmethod
    def of_dates(cls, first: datetime, last: datetime) -> Self:
        days = [first + (last - first) * step / 4 for step in range(5)]
        ticks = {table.date(day).value: f"{day.day} {day:%b}" for day in days}
        years = f"{first.year} to {last.year}" if first.year < last.year else first.year
        return cls(f"Date, {years}", min(ticks), max(ticks), ticks, is_date=True)

    @classmethod
    def logarithmic(cls, label: str, values: Sequence[float], *, whole: bool = False) -> Self:
        """Fit a log axis with 0 at its low end, or a linear one if the values span too little."""
        positive = [value for value in values if value > 0]
        if not positive or max(positive) < 30 * min(positive):
            return cls.linear(label, values, whole=whole)
        has_zero = len(positive) < len(values)
        first = math.floor(math.log10(min(positive))) - has_zero
        last = math.ceil(math.log10(max(positive)))
        powers = range(first, last + 1, math.ceil((last - first) / 4))
        ticks = {10.0**power: formatting.exact(10.0**power) for power in powers}
        if has_zero:
            ticks[10.0**first] = "0"
        return cls(label, 10.0**first, 10.0**last, ticks, log=True)


@dataclass(frozen=True)
class Series:
    style: SeriesStyle
    points: Sequence[tuple[float, float]]
    name: str = ""  # for the legend

    @property
    def is_line(self) -> bool:
        return self.style in ("line", "dashed", "level")


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    def placed(self, series: Series) -> list[tuple[float, float]]:
        """Return the points as percentages from the left and from the top."""
        return [(self.x.place(x), round(100 - self.y.place(y), 2)) for x, y in series.points]


class Bar(NamedTuple):
    label: str
    figure: Figure
    is_chosen: bool = False
    fault: str = ""  # such as "breaks the quality limit"; a bar with one is hatched


@dataclass(frozen=True)
class BarChart:
    title: str
    unit: str
    bars: Sequence[Bar]

    def placed(self, bar: Bar) -> tuple[float, float]:
        """Return a bar's start and length, as percentages of the chart's width."""
        values = [0, *(each.figure.value for each in self.bars)]
        low, value = min(values), bar.figure.value
        span = (max(values) - low) or 1
        return round(100 * ((min(value, 0) - low) / span), 2), round(100 * (abs(value) / span), 2)


def stairs(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Hold each value until the next point, since a slope would show plans that do not exist."""
    corners = list(points[:1])
    for x, y in points[1:]:
        corners += [(x, corners[-1][1]), (x, y)]
    return corners
