"""All work on a file is bounded, and what is done to be quick changes no cell."""

import random
import re
import zipfile
from struct import pack

import pytest

from batchsolver.workbook import cells
from batchsolver.workbook.cells import Sheet
from batchsolver.workbook.formats import archive, budget, xml_stream
from batchsolver.workbook.formats.loading import load
from batchsolver.workbook.reader import read
from batchsolver.workbook.tables import size_limits, table
from tests.workbook.books import STAGES, Shown, changed, errors, rezipped, says_only
from tests.workbook.formats.conftest import Saver
from tests.workbook.formats.writers import xls, xlsb
from tests.workbook.formats.writers.traits import Formula, Page, Rule, Runs, Struck

ROWS_END = {
    "xlsx": b"</sheetData>",
    "ods": b"<calcext:conditional-formats>",
    "xlsb": xlsb.record(146) + xlsb.record(130),
}


def with_more(saver, extra):
    """Save the plain workbook with `extra` after the rows of each sheet."""
    end = ROWS_END[saver.extension]
    return rezipped(saver.save(), lambda _, part: part.replace(end, extra + end))


def cells_of(path, columns=None):
    sheet = Sheet("Stages", 10_000, "", columns=columns)
    load(path.read_bytes(), {"Stages": sheet}.get)
    return sheet.rows, sheet.struck, sheet.hidden_rows


def test_a_long_text_is_refused_only_where_it_is_read(saver, clean):
    long = "word " * (6000 if saver.extension in ("xls", "xlsx") else 60_000)
    says_only(saver.errors(Stages=changed(A2=long)), "Stages!A2", "text-too-long", limit=5000)
    assert saver.read(Stages=changed(G1="Notes", G2=long)) == (clean, {})


@pytest.mark.parametrize(
    ("extension", "row"),
    [
        ("xlsx", b'<row ht="9"><c s="0"/></row>'),
        ("ods", b"<table:table-row><table:table-cell/></table:table-row>"),
        ("xlsb", xlsb.row(99) + xlsb.cell(1, 0, b"")),
    ],
)
def test_empty_rows_cost_next_to_nothing(tmp_path, clean, monkeypatch, extension, row):
    monkeypatch.setattr(budget, "MAX_ITEMS", 30_000)
    assert read(with_more(Saver(tmp_path, extension), row * 50_000)).scenarios[0] == clean


def test_rows_past_the_end_of_a_sheet(tmp_path):
    path = with_more(Saver(tmp_path, "xlsx"), b"<row/>" * 1_100_000)
    says_only(errors(path), "Stages", "too-many-rows", limit=1_048_576)


def test_other_items_are_limited(saver, monkeypatch):
    monkeypatch.setattr(budget, "MAX_ITEMS", 3000)
    assert saver.read()
    if saver.extension == "xls":
        path, sheet = saver.save(), xls.part([xls.record(99) * 5000])
        path.write_bytes(xls.compound(xls.workbook([], {xls.text("Stages", "B"): sheet})))
    else:
        path = with_more(saver, (xlsb.record(99) if saver.extension == "xlsb" else b"<a/>") * 5000)
    says_only(errors(path), "", "file-too-large", limit=3000)
    rules = [Rule("A1:F9", "RAND()>2")] * 40
    says_only(saver.errors(Stages=Page(STAGES, rules)), "", "file-too-large", limit=3000)


@pytest.mark.parametrize(
    ("module", "name", "limit", "place", "code"),
    [
        (archive, "MAX_PARTS", 5, "", "file-too-large"),
        (budget, "MAX_SHEETS", 1, "", "file-too-large"),
        (budget, "MAX_WORKBOOK_CELLS", 21, "", "file-too-large"),
        (cells, "MAX_SHEET_CHARACTERS", 70, "Stages", "sheet-too-full"),
        (xml_stream, "MAX_ITEMS_IN_ROW", 30, "", "file-too-large"),
        (table, "MAX_UNKNOWN_COLUMNS", 1, "Stages", "too-many-columns"),
        (table, "MAX_TITLE_TEXTS", 0, "Stages", "too-many-titles"),
        (size_limits, "MAX_PARAMETER_TEXTS", 2, "Economics", "sheet-too-full"),
        (size_limits, "MAX_PARAMETER_CELLS", 5, "Economics", "sheet-too-full"),
        (size_limits, "MAX_PARAMETER_ROWS", 2, "Economics", "too-many-rows"),
    ],
)
def test_each_limit_is_named(desk, monkeypatch, module, name, limit, place, code):
    path = desk.save(Stages=[["Line 4"], *changed(G1="Who", H1="Why")])
    monkeypatch.setattr(module, name, limit)
    found = errors(path)
    says_only(found, place, code, limit=limit)
    assert f"more than {limit} " in found[place]


