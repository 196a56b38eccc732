"""In each file format, the answer is for what a person sees, or a message names cell and cause."""

import pytest

from batchsolver.workbook.reader import WorkbookError, read
from tests.libreoffice import convert
from tests.workbook.books import (
    DEFECTS,
    ECONOMICS,
    FORMAT_2,
    KINDS,
    STAGES,
    Shown,
    changed,
    codes,
    said,
    says,
    says_only,
)
from tests.workbook.formats.conftest import Saver
from tests.workbook.formats.writers import xls
from tests.workbook.formats.writers.traits import (
    DAMAGED,
    Book,
    Box,
    Formula,
    Page,
    Rule,
    Runs,
    Struck,
)

DROPPED = ["Wash", 3, 0.3, 1, 0.1, 0.1]
IN_PERCENT = changed(C1="Defect rate (%)")
CURRENT = changed(G1="Current")


def test_a_struck_part_is_left_out(saver, clean):
    penalty = Runs([("280", "struck"), (" 50", "")])
    name = Struck(Runs([("Saw", "struck"), ("Cut", "")]))
    path = saver.save(Economics=changed(ECONOMICS, B3=penalty), Stages=changed(A2=name))
    assert read(path).scenarios[0] == clean
    says(said(read(path).source.messages, "note"), "Economics!B3", "partly-struck", read_as="50")


@pytest.mark.parametrize("count", [1, 6])
def test_a_struck_stage_is_left_out(saver, clean, count):
    row = [*map(Struck, DROPPED[:count]), *DROPPED[count:]]
    base, warnings = saver.read(Stages=[*STAGES[:2], row, *STAGES[2:]])
    assert base == clean
    says_only(warnings, "Stages!A3", "struck-row")


def test_a_struck_figure_or_column_counts_as_blank(saver, clean):
    stages = changed(B4=Struck(9), G1=Struck("Fixed cost"), H1="Notes", H2=Struck("old"))
    base, warnings = saver.read(Stages=stages, Constraints=[[Struck("Max stations"), Struck(1)]])
    assert base == clean
    assert list(warnings) == ["Stages!G1", "Stages!B4", "Constraints!A1", "Constraints!B1"]
    assert set(codes(warnings).values()) == {"struck-cell"}


def test_a_raised_digit_is_no_digit_of_the_number(saver, clean):
    found = saver.errors(Economics=changed(ECONOMICS, B3=Runs([("50", ""), ("1", "raised")])))
    says_only(found, "Economics!B3", "raised-digit")
    assert saver.read(Stages=changed(A2=Runs([("C", ""), ("ut", "raised")]))) == (clean, {})


def test_a_unit_in_the_format_that_would_need_converting(saver):
    formats = [
        '0" k€"',
        '"TEUR "0',
        '0" T€"',
        '0" ct"',
        '0.0"万"',
        '0" €/h"',
        '0" тыс. руб."',
        '0"p"',
    ]
    rows = [[f"Op {n}", Shown(45, code)] for n, code in enumerate(formats)]
    found = saver.errors(Stages=[STAGES[0][:2], *rows])
    assert list(found) == [f"Stages!B{n + 2}" for n in range(len(formats))]
    says(found, "Stages!B2", "caption-misfit", words=("k",))


def test_a_unit_in_the_format_that_is_converted(saver, desk, clean):
    sections = '[<0.1]0.0%;0.0"%"'
    stages = changed(C2=Shown(2, '0.0"％"'), C3=Shown(1.5, '0.0" percent"'))
    stages = changed(stages, F2=Shown(10, sections), F3=Shown(0.05, sections))
    assert saver.read(Stages=changed(stages, B3=Shown(1250, '0.0," k€"'))) == (clean, {})
    timed = {"Economics": [*ECONOMICS, ["Takt time", 60]], "Settings": FORMAT_2}
    base, _ = saver.read(Stages=changed(G1="Inspection time", G2=Shown(2.5, '0.0" min"')), **timed)
    assert base == desk.base(Stages=changed(G1="Inspection time", G2=150), **timed)


