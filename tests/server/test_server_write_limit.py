"""The limit on each customer's writes."""

from types import SimpleNamespace

import grpc
import pytest
from google.rpc.error_details_pb2 import RetryInfo
from google.rpc.status_pb2 import Status
from support.command import railexpress
from support.scenarios import at
from support.servers.http_calls import HttpCaller
from support.servers.ledgers import Desk, shipment
from support.servers.serving import call_error, metric, serving

from railexpress.server import Settings
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.write_limit import WriteLimit
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress_client import Client


def wait_asked(limit, writes):
    with pytest.raises(StatusError) as caught:
        limit.take("acme", writes)
    retry = RetryInfo()
    assert Status.FromString(caught.value.details).details[0].Unpack(retry)
    return retry.retry_delay.ToMilliseconds() / 1000


def test_the_wait_that_is_asked_for_is_needed_and_is_enough():
    clock = SimpleNamespace(now=0)
    limit = WriteLimit(30, Metrics(), lambda: clock.now)
    for _ in range(2):
        limit.take("acme", 30)
        assert (wait_asked(limit, 1), wait_asked(limit, 30), wait_asked(limit, 5)) == (2, 60, 10)
        clock.now += 9.5
        assert wait_asked(limit, 5) == 0.5
        clock.now += 0.5
        limit.take("acme", 5)
        clock.now += 3600


@pytest.mark.parametrize("per_minute", [7, 11, 600, 997])
def test_a_whole_minutes_writes_pass_one_by_one(per_minute):
    limit = WriteLimit(per_minute, Metrics(), lambda: 12345.678)
    for _ in range(per_minute):
        limit.take("acme", 1)
    assert wait_asked(limit, 1) == pytest.approx(60 / per_minute, abs=0.002)


def test_the_limit_needs_tokens():
    with pytest.raises(ValueError, match="--customer-writes needs --tokens"):
        Settings(customer_writes=1)
    assert (
        "needs --tokens" in railexpress("serve", "--database", "none", "--customer-writes", 1, status=2).err
    )


def limited(folder, per_minute, now, **settings):
    file = folder / "tokens.toml"
    rights = {"railway": set(Right), "acme": {Right.BOOK}, "globex": {Right.BOOK}}
    tokens = [add_token(file, *each) for each in rights.items()]
    return tokens, serving(
        tokens=file, database=f"sqlite:///{folder}/db", now=now, customer_writes=per_minute, **settings
    )


def stop_clock(server):
    server._bookings._write_limit._now = lambda: 0


def orders(*names):
    return [{"shipment": shipment(name, "A>B", 1)} for name in names]


def test_each_order_counts_for_its_customer_and_operators_and_reads_do_not(tmp_path):
    tokens, started = limited(tmp_path, 4, at("05:00"), http_listen="127.0.0.1:0")
    with started as (server, _):
        stop_clock(server)
        clients = [Client(server.address, token=token, retries=0) for token in tokens]
        with clients[0], clients[1], clients[2]:
            railway, acme, globex = (Desk(client, "default") for client in clients)
            railway.publish("T1: A 08:00, B 09:00")
            assert "can never pass" in call_error(acme.book, orders=orders(*"abcde")).message
            acme.book(orders=orders("a", "b"))
            acme.amend(reference="a", weight_kg=2)
            over = call_error(acme.book, orders=orders("c", "d"))
            assert (over.code, over.message[-17:]) == (
                grpc.StatusCode.RESOURCE_EXHAUSTED,
                "try again in 15 s",
            )
            acme.cancel(reference="b")
            over_http = HttpCaller(server.http_address).call("Cancel", {"reference": "a"}, token=tokens[1])
            assert (over_http.error, over_http.headers["retry-after"]) == ((429, "resource_exhausted"), "15")
            assert acme.offers("A>B", 1) == ["T1 A>B"]
            globex.book(orders=orders(*"abcd"))
            railway.book(customer="acme", orders=orders(*"vwxyz"))
            assert [each.reference for each in acme.everything()] == [*"abvwxyz"]
            assert metric(server, "railexpress_calls_shed_total", limit="customer") == 3


def test_the_book_command_waits_and_gets_through(tmp_path, monkeypatch):
    railexpress("init", tmp_path / "case")
    (railway, acme, _), started = limited(tmp_path, 120, at("05:00"))
    with started as (server, _):
        monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
        monkeypatch.setenv("RAILEXPRESS_TOKEN", railway)
        railexpress("ledger", "publish", tmp_path / "case")
        limit = server._bookings._write_limit
        take = limit.take

        def take_from_an_empty_bucket(customer, writes):
            limit.take = take
            take(customer, 120)
            take(customer, writes)

        limit.take = take_from_an_empty_bucket
        monkeypatch.setenv("RAILEXPRESS_TOKEN", acme)
        done = railexpress("book", tmp_path / "case", "--json").json
        assert done["booked"] > 1
        assert metric(server, "railexpress_calls_shed_total", limit="customer") > 0
