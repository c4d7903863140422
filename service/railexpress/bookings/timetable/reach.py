"""Where and when freight could possibly travel, by way of one run or from one location.

Transfer times and barred modes are ignored, so what is out of this reach certainly has no such itinerary.
"""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Bools, Ints, Longs
from railexpress.model.schedule.schedule import Schedule

NEVER = 2**40
"""A minute beyond every deadline."""


class Reach(NamedTuple):
    """By location: the last minute to set out for the run, or -NEVER, and the first to arrive, or NEVER."""

    set_out_by: Longs
    arrival: Longs


class _Direction(NamedTuple):
    """The calls and the roads in the order of travel, or else in reverse with negated times."""

    station: Ints
    boarding: Ints
    alighting: Ints
    can_board: Bools
    can_alight: Bools
    can_ride_on: Bools
    road_start: Ints
    road_end: Ints


def reach(schedule: Schedule, calls: range, has_room: Bools, now: int) -> Reach:
    """For the run with these `calls`, using only resources that have room and no loading before `now`."""
    resources, roads, station = schedule.resources, schedule.roads, schedule.call_station
    loads = has_room[resources.loading] & has_room[resources.section] & (schedule.loading_start >= now)
    unloads, rides = has_room[resources.unloading], has_room[resources.section]
    on_run = np.zeros(len(station), np.bool_)
    on_run[calls.start : calls.stop] = True
    times = schedule.loading_start, schedule.arrival
    onward = _Direction(station, *times, loads, unloads, rides, roads.origin, roads.destination)
    reverse = (station, -schedule.arrival, -schedule.loading_start, unloads, loads, np.roll(rides, 1))
    back = _Direction._make([*(column[::-1] for column in reverse), roads.destination, roads.origin])
    return Reach(-_earliest(schedule, back, on_run[::-1]), _earliest(schedule, onward, on_run))


def soonest_from(present: Schedule, published: Schedule, origin: int, ready: int, early_min: int) -> Longs:
    """By location: the minute until which no train that carries freight can have brought it, or NEVER.

    Each may keep its present or its published times, and may gain `early_min` on the way to any stop.
    """
    station, roads = present.call_station, present.roads
    has_left = np.roll(np.minimum(present.departure, published.departure), 1)
    arrival = np.maximum(np.minimum(present.arrival, published.arrival) - early_min, has_left)
    leaves, anywhere = np.maximum(present.departure, published.departure), np.ones(len(station), np.bool_)
    rides = present.capacity_g[present.resources.section] > 0
    rides[present.run_first[1:] - 1] = False
    way = _Direction(station, leaves, arrival, anywhere, anywhere, rides, roads.origin, roads.destination)
    return _earliest(present, way, ~anywhere, (origin, ready))


def _earliest(
    schedule: Schedule, way: _Direction, aboard: Bools, start: tuple[int, int] | None = None
) -> Longs:
    """For freight that is `aboard` at these calls, or at a location from a minute on.

    A rescue has at most one leg more than the rules allow.
    """
    best, call = np.full(len(schedule.locations), NEVER), np.arange(len(aboard))
    if start:
        best[start[0]] = start[1]
    last_full = np.maximum.accumulate(np.where(way.can_ride_on, -1, call))
    for _ in range(schedule.max_legs + 1 + bool(start)):
        alights = aboard & way.can_alight
        np.minimum.at(best, way.station[alights], way.alighting[alights].astype(np.int64))
        np.minimum.at(best, way.road_end, best[way.road_start] + schedule.roads.minutes)
        boards = way.can_board & (way.boarding >= best[way.station])
        aboard = np.roll(np.maximum.accumulate(np.where(boards, call, -1)) > last_full, 1)
    return best
