import errno
import os
import re
import shutil
import sys
from pathlib import Path
from types import SimpleNamespace
from urllib.parse import unquote

import pytest

from batchsolver.service import durable
from tests.service.plant import DAY
from tests.service.stand_in import workbook


def linked_reports(plant):
    links = re.findall(r'href="([^"]*)/report.html"', plant.index())
    return [plant.outbox / unquote(link) for link in links]


def test_each_content_gets_a_new_folder_and_older_ones_stay_as_they_are(plant):
    plant.start().answer("line.xlsx", study="A")
    [first] = plant.results()
    before = {path: path.stat().st_mtime_ns for path in first.iterdir()}
    with (first / "result.xlsx").open("rb"):  # as Excel holds it
        plant.answer("line.xlsx", study="B")
    assert plant.studies() == ["A", "B"]
    assert {path: path.stat().st_mtime_ns for path in first.iterdir()} == before


def test_going_back_to_an_earlier_content_makes_it_the_latest_again(plant, server):
    plant.start()
    for study in "ABA":
        plant.answer("line.xlsx", study=study)
    assert plant.studies() == ["A", "B", "A"]
    assert linked_reports(plant) == plant.results()[-1:]
    assert server.subjects() == ["line.xlsx: A", "line.xlsx: B", "line.xlsx: A"]


def test_the_last_save_sorts_last_when_the_clock_is_set_back(plant):
    plant.start().answer("line.xlsx", study="A")
    plant.wall -= 3600
    plant.answer("line.xlsx", study="B")
    assert plant.studies() == ["A", "B"]


def test_a_clock_that_was_far_ahead_leaves_no_date_behind(plant):
    plant.start().wall += 3650 * DAY
    plant.answer("line.xlsx", study="A")
    plant.wall -= 3650 * DAY
    plant.answer("line.xlsx", study="B")
    assert [folder.name[:4] for folder in linked_reports(plant)] == ["2026"]


def test_an_answer_that_is_published_after_a_later_one_says_so(plant, server):
    plant.start().pool.hold = lambda task: True
    plant.answer("line.xlsx", study="A")
    in_the_way = durable.partial_name(plant.outbox / plant.pool.tasks[0].job.folder)
    in_the_way.parent.mkdir()
    in_the_way.touch()
    plant.pool.hold = lambda task: False
    plant.run_for(1)
    plant.answer("line.xlsx", study="B")
    in_the_way.unlink()
    plant.run_for(3)
    assert plant.studies() == ["A", "B"]
    assert linked_reports(plant) == plant.results()[-1:]
    assert server.subjects() == ["line.xlsx: B", "[Earlier save] line.xlsx: A"]


def test_a_mail_names_its_workbook(plant, server):
    plant.start().answer("R&D/line.xlsx")
    [mail] = server.received
    assert mail.message.get_body(["plain"]).get_content().startswith("Workbook: R&D/line.xlsx")
    assert "Workbook: R&amp;D/line.xlsx" in mail.message.get_body(["html"]).get_content()


@pytest.mark.parametrize(
    ("stem", "copy"),
    [("Result", "input-Result"), ("marked", "input-marked"), ("long " * 20 + "x", "input")],
)
def test_the_copy_of_a_workbook_neither_replaces_a_result_nor_makes_too_long_a_path(
    plant, stem, copy
):
    plant.start().answer(f"{stem}.xlsx")
    [folder] = plant.results()
    assert (folder / f"{copy}.xlsx").read_bytes() == workbook()
    assert (folder / "result.xlsx").read_bytes() == b"x" * 10


