"""A ledger in memory, and a change to it that is not yet made."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey
from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.domain.policy import LedgerPolicy
from railexpress.bookings.operations.live_bookings import NO_RUN, LiveBookings
from railexpress.bookings.store.codec import Encodings
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.openings import calls_of
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.bookings.timetable.renumbering import Renumbering
from railexpress.bookings.timetable.routing import Router
from railexpress.common.arrays import Indices, Longs
from railexpress.common.names import names_at, quoted
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.call_index import RunName
from railexpress.model.schedule.resources import Route


@dataclass(frozen=True, eq=False)
class LedgerState:
    """A ledger at one position of its log. `room` is what each resource can still take, as in `capacity_g`.

    Later states share and change `live`, so it matches this one only for as long as the ledger is locked.
    """

    position: int
    timetable: LiveTimetable
    room: Longs
    live: LiveBookings
    still_clock: int | None = None
    epoch: int = 0
    policy: LedgerPolicy = field(default_factory=LedgerPolicy)
    next_expiry: float = math.inf
    """That of `live` at this position."""

    def started_before(self, since: int) -> list[Booking]:
        """The bookings on runs that set out before this instant, among which are all that ended before it."""
        schedule, names = self.timetable.schedule, self.timetable.index.run_names
        early = schedule.clock.instants(schedule.departure[schedule.run_first[:-1]]) < since
        return self.live.on_runs([NO_RUN, *names_at(names, np.flatnonzero(early))])

    def retired_by(self, since: int) -> list[Booking]:
        """The bookings that become history if the ledger's `since` moves to this."""
        if since == self.timetable.record.since:
            return []
        return [each for each in self.started_before(since) if not each.is_live(since)]


class Difference(NamedTuple):
    before: Booking | None
    after: Booking


class OutdatedError(Exception):
    """The work that was done before the ledger was locked no longer serves, and must be done again."""


