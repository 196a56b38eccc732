"""From a result to its recipients, through outages and refusals."""

import threading

import pytest

from batchsolver.service.mail.queue import LONGEST_WAIT_SECONDS
from tests.service.mail_server import TEAM
from tests.service.plant import DAY

ANN = "ann@plant.test"


def files(mail):
    return [file.get_filename() for file in mail.message.iter_attachments()]


def test_a_result_goes_to_the_team_and_to_the_allowed_among_the_named(plant, server, caplog):
    plant.start().answer("line.xlsx", to=[ANN, "eve@other.test"])
    [mail] = server.received
    assert mail.recipients == [TEAM, ANN]
    assert files(mail) == ["result.xlsx", "report.html"]
    assert "line.xlsx may not name eve@other.test" in caplog.text
    assert plant.context.ledger.value("SELECT count(*) FROM attachments") == 0


def test_a_rejection_is_mailed_too(plant, server):
    plant.start().answer("line.xlsx", status="rejected", to=[ANN])
    [mail] = server.received
    assert (mail.recipients, files(mail)) == ([TEAM, ANN], ["report.html"])


def test_large_files_are_left_out_and_the_outbox_is_named(plant, server):
    plant.start().answer("line.xlsx", result_bytes=10_000_001)
    [mail] = server.received
    assert files(mail) == ["report.html"]
    assert str(plant.results()[0]) in mail.message.get_body(["plain"]).get_content()


def test_the_same_study_in_new_bytes_gets_a_folder_and_no_second_mail(plant, server):
    plant.start().answer("line.xlsx")
    plant.start().answer("line.xlsx", added_by="SharePoint")
    assert plant.studies() == ["A", "A"]
    assert len(server.received) == 1


def test_mail_waits_out_an_outage_with_ever_longer_pauses(plant, server, caplog):
    server.down = True
    plant.start().answer("line.xlsx")
    pauses = []
    for _ in range(7):
        [waiting] = plant.context.mail.unsent()
        tried = server.connections
        plant.jump(waiting.due - plant.wall - 1)
        assert server.connections == tried
        plant.run_for(1)
        pauses.append(plant.context.mail.unsent()[0].due - plant.wall)
    assert pauses == [10, 15, 30, 60, 120, 300, 300]
    assert "1 mail unsent" in plant.status()["problems"][0]
    server.down = False
    plant.jump(LONGEST_WAIT_SECONDS)
    assert server.subjects() == ["line.xlsx: A"]
    assert plant.status()["healthy"]


def test_after_an_outage_messages_arrive_in_order(plant, server):
    server.down = True
    plant.start().answer("line.xlsx", study="A")
    plant.jump(60)
    plant.jump(60)
    server.down = False
    plant.answer("line.xlsx", study="B")
    plant.jump(60)
    assert server.subjects() == ["line.xlsx: A", "line.xlsx: B"]


def test_a_clock_that_is_set_back_does_not_strand_mail(plant, server):
    server.down = True
    plant.start().answer("line.xlsx")
    server.down = False
    plant.wall -= 365 * 86400
    plant.run_for(1)
    assert len(server.received) == 1


def test_a_recipient_who_is_put_off_gets_it_later_and_the_others_once(plant, server):
    server.refusals[ANN] = "450 4.2.0 Greylisted"
    plant.start().answer("line.xlsx", to=[ANN])
    assert [mail["recipient"] for mail in plant.status()["unsent"]] == [ANN]
    server.refusals.clear()
    plant.jump(10)
    first, second = server.received
    assert (first.recipients, second.recipients) == ([TEAM], [ANN])
    assert first.message["Message-ID"] == second.message["Message-ID"]
    assert files(second) == ["result.xlsx", "report.html"]


def test_an_unknown_recipient_is_tried_once_and_shown(plant, server):
    server.refusals[ANN] = "550 5.1.1 No such user"
    plant.start().answer("line.xlsx", to=[ANN])
    plant.jump(LONGEST_WAIT_SECONDS)
    assert server.tries == [TEAM, ANN]
    [refused] = plant.status()["refused"]
    assert (refused["recipient"], refused["error"]) == (ANN, "550 5.1.1 No such user")
    assert plant.status()["healthy"]
    assert f"“line.xlsx: A” did not reach {ANN}: 550 5.1.1" in plant.index()


