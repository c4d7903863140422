"""Finding a way on for one booking whose itinerary no longer serves, in the room that is free."""

from collections.abc import Iterator
from dataclasses import replace

from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.openings import calls_of
from railexpress.model.evaluation.route_check import LegViolation, transfer_time
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.resources import Route

Priority = tuple[bool, bool, float, int, BookingKey]


def priority(booking: Booking, ridden: int) -> Priority:
    """Who gets room first: freight under way, then must-carry freight, then the most charge per kg."""
    terms = booking.terms
    return (
        not (ridden or booking.found),
        not terms.must_carry,
        -terms.charge / terms.load_g,
        booking.created,
        booking.key,
    )


def _disproved(txn: Transaction, booking: Booking, route: Route) -> set[LegViolation]:
    """The connection that it misses by its train's times, if it was seen off that train in time for it."""
    leg, seen, schedule = booking.unloaded_legs, booking.last_seen, txn.timetable.schedule
    if not (seen and 0 < leg < len(route) and seen.station == booking.legs[leg - 1].to_station):
        return set()
    alight, board = route[leg - 1][1], route[leg][0]
    latest = schedule.loading_start.item(board) - transfer_time(schedule, alight, board)[0]
    if seen.time > schedule.clock.instant(latest):
        return set()
    found = txn.router(booking).violations(route)
    return {each for each in found if each[:2] == (leg, ViolationKind.MISSED_LOADING)}


