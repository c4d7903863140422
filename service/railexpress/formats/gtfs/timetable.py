"""Reads a feed as a timetable for some dates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from pathlib import Path

from railexpress.common import limits
from railexpress.common.clock import Clock, zone
from railexpress.common.names import counted, some_of
from railexpress.formats.gtfs.distances import TripDistances
from railexpress.formats.gtfs.feed import Feed, open_feed
from railexpress.formats.gtfs.options import GtfsOptions, Selection
from railexpress.formats.gtfs.routes import assumed_timezone, check_one_clock, read_routes, read_timezones
from railexpress.formats.gtfs.services import read_services
from railexpress.formats.gtfs.stations import (
    ClosePair,
    Site,
    find_close_pairs,
    located_stations,
    name_stations,
    read_stops,
)
from railexpress.formats.gtfs.trains import Horizon, TrainMaker, valid_trips
from railexpress.formats.gtfs.trips import read_trips
from railexpress.formats.text import bad_input
from railexpress.model.inputs.spec import Station, Train


@dataclass(frozen=True)
class GtfsTimetable:
    """The trains that run on `days` dates from `first_day`, or are still under way from an earlier one.

    `warnings` also says where the km came from and how many stops fall back on the minimum dwell.
    """

    timezone: str
    first_day: date
    days: int
    trains: list[Train]
    stations: list[Station]
    close_pairs: list[ClosePair]
    warnings: list[str]

    @property
    def runs(self) -> int:
        return sum(len(train.dates) for train in self.trains)


def read_gtfs(feed: Path | bytes, first_day: date | None, days: int, options: GtfsOptions) -> GtfsTimetable:
    """Reads a GTFS zip, its bytes or a folder. Raises InvalidInputError, naming file, row and field.

    With no `first_day` it starts today if the feed covers today, and else on the feed's first date.
    """
    if not 1 <= days <= limits.MAX_DAYS:
        raise bad_input("days", f"must be from 1 to {limits.MAX_DAYS}, not {days}")
    with open_feed(feed) as opened:
        return _read(opened, first_day, days, options)


def _read(feed: Feed, first_day: date | None, days: int, options: GtfsOptions) -> GtfsTimetable:
    warnings = feed.warnings
    routes = read_routes(feed, options)
    stops = read_stops(feed)
    found = read_trips(feed, routes, stops)
    wanted = {trip.service for trip in found.kept}
    services = read_services(feed, wanted, found.services)
    extremes = [day for service in services.values() for day in service.extremes()]
    if not extremes:
        undated = f"the calendars give no date for {some_of(sorted(wanted))}"
        cause = undated if wanted else "it has no trip to import"
        raise bad_input(feed.name, f"no train runs on any date: {cause}")
    covered = min(extremes), max(extremes)
    timezones = read_timezones(feed, routes.values()) or [
        assumed_timezone(options.timezone, (stops[key].timezone for key in sorted(found.served)), warnings)
    ]
    clock = Clock(zone(timezones[0]), _first_day(feed, first_day, covered, timezones[0]))
    horizon = Horizon(clock, days)
    check_one_clock(timezones, horizon.dates)

    sites = name_stations(stops, found.served, options.merge, warnings)
    trips = valid_trips(found.kept, sites, warnings)
    distances = TripDistances(feed, sites, (trip.calls for trip in trips))
    maker = TrainMaker(horizon, services, sites, _kept_stations(sites, options, warnings), distances)
    trains = maker.trains(trips)
    feed.raise_faults()
    _check_dates(feed, trains, horizon.dates, covered)

    stations = located_stations(sites.values(), {stop.station for train in trains for stop in train.stops})
    if len(stations) > limits.MAX_LOCATIONS:
        raise bad_input(
            "stops.txt", f"{len(stations):,} stations are past the limit of {limits.MAX_LOCATIONS:,}"
        )
    warnings += [distances.source(), *_about_stops(trains, maker.interpolated)]
    pairs = find_close_pairs(stations, warnings)
    return GtfsTimetable(timezones[0], clock.first_day, days, trains, stations, pairs, warnings)


def _first_day(feed: Feed, given: date | None, covered: tuple[date, date], timezone: str) -> date:
    today = datetime.now(zone(timezone)).date()
    day = given or (today if covered[0] <= today <= covered[1] else covered[0])
    if not limits.MIN_YEAR <= day.year <= limits.MAX_YEAR:
        cause = f"is not in the years {limits.MIN_YEAR} to {limits.MAX_YEAR}"
        if given:
            raise bad_input("first_day", f"{day} {cause}")
        raise bad_input(feed.name, f"its first date, {day}, {cause}; --first-day sets another")
    if not given and day != today:
        feed.warnings.append(
            f"the feed runs from {covered[0]} to {covered[1]} and not today, so the import starts on its "
            "first date; --first-day sets another"
        )
    return day


def _kept_stations(sites: Mapping[str, Site], options: GtfsOptions, warnings: list[str]) -> set[str]:
    selection = Selection("station", options.keep_stations, options.drop_stations)
    names = sorted({site.station for site in sites.values()})
    kept = {name for name in names if selection.takes([name])}
    if len(kept) < 2 <= len(names):
        raise bad_input("stops.txt", f"the patterns leave fewer than two stations of {some_of(names)}")
    warnings += selection.warnings()
    return kept


def _check_dates(feed: Feed, trains: Iterable[Train], dates: list[date], covered: tuple[date, date]) -> None:
    used = {day for train in trains for day in train.dates}
    idle = [day.isoformat() for day in dates if day not in used]
    runs = f"the feed's trains run from {covered[0]} to {covered[1]}"
    if not used:
        dropped = "".join(f"; {each}" for each in feed.warnings if each.startswith("dropped"))[:500]
        raise bad_input(feed.name, f"has no train to import from {dates[0]} to {dates[-1]}; {runs}{dropped}")
    if idle:
        feed.warnings.append(f"no train starts on {some_of(idle)}; {runs}")


def _about_stops(trains: list[Train], interpolated: int) -> Iterator[str]:
    stops = [stop for train in trains for stop in train.stops]
    brief = sum(stop.arrival_min == stop.departure_min for stop in stops)
    yield f"{brief:,} of {counted(len(stops), 'stop')} have no dwell and fall back on the minimum dwell"
    if interpolated:
        yield f"interpolated the time of {counted(interpolated, 'stop')} by distance"
