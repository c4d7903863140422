"""All of a server's workers: the cores that they share, and the running of a job to its end or its limit."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import grpc

from railexpress.common.cores import available_cores
from railexpress.jobs.messages import CoreShare, Job, PackedNetwork, Reply, StopJob
from railexpress.server.settings import Settings
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.telemetry.processes import ProcessTree
from railexpress.server.transport.admission import AdmissionLimit, Pool
from railexpress.server.transport.call import Call
from railexpress.server.workers.pool import POLL_S, WorkerPool
from railexpress.server.workers.process import WorkerDiedError, WorkerProcess

_GRACE_SHARE = 0.1
_LEAST_GRACE_S = 5
"""A job that has used up the server's limit gets this much more to answer. Then its worker is killed."""


@dataclass
class JobRequest:
    """A call's use of a pool, and what has been heard from its client since it began."""

    call: Call
    pool: Pool
    stop_at: float = math.inf
    """The `time.monotonic()` from which a search should answer with what it has."""
    error: StatusError | None = None

    @property
    def deadline(self) -> float | None:
        return self.call.deadline

    def check(self) -> None:
        self.call.check()
        if self.error:
            raise self.error


class _OwnJob(NamedTuple):
    """A job that the server has set itself."""

    check: Callable[[], None]
    deadline: None = None
    stop_at: float = math.inf


class JobRunner:
    """Searches share `--workers` workers, and short jobs have one. `stopping` ends every search."""

    def __init__(self, settings: Settings, limits: dict[Pool, AdmissionLimit], metrics: Metrics) -> None:
        solves, short_jobs = WorkerPool(settings.workers, metrics), WorkerPool(1, metrics)
        self.pools = {Pool.SOLVES: solves, Pool.SHORT_JOBS: short_jobs}
        if settings.http_listen:
            self.pools[Pool.CONVERSIONS] = WorkerPool(1, metrics)
        self.limits = limits
        self.stopping = threading.Event()
        self.max_seconds = settings.max_solve_seconds
        self._busy: list[WorkerProcess] = []
        metrics.gauge("railexpress_solve_workers", "How many solves can run at once.").set(settings.workers)
        metrics.gauge("railexpress_solves_running", "Solves that hold a worker.").set_function(
            lambda: solves.queue.active
        )
        metrics.gauge("railexpress_solves_queued", "Solves that wait for a worker.").set_function(
            lambda: limits[Pool.SOLVES].active - solves.queue.active
        )
        metrics.registry.register(ProcessTree(self._pids))

    def start(self) -> None:
        """Returns once every worker has loaded its code and is Ready."""
        try:
            for worker in [worker for pool in self.pools.values() for worker in pool.start()]:
                worker.receive(None)
        except WorkerDiedError:
            raise OSError("a worker process did not start; the cause is on standard error") from None

    def close(self) -> None:
        for pool in self.pools.values():
            pool.close()

    @contextmanager
    def worker(self, job_request: JobRequest) -> Iterator[WorkerProcess]:
        def check() -> None:
            job_request.check()
            if self.stopping.is_set():
                raise StatusError.shutting_down()

        with self._lent(job_request.pool, job_request.call.caller.name, check) as worker:
            yield worker

    @contextmanager
    def _lent(self, pool: Pool, caller: str, check: Callable[[], None]) -> Iterator[WorkerProcess]:
        with self.pools[pool].worker(caller, check) as worker:
            self._busy.append(worker)
            try:
                yield worker
            finally:
                self._busy.remove(worker)

    def run(
        self,
        worker: WorkerProcess,
        job_request: JobRequest | _OwnJob,
        function: str,
        request: bytes,
        network: PackedNetwork | None,
    ) -> Iterator[object]:
        """The events of one job, of which the last is its Reply."""
        stop_by = time.monotonic() + self.max_seconds
        kill_at = stop_by + max(_LEAST_GRACE_S, _GRACE_SHARE * self.max_seconds)
        worker.send(share := self._share_of(worker))
        worker.send(Job(function, request, network, job_request.deadline, self.max_seconds))
        stopped = False
        while worker.busy:
            job_request.check()
            if (now := time.monotonic()) > kill_at:
                message = f"the call ran past this server's limit of {self.max_seconds:g} s"
                raise StatusError(grpc.StatusCode.DEADLINE_EXCEEDED, message)
            if not stopped and (self.stopping.is_set() or now >= min(job_request.stop_at, stop_by)):
                worker.send(StopJob())
                stopped = True
            if share != (share := self._share_of(worker)):
                worker.send(share)
            event = worker.receive(POLL_S)
            if isinstance(event, Exception):
                raise StatusError.of_error(event)
            yield event

    def result(
        self, worker: WorkerProcess, job_request: JobRequest | _OwnJob, function: str, request: bytes
    ) -> Any:
        events = self.run(worker, job_request, function, request, None)
        return next(each.result for each in events if isinstance(each, Reply))

    def answer(self, job_request: JobRequest, function: str, request: bytes) -> Any:
        """Has one job done for a call of another pool, which must be admitted to this one too."""
        with self.limits[job_request.pool].admit(job_request.call.caller), self.worker(job_request) as worker:
            return self.result(worker, job_request, function, request)

    def answer_unlimited(
        self, pool: Pool, caller: str, check: Callable[[], None], function: str, request: bytes
    ) -> Any:
        """Has one job done that neither a limit nor a drain refuses, as its call may have written already."""
        with self._lent(pool, caller, check) as worker:
            return self.result(worker, _OwnJob(check), function, request)

    def answer_apart(self, check: Callable[[], None], function: str, request: bytes) -> Any:
        """Has one job done in a process that is started for it, so that no call waits for a worker."""
        self._busy.append(worker := WorkerProcess())
        try:
            return self.result(worker, _OwnJob(check), function, request)
        finally:
            self._busy.remove(worker)
            worker.kill()

    def _pids(self) -> set[int]:
        return {each.pid for each in self._busy.copy()}.union(*(pool.pids for pool in self.pools.values()))

    def _share_of(self, worker: WorkerProcess) -> CoreShare:
        busy = self._busy.copy()
        each, spare = divmod(available_cores(), len(busy))
        return CoreShare(max(1, each + (busy.index(worker) < spare)))
