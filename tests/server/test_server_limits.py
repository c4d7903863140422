"""What one caller can take: bytes, time, calls at once, workers and cores."""

import queue
import random
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
from google.rpc.error_details_pb2 import RetryInfo
from grpc_health.v1.health_pb2 import HealthCheckRequest, HealthCheckResponse
from grpc_health.v1.health_pb2_grpc import HealthStub
from grpc_status import rpc_status
from support.scenarios import at
from support.servers.ledgers import Desk
from support.servers.serving import (
    call_error,
    long_request,
    metric,
    paper_request,
    raw_call,
    serving,
    wait_until,
)

from railexpress.jobs.messages import CoreShare
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.transport.admission import Pool
from railexpress.server.workers import runner
from railexpress.server.workers.process import WorkerProcess
from railexpress_client import Client, v1

Code = grpc.StatusCode


@pytest.fixture(scope="module")
def limited(tmp_path_factory):
    folder = tmp_path_factory.mktemp("limits")
    tokens = {name: add_token(folder / "tokens", name, set(Right)) for name in ("greedy", "modest")}
    limits = {"workers": 2, "caller_solves": 4, "caller_bookings": 2, "max_request_mib": 5}
    with ExitStack() as stack:
        files = {"tokens": folder / "tokens", "database": f"sqlite:///{folder}/ledger"}
        server, _ = stack.enter_context(serving(**limits, **files, now=at("05:00")))
        yield SimpleNamespace(
            server=server,
            channel=stack.enter_context(
                grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])
            ),
            as_greedy=[("authorization", f"Bearer {tokens['greedy']}")],
            **{
                name: stack.enter_context(Client(server.address, token=tokens[name], retries=0))
                for name in tokens
            },
        )


def advises_retry(call):
    status = rpc_status.from_call(call)
    return bool(status) and status.details[0].Is(RetryInfo.DESCRIPTOR)


def wait_for_solves(server, running, queued):
    series = ("railexpress_solves_running", "railexpress_solves_queued")
    wait_until(lambda: [metric(server, each) for each in series] == [running, queued])


def test_one_callers_solves_hold_up_neither_anothers_quotes_nor_its_solve(limited):
    desk = Desk(limited.modest)
    desk.publish("T1: A 08:00, B 09:00")
    with ExitStack() as stack:
        running = [stack.enter_context(limited.greedy.solve_stream(long_request())) for _ in range(2)]
        wait_for_solves(limited.server, 2, 0)
        for _ in range(2):
            stack.enter_context(limited.greedy.solve_stream(long_request()))
        wait_for_solves(limited.server, 2, 2)
        shed = raw_call(limited.channel, "railexpress.v1.Planner/Solve", b"", metadata=limited.as_greedy)
        assert (shed.code(), advises_retry(shed)) == (Code.RESOURCE_EXHAUSTED, True)
        assert "limit of solves at once is 4" in shed.details()

        assert desk.offers("A>B", 10) == [desk.order("a", "A>B", 10)] == ["T1 A>B"]
        last_in = limited.modest.solve_stream(paper_request(), timeout=50)
        wait_for_solves(limited.server, 2, 3)
        running[0].stop()
        assert last_in.result().solution.stop_reason == v1.StopReason.STOP_REASON_ITERATIONS
    wait_for_solves(limited.server, 0, 0)


def test_a_callers_bookings_calls_are_limited_even_before_they_send(limited):
    def ask():
        return raw_call(limited.channel, method, b"", metadata=limited.as_greedy)

    method, silence = "railexpress.v1.Bookings/GetLedger", queue.SimpleQueue()
    start, limit = limited.channel.stream_unary(f"/{method}").future, limited.server._limits[Pool.UNPACED]
    silent = [start(iter(silence.get, None), metadata=limited.as_greedy) for _ in range(2)]
    wait_until(lambda: limit.active == 2)
    before = metric(limited.server, "railexpress_calls_shed_total", limit="caller")
    assert (ask().code(), advises_retry(ask())) == (Code.RESOURCE_EXHAUSTED, True)
    assert metric(limited.server, "railexpress_calls_shed_total", limit="caller") == before + 2
    assert call_error(limited.modest.get_ledger, v1.GetLedgerRequest()).code == Code.NOT_FOUND
    for _ in silent:
        silence.put(None)
    assert [each.code() for each in silent] == [Code.INVALID_ARGUMENT] * 2
    assert ask().code() == Code.NOT_FOUND


