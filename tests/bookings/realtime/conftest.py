"""The rules of a feed do not depend on the database, so here `desk` is on SQLite alone."""

import pytest
from support.scenarios import at
from support.servers.serving import serving
from support.servers.snapshots import FeedDesk


@pytest.fixture(scope="package")
def plain_service(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger') / 'ledger.sqlite'}"
    with serving(database=url, now=at("05:00")) as served:
        yield served


@pytest.fixture
def desk(plain_service):
    """A new ledger. Whatever the test has done to it, the evaluator must then pass its export."""
    desk = FeedDesk(*plain_service)
    yield desk
    desk.export_plan()
