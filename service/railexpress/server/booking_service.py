"""The Bookings service as a whole: its routes, how many calls it admits, and the status of each failure."""

import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from functools import partial

import grpc

from railexpress.bookings.errors import KeyReusedError, LedgerError, NotFoundError, WrongStateError
from railexpress.model.faults import InvalidInputError
from railexpress.server.booking_call import BookingCall
from railexpress.server.booking_metrics import BookingCounters, LedgerGauges
from railexpress.server.customer_calls import CustomerCalls
from railexpress.server.handlers import PlannerHandlers, statuses
from railexpress.server.jobs import Refusal
from railexpress.server.ledgers import Ledgers
from railexpress.server.metrics import Metrics
from railexpress.server.operator_calls import OperatorCalls
from railexpress.server.pool import shutting_down
from railexpress_client import v1
from railexpress_client.v1 import bookings_pb2

_CODES = {
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    WrongStateError: grpc.StatusCode.FAILED_PRECONDITION,
    KeyReusedError: grpc.StatusCode.ALREADY_EXISTS,
}


class BookingService:
    """At most `capacity` calls run at once, so that a slow database cannot take every thread."""

    descriptor = bookings_pb2.DESCRIPTOR.services_by_name["Bookings"]
    name: str = descriptor.full_name
    capacity = 128

    def __init__(
        self, url: str, still_at: datetime | None, planner: PlannerHandlers, metrics: Metrics
    ) -> None:
        counters = BookingCounters(metrics.registry)
        self.ledgers = Ledgers(url, still_at, counters.committed)
        metrics.registry.register(LedgerGauges(self.ledgers))
        self._customers, self._operators = CustomerCalls(counters), OperatorCalls(self.ledgers, planner)
        self._running, self._draining, self._counting = 0, False, threading.Lock()

    def routes(self) -> grpc.GenericRpcHandler:
        methods: dict[str, grpc.RpcMethodHandler[bytes, bytes]] = {}
        for method in self.descriptor.methods:
            attribute = re.sub("(?<=.)(?=[A-Z])", "_", method.name).lower()
            handle = getattr(self._customers, attribute, None) or getattr(self._operators, attribute)
            methods[method.name] = grpc.unary_unary_rpc_method_handler(
                partial(self._answer, method.name, handle)
            )
        return grpc.method_handlers_generic_handler(self.name, methods)

    @property
    def quiet(self) -> bool:
        return self._running == 0

    def drain(self) -> None:
        """Admits no more calls."""
        self._draining = True

    def _answer(
        self,
        method: str,
        handle: Callable[[BookingCall], bytes],
        request: bytes,
        context: grpc.ServicerContext,
    ) -> bytes:
        with statuses(context), self._admitted():
            try:
                message = getattr(v1, f"{method}Request").FromString(request)
                return handle(BookingCall(method, message, context, self.ledgers))
            except InvalidInputError as error:
                raise Refusal.of_faults(error.faults) from None
            except LedgerError as error:
                raise Refusal(_CODES.get(type(error), grpc.StatusCode.UNAVAILABLE), str(error)) from None

    @contextmanager
    def _admitted(self) -> Iterator[None]:
        with self._counting:
            if self._draining:
                raise shutting_down()
            if self._running >= self.capacity:
                raise Refusal(
                    grpc.StatusCode.RESOURCE_EXHAUSTED, "too many calls are running; try again later"
                )
            self._running += 1
        try:
            yield
        finally:
            with self._counting:
                self._running -= 1
