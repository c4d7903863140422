"""Stands between a client and a real server, to make calls fail on cue and to see what arrives."""

from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import grpc
from google.protobuf.wrappers_pb2 import BytesValue

from railexpress.server.status import StatusError

SHED = StatusError.busy("the queue is full")
TOO_LARGE = StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, "the request is too large")
LOST = StatusError(grpc.StatusCode.UNAVAILABLE, "the answer was lost")
# Field 1000, which no response has, with more bytes than gRPC takes by default.
_PADDING = b"\xc2\x3e" + BytesValue(value=bytes(5 * 2**20)).SerializeToString()[1:]


class Relay(grpc.GenericRpcHandler):
    """`failures` gives a method's first answers. A LOST call reaches the server all the same."""

    def __init__(self, channel, failures):
        self._channel, self._failures = channel, failures
        self.calls, self.seconds_left, self.tokens = Counter(), [], set()

    def service(self, details):
        if details.method.startswith("/grpc.health."):
            return None
        return grpc.unary_unary_rpc_method_handler(lambda *call: self._answer(details.method, *call))

    def _answer(self, path, request, context):
        method = path.rpartition("/")[2]
        self.calls[method] += 1
        self.seconds_left.append(context.time_remaining())
        self.tokens.add(dict(context.invocation_metadata()).get("authorization"))
        failure = dict(enumerate(self._failures.get(method, ()), 1)).get(self.calls[method])
        if failure in (None, LOST):
            response = self._channel.unary_unary(path)(request, timeout=120)
        if failure:
            context.set_trailing_metadata(
                [("grpc-status-details-bin", failure.details)] * bool(failure.details)
            )
            context.abort(failure.code, failure.message)
        return response + _PADDING * (method == "Solve")


@contextmanager
def relaying(address, **failures):
    """Gives the relay, whose `address` is on loopback."""
    with (
        grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel,
        ThreadPoolExecutor(2) as threads,
    ):
        relay = Relay(channel, failures)
        server = grpc.server(threads, [relay], options=[("grpc.so_reuseport", 0)])
        relay.address = f"127.0.0.1:{server.add_insecure_port('127.0.0.1:0')}"
        server.start()
        try:
            yield relay
        finally:
            server.stop(None).wait()
