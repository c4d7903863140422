"""Starting a server, maintaining it, and draining it."""

import logging
import signal
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from typing import TYPE_CHECKING, Self

from railexpress.server.auth.certificates import Certificates
from railexpress.server.auth.tokens import Tokens
from railexpress.server.methods import BOOKINGS, PLANNER, method_table
from railexpress.server.planner.networks import NetworkRegistry
from railexpress.server.planner.service import PlannerService
from railexpress.server.settings import Settings
from railexpress.server.telemetry.endpoint import serving_metrics
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.admission import Pool, admission_limits
from railexpress.server.transport.dispatcher import Dispatcher
from railexpress.server.transport.grpc_listener import serving_grpc
from railexpress.server.transport.recording import CallSeries
from railexpress.server.transport.standard import HealthService
from railexpress.server.transport.watchdog import Watchdog
from railexpress.server.workers.pool import POLL_S
from railexpress.server.workers.runner import JobRunner

if TYPE_CHECKING:
    from railexpress.server.bookings.service import BookingService

_STOP_S = 10
"""How long the searches that a drain has stopped get to answer."""
_MAINTAIN_EVERY_S = 0.5

_log = logging.getLogger(__name__)


class Server:
    """Serves from the start of a `with` block, and drains at its end.

    Raises InvalidInputError for a bad file of tokens or certificates, and OSError if it cannot start.
    `address`, `http_address` and `metrics_address` hold the ports that were taken.
    """

    def __init__(self, settings: Settings) -> None:
        self.address, self.http_address = settings.listen, settings.http_listen
        self.metrics_address = settings.metrics_listen
        self._settings = settings
        self._metrics = metrics = Metrics()
        self._tokens = Tokens(settings.tokens, metrics) if settings.tokens else None
        self._certificates = Certificates(settings, metrics) if settings.tls_cert else None
        self._watchdog, self._health = Watchdog(), HealthService()
        self._limits = limits = admission_limits(settings, metrics)
        self._runner = JobRunner(settings, limits, metrics)
        networks = NetworkRegistry(settings.cache_mib * 2**20, metrics)
        planner = PlannerService(self._runner, networks, metrics)
        self._bookings: BookingService | None = None
        if settings.database is not None:
            from railexpress.server.bookings import service  # SQLAlchemy is slow to import.

            self._bookings = service.BookingService(settings, planner, metrics)
            networks.store = self._bookings.ledgers
        self.methods = method_table(planner, self._health, self._bookings)
        self._cleanup, self._has_started = ExitStack(), False

    def __enter__(self) -> Self:
        with ExitStack() as cleanup:
            if self._bookings:
                cleanup.callback(self._bookings.ledgers.close)
                self._bookings.ledgers.open(self._tell_health)
            if self.metrics_address:
                endpoint = serving_metrics(self.metrics_address, self._metrics.registry, self._health.serving)
                self.metrics_address = cleanup.enter_context(endpoint)
            cleanup.callback(self._runner.close)
            self._runner.start()
            if self._bookings:
                cleanup.enter_context(self._bookings.timers.running())
            self._start_maintenance(cleanup)
            self._serve_calls(cleanup)
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        with self._cleanup:
            self.drain(lambda: False)

    def drain(self, cut_short: Callable[[], bool]) -> None:
        """Rejects new calls and lets the others end. Solves that take too long answer with what they have."""
        self._health.drain()
        limits = {self._limits[each.pool] for each in self.methods if each.is_own}
        for limit in limits:
            limit.drain()
        limits.discard(self._limits[Pool.WATCHES])  # They end by themselves, unless their reader has stopped.

        def wait_for_calls(seconds: float, give_up: Callable[[], bool]) -> None:
            end = time.monotonic() + seconds
            while time.monotonic() < end and not give_up() and any(each.active for each in limits):
                time.sleep(POLL_S)

        if not self._runner.stopping.is_set():
            wait_for_calls(self._settings.drain_seconds, cut_short)
            self._runner.stopping.set()
            wait_for_calls(_STOP_S, lambda: False)

    def _tell_health(self) -> None:
        """The server as a whole waits for its ledgers to load, but goes on with Planner if they are away."""
        ledgers = self._bookings.ledgers if self._bookings else None
        loading = ledgers is not None and ledgers.loading
        if ledgers:
            self._health.set(BOOKINGS.full_name, ledgers.database.available and not loading)
        self._has_started |= self._health.serving(PLANNER.full_name) and not loading
        self._health.set("", self._has_started)

    def _start_maintenance(self, cleanup: ExitStack) -> None:
        tasks = [self._watchdog.maintain, *(pool.maintain for pool in self._runner.pools.values())]
        tasks += [files.maintain for files in (self._tokens, self._certificates) if files]
        closing = threading.Event()

        def maintain() -> None:
            while not closing.wait(_MAINTAIN_EVERY_S):
                for task in tasks:
                    try:
                        task()
                    except Exception:
                        _log.exception("The server's maintenance failed")

        thread = threading.Thread(target=maintain, name="maintenance", daemon=True)
        thread.start()
        cleanup.callback(thread.join)
        cleanup.callback(closing.set)

    def _serve_calls(self, cleanup: ExitStack) -> None:
        for limit in set(self._limits.values()):
            cleanup.callback(limit.threads.shutdown)
        find_holder = self._tokens.find if self._tokens else None
        dispatchers = [
            Dispatcher(
                each, self._limits[each.pool], CallSeries(self._metrics, each), find_holder, self._watchdog
            )
            for each in self.methods
        ]
        self._health.set(PLANNER.full_name, True)
        self._tell_health()
        self.address = cleanup.enter_context(serving_grpc(self._settings, dispatchers, self._certificates))
        if self.http_address:
            from railexpress.server.http.listener import serving_http  # uvicorn is slow to import.

            listener = serving_http(self._settings, dispatchers, self._certificates, self._runner)
            self.http_address = cleanup.enter_context(listener)


def serve(settings: Settings) -> None:
    """Serves until SIGTERM or SIGINT, and drains. A second signal makes the running solves answer at once."""
    signals: list[int] = []
    with ExitStack() as stack:
        for number in (signal.SIGTERM, signal.SIGINT):
            stack.callback(signal.signal, number, signal.signal(number, lambda got, _: signals.append(got)))
        # By habit, people send SIGHUP after changing credentials. Those are read again anyway.
        if settings.tokens or settings.tls_cert:
            stack.callback(signal.signal, signal.SIGHUP, signal.signal(signal.SIGHUP, lambda *_: None))
        server = stack.enter_context(Server(settings))
        if settings.exposed:
            _log.warning("Calls are taken beyond loopback without both TLS and authentication")
        if server.metrics_address:
            _log.info("Metrics are at http://%s/metrics", server.metrics_address)
        if server.http_address:
            _log.info("HTTP is at %s://%s", "https" if settings.tls_cert else "http", server.http_address)
        _log.info("Listening on %s", server.address)
        while not signals:
            time.sleep(0.1)
        _log.info("Draining")
        server.drain(lambda: len(signals) > 1)
    _log.info("Stopped")
