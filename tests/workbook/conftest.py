import pytest

from tests.workbook.books import Desk


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture(scope="session")
def clean(tmp_path_factory):
    """Return the base scenario of the plain workbook."""
    return Desk(tmp_path_factory.mktemp("clean")).base()
