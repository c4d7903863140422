"""A booking's history as messages."""

from typing import Any

from railexpress.bookings.parcels.history import HistoryEntry
from railexpress.wire.bookings import enum_value, leg_fields, stamp
from railexpress_client import v1


def history_entry(entry: HistoryEntry) -> v1.HistoryEntry:
    booking = entry.booking
    return v1.HistoryEntry(
        version=booking.version,
        update_time=stamp(booking.updated),
        change=enum_value(v1.BookingChangeKind, booking.last_change),
        event=_event(entry),
        state=enum_value(v1.BookingState, booking.state(booking.updated)),
        legs=leg_fields(booking.legs),
        arrival=stamp(booking.arrival),
        stranded_at=booking.whereabouts if booking.stranded else "",
    )


def _event(entry: HistoryEntry) -> Any:
    if (event := entry.event) is None:
        return None
    return {
        **{name: getattr(event, name) for name in ("station", "leg", "note", "recorded_by")},
        "kind": enum_value(v1.EventKind, event.kind),
        "time": stamp(event.time),
        "undone": entry.undone,
        "undo_version": event.undoes,
    }
