"""The trains as they now run: a published timetable under its updates and feeds, with bid prices."""

import math
from copy import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking
from railexpress.bookings.domain.service_record import ServiceRecord
from railexpress.bookings.timetable.feeds.live_feeds import LiveFeeds
from railexpress.bookings.timetable.periods import with_station_updates
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.bookings.timetable.search import ShipmentSearch
from railexpress.common.arrays import Floats, Indices, Longs
from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.resources import Route
from railexpress.model.schedule.run_updates import apply_updates
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.station_rules import StationUpdate


class LiveTimetable:
    """It never changes. `capacity` is 0 where handling is barred.

    `static_prices` are those of the resources with no value curve, and `priced_cost` adds the costs to them.
    `planned` is all that the last replan's planned calls open. `reported` has the times by the dispatcher's
    reports alone, without the `feeds`.
    """

    def __init__(
        self,
        published: PublishedTimetable,
        record: ServiceRecord,
        prices: BidPrices,
        feeds: LiveFeeds | None = None,
    ) -> None:
        self.published, self.record, self.feeds = published, record, feeds or LiveFeeds(published)
        schedule = with_station_updates(published.schedule, record.station_updates)
        self.reported = apply_updates(schedule, published.index, record.updates)
        self.schedule = schedule = self.feeds.applied_to(self.reported)
        for resource, grams in published.numbered(record.allowances):
            _allow(schedule, resource, int(grams))
        self.clock, self.resources, self.index = schedule.clock, schedule.resources, published.index
        self.search = search = ShipmentSearch(schedule)
        self.quoter, self.capacity, self.openings = search.quoter, search.capacity, search.openings
        self._set_prices(prices)

    def _set_prices(self, prices: BidPrices) -> None:
        self.prices, self.static_prices, calls = prices, prices.static.copy(), np.array(prices.planned_calls)
        self.static_prices[prices.curves.resource] = 0
        self.priced_cost = self.search.priced_cost(self.static_prices)
        self.planned = self.schedule.facilities.opened(calls, calls) if len(calls) else None

    def priced(self, prices: BidPrices) -> "LiveTimetable":
        other = copy(self)
        other._set_prices(prices)
        return other

    def prices_for(self, weight_g: int, room: Longs, now: float) -> Floats:
        """Each resource's bid price for a kg of this weight, or for a unit of its dimension."""
        return self.prices.curves.added_to(self.static_prices, room, weight_g, now)

    def under(
        self,
        record: ServiceRecord,
        published: PublishedTimetable | None = None,
        feeds: LiveFeeds | None = None,
    ) -> "LiveTimetable":
        """With another record, and perhaps other runs or feeds. The rest is carried over."""
        if published is None:
            return LiveTimetable(self.published, record, self.prices, feeds or self.feeds)
        prices = BidPrices.numbered(published, self.prices.named(self.published))
        feeds = feeds or LiveFeeds(published, self.feeds.feeds, self.feeds.runs)
        return LiveTimetable(published, record, prices, feeds)

    def following(self, feeds: LiveFeeds) -> "LiveTimetable":
        """With other feeds that have the same effect on the trains."""
        other = copy(self)
        other.feeds = feeds
        return other

    def withholding(self, until: int) -> "LiveTimetable":
        other = copy(self)
        other.record = replace(self.record, withheld_until=until)
        return other

    @property
    def last_loading(self) -> int | None:
        starts = self.schedule.loading_start[self.schedule.can_load & ~self.schedule.is_closed]
        return self.clock.instant(int(starts.max())) if len(starts) else None

    @cached_property
    def working_rules_end(self) -> float:
        """No working rule bears on a route that begins to load after this minute."""
        schedule = self.schedule
        if self.published.schedule.has_working_rules:
            return math.inf
        if not schedule.has_working_rules:
            return -math.inf
        bound = schedule.is_closed | schedule.facilities.has_crew_limit
        return float(schedule.departure[bound].max()) if bound.any() else -math.inf

    def legs(self, route: Route) -> tuple[BookedLeg, ...]:
        index, schedule, instant = self.index, self.schedule, self.clock.instant
        return tuple(
            BookedLeg(
                *index.run_name(board),
                *index.call_name(board),
                *index.call_name(alight),
                mode=schedule.modes[schedule.run_mode.item(schedule.call_run.item(board))],
                km=schedule.km.item(alight) - schedule.km.item(board),
                loading_start=instant(schedule.loading_start.item(board)),
                departure=instant(schedule.departure.item(board)),
                arrival=instant(schedule.arrival.item(alight)),
            )
            for board, alight in route
        )

    def has_forgotten(self, booking: Booking) -> bool:
        """Whether it is stranded, and one of its ends or rides is history. A removed ride ahead is not."""
        if not booking.stranded or self.published.knows(booking):
            return False
        missing = booking.legs[len(self.published.route(booking.legs)) :]
        return not self.published.has_ends(booking) or missing[0].arrival < self.record.since

    def times(self, calls: range) -> list[tuple[int, int]]:
        return [(self.schedule.arrival.item(call), self.schedule.departure.item(call)) for call in calls]

    def calls_during(self, update: StationUpdate) -> Indices:
        """Those at its station that would hold a crew during its span, if they were worked."""
        schedule, facilities = self.schedule, self.schedule.facilities
        calls = np.flatnonzero(schedule.call_station == schedule.location_numbers.get(update.station, -1))
        start, end = (self.clock.instants(each[calls]) for each in (facilities.crew_start, facilities.end))
        during: Indices = calls[(start < update.end) & (update.start < end)]
        return during

    def has_passed(self, resource: int, now: float) -> bool:
        """Whether it is too late to change what the resource carries."""
        return self.clock.instant(self.schedule.resource_time.item(resource)) < now


def _allow(schedule: Schedule, resource: int, grams: int) -> None:
    """Raises a capacity to these grams. Handling that is not allowed becomes so, for just that much."""
    call, kind = schedule.resources.call[resource], schedule.resources.kind_of(resource)
    if kind not in (ResourceKind.SECTION, ResourceKind.DIMENSION):
        loads = kind == ResourceKind.LOADING or (kind == ResourceKind.HANDLING and schedule.can_load[call])
        allowed = schedule.can_load if loads else schedule.can_unload
        schedule.capacity_g[resource] *= allowed[call]
        allowed[call] = True
    schedule.capacity_g[resource] = max(schedule.capacity_g[resource], grams)
