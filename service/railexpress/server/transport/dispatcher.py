"""What every call goes through: it is recorded, authenticated and admitted, and ends with a status."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any

import grpc

from railexpress.server.auth.callers import FindHolder, identify
from railexpress.server.status import StatusError
from railexpress.server.transport.admission import AdmissionLimit
from railexpress.server.transport.call import Call, Method, cancellation_status
from railexpress.server.transport.recording import REQUEST_ID, CallRecord, CallSeries
from railexpress.server.transport.watchdog import CLIENT_TIMEOUT_S, Watchdog

_Send = Callable[[bytes | None], None]
"""Sends a response, and waits until it has gone. None sends the status."""


class InlineExecutor(ThreadPoolExecutor):
    """Makes gRPC call a dispatcher in its own accepting thread."""

    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **keywords))
        return done


@dataclass(frozen=True)
class Dispatcher:
    """Admits or rejects each call of one method in gRPC's own thread, and only then gives it a thread.

    A rejection must cost far less than a quote, or an overloaded server could not keep up with rejecting. To
    gRPC every method is a non-blocking stream, the one kind that leaves reading and answering to us. No
    exception escapes: gRPC would log its traceback, and send the client its text.
    """

    method: Method
    limit: AdmissionLimit
    series: CallSeries
    find_holder: FindHolder | None
    watchdog: Watchdog

    experimental_non_blocking = True
    """grpcio does not promise to keep this, so it has a ceiling in pyproject.toml, and a contract test."""

    def __call__(self, requests: Iterator[bytes], context: Any, send: _Send) -> None:
        """Must never wait: no other call can begin or end meanwhile."""
        metadata, method = dict(context.invocation_metadata()), self.method
        record = CallRecord(self.series, metadata.get(REQUEST_ID), context.peer())
        context.set_trailing_metadata(((REQUEST_ID, record.id),))
        try:
            caller = identify(self.find_holder, metadata.get("authorization", ""), context, method.rights)
            record.caller = caller.name
            caller.require(method.rights, method.name)
            call = Call(method, caller, context, map(self._received, requests), self.watchdog)
            with ExitStack() as permit:
                permit.enter_context(self.limit.admit(caller))
                self.limit.threads.submit(
                    copy_context().run, self._serve, call, permit.pop_all(), record, send
                )
        except Exception as error:
            _fail(error, context, record, send)

    def _serve(self, call: Call, permit: ExitStack, record: CallRecord, send: _Send) -> None:
        def respond(response: bytes) -> None:
            self.series.sent.inc()
            with self.watchdog.within(CLIENT_TIMEOUT_S, call.context):
                send(response)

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
            _fail(error, call.context, record, send)
        else:
            record.end(None)
            send(None)

    def _received(self, request: bytes) -> bytes:
        self.series.received.inc()
        return request


def _fail(error: Exception, context: Any, record: CallRecord, send: _Send) -> None:
    status = cancellation_status(context) if isinstance(error, grpc.RpcError) else StatusError.of_error(error)
    error.__traceback__ = None  # Its frames would keep the request alive until a full collection.
    record.end(status)
    if status.details:
        context.set_trailing_metadata(((REQUEST_ID, record.id), ("grpc-status-details-bin", status.details)))
    context.set_code(status.code)
    context.set_details(status.message)
    send(None)
