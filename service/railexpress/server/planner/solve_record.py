"""A solve's part in the metrics."""

import time
from typing import Self

import grpc

from railexpress.jobs.messages import SolveEnded, SolveStarted
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics

_OUTCOMES = {
    grpc.StatusCode.INVALID_ARGUMENT: "invalid",
    grpc.StatusCode.CANCELLED: "cancelled",
    grpc.StatusCode.DEADLINE_EXCEEDED: "deadline_exceeded",
}


class SolveRecord:
    """Counts a solve in the metrics, however it ends. A call that starts none leaves no trace."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._algorithm = self._outcome = ""
        self._began = 0.0

    def __enter__(self) -> Self:
        return self

    def note(self, event: SolveStarted | SolveEnded) -> None:
        if isinstance(event, SolveStarted):
            self._algorithm, self._began = event.algorithm.value, time.monotonic()
        else:
            self._outcome = event.outcome.value
            self._metrics.offered.inc(event.totals.offered_kg)
            self._metrics.carried.inc(event.totals.carried_kg)

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, StatusError):
            self._outcome = _OUTCOMES.get(error.code, "failed")
        elif error:
            self._outcome = "cancelled" if isinstance(error, GeneratorExit) else "failed"
        if self._algorithm:
            self._metrics.solves.labels(self._algorithm, self._outcome).inc()
            self._metrics.solve_seconds.labels(self._algorithm).observe(time.monotonic() - self._began)
