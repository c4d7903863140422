"""A booking's history: its versions in the log, each with the event that made it."""

from collections.abc import Sequence
from typing import NamedTuple

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.domain.events import EventKind, RecordedEvent


class HistoryEntry(NamedTuple):
    booking: Booking
    event: RecordedEvent | None
    undone: bool


def history(versions: Sequence[Booking]) -> list[HistoryEntry]:
    events = [each.event or _before_schema_7(each) for each in versions]
    undone = {each.undoes for each in events if each}
    return [
        HistoryEntry(each, event, each.version in undone)
        for each, event in zip(versions, events, strict=True)
    ]


def _before_schema_7(booking: Booking) -> RecordedEvent | None:
    """The log had no events then, but a scan or a no-show shows in the change that it made."""
    if booking.last_change == BookingChangeKind.NO_SHOW:
        return RecordedEvent(EventKind.NO_SHOW, booking.version, booking.updated)
    if booking.last_change != BookingChangeKind.SCANNED:
        return None
    if booking.scanned_delivery is not None:
        return RecordedEvent(EventKind.DELIVERED, booking.version, booking.scanned_delivery)
    return RecordedEvent(EventKind.LOADED, booking.version, booking.updated, leg=booking.scanned_legs)
