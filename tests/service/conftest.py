import os
import sqlite3
from contextlib import ExitStack, closing, suppress

import pytest

from tests.service.mail_server import PASSWORD, PASSWORD_ENV, MailServer
from tests.service.plant import Plant


@pytest.fixture
def plant(tmp_path):
    plant = Plant(tmp_path)
    yield plant
    plant.stop()


@pytest.fixture
def serve_mail(tmp_path, monkeypatch):
    monkeypatch.setenv(PASSWORD_ENV, PASSWORD)
    monkeypatch.setenv("SSL_CERT_FILE", os.devnull)  # the public authorities are slow to load
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(closing(MailServer(tmp_path, **options)))


@pytest.fixture
def server(serve_mail, plant):
    """A server with STARTTLS and a login, and the plant set up to use it."""
    server = serve_mail(auth_required=True)
    plant.configure(server.table())
    return server


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    """Flushing guards against power cuts, which these tests cannot make, and takes most time."""
    connect = sqlite3.connect

    def connect_without_flushing(*arguments, **options):
        connection = connect(*arguments, **options)
        with suppress(sqlite3.DatabaseError):
            connection.execute("PRAGMA synchronous = OFF")
        return connection

    monkeypatch.setattr(sqlite3, "connect", connect_without_flushing)
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)
