"""The Planner service in the server's process: admission, the cache, deadlines and cancels."""

import math
import queue
import threading
import time
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from typing import Protocol

import grpc
from google.protobuf.message import DecodeError
from google.protobuf.wrappers_pb2 import BytesValue, StringValue

from railexpress.model.names import quoted
from railexpress.server.cache import NetworkCache
from railexpress.server.jobs import Job, PackedNetwork, Refusal, Reply, SolveEnded, SolveStarted, Stop, Update
from railexpress.server.metrics import Metrics, ending_of
from railexpress.server.pool import POLL_S, WorkerPool, shutting_down
from railexpress.server.process import WorkerProcess
from railexpress_client import v1

SERVICE = "railexpress.v1.Planner"

_NAMING_A_NETWORK = ("Solve", "SolveStream", "EvaluatePlan", "ListItineraries")
_FIRST_MESSAGE_S = 60
_NO_DEADLINE_S = 1e9
"""Without a deadline, gRPC reports about 9.2e18 seconds left."""
_OUTCOMES = {
    grpc.StatusCode.INVALID_ARGUMENT: "invalid",
    grpc.StatusCode.CANCELLED: "cancelled",
    grpc.StatusCode.DEADLINE_EXCEEDED: "deadline_exceeded",
}


class NetworkStore(Protocol):
    """Keeps networks beyond the cache. It never raises, and never waits long."""

    def keep_network(self, network: PackedNetwork) -> None: ...
    def find_network(self, network_id: str) -> bytes | None: ...
    def note_use(self, network_id: str) -> None: ...


class _Call:
    """One call, and what has been heard from its client since it began."""

    def __init__(self, method: str, context: grpc.ServicerContext, hurry: threading.Event) -> None:
        self.method = method
        self.stop = threading.Event()
        self.refusal: Refusal | None = None
        self.built: PackedNetwork | None = None
        self.stop_at = math.inf
        self._context = context
        self._hurry = hurry
        left = context.time_remaining()
        self.deadline = time.monotonic() + left if left < _NO_DEADLINE_S else None

    @property
    def should_stop(self) -> bool:
        return self.stop.is_set() or self._hurry.is_set() or time.monotonic() >= self.stop_at

    def check(self) -> None:
        """Raises if nobody waits for the answer."""
        if not self._context.is_active():
            raise Refusal(ending_of(self._context), "the call has ended")
        if self.refusal:
            raise self.refusal

    def check_waiting(self) -> None:
        self.check()
        if self._hurry.is_set():
            raise shutting_down()


