"""Turns the calls of one trip into the stops of a train."""

from collections.abc import Container, Mapping, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from railexpress.common.names import quoted
from railexpress.formats.gtfs.stations import Site
from railexpress.formats.gtfs.trips import FeedCall
from railexpress.model.inputs.spec import Stop


class Visit(NamedTuple):
    """A trip's stay at a station, in seconds. The trip's own first arrival and last departure are None."""

    station: str
    arrival: int | None
    departure: int | None
    km: float
    no_loading: bool
    no_unloading: bool


def times_of(call: FeedCall) -> tuple[int, int] | None:
    """The arrival and the departure. Where only one is given, it is both."""
    if call.arrival is None:
        return None if call.departure is None else (call.departure, call.departure)
    return call.arrival, call.arrival if call.departure is None else call.departure


def defect(calls: Sequence[FeedCall], sites: Mapping[str, Site]) -> str | None:
    """Why a trip cannot be a train, if it cannot."""
    if len(calls) < 2:
        return "has fewer than two stops"
    start, end = times_of(calls[0]), times_of(calls[-1])
    if start is None or end is None:
        return f"has no time at its first or last stop (stop_times.txt, row {calls[-1 if start else 0].row})"
    clock = start[1]
    for call in calls[1:]:
        arrival, departure = times_of(call) or (clock, clock)
        if arrival < clock or (departure < arrival and call is not calls[-1]):
            station = quoted(sites[call.stop].station)
            return f"runs backwards in time at {station} (stop_times.txt, row {call.row})"
        clock = departure
    return None


def _interpolated(calls: Sequence[FeedCall], km: Sequence[float]) -> list[tuple[int, int]]:
    """The times of every call. One with none is placed by its km between the timed calls around it."""
    timed = [(position, times) for position, call in enumerate(calls) if (times := times_of(call))]
    filled = [timed[0][1]]
    for (first, (_, leaves)), (last, times) in pairwise(timed):
        span = km[last] - km[first]
        for position in range(first + 1, last):
            share = (km[position] - km[first]) / span if span else (position - first) / (last - first)
            moment = leaves + round(share * (times[0] - leaves))
            filled.append((moment, moment))
        filled.append(times)
    return filled


def visits_of(
    calls: Sequence[FeedCall], km: Sequence[float], sites: Mapping[str, Site], kept: Container[str]
) -> list[Visit]:
    """The stays at kept stations. Consecutive calls at one station, such as at two of its levels, are one."""
    times, visits = _interpolated(calls, km), []
    for station, group in groupby(range(len(calls)), lambda position: sites[calls[position].stop].station):
        if station in kept:
            stay = list(group)
            first, last = stay[0], stay[-1]
            # A trip's ends have a dwell of 0 in nearly every feed; left blank, they take the terminal dwell.
            arrival = times[first][0] if first > 0 else None
            departure = times[last][1] if last < len(calls) - 1 else None
            no_loading = all(calls[position].no_pickup for position in stay)
            no_unloading = all(calls[position].no_drop_off for position in stay)
            visits.append(Visit(station, arrival, departure, km[first], no_loading, no_unloading))
    return visits


def stops_of(visits: Sequence[Visit], shift: int) -> tuple[Stop, ...]:
    """The visits, `shift` seconds later, in whole minutes and in km from the first."""
    return tuple(
        Stop(
            station=visit.station,
            arrival_min=None if visit.arrival is None else (visit.arrival + shift) // 60,
            departure_min=None if visit.departure is None else (visit.departure + shift) // 60,
            km=round(visit.km - visits[0].km, 2),
            no_loading=visit.no_loading,
            no_unloading=visit.no_unloading,
        )
        for visit in visits
    )
