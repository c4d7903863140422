"""Trying stranded bookings again.

Every write leaves stranded only what has no way on, and the passing of time opens no way. So a write need
try only those that it may have helped, and bookings that wait alike can be ruled out by a single search.
"""

import math
from collections import defaultdict
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.operations.manifest import verify_changes
from railexpress.bookings.operations.rescue import Rescue, priority
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.openings import OpenFacilities
from railexpress.bookings.timetable.reach import NEVER, reach
from railexpress.common.arrays import Longs, millionths


def set_notice(txn: Transaction, notice_s: float) -> bool:
    """Replaces the server's notice for this write. True if it opens loadings that were withheld so far."""
    before, until = txn.timetable.record.withheld_until, math.ceil(txn.now + notice_s)
    sooner = notice_s < txn.notice_s or until < before
    if (withheld := until if notice_s > txn.notice_s else 0) != before:
        txn.timetable = txn.timetable.withholding(withheld)
    txn.notice_s = notice_s
    return sooner


def use_freed_room(txn: Transaction) -> None:
    """Gives stranded bookings the room that a change to one booking has freed."""
    if rescue_stranded(txn, every=False):
        verify_changes(txn)


def rescue_stranded(txn: Transaction, *, every: bool, retimed: range | None = None) -> bool:
    """Tries `every` one, or else those that this write may have helped. True if any went on.

    Those are the newly stranded, and those that the freed room or the run of the `retimed` calls could take.
    A crew that is freed may help any.
    """
    txn.trim_allowances()
    rescued, waiting = False, txn.stranded()
    if not every:
        new = [each for each in waiting if each.key in txn.differences]
        old = [each for each in waiting if each.key not in txn.differences]
        helped = _newly_fitting(txn, txn.state.room, old) + _within_reach(txn, retimed, old)
        if old and _frees_crew(txn, txn.state.timetable.openings, txn.state.room, retimed):
            helped = old
        waiting = new + list({each.key: each for each in helped}.values())
    while waiting:
        before = txn.room.copy()
        rescued |= _rescue(txn, waiting)
        # Freight that was aboard may have left its train sooner.
        waiting = txn.stranded()
        if not _frees_crew(txn, txn.timetable.openings, before):
            waiting = _newly_fitting(txn, before, waiting)
    return rescued


def _frees_crew(
    txn: Transaction, openings: OpenFacilities, before: Longs, retimed: range | None = None
) -> bool:
    """Whether a call that was worked `before`, at a station with a limit on crews, has moved or closed."""
    if not openings.limits_crews:
        return False
    still = txn.timetable.openings.worked(txn.room)
    if retimed:
        still[retimed.start : retimed.stop] = False
    return bool(openings.has_crew_limit[openings.worked(before) & ~still].any())


def _newly_fitting(txn: Transaction, before: Longs, bookings: list[Booking]) -> list[Booking]:
    """Those that fit a resource ahead which had too little room for them before."""
    if not bookings:
        return []
    timetable, freed = txn.timetable, np.flatnonzero(txn.room > before)
    freed = freed[timetable.clock.instants(timetable.schedule.resource_time[freed]) >= txn.now]
    resources, fits = timetable.resources, np.zeros(len(bookings), np.bool_)
    for dimension in np.unique(resources.dimension[freed]).tolist():
        if dimension < 0:
            loads = [each.terms.load_g for each in bookings]
        else:
            loads = [millionths(each.terms.load_in(resources.dimensions[dimension])) for each in bookings]
        alike = freed[resources.dimension[freed] == dimension]
        too_small, still = (np.searchsorted(np.sort(room[alike]), loads) for room in (before, txn.room))
        fits |= too_small > still
    return [bookings[row] for row in np.flatnonzero(fits).tolist()]


def _within_reach(txn: Transaction, calls: range | None, bookings: list[Booking]) -> list[Booking]:
    """Those that could use the run with these calls, and those that may yet leave a train at any stop."""
    if not (calls and bookings):
        return []
    schedule, clock = txn.timetable.schedule, txn.timetable.clock
    lightest_g, place = min(each.terms.load_g for each in bookings), schedule.location_numbers
    set_out_by, arrival = reach(schedule, calls, txn.room >= lightest_g, clock.minute(txn.now))

    def could_use(booking: Booking) -> bool:
        terms, start = booking.terms, place.get(booking.whereabouts)
        if start is None or (end := place.get(terms.destination)) is None:
            return False
        latest = NEVER - 1 if terms.deadline is None else clock.minute(terms.deadline)
        on_hand = booking.legs[-1].arrival if booking.legs else booking.onward_terms.ready
        return bool(arrival[end] <= latest and set_out_by[start] >= clock.minute(on_hand))

    return [each for each in bookings if _may_ride_on(each, txn.now) or could_use(each)]


def _may_ride_on(booking: Booking, now: float) -> bool:
    return len(booking.legs) > booking.unloaded_legs and booking.legs[-1].arrival >= now


def _rescue(txn: Transaction, bookings: list[Booking]) -> bool:
    alike = defaultdict[Hashable, list[Booking]](list)
    for booking in bookings:
        if (deadline := booking.terms.deadline) is None or deadline >= txn.now:
            alike[_situation(txn, booking)].append(booking)
    hopeful = [group for each in alike.values() if (group := _Group(txn, each)).has_hope]
    queue = [(booking, group) for group in hopeful for booking in group.bookings]
    rescued = False
    for booking, group in sorted(queue, key=lambda each: priority(each[0], len(each[0].legs))):
        if booking.terms.load_g < group.too_heavy_g and txn.timetable.published.knows(booking):
            Rescue(txn, booking, len(booking.legs)).reroute()
            if txn.get(booking.key).stranded:
                group.try_weight_of(txn.get(booking.key))
            else:
                rescued = True
    return rescued


def _situation(txn: Transaction, booking: Booking) -> Hashable:
    """All that decides whether it has a way on, but for its weight and its times.

    Under working rules, freight that is aboard is like no other: it may be all that keeps a crew at its call.
    """
    terms, timetable, aboard = booking.terms, txn.timetable, _may_ride_on(booking, txn.now)
    if aboard and timetable.schedule.has_working_rules:
        return booking.key
    where = booking.legs[-1] if aboard else booking.whereabouts
    return where, len(booking.legs), terms.destination, terms.barred_modes, timetable.published.further(terms)


class _Group:
    """Bookings in one situation. None that weighs `too_heavy_g` or more has a way on."""

    def __init__(self, txn: Transaction, bookings: list[Booking]) -> None:
        self._txn, self.bookings, self.too_heavy_g = txn, bookings, math.inf
        deadlines = [each.terms.deadline for each in bookings]
        self._deadline = None if None in deadlines else max(filter(None, deadlines))
        self._ready = min(each.onward_terms.ready for each in bookings)
        self._not_before = min(each.not_before for each in bookings)
        self._first_there = min(bookings, key=lambda each: each.legs[-1].arrival if each.legs else 0)
        self.try_weight_of(min(bookings, key=lambda each: each.terms.load_g))

    @property
    def has_hope(self) -> bool:
        return self.too_heavy_g == math.inf

    def try_weight_of(self, booking: Booking) -> None:
        """Searches for its weight with the most favourable times that any of the group has."""
        terms = booking.onward_terms._replace(ready=self._ready, deadline=self._deadline)
        easiest = replace(self._first_there, terms=terms, found=None, not_before=self._not_before)
        if (
            self._txn.timetable.published.knows(easiest)
            and not Rescue(self._txn, easiest, len(easiest.legs)).can_go_on()
        ):
            self.too_heavy_g = terms.load_g
