"""Deadlines, cancels, the queue and the cache."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import grpc
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from support.servers.serving import call_error, long_request, metric, paper_request, serving, wait_until

from railexpress.server import Server, Settings
from railexpress_client import CallError, Client, v1


def test_a_solve_answers_before_its_deadline(client):
    """A busy machine can starve the worker at the last moment, so it has several tries."""
    for _ in range(5):
        with suppress(CallError):
            solution = client.solve(long_request(), timeout=2).solution
            break
    else:
        pytest.fail("no solve answered in time")
    assert solution.stop_reason == v1.StopReason.STOP_REASON_TIME_LIMIT
    assert solution.totals.profit > 0


def test_a_deadline_that_leaves_no_time(client):
    assert call_error(client.solve, long_request(), timeout=0.08).code == grpc.StatusCode.DEADLINE_EXCEEDED


def test_a_cancel_ends_the_work(server, client):
    before = metric(server, "railexpress_solves_total", outcome="cancelled")
    with client.solve_stream(long_request()) as stream:
        next(iter(stream))
        assert metric(server, "railexpress_solves_running") == 1
    wait_until(
        lambda: metric(server, "grpc_server_handled_total", grpc_method="SolveStream", grpc_code="Canceled")
    )
    assert metric(server, "railexpress_solves_total", outcome="cancelled") == before + 1
    assert (
        client.solve(paper_request(), timeout=20).solution.stop_reason == v1.StopReason.STOP_REASON_ITERATIONS
    )


def test_a_full_queue_rejects_solves_while_all_else_answers():
    with serving(queue=1) as (server, client), ThreadPoolExecutor() as threads:
        first = client.solve_stream(long_request())
        next(iter(first))
        assert (
            call_error(client.solve, paper_request(), timeout=0.2).code == grpc.StatusCode.DEADLINE_EXCEEDED
        )
        wait_until(lambda: metric(server, "railexpress_solves_queued") == 0)
        second = threads.submit(client.solve, paper_request())
        wait_until(lambda: metric(server, "railexpress_solves_queued") == 1)

        assert call_error(client.solve, paper_request()).code == grpc.StatusCode.RESOURCE_EXHAUSTED
        assert (
            call_error(client.solve_stream(paper_request()).result).code == grpc.StatusCode.RESOURCE_EXHAUSTED
        )
        assert client.build_network(
            v1.BuildNetworkRequest(network=paper_request().network), timeout=20
        ).network_id
        with grpc.insecure_channel(server.address) as channel:
            health, asked = health_pb2_grpc.HealthStub(channel), health_pb2.HealthCheckRequest()
            watches = [health.Watch(asked, timeout=20) for _ in range(50)]
            assert {next(watch).status for watch in watches} == {health_pb2.HealthCheckResponse.SERVING}
            assert health.Check(asked, timeout=20).status == health_pb2.HealthCheckResponse.SERVING

        first.stop()
        assert second.result().solution.totals.profit > 0


def test_the_cache_keeps_to_its_limit(server, client):
    def build(client, **fields):
        return client.build_network(
            v1.BuildNetworkRequest(network=paper_request().network, **fields)
        ).network_id

    before = metric(server, "railexpress_network_cache_bytes")
    build(client, first_day="2031-01-01")
    limit = 2.5 * (metric(server, "railexpress_network_cache_bytes") - before)

    with serving(cache_mib=limit / 2**20) as (small, builder), Client(small.address) as stranger:

        def validate(network_id):
            return stranger.solve(v1.SolveRequest(network_id=network_id, validate_only=True))

        used, unused = build(builder, first_day="2031-01-01"), build(builder, first_day="2031-01-02")
        validate(used)
        build(builder, first_day="2031-01-03")
        assert call_error(validate, unused).code == grpc.StatusCode.NOT_FOUND
        assert call_error(build, builder, days=366).code == grpc.StatusCode.FAILED_PRECONDITION
        validate(used)
        assert metric(small, "railexpress_network_cache_bytes") <= limit
        assert metric(small, "railexpress_network_cache_networks") == 2
        assert metric(small, "railexpress_network_cache_evictions_total") == 1
        assert metric(small, "railexpress_network_cache_lookups_total", result="hit") == 2
        assert metric(small, "railexpress_network_cache_lookups_total", result="miss") == 1


def test_a_port_is_never_shared(server):
    for settings in (
        Settings(listen=server.address, metrics_listen=None, workers=1),
        Settings(listen="127.0.0.1:0", metrics_listen=server.metrics_address, workers=1),
    ):
        with pytest.raises(OSError, match=r"cannot .* on 127\.0\.0\.1"), Server(settings):
            pass


def test_the_default_is_loopback_and_the_host_is_never_implied():
    assert Settings().listen.startswith("127.0.0.1:")
    assert Settings().metrics_listen.startswith("127.0.0.1:")
    with pytest.raises(ValueError, match="HOST:PORT"):
        Settings(metrics_listen=":9464")