class Transaction:
    """Collects changes, and keeps `room` in step with them. `stored` finds bookings that are not live.

    A rescue uses only loadings that begin at least `notice_s` from now.
    """

    def __init__(
        self,
        state: LedgerState,
        now: float,
        stored: Callable[[Sequence[BookingKey]], Iterable[Booking]] = lambda _: (),
        notice_s: float = 0,
    ) -> None:
        self.state, self.now, self.notice_s = state, now, notice_s
        self.may_prepare_again = False
        self.versions: Callable[[BookingKey], Sequence[Booking]] = lambda _: ()
        """Reads a booking's changes from the log."""
        self.timetable, self.room, self.still_clock = state.timetable, state.room, state.still_clock
        self.policy = state.policy
        self.differences: dict[BookingKey, Difference] = {}
        self.encodings = Encodings()
        self._more_held_g = Counter[str]()
        self._stored = stored
        self._fetched: dict[BookingKey, Booking | None] = {}
        self._released: set[BookingKey] = set()

    def avoid_long_work(self) -> None:
        """Leaves the lock to prepare the write again. After a few such tries, the work is done under it."""
        if self.may_prepare_again:
            raise OutdatedError

    def fetch(self, keys: Iterable[BookingKey]) -> None:
        """Makes `find` quick for all of these."""
        if wanted := [key for key in keys if key not in self.state.live.by_key and key not in self._fetched]:
            self._fetched |= dict.fromkeys(wanted) | {each.key: each for each in self._stored(wanted)}

    def find(self, key: BookingKey) -> Booking | None:
        if key in self.differences:
            return self.differences[key].after
        self.fetch([key])
        return self.state.live.by_key.get(key) or self._fetched.get(key)

    def get(self, key: BookingKey) -> Booking:
        return self.find(key) or missing(key)

    def is_live(self, booking: Booking) -> bool:
        return booking.is_live(self.timetable.record.since)

    def stranded(self) -> list[Booking]:
        """With the changes so far."""
        changed = {key: after for key, (_, after) in self.differences.items()}
        return [each for each in (self.state.live.stranded | changed).values() if each.stranded]

    def held_g(self, customer: str) -> int:
        """The weight of this customer's holds, with the changes so far."""
        return self.state.live.held_g[customer] + self._more_held_g[customer]

    def on_runs(self, runs: Collection[RunName]) -> list[Booking]:
        """The live bookings that ride any of these, with the changes so far."""
        found = {each.key: each for each in self.state.live.on_runs(runs) if each.key not in self.differences}
        for key, (_, after) in self.differences.items():
            if any(leg[:2] in runs for leg in after.legs):
                found[key] = after
        return list(filter(self.is_live, found.values()))

    def short_of_crew(self) -> list[Booking]:
        """The bookings that work a call which is short of a crew."""
        return self.working(self.timetable.openings.short(self.room))

    def working(self, calls: Indices) -> list[Booking]:
        """The bookings that are loaded or unloaded at any of these calls."""
        if not (wanted := set(calls.tolist())):
            return []
        riding = self.on_runs(set(map(self.timetable.index.run_name, wanted)))
        return [each for each in riding if not wanted.isdisjoint(calls_of(self.route(each)))]

    def router(self, booking: Booking, notice_s: float = 0) -> Router:
        earliest = max(self.now + notice_s, booking.not_before, self.first_loading(is_held=booking.is_held))
        return Router(self.timetable, booking.onward_terms, earliest)

    def first_loading(self, *, is_held: bool) -> float:
        """The earliest that can be booked. A hold on a loading of this very second would have expired."""
        return int(self.now) + 1 if is_held else self.now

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
        """Makes this the booking of its key, as its next version. One that has no version yet is new."""
        earlier = self.differences.get(booking.key)
        current = self.find(booking.key)
        before = earlier.before if earlier else current
        booking = replace(
            booking,
            version=before.version + 1 if before else 1,
            last_change=change,
            created=before.created if before and booking.version else int(self.now),
            updated=int(self.now),
        )
        self.exchange(current, booking)
        self.differences[booking.key] = Difference(before, booking)
        return booking

    def exchange(self, old: Booking | None, new: Booking) -> None:
        if old:
            self.release_room(old)
            self._more_held_g[old.customer] -= old.is_held * old.terms.load_g
        self._more_held_g[new.customer] += new.is_held * new.terms.load_g
        self._released.discard(new.key)
        self._take(new, 1)

    def discard(self) -> None:
        """Forgets every change to the bookings and the trains."""
        self.timetable = self.state.timetable
        self.room, self.differences, self._released = self.state.room, {}, set()
        self._more_held_g.clear()

    def switch(self, timetable: LiveTimetable) -> None:
        """Puts other trains under the bookings, which may leave resources with less than no room.

        A new timetable must come before any change to a booking.
        """
        old, self.timetable = self.timetable, timetable
        loads = old.capacity - self.room
        if timetable.published is not old.published:
            loads = self._renumbered(loads, old.published, timetable.published)
        self.room = timetable.capacity - loads

    def trim_allowances(self) -> None:
        """Takes back what was allowed ahead for freight that has gone, so that no other takes its place."""
        timetable, record = self.timetable, self.timetable.record
        if not record.allowances:
            return
        allowed, load = list(timetable.published.numbered(record.allowances)), timetable.capacity - self.room
        needed = [
            (resource, value if timetable.has_passed(resource, self.now) else min(value, load.item(resource)))
            for resource, value in allowed
        ]
        if needed != allowed:
            kept = tuple(timetable.published.resource_value(*each) for each in needed if each[1])
            self.switch(timetable.under(replace(record, allowances=kept)))

    def _renumbered(self, loads: Longs, old: PublishedTimetable, new: PublishedTimetable) -> Longs:
        """Counts anew only the bookings whose rides may not be where they were, or that become history."""
        renumbering, live = Renumbering(old, new), self.state.live
        if not renumbering.same_resources:
            return new.loads(filter(self.is_live, live.by_key.values()))
        doubtful = live.on_runs(renumbering.unmatched)
        moved = {each.key: each for each in doubtful if self.is_live(each)} | live.stranded
        retired = self.state.retired_by(self.timetable.record.since)
        leaving = [each for each in retired if any(new.index.calls(*leg[:2]) for leg in each.legs)]
        staying: Longs = renumbering.carried(loads - old.loads([*moved.values(), *leaving]))
        return staying + new.loads(moved.values())

    def verify(self) -> None:
        """The last check before a commit."""
        if self._released or (self.room is not self.state.room and self.room.min(initial=0) < 0):
            raise AssertionError("a change would leave the ledger oversold, or a booking without its room")
        for booking in self.short_of_crew() if self.room is not self.state.room else ():
            if not (booking.stranded or ViolationKind.NO_CREW in booking.waivers):
                raise AssertionError("a change would leave a booking without a crew")

    def concluded(self, position: int, epoch: int = 0) -> LedgerState:
        """The state after these changes. It takes over the live bookings."""
        live = self.state.live
        for booking in self.state.retired_by(self.timetable.record.since):
            live.remove(booking.key)
        for key, (_, booking) in self.differences.items():
            if self.is_live(booking):
                live.put(booking)
            else:
                live.remove(key)
        return LedgerState(
            position, self.timetable, self.room, live, self.still_clock, epoch, self.policy, live.next_expiry
        )

    def _take(self, booking: Booking, sign: int) -> None:
        if self.is_live(booking):
            if self.room is self.state.room:
                self.room = self.room.copy()
            for resource, amount in self.timetable.published.uses(self.route(booking), booking.terms).items():
                self.room[resource] -= sign * amount


def missing(key: BookingKey) -> Booking:
    raise NotFoundError(f"customer {quoted(key[0])} has no booking with the reference {quoted(key[1])}")
