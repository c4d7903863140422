"""The HTTP listener: /metrics for Prometheus, and /health for probes that have no certificate."""

import logging
import socket
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from socketserver import ThreadingTCPServer
from typing import Any

from prometheus_client import CollectorRegistry, MetricsHandler

from railexpress.server.settings import split_address

_log = logging.getLogger(__name__)


class _Listener(ThreadingTCPServer):
    allow_reuse_address = daemon_threads = True

    def __init__(self, host: str, port: int, handler: type[MetricsHandler]) -> None:
        self.address_family, *_, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        super().__init__((str(address[0]), port), handler)

    def handle_error(self, request: Any, client_address: Any) -> None:
        if not isinstance(sys.exception(), OSError):
            _log.exception("A request for the metrics failed")


@contextmanager
def serving_metrics(address: str, series: CollectorRegistry, healthy: Callable[[], bool]) -> Iterator[str]:
    """Gives the address with the port that was taken. Raises OSError if it cannot listen."""

    class Scrape(MetricsHandler):
        registry = series
        timeout = 10

        def do_GET(self) -> None:
            if self.path != "/health":
                super().do_GET()
                return
            self.send_response(HTTPStatus.OK if healthy() else HTTPStatus.SERVICE_UNAVAILABLE)
            self.end_headers()

    host, port = split_address(address)
    try:
        listener = _Listener(host.strip("[]"), port, Scrape)
    except (OSError, UnicodeError) as error:
        raise OSError(f"cannot serve metrics on {address}: {error}") from None
    with listener:
        threading.Thread(target=listener.serve_forever, args=(0.1,), name="metrics", daemon=True).start()
        try:
            yield f"{host}:{listener.server_address[1]}"
        finally:
            listener.shutdown()
