"""The limit on each customer's writes."""

import math
import threading
import time
from collections.abc import Callable
from fractions import Fraction

import grpc

from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics

_MINUTE_S = 60


class WriteLimit:
    """A token bucket for each customer, which holds a minute's writes and fills evenly. 0 is no limit."""

    def __init__(self, per_minute: int, metrics: Metrics, now: Callable[[], float] = time.monotonic) -> None:
        self._per_minute, self._now = per_minute, now
        self._shed = metrics.shed.labels("customer")
        self._full_at: dict[str, Fraction] = {}
        self._lock = threading.Lock()

    def take(self, customer: str, writes: int) -> None:
        """Takes all of them, or else none and raises RESOURCE_EXHAUSTED."""
        if not self._per_minute:
            return
        code = grpc.StatusCode.RESOURCE_EXHAUSTED
        limit = f"one customer's limit of writes in a minute is {self._per_minute:,}"
        if writes > self._per_minute:
            self._shed.inc()
            raise StatusError(code, f"{limit}, so a batch of {writes:,} orders can never pass; split it")
        with self._lock:
            now = Fraction(self._now())  # Rounding would cost a burst its last write.
            full_at = max(now, self._full_at.get(customer, now))
            refill_s = full_at - now + Fraction(writes * _MINUTE_S, self._per_minute)
            if refill_s <= _MINUTE_S:
                self._full_at[customer] = now + refill_s
                return
        self._shed.inc()
        wait_s = float(refill_s - _MINUTE_S)
        raise StatusError.shed(f"{limit}; try again in {math.ceil(wait_s)} s", wait_s)
