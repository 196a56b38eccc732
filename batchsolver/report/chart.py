"""Lays out a chart in percentages, so that it fills any width while its text keeps its size."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from batchsolver.report import formatting

Style = Literal["line", "dashed", "level", "dot", "bad", "chosen", "station", "join"]


@dataclass(frozen=True)
class Axis:
    label: str
    low: float
    high: float
    ticks: dict[float, str]
    log: bool = False

    def place(self, value: float) -> float:
        """From 0 at the low end to 100 at the high end."""
        low, high = self.low, self.high
        if self.log:
            value, low, high = (math.log(v) for v in (max(value, low), low, high))
        return round(100 * ((value - low) / (high - low)), 2)

    @classmethod
    def linear(
        cls, label: str, values: Sequence[float], *, whole: bool = False, short: bool = False
    ) -> Self:
        """With `short`, large values are labelled in thousands or millions."""
        low, high = min(values), max(values)
        if high - low <= 1e-9 * max(abs(high), 1e-6):
            margin = abs(high) / 10 or 1
            low, high = low - margin * bool(low), high + margin
        rough = max((high - low) / 4, 1 if whole else 0)
        power = math.floor(math.log10(rough))
        multiples = (1, 2, 2.5, 5, 10) if power > 0 else (1, 2, 5, 10)
        step = next(s for s in (m * 10.0**power for m in multiples) if s >= rough)
        ticks = [i * step for i in range(math.floor(low / step), math.ceil(high / step) + 1)]
        if short and step >= 1000:
            size, unit = (1e6, "millions") if ticks[-1] >= 2e6 else (1e3, "thousands")
            labels = {tick: formatting.exact(tick / size) for tick in ticks}
            return cls(f"{label} ({unit})", ticks[0], ticks[-1], labels)
        places = max(0, -math.floor(math.log10(step)))
        return cls(label, ticks[0], ticks[-1], {t: formatting.number(t, places) for t in ticks})

    @classmethod
    def logarithmic(cls, label: str, values: Sequence[float], *, whole: bool = False) -> Self:
        """Linear where the values span too little for that. Zero stands at the low end."""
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
        return cls(f"{label} (log scale)", 10.0**first, 10.0**last, ticks, log=True)


@dataclass(frozen=True)
class Series:
    style: Style
    points: Sequence[tuple[float, float]]
    name: str = ""  # for the legend


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: Sequence[Series]

    def placed(self, series: Series) -> list[tuple[float, float]]:
        """Percentages from the left and from the top."""
        return [(self.x.place(x), round(100 - self.y.place(y), 2)) for x, y in series.points]


def stairs(points: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    """Each value holds until the next point; a slope would show plans that do not exist."""
    corners = list(points[:1])
    for x, y in points[1:]:
        corners += [(x, corners[-1][1]), (x, y)]
    return corners
