"""Every file format gives the same cells, with nothing hidden that could change an answer."""

import random
import re
import zipfile
from struct import pack

import pytest
import xlsxwriter

from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.formats.loading import load
from batchsolver.workbook.reader import WorkbookError, read
from tests.libreoffice import convert
from tests.workbook.books import (
    ECONOMICS,
    STAGES,
    Shown,
    changed,
    errors,
    rezipped,
    said,
    says,
    says_only,
)
from tests.workbook.formats.writers import xlsb
from tools.examples import board_line
from tools.writer import write_study

EVERY_KIND = [
    ["检验 <a>", Shown(0.02, "0.0%"), Shown(2, '0.0"%"'), Shown(45_000, "yyyy-mm-dd")],
    ["merged", -12, 1.25, 0.123456789],
    [None, "=1/0", "=2*2", Shown(0.5, "0%")],
]
AS_READ = [
    ["'检验 <a>'", "2%", "2 %", "a date or time"],
    ["'merged'", "-12", "1.25", "0.123456789"],
    ["'merged'", "the error #DIV/0!", "4", "50%"],
]


def assert_every_kind(path):
    sheet = Sheet("Stages", 100, "")
    load(path.read_bytes(), {"Stages": sheet}.get)
    sheet.finish()
    assert [[str(cell.content) for cell in row.values()] for row in sheet.rows.values()] == AS_READ
    assert sheet.rows[3][3].content.is_formula
    assert not sheet.rows[2][3].content.is_formula
    hidden = sheet.hidden, sheet.hidden_rows, sheet.hidden_columns
    assert hidden == (True, [range(2, 3)], [range(3, 4)])
    assert not sheet.awaits_calculation


def with_formulas(path, values):
    """Write formulas with these stored values, as a library that cannot calculate does."""
    with xlsxwriter.Workbook(path) as book:
        for name, rows in {"Economics": ECONOMICS, "Stages": STAGES}.items():
            sheet = book.add_worksheet(name)
            for r, row in enumerate(rows):
                sheet.write_row(r, 0, row)
        for place, value in values.items():
            sheet.write_formula(place, "=2*2", None, value)
    return path


def assert_damage_is_told(path):
    """Bytes changed at random end in a study or a rejection, and never in another exception."""
    data, rng, damaged = path.read_bytes(), random.Random(1), path.with_name("damaged")
    verdicts = set()

    def spoil(part):
        at = rng.randrange(len(part) + 1)
        return part[:at] + rng.randbytes(rng.choice([1, 4])) + part[at + rng.choice([1, 4]) :]

    for _ in range(25):
        damaged.write_bytes(data)
        if zipfile.is_zipfile(damaged) and rng.random() < 0.7:
            rezipped(damaged, lambda _, part: spoil(part) if rng.random() < 0.3 else part)
        else:
            damaged.write_bytes(spoil(data))
        try:
            read(damaged)
        except WorkbookError as error:
            verdicts |= {message.code for message in error.messages}
    assert "damaged-file" in verdicts


@pytest.mark.parametrize("extension", ["xlsm", "xls", "ods"])
def test_as_a_spreadsheet_saves_it(desk, tmp_path, extension):
    def hide(book):
        sheet = book["Stages"]
        sheet.merge_cells("A2:A3")
        sheet.row_dimensions[2].hidden = sheet.column_dimensions["C"].hidden = True
        book.active, sheet.sheet_state = 1, "hidden"

    write_study(board_line(), tmp_path / "board.xlsx")
    sources = [
        desk.save(hide, Stages=EVERY_KIND),
        tmp_path / "board.xlsx",
        desk.save(Stages=changed(B2="=2*2", B4='=IF(B2>9,1,"")', C4="=B2-4")),
        with_formulas(tmp_path / "zero.xlsx", {"B2": 0}),
    ]
    kinds, board, formulas, zero = convert(sources, extension, tmp_path / "saved")
    assert_every_kind(kinds)
    assert read(board.rename(board.with_suffix(".XLSX"))) == board_line()
    study = read(formulas)
    assert (study.scenarios, study.source.messages) == (desk.read().scenarios, ())
    # LibreOffice keeps a library's placeholder, and drops the mark that it is one.
    says_only(said(read(zero).source.messages, "warning"), "Stages!B2", "maybe-never-calculated")
    assert_damage_is_told(formulas)
    if extension == "xls":
        engine = pack("<4H", 449, 8, 449, 0)
        for path, place in ((zero, "Stages!B2"), (formulas, "Stages!B4")):
            head, _, tail = path.read_bytes().partition(engine)
            path.write_bytes(head + engine + bytes(4) + tail[4:])
            says_only(errors(path), place, "never-calculated")
        formulas.write_bytes(head + pack("<4H", 47, 8, 0, 0) + tail)
        says_only(errors(formulas), "", "encrypted-file")
    if extension == "ods":
        rezipped(zero, lambda _, part: part.replace(b"<text:p>0</text:p>", b""))
        says_only(errors(zero), "Stages!B2", "never-calculated")
        rezipped(zero, lambda _, part: part.replace(b'office:value="0"', b""))
        says_only(errors(zero), "Stages!B2", "never-calculated")
        locked = b"<manifest:encryption-data/></manifest:manifest>"
        rezipped(zero, lambda _, part: part.replace(b"</manifest:manifest>", locked))
        says_only(errors(zero), "", "encrypted-file")


