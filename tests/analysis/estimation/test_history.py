"""A log cut into periods, whatever the grain of its dates."""

from datetime import datetime

import pandas as pd
import pytest

from batchsolver.analysis.estimation.history import history_of


def rows_on(dates, **columns):
    """A row with one real find on each date."""
    usual = {"place": [("Test", None)] * len(dates), "defect": "Dent", "verdict": "real"}
    return pd.DataFrame(usual | {"count": 1.0, "date": pd.to_datetime(dates)} | columns)


def dates(count, step):
    return list(pd.date_range("2025-01-06", periods=count, freq=step))


@pytest.mark.parametrize(
    ("count", "step", "periods", "end"),
    [
        (10, "D", 10, "2025-01-16"),
        (240, "h", 10, "2025-01-16"),
        (182, "D", 26, "2025-07-07"),
        (130, "B", 26, "2025-07-05"),
        (10, "7D", 10, "2025-03-17"),
        (12, "14D", 12, "2025-06-23"),
        (104, "7D", 26, "2027-01-04"),
        (12, "MS", 12, "2026-02-01"),
        (36, "ME", 18, "2028-01-01"),
        (8, "QS", 8, "2027-04-01"),
    ],
)
def test_an_even_log_gives_an_even_rate(count, step, periods, end):
    history = history_of(rows_on(dates(count, step)), 100 * count)
    assert (len(history.starts), history.ends[-1]) == (periods, datetime.fromisoformat(end))
    assert history.starts[1:] == history.ends[:-1]
    assert history.is_even
    assert sum(history.finds["Dent"]) == count
    assert history.units == pytest.approx([100 * found for found in history.finds["Dent"]], 0.1)


def test_days_off_make_nothing():
    history = history_of(rows_on(5 * dates(10, "B")), 1000)
    assert history.units == (*[100] * 5, 0, 0, *[100] * 5)


def test_units_follow_the_inspected_and_only_the_plants_real_finds_count():
    rows = rows_on(
        [*dates(4, "D"), "2025-01-09", "2025-01-20", None],
        place=[*[("Test", None)] * 5, (None, None), ("Test", None)],
        verdict=["real", "false call", "pass", "real", "real", "real", "real"],
        count=[2.0, 1, 0, 3, 4, 9, 1],
    )
    history = history_of(rows, 200, pd.Series({0: 10.0, 1: 20, 3: 50, 6: 20}))
    assert (history.units, history.is_even) == ((20, 40, 0, 100), False)
    assert history.finds == {"Dent": (2, 0, 0, 7)}


@pytest.mark.parametrize("slip", ["1925-01-08", "2205-01-08", "2025-11-08"])
def test_a_stray_date_is_left_out(slip):
    history = history_of(rows_on([*dates(10, "D"), slip]), 1000)
    assert history.finds["Dent"] == (1,) * 10


@pytest.mark.parametrize(
    "rows",
    [
        rows_on(dates(9, "D")).drop(columns="date"),
        rows_on(dates(48, "h")),
        rows_on([*dates(2, "D"), "2205-01-08"]),
        rows_on([None] * 5),
        rows_on([*dates(4, "D"), *[None] * 5]),
        rows_on(dates(9, "D"), place=[(None, None)] * 9),
    ],
    ids=["no column", "two days", "and a slip", "all blank", "most blank", "only returns"],
)
def test_too_few_dates_give_no_history(rows):
    assert history_of(rows, 1000) is None