class PlannerHandlers:
    """Takes requests and gives responses as bytes. Once `hurry` is set, solves answer with what they have."""

    def __init__(self, solves: WorkerPool, others: WorkerPool, cache: NetworkCache, metrics: Metrics) -> None:
        self._solves = solves
        self._others = others
        self.cache = cache
        self._metrics = metrics
        self.hurry = threading.Event()
        self.store: NetworkStore | None = None

    def routes(self) -> grpc.GenericRpcHandler:
        pools = {"Solve": self._solves}
        pools |= dict.fromkeys(("BuildNetwork", "EvaluatePlan", "ListItineraries"), self._others)
        methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
            method: grpc.unary_unary_rpc_method_handler(partial(self._unary, method, pool))
            for method, pool in pools.items()
        }
        methods["SolveStream"] = grpc.stream_stream_rpc_method_handler(self._solve_stream)
        return grpc.method_handlers_generic_handler(SERVICE, methods)

    def build(self, request: bytes, context: grpc.ServicerContext) -> PackedNetwork:
        """Does a BuildNetwork on behalf of another call."""
        call = _Call("BuildNetwork", context, self.hurry)
        with self._others.place():
            list(self._answers(call, self._others, request))
        assert call.built is not None
        return call.built

    def work(
        self, method: str, job: bytes, context: grpc.ServicerContext, share: float | None = None
    ) -> bytes:
        """Lends a worker to another service. A search is stopped after its `share` of the call's time."""
        call, pool = _Call(method, context, self.hurry), self._others if share is None else self._solves
        if share is not None:
            call.stop_at = time.monotonic() + share * context.time_remaining()
        with pool.place():
            *_, response = self._answers(call, pool, job)
        return response

    def _unary(self, method: str, pool: WorkerPool, request: bytes, context: grpc.ServicerContext) -> bytes:
        with statuses(context), pool.place():
            *_, response = self._answers(_Call(method, context, self.hurry), pool, request)
        return response

    def _solve_stream(self, requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
        call = _Call("SolveStream", context, self.hurry)
        with statuses(context), self._solves.place():
            yield from self._answers(call, self._solves, _first_request(requests, call))

    def _answers(self, call: _Call, pool: WorkerPool, request: bytes) -> Iterator[bytes]:
        """Any progress, and then the response. The worker is free again before the response is sent."""
        network = self._network_named_by(call.method, request)
        with _SolveRecord(self._metrics) as record, pool.worker(call.check_waiting) as worker:
            if network and not network.data:
                network = self._rebuilt(network, worker, call)
            for event in _events(worker, Job(call.method, request, network, call.deadline), call):
                match event:
                    case Update(progress):
                        yield progress
                    case Reply():
                        response = event.response
                    case PackedNetwork():
                        self._keep(event)
                        call.built = event
                    case SolveStarted() | SolveEnded():
                        record.note(event)
        if self.store and call.built:
            self.store.keep_network(call.built)
        yield response

    def _rebuilt(self, stored: PackedNetwork, worker: WorkerProcess, call: _Call) -> PackedNetwork:
        events = list(_events(worker, Job("BuildNetwork", zlib.decompress(stored.source), None, None), call))
        network = replace(stored, data=next(each.data for each in events if isinstance(each, PackedNetwork)))
        self.cache.put(network)
        return network

    def _network_named_by(self, method: str, request: bytes) -> PackedNetwork | None:
        """One that is stored but not cached comes with its source alone."""
        if method not in _NAMING_A_NETWORK:
            return None
        # The id is field 1 of each request, as `value` is of StringValue, which passes over all the rest.
        network_id = StringValue.FromString(request).value
        if not network_id:
            return None
        network = self.cache.get(network_id)
        if not network and self.store and (source := self.store.find_network(network_id)):
            network = PackedNetwork(network_id, b"", source)
        if network:
            if self.store:
                self.store.note_use(network_id)
            return network
        raise Refusal(
            grpc.StatusCode.NOT_FOUND, f"no network has the id {quoted(network_id)}; build it again"
        )

    def _keep(self, network: PackedNetwork) -> None:
        if not self.cache.put(network):
            raise Refusal(
                grpc.StatusCode.FAILED_PRECONDITION,
                f"the network takes {len(network.data) / 2**20:.2f} MiB, more than the server's whole cache; "
                "raise its --cache-mib, or send the network inline",
            )


def _events(worker: WorkerProcess, job: Job, call: _Call) -> Iterator[object]:
    worker.send(job)
    stopped = False
    while worker.busy:
        call.check()
        if call.should_stop and not stopped:
            worker.send(Stop())
            stopped = True
        event = worker.receive(POLL_S)
        if isinstance(event, Refusal):
            raise event
        yield event


def _first_request(requests: Iterator[bytes], call: _Call) -> bytes:
    """The serialized SolveRequest of a stream. A thread goes on listening for a stop message."""
    first: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen() -> None:
        with suppress(grpc.RpcError):
            first.put(next(requests, b""))
            for message in requests:
                if not _is_stop(message):
                    call.refusal = Refusal.of_field("stop", "is required in every message but the first")
                    return
                call.stop.set()

    threading.Thread(target=listen, name="solve-stream", daemon=True).start()
    give_up = time.monotonic() + _FIRST_MESSAGE_S
    while time.monotonic() < give_up:
        with suppress(queue.Empty):
            # `solve` is field 1, so BytesValue takes it out unparsed.
            if request := BytesValue.FromString(first.get(timeout=POLL_S)).value:
                return request
            raise Refusal.of_field("solve", "is required in the first message")
        call.check_waiting()
    raise Refusal(grpc.StatusCode.DEADLINE_EXCEEDED, f"no request came within {_FIRST_MESSAGE_S} s")


def _is_stop(message: bytes) -> bool:
    try:
        return v1.SolveStreamRequest.FromString(message).HasField("stop")
    except DecodeError:
        return False


@contextmanager
def statuses(context: grpc.ServicerContext) -> Iterator[None]:
    """Turns exceptions into statuses. gRPC would send the client the text of one that escaped."""
    try:
        yield
    except Exception as error:
        refusal = Refusal.of_error(error)
        if refusal.details:
            context.set_trailing_metadata((("grpc-status-details-bin", refusal.details),))
        context.abort(refusal.code, refusal.message)


class _SolveRecord:
    """Counts a solve in the metrics, however it ends. A call that starts none leaves no trace."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._algorithm = self._outcome = ""
        self._began = 0.0

    def __enter__(self) -> "_SolveRecord":
        return self

    def note(self, event: SolveStarted | SolveEnded) -> None:
        if isinstance(event, SolveStarted):
            self._algorithm, self._began = event.algorithm.value, time.monotonic()
        else:
            self._outcome = event.outcome.value
            self._metrics.offered.inc(event.totals.offered_kg)
            self._metrics.carried.inc(event.totals.carried_kg)

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, Refusal):
            self._outcome = _OUTCOMES.get(error.code, "failed")
        elif error:
            self._outcome = "cancelled" if isinstance(error, GeneratorExit) else "failed"
        if self._algorithm:
            self._metrics.solves.labels(self._algorithm, self._outcome).inc()
            self._metrics.solve_seconds.labels(self._algorithm).observe(time.monotonic() - self._began)
