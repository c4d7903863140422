"""Paces the calls that compute in the server's own process, so that it can still admit and reject others.

gRPC's one accepting thread needs the GIL a dozen times for each call, and seldom wins it from busy threads.
Calls would then pile up inside gRPC, health checks among them, where nothing can reject them.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from railexpress.server.transport.admission import AdmissionLimit, Pool
from railexpress.server.transport.call import Call
from railexpress.server.transport.fair_queue import FairQueue

_READS_AT_ONCE = 2
_WRITES_AT_ONCE = 2

_PAUSE_ABOVE_CALLS = 8
_WORK_S = 0.1
_IDLE_S = 0.002
_LONGEST_PAUSE_S = 0.1


class Pacing:
    """Reads and writes queue apart, so a slow disk holds up no quote. The rest do not wait."""

    def __init__(self, limit: AdmissionLimit) -> None:
        self._limit = limit
        self._queues = {Pool.READS: FairQueue(_READS_AT_ONCE), Pool.WRITES: FairQueue(_WRITES_AT_ONCE)}
        self._working: set[object] = set()
        self._next_pause = 0.0
        self._starting = threading.Lock()

    @contextmanager
    def paced(self, call: Call) -> Iterator[None]:
        if (queue := self._queues.get(call.method.pool)) is None:
            yield
            return
        with queue.acquire(call.caller.name, call.check):
            with self._starting:
                if self._limit.active > _PAUSE_ABOVE_CALLS and time.monotonic() > self._next_pause:
                    self._pause()
                self._working.add(token := object())
            try:
                yield
            finally:
                self._working.remove(token)

    def _pause(self) -> None:
        """Lasts until a moment in which no call works or arrives. The more arrived, the sooner the next."""
        end, before = time.monotonic() + _LONGEST_PAUSE_S, self._limit.arrivals
        while time.monotonic() < end:
            was_idle, arrivals = not self._working, self._limit.arrivals
            time.sleep(_IDLE_S)
            if was_idle and arrivals == self._limit.arrivals:
                break
        self._next_pause = time.monotonic() + _WORK_S / (1 + self._limit.arrivals - before)
