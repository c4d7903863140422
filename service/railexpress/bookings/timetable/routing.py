"""One booking's routes: finding them, admitting them and appraising them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms
from railexpress.bookings.domain.refusals import NO_CONNECTION, RefusalReason, Refused
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.openings import calls_of
from railexpress.bookings.timetable.search import Further
from railexpress.common.arrays import MILLIONTHS, Longs
from railexpress.common.clock import NO_DEADLINE, round_down
from railexpress.model.evaluation.route_check import RouteCheck
from railexpress.model.pricing.costs import delay_penalty
from railexpress.model.results.types import Reason, ViolationKind
from railexpress.model.schedule.resources import Route
from railexpress.solvers import BestRoutes, RouteQuery

_NO_ROUTE = {
    Reason.TOO_HEAVY: "it is too heavy for every itinerary, even on empty trains",
    Reason.MISSES_DEADLINE: "every itinerary arrives after its deadline",
    Reason.BEYOND_HORIZON: "the timetable has no itinerary after {since}",
    Reason.NO_CONNECTION: NO_CONNECTION,
}
_VIOLATED = {
    ViolationKind.MISSES_DEADLINE: RefusalReason.MISSES_DEADLINE,
    ViolationKind.STATION_CLOSED: RefusalReason.STATION_CLOSED,
}


class Offer(NamedTuple):
    """Its `cost` includes the `fixed_cost` of what it would open."""

    legs: tuple[BookedLeg, ...]
    arrival: int
    cost: float
    bid_price: float
    accept: bool
    fixed_cost: float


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
        self._further = timetable.published.further(terms)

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

    def search(self, query: RouteQuery, room: Longs, limit: int = 1, ridden: Route = ()) -> BestRoutes:
        """The ways on after the `ridden` legs, whose own room must be free."""
        timetable = self.timetable
        if max(query.ready, query.not_before) > timetable.working_rules_end:
            cost = timetable.prices.curves.added_to(timetable.priced_cost, room, query.weight_g, self.now)
            return timetable.quoter.cheapest(query, cost, room, limit)
        if used := timetable.published.uses(ridden, self.terms):
            room = room.copy()
            room[list(used)] -= list(used.values())
        return self._search(query, self._further, room, limit, ridden)

    def _search(
        self, query: RouteQuery, further: Further, room: Longs, limit: int, ridden: Route
    ) -> BestRoutes:
        timetable = self.timetable

        def cost_of(route: Route) -> float:
            whole = (*ridden, *route)
            late_min = (self._check.delivered(whole) or 0) - query.due
            penalty: float = delay_penalty(query.penalty, late_min, query.critical_delay)
            by_weight = query.weight_g / 1000 * self._check.cost_per_kg(whole)
            fixed_cost = timetable.openings.fixed_cost(route, room, timetable.planned)
            return by_weight + penalty + fixed_cost + self._bid_price(route, room)

        prices = timetable.prices_for(query.weight_g, room, self.now)
        return timetable.search.cheapest(
            query, further, room, limit, prices=prices, planned=timetable.planned, cost_of=cost_of
        )

    def best(self, room: Longs, limit: int = 1, latest: float | None = None) -> BestRoutes:
        """The best routes that have room. Raises Refused, with the cause, if there is none."""
        query, capacity = self.query(latest), self.timetable.capacity
        if routes := self.search(query, room, limit):
            return routes
        if routes := self.search(query, capacity):
            self.check_room(routes[0], room)
        if latest is not None and (routes := self.search(self.query(), room)):
            self._blame_stations(query)
            raise self._late(self.arrival(routes[0]) or 0)
        if latest is not None and (routes := self.search(self.query(), capacity)):
            self.check_room(routes[0], room)
        if self.timetable.schedule.has_working_rules:
            self._blame_working_rules(room)
        reason = self.timetable.quoter.why_none(self.query())
        since = self._clock.instant_text(max(self.now, self.terms.ready))
        raise Refused(RefusalReason[reason.name], _NO_ROUTE[reason].format(since=since))

    def _blame_stations(self, query: RouteQuery) -> None:
        """Raises Refused if empty trains could serve the query but for a closure, or a lack of crews."""
        timetable, schedule, quoter = self.timetable, self.timetable.schedule, self.timetable.quoter
        if not schedule.has_working_rules:
            return
        for route in quoter.cheapest(query, timetable.priced_cost, quoter.capacity, 1):
            for call in calls_of(route):
                if schedule.facilities.in_closure[call]:
                    raise Refused(RefusalReason.STATION_CLOSED, schedule.describe_closed(call))
            self._check_crews(route, timetable.capacity)

    def _blame_working_rules(self, room: Longs) -> None:
        """Raises Refused if empty trains could take it but for its further loads, or but for those rules."""
        timetable, query = self.timetable, self.query()
        if self._further and (routes := self._search(query, (), timetable.capacity, 1, ())):
            self.check_room(routes[0], room)
        for route in timetable.quoter.cheapest(query, timetable.priced_cost, timetable.quoter.capacity, 1):
            for violation in self.violations(route):
                raise Refused(RefusalReason.STATION_CLOSED, violation.message)
            self.check_room(route, room)

    def admit(self, route: Route, room: Longs, latest: float | None) -> None:
        """Raises Refused unless the route can be booked now, and arrives by `latest`."""
        setting_out = self.setting_out(route)
        for violation in self.violations(route):
            if setting_out < self.now and violation[:2] == (0, ViolationKind.MISSED_LOADING):
                continue
            raise Refused(_VIOLATED.get(violation.kind, RefusalReason.BAD_ITINERARY), violation.message)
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
        """Raises Refused unless it has room and crews."""
        timetable = self.timetable
        schedule, capacity, used = (
            timetable.schedule,
            timetable.capacity,
            timetable.published.uses(route, self.terms),
        )
        if full := [each for each, amount in used.items() if room.item(each) < amount]:
            more = f", nor on {len(full) - 1} more" if len(full) > 1 else ""
            cause = f"there is no room on {schedule.describe_resource(full[0])}{more}"
            loads = capacity[full] - room[full]
            by_weight = schedule.resources.dimension[full[0]] < 0
            reason = RefusalReason.FULL if by_weight else RefusalReason.DIMENSION_FULL
            raise Refused(reason, cause, schedule.resource_rows(np.array(full), loads, capacity[full]))
        self._check_crews(route, room)

    def _check_crews(self, route: Route, room: Longs) -> None:
        schedule = self.timetable.schedule
        for call in self.timetable.openings.would_be_short(calls_of(route), room):
            run, station = schedule.describe_run(schedule.call_run[call]), schedule.describe_station(call)
            raise Refused(RefusalReason.NO_CREW, f"no crew is free at {station} for {run}")

    def can_work(self, calls: Sequence[int], route: Route, room: Longs) -> bool:
        """Whether these calls of the route are open, and have a crew when all of its calls are worked."""
        schedule = self.timetable.schedule
        if not schedule.has_working_rules:
            return True
        short = self.timetable.openings.would_be_short(calls_of(route), room)
        return not any(schedule.is_closed[call] or call in short for call in calls)

    def setting_out(self, route: Route) -> int:
        """When the freight must leave its origin."""
        return self._clock.instant(self._check.setting_out(route))

    def arrival(self, route: Route) -> int | None:
        """None if the route does not deliver it."""
        delivered = self._check.delivered(route)
        return None if delivered is None else self._clock.instant(delivered)

    def offer(self, route: Route, room: Longs) -> Offer:
        """The appraisal of a route that delivers it, where the other bookings leave this room."""
        timetable, terms = self.timetable, self.terms
        kg, arrival = terms.load_g / 1000, self.arrival(route) or 0
        penalty = delay_penalty(terms.max_penalty, (arrival - terms.due) / 60, terms.critical_delay_min)
        fixed_cost = timetable.openings.fixed_cost(route, room, timetable.planned)
        cost, bid_price = (
            kg * self._check.cost_per_kg(route) + penalty + fixed_cost,
            self._bid_price(route, room),
        )
        accept = terms.must_carry or terms.charge + terms.unserved_cost >= cost + bid_price
        return Offer(timetable.legs(route), arrival, cost, bid_price, accept, fixed_cost)

    def _bid_price(self, route: Route, room: Longs) -> float:
        prices, resources, load_g = self.timetable.static_prices, self.timetable.resources, self.terms.load_g
        used = resources.of_route(route)
        per_kg = sum(map(prices.item, used)) + self.timetable.prices.curves.price_of(
            used, room, load_g, self.now
        )
        bid_price: float = load_g / 1000 * per_kg
        for dimension, amount in self._further:
            sections = resources.in_dimension[dimension]
            bid_price += (
                amount / MILLIONTHS * sum(prices[sections[slice(*leg)]].sum().item() for leg in route)
            )
        return bid_price
