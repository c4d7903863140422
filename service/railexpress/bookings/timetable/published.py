"""A ledger's published timetable, and the numbers that it gives to stored legs and resources."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms
from railexpress.bookings.domain.service_record import ResourceValue, ServiceRecord
from railexpress.bookings.timetable.splicing import runs_in_force, splice
from railexpress.bookings.timetable.terms import booked_terms
from railexpress.common.arrays import Floats
from railexpress.common.clock import to_local
from railexpress.model.inputs.shipments import Shipment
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
        self.schedules = [self.networks[each.network_id].schedule for each in self.publications]
        self.latest = self.networks[self.publications[-1].network_id]
        runs = runs_in_force(self.publications, self.schedules, record.runs_since)
        self.oldest_in_use = min((source for source, _ in runs.values()), default=len(self.schedules) - 1)
        self.schedule = splice(self.schedules, runs)
        self.index = CallIndex(self.schedule)

    def terms(self, shipment: Shipment, rate_of: BookedTerms | None = None) -> BookedTerms:
        """Under the price list that is in force on the day when it is ready."""
        chosen = self.publications[0]
        if len(self.publications) > 1:
            day = to_local(shipment.ready.timestamp(), self.schedule.clock.zone).date().isoformat()
            chosen = next((each for each in reversed(self.publications) if each.effective <= day), chosen)
        return booked_terms(self.networks[chosen.network_id].price_list, shipment, rate_of)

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
