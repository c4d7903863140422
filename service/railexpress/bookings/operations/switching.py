"""Moving a ledger's bookings from one timetable to the next."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey, BookingState
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.transaction import LedgerState, Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.openings import calls_of
from railexpress.bookings.timetable.renumbering import Renumbering, same_connections
from railexpress.bookings.timetable.routing import Router
from railexpress.bookings.timetable.succession import Followed, Succession
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.call_index import RunName

_NOT_OF_A_STOP = (ViolationKind.BARRED_MODE, ViolationKind.TOO_MANY_TRANSFERS, ViolationKind.MISSES_DEADLINE)


class _Checked(NamedTuple):
    booking: Booking
    followed: Followed
    is_unbroken: bool


class Switch:
    """It remembers each booking's `check`, so that most can be made before the ledger is locked."""

    def __init__(self, old: LiveTimetable, new: LiveTimetable, succession: Succession) -> None:
        self.old, self.new, self.succession = old, new, succession
        self.renumbering = Renumbering(old.published, new.published)
        self._checked: dict[BookingKey, _Checked] = {}

    def doubtful(self, state: LedgerState) -> list[Booking]:
        """The remaining bookings that it may rename or break, other than by a lack of room."""
        old, new = self.old, self.new
        among: Iterable[Booking] = state.live.by_key.values()
        if old.record.day_starts and same_connections(old.schedule, new.schedule):
            changed = self.renumbering.changed_runs(old.schedule, new.schedule)
            among = state.live.on_runs(self.succession.changed.union(changed))
        return [each for each in among if each.is_live(new.record.since)]

    def check(self, booking: Booking) -> _Checked:
        checked = self._checked.get(booking.key)
        if not (checked and checked.booking is booking):
            followed = self.succession.follow(booking)
            checked = _Checked(booking, followed, _is_unbroken(self.new, followed.booking))
            self._checked[booking.key] = checked
        return checked

    def make(self, txn: Transaction) -> dict[BookingKey, set[RunName]]:
        """Gives the bookings that the stop at a cut has harmed, each with the new runs of those stops."""
        txn.switch(self.new)
        checked = list(map(self.check, self.doubtful(txn.state)))
        renamed = (each.followed.booking for each in checked if each.followed.booking is not each.booking)
        for booking in sorted(renamed, key=lambda each: each.key):
            txn.put(booking, BookingChangeKind.RENAMED)
        at_cuts = [each for each in checked if each.followed.cuts]
        short = set(txn.timetable.openings.short(txn.room).tolist() if at_cuts else ())
        failing = [(each, runs) for each in at_cuts if (runs := _failing_cuts(txn, each.followed, short))]
        broken = {each.booking.key for each in checked if not each.is_unbroken}
        broken.update(each.key for each in _overloading(txn))
        recover(txn, map(txn.get, broken), new_connections=True)
        return {each.booking.key: runs for each, runs in failing if _is_harmed(txn, each.booking)}


def _is_unbroken(timetable: LiveTimetable, booking: Booking) -> bool:
    """A quick test that spares most bookings the full one."""
    if booking.ends_off_trains or timetable.has_forgotten(booking):
        return True
    route, router = timetable.published.route(booking.legs), Router(timetable, booking.onward_terms, 0)
    same = timetable.legs(route) == booking.legs and router.arrival(route) == booking.arrival
    return same and not any(router.violations(route))


def _overloading(txn: Transaction) -> list[Booking]:
    """The bookings that use a resource which now has too much."""
    timetable, short = txn.timetable, set(np.flatnonzero(txn.room < 0).tolist())
    runs = {timetable.index.run_name(timetable.resources.call.item(each)) for each in short}
    uses = timetable.published.uses
    return [each for each in txn.on_runs(runs) if not short.isdisjoint(uses(txn.route(each), each.terms))]


def _failing_cuts(txn: Transaction, followed: Followed, short_of_crew: set[int]) -> set[RunName]:
    """The runs at whose cuts it may no longer be loaded or unloaded."""
    schedule, route, failing = txn.timetable.schedule, txn.route(followed.booking), set()
    violations = txn.router(followed.booking).violations(route)
    missed = {each.leg for each in violations if each.kind not in _NOT_OF_A_STOP}
    for position, call in enumerate(calls_of(route)):
        leg, alights = divmod(position, 2)
        handling = schedule.resources.unloading if alights else schedule.resources.loading
        is_barred = schedule.is_closed[call] or not schedule.can_unload[call] if alights else leg in missed
        if position in followed.cuts and (is_barred or txn.room[handling[call]] < 0 or call in short_of_crew):
            failing.add(txn.timetable.index.run_name(call))
    return failing


def _is_harmed(txn: Transaction, before: Booking) -> bool:
    """Whether it has lost its way or its promise, or has lost its ride though it is pinned or loaded."""
    after = txn.get(before.key)
    if before.arrival is None or after.arrival is None:
        return before.arrival is not None
    if after is before or after.last_change != BookingChangeKind.REROUTED:
        return False
    is_fixed = before.terms.pinned or before.state(txn.now) not in (BookingState.HELD, BookingState.BOOKED)
    return is_fixed or after.arrival > max(before.promised, before.arrival)
