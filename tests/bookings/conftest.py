"""Every test that takes `new_database`, `service` or `desk` runs on SQLite and on PostgreSQL."""

from types import SimpleNamespace

import pytest
from support.scenarios import at
from support.servers import postgresql
from support.servers.ledgers import Desk
from support.servers.serving import serving


@pytest.fixture(scope="session")
def cluster():
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with postgresql.running_cluster() as running:
        yield running


@pytest.fixture
def running_pooler():
    if postgresql.pgbouncer_program() is None:
        pytest.skip("PgBouncer is not installed")
    return postgresql.running_pooler


@pytest.fixture(scope="package", params=["sqlite", "postgresql"])
def new_database(request, tmp_path_factory):
    """A function that gives the URL of an empty database."""
    if request.param == "sqlite":
        return lambda: f"sqlite:///{tmp_path_factory.mktemp('ledger') / 'ledger.sqlite'}"
    return request.getfixturevalue("cluster").new_database


@pytest.fixture(scope="package")
def service(new_database):
    url = new_database()
    with serving(database=url, now=at("05:00")) as (server, client):
        yield SimpleNamespace(server=server, client=client, url=url)


@pytest.fixture
def desk(service):
    """A new ledger. Whatever the test has done to it, the evaluator must then pass its export."""
    desk = Desk(service.client)
    yield desk
    desk.export_plan()
