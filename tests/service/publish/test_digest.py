import sys
import time
from dataclasses import replace
from datetime import datetime
from urllib.parse import unquote

import pytest
import tzlocal

from batchsolver.model.plan import Station
from batchsolver.service.config import Nightly
from batchsolver.service.publish import digest
from batchsolver.service.publish.schedule import next_slot
from tests.service import stand_in
from tests.service.mail_server import TEAM
from tests.service.plant import DAY, NOON

NIGHT = NOON + 14 * 3600


def pages(plant):
    return [path.read_text("utf-8") for path in sorted(plant.outbox.glob("digests/*.html"))]


def mails(server):
    return [mail for mail in server.received if "digest" in mail.message["Subject"]]


def text(mail):
    return mail.message.get_body(["plain"]).get_content().replace("\r\n", "\n")


def slots(cron, zone, start, number):
    nightly = Nightly(cron=cron, timezone=zone)
    moment = datetime.fromisoformat(start).timestamp()
    for _ in range(number):
        moment = next_slot(nightly, moment)
        yield datetime.fromtimestamp(moment, nightly.zone).strftime("%d %H:%M%z")


@pytest.mark.parametrize(
    ("cron", "zone", "start", "expected"),
    [
        ("30 2 * * *", "Europe/Berlin", "2026-10-24T12Z", ["25 02:30+0200", "26 02:30+0100"]),
        ("30 2 * * *", "Europe/Berlin", "2026-10-25T02:10+01:00", ["26 02:30+0100"]),
        ("30 2 * * *", "Europe/Berlin", "2026-03-28T12Z", ["29 03:00+0200", "30 02:30+0200"]),
        ("0 0 * * *", "America/Santiago", "2026-09-05T12Z", ["06 01:00-0300", "07 00:00-0300"]),
    ],
    ids=["02:30 twice", "from the second 02:10", "no 02:30", "no midnight"],
)
@pytest.mark.parametrize("seconds", ["", "0 ", "45 "])
def test_a_night_on_which_the_clocks_change_has_one_slot(seconds, cron, zone, start, expected):
    assert list(slots(seconds + cron, zone, start, len(expected))) == expected


@pytest.mark.skipif(sys.platform == "win32", reason="sets a POSIX time zone")
@pytest.mark.parametrize("cron", ["30 2 * * *", "0 2 * * *", "0 3 * * *", "15 * * * *"])
@pytest.mark.parametrize("start", ["2026-03-28T22Z", "2026-10-24T22Z"])
def test_a_posix_time_zone_has_the_slots_of_the_named_one(monkeypatch, cron, start):
    named = list(slots(cron, "Europe/Berlin", start, 6))
    try:
        with monkeypatch.context() as patch:
            patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
            patch.setattr(tzlocal, "get_localzone", tzlocal.reload_localzone)
            time.tzset()
            assert list(slots(cron, None, start, 6)) == named
    finally:
        time.tzset()


def test_a_sixth_field_is_followed_with_a_warning_that_shows_what_it_means(plant, caplog):
    plant.configure(nightly='cron = "0 2 * * * *"\ntimezone = "UTC"')
    plant.start().run_for(1)
    plant.jump(130)
    assert "has six fields" in pages(plant)[0]
    plant.loop.run(lambda: True)
    assert "2026-03-10 13:02:00, 2026-03-10 14:02:00 and 2026-03-10 15:02:00" in caplog.text


def test_one_digest_goes_at_the_slot_with_all_since_the_last(plant, server):
    plant.start().answer("a.xlsx", study="Inspect <b>Weld</b>", saving="Saves 5 a unit")
    plant.answer("team/b #2.xlsx", study="C4 is wrong", status="rejected", to=["ann@plant.test"])
    plant.jump(NIGHT - plant.wall - 10)
    assert not pages(plant)
    plant.run_for(15)
    plant.start().run_for(3)
    [page], [mail] = pages(plant), mails(server)
    assert mail.recipients == [TEAM]
    assert mail.message["Subject"] == "batchsolver digest, 2026-03-11: 1 solved, 1 rejected"
    for words in ("Inspect &lt;b&gt;Weld", "Saves 5 a unit", "C4 is wrong"):
        assert words in page
        assert words in mail.message.get_body(["html"]).get_content()
    assert "  Inspect <b>Weld</b>\n  Saves 5 a unit\n" in text(mail)
    links = [part.split('"')[0] for part in page.split('href="')[1:]]
    assert len(links) == 3
    assert all((plant.outbox / "digests" / unquote(link)).exists() for link in links)
    plant.jump(DAY)
    assert mails(server)[1].message["Subject"].endswith("nothing new")
    assert "a.xlsx" not in pages(plant)[1]


