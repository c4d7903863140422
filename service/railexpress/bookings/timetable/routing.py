"""One shipment's routes: finding them, checking them and saying what they are worth."""

from collections.abc import Iterator
from typing import NamedTuple

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms
from railexpress.bookings.domain.refusals import FullResource, RefusalReason, Refused
from railexpress.bookings.timetable.live import LiveTimetable, resources
from railexpress.common.arrays import Longs
from railexpress.common.names import quoted
from railexpress.model.results.types import ResourceKind, ViolationKind
from railexpress.model.schedule.network import Slot
from railexpress.solvers.problem.items import NO_DEADLINE
from railexpress.solvers.routing.quote import Route, RouteQuery

_Hop = tuple[int, float]
"""The minutes and the cost per kg of a move off the rails."""


class LegViolation(NamedTuple):
    """A rule that a route breaks, at its leg of this position."""

    leg: int
    kind: ViolationKind
    message: str


class Offer(NamedTuple):
    legs: tuple[BookedLeg, ...]
    arrival: int
    cost: float
    bid_price: float
    accept: bool


class Router:
    """Routes for one shipment. Its checks share no code with the kernel, whose answers must pass them too."""

    def __init__(self, timetable: LiveTimetable, terms: BookedTerms, now: float) -> None:
        self.timetable, self.terms, self.now = timetable, terms, now
        self._network, self._published = timetable.network, timetable.published

    def query(self, latest: float | None = None) -> RouteQuery:
        """From its origin, to arrive by `latest` and by its deadline."""
        timetable, terms, locations = self.timetable, self.terms, self._network.location_numbers
        bounds = (timetable.minute(each // 60 * 60) for each in (latest, terms.deadline) if each is not None)
        return RouteQuery(
            origin=locations[terms.origin],
            unloaded=False,
            destination=locations[terms.destination],
            ready=timetable.minute(terms.ready),
            not_before=timetable.minute(self.now),
            due=timetable.minute(terms.due),
            deadline=min(bounds, default=NO_DEADLINE),
            weight_g=terms.weight_g,
            penalty=terms.max_penalty,
            critical_delay=terms.critical_delay_min,
            barred_modes=self._published.mode_mask(terms.barred_modes),
            max_legs=timetable.max_legs,
        )

    def search(self, query: RouteQuery, room: Longs, limit: int = 1) -> list[Route]:
        return self.timetable.quoter.find(query, self.timetable.priced_cost, room, limit)

    def best(self, room: Longs, limit: int = 1, latest: float | None = None) -> list[Route]:
        """The best routes that have room. Raises Refused, with the cause, if there is none."""
        query, capacity = self.query(latest), self.timetable.capacity
        if routes := self.search(query, room, limit):
            return routes
        if routes := self.search(query, capacity):
            self.check_room(routes[0], room)
        if latest is not None and (routes := self.search(self.query(), room)):
            raise self._late(self.arrival(routes[0]) or 0)
        if latest is not None and (routes := self.search(self.query(), capacity)):
            self.check_room(routes[0], room)
        if self.search(query := self.query()._replace(weight_g=1), capacity):
            raise Refused(
                RefusalReason.TOO_HEAVY, "it is too heavy for every itinerary, even on empty trains"
            )
        if self.search(query := query._replace(deadline=NO_DEADLINE), capacity):
            raise Refused(RefusalReason.MISSES_DEADLINE, "every itinerary arrives after its deadline")
        if self.search(query._replace(ready=-NO_DEADLINE // 2, not_before=-NO_DEADLINE // 2), capacity):
            since = self.timetable.text(max(self.now, self.terms.ready))
            raise Refused(RefusalReason.BEYOND_HORIZON, f"the timetable has no itinerary after {since}")
        raise Refused(RefusalReason.NO_CONNECTION, "no itinerary leads from its origin to its destination")

    def admit(self, route: Route, room: Longs, latest: float | None) -> None:
        """Raises Refused unless the route can be booked now, and arrives by `latest`."""
        for violation in self.violations(route):
            late = violation.kind == ViolationKind.MISSES_DEADLINE
            raise Refused(
                RefusalReason.MISSES_DEADLINE if late else RefusalReason.BAD_ITINERARY, violation.message
            )
        if (setting_out := self.setting_out(route)) < self.now:
            cause = f"it had to set out for its loading by {self.timetable.text(setting_out)}"
            raise Refused(RefusalReason.LOADING_BEGUN, cause)
        if latest is not None and (arrival := self.arrival(route) or 0) > latest:
            raise self._late(arrival)
        self.check_room(route, room)

    def _late(self, arrival: int) -> Refused:
        arrives, due = map(self.timetable.text, (arrival, self.terms.due))
        return Refused(
            RefusalReason.LATE, f"it is due at {due} and would arrive at {arrives}, later than accepted"
        )

    def check_room(self, route: Route, room: Longs) -> None:
        if full := [each for each in resources(route) if room.item(each) < self.terms.weight_g]:
            more = f", nor on {len(full) - 1} more" if len(full) > 1 else ""
            cause = f"there is no room on {self._network.describe_resource(full[0])}{more}"
            raise Refused(RefusalReason.FULL, cause, [self._full(each, room) for each in full])

    def _full(self, resource: int, room: Longs) -> FullResource:
        call, slot = divmod(resource, len(Slot))
        stations, capacity = self._published.stations, self.timetable.capacity.item(resource)
        times = self._network.arrival if slot == Slot.UNLOADING else self._network.departure
        return FullResource(
            ResourceKind[Slot(slot).name],
            *self._published.run_names[self._published.call_run[call]],
            station=stations[call],
            to_station=stations[call + 1] if slot == Slot.SECTION else "",
            time=self.timetable.instant(times.item(call)),
            load_kg=(capacity - room.item(resource)) / 1000,
            capacity_kg=capacity / 1000,
        )

    def violations(self, route: Route) -> Iterator[LegViolation]:
        """Every rule that the route breaks on its own, whatever the time and the other bookings.

        Waivers are made from these, so as in the evaluator, a missing road takes no time and hides no flaw.
        """
        network, published = self._network, self._published
        for leg, (board, alight) in enumerate(route):
            name, run = f"leg {leg + 1}", published.call_run[board]
            if leg == self.timetable.max_legs:
                yield LegViolation(
                    leg, ViolationKind.TOO_MANY_TRANSFERS, "it has more transfers than the rules allow"
                )
            if published.run_mode[run] in self.terms.barred_modes:
                yield LegViolation(
                    leg, ViolationKind.BARRED_MODE, f"{name} is on a mode that its product bars"
                )
            if not (network.can_load[board] and network.can_unload[alight]):
                cause = f"{network.describe_run(run)} is cancelled or handles no freight at an end of {name}"
                yield LegViolation(leg, ViolationKind.NO_HANDLING, cause)
            if (hop := self._approach(route, leg)) is None:
                yield LegViolation(
                    leg, ViolationKind.DISCONNECTED, f"{name} does not start where the freight is"
                )
            if self._on_hand(route, leg) + (hop[0] if hop else 0) > network.loading_start.item(board):
                yield LegViolation(
                    leg, ViolationKind.MISSED_LOADING, f"{name} loads before the freight is there"
                )
        if (arrival := self.arrival(route)) is None:
            cause = f"it does not end at {quoted(self.terms.destination)}"
            yield LegViolation(len(route), ViolationKind.DISCONNECTED, cause)
            arrival = self.timetable.instant(network.arrival.item(route[-1][1])) if route else 0
        if self.terms.deadline is not None and arrival > self.terms.deadline:
            yield LegViolation(len(route) - 1, ViolationKind.MISSES_DEADLINE, "it arrives after its deadline")

    def _on_hand(self, route: Route, leg: int) -> int:
        network = self._network
        if leg == 0:
            return self.timetable.minute(self.terms.ready)
        station = network.call_station.item(route[leg][0])
        return int(network.arrival.item(route[leg - 1][1]) + network.station_transfer_min.item(station))

    def _hop(self, start: str, end: str, may_drive: bool) -> _Hop | None:
        return (0, 0.0) if start == end else self._published.roads.get((start, end)) if may_drive else None

    def _is_place(self, name: str) -> bool:
        return self._network.location_numbers[name] >= self._network.station_count

    def _approach(self, route: Route, leg: int) -> _Hop | None:
        stations, origin = self._published.stations, self.terms.origin
        start = stations[route[leg - 1][1]] if leg else origin
        return self._hop(start, stations[route[leg][0]], leg > 0 or self._is_place(origin))

    def _delivery(self, route: Route) -> _Hop | None:
        end = self.terms.destination
        return self._hop(self._published.stations[route[-1][1]], end, self._is_place(end)) if route else None

    def setting_out(self, route: Route) -> int:
        """When the freight must leave its origin."""
        minutes, _ = self._approach(route, 0) or (0, 0)
        return self.timetable.instant(self._network.loading_start.item(route[0][0]) - minutes)

    def arrival(self, route: Route) -> int | None:
        """None if the route does not deliver it."""
        hop = self._delivery(route)
        return (
            None if hop is None else self.timetable.instant(self._network.arrival.item(route[-1][1]) + hop[0])
        )

    def offer(self, route: Route) -> Offer:
        """What a route that delivers it is worth."""
        timetable, terms, used = self.timetable, self.terms, resources(route)
        hops = [*(self._approach(route, leg) for leg in range(len(route))), self._delivery(route)]
        per_kg = sum(map(timetable.quoter.cost.item, used)) + sum(hop[1] for hop in hops if hop)
        per_kg += (len(route) - 1) * self._network.rules.transfer_cost_per_kg
        kg, arrival = terms.weight_g / 1000, self.arrival(route) or 0
        lateness = min(1, max(0, arrival - terms.due) / 60 / terms.critical_delay_min)
        cost, bid_price = (
            kg * per_kg + terms.max_penalty * lateness,
            kg * sum(map(timetable.prices.item, used)),
        )
        accept = terms.must_carry or terms.charge + terms.unserved_cost >= cost + bid_price
        return Offer(timetable.legs(route), arrival, cost, bid_price, accept)
