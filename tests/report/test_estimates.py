"""The figures from a log, as the report and result.json give them."""

from dataclasses import replace

from batchsolver.analysis.estimation.estimates import CountComparison, Estimate, Estimates, LogCell
from tests.report.results import board_result, book_of, json_of, page_of

ESTIMATES = Estimates(
    units=1000,
    escapes_reported=0.5,
    plan=(),
    error=None,  # only the trials read it
    rates={"Bad part": Estimate(0.01, 0.006, 0.016, 10, 1000)},
    coverage={
        LogCell("Bad part", "AOI"): Estimate(0, 0, 0.4, 0, 4.2),
        LogCell("Hidden joint", "X-ray", "3D"): Estimate(0.95, 0.9, 0.98, 76, 80),
    },
    comparison={
        LogCell("Bad part", None): CountComparison(3, 2.6),
        LogCell("Hidden joint", "X-ray"): CountComparison(76, 7.6),
    },
)


def with_log():
    return replace(board_result(), study=replace(board_result().study, estimates=ESTIMATES))


def test_each_estimate_has_its_count_and_its_range():
    rows = page_of(with_log()).rows
    assert ["Bad part", "1.0%", "0.60%", "1.6%", "10", "1,000"] in rows
    assert ["Hidden joint", "X-ray: 3D", "95.0%", "90.0%", "98.0%", "76", "80", ""] in rows
    blind = next(row for row in rows if row[:2] == ["Bad part", "AOI"])
    assert blind[-1] == "Never found: counted as blind; too few to tell"


def test_the_log_stands_beside_the_model():
    rows = page_of(with_log()).rows
    assert ["Bad part", "Customer", "3", "2.6", ""] in rows
    assert ["Hidden joint", "X-ray", "76", "7.6", "✗ Far apart"] in rows
    assert "Log estimates" in book_of(with_log())


def test_result_json_gives_only_what_the_log_gave():
    assert json_of(with_log())["estimates"] == {
        "Bad part": {"rate": 0.01, "coverage": {"AOI": 0}},
        "Hidden joint": {"rate": None, "coverage": {"X-ray: 3D": 0.95}},
    }
    assert json_of(board_result())["estimates"] == {}
