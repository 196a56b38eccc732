"""Encryption, logins and secrets, against a server on loopback."""

import base64
import os
import socket
import ssl
import subprocess
import sys
from dataclasses import replace

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from batchsolver.service.mail import client, credentials
from batchsolver.service.mail.replies import Reply, ServerError
from tests.service.mail.sending import MESSAGE, deliver
from tests.service.mail_server import PASSWORD, PASSWORD_ENV, TEAM, TOKEN, USER
from tests.service.plant import wait_until
from tests.service.process import is_gone


@pytest.fixture
def send(plant):
    def send(table, messages=(MESSAGE,)):
        plant.configure(table)
        return [replies[TEAM] for replies in deliver(plant.config.mail, messages)]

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


@pytest.mark.parametrize(
    ("reply", "cure"),
    [
        (None, "check mail.username"),
        ("454 4.7.0 Temporary authentication failure", "check mail.username"),
        ("hang up", "check mail.username"),
        ("550 5.7.30 Basic authentication is not supported", r"set up \[mail.oauth\]"),
    ],
)
def test_a_refused_password_is_one_failed_login_however_many_mechanisms_there_are(
    server, send, reply, cure
):
    server.password, server.login_refusal = "another", reply
    with pytest.raises(ServerError, match=cure) as fault:
        send(server.table())
    assert (fault.value.cause, server.failed_logins) == ("password", 1)


@pytest.mark.parametrize("length", [20, 340, 360, 1024, 8000])
def test_a_token_of_any_length_logs_in_by_xoauth2(server, send, length):
    server.token = "t" * length
    send(server.table(token_command=printing(server.token), password_env=PASSWORD_ENV))
    assert server.received[0].user == f"{USER} by token"


def script(path, text):
    path.parent.mkdir(exist_ok=True)
    path.write_text(f"#!/bin/sh\n{text}\n", encoding="utf-8")
    path.chmod(0o755)


posix = pytest.mark.skipif(sys.platform == "win32", reason="runs a shell script")


@posix
@pytest.mark.parametrize("folder", [".", "tools"], ids=["beside the configuration", "on the PATH"])
def test_a_cmd_file_is_found_by_its_bare_name_as_on_windows(
    plant, server, send, monkeypatch, folder
):
    monkeypatch.setenv("PATHEXT", ".COM;.EXE;.BAT;.CMD;.VBS")
    monkeypatch.setenv("PATH", str(plant.folder / "tools"), prepend=os.pathsep)
    script(plant.folder / folder / "get-token.cmd", f"echo {TOKEN}")
    script(plant.folder / folder / "get-token", "exit 1")
    assert send(server.table(token_command=["get-token"])) == [Reply("sent")]


@posix
def test_a_token_command_that_hangs_is_ended_with_its_children(plant, server, send, monkeypatch):
    pid, wait = plant.folder / "pid", subprocess.Popen.wait
    script(plant.folder / "get-token", f"sleep 600 & echo $! > {pid}; wait")

    def wait_once_the_child_is_there(*arguments):
        wait_until(lambda: pid.exists() and pid.read_text())
        return wait(*arguments)

    monkeypatch.setattr(subprocess.Popen, "wait", wait_once_the_child_is_there)
    monkeypatch.setattr(credentials, "COMMAND_SECONDS", 0.01)
    with pytest.raises(ServerError, match="gave no token in"):
        send(server.table(token_command=["get-token"]))
    wait_until(lambda: is_gone(int(pid.read_text())))


@posix
def test_a_token_command_may_leave_a_process_running(plant, server, send):
    done = plant.folder / "done"
    script(plant.folder / "get-token", f"until [ -e {done} ]; do sleep 0.1; done & echo {TOKEN}")
    try:
        assert send(server.table(token_command=["get-token"])) == [Reply("sent")]
    finally:
        done.touch()


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize(
    ("name", "ca_file", "cure"),
    [
        ("127.0.0.1", None, "set mail.ca_file"),
        ("127.0.0.1", "other.pem", "other.pem lacks the authority"),
        ("other.test", "ca.pem", "name that is on the certificate in mail.host"),
    ],
)
def test_a_certificate_that_cannot_be_verified_is_refused_with_the_cure_that_fits(
    plant, serve_mail, send, security, name, ca_file, cure
):
    server = serve_mail(security=security, certified_name=name)
    trustme.CA().cert_pem.write_to_path(plant.folder / "other.pem")
    with pytest.raises(ServerError, match=f"cannot be verified.*{cure}"):
        send(server.table(ca_file=ca_file))
    assert not server.tries


