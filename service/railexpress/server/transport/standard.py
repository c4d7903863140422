"""gRPC's standard services: health and reflection."""

import threading
from collections.abc import Iterable, Iterator

import grpc
from grpc_health.v1 import health_pb2
from grpc_reflection.v1alpha import reflection, reflection_pb2

from railexpress.server.status import StatusError
from railexpress.server.transport.call import Call, Handler

_Answer = health_pb2.HealthCheckResponse
_HEALTH_TIMEOUT_S = 2
_LONGEST_NAME = 256


class HealthService:
    """gRPC's own HealthServicer can deadlock the server: it sends under a lock that a closing watch takes."""

    def __init__(self) -> None:
        self._serving: dict[str, bool] = {}
        self._draining = False
        self._changed = threading.Condition()

    def serving(self, service: str = "") -> bool:
        return self._serving.get(service, False) and not self._draining

    def set(self, service: str, serving: bool) -> None:
        with self._changed:
            if self._serving.get(service) != serving:
                self._serving[service] = serving
                self._changed.notify_all()

    def drain(self) -> None:
        with self._changed:
            self._draining = True
            self._changed.notify_all()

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
        service = _service_named_in(call)
        call.context.add_callback(self._wake_watches)
        while True:
            yield (told := self._answer(service))
            with self._changed:
                while self._answer(service) == told:
                    call.check()
                    self._changed.wait()

    def _wake_watches(self) -> None:
        """So that one whose call has ended stops counting against the limit at once."""
        with self._changed:
            self._changed.notify_all()


def _service_named_in(call: Call) -> str:
    """These calls need no token, so they get little time to send, and little of it is kept."""
    return health_pb2.HealthCheckRequest.FromString(call.read(_HEALTH_TIMEOUT_S)).service[:_LONGEST_NAME]


def reflection_handler(services: Iterable[str]) -> Handler:
    servicer = reflection.ReflectionServicer([*services, reflection.SERVICE_NAME])

    def reflect(call: Call) -> Iterator[bytes]:
        requests = map(reflection_pb2.ServerReflectionRequest.FromString, iter(call.receive, None))
        return (each.SerializeToString() for each in servicer.ServerReflectionInfo(requests, call.context))

    return reflect
