import errno
import os
import shutil
import sys
import unicodedata
from itertools import count

import pytest

from batchsolver.service.intake import changes, inbox
from tests.service.plant import DAY
from tests.service.stand_in import workbook

posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX names or links")
LARGE = workbook(padding="p" * 20_000)


@pytest.fixture
def reads(monkeypatch):
    """The name of each file that is read from the inbox."""
    names, copy_out = [], changes.copy_out

    def counted(sighting, target):
        names.append(target.name)
        return copy_out(sighting, target)

    monkeypatch.setattr(changes, "copy_out", counted)
    return names


def test_a_workbook_in_a_subfolder_gets_a_folder_with_the_results_and_its_copy(plant):
    path = plant.start().save("team/line.xlsx")
    before = path.stat()
    plant.run_for(3)
    [folder] = plant.results()
    assert folder == plant.outbox / "team/line/2026-03-10_120002"
    names = {"line.xlsx", "report.html", "result.json", "result.xlsx"}
    assert {file.name for file in folder.iterdir()} == names
    assert (folder / "line.xlsx").read_bytes() == path.read_bytes()
    assert list(plant.inbox.rglob("*.*")) == [path]
    assert path.stat().st_ctime_ns == before.st_ctime_ns
    assert not list(plant.config.state.glob("jobs/*"))


def test_an_answered_workbook_is_not_read_again_even_after_a_restart(plant, reads):
    plant.start().answer("line.xlsx")
    plant.run_for(10)
    plant.start().run_for(10)
    assert reads == ["line.xlsx"]


def test_the_same_bytes_saved_again_get_no_second_result(plant, reads):
    plant.start().answer("line.xlsx")
    plant.answer("line.xlsx")
    plant.start().run_for(4)
    assert len(reads) == 2
    assert plant.studies() == ["A"]


def test_all_solves_an_unchanged_workbook_once_more(plant):
    plant.start().answer("line.xlsx")
    plant.start(again=True).run_for(10)
    assert plant.studies() == ["A", "A"]


def test_excel_saves_by_renaming_and_leaves_litter(plant):
    plant.start().answer("line.xlsx")
    for litter in [
        "~$line.xlsx",
        "._line.xlsx",
        ".~lock.line.xlsx#",
        "Thumbs.db",
        "line.xlsx.part",
    ]:
        plant.save(litter, study="litter")
    for folder in ["$Recycle.Bin", "__MACOSX", ".snapshot", "@eaDir", "#recycle", "~snapshot"]:
        plant.save(f"{folder}/old.xlsx", study="litter")
    plant.answer("A1B2C3D4", study="B")
    (plant.inbox / "line.xlsx").rename(plant.inbox / "E5F6.tmp")
    plant.run_for(3)
    (plant.inbox / "A1B2C3D4").rename(plant.inbox / "line.xlsx")
    plant.run_for(4)
    assert plant.studies() == plant.studies("line") == ["A", "B"]
    assert [file["file"] for file in plant.status()["passed_over"]] == ["line.xlsx.part"]


def test_every_kind_of_workbook_counts_in_any_letter_case(plant):
    for name in ["a.XLSX", "b.Xlsm", "c.xls", "d.xlsb", "e.ODS", "f.csv"]:
        plant.save(name)
    plant.start().run_for(4)
    assert [folder.parent.name for folder in plant.results()] == list("abcde")


def test_a_slow_copy_is_answered_once_it_is_whole(plant):
    plant.start()
    for end in (0, 3, 5_000, 15_000):
        plant.save("line.xlsx", LARGE[:end])
        plant.run_for(15)
    assert not plant.results()
    assert plant.status()["waiting"] == ["line.xlsx"]
    plant.answer("line.xlsx", LARGE)
    assert plant.studies() == ["A"]


def test_a_copy_of_full_length_with_a_gap_of_zeros_is_waited_for(plant):
    plant.start().save("line.xlsx", LARGE[:5_000] + bytes(5_000) + LARGE[10_000:])
    plant.run_for(15)
    plant.answer("line.xlsx", LARGE)
    assert plant.studies() == ["A"]


def test_a_file_that_stays_damaged_is_rejected_once(plant):
    plant.start().save("line.xlsx", LARGE[:5_000])
    plant.run_for(60)
    [facts] = plant.facts()
    assert facts["status"] == "rejected"
    assert "damaged" in facts["study"]