def home_made_authority():
    """As `openssl req -x509` makes one: it does not state what its key may be used for."""
    proper = trustme.CA()
    key = serialization.load_pem_private_key(proper.private_key_pem.bytes(), None)
    old = x509.load_pem_x509_certificate(proper.cert_pem.bytes())
    dates = old.not_valid_before_utc, old.not_valid_after_utc
    extensions = [each for each in old.extensions if not isinstance(each.value, x509.KeyUsage)]
    new = x509.CertificateBuilder(old.issuer, old.subject, key.public_key(), 1, *dates, extensions)
    pem = new.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)
    return trustme.CA.from_pem(pem, proper.private_key_pem.bytes())


def test_a_home_made_authority_passes_under_the_defaults_of_python_3_13(
    serve_mail, send, monkeypatch
):
    server = serve_mail(security="tls", authority=home_made_authority())
    strict = ssl.create_default_context(cafile=server.ca_file)
    strict.verify_flags |= ssl.VERIFY_X509_STRICT
    with (
        socket.create_connection(("127.0.0.1", server.port)) as plain,
        pytest.raises(ssl.SSLCertVerificationError, match="key usage"),
    ):
        strict.wrap_socket(plain, server_hostname="127.0.0.1")
    monkeypatch.setattr(ssl, "create_default_context", lambda: strict)
    assert send(server.table()) == [Reply("sent")]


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
        ({"username": None}, "530 .*wants a login"),
    ],
)
def test_a_fault_of_the_set_up_names_its_cure(server, send, keys, words):
    with pytest.raises(ServerError, match=words) as fault:
        send(server.table(**keys))
    assert "s3cret" not in str(fault.value)


def test_a_server_that_never_speaks_is_given_up(server, send, monkeypatch):
    monkeypatch.setattr(client, "TIMEOUT_SECONDS", 0.05)
    with (
        socket.create_server(("127.0.0.1", 0)) as silent,
        pytest.raises(ServerError, match="timed"),
    ):
        send(server.table(port=silent.getsockname()[1]))


def test_a_slow_scan_of_the_message_is_waited_for(server, send, monkeypatch):
    waits, settimeout = [], ssl.SSLSocket.settimeout

    def noting(self, seconds):
        waits.append(seconds)
        settimeout(self, seconds)

    monkeypatch.setattr(ssl.SSLSocket, "settimeout", noting)
    server.on_data = lambda message: None if waits[-1] >= 600 else "451 Too impatient"
    assert send(server.table()) == [Reply("sent")]
    assert waits[-1] == client.TIMEOUT_SECONDS


def test_a_server_that_hangs_up_on_every_message_is_left_alone(server, send):
    server.on_data = lambda message: "hang up"
    with pytest.raises(ServerError, match="Check that the server is up"):
        send(server.table(), [MESSAGE] * 10)
    assert server.connections == 3


def test_a_server_that_closes_at_one_recipient_has_taken_none(plant, server):
    server.refusals["ann@plant.test"] = "421 4.3.2 Shutting down"
    message = replace(MESSAGE, recipients=[TEAM, "ann@plant.test", "bob@plant.test"])
    closed, next_one = deliver(plant.config.mail, [message, MESSAGE])
    assert [reply.status for reply in closed.values()] == ["deferred"] * 3
    assert (next_one, len(server.received)) == ({TEAM: Reply("sent")}, 1)


def test_a_long_queue_takes_several_connections(server, send, monkeypatch):
    monkeypatch.setattr(client, "MESSAGES_A_CONNECTION", 2)
    assert send(server.table(), [MESSAGE] * 5) == [Reply("sent")] * 5
    assert server.connections == 3
