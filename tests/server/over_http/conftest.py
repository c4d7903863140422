"""One server without tokens, whose default ledger has a timetable."""

from types import SimpleNamespace

import pytest
from support.scenarios import at
from support.servers.http_calls import HttpCaller
from support.servers.ledgers import Desk
from support.servers.serving import serving


@pytest.fixture(scope="session")
def open_service(tmp_path_factory):
    with serving(
        http_listen="127.0.0.1:0",
        http_origins=("HTTPS://Shop.example:443/",),
        database=f"sqlite:///{tmp_path_factory.mktemp('http')}/ledger",
        now=at("05:00"),
        max_request_mib=8,
        caller_bookings=4,
    ) as (server, client):
        (desk := Desk(client, "default")).publish("T1: A 08:00, B 09:00")
        yield SimpleNamespace(server=server, client=client, desk=desk)


@pytest.fixture
def http(open_service):
    return HttpCaller(open_service.server.http_address)
