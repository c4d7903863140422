"""What the dispatcher needs of `experimental_non_blocking`, which grpcio does not promise to keep."""

import queue
import threading
import tomllib
from pathlib import Path
from types import SimpleNamespace

import grpc
import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from railexpress.server.transport.grpc_listener import InlineExecutor


@pytest.fixture
def begin():
    """Begins a call of a bare server, whose handler only hands over its arguments and returns."""
    arrived = queue.SimpleQueue()

    def handler(requests, context, send):
        thread = threading.current_thread()
        arrived.put(SimpleNamespace(requests=requests, context=context, send=send, thread=thread))

    handler.experimental_non_blocking = True
    methods = {"Call": grpc.stream_stream_rpc_method_handler(handler)}
    service = grpc.method_handlers_generic_handler("Test", methods)
    server = grpc.server(InlineExecutor(), [service], options=[("grpc.so_reuseport", 0)])
    port = server.add_insecure_port("127.0.0.1:0")
    server.start()
    with grpc.insecure_channel(f"127.0.0.1:{port}", [("grpc.enable_http_proxy", 0)]) as channel:

        def begin(requests):
            client = channel.stream_stream("/Test/Call")(iter(requests), timeout=60)
            return client, arrived.get(timeout=30)

        yield begin
    server.stop(None).wait()


def test_calls_arrive_in_one_thread_and_are_answered_later_from_another(begin):
    calls = [begin([b"a", b"b"]), begin([b"c"])]
    assert len({served.thread for _, served in calls} - {threading.current_thread()}) == 1
    for _, served in reversed(calls):
        served.send(b"".join(served.requests))
        served.send(None)
    assert [(list(client), client.code()) for client, _ in calls] == [
        ([b"ab"], grpc.StatusCode.OK),
        ([b"c"], grpc.StatusCode.OK),
    ]


def test_a_call_can_be_given_a_status_before_its_client_has_sent_anything(begin):
    silence = queue.SimpleQueue()
    client, served = begin(iter(silence.get, None))
    served.context.set_code(grpc.StatusCode.RESOURCE_EXHAUSTED)
    served.context.set_details("full")
    served.context.set_trailing_metadata((("detail-bin", b"\xff"),))
    served.send(None)
    assert (client.code(), client.details()) == (grpc.StatusCode.RESOURCE_EXHAUSTED, "full")
    assert dict(client.trailing_metadata())["detail-bin"] == b"\xff"
    silence.put(None)


def test_a_cancel_is_seen_after_the_handler_has_returned_and_makes_sending_harmless(begin):
    client, served = begin([b"a"])
    assert served.context.add_callback((ended := threading.Event()).set)
    client.cancel()
    assert ended.wait(30)
    served.send(b"too late")
    served.send(None)
    assert not served.context.is_active()


def test_the_ceiling_admits_no_release_of_grpcio_beyond_the_one_under_test():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))["project"]
    [allowed] = (
        each.specifier for each in map(Requirement, project["dependencies"]) if each.name == "grpcio"
    )
    tested = Version(grpc.__version__)
    assert tested in allowed
    assert f"{tested.major}.{tested.minor + 1}" not in allowed
