"""The trace that each call leaves: gRPC's standard series, and one line of the log."""

import logging
import re
import secrets
import time
from urllib.parse import unquote

import grpc

from railexpress.server.status import StatusError
from railexpress.server.telemetry.logs import request_id
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Method

REQUEST_ID = "x-request-id"

_GIVEN_ID = re.compile(r"[A-Za-z0-9._:-]{1,64}")
_Code = grpc.StatusCode
_WATCHED_CODES = (
    _Code.OK,
    _Code.INTERNAL,
    _Code.UNAVAILABLE,
    _Code.RESOURCE_EXHAUSTED,
    _Code.UNAUTHENTICATED,
)
_CALL_TYPES = {
    (False, False): "unary",
    (False, True): "server_stream",
    (True, False): "client_stream",
    (True, True): "bidi_stream",
}

_log = logging.getLogger(__name__)


class CallSeries:
    """The series of one method, and how much of it is logged."""

    def __init__(self, metrics: Metrics, method: Method) -> None:
        self.name = f"{method.service}/{method.name}"
        self._ordinary_level = logging.INFO if method.is_own else logging.DEBUG
        self._next_shed_line = 0.0
        kind = _CALL_TYPES[method.descriptor.client_streaming, method.descriptor.server_streaming]
        self._labels = (kind, method.service, method.name)
        self._handled = metrics.handled
        self.started, self.received, self.sent = (
            each.labels(*self._labels) for each in (metrics.started, metrics.received, metrics.sent)
        )
        # A watch lasts as long as its reader likes, which is no latency.
        self._handling = None if method.pool is Pool.WATCHES else metrics.handling.labels(*self._labels)
        for code in _WATCHED_CODES:
            self._handled.labels(*self._labels, _go_name(code))

    def level(self, error: StatusError | None) -> int:
        """Of a call's line in the log. A line for every call that is shed would add to the overload."""
        if error is None or error.code == _Code.CANCELLED:
            return self._ordinary_level
        if error.retry_after_s:
            if time.monotonic() < self._next_shed_line:
                return logging.DEBUG
            self._next_shed_line = time.monotonic() + 1
        return logging.ERROR if error.code == _Code.INTERNAL else logging.INFO

    def ended(self, code: grpc.StatusCode, seconds: float) -> None:
        self._handled.labels(*self._labels, _go_name(code)).inc()
        if self._handling:
            self._handling.observe(seconds)


class CallRecord:
    """One call, from its start. It keeps the client's id if that is plain, and otherwise makes one."""

    def __init__(self, series: CallSeries, given_id: str | None, peer: str, protocol: str) -> None:
        self.id = given_id if given_id and _GIVEN_ID.fullmatch(given_id) else secrets.token_hex(8)
        self.caller, self._protocol = "", protocol
        self._series, self._peer, self._began = series, peer, time.monotonic()
        request_id.set(self.id)
        series.started.inc()

    def end(self, error: StatusError | None) -> None:
        code, seconds = error.code if error else _Code.OK, time.monotonic() - self._began
        self._series.ended(code, seconds)
        level = self._series.level(error)
        if _log.isEnabledFor(level):
            fields = {
                "request_id": self.id,
                "method": self._series.name,
                "code": code.name,
                "seconds": round(seconds, 4),
                "caller": self.caller,
                "peer": unquote(self._peer),
                "protocol": self._protocol,
                **({"error": error.message, "cause": error.cause} if error else {}),
            }
            _log.log(level, "A call ended", extra={"fields": fields})


def _go_name(code: grpc.StatusCode) -> str:
    """The code as Go spells it, which is what existing dashboards expect."""
    return {"OK": "OK", "CANCELLED": "Canceled"}.get(code.name, code.name.title().replace("_", ""))
