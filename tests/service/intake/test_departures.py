"""Workbooks that are deleted, replaced, moved or renamed."""

import errno
import os

import pytest

from batchsolver.service.context import open_context
from batchsolver.service.intake import changes
from batchsolver.service.loop import Service, run_once
from tests.service import stand_in
from tests.service.plant import InlinePool


@pytest.fixture
def slow(plant):
    """A job that runs and does not end."""
    plant.start().pool.hold = lambda task: True
    path = plant.save("team/line.xlsx", study="slow")
    plant.run_for(3)
    [task] = plant.pool.tasks
    plant.pool.hold = lambda other: other is task
    return path


def is_at_rest(plant):
    in_hand = plant.pool.tasks or plant.context.jobs.unfinished() or "On the way" in plant.index()
    return plant.status()["healthy"] and not (in_hand or list(plant.config.state.glob("jobs/*")))


def test_deleting_a_workbook_cancels_its_job(plant, server, slow):
    slow.unlink()
    plant.run_for(3)
    assert is_at_rest(plant)
    assert (plant.results(), server.received) == ([], [])


def test_so_does_deleting_it_while_the_service_is_down(plant, slow):
    plant.kill()
    slow.unlink()
    plant.start().run_for(3)
    assert is_at_rest(plant)
    assert not plant.results()


def test_replacing_a_workbook_cancels_its_job(plant, server, slow):
    plant.answer("team/line.xlsx", study="mended")
    assert is_at_rest(plant)
    assert plant.studies() == ["mended"]
    assert server.subjects() == ["team/line.xlsx: mended"]


def test_a_cancelled_workbook_that_comes_back_untouched_is_answered(plant, slow):
    slow.parent.rename(plant.folder / "away")
    plant.run_for(3)
    (plant.folder / "away").rename(slow.parent)
    plant.start().run_for(4)
    assert plant.studies() == ["slow"]


@pytest.mark.parametrize("what", ["the same bytes", "an outage", "a locked folder"])
def test_nothing_else_cancels_a_job(plant, slow, monkeypatch, what):
    [task], scandir = plant.pool.tasks, os.scandir

    def guarded(path):
        if path == str(slow.parent):
            raise PermissionError(errno.EACCES, "Permission denied")
        return scandir(path)

    if what == "the same bytes":
        plant.save("team/line.xlsx", study="slow")
    elif what == "an outage":
        plant.inbox.rename(plant.folder / "away")
    else:
        monkeypatch.setattr(os, "scandir", guarded)
    plant.run_for(5)
    assert plant.pool.tasks == [task]


def test_a_single_pass_follows_its_own_workbooks_and_takes_on_no_others(plant):
    deleted, pool = plant.save("a.xlsx"), InlinePool(stand_in.do)
    plant.save("b.xlsx")

    def meanwhile():
        plant.let_pass(1)
        if len(pool.tasks) == 2 and deleted.exists():
            slow = list(pool.tasks)
            pool.hold = lambda task: task in slow
            deleted.unlink()
            plant.save("b.xlsx", study="mended")
            plant.save("c.xlsx", study="late")
        return plant.steady > 60

    with open_context(plant.config, "run", plant.clock) as context:
        run_once(Service(context, pool, "run"), meanwhile)
    assert plant.steady < 60
    assert plant.studies() == ["mended"]


@pytest.mark.parametrize("is_running", [True, False])
def test_a_renamed_folder_is_neither_solved_nor_mailed_again(plant, server, is_running):
    for name in ("a.xlsx", "b.xlsx", "deep/a.xlsx"):  # all with the same bytes
        plant.save(f"old/{name}")
    plant.start().run_for(4)
    if not is_running:
        plant.stop()
    (plant.inbox / "old").rename(plant.inbox / "new")
    (plant if is_running else plant.start()).run_for(4)
    assert (len(plant.results()), len(server.received)) == (3, 3)
    for job in plant.context.jobs.latest_results():
        assert job.folder.startswith(job.workbook.replace("new", "old").removesuffix(".xlsx"))
        assert job.workbook in plant.index()
    assert "No longer" not in plant.index()
    plant.answer("new/a.xlsx", study="B")
    assert plant.studies("new/a") == ["B"]


def test_a_new_letter_case_changes_nothing_but_the_name_in_the_index(plant, server):
    plant.start().answer("line.xlsx")
    (plant.inbox / "line.xlsx").rename(plant.inbox / "LINE.xlsx")
    plant.run_for(4)
    assert (len(plant.results()), len(server.received)) == (1, 1)
    assert "LINE.xlsx" in plant.index()
    plant.answer("LINE.xlsx", study="B")
    assert plant.studies("line") == ["A", "B"]


@pytest.mark.parametrize("has_a_past", [False, True])
def test_a_new_file_name_gets_a_report_but_no_mail_of_the_same_study(plant, server, has_a_past):
    plant.start().answer("draft.xlsx")
    if has_a_past:
        plant.answer("final.xlsx", study="older")
    mails = len(server.received)
    (plant.inbox / "draft.xlsx").replace(plant.inbox / "final.xlsx")
    plant.run_for(4)
    assert plant.studies("final")[-1] == "A"
    assert len(server.received) == mails


def test_a_copy_and_a_late_return_are_new_workbooks(plant, server):
    plant.start().answer("a/line.xlsx")
    plant.answer("b/line.xlsx")
    (plant.inbox / "a/line.xlsx").unlink()
    plant.run_for(3)
    plant.jump(changes.MOVE_SECONDS)
    plant.answer("c/line.xlsx")
    assert len(plant.results()) == len(server.received) == 3
