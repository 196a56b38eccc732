"""Counts units where an export counts rows: those inspected, rejected, and falsely called."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from batchsolver.analysis.estimation.estimates import Finding, LogPlace
from batchsolver.model.arrays import Floats

_SOME = 0.1  # of the serials; so many in several lots are no slip of the pen


class Scaled(NamedTuple):
    """A station's counts by defect, and the variance of each beyond that of such a count."""

    counts: Floats
    variance: Floats


@dataclass(frozen=True, eq=False)
class StationUnits:
    """What the rows of one station say of its units. Arrays go by `defects`."""

    inspected: float
    false_calls: float  # units with nothing but those
    defects: list[str]  # that it found
    rows: Floats  # its real finds
    shares: Floats  # the same, where the finds on one unit share one count
    squares: Floats  # the sum of the squares of those shares, by unit

    @property
    def rejected(self) -> float:
        """Return the units with a real find."""
        return float(self.shares.sum())

    def scaled(self, units: float, copies: Floats) -> Scaled:
        """Return the counts at which independent defects would lie on as many units as these do.

        Args:
            units: That were looked at; more than were rejected.
            copies: The opportunities for each defect on all of them.
        """

        def counts(scale: float) -> Floats:
            return np.minimum(scale * self.shares, self.rows)

        def excess(scale: float) -> float:
            clean = np.prod(np.maximum(1 - counts(scale) / copies, 0) ** (copies / units))
            return float(units * (1 - clean)) - self.rejected

        most = float((self.rows / self.shares).max())
        if excess(most) <= 0:
            return Scaled(self.rows, 0 * self.rows)
        scale = 1.0 if excess(1) >= 0 else brentq(excess, 1, most)

        # The evidence is the rejected units, and how they divide among the defects.
        found, passed = counts(scale), 1 - self.rejected / units
        mix, absent = found / found.sum(), np.maximum(1 - found / copies, 1e-9)
        of_units = (mix / (mix / absent).sum()) ** 2 * self.rejected / passed
        of_mix = scale**2 * (self.squares - self.shares**2 / self.rejected)
        return Scaled(found, np.maximum(of_units + of_mix - found * absent, 0))


class UnitRows:
    """The rows of an export, with each unit counted once at each station.

    A row with no serial is as many units as it counts. Beside the export's columns, `frame` has
    `at` (an index into `places`, or -1), `unit` (one number for each serial; -1 for none), `real`
    (finds), `share` (of a unit with a real find) and `false` (units with only false calls).
    """

    def __init__(self, rows: pd.DataFrame) -> None:
        at, places = pd.factorize(rows["place"])
        self.places: list[LogPlace] = list(places)
        self.has_serials = "serial" in rows
        unit = pd.factorize(rows["serial"])[0] if self.has_serials else np.full(len(rows), -1)
        real, false = (rows["count"] * (rows["verdict"] == v) for v in ("real", "false call"))
        frame = rows.assign(at=at, unit=unit, real=real, false=false)
        frame["inspected"] = rows["inspected"].fillna(0) if "inspected" in rows else 0.0
        units, unnamed = frame.groupby(["at", "unit"]), unit < 0
        is_first, finds = units.cumcount() == 0, units["real"].transform("sum")
        only_false = (finds == 0) & (units["false"].transform("sum") > 0)
        self.frame = frame.assign(
            share=real.where(unnamed, real / finds).fillna(0),
            false=false.where(unnamed, 1.0 * (is_first & only_false)),
            inspected=frame["inspected"].where(
                unnamed, is_first * units["inspected"].transform("max")
            ),
        )

    def stations(self) -> dict[LogPlace, StationUnits]:
        """Return what each place's rows say."""
        return {
            place: _station(rows)
            for at, place in enumerate(self.places)
            for rows in [self.frame[self.frame["at"] == at]]
        }

    def doubts(self) -> Iterator[Finding]:
        """Yield the signs that a serial does not name one unit."""
        if self.has_serials and "lot" in self.frame:
            lots = self.frame[self.frame["unit"] >= 0].groupby(["at", "unit"])["lot"].nunique()
            if (lots > 1).sum() > _SOME * len(lots):
                yield Finding("serial_in_lots", count=float((lots > 1).sum()))


def _station(rows: pd.DataFrame) -> StationUnits:
    found = rows[rows["real"] > 0].groupby(["defect", "unit"])[["real", "share"]].sum()
    is_named = found.index.get_level_values("unit") >= 0
    found["square"] = found["share"] ** np.where(is_named, 2, 1)
    by_defect = found.groupby("defect").sum()
    real, shares, squares = by_defect.to_numpy(dtype=float).T
    inspected, false_calls = float(rows["inspected"].sum()), float(rows["false"].sum())
    return StationUnits(inspected, false_calls, list(by_defect.index), real, shares, squares)
