"""Starting a server, and draining it."""

import logging
import signal
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

import grpc
from grpc_health.v1 import health, health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha import reflection
from prometheus_client import start_http_server

from railexpress.server.cache import NetworkCache
from railexpress.server.handlers import SERVICE, PlannerHandlers
from railexpress.server.metrics import Metrics, MetricsInterceptor
from railexpress.server.pool import POLL_S, WorkerPool
from railexpress.server.process import WorkerDiedError
from railexpress.server.settings import MAX_REQUEST_BYTES, Settings, split_address

if TYPE_CHECKING:
    from railexpress.server.booking_service import BookingService

_SPARE_THREADS = 32
"""Beyond what the queues can hold: for health, reflection and refusals."""
_HURRY_S = 10
_FLUSH_S = 2
_OPTIONS = (
    ("grpc.max_receive_message_length", MAX_REQUEST_BYTES),
    ("grpc.max_send_message_length", -1),
    # Otherwise a second server on the same port would silently take half of the calls.
    ("grpc.so_reuseport", 0),
)

_log = logging.getLogger(__name__)


class Server:
    """Serves from the start of a `with` block, and drains at its end. Raises OSError if it cannot start.

    `address` and `metrics_address` hold the ports that were taken.
    """

    def __init__(self, settings: Settings) -> None:
        self.address = settings.listen
        self.metrics_address = settings.metrics_listen
        self._settings = settings
        self._metrics = metrics = Metrics()
        solves = WorkerPool(settings.workers, settings.queue, metrics)
        self._pools = (solves, WorkerPool(1, settings.queue, metrics))
        metrics.running.set_function(lambda: solves.running)
        metrics.queued.set_function(lambda: solves.queued)
        self._handlers = PlannerHandlers(
            *self._pools, NetworkCache(settings.cache_mib * 2**20, metrics), metrics
        )
        self._bookings: BookingService | None = None
        if settings.database is not None:
            from railexpress.server import booking_service  # SQLAlchemy is slow to import.

            self._bookings = booking_service.BookingService(
                settings.database, settings.now, self._handlers, metrics
            )
            self._handlers.store = self._bookings.ledgers
        self._gates = (*self._pools, self._bookings) if self._bookings else self._pools
        self._health = health.HealthServicer()
        self._cleanup = ExitStack()

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            self._open_database(cleanup)
            self._serve_metrics(cleanup)
            self._start_workers(cleanup)
            self._serve_calls(cleanup)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._cleanup:
            self._drain(lambda: False)

    def _drain(self, impatient: Callable[[], bool]) -> None:
        """Refuses new calls and lets the others end. Solves that take too long answer with what they have."""
        self._health.enter_graceful_shutdown()
        for gate in self._gates:
            gate.drain()
        if not self._handlers.hurry.is_set():
            self._wait_for_calls(self._settings.drain_seconds, impatient)
            self._handlers.hurry.set()
            self._wait_for_calls(_HURRY_S, lambda: False)

    def _wait_for_calls(self, seconds: float, impatient: Callable[[], bool]) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end and not (impatient() or all(gate.quiet for gate in self._gates)):
            time.sleep(POLL_S)

    def _open_database(self, cleanup: ExitStack) -> None:
        if (bookings := self._bookings) is None:
            return
        states = health_pb2.HealthCheckResponse
        told: list[bool] = []

        def on_health(available: bool) -> None:
            if told != [available]:
                told[:] = [available]
                self._health.set(bookings.name, states.SERVING if available else states.NOT_SERVING)

        cleanup.callback(bookings.ledgers.close)
        bookings.ledgers.open(on_health)

    def _serve_metrics(self, cleanup: ExitStack) -> None:
        if self.metrics_address is None:
            return
        host, port = split_address(self.metrics_address)
        try:
            http, _ = start_http_server(port, host.strip("[]"), self._metrics.registry)
        except (OSError, UnicodeError) as error:
            raise OSError(f"cannot serve metrics on {self.metrics_address}: {error}") from None
        cleanup.callback(http.server_close)
        cleanup.callback(http.shutdown)
        self.metrics_address = f"{host}:{http.server_port}"

    def _start_workers(self, cleanup: ExitStack) -> None:
        for pool in self._pools:
            cleanup.callback(pool.close)
            pool.start()
        try:
            for pool in self._pools:
                pool.wait_until_warm()
        except WorkerDiedError:
            raise OSError("a worker process did not start; the cause is on standard error") from None

    def _serve_calls(self, cleanup: ExitStack) -> None:
        threads = ThreadPoolExecutor(sum(gate.capacity for gate in self._gates) + _SPARE_THREADS, "call")
        cleanup.callback(threads.shutdown)
        server = grpc.server(
            threads, [self._handlers.routes()], [MetricsInterceptor(self._metrics)], _OPTIONS
        )
        health_pb2_grpc.add_HealthServicer_to_server(self._health, server)
        self._health.set(SERVICE, health_pb2.HealthCheckResponse.SERVING)
        services = [SERVICE, health.SERVICE_NAME, reflection.SERVICE_NAME]
        if self._bookings:
            server.add_generic_rpc_handlers([self._bookings.routes()])
            services.append(self._bookings.name)
        reflection.enable_server_reflection(services, server)
        try:
            port = server.add_insecure_port(self.address)
        except RuntimeError:
            raise OSError(f"cannot listen on {self.address}: it is in use, or not this machine's") from None
        self.address = f"{split_address(self.address)[0]}:{port}"
        server.start()
        cleanup.callback(lambda: server.stop(_FLUSH_S).wait())


def serve(settings: Settings) -> None:
    """Serves until SIGTERM or SIGINT, and drains. A second signal makes the running solves answer at once."""
    signals: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGINT):
            stack.callback(signal.signal, number, signal.signal(number, lambda got, _: signals.append(got)))
        server = stack.enter_context(Server(settings))
        if server.metrics_address:
            _log.info("Metrics are at http://%s/metrics", server.metrics_address)
        _log.info("Listening on %s", server.address)
        while not signals:
            time.sleep(0.1)
        _log.info("Draining")
        server._drain(lambda: len(signals) > 1)
    _log.info("Stopped")
