"""What every call passes: it is recorded, its caller is checked, it gets a place, and it gets a status."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, closing
from contextvars import copy_context
from functools import partial
from typing import Any

import grpc

from railexpress.server.auth.callers import Authenticator
from railexpress.server.auth.rights import NEEDED
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.call import Call, Endpoint, ending_of
from railexpress.server.transport.recording import REQUEST_ID, CallRecord, CallSeries
from railexpress.server.transport.watchdog import PATIENCE_S, Watchdog

_Send = Callable[[bytes | None], None]
"""Sends a response, and waits until it has gone. None sends the status."""


class Dispatcher(grpc.GenericRpcHandler):
    """Admits or refuses each call in gRPC's own thread, and only then gives it the thread of a place.

    A refusal must cost far less than a quote, or an overloaded server could not keep up with refusing. To
    gRPC every method is a non-blocking stream, the one kind that leaves reading and answering to us.
    """

    def __init__(
        self, routes: Iterable[Endpoint], authenticator: Authenticator, watchdog: Watchdog, metrics: Metrics
    ) -> None:
        self.executor: ThreadPoolExecutor = _Inline()
        self._handlers: dict[str, Any] = {}
        for route in routes:
            arrive: Any = partial(_Entrance(route, authenticator, watchdog, metrics).arrive)
            arrive.experimental_non_blocking = True
            path = f"/{route.method.containing_service.full_name}/{route.method.name}"
            self._handlers[path] = grpc.stream_stream_rpc_method_handler(arrive)

    def service(self, handler_call_details: grpc.HandlerCallDetails) -> Any:
        return self._handlers.get(handler_call_details.method)


class _Inline(ThreadPoolExecutor):
    def submit(self, function: Callable[..., Any], /, *arguments: Any, **keywords: Any) -> Future[Any]:
        done: Future[Any] = Future()
        done.set_result(function(*arguments, **keywords))
        return done


class _Entrance:
    """No exception escapes: gRPC would log its traceback, and send the client its text."""

    def __init__(
        self, route: Endpoint, authenticator: Authenticator, watchdog: Watchdog, metrics: Metrics
    ) -> None:
        self._route, self._authenticator, self._watchdog = route, authenticator, watchdog
        self._needed = NEEDED[route.method.name]
        self._series = CallSeries(metrics, route.method)

    def arrive(self, requests: Iterator[bytes], context: Any, send: _Send) -> None:
        """Must never wait: no other call can begin or end meanwhile."""
        metadata, route = dict(context.invocation_metadata()), self._route
        record = CallRecord(self._series, metadata.get(REQUEST_ID), context.peer())
        context.set_trailing_metadata(((REQUEST_ID, record.id),))
        try:
            caller = self._authenticator.identify(metadata.get("authorization"), context, self._needed)
            record.caller = caller.name
            caller.require(self._needed, route.method.name)
            call = Call(route.method.name, caller, context, map(self._received, requests), self._watchdog)
            with ExitStack() as place:
                place.enter_context(route.limit.take(caller))
                route.limit.threads.submit(
                    copy_context().run, self._serve, call, place.pop_all(), record, send
                )
        except Exception as error:
            _refuse(error, context, record, send)

    def _serve(self, call: Call, place: ExitStack, record: CallRecord, send: _Send) -> None:
        route, context = self._route, call.context

        def respond(response: bytes) -> None:
            self._series.sent.inc()
            with self._watchdog.within(PATIENCE_S, context):
                send(response)

        try:
            with place:
                if route.method.server_streaming:
                    with closing(route.answer(call)) as responses:
                        for response in responses:
                            respond(response)
                            call.check()
                else:
                    respond(route.answer(call))
            call.check()
        except Exception as error:
            _refuse(error, context, record, send)
        else:
            record.end(None)
            send(None)

    def _received(self, request: bytes) -> bytes:
        self._series.received.inc()
        return request


def _refuse(error: Exception, context: Any, record: CallRecord, send: _Send) -> None:
    refusal = ending_of(context) if isinstance(error, grpc.RpcError) else StatusError.of_error(error)
    error.__traceback__ = None  # Its frames would keep the request alive until a full collection.
    record.end(refusal)
    if refusal.details:
        context.set_trailing_metadata(
            (*context.trailing_metadata(), ("grpc-status-details-bin", refusal.details))
        )
    context.set_code(refusal.code)
    context.set_details(refusal.message)
    send(None)
