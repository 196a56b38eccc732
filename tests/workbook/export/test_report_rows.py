"""The rows of a pasted report that are no data, and the real rows that look like them."""

import pytest

from tests.workbook.books import LOGGED, STAGES, changed, codes, said, says, says_only

HEADER = ["Week", "Defect", "Found at", "Count"]
GROUPS = [("Bridge", "Test", 7, 11), ("Open", "Test", 19, 20), ("Open", "Customer", 4, 6)]
DATA = [[f"W{i}", *group[:2], n] for group in GROUPS for i, n in enumerate(group[2:])]


def with_subtotals(label, is_above=False):
    rows = []
    for first, second in zip(DATA[::2], DATA[1::2], strict=True):
        subtotal = [label, *first[1:3], first[3] + second[3]]
        rows += [subtotal, first, second] if is_above else [first, second, subtotal]
    return [HEADER, *rows]


def found(desk, log, **sheets):
    """Return the finds that are read from this log, and the codes of its warnings."""
    study = desk.read(**LOGGED | {"Log": log} | sheets)
    warnings = codes(said(study.source.messages, "warning"))
    finds = sum(rate.count for rate in study.estimates.rates.values())
    return finds, [code for place, code in warnings.items() if place.startswith("Log")]


@pytest.mark.parametrize(
    "log",
    [
        with_subtotals("Subtotal"),
        with_subtotals("*"),
        [*with_subtotals("Week total"), ["Grand total", None, None, 67]],
        [HEADER, *DATA, ["Total", None, None, 67]],
        [HEADER, *DATA[:2], [None, "Bridge Total", None, 18], *DATA[2:]],
        [HEADER, *DATA, ["Applied filters:\nPlant is 1000"], [None, "Printed on 3/4/26"]],
        [HEADER, *DATA[:2], ["week", "DEFECT ", "Found at", "Count"], *DATA[2:]],
        [
            *([None, "Defects, part 1"], HEADER, *DATA[:2], [None, "4.3.2026", "Page 1 of 2"]),
            *([None, "Defects, part 2"], HEADER, *DATA[2:], [None, "Page 2 of 2"]),
        ],
    ],
)
def test_what_is_plainly_no_data_is_left_out(desk, log):
    assert found(desk, log) == (67, [])


@pytest.mark.parametrize(
    ("log", "code"),
    [
        (with_subtotals(None), "total-row-assumed"),
        (with_subtotals(None, is_above=True), "total-row-assumed"),
        ([row[1:] for row in with_subtotals(None)], "total-row-assumed"),
        ([HEADER, *(r for row in DATA for r in (row, [None, *row[1:]]))], "total-row-assumed"),
        ([HEADER, *DATA, [None, None, None, 67]], "total-row-assumed"),
        ([HEADER, ["KW", "FECOD", "ARBPL", "FMENGE"], *DATA], "second-header"),
    ],
)
def test_what_only_its_figures_give_away_is_left_out_with_a_warning(desk, log, code):
    assert found(desk, log) == (67, [code])


def test_subtotals_are_found_by_a_column_that_a_long_log_does_not_read(desk):
    header, *rows = ([1000, *row[1:], row[0]] for row in with_subtotals(None))
    log = [["Plant", *header[1:]], *rows * 30]
    economics = changed(LOGGED["Economics"], B3=30_000)
    assert found(desk, log, Economics=economics) == (67 * 30, ["total-row-assumed"])


@pytest.mark.parametrize(
    ("row", "warnings"),
    [
        ([None, "Bridge", "Test", 5], []),
        (["W2", "Bridge", "Test", 18], []),
        (["W2", "Bridge", "Test", 5, "Total loss"], []),
        (["W2", "Bridge", "Test", 5, "Page 3"], []),
        ([None, "Bridge", "Test", 18], ["possible-total"]),
        (["Total", "Bridge", "Test", 5], ["possible-total"]),
    ],
)
def test_a_real_row_is_kept(desk, row, warnings):
    assert found(desk, [HEADER, *DATA[:2], row, *DATA[2:]]) == (67 + row[3], warnings)


def test_a_defect_may_be_named_total(desk):
    log = [HEADER, *DATA, ["W2", "Total runout", "Test", 67]]
    defects = changed(LOGGED["Defects"], A4="Total runout", B4="Solder", E4=0.9)
    assert found(desk, log, Defects=defects) == (134, [])
    errors = desk.errors(
        **LOGGED | {"Log": [*log, [None, "Total runout", None, 2]], "Defects": defects}
    )
    says_only(errors, "Log!C9", "incomplete-log-row")


def test_a_second_export_in_another_order_is_refused(desk):
    log = [HEADER, *DATA, ["Week", "Found at", "Defect", "Count"]]
    says_only(desk.errors(**LOGGED | {"Log": log}), "Log!B8", "two-tables", other_row=1)


def test_a_row_with_nothing_that_is_read_is_told_of(desk):
    says(desk.notes(**LOGGED | {"Log": [HEADER, *DATA, ["W9"]]}), "Log!A8", "log-empty-rows")


def test_other_tables_lose_their_footers_and_totals_too(desk):
    pages = [["Routing"], *STAGES[:2], ["Page 1 of 2"], ["Routing"], STAGES[0], *STAGES[2:]]
    assert desk.base(Stages=pages) == desk.base()
    defects = [[None, *row] for row in LOGGED["Defects"]] + [["Total", None, None, 0.07]]
    assert desk.base(**LOGGED | {"Defects": defects}) == desk.base(**LOGGED)
