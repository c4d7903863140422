"""The server's Prometheus series. Every label takes its values from a fixed set, never from a request."""

from functools import partial

import psutil
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, disable_created_metrics

from railexpress.common.cgroups import memory_limit
from railexpress.common.cores import available_cores
from railexpress.model.inputs.options import Algorithm

_BUCKETS_S = (0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 600, 1800, 3600)
_CALL_LABELS = ("grpc_type", "grpc_service", "grpc_method")


class Metrics:
    """Each server has a registry of its own, so that several can share a process."""

    def __init__(self) -> None:
        disable_created_metrics()  # type: ignore[no-untyped-call]
        self.registry = registry = CollectorRegistry()
        self.counter = counter = partial(Counter, registry=registry)
        self.gauge = gauge = partial(Gauge, registry=registry)
        histogram = partial(Histogram, registry=registry, buckets=_BUCKETS_S)

        self.started = counter("grpc_server_started", "Calls started.", _CALL_LABELS)
        self.handled = counter("grpc_server_handled", "Calls ended, by status.", [*_CALL_LABELS, "grpc_code"])
        self.handling = histogram("grpc_server_handling_seconds", "How long calls took.", _CALL_LABELS)
        self.received = counter("grpc_server_msg_received", "Messages received.", _CALL_LABELS)
        self.sent = counter("grpc_server_msg_sent", "Messages sent.", _CALL_LABELS)
        self.shed = counter("railexpress_calls_shed", "Calls rejected by an admission limit.", ["limit"])
        self.credentials_valid = gauge(
            "railexpress_credentials_valid", "0 if the files have changed and cannot be used.", ["kind"]
        )

        gauge("railexpress_cpu_cores", "The cores that the workers share.").set(available_cores())
        gauge(
            "railexpress_memory_limit_bytes", "The container's memory, or else the machine's."
        ).set_function(lambda: min(memory_limit(), psutil.virtual_memory().total))

        self.solves = counter("railexpress_solves", "Solves ended.", ["algorithm", "outcome"])
        self.solve_seconds = histogram(
            "railexpress_solve_duration_seconds", "How long solves took, without their wait.", ["algorithm"]
        )
        self.offered = counter("railexpress_offered_kilograms", "The weight that solves were given.")
        self.carried = counter("railexpress_carried_kilograms", "The weight that their plans carry.")
        self.restarts = counter("railexpress_worker_restarts", "Workers replaced.", ["cause"])

        # A series that appears only with its first event hides that event from rate().
        for cause in ("died", "killed"):
            self.restarts.labels(cause)
        for limit in ("server", "caller"):
            self.shed.labels(limit)
        for algorithm in Algorithm:
            self.solve_seconds.labels(algorithm.value)
            self.solves.labels(algorithm.value, "failed")
