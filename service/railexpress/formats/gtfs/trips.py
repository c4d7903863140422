"""The trips of the kept routes, as the feed states them: trips.txt, stop_times.txt and frequencies.txt."""

import re
from collections import Counter
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from railexpress.common.names import UnknownNames, quoted, some_of
from railexpress.formats.gtfs import fields
from railexpress.formats.gtfs.feed import ColumnParsers, Feed
from railexpress.formats.gtfs.routes import FeedRoute
from railexpress.formats.text import bad_input

_NUMBER = re.compile(r"[A-Z]{0,4} ?[0-9]{1,6}[A-Z]?|[A-Za-z]{1,8} ?[0-9]{3,6}")
_NOT_AVAILABLE = 1
_LONGEST_NUMBER = 200
_MOST_CALLS = 10_000


class FeedCall(NamedTuple):
    """One row of stop_times.txt. Times are in seconds."""

    sequence: int
    row: int
    stop: str
    arrival: int | None
    departure: int | None
    no_pickup: bool
    no_drop_off: bool
    travelled: float | None


@dataclass(slots=True)
class Trip:
    """`shares_number` says that another trip of the feed, on any date, has the same number.

    `starts` holds the first departures of a trip that repeats at a frequency, in seconds.
    """

    id: str
    service: str
    number: str
    shares_number: bool
    calls: list[FeedCall] = field(default_factory=list)
    starts: list[range] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{quoted(self.id)} (train {quoted(self.number)})"


@dataclass(frozen=True)
class FeedTrips:
    """The trips of the kept routes; the stops of any route of an imported type; every trip's service."""

    kept: list[Trip]
    served: set[str]
    services: set[str]


def read_trips(feed: Feed, routes: Mapping[str, FeedRoute], stops: Container[str]) -> FeedTrips:
    trips, route_of, services = _trips(feed, routes)
    served = _add_calls(feed, trips, {key: route.eligible for key, route in route_of.items()}, stops)
    if feed.has("frequencies.txt"):
        _add_frequencies(feed, trips, {key: key in trips for key in route_of})
    return FeedTrips(list(trips.values()), served, services)


def _train_number(short_name: str, headsign: str, route: FeedRoute) -> str:
    """The trip's short name; else whatever looks like a number; else the route's name."""
    numbers = filter(_NUMBER.fullmatch, (headsign, route.long_name, route.short_name))
    number = short_name or next(numbers, "") or route.short_name or route.long_name or fields.name(route.id)
    return number[:_LONGEST_NUMBER].strip()


def _one_of(routes: Mapping[str, FeedRoute]) -> Callable[[str], FeedRoute]:
    unknown = UnknownNames("route", routes)

    def parse(text: str) -> FeedRoute:
        if text not in routes:
            raise ValueError(f"{unknown(text)}: it is not in routes.txt")
        return routes[text]

    return parse


def _trips(
    feed: Feed, routes: Mapping[str, FeedRoute]
) -> tuple[dict[str, Trip], dict[str, FeedRoute], set[str]]:
    needed: ColumnParsers = {
        "trip_id": fields.required,
        "route_id": _one_of(routes),
        "service_id": fields.required,
    }
    rows = feed.keyed_rows(
        "trips.txt", needed, {"trip_short_name": fields.name, "trip_headsign": fields.name}
    )
    trips, route_of = {}, {}
    uses: Counter[tuple[str, bool]] = Counter()
    for key, (_, (route, service, short_name, headsign)) in rows.items():
        route_of[key] = route
        number = _train_number(short_name, headsign, route)
        uses[fields.name_key(number), route.rail] += 1
        if route.kept:
            trips[key] = Trip(key, service, number, shares_number=False)
    for key, trip in trips.items():
        # A bus yields to a train of the same number, so that importing buses too renames no train.
        number = fields.name_key(trip.number)
        trip.shares_number = uses[number, True] + (0 if route_of[key].rail else uses[number, False]) > 1
    return trips, route_of, {service for _, (_, service, *_) in rows.values()}


def _add_calls(
    feed: Feed, trips: Mapping[str, Trip], wanted: Mapping[str, bool], stops: Container[str]
) -> set[str]:
    file, access = "stop_times.txt", fields.code(0, 1, 2, 3, blank=0)
    times = dict.fromkeys(("arrival_time", "departure_time"), fields.optional_seconds)
    needed: ColumnParsers = {"trip_id": str, "stop_sequence": fields.whole, "stop_id": str, **times}
    optional: ColumnParsers = {
        "pickup_type": access,
        "drop_off_type": access,
        "shape_dist_traveled": fields.optional_number(0, 1e12),
        "location_id": str,
        "location_group_id": str,
    }
    served = set()
    for row, values in feed.rows(file, needed, optional, only=wanted):
        key, sequence, stop, arrival, departure, pickup, drop_off, travelled, area, group = values
        if stop in stops:
            served.add(stop)
            if trip := trips.get(key):
                barred = pickup == _NOT_AVAILABLE, drop_off == _NOT_AVAILABLE
                trip.calls.append(FeedCall(sequence, row, stop, arrival, departure, *barred, travelled))
                if len(trip.calls) > _MOST_CALLS:
                    message = f"trip {quoted(key)} has more than the limit of {_MOST_CALLS:,} stops"
                    raise bad_input(f"{file}, row {row}, trip_id", message)
        elif key in trips and (stop or not (area or group)):
            feed.fault(file, row, "stop_id", f"{quoted(stop)} is not in stops.txt")
    for trip in trips.values():
        trip.calls.sort(key=attrgetter("sequence"))
        for before, call in pairwise(trip.calls):
            if before.sequence == call.sequence:
                message = f"trip {quoted(trip.id)} already has a stop {call.sequence}, in row {before.row}"
                feed.fault(file, call.row, "stop_sequence", message)
    feed.raise_faults()
    return served


def _add_frequencies(feed: Feed, trips: Mapping[str, Trip], wanted: Mapping[str, bool]) -> None:
    file = "frequencies.txt"
    times = dict.fromkeys(("start_time", "end_time"), fields.seconds)
    needed: ColumnParsers = {"trip_id": str, **times, "headway_secs": fields.positive}
    nominal = set()
    for row, (key, start, end, headway, exact) in feed.rows(
        file, needed, {"exact_times": fields.code(0, 1, blank=0)}, only=wanted
    ):
        if end < start:
            feed.fault(
                file, row, "end_time", "is before start_time; a time after midnight is written 25:10:00"
            )
        trips[key].starts.append(range(start, end, headway))
        if not exact:
            nominal.add(trips[key].number)
    if nominal:
        feed.warnings.append(
            f"the feed gives only a headway for {some_of(sorted(nominal))}: those trains are spaced evenly, "
            "and may run at other times"
        )