def test_the_binary_workbook(tmp_path):
    cell, row = xlsb.cell, xlsb.row
    records = [
        row(0),
        cell(7, 0, pack("<I", 1)),
        cell(5, 1, pack("<d", 0.02), style=1),
        cell(2, 2, pack("<i", 2 << 2 | 2), style=2),
        cell(2, 3, pack("<d", 45_000)[4:], style=3),
        cell(1, 4, b""),
        row(1, hidden=True),
        cell(6, 0, xlsb.text("merged")),
        cell(2, 1, pack("<i", -12 << 2 | 2)),
        cell(2, 2, pack("<i", 125 << 2 | 3)),
        xlsb.record(16, pack("<Id", 0, 0.123456789)),
        row(2),
        cell(11, 1, b"\x07" + bytes(10)),
        cell(9, 2, pack("<d", 4) + bytes(10)),
        cell(5, 3, pack("<d", 0.5), style=4),
    ]
    path = xlsb.write(
        tmp_path / "line.xlsb",
        records,
        before=[xlsb.record(60, pack("<4IH", 2, 2, 900, 0, 1))],
        after=[xlsb.record(176, pack("<4I", 1, 2, 0, 0))],
        strings=["unused", "检验 <a>"],
        formats=[0, "0.0%", '0.0"%"', 14, 9],
    )
    assert_every_kind(path)
    assert_damage_is_told(path)
    names = [cell(6, i, xlsb.text(name)) for i, name in enumerate(["Stage", "Process cost"])]
    records = [row(0), *names, row(1), cell(6, 0, xlsb.text("A")), cell(9, 1, bytes(18))]
    found = errors(xlsb.write(path, records, awaits_calculation=True))
    says(found, "Stages!B2", "never-calculated")
    assert "Stages!B2" not in errors(xlsb.write(path, records))


def test_a_style_that_is_wrapped(desk, clean):
    def wrap(_, part):
        return re.sub(rb'<xf numFmtId="9"[^>]*/>', rb"<Alternatives>\g<0></Alternatives>", part)

    path = desk.save(Stages=changed(C1="Defect rate (%)", C2=Shown(0.02, "0%"), C3=1.5))
    assert b"Alternatives" in zipfile.Path(rezipped(path, wrap), "xl/styles.xml").read_bytes()
    assert read(path).scenarios[0] == clean


def test_a_librarys_placeholder(tmp_path, clean):
    path = tmp_path / "line.xlsx"
    says_only(errors(with_formulas(path, {"B2": 0})), "Stages!B2", "never-calculated")
    says_only(errors(with_formulas(path, {"B2": ""})), "Stages!B2", "never-calculated")
    study = read(with_formulas(path, {"B2": 4, "B4": 0}))  # this writer knew its values
    assert study.scenarios[0] == clean
    says_only(said(study.source.messages, "warning"), "Stages!B4", "maybe-never-calculated")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b"schemas.openxmlformats.org/spreadsheetml/2006", b"purl.oclc.org/ooxml/spreadsheetml"),
        (b"schemas.openxmlformats.org/officeDocument/2006", b"purl.oclc.org/ooxml/officeDocument"),
        (b'<dimension ref="A1:F4"', b'<dimension ref="A1"'),
        (b"<fill><patternFill", b'<fill/><fill odd="1"><patternFill'),
        (b' r="', b' x="'),
        (b"<t>Cut</t>", b"<r><t>C</t></r><r><t>_x0075_t</t></r><rPh><t>katto</t></rPh>"),
        (b"</sheetData>", b'<row r="1048576"><c r="XFD1048576" s="9"/></row></sheetData>'),
    ],
)
def test_odd_but_honest_xml(desk, old, new):
    stages = changed(B4=0, C4=0)
    path = desk.save(Stages=stages)
    before = path.read_bytes()
    same = rezipped(path, lambda _, part: part).read_bytes()
    rezipped(path, lambda _, part: part.replace(old, new))
    assert path.read_bytes() not in (before, same)
    assert read(path).scenarios == desk.read(Stages=stages).scenarios


@pytest.mark.parametrize("extension", ["ods", "xls"])
def test_formats_in_sections_keep_their_unit(desk, clean, tmp_path, extension):
    stages = changed(C1="Defect rate (%)", E1="False reject rate (%)")
    stages = changed(stages, C2=Shown(0.02, '0.0%;-0.0%;"-"'), C3=Shown(0.015, '[=0]"-";0.0%'))
    stages = changed(stages, E2=Shown(0.01, '0%_);(0%);"-"_);@_)'), E4="3%")
    stages = changed(stages, E3=Shown(2000, '0 "ppm";;"-"'))
    paths = [desk.save(Stages=stages), desk.save(Stages=changed(B2=True))]
    saved, truth = convert(paths, extension, tmp_path / "saved")
    assert read(paths[0]).scenarios[0] == read(saved).scenarios[0] == clean
    assert errors(truth) == errors(paths[1])
    says_only(errors(truth), "Stages!B2", "not-a-number")
