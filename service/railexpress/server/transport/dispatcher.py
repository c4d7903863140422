"""What every call goes through: it is recorded, authenticated and admitted, and ends with a status."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from contextvars import copy_context
from dataclasses import dataclass
from typing import Protocol

import grpc

from railexpress.server.auth.callers import FindHolder, identify
from railexpress.server.context import CallContext
from railexpress.server.status import StatusError
from railexpress.server.transport.admission import AdmissionLimit
from railexpress.server.transport.call import Call, Method, cancellation_status
from railexpress.server.transport.recording import REQUEST_ID, CallRecord, CallSeries
from railexpress.server.transport.watchdog import CLIENT_TIMEOUT_S, Watchdog


class Exchange(Protocol):
    """One call as gRPC or HTTP carries it. It moves and converts messages, and decides nothing."""

    protocol: str

    @property
    def metadata(self) -> Mapping[str, str]: ...

    @property
    def context(self) -> CallContext: ...

    @property
    def requests(self) -> Iterator[bytes]:
        """The client's messages as they were sent. It waits for each."""

    def begin(self, record: CallRecord) -> None:
        """Raises StatusError if the call's headers break the protocol."""

    def decode(self, request: bytes) -> bytes:
        """One of the `requests` in protobuf's binary form."""

    def encode(self, response: bytes) -> bytes:
        """A response in the form that the client asked for."""

    @property
    def send(self) -> Callable[[bytes], None]:
        """Sends an encoded response, and waits until it has gone."""

    def end(self, error: StatusError | None) -> None:
        """Sends the status, without waiting."""


@dataclass(frozen=True)
class Dispatcher:
    """Admits or rejects each call of one method in the listener's thread, and only then gives it a thread.

    A rejection must cost far less than a quote, or an overloaded server could not keep up with rejecting. No
    exception escapes: gRPC would log its traceback, and send the client its text.
    """

    method: Method
    limit: AdmissionLimit
    series: CallSeries
    find_holder: FindHolder | None
    watchdog: Watchdog

    def dispatch(self, exchange: Exchange) -> bool:
        """Whether the call was admitted. Must never wait: no other call can begin or end meanwhile."""
        metadata, context, method = exchange.metadata, exchange.context, self.method
        record = CallRecord(self.series, metadata.get(REQUEST_ID), context.peer(), exchange.protocol)
        try:
            exchange.begin(record)
            caller = identify(self.find_holder, metadata.get("authorization", ""), context, method.rights)
            record.caller = caller.name
            caller.require(method.rights, method.name)
            requests = map(self._received, exchange.requests)
            call = Call(method, caller, context, requests, self.watchdog, exchange.decode)
            with ExitStack() as permit:
                permit.enter_context(self.limit.admit(caller))
                self.limit.threads.submit(
                    copy_context().run, self._serve, call, permit.pop_all(), record, exchange
                )
        except Exception as error:
            _fail(error, record, exchange)
            return False
        return True

    def _serve(self, call: Call, permit: ExitStack, record: CallRecord, exchange: Exchange) -> None:
        def respond(response: bytes) -> None:
            encoded = exchange.encode(response)
            self.series.sent.inc()
            with self.watchdog.within(CLIENT_TIMEOUT_S, call.context):
                exchange.send(encoded)

        try:
            with permit:
                if self.method.descriptor.server_streaming:
                    with closing(self.method.handler(call)) as responses:
                        for response in responses:
                            respond(response)
                            call.check()
                else:
                    respond(self.method.handler(call))
            call.check()
        except Exception as error:
            _fail(error, record, exchange)
        else:
            record.end(None)
            exchange.end(None)

    def _received(self, request: bytes) -> bytes:
        self.series.received.inc()
        return request


def _fail(error: Exception, record: CallRecord, exchange: Exchange) -> None:
    is_over = isinstance(error, grpc.RpcError)
    status = cancellation_status(exchange.context) if is_over else StatusError.of_error(error)
    error.__traceback__ = None  # Its frames would keep the request alive until a full collection.
    record.end(status)
    exchange.end(status)
