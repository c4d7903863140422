"""After the trains have changed: which bookings keep their rides, and in what order the rest are rescued."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.operations.manifest import verify_changes
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.operations.stranded import rescue_stranded
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable


def recover(
    txn: Transaction, touched: Iterable[Booking], *, new_connections: bool, retimed: range | None = None
) -> None:
    """Repairs these bookings, which must include all that the change can have broken. No other is moved.

    Stranded bookings then get the room that is freed, and the run with the `retimed` calls. All of them get
    another try if there may be other `new_connections`.
    """
    touched = (each for each in touched if not each.stranded or txn.timetable.published.knows(each))
    rescues = sorted((Rescue.of(txn, booking) for booking in touched), key=lambda each: each.priority)
    for rescue in rescues:
        txn.release_room(rescue.booking)
    kept, broken = [], []
    for rescue in rescues:
        if rescue.sound and rescue.fits:
            txn.restore_room(rescue.booking)
            kept.append(rescue)
        else:
            broken.append(rescue)
    for rescue in broken:
        rescue.reroute()
    for rescue in kept:
        if rescue.delayed:
            rescue.reroute_if_earlier()
        else:
            rescue.keep()
    rescue_stranded(txn, every=new_connections, retimed=retimed)
    _allow_what_is_forced(txn, rescues)
    verify_changes(txn)


def _allow_what_is_forced(txn: Transaction, rescues: list[Rescue]) -> None:
    """Records the overloads that no choice could avoid. Any other is a bug, and stops the commit."""
    timetable = txn.timetable
    short = np.flatnonzero(txn.room < 0).tolist()
    if not short:
        return
    scanned = [each for each in rescues if each.booking.scanned_delivery is not None]
    unavoidable = {resource for each in scanned for resource in timetable.resources.of_route(each.route)}
    unavoidable.update(np.intersect1d(short, timetable.resources.unloading).tolist())
    forced = [
        timetable.published.resource_value(each, timetable.capacity.item(each) - txn.room.item(each))
        for each in short
        if timetable.has_passed(each, txn.now) or each in unavoidable
    ]
    record = replace(timetable.record, allowances=(*timetable.record.allowances, *forced))
    txn.switch(LiveTimetable(timetable.published, record, timetable.prices))