class Rescue:
    """A booking whose first `ridden` legs have begun. Those stay, though the last may end at another stop.

    It keeps the promise without an extra transfer, or else with one, or else arrives as early as it can. The
    only loading that it may use within the notice is the next one of its own. Freight that is aboard is
    unloaded at a closed station, or without a crew, only if its run has no stop ahead that can be worked.
    """

    def __init__(self, txn: Transaction, booking: Booking, ridden: int) -> None:
        self._txn, self.booking, self._timetable = txn, booking, txn.timetable
        self._router = txn.router(booking, txn.notice_s)
        self.route, self._ridden = txn.route(booking), ridden

    @classmethod
    def of(cls, txn: Transaction, booking: Booking) -> "Rescue":
        """The booking's legs must have the times from before the change that is being made.

        By the clock, a leg has begun if its loading had and still has, unless the leg before it has now
        turned out too late for it, or the train skips that stop.
        """
        route, router = txn.route(booking), txn.router(booking)
        legs = txn.timetable.legs(route)
        missed = {each.leg for each in router.violations(route) if each.kind == ViolationKind.MISSED_LOADING}
        missed -= {each.leg for each in _disproved(txn, booking, route)}
        loading = [max(a.loading_start, b.loading_start) for a, b in zip(booking.legs, legs, strict=False)]
        ridden = min(booking.scanned_legs, len(route))
        while ridden < len(route) and loading[ridden] < txn.now:
            if txn.timetable.feeds.barred[route[ridden][0], 1]:
                break
            if ridden in missed and ridden and legs[ridden - 1].arrival > booking.legs[ridden - 1].arrival:
                break
            ridden += 1
        return cls(txn, booking, ridden)

    @property
    def ridden(self) -> int:
        return self._ridden

    @property
    def priority(self) -> Priority:
        return priority(self.booking, self._ridden)

    @property
    def sound(self) -> bool:
        """Whether it can still ride all its legs, given the room."""
        booking, route, ridden, timetable = self.booking, self.route, self._ridden, self._timetable
        if booking.scanned_delivery is not None:
            return True
        can_unload = timetable.schedule.can_unload
        if len(route) < len(booking.legs) or (
            ridden > booking.unloaded_legs and not can_unload[route[ridden - 1][1]]
        ):
            return False
        if ridden < len(route) and timetable.legs(route)[ridden].loading_start < self._txn.now:
            return False
        if booking.stranded:
            return ridden == len(route)
        found = set(self._router.violations(route)) - _disproved(self._txn, booking, route)
        return all(each.leg < ridden or each.kind == ViolationKind.TOO_MANY_TRANSFERS for each in found)

    @property
    def fits(self) -> bool:
        """Whether there are room and crews for it, once its own are released, on what lies ahead."""
        terms, uses = self.booking.terms, self._timetable.published.uses
        used, ahead = uses(self.route, terms), uses(self.route[len(self.fixed_legs) :], terms)
        return all(self._has_room(each, used[each]) for each in ahead) and self.has_crews

    @property
    def has_crews(self) -> bool:
        """Whether each call ahead can be worked, once its own room is released, or else cannot be avoided."""
        route, ridden = self.route, self._ridden
        if self.booking.scanned_delivery is not None:
            return True
        if not self._can_work(calls_of(route[ridden:]), route):
            return False
        return (
            not ridden or self._can_work([route[ridden - 1][1]], route) or route[:ridden] in self._endings()
        )

    @property
    def fixed_legs(self) -> Route:
        """Those that nothing can change any more, as the freight has left them."""
        if self.booking.scanned_delivery is not None:
            return self.route
        ridden = self.route[: self._ridden]
        return ridden if ridden and self._is_unloaded(ridden[-1][1]) else ridden[:-1]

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

    def can_go_on(self) -> bool:
        """Whether `reroute` would find a way. It changes nothing."""
        self._txn.release_room(self.booking)
        found = any(self._onward(ridden, on_time=False, extra=1) for ridden in self._endings())
        self._txn.restore_room(self.booking)
        return found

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

    def _has_room(self, resource: int, amount: int | None = None) -> bool:
        fits: bool = self._txn.room.item(resource) >= (amount or self.booking.terms.load_g)
        return fits or self._timetable.has_passed(resource, self._txn.now)

    def _can_work(self, calls: list[int], route: Route) -> bool:
        return self._router.can_work(calls, route, self._txn.room)

    def _is_unloaded(self, alight: int) -> bool:
        """From the last leg that has begun."""
        if self.booking.unloaded_legs >= self._ridden:
            return True
        schedule = self._timetable.schedule
        arrival = schedule.clock.instant(schedule.arrival.item(alight))
        return bool(schedule.can_unload[alight]) and arrival < self._txn.now

    def _endings(self) -> Iterator[Route]:
        """Each way to end the legs that have begun, the earliest first. There is at least one."""
        ridden, timetable, now = self.route[: self._ridden], self._timetable, self._txn.now
        if not ridden:
            yield ridden
            return
        board, alight = ridden[-1]
        if self._is_unloaded(alight):
            yield ridden
            return
        last, calls = self._reach(board)
        workable = [call for call in calls if self._can_work([call], (*ridden[:-1], (board, call)))]
        has_left = timetable.has_passed(timetable.resources.section[board], now)
        if last == board or (calls and not workable and not has_left):
            yield ridden[:-1]
            return
        for call in workable or [alight if alight in calls else max(calls, default=last)]:
            yield (*ridden[:-1], (board, call))

    def _with_next_loading(self, endings: list[Route]) -> Iterator[Route]:
        """Each way to end its next leg, if that loads within the notice and can still be boarded."""
        ridden, route, router = self._ridden, self.route, self._router
        if ridden == len(route) or route[:ridden] not in endings:
            return
        board, loading = route[ridden][0], self._timetable.legs(route)[ridden].loading_start
        setting_out = loading if ridden else router.setting_out(route)
        if loading >= max(self._txn.now, self.booking.not_before) and setting_out < router.now:
            for call in self._reach(board)[1]:
                longer = (*route[:ridden], (board, call))
                found = (each for each in router.violations(longer) if each.leg == ridden)
                allowed = all(each.kind == ViolationKind.TOO_MANY_TRANSFERS for each in found)
                if allowed and self._can_work([board, call], longer):
                    yield longer

    def _reach(self, board: int) -> tuple[int, list[int]]:
        """The last call that it can ride to from this one, and those ahead where it can be unloaded."""
        timetable, schedule, now = self._timetable, self._timetable.schedule, self._txn.now
        unloading, section = timetable.resources.unloading, timetable.resources.section
        last, end = board, schedule.run_first[schedule.call_run[board] + 1] - 1
        while last < end and self._rides_on(board, last):
            last += 1
        ahead = [
            c for c in range(board + 1, last + 1) if c == last or not timetable.has_passed(section[c], now)
        ]
        return last, [c for c in ahead if schedule.can_unload[c] and self._has_room(unloading[c])]

    def _rides_on(self, board: int, call: int) -> bool:
        """A section that is cancelled or closed is never ridden, even once its time has passed."""
        resources, further = self._timetable.resources, self._timetable.published.further(self.booking.terms)
        section, loading = resources.section[call], resources.loading[board]
        if not self._timetable.capacity[section]:
            return False
        if not all(self._has_room(resources.in_dimension[each, call], amount) for each, amount in further):
            return False
        return self._has_room(section) and (call > board or self._has_room(loading))

    def _best(self, endings: list[Route]) -> Route | None:
        promised, router = self.booking.promised, self._router
        endings = [*endings, *self._with_next_loading(endings)]
        for on_time, extra in ((True, 0), (True, 1), (False, 1)):
            routes = [route for ridden in endings if (route := self._onward(ridden, on_time, extra))]
            offers = [(router.offer(route, self._txn.room), route) for route in routes]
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
            query = query._replace(origin=station, unloaded_at=call, ready=ready)
        if not on_time:
            query = query.earliest_after(timetable.clock.minute(promised))
        found = router.search(query._replace(max_legs=legs), self._txn.room, 1, ridden)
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
        forced = {
            each.kind
            for each in self._router.violations(route)
            if each.leg < ridden or each.kind == ViolationKind.TOO_MANY_TRANSFERS or booking.scanned_delivery
        }
        forced.update(each.kind for each in _disproved(self._txn, booking, route))
        openings = self._timetable.openings
        if openings.limits_crews:
            self._txn.release_room(booking)
            if openings.would_be_short(calls_of(route), self._txn.room):
                forced.add(ViolationKind.NO_CREW)
        settled = replace(
            booking.seen_on_at_most(ridden),
            legs=self._timetable.legs(route),
            arrival=arrival,
            waivers=() if stranded else tuple(sorted(forced)),
        )
        if booking.scanned_delivery is not None and len(route) < len(booking.legs):
            settled = booking.found_at_destination(booking.scanned_delivery)
        if settled == self._txn.find(booking.key):
            self._txn.restore_room(booking)
        elif change == BookingChangeKind.RETIMED and booking.key in self._txn.differences:
            self._txn.put(settled, booking.last_change)
        else:
            self._txn.put(settled, change)
