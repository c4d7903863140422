"""A ledger's published timetable, and the numbers that it gives to stored legs and resources."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, Booking
from railexpress.bookings.domain.service_record import ResourceValue, ServiceRecord
from railexpress.bookings.timetable.splicing import on_days, runs_in_force, splice
from railexpress.bookings.timetable.tariffs import Tariffs
from railexpress.common.arrays import Floats, Longs
from railexpress.model.network.network import Network
from railexpress.model.schedule.call_index import CallIndex
from railexpress.model.schedule.resources import Route


class PublishedTimetable:
    """The runs in force, without run updates. Its numbering of calls holds until the next publication.

    `networks` are those of the publications, by their stored ids.
    """

    def __init__(self, record: ServiceRecord, load: Callable[[str], Network]) -> None:
        self.publications = record.publications
        self.networks = {name: load(name) for name in {each.network_id for each in self.publications}}
        self.schedules = [
            on_days(self.networks[each.network_id].schedule, record.day_starts) for each in self.publications
        ]
        self.latest = self.networks[self.publications[-1].network_id]
        runs = runs_in_force(record, self.schedules)
        self.schedule = splice(self.schedules, runs)
        price_lists = {name: network.price_list for name, network in self.networks.items()}
        self.tariffs = Tariffs(self.publications, price_lists, self.schedule)
        selling = self.tariffs.selling(record.since)
        self.oldest_in_use = min(selling.union(source for source, _ in runs.values()))
        self.index = CallIndex(self.schedule)

    def knows(self, booking: Booking) -> bool:
        """Whether it has the booking's ends and rides. Before schema 4, stranded freight lost them."""
        terms, locations = booking.terms, self.schedule.location_numbers
        has_ends = terms.origin in locations and terms.destination in locations
        return has_ends and len(self.route(booking.legs)) == len(booking.legs)

    def loads(self, bookings: Iterable[Booking]) -> Longs:
        """The grams that these put on each resource."""
        legs = [(*calls, each.terms.load_g) for each in bookings for calls in self.route(each.legs)]
        return self.schedule.resources.loads(*np.array(legs, dtype=np.int64).reshape(-1, 3).T)

    def route(self, legs: Sequence[BookedLeg]) -> Route:
        """The calls of these legs, up to the first ride that the timetable does not have."""
        route = []
        for leg in legs:
            calls = self.index.calls(leg.train, leg.service_date)
            board = self.index.call(calls, leg.from_station, leg.from_visit)
            alight = self.index.call(calls, leg.to_station, leg.to_visit)
            if board is None or alight is None or alight <= board:
                break
            route.append((board, alight))
        return tuple(route)

    def resource_value(self, resource: int, value: float) -> ResourceValue:
        call, kind = self.schedule.resources.call.item(resource), self.schedule.resources.kind_of(resource)
        return ResourceValue(*self.index.run_name(call), *self.index.call_name(call), kind, value)

    def numbered(self, values: Iterable[ResourceValue]) -> Iterator[tuple[int, float]]:
        """Each value whose resource exists, with the number of that."""
        for train, service_date, station, visit, kind, value in values:
            if (call := self.index.call(self.index.calls(train, service_date), station, visit)) is not None:
                yield self.schedule.resources.of_kind[kind].item(call), value

    def price_values(self, prices: Floats) -> list[ResourceValue]:
        return [self.resource_value(each, prices.item(each)) for each in np.flatnonzero(prices).tolist()]

    def price_column(self, values: Iterable[ResourceValue]) -> Floats:
        prices = np.zeros(len(self.schedule.resources))
        for resource, price in self.numbered(values):
            prices[resource] = price
        return prices
