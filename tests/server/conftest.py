import pytest
from support.servers.serving import serving


@pytest.fixture(scope="session")
def running():
    with serving() as pair:
        yield pair


@pytest.fixture
def server(running):
    return running[0]


@pytest.fixture
def client(running):
    return running[1]
