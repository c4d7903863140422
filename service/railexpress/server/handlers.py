"""The Planner service in the server's process: admission, the cache, deadlines and cancels."""

import queue
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial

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

_FIRST_MESSAGE_S = 60
_NO_DEADLINE_S = 1e9
"""Without a deadline, gRPC reports about 9.2e18 seconds left."""
_OUTCOMES = {
    grpc.StatusCode.INVALID_ARGUMENT: "invalid",
    grpc.StatusCode.CANCELLED: "cancelled",
    grpc.StatusCode.DEADLINE_EXCEEDED: "deadline_exceeded",
}


class _Call:
    """One call, and what has been heard from its client since it began."""

    def __init__(self, method: str, context: grpc.ServicerContext, hurry: threading.Event) -> None:
        self.method = method
        self.stop = threading.Event()
        self.refusal: Refusal | None = None
        self._context = context
        self._hurry = hurry
        left = context.time_remaining()
        self.deadline = time.monotonic() + left if left < _NO_DEADLINE_S else None

    @property
    def should_stop(self) -> bool:
        return self.stop.is_set() or self._hurry.is_set()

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
        self._cache = cache
        self._metrics = metrics
        self.hurry = threading.Event()

    def routes(self) -> grpc.GenericRpcHandler:
        pools = {"Solve": self._solves}
        pools |= dict.fromkeys(("BuildNetwork", "EvaluatePlan", "ListItineraries"), self._others)
        methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {
            method: grpc.unary_unary_rpc_method_handler(partial(self._unary, method, pool))
            for method, pool in pools.items()
        }
        methods["SolveStream"] = grpc.stream_stream_rpc_method_handler(self._solve_stream)
        return grpc.method_handlers_generic_handler(SERVICE, methods)

    def _unary(self, method: str, pool: WorkerPool, request: bytes, context: grpc.ServicerContext) -> bytes:
        with _statuses(context), pool.place():
            *_, response = self._answers(_Call(method, context, self.hurry), pool, request)
        return response

    def _solve_stream(self, requests: Iterator[bytes], context: grpc.ServicerContext) -> Iterator[bytes]:
        call = _Call("SolveStream", context, self.hurry)
        with _statuses(context), self._solves.place():
            yield from self._answers(call, self._solves, _first_request(requests, call))

    def _answers(self, call: _Call, pool: WorkerPool, request: bytes) -> Iterator[bytes]:
        """Any progress, and then the response. The worker is free again before the response is sent."""
        job = Job(call.method, request, self._network_named_by(call.method, request), call.deadline)
        with _SolveRecord(self._metrics) as record, pool.worker(call.check_waiting) as worker:
            for event in _events(worker, job, call):
                match event:
                    case Update(progress):
                        yield progress
                    case Reply():
                        response = event.response
                    case PackedNetwork():
                        self._keep(event)
                    case SolveStarted() | SolveEnded():
                        record.note(event)
        yield response

    def _network_named_by(self, method: str, request: bytes) -> PackedNetwork | None:
        if method == "BuildNetwork":
            return None
        # The id is field 1 of each request, as `value` is of StringValue, which passes over all the rest.
        network_id = StringValue.FromString(request).value
        if not network_id:
            return None
        if network := self._cache.get(network_id):
            return network
        raise Refusal(
            grpc.StatusCode.NOT_FOUND, f"no network has the id {quoted(network_id)}; build it again"
        )

    def _keep(self, network: PackedNetwork) -> None:
        if not self._cache.put(network):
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
def _statuses(context: grpc.ServicerContext) -> Iterator[None]:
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
