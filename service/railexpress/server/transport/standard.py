"""gRPC's standard services: health and reflection."""

import threading
from collections.abc import Iterable, Iterator
from typing import Any

import grpc
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from railexpress.server.status import StatusError
from railexpress.server.transport.call import Call, Handler
from railexpress_client.channels import KEEPALIVE_PREFIX

_Answer = health_pb2.HealthCheckResponse
_HEALTH_TIMEOUT_S = 2
_LONGEST_NAME = 256


class HealthService:
    """gRPC's own HealthServicer can deadlock the server: it sends under a lock that a closing watch takes."""

    def __init__(self) -> None:
        self._serving: dict[str, bool] = {}
        self._draining = False
        self._watches: set[threading.Event] = set()

    def serving(self, service: str = "") -> bool:
        return self._serving.get(service, False) and not self._draining

    def set(self, service: str, serving: bool) -> None:
        if self._serving.get(service) != serving:
            self._serving[service] = serving
            self._wake_watches()

    def drain(self) -> None:
        self._draining = True
        self._wake_watches()

    def _answer(self, service: str) -> bytes:
        status = _Answer.SERVING if self.serving(service) else _Answer.NOT_SERVING
        return _Answer(
            status=status if service in self._serving else _Answer.SERVICE_UNKNOWN
        ).SerializeToString()

    def check(self, call: Call) -> bytes:
        if (service := _service_named_in(call)) not in self._serving:
            raise StatusError(grpc.StatusCode.NOT_FOUND, "this server has no service of that name")
        return self._answer(service)

    def watch(self, call: Call) -> Iterator[bytes]:
        service, wake, told = _service_named_in(call), threading.Event(), None
        call.context.add_callback(wake.set)  # So that it stops counting against the limit when its call ends.
        self._watches.add(wake)
        try:
            while True:
                wake.clear()
                call.check()
                if (answer := self._answer(service)) != told:
                    yield (told := answer)
                wake.wait()
        finally:
            self._watches.remove(wake)

    def _wake_watches(self) -> None:
        for wake in self._watches.copy():
            wake.set()


def _service_named_in(call: Call) -> str:
    """These calls need no token, so they get little time to send, and little of it is kept."""
    request = health_pb2.HealthCheckRequest.FromString(call.read(_HEALTH_TIMEOUT_S))
    return request.service[:_LONGEST_NAME].removeprefix(KEEPALIVE_PREFIX)


def reflection_handler(services: Iterable[str]) -> Handler:
    servicer = reflection.ReflectionServicer([*services, reflection.SERVICE_NAME])

    def reflect(call: Call) -> Iterator[bytes]:
        requests = map(reflection_pb2.ServerReflectionRequest.FromString, iter(call.receive, None))
        unused: Any = call.context
        return (each.SerializeToString() for each in servicer.ServerReflectionInfo(requests, unused))

    return reflect
