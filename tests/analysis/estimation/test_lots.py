"""The two sorts of lot that a log's rows give."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from batchsolver import Method
from batchsolver.analysis.estimation.fit import with_estimates
from tests.simulated_logs import COVERAGE, checked_line, export_rows, fit_rows, lot_rows

UNEVEN = {"A": (0.004, 0.12)}


def lots(count=1000, share=0.1, rates=UNEVEN, **more):
    return lot_rows(np.random.default_rng(3), np.full(count, 200), share, rates, **more)


def typed(make=(), **defect):
    base = checked_line("A")
    line = base.line.with_stages([replace(base.line.stages[0], **dict(make))])
    return replace(base, line=line.with_defects([replace(line.defects[0], **defect)]))


def test_the_lots_come_back_with_the_average_held_and_the_coverage_allowed_for():
    rows = lots()
    estimates, findings = fit_rows(checked_line("A"), rows)
    fit, rate = estimates.lots["Make"], estimates.rates["A"]
    assert (fit.lot_size, findings) == (200, ())
    assert fit.bad_lots.value == pytest.approx(0.1, rel=0.15)
    assert fit.bad_rates["A"].value == pytest.approx(0.12, rel=0.04)
    assert rate.value == pytest.approx(rows["count"].sum() / 200_000 / COVERAGE)
    # A hundred bad lots leave the share, and so the average, far less sure than 3,000 finds would.
    assert fit.bad_lots.high / fit.bad_lots.low == pytest.approx(1.37, abs=0.05)
    assert rate.high / rate.low == pytest.approx(1.28, abs=0.05)

    fitted, alike = fit.evidence.expected(10)
    assert (fitted.sum(), alike.sum()) == pytest.approx((1000, 1000))
    assert fitted[-1] == pytest.approx((fit.evidence.found >= 10).sum(), rel=0.02)
    assert alike[-1] < 2
    shares, rates = fit.evidence.draw(np.random.default_rng(0), 2000)
    assert np.quantile(shares, 0.95) == pytest.approx(fit.bad_lots.high, rel=0.02)
    assert ((rate.value <= rates["A"]) & (shares * rates["A"] <= rate.value * 1.000001)).all()


@pytest.mark.parametrize(
    ("rows", "kind"),
    [
        (lots(share=0), "lots_alike"),
        (lots(19, share=0.5), "few_lots"),
        (lots(30).assign(inspected=0.0), "lots_uncounted"),
    ],
)
def test_lots_that_are_alike_or_few_or_uncounted_get_no_fit(rows, kind):
    estimates, findings = fit_rows(checked_line("A"), rows, rows["inspected"].sum() or 6000)
    assert (estimates.lots, [finding.kind for finding in findings]) == ({}, [kind])


def test_a_steady_defect_stays_steady_beside_one_that_comes_in_lots():
    rows = lots(rates=UNEVEN | {"B": (0.02, 0.02)})
    rates = fit_rows(checked_line("A", "B"), rows).estimates.lots["Make"].bad_rates
    assert [rate.value for rate in rates.values()] == pytest.approx([0.12, 0.02], rel=0.1)


def test_bad_lots_that_were_stopped_early_count_by_their_units():
    fit = fit_rows(checked_line("A"), lots(kept=0.5)).estimates.lots["Make"]
    assert fit.bad_lots.low < 0.05 / 0.95 < fit.bad_lots.high < 0.07
    assert fit.bad_rates["A"].value == pytest.approx(0.12, rel=0.06)


def test_scrap_before_the_station_that_counts_the_units_cuts_no_lot_short():
    rng, names = np.random.default_rng(3), np.arange(500).astype(str)
    made = rng.binomial(200, np.where(rng.random(500) < 0.2, 0.3, 0.01))
    first = rng.binomial(made, 0.5)
    later = rng.binomial(made - first, COVERAGE)
    rows = [
        export_rows(("Make", None), count=first, defect="A", lot=names, inspected=np.nan),
        export_rows(count=later, defect="A", lot=names, inspected=200.0 - first),
    ]
    base = typed({"methods": [Method(inspection_cost=1, coverage={"A": 0.5})], "current": 1})
    estimates = fit_rows(base, pd.concat(rows, ignore_index=True)).estimates
    assert estimates.units == pytest.approx(100_000, rel=0.002)
    assert estimates.lots["Make"].lot_size == 200
    assert estimates.lots["Make"].bad_rates["A"].value == pytest.approx(0.3, rel=0.03)


def test_a_sample_that_sorts_its_failed_lots_gives_the_lots_and_their_true_average():
    rng = np.random.default_rng(4)
    chance = COVERAGE * np.where(rng.random(2000) < 0.1, 0.12, 0.004)
    found = rng.binomial(20, chance)
    rest = np.where(found > 0, 180, 0)
    rows = export_rows(
        ("Make", None),
        count=found + rng.binomial(rest, chance),
        defect="A",
        inspected=20.0 + rest,
        lot=np.arange(2000).astype(str),
    )
    sample = Method(inspection_cost=1, coverage={"A": COVERAGE}, sample_size=20)
    base = typed({"methods": [sample], "current": 1, "lot_size": 200})
    base = replace(base, line=base.line.with_stages([replace(base.line.stages[1], current=0)]))
    estimates, findings = fit_rows(base, rows, 400_000, typed_lot_sizes={"Make"})
    fit = estimates.lots["Make"]
    assert (fit.lot_size, findings) == (None, ())
    found = fit.bad_lots.value, fit.bad_rates["A"].value, estimates.rates["A"].value
    assert found == pytest.approx((0.1, 0.12, 0.0156), rel=0.12)


def test_a_typed_figure_wins_and_the_others_are_fitted_to_it():
    fit = fit_rows(typed({"bad_lots": 0.05}), lots()).estimates.lots["Make"]
    assert (fit.bad_lots, [*fit.bad_rates]) == (None, ["A"])
    assert set(fit.evidence.draw(np.random.default_rng(0), 9).bad_lots) == {0.05}

    base = typed(bad_lot_defect_rate=0.11)
    line = with_estimates(base, fit_rows(base, lots()).estimates).line
    assert line.defects[0].bad_lot_defect_rate == 0.11
    assert line.stages[0].bad_lots == pytest.approx(0.11, rel=0.15)

    estimates, findings = fit_rows(typed(bad_lot_defect_rate=0.001), lots())
    assert (estimates.lots, [finding.kind for finding in findings]) == ({}, ["lots_clash"])

    estimates, findings = fit_rows(typed({"lot_size": 5000}), lots(), typed_lot_sizes={"Make"})
    assert (estimates.lots["Make"].lot_size, findings[0].kind) == (None, "smaller_lots")


def test_each_half_has_its_own_lots_of_the_same_size():
    rows = pd.concat([lots(15, 0.2), lots(15, 0.6)], ignore_index=True)
    rows = rows.assign(lot=rows.index.astype(str), date=pd.date_range("2025-01-01", periods=30))
    earlier, later = (
        half.line.stages[0] for half in fit_rows(checked_line("A"), rows).estimates.halves()
    )
    assert earlier.lot_size == later.lot_size == 200
    assert 0 < earlier.bad_lots < later.bad_lots


def test_a_typed_rate_in_bad_lots_of_a_defect_that_is_never_found_gives_no_fit():
    base = checked_line("A", "B")
    never = replace(base.line.defects[1], bad_lot_defect_rate=0.1)
    estimates, findings = fit_rows(replace(base, line=base.line.with_defects([never])), lots(100))
    assert (estimates.lots, findings[-1].kind, findings[-1].defect) == ({}, "lots_clash", "B")
