"""In each file format, times, dates, codes and ticks are read as they show."""

from datetime import datetime

import pytest

from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.formats.loading import load
from batchsolver.workbook.parse.names import as_name
from batchsolver.workbook.parse.times import as_date
from batchsolver.workbook.reader import read
from tests.workbook.books import (
    DEFECTS,
    ECONOMICS,
    FORMAT_2,
    KINDS,
    LOGGED,
    STAGES,
    Shown,
    changed,
    errors,
    rezipped,
    says_only,
)
from tests.workbook.formats.conftest import Saver
from tests.workbook.formats.writers import xls
from tests.workbook.formats.writers.traits import Book, Page
from tests.workbook.formats.writers.xls_lock import Lock

DAY = 86_400
TICK = '[>0]"✓";0'


def cells_of(path):
    """Return the cells in the first row of the sheet Own."""
    sheet = Sheet("Own", 10, "")
    load(path.read_bytes(), lambda name: sheet if name == "Own" else None)
    return list(sheet.rows[1].values())


def with_takt(value, name="Takt time"):
    return {"Economics": [*ECONOMICS, [name, value]], "Settings": FORMAT_2}


def test_a_name_is_what_shows(saver):
    shown = {
        "4.10": Shown(4.1, "0.00"),
        "0010": Shown(10, "0000"),
        "12345": Shown(12345, "000"),
        "OP 020": Shown(20, '"OP "000'),
        "2:30": Shown(230, '0":"00'),
        "4.125": Shown(4.125, "0.0"),
        "7": 7,
        "✓": Shown(1, TICK),
        "2024-03-01": Shown(45352, "yyyy-mm-dd"),
    }
    assert list(map(as_name, cells_of(saver.save(Own=[list(shown.values())])))) == list(shown)


@pytest.mark.parametrize("is_1904", [False, True])
def test_dates_in_both_systems(saver, is_1904):
    noon = Shown(45352.5 - 1462 * is_1904, "yyyy-mm-dd")
    texts = ["2024-03-01 12:00", "2024-03-01T12:00:00+02:00"]
    others = ["01/03/2024", "2024-13-01", 45352, Shown(0.5, "h:mm"), Shown(99, "[h]:mm")]
    cells = cells_of(saver.save(is_1904=is_1904, Own=[[noon, *texts, *others]]))
    assert list(map(as_date, cells)) == [datetime(2024, 3, 1, 12)] * 3 + [None] * 5


@pytest.mark.parametrize("is_1904", [False, True])
def test_dates_and_times_that_are_stored_as_iso_text(tmp_path, is_1904):
    def stored(extension, *changes):
        row = [Shown(111, "yyyy-mm-dd"), Shown(222, "h:mm:ss")]
        path = Saver(tmp_path, extension).save(is_1904=is_1904, Own=[row])
        for change in changes:
            rezipped(path, lambda _, part, change=change: part.replace(*change))
        return list(map(as_name, cells_of(path)))

    date = b'"float" office:value="111"', b'"date" office:date-value="2024-03-01T06:30:00"'
    time = b'"float" office:value="222"', b'"time" office:time-value="PT00H02M30S"'
    assert stored("ods", date, time) == ["2024-03-01 06:30:00", "0:02:30"]
    date = b"><v>111<", b' t="d"><v>2024-03-01T06:30:00Z<'
    time = b"><v>222<", b' t="d"><v>00:02:30<'
    assert stored("xlsx", date, time) == ["2024-03-01 06:30:00", "0:02:30"]


@pytest.mark.parametrize("code", ["h:mm:ss", "mm:ss", "[h]:mm:ss", "h:mm"])
def test_a_time_value(saver, code):
    base, warnings = saver.read(is_1904=True, **with_takt(Shown(150 / DAY, code)))
    assert (base.economics.takt_time, warnings) == (150, {})


def test_a_time_value_that_may_not_be_what_was_meant(saver):
    for days, code in ((2.5 / 24, "h:mm"), (2.5 / 24, "mm:ss"), (90, "h:mm:ss"), (0.1, "yyyy")):
        says_only(saver.errors(**with_takt(Shown(days, code))), "Economics!B4", "time-of-day")
    _, warnings = saver.read(**with_takt(Shown(2.5 / 24, "h:mm:ss")))
    says_only(warnings, "Economics!B4", "time-in-hours", read_as=9000)


@pytest.mark.parametrize(
    ("typed", "name", "seconds"),
    [
        ("00:02:30", "Takt time (min)", 150),
        ("2:30,5", "Takt time", 150.5),
        ("2:30 min", "Takt time", 150),
        ("2:30", "Takt time (min)", 150),
        ("2:30", "Takt time (h)", 9000),
        (0.0125, "Takt time", 0.0125),
        (0.0025, "Takt time (h)", 9),
        ("0.001736 s", "Takt time", 0.001736),
    ],
)
def test_a_typed_time(desk, typed, name, seconds):
    study = desk.read(**with_takt(typed, name))
    assert (study.scenarios[0].economics.takt_time, study.source.messages) == (seconds, ())


def test_a_time_that_lost_its_format(desk):
    for days in (150 / DAY, 0.001736):
        says_only(desk.errors(**with_takt(days)), "Economics!B4", "fraction-of-day", seconds=150)
    for days, seconds in ((0.0017, 146.9), (1000 / DAY, 1000)):
        found = desk.warnings(**with_takt(days))
        says_only(found, "Economics!B4", "fraction-of-day", seconds=seconds)


