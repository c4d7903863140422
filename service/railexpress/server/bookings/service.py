"""The Bookings service as a whole: what comes before and after each of its handlers."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import grpc
from google.protobuf.message_factory import GetMessageClass

from railexpress.bookings.domain.errors import KeyReusedError, LedgerError, NotFoundError, WrongStateError
from railexpress.bookings.ledger import LedgerOptions
from railexpress.bookings.operations.transaction import Transaction
from railexpress.jobs.failures import faults_of_request
from railexpress.server.bookings import privileges
from railexpress.server.bookings.call import DEFAULT_LEDGER, BookingCall
from railexpress.server.bookings.handlers.realtime import RealtimeCalls
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.bookings.metrics import BookingCounters, LedgerGauges
from railexpress.server.bookings.pacing import Pacing
from railexpress.server.bookings.timers import Timers
from railexpress.server.bookings.watching.stream import ChangeWatch
from railexpress.server.bookings.watching.wakeups import Wakeups
from railexpress.server.bookings.write_limit import WriteLimit
from railexpress.server.planner.service import PlannerService
from railexpress.server.settings import Settings
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.call import Call, Handler

_CODES = {
    NotFoundError: grpc.StatusCode.NOT_FOUND,
    WrongStateError: grpc.StatusCode.FAILED_PRECONDITION,
    KeyReusedError: grpc.StatusCode.ALREADY_EXISTS,
}


def _request_of(call: Call) -> Any:
    return GetMessageClass(call.method.descriptor.input_type).FromString(call.read())


class BookingService:
    def __init__(self, settings: Settings, planner: PlannerService, metrics: Metrics) -> None:
        assert settings.database is not None
        self._planner, self._counters = planner, BookingCounters(metrics)
        options = LedgerOptions(settings.now, 60 * settings.rescue_notice, self._committed)
        self.ledgers = Ledgers(settings.database, options)
        self.timers = Timers(self.ledgers, planner.runner, metrics)
        self.realtime = RealtimeCalls(metrics)
        self._pacing = Pacing(planner.runner.limits[Pool.READS])
        self._write_limit = WriteLimit(settings.customer_writes, metrics)
        self._watches, self._wakeups = planner.runner.limits[Pool.WATCHES], Wakeups(self.ledgers)
        watches = metrics.gauge("railexpress_watches", "Calls of WatchChanges that are open.")
        watches.set_function(lambda: self._watches.active)
        metrics.registry.register(LedgerGauges(self.ledgers))

    def unary(self, handle: Callable[[BookingCall], bytes]) -> Handler:
        """The handler that paces a call, keeps a customer to its privileges, and gives errors a status."""
        return lambda call: self._answer(call, _request_of(call), handle)

    def watch_changes(self, call: Call) -> Iterator[bytes]:
        answer = partial(self._answer, call, _request_of(call))
        return ChangeWatch(call, self._watches, self._wakeups).messages(answer)

    def _committed(self, txn: Transaction) -> None:
        self._counters.committed(txn)
        self._wakeups.note_write()

    def _answer(self, call: Call, request: Any, handle: Callable[[BookingCall], bytes]) -> bytes:
        descriptor, scanner = call.method.descriptor, privileges.as_scanner(call.method.rights)
        if call.method.pool is Pool.WRITES and not call.caller.operates:
            self._write_limit.take(call.caller.customer, len(getattr(request, "orders", ())) or 1)
        with self._pacing.paced(call, getattr(request, "ledger", "") or DEFAULT_LEDGER) as pause:
            if not call.caller.operates:
                privileges.check_request(request, call.caller, scanner=scanner)
            booking_call = BookingCall(call, request, self.ledgers, self._planner, pause)
            try:
                with faults_of_request():
                    response = handle(booking_call)
            except LedgerError as error:
                raise StatusError(_CODES.get(type(error), grpc.StatusCode.UNAVAILABLE), str(error)) from None
            for reason in booking_call.refusals:
                self._counters.refused(call.method.name, reason)
            if call.caller.operates:
                return response
            return privileges.redacted(
                GetMessageClass(descriptor.output_type).FromString(response), scanner=scanner
            )