def test_an_unknown_mailbox_in_the_configuration_is_a_problem_until_it_takes_mail(plant, server):
    server.refusals[TEAM] = "550 5.1.1 No such user"
    plant.start().answer("a.xlsx")
    assert plant.status()["problems"] == [
        f"Mail to {TEAM} is given up: 550 5.1.1 No such user. Correct mail.to."
    ]
    server.refusals.clear()
    plant.answer("b.xlsx")
    assert plant.status()["healthy"]


@pytest.mark.parametrize("step", ["MAIL", "RCPT", "DATA"])
@pytest.mark.parametrize(
    "reply", ["550 Administrative prohibition", "552 5.2.2 Mailbox full", "451 4.3.0 Later"]
)
def test_any_other_refusal_keeps_the_mail_whole_for_as_long_as_it_takes(plant, server, step, reply):
    refusing = {step: reply}
    server.on_mail = lambda: refusing.get("MAIL")
    server.on_data = lambda message: refusing.get("DATA")
    server.refusals = {TEAM: reply} if step == "RCPT" else {}
    plant.configure(server.table(), 'cron = "0 0 29 2 *"')
    plant.start().answer("line.xlsx")
    plant.jump(30 * DAY)
    [problem] = plant.status()["problems"]
    assert reply in problem
    assert reply in plant.index()
    refusing.clear()
    server.refusals.clear()
    plant.jump(LONGEST_WAIT_SECONDS)
    plant.run_for(1)
    assert [files(mail) for mail in server.received] == [["result.xlsx", "report.html"]]
    assert plant.status()["healthy"]
    assert reply not in plant.index()


@pytest.mark.parametrize("reply", ["530 5.7.0 Authentication required", "450 4.2.1 Rate limited"])
def test_a_recipient_who_is_always_refused_holds_up_nobody_else(plant, server, reply):
    server.refusals[ANN] = reply
    plant.start().answer("a.xlsx", to=[ANN])
    plant.start().answer("b.xlsx")
    assert server.subjects() == ["a.xlsx: A", "b.xlsx: A"]


@pytest.mark.parametrize(
    ("reply", "expected"),
    [("450 Later", [10, 20, 40, 80]), ("550 Barred", [65, 130, 260, 520, 1040, 1800, 1800])],
)
def test_a_deferred_recipient_is_tried_ever_more_rarely(plant, server, reply, expected):
    server.refusals[TEAM] = reply
    plant.start().answer("line.xlsx")
    waits = []
    for _ in expected:
        plant.jump(plant.context.mail.unsent()[0].due - plant.wall)
        waits.append(plant.context.mail.unsent()[0].due - plant.wall)
    assert waits == expected
    assert len(server.tries) == 1 + len(expected)


def test_a_break_after_the_body_is_retried_as_the_same_message(plant, server):
    server.on_data = lambda message: None if server.received else "take it and hang up"
    plant.start().answer("line.xlsx")
    plant.start().run_for(1)
    first, second = (mail.message for mail in server.received)
    assert (first["Message-ID"], first["Date"]) == (second["Message-ID"], second["Date"])


def test_a_message_that_breaks_the_connection_holds_up_no_other(plant, server):
    server.down = True
    plant.start().answer("a.xlsx")
    plant.answer("b.xlsx")
    server.down = False
    server.on_data = lambda message: "hang up" if message["Subject"] == "a.xlsx: A" else None
    plant.start().run_for(1)
    assert server.subjects() == ["b.xlsx: A"]
    assert [mail["subject"] for mail in plant.status()["unsent"]] == ["a.xlsx: A"]


def test_a_slow_server_holds_up_no_workbook(plant, server):
    reached, released = threading.Event(), threading.Event()
    server.on_data = lambda message: (reached.set(), released.wait(120), None)[-1]
    plant.configure("[watch]\nsettle_seconds = 0\n" + server.table())
    plant.start().save("a.xlsx")
    try:
        plant.turn_until(reached.is_set)
        plant.save("b.xlsx")
        plant.let_pass(2)
        plant.turn_until(lambda: plant.results("b"))
        assert not server.received
    finally:
        released.set()
    plant.turn_until(lambda: server.subjects() == ["a.xlsx: A", "b.xlsx: A"])
