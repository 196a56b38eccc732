"""The service against a real Postfix, with TLS and SASL."""

from dataclasses import replace

import pytest

from tests.service.mail.postfix import PASSWORDS, running_postfix
from tests.service.mail.sending import MESSAGE, RESULT, deliver, enqueue, files
from tests.service.mail_server import PASSWORD, PASSWORD_ENV, TEAM
from tests.service.plant import DAY, wait_until

NEVER = 'cron = "0 0 29 2 *"'


@pytest.fixture(scope="module")
def postfix():
    with running_postfix() as postfix:
        yield postfix


@pytest.fixture(autouse=True)
def password_and_log(postfix, serve_mail):
    """`serve_mail` sets the password. pytest shows the log if the test fails."""
    before = len(postfix.log())
    yield
    print(postfix.log()[before:])


@pytest.mark.parametrize(
    ("listener", "user"),
    [
        ("plain", "solver"),
        ("plain", "long"),
        ("tls", "solver"),
        ("LOGIN", "solver"),
        ("CRAM-MD5", "solver"),
    ],
)
def test_a_result_arrives_whole_by_each_way_in(plant, postfix, monkeypatch, listener, user):
    monkeypatch.setenv(PASSWORD_ENV, PASSWORDS[user])
    plant.configure(postfix.table(listener, username=user))
    outgoing = replace(RESULT, subject=f"Prüfplan by {listener} and {user}", text=".\n.dots\n")
    deliver(plant.config.mail, [outgoing])
    message = postfix.delivered(outgoing.subject)
    assert message.get_body(["plain"]).get_content() == outgoing.text
    attached = {f.get_filename(): f.get_payload(decode=True) for f in message.iter_attachments()}
    assert attached == outgoing.attachments


def test_only_the_mailbox_that_does_not_exist_is_given_up(plant, postfix):
    plant.configure(postfix.table())
    outgoing = replace(
        MESSAGE, recipients=["nobody@plant.test", "full@plant.test", "a@b.test", TEAM]
    )
    [replies] = deliver(plant.config.mail, [outgoing])
    assert [r.status for r in replies.values()] == ["refused", "deferred", "deferred", "sent"]
    assert "Relay access denied" in replies["a@b.test"].text


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"username": None}, "Client host rejected"),
        ({"sender": "typo@plant.test"}, "Sender address rejected: User unknown"),
    ],
)
def test_a_fault_of_the_set_up_that_comes_at_rcpt_keeps_the_mail(plant, postfix, keys, words):
    plant.configure(postfix.table(**keys), NEVER)
    plant.start().answer("line.xlsx", study=words)
    plant.jump(8 * DAY)
    [problem] = plant.status()["problems"]
    assert words in problem
    assert "Check mail.sender, and whether the server wants a login" in plant.index()
    plant.configure(postfix.table(), NEVER)
    plant.start().run_for(1)
    assert files(postfix.delivered(f"line.xlsx: {words}")) == ["result.xlsx", "report.html"]


def test_a_wrong_password_fails_twice_in_the_first_hour(plant, postfix, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, "wrong")
    plant.configure(postfix.table())
    for number in range(6):
        plant.start().context.mail.add(replace(MESSAGE, subject=f"Held {number}"))
        plant.jump(600)
    monkeypatch.setenv(PASSWORD_ENV, PASSWORD)
    plant.start().run_for(1)
    queue_id = postfix.delivered("Held 5")["Received"].partition(" id ")[2].split()[0]
    wait_until(lambda: queue_id in postfix.log())
    assert postfix.log().count("authentication failed") == 2


def test_a_rate_limit_pauses_the_rest_of_the_queue(plant, postfix):
    plant.configure(postfix.table("limited"))
    enqueue(plant.start(), 5)
    plant.run_for(1)
    assert [mail["attempts"] for mail in plant.status()["unsent"]] == [1, 0, 0]
    assert "too much mail" in plant.status()["problems"][0]
    assert plant.context.mail.pause().cause == "rate limit"


@pytest.mark.parametrize(
    ("listener", "kept"), [("gateway", "result.xlsx"), ("small", "report.html")]
)
def test_a_refused_attachment_gives_way_to_its_place(plant, postfix, listener, kept):
    plant.configure(postfix.table(listener))
    deliver(plant.config.mail, [replace(RESULT, subject=listener)])
    message = postfix.delivered(listener)
    assert files(message) == [kept]
    assert "The files are in the outbox: outbox/line" in message.get_body().get_content()
