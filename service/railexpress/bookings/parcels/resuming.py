"""Putting a booking on legs for which it may have no room."""

from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.operations.transaction import Transaction


def resume(txn: Transaction, booking: Booking, ridden: int | None = None) -> None:
    """It keeps its legs if they still serve, and is otherwise rerouted or stranded. No other booking moves.

    It has begun to ride so many of them, by default as its scans and the clock say. Unlike a disruption, this
    forces nothing on a train: if a leg that has begun has no room or crew for it, it goes on from before
    that.
    """
    if booking.ends_off_trains:
        txn.put(booking, BookingChangeKind.SCANNED)
        return
    if not txn.timetable.published.has_ends(booking):
        waiting = replace(booking.without_legs(), found=booking.found)
        txn.put(waiting, BookingChangeKind.STRANDED)
        return
    present, begun = txn.get(booking.key), Rescue.of(txn, booking).ridden if ridden is None else ridden
    if present.scanned_delivery is not None or begun < present.scanned_legs:
        # What was allowed because it had no choice does not hold now that it has one.
        txn.release_room(present)
        txn.trim_allowances()
        txn.restore_room(present)
    short = set(txn.timetable.openings.short(txn.room).tolist())
    for count in range(begun, -1, -1):
        placed = txn.put(booking.seen_on_at_most(count), BookingChangeKind.SCANNED)
        rescue = Rescue(txn, placed, count)
        txn.release_room(placed)
        if rescue.sound and rescue.fits:
            rescue.keep()
        else:
            rescue.reroute()
        if txn.room.min(initial=0) >= 0 and short.issuperset(txn.timetable.openings.short(txn.room).tolist()):
            return
        if (at := booking.scanned_delivery) is not None:
            txn.put(booking.found_at_destination(at), BookingChangeKind.SCANNED)
            return
