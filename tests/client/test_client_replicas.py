"""Keepalive and health checking, against replicas that freeze, drain, load or lack their database."""

import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import grpc
import pytest
from grpc import StatusCode
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from support.servers.ports import dead_address
from support.servers.replicas import answered, frozen, make_servers_older, two_processes
from support.servers.serving import call_error, long_request, metric, paper_request, serving, wait_until

from railexpress.server.bookings import ledgers
from railexpress.server.transport.admission import Pool
from railexpress_client import CallError, Client, channels, v1

LEDGER = v1.GetLedgerRequest()
CHECK = v1.SolveRequest(validate_only=True)


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    for name in ("grpc_proxy", "https_proxy", "http_proxy"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(scope="module")
def healthy(tmp_path_factory):
    with serving(database=f"sqlite:///{tmp_path_factory.mktemp('healthy')}/ledger") as (server, _):
        yield server


@pytest.fixture
def replicas():
    with two_processes() as both:
        yield both


def client_of(*servers, **keywords):
    return Client("ipv4:" + ",".join(each.address for each in servers), **{"retries": 0} | keywords)


def reach(client, *servers):
    """Makes calls until each of the servers has answered one."""
    before = {each: answered(each, "Solve") for each in servers}
    wait_until(
        lambda: client.solve(CHECK) and all(answered(each, "Solve") > before[each] for each in servers)
    )


def test_a_frozen_replica_gets_no_calls_until_it_thaws_and_pings_cut_off_nothing_else(replicas):
    first, second = replicas
    pings = {"time_ms": 3000, "permit_without_calls": 1}
    options = [(f"grpc.keepalive_{name}", value) for name, value in pings.items()]
    with (
        grpc.insecure_channel(second.address, [*options, ("grpc.http2.max_pings_without_data", 0)]) as idle,
        ThreadPoolExecutor(4) as threads,
        client_of(first, second, retries=3, timeout=50) as client,
        client_of(first, timeout=50) as of_first,
        client_of(second) as of_second,
    ):
        states = []
        idle.subscribe(states.append, try_to_connect=True)
        reach(client, first, second)
        lost = threads.submit(call_error, of_first.solve, long_request())
        kept = threads.submit(of_second.solve, long_request(600))
        time.sleep(12)  # By default gRPC sends only two pings on a quiet connection.
        with frozen(first):
            assert len(list(threads.map(client.solve, [CHECK] * 4))) == 4
            assert lost.result().code == StatusCode.UNAVAILABLE
            with client_of(first, second, timeout=50) as late:
                assert all(late.solve(CHECK) for _ in range(4))
        reach(client, first)
        assert not kept.done()
        assert states.index(grpc.ChannelConnectivity.READY) == len(states) - 1
        idle.unsubscribe(states.append)


def test_a_draining_replica_gets_no_calls(healthy):
    def six_calls_succeed():
        with suppress(CallError):
            return all(client.solve(CHECK) for _ in range(6))

    with serving() as (draining, alone), client_of(draining, healthy) as client:
        reach(client, draining, healthy)
        draining.drain(lambda: False)
        wait_until(six_calls_succeed)
        assert call_error(alone.solve, CHECK).message == "the server is shutting down"


def test_a_replica_gets_no_calls_until_its_ledgers_are_loaded(healthy, tmp_path, monkeypatch):
    loaded, follow = threading.Event(), ledgers.Ledgers._follow
    monkeypatch.setattr(ledgers.Ledgers, "_follow", lambda self: loaded.wait(120) and follow(self))
    monkeypatch.setattr(ledgers, "_BRIEF_LOAD_S", 0)
    with (
        serving(database=f"sqlite:///{tmp_path}/ledger") as (loading, _),
        client_of(loading, healthy) as client,
    ):
        for _ in range(6):
            assert client.solve(CHECK)
            assert call_error(client.get_ledger, LEDGER).code == StatusCode.NOT_FOUND
        assert answered(loading, "Solve") == answered(loading, "GetLedger") == 0
        loaded.set()
        reach(client, loading)


@pytest.mark.parametrize(
    ("database", "code", "text"),
    [
        ("postgresql://nobody@{}/none", StatusCode.UNAVAILABLE, "database"),
        (None, StatusCode.UNIMPLEMENTED, ""),
    ],
    ids=["away", "absent"],
)
def test_a_replica_without_its_database_plans_and_is_the_last_choice_for_bookings(
    healthy, database, code, text
):
    with (
        dead_address() as nowhere,
        serving(database=database and database.format(nowhere)) as (server, alone),
    ):
        error = call_error(alone.get_ledger, LEDGER)
        assert (error.code, text in error.message) == (code, True)
        with client_of(server, healthy) as client:
            reach(client, server, healthy)
            assert {call_error(client.get_ledger, LEDGER).code for _ in range(6)} == {StatusCode.NOT_FOUND}


def test_hundreds_of_clients_watch_health(healthy):
    with ExitStack() as stack:
        for _ in range(200):
            client = stack.enter_context(client_of(healthy))
            assert call_error(client.get_ledger, LEDGER).code == StatusCode.NOT_FOUND
        assert healthy._limits[Pool.HEALTH_WATCHES].active >= 200
    wait_until(lambda: healthy._limits[Pool.HEALTH_WATCHES].active == 0)


def test_any_client_whose_watch_is_shed_still_gets_its_calls_through(healthy, monkeypatch):
    monkeypatch.setattr(healthy._limits[Pool.HEALTH_WATCHES], "_per_caller", 0)
    with channels.open_channel(healthy.address, None, "") as channel:
        answer = HealthStub(channel).Check(HealthCheckRequest(), timeout=30)
    assert answer.status == HealthCheckResponse.SERVING
    assert metric(healthy, "railexpress_calls_shed_total", limit="caller") == 1


def test_an_older_server_gets_no_pings_during_a_call(monkeypatch):
    make_servers_older(monkeypatch)
    monkeypatch.setitem(channels._KEEPALIVE, "grpc.keepalive_time_ms", 200)
    with serving() as (server, client):
        assert client.solve(long_request(3)).HasField("solution")
        stream = client.solve_stream(paper_request())
        wait_until(lambda: answered(server, "SolveStream"))  # Nobody has read the stream yet.
        assert stream.result().HasField("solution")
