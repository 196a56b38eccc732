"""The drift that a log's periods show."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from batchsolver.analysis.estimation.drift import Drift, drift_of
from batchsolver.analysis.estimation.history import History

RISING = np.geomspace(60, 160, 26)


def history(units=(5000,) * 26, **finds):
    days = [datetime(2025, 1, 6) + timedelta(weeks=n) for n in range(len(units) + 1)]
    finds = {name: tuple(row) for name, row in finds.items()}
    return History(starts=days[:-1], ends=days[1:], units=units, finds=finds, is_even=False)


def test_a_typed_drift_comes_first_and_the_default_last():
    assert drift_of(history(dent=RISING), 0) == Drift(origin="typed", factor=1)
    for empty in (None, history(), history((0, 9, 9, 9), dent=[4, 0, 0, 0])):
        assert drift_of(empty, None) == Drift(origin="default", factor=3)


@pytest.mark.parametrize(
    ("finds", "factor"),
    [([100] * 26, 1.44), ([50, 150] * 13, 1.57), (RISING, 3.25), ([1] + [0] * 25, 3)],
    ids=["steady", "good and bad weeks", "rising", "one find"],
)
def test_lasting_moves_count_most_and_few_finds_leave_the_default(finds, factor):
    drift = drift_of(history(dent=finds), None)
    assert drift.origin == "dates"
    assert drift.by_defect["dent"] == drift.factor == pytest.approx(factor, abs=0.1)


def test_an_uneven_output_is_no_drift():
    drift = drift_of(history((*(50 * RISING), 0), dent=[*RISING, 0]), None)
    assert drift.factor == pytest.approx(1.44, abs=0.01)


def test_each_defect_has_its_own_drift_and_a_rare_one_follows_the_others():
    drift = drift_of(history(dent=RISING, burr=[100] * 26, crack=[0] * 25 + [1]), None)
    dent, burr, crack = drift.by_defect.values()
    assert burr < 1.5 < crack < 3 < dent
    assert crack == pytest.approx(drift.factor, rel=0.03)


def test_defects_share_their_drift_as_far_as_they_move_together():
    together = drift_of(history(dent=RISING, burr=RISING), None)
    apart = drift_of(history(dent=RISING, burr=RISING[::-1]), None)
    assert apart.factor == pytest.approx(together.factor, rel=0.03)
    assert 0 < apart.shared < 0.15 < 0.95 < together.shared < 1


@pytest.mark.parametrize("seed", range(20))
def test_any_counts_give_factors_above_1(seed):
    rng = np.random.default_rng(seed)
    units = tuple(10 ** rng.uniform(0, 7, rng.integers(3, 27)))
    finds = rng.poisson(10 ** rng.uniform(-2, 5, (3, len(units))))
    drift = drift_of(history(units, **dict(zip("abc", finds, strict=True))), None)
    assert all(1 < factor < 1000 for factor in (drift.factor, *drift.by_defect.values()))
    assert 0 <= drift.shared <= 1
