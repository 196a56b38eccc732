"""Folders that raise no events, go away, and come back."""

import errno
import os
import shutil
from dataclasses import replace
from itertools import count
from types import SimpleNamespace

import psutil
import pytest

from batchsolver.service.faults import SetupError
from batchsolver.service.intake import changes, inbox
from tests.service.plant import wait_until

NO_TIMED_SCAN = "[watch]\npoll_seconds = 1e6\nsettle_seconds = 0"


@pytest.fixture
def mounts(monkeypatch):
    mounted, ismount = set(), os.path.ismount
    monkeypatch.setattr(os.path, "ismount", lambda path: str(path) in mounted or ismount(path))
    return mounted


def answered_by_event(plant, name):
    plant.save(f"{name}.xlsx")
    return wait_until(lambda: plant.run_for(1) or plant.results(name))


def test_the_timed_scan_needs_no_events(plant, monkeypatch, caplog):
    def refuse(self):
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    monkeypatch.setattr(inbox.Observer, "start", refuse)
    plant.start().run_for(10)
    plant.answer("line.xlsx")
    assert plant.studies() == ["A"]
    assert caplog.text.count("No file events") == 1


def test_an_event_brings_the_scan_forward(plant):
    plant.configure(NO_TIMED_SCAN)
    plant.start().run_for(1)
    assert answered_by_event(plant, "line")


def test_events_come_again_after_the_inbox_was_replaced(plant):
    plant.configure(NO_TIMED_SCAN)
    plant.start().run_for(1)
    plant.inbox.rename(plant.folder / "old")
    plant.inbox.mkdir()
    plant.jump(1e6)
    assert answered_by_event(plant, "line")


def test_a_costly_scan_is_made_less_often(plant):
    plant.clock = replace(plant.clock, cpu=count(step=0.19).__next__)
    plant.start().run_for(1)
    first = plant.service.intake.scanned
    plant.run_for(15)
    assert plant.service.intake.scanned == first + 10


def test_a_slow_share_gets_a_pause_that_status_allows_for(plant, monkeypatch):
    scans, list_inbox = [], changes.list_inbox

    def slowly(folder):
        scans.append(plant.steady)
        plant.let_pass(20)
        return list_inbox(folder)

    monkeypatch.setattr(changes, "list_inbox", slowly)
    plant.start().run_for(80)
    assert plant.status()["healthy"]
    plant.run_for(2)
    assert scans == [1, 101]


def test_reading_a_file_is_no_event(tmp_path):
    events = inbox.FileEvents(tmp_path)
    for event in ("opened", "closed_no_write"):
        events.on_any_event(SimpleNamespace(event_type=event))
    assert not events.pending
    events.on_any_event(SimpleNamespace(event_type="a kind that a later watchdog adds"))
    assert events.pending


def test_an_inbox_that_goes_away_is_not_made_anew_and_its_files_are_not_new(plant):
    plant.start().answer("a.xlsx", study="A")
    plant.inbox.rename(plant.folder / "away")
    plant.run_for(4)
    plant.start().jump(100)
    assert not plant.inbox.exists()
    assert "last good scan of the inbox was" in plant.status()["problems"][0]
    assert "Cannot scan the inbox" in plant.status()["problems"][1]
    assert "No longer in the inbox" not in plant.index()
    shutil.copytree(plant.folder / "away", plant.inbox)
    plant.answer("b.xlsx", study="B")
    assert plant.studies() == ["A", "B"]
    assert plant.status()["healthy"]


def test_an_outbox_that_goes_away_gets_its_results_when_it_is_back(plant):
    plant.start().answer("a.xlsx", study="A")
    plant.outbox.rename(plant.folder / "away")
    plant.answer("b.xlsx", study="B")
    plant.start().run_for(4)
    assert not plant.outbox.exists()
    assert plant.status()["unpublished"] == ["b.xlsx"]
    assert "Cannot reach the outbox" in plant.status()["problems"][0]
    (plant.folder / "away").rename(plant.outbox)
    plant.run_for(4)
    assert plant.studies() == ["A", "B"]
    assert "b.xlsx" in plant.index()
    assert plant.status()["healthy"]


@pytest.mark.parametrize("name", ["inbox", "outbox"])
def test_a_lost_mount_is_not_taken_for_an_empty_folder(plant, mounts, name):
    share = plant.folder / name
    mounts.add(str(share))
    plant.start().answer("a.xlsx", study="A")
    plant.save("b.xlsx", study="B")
    share.rename(plant.folder / "server")
    share.mkdir()
    mounts.clear()
    plant.run_for(6)
    assert not list(share.iterdir())
    assert "is no longer mounted" in plant.status()["problems"][0]
    share.rmdir()
    (plant.folder / "server").rename(share)
    mounts.add(str(share))
    plant.run_for(4)
    assert plant.studies() == ["A", "B"]


def test_a_share_that_was_replaced_by_a_local_copy_is_used(plant, mounts):
    mounts.add(str(plant.outbox))
    plant.start().answer("a.xlsx", study="A")
    mounts.clear()
    plant.answer("b.xlsx", study="B")
    assert plant.studies() == ["A", "B"]


def test_an_outbox_that_was_emptied_gets_its_index_back(plant):
    plant.start().answer("a.xlsx")
    shutil.rmtree(plant.outbox)
    plant.outbox.mkdir()
    plant.run_for(4)
    assert [path.name for path in plant.outbox.iterdir()] == ["index.html"]


@pytest.mark.parametrize(
    ("systems", "warned"),
    [
        *((name, True) for name in ["cifs", "nfs4", "9p", "ceph", "fuse.glusterfs", "autofs"]),
        ("autofs cifs", True),
        ("ext4 nfs", True),
        ("autofs ext4", False),
        ("ext4", False),
    ],
)
def test_state_on_a_share_is_warned_of(plant, monkeypatch, caplog, systems, warned):
    place = str(plant.folder.resolve())
    mounted = [
        *(SimpleNamespace(mountpoint=place, fstype=system) for system in systems.split()),
        SimpleNamespace(mountpoint=plant.folder.anchor, fstype="nfs"),
    ]
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: mounted)
    plant.start()
    assert ("to a folder on a local disk" in caplog.text) == warned
    assert (plant.context.ledger.value("PRAGMA journal_mode") == "wal") != warned


def test_a_folder_that_never_had_an_inbox_is_left_untouched(plant):
    plant.inbox.rmdir()
    with pytest.raises(SetupError, match="batchsolver init"):
        plant.start()
    assert [path.name for path in plant.folder.iterdir()] == ["batchsolver.toml"]