def test_ordinary_formats_change_nothing(saver, clean):
    formats = ['"S/"0.00', '"R$"0', "[$K-455]0", '0" $/pc"', '"Lot "0', '0" Stk"']
    for code in formats:
        stages = changed(
            B2=Shown(4, code), C2=Shown(0.02, '"$"0.00'), G1="Notes", G2=Shown(1, '0"k"')
        )
        assert saver.read(Stages=stages) == (clean, {}), code
    base, _ = saver.read(Stages=changed(A2=Shown(10, '0" k€"')))
    assert base.line.stages[0].name == "10"


@pytest.mark.parametrize(
    ("code", "expected", "fields"),
    [
        ('0" €/Los"', "caption-ignored", {"words": ("los",)}),
        ("0,", "scaled-format", {}),
        ('0" $"', "mixed-currencies", {"currencies": ("€", "$")}),
    ],
)
def test_a_format_that_casts_doubt(saver, clean, code, expected, fields):
    base, warnings = saver.read(Stages=changed(B2=Shown(4, "[$€-407]0"), B3=Shown(1250, code)))
    assert base == clean
    says_only(warnings, "Stages!B3", expected, **fields)


def test_a_conditional_format_that_holds(saver, clean):
    rules = [Rule("C2:C3", '$G2="share"', "0.0%"), Rule("B2:B3", ">5000", '0" k€"')]
    stages = changed(IN_PERCENT, C3=1.5, G1="Notes", G2="Share")
    assert saver.read(Stages=Page(stages, rules)) == (clean, {})
    says_only(
        saver.errors(Stages=Page(STAGES, [Rule("B2:B3", ">5", '0" k€"')])),
        "Stages!B3",
        "caption-misfit",
        words=("k",),
    )
    stages = [[*STAGES[0], "Notes"], *STAGES[1:], [*DROPPED, "gone"]]
    base, warnings = saver.read(Stages=Page(stages, [Rule("A2:G9", '$G2="gone"')]))
    assert base == clean
    says_only(warnings, "Stages!A5", "struck-row")


def test_a_conditional_format_that_may_hold(saver, clean):
    rules = [Rule("C2:C2", "RAND()>0.5", "0.0%")]
    assert saver.read(Stages=Page(STAGES, rules)) == (clean, {})
    _, warnings = saver.read(Stages=Page(IN_PERCENT, rules))
    says_only(warnings, "Stages!C2", "conditional-format", shown="2%")
    _, warnings = saver.read(Stages=Page(STAGES, [Rule("A3:A3", "RAND()>0.5")]))
    says_only(warnings, "Stages!A3", "maybe-struck")


def test_a_row_of_sums_in_any_language(saver, clean):
    soft = ["Weich", Formula("SUBTOTAL(9,B2:B3)", 1254), Formula("AVERAGE(C2:C3)", 0.0175)]
    last = ["Yekun", None, Formula("SUM(C2:C5)", 0.035)]
    assert saver.read(Stages=[*STAGES[:3], soft, STAGES[3], last]) == (clean, {})
    typed = [*STAGES[:3], ["Soft Total", 1254], STAGES[3], ["Ergebnis", None, 0.035]]
    assert saver.read(Stages=typed) == (clean, {})
    if saver.extension != "ods":  # which declares no totals rows
        assert saver.read(Stages=Page([*STAGES, ["Yekun", 7]], table="A1:F5")) == (clean, {})


def test_a_row_of_sums_in_another_table(saver, desk):
    defects = [*DEFECTS, ["Yekun", None, Formula("SUBTOTAL(9,C2:C5)", 0.015)]]
    assert saver.read(**KINDS | {"Defects": defects})[0] == desk.base(**KINDS)


def test_a_stage_may_take_a_figure_from_the_others(saver):
    rows = [
        ["Wash", 3, Formula("AVERAGE(C2:C3)", 0.0175)],
        ["Redo", Formula("SUM(B2:B3)", 1254), 0.1],
    ]
    rows.append(["Pack", Formula("SUM(D2:D3)", 0.75)])
    beside = changed([*STAGES, *rows], H1="Comments", H4="Yekun")
    base, warnings = saver.read(Stages=Page(beside, table="H1:H4"))
    assert [stage.name for stage in base.line.stages[2:]] == ["Check", "Wash", "Redo", "Pack"]
    says(warnings, "Stages!A6", "possible-total", formula="B6")
    assert "Stages!A5" not in warnings


