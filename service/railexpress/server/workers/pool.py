"""Warm workers, and the calls that wait for one."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import grpc

from railexpress.jobs.messages import StopJob
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.fair_queue import FairQueue
from railexpress.server.workers.process import WorkerDiedError, WorkerProcess

POLL_S = 0.02
"""How often a call that has a worker looks whether it is still wanted."""
_KILL_AFTER_S = 0.3

_log = logging.getLogger(__name__)


class WorkerPool:
    """Lends each worker to one call at a time, and replaces those that are lost."""

    def __init__(self, size: int, metrics: Metrics) -> None:
        self.pids: set[int] = set()
        self.queue = FairQueue(size)
        self._size, self._metrics = size, metrics
        self._idle: list[WorkerProcess] = []
        self._closed = False
        self._lock = threading.Lock()

    def start(self) -> list[WorkerProcess]:
        """Without this, a worker starts only when a call first needs it."""
        self._idle.extend(self._spawn() for _ in range(self._size))
        return self._idle

    @contextmanager
    def worker(self, caller: str, check: Callable[[], None]) -> Iterator[WorkerProcess]:
        """Waits for a worker, for as long as `check` does not raise. A job that is left running is ended."""
        with self.queue.acquire(caller, check), self._lent() as worker:
            yield worker

    def maintain(self) -> None:
        """Replaces the idle workers that have died."""
        with self._lock:
            for position, worker in enumerate(self._idle):
                if not worker.alive:
                    self._idle[position] = self._replace(worker, "died")

    def close(self) -> None:
        """Kills the idle workers now, and the others as their calls give them back."""
        with self._lock:
            self._closed = True
            while self._idle:
                self._idle.pop().kill()

    @contextmanager
    def _lent(self) -> Iterator[WorkerProcess]:
        with self._lock:
            if self._closed:
                raise StatusError.shutting_down()
            worker = self._idle.pop(0) if self._idle else self._spawn()
        try:
            if not worker.alive:
                worker = self._replace(worker, "died")
            yield worker
        except WorkerDiedError:
            worker = self._replace(worker, "died")
            raise StatusError(grpc.StatusCode.INTERNAL, "the worker process of this call died") from None
        finally:
            try:
                if worker.busy and not _ends_when_asked(worker):
                    worker = self._replace(worker, "killed")
            finally:
                self._give_back(worker)

    def _give_back(self, worker: WorkerProcess) -> None:
        with self._lock:
            if self._closed:
                worker.kill()
            else:
                self._idle.append(worker)

    def _spawn(self) -> WorkerProcess:
        worker = WorkerProcess()
        self.pids.add(worker.pid)
        return worker

    def _replace(self, worker: WorkerProcess, cause: str) -> WorkerProcess:
        status = worker.kill()
        self.pids.discard(worker.pid)
        self._metrics.restarts.labels(cause).inc()
        if cause == "died":
            _log.warning("A worker process died, and is replaced", extra={"fields": {"exit_status": status}})
        return self._spawn()


def _ends_when_asked(worker: WorkerProcess) -> bool:
    """Sets the stop flag and discards the answer. False if that takes too long."""
    give_up = time.monotonic() + _KILL_AFTER_S
    try:
        worker.send(StopJob())
        while worker.busy and (left := give_up - time.monotonic()) > 0:
            worker.receive(left)
    except WorkerDiedError:
        return False
    return not worker.busy
