"""What one cell means."""

from datetime import date, time

import pytest

from tests.workbook.books import ECONOMICS, Shown, changed, says, says_only


@pytest.mark.parametrize(
    ("header", "typed"),
    [
        *[("Defect rate", text) for text in ("2%", " 2 % ", "2,0%", "0,02", ".02", "2E-2", "２％")],
        *[("Defect rate", text) for text in ("20000 ppm", "20 000ppm", "20‰", "2 per cent")],
        ("Defect rate", Shown(0.02, "0.0%")),
        ("Defect rate", Shown(2, '0.0"%"')),
        ("Defect rate", Shown(2, "0.0\\%")),
        ("Defect rate", Shown(20_000, '#,##0" ppm"')),
        ("Defect rate", Shown(0.02, "0.00_%;[Red]-0.00")),
        ("Defect rate", Shown(0.02, "0.00E+00")),
    ],
)
def test_a_rate_with_its_unit_in_the_cell(desk, clean, header, typed):
    assert desk.base(Stages=changed(C1=header, C2=typed)) == clean


@pytest.mark.parametrize(
    ("header", "first", "second"),
    [
        ("Defect rate (%)", 2, "1,5"),
        ("Defect rate, %", Shown(0.02, "0%"), "1.5%"),
        ("% defect rate", 2, "15000 ppm"),
        ("Defect rate in percent", 2, 1.5),
        ("DEFECT_RATE\n[ppm]:", 20_000, Shown(0.015, "0.0%")),
        ("Defect rate (f_i)", 0.02, 0.015),
        ("Yield (%)", 98, Shown(0.985, "0.00%")),
    ],
)
def test_a_unit_in_the_header_yields_to_one_in_the_cell(desk, clean, header, first, second):
    study = desk.read(Stages=changed(C1=header, C2=first, C3=second))
    assert (study.scenarios[0], study.source.messages) == (clean, ())


@pytest.mark.parametrize(
    ("typed", "amount"),
    [
        *[(text, -1.5) for text in ("(1.50)", "($1.50)", "$(1.50)", "−1,5", "-$1.5", "1.50-")],
        *[(text, 1234.5) for text in ("1,234.50", "1.234,5 €", "1\u202f234,5", "CHF 1'234.50")],
        ("1,234,567", 1_234_567),
        ("1.234.567", 1_234_567),
        ("₹1,25,000", 125_000),
        ("Rs.50", 50),
        ("1234,567", 1234.567),
        ("4 EUR/unit", 4),
        (Shown(4, "#,##0.00 [$€-407]"), 4),
        (Shown(4, "0.00 USD"), 4),
        *[(blank, 0) for blank in ("-", " – ", "N/A", "\u00a0")],
    ],
)
def test_money(desk, typed, amount):
    stages = changed(G1="Scrap cost", G2=typed)
    assert desk.base(Stages=stages).line.stages[0].methods[0].scrap_cost == amount


