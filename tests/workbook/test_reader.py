"""The file as a whole: what is no workbook, the limits, and the form of a rejection."""

import gc
import hashlib
import pickle
import zipfile
from dataclasses import replace
from struct import pack

import pytest

from batchsolver.analysis.solve import solve_study
from batchsolver.report.outline import Report
from batchsolver.report.render.xlsx import render_workbook
from batchsolver.search.settings import Settings
from batchsolver.workbook import cells
from batchsolver.workbook.reader import WorkbookError, read
from batchsolver.workbook.tables import size_limits
from tests.workbook.books import ECONOMICS, changed, errors, rezipped, says_only


def compound_file(stream):
    """Return the container of an .xls, a .doc or an encrypted .xlsx, with one empty stream."""

    def entry(name, kind, child):
        encoded = name.encode("utf-16-le") + bytes(2)
        return pack("<64sHBBiii36xiq", encoded, len(encoded), kind, 1, -1, -1, child, -2, 0)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + pack("<16x5H10x", 62, 3, 0xFFFE, 9, 6)
    header += pack("<8ii", 1, 1, 0, 4096, -2, 0, -2, 0, 0).ljust(468, b"\xff")
    directory = entry("Root Entry", 5, 1) + entry(stream, 2, -1)
    return header + pack("<2i", -3, -2).ljust(512, b"\xff") + directory.ljust(512, b"\0")


@pytest.mark.parametrize(
    ("data", "code"),
    [
        (b"", "empty-file"),
        (b"Stage;Defect rate\nCut;0,02\n", "not-a-workbook"),
        (b"<html><table></table></html>", "not-a-workbook"),
        (b"PK\x05\x06" + bytes(18), "not-a-workbook"),
        (b"PK\x03\x04 and no more", "damaged-file"),
        (compound_file("WordDocument"), "not-a-workbook"),
        (compound_file("EncryptedPackage"), "encrypted-file"),
    ],
    ids=range(7),
)
def test_what_is_no_workbook(tmp_path, data, code):
    (tmp_path / "line.xlsx").write_bytes(data)
    says_only(errors(tmp_path / "line.xlsx"), "", code)


def test_a_missing_file_is_no_rejection(tmp_path):
    with pytest.raises(FileNotFoundError):
        read(tmp_path / "line.xlsx")


def test_entities_are_not_expanded(desk):
    prolog = b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'
    path = rezipped(desk.save(), lambda _, part: part.replace(b"<worksheet", prolog))
    says_only(errors(path), "", "damaged-file")


def test_the_limits_on_size(desk):
    path = desk.save()
    with zipfile.ZipFile(path, "a") as file:
        file.writestr("picture", b"")
        file.getinfo("picture").file_size = 300_000_000
    says_only(errors(path), "", "file-too-large", limit=300)
    with path.open("wb") as file:
        file.truncate(50_000_001)
    says_only(errors(path), "", "file-too-large", limit=50)


def test_the_limit_on_stages(desk):
    def with_stages(count, end=b""):
        row = b"<row><c><v>%d</v></c><c><v>1</v></c></row>"
        rows = b"".join(row % i for i in range(count - 3))
        return rezipped(
            desk.save(),
            lambda name, part: (
                part.replace(b"</sheetData>", rows + end) if "sheet1" in name else part
            ),
        )

    total = b'<row><c t="str"><v>Total</v></c></row></sheetData>'
    assert len(read(with_stages(5000, total)).scenarios[0].line.stages) == 5000
    says_only(errors(with_stages(5001, total)), "Stages!A5002", "too-many-rows", limit=5000)
    # This sheet has no end, which shows that the reader never gets there.
    says_only(errors(with_stages(30_000)), "Stages", "too-many-rows", limit=5000)


def test_a_short_line_cannot_have_endless_methods(desk):
    rows = b"<row>%s</row>" % (b"<c><v>1</v></c>" * 10) * 5000
    path = rezipped(
        desk.save(Methods=[["Stage", "Method"]]),
        lambda name, part: part.replace(b"</sheetData>", rows) if "sheet3" in name else part,
    )
    says_only(errors(path), "Methods", "too-many-rows", limit=80)


def test_a_long_methods_sheet_is_counted_as_it_is_read(desk, monkeypatch):
    monkeypatch.setattr(size_limits, "_LONG", 10)
    methods = [["Stage", "Method"], *(["cut", f"Gauge {i}"] for i in range(40))]
    assert len(desk.base(Methods=methods[:20]).line.stages[0].methods) == 20
    says_only(desk.errors(Methods=methods[:21]), "Methods!B21", "too-many-methods", limit=20)
    assert desk.read(
        Stages=changed(D2=None), Methods=[[*methods[0], "n"]] + [[*m, 1] for m in methods[1:21]]
    )
    monkeypatch.setattr(cells, "MAX_CELLS", 70)  # which it would pass if it read on
    says_only(desk.errors(Methods=methods), "Methods!B21", "too-many-methods", limit=20)


def test_the_limit_on_cells(desk, monkeypatch):
    monkeypatch.setattr(cells, "MAX_CELLS", 20)
    says_only(desk.errors(), "Stages", "sheet-too-full", limit=20)


def test_a_rejection_has_every_fault_and_knows_whom_to_tell(desk):
    path = desk.save(
        Stages=changed(C3=7, B2="tbd", A4="Cut", C2=0.9),
        Economics=changed(ECONOMICS, B1=0),
        Constraints=[["Max staions", 1.5]],
        Settings=[["Title", "Pump"], ["Email to", "jo@example.com"]],
    )
    with pytest.raises(WorkbookError) as caught:
        read(path)
    error = pickle.loads(pickle.dumps(caught.value))
    assert [(message.severity, message.place) for message in error.messages] == [
        *(("error", f"Stages!{cell}") for cell in ("B2", "C3", "A4")),
        ("error", "Economics!B1"),
        ("error", "Constraints!A1"),
        ("error", "Constraints!B1"),
        ("warning", "Stages!C2"),
    ]
    assert (error.title, error.email_to) == ("Pump", ("jo@example.com",))
    assert error.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert str(error).startswith("Stages!B2: Process cost is 'tbd'. Type a number, 0 or more.\n")


def test_a_flood_of_faults_is_cut_short(desk):
    with pytest.raises(WorkbookError) as caught:
        desk.read(Stages=[["Stage", "Process cost"], *([i, "?"] for i in range(1005))])
    assert len(caught.value.messages) == 1001
    last = caught.value.messages[-1]
    assert (last.code, last.fields) == ("more-messages", {"left": 5})


def test_reading_leaves_the_garbage_collector_on(desk):
    path = desk.save(Stages=[["Stage", "Process cost"], *([i, 1] for i in range(1000))])
    gc.collect()
    before = gc.get_stats()[0]["collections"]
    read(path)
    assert gc.get_stats()[0]["collections"] > before + 5


def test_a_result_that_comes_back_is_told_what_it_is(desk, tmp_path):
    study = replace(desk.read(), settings=Settings(solvers=["exact"]))
    (tmp_path / "result.xlsx").write_bytes(
        render_workbook(Report(solve_study(study, explain=True)))
    )
    says_only(errors(tmp_path / "result.xlsx"), "", "result-workbook")