def test_a_rejected_placeholder_does_not_hide_the_real_content(plant):
    plant.start().save("line.xlsx", b"")
    plant.run_for(25)
    plant.answer("line.xlsx")
    assert [facts["status"] for facts in plant.facts()] == ["rejected", "solved"]


def test_a_file_that_is_plainly_no_workbook_is_not_waited_for(plant):
    plant.start().answer("line.xlsx", b"Stage,Defect rate\n")
    assert plant.studies() == ["no workbook"]


def test_a_file_past_the_size_limit_is_rejected_unread(plant, reads, monkeypatch):
    monkeypatch.setattr(changes, "MAX_BYTES", 1000)
    plant.start().save("line.xlsx", LARGE)
    plant.run_for(25)
    assert "the limit is" in plant.studies()[0]
    assert not reads


def test_a_file_that_changes_between_the_scan_and_the_copy_must_settle_anew(plant):
    plant.start().save("line.xlsx", study="A")
    plant.service.scan()
    plant.let_pass(1)
    plant.save("line.xlsx", study="B")
    plant.service.turn()
    assert not plant.context.jobs.unfinished()
    plant.run_for(4)
    assert plant.studies() == ["B"]


@pytest.mark.parametrize("modified", [86400, 4e9])
def test_the_quiet_period_runs_on_our_clock_whatever_the_files_time(plant, modified):
    os.utime(plant.start().save("line.xlsx"), (modified, modified))
    plant.run_for(1)
    assert not plant.results()
    plant.run_for(2)
    assert plant.studies() == ["A"]


@posix
def test_a_copy_that_keeps_size_and_time_is_still_noticed(plant):
    plant.start()
    for study in "AB":
        os.utime(plant.save("line.xlsx", study=study), (DAY, DAY))
        plant.run_for(4)
    assert plant.studies() == ["A", "B"]


def test_a_busy_file_is_tried_again_and_holds_up_no_other(plant, monkeypatch, caplog):
    busy, copy_out = {"a.xlsx"}, changes.copy_out

    def guarded(sighting, target):
        if target.name in busy:
            raise PermissionError(errno.EACCES, "Used by another process")
        return copy_out(sighting, target)

    monkeypatch.setattr(changes, "copy_out", guarded)
    plant.start().save("a.xlsx", study="A")
    plant.answer("b.xlsx", study="B")
    plant.run_for(10)
    assert plant.studies() == ["B"]
    assert plant.status()["problems"] == ["Cannot take in a.xlsx: Used by another process"]
    assert "Cannot take in a.xlsx" in plant.index()
    assert caplog.text.count("Cannot take in") == 1
    busy.clear()
    plant.run_for(4)
    assert plant.studies() == ["A", "B"]
    assert plant.status()["healthy"]