def test_a_number_that_shows_as_a_time(saver):
    shown = Shown(230, '0":"00')
    says_only(saver.errors(**with_takt(shown)), "Economics!B4", "time-of-day")
    assert saver.read(**with_takt(shown, "Takt time (min)"))[0].economics.takt_time == 150
    _, warnings = saver.read(Stages=changed(B3=shown))
    says_only(warnings, "Stages!B3", "shown-otherwise", shown="2:30")


def test_a_one_that_shows_as_a_tick(saver):
    marked = saver.read(**KINDS)
    assert saver.read(**KINDS | {"Defects": changed(DEFECTS, D3=Shown(1, TICK))}) == marked
    _, warnings = saver.read(**KINDS | {"Defects": changed(DEFECTS, F3=Shown(0.4, TICK))})
    assert warnings.keys() - marked[1].keys() == {"Defects!F3"}


@pytest.mark.parametrize("tick", ["✓", "✔\ufe0f", "☑", "ü", "X", True])
def test_a_tick_is_an_x_and_a_yes(desk, tick):
    assert desk.base(**KINDS | {"Defects": changed(DEFECTS, D3=tick)}) == desk.base(**KINDS)
    ticked = desk.base(Stages=changed(G1="Current", G2=tick, G3="☐"))
    assert ticked == desk.base(Stages=changed(G1="Current", G2=1, G3=0))


def test_a_cross_among_ticks_may_mean_no(desk):
    stages = changed(G1="Current", G2="✓", G3="x")
    says_only(desk.warnings(Stages=stages), "Stages!G3", "x-among-ticks")
    says_only(desk.errors(Stages=changed(stages, G3="✗")), "Stages!G3", "not-a-number")


@pytest.mark.parametrize("own", [10, Shown(10, "000")])
@pytest.mark.parametrize("other", [10, "10", Shown(10, "000"), Shown(10, "0.0")])
def test_a_numbered_stage_keeps_its_name(desk, own, other):
    def sheets(own, other):
        stages, defects = changed(KINDS["Stages"], A2=own), changed(DEFECTS, D1=other, B3=other)
        return KINDS | {"Stages": stages, "Defects": defects}

    assert desk.base(**sheets(own, other)) == desk.base(**sheets("10", "10"))


def test_a_numbered_stage_may_be_called_as_it_shows(saver):
    def scenarios(own, other):
        sheets = KINDS | {
            "Stages": changed(KINDS["Stages"], A4=own),
            "Methods": changed(KINDS["Methods"], A2=other),
            "Defects": changed(DEFECTS, F1=other, G1=f"{other}: Eye"),
            "Scenarios": [["Scenario", f"{other}: Inspection cost"], ["Dear", 9]],
        }
        return read(saver.save(**sheets)).scenarios

    assert scenarios(Shown(30, "000"), "030") == scenarios("30", "30")


def coded(defects, log):
    return LOGGED | {
        "Defects": changed(LOGGED["Defects"], A2=defects[0], A3=defects[1]),
        "Log": changed(LOGGED["Log"], A2=log[0], A3=log[1], A4=log[0], A5=log[1]),
    }


def test_codes_that_differ_only_as_they_show(saver):
    texts, numbers = ("4.1", "4.10"), (4.1, Shown(4.1, "0.00"))
    right = saver.read(**coded(texts, texts))
    for defects, log in ((texts, numbers), (numbers, texts), (numbers, numbers)):
        assert saver.read(**coded(defects, log)) == right
    padded = saver.read(**coded(("0010", "0020"), (Shown(10, "0000"), Shown(20, "0000"))))
    assert padded == saver.read(**coded(("0010", "0020"), ("0010", "0020")))


def test_two_codes_that_are_read_as_one(desk):
    sheets = coded(("4.1", "Open"), (4.1, "Open"))
    sheets["Log"] = changed(sheets["Log"], A4=Shown(4.1, "0.00"))
    says_only(desk.warnings(**sheets), "Log!A4", "names-merged", read_as="4.1")


@pytest.mark.parametrize("count", ["18 EA", "18 ST", "18 Stk.", "18pcs", Shown(18, '0 "EA"')])
def test_a_count_with_its_unit(desk, count):
    assert desk.base(**LOGGED | {"Log": changed(LOGGED["Log"], C2=count)}) == desk.base(**LOGGED)


@pytest.mark.parametrize("typed", ["1st", "18 kg"])
def test_other_words_make_no_count(desk, typed):
    assert list(desk.errors(**LOGGED | {"Log": changed(LOGGED["Log"], C2=typed)})) == ["Log!C2"]


@pytest.mark.parametrize("bits", [None, 40, 128])
def test_a_protected_xls_opens_unless_it_needs_a_password(tmp_path, clean, bits):
    book = Book({"Stages": Page(STAGES), "Economics": Page(ECONOMICS)})
    path = xls.save(tmp_path / "line.xls", book, lock=Lock("VelvetSweatshop", bits))
    assert read(path).scenarios[0] == clean
    says_only(errors(xls.save(path, book, lock=Lock("secret", bits))), "", "encrypted-file")