@pytest.mark.parametrize(
    ("place", "typed", "code", "fields"),
    [
        ("C2", 1.5, "share-over-one", {"suggestion": "1.5%"}),
        ("C2", 1, "out-of-range", {"allowed": "a share of at least 0% and below 100%"}),
        ("C2", -0.1, "out-of-range", {"name": "Defect rate"}),
        ("F2", "120%", "out-of-range", {"allowed": "a share from 0% to 100%"}),
        ("C2", "$0.02", "unit-misfit", {"words": ("$",)}),
        ("C2", "<2%", "not-a-number", {}),
        ("B2", -1, "out-of-range", {"allowed": "a number, 0 or more"}),
        ("B2", Shown(0.1, "0%"), "unit-misfit", {"words": ("%",)}),
        ("B2", "5k", "unit-misfit", {"words": ("k",)}),
        ("B2", "30 €/h", "unit-misfit", {"words": ("h",)}),
        ("B2", "about 4", "unit-misfit", {"words": ("about",)}),
        ("B2", "1,250", "ambiguous-number", {"readings": (1250, 1.25)}),
        ("B2", date(2025, 5, 1), "date-value", {"format": "General"}),
        ("B2", time(1, 30), "date-value", {}),
        ("B2", Shown(45_000, "d. mmm"), "date-value", {}),
        ("B2", True, "not-a-number", {}),
        ("B2", "#REF!", "error-value", {}),
        ("B2", "=2*2", "never-calculated", {}),
        ("B2", "10²", "raised-digit", {}),
        ("A2", date(2025, 1, 2), "date-value", {"format": "Text"}),
        ("A2", "#N/A", "error-value", {}),
        *[("B2", t, "not-a-number", {}) for t in ("tbd", "nan", "inf", "1-2", "1/2", "1,2,3")],
        *[("B2", t, "not-a-number", {}) for t in ("(-4)", "--4", "12 34", "1.234.5", "1,234 567")],
        ("B2", "4.-", "not-a-number", {}),
    ],
)
def test_a_faulty_cell_is_named_once(desk, place, typed, code, fields):
    says_only(desk.errors(Stages=changed(**{place: typed})), f"Stages!{place}", code, **fields)


@pytest.mark.parametrize(
    ("typed", "text"),
    [
        ("tbd", "Process cost is 'tbd'. Type a number, 0 or more."),
        (True, "Process cost is TRUE. Type a number, 0 or more."),
        (
            "#REF!",
            "Process cost is the error #REF!. Mend its formula, or type a number, 0 or more.",
        ),
    ],
)
def test_a_message_names_the_field_what_the_cell_holds_and_the_cure(desk, typed, text):
    assert desk.errors(Stages=changed(B2=typed)) == {"Stages!B2": text}


@pytest.mark.parametrize("typed", [1e20, 1e300, "1e300", "1e999"])
def test_an_amount_past_the_cap_is_told_the_cap(desk, typed):
    found = desk.errors(Economics=changed(ECONOMICS, B3=typed))
    allowed = "a number from 0 to 1000000000000000"
    says_only(found, "Economics!B3", "out-of-range", name="Penalty", allowed=allowed)
    assert allowed in found["Economics!B3"]


@pytest.mark.parametrize(
    ("typed", "other", "amount"),
    [("1,250", "50.5", 1250), ("1,250", "50,5", 1.25), ("1.250", "50,5", 1250)],
)
def test_text_on_another_sheet_settles_the_decimal_mark(desk, typed, other, amount):
    sheets = {"Stages": changed(B3=typed), "Economics": changed(ECONOMICS, B3=other)}
    assert desk.base(**sheets).line.stages[1].process_cost == amount
    says_only(desk.notes(**sheets), "Stages!B3", "decimal-mark-inferred", read_as=amount)


def test_only_text_that_is_read_as_a_number_settles_it_and_only_if_it_agrees(desk):
    own = changed(A2="1.5", B3="1,250", G1="Notes", G2="2.5")
    says_only(desk.errors(Stages=own), "Stages!B3", "ambiguous-number")
    says_only(
        desk.errors(Stages=changed(B2="4.0", D2="0,5", B3="1.250")), "Stages!B3", "ambiguous-number"
    )


def test_a_point_that_nothing_settles_is_decimal_with_a_warning(desk):
    stages = changed(B3="1.250 €")
    assert desk.base(Stages=stages).line.stages[1].process_cost == 1.25
    says_only(desk.warnings(Stages=stages), "Stages!B3", "decimal-point-assumed", read_as=1.25)


@pytest.mark.parametrize(
    "header", ["Process cost (k€)", "Process cost per hour", "Process cost (cents)", "c (per 100)"]
)
def test_a_unit_that_cannot_be_converted_is_refused(desk, header):
    says_only(desk.errors(Stages=changed(B1=header)), "Stages!B1", "unit-misfit")


