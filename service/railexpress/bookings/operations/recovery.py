"""After the trains have changed: which bookings keep their rides, and in what order the rest are rescued."""

from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.operations.manifest import verify_changes
from railexpress.bookings.operations.rescue import Rescue
from railexpress.bookings.operations.stranded import rescue_stranded
from railexpress.bookings.operations.transaction import Transaction
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.resources import Route


def recover(
    txn: Transaction,
    touched: Iterable[Booking],
    *,
    new_connections: bool,
    retimed: range | None = None,
    hastened: Collection[Booking] = (),
) -> None:
    """Repairs these bookings, which must include all that the change can have broken, other than by taking
    their crews. No other is moved unless it is short of a crew, or is to be `hastened` and can arrive
    earlier.

    Stranded bookings then get the room that is freed, and the run with the `retimed` calls. All of them get
    another try if there may be other `new_connections`.
    """
    rescues = _rescues(txn, {each.key: each for each in (*touched, *hastened, *txn.short_of_crew())}.values())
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
    hasten = {each.key for each in hastened}
    for rescue in kept:
        if rescue.delayed or rescue.booking.key in hasten:
            rescue.reroute_if_earlier()
        else:
            rescue.keep()
    _give_way(txn)
    rescue_stranded(txn, every=new_connections, retimed=retimed)
    _allow_what_is_forced(txn, rescues)
    verify_changes(txn)


def _rescues(txn: Transaction, bookings: Iterable[Booking]) -> list[Rescue]:
    """In the order of their priority."""
    known = (each for each in bookings if not txn.timetable.has_forgotten(each))
    return sorted((Rescue.of(txn, booking) for booking in known), key=lambda each: each.priority)


def _give_way(txn: Transaction) -> None:
    """Freight that had no choice may have taken a crew. Whatever has a choice then does without that crew.

    Only those that are still short of one afterwards keep a waiver for it.
    """
    concerned: set[BookingKey] = set()
    moved: set[tuple[BookingKey, Route]] = set()
    count = -1
    while count < len(moved):
        count = len(moved)
        for rescue in reversed(_rescues(txn, txn.short_of_crew())):
            booking = rescue.booking
            concerned.add(booking.key)
            txn.release_room(booking)
            if (booking.key, rescue.route) in moved or rescue.has_crews:
                txn.restore_room(booking)
            else:
                moved.add((booking.key, rescue.route))
                rescue.reroute()
    concerned.update(
        key for key, (_, after) in txn.differences.items() if ViolationKind.NO_CREW in after.waivers
    )
    for rescue in _rescues(txn, map(txn.get, concerned)):
        rescue.keep()


def _allow_what_is_forced(txn: Transaction, rescues: list[Rescue]) -> None:
    """Records the overloads that no choice could avoid. Any other is a bug, and stops the commit."""
    timetable = txn.timetable
    short = np.flatnonzero(txn.room < 0).tolist()
    if not short:
        return
    uses = timetable.published.uses
    unavoidable = {resource for each in rescues for resource in uses(each.fixed_legs, each.booking.terms)}
    unavoidable.update(np.intersect1d(short, timetable.resources.unloading).tolist())
    forced = [
        timetable.published.resource_value(each, timetable.capacity.item(each) - txn.room.item(each))
        for each in short
        if timetable.has_passed(each, txn.now) or each in unavoidable
    ]
    record = replace(timetable.record, allowances=(*timetable.record.allowances, *forced))
    txn.switch(timetable.under(record))
