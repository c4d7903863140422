"""RecordEvent, and what a scanner may record."""

from dataclasses import replace
from functools import partial

from railexpress.bookings.domain.events import EventKind, RecordedEvent
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.parcels.claims import Event
from railexpress.bookings.parcels.recording import record
from railexpress.server.auth.callers import Caller
from railexpress.server.bookings.call import BookingCall
from railexpress.server.bookings.privileges import operators_only
from railexpress.server.status import StatusError
from railexpress.wire import records
from railexpress.wire.bookings import booking_message, difference_messages
from railexpress_client import v1

_FOR_SCANNERS = (
    EventKind.RECEIVED,
    EventKind.LOADED,
    EventKind.UNLOADED,
    EventKind.DELIVERED,
    EventKind.MISSED_LOADING,
    EventKind.FOUND,
    EventKind.UNDO,
)
"""The other kinds cancel a booking or settle its bill, with no freight in hand to show for it."""


def record_event(call: BookingCall) -> bytes:
    if call.enum_name("kind") == "UNSPECIFIED":
        raise StatusError.of_field("kind", "is required")
    event, key, caller = records.read(Event, call.request), call.key, call.caller
    if not caller.operates:
        event = _of_scanner(event, caller)

    def decide(txn: Transaction) -> v1.RecordEventResponse:
        if not (caller.operates or call.request.customer or txn.find(key)):
            raise StatusError.of_field("customer", "is required from a scanner; the station's list gives it")
        warnings = record(txn, key, event, caller.customer, partial(_authorize_undo, caller))
        changed = zip(txn.differences, difference_messages(txn), strict=True)
        return v1.RecordEventResponse(
            booking=booking_message(txn.get(key), txn.now, txn.timetable),
            unchanged=not txn.differences,
            rescued=[difference for other, difference in changed if other != key],
            timezone=txn.timetable.clock.zone.key,
            warnings=warnings,
        )

    return call.write(decide)


def _of_scanner(event: Event, caller: Caller) -> Event:
    """With its station, which a token that has only one need not name."""
    if event.kind not in _FOR_SCANNERS:
        raise operators_only(f"the event {event.kind}")
    if not event.station and len(caller.stations) > 1:
        if event.kind == EventKind.UNDO:
            return event
        raise StatusError.of_field("station", "is required, as the token has several")
    station = event.station or min(caller.stations)
    caller.require_station(station)
    return replace(event, station=station)


def _authorize_undo(caller: Caller, event: RecordedEvent) -> None:
    is_own = event.recorded_by == caller.customer and event.station in caller.stations
    if not (caller.operates or (is_own and event.kind in _FOR_SCANNERS)):
        raise operators_only("undoing an event that the token could not have recorded")
