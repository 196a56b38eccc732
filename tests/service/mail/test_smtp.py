"""Encryption, logins and secrets, against a real server."""

import base64
import socket
import sys
from dataclasses import replace

import pytest

from batchsolver.service.mail import smtp
from batchsolver.service.mail.letter import Letter
from batchsolver.service.mail.smtp import Reply, ServerError, Session
from tests.service.mail_server import PASSWORD, PASSWORD_ENV, TEAM, TOKEN, USER

LETTER = Letter(
    message_id="<1@plant.test>", made=0, recipients=[TEAM], subject="S", text="T", html="<p>T</p>"
)


@pytest.fixture
def send(plant):
    def send(table, letters=(LETTER,)):
        plant.configure(table)
        with Session(plant.config.mail) as session:
            return [session.send(letter, [TEAM])[TEAM] for letter in letters]

    return send


def printing(text, status=0):
    return [sys.executable, "-c", f"print({text!r}); raise SystemExit({status})"]


@pytest.mark.parametrize("security", ["starttls", "tls", "none"])
@pytest.mark.parametrize("user", [USER, None])
def test_each_security_with_and_without_a_login(serve_mail, send, security, user):
    server = serve_mail(security=security)
    assert send(server.table(username=user)) == [Reply("sent")]
    [mail] = server.received
    assert (mail.encrypted, mail.user) == (security != "none", user)


def test_a_server_that_knows_only_the_login_mechanism_as_exchange_does(serve_mail, send):
    server = serve_mail(auth_required=True, auth_exclude_mechanism=["PLAIN"])
    assert send(server.table()) == [Reply("sent")]


def test_a_token_logs_in_by_xoauth2(server, send):
    send(server.table(token_command=printing(TOKEN), password_env=PASSWORD_ENV))
    assert server.received[0].user == f"{USER} by token"


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("fault", ["unknown authority", "another name"])
def test_a_certificate_that_cannot_be_verified_is_refused(serve_mail, send, security, fault):
    name = "other.test" if fault == "another name" else "127.0.0.1"
    server = serve_mail(security=security, certified_name=name)
    keys = {"ca_file": None} if fault == "unknown authority" else {}
    with pytest.raises(ServerError, match=r"certificate verify failed.*mail\.ca_file"):
        send(server.table(**keys))
    assert not server.tries


def test_nothing_goes_in_the_clear_when_the_server_offers_no_starttls(serve_mail, send):
    server = serve_mail(security="none")
    with pytest.raises(ServerError, match=r"STARTTLS.*mail\.security"):
        send(server.table(security="starttls"))
    assert not server.tries


def test_a_refused_password_stays_secret_even_if_the_server_repeats_it(server, send, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, f"old-{PASSWORD}")
    with pytest.raises(ServerError, match=r"535 5.7.8 \*\*\* is wrong.*login was refused"):
        send(server.table())


def test_a_refused_token_stays_secret_even_if_the_server_repeats_it(server, send):
    with pytest.raises(ServerError, match="login was refused") as fault:
        send(server.table(token_command=printing("expired-s3cret")))
    assert "s3cret" not in str(fault.value)
    assert base64.b64encode(f"user={USER}".encode()).decode()[:12] not in str(fault.value)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"password_env": "BATCHSOLVER_TEST_UNSET"}, "BATCHSOLVER_TEST_UNSET is not set"),
        ({"token_command": printing(TOKEN, 3)}, "ended with status 3"),
        ({"token_command": printing(f"token: {TOKEN}")}, "the token and nothing else"),
        ({"token_command": ["./no-such-program", TOKEN]}, "cannot be started"),
        ({"ca_file": "missing.pem"}, "missing.pem cannot be used"),
        ({"username": "prüfer"}, "must be ASCII"),
        ({"username": None}, "530 .*wants a login"),
    ],
)
def test_a_fault_of_the_set_up_names_its_cure(server, send, keys, words):
    with pytest.raises(ServerError, match=words) as fault:
        send(server.table(**keys))
    assert "s3cret" not in str(fault.value)


def test_a_server_that_never_speaks_is_given_up(server, send, monkeypatch):
    monkeypatch.setattr(smtp, "TIMEOUT_SECONDS", 0.05)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(ServerError, match="timed"),
    ):
        send(server.table(port=silent.getsockname()[1]))


@pytest.mark.parametrize(
    ("reply", "fate"),
    [
        ("450 4.2.0 Greylisted", "deferred"),
        ("421 4.3.2 Shutting down", "deferred"),
        ("550 5.7.54 Unable to relay", "deferred"),
        ("550 Relaying denied", "deferred"),
        ("550 5.1.0 Sender address rejected", "deferred"),
        ("554 5.2.252 SendAsDenied", "deferred"),
        ("550 5.1.1 No such user", "refused"),
        ("550 5.1.10 RecipientNotFound", "refused"),
        ("550 Unknown user", "refused"),
    ],
)
def test_what_a_refusal_means(server, send, reply, fate):
    server.refusals[TEAM] = reply
    assert send(server.table()) == [Reply(fate, reply)]


def test_a_server_with_a_lower_size_limit_gets_the_mail_without_its_files(serve_mail, send):
    server = serve_mail(data_size_limit=5000)
    letter = replace(LETTER, attachments={"result.xlsx": bytes(6000)}, place="outbox/line")
    assert send(server.table(), [letter]) == [Reply("sent")]
    message = server.received[0].message
    assert not list(message.iter_attachments())
    assert "outbox/line" in message.get_body().get_content()


def test_a_long_queue_takes_several_connections(server, send, monkeypatch):
    monkeypatch.setattr(smtp, "LETTERS_A_CONNECTION", 2)
    assert send(server.table(), [LETTER] * 5) == [Reply("sent")] * 5
    assert server.connections == 3