def test_health_watches_may_come_and_go_but_are_limited(limited):
    def watch():
        call = HealthStub(limited.channel).Watch(HealthCheckRequest(), timeout=50)
        assert next(call).status == HealthCheckResponse.SERVING
        return call

    for _ in range(20):
        watch().cancel()
    wait_until(lambda: metric(limited.server, "grpc_server_handled_total", grpc_method="Watch") == 20)
    of_the_clients = limited.server._limits[Pool.HEALTH_WATCHES].active
    watches = [watch() for _ in range(512 - of_the_clients)]
    assert raw_call(limited.channel, "grpc.health.v1.Health/Watch", b"").code() == Code.UNIMPLEMENTED
    assert raw_call(limited.channel, "grpc.health.v1.Health/Check", b"").code() == Code.OK
    assert all(each.cancel() for each in watches)


def test_unknown_fields_of_a_network_are_not_kept(limited):
    network = paper_request().network
    network.MergeFromString(b"\xc2\x3e\x80\x80\x40" + random.Random(0).randbytes(2**20))
    built = limited.modest.build_network(v1.BuildNetworkRequest(network=network)).network_id
    assert len(limited.server._bookings.ledgers.network_source(built)) < 2**16


def test_a_client_that_sends_nothing_is_cancelled(limited):
    silence = queue.SimpleQueue()
    call = limited.channel.stream_unary("/grpc.health.v1.Health/Check").future(
        iter(silence.get, None), timeout=50
    )
    assert call.code() == Code.CANCELLED
    silence.put(None)


@pytest.mark.parametrize(
    ("method", "most_mib"), [("Planner/Solve", 5), ("Bookings/Replan", 5), ("Bookings/Book", 4)]
)
def test_a_request_over_the_limit_is_rejected_for_good(limited, method, most_mib):
    def send(size):
        return raw_call(
            limited.channel, f"railexpress.v1.{method}", b"\xff" * size, metadata=limited.as_greedy
        )

    assert send(most_mib * 2**20).code() == Code.INVALID_ARGUMENT
    too_large = send(most_mib * 2**20 + 1)
    assert (too_large.code(), advises_retry(too_large)) == (Code.RESOURCE_EXHAUSTED, False)


def test_busy_workers_share_the_cores(limited, monkeypatch):
    shares, send = {}, WorkerProcess.send

    def noting(worker, command):
        if isinstance(command, CoreShare):
            shares[worker] = command.cores
        send(worker, command)

    monkeypatch.setattr(WorkerProcess, "send", noting)
    monkeypatch.setattr(runner, "available_cores", lambda: 5)
    with limited.greedy.solve_stream(long_request()):
        wait_until(lambda: list(shares.values()) == [5])
        with limited.modest.solve_stream(long_request()):
            wait_until(lambda: list(shares.values()) == [3, 2])
        wait_until(lambda: next(iter(shares.values())) == 5)
    wait_for_solves(limited.server, 0, 0)


def test_the_servers_time_limit_ends_a_solve_with_its_best_plan():
    with serving(max_solve_seconds=1.5) as (_, client):
        endless = paper_request(
            options={"algorithm": "ALGORITHM_CLASSIC_GA", "iterations": 2**30, "threads": 1}
        )
        for request in (long_request(3600), endless):
            solution = client.solve(request).solution
            assert solution.stop_reason == v1.StopReason.STOP_REASON_TIME_LIMIT
            assert solution.totals.profit > 0
            assert "this server allows a solve 1.5 s" in solution.warnings[-1]
        assert not any("server" in each for each in client.solve(paper_request()).solution.warnings)
