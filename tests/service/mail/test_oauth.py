"""Client credentials, against a token server on loopback."""

import json
import ssl
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qsl

import pytest

from batchsolver.service.mail.replies import ServerError
from tests.service.mail.sending import MESSAGE, deliver
from tests.service.mail_server import USER

SECRET_ENV, SECRET = "BATCHSOLVER_OAUTH_SECRET", "cl1ent~s3cret+&=/"
FORM = {
    "grant_type": "client_credentials",
    "client_id": "solver-app",
    "client_secret": SECRET,
    "scope": "https://mail.plant.test/.default",
}


class TokenServer(HTTPServer):
    def __init__(self, mail_server):
        super().__init__(("127.0.0.1", 0), Handler)
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        mail_server.authority.issue_cert("127.0.0.1").configure_cert(context)
        self.socket = context.wrap_socket(self.socket, server_side=True)
        self.url = f"https://127.0.0.1:{self.server_port}/token"
        self.mail_server = mail_server
        self.requests = []
        self.answer = None  # a status and a body, in place of the proper ones

    def respond(self, form):
        self.requests.append(form)
        if self.answer:
            return self.answer
        if form != FORM:
            tactless = f"AADSTS7000215: {form['client_secret']} is wrong.\r\nTrace ID: 17"
            return 401, json.dumps({"error": "invalid_client", "error_description": tactless})
        token = self.mail_server.token = f"t0ken-s3cret-{len(self.requests)}-".ljust(2000, "x")
        return 200, json.dumps({"token_type": "Bearer", "expires_in": 3599, "access_token": token})

    def table(self, mail=(), **keys):
        keys = {"token_url": self.url, "client_id": "solver-app", "scope": FORM["scope"]} | keys
        lines = "".join(f"{key} = {value!r}\n" for key, value in keys.items())
        return f"{self.mail_server.table(**dict(mail))}[mail.oauth]\n{lines}"


class Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        sent = self.rfile.read(int(self.headers["Content-Length"] or 0)).decode()
        status, body = self.server.respond(dict(parse_qsl(sent)))
        self.send_response(status)
        self.send_header("Location", self.server.url)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        self.wfile.write(body.encode())

    do_GET = do_POST  # noqa: N815

    def log_message(self, *_):
        pass


@pytest.fixture
def tokens(plant, server, monkeypatch):
    monkeypatch.setenv(SECRET_ENV, SECRET)
    with TokenServer(server) as tokens:
        threading.Thread(target=tokens.serve_forever, args=(0.01,), daemon=True).start()
        plant.configure(tokens.table())
        yield tokens
        tokens.shutdown()


def test_a_token_is_used_until_it_is_about_to_expire(plant, server, tokens):
    plant.start().answer("a.xlsx")
    plant.jump(3000)
    plant.answer("b.xlsx")
    assert tokens.requests == [FORM]
    plant.jump(400)
    plant.answer("c.xlsx")
    assert tokens.requests == [FORM] * 2
    assert [mail.user for mail in server.received] == [f"{USER} by token"] * 3


def test_a_token_that_is_refused_is_replaced(plant, server, tokens):
    plant.start().answer("a.xlsx")
    server.token = "revoked"
    plant.answer("b.xlsx")
    assert "login was refused" in plant.status()["problems"][0]
    plant.jump(60)
    assert server.subjects() == ["a.xlsx: A", "b.xlsx: A"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_secret_may_be_in_a_file(plant, server, tokens, monkeypatch, encoding):
    monkeypatch.delenv(SECRET_ENV)
    (plant.folder / "secret").write_text(f"{SECRET}\r\n", encoding=encoding)
    plant.configure(tokens.table(client_secret_file="secret"))
    deliver(plant.config.mail, [MESSAGE])
    assert len(server.received) == 1


def test_a_renewed_secret_is_tried_at_once_and_nothing_secret_is_written_down(
    plant, server, tokens, tmp_path_factory
):
    file = tmp_path_factory.mktemp("elsewhere") / "secret"
    file.write_text("expired-s3cret", encoding="utf-8")
    plant.configure(tokens.table(client_secret_file=file.as_posix()))
    plant.start().answer("a.xlsx")
    plant.start().answer("b.xlsx")
    assert len(tokens.requests) == 1
    assert (
        "invalid_client: AADSTS7000215: *** is wrong. Check mail.oauth.client_id" in plant.index()
    )
    file.write_text(SECRET, encoding="utf-8")
    plant.run_for(1)
    assert len(server.received) == 2
    plant.stop()
    assert not [p for p in plant.folder.rglob("*") if p.is_file() and b"s3cret" in p.read_bytes()]


@pytest.mark.parametrize(
    ("status", "body"),
    [
        (302, ""),
        (503, '{"error": "temporarily_unavailable"}'),
        (200, "<html>Sign in, s3cret</html>"),
        (200, '["s3cret"]'),
        (200, '{"access_token": "s3cret\\r\\nQUIT"}'),
    ],
)
def test_an_answer_that_is_no_token_is_neither_followed_nor_shown(plant, tokens, status, body):
    tokens.answer = status, body
    with pytest.raises(ServerError, match=rf"gave no token \(HTTP {status}\)") as fault:
        deliver(plant.config.mail, [MESSAGE])
    assert "s3cret" not in str(fault.value)
    assert len(tokens.requests) == 1


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"mail": {"ca_file": None}}, "token server .* cannot be verified.*set mail.ca_file"),
        ({"client_secret_env": "BATCHSOLVER_TEST_UNSET"}, "BATCHSOLVER_TEST_UNSET is not set"),
        ({"client_secret_file": "misplaced-s3cret"}, "client_secret_file cannot be read"),
        ({"client_secret_file": "ca.pem"}, "must hold the secret and nothing else"),
    ],
)
def test_a_fault_of_the_set_up_names_its_cure_and_sends_no_secret(plant, tokens, keys, words):
    plant.configure(tokens.table(**keys))
    with pytest.raises(ServerError, match=words) as fault:
        deliver(plant.config.mail, [MESSAGE])
    assert "s3cret" not in str(fault.value)
    assert not tokens.requests


def test_a_port_that_speaks_no_http_is_named(plant, server, tokens):
    plant.configure(tokens.table(token_url=f"http://127.0.0.1:{server.port}/token"))
    with pytest.raises(ServerError, match=r"Check mail\.oauth\.token_url"):
        deliver(plant.config.mail, [MESSAGE])
