"""The gRPC listener, which hands each call to its method's dispatcher."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import grpc

from railexpress.server.auth.certificates import TLS_CONNECTION_S, Certificates
from railexpress.server.settings import Settings, split_address
from railexpress.server.status import StatusError
from railexpress.server.transport.dispatcher import Dispatcher
from railexpress.server.transport.recording import REQUEST_ID, CallRecord
from railexpress.server.transport.watchdog import FLUSH_S, PING_CLIENTS_S

_SHORTEST_PING_S = 2

_Send = Callable[[bytes | None], None]
"""Sends a response, and waits until it has gone. None sends the status."""


@contextmanager
def serving_grpc(
    settings: Settings, dispatchers: Iterable[Dispatcher], certificates: Certificates | None
) -> Iterator[str]:
    """Gives the address with the port that was taken. Raises OSError if it cannot listen."""
    handlers: defaultdict[str, dict[str, Any]] = defaultdict(dict)
    for each in dispatchers:
        handler: Any = grpc.stream_stream_rpc_method_handler(_NonBlockingHandler(each))
        handlers[each.method.service][each.method.name] = handler
    services = [grpc.method_handlers_generic_handler(*each) for each in handlers.items()]
    server = grpc.server(InlineExecutor(), services, options=_options(settings))
    try:
        if certificates:
            port = server.add_secure_port(settings.listen, certificates.credentials())
        else:
            port = server.add_insecure_port(settings.listen)
    except RuntimeError:
        raise OSError(f"cannot listen on {settings.listen}: it is in use, or not this machine's") from None
    server.start()
    try:
        yield f"{split_address(settings.listen)[0]}:{port}"
    finally:
        server.stop(FLUSH_S).wait()


def _options(settings: Settings) -> list[tuple[str, int]]:
    return [
        ("grpc.max_receive_message_length", settings.max_request_mib * 2**20),
        ("grpc.max_send_message_length", -1),
        # Otherwise a second server on the same port would silently take half of the calls.
        ("grpc.so_reuseport", 0),
        # By default gRPC drops a client that pings more often than every five minutes, or between calls.
        ("grpc.keepalive_permit_without_calls", 1),
        ("grpc.http2.min_ping_interval_without_data_ms", 1000 * _SHORTEST_PING_S),
        ("grpc.keepalive_time_ms", 1000 * PING_CLIENTS_S),
        *([("grpc.max_connection_age_ms", 1000 * TLS_CONNECTION_S)] if settings.tls_cert else []),
    ]


class InlineExecutor(ThreadPoolExecutor):
    """Makes gRPC call a dispatcher in its own accepting thread."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **keywords))
        return done


@dataclass(frozen=True)
class _NonBlockingHandler:
    """To gRPC every method is a non-blocking stream, the one kind that leaves reading and answering to us."""

    dispatcher: Dispatcher

    experimental_non_blocking = True
    """grpcio does not promise to keep this, so it has a ceiling in pyproject.toml, and a contract test."""

    def __call__(self, requests: Iterator[bytes], context: Any, send: _Send) -> None:
        self.dispatcher.dispatch(_GrpcExchange(requests, context, send))


class _GrpcExchange:
    protocol = "grpc"

    def __init__(self, requests: Iterator[bytes], context: Any, send: _Send) -> None:
        self.requests, self.context, self.send = requests, context, send
        self.metadata: dict[str, str] = dict(context.invocation_metadata())

    def begin(self, record: CallRecord) -> None:
        self._request_id = REQUEST_ID, record.id
        self.context.set_trailing_metadata((self._request_id,))

    def decode(self, request: bytes) -> bytes:
        return request

    def encode(self, response: bytes) -> bytes:
        return response

    def end(self, error: StatusError | None) -> None:
        if error:
            if error.details:
                details = "grpc-status-details-bin", error.details
                self.context.set_trailing_metadata((self._request_id, details))
            self.context.set_code(error.code)
            self.context.set_details(error.message)
        self.send(None)
