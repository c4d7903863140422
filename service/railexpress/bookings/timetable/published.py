"""A ledger's published timetable, and the way between stored names and its calls."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms
from railexpress.bookings.domain.service_record import ResourceValue, ServiceRecord
from railexpress.bookings.timetable.splicing import runs_in_force, splice
from railexpress.bookings.timetable.terms import PriceList
from railexpress.common.arrays import Floats
from railexpress.common.clock import to_local
from railexpress.common.names import names_at, numbered
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.schedule.network import Network, Slot
from railexpress.solvers.routing.quote import Route


class PublishedTimetable:
    """The runs in force, without disruptions. Its numbering of calls holds until the next publication."""

    def __init__(self, record: ServiceRecord, load: Callable[[str], Network]) -> None:
        self.publications = record.publications
        self.networks = [load(each.network_id) for each in record.publications]
        runs = runs_in_force(record.publications, self.networks, record.runs_since)
        self.oldest_in_use = min((source for source, _ in runs.values()), default=len(self.networks) - 1)
        self.network = network = splice(self.networks, runs)
        self._price_lists = [PriceList(each) for each in self.networks]

        dates = network.clock.dates(network.run_day).astype(str).tolist()
        self.run_names = list(zip(names_at(network.train_ids, network.run_train), dates, strict=True))
        self.run_numbers = {name: run for run, name in enumerate(self.run_names)}
        self.modes = numbered(sorted(network.rules.modes))
        self.run_mode = names_at(list(self.modes), network.run_mode)
        self.run_first: list[int] = network.run_first.tolist()
        self.call_run: list[int] = network.call_run.tolist()
        self.stations = names_at(network.locations, network.call_station)
        ends = zip(
            *(names_at(network.locations, e) for e in (network.road_from, network.road_to)), strict=True
        )
        terms = zip(network.road_min.tolist(), network.road_cost_per_kg.tolist(), strict=True)
        self.roads: dict[tuple[str, str], tuple[int, float]] = dict(zip(ends, terms, strict=True))

    def terms(self, shipment: Shipment) -> BookedTerms:
        """Under the tariff that is in force on the day when it is ready."""
        chosen = 0
        if len(self.publications) > 1:
            day = to_local(shipment.ready.timestamp(), self.network.clock.zone).date().isoformat()
            chosen = max(
                (at for at, each in enumerate(self.publications) if each.effective <= day), default=0
            )
        return self._price_lists[chosen].terms(shipment)

    def mode_mask(self, names: Iterable[str]) -> int:
        return sum({1 << self.modes[name] for name in names if name in self.modes})

    def calls(self, train: str, service_date: str) -> range:
        """Empty if there is no such run."""
        run = self.run_numbers.get((train, service_date))
        return range(0) if run is None else range(self.run_first[run], self.run_first[run + 1])

    def call(self, calls: range, station: str, visit: int) -> int | None:
        found = calls.start - 1
        try:
            for _ in range(visit):
                found = self.stations.index(station, found + 1, calls.stop)
        except ValueError:
            return None
        return found

    def stop(self, call: int) -> tuple[str, int]:
        """The station of a call, and which visit to it that is."""
        station = self.stations[call]
        return station, self.stations[self.run_first[self.call_run[call]] : call + 1].count(station)

    def route(self, legs: Sequence[BookedLeg]) -> Route:
        """The calls of these legs, up to the first ride that the timetable does not have."""
        route = []
        for leg in legs:
            calls = self.calls(leg.train, leg.service_date)
            board = self.call(calls, leg.from_station, leg.from_visit)
            alight = self.call(calls, leg.to_station, leg.to_visit)
            if board is None or alight is None or alight <= board:
                break
            route.append((board, alight))
        return tuple(route)

    def resource_value(self, resource: int, value: float) -> ResourceValue:
        call, slot = divmod(resource, len(Slot))
        return ResourceValue(*self.run_names[self.call_run[call]], *self.stop(call), slot, value)

    def placed(self, values: Iterable[ResourceValue]) -> Iterator[tuple[int, float]]:
        """The resource and the value of each figure whose resource exists."""
        for train, service_date, station, visit, slot, value in values:
            if (call := self.call(self.calls(train, service_date), station, visit)) is not None:
                yield len(Slot) * call + slot, value

    def price_values(self, prices: Floats) -> list[ResourceValue]:
        return [self.resource_value(each, prices.item(each)) for each in np.flatnonzero(prices).tolist()]

    def price_column(self, values: Iterable[ResourceValue]) -> Floats:
        prices = np.zeros(len(self.network.capacity_g))
        for resource, price in self.placed(values):
            prices[resource] = price
        return prices
