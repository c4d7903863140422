"""The Bookings service as a whole: its routes, the calls that it admits, and the status of each failure."""

import re
from collections.abc import Callable
from functools import partial

import grpc
from google.protobuf.message import Message

from railexpress.bookings.domain.errors import KeyReusedError, LedgerError, NotFoundError, WrongStateError
from railexpress.common.faults import InvalidInputError
from railexpress.server.bookings import privileges
from railexpress.server.bookings.call import BookingCall
from railexpress.server.bookings.customer_calls import CustomerCalls
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.bookings.metrics import BookingCounters, LedgerGauges
from railexpress.server.bookings.operator_calls import OperatorCalls
from railexpress.server.bookings.pacing import Pacing
from railexpress.server.planner.service import PlannerService
from railexpress.server.settings import Settings
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.admission import AdmissionLimit
from railexpress.server.transport.call import Call, Endpoint
from railexpress.server.workers.runner import JobRunner
from railexpress_client import v1
from railexpress_client.v1 import bookings_pb2

_SERVICE = bookings_pb2.DESCRIPTOR.services_by_name["Bookings"]
_CAPACITY = 128
"""So that a slow database cannot take every thread."""
_LARGE_CALLS = ("PublishTimetable", "Replan")
_SMALL_REQUEST_MIB = 4
"""For all the other calls: the server's own process parses them, and nothing else runs meanwhile."""
_CODES = {
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    WrongStateError: grpc.StatusCode.FAILED_PRECONDITION,
    KeyReusedError: grpc.StatusCode.ALREADY_EXISTS,
}


class BookingService:
    name: str = _SERVICE.full_name

    def __init__(
        self, settings: Settings, planner: PlannerService, runner: JobRunner, metrics: Metrics
    ) -> None:
        assert settings.database is not None
        counters = BookingCounters(metrics.registry)
        self.ledgers = Ledgers(settings.database, settings.now, counters.committed)
        self.limit = AdmissionLimit("Bookings calls", _CAPACITY, settings.caller_bookings, metrics)
        self._pacing = Pacing(self.limit)
        metrics.registry.register(LedgerGauges(self.ledgers))
        self._customers, self._operators = (
            CustomerCalls(counters),
            OperatorCalls(self.ledgers, planner, runner),
        )

    def routes(self) -> list[Endpoint]:
        routes = []
        for method in _SERVICE.methods:
            attribute = re.sub("(?<=.)(?=[A-Z])", "_", method.name).lower()
            handle = getattr(self._customers, attribute, None) or getattr(self._operators, attribute)
            routes.append(Endpoint(method, partial(self._answer, handle), self.limit))
        return routes

    def _answer(self, handle: Callable[[BookingCall], bytes], call: Call) -> bytes:
        request = _read(call)
        with self._pacing.turn(call):
            return self._handled(handle, call, getattr(v1, f"{call.method}Request").FromString(request))

    def _handled(self, handle: Callable[[BookingCall], bytes], call: Call, request: Message) -> bytes:
        if not call.caller.operates:
            privileges.check_request(request, call.caller)
        try:
            response = handle(BookingCall(call, request, self.ledgers))
        except InvalidInputError as error:
            raise StatusError.of_faults(error.faults) from None
        except LedgerError as error:
            raise StatusError(_CODES.get(type(error), grpc.StatusCode.UNAVAILABLE), str(error)) from None
        if call.caller.operates:
            return response
        return privileges.withheld(getattr(v1, f"{call.method}Response").FromString(response))


def _read(call: Call) -> bytes:
    request = call.read()
    if len(request) > _SMALL_REQUEST_MIB * 2**20 and call.method not in _LARGE_CALLS:
        cause = f"a request of {call.method} may have at most {_SMALL_REQUEST_MIB} MiB"
        raise StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, cause)
    return request
