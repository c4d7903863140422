"""Admission: how many calls of one kind may be under way, in all and of each caller."""

import threading
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from railexpress.server.auth.callers import Caller
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics


class AdmissionLimit:
    """A call that finds no place is refused at once. Each place has a thread, so no kind holds up another."""

    def __init__(self, kind: str, capacity: int, per_caller: int, metrics: Metrics) -> None:
        self.threads = ThreadPoolExecutor(capacity, kind)
        self._capacity = capacity
        self.taken = self.arrivals = 0
        self._kind, self._per_caller, self._metrics = kind, per_caller, metrics
        self._held: Counter[str] = Counter()
        self._draining = False
        self._lock = threading.Lock()

    @contextmanager
    def take(self, caller: Caller) -> Iterator[None]:
        with self._lock:
            self.arrivals += 1
            self._check(caller)
            self.taken += 1
            self._held[caller.name] += 1
        try:
            yield
        finally:
            with self._lock:
                self.taken -= 1
                self._held[caller.name] -= 1
                if not self._held[caller.name]:
                    del self._held[caller.name]

    def drain(self) -> None:
        """Admits no more calls."""
        self._draining = True

    def _check(self, caller: Caller) -> None:
        if self._draining:
            raise StatusError.shutting_down()
        if self._held[caller.name] >= self._per_caller:
            raise self._shed("caller", f"one caller's limit of {self._kind} at once is {self._per_caller}")
        if self.taken >= self._capacity:
            raise self._shed("server", f"the server's queue of {self._kind} is full")

    def _shed(self, limit: str, message: str) -> StatusError:
        self._metrics.shed.labels(limit).inc()
        return StatusError.busy(message)