def test_an_endless_attribute_or_repetition(tmp_path):
    path = with_more(Saver(tmp_path, "xlsx"), b'<row a="%s"/>' % (b"a" * 2_200_000))
    says_only(errors(path), "", "file-too-large", limit=2_000_000)
    row = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell '
        b'table:number-columns-repeated="16000"><text:p>a</text:p></table:table-cell>'
    )
    says_only(
        errors(with_more(Saver(tmp_path, "ods"), row + b"</table:table-row>")), "", "file-too-large"
    )


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_the_shortcuts_give_the_same_cells(tmp_path, monkeypatch, extension):
    rng = random.Random(1)
    plain = [None, 1, 0.25, "a", "a & <b>", " é ", "_x000D_", True, Shown(2, '0" k€"'), Struck(3)]
    odd = [Formula("2*2", 4), Runs([("1", "struck"), ("2", "")])]
    rows = [rng.choices(plain + odd * (r % 20 == 0), k=rng.randrange(6)) for r in range(150)]
    rows = [[*row, f"text {r}" if r % 3 else None] for r, row in enumerate(rows)]
    path = Saver(tmp_path, extension).save(Stages=rows, Own=rows)
    rezipped(path, lambda _, part: part.replace(b'<row r="51"', b'<row r="51" hidden="1"'))
    parsed, fed = [cells_of(path), cells_of(path, {2, 4})], []
    feed = xml_stream._PrunedTree.feed
    monkeypatch.setattr(
        xml_stream._PrunedTree, "feed", lambda t, x, n: fed.append(x) or feed(t, x, n)
    )
    monkeypatch.setattr(xml_stream, "_CHUNK", 2000 if extension == "ods" else 500)
    assert cells_of(path) == parsed[0]
    fed.clear()
    assert cells_of(path, {2, 4}) == parsed[1]
    assert len(re.findall("<(?:row |table:table-row )", "".join(fed))) < 100  # of 150 or 300


@pytest.mark.parametrize("flaw", [b"\x0b", b"&#x1;", b"R&D", b"\xe9"])
@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_text_that_is_no_proper_xml(tmp_path, clean, extension, flaw):
    saver = Saver(tmp_path, extension)
    note, figure = changed(G1="Notes", G2="see @"), changed(B2="4@0")
    paths = [saver.save(Stages=rows) for rows in (note, figure)]
    for path in paths:
        rezipped(path, lambda _, part: part.replace(b"@", flaw))
    assert read(paths[0]).scenarios[0] == clean
    says_only(errors(paths[1]), "Stages!B2", "not-a-number")


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1"])
def test_xml_in_another_encoding(tmp_path, encoding):
    def recode(_, part):
        return (
            part.decode().replace('"UTF-8"', f'"{encoding}"').encode(encoding, "xmlcharrefreplace")
        )

    path = rezipped(Saver(tmp_path, "xlsx").save(Stages=changed(A2="Fräsen")), recode)
    assert read(path).scenarios[0].line.stages[0].name == "Fräsen"


def test_a_compression_that_has_no_bound(desk):
    with zipfile.ZipFile(path := desk.save()) as file:
        parts = {name: file.read(name) for name in file.namelist()}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_BZIP2) as file:
        for name, part in parts.items():
            file.writestr(name, part)
    says_only(errors(path), "", "damaged-file")


def test_the_texts_of_an_xls_run_over_records(tmp_path):
    first = pack("<2IHB", 2, 2, 5, 0) + b"ab"
    second = b"\1" + "čde".encode("utf-16-le") + pack("<HBI", 1, 4, 2) + b"z\0"
    shared = [xls.record(252, first), xls.record(60, second), xls.record(60, b"\0")]
    row = [xls.record(253, pack("<3HI", 0, n, 0, n)) for n in range(2)]
    row += [xls.record(189, pack("<2HHiHiH", 0, 2, 0, 7 << 2 | 2, 0, 125 << 2 | 3, 3))]
    row += [xls.record(6, pack("<3H6xH6xH", 0, 4, 0, 0xFFFF, 0)), xls.record(519, xls.text("f"))]
    stream = xls.workbook(shared, {xls.text("Stages", "B"): xls.part(row)})
    (path := tmp_path / "line.xls").write_bytes(xls.compound(stream))
    found = [str(cell.content) for cell in cells_of(path)[0][1].values()]
    assert found == ["'abčde'", "'z'", "7", "1.25", "'f'"]
    path.write_bytes(xls.compound(stream).replace(pack("<3i", 1, 2, 3), pack("<3i", 1, 2, 0)))
    says_only(errors(path), "", "damaged-file")  # its sectors run in a ring


def test_excel_95(tmp_path):
    shared = [xls.record(66, pack("<H", 1251)), xls.record(1054, pack("<HB", 164, 2) + b"0%")]
    shared += [xls.record(224, pack("<2H12x", 0, number)) for number in (0, 164)]
    row = [xls.record(516, pack("<4H", 0, 0, 0, 3) + "Цех".encode("cp1251"))]
    row += [xls.record(515, pack("<3Hd", 0, 1, 1, 0.02))]
    stream = xls.workbook(shared, {b"\6Stages": xls.part(row, version=0x500)}, 0x500)
    (path := tmp_path / "line.xls").write_bytes(xls.compound(stream, "Book"))
    assert [str(cell.content) for cell in cells_of(path)[0][1].values()] == ["'Цех'", "2%"]