def test_a_full_outbox_shows_no_half_result_and_loses_none(plant, server, monkeypatch):
    def fill_up(source, target):
        target.write_bytes(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(shutil, "copyfile", fill_up)
        plant.start().answer("line.xlsx")
    assert not list((plant.outbox / "line").iterdir())
    assert not server.received
    assert "No space left" in plant.status()["problems"][0]
    plant.run_for(3)
    assert plant.studies() == ["A"]
    assert server.subjects() == ["line.xlsx: A"]


def test_a_folder_that_cannot_be_written_holds_up_no_other(plant):
    plant.start().run_for(1)
    (plant.outbox / "a").write_text("in the way", encoding="utf-8")
    plant.save("a.xlsx", study="A")
    plant.answer("b.xlsx", study="B")
    assert plant.studies() == ["B"]
    (plant.outbox / "a").unlink()
    plant.run_for(3)
    assert plant.studies() == ["A", "B"]


def test_the_index_links_each_latest_result_and_keeps_names_as_text(plant):
    plant.start().answer("a #1 & 50%.xlsx", study="<b>x</b>", saving="Saves 5")
    plant.answer("team/检验.xlsx", study="wrong", status="rejected")
    assert linked_reports(plant) == plant.results()[::-1]
    assert "a #1 &amp; 50%.xlsx" in plant.index()
    assert "&lt;b&gt;x&lt;/b&gt;" in plant.index()
    assert "Saves 5" in plant.index()
    assert plant.index().count('/result.xlsx"') == 1


def test_the_index_says_when_its_result_is_not_of_the_last_save(plant):
    plant.start().answer("line.xlsx", study="A")
    plant.pool.hold = lambda task: True
    plant.answer("line.xlsx", study="B")
    assert "A newer answer is on its way" in plant.index()


def test_a_removed_workbook_stays_in_the_index_until_its_results_are_pruned(plant):
    plant.start().answer("line.xlsx")
    (plant.inbox / "line.xlsx").unlink()
    plant.run_for(3)
    assert "No longer in the inbox" in plant.index()
    shutil.rmtree(plant.outbox / "line")
    plant.run_for(3)
    assert "line.xlsx" not in plant.index()


def test_the_plants_template_replaces_the_index_unless_it_is_broken(plant, caplog):
    plant.config.templates.mkdir()
    template = plant.config.templates / "index.html"
    template.write_text("{% for", encoding="utf-8")
    plant.start().answer("a.xlsx")
    assert linked_reports(plant) == plant.results()
    assert "index.html, line 1 cannot be used" in caplog.text
    template.write_text("Ours: {{ entries | length }}", encoding="utf-8")
    plant.answer("b.xlsx")
    assert plant.index() == "Ours: 2"


def test_the_index_links_only_what_is_there(plant):
    plant.start().answer("line.xlsx")
    [folder] = plant.results()
    (folder / "result.xlsx").rename(folder / "marked.xlsx")
    plant.run_for(3)
    assert re.findall(r">(Excel|Marked copy|Folder)<", plant.index()) == ["Marked copy", "Folder"]
    shutil.rmtree(folder)
    plant.run_for(3)
    assert "href" not in plant.index()
    assert "Its report was deleted" in plant.index()
    assert not plant.results()


def test_the_index_shows_what_runs_and_what_waits_and_that_the_service_has_stopped(plant):
    def rows():
        page = plant.index().partition("On the way")[2].partition("<h2>")[0]
        return [" ".join(re.sub("<.*?>", " ", row).split()) for row in page.split("<tr>")[1:]]

    plant.start().pool.hold = lambda task: True
    for name in "abc":
        plant.save(f"{name}.xlsx")
    plant.save("d.xlsx", workbook()[:50])
    plant.run_for(3)
    assert rows() == [
        "a.xlsx Running since 2026-03-10 12:00",
        "b.xlsx Running since 2026-03-10 12:00",
        "c.xlsx Waiting since 2026-03-10 12:00",
        "d.xlsx Waiting for the copy to finish",
    ]
    plant.stop()
    assert "The service was stopped" in plant.index()
    assert "Running" not in plant.index()
    plant.start().run_for(1)
    assert "stopped" not in plant.index()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX rights")
@pytest.mark.parametrize("rights", [0o755, 0o750])
def test_whoever_may_read_the_outbox_may_read_results_whatever_the_umask(plant, rights):
    plant.folder.chmod(rights)
    before = os.umask(0o077)
    try:
        plant.start().answer("team/line.xlsx")
        plant.jump(DAY)
    finally:
        os.umask(before)
    modes = {(path.is_dir(), path.stat().st_mode & 0o777) for path in plant.outbox.rglob("*")}
    assert modes == {(True, 0o755), (False, 0o644)}
    assert plant.outbox.stat().st_mode & 0o777 == rights
    assert plant.config.state.stat().st_mode & 0o777 == 0o700


@pytest.fixture
def scanner(plant, monkeypatch):
    """As on Windows, nothing can be renamed while a file in it is new."""
    first_seen, rename = {}, Path.replace

    def replace(source, target):
        paths = [source] if source.is_file() else source.iterdir()
        seen = [first_seen.setdefault((p, p.stat().st_mtime_ns), plant.steady) for p in paths]
        if plant.steady < max(seen) + scanner.seconds:
            raise PermissionError(errno.EACCES, "Access is denied")
        return rename(source, target)

    scanner = SimpleNamespace(seconds=0)
    monkeypatch.setattr(Path, "replace", replace)
    return scanner


@pytest.mark.parametrize(("seconds", "is_fault"), [(3, False), (15, True)])
def test_a_virus_scanner_only_delays_a_result(plant, scanner, caplog, seconds, is_fault):
    scanner.seconds = seconds
    plant.start().answer("line.xlsx")
    plant.run_for(3 * seconds)
    assert linked_reports(plant) == plant.results() != []
    assert ("Cannot publish" in caplog.text) == is_fault
    assert plant.status()["healthy"]
    assert not list(plant.outbox.rglob("*.partial"))
