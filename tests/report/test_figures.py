import pytest
from hypothesis import given
from hypothesis import strategies as st

from batchsolver.report import formatting, table
from batchsolver.report.chart import Axis
from batchsolver.text import listed, shortened

finite = st.floats(-1e300, 1e300, allow_subnormal=False)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formatting.money(-43.7878), "−43.79"),
        (formatting.money(-1234.5, "$"), "−$1,234.50"),
        (formatting.money(0.00042, "EUR"), "0.00042 EUR"),
        (formatting.money(-0.0), "0.00"),
        (formatting.yearly(1234567.8), "1,234,568"),
        (formatting.percent(0.5738), "57.4%"),
        (formatting.percent(0.99996), "99.9960%"),
        (formatting.percent(1 - 1e-16), "100%"),
        (formatting.percent(2e-6), "0.00020%"),
        (formatting.ppm(34307.2), "34,307"),
        (formatting.ppm(0.031), "0.031"),
        (formatting.given(1230 / 3.5), "≈351.4"),
        (formatting.given(0.1 + 0.2), "0.3"),
        (formatting.given(12_345.67), "12,345.67"),
        (formatting.given(123_456_789), "123,456,789"),
        (listed(["a", "b", "c"]), "a, b and c"),
        (listed("abcde", most=3), "a, b and 3 more"),
        (shortened("a\r\n\x00b\u202e\ud800"), "a b "),
        (shortened("x" * 100 + "17", 9), "xxxxx…x17"),
    ],
)
def test_text(text, expected):
    assert text == expected


@given(finite.filter(bool))
def test_something_never_reads_as_nothing(value):
    for text in (formatting.money(value), formatting.yearly(value), formatting.ppm(value)):
        read = float(text.replace(",", "").replace("−", "-"))
        assert read == pytest.approx(value, rel=0.34, abs=0)


@given(st.floats(1e-11, 1e-2))
def test_nearly_all_never_reads_as_all(missing):
    figure = table.percent(1 - missing)
    assert float(figure.text.rstrip("%")) < 100
    assert round(100 * figure.value, figure.number_format.count("0") - 1) < 100


@given(st.lists(finite, min_size=1, max_size=4), st.booleans())
def test_an_axis_holds_its_values_under_a_few_distinct_labels(values, log):
    values = [abs(value) for value in values] if log else values
    axis = (Axis.logarithmic if log else Axis.linear)("x", values)
    assert all(0 <= axis.place(value) <= 100 for value in values)
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= 6