def test_missed_nights_are_caught_up_once_after_a_pass(plant, server):
    plant.start().run_for(1)
    plant.stop()
    plant.let_pass(3 * DAY)
    plant.save("line.xlsx")
    plant.start().run_for(10)
    [mail] = mails(server)
    assert mail.message["Subject"].endswith("1 solved")


def test_a_clock_that_was_far_ahead_does_not_end_the_digests(plant):
    plant.wall += 1000 * DAY
    plant.start().run_for(1)
    plant.wall = NOON
    plant.run_for(3)
    plant.jump(DAY)
    assert len(pages(plant)) == 1


def test_a_clock_that_was_far_ahead_leaves_its_date_on_no_later_digest(plant, server):
    server.refusals["nobody@plant.test"] = "550 5.1.1 No such user"
    plant.start().run_for(1)
    plant.jump(DAY)
    plant.wall += 3653 * DAY
    plant.answer("a.xlsx", to=["nobody@plant.test"])
    plant.wall -= 3653 * DAY
    plant.run_for(3)
    plant.jump(DAY)
    plant.jump(DAY)
    days = sorted(path.name[:10] for path in plant.outbox.glob("digests/*"))
    assert days == ["2026-03-11", "2026-03-12", "2026-03-13", "2036-03-11"]
    assert "Since 2026-03-11" in pages(plant)[1]
    assert "2036" not in pages(plant)[2]
    assert "did not reach" not in pages(plant)[2]


def test_a_pass_that_does_not_end_delays_the_digest_by_one_job_at_most(plant):
    plant.start().pool.hold = lambda task: True
    plant.answer("line.xlsx")
    plant.jump(DAY)
    assert not pages(plant)
    plant.jump(plant.config.job_seconds)
    assert "Still to be answered: 1 workbook" in pages(plant)[0]


def test_each_plan_that_differs_from_the_last_solved_one_is_listed(plant, server):
    before = {"Base": ["Cut"], "Same": ["Cut", "Weld"], "Tight": ["Cut"], "Loose": None}
    after = {"Base": ["Weld"], "Same": ["Weld", "Cut"], "Tight": None, "Loose": [], "New": ["Cut"]}
    plant.start().answer("line.xlsx", plans=before)
    plant.jump(DAY)
    plant.answer("line.xlsx", study="typo", status="rejected")
    plant.answer("line.xlsx", study="B", plans=after)
    plant.jump(DAY)
    first, second = map(text, mails(server))
    assert "Plans that changed" not in first
    assert second.count("replaced by a later save") == 1
    assert "replaced by a later save)\n  typo" in second
    assert second.split("Plans that changed\n")[1].split("\n\n")[0].splitlines()[1:] == [
        "  Base: start inspecting at Weld (scrap rejects); stop inspecting at Cut",
        "  Tight: now no plan; it was Cut (scrap rejects)",
        "  Loose: now no inspection; there was no plan",
    ]
    assert (
        "Base: start inspecting at Weld (scrap rejects); stop inspecting at Cut" in pages(plant)[1]
    )


def test_a_changed_sample_is_worded_so_that_it_holds_for_a_destructive_test_too(plant):
    def solve(task):
        summary = stand_in.do(task)
        station = Station(stage="Weld", sample_size=int(summary.headline), accept_number=1)
        return replace(summary, plans={"Base": (station,)})

    plant.start(do=solve).answer("line.xlsx", study="13")
    plant.answer("line.xlsx", study="20")
    plant.jump(DAY)
    words = "take larger samples at Weld (20 from each lot instead of 13)"
    assert words in pages(plant)[0]


def test_a_long_digest_is_cut_in_the_mail_and_whole_in_its_attachment(plant, server, monkeypatch):
    monkeypatch.setattr(digest, "ROWS_IN_MAIL", 1)
    plant.start().answer("a.xlsx")
    plant.answer("b.xlsx")
    plant.jump(DAY)
    [mail] = mails(server)
    for body in (text(mail), mail.message.get_body(["html"]).get_content()):
        assert "And 1 more" in body
        assert "b.xlsx" not in body
    assert "b.xlsx" in next(mail.message.iter_attachments()).get_content()


def test_the_digest_tells_of_faults_and_reaches_the_outbox_when_that_is_back(plant, server):
    server.refusals["nobody@plant.test"] = "550 5.1.1 No such user"
    plant.start().answer("a.xlsx", to=["nobody@plant.test"])
    plant.outbox.rename(plant.folder / "away")
    plant.jump(DAY)
    [mail] = mails(server)
    assert "Cannot reach the outbox" in text(mail)
    assert "did not reach nobody@plant.test" in text(mail)
    (plant.folder / "away").rename(plant.outbox)
    plant.run_for(3)
    assert len(pages(plant)) == len(mails(server)) == 1
