"""The sets of ways onto and off the rails, which all the items of a schedule share."""

import numpy as np

from railexpress.common.arrays import Indices, Ints, offsets
from railexpress.model.schedule.schedule import Schedule
from railexpress.solvers.problem.items import Access


def build_access(schedule: Schedule) -> Access:
    """The sets for leaving each location, for reaching each place and for going on from each station."""
    stations, locations = schedule.station_count, len(schedule.locations)
    roads = schedule.roads
    start, end, minutes, cost = roads.origin, roads.destination, roads.minutes, roads.cost_per_kg
    leaving, reaching = start >= stations, end >= stations
    between = ~leaving & ~reaching
    each, nothing = np.arange(stations), np.zeros(stations)
    wait, fee = schedule.station_transfer_min, schedule.transfer_cost_per_kg
    by_road = onward_set(schedule, start[between])
    ways = [
        (each, each, nothing, nothing),
        (start[leaving], end[leaving], minutes[leaving], cost[leaving]),
        (sink_set(schedule, end[reaching]), start[reaching], minutes[reaching], cost[reaching]),
        (onward_set(schedule, each), each, wait, nothing + fee),
        (by_road, end[between], minutes[between] + wait[end[between]], cost[between] + fee),
    ]
    owner, station, way_minutes, way_cost = (np.concatenate(column) for column in zip(*ways, strict=True))
    order = np.argsort(owner, kind="stable")
    return Access(
        first=offsets(np.bincount(owner, minlength=2 * locations), np.int32),
        station=station[order].astype(np.int32),
        minutes=way_minutes[order].astype(np.int32),
        cost_per_kg=way_cost[order].astype(np.float64),
    )


def sink_set(schedule: Schedule, location: Indices) -> Ints:
    """A location's number is its source set. That serves a station as its sink set too."""
    places = len(schedule.locations) - schedule.station_count
    return np.where(location < schedule.station_count, location, location + places).astype(np.int32)


def onward_set(schedule: Schedule, station: Indices) -> Ints:
    """The source set of freight that has just been unloaded at a station."""
    return (2 * len(schedule.locations) - schedule.station_count + station).astype(np.int32)
