"""The Python client against real servers."""

import pickle
import re
import subprocess
import sys
import threading
from pathlib import Path

import grpc
import pytest
from support.servers.serving import call_error, long_request, metric, paper_request, serving, wait_until

from railexpress_client import Client, v1

README = Path(__file__).parents[2] / "clients/python/README.md"


@pytest.fixture(scope="module")
def running():
    """Its cache holds a few of the paper's networks."""
    with serving(cache_mib=0.05) as pair:
        yield pair


@pytest.fixture
def client(running):
    return running[1]


def evicted_network(server, client):
    network = paper_request().network
    network_id = client.build_network(v1.BuildNetworkRequest(network=network)).network_id
    with Client(server.address) as stranger:
        for day in range(10, 22):
            stranger.build_network(v1.BuildNetworkRequest(network=network, first_day=f"2031-01-{day}"))
        assert (
            call_error(stranger.solve, paper_request(network_id=network_id)).code == grpc.StatusCode.NOT_FOUND
        )
    return network_id


def test_a_forgotten_network_is_built_again_for_every_call(running, client):
    request = paper_request(network_id=evicted_network(*running))
    plan = client.solve(request).solution.plan
    asked = v1.EvaluatePlanRequest(
        network_id=evicted_network(*running), shipments=request.shipments, plan=plan
    )
    assert client.evaluate_plan(asked).evaluation.totals.carried > 0
    asked = v1.ListItinerariesRequest(
        network_id=evicted_network(*running), origin="Anshan", destination="Harbin"
    )
    assert len(client.list_itineraries(asked).itineraries) == 20


def test_a_stop_holds_when_the_network_is_built_again(running, client):
    request = long_request()
    request.network_id = evicted_network(*running)
    with client.solve_stream(request) as stream:
        stream.stop()
        assert stream.result().solution.stop_reason == v1.StopReason.STOP_REASON_INTERRUPTED


def test_a_stream_reports_progress_until_it_is_stopped(client):
    seen = []
    with client.solve_stream(long_request()) as stream:
        for progress in stream:
            seen.append(progress)
            if len(seen) > 1:
                stream.stop()
    solution = stream.result().solution
    assert solution.stop_reason == v1.StopReason.STOP_REASON_INTERRUPTED
    assert [each.profit for each in seen] == sorted(each.profit for each in seen)
    assert seen[-1].profit - 0.01 <= solution.totals.profit


def test_a_stream_ends_by_itself_and_leaves_no_thread_waiting(client):
    stream = client.solve_stream(paper_request())
    *_, last = stream
    assert stream.result().solution.iterations == 3
    assert last.bound == pytest.approx(stream.result().solution.bound)
    wait_until(
        lambda: not [each for each in threading.enumerate() if re.search("consume|solve-stream", each.name)]
    )


def test_a_cancelled_stream_has_no_result(running, client):
    stream = client.solve_stream(long_request())
    next(iter(stream))
    stream.cancel()
    assert call_error(stream.result).code == grpc.StatusCode.CANCELLED
    wait_until(lambda: metric(running[0], "railexpress_solves_running") == 0)


def test_messages_may_pass_4_mib_both_ways(client):
    request = paper_request(shipments=[], validate_only=True)
    request.shipments.extend(v1.Shipment(id=f"{number:0250}") for number in range(25_000))
    response = client.solve(request)
    assert min(request.ByteSize(), response.ByteSize()) > 4 * 2**20


def test_an_error_reads_well_and_can_cross_processes(client):
    request = paper_request()
    for shipment in request.shipments:
        shipment.product = "sameday"
    raised = call_error(client.solve, request)
    assert raised.__context__ is None
    error = pickle.loads(pickle.dumps(raised))
    lines = str(error).splitlines()
    assert lines[1] == '  shipments[0].product: unknown product "sameday" (did you mean "same_day"?)'
    assert lines[-1] == f"  ... and {180 - len(error.faults)} more"


def test_the_readme_runs_without_the_planner_or_numpy(running):
    code = "\n".join(re.findall(r"```python\n(.*?)```", README.read_text("utf-8"), re.DOTALL))
    code = code.replace("127.0.0.1:50051", running[0].address)
    code = f"import sys; sys.modules.update(numpy=None, railexpress=None)\n{code}"
    assert "A1 rides 101 on 2030-06-03" in subprocess.check_output([sys.executable, "-c", code], text=True)
