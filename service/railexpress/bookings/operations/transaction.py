"""A ledger in memory, and a change to it that is not yet made."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey
from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.routing import Router
from railexpress.common.arrays import Longs
from railexpress.common.names import quoted
from railexpress.model.schedule.resources import Route


@dataclass(frozen=True, eq=False)
class LedgerState:
    """A ledger at one position of its log. `room` is the grams that each resource can still take.

    `live` holds the bookings that are neither cancelled nor history. Later states share and change it, so
    it matches this one only for as long as the ledger is locked.
    """

    position: int
    timetable: LiveTimetable
    room: Longs
    live: dict[BookingKey, Booking]
    still_clock: int | None = None


class Difference(NamedTuple):
    before: Booking | None
    after: Booking


def free_room(timetable: LiveTimetable, bookings: Iterable[Booking]) -> Longs:
    route = timetable.published.route
    legs = [(*calls, each.terms.load_g) for each in bookings for calls in route(each.legs)]
    return timetable.capacity - timetable.resources.loads(*np.array(legs, dtype=np.int64).reshape(-1, 3).T)


class Transaction:
    """Collects changes, and keeps `room` in step with them. `stored` finds a booking that is not live."""

    def __init__(
        self,
        state: LedgerState,
        now: float,
        stored: Callable[[BookingKey], Booking | None] = lambda _: None,
    ) -> None:
        self.state, self.now = state, now
        self.timetable, self.room, self.still_clock = state.timetable, state.room, state.still_clock
        self.differences: dict[BookingKey, Difference] = {}
        self._stored = stored
        self._released: set[BookingKey] = set()

    def find(self, key: BookingKey) -> Booking | None:
        if key in self.differences:
            return self.differences[key].after
        return self.state.live.get(key) or self._stored(key)

    def get(self, key: BookingKey) -> Booking:
        return self.find(key) or missing(key)

    def is_live(self, booking: Booking) -> bool:
        return not booking.cancelled and booking.ends >= self.timetable.record.since

    def bookings(self) -> Iterator[Booking]:
        """The live bookings as they were before this transaction."""
        return (each for each in self.state.live.values() if self.is_live(each))

    def router(self, booking: Booking, notice_s: float = 0) -> Router:
        return Router(self.timetable, booking.terms, max(self.now + notice_s, booking.not_before))

    def route(self, booking: Booking) -> Route:
        return self.timetable.published.route(booking.legs)

    def release_room(self, booking: Booking) -> None:
        """Frees a booking's room until it is restored or put."""
        if booking.key not in self._released:
            self._released.add(booking.key)
            self._take(booking, -1)

    def restore_room(self, booking: Booking) -> None:
        if booking.key in self._released:
            self._released.remove(booking.key)
            self._take(booking, 1)

    def put(self, booking: Booking, change: BookingChangeKind) -> Booking:
        """Makes this the booking of its key, as its next version."""
        earlier = self.differences.get(booking.key)
        current = self.find(booking.key) if booking.version else None
        before = earlier.before if earlier else current
        booking = replace(
            booking,
            version=before.version + 1 if before else 1,
            last_change=change,
            created=before.created if before else int(self.now),
            updated=int(self.now),
        )
        self.exchange(current, booking)
        self.differences[booking.key] = Difference(before, booking)
        return booking

    def exchange(self, old: Booking | None, new: Booking) -> None:
        if old:
            self.release_room(old)
        self._released.discard(new.key)
        self._take(new, 1)

    def discard(self) -> None:
        """Forgets every change to bookings."""
        self.room, self.differences, self._released = self.state.room, {}, set()

    def switch(self, timetable: LiveTimetable) -> None:
        """Puts other trains under the bookings, which may leave resources with less than no room.

        A new timetable must come before any change to a booking.
        """
        old, self.timetable = self.timetable, timetable
        if timetable.published is old.published:
            self.room = self.room + (timetable.capacity - old.capacity)
        else:
            self.room = free_room(timetable, self.bookings())

    def verify(self) -> None:
        """The last check before a commit."""
        if self._released or (self.room is not self.state.room and self.room.min(initial=0) < 0):
            raise AssertionError("a change would leave the ledger oversold, or a booking without its room")

    def concluded(self, position: int) -> LedgerState:
        """The state after these changes. It takes over the live bookings."""
        live = self.state.live
        if self.timetable.record.since != self.state.timetable.record.since:
            live = {each.key: each for each in self.bookings()}
        for key, (_, booking) in self.differences.items():
            if self.is_live(booking):
                live[key] = booking
            else:
                live.pop(key, None)
        return LedgerState(position, self.timetable, self.room, live, self.still_clock)

    def _take(self, booking: Booking, sign: int) -> None:
        if self.is_live(booking):
            if self.room is self.state.room:
                self.room = self.room.copy()
            used = self.timetable.resources.of_route(self.route(booking))
            np.subtract.at(self.room, used, sign * booking.terms.load_g)


def missing(key: BookingKey) -> Booking:
    raise NotFoundError(f"customer {quoted(key[0])} has no booking with the reference {quoted(key[1])}")
