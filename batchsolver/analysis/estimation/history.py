"""Cuts a dated log into periods, and counts the units and the finds in each."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np

from batchsolver.model.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

MAX_PERIODS = 26
MIN_PERIODS = 3
_LEAST_DATED = 0.5  # of the finds; with fewer, the periods do not speak for the log
_STRAY = 7  # times as far from the middle day as the median day is: such a date is a slip
_LAST_YEAR = 2200  # some systems write the year 9999 for no date
_SHOWS_THE_WEEK = 30  # with so many rows, a day of the week that has none is a day off


@dataclass(frozen=True, kw_only=True)
class History:
    """A log period by period. A period lasts from its start until just before its end.

    The finds are those of the plant's own stations, as a customer reports long after the making.
    So finds over units follow a defect's rate, but are below it by what escapes.
    """

    starts: tuple[datetime, ...]
    ends: tuple[datetime, ...]  # each is the next one's start; the last period may be shorter
    units: tuple[float, ...]  # started on the main line; 0 where nothing was made
    finds: Mapping[str, tuple[float, ...]] = field(hash=False)  # by defect, if it has any
    is_even: bool  # the log gives no units by date, so an even output was assumed


def history_of(
    rows: "pd.DataFrame", units: float, inspected: "pd.Series[float] | None" = None
) -> History | None:
    """Cut a log into at most `MAX_PERIODS` periods of whole days, weeks or months.

    Args:
        rows: Those of the log, with the columns `place`, `defect`, `verdict`, `count` and `date`.
        units: Started on the main line during the whole log.
        inspected: The units that rows speak for, by the index of `rows`, with no unit counted
            twice. Only their proportions matter. With None, an even output is assumed.

    Returns:
        The history, or None if the log has too few dates or periods to give one.
    """
    if "date" not in rows:
        return None
    rows = rows[~rows["place"].isin([(None, None)])]
    is_find = (rows["verdict"] == "real") & rows["defect"].notna() & (rows["count"] > 0)
    days, finds = _without_strays(rows["date"].dropna().dt.normalize()), rows[is_find]
    dated = finds[finds.index.isin(days.index)]
    is_dated = dated["count"].sum() >= _LEAST_DATED * finds["count"].sum()
    if not is_dated or days.nunique() < MIN_PERIODS:
        return None
    edges = _edges(days)

    def by_period(dates: "pd.Series[pd.Timestamp]", amounts: "pd.Series[float]") -> Floats:
        periods = edges.searchsorted(dates.to_numpy(), side="right") - 1
        return np.bincount(periods, amounts.to_numpy(float), len(edges) - 1).astype(float)

    output = np.zeros(1)
    if inspected is not None:
        amounts = inspected.reindex(days.index).fillna(0)
        output = by_period(days, amounts) * units / (inspected.sum() or 1)
    if is_even := not output.any():
        output = _working_days(edges, days)
        output *= units / output.sum()
    if np.count_nonzero(output) < MIN_PERIODS:
        return None
    dates = tuple(edges.to_pydatetime())
    return History(
        starts=dates[:-1],
        ends=dates[1:],
        units=tuple(output.tolist()),
        finds={
            str(name): tuple(by_period(days.loc[its.index], its["count"]).tolist())
            for name, its in dated.groupby("defect", sort=False, observed=True)
        },
        is_even=is_even,
    )


def _without_strays(days: "pd.Series[pd.Timestamp]") -> "pd.Series[pd.Timestamp]":
    """Leave out a date such as 2205 for 2025, which would put all others in one period."""
    if (days := days[days.dt.year <= _LAST_YEAR]).empty:
        return days
    numbers = days.to_numpy().astype("datetime64[D]").astype(np.int64)
    middle = np.median(distinct := np.unique(numbers))
    usual = max(float(np.median(abs(distinct - middle))), 7)  # at least a week
    return days.loc[abs(numbers - middle) <= _STRAY * usual]


def _edges(days: "pd.Series[pd.Timestamp]") -> "pd.DatetimeIndex":
    """Return where each period starts, and then where the last one ends.

    A log that is summed by month or by week has one date for each, so no period may split those.
    """
    import pandas as pd

    distinct = pd.DatetimeIndex(days.unique()).sort_values()
    spans = next(p for p in map(distinct.to_period, ("M", "W", "D")) if p.is_unique)
    numbers = (spans.astype("int64") - spans[0].ordinal).tolist()
    grain = math.gcd(*numbers) or 1
    length = numbers[-1] + grain
    step = grain * math.ceil(length / grain / MAX_PERIODS)
    if spans.freqstr == "D" and grain == 1 and step > 2:
        step = 7 * math.ceil(step / 7)  # so that each period has as many days off
    return pd.DatetimeIndex([(spans[0] + n).start_time for n in (*range(0, length, step), length)])


def _working_days(edges: "pd.DatetimeIndex", days: "pd.Series[pd.Timestamp]") -> Floats:
    """Count each period's days, but for those of the week on which the plant does not work."""
    is_daily = (np.diff(np.unique(days)) == np.timedelta64(1, "D")).any()
    worked = np.ones(7, dtype=bool)
    if is_daily and len(days) >= _SHOWS_THE_WEEK:
        worked = np.isin(range(7), days.dt.day_of_week.unique())
    dates = edges.to_numpy().astype("datetime64[D]")
    return np.busday_count(dates[:-1], dates[1:], weekmask=worked.tolist()).astype(float)
