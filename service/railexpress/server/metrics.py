"""The server's Prometheus series. Every label takes its values from a fixed set, never from a request."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import grpc
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_CALL_LABELS = ("grpc_type", "grpc_service", "grpc_method")
_CALL_TYPES = {
    (False, False): ("unary", "unary_unary"),
    (False, True): ("server_stream", "unary_stream"),
    (True, False): ("client_stream", "stream_unary"),
    (True, True): ("bidi_stream", "stream_stream"),
}


class Metrics:
    """Each server has a registry of its own, so that several can share a process."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)

        def counter(name: str, text: str, *labels: str) -> Counter:
            return Counter(name, text, labels, registry=registry)

        def gauge(name: str, text: str) -> Gauge:
            return Gauge(name, text, registry=registry)

        def histogram(name: str, text: str, *labels: str) -> Histogram:
            return Histogram(name, text, labels, registry=registry, buckets=_BUCKETS_S)

        self.started = counter("grpc_server_started", "Calls started.", *_CALL_LABELS)
        self.handled = counter("grpc_server_handled", "Calls ended, by status.", *_CALL_LABELS, "grpc_code")
        self.handling = histogram("grpc_server_handling_seconds", "How long calls took.", *_CALL_LABELS)
        self.received = counter("grpc_server_msg_received", "Messages received.", *_CALL_LABELS)
        self.sent = counter("grpc_server_msg_sent", "Messages sent.", *_CALL_LABELS)

        self.solves = counter("railexpress_solves", "Solves ended.", "algorithm", "outcome")
        self.solve_seconds = histogram(
            "railexpress_solve_duration_seconds", "How long solves took, without their wait.", "algorithm"
        )
        self.running = gauge("railexpress_solves_running", "Solves that hold a worker.")
        self.queued = gauge("railexpress_solves_queued", "Solves that wait for a worker.")
        self.offered = counter("railexpress_offered_kilograms", "The weight that solves were given.")
        self.carried = counter("railexpress_carried_kilograms", "The weight that their plans carry.")
        self.restarts = counter("railexpress_worker_restarts", "Workers replaced.", "cause")

        self.cache_bytes = gauge("railexpress_network_cache_bytes", "The size of the cached networks.")
        self.cache_limit = gauge("railexpress_network_cache_limit_bytes", "The most that the cache holds.")
        self.cache_networks = gauge("railexpress_network_cache_networks", "Networks in the cache.")
        self.cache_lookups = counter("railexpress_network_cache_lookups", "Network ids looked up.", "result")
        self.cache_evictions = counter("railexpress_network_cache_evictions", "Networks dropped for room.")

        # A series that appears only with its first event hides that event from rate().
        for result in ("hit", "miss"):
            self.cache_lookups.labels(result)
        for cause in ("died", "killed"):
            self.restarts.labels(cause)


def _go_name(code: grpc.StatusCode) -> str:
    """The code as Go spells it, which is what existing dashboards expect."""
    return {"OK": "OK", "CANCELLED": "Canceled"}.get(code.name, code.name.title().replace("_", ""))


def ending_of(context: grpc.ServicerContext) -> grpc.StatusCode:
    """Why a call is over that the server did not end."""
    # A client cancels when its deadline passes, and its clock runs a moment ahead of the server's.
    expired = context.time_remaining() < 0.05
    return grpc.StatusCode.DEADLINE_EXCEEDED if expired else grpc.StatusCode.CANCELLED


class MetricsInterceptor(grpc.ServerInterceptor):
    """Keeps the standard gRPC server series. A method that does not exist is not counted."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics

    def intercept_service(self, continuation: Callable[..., Any], handler_call_details: Any) -> Any:
        handler = continuation(handler_call_details)
        if handler is None:
            return None
        call_type, slot = _CALL_TYPES[handler.request_streaming, handler.response_streaming]
        call = _MeasuredCall(
            self._metrics, (call_type, *handler_call_details.method.split("/")[1:]), handler, slot
        )
        behaviour: Any = call.stream if handler.response_streaming else call.unary
        if getattr(getattr(handler, slot), "experimental_non_blocking", False):
            behaviour = call.non_blocking()
        make = getattr(grpc, f"{slot}_rpc_method_handler")
        return make(behaviour, handler.request_deserializer, handler.response_serializer)


class _MeasuredCall:
    def __init__(self, metrics: Metrics, labels: tuple[str, ...], handler: Any, slot: str) -> None:
        self._metrics = metrics
        self._labels = labels
        self._behaviour = getattr(handler, slot)
        self._request_streaming = handler.request_streaming
        self._began = time.monotonic()

    def unary(self, request: Any, context: Any) -> Any:
        with self._measured(context):
            return self._sent(self._behaviour(self._received(request), context))

    def stream(self, request: Any, context: Any) -> Iterator[Any]:
        with self._measured(context):
            yield from map(self._sent, self._behaviour(self._received(request), context))

    def non_blocking(self) -> Callable[..., None]:
        """For the health service's Watch, which must go on holding no thread while it waits."""

        def behaviour(request: Any, context: Any, send: Callable[[Any], None]) -> None:
            self._metrics.started.labels(*self._labels).inc()
            context.add_callback(lambda: self._end(ending_of(context)))
            self._behaviour(self._received(request), context, lambda response: send(self._sent(response)))

        vars(behaviour)["experimental_non_blocking"] = True
        return behaviour

    @contextmanager
    def _measured(self, context: Any) -> Iterator[None]:
        self._metrics.started.labels(*self._labels).inc()
        code = grpc.StatusCode.UNKNOWN
        try:
            yield
            code = grpc.StatusCode.OK
        finally:
            self._end(context.code() or (code if context.is_active() else ending_of(context)))

    def _end(self, code: grpc.StatusCode) -> None:
        self._metrics.handled.labels(*self._labels, _go_name(code)).inc()
        self._metrics.handling.labels(*self._labels).observe(time.monotonic() - self._began)

    def _received(self, request: Any) -> Any:
        def count(message: Any) -> Any:
            self._metrics.received.labels(*self._labels).inc()
            return message

        return map(count, request) if self._request_streaming else count(request)

    def _sent(self, response: Any) -> Any:
        self._metrics.sent.labels(*self._labels).inc()
        return response
