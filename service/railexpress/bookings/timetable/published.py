"""A ledger's published timetable, and the numbers that it gives to stored legs and resources."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms, Booking
from railexpress.bookings.domain.service_record import ResourceValue, ServiceRecord
from railexpress.bookings.timetable.splicing import on_days, runs_in_force, splice
from railexpress.bookings.timetable.terms import agreed_tariff, booked_terms, ready_day
from railexpress.common.arrays import Floats, Longs
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.network.network import Network
from railexpress.model.pricing.distances import Distances, tariff_distances
from railexpress.model.pricing.price_list import PriceList, Tariff
from railexpress.model.pricing.shipment_checks import check_shipment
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
        selling = self._selling(ready_day(record.since, self.schedule.clock.zone))
        self.oldest_in_use = min(selling.union(source for source, _ in runs.values()))
        self.index = CallIndex(self.schedule)

    def terms(self, shipment: Shipment) -> BookedTerms:
        """Under the price list that is in force on the day when it is ready. Its times must carry an offset.

        Raises Refused if it is not sold, or InvalidInputError with paths inside the shipment.
        """
        price_list = self._price_list(shipment)
        tariff = self._tariff(price_list, shipment)
        barred_modes = tuple(price_list.rules.products[shipment.product].barred_modes)
        return booked_terms(price_list, tariff, barred_modes, shipment)

    def amended_terms(self, shipment: Shipment, old: BookedTerms) -> BookedTerms:
        """On the tariff that was agreed, unless it is now ready on another day. Raises as `terms` does."""
        zone = self.schedule.clock.zone
        if ready_day(shipment.ready.timestamp(), zone) != ready_day(old.ready, zone):
            return self.terms(shipment)
        price_list = self._price_list(shipment)
        tariff = old.tariff or agreed_tariff(price_list, self._tariff(price_list, shipment), old)
        check_shipment(price_list, shipment, tariff)
        return booked_terms(price_list, tariff, old.barred_modes, shipment)

    def _price_list(self, shipment: Shipment) -> PriceList:
        position = 0
        if len(self.publications) > 1:
            position = self._in_force(ready_day(shipment.ready.timestamp(), self.schedule.clock.zone)) or 0
        return self.networks[self.publications[position].network_id].price_list

    def _in_force(self, day: str) -> int | None:
        """The position of the publication whose price list holds on that day, if any has begun by then."""
        begun = [at for at, each in enumerate(self.publications) if each.effective <= day]
        return max([at for at in begun if self.publications[at].covers(day)] or begun, default=None)

    def _selling(self, first_day: str) -> set[int]:
        """The positions of those whose price list holds on that day or later, with or without trains."""
        ends = (date.fromisoformat(each.last_date) for each in self.publications if each.last_date)
        days = [each.effective for each in self.publications] + [str(each + timedelta(1)) for each in ends]
        return {at for day in days if (at := self._in_force(max(day, first_day))) is not None}

    def _tariff(self, price_list: PriceList, shipment: Shipment) -> Tariff:
        check_shipment(price_list, shipment)
        ends = price_list.locations[shipment.origin], price_list.locations[shipment.destination]
        if (km := price_list.distances.pair_km(*ends)) == math.inf:
            km = self._km_on_other_days(shipment.origin, shipment.destination)
        return price_list.tariff(*ends, price_list.products[shipment.product], km)

    def _km_on_other_days(self, origin: str, destination: str) -> float:
        """By the latest publication that joins the two, or else over the runs of all of them together."""
        price_lists = [self.networks[each.network_id].price_list for each in reversed(self.publications)]
        sources = [(each.distances, each.locations) for each in price_lists]
        for distances, numbers in (*sources, (self._distances, self.schedule.location_numbers)):
            if origin in numbers and destination in numbers:
                km = distances.pair_km(numbers[origin], numbers[destination])
                if km < math.inf:
                    return km
        return math.inf

    @cached_property
    def _distances(self) -> Distances:
        return tariff_distances(self.schedule, None, {})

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
