from contextlib import ExitStack, closing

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
    with ExitStack() as servers:
        yield lambda **options: servers.enter_context(closing(MailServer(tmp_path, **options)))


@pytest.fixture
def server(serve_mail, plant):
    """A server with STARTTLS and a login, and the plant set up to use it."""
    server = serve_mail(auth_required=True)
    plant.configure(server.table())
    return server