def test_a_fixed_cost_is_for_a_year(desk):
    economics = [*ECONOMICS, ["Annual volume (pcs/year)", 10]]
    fixed = changed(G1="Fixed cost ($/year)", G2=5)
    assert desk.warnings(Stages=fixed, Economics=economics) == {}
    each = changed(fixed, G1="Fixed cost ($/unit)")
    says_only(
        desk.errors(Stages=each, Economics=economics), "Stages!G1", "unit-misfit", words=("unit",)
    )


def test_other_words_in_a_header_are_passed_over_aloud(desk, clean):
    stages = changed(B1="Process cost (estimated)")
    assert desk.base(Stages=stages) == clean
    says_only(desk.warnings(Stages=stages), "Stages!B1", "unit-ignored", words=("estimated",))


def test_two_currencies(desk):
    assert desk.warnings(Stages=changed(B2="$4", B3="1250 USD")) == {}
    says_only(
        desk.warnings(Stages=changed(B2="$4", B3="1250 €")),
        "Stages!B3",
        "mixed-currencies",
        currencies=("$", "€"),
    )


def test_names_stay_text(desk):
    line = desk.base(Stages=changed(A2="010", A3=10, A4=" Fin\u00a0al\n检验 ")).line
    assert list(line.index) == ["010", "10", "Fin al 检验"]


@pytest.mark.parametrize(("typed", "looks"), [("Yes", 1), ("no", 0), (True, 1), ("2", 2), (2.0, 2)])
def test_current(desk, typed, looks):
    stages = desk.base(Stages=changed(G1="Current", G2=typed)).line.stages
    assert [stage.current for stage in stages] == [looks, None, None]


def test_choices_and_whole_numbers(desk):
    stages = changed(G1="Inspect", G2=" ALWAYS. ", H1="Max repeats", H2=3.0000000000000004)
    stage = desk.base(Stages=stages).line.stages[0]
    assert (stage.inspect, stage.methods[0].max_repeats) == ("always", 3)
    found = desk.errors(Stages=changed(stages, G2="yes", G3="auto/never", H2=1.5, H3=21))
    assert list(found) == ["Stages!G2", "Stages!H2", "Stages!G3", "Stages!H3"]
    says(found, "Stages!G2", "unknown-choice", allowed="auto, always or never")
    says(found, "Stages!G3", "several-choices")
    says(found, "Stages!H3", "out-of-range", allowed="a whole number from 1 to 20")


@pytest.mark.parametrize("typed", [1500, "1500 ppm", "0.15%", Shown(0.0015, "0.00%")])
def test_a_limit_in_ppm(desk, typed):
    assert desk.base(Constraints=[["Max outgoing ppm", typed]]).limits.max_outgoing_ppm == 1500


def test_addresses_as_outlook_copies_them(desk):
    settings = [["Email to", "Doe, Jo <jo@example.com>; al@example.com, al@example.com bob"]]
    assert desk.read(Settings=settings).email_to == ("jo@example.com", "al@example.com")
    says_only(desk.warnings(Settings=settings), "Settings!B1", "bad-address", addresses=("bob",))


def test_a_figure_that_may_be_far_off_gets_a_warning(desk):
    says_only(
        desk.warnings(Stages=changed(C2="20.000 ppm")),
        "Stages!C2",
        "decimal-point-assumed",
        read_as=20,
    )
    mixed = changed(C1="Defect rate (%)", C2=Shown(0.02, "0%"))
    says_only(desk.warnings(Stages=mixed), "Stages!C3", "lost-percent-format", suggestion="1.5%")


def test_a_scale_is_never_passed_over(desk):
    says_only(
        desk.errors(Stages=changed(B1="Process cost (x1000)")),
        "Stages!B1",
        "unit-misfit",
        words=("x1000",),
    )
    says_only(
        desk.errors(Stages=changed(C2=200)), "Stages!C2", "share-over-one", suggestion="200 ppm"
    )
