"""Finding a way on for one booking whose itinerary no longer serves, in the room that is free."""

from collections.abc import Iterator
from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind
from railexpress.bookings.operations.transaction import Transaction
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.resources import Route

_FOR_EVER_MIN = 2.0**28
_PER_KG_AND_MINUTE = 1e6
"""A delay so costly that the earliest arrival wins, and cost only breaks ties."""


class Rescue:
    """A booking whose first `ridden` legs have begun. Those stay, though the last may end at another stop.

    It keeps the promise without an extra transfer, or else with one, or else arrives as early as it can.
    """

    def __init__(self, txn: Transaction, booking: Booking, ridden: int) -> None:
        self._txn, self.booking, self._timetable = txn, booking, txn.timetable
        self._router = txn.router(booking)
        self.route, self._ridden = txn.route(booking), ridden

    @classmethod
    def of(cls, txn: Transaction, booking: Booking) -> "Rescue":
        """The booking's legs must have the times from before the change that is being made.

        By the clock, a leg has begun if its loading had and still has, unless the leg before it has now
        turned out too late for it.
        """
        route, router = txn.route(booking), txn.router(booking)
        legs = txn.timetable.legs(route)
        missed = {each.leg for each in router.violations(route) if each.kind == ViolationKind.MISSED_LOADING}
        loading = [max(a.loading_start, b.loading_start) for a, b in zip(booking.legs, legs, strict=False)]
        ridden = min(booking.scanned_legs, len(route))
        while ridden < len(route) and loading[ridden] < txn.now:
            if ridden in missed and ridden and legs[ridden - 1].arrival > booking.legs[ridden - 1].arrival:
                break
            ridden += 1
        return cls(txn, booking, ridden)

    @property
    def priority(self) -> tuple[bool, bool, float, int, tuple[str, str]]:
        """Who gets room first: freight under way, then must-carry freight, then the most charge per kg."""
        booking, terms = self.booking, self.booking.terms
        charge_per_g = terms.charge / terms.load_g
        return not self._ridden, not terms.must_carry, -charge_per_g, booking.created, booking.key

    @property
    def sound(self) -> bool:
        """Whether it can still ride all its legs, given the room."""
        booking, route, ridden, timetable = self.booking, self.route, self._ridden, self._timetable
        if booking.scanned_delivery is not None:
            return True
        can_unload = timetable.schedule.can_unload
        if len(route) < len(booking.legs) or (ridden and not can_unload[route[ridden - 1][1]]):
            return False
        if ridden < len(route) and timetable.legs(route)[ridden].loading_start < self._txn.now:
            return False
        if booking.stranded:
            return ridden == len(route)
        found = self._router.violations(route)
        return all(each.leg < ridden or each.kind == ViolationKind.TOO_MANY_TRANSFERS for each in found)

    @property
    def fits(self) -> bool:
        """Whether there is room for it, once its own is released, on what lies ahead."""
        used = self._timetable.resources.of_route(self.route)
        return self.booking.scanned_delivery is not None or all(map(self._has_room, used))

    @property
    def delayed(self) -> bool:
        """Whether the change has made it later, and later than promised."""
        booking, arrival = self.booking, self._router.arrival(self.route)
        if arrival is None or booking.arrival is None or booking.scanned_delivery is not None:
            return False
        return arrival > max(booking.promised, booking.arrival) and not booking.terms.pinned

    def keep(self) -> None:
        """It stays on its rides, at their present times."""
        self._settle(self.route, BookingChangeKind.RETIMED)

    def reroute_if_earlier(self) -> None:
        """Takes another way only if that arrives earlier."""
        self._txn.release_room(self.booking)
        route = self._best(list(self._endings()))
        if route and (self._router.arrival(route) or 0) < (self._router.arrival(self.route) or 0):
            self._settle(route, BookingChangeKind.REROUTED)
        else:
            self.keep()

    def reroute(self) -> None:
        """Takes the best way on, or strands it."""
        self._txn.release_room(self.booking)
        endings = list(self._endings())
        if route := self._best(endings):
            same = route == self.route and self.booking.arrival
            self._settle(route, BookingChangeKind.RETIMED if same else BookingChangeKind.REROUTED)
        else:
            planned = self.route[: self._ridden]
            self._settle(planned if planned in endings else endings[0], BookingChangeKind.STRANDED)

    def _has_room(self, resource: int) -> bool:
        fits: bool = self._txn.room.item(resource) >= self.booking.terms.load_g
        return fits or self._timetable.has_passed(resource, self._txn.now)

    def _endings(self) -> Iterator[Route]:
        """Each way to end the legs that have begun, the earliest first. There is at least one."""
        ridden, timetable, now = self.route[: self._ridden], self._timetable, self._txn.now
        if not ridden:
            yield ridden
            return
        (board, alight), schedule = ridden[-1], timetable.schedule
        unloading, section = timetable.resources.unloading, timetable.resources.section
        if schedule.can_unload[alight] and timetable.has_passed(unloading[alight], now):
            yield ridden
            return
        last, end = board, schedule.run_first[schedule.call_run[board] + 1] - 1
        while last < end and self._rides_on(board, last):
            last += 1
        if last == board:
            yield ridden[:-1]
            return
        ahead = [call for call in range(board + 1, last) if not timetable.has_passed(section[call], now)]
        calls = [c for c in (*ahead, last) if schedule.can_unload[c] and self._has_room(unloading[c])]
        for call in calls or [last]:
            yield (*ridden[:-1], (board, call))

    def _rides_on(self, board: int, call: int) -> bool:
        """A section that is cancelled or closed is never ridden, even once its time has passed."""
        section, loading = self._timetable.resources.section[call], self._timetable.resources.loading[board]
        if not self._timetable.capacity[section]:
            return False
        return self._has_room(section) and (call > board or self._has_room(loading))

    def _best(self, endings: list[Route]) -> Route | None:
        promised, router = self.booking.promised, self._router
        for on_time, extra in ((True, 0), (True, 1), (False, 1)):
            routes = [route for ridden in endings if (route := self._onward(ridden, on_time, extra))]
            offers = [(router.offer(route), route) for route in routes]
            ranked = [(max(o.arrival, promised), o.cost + o.bid_price, route) for o, route in offers]
            if ranked and not (on_time and min(ranked)[0] > promised):
                return min(ranked)[2]
        return None

    def _onward(self, ridden: Route, on_time: bool, extra: int) -> Route | None:
        timetable, router, promised = self._timetable, self._router, self.booking.promised
        if router.arrival(ridden) is not None:
            return ridden
        query = router.query(promised if on_time else None)
        legs = max(timetable.schedule.max_legs - len(ridden), 0) + extra
        if not legs:
            return None
        if ridden:
            call = ridden[-1][1]
            station, ready = timetable.schedule.call_station.item(call), timetable.schedule.arrival.item(call)
            query = query._replace(origin=station, unloaded=True, ready=ready)
        if not on_time:
            penalty = query.weight_g / 1000 * _PER_KG_AND_MINUTE * _FOR_EVER_MIN
            due = timetable.clock.minute(promised)
            query = query._replace(due=due, penalty=penalty, critical_delay=_FOR_EVER_MIN)
        found = router.search(query._replace(max_legs=legs), self._txn.room)
        return (*ridden, *found[0]) if found else None

    def _settle(self, route: Route, change: BookingChangeKind) -> None:
        booking, ridden = self.booking, self._ridden
        stranded = change == BookingChangeKind.STRANDED or (
            change == BookingChangeKind.RETIMED and booking.stranded
        )
        # A leg that was being loaded may have been given up.
        if ridden and route[ridden - 1 :][:1] and route[ridden - 1][0] != self.route[ridden - 1][0]:
            ridden -= 1
        ridden = min(ridden, len(route))
        arrival = None if stranded else booking.scanned_delivery or self._router.arrival(route)
        forced = (
            each.kind
            for each in self._router.violations(route)
            if each.leg < ridden or each.kind == ViolationKind.TOO_MANY_TRANSFERS or booking.scanned_delivery
        )
        settled = replace(
            booking,
            legs=self._timetable.legs(route),
            arrival=arrival,
            scanned_legs=min(booking.scanned_legs, ridden),
            waivers=() if stranded else tuple(sorted(set(forced))),
        )
        if settled == self._txn.find(booking.key):
            self._txn.restore_room(booking)
        else:
            self._txn.put(settled, change)