def test_manual_calculation(saver, clean):
    assert saver.read(is_manual=True) == (clean, {})
    stages = changed(B2=Formula("2*2", 4), B4=Formula("2*2", ""))
    assert saver.read(Stages=stages) == (clean, {})
    base, warnings = saver.read(Stages=stages, is_manual=True)
    assert base == clean
    says_only(warnings, "Stages!B2", "stale-formula", also=("B4",))


def test_an_empty_result_that_was_never_calculated(saver, clean):
    stages = changed(C3=Formula("2*2", ""), G1="Notes", G2=Formula("2*2", ""))
    says_only(saver.errors(Stages=stages, awaits=True), "Stages!C3", "never-calculated")
    if saver.extension != "xls":  # whose libraries store nothing else
        base, warnings = saver.read(
            Stages=changed(B2=Formula("2*2", 4), B4=stages[2][2]), awaits=True
        )
        assert base == clean
        says_only(warnings, "Stages!B4", "maybe-never-calculated")


def test_an_array_that_was_never_calculated(saver):
    stages = changed(B2=Formula("2*2", 0, "B2:B3"), B3=Formula("", 0, "B2:B3"))
    assert list(saver.errors(Stages=stages, awaits=True)) == ["Stages!B2", "Stages!B3"]


def test_tick_boxes_over_empty_cells(saver, clean):
    found = saver.errors(Stages=Page(CURRENT, boxes=[Box("G2", False), Box("G3", True)]))
    says_only(found, "Stages!G3", "tick-box", is_ticked=True)
    base, warnings = saver.read(Stages=Page(CURRENT, boxes=[Box("G2", False), Box("G3", None)]))
    assert base == clean
    says(warnings, "Stages!G2", "tick-box", is_ticked=False)
    says(warnings, "Stages!G3", "control-over-cell")


def test_tick_boxes_that_change_nothing(saver, desk):
    stages = changed(CURRENT, G2=True, H1="Notes")
    boxes = [Box("G2", True, is_linked=True), Box("G3", False, is_linked=True), Box("H3", True)]
    assert saver.read(Stages=Page(stages, boxes=boxes)) == (desk.base(Stages=stages), {})
    _, warnings = saver.read(Stages=Page(changed(CURRENT, G2=0), boxes=[Box("G2", True)]))
    says_only(warnings, "Stages!G2", "tick-box", is_ticked=True)


def test_a_damaged_cell_counts_only_if_it_is_read(saver, clean):
    assert saver.read(Stages=changed(G1="Notes", G2=DAMAGED)) == (clean, {})
    found = saver.errors(Stages=changed(B3=DAMAGED))
    says_only(found, "Stages!B3", "error-value", name="Process cost")


def test_an_xls_whose_streams_share_a_sector(tmp_path, clean):
    book = Book({"Stages": Page(STAGES), "Economics": Page(ECONOMICS)})
    assert read(xls.save(tmp_path / "line.xls", book, root_sector=0)).scenarios[0] == clean


@pytest.mark.parametrize("extension", ["xls", "ods"])
def test_as_libreoffice_saves_them(tmp_path, extension):
    """This shows that the readers agree with a spreadsheet, and not only with our own writers."""
    stages = changed(CURRENT, B2=Shown(4, '0" k€"'), C2=Shown(2, '0.0"％"'), D2=Shown(1, ";;;"))
    stages = changed(stages, B3=Runs([("280", "struck"), (" 50", "")]), D3=Shown(1, "0,"))
    stages = changed(stages, B4=Runs([("50", ""), ("1", "raised")]), H1="Notes", H6="gone")
    stages = changed(stages, A5=Struck("Wash"), A6="Dry", B6=1)
    stages = changed(stages, A7="Yekun", D7=Formula("SUBTOTAL(9,D2:D6)", 3.5))
    page = Page(stages, [Rule("A2:F7", '$H2="gone"')], [Box("G3", True), Box("G4", False)])
    source = Saver(tmp_path, "xlsx").save(Stages=page)
    (saved,) = convert([source], extension, tmp_path / "saved")
    found = []
    for path in (source, saved):
        with pytest.raises(WorkbookError) as caught:
            read(path)
        found.append(caught.value.messages)
    assert found[0] == found[1]
    cells = ["B2", "G3", "B4", "D2", "D3", "G4", "A5", "B3", "A7"]
    assert [message.cell for message in found[0]] == cells
