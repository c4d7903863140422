"""The trains that run in the horizon, with their dates."""

from collections import Counter
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain, count

from railexpress.common import limits
from railexpress.common.clock import DAY_MIN, Clock
from railexpress.common.names import counted
from railexpress.formats.gtfs import ids
from railexpress.formats.gtfs.distances import TripDistances
from railexpress.formats.gtfs.services import FeedService
from railexpress.formats.gtfs.stations import Site
from railexpress.formats.gtfs.stops import Visit, defect, stops_of, times_of, visits_of
from railexpress.formats.gtfs.trips import FeedCall, Trip
from railexpress.formats.text import bad_input
from railexpress.model.inputs.spec import Train

_MOST_NAMED = 20


class Horizon:
    """The dates to import, and the earlier ones whose runs may still be under way."""

    def __init__(self, clock: Clock, days: int) -> None:
        self.dates = [clock.date_of(day) for day in range(days)]
        earlier = range(-1, -2 * limits.MAX_STOP_MIN // DAY_MIN - 2, -1)
        self._earlier = [(clock.date_of(day), clock.service_start(day)) for day in earlier]

    def dates_of(self, service: FeedService, last_arrival: int) -> list[date]:
        """The service dates of the runs of a trip that ends at that many seconds."""
        dates = []
        for day, start in self._earlier:
            if start + last_arrival // 60 <= 0:
                break
            dates.append(day)
        return list(filter(service.runs_on, dates + self.dates))


@dataclass(frozen=True)
class _Pattern:
    """Trips with the same stops and times. `starts` is empty unless they repeat at a frequency."""

    name: str
    services: Sequence[FeedService]
    visits: Sequence[Visit]
    first_departure: int
    starts: Sequence[range]

    def departures(self) -> Iterator[tuple[str, int]]:
        """The id of each train, and how many seconds after the stated times it runs."""
        if not self.starts:
            yield self.name, 0
        for start in sorted(set(chain(*self.starts))):
            yield ids.departure_id(self.name, start), start - self.first_departure


def valid_trips(trips: Iterable[Trip], sites: Mapping[str, Site], warnings: list[str]) -> list[Trip]:
    """Drops the trips that cannot be trains, on whatever dates they run, and names them."""
    valid, dropped = [], []
    for trip in trips:
        if cause := defect(trip.calls, sites):
            dropped.append(f"dropped trip {trip}: it {cause}")
        else:
            valid.append(trip)
    warnings += dropped[:_MOST_NAMED]
    if len(dropped) > _MOST_NAMED:
        warnings.append(
            f"and {counted(len(dropped) - _MOST_NAMED, 'more trip')}: " + "; ".join(dropped[_MOST_NAMED:500])
        )
    return valid


@dataclass
class TrainMaker:
    """Makes the trains of the trips that run in the horizon. `interpolated` counts the stops given a time."""

    horizon: Horizon
    services: Mapping[str, FeedService]
    sites: Mapping[str, Site]
    kept_stations: Container[str]
    distances: TripDistances
    interpolated: int = 0

    def trains(self, trips: Iterable[Trip]) -> list[Train]:
        named = ids.named_trips(trips, self.sites)
        patterns = [pattern for name in sorted(named) if (pattern := self._pattern(name, named[name]))]
        _check_frequencies(patterns)
        trains: dict[str, Train] = {}
        calls = 0
        for train_id, pattern, shift, dates in self._runs(patterns):
            calls += len(pattern.visits) * len(dates)
            _check_size(len(trains) + 1, calls)
            name = ids.unused(train_id, trains)
            trains[name] = Train(id=name, stops=stops_of(pattern.visits, shift), dates=dates)
        return list(trains.values())

    def _pattern(self, name: str, trips: Sequence[Trip]) -> _Pattern | None:
        trip = trips[0]
        services = [self.services[each.service] for each in trips if each.service in self.services]
        (_, first), (last, _) = (times_of(trip.calls[end]) or (0, 0) for end in (0, -1))
        latest = last - first + max((each.stop for each in trip.starts), default=first)
        if not any(self.horizon.dates_of(service, latest) for service in services):
            return None
        calls = list(filter(self._needed, trip.calls))
        if sum(self.sites[call.stop].station in self.kept_stations for call in calls) < 2:
            return None
        visits = visits_of(trip.calls, self._km(trip.calls, calls), self.sites, self.kept_stations)
        if len({visit.station for visit in visits}) < 2:
            return None
        self.interpolated += sum(
            self.sites[c.stop].station in self.kept_stations for c in calls if not times_of(c)
        )
        return _Pattern(name, services, visits, first, trip.starts)

    def _needed(self, call: FeedCall) -> bool:
        """A dropped station still bends the way, unless nobody knows where it is."""
        site = self.sites[call.stop]
        return site.point is not None or site.station in self.kept_stations

    def _km(self, calls: Sequence[FeedCall], measured: Sequence[FeedCall]) -> list[float]:
        at = dict(zip((call.row for call in measured), self.distances.km(measured), strict=True))
        km = [0.0]
        for call in calls:
            km.append(at.get(call.row, km[-1]))
        return km[1:]

    def _runs(self, patterns: Iterable[_Pattern]) -> Iterator[tuple[str, _Pattern, int, tuple[date, ...]]]:
        for pattern in patterns:
            end = pattern.visits[-1].arrival or 0
            for name, shift in pattern.departures():
                uses = Counter(
                    day for each in pattern.services for day in self.horizon.dates_of(each, end + shift)
                )
                for copy in count(1):
                    dates = tuple(sorted(day for day, times in uses.items() if times >= copy))
                    if not dates:
                        break
                    yield ids.copy_id(name, copy), pattern, shift, dates


def _check_frequencies(patterns: Iterable[_Pattern]) -> None:
    """Refuses before any departure is listed: one row of the file can stand for millions."""
    departures = sum(len(starts) for pattern in patterns for starts in pattern.starts)
    if departures > limits.MAX_TRAINS:
        raise bad_input(
            "frequencies.txt, headway_secs",
            f"the headways make {departures:,} trains, past the limit of {limits.MAX_TRAINS:,}",
        )


def _check_size(trains: int, calls: int) -> None:
    for size, limit, what in (
        (trains, limits.MAX_TRAINS, "trains"),
        (calls, limits.MAX_CALLS, "stops of runs"),
    ):
        if size > limit:
            message = f"these dates pass the limit of {limit:,} {what}; take fewer days, routes or stations"
            raise bad_input("trips.txt", message)
