"""The units, clusters, false rejects and halves that a log's rows give."""

import pickle
from dataclasses import astuple, replace

import numpy as np
import pandas as pd
import pytest

from batchsolver import Method, evaluate
from batchsolver.analysis.estimation.fit import with_estimates
from tests.simulated_logs import CHECK, COVERAGE, checked_line, export_rows, fit_rows

REVIEWS = {"on_reject": "rework", "rework_success": 0}


def kinds(fit):
    return [finding.kind for finding in fit.findings]


def scrapped(base, estimates):
    return 1 - evaluate(with_estimates(base, estimates), estimates.plan).shipped


def test_a_serial_is_one_unit_however_often_it_is_tested():
    serials = [f"S{i}" for i in range(200)]
    passes = export_rows(verdict="pass", count=0, defect=None, serial=serials, inspected=1.0)
    fails = export_rows(defect="A", serial=serials[:9] * 2, inspected=1.0)
    estimates, findings = fit_rows(checked_line("A"), pd.concat([passes, fails], ignore_index=True))
    assert (estimates.units, findings) == (200, ())
    assert estimates.clusters[CHECK] == pytest.approx((18, 9, 0.5))
    assert estimates.rates["A"].value == pytest.approx(9 / 200 / COVERAGE)


def test_the_units_are_scaled_up_by_what_a_sample_destroyed_before():
    test = Method(inspection_cost=1, sample_size=10, destructive=True)
    base = checked_line("A")
    make = replace(base.line.stages[0], methods=[test], current=1, lot_size=100)
    base = replace(base, line=base.line.with_stages([make]))
    rows = export_rows(defect=["A"], count=[18], inspected=[900.0])
    assert fit_rows(base, rows).estimates.units == pytest.approx(1000)


def test_typed_units_win_and_a_gap_is_told():
    fit = fit_rows(checked_line("A"), export_rows(defect=["A"], inspected=[500.0]), 1000)
    assert (fit.estimates.units, kinds(fit)) == (1000, ["inspected_differs"])


def test_units_that_cannot_be_counted_or_seem_miscounted_are_told():
    base = checked_line("A", "B")
    assert kinds(fit_rows(base, export_rows(defect=["A"], inspected=[0.0]))) == ["no_units"]
    anew = export_rows(defect="A", serial=[*"1212"], lot=[*"1122"])
    assert "serial_in_lots" in kinds(fit_rows(base, anew, 100))


def test_clustered_finds_scrap_as_many_units_as_they_lie_on_and_are_no_surer():
    base, serials = checked_line(*"ABC"), np.arange(50).astype(str)
    once = export_rows(defect=np.resize([*"ABC"], 150), serial=serials.repeat(3))
    few, many = (fit_rows(base, once.assign(count=n), 1000).estimates for n in (1.0, 20.0))
    assert scrapped(base, many) == pytest.approx(0.05)
    assert astuple(many.rates["B"]) == pytest.approx(astuple(few.rates["B"]))
    assert many.clusters[CHECK][:2] == (3000, 50)
    rate = many.rates["A"]
    assert rate.high / rate.low > 2


def test_independent_finds_keep_their_counts():
    rng = np.random.default_rng(1)
    units, names = np.nonzero(rng.random((5000, 3)) < 0.1)
    rows = export_rows(defect=np.array([*"ABC"])[names], serial=units.astype(str))
    assert 0.98 < fit_rows(checked_line(*"ABC"), rows, 5000).estimates.clusters[CHECK].scale <= 1


def called(real, false, **columns):
    rows = export_rows(defect="A", serial=[str(s) for s in (*real, *false)], **columns)
    return rows.assign(verdict=["real"] * len(real) + ["false call"] * len(false))


@pytest.mark.parametrize("repeats", [1, 2])
def test_false_rejects_are_the_units_with_only_false_calls_among_those_with_no_find(repeats):
    base = checked_line("A", **REVIEWS)
    check = replace(base.line.stages[1], current=repeats)
    base = replace(base, line=base.line.with_stages([check]))
    rows = called(range(20), [*range(10, 265)] * 2)
    estimates = fit_rows(base, rows, 1000, tells_false_calls=True).estimates
    found = estimates.false_rejects[CHECK]
    assert (found.count, found.out_of) == pytest.approx((245, 980))
    assert 1 - (1 - found.value) ** repeats == pytest.approx(0.25)
    assert 1 - (1 - found.high) ** repeats == pytest.approx(0.273, abs=0.001)
    assert scrapped(base, estimates) == pytest.approx(0.02)


def test_false_rejects_go_by_the_units_that_scrap_left():
    base = checked_line("A", **REVIEWS)
    first = Method(inspection_cost=1, false_reject_rate=0.5)
    make = replace(base.line.stages[0], methods=[first], current=1)
    base = replace(base, line=base.line.with_stages([make]))
    fit = fit_rows(base, called([], range(100)), 1000, tells_false_calls=True)
    assert fit.estimates.false_rejects[CHECK].value == pytest.approx(0.2)


def test_false_calls_are_refused_where_they_would_be_scrapped_or_outnumber_the_units():
    rows, tells = called([0], range(1, 30)), {"tells_false_calls": True}
    for on_reject in ("scrap", "best"):
        base = checked_line("A", on_reject=on_reject)
        assert kinds(fit_rows(base, rows, 100, **tells)) == ["false_calls_scrapped"]
    typed = fit_rows(checked_line("A"), rows, 100, typed_false_rejects={CHECK}, **tells)
    assert (typed.estimates.false_rejects, typed.findings) == ({}, ())
    base = checked_line("A", **REVIEWS)
    assert kinds(fit_rows(base, rows, 25, **tells)) == ["too_many_units"]
    assert kinds(fit_rows(base, rows.drop(columns="serial"), 25, **tells)) == ["too_many_rows"]


@pytest.mark.parametrize("units", [0, 20_000])
def test_each_half_of_a_dated_log_gives_its_own_rates(units):
    dates = pd.date_range("2025-01-06", periods=20, freq="7D")
    rows = export_rows(defect="A", count=[9] * 10 + [36] * 10, date=dates)
    rows = rows if units else rows.assign(inspected=1000.0)
    estimates = pickle.loads(pickle.dumps(fit_rows(checked_line("A"), rows, units).estimates))
    rates = [half.line.defects[0].defect_rate for half in estimates.halves()]
    assert rates == pytest.approx([0.01, 0.04])
    assert sum(estimates.history.finds["A"]) == 450
    assert fit_rows(checked_line("A"), rows.drop(columns="date"), units).estimates.halves() is None