def test_a_subfolder_that_cannot_be_listed_holds_up_no_other(plant, monkeypatch):
    scandir = os.scandir

    def guarded(path):
        if path == str(plant.inbox / "locked"):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    plant.save("locked/a.xlsx", study="A")
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", guarded)
        plant.start().answer("open/b.xlsx", study="B")
    assert plant.studies() == ["B"]
    assert plant.status()["problems"] == ["Cannot look at locked: Permission denied"]
    plant.run_for(4)
    assert plant.studies() == ["A", "B"]
    assert plant.status()["healthy"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that differ only in case")
def test_workbooks_whose_names_could_share_a_folder_keep_apart(plant):
    folders = {
        "a.xlsx": "a",
        "a.xls": "a.xls",
        "é.xlsx": "é.xlsx",
        unicodedata.normalize("NFD", "é.xlsx"): unicodedata.normalize("NFD", "é"),
        "b.xlsx": "b",
        "B.xlsm": "B.xlsm",
        "index.html.xlsx": "index.html_",
        "dots.. .xlsx": "dots",
        os.fsdecode(b"caf\xe9.xlsx"): "caf%E9",
    }
    for number, name in enumerate(folders):
        plant.save(name, study=f"study {number}")
    plant.start().run_for(6)
    for number, folder in enumerate(folders.values()):
        assert plant.studies(folder) == [f"study {number}"]


@pytest.mark.parametrize(
    "stem", ["检验 线", "خط الإنتاج", "Prüfung #2 (50%) 😀", "-rf", "a'; DROP"]
)
def test_names_in_any_script_are_kept(plant, stem):
    plant.start().answer(f"{stem}/{stem}.xlsx")
    [folder] = plant.results(f"{stem}/{stem}")
    assert (folder / f"{stem}.xlsx").exists()


@posix
def test_links_and_pipes_are_not_followed(plant, caplog):
    (plant.folder / "private").mkdir()
    (plant.folder / "private/pay.xlsx").write_bytes(workbook("private"))
    (plant.inbox / "file.xlsx").symlink_to(plant.folder / "private/pay.xlsx")
    (plant.inbox / "folder").symlink_to(plant.folder / "private")
    (plant.inbox / "loop").symlink_to(plant.inbox)
    os.mkfifo(plant.inbox / "pipe.xlsx")
    plant.start().answer("line.xlsx")
    assert plant.studies() == ["A"]
    assert caplog.text.count("file.xlsx: It is a link") == 1


@posix
@pytest.mark.parametrize("swapped", ["team", "team/pay.xlsx"])
def test_a_link_swapped_in_after_the_scan_is_not_followed(plant, swapped):
    plant.start().save("team/pay.xlsx")
    shutil.copytree(plant.inbox, plant.folder / "private")
    (plant.folder / "private/team/pay.xlsx").write_bytes(workbook("private"))
    plant.service.scan()
    (plant.inbox / swapped).rename(plant.folder / "moved")
    (plant.inbox / swapped).symlink_to(plant.folder / "private" / swapped)
    plant.let_pass(1)
    plant.service.turn()
    plant.run_for(4)
    assert not plant.results()
    assert plant.status()["healthy"]


def test_each_file_that_is_passed_over_is_named_with_the_reason(plant, caplog):
    reasons = {
        "&.pdf": "It is no workbook",
        "a.CSV": "It holds one table",
        "b.numbers": "Export To, Excel",
        "team/c.zip": "Unpack it",
        "team/d.xltx": "It is a template",
        "~e.xlsx": "starts with a dot or a tilde",
    }
    for name in reasons:
        plant.save(name.replace(".numbers", ".numbers/Index.zip"))
    plant.start().run_for(3)
    plant.start().run_for(3)
    status = plant.status()
    assert status["healthy"]
    assert [file["file"] for file in status["passed_over"]] == sorted(reasons)
    rows = plant.index().replace("&amp;", "&").split("<tr>")
    for name, why in reasons.items():
        assert any(name in row and why in row for row in rows), name
        assert caplog.text.count(f"Passed over {name}") == 1
    (plant.inbox / "a.CSV").unlink()
    plant.run_for(3)
    assert "a.CSV" not in plant.index()


def test_a_listing_whose_times_are_not_the_open_files_still_gets_an_answer(
    plant, monkeypatch, reads
):
    def out_of_date(folder):
        listing = inbox.list_inbox(folder)
        for name, sighting in listing.workbooks.items():
            listing.workbooks[name] = sighting._replace(size=0, signature="old")
        return listing

    monkeypatch.setattr(changes, "list_inbox", out_of_date)
    plant.start().answer("line.xlsx")
    assert plant.studies() == ["A"]
    reads.clear()
    plant.run_for(6)
    assert not reads


def test_a_file_that_never_keeps_still_becomes_a_fault(plant, monkeypatch):
    plant.start().save("line.xlsx")
    numbers = count()
    with monkeypatch.context() as patch:
        patch.setattr(inbox, "_signature", lambda facts: str(next(numbers)))
        plant.run_for(4)
        assert plant.status()["healthy"]
        plant.jump(2 * changes.RESTLESS_SECONDS)
    assert "Cannot copy line.xlsx: it keeps changing" in plant.status()["problems"][0]
    plant.run_for(4)
    assert plant.studies() == ["A"]
    assert plant.status()["healthy"]


@pytest.mark.skipif(sys.platform != "linux", reason="needs names that are not UTF-8")
def test_names_that_outgrow_the_file_system_are_shortened_and_kept_apart(plant):
    old = os.fsdecode(("я" * 100).encode("cp1251"))
    names = [f"{old}1.xlsx", f"{old}2.xlsx", f"{old}/a.xlsx", "检" * 83 + ".xlsx"]
    for number, name in enumerate(names):
        plant.save(name, study=str(number))
    plant.start().run_for(5)
    assert sorted(plant.studies()) == list("0123")
    assert len({folder.parent for folder in plant.results()}) == 4
    assert plant.status()["healthy"]
