"""One booking's routes: finding them, admitting them and appraising them."""

from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms
from railexpress.bookings.domain.refusals import NO_CONNECTION, RefusalReason, Refused
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.common.arrays import Longs
from railexpress.common.clock import NO_DEADLINE, round_down
from railexpress.model.evaluation.route_check import RouteCheck
from railexpress.model.pricing.costs import delay_penalty
from railexpress.model.results.types import Reason, ViolationKind
from railexpress.model.schedule.resources import Route
from railexpress.solvers import RouteQuery

_NO_ROUTE = {
    Reason.TOO_HEAVY: "it is too heavy for every itinerary, even on empty trains",
    Reason.MISSES_DEADLINE: "every itinerary arrives after its deadline",
    Reason.BEYOND_HORIZON: "the timetable has no itinerary after {since}",
    Reason.NO_CONNECTION: NO_CONNECTION,
}


class Offer(NamedTuple):
    legs: tuple[BookedLeg, ...]
    arrival: int
    cost: float
    bid_price: float
    accept: bool


class Router:
    """Routes for one shipment, which cannot set out before `now`. Times in and out are instants."""

    def __init__(self, timetable: LiveTimetable, terms: BookedTerms, now: float) -> None:
        self.timetable, self.terms, self.now = timetable, terms, now
        schedule, clock = timetable.schedule, timetable.clock
        self._check = RouteCheck(
            schedule,
            schedule.location_numbers[terms.origin],
            schedule.location_numbers[terms.destination],
            ready=clock.minute(terms.ready),
            deadline=NO_DEADLINE if terms.deadline is None else clock.minute(terms.deadline),
            barred_modes=schedule.mode_mask(terms.barred_modes),
        )
        self.violations, self._clock = self._check.violations, clock

    def query(self, latest: float | None = None) -> RouteQuery:
        """From its origin, to arrive by `latest` and by its deadline."""
        check, terms, minute = self._check, self.terms, self._clock.minute
        return RouteQuery(
            check.origin,
            check.destination,
            check.ready,
            not_before=minute(self.now),
            due=minute(terms.due),
            deadline=check.deadline if latest is None else min(check.deadline, minute(round_down(latest))),
            weight_g=terms.load_g,
            penalty=terms.max_penalty,
            critical_delay=terms.critical_delay_min,
            barred_modes=check.barred_modes,
            max_legs=check.schedule.max_legs,
        )

    def search(self, query: RouteQuery, room: Longs, limit: int = 1) -> list[Route]:
        return self.timetable.quoter.cheapest(query, self.timetable.priced_cost, room, limit)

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
        reason = self.timetable.quoter.why_none(self.query())
        since = self._clock.instant_text(max(self.now, self.terms.ready))
        raise Refused(RefusalReason[reason.name], _NO_ROUTE[reason].format(since=since))

    def admit(self, route: Route, room: Longs, latest: float | None) -> None:
        """Raises Refused unless the route can be booked now, and arrives by `latest`."""
        setting_out = self.setting_out(route)
        for violation in self.violations(route):
            if setting_out < self.now and violation[:2] == (0, ViolationKind.MISSED_LOADING):
                continue
            late = violation.kind == ViolationKind.MISSES_DEADLINE
            reason = RefusalReason.MISSES_DEADLINE if late else RefusalReason.BAD_ITINERARY
            raise Refused(reason, violation.message)
        if setting_out < self.now:
            cause = f"it had to set out for its loading by {self._clock.instant_text(setting_out)}"
            raise Refused(RefusalReason.LOADING_BEGUN, cause)
        if latest is not None and (arrival := self.arrival(route) or 0) > latest:
            raise self._late(arrival)
        self.check_room(route, room)

    def _late(self, arrival: int) -> Refused:
        arrives, due = map(self._clock.instant_text, (arrival, self.terms.due))
        cause = f"it is due at {due} and would arrive at {arrives}, later than accepted"
        return Refused(RefusalReason.LATE, cause)

    def check_room(self, route: Route, room: Longs) -> None:
        schedule, capacity, load_g = self.timetable.schedule, self.timetable.capacity, self.terms.load_g
        if full := [each for each in schedule.resources.of_route(route) if room.item(each) < load_g]:
            more = f", nor on {len(full) - 1} more" if len(full) > 1 else ""
            cause = f"there is no room on {schedule.describe_resource(full[0])}{more}"
            rows = schedule.resource_rows(np.array(full), capacity[full] - room[full], capacity[full])
            raise Refused(RefusalReason.FULL, cause, rows)

    def setting_out(self, route: Route) -> int:
        """When the freight must leave its origin."""
        return self._clock.instant(self._check.setting_out(route))

    def arrival(self, route: Route) -> int | None:
        """None if the route does not deliver it."""
        delivered = self._check.delivered(route)
        return None if delivered is None else self._clock.instant(delivered)

    def offer(self, route: Route) -> Offer:
        """The appraisal of a route that delivers it."""
        timetable, terms = self.timetable, self.terms
        kg, arrival = terms.load_g / 1000, self.arrival(route) or 0
        penalty = delay_penalty(terms.max_penalty, (arrival - terms.due) / 60, terms.critical_delay_min)
        cost = kg * self._check.cost_per_kg(route) + penalty
        bid_price = kg * sum(map(timetable.prices.item, timetable.resources.of_route(route)))
        accept = terms.must_carry or terms.charge + terms.unserved_cost >= cost + bid_price
        return Offer(timetable.legs(route), arrival, cost, bid_price, accept)
