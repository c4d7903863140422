"""Admission: how many calls of one kind may be under way, in all and of each caller."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from enum import Enum, auto
from functools import partial

import grpc

from railexpress.server.auth.callers import Caller
from railexpress.server.settings import Settings
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics

_BOOKINGS_CALLS = 128
"""So that a slow database cannot take every thread."""


class Pool(Enum):
    """The calls that compete with each other. READS, WRITES and UNPACED share one limit."""

    SOLVES = auto()
    SHORT_JOBS = auto()
    CONVERSIONS = auto()
    """It has a worker, for the JSON of calls that another pool has admitted."""
    READS = auto()
    WRITES = auto()
    UNPACED = auto()
    WATCHES = auto()
    HEALTH_CHECKS = auto()
    HEALTH_WATCHES = auto()
    REFLECTION = auto()


class AdmissionLimit:
    """A call over the limit is shed at once. Each admitted one has a thread, so no kind holds up another."""

    def __init__(
        self,
        kind: str,
        capacity: int,
        per_caller: int,
        metrics: Metrics,
        rejection: Callable[[str], StatusError] = StatusError.busy,
    ) -> None:
        self.threads = ThreadPoolExecutor(capacity, kind)
        self._capacity, self._rejection = capacity, rejection
        self.active = self.arrivals = 0
        self._kind, self._per_caller, self._metrics = kind, per_caller, metrics
        self._by_caller: Counter[str] = Counter()
        self.draining = False
        self._lock = threading.Lock()

    @contextmanager
    def admit(self, caller: Caller) -> Iterator[None]:
        with self._lock:
            self.arrivals += 1
            self._check(caller)
            self.active += 1
            self._by_caller[caller.name] += 1
        try:
            yield
        finally:
            with self._lock:
                self.active -= 1
                self._by_caller -= Counter([caller.name])

    def drain(self) -> None:
        """Admits no more calls."""
        self.draining = True

    def _check(self, caller: Caller) -> None:
        if self.draining:
            raise StatusError.shutting_down()
        if self._by_caller[caller.name] >= self._per_caller:
            raise self._shed("caller", f"one caller's limit of {self._kind} at once is {self._per_caller}")
        if self.active >= self._capacity:
            raise self._shed("server", f"the server's queue of {self._kind} is full")

    def _shed(self, limit: str, message: str) -> StatusError:
        self._metrics.shed.labels(limit).inc()
        return self._rejection(message)


def _unwatched(message: str) -> StatusError:
    """At this code a gRPC client goes on without health checking. At any other it would send no calls."""
    return StatusError(grpc.StatusCode.UNIMPLEMENTED, f"{message}; go on without one, or call Check")


def admission_limits(settings: Settings, metrics: Metrics) -> dict[Pool, AdmissionLimit]:
    limit = partial(AdmissionLimit, metrics=metrics)
    bookings = limit("Bookings calls", _BOOKINGS_CALLS, settings.caller_bookings)
    return {
        Pool.SOLVES: limit("solves", settings.workers + settings.queue, settings.caller_solves),
        Pool.SHORT_JOBS: limit("short jobs", 1 + settings.queue, settings.caller_solves),
        **dict.fromkeys((Pool.READS, Pool.WRITES, Pool.UNPACED), bookings),
        Pool.WATCHES: limit("watches of changes", capacity=512, per_caller=32),
        Pool.HEALTH_CHECKS: limit("health checks", capacity=128, per_caller=64),
        Pool.HEALTH_WATCHES: limit("health watches", capacity=1024, per_caller=512, rejection=_unwatched),
        Pool.REFLECTION: limit("reflection calls", capacity=32, per_caller=16),
    }
