"""Warm workers, and the bounded queue of calls that wait for one."""

import logging
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import grpc

from railexpress.server.jobs import Refusal, Stop
from railexpress.server.metrics import Metrics
from railexpress.server.process import WorkerDiedError, WorkerProcess

POLL_S = 0.02
"""How often a waiting call looks whether it is still wanted."""
_KILL_AFTER_S = 0.3

_log = logging.getLogger(__name__)


class WorkerPool:
    """Lends each worker to one call at a time, in order of arrival, and replaces those that are lost."""

    def __init__(self, size: int, queue: int, metrics: Metrics) -> None:
        self.capacity = size + queue
        self._size = size
        self._metrics = metrics
        self._idle: list[WorkerProcess] = []
        self._waiting: deque[object] = deque()
        self._admitted = 0
        self.running = 0
        self._draining = self._closed = False
        self._changed = threading.Condition()

    @property
    def queued(self) -> int:
        return self._admitted - self.running

    def start(self) -> None:
        self._idle.extend(WorkerProcess() for _ in range(self._size))

    def wait_until_warm(self) -> None:
        for worker in self._idle:
            worker.receive(None)

    @contextmanager
    def place(self) -> Iterator[None]:
        """A place in the queue, which a call keeps to its end."""
        with self._changed:
            if self._draining:
                raise shutting_down()
            if self._admitted >= self.capacity:
                raise Refusal(
                    grpc.StatusCode.RESOURCE_EXHAUSTED, "the server's queue is full; try again later"
                )
            self._admitted += 1
        try:
            yield
        finally:
            with self._changed:
                self._admitted -= 1

    @contextmanager
    def worker(self, check: Callable[[], None]) -> Iterator[WorkerProcess]:
        """Waits for a worker, for as long as `check` does not raise. A job that is left running is ended."""
        worker = self._take(check)
        try:
            if not worker.alive:
                worker = self._replace(worker, "died")
            yield worker
        except WorkerDiedError:
            worker = self._replace(worker, "died")
            raise Refusal(grpc.StatusCode.INTERNAL, "the worker process of this call died") from None
        finally:
            try:
                if worker.busy and not _ends_when_asked(worker):
                    worker = self._replace(worker, "killed")
            finally:
                self._give_back(worker)

    @property
    def quiet(self) -> bool:
        return self._admitted == 0

    def drain(self) -> None:
        """Admits no more calls."""
        self._draining = True

    def close(self) -> None:
        """Kills the idle workers now, and the others as their calls give them back."""
        with self._changed:
            self._draining = self._closed = True
            while self._idle:
                self._idle.pop().kill()

    def _take(self, check: Callable[[], None]) -> WorkerProcess:
        ticket = object()
        with self._changed:
            self._waiting.append(ticket)
            try:
                while not (self._idle and self._waiting[0] is ticket):
                    self._changed.wait(POLL_S)
                    check()
            finally:
                self._waiting.remove(ticket)
                self._changed.notify_all()
            self.running += 1
            return self._idle.pop(0)

    def _give_back(self, worker: WorkerProcess) -> None:
        with self._changed:
            self.running -= 1
            if self._closed:
                worker.kill()
            else:
                self._idle.append(worker)
            self._changed.notify_all()

    def _replace(self, worker: WorkerProcess, cause: str) -> WorkerProcess:
        worker.kill()
        self._metrics.restarts.labels(cause).inc()
        if cause == "died":
            _log.warning("A worker process died, and is replaced")
        return WorkerProcess()


def shutting_down() -> Refusal:
    return Refusal(grpc.StatusCode.UNAVAILABLE, "the server is shutting down")


def _ends_when_asked(worker: WorkerProcess) -> bool:
    """Sets the stop flag and discards the answer. False if that takes too long."""
    give_up = time.monotonic() + _KILL_AFTER_S
    try:
        worker.send(Stop())
        while worker.busy and (left := give_up - time.monotonic()) > 0:
            worker.receive(left)
    except WorkerDiedError:
        return False
    return not worker.busy
