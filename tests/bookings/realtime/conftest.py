"""The rules of a feed do not depend on the database, so here `desk` is on SQLite alone."""

from datetime import datetime

import pytest
from support.servers.serving import serving
from support.servers.snapshots import FeedDesk


@pytest.fixture(scope="package")
def plain_service(tmp_path_factory):
    """Its ledgers start before the real snapshots were made."""
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger') / 'ledger.sqlite'}"
    with serving(database=url, now=datetime(2019, 1, 1)) as served:
        yield served


@pytest.fixture
def desk(plain_service):
    """A new ledger. Whatever the test has done to it, the evaluator must then pass its export."""
    desk = FeedDesk(*plain_service)
    yield desk
    desk.export_plan()
