"""A ledger's published timetable, and the numbers that it gives to stored legs and resources."""

from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms, Booking
from railexpress.bookings.domain.service_record import CallName, ResourceValue, ServiceRecord
from railexpress.bookings.timetable.search import Further
from railexpress.bookings.timetable.splicing import on_days, runs_in_force, splice
from railexpress.bookings.timetable.tariffs import Tariffs
from railexpress.common.arrays import Longs, millionths
from railexpress.model.evaluation.route_check import transfer_time
from railexpress.model.inputs.spec import Train
from railexpress.model.network.network import Network
from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.call_index import CallIndex, RunName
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
        self._sources = runs = runs_in_force(record, self.schedules)
        self.schedule = splice(self.publications, self.schedules, runs)
        price_lists = {name: network.price_list for name, network in self.networks.items()}
        self.tariffs = Tariffs(self.publications, price_lists, self.schedule)
        selling = self.tariffs.selling(record.since)
        self.oldest_in_use = min(selling.union(source for source, _ in runs.values()))
        self.index = CallIndex(self.schedule)
        self._transfer_s: dict[tuple[str, ...], int] = {}

    def train_of(self, run: RunName) -> Train:
        """As the run's own publication states it."""
        position, number = self._sources[run]
        network = self.networks[self.publications[position].network_id]
        train: Train = network.spec.trains[network.schedule.run_train.item(number)]
        return train

    def knows(self, booking: Booking) -> bool:
        """Whether it has the booking's ends and rides. Before schema 4, stranded freight lost them."""
        return self.has_ends(booking) and len(self.route(booking.legs)) == len(booking.legs)

    def has_ends(self, booking: Booking) -> bool:
        locations = self.schedule.location_numbers
        return booking.start in locations and booking.terms.destination in locations

    def hand_in(self, terms: BookedTerms, legs: Sequence[BookedLeg]) -> int | None:
        """When the freight must be at its origin. That is its ready time if its road link is gone."""
        if not legs:
            return None
        first, number = legs[0], self.schedule.location_numbers.get
        if first.from_station == terms.origin:
            return first.loading_start
        road = self.schedule.roads.links.get((number(terms.origin, -1), number(first.from_station, -1)))
        return max(terms.ready, first.loading_start - 60 * road[0]) if road else terms.ready

    def transfer_s(self, off: BookedLeg, on: BookedLeg) -> int | None:
        """The time that a transfer between these legs needs. None if it no longer has both rides."""
        key = off.train, off.service_date, off.to_station, on.train, on.service_date, on.from_station
        if (needed_s := self._transfer_s.get(key)) is None and len(route := self.route((off, on))) == 2:
            needed_s = self._transfer_s[key] = 60 * transfer_time(self.schedule, route[0][1], route[1][0])[0]
        return needed_s

    def loads(self, bookings: Iterable[Booking]) -> Longs:
        """What these put on each resource."""
        resources, legs = self.schedule.resources, []
        for booking in bookings:
            terms = booking.terms
            amounts = terms.load_g, *[millionths(terms.load_in(name)) for name in resources.dimensions]
            legs += [calls + amounts for calls in self.route(booking.legs)]
        columns = np.array(legs, dtype=np.int64).reshape(-1, 3 + len(resources.dimensions))
        return resources.loads(columns[:, 0], columns[:, 1], columns[:, 2], columns[:, 3:])

    def further(self, terms: BookedTerms) -> Further:
        if not (dimensions := self.schedule.resources.dimensions):
            return ()
        loads = (millionths(terms.load_in(name)) for name in dimensions)
        return tuple(each for each in enumerate(loads) if each[1])

    def uses(self, route: Route, terms: BookedTerms) -> dict[int, int]:
        """What this freight puts on each resource of the route, with the limits on weight first."""
        resources, used = self.schedule.resources, dict[int, int]()
        for resource in resources.of_route(route):
            used[resource] = used.get(resource, 0) + terms.load_g
        for dimension, amount in self.further(terms):
            for board, alight in route:
                for resource in resources.in_dimension[dimension, board:alight].tolist():
                    used[resource] = used.get(resource, 0) + amount
        return used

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
        resources = self.schedule.resources
        call, kind = resources.call.item(resource), resources.kind_of(resource)
        dimension = (
            resources.dimensions[resources.dimension[resource]] if kind == ResourceKind.DIMENSION else ""
        )
        return ResourceValue(*self.call_name(call), kind, value, dimension)

    def numbered(self, values: Iterable[ResourceValue]) -> Iterator[tuple[int, float]]:
        """Each value whose resource exists, with the number of that."""
        resources = self.schedule.resources
        columns = {(kind, ""): column for kind, column in resources.of_kind.items()}
        columns[ResourceKind.HANDLING, ""] = resources.loading
        for name, column in zip(resources.dimensions, resources.in_dimension, strict=True):
            columns[ResourceKind.DIMENSION, name] = column
        for each in values:
            call, kind = self.call(each), each.kind
            if call is not None and (kind, each.dimension) in columns:
                is_handling = kind not in (ResourceKind.SECTION, ResourceKind.DIMENSION)
                if not is_handling or resources.shared.item(call) == (kind == ResourceKind.HANDLING):
                    yield columns[kind, each.dimension].item(call), each.value

    def call_name(self, call: int) -> CallName:
        return CallName(*self.index.run_name(call), *self.index.call_name(call))

    def call(self, name: CallName | ResourceValue) -> int | None:
        return self.index.call(self.index.calls(name.train, name.service_date), name.station, name.visit)
