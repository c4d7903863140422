"""The calls of Planner. They pass requests and responses on as bytes."""

import threading
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import grpc
from google.protobuf.message import DecodeError
from google.protobuf.wrappers_pb2 import BytesValue, StringValue

from railexpress.jobs.messages import PackedNetwork, Reply, SolveEnded, SolveProgress, SolveStarted
from railexpress.server.planner.networks import NetworkRegistry
from railexpress.server.planner.solve_record import SolveRecord
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Call, Handler
from railexpress.server.workers.runner import JobRequest, JobRunner
from railexpress_client import v1

_BUILD = "planner_calls:build_network"


class PlannerService:
    def __init__(self, runner: JobRunner, networks: NetworkRegistry, metrics: Metrics) -> None:
        self.runner, self.networks, self._metrics = runner, networks, metrics

    def unary(self, function: str) -> Handler:
        """The handler that has a worker run this function of `jobs`, with the network that the call names."""

        def handle(call: Call) -> bytes:
            *_, response = self._answers(JobRequest(call, call.method.pool), function, call.read())
            return response

        return handle

    def build_network(self, call: Call) -> bytes:
        return self._build(JobRequest(call, call.method.pool), call.read())[1]

    def build(self, call: Call, request: bytes) -> PackedNetwork:
        """Does a BuildNetwork on behalf of another service's call."""
        with self.runner.limits[Pool.SHORT_JOBS].admit(call.caller):
            return self._build(JobRequest(call, Pool.SHORT_JOBS), request)[0]

    def _build(self, job_request: JobRequest, request: bytes) -> tuple[PackedNetwork, bytes]:
        with self.runner.worker(job_request) as worker:
            network, response = self.runner.result(worker, job_request, _BUILD, request)
        self.networks.keep(network, job_request.call.caller)
        return network, response

    def solve_stream(self, call: Call) -> Iterator[bytes]:
        # `solve` is field 1, so BytesValue takes it out unparsed.
        if not (request := BytesValue.FromString(call.read()).value):
            raise StatusError.of_field("solve", "is required in the first message")
        job_request = JobRequest(call, call.method.pool)
        threading.Thread(target=_await_stop, args=[job_request], name="solve-stream", daemon=True).start()
        return self._answers(job_request, "planner_calls:solve_stream", request)

    def _answers(self, job_request: JobRequest, function: str, request: bytes) -> Iterator[bytes]:
        """Any progress, and then the response. The worker is free again before the response is sent."""
        # The id is field 1 of each request, as `value` is of StringValue, which passes over all the rest.
        network_id = StringValue.FromString(request).value
        network = self.networks.find(network_id, job_request.call.caller) if network_id else None
        with SolveRecord(self._metrics) as record, self.runner.worker(job_request) as worker:
            if network and not network.data:
                built, _ = self.runner.result(worker, job_request, _BUILD, zlib.decompress(network.source))
                self.networks.cache.put(network := replace(network, data=built.data))
            for event in self.runner.run(worker, job_request, function, request, network):
                match event:
                    case SolveProgress(progress):
                        yield progress
                    case Reply():
                        response = event.result
                    case SolveStarted() | SolveEnded():
                        record.note(event)
        yield response


def _await_stop(job_request: JobRequest) -> None:
    with suppress(grpc.RpcError):
        for message in job_request.call.messages:
            if not _is_stop(message):
                job_request.error = StatusError.of_field("stop", "is required in every message but the first")
                return
            job_request.stop_at = 0


def _is_stop(message: bytes) -> bool:
    try:
        return v1.SolveStreamRequest.FromString(message).HasField("stop")
    except DecodeError:
        return False
