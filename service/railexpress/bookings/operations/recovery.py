"""After the trains have changed: which bookings keep their rides, and in what order the rest are rescued."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.operations.manifest import verify_changes
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable, resources
from railexpress.model.schedule.network import Slot


def recover(draft: Transaction, touched: Iterable[Booking]) -> None:
    """Mends these bookings, which must include all that the change can have broken. No other is moved.

    Stranded bookings then get another try.
    """
    rescues = sorted((Rescue.of(draft, booking) for booking in touched), key=lambda each: each.rank)
    for rescue in rescues:
        draft.lift(rescue.booking)
    kept, broken = [], []
    for rescue in rescues:
        if rescue.sound and rescue.fits:
            draft.restore(rescue.booking)
            kept.append(rescue)
        else:
            broken.append(rescue)
    for rescue in broken:
        rescue.reroute()
    for rescue in kept:
        if rescue.delayed:
            rescue.hasten()
        else:
            rescue.keep()
    done = {rescue.booking.key for rescue in broken}
    rescue_stranded(draft, (each for each in draft.bookings() if each.key not in done))
    _allow_what_is_forced(draft, rescues)
    verify_changes(draft)


def rescue_stranded(draft: Transaction, bookings: Iterable[Booking]) -> None:
    stranded = [draft.get(each.key) for each in bookings if each.stranded]
    for rescue in sorted(
        (Rescue(draft, each, len(each.legs)) for each in stranded), key=lambda each: each.rank
    ):
        rescue.reroute()


def _allow_what_is_forced(draft: Transaction, rescues: list[Rescue]) -> None:
    """Records the overloads that no choice could avoid. Any other is a bug, and stops the commit."""
    railway = draft.railway
    short = np.flatnonzero(draft.room < 0).tolist()
    if not short:
        return
    scanned = [each for each in rescues if each.booking.scanned_delivery is not None]
    delivered = {resource for each in scanned for resource in resources(each.route)}
    forced = [
        railway.timetable.figure(each, railway.capacity.item(each) - draft.room.item(each))
        for each in short
        if railway.has_passed(each, draft.now) or each % len(Slot) == Slot.UNLOADING or each in delivered
    ]
    record = replace(railway.record, allowances=(*railway.record.allowances, *forced))
    draft.switch(LiveTimetable(railway.timetable, record, railway.prices))
