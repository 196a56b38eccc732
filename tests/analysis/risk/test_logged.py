"""What a log leaves open in the trials: drift, false rejects and bad lots."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from batchsolver import Defect, Economics, Limits, Line, Method, Scenario, Settings, Stage, evaluate
from batchsolver.analysis.estimation.estimates import Estimate, Log, LogCell, LotDraws, LotFit
from batchsolver.analysis.estimation.fit import estimate, with_estimates
from batchsolver.analysis.risk import trials as module
from batchsolver.analysis.risk.assessment import assess
from batchsolver.analysis.risk.results import UncertainInput
from batchsolver.analysis.risk.trials import Trials, rate_ranges
from batchsolver.model.plan import Station
from batchsolver.search.run import Budget
from tests.analysis.estimation.test_drift import history
from tests.analysis.risk.test_trials import assert_matches_plain_loop, drawn, log_odds

NAMES = ("dent", "burr")
ONLY_DRIFT = Settings(uncertainty=0)


def fitted(bad_lots=0.0, bad_rate=None, repeats=1):
    """Two defects at 1% from a log so long that its counts leave no doubt, and a typed one."""
    seen = dict.fromkeys(NAMES, 1.0)
    check = Method(inspection_cost=1, on_reject="rework", coverage=seen, false_reject_rate=0.1)
    sample = replace(check, name="Sample", sample_size=5)
    stage = Stage(
        name="Make", methods=[check, sample], current=repeats, lot_size=50, bad_lots=bad_lots
    )
    defects = [
        Defect(name="dent", stage="Make", defect_rate=0.01, bad_lot_defect_rate=bad_rate),
        Defect(name="burr", stage="Make", defect_rate=0.01),
        Defect(name="typed", stage="Make", defect_rate=0.01),
    ]
    line = Line(stages=[stage], defects=defects, inspection_point="after")
    base = Scenario(line=line, economics=Economics(penalty=100))
    counts = {LogCell(name, "Make"): 1e7 for name in NAMES}
    log = Log(
        counts=counts, units=1e9, typed_rates=frozenset(["typed"]), typed_coverage=frozenset(counts)
    )
    estimates = estimate(base, log).estimates
    return with_estimates(base, estimates), estimates


def with_fitted_lots():
    def draw(rng, trials):
        shares = rng.uniform(0.02, 0.08, trials)
        return LotDraws(shares, {"dent": 0.008 / shares})

    scenario, estimates = fitted(0.04, 0.2)
    lots = LotFit(
        place=("Make", None),
        lot_size=50,
        bad_lots=Estimate(0.04, 0.023, 0.077, 4, 100),
        bad_rates={"dent": Estimate(0.2, 0.1, 0.35, 40, 200)},
        evidence=SimpleNamespace(draw=draw),
    )
    return scenario, replace(estimates, lots={"Make": lots})


def factors(ends):
    return np.exp(log_odds(np.array(ends)) - log_odds(0.01))


@pytest.mark.parametrize(("drift", "factor"), [(None, 3), (0.5, 1.5), (0, 1)])
@pytest.mark.parametrize(
    "log",
    [fitted, lambda: fitted(0.05, 0.2), lambda: fitted(0.01, 0.9), with_fitted_lots],
    ids=["lots alike", "only in bad lots", "nearly all of a bad lot", "fitted lots"],
)
def test_drift_moves_the_average_rate_by_its_factor(log, drift, factor):
    ranges = rate_ranges(*log(), replace(ONLY_DRIFT, drift=drift))
    assert list(ranges) == list(NAMES)
    for ends in ranges.values():
        assert factors(ends) == pytest.approx([1 / factor, factor], rel=0.08)


def test_defects_share_most_of_their_drift_and_a_typed_rate_has_none():
    scenario, estimates = fitted()
    values = drawn(Trials(scenario, ONLY_DRIFT, estimates), [])
    dent, burr, typed = (values[UncertainInput("defect_rate", defect=n)] for n in (*NAMES, "typed"))
    assert np.corrcoef(log_odds(dent), log_odds(burr))[0, 1] == pytest.approx(0.8, abs=0.03)
    assert set(typed) == {0.01}


def test_dates_give_each_defect_its_own_range():
    scenario, estimates = fitted()
    dated = history(dent=[1000] * 26, burr=np.geomspace(600, 1600, 26))
    ranges = rate_ranges(scenario, replace(estimates, history=dated), ONLY_DRIFT)
    assert [factors(ends)[1] for ends in ranges.values()] == pytest.approx([1.44, 3.25], rel=0.08)


def test_fitted_lots_vary_and_keep_the_average():
    scenario, estimates = with_fitted_lots()
    values = drawn(Trials(scenario, Settings(uncertainty=0, drift=0), estimates), [])
    shares = values[UncertainInput("bad_lots", "Make")]
    bad = values[UncertainInput("bad_lot_defect_rate", defect="dent")]
    assert np.percentile(shares, [5, 95]) == pytest.approx([0.023, 0.077], rel=0.03)
    assert shares * bad == pytest.approx(0.008, rel=0.01)


def test_a_sample_of_fitted_lots_matches_a_plain_loop(monkeypatch):
    monkeypatch.setattr(module, "TRIALS", 10)
    scenario, estimates = with_fitted_lots()
    plans = [[Station(stage="Make", method="Sample")], estimates.plan]
    assert_matches_plain_loop(scenario, plans, Settings(), estimates)


@pytest.mark.parametrize(("repeats", "called"), [(1, 100), (2, 190)])
def test_a_false_reject_rate_has_the_error_of_its_counts_and_drifts(repeats, called):
    scenario, estimates = fitted(repeats=repeats)
    found = {("Make", None): Estimate(0.1, 0.087, 0.115, called, 1000)}
    estimates = replace(estimates, false_rejects=found)

    def ends(drift):
        trials = Trials(scenario, replace(ONLY_DRIFT, drift=drift), estimates)
        rates = drawn(trials, [estimates.plan])[UncertainInput("false_reject_rate", "Make")]
        return np.percentile(rates, [5, 95])

    assert ends(0) == pytest.approx([0.087, 0.115], rel=0.04)
    assert ends(None) == pytest.approx([1 / 28, 1 / 4], rel=0.08)


def test_what_to_measure_first_has_the_range_of_the_trials():
    scenario, estimates = fitted()
    best, today = (evaluate(scenario, plan) for plan in ((), estimates.plan))
    risk = assess(scenario, best, today, Settings(), Budget(60), estimates=estimates)
    rates = [d for d in risk.drivers if d.from_log and d.input.quantity == "defect_rate"]
    ends = {d.input.defect: (d.low.value, d.high.value) for d in rates}
    assert ends == rate_ranges(scenario, estimates, Settings())
    assert (risk.drift.origin, risk.drift.factor) == ("default", 3)


def test_drift_may_call_for_a_safer_plan():
    scenario, estimates = fitted()
    scenario = replace(scenario, limits=Limits(max_outgoing_ppm=36_000))
    best = evaluate(scenario, ())
    steady, drifting = (
        assess(scenario, best, None, settings, Budget(60), estimates=estimates)
        for settings in (replace(ONLY_DRIFT, drift=0), ONLY_DRIFT)
    )
    assert (steady.best.meets_limits, steady.safer) == (1, None)
    assert drifting.best.meets_limits < 0.8 <= drifting.safer.meets_limits
