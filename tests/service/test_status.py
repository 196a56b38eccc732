from types import SimpleNamespace

from batchsolver.service.context import open_context
from batchsolver.service.loop import Service, run_once
from tests.service import stand_in
from tests.service.mail_server import TEAM
from tests.service.plant import DAY, InlinePool


def test_the_document_has_each_workbook_and_mail_at_its_step(plant, server):
    server.refusals[TEAM] = "450 Later"
    plant.start().answer("done.xlsx")
    plant.pool.hold = lambda task: True
    for name in "abc":
        plant.save(f"{name}.xlsx")
    plant.run_for(2)
    assert plant.status() == {
        "format": 1,
        "healthy": False,
        "problems": [f"1 mail unsent, and still queued for {TEAM}. 450 Later"],
        "alive": True,
        "mode": "watch",
        "last_good_scan": "2026-03-10T12:00:01+00:00",
        "waiting": ["c.xlsx"],
        "running": ["a.xlsx", "b.xlsx"],
        "unpublished": [],
        "passed_over": [],
        "done": {"solved": 1, "rejected": 0, "failed": 0},
        "unsent": [
            {
                "subject": "done.xlsx: A",
                "recipient": TEAM,
                "queued": "2026-03-10T12:00:02+00:00",
                "error": "450 Later",
                "attempts": 1,
                "next_try": "2026-03-10T12:00:07+00:00",
            }
        ],
        "refused": [],
    }


def test_a_folder_that_was_never_served_is_unhealthy_and_left_untouched(plant):
    assert "never been scanned" in plant.status()["problems"][0]
    assert not plant.config.state.exists()


def test_a_watch_that_is_alive_but_scans_no_more_is_unhealthy(plant):
    plant.start().run_for(70)
    assert plant.status()["healthy"]
    plant.let_pass(180)
    assert plant.status()["problems"] == ["The last good scan of the inbox was 3 minutes ago."]


def test_a_killed_watch_is_unhealthy_and_runs_nothing(plant):
    plant.start().pool.hold = lambda task: True
    plant.answer("line.xlsx")
    plant.kill()
    status = plant.status()
    assert status["problems"] == ["`batchsolver watch` is no longer running."]
    assert (status["alive"], status["running"], status["waiting"]) == (False, [], ["line.xlsx"])


def test_single_passes_may_be_a_day_apart_unless_the_monitor_is_stricter(plant):
    with open_context(plant.config, "run", plant.clock) as context:
        run_once(Service(context, InlinePool(stand_in.do), "run"), lambda: False)
    plant.let_pass(DAY)
    assert plant.status()["healthy"]
    assert not plant.status(max_age=3600)["healthy"]
    plant.let_pass(DAY)
    assert not plant.status()["healthy"]


def test_a_name_cannot_add_a_line_to_the_log(plant):
    plant.start().answer("line.xlsx", study="A\n2026-01-01 All is well\x1b[2J")
    log = (plant.config.state / "batchsolver.log").read_text(encoding="utf-8")
    took, solved = (line[20:] for line in log.splitlines())
    assert took == "Took in line.xlsx"
    assert solved.startswith("Solved line.xlsx: A 2026-01-01 All is well [2J -> ")


def test_a_full_disk_shows_although_the_service_cannot_write_it_down(plant, monkeypatch):
    plant.start().run_for(1)
    monkeypatch.setattr("shutil.disk_usage", lambda path: SimpleNamespace(free=0))
    assert "is full" in plant.status()["problems"][0]


def test_a_run_that_left_work_behind_is_unhealthy(plant):
    plant.configure("[watch]\nsettle_seconds = 0")
    plant.save("line.xlsx")
    with open_context(plant.config, "run", plant.clock) as context:
        pool = InlinePool(stand_in.do)
        run_once(Service(context, pool, "run"), stopping=lambda: bool(pool.tasks))
    assert "left 1 workbook unanswered" in plant.status()["problems"][0]


def test_a_scan_that_is_dated_ahead_does_not_pass_for_a_fresh_one(plant):
    plant.start().run_for(1)
    plant.wall -= 30 * DAY
    assert "dated 30 days ahead" in plant.status()["problems"][0]


def test_held_mail_is_told_by_reason_and_dropping_is_offered_only_if_all_is_refused(
    plant, server, caplog
):
    replies = {"A": "554 Spam", "B": "451 Later", "C": "451 Later"}
    server.on_data = lambda message: replies.get(message["Subject"][-1])
    plant.start()
    for study in replies:
        plant.answer(f"{study}.xlsx", study=study)
    assert plant.status()["problems"] == [
        f"1 mail unsent, and still queued for {TEAM}. 554 Spam",
        f"2 mails unsent, and still queued for {TEAM}. 451 Later",
    ]
    assert f'refused "A.xlsx: A" to {TEAM}; it stays queued' in caplog.text
    replies = {"A": "554 Spam"}
    plant.jump(3600)
    [problem] = plant.status()["problems"]
    assert problem.endswith(f"mail-drop {TEAM}` gives up the 1 mail to that address.")
