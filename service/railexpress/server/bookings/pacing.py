"""Paces the calls that compute in the server's own process, so that it can still admit and reject others.

gRPC's one accepting thread needs the GIL a dozen times for each call, and seldom wins it from busy threads.
Calls would then pile up inside gRPC, health checks among them, where nothing can reject them.
"""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from weakref import WeakValueDictionary

from railexpress.server.transport.admission import AdmissionLimit, Pool
from railexpress.server.transport.call import Call
from railexpress.server.transport.fair_queue import FairQueue

_AT_ONCE = {Pool.READS: 2, Pool.WRITES: 2, Pool.WATCHES: 1}

_PAUSE_ABOVE_CALLS = 8
_WORK_S = 0.1
_IDLE_S = 0.002
_LONGEST_PAUSE_S = 0.1


class Pacing:
    """Each ledger's reads, writes and watches queue apart, so one's long work holds up no other's.

    The other kinds of call do not wait.
    """

    def __init__(self, limit: AdmissionLimit) -> None:
        self._limit = limit
        self._queues = WeakValueDictionary[tuple[Pool, str], FairQueue]()
        self._finding = threading.Lock()
        self._working: set[object] = set()
        self._next_pause = 0.0
        self._starting = threading.Lock()

    @contextmanager
    def paced(self, call: Call, ledger: str) -> Iterator[Callable[[], None]]:
        """Gives the function by which long work ends its turn and waits for the next."""
        if (pool := call.method.pool) not in _AT_ONCE:
            yield call.check
            return
        with self._finding:
            queue = self._queues.setdefault((pool, ledger), FairQueue(_AT_ONCE[pool]))
        with ExitStack() as turn:

            def next_turn() -> None:
                turn.close()
                time.sleep(0)  # Lets go of the GIL, for which others would wait 5 ms each time.
                turn.enter_context(self._turn(call, queue))

            turn.enter_context(self._turn(call, queue))
            yield next_turn

    @contextmanager
    def _turn(self, call: Call, queue: FairQueue) -> Iterator[None]:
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
