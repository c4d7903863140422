"""`railexpress serve` and `demo` as real processes: signals, and workers that die or hang."""

import json
import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import grpc
import psutil
import pytest
from grpc_health.v1 import health_pb2, health_pb2_grpc
from support.servers.serving import call_error, long_request, metric, paper_request, wait_until

from railexpress_client import Client, v1

COMMAND = [sys.executable, "-m", "railexpress"]


@contextmanager
def served(*flags):
    environment = {"RAILEXPRESS_LISTEN": "127.0.0.1:0", "RAILEXPRESS_METRICS_LISTEN": "127.0.0.1:0"}
    command = [*COMMAND, "serve", *flags]
    with subprocess.Popen(
        command, env=os.environ | environment, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            log = ""
            while "Listening on" not in log:
                line = process.stderr.readline()
                assert line, log
                log += line
            metrics, address = re.findall(r"127\.0\.0\.1:\d+", log)
            with Client(address, retries=0) as client:
                yield SimpleNamespace(process=process, address=address, metrics_address=metrics), client
        finally:
            process.kill()


def processes():
    """The id, parent, niceness and state of each process that has a thread left, as a zombie may."""
    listing = subprocess.check_output(["ps", "-A", "-o", "pid=,ppid=,nice=,stat="], text=True)
    return [row for row in map(str.split, listing.splitlines()) if "Z" not in row[3] or "l" in row[3]]


def workers_of(server):
    """In the order of their start, which puts the solves' workers first."""
    return sorted(int(pid) for pid, parent, *_ in processes() if int(parent) == server.process.pid)


def gone(pids):
    return not {int(row[0]) for row in processes()} & set(pids)


def searching(client, request=None):
    stream = client.solve_stream(request or long_request())
    next(iter(stream))
    return stream


def test_a_lost_worker_fails_only_its_call_and_is_replaced():
    with served("--workers", "2") as (server, client):
        workers = workers_of(server)
        assert len(workers) == 3
        niceness = min(19, os.getpriority(os.PRIO_PROCESS, server.process.pid) + 10)
        assert all(os.getpriority(os.PRIO_PROCESS, pid) >= niceness for pid in workers)

        doomed, spared = searching(client), searching(client)
        os.kill(workers[0], signal.SIGKILL)
        assert call_error(doomed.result).code == grpc.StatusCode.INTERNAL
        assert client.solve(paper_request()).solution.totals.profit > 0
        spared.stop()
        assert spared.result().solution.totals.profit > 0
        assert metric(server, "railexpress_solves_total", outcome="failed") == 1

        os.kill(workers[2], signal.SIGKILL)
        wait_until(lambda: metric(server, "railexpress_worker_restarts_total", cause="died") == 2)
        assert client.build_network(v1.BuildNetworkRequest(network=paper_request().network)).network_id
        assert len(workers_of(server)) == 3


def test_the_process_metrics_include_the_workers():
    with served("--workers", "2") as (server, _):
        workers = [psutil.Process(pid) for pid in workers_of(server)]
        theirs, own = sum(each.memory_info().rss for each in workers), psutil.Process(server.process.pid)
        assert metric(server, "railexpress_worker_resident_memory_bytes") == pytest.approx(theirs, rel=0.1)
        assert metric(server, "process_resident_memory_bytes") == pytest.approx(
            theirs + own.memory_info().rss, rel=0.1
        )
        spent = sum(each.cpu_times().user for each in (own, *workers))
        assert metric(server, "process_cpu_seconds_total") >= spent


def test_a_worker_that_hangs_past_the_servers_limit_is_killed():
    with served("--workers", "1", "--max-solve-seconds", "1") as (server, client):
        os.kill(workers_of(server)[1], signal.SIGSTOP)
        error = call_error(client.build_network, v1.BuildNetworkRequest())
        assert (error.code, "limit of 1 s" in error.message) == (grpc.StatusCode.DEADLINE_EXCEEDED, True)
        assert metric(server, "railexpress_worker_restarts_total", cause="killed") == 1


def test_a_worker_that_ignores_a_cancel_is_killed_and_none_outlives_the_server():
    with served("--workers", "1") as (server, client):
        hung = workers_of(server)[0]
        with searching(client):
            os.kill(hung, signal.SIGSTOP)
        wait_until(lambda: gone([hung]))
        with searching(client):
            assert metric(server, "railexpress_worker_restarts_total", cause="killed") == 1
            workers = workers_of(server)
            server.process.kill()
            server.process.wait()
        assert len(workers) == 2
        wait_until(lambda: gone(workers))


def test_sigterm_drains():
    with served("--workers", "2", "--drain-seconds", "60") as (server, client):
        workers = workers_of(server)
        long = searching(client)
        short = searching(client, long_request(seconds=1))
        with grpc.insecure_channel(server.address) as channel:
            health, asked = health_pb2_grpc.HealthStub(channel), health_pb2.HealthCheckRequest()
            watch = health.Watch(asked, timeout=50)
            assert next(watch).status == health_pb2.HealthCheckResponse.SERVING
            for pid in (server.process.pid, *workers):
                os.kill(pid, signal.SIGTERM)
            assert (
                next(watch).status == health.Check(asked).status == health_pb2.HealthCheckResponse.NOT_SERVING
            )
        assert call_error(client.solve, paper_request()).code == grpc.StatusCode.UNAVAILABLE
        assert short.result().solution.stop_reason == v1.StopReason.STOP_REASON_TIME_LIMIT

        server.process.send_signal(signal.SIGTERM)
        assert long.result().solution.stop_reason == v1.StopReason.STOP_REASON_INTERRUPTED
        assert server.process.wait(30) == 0
        assert gone(workers)


def test_at_the_end_of_the_drain_solves_answer_and_waiting_calls_are_rejected():
    with served("--workers", "1", "--drain-seconds", "0.2") as (server, client):
        running, waiting = searching(client), client.solve_stream(paper_request())
        wait_until(lambda: metric(server, "railexpress_solves_queued") == 1)
        server.process.send_signal(signal.SIGINT)
        assert running.result().solution.stop_reason == v1.StopReason.STOP_REASON_INTERRUPTED
        assert call_error(waiting.result).code == grpc.StatusCode.UNAVAILABLE
        assert server.process.wait(30) == 0


def test_every_flag_of_serve_has_a_variable():
    text = subprocess.check_output([*COMMAND, "serve", "--help"], text=True)
    flags = re.findall(r"^  --([a-z-]+)", text, re.MULTILINE)
    assert len(flags) >= 6
    assert re.findall(r"RAILEXPRESS_(\w+)", text) == [flag.upper().replace("-", "_") for flag in flags]


@pytest.mark.parametrize(
    ("listen", "status", "cause"), [("50051", 2, "HOST:PORT"), (None, 3, "cannot listen")]
)
def test_serve_says_why_it_cannot_start(server, listen, status, cause):
    flags = ["--listen", listen or server.address, "--metrics-listen", "none", "--workers", "1"]
    done = subprocess.run(
        [*COMMAND, "serve", *flags], capture_output=True, text=True, check=False, timeout=60
    )
    assert done.returncode == status
    assert cause in done.stderr
    assert "Traceback" not in done.stderr


def test_the_demo_plans_through_a_server(tmp_path):
    result = json.loads(subprocess.check_output([*COMMAND, "demo", "--json"], cwd=tmp_path, timeout=120))
    assert result["shipments"] == 180
    assert 0 < result["profit"] <= result["bound"]
    assert result["metrics"]["railexpress_carried_kilograms_total"] > 0
